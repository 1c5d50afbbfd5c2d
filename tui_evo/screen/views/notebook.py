"""View 4: a row for each setting tried in this run."""

from evo_core.live import settings_table
from tui_evo import wording
from tui_evo.screen.views.scene import Scene
from tui_evo.terminal.lines import Line, Run

_HEADINGS = ("K", "δs", "δg", "steps", "mean N", "state", "theory", "paper")
_SPARED = ("steps", "state", "paper")
"""The columns that a narrow screen does without, in turn."""


def paint(scene: Scene) -> list[Line]:
    everything = scene.frame.run.settings
    settings = everything[-max(scene.height - 3, 1) :]
    table: list[dict[str, Run]] = [{heading: (heading, "muted") for heading in _HEADINGS}]
    for setting, row in zip(
        settings, settings_table(settings, scene.frame.run.statuses[-len(settings) :]), strict=True
    ):
        role = "strong" if setting is everything[-1] else "text"
        cells = [
            *((wording.value(row[name]), role) for name in ("K", "ds", "dg")),
            (wording.short(row["t_end"] - row["t_start"]), "text"),
            (_mean(row["n_mean"], row["n_se"], row["settled"]), "mean" if row["settled"] else "muted"),
            (row["status"], "good" if row["status"] == "steady" else "warning"),
            (wording.predicted(row["n_theory"], row["K"]), "theory"),
            (f"{row['n_paper']:,} ({row['n_paper_sd']})" if row["n_paper"] else "-", "text"),
        ]
        table.append(dict(zip(_HEADINGS, cells, strict=True)))
    widths = {heading: max(len(row[heading][0]) for row in table) for heading in _HEADINGS}
    for heading in _SPARED:
        if sum(widths.values()) + 2 * len(widths) > scene.width:
            del widths[heading]
    notes = ["", *(", ".join(wording.variants(setting.parameters)) for setting in settings)]
    gap = min(max((scene.width - sum(widths.values()) - max(map(len, notes)) - 2) // len(widths), 2), 5)
    lines: list[Line] = [
        [
            *((row[name][0].rjust(width + gap), row[name][1]) for name, width in widths.items()),
            ("  " + note, "warning"),
        ]
        for row, note in zip(table, notes, strict=True)
    ]
    hidden = len(everything) - len(settings)
    title: Line = [
        (" Settings tried", "strong"),
        (f"  ({hidden} earlier: see settings.csv)" if hidden else "", "muted"),
    ]
    if len(everything) == 1:
        lines += [[], [("  Change a parameter to start a new row.", "muted")]]
    return [title, *lines]


def _mean(mean: float | None, error: float | None, settled: bool) -> str:
    return wording.measured(mean, error) if settled or mean is None else f"~{wording.size(mean)}"
