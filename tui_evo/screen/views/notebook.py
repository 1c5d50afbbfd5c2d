"""View 4: a row for each setting tried, and N against a parameter."""

from evo_core import Parameters
from evo_core.model import MAIN_NAMES
from tui_evo import wording
from tui_evo.screen.views.parts.context import Page, ViewContext
from tui_evo.screen.views.parts.dependence import dependence
from tui_evo.session.notebook import Entry, entries, row_of, sorted_by, visits_of
from tui_evo.terminal.lines import Box, Line, StyledText, apart, shortened, width_of

_HEADINGS = ("K", "δs", "δg", "mean N", "theory", "paper", "steps", "visits", "state")
_SPARED = ("visits", "steps", "paper", "state", "theory")
"""The columns that a narrow screen does without, in turn."""
_CAPTIONS = (
    "Every setting tried, beside the theory and the paper. "
    "The charts show the rows that differ in one parameter.",
    "Every setting tried. The chart follows the parameter that you last turned.",
    "Each setting tried, with theory and paper.",
)


def paint(context: ViewContext) -> Page:
    own, box, turned = visits_of(context.frame.run), context.box, context.frame.turned
    rows, present = sorted_by(turned, entries(context.frame.visits, own)), own[-1]
    table, rest = box.top_and_rest(min(len(rows) + 2 + (box.height > 20), max(0.42 * box.height, 4)))
    boxes = {turned: rest}
    if rest.width >= 100 and rest.height >= 18:
        boxes[turned], right = rest.left_and_rest(0.56 * rest.width)
        others = [name for name in MAIN_NAMES if name != turned][-2:]
        boxes |= dict(zip(others, right.top_and_rest(right.height / 2), strict=True))
    charts = [(where, dependence(context, name, rows, present.model)) for name, where in boxes.items()]

    models = [row.model for row in rows]
    chosen = models.index(context.viewpoint.row if context.viewpoint.row in models else present.model)
    room = max(table.height - 2 - (box.height > 20), 1)
    first = min(max(chosen - room // 2, 0), max(len(rows) - room, 0))
    shown = rows[first : first + room]
    counted = f"{first + 1} to {first + len(shown)} of {len(rows)}" if len(shown) < len(rows) else ""
    title = apart([(" Settings tried", "strong")], [(counted, "muted")], table.width - 1)
    lines = _table(shown, table, present.model, context.viewpoint.row, turned)
    clicks = {table.y + 2 + index: row.model for index, row in enumerate(shown)}
    return Page(charts, _CAPTIONS, [(table, [title, *lines])], clicks)


def _variants(p: Parameters, turned: str) -> str:
    """The one that was last turned comes first, since it tells the rows apart and the rest may be cut off."""
    first = wording.change(turned, getattr(p, turned))
    return ", ".join(sorted(wording.variants(p), key=lambda words: words != first))


def _table(
    rows: list[Entry], box: Box, present: Parameters, chosen: Parameters | None, turned: str
) -> list[Line]:
    table = [{heading: (heading, "muted") for heading in _HEADINGS}, *(_cells(row, present) for row in rows)]
    notes = ["", *(_variants(row.model, turned) for row in rows)]
    widths = {heading: max(len(row[heading][0]) for row in table) for heading in _HEADINGS}
    room = box.width - 5 - min(max(map(len, notes)), box.width // 3)
    for heading in _SPARED:
        if sum(widths.values()) + 2 * len(widths) > room:
            del widths[heading]
    gap = min(max((room - sum(widths.values())) // len(widths), 1), 8)
    lines = []
    for model, cells, note in zip([None, *(row.model for row in rows)], table, notes, strict=True):
        line = [(cells[name][0].rjust(width + gap), cells[name][1]) for name, width in widths.items()]
        note = shortened(note, box.width - 5 - width_of(line))
        line = [(" ▶" if model == present else "  ", "key"), *line, (note and "  " + note, "warning")]
        lines.append([(text, "selected") for text, _ in line] if model and model == chosen else line)
    return lines


def _cells(entry: Entry, present: Parameters) -> dict[str, StyledText]:
    row, role = row_of(entry), "strong" if entry.model == present else "text"
    rough = "-" if entry.n_mean is None else f"~{wording.size(entry.n_mean)}"
    cells = [
        *((wording.value(row[name]), role) for name in MAIN_NAMES),
        (rough, "muted") if entry.n_se is None else (wording.measured(entry.n_mean, entry.n_se), "series"),
        (wording.predicted(row["n_theory"], row["K"]), "theory"),
        (f"{row['n_paper']:,} ({row['n_paper_sd']})" if row["n_paper"] else "-", "mean"),
        (wording.short(entry.steps), "text"),
        (str(entry.visits), "text"),
        (entry.status.removesuffix(" without bound"), "good" if entry.status == "steady" else "warning"),
    ]
    return dict(zip(_HEADINGS, cells, strict=True))
