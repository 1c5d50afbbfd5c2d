"""What `sweep` and `show` print of a sweep: a table, N against one or two parameters, and any N(t).

The sweep's *summary* has a row for each point that has a finished run. `varied` has the parameters that
differ between the points. `across` is the numeric one with the most values, which goes along the x axis.

A *series* is the set of points that differ only in that parameter. No two series of a chart have the same
mark, so many series take several charts. Whatever is still left out is said in words.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from evo_core import Parameters
from evo_core.experiments import Row, SweepDesign, SweepFolder
from evo_core.measures.averages.lag import Estimate, Fit, Lag, lag_behind_drive, rules_that_do_not_repeat
from evo_core.model import (
    CONSTANTS,
    CULL,
    MODEL_NAMES,
    Fate,
    Outcome,
    Plan,
    implications,
)
from evo_core.model.drive_values import driven_values
from evo_core.model.theory import rough_prediction
from evo_core.storage.columns import SERIES_CSV, SUMMARY_CSV
from tui_evo import wording
from tui_evo.charts.size_map import (
    KEY,
    NOT_YET_KNOWN,
    SEVERAL_SIZES,
    SizeMap,
    axis_label,
    has_log_spacing,
    map_chart,
)
from tui_evo.charts.spec import (
    DOUBTFUL_SHAPE,
    ERRORS_PER_BAR,
    Axis,
    Chart,
    Curve,
    Floats,
    Layer,
    Points,
    empty_chart,
)
from tui_evo.reports import grids
from tui_evo.reports.comparison import about_many_gaps, comparison_at
from tui_evo.reports.ensembles import ENSEMBLE_ROLES, ENSEMBLE_TITLE, drive_chart, ensemble_chart
from tui_evo.reports.grids import Differences
from tui_evo.reports.printing import ABOUT_SMALL_BARS, axis_for, show_chart, show_table
from tui_evo.reports.prose import print_paragraph
from tui_evo.terminal import output

Item = TypeVar("Item")

_MARKS = (
    ("■", "series"),
    ("o", "mean"),
    ("×", "speciation"),
    ("+", "text"),
    ("v", "muted"),
    ("=", "theory"),
)
"""The shape and the colour of each series in a chart. No series is red, since red means death."""
_MOST_CHARTS = 3
"""The most charts of each kind. More would push the table far off the screen."""
_MOST_POINTS_NAMED = 20
"""If more points than this have no size, they are counted but not named."""
_MOST_CHANGES_NAMED = 4
"""A caption names this many changes, and counts the rest."""
_EXTRA_POINTS_OF_THEORY = 24
_NEARLY_ZERO = 1e-9
"""The theory's curve gets no extra point at a value under this, which may be 0 but for rounding."""
_LEAST_SHARE_OF_A_MAP = 0.5
"""Points from a table may lie anywhere. They get a map only if they fill more than this share of it."""
_FATES_OF_OUTCOMES = {
    Outcome.STEADY: Fate.NATURAL,
    Outcome.DRIVEN: Fate.NATURAL,
    Outcome.UNSETTLED: Fate.UNKNOWN,
    Outcome.COLLAPSED: Fate.COLLAPSING,
    Outcome.FIXED: Fate.FIXED,
    Outcome.DIVERGED: Fate.UNBOUNDED,
    Outcome.STOPPED: Fate.UNKNOWN,
    Outcome.FAILED: Fate.UNKNOWN,
}
"""How a map shows a point. If its runs ended differently, the first outcome here counts, as for its mean."""
_POOR_FITS = {Fit.DOES_NOT_REPEAT: "does not repeat", Fit.NO_WAVE: "has almost no swing"}
"""What a warning says of a driven parameter that does not suit the period."""
_MAP_KEY = {
    **KEY,
    Fate.UNKNOWN: ("not steady",),
    SEVERAL_SIZES: ("runs ended differently", "mixed"),
}


def show_sweep(folder: SweepFolder) -> list[Chart]:
    """Print the table and the charts of the runs that are done, and return the charts."""
    summary = folder.summary()
    points = folder.design.points
    varied = Differences(points)
    _show_summary(folder, summary, varied)

    charts = []
    if axes := grids.numeric_axes(points):
        charts += _size_charts(folder, summary, axes[0], varied)
        charts += _amplitude_charts(folder, summary, axes[0], varied)
    if _fills_a_plane(points, axes):
        charts += _maps(points, summary)
    if folder.design.sample_every:
        charts += _history_charts(folder, summary, varied)
    for chart in charts:
        show_chart(chart)
    return charts


