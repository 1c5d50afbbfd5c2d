"""Ending in bounded time, with the run saved, whatever has become of the terminal or the event loop."""

import os
import queue
import signal
import termios
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from tui_evo.session.worker import Worker
from tui_evo.terminal.job_control import in_foreground

SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM)
_DROP_OUTPUT_AFTER, _EXIT_AFTER, _LONGEST_SAVE = 2.5, 4.0, 120.0
_RESET = b"\x1b[0m\x1b[?2004l\x1b[?1004l\x1b[?1000l\x1b[?1006l\x1b[?7h\x1b[?1049l\x1b[?25h"


class Shutdown:
    """Once begun, the worker saves, the app is asked to close, and a watchdog ends the process if it must."""

    def __init__(self, worker: Worker, close_app: Callable[[], None]) -> None:
        self.code = 0
        self.screen_closed = False
        self._worker, self._close_app = worker, close_app
        self._begun: queue.SimpleQueue[None] = queue.SimpleQueue()  # Unlike an Event, safe in a handler.
        self._modes = termios.tcgetattr(0)
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()
        for number in SIGNALS:
            signal.signal(number, lambda received, _: self.begin(128 + received))

    def begin(self, code: int = 0) -> None:
        self.code = self.code or code
        self._worker.stop()
        self._begun.put(None)

    def _watch(self) -> None:
        self._begun.get()
        self._close_app()
        time.sleep(_DROP_OUTPUT_AFTER)
        if not self.screen_closed and in_foreground():
            with suppress(termios.error):  # Nobody is reading. Make room for the codes that reset the screen.
                termios.tcflush(1, termios.TCOFLUSH)
        time.sleep(_EXIT_AFTER - _DROP_OUTPUT_AFTER)
        if self._worker.saving:  # A very large run on a slow disk is worth the wait.
            self._worker.join(_LONGEST_SAVE)
            time.sleep(0.5)
        if not in_foreground():
            os._exit(self.code)
        with suppress(termios.error):
            termios.tcsetattr(0, termios.TCSANOW, self._modes)
        if not self.screen_closed:
            farewell = threading.Thread(target=_reset_screen, daemon=True)
            farewell.start()
            farewell.join(0.2)
        os._exit(self.code)


def _reset_screen() -> None:
    with suppress(OSError):
        os.write(1, _RESET)
