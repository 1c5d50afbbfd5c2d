"""View 7: the map's plane, its solver, and the view as a user drives it."""

import csv
import re
import threading
from dataclasses import replace

import pytest

from evo_core import Parameters, predict
from evo_core.live import LiveRun
from evo_core.model import changed
from support.pictures import LOOKS, frame_of, text_of
from support.pilot import HANG_SECONDS, opened, piloted
from tui_evo import wording
from tui_evo.screen import navigation
from tui_evo.screen.map.plane import ACROSS, UP, Point, first_plane, names_to_map, range_about
from tui_evo.screen.map.solver import Family, Grid, MapSolver, family_of
from tui_evo.screen.painter import Painter, PaintRequest
from tui_evo.screen.panels.header_footer import header
from tui_evo.screen.viewpoint import WHOLE_RUN, Viewpoint
from tui_evo.screen.views import VIEWS
from tui_evo.session.notebook import Visit
from tui_evo.settings.actions import DEFAULT_KEYS
from tui_evo.terminal.lines import Box

LEFT, RIGHT, UPWARD, DOWNWARD = "\x1b[D", "\x1b[C", "\x1b[A", "\x1b[B"
SMALL = (80, 17)
"""The room for charts in a terminal of 80 by 24."""
MANY_SIZES = {"splits": "u < 0.06", "dies": "u < 0.02 + 0.01 * sin(2.27 * log(n / 40))"}


def plane_of(run):
    return first_plane(run.observe(), turned="dg")


def wait_for_the_solver():
    for thread in threading.enumerate():
        if thread.name == "map":
            thread.join(HANG_SECONDS)


def sharp_map(frame, look=LOOKS[0], size=SMALL, **seen):
    """The picture of the map, once every point is solved."""
    solver = MapSolver(on_news=lambda: None)
    solver.note_whether_on_show(True)
    painter = Painter(look, map_solver=solver)
    plane = first_plane(frame.run, frame.turned)
    viewpoint = Viewpoint(view="map", zoom=WHOLE_RUN, flipped=(), plane=plane, **seen)
    request = PaintRequest(frame, viewpoint, Box(0, 0, *size))
    painter.paint(request)
    wait_for_the_solver()
    return painter.paint(request)


def places_of(letter, picture):
    """The points of the map that show this letter."""
    box = picture.map.box
    rows = ["".join(text for text, _ in line) for line in picture.map.drawing.lines]
    cells = [(x, y) for y, row in enumerate(rows) for x, shown in enumerate(row) if shown == letter]
    return {picture.map.point_at(box.x + x, box.y + y) for x, y in cells} - {None}


# The plane.


def test_the_axes_are_the_two_parameters_last_turned_and_each_keeps_its_side():
    run = LiveRun(seed=1)
    plane = plane_of(run)
    assert plane.names == ("ds", "dg")
    for values, names in [
        ({"K": 5}, ("K", "dg")),
        ({"ds": 0.01}, ("K", "ds")),
        ({"K": 6}, ("K", "ds")),
        ({"noise": "gaussian"}, ("K", "ds")),
        ({"threshold": 1.1}, ("K", "threshold")),
        ({"dies": "u < a", "a": 0.002}, ("K", "a")),
    ]:
        plane = plane.following(run.change(**values).observe())
        assert plane.names == names, values
    opened_late = plane_of(LiveRun(seed=1).change(dg=0.1).change(threshold=1.1).change(ds=0.1).change(K=5))
    assert opened_late.names == ("ds", "K")


def test_a_parameter_without_effect_gets_no_axis():
    assert set(plane_of(LiveRun(seed=1, splits="u < a", a=0.01)).names) == {"a", "dg"}
    assert plane_of(LiveRun(seed=1, splits="u < a", dies="u < b * n", a=0.06, b=1e-4)).names == ("a", "b")
    assert plane_of(LiveRun(seed=1, **MANY_SIZES)).names == ("K", "dg")
    assert names_to_map(Parameters(web="links", rewire=0.5)) == names_to_map(Parameters())


