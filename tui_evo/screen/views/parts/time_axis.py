"""What charts against time share: the window, the marks at changes, and theory that steps with them."""

import math
from collections.abc import Callable
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evo_core import Parameters
from evo_core.live import Rows, T
from evo_core.model import CULL, MODEL_NAMES
from tui_evo import wording
from tui_evo.charts.ranges import roomy, round_up
from tui_evo.charts.scale import Scale
from tui_evo.charts.spec import Axis, Floats, Layer, Note, Rule
from tui_evo.charts.text import across
from tui_evo.screen.viewpoint import RECENT, SINCE, WHOLE
from tui_evo.screen.views.parts.context import ViewContext

RECENT_STEPS = 1_000_000
_AHEAD = 1.08
"""The axis reaches this far past the present, so that the theory and the mean have room of their own."""


class TimeAxis:
    def __init__(self, context: ViewContext, width: int, horizon: float = 0) -> None:
        """Unless it is zoomed in, it reaches at least to the step `horizon`."""
        self._horizon = horizon
        self._run, viewpoint = context.frame.run, context.viewpoint
        self.name = "zoomed" if viewpoint.window else viewpoint.zoom
        self.axis = Axis(*self._window(context), "t", whole=True)
        self.scale: Scale = across(self.axis, width)
        self.low, self.high = self.scale.value(0), self.scale.value(self.scale.cells)

    def _window(self, context: ViewContext) -> tuple[float, float]:
        """One that follows the present moves on in strides."""
        t, abandoned, window = self._run.t, context.frame.abandoned, context.viewpoint.window
        if window and window.end is not None and window.end < t:
            return window.end - window.span, window.end
        if window or self.name == RECENT:
            span = window.span if window else min(round_up(max(t / 5, 100)), RECENT_STEPS)
            end = max(math.ceil(t / (span / 5) + 5 * (_AHEAD - 1)) * span / 5, span)
            return end - span, end
        start = self._run.settings[-1].start if self.name == SINCE else 0
        end = max(t, abandoned[-1, T] if abandoned is not None and self.name == WHOLE else 0)
        if self._horizon > end:  # A forecast wavers as N does, and the axis should not.
            end = (
                start + context.ranges["horizon"].fit(0, self._horizon - start, below=0, above=0)[1] / _AHEAD
            )
        return start, start + roomy(
            max(_AHEAD * (end - start), min(10 * context.frame.speed, 500_000) / (5 if start else 1))
        )

    def shown(self, rows: Rows) -> Rows:
        """Those in the window, and one more on each side for a line to leave by."""
        first, last = np.searchsorted(rows[:, T], [self.low, self.high])
        return rows[max(first - 1, 0) : last + 1]

    def stepped(self, value_at: Callable[[Parameters], float | None]) -> tuple[Floats, Floats]:
        """A line that is level through each setting, and goes on past the present. None is a gap."""
        settings = [each for each in self._run.settings if each.end >= self.low and each.start <= self.high]
        settings = settings[-2 * self.scale.cells :]
        x = np.array([[each.start, each.end] for each in settings], float).reshape(-1, 2)
        if settings and settings[-1] is self._run.settings[-1]:
            x[-1, 1] = self.high
        return x.ravel(), np.array([value_at(each.parameters) for each in settings], float).repeat(2)

    def change_marks(self) -> list[Layer]:
        """A labelled mark in each column in which the model changed. The newest label is placed first."""
        changes = [
            each
            for each in self._run.changes
            if self.low <= each.t <= self.high and each.parameter in (*MODEL_NAMES, CULL)
        ]
        columns = np.floor(self.scale.place([each.t for each in changes])).tolist()
        marks: list[Layer] = []
        for _, group in groupby(zip(columns[::-1], changes[::-1], strict=True), lambda pair: pair[0]):
            own = [change for _, change in group][::-1]
            new, t = {change.parameter: change.new for change in own}, own[-1].t
            wordings = [
                ", ".join(map(wording.change, new, new.values())),
                ", ".join(map(wording.LABELS.__getitem__, new)),
            ]
            role = "extinction" if CULL in new else "change"
            marks += [Rule(t, role), Note(t, wordings, role, (-1, 0, -2, 1, 2, -3))]
        return marks

    def stops(self, times: ArrayLike) -> NDArray[np.intp]:
        """The index of the last of `times` in each column."""
        columns = np.floor(self.scale.place(times))
        return np.flatnonzero(
            (np.diff(columns, append=np.inf) > 0) & (columns >= 0) & (columns < self.scale.cells)
        )

    def parameters_at(self, t: float) -> Parameters:
        settings = self._run.settings
        return next((each for each in reversed(settings) if each.start <= t), settings[0]).parameters
