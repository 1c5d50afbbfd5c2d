"""Ending in bounded time, with the run saved, whatever has become of the terminal or the event loop."""

import os
import queue
import signal
import sys
import termios
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from tui_evo.session.saving.signals import STOP_SIGNALS
from tui_evo.session.worker import Worker
from tui_evo.terminal.job_control import in_foreground

_DROP_OUTPUT_AFTER, _EXIT_AFTER, _SPEAK_FOR, _LONGEST_SAVE = 2.5, 3.7, 0.8, 120.0
_RESET = b"\x1b[0m\x1b[?2004l\x1b[?1004l\x1b[?1000l\x1b[?1006l\x1b[?7h\x1b[?1049l\x1b[?25h"


class Shutdown:
    """Once begun, the worker saves, the app is asked to close, and a watchdog ends the process if it must.

    Whichever thread ends it, `last_words` are said first, and once.
    """

    def __init__(self, worker: Worker, close_app: Callable[[], None], last_words: Callable[[], None]) -> None:
        self.code = 0
        self._screen_closed = self._has_spoken = False
        self._worker, self._close_app, self._last_words = worker, close_app, last_words
        self._speaking = threading.Lock()
        self._begun: queue.SimpleQueue[None] = queue.SimpleQueue()  # Unlike an Event, safe in a handler.
        self._modes, self._streams = termios.tcgetattr(0), (sys.stdout, sys.stderr)
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()
        for number in STOP_SIGNALS:
            signal.signal(number, lambda received, _: self.begin(128 + received))

    def begin(self, code: int = 0) -> None:
        self.code = self.code or code
        self._begun.put(None)

    def finish(self) -> NoReturn:
        """For the main thread, once the app has given the terminal back."""
        self._screen_closed = True
        if self._worker.ident:
            self._worker.join()
        self._speak()
        os._exit(self.code)  # A thread that is still compiling must not hold the process.

    def _speak(self) -> None:
        with self._speaking, suppress(OSError):
            if self._has_spoken:
                return
            self._has_spoken = True
            if self._worker.save_error:
                self.code = 1
            if not self._screen_closed:
                os.write(1, _RESET)
                sys.stdout, sys.stderr = self._streams  # Textual still has them captured.
            self._last_words()

    def _watch(self) -> None:
        self._begun.get()
        self._worker.stop()
        self._close_app()
        time.sleep(_DROP_OUTPUT_AFTER)
        if not self._screen_closed and in_foreground():
            with suppress(termios.error):  # Nobody is reading. Make room for the codes that reset the screen.
                termios.tcflush(1, termios.TCOFLUSH)
        time.sleep(_EXIT_AFTER - _DROP_OUTPUT_AFTER)
        if self._worker.saving:  # A very large run on a slow disk is worth the wait.
            self._worker.join(_LONGEST_SAVE)
        if in_foreground():
            with suppress(termios.error):
                termios.tcsetattr(0, termios.TCSANOW, self._modes)
            speaker = threading.Thread(target=self._speak, daemon=True)  # The terminal may block it for good.
            speaker.start()
            speaker.join(_SPEAK_FOR)
        os._exit(self.code)
