"""Making the run that the flags describe: a new run or a resumed run, with any plan of changes.

Here `model_flags` holds the model's flags that the user gave, by name. They may include `n0` and `seed`.
"""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evo_core import InputError, Parameters
from evo_core.model import DEFAULT_N0, NATURAL, PARAMETER_NAMES, Plan, check_start
from tui_evo.terminal import output

if TYPE_CHECKING:
    from evo_core.live import LiveRun, Snapshot


def prepare_new_run(model_flags: dict[str, Any]) -> "Callable[[], LiveRun]":
    """Check a new run's flags now, and return a function that does the slow part of starting the run."""
    n0 = model_flags.get("n0", DEFAULT_N0)
    parameters = Parameters(**_parameters_among(model_flags))
    check_start(n0, parameters)
    _check_drive(parameters, t=0)

    def start_run() -> "LiveRun":
        from evo_core.live import LiveRun

        return LiveRun(**model_flags)

    if n0 == NATURAL:  # The rules may have no natural size, and that refusal must come before a screen opens.
        return start_run().copy
    return start_run


def open_to_resume(folder: Path, model_flags: dict[str, Any]) -> "Snapshot":
    """Open a snapshot, and apply the model's flags to its run as a recorded change."""
    from tui_evo.session.saving.resuming import open_latest

    snapshot = open_latest(folder)
    for name in ("n0", "seed"):
        saved = getattr(snapshot.run, name)
        wanted = model_flags.get(name, saved)
        if wanted != saved:
            raise InputError(
                f"--{name} cannot change on a resume: it is {saved} in the snapshot, not {wanted}"
            )
    run = snapshot.run
    saved_parameters = run.parameters
    run.change(**_parameters_among(model_flags))
    if run.parameters != saved_parameters:  # A run that its drive has stopped must still open as it is.
        _check_drive(run.parameters, run.t)
    return snapshot


def _check_drive(p: Parameters, t: int) -> None:
    """Raise InputError if the run could not take its step from `t`. Only a drive needs the slow import."""
    if p.drive:
        from evo_core.model.drive_values import check_drive

        check_drive(p, t)


def _parameters_among(model_flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in model_flags.items() if name in PARAMETER_NAMES}


def read_plan(changes_file: Path | None, say: Callable[[str], object] = output.print_message) -> Plan:
    """Read the file that --changes names, and pass any remarks on it to `say`. No file is an empty plan."""
    if not changes_file:
        return Plan()
    from evo_core.storage.user_tables import read_changes

    plan, remarks = read_changes(changes_file)
    for remark in remarks:
        say(remark)
    return plan


def schedule_plan(run: "LiveRun", plan: Plan, changes_file: Path | None) -> None:
    """Give the run the plan that was read from `changes_file`, or raise an InputError that names the file.

    Without a file, a resumed run keeps the changes that it had still to come.
    """
    if not changes_file:
        return
    try:
        run.follow(plan)
    except InputError as error:
        raise InputError(f"{changes_file}: {error}") from None
