"""How `reproduce` shows each of its experiments, most of which repeat a table or a figure of the paper.

An experiment's result has tables of rows, by the names of their CSV files. For each experiment there is a
function here that prints any tables that are worth reading, and returns the charts, which are printed next.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from evo_core import Parameters, predict
from evo_core.experiments import Result, Row
from evo_core.model import Outcome
from tui_evo import wording
from tui_evo.charts.ranges import rounded_range
from tui_evo.charts.spec import (
    DOUBTFUL_SHAPE,
    ERRORS_PER_BAR,
    Axis,
    Bars,
    Chart,
    Curve,
    Floats,
    Layer,
    Points,
)
from tui_evo.reports.comparison import about_many_gaps, comparison_of
from tui_evo.reports.ensembles import ensemble_chart
from tui_evo.reports.open_questions import show_open_questions
from tui_evo.reports.printing import ABOUT_SMALL_BARS, HEADROOM, axis_for, show_chart, show_table
from tui_evo.reports.prose import print_paragraph
from tui_evo.terminal import output

Tables = dict[str, list[Row]]

_MARK_OF_SOURCE = {
    "theory": ("theory", "theory", "×"),
    "written": ("mean", "rules as written", "+"),
    "noise_last": ("series", "noise last", "■"),
}
"""The role, the label and the shape of each of our three sizes for a row of Table I."""
_ROOM_AROUND_GAPS = 0.3
"""The chart of Table I reaches this far past its farthest point, in the paper's standard deviations."""
_RAREST_JUMP_SHOWN = 1e-5
"""The experiment takes about 40,000 samples, so a jump that came only once still has a bar."""
_K_OF_CROSSOVER = 2
"""The K of the paper's Figure 5."""
_ROLE_OF_REGIME = {
    "δs = δg = 0": "muted",
    "K = 1": "mean",
    "δg = 0": "good",
    "δs = 0": "text",
    "defaults": "series",
}
"""The label and the role of each case, in the order of the table of regimes. Each role has its own pen."""


def show_result(name: str, result: Result) -> list[Chart]:
    """Print an experiment's tables, charts and findings, and return the charts."""
    output.print_result(f"== {result.title} ==")
    output.print_result()
    charts = _SHOW_EXPERIMENT[name](result.tables)
    for chart in charts:
        show_chart(chart)
    for finding in result.findings:
        output.print_result(finding)
    output.print_result()
    return charts


# What several experiments share.


def _column(rows: list[Row], name: str) -> Floats:
    """A column as numbers, with NaN for an empty cell."""
    return np.array([row[name] for row in rows], float)


def _cells(row: Row, *names: str) -> list[str]:
    """The values in these columns, as they are printed."""
    return [wording.value(row[name]) for name in names]


def _error_bars(rows: list[Row]) -> Floats:
    """How far the bar of each row's mean N reaches. A mean with no known error has no bar."""
    return ERRORS_PER_BAR * np.nan_to_num(_column(rows, "n_se"))


def _row_axis(rows: list[Row]) -> Axis:
    """An axis for the numbers of a table's rows, from 1."""
    return Axis(low=0.5, high=len(rows) + 0.5, label="row of the table", whole=True)


def _history_curve(rows: list[Row], column: str, value: Any, role: str, label: str) -> Curve:
    """N(t) of one run, from a table of several runs. The run's rows are those with `value` in `column`."""
    history = [row for row in rows if row[column] == value]
    return Curve(_column(history, "t"), _column(history, "n"), role, label)


# The experiments.


