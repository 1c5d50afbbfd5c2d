"""Printing tables and charts on stdout, in the terminal's own colours, and choosing those charts' axes."""

import shutil
import textwrap
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from rich.console import Console
from rich.text import Text

from tui_evo import wording
from tui_evo.charts.map_text import LINES_AROUND_TILES
from tui_evo.charts.ranges import rounded_range, span_of
from tui_evo.charts.spec import DOUBTFUL_SHAPE, Axis, Chart, Points
from tui_evo.charts.text import draw, legend, lined_up, title_line
from tui_evo.settings.theme import load_theme
from tui_evo.terminal import output
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import Line, StyledText, width_of
from tui_evo.terminal.size_colours import size_styles

CHART_HEIGHT = 18
_LOW_CHART_HEIGHT = 8
"""The lines of a chart that stands under another, on the same x axis."""
_EMPTY_CHART_HEIGHT = 4
"""A chart with nothing to draw has a title, a blank line, and two lines that say why."""
_MOST_ROWS_OF_A_MAP = 40
_NARROWEST_CHART = 40
_WIDEST_CHART = 110
"""A printed chart is as wide as the terminal, within these limits."""

ABOUT_SMALL_BARS = "Bars are ± 2 standard errors, and may be smaller than their marks."
HEADROOM = 1.05
"""A y axis that starts at 0 ends at this many times the highest value, to keep that clear of the top."""
_RATIO_FOR_LOG_AXIS = 30
"""Values that span this factor are put on a log axis."""
_LOG_AXIS_ROOM = 1.3
"""A log axis reaches past its values by this factor."""
_LINEAR_AXIS_ROOM = 0.06
"""A linear axis reaches past its values by this share of their span."""


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table with its columns aligned on the right, and then a blank line."""
    cells = [[output.printable(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    underlines = ["─" * width for width in widths]
    for row in (cells[0], underlines, *cells[1:]):
        output.print_result("  ".join(map(str.rjust, row, widths)).rstrip())
    output.print_result()


def show_chart(chart: Chart) -> None:
    """Print a chart with its whole legend, and under the chart say what it leaves out."""
    console = Console()
    has_colour = bool(console.color_system) and not console.no_color
    look = Capabilities(ascii=output.is_ascii(), colour=has_colour)
    # The last column stays empty, since some terminals wrap a line that fills it.
    width = min(max(shutil.get_terminal_size().columns, _NARROWEST_CHART), _WIDEST_CHART) - 1
    has_few_colours = console.color_system not in ("256", "truecolor")
    styles = load_theme("16-colour").styles | size_styles(few_colours=has_few_colours)
    heights = [_height_of(chart), *[_LOW_CHART_HEIGHT] * len(chart.under)]
    charts = lined_up([chart, *chart.under], heights) if chart.under else [chart]
    lines = [line for each in zip(charts, heights, strict=True) for line in _lines_of(*each, width, look)]
    with console.capture() as captured:
        for line in lines:
            console.print(Text.assemble(*((text, styles[role]) for text, role in line)), soft_wrap=True)
    print(captured.get())


def _height_of(chart: Chart) -> int:
    """The lines of a printed chart. A map gives the same number of rows to each of its values."""
    if chart.why_empty:
        return _EMPTY_CHART_HEIGHT
    if not chart.tiles:
        return CHART_HEIGHT
    values = len(chart.tiles.y)
    rows_per_value = max((CHART_HEIGHT - LINES_AROUND_TILES) // values, 1)
    return LINES_AROUND_TILES + min(rows_per_value * values, _MOST_ROWS_OF_A_MAP)


def _lines_of(chart: Chart, height: int, width: int, look: Capabilities) -> list[Line]:
    """The chart, with its legend under the title if it does not fit beside it, and then any remarks."""
    drawing = draw(chart, width, height, look)
    heading, *plot = drawing.lines
    entries = legend(chart, look)
    if all(entry in heading for entry in entries):
        lines = [heading, *plot]
    else:
        lines = [title_line(chart), *_legend_lines(entries, width), *plot]

    remarks = list(chart.omissions)
    if drawing.hidden_marks:
        remarks.append(f"Other marks hide {wording.counted(drawing.hidden_marks, 'mark')} at this size.")
    if chart.tiles and drawing.x and drawing.y:
        for values, scale, axis in ((chart.tiles.x, drawing.x, chart.x), (chart.tiles.y, drawing.y, chart.y)):
            if scale.cells < len(values):
                remarks.append(f"Only {scale.cells} of the {len(values):,} values of {axis.short_label} fit.")
    doubtful_series = [
        layer for layer in chart.layers if isinstance(layer, Points) and layer.shape == DOUBTFUL_SHAPE
    ]
    if len(doubtful_series) > 1 and not look.colour:
        remarks.append("Without colour, a ? does not show its series. The table does.")
    for remark in remarks:
        lines += [[(f" {row}", "muted")] for row in textwrap.wrap(output.printable(remark), width - 1)]
    return lines


def _legend_lines(entries: list[StyledText], width: int) -> list[Line]:
    """A legend that is too long to stand beside the title, on as many lines as it needs."""
    lines: list[Line] = []
    for entry in entries:
        spaced: Line = [("  ", "text"), entry]
        if lines and width_of(lines[-1] + spaced) <= width:
            lines[-1] += spaced
        else:
            lines.append(spaced)
    return lines


def axis_for(values: ArrayLike, label: str, *, log: bool | None = None) -> Axis:
    """An axis with room around `values`. If `log` is None, it is a log axis if they span a wide range."""
    numbers = np.asarray(values, float)
    known = numbers[np.isfinite(numbers)]
    low, high = float(known.min()), float(known.max())
    if log is None:
        log = low > 0 and high >= _RATIO_FOR_LOG_AXIS * low
    if log:
        return Axis(low / _LOG_AXIS_ROOM, high * _LOG_AXIS_ROOM, label, log=True)
    room = _LINEAR_AXIS_ROOM * span_of(low, high)
    bottom = low - room if low < 0 else max(low - room, 0)  # Only negative values take the axis under 0.
    return Axis(*rounded_range(bottom, high + room), label)
