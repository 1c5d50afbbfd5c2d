"""The theory's path under a drive, against an independent trial, exact solutions and runs."""

import numpy as np
import pytest

from evo_core import Parameters, Simulation, predict
from evo_core.model.theory import barriers_at_moment, driven_path, moment_at, rates_at_moment, steps_in_reach
from support.helpers import SIGMAS

SEASONS = "dg = dg * (1 + 0.25 * sin(2 * pi * t / b))"
CROWDING = {"splits": "u < a", "dies": "u < n / 300000", "a": 0.01}
"""Here dN/dt = a − N/100,000, which can be solved by hand."""


def test_the_path_agrees_with_an_independent_trial():
    period = 200_000
    path = driven_path(Parameters(ds=0.1, b=period, drive=SEASONS), start=0, n=5000, end=6 * period)
    t = np.arange(5 * period, 6 * period, 100)
    n = np.interp(t, path.steps, path.n)
    wave = 2 * np.mean(n * np.exp(2j * np.pi * t / period))
    assert not path.doubt
    assert n.mean() == pytest.approx(5169, rel=0.004)  # The trial's quadrature is good to 0.4%.
    assert abs(wave) == pytest.approx(1028, rel=0.004)
    assert np.angle(wave) / (2 * np.pi) % 1 * period == pytest.approx(186_900, abs=0.004 / 6.28 * period + 50)


@pytest.mark.parametrize(
    "values",
    [{"drive": "a = if(t < 300000, 0.01, 0)"}, {"splits": "t < 300000 and u < a"}],
    ids=["a drive", "a rule that names t"],
)
def test_the_path_is_the_exact_solution_of_a_linear_rule(values):
    path = driven_path(Parameters(**CROWDING | values), start=0, n=200, end=500_000)
    rise = 1000 - 800 * np.exp(-np.minimum(path.steps, 3e5) / 1e5)
    np.testing.assert_allclose(path.n, rise * np.exp(-np.maximum(path.steps - 3e5, 0) / 1e5), rtol=0.003)
    assert path.steps[-1] == 500_000


def test_a_rule_that_names_t_has_the_rates_of_the_same_drive():
    by_rule = moment_at(Parameters(dies="f1 > 1 + 0.06 * sin(t / 1000)"), 4000)
    by_drive = moment_at(Parameters(drive="threshold = 1 + 0.06 * sin(t / 1000)"), 4000)
    np.testing.assert_allclose(rates_at_moment(by_rule, [500]), rates_at_moment(by_drive, [500]), rtol=0.002)


def test_the_path_falls_at_a_cull_and_returns_to_the_natural_size():
    p = Simulation(drive={"t": [100_001], "cull": [0.75]}).parameters
    size = predict().n_nat
    path = driven_path(p, start=0, n=size, end=2_000_000)
    np.testing.assert_allclose(path.n[path.steps == 100_001], [size, size / 4], rtol=0.002)
    assert path.n[-1] == pytest.approx(size, rel=0.002)


def test_the_path_ends_where_a_value_leaves_its_range_or_n_collapses():
    assert (
        99_000 < driven_path(Parameters(drive="ds = ds * (1 - t / 1e5)"), 0, 700, 10**6).steps[-1] < 101_000
    )
    collapse = driven_path(Parameters(drive="threshold = 0.8"), 0, 700, 10**6)
    assert collapse.n[-1] <= 4 and collapse.steps[-1] < 10_000


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"web": "ring", "b": 2e5}, "ring"),
        ({"extinction": "marked", "b": 2e5}, "rates jump"),
        ({"K": 1, "b": 2e5}, "K = 1"),
        ({"b": 233}, "faster than the barriers"),
        ({"b": 2e5, "dies": "sin(t + f1) > 0.9"}, "these rules"),
    ],
)
def test_there_is_no_path_where_it_would_mislead(values, reason):
    path = driven_path(Parameters(drive=SEASONS, **values), start=0, n=700, end=5000)
    assert not len(path.steps) and reason in path.doubt


def test_a_brisk_noise_makes_the_path_rough_but_a_brisk_threshold_does_not():
    assert "faster" in driven_path(Parameters(drive=SEASONS, b=4000), 0, 700, 8000).doubt
    assert not driven_path(Parameters(drive="threshold = 1 + sin(t / 50) / 100"), 0, 700, 2000).doubt


def test_the_barriers_of_a_moment_are_those_of_its_noise():
    steady = predict(dg=0.025)
    at_the_peak = barriers_at_moment(Parameters(drive=SEASONS, b=2e5), n=round(steady.n_nat), t=50_000)
    assert at_the_peak.wall == pytest.approx(steady.wall, abs=2e-4)
    assert barriers_at_moment(Parameters(drive=SEASONS, b=100), n=700, t=25).wall is None


def test_a_path_through_any_number_of_cycles_has_bounded_size():
    p = Parameters(**CROWDING, drive="a = a * (1 + sin(t / 1000) / 2)")
    path = driven_path(p, start=0, n=1000, end=10**12)
    assert len(path.steps) < 40_000
    assert path.steps[-1] == steps_in_reach(p, 0, 10**12) > 10**6


@pytest.mark.validation
@pytest.mark.parametrize(
    "values",
    [
        {"drive": "threshold = 1 + 0.05 * sin(t / 8000); dg = dg * (1 + t / 5e5)"},
        {"dies": "f2 > 1.3 + 0.1 * sin(t / 8000)"},
    ],
)
def test_runs_follow_the_path(values):
    steps = np.arange(1, 9) * 20_000
    runs = [Simulation(ds=0.1, n0=4000, seed=seed, **values) for seed in range(12)]
    sizes = np.array([[run.advance(20_000).n for _ in steps] for run in runs])
    path = driven_path(runs[0].parameters, start=0, n=4000, end=int(steps[-1]))
    expected = np.interp(steps, path.steps, path.n)
    allowed = 0.03 * expected + SIGMAS * sizes.std(axis=0, ddof=1) / np.sqrt(len(runs))
    assert (np.abs(sizes.mean(axis=0) - expected) < allowed).all()
