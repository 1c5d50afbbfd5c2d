"""Ending the app in bounded time, with the run saved, whatever has become of the terminal or the event loop.

Normally the worker saves the run, Textual restores the terminal, and the main thread prints the *farewell*,
which is the summary of the run. But a stalled terminal can block the main thread for good. So a *watchdog*
thread waits a few seconds, and then restores the terminal and ends the process itself.
"""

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
from tui_evo.terminal.job_control import STDIN, STDOUT, in_foreground

EXIT_SUCCESS = 0
EXIT_FAILURE = 1

# The watchdog's times, in seconds. Unless a save is slow, the process ends within five seconds.
_DROP_OUTPUT_AFTER = 2.5
"""If the screen is still open by now, nobody is reading the output."""
_FORCE_EXIT_AFTER = 3.7
"""If the process is still there by now, the main thread is stuck."""
_LONGEST_FAREWELL = 0.8
_LONGEST_SAVE = 120.0
"""A very large run on a slow disk is worth this wait."""

_RESET_TERMINAL = (
    b"\x1b[0m"  # Plain text
    b"\x1b[?2004l"  # No marks around pastes
    b"\x1b[?1004l"  # No reports of focus
    b"\x1b[?1000l\x1b[?1006l"  # No reports of the mouse
    b"\x1b[?7h"  # Long lines wrap
    b"\x1b[?1049l"  # The shell's screen, in place of the app's
    b"\x1b[?25h"  # A visible cursor
)


def exit_code_for(signal_number: int) -> int:
    """The exit code by which shells know that this signal ended a program."""
    return 128 + signal_number


class Shutdown:
    """Saves the run, closes the app and ends the process, once `begin` is called or a signal says to stop.

    Whichever thread ends the process calls `print_farewell` first. The farewell is never printed twice.
    """

    def __init__(
        self, worker: Worker, close_app: Callable[[], None], print_farewell: Callable[[], None]
    ) -> None:
        self._worker = worker
        self._close_app = close_app
        self._print_farewell = print_farewell
        self._exit_code = EXIT_SUCCESS
        self._is_screen_closed = False
        self._has_said_farewell = False
        self._farewell_lock = threading.Lock()
        self._requests: queue.SimpleQueue[None] = queue.SimpleQueue()
        """Wakes the watchdog. Unlike an Event, a SimpleQueue is safe to use in a signal handler."""
        self._original_modes = termios.tcgetattr(STDIN)
        self._original_streams = (sys.stdout, sys.stderr)
        threading.Thread(target=self._run_watchdog, name="watchdog", daemon=True).start()
        for signal_number in STOP_SIGNALS:
            signal.signal(signal_number, lambda received, _: self.begin(exit_code_for(received)))

    def begin(self, exit_code: int) -> None:
        """Start to shut down, from any thread or signal handler. The first non-zero exit code is kept."""
        if self._exit_code == EXIT_SUCCESS:
            self._exit_code = exit_code
        self._requests.put(None)

    def finish(self) -> NoReturn:
        """Wait for the save, and end the process. The main thread calls this once the app has closed."""
        self._is_screen_closed = True
        has_worker_started = self._worker.ident is not None
        if has_worker_started:
            self._worker.join()
        self._say_farewell_once()
        os._exit(self._exit_code)  # A normal exit would wait for any thread that is still compiling.

    def _say_farewell_once(self) -> None:
        with self._farewell_lock, suppress(OSError):
            if self._has_said_farewell:
                return
            self._has_said_farewell = True
            if self._worker.save_error:
                self._exit_code = EXIT_FAILURE
            if not self._is_screen_closed:
                os.write(STDOUT, _RESET_TERMINAL)
                sys.stdout, sys.stderr = self._original_streams  # Textual still has them captured.
            self._print_farewell()

    def _run_watchdog(self) -> None:
        """Wait for `begin`, ask the worker and the app to stop, and end the process if they take too long."""
        self._requests.get()
        self._worker.stop()
        self._close_app()
        time.sleep(_DROP_OUTPUT_AFTER)
        if not self._is_screen_closed and in_foreground():
            with suppress(termios.error):
                termios.tcflush(STDOUT, termios.TCOFLUSH)  # Make room for the codes that reset the terminal.
        time.sleep(_FORCE_EXIT_AFTER - _DROP_OUTPUT_AFTER)
        if self._worker.is_saving:
            self._worker.join(timeout=_LONGEST_SAVE)
        if in_foreground():
            self._restore_terminal_and_say_farewell()
        os._exit(self._exit_code)

    def _restore_terminal_and_say_farewell(self) -> None:
        """Do what the stuck main thread could not. Printing has its own thread, as it may block for good."""
        with suppress(termios.error):
            termios.tcsetattr(STDIN, termios.TCSANOW, self._original_modes)
        printer = threading.Thread(target=self._say_farewell_once, daemon=True)
        printer.start()
        printer.join(timeout=_LONGEST_FAREWELL)