def test_chosen_axes_outlast_a_change_along_them_and_its_undoing():
    run = LiveRun(seed=1).change(ds=0.01)
    before = run.observe()
    chosen = plane_of(run).with_next_parameter(ACROSS).with_next_parameter(UP)
    assert chosen.names == ("threshold", "threshold_jitter")
    moved = chosen.following(run.change(threshold=1.1).observe())
    assert moved.ranges == chosen.ranges == moved.following(before).ranges


def test_a_range_holds_still_until_the_run_leaves_it():
    run = LiveRun(seed=1)
    first = plane_of(run)
    assert first.following(run.change(dg=0.2).observe()).ranges == first.ranges
    moved = first.following(run.change(dg=0.3).observe())
    assert moved.ranges[ACROSS] == first.ranges[ACROSS]
    assert moved.ranges[UP].values(room=3) == (0.03, 0.3, 3)


@pytest.mark.parametrize(
    ("name", "value", "ends"),
    [
        ("ds", 0.008, (0.0008, 0.08)),
        ("dg", 0, (0, 0.04)),
        ("dg", 1000, (10, 1000)),
        ("K", 4, (2, 12)),
        ("K", 1, (1, 11)),
        ("threshold", 1, (0.8, 1.2)),
        ("threshold_jitter", 0, (0, 0.4)),
        ("a", 0, (0, 0.02)),
        ("a", -4, (-8, 0)),
        ("b", 500, (50, 5000)),
    ],
)
def test_the_first_range_of_each_kind_of_parameter(name, value, ends):
    values = range_about(name, value).values(room=11)
    assert (values[0], values[-1]) == ends and len(values) == 11 and value in values


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("K", K) for K in (1, 2, 3, 37, 1000)),
        *(("ds", ds) for ds in (0, 1e-9, 0.008 * 2**0.5, 999)),
        *(("a", a) for a in (-1e15, -0.37, 0, 1e-300, 1e15)),
        *(("threshold", threshold) for threshold in (0, 0.3, 0.987654, 500, 1000)),
        ("floor", -1000),
    ],
)
def test_at_every_zoom_the_values_are_allowed_and_fit_their_room(name, value):
    plane = replace(plane_of(LiveRun(seed=1)), setting=changed(Parameters(), {name: value}))
    for zoom in range(-3, 3):
        span = replace(plane.with_parameter(ACROSS, name).ranges[ACROSS], zoom=zoom)
        assert span.holds(value)
        for room in (3, 11, 41):
            values = span.values(room)
            assert 2 <= len(values) <= room and list(values) == sorted(set(values))
            for each in values:
                assert getattr(changed(Parameters(), {name: each}), name) == each


# The solver.


@pytest.fixture
def solved(monkeypatch):
    """The points that are solved, in order. No theory is asked."""
    points = []

    def note(family, point):
        points.append(point)
        return predict()

    monkeypatch.setattr(Family, "predict", note)
    return points


def grid_of(plane):
    x, y = (span.values(room=11) for span in plane.ranges)
    return Grid(family_of(plane.setting, plane.names, n0=200), x, y)


def test_the_cursor_comes_first_then_a_coarse_picture_and_no_point_is_solved_twice(solved):
    solver = MapSolver(on_news=lambda: None)
    solver.note_whether_on_show(True)
    plane = plane_of(LiveRun(seed=1))
    cursor = Point(0.005, 0.05)
    solver.ask_for(grid_of(plane), cursor)
    wait_for_the_solver()
    assert solved[0] == cursor and len(solved) == 11 * 11
    assert set(solved[1:10]) == {(x, y) for x in (0.0008, 0.008, 0.08) for y in (0.002, 0.02, 0.2)}

    moved = replace(plane, setting=Parameters(dg=0.05))
    for each in (plane.zoomed(1, about=Point(0.008, 0.02)), plane.with_next_parameter(UP), moved):
        solver.ask_for(grid_of(each), cursor=None)
        wait_for_the_solver()
    assert len(solved) == 3 * 11 * 11 - 5 * 5  # The wider map shares 5 by 5 points with the first.


