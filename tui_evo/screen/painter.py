"""Drawing the charts of a view, as lines of styled text.

The painter takes a *frame*, which is the worker's report of the run at one moment, and makes a *picture*: the
drawn charts, with all that the cursor and the mouse need to know about them. Drawing takes time, so the
dashboard calls the painter on a thread of its own, and the event loop stays free for keys.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from evo_core import Parameters
from tui_evo.charts.ranges import StickyRange
from tui_evo.screen.map.plane import first_plane
from tui_evo.screen.map.solver import MapSolver
from tui_evo.screen.viewpoint import Viewpoint
from tui_evo.screen.views import VIEWS
from tui_evo.session.frame import Frame
from tui_evo.settings.actions import DEFAULT_KEYS
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import Box, Line

if TYPE_CHECKING:
    from tui_evo.charts.scale import Scale
    from tui_evo.screen.views.map import DrawnMap, MapView


class PaintRequest(NamedTuple):
    """What to paint: a frame of the run, seen from a viewpoint, to fill a box of the screen."""

    frame: Frame
    viewpoint: Viewpoint
    box: Box
    rows_lent: int = 0
    """The rows that a long caption has taken from the box, for now."""


class Pane(NamedTuple):
    """Where and how a chart was drawn, for the cursor and the mouse."""

    box: Box
    """The chart's part of the screen, without its border."""
    x_scale: "Scale"
    """The scale of the chart's x axis."""
    margin: int
    """The columns between the left of the box and the start of the x axis."""
    stops: list[float]
    """The values of x at which the cursor can stand."""

    def value_at(self, column: int) -> float:
        """The value of x in the middle of a column of the screen."""
        return self.x_scale.value(column - self.box.x - self.margin + 0.5)


class Picture(NamedTuple):
    """One page of a view, drawn. Its charts are numbered from 0, in the order that the view gives them."""

    request: PaintRequest
    blocks: list[tuple[Box, list[Line]]]
    """The drawn charts, texts and borders, each with the box that it fills."""
    panes: dict[int, Pane]
    """The charts that can have the cursor, by their numbers."""
    rows: dict[int, Parameters]
    """The setting that a click chooses, for each row of the screen that shows a row of the notebook."""
    captions: Sequence[str]
    """The page explained in one line, from the longest wording to the shortest."""
    reading: str
    """The values at the cursor, in words. It is empty if there is no cursor."""
    time_chart: int | None
    """The number of the chart against time, if such a chart is on show."""
    has_more: bool
    """Whether the view has charts that are not on this page."""
    map: "DrawnMap | None" = None
    """Where and how the map was drawn, if it is on show."""

    @property
    def time_pane(self) -> Pane | None:
        """The pane of the chart against time, if there is one."""
        return None if self.time_chart is None else self.panes.get(self.time_chart)


class Painter:
    """Paints one picture after another, and remembers the axes' ranges so that the axes hold still.

    `keys` has the key of each action, and `map_solver` works out the map's values. Only the map needs them.
    """

    def __init__(
        self,
        capabilities: Capabilities,
        keys: Mapping[str, str] = DEFAULT_KEYS,
        map_solver: MapSolver | None = None,
    ) -> None:
        self._capabilities = capabilities
        self._keys = keys
        self._map_solver = map_solver or MapSolver(on_news=lambda: None)
        self._map_view: MapView | None = None
        self._ranges: defaultdict[str, StickyRange] = defaultdict(StickyRange)

    def paint(self, request: PaintRequest) -> Picture:
        """Have the view lay out its page of charts, and draw each chart."""
        # These import NumPy and plotext, which would delay the app's first screen if imported at the top.
        from tui_evo.charts.text import draw
        from tui_evo.screen.views.parts.borders import panel_in
        from tui_evo.screen.views.parts.context import ViewContext, theory_for

        frame, viewpoint, box, _ = request
        if viewpoint.view == "map":
            return self._paint_map(request)
        view = import_module(f"tui_evo.screen.views.{viewpoint.view}")
        page = view.paint(ViewContext(frame, theory_for(frame), viewpoint, box, self._ranges))
        blocks = list(page.texts)
        panes = {}
        reading = ""
        for number, (chart_box, chart) in enumerate(page.charts):
            stops = chart.readout.stops.tolist() if chart.readout else []
            if stops and viewpoint.cursor and viewpoint.cursor.chart == number:
                index = index_of_nearest(stops, viewpoint.cursor.x)
                reading = chart.readout.describe(index)
                chart = replace(chart, cursor=stops[index])
            inside, border = panel_in(chart_box, page=box)
            drawing = draw(chart, inside.width, inside.height, self._capabilities, ruled=True)
            blocks += [(inside, drawing.lines), *border]
            if drawing.x and stops:
                panes[number] = Pane(inside, drawing.x, drawing.margin, stops)
        return Picture(
            request=request,
            blocks=blocks,
            panes=panes,
            rows=page.rows,
            captions=page.captions,
            reading=reading,
            time_chart=page.time_chart if VIEWS[viewpoint.view].has_time else None,
            has_more=page.has_more,
        )

    def _paint_map(self, request: PaintRequest) -> Picture:
        from tui_evo.screen.views.map import MapView

        frame, viewpoint, box, rows_lent = request
        self._map_view = self._map_view or MapView(self._map_solver, self._capabilities, self._keys)
        plane = viewpoint.plane or first_plane(frame.run, frame.turned)
        page = self._map_view.paint(frame, plane, viewpoint.point, box, rows_lent)
        return Picture(
            request=request,
            blocks=page.blocks,
            panes={},
            rows={},
            captions=page.captions,
            reading=page.reading,
            time_chart=None,
            has_more=False,
            map=page.map,
        )


def index_of_nearest(stops: list[float], x: float) -> int:
    """The index of the value in `stops` that is nearest to `x`, which may be infinite."""
    x = min(max(x, min(stops)), max(stops))
    return min(range(len(stops)), key=lambda index: abs(stops[index] - x))
