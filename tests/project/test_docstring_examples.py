"""Each public docstring describes its arguments, and has examples that run."""

import doctest
import inspect
import re

import pytest

import evo_core
from evo_core import Parameters, Simulation, Sweep, balance, predict, sweep

PUBLIC_CLASSES = [Simulation, Parameters, Sweep]
PUBLIC_FUNCTIONS = [balance, predict, sweep]
METHODS = [
    getattr(owner, name)
    for owner in (Simulation, Sweep)
    for name in vars(owner)
    if not name.startswith("_") and callable(getattr(owner, name))
]
DOCUMENTED = [*PUBLIC_CLASSES, *PUBLIC_FUNCTIONS, *METHODS]


@pytest.mark.parametrize("public", DOCUMENTED, ids=lambda public: public.__qualname__)
def test_a_public_docstring_describes_every_argument_and_has_an_example(public):
    text = inspect.getdoc(public)
    described = {
        name.strip("* ")
        for names in re.findall(r"^(\S.*?) : ", text, re.MULTILINE)
        for name in names.split(",")
    }
    assert set(inspect.signature(public).parameters) - {"self"} <= described
    assert "Examples\n--------\n" in text and ">>> " in text


@pytest.mark.parametrize(
    "public", [evo_core, *PUBLIC_CLASSES, *PUBLIC_FUNCTIONS], ids=lambda public: public.__name__
)
def test_the_examples_give_what_they_show(public):
    names = {name: getattr(evo_core, name) for name in evo_core.__all__}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder(recurse=public is not evo_core).find(public, globs=names):
        runner.run(example)
    assert runner.tries and not runner.failures
