"""What every view is given, and the time axis that two of them share."""

import math
from collections import defaultdict
from dataclasses import dataclass

from evo_core.model.theory import Prediction
from tui_evo.charts.axes import StickyRange, roomy, round_up
from tui_evo.charts.spec import Axis, Chart, Layer, Rule
from tui_evo.charts.text import draw
from tui_evo.session.frame import Frame
from tui_evo.terminal.lines import Line, beside

RECENT_STEPS = 1_000_000


@dataclass(frozen=True)
class Scene:
    frame: Frame
    theory: Prediction
    width: int
    height: int
    recent: bool
    ranges: defaultdict[str, StickyRange]
    """The axes' ranges by name, kept from frame to frame."""

    def time_axis(self) -> Axis:
        """The whole run, or a recent window that moves on in strides."""
        t = self.frame.run.t
        if not self.recent:
            return Axis(0, roomy(max(t, min(10 * self.frame.speed, 500_000))), whole=True)
        span = min(round_up(max(t / 5, 100)), RECENT_STEPS)
        end = max(math.ceil(t / (span / 5)) * span / 5, span)
        return Axis(end - span, end, whole=True)

    def span_name(self) -> str:
        return "recent" if self.recent else "whole run"

    def change_marks(self, axis: Axis) -> list[Layer]:
        """A mark at each change, but no more than there are columns."""
        steps = {change.t for change in self.frame.run.changes if change.t >= axis.low}
        by_column = {int(t / (axis.high - axis.low) * self.width): t for t in sorted(steps)}
        return [Rule("change", "┊", x=t, label="change") for t in by_column.values()]

    def panes(self, share: float, *, stacked: bool) -> tuple[tuple[int, int], tuple[int, int]]:
        """The (width, height) of two charts, of which the first has `share` of the room."""
        if stacked:
            top = round(self.height * share)
            return (self.width - 1, top), (self.width - 1, self.height - top)
        left = round(self.width * share)
        return (left - 1, self.height), (self.width - left - 1, self.height)


def arranged(
    charts: tuple[Chart, Chart], panes: tuple[tuple[int, int], tuple[int, int]], *, stacked: bool
) -> list[Line]:
    first, second = (draw(chart, *pane) for chart, pane in zip(charts, panes, strict=True))
    return first + second if stacked else beside(first, panes[0][0] + 1, second)
