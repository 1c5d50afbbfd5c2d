"""A sweep's summary: a table, N against the parameter that varied most, and N(t) if it was sampled.

A *series* is the set of points that differ only in the parameter along the x axis. No two series of a chart
have the same mark, so many series take several charts. Whatever is still left out is said in words.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from evo_core import Parameters
from evo_core.experiments import ENSEMBLES, SUMMARY, Row, SweepFolder
from evo_core.model import MAIN_NAMES, MODEL_NAMES, NUMERIC_NAMES, Plan, model_values
from evo_core.model.theory import natural_size
from tui_evo import wording
from tui_evo.charts.spec import Axis, Chart, Curve, Layer, Points, empty_chart
from tui_evo.reports.ensembles import ROLES, ensemble_chart
from tui_evo.reports.printing import axis_for, show_chart, show_table
from tui_evo.terminal import output

Item = TypeVar("Item")

_MARKS = (
    ("■", "series"),
    ("o", "mean"),
    ("×", "speciation"),
    ("+", "extinction"),
    ("v", "text"),
    ("=", "theory"),
)
"""The shape and the colour of each series in a chart."""
_MOST_ROWS = 200
_MOST_CHARTS = 3
"""Of each kind. More charts would push the table far off the screen."""
_MOST_POINTS_NAMED = 20
"""If more points than this have no size, they are counted but not named."""


def show_sweep(folder: SweepFolder) -> list[Chart]:
    """Print the table and the charts of the runs that are done, and return the charts."""
    summary = folder.summary()
    kinds = {name: len({getattr(point, name) for point in folder.design.points}) for name in MODEL_NAMES}
    varied = [name for name in MODEL_NAMES if kinds[name] > 1]
    shown = list(dict.fromkeys(["K", "ds", "dg", *varied]))
    results = ("N_nat", "stiffness") if folder.design.balance else ("mean N", "s.d.")
    show_table(
        [*(wording.LABELS[name] for name in shown), *results, "theory", "N δg²/δs", "status"],
        (
            [
                *(wording.value(row[name]) for name in shown),
                wording.measured(row["n_mean"], row["n_se"]),
                wording.size(row["stiffness" if folder.design.balance else "n_sd"]),
                wording.predicted(row["n_theory"], row["K"]),
                wording.size(row["n_dg2_ds"]),
                row["status"],
            ]
            for row in summary[:_MOST_ROWS]
        ),
    )
    if len(summary) > _MOST_ROWS:
        output.result(f"The other {len(summary) - _MOST_ROWS:,} points are in summary.csv.")
    if folder.design.balance and (plain := [run for run in folder.runs() if run["n_mean"] and run["note"]]):
        output.result(f"{len(plain):,} sizes are from plain runs. The first is {plain[0]['note']}.")
    if folder.design.changes_made:
        output.result("The parameters are those at the start. The averages are from the last change on.")
    charts = []
    if numeric := [name for name in varied if name in NUMERIC_NAMES]:
        charts += _size_charts(folder, summary, across=max(numeric, key=kinds.__getitem__), varied=varied)
    if folder.design.sample_every:
        charts += _history_charts(folder, summary, varied)
    for chart in charts:
        show_chart(chart)
    return charts


def about_sweep(folder: SweepFolder) -> str:
    """The parameters that its points share, for a figure."""
    design, first = folder.design, folder.design.points[0]
    shared = [
        f"{wording.LABELS[name]} = {wording.value(value)}"
        if name in MAIN_NAMES
        else wording.change(name, value)
        for name, value in model_values(first).items()
        if name in (*MAIN_NAMES, *wording.unusual(first))
        and all(getattr(p, name) == value for p in design.points)
    ]
    rows = design.changes_made.rows
    changes = [f"{wording.change(row.parameter, row.new)} at t = {row.t:,}" for row in rows[:4]]
    changes += [f"{len(rows) - 4:,} more changes"] if len(rows) > 4 else []
    runs = wording.counted(design.replicates, "balance run" if design.balance else "run")
    return "; ".join(
        filter(None, [", ".join(shared), *changes, f"{runs} at each point", f"seed {design.seed}"])
    )


def why_no_chart(folder: SweepFolder) -> str:
    """The reason, for a sweep of which `show_sweep` made no chart."""
    if not folder.runs():
        return "None of the sweep's runs is done yet."
    return "A sweep needs a number that differs between its points, or --sample-every."


def _shared_out(items: Sequence[Item], most_in_a_chart: int) -> list[list[Item]]:
    """The items of each chart. If the charts cannot hold them all, an even spread of them is chosen."""
    count = min(len(items), _MOST_CHARTS * most_in_a_chart)
    chosen = np.linspace(0, len(items) - 1, count).round().astype(int)
    parts = np.array_split(chosen, math.ceil(count / most_in_a_chart))
    return [[items[index] for index in part] for part in parts]


def _as_a_set(charts: list[Chart], omissions: list[str]) -> list[Chart]:
    """Number the charts if there are several, and have the last one say what they all leave out."""
    if len(charts) > 1:
        charts = [
            replace(chart, title=f"{chart.title} ({number} of {len(charts)})")
            for number, chart in enumerate(charts, start=1)
        ]
    return [*charts[:-1], replace(charts[-1], omissions=[*charts[-1].omissions, *omissions])]


def _history_charts(folder: SweepFolder, summary: list[Row], varied: list[str]) -> list[Chart]:
    """N(t) at each point, as the mean and spread of its runs."""
    points = folder.design.points
    changes = [change.t for change in folder.design.changes_made.rows]
    charts = []
    curves_drawn = 0
    curves_that_lose_runs = 0
    started = {tuple(row[name] for name in varied) for row in summary}
    points_started = [point for point in points if tuple(getattr(point, name) for name in varied) in started]
    for part in _shared_out(points_started, len(ROLES)):
        bands = {}
        for point in part:
            ensemble = folder.ensemble(point)
            if len(ensemble.t) > 1:
                name = " ".join(wording.change(each, getattr(point, each)) for each in varied)
                bands[name or "mean"] = ensemble.t, ensemble.n_mean, ensemble.n_sd
                curves_that_lose_runs += int(ensemble.replicates[-1] < ensemble.replicates[0])
        if bands:
            charts.append(ensemble_chart(bands, changes))
            curves_drawn += len(bands)
    if not charts:
        return [empty_chart("N(t), mean ± s.d.", "No run has been sampled twice, so there is no N(t).")]

    omissions = []
    if curves_drawn < len(points):
        omissions.append(
            f"N(t) is drawn for only {curves_drawn:,} of the {len(points):,} points. "
            f"A finished sweep has them all in {ENSEMBLES}."
        )
    if curves_that_lose_runs:
        omissions.append(
            f"At {wording.counted(curves_that_lose_runs, 'point')}, some runs ended early, "
            "and the rest of the curve is the mean of the other runs."
        )
    return _as_a_set(charts, omissions)


def _size_charts(folder: SweepFolder, summary: list[Row], across: str, varied: list[str]) -> list[Chart]:
    """The mean of N against the parameter `across`. If there are several charts, they have the same axes."""
    label = wording.LABELS[across]
    title = f"Mean N against {label}"
    rows = sorted(summary, key=lambda row: row[across])
    rows = [row | {"n_theory": None} if (row["n_theory"] or 0) < row["K"] else row for row in rows]
    sized = [row for row in rows if row["n_mean"]]
    if not sized:
        return [empty_chart(title, f"No point has a size ({_fates(rows)}).")]

    series = _series_of(sized, across, varied)
    names = [name for name in _series_of(summary, across, varied) if name in series]  # In the table's order.
    parts = _shared_out(names, len(_MARKS))
    drawn = [row for part in parts for name in part for row in series[name]]
    values = [getattr(point, across) for point in folder.design.points]
    log = _has_log_spacing(values) or None
    x = axis_for(values, label, log=log)
    y = axis_for([row[column] for row in drawn for column in ("n_mean", "n_theory")], "N", log=log)
    changes = folder.design.changes_made
    charts = [
        _size_chart(title, x, y, {name: series[name] for name in part}, across, changes) for part in parts
    ]

    omissions = _points_without_a_size(rows, across, varied)
    if waiting := len(values) - len(rows):
        omissions.append(f"No run is done yet at {waiting:,} of the {len(values):,} points.")
    if (series_drawn := sum(map(len, parts))) < len(series):
        omissions.append(
            f"Only {series_drawn} of the {len(series):,} series are drawn. They are all in {SUMMARY}."
        )
    if mixed := sum(row["averaged"] < row["replicates"] for row in drawn):
        omissions.append(
            f"At {wording.counted(mixed, 'point')}, the mean leaves out runs that ended differently. "
            f"The notes in {SUMMARY} count those runs."
        )
    return _as_a_set(charts, omissions)


def _series_of(rows: list[Row], across: str, varied: list[str]) -> dict[str, list[Row]]:
    """The rows of each series, by its name. The name is empty if only `across` was varied."""
    series = defaultdict(list)
    for row in rows:
        series[" ".join(wording.change(name, row[name]) for name in varied if name != across)].append(row)
    return dict(series)


def _fates(rows: list[Row]) -> str:
    """Such as "12 collapsed, 1 diverged"."""
    counts = Counter(row["status"] for row in rows)
    return ", ".join(f"{count:,} {status}" for status, count in counts.most_common())


def _points_without_a_size(rows: list[Row], across: str, varied: list[str]) -> list[str]:
    """Sentences that count the points with no mean of N, and name those points if they are few."""
    missing = [row for row in rows if not row["n_mean"]]
    if not missing:
        return []
    count = f"No size was found, so nothing is drawn, at {len(missing):,} of {len(rows):,} points"
    if len(missing) > _MOST_POINTS_NAMED:
        return [f"{count} ({_fates(missing)}). They are listed in {SUMMARY}."]
    places = []
    for name, own_rows in _series_of(missing, across, varied).items():
        values = f"{wording.LABELS[across]} {', '.join(wording.value(row[across]) for row in own_rows)}"
        places.append(f"{name} with {values}" if name else values)
    return [f"{count} ({_fates(missing)}): {'; '.join(places)}."]


def _size_chart(
    title: str, x: Axis, y: Axis, series: dict[str, list[Row]], across: str, changes: Plan
) -> Chart:
    theories: list[Layer] = []
    measured: list[Layer] = []
    doubtful: list[Layer] = []
    for (name, rows), (shape, role) in zip(series.items(), _MARKS[: len(series)], strict=True):
        theories.append(_theory(rows, across, changes))
        if steady := [row for row in rows if _is_measured(row)]:
            values, sizes, errors = ([row[column] for row in steady] for column in (across, "n_mean", "n_se"))
            measured.append(Points(values, sizes, role, name or "measured", shape, 2 * np.array(errors)))
        if others := [row for row in rows if not _is_measured(row)]:
            values, sizes = ([row[column] for row in others] for column in (across, "n_mean"))
            doubtful.append(Points(values, sizes, role, f"{name} not steady".strip(), "?"))
    caption = "Bars are ± 2 standard errors, and may be smaller than their marks." if measured else ""
    caption += " Open diamonds are not steady: they are no measure of the natural size." if doubtful else ""
    return Chart(title, x, y, theories + doubtful[::-1] + measured[::-1], caption=caption.strip())


def _is_measured(row: Row) -> bool:
    return "steady" in row["status"].split("/") and row["n_se"] is not None


def _has_log_spacing(values: list[float]) -> bool:
    """A folder does not keep how its points were typed, so this asks on which scale they lie more evenly."""
    distinct = np.unique(values)
    if len(distinct) < 3 or distinct[0] <= 0:
        return False
    linear, log = (gaps.std() / gaps.mean() for gaps in (np.diff(distinct), np.diff(np.log(distinct))))
    return bool(log < linear)


def _theory(rows: list[Row], across: str, changes: Plan) -> Curve:
    """Between a few points a straight line would be far from the theory, so it is solved there too."""
    sizes, model = (
        {row[across]: row["n_theory"] for row in rows},
        {name: rows[0][name] for name in MODEL_NAMES},
    )
    low, high = min(sizes), max(sizes)
    spaced = np.geomspace if low > 0 else np.linspace
    between = spaced(low, high, 26)[1:-1] if low < high else np.zeros(0)
    for value in (between.round() if across == "K" else between[between > 1e-9]).tolist():
        sizes.setdefault(value, natural_size(changes.outcome(Parameters(**model | {across: value}))))
    x = sorted(sizes)
    return Curve(
        x, np.array([sizes[value] for value in x], float), "theory", "theory" if any(sizes.values()) else ""
    )
