"""`tui-evo show`, which prints the results in the folder of a snapshot or a sweep, and can draw them."""

import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from evo_core import InputError, SnapshotError
from tui_evo import wording
from tui_evo.cli import options
from tui_evo.reports.figures import check_figure, save_figure
from tui_evo.terminal import output

if TYPE_CHECKING:
    from evo_core.live import Snapshot
    from tui_evo.charts.spec import Chart

_SECONDS_BEFORE_RETRIES = (0.2, 0.5)
"""How long to wait before each further try at a snapshot that could not be read."""


@click.command()
@click.argument("folder", metavar="DIR", type=options.path("DIR", "DIR"))
@options.figure_option
@options.ascii_option
def show(folder: Path, figure: Path | None) -> None:
    """Print the results and the charts of a saved run or sweep.

    DIR is a folder of CSV files that the app exported, or that `run --out` or `sweep --out` wrote. Nothing in
    the folder is changed, so you can look at a run or a sweep that is still going.
    """
    check_figure(figure)
    from evo_core.experiments import is_sweep

    sweep_folder = folder.parent if folder.is_file() else folder  # A user may name a file in the folder.
    if is_sweep(sweep_folder):
        charts, caption = _print_sweep(sweep_folder)
    else:
        charts, caption = _print_snapshot(folder)
    if figure:
        save_figure(charts, caption, figure)
        output.print_result(f"Saved to {figure}")


def _print_sweep(path: Path) -> "tuple[list[Chart], str]":
    """Print a sweep's progress and results. Returns the charts and the caption for a figure."""
    from evo_core.experiments import SweepFolder
    from tui_evo.charts.spec import empty_chart
    from tui_evo.reports.sweep import about_sweep, show_sweep, why_no_chart

    folder = SweepFolder(path)
    runs_done = len(folder.runs())
    progress = f"{runs_done:,} of {len(folder.jobs):,} runs are done"
    output.print_result(f"A sweep with seed {folder.design.seed}: {progress}.")
    output.print_result()
    charts = show_sweep(folder) if runs_done else []
    if not charts:
        charts = [empty_chart("Mean N", why_no_chart(folder))]
    return charts, about_sweep(folder)


def _print_snapshot(path: Path) -> "tuple[list[Chart], str]":
    """Print a snapshot's age and results. Returns the charts and the caption for a figure."""
    from evo_core.live import Snapshot
    from tui_evo.reports.snapshot import about_run, show_run

    snapshot = _open_while_in_use(path)
    with suppress(OSError):
        output.print_result(
            f"A run, saved {wording.age(time.time() - Snapshot.saved_at(snapshot.folder))} ago."
        )
    return show_run(snapshot.run), about_run(snapshot.run)


def _open_while_in_use(path: Path) -> "Snapshot":
    """Open a snapshot that a run may still be writing to.

    A checkpoint may replace the snapshot's files while they are being read, so a failure is tried again.
    """
    from tui_evo.session.saving.resuming import open_latest

    for seconds in _SECONDS_BEFORE_RETRIES:
        try:
            return open_latest(path)
        except SnapshotError:
            time.sleep(seconds)
    try:
        return open_latest(path)
    except SnapshotError as error:
        raise InputError(str(error).replace("cannot resume from", "cannot show", 1)) from None
