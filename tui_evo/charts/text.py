"""Drawing a whole chart as lines of styled text, for the app and for the commands that print.

From the top down, the lines are: a heading with the title and the legend; the y axis's label; the plot, with
the y axis in a *margin* on its left; the x axis; the labels of its ticks; and the x axis's label. Only a tall
chart has lines for the axes' labels. A very low chart has the labels of its ticks set into the x axis.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tui_evo.charts import map_text
from tui_evo.charts.plot import Plot, legend_sample
from tui_evo.charts.plotter import frame
from tui_evo.charts.scale import Scale, scale_for
from tui_evo.charts.spec import Axis, Branches, Chart, Layer, Stack, Tiles, UprightLine, Words
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import (
    Line,
    StyledText,
    at_both_ends,
    first_that_fits,
    shortened,
    side_by_side,
    width_of,
)

MARGIN = 6
"""The columns that the y axis takes, unless its labels need more."""
RULE_ROLE = "past"
"""The colour of the rules and borders that keep charts apart. It is the theme's faintest."""
_LEAST_COLUMNS = 12
_LEAST_ROWS = 2
"""A smaller plot has no room for two ticks on each axis, and is not drawn."""
_LINES_AROUND_PLOT = 2
"""Every chart has a heading and an x axis."""
_LEAST_HEIGHT_FOR_TICK_LINE = 9
"""A lower chart cannot spare a line for the labels of its x axis's ticks, so they are set into the axis."""
_LEAST_HEIGHT_FOR_LABELS = 12
"""A lower chart cannot spare lines for the labels of its axes."""
_LEGEND_GAP = 2
"""The columns between two entries of a legend."""
_HEADING_SPACING = 4
"""The columns of a heading that are neither title nor legend: before, between and after the two."""


class Drawing(NamedTuple):
    """A chart as it was drawn, with what is needed to tell the value under the mouse."""

    lines: list[Line]
    x: Scale | None = None
    """The scale of the x axis, or None if no plot was drawn."""
    margin: int = 0
    """The columns to the left of the plot."""
    hidden_marks: int = 0
    """How many marks cannot be seen, because the mark of another series has the same cell."""
    y: Scale | None = None
    """The scale of a map's y axis. The values of a map's scales are positions among its tiles."""

    def tile_at(self, column: int, row: int) -> tuple[int, int] | None:
        """The indexes into a map's x and y of the tile in this cell of `lines`, or None if it has none."""
        if self.x is None or self.y is None:
            return None
        across = column - self.margin
        up = self.y.cells - 1 - (row - map_text.LINES_OVER_TILES)
        if not (0 <= across < self.x.cells and 0 <= up < self.y.cells):
            return None
        return map_text.tile_in(across, self.x), map_text.tile_in(up, self.y)


def x_scale_for(axis: Axis, width: int) -> Scale:
    """The scale that an x axis gets in a chart of this width, if the y labels are short."""
    return scale_for(axis, max(width - MARGIN, _LEAST_COLUMNS), upright=False)


def plot_rows(height: int, labels: int) -> int:
    """The rows of the plot in a chart of `height` lines. `labels` counts the axis labels that need a line."""
    label_lines = labels if height >= _LEAST_HEIGHT_FOR_LABELS else 0
    tick_lines = 1 if height >= _LEAST_HEIGHT_FOR_TICK_LINE else 0
    return height - _LINES_AROUND_PLOT - tick_lines - label_lines


def lined_up(charts: Sequence[Chart], heights: Sequence[int]) -> list[Chart]:
    """Give `charts` one margin, so that at these `heights` and one width a column has the same x in each."""
    margins = []
    for chart, height in zip(charts, heights, strict=True):
        rows = plot_rows(height, labels=sum(_label_lines(chart, height)))
        margins.append(_margin_for(chart, scale_for(chart.y, max(rows, _LEAST_ROWS), upright=True)))
    return [replace(chart, least_margin=max(margins)) for chart in charts]


def _label_lines(chart: Chart, height: int) -> tuple[bool, bool]:
    """Whether the x label and the y label get a line. None is needed if the margin or the title has it."""
    is_tall = height >= _LEAST_HEIGHT_FOR_LABELS
    has_x_line = is_tall and len(chart.x.label) >= MARGIN - 1
    has_y_line = is_tall and chart.y.label.lower() not in chart.title.lower()
    return has_x_line, has_y_line


