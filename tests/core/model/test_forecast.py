"""The theory's path, and how the app shows it."""

from dataclasses import replace

import numpy as np
import pytest

from evo_core import Parameters, Simulation, predict
from evo_core.model import published_table
from evo_core.model.theory import forecast
from support.helpers import SIGMAS
from support.pictures import chart, frame_of, painted
from tui_evo.screen.views.parts.forecast import forecast_overlay


@pytest.mark.parametrize(
    ("values", "stiffness"), [({}, 1.37), ({"ds": 0.1}, 2.03), ({"ds": 0.1, "threshold": 0.843}, 0.09)]
)
def test_the_stiffness_is_that_of_an_independent_solution(values, stiffness):
    assert predict(**values).stiffness == pytest.approx(stiffness, abs=0.005)


def test_the_theory_has_the_published_spreads_to_a_fifth():
    assert all(abs(predict(row.parameters).n_sd / row.n_sd - 1) < 0.2 for row in published_table())


def test_the_path_is_that_of_an_independent_solution_and_ends_in_the_steady_spread():
    path, theory = forecast(Parameters(), 200), predict()
    assert np.interp([5e4, 1e5, 2e5, 4e5], path.steps, path.n) == pytest.approx(
        [412, 537, 656, 718], rel=0.005
    )
    assert (path.n[-1], path.n_sd[-1]) == pytest.approx((theory.n_nat, theory.n_sd), rel=0.01)


@pytest.mark.validation
@pytest.mark.parametrize("n0", [1000, 12_000])
def test_runs_follow_the_path_within_its_band(n0):
    runs, path = 60, forecast(Parameters(ds=0.1), n0)
    sizes = np.array([Simulation(ds=0.1, n0=n0, seed=seed).advance(100_000).n for seed in range(runs)])
    n, spread = (np.interp(100_000, path.steps, each) for each in (path.n, path.n_sd))
    assert abs(sizes.mean() - n) <= 0.03 * n + SIGMAS * spread / np.sqrt(runs)  # The theory's stated error.
    assert abs(sizes.std() / spread - 1) <= SIGMAS / np.sqrt(2 * runs)


def test_a_collapse_has_an_end_and_growth_has_none():
    assert forecast(Parameters(threshold=0.9), 700).n[-1] <= 4
    assert forecast(Parameters(dg=0), 700).arrival is None
    assert forecast(Parameters(web="ring"), 700) is None


def test_the_chart_shows_the_path_and_the_wait_as_soon_as_a_key_is_pressed():
    run = Simulation(seed=1).advance(1e6)
    assert forecast_overlay(frame_of(run)) is None
    frame = replace(frame_of(run.change(dg=0.005)), speed=50_000, steps_per_s=50_000)
    path, picture = forecast(run.parameters, run.n), painted(frame)
    assert f"{path.arrival / 50_000 // 60:.0f} min at this pace" in picture.captions[0]
    found = chart(picture, "N(t)")
    x, y = found.marks("theory").T
    rising = (x > found.x(1.5e6)) & (y < found.y(10_000)) & (y > found.y(3000))
    expected = np.interp(x[rising], found.x(run.t + path.steps), found.y(path.n))
    assert rising.sum() > 5 and np.median(np.abs(y[rising] - expected)) <= 0.25
    slow = forecast_overlay(replace(frame, steps_per_s=5000))
    assert slow.wait == f"{path.arrival / 5000 // 60:.0f} min"


def test_a_collapse_ends_at_k_and_an_endless_wait_is_given_in_steps():
    assert forecast_overlay(frame_of(Simulation(ds=0, seed=1))).final_size == "4"
    assert forecast_overlay(frame_of(Simulation(K=1000, n0=2000, ds=1e-9, dg=1e-9))).wait.endswith("steps")
