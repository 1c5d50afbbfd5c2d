"""The area between a chart's axes: its layers, laid over one another in a grid of character cells.

Each cell has one letter and one role, which gives its colour. A *place* is a position in cells, from the left
and from the bottom, as `Scale.place` gives it. The grid's rows count from the top, as the screen's do.

Every mark is within a quarter of a row of its value, or half a row in ASCII.
"""

from collections.abc import Iterable
from functools import lru_cache, singledispatchmethod
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tui_evo.charts.plotter import BRAILLE, DOTS_ACROSS, DOTS_UP, Dots, character_codes, line
from tui_evo.charts.scale import Scale
from tui_evo.charts.shapes import BLOCKS, EIGHTHS, Cell, branch_cells, shade_cells, shades, stack_cells
from tui_evo.charts.spec import (
    Band,
    Bars,
    Branches,
    Cloud,
    Curve,
    CurveName,
    EdgeMark,
    Floats,
    Layer,
    Note,
    Points,
    Shade,
    Stack,
    UprightLine,
)
from tui_evo.settings.theme import FILLS, ROLES
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import Line

_ROLE_NAMES = (*ROLES, *(f"{role} on {background}" for role in ROLES for background in FILLS))
"""The plain roles, and then the roles with a colour behind them. The grid holds indexes into this."""
_ROLE_CODES = {name: code for code, name in enumerate(_ROLE_NAMES)}

_BLANK = ord(" ")
_FULL_BLOCK = ord("█")
_TAKEN_BLANK = "\0"
"""This stands for a space between the words of a note, so that nothing else is put there."""

_MARK_LETTERS = {"■": "▄■▀", "o": "ₒo°", "+": "₊+⁺", "×": "ₓ×ˣ", "v": "ᵥvᵛ", "=": "₌=⁼", "?": "???"}
"""For each shape of point, the letters that show it low in its cell, in the middle, and high."""
_MIDDLE_OF_CELL = (0.375, 0.625)
"""Between these heights, a mark is nearer to its cell's middle than to the middle of either half."""
_SHORTEST_ERROR_BAR = 0.75
"""In rows. A shorter bar would be hidden by its own point."""
_WIDE_BAR = 2.9
"""A bar of three columns is wide, even if rounding has made it a little narrower."""

_DISTANCES_OF_A_NAME = (1, 2, -1)
"""The rows from a curve to its name, from the best to the worst. At −1, the name is on the other side."""

_MOST_DOTS_PER_CELL = 2
"""A cloud that has this many points for each cell of the plot is shaded, since its dots would merge."""
_CLOUD_SHADES = " ░▒▓█"
_DARKEST_PERCENTILE = 95
"""Cells at this percentile of a cloud's counts are darkest, so that one crowded cell cannot fade the rest."""

_DOT_BITS = np.array([[0x40, 0x80], [0x04, 0x20], [0x02, 0x10], [0x01, 0x08]], np.uint8)
"""A braille dot's bit, by its height in the cell and then by its side."""
_ALL_DOTS = 0xFF
_LEFT_DOTS = 0x47
_LEVEL_LINE_DOTS = 0x12

_SOLID = (_ALL_DOTS,)
_DOTTED = (_LEFT_DOTS,)
_DASHED = (_ALL_DOTS, _ALL_DOTS, 0)
_SHORT_DASHES = (_ALL_DOTS, 0)
_FINELY_BROKEN = (_ALL_DOTS, _ALL_DOTS, _LEFT_DOTS)
_DOTS_AND_DASHES = (_LEFT_DOTS, _LEFT_DOTS, _ALL_DOTS, _ALL_DOTS)


class Pen(NamedTuple):
    """How a role's lines are told from other lines where there is no colour."""

    letter: str = "*"
    """The letter that the line is made of in ASCII."""
    dashes: tuple[int, ...] = _SOLID
    """The braille dots that are kept, in one column after another. The pattern repeats."""