def _margin_for(chart: Chart, y: Scale) -> int:
    return max(MARGIN, chart.least_margin, *(len(label) + 1 for _, label in y.ticks))


def draw(chart: Chart, width: int, height: int, look: Capabilities, *, ruled: bool = False) -> Drawing:
    """Draw `chart` in exactly `height` lines. If there is no room for a plot, only the title is drawn.

    A `ruled` heading has a rule from the title to the legend, which parts the chart from one above it.
    """
    bare_heading = ruled_heading(title_line(chart), [], width) if ruled else title_line(chart)
    if chart.why_empty:
        excuse = textwrap.wrap(chart.why_empty, max(width - 1, 1))
        lines = [bare_heading, [], *([(f" {row}", "muted")] for row in excuse)]
        return Drawing(_cut_or_padded(lines, height))
    if chart.tiles:
        columns, rows = map_text.plot_size(width, height)
        if rows < _LEAST_ROWS or columns < _LEAST_COLUMNS:
            return Drawing(_cut_or_padded([bare_heading], height))
        return _draw_map(chart, chart.tiles, width, height, look, ruled=ruled)

    has_x_label_line, has_y_label_line = _label_lines(chart, height)
    rows = plot_rows(height, labels=has_x_label_line + has_y_label_line)
    y = scale_for(chart.y, max(rows, _LEAST_ROWS), upright=True)

    tree = next((layer for layer in chart.layers if isinstance(layer, Branches)), None)
    if tree:  # A tree has labels at its tips, in place of a y axis.
        y = replace(y, ticks=())
        margin = 1
        tip_labels = [f" {label}" for label in tree.labels]
    else:
        margin = _margin_for(chart, y)
        tip_labels = []
    columns = width - margin - max(map(len, tip_labels), default=0)
    if rows < _LEAST_ROWS or columns < _LEAST_COLUMNS:
        return Drawing(_cut_or_padded([bare_heading], height))

    x = scale_for(chart.x, columns, upright=False)
    plot = _plot_of(chart, x, y, look)
    *empty_rows, x_axis, tick_labels = frame(x, y, margin)

    lines = [_heading(chart, width, look, ruled=ruled)]
    if has_y_label_line:
        lines.append([(shortened(f" ↑ {chart.y.label}", width), "muted")])
    if tree:
        lines += _with_tip_labels(plot.lines(), tip_labels)
        x_axis = x_axis.replace("└", " ")
    else:
        for empty_row, line in zip(empty_rows, plot.lines(), strict=True):
            lines.append([(empty_row[:margin], "muted"), *line])
    cursor_column = _cursor_column(chart.cursor, x, margin)
    name = "" if has_x_label_line else chart.x.short_label or chart.x.label
    if height >= _LEAST_HEIGHT_FOR_TICK_LINE:
        lines.append(_x_axis_line(x_axis, cursor_column))
        lines.append([(_with_name_in_margin(tick_labels, name, margin), "muted")])
    else:
        x_axis = _with_labels_set_in(x_axis, x, margin, cursor_column)
        lines.append(_x_axis_line(_with_name_in_margin(x_axis, name, margin), cursor_column))
    if has_x_label_line:
        lines.append([(" " * margin + shortened(chart.x.label, columns).center(columns), "muted")])
    return Drawing(lines, x, margin, plot.hidden_marks)


def _draw_map(
    chart: Chart, tiles: Tiles, width: int, height: int, look: Capabilities, *, ruled: bool
) -> Drawing:
    x, y, margin = map_text.scales_for(chart, tiles, width, height)
    lines = [_heading(chart, width, look, ruled=ruled), *map_text.map_lines(chart, tiles, x, y, margin, look)]
    return Drawing(lines, x, margin, y=y)


def title_line(chart: Chart) -> Line:
    """The chart's title, without its legend."""
    return [(f" {chart.title}", "strong")]


def legend(chart: Chart, look: Capabilities) -> list[StyledText]:
    """An entry for each labelled layer, from the front to the back: a sample of its mark, and its label."""
    return map_text.mark_entries(chart.tiles) if chart.tiles else _legend_of(chart.layers, look)


