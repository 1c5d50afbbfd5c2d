"""The examples of the errors, and of the model's classes that users are handed but do not import."""

import doctest

import pytest

from evo_core import InputError, SnapshotError, SpeciesLimitError
from evo_core.model.changes import Change
from evo_core.model.theory import Prediction


@pytest.mark.parametrize("public", [Prediction, Change, InputError, SnapshotError, SpeciesLimitError])
def test_the_examples_give_what_they_show(public):
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(public, globs={}):
        runner.run(example)
    assert runner.tries and not runner.failures