def about_sweep(folder: SweepFolder) -> str:
    """The start of a figure's caption: the parameters that all points share, the changes, and the seed."""
    design = folder.design
    changes = design.changes_made.rows
    parts = [", ".join(grids.shared_parameters(design.points)), *Differences(design.points).about_drives()]
    if design.period:
        parts.append(f"whole cycles of {_period_in_words(design.period)}")
    for change in changes[:_MOST_CHANGES_NAMED]:
        parts.append(f"{wording.change(change.parameter, change.new)} at t = {change.t:,}")
    if len(changes) > _MOST_CHANGES_NAMED:
        parts.append(f"{len(changes) - _MOST_CHANGES_NAMED:,} more changes")
    runs = wording.counted(design.replicates, "balance run" if design.balance else "run")
    parts += [f"{runs} at each point", f"seed {design.seed}"]
    return "; ".join(part for part in parts if part)


def why_no_chart(folder: SweepFolder) -> str:
    """The reason why `show_sweep` made no chart of this sweep."""
    if not folder.runs():
        return "None of the sweep's runs is done yet."
    return "A sweep needs a number that differs between its points, or --sample-every."


# The table.


def _show_summary(folder: SweepFolder, summary: list[Row], varied: Differences) -> None:
    """Print a row for each point, and then what a reader must know to understand the rows."""
    design = folder.design
    rows = summary[: grids.MOST_ROWS]
    main_names = [name for name in ("K", "ds", "dg") if name not in grids.replaced_by_drives(design.points)]
    columns = {
        wording.LABELS[name]: [varied.cell(name, row[name]) for row in rows]
        for name in (*main_names, *varied.names)
    }
    sizes = [wording.with_error(row["n_mean"], row["n_se"]) for row in rows]
    if design.balance:
        columns |= {"natural size": sizes, "stiffness": [wording.size(row["stiffness"]) for row in rows]}
    elif design.period:
        responses = _responses(folder, rows)
        columns |= {"mean N": sizes, **_columns_of_response(responses)}
    else:
        columns |= {"mean N": sizes, "spread": [wording.size(row["n_sd"]) for row in rows]}
    if any(row.get("tipping") for row in summary):
        columns["tipping size"] = [wording.size(row["tipping"]) for row in rows]
    if _has_columns_of_theory(design):
        columns["theory"] = [wording.predicted_size(row["n_theory"], row["K"]) for row in rows]
        columns["N δg²/δs"] = [wording.size(row["n_dg2_ds"]) for row in rows]
    columns["status"] = [row["status"] for row in rows]
    show_table(list(columns), zip(*columns.values(), strict=True))

    _show_drives(design, varied)
    if any(row["n_mean"] for row in summary):
        _explain_columns(folder, summary, varied)
        if design.period:
            _explain_response(design.period, responses)
        else:
            _explain_driven_means(folder)
    if len(summary) > grids.MOST_ROWS:
        output.print_result(f"The other {len(summary) - grids.MOST_ROWS:,} points are in {SUMMARY_CSV.name}.")
    if design.balance:
        # A search that had to fall back on a plain run has a size, and a note that says so.
        plain_runs = [
            run for run in folder.runs() if run["n_mean"] and (run["note"] or "").startswith("a plain run")
        ]
        if plain_runs:
            print_paragraph(
                f"{len(plain_runs):,} sizes are from plain runs. The first is {plain_runs[0]['note']}."
            )
    if design.changes_made:
        print_paragraph("The parameters are those at the start. The averages are from the last change on.")
    output.print_result()


def _has_columns_of_theory(design: SweepDesign) -> bool:
    """Whether the table gives the theory. That needs a point without a drive, and a period leaves no room."""
    return not design.period and not all(p.drive for p in design.final_parameters.values())


