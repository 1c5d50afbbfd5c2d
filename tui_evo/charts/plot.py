"""A chart's layers, laid over one another in a grid of cells. Every mark is within a quarter of a row of its
value, or half a row in ASCII.
"""

from collections.abc import Iterable
from functools import lru_cache, singledispatchmethod
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tui_evo.charts.plotter import BRAILLE, Dots, line
from tui_evo.charts.scale import Scale
from tui_evo.charts.shapes import Cell, branch_cells, shade_cells, shades, stack_cells
from tui_evo.charts.spec import (
    Band,
    Bars,
    Branches,
    Cloud,
    Curve,
    Layer,
    Level,
    Note,
    Points,
    Rule,
    Shade,
    Stack,
)
from tui_evo.settings.theme import FILLS, ROLES
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import Line

_NAMES = (*ROLES, *(f"{role} on {paper}" for role in ROLES for paper in FILLS))
_CODES = {name: code for code, name in enumerate(_NAMES)}
_BITS = np.array([[0x40, 0x80], [0x04, 0x20], [0x02, 0x10], [0x01, 0x08]], np.uint8)
"""A braille dot's bit, by its height in the cell and its side."""
_BLANK, _FULL = ord(" "), ord("█")
_SHAPES = {"■": "▄■▀", "o": "ₒo°", "+": "₊+⁺", "×": "ₓ×ˣ", "v": "ᵥvᵛ", "=": "₌=⁼", "?": "???"}
"""Each shape low in its cell, in the middle, and high."""


class Pen(NamedTuple):
    """How a role's lines are told from others' where there is no colour."""

    letter: str = "*"
    """In ASCII."""
    dashes: tuple[int, ...] = (0xFF,)
    """The dots that are kept, in one column after another."""


_DOTTED = (0x47,)
_DASHED = (0xFF, 0xFF, 0)
_FINELY_BROKEN = (0xFF, 0xFF, 0x47)
_PENS = {
    "theory": Pen("-", _DASHED),
    "mean": Pen("=", _DASHED),
    "past": Pen(".", _DOTTED),
    "speciation": Pen("+"),
    "extinction": Pen("x", _DOTTED),
    "muted": Pen(".", _DOTTED),
    "good": Pen("+", _FINELY_BROKEN),
}


def sample(layer: Layer, look: Capabilities) -> str:
    """What stands for a layer in a legend."""
    match layer:
        case Curve(role=role):
            pen = _PENS.get(role, Pen())
            dashes = (0xFF,) if look.colour else pen.dashes
            return (
                2 * pen.letter
                if look.ascii
                else "".join(chr(BRAILLE + (0x12 & bits)) for bits in (dashes * 3)[1:3])
            )
        case Points(shape=glyph) | Rule(glyph=glyph):
            return glyph
        case Level():
            return "■"
        case Shade(role=role):
            return shades(role, look)[-1]
    return "█"


