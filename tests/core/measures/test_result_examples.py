"""The results that a run hands to its user describe their attributes, and have examples that run."""

import doctest
import inspect
import re

import pytest

from evo_core.measures.ancestry.lineage import Lineage
from evo_core.measures.averages.average import Estimate
from evo_core.measures.averages.setting import Setting
from evo_core.measures.bursts.exponent import Exponent

RESULTS = [Estimate, Setting, Lineage, Exponent]


@pytest.mark.parametrize("result", RESULTS)
def test_the_docstring_describes_exactly_the_public_attributes(result):
    properties = [name for name, member in vars(result).items() if isinstance(member, property)]
    public = {name for name in [*result.__annotations__, *properties] if not name.startswith("_")}
    assert set(re.findall(r"^(\w+) : ", inspect.getdoc(result), re.MULTILINE)) == public


@pytest.mark.parametrize("result", RESULTS)
def test_the_examples_give_what_they_show(result):
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(result, globs={}):
        runner.run(example)
    assert runner.tries and not runner.failures
