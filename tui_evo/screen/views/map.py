"""View 7, the map: the theory's N over a plane of two parameters, with the run's place and measurements.

The other views are made from a frame alone. This one also needs the predictions that its solver gathers in
the background, so it is a class, of which the painter keeps one.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from evo_core import Parameters
from evo_core.model import Fate, Status, changed, implications
from evo_core.model.theory import Prediction
from tui_evo import wording
from tui_evo.charts.map_text import plot_size
from tui_evo.charts.size_map import (
    SizeMap,
    axis_label,
    has_log_spacing,
    map_chart,
    map_of_predictions,
    position_of,
)
from tui_evo.charts.spec import Axis, Floats, MapMark, empty_chart
from tui_evo.charts.text import Drawing, draw
from tui_evo.screen.map.plane import ACROSS, UP, Plane, Point
from tui_evo.screen.map.solver import Grid, MapSolver, family_of
from tui_evo.screen.views.parts.borders import panel_in
from tui_evo.session.frame import Frame
from tui_evo.session.notebook import Entry, entries, model_only, visits_of
from tui_evo.settings.actions import key_name
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import Box, Line, first_that_fits, side_by_side, width_of

_MOST_VALUES = 41
"""An axis has no more values than this on any screen, so that a map takes only seconds to sharpen."""
_LEAST_HEIGHT_FOR_KEYS = 9
"""A page with fewer rows omits the line that names the keys, so that three rows of the map still fit."""
_ROOM_FOR_LEGEND = len("  ◉ now  o measured  ")
_SIZE_DIGITS = 3
"""The map's sizes are good to a few per cent, so more digits would mislead."""
_MOST_SIZES_LISTED = 2
_STATUSES_THAT_TELL_A_FATE = (Status.GROWING, Status.COLLAPSING, Status.COLLAPSED, Status.FIXED)
_FATES_IN_WORDS: Mapping[str, str] = {
    Fate.COLLAPSING: "N collapses",
    Fate.UNBOUNDED: "N grows without bound",
    Fate.FIXED: "N stops changing",
}
_WHY_NO_MAP = (
    "There is no map, because a rule names t. The rules then keep changing, so N has no size to settle at. "
    "Put a in place of the part that depends on t, and the map can show N against a."
)


class DrawnMap(NamedTuple):
    """Where and how a map was drawn, for the cursor, the mouse and the export."""

    grid: Grid
    box: Box
    drawing: Drawing

    def point_at(self, x: int, y: int) -> Point | None:
        """The point that column `x` and row `y` of the screen show, if they are on the map."""
        tile = self.drawing.tile_at(x - self.box.x, y - self.box.y)
        return Point(self.grid.x[tile[ACROSS]], self.grid.y[tile[UP]]) if tile else None


class MapPage(NamedTuple):
    """What the view has painted. The fields are those of a `Picture`."""

    blocks: list[tuple[Box, list[Line]]]
    captions: Sequence[str]
    reading: str = ""
    map: DrawnMap | None = None


class _Solution(NamedTuple):
    """The part of a grid that had been solved when `MapSolver.edition` had the value `edition`."""

    grid: Grid
    edition: int
    size_map: SizeMap
    share_solved: float


class _Contents(NamedTuple):
    """All that decides how a map is drawn."""

    grid: Grid
    edition: int
    marks: tuple[MapMark, ...]
    cursor: Point | None
    box: Box
    other_web: str


