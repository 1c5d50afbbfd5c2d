"""Drawing a whole chart as lines of styled text, for the app and for the commands that print.

From the top down, the lines are: a heading with the title and the legend; the y axis's label; the plot, with
the y axis in a *margin* on its left; the x axis; the labels of its ticks; and the x axis's label. Only a tall
chart has lines for the axes' labels.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tui_evo.charts.plot import Plot, legend_sample
from tui_evo.charts.plotter import frame
from tui_evo.charts.scale import Scale, scale_for
from tui_evo.charts.spec import Axis, Branches, Chart, Note, Stack, UprightLine
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import Line, StyledText, at_both_ends, shortened, side_by_side, width_of

MARGIN = 6
"""The columns that the y axis takes, unless its labels need more."""
_LEAST_COLUMNS = 12
_LEAST_ROWS = 2
"""A smaller plot has no room for two ticks on each axis, and is not drawn."""
_LINES_AROUND_PLOT = 3
"""Every chart has a heading, an x axis, and the labels of that axis's ticks."""
_LEAST_HEIGHT_FOR_LABELS = 12
"""A lower chart cannot spare lines for the labels of its axes."""
_LEGEND_GAP = 2
"""The columns before each entry of a legend."""


class Drawing(NamedTuple):
    """A chart as it was drawn, with what is needed to tell the value under the mouse."""

    lines: list[Line]
    x: Scale | None = None
    """The scale of the x axis, or None if no plot was drawn."""
    margin: int = 0
    """The columns to the left of the plot."""
    hidden_marks: int = 0
    """How many marks cannot be seen, because the mark of another series has the same cell."""


def x_scale_for(axis: Axis, width: int) -> Scale:
    """The scale that an x axis gets in a chart of this width, if the y labels are short."""
    return scale_for(axis, max(width - MARGIN, _LEAST_COLUMNS), upright=False)


def plot_rows(height: int, labels: int) -> int:
    """The rows of the plot in a chart of `height` lines. `labels` counts the axis labels that need a line."""
    label_lines = labels if height >= _LEAST_HEIGHT_FOR_LABELS else 0
    return height - _LINES_AROUND_PLOT - label_lines


def draw(chart: Chart, width: int, height: int, look: Capabilities) -> Drawing:
    """Draw `chart` in exactly `height` lines. If there is no room for a plot, only the title is drawn."""
    if chart.why_empty:
        excuse = textwrap.wrap(chart.why_empty, max(width - 1, 1))
        lines = [title_line(chart), [], *([(f" {row}", "muted")] for row in excuse)]
        return Drawing(_cut_or_padded(lines, height))

    # A label needs no line if the title already says it, or if it fits in the margin.
    is_tall = height >= _LEAST_HEIGHT_FOR_LABELS
    has_y_label_line = is_tall and chart.y.label.lower() not in chart.title.lower()
    has_x_label_line = is_tall and len(chart.x.label) >= MARGIN - 1
    rows = plot_rows(height, labels=has_x_label_line + has_y_label_line)
    y = scale_for(chart.y, max(rows, _LEAST_ROWS), upright=True)

    tree = next((layer for layer in chart.layers if isinstance(layer, Branches)), None)
    if tree:  # A tree has labels at its tips, in place of a y axis.
        y = replace(y, ticks=())
        margin = 1
        tip_labels = [f" {label}" for label in tree.labels]
    else:
        margin = max(MARGIN, *(len(label) + 1 for _, label in y.ticks))
        tip_labels = []
    columns = width - margin - max(map(len, tip_labels), default=0)
    if rows < _LEAST_ROWS or columns < _LEAST_COLUMNS:
        return Drawing(_cut_or_padded([title_line(chart)], height))

    x = scale_for(chart.x, columns, upright=False)
    plot = _plot_of(chart, x, y, look)
    *empty_rows, x_axis, tick_labels = frame(x, y, margin)

    lines = [_heading(chart, width, look)]
    if has_y_label_line:
        lines.append([(shortened(f" ↑ {chart.y.label}", width), "muted")])
    if tree:
        lines += _with_tip_labels(plot.lines(), tip_labels)
        x_axis = x_axis.replace("└", " ")
    else:
        for empty_row, line in zip(empty_rows, plot.lines(), strict=True):
            lines.append([(empty_row[:margin], "muted"), *line])
    lines.append(_x_axis_line(x_axis, chart.cursor, x, margin))
    lines.append(_tick_labels_line(tick_labels, chart.x.label, margin))
    if has_x_label_line:
        lines.append([(" " * margin + chart.x.label.center(columns), "muted")])
    return Drawing(lines, x, margin, plot.hidden_marks)


def title_line(chart: Chart) -> Line:
    """The chart's title, without its legend."""
    return [(f" {chart.title}", "strong")]


def legend(chart: Chart, look: Capabilities) -> list[StyledText]:
    """An entry for each labelled layer, from the front to the back: a sample of its mark, and its label."""
    entries = [
        (f"{legend_sample(layer, look)} {layer.label}", layer.role)
        for layer in reversed(chart.layers)
        if not isinstance(layer, Note | Stack | Branches) and layer.label
    ]
    return list(dict.fromkeys(entries))  # Layers that look alike share an entry.


def _heading(chart: Chart, width: int, look: Capabilities) -> Line:
    """The title, and as many entries of the legend as fit beside it."""
    title = title_line(chart)
    entries = ([entry] for entry in legend(chart, look))
    room = width - width_of(title) - _LEGEND_GAP
    return at_both_ends(title, side_by_side(entries, room, gap=_LEGEND_GAP), width)


def _plot_of(chart: Chart, x: Scale, y: Scale, look: Capabilities) -> Plot:
    """Draw the cursor at the back, and then the layers. Notes come last, since they look for empty cells."""
    plot = Plot(x, y, look)
    if chart.cursor is not None:
        plot.add(UprightLine(chart.cursor, "accent", glyph="│"))
    for layer in sorted(chart.layers, key=lambda layer: isinstance(layer, Note)):
        plot.add(layer)
    return plot


def _with_tip_labels(rows: list[Line], tip_labels: Sequence[str]) -> list[Line]:
    """The rows of a tree, each with a blank margin before it and with its label, if any, after it."""
    labels = [*tip_labels, *[""] * len(rows)]
    return [[(" ", "muted"), *row, (label, "text")] for row, label in zip(rows, labels, strict=False)]


def _x_axis_line(x_axis: str, cursor: float | None, x: Scale, margin: int) -> Line:
    """The x axis, with a mark for the cursor, since bars can hide the cursor's line."""
    if cursor is not None:
        place = float(x.place(cursor))
        if 0 <= place < x.cells:
            column = margin + int(place)
            return [(x_axis[:column], "muted"), ("▲", "accent"), (x_axis[column + 1 :], "muted")]
    return [(x_axis, "muted")]


def _tick_labels_line(tick_labels: str, axis_label: str, margin: int) -> Line:
    """The labels of the x axis's ticks, with the axis's own label in the margin if it is short enough."""
    room = margin - 2  # The y axis and a gap take the rest of the margin.
    if len(axis_label) <= room:
        tick_labels = axis_label.rjust(room) + tick_labels[room:]
    return [(tick_labels, "muted")]


def _cut_or_padded(lines: list[Line], height: int) -> list[Line]:
    blank_lines: list[Line] = [[]] * height
    return (lines + blank_lines)[:height]