def _explain_columns(folder: SweepFolder, summary: list[Row], varied: Differences) -> None:
    """Say what the columns of results are, and why the measured sizes differ from the theory's."""
    if folder.design.balance:
        second_column = "The stiffness is how sharply extinctions overtake speciations as N rises."
    elif folder.design.period:
        second_column = f"The averages cover whole cycles of {_period_in_words(folder.design.period)}."
    else:
        second_column = "The spread is the standard deviation of N."
    tipping = (
        "N falls away from under the tipping size. " if any(row.get("tipping") for row in summary) else ""
    )
    law = "N δg²/δs would be constant if N went exactly as δs/δg²."
    print_paragraph(
        f"N is the number of species, and ± gives one standard error. {second_column} {tipping}"
        f"{law if _has_columns_of_theory(folder.design) else ''}".strip()
    )
    if not _has_columns_of_theory(folder.design):
        return
    comparisons = {}
    for row in summary:
        if _is_measured(row):
            start = Parameters(**{name: row[name] for name in MODEL_NAMES})
            final = folder.design.changes_made.final_parameters(start)
            point = varied.label(row) or "this point"
            comparisons[point] = comparison_at(final, row["n_mean"], row["n_se"], row["n_theory"])
    if any(comparisons.values()):
        print_paragraph(about_many_gaps(comparisons))


# Drives, and N's response to them.


class _Response(NamedTuple):
    """How N responds at one point, which has this `row` of the summary."""

    row: Row
    period: float
    lags: list[Lag]
    """N's lag behind each parameter that the point's drive sets."""
    unsuited_rules: list[str]
    """The rules that name t, but do not repeat at the period."""


def _responses(folder: SweepFolder, rows: list[Row]) -> list[_Response]:
    """The response at each of these rows of the summary, in a sweep that has a period."""
    design = folder.design
    run_at = {_values_of(run): run for run in folder.runs()}
    point_at = {_values_of(vars(point)): point for point in design.points}
    responses = []
    for row in rows:
        point = point_at[_values_of(row)]
        run = run_at[_values_of(row)]
        period = design.period_at(point) or 0
        start = max(run["burn_in"], design.changes_made.last_step)
        steps = max((run["t"] or 0) - start, 0) // period * period
        estimate = Estimate(start=start, steps=round(steps), n_mean=row["n_mean"], peak=row["peak"])
        p = design.final_parameters[point]
        lags = lag_behind_drive(p, period, estimate)
        responses.append(_Response(row, period, lags, rules_that_do_not_repeat(p, period, estimate)))
    return responses


def _values_of(row: Row) -> tuple[object, ...]:
    """The values of the model's parameters in a row, which tell its point from any other."""
    return tuple(row[name] for name in MODEL_NAMES)


def _columns_of_response(responses: list[_Response]) -> dict[str, list[str]]:
    """The cells of the amplitude, the peak and each lag, by their headings."""
    rows = [response.row for response in responses]
    columns = {
        "amplitude": [wording.with_error(row["amplitude"], row["amplitude_se"]) for row in rows],
        "peak": [wording.with_error(row["peak"], row["peak_se"]) for row in rows],
    }
    names = list(dict.fromkeys(lag.name for lag in _measured_lags(responses)))
    for name in names:
        heading = "lag" if len(names) == 1 else f"lag, {wording.LABELS[name]}"
        steps = ({lag.name: lag.steps for lag in response.lags}.get(name) for response in responses)
        columns[heading] = ["-" if lag is None else f"{round(lag):,}".replace("-", "−") for lag in steps]
    return columns


def _measured_lags(responses: list[_Response]) -> list[Lag]:
    return [lag for response in responses for lag in response.lags if lag.steps is not None]


