"""Solving the theory and drawing the charts, on a thread of their own so that keys never wait for them."""

from collections import defaultdict
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from tui_evo.charts.axes import StickyRange
from tui_evo.session.frame import Frame
from tui_evo.terminal.lines import Line

if TYPE_CHECKING:
    from evo_core.model.theory import Prediction


class PaintRequest(NamedTuple):
    frame: Frame
    view: str
    width: int
    height: int
    recent: bool


class Painter:
    def __init__(self) -> None:
        self._ranges = defaultdict[str, StickyRange](StickyRange)

    def paint(self, request: PaintRequest) -> "tuple[Prediction, list[Line]]":
        from evo_core.model.theory import predict  # NumPy and plotext are not needed for the first frame.
        from tui_evo.screen.views.scene import Scene

        theory = predict(request.frame.run.parameters)
        scene = Scene(request.frame, theory, request.width, request.height, request.recent, self._ranges)
        return theory, import_module(f"tui_evo.screen.views.{request.view}").paint(scene)
