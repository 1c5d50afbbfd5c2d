"""Drawing charts as styled lines. This is the one module that imports plotext; use it from one thread.

plotext aborts the process on a NaN, and stalls on points far outside its limits. So everything is
filtered, clipped and thinned here, and reaches it in units of character cells.
"""

import re
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter

import numpy as np
import plotext
from numpy.typing import ArrayLike, NDArray

from tui_evo.charts.axes import ticks
from tui_evo.charts.spec import FINE, Axis, Bars, Chart, Cloud, Curve, Floats, Note, Rule
from tui_evo.settings.theme import ROLES
from tui_evo.terminal.lines import Line, apart, joined, width_of

MARGIN = 6
"""The columns that the y axis takes, unless its labels need more."""
_FIRST_CODE = 16
_PIXELS = {role: plotext.pixel(_FIRST_CODE + index) for index, role in enumerate(ROLES)}
_ESCAPES = re.compile(r"\x1b\[(?:38;5;(\d+)|[\d;]*)m")
_EIGHTHS = np.array(list(" ▁▂▃▄▅▆▇█"))

plotext.terminal.limit(False, False)


def draw(chart: Chart, width: int, height: int) -> list[Line]:
    """Exactly `height` lines: a title with the legend, the plot, and its axes."""
    rows = height - 3
    y_ticks = ticks(chart.y, min((rows + 1) // 2, 6) if rows > 5 else 2)
    margin = max([MARGIN, *(len(label) + 1 for label in y_ticks.values())])
    if rows < 2 or width - margin < 6:
        return ([[(chart.title, "strong")]] + [[]] * height)[:height]
    plot = _Plot(chart, width - margin, rows)
    figure = plotext.figure
    figure.clear()
    figure.plot_size(width, height - 1)
    figure.theme("colorless")
    figure.axes(False, axis="x", side="upper").axes(False, axis="y", side="right")
    x_ticks = ticks(chart.x, min((width - margin) // 9, 10))
    y_labels = [label.rjust(margin - 1) for label in y_ticks.values()]
    for name, places, labels, cells in (
        ("x", plot.across(list(x_ticks)) - 1e-6, list(x_ticks.values()), plot.columns),
        ("y", plot.up(list(y_ticks)), y_labels, rows),
    ):
        figure.ruler(name).lim(0, cells).ticks(_centres(places, cells).tolist(), labels).alignment(lim="edge")
    for layer in chart.layers:
        getattr(plot, type(layer).__name__.lower())(layer)
    lines = [_parsed(line) for line in figure.build().string().splitlines()][: height - 1]
    for row in np.flatnonzero(plot.filled.any(axis=1)):
        lines[row] = _on_bars(lines[row], np.pad(plot.filled[row], (margin, 0)))
    return [_heading(chart, width), *lines]


def _heading(chart: Chart, width: int) -> Line:
    title: Line = [(" " + chart.title, "strong")]
    marks = [layer for layer in chart.layers if not isinstance(layer, Note) and layer.label]
    entries = dict.fromkeys((f"{mark.glyph} {mark.label}", mark.role) for mark in reversed(marks))
    return apart(title, joined(([entry] for entry in entries), width - width_of(title) - 2, 2), width)


def _parsed(text: str) -> Line:
    """plotext's colour codes are indices into ROLES. Blanks join the run before them, which saves bytes."""
    line: Line = []
    parts = _ESCAPES.split(text)
    for code, piece in zip([None, *parts[1::2]], parts[::2], strict=True):
        role = ROLES[int(code) - _FIRST_CODE] if code else "muted"
        if line and (line[-1][1] == role or not piece.strip()):
            line[-1] = (line[-1][0] + piece, line[-1][1])
        elif piece:
            line.append((piece, role))
    return line


def _on_bars(line: Line, filled: NDArray[np.bool_]) -> Line:
    """Give marks that lie on a bar the bar's colour as their background, so that they leave no hole."""
    cells = [(letter, role) for text, role in line for letter in text]
    for column in np.flatnonzero(filled[: len(cells)]):
        letter, role = cells[column]
        if role != "bars":
            cells[column] = letter, f"{role} on bars"
    return [("".join(letter for letter, _ in run), role) for role, run in groupby(cells, itemgetter(1))]


def _centres(places: Floats, cells: int) -> Floats:
    return np.asarray(np.clip(np.floor(places), 0, cells - 1) + 0.5)


def _scaled(values: ArrayLike, axis: Axis, cells: int) -> Floats:
    values, ends = np.asarray(values, np.float64), np.array([axis.low, axis.high], np.float64)
    with np.errstate(all="ignore"):
        if axis.log:
            values, ends = np.log10(values), np.log10(ends)
        return np.asarray((values - ends[0]) / (ends[1] - ends[0]) * cells)


class _Plot:
    """A method for each kind of layer."""

    def __init__(self, chart: Chart, columns: int, rows: int) -> None:
        self._chart, self.columns, self.rows = chart, columns, rows
        self.filled = np.zeros((rows, columns), bool)

    def across(self, x: ArrayLike) -> Floats:
        return _scaled(x, self._chart.x, self.columns)

    def up(self, y: ArrayLike) -> Floats:
        return _scaled(y, self._chart.y, self.rows)

    def curve(self, curve: Curve) -> None:
        x, y = self.across(curve.x), self.up(curve.y)
        usable = (np.abs(x) < 1e12) & (np.abs(y) < 1e12)
        x, y = x[usable], y[usable]
        fine = curve.glyph == FINE
        if curve.joined and len(x) > 1:
            middles = np.arange(0, self.columns, curve.spacing) + 0.5
            middles = middles[(middles >= x[0]) & (middles <= x[-1])]
            if not fine:
                x, y = middles, np.interp(middles, x, y)
            elif len(x) < self.columns:  # A point in each column, so that a line is cut close to the frame.
                order = np.argsort(np.append(x, middles), kind="stable")
                x, y = np.append(x, middles)[order], np.append(y, np.interp(middles, x, y))[order]
        inside = (x >= -1e-6) & (x <= self.columns + 1e-6) & (y >= -1e-6) & (y <= self.rows + 1e-6)
        if not (fine and curve.joined):
            cells = np.unique([_centres(x[inside], self.columns), _centres(y[inside], self.rows)], axis=1)
            self._points(cells[0], cells[1], curve, lines=False)
            return
        changes = np.flatnonzero(np.diff(inside, prepend=False, append=False))
        for start, stop in changes.reshape(-1, 2)[: self.columns]:
            keep = start + _outline(x[start:stop], y[start:stop])
            self._points(x[keep], y[keep], curve, lines=True)

    def _points(self, x: Floats, y: Floats, curve: Curve, *, lines: bool) -> None:
        if len(x):
            marker = plotext.marker("braille" if curve.glyph == FINE else curve.glyph, _PIXELS[curve.role])
            x, y = np.clip(x, 0.01, self.columns - 0.01), np.clip(y, 0.01, self.rows - 0.01)
            signal = plotext.figure.signal(x.tolist(), y.tolist(), marker=marker)
            plotext.figure.draw(signal.lines() if lines else signal)

    def bars(self, bars: Bars) -> None:
        edges, heights = self.across(bars.edges), np.nan_to_num(self.up(bars.heights), neginf=0)
        middles = np.arange(self.columns) + 0.5
        covered = np.flatnonzero((middles >= edges[0]) & (middles < edges[-1]))
        if len(covered):
            tops = np.clip(heights[np.searchsorted(edges, middles[covered], "right") - 1], 0, self.rows)
            eighths = np.where(tops > 0, np.maximum(np.round(tops * 8), 1), 0).astype(int)
            fill = np.clip(eighths - 8 * np.arange(self.rows)[::-1, None], 0, 8)
            self._block(int(covered[0]), 0, map("".join, _EIGHTHS[fill]), bars.role)
            self.filled[:, covered] = (fill > 4) & (bars.role == "bars")

    def cloud(self, cloud: Cloud) -> None:
        x, y = self.across(cloud.x), self.up(cloud.y)
        inside = (x >= 0) & (x < self.columns) & (y >= 0) & (y < self.rows)
        cells = y[inside].astype(int) * self.columns + x[inside].astype(int)
        counts = np.bincount(cells, minlength=self.rows * self.columns).reshape(self.rows, -1)[::-1]
        if counts.any():
            full = max(np.percentile(counts[counts > 0], 95), 4)
            shades = np.clip(
                np.where(counts > 0, np.maximum(np.round(4 * counts / full), 1), 0), 0, 4
            ).astype(int)
            self._block(0, 0, map("".join, np.array(list(" " + cloud.glyph))[shades]), cloud.role)

    def rule(self, rule: Rule) -> None:
        if rule.x is not None and 0 <= (x := float(self.across(rule.x))) <= self.columns:
            skipped = 0 if rule.start is None else int(np.clip(self.up(rule.start), 0, self.rows - 1))
            self._block(min(int(x), self.columns - 1), 0, rule.glyph * (self.rows - skipped), rule.role)
        if rule.y is not None and 0 <= (y := float(self.up(rule.y))) <= self.rows:
            skipped = 0 if rule.start is None else int(np.clip(self.across(rule.start), 0, self.columns - 1))
            # A dashed line gives a value, which a few rows are too coarse to show.
            glyph = "_╌╌¯"[int(min(y, self.rows - 0.01) % 1 * 4)] if rule.glyph == "╌" else rule.glyph
            self._block(
                skipped, max(self.rows - 1 - int(y), 0), [glyph * (self.columns - skipped)], rule.role
            )

    def note(self, note: Note) -> None:
        column = int(np.clip(np.nan_to_num(self.across(note.x)), 0, self.columns))
        column = min(max(column - len(note.text) * note.ends, 0), self.columns - len(note.text))
        if column >= 0 and -self.rows <= note.row < self.rows:
            self._block(column, note.row % self.rows, [note.text], note.role)

    def _block(self, column: int, row: int, lines: Iterable[str], role: str) -> None:
        """Text whose top left corner is at `column` and `row`, counted from the top."""
        marker = plotext.marker(plotext.colorize("\n".join(lines), _PIXELS[role]))
        plotext.figure.draw(plotext.figure.signal([column + 0.5], [self.rows - row - 0.5], marker=marker))


def _outline(x: Floats, y: Floats) -> NDArray[np.intp]:
    """The indices of the two ends, and of each column's lowest and highest point."""
    columns = np.floor(x)
    order = np.lexsort((y, columns))
    firsts = np.flatnonzero(np.diff(columns[order], prepend=-np.inf))
    low, high = order[firsts], order[np.append(firsts[1:], len(x)) - 1]
    flat = np.floor(y[low] * 4) == np.floor(y[high] * 4)
    return np.unique(np.concatenate([[0, len(x) - 1], low, high[~flat]]))
