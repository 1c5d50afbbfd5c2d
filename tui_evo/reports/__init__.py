"""What the commands print: tables, charts and summaries of the results that `evo_core` gives them.

`snapshot`, `sweep`, `balance`, `paper` and `open_questions` each show one kind of result. They print with
`printing`, and their charts can be saved with `figures`. `ensembles` has a chart that two of them share.
`summary` and `bursts` put a run into words, `comparison` sets a mean beside the theory, and `prose` lays
words out. `crash` reports an unexpected error.
"""
