"""Finding the natural size from the *crossing*: the N at which the rates of speciation and extinction meet.

A plain run must wait for N to drift to its natural size, which takes longer the larger N is. But the barriers
settle hundreds of times sooner than N does. So short runs at chosen sizes, called *probes*, can measure both
rates at those sizes, and show where the rates cross. docs/methods.md describes the method for users.

The *rates* are k_S and k_E: the speciations and the extinctions per step. A *look* is a pause in the
counting, at which the counts so far decide whether to go on.

Read the modules in this order:

- `probes` counts speciations and extinctions at a chosen size.
- `survey` checks the theory's crossings, and finds roughly where the rates cross if the theory is wrong.
- `fitting` goes from a rough size to a precise size, or finds that probes cannot be trusted there.
- `plain_run` measures the size in an ordinary run, where probes cannot be trusted.
- `search` puts those steps together.
- `result` holds what was found.

A seeded search is meant to be repeatable, and nearly every constant here affects its result.
"""