def test_the_solver_stops_when_the_map_is_left_and_the_export_is_still_whole(solved):
    solver = MapSolver(on_news=lambda: solver.note_whether_on_show(False))
    solver.note_whether_on_show(True)
    grid = grid_of(plane_of(LiveRun(seed=1)))
    for _ in range(2):
        solver.ask_for(grid, cursor=None)
        wait_for_the_solver()
    assert len(solved) == 3 * 3
    assert len({setting for setting, _ in solver.whole_grid(grid)}) == len(solved) == 11 * 11


# The picture.


@pytest.mark.parametrize("look", LOOKS)
def test_the_run_and_the_measurements_of_this_plane_are_marked_where_they_lie(look):
    def visit(n_se=2.0, **values):
        return Visit(Parameters(**values), str(values), 0, 0, 1000, n_mean=123.0, n_se=n_se, status="steady")

    visits = (visit(ds=0.02, dg=0.05), visit(ds=0.002, K=5), visit(ds=5), visit(dg=0.005, n_se=None))
    picture = sharp_map(frame_of(LiveRun(seed=1), visits=visits), look, point=Point(0.02, 0.05))
    assert places_of("◉", picture) == {(0.008, 0.02)}
    assert places_of("o", picture) == {(0.02, 0.05)}
    assert picture.reading.endswith("Measured here: 123.0 ± 2.0.")
    assert "sharpening" not in text_of(picture)


def test_the_cursor_reads_the_theory_and_a_click_puts_the_cursor_where_it_is_drawn():
    picture = sharp_map(frame_of(LiveRun(seed=1)), point=Point(0.02, 0.05))
    size = re.fullmatch(r"δs = 0.02, δg = 0.05: the theory's N is (\d+)( \(rough\))?\.", picture.reading)
    assert int(size[1]) == pytest.approx(predict(ds=0.02, dg=0.05).n_nat, rel=0.03)
    rows = text_of(picture).splitlines()
    y = next(y for y, row in enumerate(rows) if "[" in row)
    without_cursor = picture.request.viewpoint.without_cursor()
    assert navigation.click(without_cursor, picture, rows[y].index("[") + 1, y).point == (0.02, 0.05)
    assert navigation.click(without_cursor, picture, x=2, y=y).point is None


def test_the_cursor_shows_every_digit_that_enter_would_use():
    run = LiveRun(seed=1).change(threshold=12.3)
    assert "threshold = 12.345," in sharp_map(frame_of(run), size=(50, 9), point=Point(12.345, 0.02)).reading


def test_the_cursor_gives_the_tipping_size_and_a_collapse_is_marked():
    run = LiveRun(seed=1, K=3, ds=10, dg=1, dies="f1 > 0.05")
    picture = sharp_map(frame_of(run), size=(50, 9), point=Point(10, 1))
    size, tipping = map(int, re.findall(r"(?:N is|Tipping size) (\d+)", picture.reading))
    assert (size, tipping) == pytest.approx((455, 226), rel=0.03)
    assert places_of("↓", picture) and "↓ collapses" in text_of(picture)


def test_several_sizes_are_marked_and_read_out():
    picture = sharp_map(frame_of(LiveRun(seed=1, **MANY_SIZES)), size=(50, 9), point=Point(4, 0.02))
    sizes = re.search(r"N is (\d+).*Also stable: ([\d.]+); ([\d,]+)", picture.reading).groups()
    assert [float(size.replace(",", "")) for size in sizes] == pytest.approx([637, 40, 10_145], rel=0.03)
    assert (4, 0.02) in places_of("/", picture) and "/ several" in text_of(picture)


@pytest.mark.parametrize(("web", "words"), [("ring", "the ring"), ("links", "lasting links")])
def test_a_web_without_a_theory_gets_the_map_of_random_partners_and_says_so(web, words):
    picture = sharp_map(frame_of(LiveRun(seed=1, web=web)), point=Point(0.008, 0.02))
    assert "random" in text_of(picture) and all(words in caption for caption in picture.captions)
    assert "with random partners" in picture.reading


