"""Writing the rows of `tui-evo run --csv` to stdout, so that a slow reader cannot keep the run from stopping.

A plain write waits for as long as the reader likes, and Python takes it up again after a signal. A run that
was piped into a paused `less` could then be neither stopped nor saved. So the rows go out in small pieces,
each only once there is room for it. They bypass `sys.stdout`, whose buffer would hold them back.
"""

import os
import select
import stat
from collections.abc import Callable
from contextlib import suppress

_STDOUT = 1
_PATIENCE_SECONDS = 2
"""Once the run has been told to stop, a reader that takes nothing for this long gets no more rows."""


def goes_to_a_file() -> bool:
    """Whether stdout is a file. What goes to a terminal, or into a pipe, may appear on the screen."""
    return stat.S_ISREG(os.fstat(_STDOUT).st_mode)


def write(rows: bytes, is_stopping: Callable[[], bool]) -> None:
    """Write whole `rows` of CSV, or raise OSError. That is a TimeoutError if the reader holds up a stop."""
    start = 0
    while start < len(rows):
        _wait_for_room(is_stopping)
        # A pipe with any room takes PIPE_BUF bytes at once. A piece ends with a row, so none is left cut.
        end = rows.rindex(b"\n", start, start + select.PIPE_BUF) + 1
        with suppress(BlockingIOError):  # Another program that shares stdout may have taken the room.
            start += os.write(_STDOUT, rows[start:end])


def _wait_for_room(is_stopping: Callable[[], bool]) -> None:
    while True:
        is_last_wait = is_stopping()
        _, writable, _ = select.select([], [_STDOUT], [], _PATIENCE_SECONDS)
        if writable:
            return
        if is_last_wait:
            raise TimeoutError("its reader has stopped reading")
