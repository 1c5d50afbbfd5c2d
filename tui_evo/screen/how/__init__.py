"""The screen that shows how the model works, on a small ecosystem of its own.

- `lesson` keeps the user's place: which topic is on show, and which moment of the ecosystem's history.
- `columns` draws the ecosystem, and `narration` says in words what has just happened to it.
- `conclusions` has the pages that follow the rules.
- `layout` fits all that to the terminal, and `dialog` takes the keys.

The steps are real, and come from `evo_core.walkthrough`. Nothing here may import numba, or wait for the
worker, because this screen is offered while the kernels are being compiled.
"""
