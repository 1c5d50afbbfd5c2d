"""What the arrow keys and the mouse do: moving the cursor, choosing a row, zooming and scrolling.

Each function takes the user's viewpoint and the picture on show, and returns the next viewpoint. A
`direction` is −1 for left, up or zooming in, and 1 for the opposite. `x` and `y` are a column and a row of
the screen.
"""

import math
from dataclasses import replace

from tui_evo.screen.map.plane import ACROSS, Point
from tui_evo.screen.painter import Pane, Picture, index_of_nearest
from tui_evo.screen.viewpoint import WHOLE_RUN, Cursor, Viewpoint
from tui_evo.session.frame import Frame
from tui_evo.session.notebook import entries, sorted_by, visits_of

_ZOOM_FACTOR = 1.6
"""One notch of the wheel multiplies or divides the span of time on show by this."""
_SCROLL_SHARE = 0.2
"""One notch of the wheel, or one key, scrolls by this share of the span on show."""


def move_cursor(viewpoint: Viewpoint, picture: Picture | None, direction: int) -> Viewpoint:
    """Move the cursor left or right, to the next value that its chart can read out.

    A new cursor starts at the greatest x of the first chart. At either end of a zoomed time axis, the chart
    scrolls instead.
    """
    cursor = viewpoint.cursor
    if cursor is None or picture is None or cursor.chart not in picture.panes:
        return replace(viewpoint, cursor=Cursor(chart=0, x=math.inf))
    stops = picture.panes[cursor.chart].stops
    index = index_of_nearest(stops, cursor.x) + direction
    if 0 <= index < len(stops):
        return replace(viewpoint, cursor=Cursor(cursor.chart, stops[index]))
    is_zoomed = viewpoint.window is not None or viewpoint.zoom != WHOLE_RUN
    if is_zoomed and cursor.chart == picture.time_chart:
        return scroll(viewpoint, picture, direction)
    return viewpoint


def choose_chart(viewpoint: Viewpoint, picture: Picture | None, direction: int) -> Viewpoint:
    """Put the cursor in the middle of the previous or the next chart. After the last comes the first."""
    if picture is None or not picture.panes:
        return viewpoint
    charts = list(picture.panes)
    present_chart = viewpoint.cursor.chart if viewpoint.cursor else 0
    if present_chart in charts:
        chart = charts[(charts.index(present_chart) + direction) % len(charts)]
    else:
        chart = charts[0]
    stops = picture.panes[chart].stops
    return replace(viewpoint, cursor=Cursor(chart, stops[len(stops) // 2]))


def choose_row(viewpoint: Viewpoint, frame: Frame, direction: int) -> Viewpoint:
    """Move up or down one row of the notebook. If no row is chosen, start from the present setting's."""
    visits_of_this_run = visits_of(frame.run)
    rows = sorted_by(frame.turned, entries(frame.visits, visits_of_this_run))
    settings = [row.model for row in rows]
    chosen = viewpoint.row if viewpoint.row in settings else visits_of_this_run[-1].model
    index = settings.index(chosen) + direction
    return replace(viewpoint, row=settings[min(max(index, 0), len(settings) - 1)])


def move_on_map(viewpoint: Viewpoint, picture: Picture | None, axis: int, direction: int) -> Viewpoint:
    """Move the map's cursor to the next lower (−1) or higher (1) value along one axis.

    A new cursor starts at the point of the map that is nearest to the run's present setting.
    """
    plane = viewpoint.plane
    if plane is None or picture is None or picture.map is None:
        return viewpoint
    grid = picture.map.grid
    across, up = plane.ranges
    start = viewpoint.point or plane.point_of(plane.setting)
    column = across.index_of_nearest(grid.x, start.x)
    row = up.index_of_nearest(grid.y, start.y)
    if viewpoint.point is None:
        point = Point(grid.x[column], grid.y[row])
    elif axis == ACROSS:
        point = start._replace(x=grid.x[min(max(column + direction, 0), len(grid.x) - 1)])
    else:
        point = start._replace(y=grid.y[min(max(row + direction, 0), len(grid.y) - 1)])
    return replace(viewpoint, point=point)


def click(viewpoint: Viewpoint, picture: Picture, x: int, y: int) -> Viewpoint:
    """Choose the notebook's row that was clicked, or put the cursor where a chart was clicked."""
    if picture.map:
        return replace(viewpoint, point=picture.map.point_at(x, y) or viewpoint.point)
    if y in picture.rows and picture.request.box.holds(x, y):
        return replace(viewpoint, row=picture.rows[y])
    for chart, pane in picture.panes.items():
        if pane.box.holds(x, y):
            return replace(viewpoint, cursor=Cursor(chart, pane.value_at(x)))
    return viewpoint


def zoom(viewpoint: Viewpoint, picture: Picture, x: int, direction: int) -> Viewpoint:
    """Zoom the time axis in or out, so that the time under the pointer stays where it is."""
    pane = picture.time_pane
    if pane is None:
        return viewpoint
    now = picture.request.frame.run.t
    start, end = _times_on_show(viewpoint, pane, now)
    pivot = min(max(pane.value_at(x), start), end)
    factor = _ZOOM_FACTOR**direction
    return viewpoint.with_window(pivot + (start - pivot) * factor, pivot + (end - pivot) * factor, now)


def scroll(viewpoint: Viewpoint, picture: Picture, direction: int) -> Viewpoint:
    """Move the time axis to earlier or later steps."""
    pane = picture.time_pane
    if pane is None:
        return viewpoint
    now = picture.request.frame.run.t
    start, end = _times_on_show(viewpoint, pane, now)
    shift = direction * _SCROLL_SHARE * (end - start)
    return viewpoint.with_window(start + shift, end + shift, now)


def _times_on_show(viewpoint: Viewpoint, time_pane: Pane, now: int) -> tuple[float, float]:
    """The first and the last step on the time axis.

    The wheel can turn faster than pictures are painted. So the viewpoint's window, which has the effect of
    every turn so far, counts for more than the axis that was last drawn.
    """
    window = viewpoint.window
    if window:
        end = now if window.end is None else window.end
        return end - window.span, end
    scale = time_pane.x_scale
    return max(scale.value(0), 0), min(scale.value(scale.cells), now)
