"""View 4, the notebook: a row for each setting that was tried, and charts of N against a parameter."""

from evo_core import Parameters
from evo_core.model import MAIN_NAMES, Status, published_at
from tui_evo import wording
from tui_evo.charts.text import ruled_heading
from tui_evo.screen.views.parts.borders import panel_in
from tui_evo.screen.views.parts.context import Page, ViewContext
from tui_evo.screen.views.parts.dependence import dependence
from tui_evo.session.notebook import Entry, entries, sorted_by, visits_of
from tui_evo.terminal.lines import Box, Line, StyledText, shortened, width_of

_HEADINGS = ("K", "δs", "δg", "mean N", "theory", "paper (spread)", "steps", "visits", "status")
_DISPENSABLE = ("visits", "steps", "paper (spread)", "status", "theory")
"""The columns that a narrow screen does without, in the order in which they are dropped."""
_FOUND_BY_A_SCAN: dict[str, str] = {
    Status.STEADY: "scanned",
    Status.GROWING: "would grow",
    Status.COLLAPSING: "would collapse",
    Status.FIXED: "would not move",
}
"""The words for a scan's row, by the status that stands for the fate that the scan found."""
_MARGINS = 4
"""The columns of a row that its pointer and its margins take."""
_WIDEST_GAP = 8
_CAPTIONS = (
    "Each row is a setting that was tried, with its mean N beside the theory's and the paper's. "
    "A ~ marks a mean that has not settled yet.",
    "Each row is a setting tried. The chart follows the parameter you last changed.",
    "Each row is a setting that was tried.",
)


def paint(context: ViewContext) -> Page:
    box = context.box
    turned = context.frame.turned
    visits_of_this_run = visits_of(context.frame.run)
    present = visits_of_this_run[-1].model
    rows = sorted_by(turned, entries(context.frame.visits, visits_of_this_run))
    other_lines = 3 if box.height > 20 else 2  # The title, the headings, and a border or a blank line.
    table_box, rest = box.top_and_rest(min(len(rows) + other_lines, max(0.42 * box.height, 4)))
    charts = [
        (chart_box, dependence(context, name, rows, present, context.inside(chart_box).width))
        for name, chart_box in _chart_boxes(rest, turned).items()
    ]

    settings = [row.model for row in rows]
    chosen = settings.index(context.viewpoint.row if context.viewpoint.row in settings else present)
    room = max(table_box.height - other_lines, 1)
    first = min(max(chosen - room // 2, 0), max(len(rows) - room, 0))  # The chosen row is kept in the middle.
    shown = rows[first : first + room]
    which_rows: Line = []
    if len(shown) < len(rows):
        which_rows = [(f"rows {first + 1} to {first + len(shown)} of {len(rows)}", "muted")]
    inside, border = panel_in(table_box, page=box)
    title = ruled_heading([(" Settings tried", "strong")], which_rows, inside.width)
    lines = _table(context, shown, inside, present)
    first_row_y = table_box.y + 2
    return Page(
        charts,
        _CAPTIONS,
        texts=[(inside, [title, *lines]), *border],
        rows={first_row_y + index: row.model for index, row in enumerate(shown)},
    )


def _chart_boxes(box: Box, turned: str) -> dict[str, Box]:
    """A box for `turned`, the parameter that the user last changed. A large screen gets two more boxes."""
    if box.width < 100 or box.height < 18:
        return {turned: box}
    left, right = box.left_and_rest(0.56 * box.width)
    others = [name for name in MAIN_NAMES if name != turned][-2:]
    return {turned: left} | dict(zip(others, right.top_and_rest(right.height / 2), strict=True))


def _variants(p: Parameters, turned: str) -> str:
    """How a row's rules differ from the paper's, in words.

    `turned`, the parameter last changed, comes first: it tells the rows apart, and the rest may be cut off.
    """
    first = wording.change(turned, getattr(p, turned))
    return ", ".join(sorted(wording.variants(p), key=lambda words: words != first))


def _table(context: ViewContext, rows: list[Entry], box: Box, present: Parameters) -> list[Line]:
    """The headings and `rows`. The `present` setting has a pointer, and the chosen row is highlighted."""
    chosen = context.viewpoint.row
    turned = context.frame.turned
    headings = {heading: (heading, "muted") for heading in _HEADINGS}
    table = [headings, *(_cells(context, row, present) for row in rows)]
    notes = ["", *(_variants(row.model, turned) for row in rows)]
    settings = [None, *(row.model for row in rows)]
    widths = {heading: max(len(cells[heading][0]) for cells in table) for heading in _HEADINGS}
    notes_width = min(max(map(len, notes)), box.width // 3)
    room = box.width - _MARGINS - notes_width
    for heading in _DISPENSABLE:
        if sum(widths.values()) + 2 * len(widths) > room:
            del widths[heading]
    gap = min(max((room - sum(widths.values())) // len(widths), 1), _WIDEST_GAP)

    lines = []
    for setting, cells, note in zip(settings, table, notes, strict=True):
        line = [(cells[name][0].rjust(width + gap), cells[name][1]) for name, width in widths.items()]
        note = shortened(note, box.width - _MARGINS - width_of(line))
        pointer = " ▶" if setting == present else "  "
        line = [(pointer, "key"), *line, (f"  {note}" if note else "", "warning")]
        if setting and setting == chosen:
            line = [(text, "selected") for text, _ in line]
        lines.append(line)
    return lines


def _cells(context: ViewContext, entry: Entry, present: Parameters) -> dict[str, StyledText]:
    """The text and colour of each cell in a row, by its heading."""
    paper = published_at(entry.model)
    parameter_role = "strong" if entry.model == present else "text"
    if entry.n_se is not None:
        mean = (wording.with_error(entry.n_mean, entry.n_se), "series")
    else:
        mean = ("-" if entry.n_mean is None else f"~{wording.size(entry.n_mean)}", "muted")
    cells = [
        *((wording.value(getattr(entry.model, name)), parameter_role) for name in MAIN_NAMES),
        mean,
        (_predicted_size(context, entry, is_present=entry.model == present), "theory"),
        (f"{paper.n_nat:,} ({paper.n_sd})" if paper else "-", "mean"),
        (wording.short(entry.steps), "text"),
        (str(entry.visits), "text"),
        _status_cell(entry),
    ]
    return dict(zip(_HEADINGS, cells, strict=True))


def _predicted_size(context: ViewContext, entry: Entry, *, is_present: bool) -> str:
    """The theory's size for a row. Of several stable sizes, it is the one that the row's mean leads to."""
    theory = context.frame.theory if is_present else context.prediction_from(entry.model, entry.size)
    return "…" if theory is None else wording.predicted_size(theory.n_nat, entry.model.K)


def _status_cell(entry: Entry) -> StyledText:
    """What N did at a setting. No run stayed at a scan's setting, so its row says what the scan found."""
    role = "good" if entry.status == Status.STEADY else "warning"
    if entry.is_from_a_scan:
        return _FOUND_BY_A_SCAN.get(entry.status, "scan: unknown"), role
    return entry.status.removesuffix(" without bound"), role