class MapView:
    """Paints the map. `keys` has the key of each action, by the action's name."""

    def __init__(self, solver: MapSolver, look: Capabilities, keys: Mapping[str, str]) -> None:
        self._solver = solver
        self._look = look
        self._keys = {action: key_name(key) for action, key in keys.items()}
        self._last_solution: _Solution | None = None
        self._last_drawn: tuple[_Contents, Drawing] | None = None

    def paint(self, frame: Frame, plane: Plane, cursor: Point | None, box: Box, rows_lent: int) -> MapPage:
        """Paint what is known so far, and have the solver work on the rest.

        `rows_lent` counts the rows that a long caption has taken from `box`. The axes' values are chosen
        as if those rows were still there, so that a caption does not change the grid.
        """
        p = frame.run.present_parameters
        if implications(p).is_driven:
            inside, border = panel_in(box, page=box)
            chart = empty_chart("Map of N", _WHY_NO_MAP)
            drawing = draw(chart, inside.width, inside.height, self._look, ruled=True)
            return MapPage([(inside, drawing.lines), *border], ["A rule that names t has no map."])

        top, rest = box.top_and_rest(1 if box.height + rows_lent >= _LEAST_HEIGHT_FOR_KEYS else 0)
        inside, border = panel_in(rest, page=box)
        columns, rows = plot_size(inside.width, inside.height + rows_lent)
        across, up = plane.ranges
        grid = Grid(
            family_of(frame.run.parameters, plane.names, frame.run.n0),
            x=across.values(room=min(columns, _MOST_VALUES)),
            y=up.values(room=min(rows, _MOST_VALUES)),
        )
        self._solver.ask_for(grid, cursor)

        measured = _measurements(frame, plane)
        marks = (
            *(MapMark(*point, label="measured") for point in measured),
            MapMark(*plane.point_of(p), label="now", is_prominent=True),
        )
        solution = self._solution(grid)
        contents = _Contents(grid, solution.edition, marks, cursor, inside, _other_web(p))
        drawing = self._drawing(contents, solution)
        reading = ""
        if cursor:
            prediction = self._solver.known(grid.family).get(cursor)
            reading = _reading(plane, grid, cursor, prediction, measured)
        return MapPage(
            blocks=[
                (top, [self._line_of_keys(plane, top.width)][: top.height]),
                (inside, drawing.lines),
                *border,
            ],
            captions=_captions(p, plane, solution.size_map, has_drive=bool(frame.run.parameters.drive)),
            reading=reading,
            map=DrawnMap(grid, inside, drawing),
        )

    def _solution(self, grid: Grid) -> _Solution:
        """The map so far. It is put together again only when the solver has news."""
        edition = self._solver.edition
        last = self._last_solution
        if last is None or last.grid != grid or last.edition != edition:
            last = _Solution(grid, edition, *_size_map(grid, self._solver.known(grid.family)))
        self._last_solution = last
        return last

    def _drawing(self, contents: _Contents, solution: _Solution) -> Drawing:
        """Draw the map, unless it would be the same as in the last frame."""
        if self._last_drawn is None or self._last_drawn[0] != contents:
            box = contents.box
            title = _title(solution.share_solved, contents.other_web, room=box.width - _ROOM_FOR_LEGEND)
            chart = map_chart(solution.size_map, title, contents.marks, contents.cursor)
            self._last_drawn = (contents, draw(chart, box.width, box.height, self._look, ruled=True))
        return self._last_drawn[1]

    def _line_of_keys(self, plane: Plane, width: int) -> Line:
        """The line over the map, which names the axes, and the keys that change them."""
        for is_brief in (False, True):
            across, up = (wording.LABELS[name] if is_brief else axis_label(name) for name in plane.names)
            items = [
                self._with_keys("across: ", across, "next_chart"),
                self._with_keys("up: ", up, "map_up"),
                self._with_keys("zoom" if is_brief else "zoom in/out", "", "zoom", "widen"),
            ]
            if sum(width_of(item) + 2 for item in items) <= width:
                break
        return side_by_side([[(" ", "text"), *items[0]], *items[1:]], width, gap=2)

    def _with_keys(self, label: str, value: str, *actions: str) -> Line:
        """A label and a value, and then the keys of `actions` in brackets, as the parameters are shown."""
        line: Line = [(label, "muted"), (value, "strong")]
        keys = "/".join(self._keys[action] for action in actions if action in self._keys)
        return [*line, (" (", "muted"), (keys, "key"), (")", "muted")] if keys else line


