"""The one module that imports plotext, which draws the axes and the lines. Use it from one thread.

plotext is slow, so it is asked only for what has not been drawn before: a pair of axes, or one strip of one
line. It aborts the process on a NaN, and stalls on points far outside its limits, so it sees only whole dots.
"""

from functools import lru_cache

import numpy as np
import plotext
from numpy.typing import NDArray

from tui_evo.charts.scale import Scale
from tui_evo.charts.spec import Floats

Dots = NDArray[np.uint8]
"""For each cell, from the top row down, the bits of a braille character: 2 dots across and 4 up."""
BRAILLE = 0x2800
_STRIP = 24
"""Columns."""

plotext.terminal.limit(False, False)


def _built() -> list[str]:
    return list(plotext.figure.build().string(colorless=True).splitlines())


def _blank_figure(width: int, height: int) -> None:
    plotext.figure.clear()
    plotext.figure.plot_size(width, height)


@lru_cache(32)
def frame(x: Scale, y: Scale, margin: int) -> list[str]:
    """The rows of an empty plot, then its x axis and that one's labels."""
    _blank_figure(margin + x.cells, y.cells + 2)
    plotext.figure.axes(False, axis="x", side="upper").axes(False, axis="y", side="right")
    for name, scale, width in (("x", x, 0), ("y", y, margin - 1)):
        places, labels = (
            [cell + 0.5 for cell, _ in scale.ticks],
            [label.rjust(width) for _, label in scale.ticks],
        )
        plotext.figure.ruler(name).lim(0, scale.cells).ticks(places, labels).alignment(lim="edge")
    return _built()


def line(x: Floats, y: Floats, columns: int, rows: int) -> Dots:
    """The dots of a line through places in cells, in order of x, with a gap at each y that is NaN."""
    dots = np.zeros((rows, columns), np.uint8)
    known = np.isfinite(x) & ~np.isnan(y)
    for start, stop in np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2):
        path = _path(2 * x[start:stop], 4 * np.clip(y[start:stop], -1e9, 1e9), 2 * columns, 4 * rows)
        for left in (
            range(path[0, 0] // 2 // _STRIP * _STRIP, path[-1, 0] // 2 + 1, _STRIP) if len(path) else ()
        ):
            # A strip takes in the next dot on either side, so that strips join up.
            first, last = np.searchsorted(path[:, 0], [2 * left - 1, 2 * (left + _STRIP) + 1])
            strip = _strip((path[first:last] - [2 * left, 0]).tobytes(), rows)
            dots[:, left : left + _STRIP] |= strip[:, : columns - left]
    return dots


def _path(x: Floats, y: Floats, width: int, height: int) -> NDArray[np.int64]:
    """Dots (x, y) to join. Each column of dots has its lowest and highest point, so that no spike is lost."""
    inside = (x >= 0) & (x < width)
    middles = np.arange(np.ceil(np.clip(x[0] - 0.5, 0, width)), np.clip(x[-1] - 0.5, 0, width)) + 0.5
    middles = middles[~np.isin(middles - 0.5, np.floor(x[inside]))]
    across, up = (
        np.append(x[inside], middles).astype(np.int64),
        np.append(y[inside], np.interp(middles, x, y)),
    )
    if not len(across):
        return np.zeros((0, 2), np.int64)
    order = np.argsort(across, kind="stable")
    across, up = across[order], np.floor(np.clip(up[order] + 1e-6, -1, height)).astype(np.int64)
    firsts = np.flatnonzero(np.diff(across, prepend=-1))
    low, high = np.minimum.reduceat(up, firsts), np.maximum.reduceat(up, firsts)
    rises = up[firsts] <= up[np.append(firsts[1:], len(up)) - 1]
    ends = np.where(rises, [low, high], [high, low]).T.ravel()
    return np.stack([across[firsts].repeat(2), ends], axis=1)


@lru_cache(512)
def _strip(path: bytes, rows: int) -> Dots:
    """It is drawn with a border of one cell, which takes whatever leaves the plot."""
    points = np.frombuffer(path, np.int64).reshape(-1, 2)
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    level = np.diff(points[:, 1], prepend=-9, append=-9) == 0
    x, y = points[~(level[:-1] & level[1:])].T + 0.5
    _blank_figure(_STRIP + 2, rows + 2)
    plotext.figure.axes(False)
    for name, low, high in (("x", -2, 2 * _STRIP + 2), ("y", -4, 4 * rows + 4)):
        plotext.figure.ruler(name).lim(low, high).frequency(0).alignment(lim="edge")
    plotext.figure.draw(
        plotext.figure.signal(x.tolist(), y.tolist(), marker="braille").lines().density("full")
    )
    codes = np.frombuffer("".join(_built()).encode("utf-32-le"), np.uint32).reshape(rows + 2, -1)[1:-1, 1:-1]
    return np.where(codes > BRAILLE, codes - BRAILLE, 0).astype(np.uint8)
