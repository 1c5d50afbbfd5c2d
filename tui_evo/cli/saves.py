"""`tui-evo saves`, which lists the snapshots that were written unasked, so that a user can resume one."""

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import click

from evo_core import Parameters, SnapshotError
from evo_core.storage.columns import TIMESERIES_CSV
from tui_evo import wording
from tui_evo.cli import options
from tui_evo.terminal import output


class ListedSave(NamedTuple):
    """What the list says of one save. The fields are the keys that --json prints, in their order."""

    age_s: float
    parameters: Parameters
    t: int
    n: int
    seed: int
    kind: str
    running: bool
    """Whether the copy of the app that wrote this autosave is still running."""
    path: Path


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print the list as JSON.")
@options.ascii_option
def saves(as_json: bool) -> None:
    """List the runs that were saved automatically, with the newest first.

    The app saves its run as it goes, and when you quit. That is an "autosave". A run that a restart or an
    undo replaced is "left behind", and a `tui-evo run` that was stopped early is a "rescue". Each save is a
    folder that you can resume, and has N(t) in timeseries.csv.
    """
    listed = list_saves()
    if as_json:
        print(json.dumps([_json_object(save) for save in listed]))
        return
    if not listed:
        output.print_result("There are no autosaves. The app makes one as it runs, and when you quit.")
        return
    for save in listed:
        kind = "still running" if save.running else save.kind
        about_run = f"{wording.model(save.parameters)}; t = {save.t:,}, N = {save.n:,}"
        output.print_result(f"{wording.age(save.age_s)} ago, {kind}: {about_run}")
        output.print_result(f"  {wording.quoted(save.path)}")
    output.print_result()
    output.print_result("To continue one of these runs: tui-evo --resume FOLDER")
    output.print_result(f"Each folder has N(t) as CSV, in {TIMESERIES_CSV.name}.")


def list_saves() -> list[ListedSave]:
    """Look into every save that can be read, with the newest first."""
    from evo_core.live import Snapshot
    from tui_evo.session.saving.saves import all_saves

    listed = []
    for save in all_saves():
        with suppress(SnapshotError):  # The save was replaced just now, or it is damaged.
            parameters, t, n, seed = Snapshot.peek(save.path)
            age = round(max(time.time() - save.time, 0), ndigits=1)
            listed.append(
                ListedSave(age, parameters, t, n, seed, save.kind.value, save.is_running(), save.path)
            )
    return listed


def _json_object(save: ListedSave) -> dict[str, object]:
    return save._asdict() | {"parameters": vars(save.parameters), "path": str(save.path)}
