"""`tui-evo sweep`, which turns its flags into a grid of settings, runs the grid, and prints the results."""

import signal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from evo_core.model import MAX_RUNS, MODEL_NAMES
from evo_core.storage.columns import RUNS_CSV, SERIES_CSV, SUMMARY_CSV
from tui_evo import wording
from tui_evo.cli import options, starting
from tui_evo.session.saving.signals import exit_code_after
from tui_evo.terminal import output

if TYPE_CHECKING:
    from evo_core.experiments import SweepFolder

_FLAGS_OF_EVERY_RUN = ("n0", "steps", "burn_in", "precision", "sample_every", "period")
"""These flags say how each run starts and is measured. The remaining flags are the axes of the grid."""


def _read_period(text: str) -> float | str:
    from evo_core.experiments import read_period

    return read_period("--period", text)


@click.command()
@options.model_options(lists=MODEL_NAMES)
@click.option(
    "--params",
    type=options.path("--params", "PATH"),
    help="Take the points from a CSV file or a workbook, with a row for each point "
    "and the columns K, ds and dg.",
)
@click.option(
    "--replicates",
    type=options.whole_number("--replicates", low=1, high=MAX_RUNS),
    default="3",
    show_default=True,
    help="How many runs to make at each point. They differ only in their seeds.",
)
@click.option(
    "--steps",
    type=options.whole_number("--steps", low=1),
    help="How many steps each run takes.  [default: 108 turnover times. In a turnover time, "
    "as many species are born as are alive]",
)
@click.option(
    "--burn-in",
    type=options.whole_number("--burn-in", low=0),
    help="Leave this many steps at the start of each run out of the averages.  [default: 8 turnover times]",
)
@click.option(
    "--sample-every",
    type=options.whole_number("--sample-every", low=1),
    help="Also write N(t) to series.csv, with rows this many steps apart. "
    "Each row has the mean and the spread of a point's runs.",
)
@options.changes_option
@click.option(
    "--period",
    type=options.CheckedValue(_read_period, metavar="STEPS"),
    help="Average over whole cycles of this many steps, and measure how far N swings and when it peaks. "
    "Give a or b to take the period from that constant at each point.",
)
@options.precision_option
@click.option(
    "--balance",
    is_flag=True,
    help="Find each natural size as `tui-evo balance` does, which is quicker than a run when N is large.",
)
@options.jobs_option
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Compute on the cluster that has this Dask scheduler. This needs the extra 'cluster'.",
)
@click.option(
    "--out",
    type=options.path("--out", "DIR"),
    required=True,
    help="The folder for the results. summary.csv has a row for each point, "
    "and runs.csv has a row for each run.",
)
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
    drive: tuple[str, ...],
    **flags: Any,
) -> int:
    """Measure the mean number of species at many settings, and save the results as CSV.

    Give a parameter a LIST of values. Every combination of values is a "point", and gets several runs. Give
    the same command again to finish a sweep that was stopped, or give a larger one to add to it. To compare
    several formulas for a rule, repeat their flag. A repeated --drive drives several parameters at once. A
    LIST has values or ranges, with commas between them:

      2,4,8           these three values
      0.01:0.04:4     four values from 0.01 to 0.04, equally spaced
      0.01:1:5:log    five values from 0.01 to 1, a constant factor apart
    """
    run_flags = options.given({name: flags.pop(name) for name in _FLAGS_OF_EVERY_RUN})
    options.check_burn_in(run_flags.get("burn_in"), run_flags.get("steps"))
    from evo_core.experiments import ClusterError, SweepDesign, points_of, read_points, run_sweep
    from evo_core.storage.user_tables import drive_from
    from tui_evo.terminal.progress import progress_bar

    # Warnings are held back for `run_sweep` to print, so that a sweep that is refused prints just its error.
    warnings: list[str] = []
    axes = {
        name: options.axis_values(name, typed, warnings.append)
        for name, typed in options.given(flags).items()
    }
    if drive:
        shared_drive, remarks = drive_from(drive)
        axes["drive"] = [shared_drive]
        warnings += remarks
    plan = starting.read_plan(changes, say=warnings.append)
    if params:
        rows, remarks = read_points(params, axes, plan, run_flags.get("period"))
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
