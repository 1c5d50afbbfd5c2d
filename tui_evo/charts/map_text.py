"""Drawing a map of N in character cells.

From the top down, the lines under the heading are: the y axis's label, with the colour scale; the tiles; the
x axis; the labels of its ticks; and the key, with the x axis's label. A tile with a size has a colour, or a
texture where there is no colour. A tile without a size has a letter for its fate.
"""

import math
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from evo_core.model import Fate
from tui_evo import wording
from tui_evo.charts.scale import Scale
from tui_evo.charts.size_map import SEVERAL_SIZES, band_edges, position_of, shares_of_scale, ticks_of
from tui_evo.charts.spec import Axis, Chart, MapMark, Tiles
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import Line, StyledText, at_both_ends, side_by_side, width_of
from tui_evo.terminal.size_colours import BANDS, LEVELS, LEVELS_PER_BAND, POINTER_ROLE, fill_role, mark_role

LINES_AROUND_TILES = 5
"""The heading, the colour scale, the x axis, the labels of its ticks, and the key."""
LINES_OVER_TILES = 2
_MARGIN = 8
"""The columns that the y axis takes. Only a label such as −0.000125 needs more."""
_ROWS_PER_TICK = 2
_COLUMNS_PER_TICK = 8

_FATE_LETTERS: dict[str, StyledText] = {
    Fate.COLLAPSING: ("↓", "extinction"),
    Fate.UNBOUNDED: ("↑", "speciation"),
    Fate.FIXED: ("=", "muted"),
    Fate.UNKNOWN: ("?", "muted"),
}
_BLANK: StyledText = (" ", "text")
_HATCH = "/"
_TEXTURES = "·:░▒▓█"
_ASCII_TEXTURES = ".:+*%#"
"""A letter for each band of the scale, with more ink for a larger N."""
_NO_LEVEL = -1

Grid = list[list[StyledText]]
"""A letter and its role for each cell of the plot, from the bottom row up."""


def plot_size(width: int, height: int) -> tuple[int, int]:
    """The columns and the rows that the tiles get, in a chart of this width and height."""
    return width - _MARGIN - 1, height - LINES_AROUND_TILES