def _explain_response(period: float | str, responses: list[_Response]) -> None:
    """Say what the columns of the response are, why a cell is empty, and whether the period suits."""
    sentences = [
        "The amplitude is how far N swings to either side of its mean. "
        "The peak is the step of each cycle at which that swing is highest, counting from t = 0."
    ]
    if moments := dict.fromkeys(map(_start_of_lag, _measured_lags(responses))):
        sentences.append(
            f"The lag is how many steps N peaks after {', or after '.join(moments)}. It has the peak's error."
        )
    rows = [response.row for response in responses]
    if any(row["amplitude"] is not None and row["peak"] is None for row in rows):
        sentences.append("There is no peak where the amplitude is too small to tell from chance.")
    if any(row["amplitude"] is None and Outcome.UNSETTLED in row["status"] for row in rows):
        sentences.append(
            "There is no amplitude where N has not settled into a cycle. More steps may give one."
        )
    print_paragraph(" ".join(sentences))

    faults: Counter[str] = Counter()
    for response in responses:
        faults.update(f"the rule {wording.flag(rule)} does not repeat" for rule in response.unsuited_rules)
        for lag in response.lags:
            subject = "the pattern of culls" if lag.name == CULL else wording.LABELS[lag.name]
            if lag.fit in _POOR_FITS:
                faults[f"{subject} {_POOR_FITS[lag.fit]}"] += 1
    for fault, count in faults.items():
        print_paragraph(
            f"Warning: at {wording.counted(count, 'point')}, {fault} "
            f"at a period of {_period_in_words(period)}. Check the period."
        )


def _start_of_lag(lag: Lag) -> str:
    """The moment from which a lag is counted, as words that can follow "after"."""
    if lag.name == CULL:
        return "the cull" if lag.is_sine else "the middle of the culls"
    subject = "the threshold" if lag.name == "threshold" else wording.LABELS[lag.name]
    wave = subject if lag.is_sine else f"the sine wave that best fits {subject}"
    return f"{wave} is at its {'lowest' if lag.is_from_trough else 'highest'}"


def _period_in_words(period: float | str) -> str:
    return f"{period} steps" if isinstance(period, str) else f"{period:,.10g} steps"


def _show_drives(design: SweepDesign, varied: Differences) -> None:
    """Say what the drive is, or what each of the numbered drives is."""
    clauses = varied.about_drives()
    for clause in clauses[:_MOST_POINTS_NAMED]:
        output.print_result(f"{clause[0].upper()}{clause[1:]}")
    if len(clauses) > _MOST_POINTS_NAMED:
        output.print_result(f"The other drives are in {SUMMARY_CSV.name}.")
    point = design.points[0]
    if point.drive and not clauses:
        shared = [name for name in CONSTANTS if name in point.drive.used_names and name not in varied.names]
        values = " and ".join(varied.phrase(name, getattr(point, name)) for name in shared)
        constants = f", with {values}" if shared else ""
        output.print_result(f"The drive: {wording.value(point.drive)}{constants}")


def _explain_driven_means(folder: SweepFolder) -> None:
    """Say what the mean is of, at the points that depend on t, in a sweep that has no period."""
    design = folder.design
    jobs = [job for job in folder.jobs if implications(design.final_parameters[job.parameters]).is_driven]
    if not jobs or design.balance:
        return
    last_change = design.changes_made.last_step
    spans = {(max(job.burn_in, last_change), job.steps) for job in jobs}
    steps = "the whole run, after any burn-in"
    if len(spans) == 1 and not design.precision:
        ((start, end),) = spans
        steps = f"steps {start + 1:,} to {end:,}" if start else f"the whole run, of {end:,} steps"
    sentences = [f"Where the model depends on t, the mean is no natural size. It is the mean over {steps}."]
    if any(design.final_parameters[job.parameters].drive for job in jobs):
        sentences.append("Its error is from the scatter of three or more runs.")
    sentences.append("If the environment repeats, give --period to average whole cycles.")
    print_paragraph(" ".join(sentences))


# Sharing many series out among a few charts.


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


# N(t).


def _history_charts(folder: SweepFolder, summary: list[Row], varied: Differences) -> list[Chart]:
    """N(t) at each point, as the mean and spread of its runs."""
    points = folder.design.points
    changes = [change.t for change in folder.design.changes_made.rows]
    started = {_values_of(row) for row in summary}
    points_started = [point for point in points if _values_of(vars(point)) in started]

    charts = []
    drive_charts: list[Chart] = []
    curves_drawn = 0
    curves_that_lose_runs = 0
    for points_of_chart in _shared_out(points_started, len(ENSEMBLE_ROLES)):
        bands = {}
        points_drawn = {}
        for point in points_of_chart:
            ensemble = folder.ensemble(point)
            if len(ensemble.t) > 1:
                label = varied.label(vars(point))
                points_drawn[label] = (point, ensemble.t)
                bands[label or "mean"] = (ensemble.t, ensemble.n_mean, ensemble.n_sd)
                curves_that_lose_runs += int(ensemble.replicates[-1] < ensemble.replicates[0])
        if bands:
            charts.append(ensemble_chart(bands, changes))
            if len(charts) == 1:
                drive_charts = _drive_charts(folder.design, points_drawn)
            curves_drawn += len(bands)
    if not charts:
        return [empty_chart(ENSEMBLE_TITLE, "No run has been sampled twice, so there is no N(t).")]

    omissions = []
    if curves_drawn < len(points):
        omissions.append(
            f"N(t) is drawn for only {curves_drawn:,} of the {len(points):,} points. "
            f"A finished sweep has them all in {SERIES_CSV.name}."
        )
    if curves_that_lose_runs:
        omissions.append(
            f"At {wording.counted(curves_that_lose_runs, 'point')}, some runs ended early, "
            "and the rest of the curve is the mean of the other runs."
        )
    first_chart, *other_charts = _as_a_set(charts, omissions)
    return [first_chart, *drive_charts, *other_charts]