def _legend_of(layers: Sequence[Layer], look: Capabilities) -> list[StyledText]:
    entries = [
        (f"{legend_sample(layer, look)} {layer.label}", _readable(layer.role))
        for layer in reversed(layers)
        if not isinstance(layer, Words | Stack | Branches) and layer.label
    ]
    return list(dict.fromkeys(entries))  # Layers that look alike share an entry.


def _readable(role: str) -> str:
    """The role for words about a layer. The faintest colour will do for a line, but not for words."""
    return "muted" if role == "past" else role


def fitting_title(titles: Sequence[str], layers: Sequence[Layer], width: int, last_resort: str = "") -> str:
    """The first of `titles` that leaves room for the whole legend of `layers`, or else the last title.

    If that title is too long even without a legend, `last_resort` takes its place.
    """
    entries = _legend_of(layers, Capabilities())
    legend_width = width_of(entries) + _LEGEND_GAP * (len(entries) - 1) if entries else 0
    title = first_that_fits(titles, width - legend_width - _HEADING_SPACING)
    return first_that_fits([title, last_resort or title], width - 1)


def ruled_heading(left: Line, right: Line, width: int) -> Line:
    """Put `left` and `right` at the two ends of `width` cells, with a faint rule between them."""
    gap: StyledText = (" ", "text")
    right_end = [gap, *right, gap] if right else []
    room = width - width_of(left) - width_of(right_end)
    if room < 1:
        return left
    return [*left, gap, ("─" * (room - 1), RULE_ROLE), *right_end]


def _heading(chart: Chart, width: int, look: Capabilities, *, ruled: bool) -> Line:
    """The title, and as many entries of the legend as fit beside it."""
    title = title_line(chart)
    entries = ([entry] for entry in legend(chart, look))
    room = width - len(chart.title) - _HEADING_SPACING
    shown = side_by_side(entries, room, gap=_LEGEND_GAP)
    return ruled_heading(title, shown, width) if ruled else at_both_ends(title, shown, width)


def _plot_of(chart: Chart, x: Scale, y: Scale, look: Capabilities) -> Plot:
    """Draw the cursor at the back, and then the layers. Words come last, since they look for empty cells."""
    plot = Plot(x, y, look)
    if chart.cursor is not None:
        plot.add(UprightLine(chart.cursor, "accent", glyph="│"))
    for layer in sorted(chart.layers, key=lambda layer: isinstance(layer, Words)):
        plot.add(layer)
    return plot


def _with_tip_labels(rows: list[Line], tip_labels: Sequence[str]) -> list[Line]:
    """The rows of a tree, each with a blank margin before it and with its label, if any, after it."""
    labels = [*tip_labels, *[""] * len(rows)]
    return [[(" ", "muted"), *row, (label, "text")] for row, label in zip(rows, labels, strict=False)]


def _cursor_column(cursor: float | None, x: Scale, margin: int) -> int | None:
    """The column of the chart in which the cursor stands, or None if the cursor is not on the axis."""
    if cursor is None:
        return None
    place = float(x.place(cursor))
    return margin + int(place) if 0 <= place < x.cells else None


def _x_axis_line(x_axis: str, cursor_column: int | None) -> Line:
    """The x axis, with a mark for the cursor, since bars can hide the cursor's line."""
    if cursor_column is None:
        return [(x_axis, "muted")]
    return [(x_axis[:cursor_column], "muted"), ("▲", "accent"), (x_axis[cursor_column + 1 :], "muted")]


def _with_labels_set_in(x_axis: str, x: Scale, margin: int, cursor_column: int | None) -> str:
    """The x axis with each label centred on its tick, unless the cursor's mark would hide a part of it."""
    letters = list(x_axis)
    for cell, label in x.ticks:
        start = margin + cell - len(label) // 2
        stop = start + len(label)
        if cursor_column not in range(start, stop):
            letters[start:stop] = label
            for beside in (start - 1, stop):
                if margin <= beside < len(letters):
                    letters[beside] = " "
    return "".join(letters)


def _with_name_in_margin(row: str, axis_name: str, margin: int) -> str:
    """The row that has the x axis's numbers, with the axis's name in the margin if it is short enough."""
    room = margin - 2  # The y axis and a gap take the rest of the margin.
    return axis_name.rjust(room) + row[room:] if len(axis_name) <= room else row


def _cut_or_padded(lines: list[Line], height: int) -> list[Line]:
    blank_lines: list[Line] = [[]] * height
    return (lines + blank_lines)[:height]