def _captions(p: Parameters, plane: Plane, size_map: SizeMap, *, has_drive: bool) -> list[str]:
    """What the map shows, or what it cannot show, from the longest wording to the shortest."""
    if (size_map.fates == Fate.UNKNOWN).all():
        return [
            "The theory cannot tell N anywhere on this map. The cursor says why, and reads any measurements.",
            "The theory cannot tell N anywhere here. Press an arrow to see why.",
            "The theory cannot tell N anywhere here.",
        ]
    if web := _other_web(p):
        return [
            f"There is no theory of {web}. The map shows N with random partners, which is only a guide. "
            f"The marks were measured on {web}.",
            f"There is no theory of {web}. N with random partners is only a guide.",
            f"For {web}, the map is only a guide.",
        ]
    if not plane.holds(plane.point_of(p)):
        return [
            "The run's present setting is off the map. Zoom out to see it.",
            "The run is off the map.",
        ]
    if has_drive:
        return [
            "N in the long run with no drive. The mark has the driven values of the moment, on the two axes.",
            "N in the long run with no drive. The mark is at the values of the moment.",
            "N in the long run, with no drive.",
        ]
    pair = " and ".join(wording.LABELS[name] for name in plane.names)
    shows = f"N in the long run, for each {pair}."
    return [
        f"{shows} The other parameters are as they are now. Use the arrows or click to read values.",
        f"{shows} Arrows or a click read values.",
        f"{shows} Arrows read values.",
        shows,
    ]


def _other_web(p: Parameters) -> str:
    """The name of the web of `p`. It is empty if partners are random, as the theory assumes."""
    if implications(changed(p, {"K": 2})).has_random_partners:  # At K = 1, no web has any effect.
        return ""
    return "the ring" if p.web == "ring" else "lasting links"


def _title(share_solved: float, other_web: str, room: int) -> str:
    if other_web:
        titles = ["Theory's N, if partners were random", "N with random partners"]
    else:
        titles = [
            "Number of species N that the theory predicts",
            "Theory's number of species N",
            "Theory's N",
        ]
    progress = "" if share_solved == 1 else f" (sharpening, {int(100 * share_solved)}%)"
    return first_that_fits([title + progress for title in titles] + titles[-1:], room)


def _size_map(grid: Grid, known: Mapping[Point, Prediction]) -> tuple[SizeMap, float]:
    """The map so far, and the share of its points that are solved.

    Once the first pass is over, a point that is not yet solved looks like the nearest point that is.
    """
    predictions = [[known.get(Point(x, y)) for x in grid.x] for y in grid.y]
    is_solved = np.array([[prediction is not None for prediction in row] for row in predictions])
    if all(point in known for point in next(grid.passes())):
        solved = np.argwhere(is_solved)
        unsolved = np.argwhere(~is_solved)
        offsets = (unsolved[:, np.newaxis] - solved) / is_solved.shape
        nearest = solved[(offsets**2).sum(axis=-1).argmin(axis=1)]
        for (row, column), (from_row, from_column) in zip(unsolved.tolist(), nearest.tolist(), strict=True):
            predictions[row][column] = predictions[from_row][from_column]
    size_map = map_of_predictions(*grid.family.names, grid.x, grid.y, predictions, K=grid.family.base.K)
    return size_map, float(is_solved.mean())


def _measurements(frame: Frame, plane: Plane) -> dict[Point, Entry]:
    """The notebook's rows that lie on the map, and that have a mean with an error, or else a clear fate."""
    present = vars(model_only(changed(frame.run.parameters, {"drive": ""})))
    others = present.keys() - set(plane.names)
    return {
        plane.point_of(row.model): row
        for row in entries(frame.visits, visits_of(frame.run))
        if (row.n_se is not None or row.status in _STATUSES_THAT_TELL_A_FATE)
        and all(getattr(row.model, name) == present[name] for name in others)
        and plane.holds(plane.point_of(row.model))
    }


