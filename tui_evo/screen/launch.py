"""Running the app in a real terminal, from its first screen to the summary that is printed when it ends."""

import os
import signal
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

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
    _print_summary(worker)
    _print_how_to_resume(worker)
    sys.stdout.flush()


def _print_summary(worker: "Worker") -> None:
    """Print the run's results, and the commands that repeat the run."""
    run = worker.final_run
    if not run:
        return
    from tui_evo.reports.summary import repeat_flags, replay_command, summary  # Too slow to import at start.

    for line in summary(run):
        output.print_result(line)
    output.print_result(f"Repeat the start: tui-evo {repeat_flags(run)}")
    if worker.changes_file:
        output.print_result(f"Repeat it all:    {replay_command(run, worker.changes_file)}")


def _print_how_to_resume(worker: "Worker") -> None:
    """Print the commands that resume this run, and the latest of any runs that it replaced."""
    if worker.left_behind:
        *earlier, latest = worker.left_behind
        note = f"   (and {len(earlier)} more: tui-evo saves)" if earlier else ""
        output.print_result(f"Left behind:      tui-evo --resume {wording.quoted(latest)}{note}")
    if worker.handed_over:
        output.print_result("Another copy has taken this run over, with --resume.")
    elif worker.saved_to:
        output.print_result(f"Continue:         tui-evo --resume {wording.quoted(worker.saved_to)}")