def _show_table_one(tables: Tables) -> list[Chart]:
    """Table I: the paper's natural sizes and their spreads, beside ours."""
    rows = tables["table"]
    headings = ["K", "δs", "δg", "paper", "written", "noise-last", "theory"]
    show_table([*headings, "Nδg²/δs"], map(_size_cells, rows))
    print_paragraph(
        "Each size is a mean number of species. The paper's has its standard deviation in brackets, and each "
        'of ours is "in" or "OUT" of that range. Our runs take the rules as the paper has them ("written"), '
        'and with the noise last ("noise-last"). Nδg²/δs is for the paper and for those two runs, in turn.'
    )
    comparisons = {
        f"row {number}": comparison_of(row["written"], row["written_se"], row["theory"], row["K"])
        for number, row in enumerate(rows, start=1)
    }
    print_paragraph(about_many_gaps(comparisons))
    output.print_result()
    print_paragraph(
        "Next is the standard deviation of N. The theory's is the square root of N over the stiffness, "
        "which is how sharply extinctions overtake speciations as N rises."
    )
    show_table([*headings, "stiffness"], map(_spread_cells, rows))
    return [_gaps_chart(rows)]


def _size_cells(row: Row) -> list[str]:
    """A row of Table I: the paper's size, then ours, each with whether it is within the paper's spread."""
    cells = [*_cells(row, "K", "ds", "dg"), f"{row['paper']} ({row['paper_sd']})"]
    for source in ("written", "noise_last", "theory"):
        size = f"{row[source]:.0f}"
        if error := row.get(f"{source}_se"):
            size += f" ± {error:.1f}"
        verdict = "in " if row[f"{source}_within"] else "OUT"
        cells.append(f"{size} {verdict}")
    scaled_sizes = (row[f"{source}_dg2_ds"] for source in ("paper", "written", "noise_last"))
    return [*cells, "/".join(f"{size:.0f}" for size in scaled_sizes)]


def _spread_cells(row: Row) -> list[str]:
    """The standard deviations of N for a row of Table I."""
    return [
        *_cells(row, "K", "ds", "dg", "paper_sd"),
        *(f"{row[name]:.1f}" for name in ("written_sd", "noise_last_sd", "theory_sd")),
        f"{row['stiffness']:.2f}",
    ]


def _gaps_chart(rows: list[Row]) -> Chart:
    """How far each of our sizes is from the paper's, in the paper's standard deviations."""
    x = _row_axis(rows)
    row_numbers = np.arange(1, len(rows) + 1)
    layers: list[Layer] = [Curve([x.low, x.high], [edge, edge], "muted") for edge in (-1, 1)]
    widest_gap = 1.0
    for source, (role, label, shape) in _MARK_OF_SOURCE.items():
        gaps = (_column(rows, source) - _column(rows, "paper")) / _column(rows, "paper_sd")
        layers.append(Points(row_numbers, gaps, role, label, shape))
        widest_gap = max(widest_gap, float(np.abs(gaps).max()))
    reach = widest_gap + _ROOM_AROUND_GAPS
    y = Axis(*rounded_range(-reach, reach), "the paper's standard deviations")
    points = ", ".join(f"({row['K']}, {row['ds']:g}, {row['dg']:g})" for row in rows)
    caption = (
        f"Dotted lines are the paper's standard deviation. The rows' (K, δs, δg) are, in turn, {points}."
    )
    return Chart("Our N minus the paper's, in its standard deviations, by row", x, y, layers, caption=caption)


def _show_figure_two(tables: Tables) -> list[Chart]:
    """Figure 2: N(t) comes to the same natural size from a small start and from a large one."""
    rows = tables["fig2"]
    last_step = rows[-1]["t"]
    layers: list[Layer] = [Curve([0, last_step], np.full(2, predict().n_nat), "theory", "theory")]
    starting_sizes = sorted({row["n0"] for row in rows})
    for n0, role in zip(starting_sizes, ("series", "mean"), strict=True):
        layers.append(_history_curve(rows, "n0", n0, role, label=f"from {n0}"))
    x = Axis(low=0, high=last_step, label="step, t")
    y = Axis(*rounded_range(low=0, high=_column(rows, "n").max()), "species, N")
    return [Chart("N(t), the number of species", x, y, layers)]


