"""Each rule, on hand-built states, in every engine."""

import numpy as np
import pytest
from scipy import stats

from evo_core import Parameters
from evo_core.engines.choice import ENGINES as KINDS
from evo_core.engines.shared.generators import seeded_generators
from evo_core.engines.trace import Counters, Trace
from support.helpers import ENGINES, SIGMAS

pytestmark = pytest.mark.parametrize("engine", ENGINES)


def step(engine, species, seed=0, **values):
    """One step. Returns the species after it as sorted pairs, the marked pair, and the speciations."""
    p = Parameters(**{"K": 1, "ds": 0, "dg": 0} | values)
    run = KINDS[engine](
        p, seeded_generators(seed), Counters(0, len(species), 0), np.array(species, np.float32).T
    )
    trace = Trace.blank(1)
    assert run.advance(trace, 1, 10**6) == 1
    after = [tuple(pair) for pair in np.sort(run.pairs(seeded_generators(seed, 1)), axis=0).T.tolist()]
    assert len(after) == run.counters.n
    return after, tuple(trace.lowest_barriers[0]), run.counters.speciations


def is_fresh(pair):
    return 0 <= pair[0] <= pair[1] < 1


def assert_share(outcomes, chance):
    assert abs(np.mean(outcomes) - chance) <= SIGMAS * np.sqrt(chance * (1 - chance) / len(outcomes))


@pytest.mark.parametrize("place", [0, 15, 16, 39])
def test_the_lowest_is_marked_and_redrawn_whichever_barrier_is_lower(engine, place):
    species = [(2.0 + i, 50.0) for i in range(40)]
    species[place] = (60.0, -3.0)
    after, marked, _ = step(engine, species)
    assert marked == (-3, 60)
    (new,) = set(after) - set(species)
    assert is_fresh(new) and len(after) == 40


def test_a_tie_marks_one_species(engine):
    after, _, _ = step(engine, [(-1, 5), (-1, 6), (3, 4)])
    assert sum(pair[0] == -1 for pair in after) == 1


@pytest.mark.parametrize(("ds", "born"), [(0.25, 0), (0.2500001, 1), (0, 0)])
def test_speciation_needs_a_gap_strictly_under_ds(engine, ds, born):
    after, _, speciations = step(engine, [(-1, -0.75), (5, 5)], ds=ds)
    assert (speciations, len(after), sum(map(is_fresh, after))) == (born, 2 + born, 1 + born)


def test_k_minus_one_distinct_others_are_picked_uniformly(engine):
    others = [(-float(i), 9.0) for i in range(1, 11)]
    picked = np.array(
        [
            [pair not in after for pair in others]
            for after, *_ in (step(engine, [(-99, 9), *others], seed, K=4) for seed in range(500))
        ]
    )
    assert (picked.sum(axis=1) == 3).all()
    for column in picked.T:
        assert_share(column, 0.3)


def test_the_newcomer_can_be_picked(engine):
    assert_share([(2, 3) in step(engine, [(0, 0), (2, 3)], seed, K=2, ds=1)[0] for seed in range(400)], 0.5)


def test_picked_species_die_strictly_above_one_and_all_are_picked_when_few(engine):
    after, _, _ = step(engine, [(0, 9), (1, 9), (1.001, 1.002), (0.5, 7), *[(3, 4)] * 40], K=1000)
    assert len(after) == 3 and all(map(is_fresh, after))


def test_the_marked_species_never_dies(engine):
    assert len(step(engine, [(5, 6), (7, 8)], K=4)[0]) == 1


def test_extinction_is_judged_before_the_noise(engine):
    assert {
        len(step(engine, [(0, 9), (1.01, 1.01), (0.99, 0.99)], seed, K=3, dg=10)[0]) for seed in range(30)
    } == {2}


def test_barriers_are_never_clipped(engine):
    after, _, _ = step(engine, [(-99, 0), *[(-5, 5)] * 50], dg=1)
    kicks = np.array([pair for pair in after if not is_fresh(pair)]) - [-5, 5]
    assert len(np.unique(kicks)) > 95 and np.abs(kicks).max() <= 0.5


@pytest.mark.parametrize(("order", "fresh"), [("written", 5), ("noise-last", 0)])
def test_redrawn_species_are_kicked_only_with_noise_last(engine, order, fresh):
    assert sum(map(is_fresh, step(engine, [(0.5, 0.6)] * 5, K=5, dg=1000, order=order)[0])) == fresh


def test_an_unpicked_newcomer_is_kicked(engine):
    assert sum(map(is_fresh, step(engine, [(0.5, 0.5)], ds=1, dg=1000)[0])) == 1


def test_fresh_barriers_are_two_independent_uniforms(engine):
    f1, f2 = np.array(step(engine, [(0, 0)] * 1000, K=1000)[0]).T
    assert (
        min(stats.kstest(f1, stats.beta(1, 2).cdf).pvalue, stats.kstest(f2, stats.beta(2, 1).cdf).pvalue)
        > 1e-4
    )


def test_the_threshold_can_be_moved(engine):
    assert len(step(engine, [(0, 9), (0.4, 9), (0.6, 9)], K=3, threshold=0.5)[0]) == 2


def test_jitter_is_uniform_and_shared_by_a_steps_picks(engine):
    sizes = [
        len(step(engine, [(0, 9), (2.25, 9), (2.25, 8)], seed, K=3, threshold=2, threshold_jitter=1)[0])
        for seed in range(500)
    ]
    assert set(sizes) == {1, 3}
    assert_share(np.equal(sizes, 1), 0.75)


@pytest.mark.parametrize(
    ("shape", "law"),
    [
        ("uniform", stats.uniform(0, 2)),
        ("gaussian", stats.halfnorm(scale=np.sqrt(np.pi / 2))),
        ("exponential", stats.expon()),
    ],
)
@pytest.mark.validation
def test_ds_draws_follow_their_laws(engine, shape, law):
    assert law.mean() == pytest.approx(1)
    for gap in (0.5, 1.9):
        assert_share(
            [step(engine, [(0, gap)], seed, ds=1, ds_draw=shape)[2] for seed in range(1500)], law.sf(gap)
        )
