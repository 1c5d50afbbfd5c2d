"""The drive and the theory's path on the charts, read off as a person would read them."""

import numpy as np
import pytest

from evo_core import Parameters
from evo_core.live import LiveRun
from evo_core.model.theory import rates_at
from support.pictures import LOOKS, chart, frame_of, painted, text_of, tolerance
from tui_evo.charts import drive
from tui_evo.reports.snapshot import show_run
from tui_evo.screen.panels import status
from tui_evo.screen.viewpoint import Cursor
from tui_evo.settings.actions import DEFAULT_KEYS

SMALL = (80, 17)
TABLE = {"t": [0, 200_000, 400_000], "a": [0.00125, 0.00125, 0.00175], "cull": [None, 0.5, None]}
CROWDING = {"splits": "u < a", "dies": "u < n / 1200000", "n0": 500, "seed": 1}
"""N starts at its natural size. After the cull, dN/dt = a − N/400,000."""


@pytest.fixture(scope="module")
def run():
    return LiveRun(**CROWDING, drive=TABLE).advance(300_000)


def expected_n(t):
    since = (t - 200_000) / 400_000
    return np.where(since < 0, 500, 100 + 400 * since + 150 * np.exp(-since))


@pytest.mark.parametrize("look", LOOKS)
def test_the_drive_is_drawn_on_the_time_axis_of_n(run, look):
    picture = painted(frame_of(run), size=SMALL, look=look)
    n_chart = chart(picture, "N(t)")
    drive_chart = chart(picture, "The drive")
    assert picture.panes[0].margin == picture.panes[1].margin > 6  # The drive's labels are the longer.
    assert n_chart.x(300_000) == drive_chart.x(300_000)
    assert len(n_chart.cells) >= 1.4 * len(drive_chart.cells)
    across, up = drive_chart.marks(drive.DRIVE_ROLE).T
    t = np.interp(across, drive_chart.x([0, 1e6]), [0, 1e6])
    slope_in_a_column = 0.25
    expected = drive_chart.y(np.interp(t, TABLE["t"], TABLE["a"]))
    np.testing.assert_allclose(up, expected, atol=tolerance(look) + slope_in_a_column)
    assert abs(across.max() - drive_chart.x(300_000)) <= 1
    (column,) = {across for across, _, letter in n_chart.glyphs("extinction") if letter == "┊"}
    assert column == int(n_chart.x(200_000)) and "cull 50%" in text_of(picture)


def test_the_cursor_reads_the_drive_and_the_theorys_path(run):
    picture = painted(frame_of(run), cursor=Cursor(chart=1, x=np.inf))
    size = expected_n(300_000)
    assert picture.reading == f"t = 300,000: N = {run.n} species; theory {size:.0f}; a = 0.0015"


def test_many_cycles_in_a_column_fill_the_band_between_their_extremes():
    fast = LiveRun(drive="threshold = 1 + sin(2 * pi * t / 128) / 10", seed=1)
    _, values = drive.samples(fast.observe().settings, "threshold", 0, 2**20, end=2**20)
    for column in np.array_split(values, 100):
        assert column.min() < 0.905 and column.max() > 1.095


def test_the_other_charts_have_the_values_of_the_moment():
    frame = frame_of(LiveRun(drive="threshold = if(t < 100, 1, 0.8)", seed=1).advance(101))
    picture = painted(frame, size=SMALL, page=1)
    histogram = chart(picture, "lower barrier")
    assert picture.has_more
    assert {across for across, _, letter in histogram.glyphs("extinction") if letter == "│"} == {
        int(histogram.x(0.8))
    }
    assert "critical barrier" in text_of(picture)
    plane = chart(painted(frame, "barriers"), "Species by")
    assert {across for across, _, letter in plane.glyphs("extinction") if letter == "│"} == {
        int(plane.x(0.8))
    }
    reading = painted(frame, "events", cursor=Cursor(chart=1, x=200)).reading
    n = int(reading.split()[3].rstrip(":"))
    assert f"{1000 * rates_at(Parameters(threshold=0.8), n)[1]:.3g} extinctions" in reading


@pytest.mark.parametrize("view", ["overview", "barriers", "events", "notebook", "tree", "avalanches"])
def test_every_view_can_be_painted_where_a_drive_has_no_value(view):
    stuck = LiveRun(drive="dg = sqrt(50 - t) / 100", seed=1, lineage=True).record(avalanches=0.1).advance(51)
    for size in [SMALL, (50, 8)]:
        assert "nan" not in text_of(painted(frame_of(stuck), view, size))


def test_the_caption_says_why_there_is_no_path():
    picture = painted(frame_of(LiveRun(web="ring", K=3, drive="dg = dg + t / 1e8")))
    assert "does not cover a ring" in picture.captions[0]
    assert not len(chart(picture, "N(t)").marks("theory"))


def test_a_rule_that_names_t_gets_a_path_too():
    picture = painted(frame_of(LiveRun(**CROWDING | {"splits": "u < 0.00125 and t < 200000"})))
    n_chart = chart(picture, "N(t)")
    across, up = n_chart.marks("theory").T
    assert abs(up[np.abs(across - n_chart.x(600_000)).argmin()] - n_chart.y(500 / np.e)) < 0.35


def test_after_very_many_cycles_the_path_starts_from_the_runs_latest_steps():
    many = LiveRun(**CROWDING, a=0.00125, drive="a = a * (1 + sin(t / 5) / 2)").advance(50_000)
    span = drive.path_span(many.observe(), 0, until=many.t)
    assert 0 < span.start < many.t <= span.end
    assert [span.start, span.n] in many.observe().rows[:, :2].tolist()


def test_the_panels_give_the_value_now_beside_the_undriven_value(run):
    frame = frame_of(run)
    strip, column = (
        " ".join("".join(text for line in lines for text, _ in line).split())
        for lines in (
            status.strip(frame, frame.theory, DEFAULT_KEYS, "overview", 80),
            status.column(frame, frame.theory, DEFAULT_KEYS, 31, 40),
        )
    )
    assert "a now 0.0015 a and culls follow a table of 3 rows" in strip
    assert "a and culls follow a table of 3 rows a now 0.0015 undriven 0" in column


def test_show_has_the_path_the_cull_and_the_drive(run, capsys):
    history, *_ = show_run(run)
    printed = capsys.readouterr().out
    assert "cull 50%" in printed and "The drive: a" in printed
    (path,) = (layer for layer in history.layers if getattr(layer, "label", "") == "theory")
    is_clear = path.x != 200_000
    np.testing.assert_allclose(path.y[is_clear], expected_n(path.x[is_clear]), rtol=0.002)
    (curve,) = history.under[0].layers
    np.testing.assert_allclose(curve.y, np.interp(curve.x, TABLE["t"], TABLE["a"]))


def test_a_figure_has_the_drive_directly_under_n(run):
    from tui_evo.charts.image import figure_of
    from tui_evo.settings.theme import load_theme

    figure = figure_of(show_run(run), "", load_theme("light"))
    n_axes, drive_axes, _ = figure.axes
    assert drive_axes.get_ylabel() == "a" and drive_axes.get_xlim() == n_axes.get_xlim()
    upper, lower = n_axes.get_position(), drive_axes.get_position()
    assert (upper.x0, upper.x1) == pytest.approx((lower.x0, lower.x1)) and lower.y1 < upper.y0
