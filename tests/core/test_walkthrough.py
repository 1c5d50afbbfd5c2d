"""The walkthrough reports the real steps of the reference engine, one rule at a time."""

import subprocess
import sys

import numpy as np
import pytest

from evo_core.engines.reference_engine import ReferenceEngine
from evo_core.engines.shared.generators import load_pcg, seeded_generators
from evo_core.engines.trace import Counters, Trace
from evo_core.walkthrough import SETTING, Rule, Walkthrough, opening


def test_its_steps_are_those_of_the_reference_engine_bit_for_bit():
    barriers = np.random.default_rng(1).random((2, 24))
    generators = seeded_generators(1)
    walkthrough = Walkthrough(barriers, np.random.Generator(load_pcg(generators)))
    engine = ReferenceEngine(SETTING, generators, Counters(t=0, n=24, speciations=0), barriers)
    trace = Trace.blank(300)
    engine.advance(trace, low=0, high=1000)
    endings = [walkthrough.take_step()[-1] for _ in range(300)]
    assert [len(moment.after) for moment in endings] == trace.rows[:, 1].tolist()
    assert len(set(trace.rows[:, 1])) > 3
    expected = np.sort(engine.pairs(generators), axis=0).T.tolist()
    assert sorted(map(list, endings[-1].after.values())) == sorted(expected)


def test_each_moment_shows_what_its_rule_did_and_nothing_else():
    walkthrough = opening()
    births = deaths = 0
    for _ in range(300):
        moments = walkthrough.take_step()
        assert [moment.rule for moment in moments] == list(Rule)
        lowest, split, disturb, die, noise, fresh = moments
        f1, f2 = lowest.after[lowest.lowest]
        assert f1 == min(barriers.f1 for barriers in lowest.after.values())
        assert (split.newborn is not None) == (f2 - f1 < SETTING.ds)
        assert split.after.keys() - split.before.keys() == {split.newborn} - {None}
        assert len(set(disturb.disturbed) - {lowest.lowest}) == SETTING.K - 1
        assert set(die.dead) == {place for place in die.disturbed if die.before[place].f1 > 1}
        assert die.before.keys() - die.after.keys() == set(die.dead)
        for place, barriers in noise.after.items():
            assert 0 < abs(barriers.f1 - noise.before[place].f1) <= SETTING.dg / 2
        changed = {place for place in fresh.after if fresh.after[place] != fresh.before[place]}
        assert changed == set(fresh.renewed) == {lowest.lowest, *die.disturbed} - set(die.dead)
        births += split.changes_n
        deaths += die.changes_n
    assert births > 5 and deaths > 5


@pytest.mark.validation
@pytest.mark.parametrize("seed", [1, 2])
def test_any_seed_opens_with_a_birth_and_then_a_death_that_the_noise_brought_about(seed):
    walkthrough = opening(seed)
    first = walkthrough.take_step()
    (victim,) = walkthrough.take_step()[-1].dead
    assert first[-1].newborn is not None
    assert first[0].before[victim].f1 <= 1 < first[-1].after[victim].f1


def test_the_lesson_needs_no_numba():
    code = "import sys, tui_evo.screen.how.dialog; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
