"""`tui-evo sweep`, which turns its flags into a grid of settings, runs the grid, and prints the results."""

import signal
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from evo_core.model import FORMULA_NAMES, MAX_RUNS, MODEL_NAMES, checked
from evo_core.storage.columns import RUNS_CSV, SERIES_CSV, SUMMARY_CSV
from tui_evo import wording
from tui_evo.cli import options, starting
from tui_evo.session.saving.signals import exit_code_after
from tui_evo.terminal import output

if TYPE_CHECKING:
    from evo_core.experiments import SweepFolder

_FLAGS_OF_EVERY_RUN = ("n0", "steps", "burn_in", "precision", "sample_every")
"""These flags say how each run starts and is measured. The remaining flags are the axes of the grid."""


@click.command()
@options.model_options(lists=MODEL_NAMES)
@click.option(
    "--params",
    type=options.path("--params", "PATH"),
    help="A table or a workbook of points, with the columns K, ds and dg.",
)
@click.option(
    "--replicates",
    type=options.whole_number("--replicates", low=1, high=MAX_RUNS),
    default="3",
    show_default=True,
    help="Runs at each point.",
)
@click.option(
    "--steps",
    type=options.whole_number("--steps", low=1),
    help="Steps in each run.  [default: 108 turnover times]",
)
@click.option(
    "--burn-in",
    type=options.whole_number("--burn-in", low=0),
    help="Of those, how many to leave out.  [default: 8 turnover times]",
)
@click.option(
    "--sample-every",
    type=options.whole_number("--sample-every", low=1),
    help="Also write the mean and spread of N(t) over the replicates, this many steps apart.",
)
@options.changes_option
@options.precision_option
@click.option("--balance", is_flag=True, help="Find each size as `tui-evo balance` does, in place of a run.")
@options.jobs_option
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler (needs the extra 'cluster')."
)
@click.option("--out", type=options.path("--out", "DIR"), required=True, help="The folder for the results.")
@options.ascii_option
def sweep(
    params: Path | None,
    changes: Path | None,
    replicates: int,
    balance: bool,
    jobs: int | None,
    scheduler: str | None,
    out: Path,
    seed: int | None,
    **flags: Any,
) -> int:
    """Simulate a grid of points. Give the same command again to finish a sweep, or a larger one to grow it.

    A LIST is values and ranges with commas between: 2,4,8 or 0.01:0.04:4 (FROM:TO:COUNT) or 0.01:1:5:log.
    For several formulas, repeat the flag.
    """
    run_flags = options.given({name: flags.pop(name) for name in _FLAGS_OF_EVERY_RUN})
    options.check_burn_in(run_flags.get("burn_in"), run_flags.get("steps"))
    from evo_core.experiments import ClusterError, SweepDesign, points_of, read_points, run_sweep
    from tui_evo.terminal.progress import progress_bar

    # Warnings are held back for `run_sweep` to print, so that a sweep that is refused prints just its error.
    warnings: list[str] = []
    axes = {name: _axis_values(name, typed, warnings.append) for name, typed in options.given(flags).items()}
    plan = starting.read_plan(changes, say=warnings.append)
    if params:
        rows, remarks = read_points(params, axes, plan)
        warnings += remarks
    else:
        rows = [{}]  # One row that sets nothing leaves the whole grid to the flags.
    points = points_of(axes, rows, replicates, warnings.append)
    design = SweepDesign(
        points=points, replicates=replicates, seed=seed, balance=balance, changes=plan, **run_flags
    )
    warnings += [f"{caveat}." for caveat in design.caveats(wording.flag)]

    try:
        with progress_bar() as bar:
            folder = run_sweep(
                design, out, bar, output.print_message, jobs=jobs, scheduler=scheduler, warnings=warnings
            )
    except KeyboardInterrupt:
        output.complain("interrupted; the finished runs are saved, and the same command does the rest")
        return exit_code_after(signal.SIGINT)
    except ClusterError as error:
        output.complain(str(error))
        return 1
    return _report(folder, out)


def _axis_values(name: str, typed: Any, warn: Callable[[str], None]) -> list[Any]:
    """The values that one flag gives its axis of the grid.

    For a parameter of the model, `typed` holds the text of each use of the flag. For any other parameter,
    such as the engine, `typed` is the flag's one value.
    """
    from evo_core.experiments import values_of

    if name in FORMULA_NAMES:  # A formula can hold commas, so each use of its flag is one value.
        return list(dict.fromkeys(checked(name, text) for text in typed))
    texts = typed if name in MODEL_NAMES else [str(typed)]
    values = values_of(name, texts[-1], warn)
    if len(texts) > 1:
        flag = wording.flag(name)
        warn(f"Only the last {flag} counts. For all of them, write {flag} {','.join(texts)}")
    return values


def _report(folder: "SweepFolder", out: Path) -> int:
    """Print a sweep's results, where they are saved, and what fell short. Returns the exit code."""
    from tui_evo.reports.sweep import show_sweep

    show_sweep(folder)
    series = f", {out / SERIES_CSV.name}" if folder.design.sample_every else ""
    output.print_result(f"Saved to {out / RUNS_CSV.name}{series} and {out / SUMMARY_CSV.name}")
    for shortfall in folder.shortfalls():
        output.print_message(shortfall)
    if failure := folder.failure():
        output.complain(f"{failure}; the same command tries them again")
        return 1
    return 0