def test_a_map_of_cliffs_shows_no_size_and_says_why():
    run = LiveRun(seed=1, extinction="marked", ds=0.1, dg=0.03)
    picture = sharp_map(frame_of(run), size=(24, 9), point=Point(0.1, 0.03))
    assert "cannot tell N anywhere" in picture.captions[-1] and "The rates jump" in picture.reading


def test_a_long_caption_does_not_change_the_points_of_the_map():
    request = sharp_map(frame_of(LiveRun(seed=1))).request
    squeezed = request._replace(box=request.box._replace(height=request.box.height - 2), rows_lent=2)
    usual, under_a_notice = (Painter(LOOKS[0]).paint(each) for each in (request, squeezed))
    assert usual.map.grid == under_a_notice.map.grid


def test_a_rule_that_names_t_has_no_map():
    picture = sharp_map(frame_of(LiveRun(seed=1, dies="f1 > 1 + sin(t / 5000) / 10")))
    assert picture.map is None and "a rule names t" in text_of(picture)


# The app.


@pytest.mark.parametrize("view", VIEWS)
def test_at_80_columns_the_header_names_every_view_and_has_room_for_t(view):
    frame = frame_of(LiveRun(seed=1))
    frame = replace(frame, run=replace(frame.run, t=999_999_999))
    line = "".join(text for text, _, _ in header(view, DEFAULT_KEYS, frame, width=80))
    assert len(line) == 80 and line.endswith(" t 999,999,999 ")
    assert all(name.title() in line for name in VIEWS)


@piloted
async def test_enter_goes_to_the_cursors_values_in_one_change_however_fast_the_keys_come():
    async with opened() as user:
        await user.send_at_once("7\r")
        await user.until("Choose a place on the map first")
        await user.send_at_once(f"K{RIGHT * 3}{UPWARD * 2}{LEFT}{DOWNWARD}")
        await user.until("K = 6, δg = 0.032: the theory's N is")
        ranges = user.app.dashboard.viewpoint.plane.ranges
        await user.press("enter")
        await user.until(lambda: user.frame.run.parameters == Parameters(K=6, dg=0.032))
        assert user.app.dashboard.viewpoint.plane.ranges == ranges
        await user.press("u")
        await user.until(lambda: user.frame.run.parameters == Parameters(K=5))
        await user.send_at_once(f"Z{UPWARD}\r")
        await user.until(lambda: user.frame.run.parameters == Parameters(K=6, dg=0.08))


@piloted
async def test_the_view_names_the_keys_that_choose_its_axes_and_other_views_point_to_it():
    async with opened() as user:
        await user.press("v")
        await user.until("That key is for the map. Press 7")
        await user.press("7")
        await user.until("across: δs split gap (c)  up: δg noise (v)  zoom in/out (z/Z)")
        await user.press("c", "v")
        await user.until("across: threshold (c)  up: jitter (v)")
        await user.press(*"zzzz")
        await user.until("The map can be no narrower. Press Z")
        assert user.frame.run.changes == []


@piloted
async def test_the_export_has_every_point_of_the_map_and_its_readme_explains_each_column(tmp_path):
    async with opened(out=str(tmp_path)) as user:
        await user.send_at_once("7w")
        await user.until("The map is in map.csv")
    (folder,) = tmp_path.glob("run-*")
    with (folder / "map.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert tuple(rows[0]) == wording.THEORY_COLUMNS
    assert len({(row["ds"], row["dg"]) for row in rows}) == len(rows) == 41 * 11
    for row in rows[::50]:
        exact = predict(ds=row["ds"], dg=row["dg"])
        assert float(row["n_nat"]) == pytest.approx(exact.n_nat, rel=0.03) and row["fate"] == exact.fate
    section = (folder / "README.txt").read_text().split("\nmap.csv\n")[1].split("\n\n")[0]
    assert all(
        re.search(rf"^ +{column} ", section, re.M) for column in ("fate", "n_nat", "tipping", "stiffness")
    )
