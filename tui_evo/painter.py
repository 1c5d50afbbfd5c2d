"""Solving the theory and drawing the charts, on a thread of their own so that keys never wait for them."""

from collections import defaultdict
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from tui_evo.charts.axes import Steady
from tui_evo.frame import Frame
from tui_evo.lines import Line

if TYPE_CHECKING:
    from evo_core.theory import Prediction


class Order(NamedTuple):
    frame: Frame
    view: str
    width: int
    height: int
    recent: bool


class Painter:
    def __init__(self) -> None:
        self._ranges = defaultdict[str, Steady](Steady)

    def paint(self, order: Order) -> "tuple[Prediction, list[Line]]":
        from evo_core.theory import predict  # NumPy and plotext are not needed for the first frame.
        from tui_evo.views.scene import Scene

        theory = predict(order.frame.parameters)
        scene = Scene(order.frame, theory, order.width, order.height, order.recent, self._ranges)
        return theory, import_module(f"tui_evo.views.{order.view}").paint(scene)
