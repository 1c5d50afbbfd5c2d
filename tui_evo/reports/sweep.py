"""A sweep's summary: a table, and N against the parameter that varied most."""

import itertools
from collections import defaultdict

from evo_core.experiments import Row
from evo_core.model import CHOICES, MODEL_NAMES
from tui_evo import wording
from tui_evo.charts.spec import Chart, Curve, Layer, Points
from tui_evo.reports.printing import axis_for, show_chart, show_table
from tui_evo.terminal import output

_MARKS = (("■", "series"), ("o", "mean"), ("×", "speciation"), ("+", "extinction"))
_MOST_ROWS = 200


def show_sweep(summary: list[Row]) -> None:
    kinds = {name: len({row[name] for row in summary}) for name in MODEL_NAMES}
    varied = [name for name in MODEL_NAMES if kinds[name] > 1]
    shown = list(dict.fromkeys(["K", "ds", "dg", *varied]))
    show_table(
        [*(wording.LABELS[name] for name in shown), "mean N", "s.d.", "theory", "N δg²/δs", "status"],
        (
            [
                *(wording.value(row[name]) for name in shown),
                wording.measured(row["n_mean"], row["n_se"]),
                wording.size(row["n_sd"]),
                wording.predicted(row["n_theory"], row["K"]),
                wording.size(row["n_dg2_ds"]),
                row["status"],
            ]
            for row in summary[:_MOST_ROWS]
        ),
    )
    if len(summary) > _MOST_ROWS:
        output.result(f"The other {len(summary) - _MOST_ROWS:,} points are in summary.csv.")
    numeric, measured = (
        [name for name in varied if name not in CHOICES],
        [row for row in summary if row["n_mean"]],
    )
    if numeric and measured:
        show_chart(_chart(measured, max(numeric, key=kinds.__getitem__), varied))


def _chart(rows: list[Row], across: str, varied: list[str]) -> Chart:
    groups = defaultdict(list)
    rows = [row | {"n_theory": None} if (row["n_theory"] or 0) < row["K"] else row for row in rows]
    for row in sorted(rows, key=lambda row: row[across]):
        groups[
            " ".join(f"{wording.LABELS[n]} {wording.value(row[n])}" for n in varied if n != across)
        ].append(row)
    lines: list[Layer] = []
    dots: list[Layer] = []
    for (name, group), (glyph, role) in zip(groups.items(), itertools.cycle(_MARKS)):
        x = [row[across] for row in group]
        lines.append(Curve(x, [row["n_theory"] for row in group], "theory", "theory"))
        dots.append(Points(x, [row["n_mean"] for row in group], role, name or "measured", glyph))
    sizes = [row[name] for row in rows for name in ("n_mean", "n_theory")]
    label = wording.LABELS[across]
    return Chart(
        f"Mean N against {label}",
        axis_for([row[across] for row in rows], label),
        axis_for(sizes, "N"),
        lines + dots[::-1],
    )
