"""`tui-evo theory`, which solves the theory for large N at one setting, or at each point of a grid."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from evo_core import InputError, Parameters
from evo_core.model import (
    DEFAULT_N0,
    FORMULA_NAMES,
    NATURAL,
    check_start,
    checked,
    implications,
)
from tui_evo import wording
from tui_evo.cli import csv_output, options
from tui_evo.reports.figures import check_figure, save_figure
from tui_evo.terminal import output

if TYPE_CHECKING:
    from evo_core.model.theory import Prediction
    from tui_evo.reports.theory import Solved

_JSON_KEYS = ("n_nat", "k_s", "wall", "stiffness", "n_sd", "fate", "tipping")
"""The attributes of a `Prediction` that --json prints as they are."""
_MOST_POINTS_SOLVED_IN_FULL = 100
"""A larger grid gets the quick form of the theory, since a formula can take a good part of a second."""
_ABOUT_THE_QUICK_FORM = (
    f"Over {_MOST_POINTS_SOLVED_IN_FULL} points get a quick form of the theory, which is off by up to 3%."
)


@click.command()
@options.model_options(*wording.THEORY_PARAMETERS, "n0", lists=wording.THEORY_PARAMETERS)
@click.option(
    "--csv",
    "as_csv",
    is_flag=True,
    help="Print CSV, with a row for each point: its parameters, and then fate, n_nat, tipping and stiffness.",
)
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print the prediction as one JSON object, or a list of them if there are several points.",
)
@options.figure_option
@options.ascii_option
def theory(n0: int | str | None, as_csv: bool, as_json: bool, figure: Path | None, **flags: Any) -> None:
    """Predict the natural size from the theory, without simulating.

    The natural size is the number of species, N, at which extinctions balance speciations. The theory is for
    large N, and covers formulas of your own, but not a ring or lasting links. If the rules have several
    stable sizes, the natural size is the one that a run from --n0 reaches.

    Give one parameter a LIST of values to get a curve, or two parameters to get a map. To compare several
    formulas, repeat their flag. A LIST has values or ranges, with commas between them:

      2,4,8           these three values
      0.01:0.04:4     four values from 0.01 to 0.04, equally spaced
      0.01:1:5:log    five values from 0.01 to 1, a constant factor apart
    """
    if as_csv and as_json:
        raise InputError("--csv and --json both print to stdout; give only one of them")
    if as_csv and sys.stdout is None:
        raise InputError("--csv prints to stdout, which is closed")
    check_figure(figure)
    n0 = n0 or DEFAULT_N0
    warnings: list[str] = []  # These are held back, so that a grid that is refused prints just its error.
    points = _points_of(options.given(flags), warnings)
    check_start(n0, Parameters())
    # The theory runs no engine. Naming one leaves out the caveats on which engine would be chosen.
    warnings += wording.caveats(*(replace(p, engine="dense") for p in points))
    is_quick = len(points) > _MOST_POINTS_SOLVED_IN_FULL and any(map(_needs_the_general_theory, points))
    if is_quick:
        warnings.append(_ABOUT_THE_QUICK_FORM)
    for warning in warnings:
        output.print_message(warning)

    # Without a figure, each row of CSV goes out once it is solved. A progress bar would cut into those rows.
    is_streaming = as_csv and not figure
    has_bar = not is_streaming or csv_output.goes_to_a_file()
    solved: Iterable[Solved] = _solved(points, n0, is_quick=is_quick, has_bar=has_bar)
    if figure:
        solved = list(solved)
        _save_figure(solved, n0, figure, is_quick=is_quick)
    if as_csv:
        _print_csv(solved)
    elif as_json:
        _print_json(list(solved))
    else:
        from tui_evo.reports.theory import show_predictions

        show_predictions(list(solved), n0)
    if figure:
        tell = output.print_message if as_csv or as_json else output.print_result
        tell(f"Saved to {figure}")


def _points_of(flags: dict[str, tuple[str, ...]], warnings: list[str]) -> list[Parameters]:
    """The grid that the flags describe. Each flag has the text of every use of it."""
    axes = {}
    for name, typed in flags.items():
        if len(typed) == 1 and name not in FORMULA_NAMES and _is_one_value(name, typed[0]):
            axes[name] = [checked(name, typed[0])]
        else:
            axes[name] = options.axis_values(name, typed, warnings.append)
    if all(len(values) == 1 for values in axes.values()):  # One setting need not wait for the import below.
        return [Parameters(**{name: values[0] for name, values in axes.items()})]
    from evo_core.experiments import points_of

    return points_of(axes, rows=[{}], replicates=1, warn=warnings.append)


def _is_one_value(name: str, text: str) -> bool:
    """Whether `text` is one value, as the other commands read it. So -K 1,000 is a thousand, and no list."""
    try:
        checked(name, text)
    except InputError:
        return False
    return True


def _needs_the_general_theory(p: Parameters) -> bool:
    """Whether the setting has a theory, but not that of the built-in rules, which has no quick form."""
    return implications(p).has_theory and not implications(p).has_built_in_theory


def _solved(
    points: Sequence[Parameters], n0: int | str, *, is_quick: bool, has_bar: bool
) -> "Iterator[Solved]":
    """Solve the points, one after another."""
    from evo_core.model.theory import predict, rough_prediction
    from tui_evo.terminal.progress import progress_bar

    solve = rough_prediction if is_quick else predict
    with ExitStack() as stack:
        bar = stack.enter_context(progress_bar()) if has_bar and len(points) > 1 else None
        if bar:
            bar.describe("solving")
            bar.expect(len(points))
        for p in points:
            prediction = solve(p, n0=n0)
            if n0 == NATURAL and prediction.n_nat:  # Such a run starts at that size, and so cannot miss it.
                prediction = solve(p, n0=min(max(round(prediction.n_nat), 1), p.max_species))
            yield p, prediction
            if bar:
                bar.advance(1)


def _save_figure(solved: "list[Solved]", n0: int | str, path: Path, *, is_quick: bool) -> None:
    from tui_evo.reports.theory import about_predictions, charts_of

    charts = charts_of(solved)
    if is_quick:
        charts[-1] = replace(charts[-1], omissions=[*charts[-1].omissions, _ABOUT_THE_QUICK_FORM])
    save_figure(charts, about_predictions(solved, n0), path)


def _print_csv(solved: "Iterable[Solved]") -> None:
    """Print a row for each point. The rows are in UTF-8 whatever the terminal, as a CSV file's are."""
    from evo_core.storage.tables import csv_lines

    sys.stdout.buffer.write(csv_lines([wording.THEORY_COLUMNS]))
    for p, prediction in solved:
        sys.stdout.buffer.write(csv_lines([wording.theory_row(p, prediction).values()]))
        sys.stdout.buffer.flush()


def _print_json(solved: "list[Solved]") -> None:
    """Print one object for one setting. For a grid, print a list of objects, each with its parameters."""
    from tui_evo.reports.theory import remarks_on

    if len(solved) > 1:
        objects = [
            {name: getattr(p, name) for name in wording.THEORY_PARAMETERS} | _as_object(prediction)
            for p, prediction in solved
        ]
        output.print_result(json.dumps(objects))
        return
    [(_, prediction)] = solved
    for remark in remarks_on(prediction):
        output.print_message(remark)
    output.print_result(json.dumps(_as_object(prediction)))


def _as_object(prediction: "Prediction") -> dict[str, Any]:
    crossings = [{"n": crossing.n, "stable": crossing.stable} for crossing in prediction.crossings]
    return {key: getattr(prediction, key) for key in _JSON_KEYS} | {"crossings": crossings}