def _show_jumps(tables: Tables) -> list[Chart]:
    """Figure 3: how far N jumps between samples, beside the Poisson law of independent events."""
    rows = tables["jumps"]
    edges = np.arange(len(rows) + 1) - 0.5
    chart = Chart(
        "How often N jumps by each amount",
        Axis(low=-0.5, high=edges[-1], label="jump in N, up or down", whole=True),
        Axis(low=_RAREST_JUMP_SHOWN, high=1, label="share of samples", log=True),
        [
            Bars(edges, _column(rows, "share"), "bars", "measured"),
            Curve(_column(rows, "jump"), _column(rows, "poisson"), "theory", "independent events (Poisson)"),
        ],
        caption="Bars are the measured shares, and the line is that of independent events.",
    )
    return [chart]


def _show_crossover(tables: Tables) -> list[Chart]:
    """The mean of N where δs and δg both equal δ, with a power law fitted at small δ and one at large δ."""
    rows = tables["crossover"]
    show_table(
        ["δ", "mean N", "theory"],
        (
            [f"{row['delta']:g}", wording.with_error(row["n_mean"], row["n_se"]), wording.size(row["theory"])]
            for row in rows
        ),
    )
    comparisons = {
        f"δ {row['delta']:g}": comparison_of(row["n_mean"], row["n_se"], row["theory"], _K_OF_CROSSOVER)
        for row in rows
    }
    print_paragraph(f"δ is the value of both δs and δg. {about_many_gaps(comparisons)}")
    output.print_result()
    delta = _column(rows, "delta")
    measured = _column(rows, "n_mean")
    theory = _column(rows, "theory")
    layers: list[Layer] = [Curve(delta, theory, "theory", "theory")]
    for fit, role in zip(tables["crossover_fits"], ("mean", "speciation"), strict=False):
        ends = np.array([fit["from"], fit["to"]])
        label = f"slope {fit['slope']:.2f}".replace("-", "−")
        layers.append(Curve(ends, np.exp(fit["intercept"]) * ends ** fit["slope"], role, label))
    layers.append(Points(delta, measured, "series", "measured", errors=_error_bars(rows)))
    x = axis_for(delta, "δ = δs = δg")
    y = axis_for([measured, theory], "species, N")
    return [Chart("Mean N against δ", x, y, layers, caption=ABOUT_SMALL_BARS)]


def _show_regimes(tables: Tables) -> list[Chart]:
    """What N does when speciation, noise or disturbance is switched off, beside the usual case."""
    cases = tables["regimes"]
    show_table(
        ["case", "K", "δs", "δg", "first N", "last N", "outcome"],
        (_cells(case, "case", "K", "ds", "dg", "n_start", "n_end", "status") for case in cases),
    )
    return [_regimes_chart(cases, tables["regimes_series"]), _noise_free_chart(tables["regimes_barriers"])]


def _regimes_chart(cases: list[Row], histories: list[Row]) -> Chart:
    """N(t) in each case."""
    curves: list[Layer] = [
        _history_curve(histories, "case", case["case"], role, label)
        for case, (label, role) in zip(cases, _ROLE_OF_REGIME.items(), strict=True)
    ]
    return Chart(
        "N(t), the number of species",
        Axis(low=0, high=histories[-1]["t"], label="step, t"),
        axis_for(_column(histories, "n"), "species, N", log=True),
        curves,
        caption=f"Unless a case says otherwise, {wording.model(Parameters())}.",
    )


def _noise_free_chart(bins: list[Row]) -> Chart:
    """The density of f1 with neither speciation nor noise, beside the mean-field theory's density."""
    density = _column(bins, "density")
    return Chart(
        "Lower barriers, f1, without noise",
        Axis(low=0, high=1, label="lower barrier, f1"),
        Axis(*rounded_range(low=0, high=density.max() * HEADROOM), "density"),
        [
            Bars(np.linspace(0, 1, len(bins) + 1), density, "bars", "measured"),
            Curve(_column(bins, "f1"), _column(bins, "mean_field"), "theory", "mean-field theory"),
        ],
        caption="Bars are the measured density, at δs = δg = 0 and N = 5,000.",
    )


