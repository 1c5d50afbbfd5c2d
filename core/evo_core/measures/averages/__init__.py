"""The mean of N, its error, and whether it can be trusted.

`average` sums N over the steps, and gives an `Estimate`. `uncertainty` has the statistics behind its error.
`status` decides from an estimate what N is doing, and `setting` keeps the estimate of each part of a run.

With a period, `cycles` sums N over whole cycles, and `response` gives the estimate, with N's amplitude and
peak. `lag` says how far that peak lies behind the drive.
"""
