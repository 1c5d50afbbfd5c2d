"""The layers that fill cells with blocks or box lines: stacked bands, shades, and a tree."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tui_evo.charts.scale import Scale
from tui_evo.charts.spec import Branches, Shade, Stack
from tui_evo.terminal.glyphs import Capabilities

Cell = tuple[int, int, str, str]
"""A row from the top, a column, a letter and a role."""
_UP, _DOWN, _LEFT, _RIGHT = 1, 2, 4, 8


def stack_cells(stack: Stack, x: Scale, y: Scale, look: Capabilities) -> Iterator[Cell]:
    """A cell shows at most two bands, which meet at the nearest eighth. Without colour it shows one, by a
    shade of its own.
    """
    places, middles = x.place(stack.x), np.arange(x.cells) + 0.5
    columns = np.flatnonzero((middles >= np.floor(places[0])) & (middles <= places[-1] + 0.5))
    tops = y.place([np.interp(middles[columns], places, sizes) for sizes in stack.sizes.cumsum(axis=1).T])
    eighths = (np.arange(8 * y.cells) + 0.5) / 8
    bands = (tops[:, :, None] < eighths).sum(axis=0).reshape(len(columns), y.cells, 8)
    roles = [*stack.roles, ""]
    for column, cells in zip(columns.tolist(), bands.tolist(), strict=True):
        for up, own in enumerate(cells):
            low, high, row = own[5 if up == 0 else 1], own[6], y.cells - 1 - up
            if not roles[own[0] if look.ascii else low]:
                break
            height = (
                8
                if low == high
                else sum(band <= (low + high - 1) // 2 if roles[high] else band < high for band in own)
            )
            if look.ascii or not (look.colour or up == 0 or not roles[high]):
                band = max(each for each in own[:5] if roles[each])
                yield row, column, "░" if roles[band] == "past" else "█▒▓"[band % 3], roles[band]
            elif up == 0:
                yield row, column, "▀", roles[low]
            else:
                paper = f" on {roles[high]}" if roles[high] and low != high else ""
                yield row, column, " ▁▂▃▄▅▆▇█"[height], roles[low] + paper


def shades(role: str, look: Capabilities) -> str:
    """For a chance under a tenth, one under a half, and any greater."""
    if look.colour and not look.ascii:
        return "·░▒"
    return ".xX" if role == "extinction" else "'+#"


def shade_cells(shade: Shade, x: Scale, y: Scale, look: Capabilities) -> Iterator[Cell]:
    """A cell has the greatest chance at nine places in it, so that a thin band along x = y is not lost.

    One that is under a thousandth of the greatest on show is left blank.
    """
    across, up = (np.array([axis.value((i + 0.5) / 3) for i in range(3 * axis.cells)]) for axis in (x, y))
    xs, ys = np.meshgrid(across, up)
    chances = np.where(ys + y.unit / 3 > xs, shade.chance(xs, np.maximum(xs, ys)), 0)
    greatest = chances.reshape(y.cells, 3, x.cells, 3).max(axis=(1, 3))[::-1]
    levels, letters = np.digitize(greatest, [0.1, 0.5]), shades(shade.role, look)
    for row, column in np.argwhere(greatest > greatest.max() / 1000).tolist():
        yield row, column, letters[levels[row, column]], shade.role


def branch_cells(tree: Branches, x: Scale, rows: int) -> Iterator[Cell]:
    """Each cell gathers the arms of all the lines that meet in it."""
    arms: defaultdict[tuple[int, int], int] = defaultdict(int)
    roles = {}

    def column_of(value: float) -> int:
        return int(np.clip(x.place(value), 0, x.cells - 1))  # Age 0 is at the end of a log axis.

    def join(cells: list[tuple[int, int]], onward: int, back: int, role: str) -> None:
        for first, second in pairwise(cells):
            arms[first] |= onward
            arms[second] |= back
            roles[first] = roles[second] = role

    for row, start, end, role in tree.lines:
        columns = range(column_of(start), column_of(end) + 1)
        join([(int(row), column) for column in columns], _RIGHT, _LEFT, role)
    for at, top, bottom, role in tree.forks:
        join([(row, column_of(at)) for row in range(int(top), int(bottom) + 1)], _DOWN, _UP, role)
    for (row, column), own in arms.items():
        if row < rows:
            yield row, column, " │││─┘┐┤─└┌├─┴┬┼"[own], roles[row, column]