def _drive_charts(design: SweepDesign, curves: dict[str, tuple[Parameters, Floats]]) -> list[Chart]:
    """Each driven parameter through time, to go under a chart of N(t).

    `curves` has the point and the sampled steps of each curve in that chart, by its label.
    """
    if any(change.parameter != CULL for change in design.changes_made.rows):
        return []  # The drive of the first setting might not be that of the whole run.
    values = {label: driven_values(point, steps) for label, (point, steps) in curves.items()}
    names = dict.fromkeys(name for by_name in values.values() for name in by_name)
    charts = []
    for name in names:
        lines = {
            label: (steps, values[label].get(name, np.full(len(steps), getattr(point, name))))
            for label, (point, steps) in curves.items()
        }
        charts.append(drive_chart(wording.LABELS[name], lines))
    return charts


# The mean of N over two parameters.


def _fills_a_plane(points: Sequence[Parameters], axes: list[str]) -> bool:
    """Whether two numbers vary, and the points have most of the pairs of their values."""
    if len(axes) < 2:
        return False
    pairs = {(getattr(point, axes[0]), getattr(point, axes[1])) for point in points}
    tiles = math.prod(len(grids.values_taken(points, name)) for name in axes[:2])
    return len(pairs) > _LEAST_SHARE_OF_A_MAP * tiles


def _maps(points: Sequence[Parameters], summary: list[Row]) -> list[Chart]:
    """The steady means of N, and the other points' fates, as the theory's map shows its own."""
    row_with_values = {_values_of(row): row for row in summary}

    def map_of(plane: grids.Plane) -> Chart:
        shape = (len(plane.y), len(plane.x))
        sizes = np.full(shape, np.nan)
        fates = np.full(shape, NOT_YET_KNOWN, dtype=object)
        is_mixed = np.zeros(shape, bool)
        for up, across in np.ndindex(shape):
            point = plane.points[up][across]
            row = row_with_values.get(_values_of(vars(point))) if point else None
            if row is None:
                continue
            outcomes = row["status"].split("/")
            fate = next(fate for outcome, fate in _FATES_OF_OUTCOMES.items() if outcome in outcomes)
            fates[up, across] = fate.value
            if fate == Fate.NATURAL:
                sizes[up, across] = row["n_mean"]
            is_mixed[up, across] = len(outcomes) > 1
        title = grids.title_of(plane, "Mean N")
        if (fates == NOT_YET_KNOWN).all():
            return empty_chart(title, "None of these runs is done yet.")
        size_map = SizeMap(plane.x_name, plane.y_name, plane.x, plane.y, sizes, fates.astype(str), is_mixed)
        omissions = ["A blank tile has no finished run."] if (fates == NOT_YET_KNOWN).any() else []
        chart = map_chart(size_map, title, key=_MAP_KEY)
        return replace(chart, caption="Each tile is one point of the sweep.", omissions=omissions)

    if all(row["status"] in (Outcome.UNSETTLED, Outcome.STOPPED, Outcome.FAILED) for row in summary):
        return []  # The map would be nothing but question marks.
    return grids.maps_of(points, map_of)


# The mean of N against a parameter.


