"""The theory of a formula on the charts. The sizes here can be worked out by hand from the rules."""

import math

import numpy as np
import pytest

from evo_core import Parameters
from evo_core.live import LiveRun
from support.chart_reader import Reading
from support.pictures import ImmediateSolver, chart, frame_of, painted, text_of
from tui_evo.charts.spec import Axis
from tui_evo.screen.views.parts.branches import branches
from tui_evo.screen.views.parts.forecast import forecast_overlay

MANY_SIZES = {
    "splits": "u < 0.06",
    "dies": "u < 0.02 + 0.01 * sin(2.27 * log(n / 40))",
    "max_species": 20_000,
}
STABLE_SIZES = [40 * math.exp(2 * math.pi * turn / 2.27) for turn in (0, 1, 2)]
TIPPING_SIZES = [40 * math.exp(2 * math.pi * turn / 2.27) for turn in (-0.5, 0.5, 1.5)]


@pytest.mark.parametrize("size", [(80, 17), (109, 42)])
def test_events_marks_every_crossing_where_it_is(size):
    picture = painted(frame_of(LiveRun(**MANY_SIZES, seed=1)), "events", size)
    rates = Reading(next(lines for box, lines in picture.blocks if box == picture.panes[1].box), log_x=True)
    for shapes, sizes in (("=₌⁼", STABLE_SIZES), ("oₒ°", TIPPING_SIZES)):
        row = int(rates.y(60))
        columns = [
            across + 0.5 for across, up, letter in rates.glyphs("theory") if letter in shapes and up == row
        ]
        np.testing.assert_allclose(columns, rates.x(sizes), atol=0.51)
    assert "40, 637, 10.1k" in picture.captions[0] and "10, 160, 2.54k" in picture.captions[0]


def test_the_legend_of_events_tells_births_from_deaths_without_colour():
    text = text_of(painted(frame_of(LiveRun(seed=1).advance(5000)), "events", (109, 42)))
    assert "× deaths" in text and "+ births" in text


@pytest.mark.parametrize(("n0", "size"), [(200, "637"), (100, "40")])
def test_the_forecast_goes_to_the_size_that_the_run_is_heading_for(n0, size):
    frame = frame_of(LiveRun(**MANY_SIZES, n0=n0, seed=1))
    assert forecast_overlay(frame).final_size.endswith(size)
    assert f"theory {size}" in text_of(painted(frame))


def test_a_forecast_of_a_standstill_claims_no_balance():
    frame = frame_of(LiveRun(splits="n < 500", dies="n > 600", seed=1))
    assert "climb to 500, where births and deaths stop" in painted(frame).captions[0]


def test_a_collapsed_run_still_sees_the_crossings_far_above_it():
    rules = {"splits": "u < 0.06", "dies": "u < 0.02 * exp(log(n / 1000) * log(n / 1600))"}
    picture = painted(frame_of(LiveRun(**rules, n0=2, seed=1)), "events", (80, 17))
    rates = Reading(next(lines for box, lines in picture.blocks if box == picture.panes[1].box))
    (stable,) = [across for across, _, letter in rates.glyphs("theory") if letter in "=₌⁼"]
    assert abs(stable + 0.5 - rates.x(1600)) <= 0.5


def test_there_is_no_forecast_where_chance_decides_or_at_a_cliff():
    assert forecast_overlay(frame_of(LiveRun(**MANY_SIZES, n0=162, seed=1))) is None
    assert forecast_overlay(frame_of(LiveRun(extinction="marked", ds=0.1, dg=0.04, seed=1))) is None


def test_the_histogram_of_a_formula_has_the_theory_over_it():
    frame = frame_of(LiveRun(dies="f2 > 1.3", seed=1))
    assert len(chart(painted(frame), "lower barrier").marks("theory", words=False)) > 50


def test_branches_follow_each_crossing_up_to_the_fold():
    """N grows while log(n / 1000)² < log(a), so two crossings part from each other at a = 1."""
    p = Parameters(splits="u < 0.03 * a", dies="u < 0.01 * exp(log(n / 1000) * log(n / 1000))", a=2)
    found, is_complete = branches(ImmediateSolver(), p, "a", Axis(0.6, 6, log=True))
    tipping, stable = sorted(found, key=lambda branch: branch.is_stable)
    assert is_complete and (tipping.is_stable, stable.is_stable) == (False, True)
    for branch, side in ((tipping, -1), (stable, 1)):
        assert branch.values[0] < 1.06 and branch.values[-1] >= 6
        expected = 1000 * np.exp(side * np.sqrt(np.log(branch.values)))
        np.testing.assert_allclose(branch.sizes, expected, rtol=0.03)


def test_each_of_several_stable_sizes_has_a_branch():
    found, _ = branches(ImmediateSolver(), Parameters(**MANY_SIZES), "dg", Axis(0.01, 0.04, log=True))
    assert sorted(branch.sizes[0] for branch in found if branch.is_stable) == pytest.approx(
        STABLE_SIZES, rel=0.03
    )
    assert all(np.ptp(branch.sizes) < 0.03 * branch.sizes[0] for branch in found)


def test_the_notebook_dashes_the_tipping_branch_of_a_low_threshold():
    frame = frame_of(LiveRun(K=3, ds=10, dg=1, threshold=0.05, n0=400, seed=1))
    picture = painted(frame, "notebook", (80, 17))
    curves = chart(picture, "N against δg", log_x=True, log_y=True)
    across, up = curves.marks("theory", words=False).T

    def columns_drawn(size_at_1):
        expected = curves.y(size_at_1) + (across - curves.x(1)) * (curves.y(1 / 4) - curves.y(1)) / (
            curves.x(2) - curves.x(1)
        )
        return len(set(across[np.abs(up - expected) < 0.25]))

    assert "tipping" in text_of(picture)
    assert 10 < columns_drawn(226) < 0.8 * columns_drawn(455)
