"""Solving the theory and drawing the charts, on a thread of their own so that keys never wait for them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from evo_core import Parameters
from tui_evo.charts.ranges import StickyRange
from tui_evo.screen.viewpoint import Viewpoint
from tui_evo.screen.views import VIEWS
from tui_evo.session.frame import Frame
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import Box, Line

if TYPE_CHECKING:
    from evo_core.model.theory import Prediction
    from tui_evo.charts.scale import Scale


class PaintRequest(NamedTuple):
    frame: Frame
    viewpoint: Viewpoint
    box: Box


class Pane(NamedTuple):
    """Where a chart was drawn, for the cursor and the mouse."""

    box: Box
    x: "Scale"
    margin: int
    stops: list[float]

    def value_at(self, column: int) -> float:
        return self.x.value(column - self.box.x - self.margin + 0.5)


class Picture(NamedTuple):
    request: PaintRequest
    theory: "Prediction"
    blocks: list[tuple[Box, list[Line]]]
    panes: dict[int, Pane]
    """By their charts' numbers."""
    rows: dict[int, Parameters]
    captions: Sequence[str]
    reading: str
    """What the cursor says."""
    time_chart: int | None
    """The number of the chart against time, if one is on show."""
    has_more: bool
    """Whether the view has other charts."""

    @property
    def time_pane(self) -> Pane | None:
        return None if self.time_chart is None else self.panes.get(self.time_chart)


class Painter:
    def __init__(self, look: Capabilities) -> None:
        self._look, self._ranges = look, defaultdict[str, StickyRange](StickyRange)

    def paint(self, request: PaintRequest) -> Picture:
        from evo_core import predict  # NumPy and plotext are not needed for the first frame.
        from tui_evo.charts.text import draw
        from tui_evo.screen.views.parts.context import ViewContext

        frame, viewpoint, box = request
        theory = predict(frame.run.parameters)
        view = import_module(f"tui_evo.screen.views.{viewpoint.view}")
        page = view.paint(ViewContext(frame, theory, viewpoint, box, self._ranges))
        blocks, panes, reading = list(page.texts), {}, ""
        for number, (where, chart) in enumerate(page.charts):
            stops = chart.readout.stops.tolist() if chart.readout else []
            if stops and viewpoint.cursor and viewpoint.cursor.chart == number:
                index = nearest(stops, viewpoint.cursor.x)
                reading, chart = chart.readout.words(index), replace(chart, cursor=stops[index])
            drawing = draw(chart, where.width - 1, where.height, self._look)
            blocks.append((where, drawing.lines))
            if drawing.x and stops:
                panes[number] = Pane(where, drawing.x, drawing.margin, stops)
        time_chart = page.time_chart if VIEWS[viewpoint.view].has_time else None
        return Picture(
            request, theory, blocks, panes, page.rows, page.captions, reading, time_chart, page.has_more
        )


def nearest(stops: list[float], x: float) -> int:
    x = min(max(x, min(stops)), max(stops))
    return min(range(len(stops)), key=lambda index: abs(stops[index] - x))
