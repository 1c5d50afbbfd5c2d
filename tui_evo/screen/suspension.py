"""Ctrl-Z, `fg` and `bg`: handing the terminal back to the shell, and taking it over again.

After `bg` the run goes on without a screen. The screen returns with `fg`.
"""

import asyncio
import signal
from collections.abc import Callable
from contextlib import suppress

from tui_evo.terminal.connection import Connection
from tui_evo.terminal.job_control import in_foreground, stop_job, stop_process

_LONGEST_SAVE = 3.0
"""The seconds for which Ctrl-Z waits for an autosave, before it stops the program anyway."""
_SIGCONT_SECONDS = 0.05
"""After a stop we wait this long for its SIGCONT, which would otherwise start a second absence."""
_FOREGROUND_POLL_SECONDS = 0.2


class Suspension:
    """Leaves the terminal when the program is stopped, and comes back when it is in the foreground again.

    The time between is an *absence*. Make this object in the event loop, where it handles the signals.
    """

    def __init__(
        self, connection: Connection, save: Callable[[], "asyncio.Future[None]"], repaint: Callable[[], None]
    ) -> None:
        self._connection = connection
        self._save = save
        self._repaint = repaint
        self._absence: asyncio.Task[None] | None = None
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTSTP, lambda: self._begin_absence(stop=stop_process))
        # SIGSTOP cannot be caught, so we learn of it only from the SIGCONT that follows. By then the shell
        # has put its own modes back, so the terminal must be set up afresh.
        loop.add_signal_handler(signal.SIGCONT, lambda: self._begin_absence(stop=None))

    def suspend(self) -> None:
        """Act on the key Ctrl-Z."""
        self._begin_absence(stop=stop_job)

    def _begin_absence(self, stop: Callable[[], None] | None) -> None:
        """Leave the terminal, if we have not left already. `stop` stops the program, if that is wanted."""
        if self._absence is None or self._absence.done():
            self._absence = asyncio.create_task(self._leave_and_come_back(stop))
        elif stop and self._connection.is_away:
            stop()

    async def _leave_and_come_back(self, stop: Callable[[], None] | None) -> None:
        if stop:
            # A stopped program cannot hand its run over to `tui-evo --resume`, so its save must be fresh.
            with suppress(Exception):
                await asyncio.wait_for(asyncio.shield(self._save()), timeout=_LONGEST_SAVE)
            self._connection.leave(collect_answers=True)
            stop()
        else:
            self._connection.leave(collect_answers=False)
        await asyncio.sleep(_SIGCONT_SECONDS)
        while not in_foreground():
            await asyncio.sleep(_FOREGROUND_POLL_SECONDS)
        self._connection.come_back()
        self._repaint()
