"""The cells of the layers that are drawn with blocks or box lines: stacked bands, shades and trees.

Each function takes a layer and the scales of its plot, and yields the cells that the layer fills. A role of
the form "series on mean" has the first colour in front, and the second colour behind.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tui_evo.charts.scale import Scale
from tui_evo.charts.spec import Branches, Floats, Shade, Stack
from tui_evo.terminal.glyphs import Capabilities

Cell = tuple[int, int, str, str]
"""A row from the top, a column, a letter and a role."""

EIGHTHS = 8
BLOCKS = " ▁▂▃▄▅▆▇█"
"""The block that fills a cell from its bottom, for each number of eighths."""

# Which eighths of a cell, from 0 at its bottom, decide the bands that the cell shows. A band that has only
# the very lowest or highest eighth is a sliver, and is passed over.
_LOW_EIGHTH = 1
_HIGH_EIGHTH = 6
_MIDDLE_EIGHTH = 4
_LOW_EIGHTH_OF_BOTTOM_ROW = 5
"""0 is in the middle of the bottom row, so the stack starts there."""
_BAND_TEXTURES = "█▒▓"
"""Without colour, bands take turns at these."""

_SAMPLES_PER_CELL = 3
"""A shade's chance is found at this many places across each cell, times this many up."""
_SHADE_LIMITS = (0.1, 0.5)
"""The chances at which a shade gets darker."""
_FAINTEST_SHADE = 1000
"""A chance that is this many times smaller than the greatest on show is left blank."""

# The arms that can leave the middle of a cell, as bits, and the letter for each sum of them.
_UP = 1
_DOWN = 2
_LEFT = 4
_RIGHT = 8
_BOX_LINES = " │││─┘┐┤─└┌├─┴┬┼"


def stack_cells(stack: Stack, x: Scale, y: Scale, look: Capabilities) -> Iterator[Cell]:
    """The cells of stacked bands.

    A cell shows at most two bands, which meet at the nearest eighth. Without colour a cell shows one band, by
    that band's texture.
    """
    places = x.place(stack.x)
    middles = np.arange(x.cells) + 0.5
    columns = np.flatnonzero((middles >= np.floor(places[0])) & (middles <= places[-1] + 0.5))
    tops = y.place([np.interp(middles[columns], places, sizes) for sizes in stack.sizes.cumsum(axis=1).T])
    heights = (np.arange(EIGHTHS * y.cells) + 0.5) / EIGHTHS
    # The number of the band in each eighth of each cell. Over the stack is a last band, with no role.
    band_numbers = (tops[:, :, None] < heights).sum(axis=0).reshape(len(columns), y.cells, EIGHTHS)
    roles = [*stack.roles, ""]

    for column, cells in zip(columns.tolist(), band_numbers.tolist(), strict=True):
        for rows_up, bands in enumerate(cells):
            row = y.cells - 1 - rows_up
            is_bottom_row = rows_up == 0
            lower = bands[_LOW_EIGHTH_OF_BOTTOM_ROW if is_bottom_row else _LOW_EIGHTH]
            upper = bands[_HIGH_EIGHTH]
            if not roles[bands[0] if look.ascii else lower]:
                break  # The rest of this column is over the stack.
            # The top and the bottom of the stack are edges against blank space, which need no colour.
            can_draw_edge = look.colour or is_bottom_row or not roles[upper]
            if look.ascii or not can_draw_edge:
                band = max(band for band in bands[: _MIDDLE_EIGHTH + 1] if roles[band])
                texture = "░" if roles[band] == "past" else _BAND_TEXTURES[band % len(_BAND_TEXTURES)]
                yield row, column, texture, roles[band]
            elif is_bottom_row:
                yield row, column, "▀", roles[lower]
            elif lower == upper:
                yield row, column, "█", roles[lower]
            elif roles[upper]:
                # Any thin bands between the two are shared out between them.
                filled = sum(band <= (lower + upper - 1) // 2 for band in bands)
                yield row, column, BLOCKS[filled], f"{roles[lower]} on {roles[upper]}"
            else:
                filled = sum(band < upper for band in bands)
                yield row, column, BLOCKS[filled], roles[lower]


def shades(role: str, look: Capabilities) -> str:
    """A shade's three letters: for a chance under a tenth, for a chance under a half, and for any greater."""
    if look.colour and not look.ascii:
        return "·░▒"
    return ".xX" if role == "extinction" else "'+#"


def shade_cells(shade: Shade, x: Scale, y: Scale, look: Capabilities) -> Iterator[Cell]:
    """The cells of a shade. Each shows its greatest chance, so that a thin band along x = y is not lost."""
    xs, ys = np.meshgrid(_sampled_values(x), _sampled_values(y))
    reaches_diagonal = ys + y.unit / _SAMPLES_PER_CELL > xs
    chances = np.where(reaches_diagonal, shade.chance(xs, np.maximum(xs, ys)), 0)
    by_cell = chances.reshape(y.cells, _SAMPLES_PER_CELL, x.cells, _SAMPLES_PER_CELL)
    greatest = by_cell.max(axis=(1, 3))[::-1]
    darkness = np.digitize(greatest, _SHADE_LIMITS)
    letters = shades(shade.role, look)
    for row, column in np.argwhere(greatest > greatest.max() / _FAINTEST_SHADE).tolist():
        yield row, column, letters[darkness[row, column]], shade.role


def _sampled_values(scale: Scale) -> Floats:
    """The values at a few evenly spaced places in each cell."""
    samples = range(_SAMPLES_PER_CELL * scale.cells)
    return np.array([scale.value((sample + 0.5) / _SAMPLES_PER_CELL) for sample in samples])


def branch_cells(tree: Branches, x: Scale, rows: int) -> Iterator[Cell]:
    """The cells of trees, down to the plot's last row. A cell has an arm for each line that leaves it."""
    arms: defaultdict[tuple[int, int], int] = defaultdict(int)
    roles = {}

    def column_of(value: float) -> int:
        return int(np.clip(x.place(value), 0, x.cells - 1))  # Age 0 is at the end of a log axis.

    def join(cells: list[tuple[int, int]], onward: int, back: int, role: str) -> None:
        for first, second in pairwise(cells):
            arms[first] |= onward
            arms[second] |= back
            roles[first] = roles[second] = role

    for branch in tree.lines:
        columns = range(column_of(branch.start), column_of(branch.end) + 1)
        join([(int(branch.row), column) for column in columns], _RIGHT, _LEFT, branch.role)
    for fork in tree.forks:
        column = column_of(fork.x)
        join([(row, column) for row in range(int(fork.top), int(fork.bottom) + 1)], _DOWN, _UP, fork.role)
    for (row, column), cell_arms in arms.items():
        if row < rows:
            yield row, column, _BOX_LINES[cell_arms], roles[row, column]