_PLAIN_PEN = Pen()
_PENS = {
    "theory": Pen("-", _DASHED),
    "mean": Pen("=", _DASHED),
    "past": Pen(".", _DOTTED),
    "speciation": Pen("+"),
    "extinction": Pen("x", _DOTTED),
    "muted": Pen(".", _DOTTED),
    "good": Pen("+", _FINELY_BROKEN),
    "text": Pen("o", _DOTS_AND_DASHES),
}


def legend_sample(layer: Layer, look: Capabilities) -> str:
    """The letter or two that stand for a layer in a legend."""
    match layer:
        case Curve(role=role, is_dashed=True):
            dash = _line_sample(Pen(_PENS.get(role, _PLAIN_PEN).letter), look)[0]
            return f"{dash} {dash}"
        case Curve(role=role):
            return _line_sample(_PENS.get(role, _PLAIN_PEN), look)
        case Points(shape=glyph) | UprightLine(glyph=glyph):
            return glyph
        case EdgeMark():
            return "■"
        case Shade(role=role):
            return shades(role, look)[-1]
    return "█"


def _line_sample(pen: Pen, look: Capabilities) -> str:
    """The second and third cells of a horizontal line, which is where the pens' patterns differ."""
    if look.ascii:
        return 2 * pen.letter
    dashes = _SOLID if look.colour else pen.dashes
    kept_dots = (dashes[column % len(dashes)] for column in (1, 2))
    return "".join(chr(BRAILLE + (_LEVEL_LINE_DOTS & dots)) for dots in kept_dots)


def _in_short_dashes(dots: Dots) -> Dots:
    """Keep every other column of a line. Count from the line's start, so that a short line is not lost."""
    first_column = int(dots.any(axis=0).argmax())
    dashes = np.resize(np.array(_SHORT_DASHES, np.uint8), dots.shape[1] + 1)
    return dots & dashes[first_column % 2 :][: dots.shape[1]]


