"""Running the app in a real terminal, from the first frame to the last line of its summary."""

import os
import signal
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

from tui_evo import wording
from tui_evo.reports.crash import report_crash
from tui_evo.screen.shutdown import Shutdown
from tui_evo.session.app_state import AppState
from tui_evo.settings.config import Config
from tui_evo.terminal import output

if TYPE_CHECKING:
    from evo_core.live import LiveRun
    from tui_evo.session.worker import Worker


def launch(start: "Callable[[], LiveRun]", config: Config, state: AppState, greeting: str) -> NoReturn:
    # Plain keys need no protocol that a dropped link leaves on.
    os.environ["TEXTUAL_DISABLE_KITTY_KEY"] = "1"
    from tui_evo.screen.app import EvoApp
    from tui_evo.terminal.connection import Connection

    sys.setswitchinterval(0.001)  # A key passes through three threads, and each waits its turn at the GIL.
    app = EvoApp(start, config, state, greeting, driver_class=Connection)
    shutdown = Shutdown(app.runner, app.close_soon, lambda: _say_goodbye(app.runner, app.failure))
    app.on_closing = shutdown.begin
    Connection.ascii_only = config.ascii
    Connection.on_lost = staticmethod(lambda: shutdown.begin(128 + signal.SIGHUP))
    try:
        app.run(mouse=config.mouse)
    except Exception as error:
        app.failure = app.failure or error
    shutdown.begin(1 if app.failure else 0)
    shutdown.finish()


def _say_goodbye(worker: "Worker", failure: BaseException | None) -> None:
    if failure:
        report_crash(failure)
    if worker.save_error:
        output.complain(f"the run could not be saved: {wording.cause(worker.save_error)}")
    elif worker.is_alive():
        output.complain("the run did not stop in time; `tui-evo --resume` opens its last autosave")
    if worker.final:
        from tui_evo.reports.summary import repeat_flags, replay_command, summary

        for line in summary(worker.final):
            output.result(line)
        output.result(f"Repeat the start: tui-evo {repeat_flags(worker.final)}")
        if worker.changes_file:
            output.result(f"Repeat it all:    {replay_command(worker.final, worker.changes_file)}")
    if worker.left_behind:
        more = f"   (and {len(worker.left_behind) - 1} more: tui-evo saves)" if worker.left_behind[1:] else ""
        output.result(f"Left behind:      tui-evo --resume {wording.quoted(worker.left_behind[-1])}{more}")
    if worker.handed_over:
        output.result("Another copy has taken this run over, with --resume.")
    elif worker.saved_to:
        output.result(f"Continue:         tui-evo --resume {wording.quoted(worker.saved_to)}")
    sys.stdout.flush()
