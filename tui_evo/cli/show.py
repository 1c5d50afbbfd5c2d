"""`tui-evo show`."""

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
    from tui_evo.charts.spec import Chart


@click.command()
@click.argument("folder", metavar="DIR", type=options.path("DIR", "DIR"))
@options.figure_option
@options.ascii_option
def show(folder: Path, figure: Path | None) -> None:
    """Print the summary and charts of a snapshot or a sweep. It only reads, so the folder may be in use."""
    check_figure(figure)
    from evo_core.experiments import is_sweep

    home = folder.parent if folder.is_file() else folder
    charts, about = _sweep(home) if is_sweep(home) else _snapshot(folder)
    if figure:
        save_figure(charts, about, figure)
        output.result(f"Saved to {figure}")


def _sweep(path: Path) -> "tuple[list[Chart], str]":
    from evo_core.experiments import SweepFolder
    from tui_evo.charts.spec import empty_chart
    from tui_evo.reports.sweep import about_sweep, show_sweep, why_no_chart

    folder = SweepFolder(path)
    done = len(folder.runs())
    output.result(f"A sweep with seed {folder.design.seed}: {done:,} of {len(folder.jobs):,} runs are done.")
    output.result()
    charts = show_sweep(folder) if done else []
    return charts or [empty_chart("Mean N", why_no_chart(folder))], about_sweep(folder)


def _snapshot(path: Path) -> "tuple[list[Chart], str]":
    from evo_core.live import Snapshot
    from tui_evo.reports.snapshot import about_run, show_run
    from tui_evo.session.saving.resuming import open_latest

    for patience in (0.2, 0.5, 0):  # A checkpoint may replace one file between our reading of the two.
        try:
            snapshot = open_latest(path)
            break
        except SnapshotError as error:
            if not patience:
                raise InputError(str(error).replace("cannot resume from", "cannot show", 1)) from None
            time.sleep(patience)
    with suppress(OSError):
        output.result(f"A run, saved {wording.age(time.time() - Snapshot.saved_at(snapshot.folder))} ago.")
    return show_run(snapshot.run), about_run(snapshot.run)
