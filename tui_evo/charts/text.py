"""A chart as styled lines: its title and legend, the plot, and its axes."""

from dataclasses import replace
from typing import NamedTuple

from tui_evo.charts.plot import Plot, sample
from tui_evo.charts.plotter import frame
from tui_evo.charts.scale import Scale, scale_for
from tui_evo.charts.spec import Axis, Branches, Chart, Note, Rule, Stack
from tui_evo.terminal.glyphs import Look
from tui_evo.terminal.lines import Line, apart, joined, width_of

MARGIN = 6
"""The columns that the y axis takes, unless its labels need more."""
_LEAST_COLUMNS = 12


class Drawing(NamedTuple):
    lines: list[Line]
    x: Scale | None = None
    """None if there was no room for a plot."""
    margin: int = 0


def across(axis: Axis, width: int) -> Scale:
    """The scale that an x axis gets in a chart of this width, if the y labels are short."""
    return scale_for(axis, max(width - MARGIN, _LEAST_COLUMNS), upright=False)


def draw(chart: Chart, width: int, height: int, look: Look) -> Drawing:
    """Exactly `height` lines."""
    y = scale_for(chart.y, max(height - 3, 2), upright=True)
    if chart.row_labels:
        y = replace(y, ticks=tuple(zip(range(y.cells)[::-1], chart.row_labels, strict=False)))
    margin = max(MARGIN, *(len(label) + 1 for _, label in y.ticks))
    if height - 3 < 2 or width - margin < _LEAST_COLUMNS:
        return Drawing(([[(" " + chart.title, "strong")]] + [[]] * height)[:height])
    x = scale_for(chart.x, width - margin, upright=False)
    plot = Plot(x, y, look)
    cursor = [] if chart.cursor is None else [Rule(chart.cursor, "accent", "│")]
    for layer in sorted([*cursor, *chart.layers], key=lambda layer: isinstance(layer, Note)):
        plot.add(layer)
    *rows, axis, labels = frame(x, y, margin)
    if len(chart.x.label) < margin - 1:
        labels = chart.x.label.rjust(margin - 2) + labels[margin - 2 :]
    body = [[(row[:margin], "muted"), *line] for row, line in zip(rows, plot.lines(), strict=True)]
    return Drawing(
        [_heading(chart, width, look), *body, _axis_line(axis, chart, x, margin), [(labels, "muted")]],
        x,
        margin,
    )


def _axis_line(axis: str, chart: Chart, x: Scale, margin: int) -> Line:
    """The cursor has a mark here too, since bars can hide its line."""
    if chart.cursor is None or not 0 <= (place := float(x.place(chart.cursor))) < x.cells:
        return [(axis, "muted")]
    at = margin + int(place)
    return [(axis[:at], "muted"), ("▲", "accent"), (axis[at + 1 :], "muted")]


def _heading(chart: Chart, width: int, look: Look) -> Line:
    title: Line = [(" " + chart.title, "strong")]
    marks = [
        layer
        for layer in reversed(chart.layers)
        if not isinstance(layer, Note | Stack | Branches) and layer.label
    ]
    entries = dict.fromkeys((f"{sample(mark, look)} {mark.label}", mark.role) for mark in marks)
    return apart(title, joined(([entry] for entry in entries), width - width_of(title) - 2, 2), width)
