"""Whether events come in bursts, or independently of each other.

`fano` and `spectrum` look at the extinctions in windows of time, and `jumps` at the changes in N.
`avalanches` counts chain reactions, and `exponent` fits a power law to their sizes. `activity` follows the
lowest species round the ring.
"""
