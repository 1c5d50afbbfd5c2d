"""Formulas: the rules that users type, such as `u < 0.002`. docs/formulas.md describes the language.

A formula is only ever data, and is never run as Python. So a stranger's snapshot or table is safe to open.

- `formula` has the language's words, and the form that a formula takes once it is parsed. Read it first.
- `tokens` splits the text into words, and `parser` builds a formula from those words.
- `hints` and `commas` explain a user's mistakes.
- `arrays` works a formula out with NumPy. The compiled engines use `engines/shared/programs.py` instead.
- `averaging` finds the chance that a formula is true, for the theory and for the charts.
"""