def _show_robustness(tables: Tables) -> list[Chart]:
    """The mean of N under each variant of the rules, beside the theory's size."""
    rows = tables["robustness"]
    show_table(
        ["", "rules", "mean N", "spread", "theory", "status"],
        (
            [
                str(number),
                row["variant"],
                wording.with_error(row["n_mean"], row["n_se"]),
                wording.size(row["n_sd"]),
                wording.size(row["theory"]),
                row["status"],
            ]
            for number, row in enumerate(rows, start=1)
        ),
    )
    comparisons = {
        f"row {number}": comparison_of(row["n_mean"], row["n_se"], row["theory"], Parameters().K)
        for number, row in enumerate(rows, start=1)
        if row["status"] == Outcome.STEADY
    }
    print_paragraph(f"The spread is the standard deviation of N. {about_many_gaps(comparisons)}")
    output.print_result()
    return [_robustness_chart(rows)]


def _robustness_chart(rows: list[Row]) -> Chart:
    row_numbers = np.arange(1, len(rows) + 1)
    measured = _column(rows, "n_mean")
    theory = _column(rows, "theory")
    steady = np.array([row["status"] == Outcome.STEADY for row in rows])
    other_outcomes = " or ".join(sorted({row["status"] for row in rows} - {Outcome.STEADY}))
    layers: list[Layer] = [
        Points(row_numbers, theory, "theory", "theory", shape="×"),
        Points(row_numbers[steady], measured[steady], "series", "measured", errors=_error_bars(rows)[steady]),
        Points(row_numbers[~steady], measured[~steady], "series", other_outcomes, DOUBTFUL_SHAPE),
    ]
    variants = (row["variant"].replace("ds_", "δs ").replace("_", " ") for row in rows)
    key = "; ".join(f"{number}: {variant}" for number, variant in enumerate(variants, start=1))
    y = axis_for([measured, theory], "species, N", log=False)
    return Chart(
        "Mean N under each variant of the rules",
        _row_axis(rows),
        y,
        layers,
        caption=f"{ABOUT_SMALL_BARS} The rows are {key}.",
    )


def _show_permian(tables: Tables) -> list[Chart]:
    """How N recovers from a mass extinction if nothing else changes, if δs rises, and if δg falls."""
    cases = tables["permian_summary"]
    show_table(
        ["case", "δs", "δg", "last N", "rise", "halfway back", "halfway there"],
        (
            [
                *_cells(case, "case", "ds", "dg"),
                wording.size(case["n_after"]),
                wording.with_error(case["rise"], case["rise_se"]),
                wording.short(case["halfway_back_steps"]),
                wording.short(case["halfway_steps"]),
            ]
            for case in cases
        ),
    )
    plateau = wording.size(cases[0]["plateau"])
    print_paragraph(
        f"Before the loss, N was about {plateau}. The rise is the last N divided by that N. "
        '"Halfway back" is the steps that N takes to get halfway back to its old size, '
        'and "halfway there" is the steps to get halfway to its new size.'
    )
    output.print_result()

    bands = {}
    for case in cases:
        history = [row for row in tables["permian"] if row["case"] == case["case"]]
        bands[case["case"]] = (_column(history, "t"), _column(history, "n_mean"), _column(history, "n_sd"))
    chart = ensemble_chart(bands, changes=[])
    values = "; ".join(f"{case['case']}: δs = {case['ds']:g}, δg = {case['dg']:g}" for case in cases)
    return [replace(chart, caption=f"{chart.caption} After the loss, with {values}.")]


_SHOW_EXPERIMENT: dict[str, Callable[[Tables], list[Chart]]] = {
    "table": _show_table_one,
    "fig2": _show_figure_two,
    "jumps": _show_jumps,
    "crossover": _show_crossover,
    "regimes": _show_regimes,
    "robustness": _show_robustness,
    "permian": _show_permian,
    "open-questions": show_open_questions,
}