class Plot:
    """A grid of cells with the scales `x` and `y`. `add` its layers from back to front, then take `lines`."""

    def __init__(self, x: Scale, y: Scale, look: Capabilities) -> None:
        self._x = x
        self._y = y
        self._look = look
        self._shape = (y.cells, x.cells)
        self._letters = np.full(self._shape, _BLANK, np.uint32)
        self._roles = np.full(self._shape, _ROLE_CODES["muted"], np.uint8)
        self._has_bar = np.zeros(self._shape, bool)
        self._has_mark = np.zeros(self._shape, bool)
        self._shade_cells: dict[tuple[int, int], Cell] = {}
        """These are drawn last, and only where no other layer is."""
        self.hidden_marks = 0
        """How many marks have lost their cell to the mark of a later layer."""

    def lines(self) -> list[Line]:
        """The finished plot, as styled text from the top row down."""
        self._put_cells(cell for where, cell in self._shade_cells.items() if self._letters[where] == _BLANK)
        return [
            _styled_row(letters.tobytes(), roles.tobytes())
            for letters, roles in zip(self._letters, self._roles, strict=True)
        ]

    # Each kind of layer has a method, which `add` chooses by the layer's type.

    @singledispatchmethod
    def add(self, layer: Layer) -> None:
        """Draw `layer` in front of the layers that were added before it."""

    @add.register
    def _add_curve(self, curve: Curve) -> None:
        dots = line(self._x.place(curve.x), self._y.place(curve.y), self._x.cells, self._y.cells)
        pen = _PENS.get(curve.role, _PLAIN_PEN)
        if curve.is_dashed:
            dots = _in_short_dashes(dots)
        elif not (self._look.colour or self._look.ascii):
            dots &= np.resize(np.array(pen.dashes, np.uint8), self._x.cells)
        self._put_dots(dots, curve.role, ascii_letter=pen.letter, shared_role=curve.shared_role)

    @add.register
    def _add_band(self, band: Band) -> None:
        for edge in (band.low, band.high):
            self._add_curve(Curve(band.x, edge, "past"))

    @add.register
    def _add_points(self, points: Points) -> None:
        x = np.atleast_1d(self._x.place(points.x))
        values = np.atleast_1d(np.asarray(points.y, float))
        if points.errors is not None:
            self._put_error_bars(x, values, np.asarray(points.errors, float), points.role)
        x, y = self._inside(x, self._y.place(values))
        if points.avoids_other_marks:
            # Each point is drawn twice. Where its cell has a mark, the two copies move a column either way.
            any_mark = character_codes("".join(_MARK_LETTERS.values()))
            is_taken = np.isin(self._letters[self._cells_at(x, y)], any_mark)
            x = np.append(x - is_taken, x + is_taken)
            y = np.append(y, y)
        self._put_marks(x, y, points.shape, points.role)

    @add.register
    def _add_edge_mark(self, level: EdgeMark) -> None:
        last_two_columns = self._x.cells - np.array([0.5, 1.5])
        self._put_marks(last_two_columns, self._y.place([level.y, level.y]), "■", level.role)

    @add.register
    def _add_bars(self, bars: Bars) -> None:
        """Draw bars. A wide bar leaves out its edges' columns, so that a curve has cells between the bars."""
        edges = self._x.place(bars.edges)
        middles = np.arange(self._x.cells) + 0.5
        is_covered = (middles >= edges[0]) & (middles < edges[-1])
        if np.diff(edges).min() > _WIDE_BAR:
            is_covered &= ~np.isin(middles - 0.5, np.floor(edges))
        bar_of_column = np.searchsorted(edges, middles[is_covered], side="right") - 1
        heights = np.asarray(bars.heights, float)[bar_of_column]
        letters = self._bar_letters(tops=np.clip(np.nan_to_num(self._y.place(heights)), 0, self._y.cells))

        rows, covered_columns = np.nonzero(letters != _BLANK)
        cells = rows, np.flatnonzero(is_covered)[covered_columns]
        self._letters[cells] = letters[rows, covered_columns]
        self._roles[cells] = _ROLE_CODES[bars.role]
        self._has_bar[cells] = True

    @add.register
    def _add_upright_line(self, rule: UprightLine) -> None:
        where = np.zeros(self._shape, bool)
        x = float(self._x.place(rule.x))
        if 0 <= x < self._x.cells:
            rows_under = (
                0 if rule.start is None else int(np.clip(self._y.place(rule.start), 0, self._y.cells))
            )
            where[: self._y.cells - rows_under, int(x)] = True
        self._put(where, ord(rule.glyph), rule.role)

    @add.register
    def _add_note(self, note: Note) -> None:
        """Write the first wording that finds blank cells for itself, and for a gap at either end."""
        column = int(np.clip(np.nan_to_num(self._x.place(note.x)), -1, self._x.cells))
        for text, row, side in product(note.wordings, note.rows, note.sides):
            start = column + 2 if side > 0 else column - 1 - len(text)
            is_inside = -self._y.cells <= row < self._y.cells
            if is_inside and self._write(text, row, start, note.role, over=" "):
                return

    @add.register
    def _add_curve_name(self, name: CurveName) -> None:
        """Write the name in a row beside its curve. The name may cross a dotted upright line."""
        x = self._x.place(name.x)
        y = self._y.place(name.y)
        is_inside = self._is_inside(x, y)
        rows, columns = self._cells_at(x[is_inside], y[is_inside])
        rows_down = np.where(name.is_above, -1, 1)[is_inside]
        starts = np.clip(columns - len(name.text) // 2, 1, self._x.cells - len(name.text))
        for distance in _DISTANCES_OF_A_NAME:
            for row, start in zip((rows + distance * rows_down).tolist(), starts.tolist(), strict=True):
                if 0 <= row < self._y.cells and self._write(name.text, row, start, name.role, over=" ┊"):
                    return

    @add.register
    def _add_cloud(self, cloud: Cloud) -> None:
        x, y = self._inside(self._x.place(cloud.x), self._y.place(cloud.y))
        cells = self._cells_at(x, y)
        if len(x) < _MOST_DOTS_PER_CELL * self._letters.size and not self._look.ascii:
            bits = _DOT_BITS[(DOTS_UP * y).astype(int) % DOTS_UP, (DOTS_ACROSS * x).astype(int) % DOTS_ACROSS]
            dots = np.zeros(self._shape, np.uint8)
            np.bitwise_or.at(dots, cells, bits)
            self._put_dots(dots, cloud.role, ascii_letter="")
        elif len(x):
            cell_numbers = np.ravel_multi_index(cells, self._shape)
            counts = np.bincount(cell_numbers, minlength=self._letters.size).reshape(self._shape)
            darkest = len(_CLOUD_SHADES) - 1
            darkest_count = max(np.percentile(counts[counts > 0], _DARKEST_PERCENTILE), darkest)
            darkness = np.clip(np.round(darkest * counts / darkest_count), 1, darkest).astype(int)
            self._put(counts > 0, character_codes(_CLOUD_SHADES)[darkness], cloud.role)

    @add.register
    def _add_shade(self, shade: Shade) -> None:
        """Keep a shade's cells for the end. Where two shades meet, they take turns as on a chessboard."""
        for cell in shade_cells(shade, self._x, self._y, self._look):
            row, column = cell[:2]
            if (row, column) not in self._shade_cells or (row + column) % 2:
                self._shade_cells[row, column] = cell

    @add.register
    def _add_stack(self, stack: Stack) -> None:
        self._put_cells(stack_cells(stack, self._x, self._y, self._look))

    @add.register
    def _add_branches(self, tree: Branches) -> None:
        self._put_cells(branch_cells(tree, self._x, self._y.cells))

    # From places to cells and letters.

    def _is_inside(self, x: Floats, y: Floats) -> NDArray[np.bool_]:
        return (x >= 0) & (x < self._x.cells) & (y >= 0) & (y < self._y.cells)

    def _inside(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Those of the places (x, y) that are in the plot."""
        is_inside = self._is_inside(x, y)
        return x[is_inside], y[is_inside]

    def _cells_at(self, x: Floats, y: Floats) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The rows and the columns of the places (x, y), which must be in the plot."""
        return self._y.cells - 1 - y.astype(int), x.astype(int)

    def _bar_letters(self, tops: Floats) -> NDArray[np.uint32]:
        """A column of letters for each of the places `tops`.

        The bars rise from the middle of the bottom row, where its tick is. In that row a bar is the upper
        half of the cell, or a thick line if it ends nearer to the middle than to the top.
        """
        share_filled = tops - np.arange(self._y.cells)[::-1, None]
        if self._look.ascii:
            letters = np.where(share_filled > 0, ord("#"), _BLANK)
        else:
            letters = character_codes(BLOCKS)[
                np.clip(np.round(EIGHTHS * share_filled), 0, EIGHTHS).astype(int)
            ]
            letters[-1] = np.where(tops >= 0.75, ord("▀"), ord("━"))
        letters[-1, tops <= 0.5] = _BLANK
        return letters

    # Writing into the grid.

    def _write(self, text: str, row: int, start: int, role: str, over: str) -> bool:
        """Write `text` from column `start`, and return whether it had room.

        It has room if its cells, and one more at either end, hold only letters of `over`.
        """
        stop = start + len(text)
        if start < 1 or stop > self._x.cells:
            return False
        if not set(self._letters[row, start - 1 : stop + 1].tolist()) <= set(map(ord, over)):
            return False
        self._letters[row, start:stop] = character_codes(text.replace(" ", _TAKEN_BLANK))
        self._roles[row, start:stop] = _ROLE_CODES[role]
        return True

    def _put_error_bars(self, x: Floats, values: Floats, errors: Floats, role: str) -> None:
        """Draw a bar about each value, at the places `x`. No bar reaches under 0."""
        bottoms, tops = self._y.place([np.maximum(values - errors, 0), values + errors])
        for place, bottom, top in zip(x, bottoms, tops, strict=True):
            if top > bottom + _SHORTEST_ERROR_BAR:
                dots = line(np.array([place, place]), np.array([bottom, top]), self._x.cells, self._y.cells)
                dots[self._has_mark] = 0  # An error bar passes behind the marks of earlier layers.
                self._put_dots(dots, role, ascii_letter="|")

    def _put_marks(self, x: Floats, y: Floats, shape: str, role: str) -> None:
        """Draw a mark at each of the places (x, y), and count the earlier marks that those hide."""
        x, y = self._inside(x, y)
        low_middle_high = character_codes(3 * shape if self._look.ascii else _MARK_LETTERS[shape])
        letters = np.zeros_like(self._letters)
        letters[self._cells_at(x, y)] = low_middle_high[np.digitize(y % 1, _MIDDLE_OF_CELL)]
        where = letters > 0
        self._put(where, letters, role)
        self.hidden_marks += int(np.count_nonzero(self._has_mark & where))
        self._has_mark |= where

    def _put_dots(self, dots: Dots, role: str, ascii_letter: str, shared_role: str = "") -> None:
        """Draw braille dots, or `ascii_letter` in each of their cells if the terminal has only ASCII.

        With a `shared_role`, a cell keeps the dots of an earlier line, unless that line is a faint one.
        """
        where = dots > 0
        letters = dots.astype(np.uint32) + BRAILLE
        has_earlier_dots = self._letters >> 8 == BRAILLE >> 8  # The lowest 8 bits are the dots.
        is_shared = where & has_earlier_dots & (self._roles != _ROLE_CODES["past"]) & bool(shared_role)
        letters[is_shared] |= self._letters[is_shared]
        self._put(where, ord(ascii_letter) if self._look.ascii else letters, role)
        self._roles[is_shared] = _ROLE_CODES[shared_role or role]

    def _put(self, where: NDArray[np.bool_], letters: ArrayLike, role: str) -> None:
        """Write `letters` into the cells `where`, without changing the outline of any bar.

        A letter shows on a bar only in a cell that the bar fills, and there it has the bar's colour behind
        it.
        """
        is_full_bar = (self._letters == _FULL_BLOCK) & (self._roles == _ROLE_CODES["bars"])
        has_background = self._roles >= len(ROLES)
        on_bars = where & self._has_bar & (is_full_bar | has_background) & self._look.colour
        off_bars = where & ~self._has_bar
        self._letters = np.where(off_bars | on_bars, letters, self._letters).astype(np.uint32)
        self._roles[off_bars] = _ROLE_CODES[role]
        self._roles[on_bars] = _ROLE_CODES[f"{role} on bars"]

    def _put_cells(self, cells: Iterable[Cell]) -> None:
        for row, column, letter, role in cells:
            self._letters[row, column] = ord(letter)
            self._roles[row, column] = _ROLE_CODES[role]


@lru_cache(maxsize=1024)
def _styled_row(letters: bytes, roles: bytes) -> Line:
    """A row of the grid, cut wherever its role changes. The row comes as bytes, so that it can be cached."""
    text = letters.decode("utf-32-le").replace(_TAKEN_BLANK, " ")
    codes = np.frombuffer(roles, np.uint8)
    role_changes = np.flatnonzero(codes[1:] != codes[:-1]) + 1
    cuts = [0, *role_changes.tolist(), len(text)]
    return [(text[start:stop], _ROLE_NAMES[roles[start]]) for start, stop in pairwise(cuts)]
