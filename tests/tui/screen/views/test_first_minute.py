"""The views explain themselves: their words, their layout, and what their colours mean."""

import re
from dataclasses import replace

import numpy as np
import pytest

from evo_core.live import LiveRun, Reason
from evo_core.model import Fate
from evo_core.model.theory import tipping_size
from support.pictures import LOOKS, chart, frame_of, painted, text_of, tolerance
from support.regimes import frame_in
from tui_evo.charts.ancestry import clade_colours
from tui_evo.charts.spec import Axis, Chart
from tui_evo.charts.text import draw
from tui_evo.screen.navigation import click
from tui_evo.screen.viewpoint import Cursor
from tui_evo.screen.views import VIEWS
from tui_evo.session.notebook import SCAN_PATH_PREFIX, Visit, model_only
from tui_evo.terminal.lines import cut_or_padded

SMALL = (80, 18)
LARGE = (109, 42)
"""The room that the charts have in terminals of 80×24 and 140×45."""
SHORTHAND = r"beyond|corner|band\b|k_[ES]|wall|picked|marked|redrawn|Poisson|ΔN|balance|undone|probe|ensity"


def screen_of(picture):
    """The rows of the picture, with each block in its place."""
    page = picture.request.box
    rows = [[" "] * page.width for _ in range(page.height)]
    for box, lines in picture.blocks:
        for y, line in enumerate(lines[: box.height], start=box.y):
            rows[y][box.x : box.x + box.width] = "".join(text for text, _ in cut_or_padded(line, box.width))
    return ["".join(row) for row in rows]


@pytest.mark.parametrize("regime", ["steady", "fixed ring", "marked", "collapsed", "a formula"])
def test_no_chart_caption_or_reading_uses_shorthand(regime):
    for view in VIEWS:
        for number in range(3):
            picture = painted(frame_in(regime), view, LARGE, cursor=Cursor(number, np.inf))
            said = "\n".join([text_of(picture), picture.reading, *picture.captions])
            assert re.findall(SHORTHAND, said.replace("extinction marked", "")) == [], view


@pytest.mark.parametrize("height", [17, 18])
def test_the_overview_at_80_columns_names_what_it_shows_and_has_rows_for_both_charts(height):
    frame = frame_in("steady")
    picture = painted(frame, size=(80, height))
    at_risk = (frame.barrier_copies[0].barriers[:, 0] > 1).sum()
    assert f" {at_risk} species at risk" in text_of(picture)
    assert len(chart(picture, "Number of species N(t)").cells) >= 8
    assert len(chart(picture, "Each species' lower barrier, f1").cells) >= 4


@pytest.mark.parametrize("regime", ["just started", "young", "steady", "falling"])
def test_the_overview_names_the_threshold_at_every_size(regime):
    for size in [(50, 8), (50, 9), (50, 13), (60, 12), (80, 15), (80, 17), SMALL, (79, 27), (89, 37), LARGE]:
        assert "threshold" in text_of(painted(frame_in(regime), size=size)), size


@pytest.mark.parametrize("size", [(80, 17), SMALL, LARGE])
def test_each_bar_of_the_histogram_is_its_share_of_the_species(size):
    frame = frame_in("steady")
    picture = painted(frame, size=size)
    found = chart(picture, "lower barrier")
    middles = np.array(picture.panes[1].stops)
    half_a_bar = (middles[1] - middles[0]) / 2
    f1 = frame.barrier_copies[0].barriers[:, 0]
    tops = found.bar_tops("bars")
    assert len(tops) > 20
    for column, top in tops.items():
        middle = middles[np.abs(found.x(middles) - column - 0.5).argmin()]
        percent = 100 * (np.abs(f1 - middle) < half_a_bar).mean()
        assert abs(top - found.y(percent)) <= tolerance(LOOKS[0])


@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize("size", [(50, 9), (80, 17), LARGE])
def test_each_curve_of_the_crossing_has_its_name_beside_it(size, look):
    run = LiveRun(seed=1, n0=700)
    picture = painted(frame_of(run), "events", size, look)
    pane = picture.panes[1]
    rows = [row[pane.box.x :][: pane.box.width] for row in screen_of(picture)[pane.box.y :]]
    heights = {word: -y for y, row in enumerate(rows) for word in re.findall("extinction|speciation", row)}
    assert heights["extinction"] > heights["speciation"]  # As the curves are, on the right of the crossing.