def _size_charts(folder: SweepFolder, summary: list[Row], across: str, varied: Differences) -> list[Chart]:
    """The mean of N against the parameter `across`. If there are several charts, they have the same axes."""
    label = axis_label(across)
    title = f"Mean N against {label}"
    rows = [_without_theory_under_k(row) for row in sorted(summary, key=lambda row: row[across])]
    rows_with_a_size = [row for row in rows if row["n_mean"]]
    if not rows_with_a_size:
        return [empty_chart(title, f"No point has a size ({_outcomes_of(rows)}).")]

    series = _series_of(rows_with_a_size, across, varied)
    names = [name for name in _series_of(summary, across, varied) if name in series]  # In the table's order.
    names_by_chart = _shared_out(names, len(_MARKS))
    names_drawn = [name for names_of_chart in names_by_chart for name in names_of_chart]
    rows_drawn = [row for name in names_drawn for row in series[name]]

    values = [getattr(point, across) for point in folder.design.points]
    log = True if has_log_spacing(values) else None  # With None, each axis goes by its own range.
    x = axis_for(values, label, log=log)
    y = axis_for(
        [row[column] for row in rows_drawn for column in ("n_mean", "n_theory")], "species, N", log=log
    )
    charts = []
    for names_of_chart in names_by_chart:
        series_of_chart = {name: series[name] for name in names_of_chart}
        charts.append(_size_chart(title, x, y, series_of_chart, across, folder.design.changes_made))

    omissions = _points_without_a_size(rows, across, varied)
    if points_waiting := len(values) - len(rows):
        omissions.append(f"No run is done yet at {points_waiting:,} of the {len(values):,} points.")
    if len(names_drawn) < len(series):
        omissions.append(
            f"Only {len(names_drawn)} of the {len(series):,} series are drawn. "
            f"They are all in {SUMMARY_CSV.name}."
        )
    if mixed_points := sum(row["averaged"] < row["replicates"] for row in rows_drawn):
        omissions.append(
            f"At {wording.counted(mixed_points, 'point')}, the mean leaves out runs that ended differently. "
            f"The notes in {SUMMARY_CSV.name} count those runs."
        )
    return _as_a_set(charts, omissions)


def _amplitude_charts(
    folder: SweepFolder, summary: list[Row], across: str, varied: Differences
) -> list[Chart]:
    """N's amplitude against the parameter `across`, with the marks that the series have for the mean."""
    series = _series_of([row for row in summary if row["n_mean"]], across, varied)
    if not any(row["amplitude"] is not None for rows in series.values() for row in rows):
        return []
    label = axis_label(across)
    values = [getattr(point, across) for point in folder.design.points]
    x = axis_for(values, label, log=True if has_log_spacing(values) else None)
    tops = [row["amplitude"] + ERRORS_PER_BAR * row["amplitude_se"] for row in summary if row["amplitude_se"]]
    y = axis_for([0, *tops], "amplitude, in species", log=False)
    charts = []
    for names in _shared_out(list(series), len(_MARKS)):
        layers: list[Layer] = []
        for name, (shape, role) in zip(names, _MARKS[: len(names)], strict=True):
            if rows := [row for row in series[name] if row["amplitude"] is not None]:
                places = [row[across] for row in rows]
                amplitudes = [row["amplitude"] for row in rows]
                errors = ERRORS_PER_BAR * np.array([row["amplitude_se"] for row in rows])
                layers.insert(0, Points(places, amplitudes, role, name or "measured", shape, errors))
        if layers:
            charts.append(Chart(f"Amplitude of N against {label}", x, y, layers, caption=ABOUT_SMALL_BARS))
    missing = sum(row["amplitude"] is None for row in summary)
    omissions = [f"There is no amplitude at {wording.counted(missing, 'point')}."] if missing else []
    return _as_a_set(charts, omissions) if charts else []


def _without_theory_under_k(row: Row) -> Row:
    """Blank a theory's size that is under K. That is no natural size, since N has then collapsed."""
    return row | {"n_theory": None} if (row["n_theory"] or 0) < row["K"] else row


def _series_of(rows: list[Row], across: str, varied: Differences) -> dict[str, list[Row]]:
    """The rows of each series, by its name. The name is empty if only `across` was varied."""
    series = defaultdict(list)
    for row in rows:
        series[varied.label(row, but_for=across)].append(row)
    return dict(series)


