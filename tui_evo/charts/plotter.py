"""The one module that imports plotext, which draws the axes and the lines. Use it from one thread.

A line is made of the *dots* of braille characters, which divide a cell into 2 across and 4 up.

plotext is slow, so it is asked only for what has not been drawn before: a pair of axes, or one *strip* of one
line. A strip is a few columns wide, so a line that grows at its end reuses all of its earlier strips.

plotext aborts the process on a NaN, and stalls on points far outside its limits, so it sees only whole dots.
"""

from functools import lru_cache

import numpy as np
import plotext
from numpy.typing import NDArray

from tui_evo.charts.scale import Scale
from tui_evo.charts.spec import Floats

Dots = NDArray[np.uint8]
"""For each cell, from the top row down, a bit for each dot of a braille character."""
BRAILLE = 0x2800
"""The code of the braille character with no dots. Adding a cell's bits to it gives that cell's character."""
DOTS_ACROSS = 2
DOTS_UP = 4

_STRIP_COLUMNS = 24
_FARTHEST_ROW = 1e9
"""Infinite heights are brought in to this, so that a line toward one can be interpolated."""
_ROUNDING_SLACK = 1e-6
"""A height this little under a dot's lower edge is in that dot, in spite of floating-point error."""
_NO_HEIGHT = -9
"""A height that no dot of a path has, since paths are cut off at −1."""

plotext.terminal.limit(False, False)  # Neither a plot's width nor its height is cut to the terminal's.


@lru_cache(maxsize=32)
def frame(x: Scale, y: Scale, margin: int) -> list[str]:
    """The rows of an empty plot, then the x axis, then that axis's labels. The y axis is `margin` wide."""
    _start_figure(width=margin + x.cells, height=y.cells + 2)
    plotext.figure.axes(False, axis="x", side="upper").axes(False, axis="y", side="right")
    for name, scale, label_width in (("x", x, 0), ("y", y, margin - 1)):
        places = [cell + 0.5 for cell, _ in scale.ticks]
        labels = [label.rjust(label_width) for _, label in scale.ticks]
        plotext.figure.ruler(name).lim(0, scale.cells).ticks(places, labels).alignment(lim="edge")
    return _figure_rows()


def line(x: Floats, y: Floats, columns: int, rows: int) -> Dots:
    """The dots of a line through places in cells, in order of x, with a gap at each y that is NaN."""
    dots = np.zeros((rows, columns), np.uint8)
    is_known = np.isfinite(x) & ~np.isnan(y)
    unbroken_parts = np.flatnonzero(np.diff(is_known, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in unbroken_parts:
        across = DOTS_ACROSS * x[start:stop]
        up = DOTS_UP * np.clip(y[start:stop], -_FARTHEST_ROW, _FARTHEST_ROW)
        path = _path(across, up, width=DOTS_ACROSS * columns, height=DOTS_UP * rows)
        if len(path):
            _draw_in_strips(path, dots)
    return dots


def _path(x: Floats, y: Floats, width: int, height: int) -> NDArray[np.int64]:
    """Thin a line to the dots (x, y) that plotext must join. All of the arguments are in dots.

    Each column of dots keeps its lowest and its highest point, so that no spike is lost.
    """
    # A column that the line crosses without a point in it gets the line's height at the column's middle.
    is_inside = (x >= 0) & (x < width)
    crossed = np.arange(np.ceil(np.clip(x[0] - 0.5, 0, width)), np.clip(x[-1] - 0.5, 0, width))
    middles = crossed[~np.isin(crossed, np.floor(x[is_inside]))] + 0.5
    across = np.append(x[is_inside], middles).astype(np.int64)
    up = np.append(y[is_inside], np.interp(middles, x, y))
    if not len(across):
        return np.zeros((0, 2), np.int64)

    order = np.argsort(across, kind="stable")
    across = across[order]
    heights = np.floor(np.clip(up[order] + _ROUNDING_SLACK, -1, height)).astype(np.int64)

    firsts = np.flatnonzero(np.diff(across, prepend=-1))  # The first point in each column.
    lasts = np.append(firsts[1:], len(heights)) - 1
    lowest = np.minimum.reduceat(heights, firsts)
    highest = np.maximum.reduceat(heights, firsts)
    is_rising = heights[firsts] <= heights[lasts]
    extremes = np.where(is_rising, [lowest, highest], [highest, lowest]).T.ravel()
    return np.stack([across[firsts].repeat(2), extremes], axis=1)


def _draw_in_strips(path: NDArray[np.int64], dots: Dots) -> None:
    """Add the line along `path` to `dots`."""
    rows, columns = dots.shape
    first_column = path[0, 0] // DOTS_ACROSS
    last_column = path[-1, 0] // DOTS_ACROSS
    for left in range(first_column // _STRIP_COLUMNS * _STRIP_COLUMNS, last_column + 1, _STRIP_COLUMNS):
        right = left + _STRIP_COLUMNS
        # A strip takes in the next dot on either side, so that the strips join up.
        start, stop = np.searchsorted(path[:, 0], [DOTS_ACROSS * left - 1, DOTS_ACROSS * right + 1])
        from_strips_edge = path[start:stop] - [DOTS_ACROSS * left, 0]
        dots[:, left:right] |= _strip(from_strips_edge.tobytes(), rows)[:, : columns - left]


@lru_cache(maxsize=512)
def _strip(path: bytes, rows: int) -> Dots:
    """The dots of one strip of a line. The path comes as bytes, so that it can be the key of a cache.

    The strip is drawn with a border of one cell, which takes whatever leaves the plot, and is then cut off.
    """
    x, y = _without_needless_points(np.frombuffer(path, np.int64).reshape(-1, 2)).T + 0.5
    _start_figure(width=_STRIP_COLUMNS + 2, height=rows + 2)
    plotext.figure.axes(False)
    for name, dots_per_cell, cells in (("x", DOTS_ACROSS, _STRIP_COLUMNS), ("y", DOTS_UP, rows)):
        ruler = plotext.figure.ruler(name).lim(-dots_per_cell, dots_per_cell * (cells + 1))
        ruler.frequency(0).alignment(lim="edge")  # At a frequency of 0 there are no ticks.
    signal = plotext.figure.signal(x.tolist(), y.tolist(), marker="braille")
    plotext.figure.draw(signal.lines().density("full"))
    codes = character_codes("".join(_figure_rows())).reshape(rows + 2, -1)[1:-1, 1:-1]
    return np.where(codes > BRAILLE, codes - BRAILLE, 0).astype(np.uint8)


def _without_needless_points(points: NDArray[np.int64]) -> NDArray[np.int64]:
    """Drop the points that repeat the point before, and those in the middle of a level stretch."""
    has_moved = np.append(True, np.diff(points, axis=0).any(axis=1))
    points = points[has_moved]
    is_level = np.diff(points[:, 1], prepend=_NO_HEIGHT, append=_NO_HEIGHT) == 0
    needed: NDArray[np.int64] = points[~(is_level[:-1] & is_level[1:])]
    return needed


def character_codes(text: str) -> NDArray[np.uint32]:
    """The Unicode code of each character of `text`."""
    return np.frombuffer(text.encode("utf-32-le"), np.uint32)


def _start_figure(width: int, height: int) -> None:
    plotext.figure.clear()
    plotext.figure.plot_size(width, height)


def _figure_rows() -> list[str]:
    return list(plotext.figure.build().string(colorless=True).splitlines())