@pytest.mark.parametrize("view", VIEWS)
def test_a_roomy_page_has_a_closed_border_round_each_panel_and_a_small_page_has_none(view):
    rows = screen_of(painted(frame_in("steady"), view, LARGE))
    corners = [(y, found.span()) for y, row in enumerate(rows) for found in re.finditer("╭─ [^╮]+╮", row)]
    assert len(corners) >= (1 if view == "map" else 2)
    for top, (left, right) in corners:
        assert re.match("╭│+╰", "".join(row[left] for row in rows[top:]))
        assert re.match("╮│+╯", "".join(row[right - 1] for row in rows[top:]))
    assert "╰" not in text_of(painted(frame_in("steady"), view, SMALL))


@pytest.mark.parametrize("size", [(50, 9), SMALL, LARGE])
@pytest.mark.parametrize("view", ["overview", "barriers", "events"])
def test_a_click_on_the_cursors_column_leaves_the_cursor_there(view, size):
    frame = frame_in("steady")
    picture = painted(frame, view, size)
    for number, pane in picture.panes.items():
        stop = pane.stops[len(pane.stops) // 2]
        before = painted(frame, view, size, cursor=Cursor(number, stop))
        ((y, x),) = [(y, row.index("▲")) for y, row in enumerate(screen_of(before)) if "▲" in row]
        cursor = click(picture.request.viewpoint, picture, x, y - 1).cursor
        assert cursor.chart == number
        assert abs(cursor.x - stop) <= 0.501 * pane.x_scale.unit


def test_the_cursor_never_hides_a_part_of_a_number_that_is_set_into_the_axis():
    def numbers(cursor):
        axis = draw(Chart("", Axis(0, 1.3), Axis(0, 1), cursor=cursor), 79, 6, LOOKS[0]).lines[-1]
        return set(re.findall(r"[\d.]+", "".join(text for text, _ in axis)))

    assert "0.2" in numbers(None)
    assert all(numbers(cursor) <= numbers(None) for cursor in np.linspace(0, 1.3, 150))


def test_no_clade_is_red():
    run = LiveRun(seed=1, ds=0.3, dg=0.3, lineage=True).advance(200)
    assert run.lineage.founders_left > 6
    assert "extinction" not in clade_colours(run.lineage).values()


def test_a_fixed_n_has_no_mean():
    assert "mean" not in text_of(painted(frame_in("fixed"), size=SMALL))


def test_a_run_under_its_tipping_size_is_told_so():
    run = LiveRun(K=3, ds=10, dg=0.3, threshold=0.3, n0=5, seed=1)
    frame = frame_of(run)
    assert frame.run.reason == Reason.UNDER_THE_TIPPING_SIZE
    assert f"tipping size, {tipping_size(run.parameters):.3g} species" in painted(frame).captions[0]


@pytest.mark.parametrize("size", [SMALL, LARGE])
@pytest.mark.parametrize("label", ["δg 0.01", "δs 0.0113, δg 0.0283"])
def test_the_faint_trace_is_labelled_by_its_setting(size, label):
    abandoned = LiveRun(dg=0.01, seed=1).advance(5000).observe().rows
    frame = replace(frame_in("young"), abandoned=abandoned, abandoned_label=label)
    heading, *plot = screen_of(painted(frame, size=size))
    assert "Number of species" in heading
    assert label in "\n".join(plot)


@pytest.mark.parametrize(("fate", "words"), [(Fate.NATURAL, "scanned"), (Fate.COLLAPSING, "would collapse")])
def test_a_scans_row_does_not_claim_that_a_run_was_there(fate, words):
    frame = frame_in("young")
    setting = model_only(replace(frame.run.parameters, dg=0.04))
    visit = Visit(setting, f"{SCAN_PATH_PREFIX}1", 0, 0, steps=9000, n_mean=198, n_se=2, status=fate.status)
    text = text_of(painted(replace(frame, visits=(visit,)), "notebook", LARGE))
    assert words in text and fate.status not in text


def test_a_growing_run_has_no_mean_and_no_count_is_of_zero_avalanches():
    assert "mean" not in text_of(painted(frame_in("no noise"), size=(80, 18)))
    deaths = text_of(painted(frame_in("just started"), "avalanches", size=(80, 18), page=3))
    assert "Deaths per avalanche" in deaths and "No avalanche has been seen" in deaths