class Plot:
    def __init__(self, x: Scale, y: Scale, look: Capabilities) -> None:
        self._x, self._y, self._look = x, y, look
        self._letters = np.full((y.cells, x.cells), _BLANK, np.uint32)
        self._roles = np.full((y.cells, x.cells), _CODES["muted"], np.uint8)
        self._barred = np.zeros((y.cells, x.cells), bool)
        self._shaded: dict[tuple[int, int], Cell] = {}
        self._marked = np.zeros((y.cells, x.cells), bool)
        self.hidden_marks = 0
        """How many marks have lost their cell to the mark of a later layer."""

    def lines(self) -> list[Line]:
        self._put_cells(cell for place, cell in self._shaded.items() if self._letters[place] == _BLANK)
        return [
            _line(letters.tobytes(), roles.tobytes())
            for letters, roles in zip(self._letters, self._roles, strict=True)
        ]

    @singledispatchmethod
    def add(self, layer: Layer) -> None: ...

    @add.register
    def _curve(self, curve: Curve) -> None:
        dots = line(self._x.place(curve.x), self._y.place(curve.y), self._x.cells, self._y.cells)
        pen = _PENS.get(curve.role, Pen())
        if not (self._look.colour or self._look.ascii):
            dots &= np.resize(np.array(pen.dashes, np.uint8), self._x.cells)
        self._put_dots(dots, curve.role, pen.letter, curve.shared)

    @add.register
    def _band(self, band: Band) -> None:
        for edge in (band.low, band.high):
            self._curve(Curve(band.x, edge, "past"))

    @add.register
    def _points(self, points: Points) -> None:
        x, y = np.atleast_1d(self._x.place(points.x), np.asarray(points.y, float))
        if points.errors is not None:
            errors = np.asarray(points.errors, float)
            for place, low, high in zip(
                x, *self._y.place([np.maximum(y - errors, 0), y + errors]), strict=True
            ):
                if high > low + 0.75:  # A shorter bar is hidden by its point.
                    dots = line(np.array([place, place]), np.array([low, high]), self._x.cells, self._y.cells)
                    dots[self._marked] = 0  # An error bar passes behind the marks of earlier layers.
                    self._put_dots(dots, points.role, "|")
        x, y = self._inside(x, self._y.place(y))
        if points.flanks:
            taken = np.isin(
                self._letters[-1 - y.astype(int), x.astype(int)], _codes("".join(_SHAPES.values()))
            )
            x, y = np.append(x - taken, x + taken), np.append(y, y)
        self._put_marks(x, y, points.shape, points.role)

    @add.register
    def _stack(self, stack: Stack) -> None:
        self._put_cells(stack_cells(stack, self._x, self._y, self._look))

    @add.register
    def _branches(self, tree: Branches) -> None:
        self._put_cells(branch_cells(tree, self._x, self._y.cells))

    @add.register
    def _shade(self, shade: Shade) -> None:
        """Where two shades meet, they take turns like the squares of a chessboard."""
        for cell in shade_cells(shade, self._x, self._y, self._look):
            if cell[:2] not in self._shaded or sum(cell[:2]) % 2:
                self._shaded[cell[:2]] = cell

    def _put_cells(self, cells: Iterable[Cell]) -> None:
        for row, column, letter, role in cells:
            self._letters[row, column], self._roles[row, column] = ord(letter), _CODES[role]

    @add.register
    def _level(self, level: Level) -> None:
        self._put_marks(self._x.cells - np.array([0.5, 1.5]), self._y.place([level.y] * 2), "■", level.role)

    @add.register
    def _bars(self, bars: Bars) -> None:
        """They rise from the middle of the bottom row, where its tick is. Wide ones leave out the column of
        each edge, so that a curve along their tops has cells of its own.
        """
        edges, middles = self._x.place(bars.edges), np.arange(self._x.cells) + 0.5
        covered = (middles >= edges[0]) & (middles < edges[-1])
        if np.diff(edges).min() > 2.9:
            covered &= ~np.isin(middles - 0.5, np.floor(edges))
        heights = np.asarray(bars.heights, float)[np.searchsorted(edges, middles[covered], "right") - 1]
        tops = np.clip(np.nan_to_num(self._y.place(heights)), 0, self._y.cells)
        fill = tops - np.arange(self._y.cells)[::-1, None]
        if self._look.ascii:
            letters = np.where(fill > 0, ord("#"), _BLANK)
        else:
            letters = _codes(" ▁▂▃▄▅▆▇█")[np.clip(np.round(8 * fill), 0, 8).astype(int)]
            letters[-1] = np.where(tops >= 0.75, ord("▀"), ord("━"))
        letters[-1, tops <= 0.5] = _BLANK
        rows, picked = np.nonzero(letters != _BLANK)
        cells = rows, np.flatnonzero(covered)[picked]
        self._letters[cells], self._roles[cells], self._barred[cells] = (
            letters[rows, picked],
            _CODES[bars.role],
            True,
        )

    @add.register
    def _cloud(self, cloud: Cloud) -> None:
        x, y = self._inside(self._x.place(cloud.x), self._y.place(cloud.y))
        cells = (self._y.cells - 1 - y.astype(int), x.astype(int))
        if len(x) < 2 * self._letters.size and not self._look.ascii:
            dots = np.zeros(self._letters.shape, np.uint8)
            np.bitwise_or.at(dots, cells, _BITS[(4 * y).astype(int) % 4, (2 * x).astype(int) % 2])
            self._put_dots(dots, cloud.role, "")
        elif len(x):
            counts = np.bincount(
                np.ravel_multi_index(cells, self._letters.shape), minlength=self._letters.size
            )
            counts = counts.reshape(self._letters.shape)
            shades = np.clip(np.round(4 * counts / max(np.percentile(counts[counts > 0], 95), 4)), 1, 4)
            self._put(counts > 0, _codes(" ░▒▓█")[shades.astype(int)], cloud.role)

    @add.register
    def _rule(self, rule: Rule) -> None:
        where = np.zeros(self._letters.shape, bool)
        if 0 <= (x := float(self._x.place(rule.x))) < self._x.cells:
            skipped = 0 if rule.start is None else int(np.clip(self._y.place(rule.start), 0, self._y.cells))
            where[: self._y.cells - skipped, int(x)] = True
        self._put(where, ord(rule.glyph), rule.role)

    @add.register
    def _note(self, note: Note) -> None:
        beside = int(np.clip(np.nan_to_num(self._x.place(note.x)), -1, self._x.cells))
        for text, row, side in product(note.wordings, note.rows, note.sides):
            start = beside + 1 if side > 0 else beside - len(text) - 2
            if -self._y.cells <= row < self._y.cells and 0 <= start <= self._x.cells - len(text) - 1:
                cells = row, slice(start, start + len(text) + 2)
                if (self._letters[cells] == _BLANK).all():
                    cells = row, slice(start + 1, start + 1 + len(text))
                    # Blanks within it are marked as taken too.
                    self._letters[cells], self._roles[cells] = (
                        _codes(text.replace(" ", "\0")),
                        _CODES[note.role],
                    )
                    return

    def _inside(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.stack([x, y])[:, (x >= 0) & (x < self._x.cells) & (y >= 0) & (y < self._y.cells)]

    def _put_marks(self, x: NDArray[np.float64], y: NDArray[np.float64], shape: str, role: str) -> None:
        x, y = self._inside(x, y)
        letters = np.zeros_like(self._letters)
        glyphs = _codes(3 * shape if self._look.ascii else _SHAPES[shape])
        letters[self._y.cells - 1 - y.astype(int), x.astype(int)] = glyphs[np.digitize(y % 1, [0.375, 0.625])]
        self._put(letters > 0, letters, role)
        self.hidden_marks += int(np.count_nonzero(self._marked & (letters > 0)))
        self._marked |= letters > 0

    def _put_dots(self, dots: Dots, role: str, letter: str, shared: str = "") -> None:
        letters = dots.astype(np.uint32) + BRAILLE
        met = (
            (dots > 0) & (self._letters >> 8 == BRAILLE >> 8) & (self._roles != _CODES["past"]) & bool(shared)
        )
        letters[met] |= self._letters[met]
        self._put(dots > 0, ord(letter) if self._look.ascii else letters, role)
        self._roles[met] = _CODES[shared or role]

    def _put(self, where: NDArray[np.bool_], letters: ArrayLike, role: str) -> None:
        """Nothing may notch a bar. A mark shows on one only in a full cell, with the bar's colour behind."""
        full = (self._letters == _FULL) & (self._roles == _CODES["bars"]) | (self._roles >= len(ROLES))
        on_bars = where & self._barred & full & self._look.colour
        where = where & ~self._barred
        self._letters = np.where(where | on_bars, letters, self._letters).astype(np.uint32)
        self._roles[where], self._roles[on_bars] = _CODES[role], _CODES[f"{role} on bars"]


def _codes(text: str) -> NDArray[np.uint32]:
    return np.frombuffer(text.encode("utf-32-le"), np.uint32)


@lru_cache(1024)
def _line(letters: bytes, roles: bytes) -> Line:
    text, codes = letters.decode("utf-32-le").replace("\0", " "), np.frombuffer(roles, np.uint8)
    cuts = [0, *(np.flatnonzero(codes[1:] != codes[:-1]) + 1).tolist(), len(text)]
    return [(text[start:stop], _NAMES[roles[start]]) for start, stop in pairwise(cuts)]