def _outcomes_of(rows: list[Row]) -> str:
    """A count of how the points ended, such as "12 collapsed, 1 diverged"."""
    counts = Counter(row["status"] for row in rows)
    return ", ".join(f"{count:,} {outcome}" for outcome, count in counts.most_common())


def _points_without_a_size(rows: list[Row], across: str, varied: Differences) -> list[str]:
    """Sentences that count the points with no mean of N, and name those points if they are few."""
    missing = [row for row in rows if not row["n_mean"]]
    if not missing:
        return []
    count = (
        f"No size was found, so nothing is drawn, at {len(missing):,} of {len(rows):,} points "
        f"({_outcomes_of(missing)})"
    )
    if len(missing) > _MOST_POINTS_NAMED:
        return [f"{count}. They are listed in {SUMMARY_CSV.name}."]
    places = []
    for name, series in _series_of(missing, across, varied).items():
        values = f"{wording.LABELS[across]} {', '.join(wording.value(row[across]) for row in series)}"
        places.append(f"{name} with {values}" if name else values)
    return [f"{count}: {'; '.join(places)}."]


def _size_chart(
    title: str, x: Axis, y: Axis, series: dict[str, list[Row]], across: str, changes: Plan
) -> Chart:
    """One chart of sizes. Each series has its theory, its steady points, and its doubtful points."""
    theories: list[Layer] = []
    measured: list[Layer] = []
    doubtful: list[Layer] = []
    for (name, rows), (shape, role) in zip(series.items(), _MARKS[: len(series)], strict=True):
        theories.append(_theory_curve(rows, across, changes))
        if steady := [row for row in rows if _is_measured(row)]:
            values = [row[across] for row in steady]
            sizes = [row["n_mean"] for row in steady]
            errors = ERRORS_PER_BAR * np.array([row["n_se"] for row in steady])
            measured.append(Points(values, sizes, role, name or "measured", shape, errors))
        if unsteady := [row for row in rows if not _is_measured(row)]:
            values = [row[across] for row in unsteady]
            sizes = [row["n_mean"] for row in unsteady]
            doubtful.append(Points(values, sizes, role, f"{name} not steady".strip(), DOUBTFUL_SHAPE))

    sentences = []
    if measured:
        sentences.append(ABOUT_SMALL_BARS)
    if doubtful:
        sentences.append("Open diamonds are not steady: they are no measure of the natural size.")
    # The first series is in front, and so is first in the legend.
    return Chart(title, x, y, theories + doubtful[::-1] + measured[::-1], caption=" ".join(sentences))


def _is_measured(row: Row) -> bool:
    """Whether a point has steady or driven runs, and an error. Slashes part the outcomes in its status."""
    outcomes = row["status"].split("/")
    return (Outcome.STEADY in outcomes or Outcome.DRIVEN in outcomes) and row["n_se"] is not None


def _theory_curve(rows: list[Row], across: str, changes: Plan) -> Curve:
    """The theory's size along one series, after any `changes`.

    A straight line between a few points would be far from the theory, so it is solved between them too. Of
    several stable sizes, it takes the one that is reached from the size at the nearest point.
    """
    size_at = {row[across]: row["n_theory"] for row in rows}
    model: Row = {name: rows[0][name] for name in MODEL_NAMES}
    for value in _values_between(min(size_at), max(size_at), whole=across == "K"):
        model[across] = value
        final_parameters = changes.final_parameters(Parameters(**model))
        nearest = min(rows, key=lambda row: abs(row[across] - value))
        size = rough_prediction(final_parameters, n0=round(nearest["n_mean"])).n_nat
        size_at.setdefault(value, size if size and size >= final_parameters.K else None)
    values = sorted(size_at)
    sizes = np.array([size_at[value] for value in values], float)
    return Curve(values, sizes, "theory", label="theory" if any(size_at.values()) else "")


def _values_between(low: float, high: float, *, whole: bool) -> list[float]:
    """Values between `low` and `high`, evenly spaced on a log scale, or on a linear one if `low` ≤ 0."""
    if low == high:
        return []
    spaced = np.geomspace if low > 0 else np.linspace
    between = spaced(low, high, _EXTRA_POINTS_OF_THEORY + 2)[1:-1]
    values: list[float] = (between.round() if whole else between[between > _NEARLY_ZERO]).tolist()
    return values