def scales_for(chart: Chart, tiles: Tiles, width: int, height: int) -> tuple[Scale, Scale, int]:
    """The scales of x and y, whose values are positions among the tiles, and the width of the y axis."""
    columns, rows = plot_size(width, height)
    most_y_ticks = rows if len(tiles.y) <= rows / _ROWS_PER_TICK + 1 else math.ceil(rows / _ROWS_PER_TICK)
    y = _scale(tiles.y, chart.y, rows, most_ticks=most_y_ticks)
    margin = max(_MARGIN, *(len(label) + 1 for _, label in y.ticks))
    columns -= margin - _MARGIN
    x = _scale(tiles.x, chart.x, columns, most_ticks=max(columns // _COLUMNS_PER_TICK, 2))
    return x, y, margin


def _scale(values: Sequence[float], axis: Axis, cells: int, most_ticks: int) -> Scale:
    """A scale that spreads the tiles over all of `cells`. A tick that would share a cell is left out."""
    unit = len(values) / cells
    bare = Scale(cells, first=unit / 2 - 0.5, unit=unit, log=False, ticks=())
    ticks: dict[int, str] = {}
    for position, label in ticks_of(values, axis, most_ticks):
        ticks.setdefault(_cell_of(position, bare), label)
    return Scale(cells, bare.first, unit, log=False, ticks=tuple(ticks.items()))


def tile_in(cell: int, scale: Scale) -> int:
    """The number of the tile that a column, or a row from the bottom, shows."""
    return math.floor(scale.value(cell + 0.5) + 0.5)


def _cell_of(position: float, scale: Scale) -> int:
    """The cell at a position. If it shows another tile, prefer a neighbour that shows the right tile."""
    cell = min(int(scale.place(position)), scale.cells - 1)
    tile = math.floor(position + 0.5)
    nearby = (other for other in (cell, cell - 1, cell + 1) if 0 <= other < scale.cells)
    return next((other for other in nearby if tile_in(other, scale) == tile), cell)


def mark_entries(tiles: Tiles) -> list[StyledText]:
    """The legend's entry for each kind of mark, from the front to the back."""
    entries = [(f"{_letter_of(mark)} {mark.label}", "text") for mark in reversed(tiles.marks) if mark.label]
    return list(dict.fromkeys(entries))


def _letter_of(mark: MapMark) -> str:
    return "◉" if mark.is_prominent else "o"


def map_lines(chart: Chart, tiles: Tiles, x: Scale, y: Scale, margin: int, look: Capabilities) -> list[Line]:
    """All the lines of a map but its heading."""
    width = margin + x.cells + 1
    edges = band_edges(tiles.sizes)
    shown = np.ix_(
        [tile_in(row, y) for row in range(y.cells)], [tile_in(column, x) for column in range(x.cells)]
    )
    levels = _levels_of(tiles, edges)[shown].tolist()
    grid = _tile_cells(levels, tiles.fates[shown].tolist(), look)

    def cell_at(x_value: float, y_value: float) -> tuple[int, int] | None:
        across = position_of(x_value, tiles.x, chart.x)
        up = position_of(y_value, tiles.y, chart.y)
        return None if math.isnan(across + up) else (_cell_of(across, x), _cell_of(up, y))

    def write(letter: str, column: int, row: int) -> None:
        level = levels[row][column]
        grid[row][column] = (letter, mark_role(level) if look.colour and level != _NO_LEVEL else "strong")

    # Only every other cell is hatched, so that the size still shows where there is no colour.
    is_hatched = tiles.is_hatched[shown]
    for row, column in np.argwhere(is_hatched).tolist():
        starts_a_stretch = column == 0 or not is_hatched[row, column - 1]
        if starts_a_stretch or (row + column) % 2 == 0:
            write(_HATCH, column, row)

    pointer_role = POINTER_ROLE if look.colour else "selected"
    cursor = cell_at(*tiles.cursor) if tiles.cursor else None
    if cursor:
        column, row = cursor
        for beside, bracket in ((column - 1, "["), (column + 1, "]")):
            if 0 <= beside < x.cells:
                grid[row][beside] = (bracket, pointer_role)
    for mark in tiles.marks:
        if cell := cell_at(mark.x, mark.y):
            column, row = cell
            if mark.is_prominent:
                grid[row][column] = (_letter_of(mark), pointer_role)
            else:
                write(_letter_of(mark), column, row)

    cursor_column, cursor_row = cursor or (None, None)
    rows = [
        [*_y_axis(y, row, margin, has_cursor=row == cursor_row), *_joined(grid[row])]
        for row in reversed(range(y.cells))
    ]
    return [
        _scale_line(chart.y, edges, width, look),
        *rows,
        _x_axis(x, margin, cursor_column),
        [(_x_labels(x, margin), "muted")],
        _key_line(tiles, chart.x, width),
    ]


# The tiles.


def _levels_of(tiles: Tiles, edges: list[float]) -> NDArray[np.int64]:
    """Each tile's level on the colour scale."""
    levels = np.full(tiles.sizes.shape, _NO_LEVEL)
    has_size = np.isfinite(tiles.sizes)
    if edges:
        shares = shares_of_scale(tiles.sizes[has_size], edges)
        levels[has_size] = np.digitize(shares, np.linspace(0, 1, LEVELS + 1)[1:-1])
    return levels


def _tile_cells(levels: list[list[int]], fates: list[list[str]], look: Capabilities) -> Grid:
    swatches = [_swatch(level, look) for level in range(LEVELS)]
    return [
        [
            _FATE_LETTERS.get(fate, _BLANK) if level == _NO_LEVEL else swatches[level]
            for level, fate in zip(row_of_levels, row_of_fates, strict=True)
        ]
        for row_of_levels, row_of_fates in zip(levels, fates, strict=True)
    ]


def _swatch(level: int, look: Capabilities) -> StyledText:
    """The letter and the role of a cell at this level of the scale."""
    band = level // LEVELS_PER_BAND
    if look.ascii:
        return _ASCII_TEXTURES[band], mark_role(level) if look.colour else "text"
    return ("█", fill_role(level)) if look.colour else (_TEXTURES[band], "text")


def _joined(cells: list[StyledText]) -> Line:
    """Join the neighbours that have the same role."""
    return [("".join(text for text, _ in run), role) for role, run in groupby(cells, key=itemgetter(1))]


# The axes.


def _y_axis(y: Scale, row: int, margin: int, *, has_cursor: bool) -> Line:
    label = dict(y.ticks).get(row, "")
    rule: StyledText = ("▶", "accent") if has_cursor else ("┤" if label else "│", "muted")
    return [(label.rjust(margin - 1), "muted"), rule]


def _x_axis(x: Scale, margin: int, cursor_column: int | None) -> Line:
    ticks = dict(x.ticks)
    cells = [("┬" if column in ticks else "─", "muted") for column in range(x.cells)]
    if cursor_column is not None:
        cells[cursor_column] = ("▲", "accent")
    return _joined([("└".rjust(margin), "muted"), *cells])


def _x_labels(x: Scale, margin: int) -> str:
    """Each label under its tick. A label at the end moves inward, and one with no room is left out."""
    line = ""
    for column, label in x.ticks:
        start = min(margin + column - len(label) // 2, margin + x.cells + 1 - len(label))
        if start > len(line):
            line = line.ljust(start) + label
    return line


# The colour scale and the key.


def _scale_line(y: Axis, edges: list[float], width: int, look: Capabilities) -> Line:
    """The y axis's label, and the scale, in which each band stands between the numbers at its edges."""
    scales = [_colour_scale(edges, look, is_narrow=is_narrow) for is_narrow in (False, True)]
    for scale in scales:
        for name in (y.label, y.short_label):
            label: Line = [(f" ↑ {name}", "muted")]
            if width_of(label) + width_of(scale) + 2 < width:
                return at_both_ends(label, scale, width - 1)
    return [*label, _BLANK, *scale]


def _colour_scale(edges: list[float], look: Capabilities, *, is_narrow: bool) -> Line:
    """A narrow scale has one cell for each band, and a number at every other edge."""
    if not edges:
        return []
    line: Line = [(f"N {wording.short(edges[0])} ", "text")]
    for band in range(BANDS):
        levels = range(band * LEVELS_PER_BAND, (band + 1) * LEVELS_PER_BAND)
        line += [_swatch(level, look) for level in ([levels[len(levels) // 2]] if is_narrow else levels)]
        if band % 2 or not is_narrow:
            gap = " " if band < BANDS - 1 else ""
            line.append((f" {wording.short(edges[band + 1])}{gap}", "text"))
    return line


def _key_line(tiles: Tiles, x: Axis, width: int) -> Line:
    """The key to the map's kinds of tile, and the x axis's label, in the longest words that fit."""
    fates_shown = set(np.unique(tiles.fates[np.isnan(tiles.sizes)]).tolist())
    letters = {fate: letter for fate, letter in _FATE_LETTERS.items() if fate in fates_shown}
    if tiles.is_hatched.any():
        letters[SEVERAL_SIZES] = (_HATCH, "text")
    for wording_number, name in ((0, x.label), (0, x.short_label), (-1, x.label), (-1, x.short_label)):
        entries = [
            [(f"{letter} {tiles.key[kind][wording_number]}", role)]
            for kind, (letter, role) in letters.items()
        ]
        label: Line = [(f"{name} →", "muted")]
        room = width - width_of(label) - 4
        if sum(width_of(entry) + 2 for entry in entries) - 2 <= room:
            break
    return at_both_ends([_BLANK, *side_by_side(entries, room, gap=2)], label, width - 1)
