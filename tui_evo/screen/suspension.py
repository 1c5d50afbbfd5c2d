"""Ctrl-Z, `fg` and `bg`. In the background the run goes on, and the screen returns with `fg`."""

import asyncio
import os
import signal
from collections.abc import Callable
from contextlib import suppress

from tui_evo.terminal.connection import Connection
from tui_evo.terminal.job_control import in_foreground, stop_job

_LONGEST_SAVE = 3.0


class Suspension:
    def __init__(
        self, link: Connection, save: Callable[[], "asyncio.Future[None]"], repaint: Callable[[], None]
    ) -> None:
        self._link, self._save, self._repaint = link, save, repaint
        self._task: asyncio.Task[None] | None = None
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTSTP, self._begin, lambda: os.kill(os.getpid(), signal.SIGSTOP))
        # After a SIGSTOP, which cannot be caught, the shell has put its own modes back.
        loop.add_signal_handler(signal.SIGCONT, self._begin, None)

    def suspend(self) -> None:
        self._begin(stop_job)

    def _begin(self, stop: Callable[[], None] | None) -> None:
        if not self._task or self._task.done():
            self._task = asyncio.create_task(self._away(stop))
        elif stop and self._link.is_away:
            stop()

    async def _away(self, stop: Callable[[], None] | None) -> None:
        if stop:  # A stopped copy cannot hand its run over, so its last save had better be fresh.
            with suppress(Exception):
                await asyncio.wait_for(asyncio.shield(self._save()), _LONGEST_SAVE)
        self._link.leave(collect_replies=bool(stop))
        if stop:
            stop()
        await asyncio.sleep(0.05)  # Lets the SIGCONT that ended the stop go by.
        while not in_foreground():
            await asyncio.sleep(0.2)
        self._link.come_back()
        self._repaint()
