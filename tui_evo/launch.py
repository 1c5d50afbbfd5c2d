"""Running the app in a real terminal, from the first frame to the last line of its summary."""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, NoReturn

from tui_evo import output, wording
from tui_evo.config import Config
from tui_evo.hangup import Ending

if TYPE_CHECKING:
    from evo_core import Simulation
    from tui_evo.worker import Worker


def launch(start: "Callable[[], Simulation]", config: Config) -> NoReturn:
    os.environ["TEXTUAL_DISABLE_KITTY_KEY"] = (
        "1"  # Plain keys need no protocol that a dropped link leaves on.
    )
    from tui_evo.app import EvoApp
    from tui_evo.link import Link

    sys.setswitchinterval(0.001)  # A key passes through three threads, and each waits its turn at the GIL.
    app = EvoApp(start, config, driver_class=Link)
    ending = Ending(app.runner, app.close_soon)
    app.on_closing = ending.begin
    Link.ascii_only = config.ascii
    Link.on_lost = staticmethod(lambda: ending.begin(128 + signal.SIGHUP))
    try:
        app.run(mouse=False)
    except Exception as error:
        app.failure = app.failure or error
    ending.screen_closed = True
    ending.begin(1 if app.failure else 0)
    if app.failure:
        output.report_crash(app.failure)
    if app.runner.ident:
        app.runner.join()
    with suppress(OSError):
        _say_goodbye(app.runner, ending)
        sys.stdout.flush()
    os._exit(ending.code)  # A thread that is still compiling must not hold the process.


def _say_goodbye(worker: "Worker", ending: Ending) -> None:
    if worker.save_error:
        ending.code = 1
        output.complain(f"the run could not be saved: {wording.cause(worker.save_error)}")
    if worker.final:
        from tui_evo.summary import repeat_flags, summary

        for line in summary(worker.final):
            output.result(line)
        output.result(f"Repeat the start: tui-evo {repeat_flags(worker.final)}")
    if worker.saved_to:
        output.result(f"Continue:         tui-evo --resume {wording.quoted(worker.saved_to)}")
