"""Who descends from whom, and how long species live.

`tips` keeps the tree of the living species. `genealogy` is the measure that feeds it births and deaths, and
`lineage` is the result that a user reads. Read them in that order.
"""
