"""The tiered engine's own bookkeeping."""

import numpy as np
import pytest

from evo_core import Simulation
from evo_core.engines.shared.generators import seeded_generators
from evo_core.engines.tiered.engine import TieredEngine
from evo_core.engines.trace import Counters, Trace
from support.helpers import SIGMAS, assert_same, state_of


def test_kicks_owed_from_before_a_change_use_the_old_dg():
    run = Simulation(K=1, ds=0, dg=1e-3, n0=200_000, seed=1)
    start = run.barriers[:, 1]
    assert state_of(run.advance(1999)).pack()[1]["owed"].mean() > 1000
    # Nothing is picked, and the marked species are low, so the top of the f2 distribution only diffuses.
    over = np.maximum(run.change(dg=0).advance(100).barriers - 1, 0).sum(axis=1)
    variance = 1999 * 1e-3**2 / 12
    assert start.max() < 1
    expected = 2 * variance / 4  # Two barriers, each of which overshoots the edge by σ²/4 on average.
    assert abs(over.mean() - expected) <= SIGMAS * over.std() / np.sqrt(len(over))


@pytest.mark.parametrize("start", [2**31 - 2**20, 2**32 - 2**20])
def test_a_run_is_the_same_where_its_32_bit_stamps_wrap(start):
    pairs = np.random.default_rng(1).random((2, 300))
    results = []
    for t in (0, start):
        engine = TieredEngine(
            Simulation(dg=0.03).parameters, seeded_generators(1), Counters(t, 300, 0), pairs
        )
        while engine.counters.t < t + 2**20 + 5000:
            engine.advance(Trace.blank(t + 2**20 + 5000 - engine.counters.t).first(50_000), 1, 10**6)
        results.append(engine.pairs(seeded_generators(2)))
    np.testing.assert_array_equal(*results)


def test_where_the_tiers_lie_in_memory_has_no_effect():
    grown = Simulation(ds=2, dg=0.01, n0=1, engine="tiered", seed=1)
    copied = grown.copy()
    for _ in range(40):
        copied = copied.advance(2500).copy()
    assert_same(grown.advance(100_000), copied)
    assert grown.n > 50_000


@pytest.mark.parametrize("dg", [0, 0.002])
def test_nearly_all_species_sleep(dg):
    arrays = state_of(Simulation(ds=0, dg=dg, n0=70_000, seed=1).advance(50_000)).pack()[1]
    assert arrays["tier_sizes"][0] < 700
