"""The x axis that all charts against time share, with its zoom and its marks at changes."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evo_core.live import Rows, Setting, T
from evo_core.model import CULL, MODEL_NAMES
from tui_evo import wording
from tui_evo.charts.drive import change_in_brief, cull_marks, culls_between
from tui_evo.charts.ranges import round_up, round_up_finely
from tui_evo.charts.scale import Scale
from tui_evo.charts.spec import Axis, Floats, Layer, Note, UprightLine
from tui_evo.charts.text import x_scale_for
from tui_evo.screen.viewpoint import RECENT, SINCE_LAST_CHANGE, WHOLE_RUN
from tui_evo.screen.views.parts.context import ViewContext

RECENT_STEPS = 1_000_000
"""The most steps that the zoom "recent" shows."""
_AHEAD = 1.08
"""The axis is this many times as long as the steps so far need, to leave room for the theory and mean."""
_JUMPS_PER_WINDOW = 5
"""A window that follows the present moves on in jumps of a fifth of its length, and is still in between."""
_FIRST_SECONDS = 20
_MOST_FIRST_STEPS = 1_000_000
"""A new run's axis has room for its first twenty seconds, but for no more than this many steps.

A shorter axis would soon have to grow several times, and each time the whole curve would jump.
"""
_CLOSER_AFTER_A_CHANGE = 10
"""An axis that starts at a change is at first this many times shorter, to show the first effects closely."""


class TimeAxis:
    """The steps that a chart shows. They run from `low` to `high`, and `name` says how they were chosen."""

    def __init__(self, context: ViewContext, width: int, horizon: float = 0) -> None:
        """Fit the axis to a chart of this `width`. Unless zoomed in, it reaches the future step `horizon`."""
        self._horizon = horizon
        self._run = context.frame.run
        self.name = "zoomed" if context.viewpoint.window else context.viewpoint.zoom
        self.axis = Axis(*self._first_and_last_step(context), "step", whole=True)
        self.scale: Scale = x_scale_for(self.axis, width)
        self.low = self.scale.value(0)
        self.high = self.scale.value(self.scale.cells)

    def _first_and_last_step(self, context: ViewContext) -> tuple[float, float]:
        t = self._run.t
        window = context.viewpoint.window
        if window and window.end is not None and window.end < t:
            return window.end - window.span, window.end
        if window:
            return _following(t, window.span)
        if self.name == RECENT:
            return _following(t, span=min(round_up(max(t / 5, 100)), RECENT_STEPS))
        return self._growing_window(context)

    def _growing_window(self, context: ViewContext) -> tuple[float, float]:
        """The steps from the start of the run, or from its last change, to a little past the present."""
        start = self._run.settings[-1].start if self.name == SINCE_LAST_CHANGE else 0
        abandoned = context.frame.abandoned
        end: float = self._run.t
        if abandoned is not None and self.name == WHOLE_RUN:
            end = max(end, abandoned[-1, T])
        if self._horizon > end:  # A forecast wavers as N does, and the axis should not.
            _, steady_span = context.ranges["horizon"].fit(0, self._horizon - start, below=0, above=0)
            end = start + steady_span / _AHEAD
        least_span = min(_FIRST_SECONDS * context.frame.speed, _MOST_FIRST_STEPS)
        if start:
            least_span /= _CLOSER_AFTER_A_CHANGE
        return start, start + round_up_finely(max(_AHEAD * (end - start), least_span))

    def shown(self, rows: Rows) -> Rows:
        """The rows in the window, and one more on each side, so that a line runs on to the edges."""
        first, last = np.searchsorted(rows[:, T], [self.low, self.high])
        return rows[max(first - 1, 0) : last + 1]

    def stepped(self, value_at: Callable[[Setting], float | None]) -> tuple[Floats, Floats]:
        """The x and y of a line that has the height `value_at(setting)` through each setting.

        The line goes on past the present, and has a gap wherever the value is None.
        """
        settings = [
            setting
            for setting in self._run.settings
            if setting.end >= self.low and setting.start <= self.high
        ]
        settings = settings[-2 * self.scale.cells :]  # The chart could not show more.
        x = np.array([[setting.start, setting.end] for setting in settings], float).reshape(-1, 2)
        if settings and settings[-1] is self._run.settings[-1]:
            x[-1, 1] = self.high
        y = np.array([value_at(setting) for setting in settings], float)
        return x.ravel(), y.repeat(2)

    def change_marks(self) -> list[Layer]:
        """A labelled mark in each column in which the model changed, newest first, and at a drive's culls."""
        changes = [
            change
            for change in self._run.changes
            if self.low <= change.t <= self.high and change.parameter in (*MODEL_NAMES, CULL)
        ]
        columns = np.floor(self.scale.place([change.t for change in changes])).tolist()
        new_values_by_column: dict[float, dict[str, object]] = {}
        last_step_in_column = {}
        for column, change in zip(columns, changes, strict=True):
            new_values_by_column.setdefault(column, {})[change.parameter] = change.new
            last_step_in_column[column] = change.t
        marks: list[Layer] = []
        for column, new_values in reversed(new_values_by_column.items()):
            t = last_step_in_column[column]
            with_values = ", ".join(change_in_brief(name, value) for name, value in new_values.items())
            names_only = ", ".join(wording.LABELS[name] for name in new_values)
            role = "extinction" if CULL in new_values else "change"
            marks.append(UprightLine(t, role))
            marks.append(Note(t, [with_values, names_only], role, rows=(-1, 0, -2, 1, 2, -3)))
        return marks + cull_marks(culls_between(self._run.settings, self.low, self.high))

    def stops(self, times: ArrayLike) -> NDArray[np.intp]:
        """Where the cursor can stand: the index of the last of `times` in each of the chart's columns."""
        columns = np.floor(self.scale.place(times))
        is_last_in_column = np.diff(columns, append=np.inf) > 0
        return np.flatnonzero(is_last_in_column & (columns >= 0) & (columns < self.scale.cells))

    def setting_at(self, t: float) -> Setting:
        """The setting that was in force at step `t`."""
        settings = self._run.settings
        return next((setting for setting in reversed(settings) if setting.start <= t), settings[0])


def _following(t: int, span: float) -> tuple[float, float]:
    """The first and last step of a window of `span` steps that ends a little after the present step `t`."""
    jumps = math.ceil(t / (span / _JUMPS_PER_WINDOW) + _JUMPS_PER_WINDOW * (_AHEAD - 1))
    end = max(jumps * span / _JUMPS_PER_WINDOW, span)
    return end - span, end
