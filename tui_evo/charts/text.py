"""A chart as styled lines: its title and legend, the plot, and its axes."""

import textwrap
from dataclasses import replace
from typing import NamedTuple

from tui_evo.charts.plot import Plot, sample
from tui_evo.charts.plotter import frame
from tui_evo.charts.scale import Scale, scale_for
from tui_evo.charts.spec import Axis, Branches, Chart, Note, Rule, Stack
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import Line, StyledText, apart, joined, shortened, width_of

MARGIN = 6
"""The columns that the y axis takes, unless its labels need more."""
_LEAST_COLUMNS, _LABELLED_HEIGHT = 12, 12


class Drawing(NamedTuple):
    lines: list[Line]
    x: Scale | None = None
    """None if there was no room for a plot."""
    margin: int = 0
    hidden_marks: int = 0
    """How many marks cannot be seen, because the mark of another series has the same cell."""


def across(axis: Axis, width: int) -> Scale:
    """The scale that an x axis gets in a chart of this width, if the y labels are short."""
    return scale_for(axis, max(width - MARGIN, _LEAST_COLUMNS), upright=False)


def plot_rows(height: int, labels: int) -> int:
    """Those that a chart of this height has to draw in, if so many of its axes have a label of their own."""
    return height - 3 - (labels if height >= _LABELLED_HEIGHT else 0)


def draw(chart: Chart, width: int, height: int, look: Capabilities) -> Drawing:
    """Exactly `height` lines."""
    if chart.excuse:
        words: list[Line] = [[(f" {row}", "muted")] for row in textwrap.wrap(chart.excuse, max(width - 1, 1))]
        return Drawing([[(" " + chart.title, "strong")], [], *words, *[[]] * height][:height])
    tree = next((layer for layer in chart.layers if isinstance(layer, Branches)), None)
    is_tall = height >= _LABELLED_HEIGHT
    has_y_line = is_tall and chart.y.label.lower() not in chart.title.lower()
    has_x_line = is_tall and len(chart.x.label) >= MARGIN - 1
    rows = plot_rows(height, has_x_line + has_y_line)
    y = scale_for(chart.y, max(rows, 2), upright=True)
    margin, tips = max(MARGIN, *(len(label) + 1 for _, label in y.ticks)), list[str]()
    if tree:
        y, margin, tips = replace(y, ticks=()), 1, [f" {label}" for label in tree.labels]
    columns = width - margin - max(map(len, tips), default=0)
    if rows < 2 or columns < _LEAST_COLUMNS:
        return Drawing(([[(" " + chart.title, "strong")]] + [[]] * height)[:height])
    x = scale_for(chart.x, columns, upright=False)
    plot = Plot(x, y, look)
    cursor = [] if chart.cursor is None else [Rule(chart.cursor, "accent", "│")]
    for layer in sorted([*cursor, *chart.layers], key=lambda layer: isinstance(layer, Note)):
        plot.add(layer)
    *edges, axis, labels = frame(x, y, margin)
    if len(chart.x.label) < margin - 1:
        labels = chart.x.label.rjust(margin - 2) + labels[margin - 2 :]
    body = [[(edge[:margin], "muted"), *line] for edge, line in zip(edges, plot.lines(), strict=True)]
    if tree:
        axis = axis.replace("└", " ")
        body = [
            [(" ", "muted"), *line[1:], (tip, "text")]
            for line, tip in zip(body, tips + [""] * rows, strict=False)
        ]
    above: list[Line] = [[(shortened(f" ↑ {chart.y.label}", width), "muted")]] if has_y_line else []
    below: list[Line] = [[(" " * margin + chart.x.label.center(columns), "muted")]] if has_x_line else []
    lines = [*above, *body, _axis_line(axis, chart, x, margin), [(labels, "muted")], *below]
    return Drawing([_heading(chart, width, look), *lines], x, margin, plot.hidden_marks)


def _axis_line(axis: str, chart: Chart, x: Scale, margin: int) -> Line:
    """The cursor has a mark here too, since bars can hide its line."""
    if chart.cursor is None or not 0 <= (place := float(x.place(chart.cursor))) < x.cells:
        return [(axis, "muted")]
    at = margin + int(place)
    return [(axis[:at], "muted"), ("▲", "accent"), (axis[at + 1 :], "muted")]


def legend(chart: Chart, look: Capabilities) -> list[StyledText]:
    """An entry for each labelled layer, from the front to the back: a sample of its mark, and its label."""
    labelled = [
        layer
        for layer in reversed(chart.layers)
        if not isinstance(layer, Note | Stack | Branches) and layer.label
    ]
    return list(dict.fromkeys((f"{sample(layer, look)} {layer.label}", layer.role) for layer in labelled))


def _heading(chart: Chart, width: int, look: Capabilities) -> Line:
    """The title, and as many entries of the legend as fit beside it."""
    title: Line = [(" " + chart.title, "strong")]
    entries = ([entry] for entry in legend(chart, look))
    return apart(title, joined(entries, width - width_of(title) - 2, gap=2), width)