# What the cursor reads.


def _reading(
    plane: Plane, grid: Grid, cursor: Point, prediction: Prediction | None, measured: Mapping[Point, Entry]
) -> str:
    """The cursor's two values, what the theory predicts there, and any measurement in the same tile."""
    K = grid.family.setting_at(cursor).K
    predicted = _in_words(prediction, K) if prediction else "solving the theory …"
    partners = ", with random partners" if _other_web(plane.setting) else ""
    sentences = [f"{_named(plane, cursor, _in_full)}{partners}: {predicted}"]

    if point := _nearest_in_tile(measured, cursor, grid):
        row = measured[point]
        has_a_size = row.status not in _STATUSES_THAT_TELL_A_FATE
        found = wording.with_error(row.n_mean, row.n_se) if has_a_size else f"N {row.status}"
        where = "here" if point == cursor else f"at {_named(plane, point)}"
        sentences.append(f"Measured {where}: {found}.")
    return " ".join(sentences)


def _nearest_in_tile(points: Iterable[Point], cursor: Point, grid: Grid) -> Point | None:
    """Of the `points` that the chart marks in the cursor's tile, the nearest to the cursor."""
    x_axis, y_axis = (Axis(row[0], row[-1], log=has_log_spacing(row)) for row in (grid.x, grid.y))

    def position(point: Point) -> Floats:
        return np.array([position_of(point.x, grid.x, x_axis), position_of(point.y, grid.y, y_axis)])

    def tile(point: Point) -> Floats:
        return np.floor(position(point) + 0.5)

    in_tile = [point for point in points if np.array_equal(tile(point), tile(cursor))]
    return min(in_tile, key=lambda point: math.dist(position(point), position(cursor)), default=None)


def _named(plane: Plane, point: Point, write: Callable[[float], str] = wording.value) -> str:
    """A point in words, such as "δs = 0.008, δg = 0.02". `write` turns each value into text."""
    values = plane.values_at(point)
    return ", ".join(f"{wording.LABELS[name]} = {write(value)}" for name, value in values.items())


def _in_full(value: float) -> str:
    """Write all the digits of one of the cursor's values, since Enter gives the run exactly that value."""
    return f"{value:.12g}"


def _in_words(prediction: Prediction, K: int) -> str:
    """What the theory predicts, as sentences. The first has no capital of its own, as it follows a colon."""
    size = prediction.n_nat
    if size is not None and size < K:
        return "N collapses, as the theory's size is under K."
    if size is None and prediction.fate not in _FATES_IN_WORDS:
        reason = prediction.note.split(". ")[0].removesuffix(".")  # There is room for one sentence.
        return f"the theory cannot tell. {reason}." if reason else "the theory cannot tell."
    if size is None:
        sentences = [f"{_FATES_IN_WORDS[prediction.fate]}."]
    else:
        roughly = "" if prediction.reliable else ", roughly"
        sentences = [f"the theory's N is {_rounded(size)}{roughly}."]
    others = [crossing.n for crossing in prediction.crossings if crossing.stable and crossing.n != size]
    if others:
        nearest = sorted(others, key=lambda other: abs(math.log(other / (size or 1))))[:_MOST_SIZES_LISTED]
        listed = [_rounded(other) for other in sorted(nearest)]
        unlisted = len(others) - len(listed)
        more = f"; and {unlisted} more" if unlisted else ""
        sentences.append(f"Also stable: {'; '.join(listed)}{more}.")
    if prediction.tipping and prediction.tipping > K:
        sentences.append(f"Tipping size {_rounded(prediction.tipping)}.")
    return " ".join(sentences)


def _rounded(size: float) -> str:
    return wording.size(float(f"{size:.{_SIZE_DIGITS}g}"))
