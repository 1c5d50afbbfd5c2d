"""The tables and charts of `reproduce open-questions`, which asks what makes extinctions come in bursts.

The study runs each web with each rule of extinction, at several noises δg, which give several sizes N. The
rule is "picked", as in the paper, or "marked", under which the lowest species can die. Most runs have the
same K and δs. They come first in each table, and a few runs at a second K and δs come last.

The *Fano factor* is the variance of the extinctions in a window of time, over their mean. Bursts raise it
above 1. A run's *peak* is its greatest Fano factor, over windows of all lengths.
"""

from collections import defaultdict
from itertools import cycle
from typing import Any

import numpy as np

from evo_core.experiments import Row
from evo_core.model import Outcome
from tui_evo import wording
from tui_evo.charts.spec import ERRORS_PER_BAR, Chart, Curve, Layer, Points
from tui_evo.reports.printing import axis_for, show_table
from tui_evo.reports.prose import print_paragraph
from tui_evo.terminal import output

_RULE_COLUMNS = ("web", "extinction", "K", "ds")
"""Runs that agree in these columns have the same rules, and differ only in their noise."""
_RULE_HEADINGS = ("web", "who dies", "K", "δs")
_WHO_DIES = {"picked": "disturbed", "marked": "lowest"}
"""Which species can die under each rule of extinction."""

_SHAPE_OF_WEB = {"random": "■", "ring": "o", "links": "+"}
_SHAPE_OF_SECOND_K = "×"
_SHAPE_OF_PAPERS_RULE = "v"
"""The runs with the paper's rule lie on one another in the charts against N, so they share one shape."""
_SPECTRUM_MARKS = (("series", "v"), ("mean", "■"), ("text", "+"), ("theory", "×"))
"""The role and the shape of each run in the chart of the spectra."""
_MEDIAN = 50
_ABOUT_BARS = "Bars are ± 2 standard errors."


def show_open_questions(tables: dict[str, list[Row]]) -> list[Chart]:
    """Print the study's tables, and return its charts, which are still to be printed."""
    runs = tables["open_questions"]
    show_table(
        [*_RULE_HEADINGS, "N", "greatest Fano", "at window", "spectrum's slope"], map(_run_cells, runs)
    )
    print_paragraph(
        "The species that can die are the disturbed ones, as in the paper (--extinction picked), or the "
        "lowest one (--extinction marked). The Fano factor is the variance of the extinctions in a window of "
        "steps, over their mean. Independent extinctions give 1, and bursts give more. A ~ marks an N that "
        "is not steady. The next table has the powers of N with which the bursts grow."
    )
    output.print_result()
    show_table(
        [*_RULE_HEADINGS, "greatest Fano", "largest burst"],
        map(_growth_cells, tables["open_questions_growth"]),
    )
    return [
        _spectra_chart(runs, tables["open_questions_spectra"]),
        _chart_against_size(runs, "slope", title="Slope of the spectrum"),
        _chart_against_size(runs, "peak_fano", title="Greatest Fano factor"),
        *_exponent_charts(tables["open_questions_avalanches"]),
    ]


def _run_cells(run: Row) -> list[str]:
    """A run's row of the first table. A size that is not steady has a ~ before it."""
    doubt = "" if run["status"] == Outcome.STEADY else "~"
    return [
        *_rule_cells(run),
        doubt + wording.size(run["n_mean"]),
        _with_error(run, "peak_fano"),
        f"{run['peak_window']:,}",
        _with_error(run, "slope"),
    ]


def _growth_cells(row: Row) -> list[str]:
    """A row of the second table: the exponents with which the peak and the largest burst grow with N."""
    return [*_rule_cells(row), _with_error(row, "peak_fano_power"), _with_error(row, "largest_power")]


def _rule_cells(row: Row) -> list[str]:
    return [row["web"], _WHO_DIES[row["extinction"]], str(row["K"]), f"{row['ds']:g}"]


def _with_error(row: Row, column: str) -> str:
    return wording.with_error(row[column], row[f"{column}_se"])


