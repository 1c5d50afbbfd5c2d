"""How the user is looking at the run: the view, the zoom and the cursor. None of this affects the run.

A *view* is one of the app's tabs, such as the overview. A view with more charts than fit has several *pages*.
The times on show are chosen either by a *zoom*, which a key steps through, or by a *window*, which the
mouse's wheel sets freely. The *cursor* is a mark in one chart, whose values the app reads out.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from evo_core import Parameters
from tui_evo.screen.map.plane import Plane, Point

WHOLE_RUN = "whole run"
SINCE_LAST_CHANGE = "since the last change"
RECENT = "recent"
ZOOMS = (WHOLE_RUN, SINCE_LAST_CHANGE, RECENT)

_SHORTEST_WINDOW = 20
"""In steps. The wheel zooms in no further than this."""
_LONGEST_WINDOW = 1.1
"""As a multiple of the run's length. Zooming out this far returns to the whole run."""


class Cursor(NamedTuple):
    """Where the cursor is."""

    chart: int
    """The number of its chart on the page, from 0."""
    x: float
    """A value on that chart's x axis. The cursor stands at the nearest x that the chart can read out."""


class Window(NamedTuple):
    """A stretch of time to show."""

    span: float
    """Its length, in steps."""
    end: float | None
    """Its last step, or None if the window moves along with the present step."""


@dataclass(frozen=True, kw_only=True)
class Viewpoint:
    """All the user's choices of what to show. A key or a click replaces one viewpoint with another."""

    view: str
    zoom: str
    """One of `ZOOMS`."""
    flipped: tuple[str, ...]
    """The views whose y axis the user has switched from its usual scale, linear or log, to the other."""
    window: Window | None = None
    """If there is a window, it takes the place of the zoom."""
    cursor: Cursor | None = None
    page: int = 0
    """How many times the user has asked for the next chart, in this view."""
    row: Parameters | None = None
    """The setting whose row the user has chosen in the notebook, if any."""
    plane: Plane | None = None
    """The map's parameters and their ranges. It is None until the map is first shown."""
    point: Point | None = None
    """The values at which the map's cursor stands, if the map has a cursor."""

    @property
    def view_and_page(self) -> tuple[str, int]:
        """These two decide which charts are on show."""
        return self.view, self.page

    def without_cursor(self) -> Self:
        """Put away the cursor of a chart or of the map, and the notebook's chosen row."""
        return replace(self, cursor=None, row=None, point=None)

    def with_plane(self, plane: Plane) -> Self:
        """Show this plane on the map. The map's cursor is put away, unless it has a place in the plane."""
        has_same_axes = self.plane is not None and self.plane.names == plane.names
        keeps_cursor = self.point is not None and has_same_axes and plane.holds(self.point)
        return replace(self, plane=plane, point=self.point if keeps_cursor else None)

    def is_flipped(self) -> bool:
        """Whether the present view's y axis is switched from its usual scale."""
        return self.view in self.flipped

    def with_flip(self) -> Self:
        """Switch the present view's y axis between linear and log."""
        flipped = set(self.flipped) ^ {self.view}
        return replace(self, flipped=tuple(sorted(flipped)))

    def with_next_zoom(self, *, has_changed: bool) -> Self:
        """Go to the next of `ZOOMS`, or from a window back to the whole run.

        `has_changed` says whether the run has had a change. If not, `SINCE_LAST_CHANGE` is skipped.
        """
        if self.window:
            return replace(self, zoom=WHOLE_RUN, window=None)
        zoom = ZOOMS[(ZOOMS.index(self.zoom) + 1) % len(ZOOMS)]
        if zoom == SINCE_LAST_CHANGE and not has_changed:
            zoom = RECENT
        return replace(self, zoom=zoom)

    def with_window(self, start: float, end: float, now: int) -> Self:
        """Show the steps from `start` to `end`, or the nearest window within a run of `now` steps."""
        span = max(end - start, _SHORTEST_WINDOW)
        if span >= now * _LONGEST_WINDOW:
            return replace(self, zoom=WHOLE_RUN, window=None)
        if end >= now:
            return replace(self, window=Window(span, end=None))
        return replace(self, window=Window(span, end=max(end, span)))
