"""Tables and charts on stdout, in the terminal's own colours."""

import shutil
import textwrap
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from rich.console import Console
from rich.text import Text

from tui_evo import wording
from tui_evo.charts.ranges import rounded
from tui_evo.charts.spec import Axis, Chart, Points
from tui_evo.charts.text import draw, legend
from tui_evo.settings.theme import load_theme
from tui_evo.terminal import output
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import Line, StyledText, width_of

CHART_HEIGHT = 18
_EXCUSE_HEIGHT = 4


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    cells = [[output.printable(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in (cells[0], ["─" * width for width in widths], *cells[1:]):
        output.result("  ".join(map(str.rjust, row, widths)).rstrip())
    output.result()


def show_chart(chart: Chart) -> None:
    """Print a chart with its whole legend, and under the chart say what it leaves out."""
    console = Console()
    look = Capabilities(ascii=output.is_ascii(), colour=bool(console.color_system) and not console.no_color)
    width = min(max(shutil.get_terminal_size().columns, 40), 110) - 1
    styles = load_theme("16-colour").styles
    with console.capture() as captured:
        for line in _lines_of(chart, width, look):
            console.print(Text.assemble(*((text, styles[role]) for text, role in line)), soft_wrap=True)
    print(captured.get())


def _lines_of(chart: Chart, width: int, look: Capabilities) -> list[Line]:
    drawing = draw(chart, width, _EXCUSE_HEIGHT if chart.excuse else CHART_HEIGHT, look)
    heading, *plot = drawing.lines
    entries = legend(chart, look)
    if all(entry in heading for entry in entries):
        lines = [heading, *plot]
    else:
        lines = [[(f" {chart.title}", "strong")], *_legend_lines(entries, width), *plot]

    remarks = list(chart.omissions)
    if drawing.hidden_marks:
        remarks.append(f"Other marks hide {wording.counted(drawing.hidden_marks, 'mark')} at this size.")
    doubtful_series = [layer for layer in chart.layers if isinstance(layer, Points) and layer.shape == "?"]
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
    """An axis with room around `values`. Unless told, it is logarithmic if they span a factor of 30."""
    known = np.asarray(values, float)
    known = known[np.isfinite(known)]
    low, high = float(known.min()), float(known.max())
    if log or (log is None and low > 0 and high >= 30 * low):
        return Axis(low / 1.3, high * 1.3, label, log=True)
    room = 0.06 * (high - low or abs(high) or 1)
    return Axis(*rounded(low - room if low < 0 else max(low - room, 0), high + room), label)
