"""View 6, against the numbers."""

import re

import numpy as np
import pytest

from evo_core.live import LiveRun
from support.pictures import LOOKS, chart, frame_of, painted, text_of
from tui_evo import wording
from tui_evo.reports.bursts import burst_lines
from tui_evo.session.avalanche_level import AvalancheLevel

RING = {"web": "ring", "K": 3, "ds": 0, "dg": 0}


@pytest.fixture(scope="module")
def run():
    run = LiveRun(web="ring", extinction="marked", ds=0.1, dg=0.06, seed=1).advance(5e4)
    return run.record(avalanches=0.06, spectrum=True).advance(5e5)


@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize(("size", "pages"), [((80, 17), range(5)), ((169, 57), [0, 0, 0, 0, 1])])
def test_the_view_agrees_with_the_numbers(run, size, pages, look):
    bursts, near = run.bursts(), 0.26 * (1 + look.ascii)
    sizes, lowest, ring, clustering, deaths = (
        painted(frame_of(run), "avalanches", size, look, page=page) for page in pages
    )

    for picture, title, role, rows in (
        (sizes, "Sizes", "series", bursts.sizes),
        (deaths, "Deaths", "extinction", bursts.deaths),
    ):
        found = chart(picture, title, log_x=True, log_y=True)
        x, y = min(found.marks(role).tolist())
        share = rows["count"][rows["size_from"] == 1].sum() / rows["count"].sum()
        assert abs(x - found.x(1)) <= 0.5 and abs(y - found.y(share)) <= near
    fit, found = run.avalanche_exponent, chart(sizes, "Sizes", log_x=True, log_y=True)
    x, y = found.marks("mean").T
    assert np.polyfit(x * found.x.unit, y * found.y.unit, 1)[0] == pytest.approx(-fit.value, abs=0.3)
    assert f"slope {wording.with_error(-fit.value, fit.error)}" in text_of(
        sizes
    ) and "↑ share of avalanches" in text_of(sizes)

    found = chart(lowest, "Lowest")
    assert abs(np.median(found.marks("mean")[:, 1]) - found.y(0.06)) <= near

    found, (steps, places) = chart(ring, "Activity"), bursts.activity.latest()
    born = np.diff(bursts.activity.rows[:, 2]) > 0
    truth = np.c_[found.x(steps[born] - run.t), found.y(100 * places[born])]
    assert len(found.marks("speciation")) and all(
        (np.abs(truth - mark) <= [0.51, near]).all(axis=1).any() for mark in found.marks("speciation")
    )

    found = chart(clustering, "Clustering", log_x=True, log_y=True)
    marks = found.marks("extinction")
    for window, fano, _ in run.spectrum.tolist():
        assert (np.abs(marks - [found.x(window), found.y(fano)]) <= [0.51, near]).all(axis=1).any()


@pytest.mark.parametrize("size", [(50, 10), (80, 17), (109, 42), (169, 57)])
def test_on_the_ring_the_slope_has_its_number_at_any_size(size):
    run = LiveRun(**RING, seed=1, avalanches=0.36).advance(300_000)
    fit = run.avalanche_exponent
    text = text_of(painted(frame_of(run), "avalanches", size))
    assert f"slope {wording.with_error(-fit.value, fit.error)}" in text


@pytest.mark.parametrize(
    ("values", "level", "on_the_chart", "in_the_summary"),
    [
        (RING, 0.36, ["under"], ["under"]),
        (RING | {"web": "random"}, 0.1835, [], []),
        (RING | {"web": "random"}, 0.19, ["over"], ["over"]),
        ({"ds": 0.1, "dg": 0.06}, 0.0, [], ["over"]),  # Only the theory knows this wall.
        ({"ds": 0.1, "dg": 0.06, "extinction": "marked"}, 0.06, [], []),  # Nothing knows this wall.
    ],
)
def test_a_warning_names_the_side_of_the_wall_only_if_it_is_known(
    values, level, on_the_chart, in_the_summary
):
    run = LiveRun(**values, seed=1, avalanches=level).advance(300_000)
    assert run.avalanche_exponent
    text = text_of(painted(frame_of(run), "avalanches", (80, 17)))
    assert re.findall("(under|over) the critical barrier", text) == on_the_chart
    assert (
        re.findall("(under|over) the (?:wall|critical barrier)", " ".join(burst_lines(run))) == in_the_summary
    )


def test_the_app_keeps_a_resumed_runs_level_and_counts():
    run = LiveRun(**RING, seed=1, avalanches=0.3).advance(50_000)
    assert AvalancheLevel(run).keep_counting(run) == 0.3 and run.avalanches["count"].any()
