import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from evo_core import Simulation
from evo_core.live import advance_for
from evo_core.measures import average
from evo_core.measures.correlated import standard_error
from evo_core.measures.jumps import poisson_jumps
from helpers import SIGMAS, state_of
from intervals import coverage


def assert_covers(share, trials):
    assert abs(share - 0.95) <= SIGMAS * np.sqrt(0.95 * 0.05 / trials)


def test_intervals_cover_the_long_run_value_as_often_as_they_claim():
    for share in coverage(2, 1.0, 1.0, 500, looks=1):
        assert_covers(share, 500)


@pytest.mark.parametrize("memory", [0, 0.9])
def test_the_error_allows_for_autocorrelation(memory):
    series = signal.lfilter([1], [1, -memory], np.random.default_rng(1).normal(size=(1000, 1100)))[:, 100:]
    assert_covers(np.mean([abs(row.mean()) <= 2 * standard_error(row) for row in series]), 1000)


def test_averages_are_exact_over_the_steps_after_the_burn_in():
    run, parts = Simulation(dg=0.08, seed=1).burn_in(12_345), []
    advance_for(run, 300_001, watch=lambda trace: parts.append(trace.rows.copy()))
    rows, estimate = np.concatenate(parts), run.estimate
    _, n, born = rows[12_345:].T
    assert (estimate.start, estimate.steps) == (12_345, len(n))
    assert (estimate.n_mean, estimate.n_sd) == pytest.approx((n.mean(), n.std()), rel=1e-10)
    assert estimate.k_s * len(n) == pytest.approx(born[-1] - rows[12_344, 2])
    assert (estimate.k_s - estimate.k_e) * len(n) == pytest.approx(n[-1] - rows[12_344, 1])


@pytest.mark.parametrize("n0", [10, 2000])
def test_it_says_settling_until_the_drift_is_over(n0):
    for seed in range(5):
        run = Simulation(dg=0.04, n0=n0, seed=seed)
        assert {run.advance(20_000).status for _ in range(12)} == {"settling"}
        assert run.advance(1_500_000).status == "steady" and run.estimate.start > 30_000


def test_a_young_average_is_not_settled_on_an_error_that_is_small_by_luck():
    runs = [state_of(Simulation(K=2, ds=1, dg=1, n0=43, seed=seed).advance(3000)) for seed in range(100)]
    errors = {True: [], False: []}
    for state in runs:
        if state.estimate(watched=False).settled:
            errors[state.estimate().settled].append(state.estimate().n_se)
    assert errors[False] and np.mean(errors[False]) < 0.7 * np.mean(errors[True])


def test_the_check_for_luck_does_not_make_steady_waver():
    runs, turned_back = 60, {True: 0, False: 0}
    for seed in range(runs):
        run = Simulation(K=2, ds=1, dg=1, n0=43, seed=seed).advance(1700)
        states = (state_of(run.advance(100)) for _ in range(27))
        verdicts = np.array([[each.estimate(watched=w).settled for w in turned_back] for each in states])
        for watched, said in zip(turned_back, verdicts.T, strict=True):
            turned_back[watched] += (said[:-1] & ~said[1:]).any()
    assert turned_back[True] - turned_back[False] <= SIGMAS * np.sqrt(turned_back[False] + 1)


def test_the_check_for_luck_ends_when_the_average_is_old_enough(monkeypatch):
    monkeypatch.setattr(average, "_LEAST_ERROR", np.inf)
    run, ages = Simulation(K=2, ds=1, dg=1, n0=43, seed=1), set()
    for _ in range(40):
        state = state_of(run.advance(250))
        if (found := state.estimate(watched=False)).settled:
            ages.add(is_old := average.relaxations(found) >= average.SURE_AFTER)
            assert state.estimate().settled == is_old
    assert ages == {False, True}


@given(steps=st.integers(100, 10**12))
def test_luck_is_checked_at_few_lengths_that_end_where_blocks_do(steps):
    least = steps * average.SETTLED_AFTER / average.SURE_AFTER
    lengths = list(average._round_lengths(steps, least))
    assert 8 <= len(lengths) <= 16
    assert all(least <= each <= steps and each % (1 << average._shift(steps)) == 0 for each in lengths)


def test_an_average_that_includes_the_drift_is_not_settled():
    assert not Simulation(dg=0.04, n0=5000, seed=1).burn_in(0).advance(1e6).estimate.settled


def test_there_is_no_error_bar_without_a_natural_size_or_enough_steps():
    assert Simulation(dg=0, seed=1).advance(50_000).estimate.n_se is None
    assert Simulation(n0=750, seed=1).advance(5000).estimate.n_se is None


@pytest.mark.parametrize("means", [(6.5, 6.5), (0.1, 30), (900, 850)])
def test_the_jump_law_is_a_folded_skellam(means):
    law, skellam = poisson_jumps(*means), stats.skellam(*means)
    sizes = np.arange(len(law))
    np.testing.assert_allclose(law, skellam.pmf(sizes) + skellam.pmf(-sizes) * (sizes > 0), atol=1e-9)