def _spectra_chart(runs: list[Row], spectra: list[Row]) -> Chart:
    """The Fano factor against the window, for a few runs that have the first web, K and δs.

    Those are the largest run with the paper's rule, and every second run with the other rule.
    """
    first = runs[0]
    picked = _rows_like(first | {"extinction": "picked"}, runs, _RULE_COLUMNS)
    marked = _rows_like(first | {"extinction": "marked"}, runs, _RULE_COLUMNS)
    layers: list[Layer] = []
    for run, (role, shape) in zip([picked[-1], *marked[::-2]], cycle(_SPECTRUM_MARKS)):
        spectrum = _rows_like(run, spectra, (*_RULE_COLUMNS, "dg"))
        who_dies = "disturbed die" if run["extinction"] == "picked" else "lowest dies"
        label = f"{who_dies}, N {wording.size(run['n_mean'])}"
        layers.append(_points_with_bars(spectrum, "window", "fano", role, label, shape))
    x = axis_for(_column(spectra, "window"), "window, in steps", log=True)
    y = axis_for(_column(spectra, "fano"), "Fano factor", log=True)
    caption = (
        f"By the species that can die and by N, with the random web at {_k_and_ds(first)}. {_ABOUT_BARS}"
    )
    return Chart("Fano factor", x, y, layers, caption=caption)


def _chart_against_size(runs: list[Row], column: str, title: str) -> Chart:
    """The value in `column` against the mean of N, by the species that can die, the web and K."""
    runs = [run for run in runs if run[column] is not None]
    layers: list[Layer] = []
    if disturbed_die := [run for run in runs if run["extinction"] == "picked"]:
        label = "disturbed die, all runs"
        layers.append(
            _points_with_bars(disturbed_die, "n_mean", column, "series", label, _SHAPE_OF_PAPERS_RULE)
        )
    lowest_dies = [run for run in runs if run["extinction"] == "marked"]
    for (web, K), series in _grouped(lowest_dies, "web", "K").items():
        is_first_k = runs[0]["K"] == K
        shape = _SHAPE_OF_WEB[web] if is_first_k else _SHAPE_OF_SECOND_K
        label = f"lowest dies, {web}" if is_first_k else f"lowest dies, K = {K}"
        layers.append(_points_with_bars(series, "n_mean", column, "mean", label, shape))
    x = axis_for(_column(runs, "n_mean"), "species, N", log=True)
    y = axis_for(_column(runs, column), label=title[0].lower() + title[1:])
    caption = (
        f"By the species that can die and by the web, at {_k_and_ds(runs[0])}, "
        f"and with the random web at {_k_and_ds(runs[-1])}. {_ABOUT_BARS}"
    )
    return Chart(title, x, y, layers, caption=caption)


def _exponent_charts(avalanches: list[Row]) -> list[Chart]:
    """A chart of the exponent of the deaths per avalanche, or no chart if the extra `fit` is not installed.

    Each run has several levels, which are percentiles of the lowest f1.
    """
    fits = [
        row
        for row in avalanches
        if row["exponent"] is not None and row["web"] == "random" and row["extinction"] == "marked"
    ]
    if not fits:
        return []
    layers: list[Layer] = []
    for (percentile, K), series in _grouped(fits, "percentile", "K").items():
        sizes = _column(series, "n_mean")
        exponents = _column(series, "exponent")
        role, shape = ("mean", "■") if percentile == _MEDIAN else ("text", "o")
        layers.append(Curve(sizes, exponents, role))
        if fits[0]["K"] == K:
            layers.append(Points(sizes, exponents, role, f"level at percentile {percentile}", shape))
        else:
            layers.append(Points(sizes, exponents, role, shape=_SHAPE_OF_SECOND_K))
    x = axis_for(_column(fits, "n_mean"), "species, N", log=True)
    y = axis_for(_column(fits, "exponent"), "exponent")
    caption = (
        "The lowest species can die, and the power law has a cutoff; "
        f"crosses are at {_k_and_ds(fits[-1])}. The exponents have no error bars."
    )
    return [Chart("Exponent of the deaths per avalanche", x, y, layers, caption=caption)]


def _points_with_bars(rows: list[Row], x: str, y: str, role: str, label: str, shape: str) -> Points:
    """The column `y` against the column `x`, with bars from the column of y's standard errors."""
    errors = ERRORS_PER_BAR * np.array(_column(rows, f"{y}_se"))
    return Points(np.array(_column(rows, x)), np.array(_column(rows, y)), role, label, shape, errors)


def _k_and_ds(row: Row) -> str:
    return f"K = {row['K']} and δs = {row['ds']:g}"


def _column(rows: list[Row], name: str) -> list[Any]:
    return [row[name] for row in rows]


def _rows_like(example: Row, rows: list[Row], columns: tuple[str, ...]) -> list[Row]:
    """Those of `rows` that agree with `example` in all of `columns`."""
    return [row for row in rows if all(row[name] == example[name] for name in columns)]


def _grouped(rows: list[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    """The rows, grouped by their values in `columns`."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in columns)].append(row)
    return groups
