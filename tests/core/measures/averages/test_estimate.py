import numpy as np
import pytest
from scipy import signal, stats

from common import long_run, loose, rules_in
from evo_core import Simulation
from evo_core.live import LiveRun
from evo_core.measures.averages.average import turnovers
from evo_core.measures.averages.uncertainty import Span, span_of, standard_error
from evo_core.measures.bursts.jumps import poisson_jumps
from intervals import coverage, coverage_after_a_cull, covers
from support.helpers import SIGMAS


def assert_covers(share, trials):
    assert abs(share - 0.95) <= SIGMAS * np.sqrt(0.95 * 0.05 / trials)


def assert_covers_at_least(share, trials):
    assert share >= 0.95 - SIGMAS * np.sqrt(0.95 * 0.05 / trials)


@pytest.mark.validation
def test_intervals_cover_the_long_run_value_as_often_as_they_claim():
    row = long_run(2, 1.0, 1.0)
    for length in (30, 100):
        steps = round(length * row["n_mean"] / row["k_s"])
        found = [Simulation(**rules_in(row), seed=seed).advance(steps).estimate for seed in range(500)]
        assert_covers(np.mean([covers(each, row) for each in found]), 500)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("row", "seeds"), [(long_run(2, 1.0, 1.0), 200), (loose()[0], 100), (loose()[3], 60), (loose()[10], 30)]
)
def test_intervals_cover_however_soon_a_run_is_stopped(row, seeds):
    for share in coverage(row, 0.05, seeds):
        assert_covers_at_least(share, seeds)


@pytest.mark.validation
def test_short_sweep_rows_after_a_cull_cover_too():
    assert_covers_at_least(*coverage_after_a_cull(long_run(2, 1.0, 1.0), 8, 500))


@pytest.mark.validation
@pytest.mark.parametrize(
    ("values", "n_nat", "error"),
    [
        ({"extinction": "marked", "ds": 0.1, "dg": 0.005, "floor": 0.012, "seed": 5}, 1250, 60),
        ({"ds": 0.1, "dg": 0.03, "threshold": 0.843, "seed": 10}, 149.4, 0.4),
    ],
)
def test_a_loosely_held_size_is_not_steady_too_soon(values, n_nat, error):
    """The values are the oracles'. Counting turnover times stopped these runs at 170 ± 6 and 192 ± 8."""
    found = Simulation(**values).advance(1e10, precision=0.05).estimate
    assert abs(found.n_mean - n_nat) <= SIGMAS * np.hypot(found.n_se, error)


@pytest.mark.parametrize("memory", [0, 0.9])
def test_the_error_allows_for_autocorrelation(memory):
    series = signal.lfilter([1], [1, -memory], np.random.default_rng(1).normal(size=(1000, 1100)))[:, 100:]
    assert_covers(np.mean([abs(row.mean()) <= 2 * standard_error(row) for row in series]), 1000)


def test_averages_are_exact_over_the_steps_after_the_burn_in():
    run, parts = Simulation(dg=0.08, seed=1).burn_in(12_345), []
    LiveRun.of(run).take_steps(300_001, lambda trace: parts.append(trace.rows.copy()))
    rows, estimate = np.concatenate(parts), run.estimate
    _, n, born = rows[12_345:].T
    assert (estimate.start, estimate.steps) == (12_345, len(n))
    assert (estimate.n_mean, estimate.n_sd) == pytest.approx((n.mean(), n.std()), rel=1e-10)
    assert estimate.k_s * len(n) == pytest.approx(born[-1] - rows[12_344, 2])
    assert (estimate.k_s - estimate.k_e) * len(n) == pytest.approx(n[-1] - rows[12_344, 1])


@pytest.mark.parametrize("n0", [10, 2000])
@pytest.mark.validation
def test_it_says_settling_until_the_drift_is_over(n0):
    for seed in range(5):
        run = Simulation(dg=0.04, n0=n0, seed=seed)
        assert {run.advance(20_000).status for _ in range(12)} == {"settling"}
        assert run.advance(1_500_000).status == "steady" and run.estimate.start > 30_000


def block_means(relaxations, walks, blocks=600, width=8):
    """Of damped walks that span so many relaxation times, with a variance of 1 for each step's move."""
    pull, moves = (
        relaxations / (blocks * width),
        np.random.default_rng(2).normal(size=(walks, 2 * blocks * width)),
    )
    paths = signal.lfilter([1], [1, -np.exp(-pull)], moves)[:, blocks * width :]
    return [span_of(path.reshape(blocks, width).mean(axis=1), width, np.inf) for path in paths]


def test_a_free_walk_is_not_steady_without_a_theory():
    assert sum(span.progress(0) >= 1 for span in block_means(0, 2000)) <= 1


def test_a_damped_walk_shows_its_relaxation_times_and_its_free_spread():
    spans = block_means(100, 200)
    assert np.mean([span.shown_relaxations for span in spans]) == pytest.approx(100, rel=0.1)
    assert np.mean([span.free_spread for span in spans]) == pytest.approx(np.sqrt(4800), rel=0.1)


def test_a_theory_cannot_make_steady_what_the_run_does_not_show():
    span = Span(free_spread=1, shown_relaxations=6)
    assert span.progress(1000) < 1 and span.reliable_relaxations(1000) == 6


def test_a_few_events_show_no_stiffness():
    assert span_of(np.array([5.0] * 300 + [6] + [5] * 300), 1000, events=2).shown_relaxations < 1


def test_lasting_links_are_steady_only_after_ten_turnovers():
    run = Simulation(web="links", extinction="marked", ds=0.1, dg=0.05, seed=1)
    while not run.estimate.settled:
        run.advance(2000)
    assert turnovers(run.estimate) >= 10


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
