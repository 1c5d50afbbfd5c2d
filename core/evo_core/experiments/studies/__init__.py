"""Studies: questions that take many runs to answer.

`tui-evo reproduce` runs the experiments in `paper`, `permian` and `open_questions`, and `csv_files` declares
the files that it writes, which `readme` explains. `open_questions` measures its runs with `clustering`, and
judges them with `laws`, which fits by `likelihoods`. `balancing` finds natural sizes, for `balance` and for
scans.
"""
