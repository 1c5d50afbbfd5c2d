"""Running the app in a real terminal, from its first screen to the summary that is printed when it ends."""

import os
import signal
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

from evo_core.storage.columns import TIMESERIES_CSV
from tui_evo import wording
from tui_evo.reports.crash import report_crash
from tui_evo.screen.shutdown import EXIT_FAILURE, EXIT_SUCCESS, Shutdown, exit_code_for
from tui_evo.session.app_state import AppState
from tui_evo.settings.config import Config
from tui_evo.terminal import output

if TYPE_CHECKING:
    from evo_core.live import LiveRun
    from tui_evo.session.worker import Worker

_THREAD_SWITCH_SECONDS = 0.001
"""A key passes through three threads, and each may wait this long for the GIL. Python's default is 5 ms."""


def launch(start: "Callable[[], LiveRun]", config: Config, state: AppState, greeting: str) -> NoReturn:
    """Run the app until it ends, print a summary of the run, and end the process.

    `start` makes or loads the run, in the worker's thread. `state` has the view, speed and so on to begin
    with, and `greeting` is the first notice to show, if it is not empty.
    """
    # Our keys do not need the kitty keyboard protocol, which a dropped connection would leave turned on.
    # Textual reads this variable when it is imported, so the imports must come after it.
    os.environ["TEXTUAL_DISABLE_KITTY_KEY"] = "1"
    from tui_evo.screen.app import EvoApp
    from tui_evo.terminal.connection import Connection

    sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
    app = EvoApp(start, config, state, greeting, driver_class=Connection)
    shutdown = Shutdown(
        app.worker, close_app=app.close_soon, print_farewell=lambda: _print_farewell(app.worker, app.failure)
    )
    app.begin_shutdown = shutdown.begin
    Connection.ascii_only = config.ascii
    Connection.on_lost = staticmethod(lambda: shutdown.begin(exit_code_for(signal.SIGHUP)))
    try:
        app.run(mouse=config.mouse)
    except Exception as error:
        app.failure = app.failure or error
    shutdown.begin(EXIT_FAILURE if app.failure else EXIT_SUCCESS)
    shutdown.finish()


def _print_farewell(worker: "Worker", failure: BaseException | None) -> None:
    """Print what went wrong, if anything did, then a summary of the run, and how to go on with the run."""
    if failure:
        report_crash(failure)
    if worker.save_error:
        output.complain(f"the run could not be saved: {wording.cause(worker.save_error)}")
    elif worker.is_alive():
        output.complain("the run did not stop in time; `tui-evo --resume` opens its last autosave")
    _print_result(worker)
    _print_ways_to_go_on(worker)
    sys.stdout.flush()


def _print_result(worker: "Worker") -> None:
    """Print where the run stands, and its mean N. `tui-evo show` prints the rest, from the autosave."""
    if not worker.final_run:
        return
    from tui_evo.reports.summary import short_summary  # Too slow to import at start.

    for line in [*short_summary(worker.final_run), ""]:
        output.print_result(line)


def _print_ways_to_go_on(worker: "Worker") -> None:
    """Print where N(t) is, and the commands that continue this run, repeat it, and open a run it replaced."""
    run = worker.final_run
    if not run:
        return
    from tui_evo.reports.summary import repeat_flags, replay_command

    if worker.handed_over:
        output.print_result("Another copy has taken this run over, with --resume.")
    elif worker.saved_to:
        series = worker.saved_to / TIMESERIES_CSV.name
        _offer(
            "A sample of N(t) is in this CSV file. Copy it, as old autosaves are deleted",
            wording.quoted(series),
        )
        _offer("To continue the run", f"tui-evo --resume {wording.quoted(worker.saved_to)}")
    _offer("To start it again, with the same seed", f"tui-evo {repeat_flags(run)}")
    if worker.changes_file:
        _offer("To replay it, with all your changes", replay_command(run, worker.changes_file))
    if worker.left_behind:
        *earlier, latest = worker.left_behind
        others = f" (`tui-evo saves` lists {len(earlier)} more)" if earlier else ""
        _offer(
            f"To open the run that you last left behind{others}", f"tui-evo --resume {wording.quoted(latest)}"
        )


def _offer(purpose: str, text: str) -> None:
    """Print a command or a path under its purpose. It has a line to itself, so that it is easy to copy."""
    output.print_result(f"{purpose}:")
    output.print_result(f"  {text}")
