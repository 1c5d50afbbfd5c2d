"""Printing, for the commands: results go to stdout, and messages go to stderr.

Call `prepare` first. After that, a character that the terminal cannot show is replaced, and a message to a
terminal that has gone away is dropped without an error.
"""

import io
import sys
from contextlib import suppress
from typing import TYPE_CHECKING

from tui_evo import wording
from tui_evo.terminal import glyphs
from tui_evo.terminal.job_control import STDERR

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _FileThatIgnoresErrors(io.FileIO):
    """A file whose writes never fail. Under nohup the terminal may go away, and the run must go on."""

    def write(self, data: "ReadableBuffer", /) -> int:
        with suppress(OSError):
            return super().write(data)
        return memoryview(data).nbytes


def prepare(*, ascii_only: bool) -> None:
    """Set stdout and stderr to write ASCII or UTF-8. This may be called again, to change that choice."""
    encoding = "ascii" if ascii_only else "utf-8"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, errors=glyphs.STAND_INS)
    if _has_real_stderr():
        stderr = _FileThatIgnoresErrors(STDERR, "w", closefd=False)
        sys.stderr = io.TextIOWrapper(stderr, encoding=encoding, errors=glyphs.STAND_INS, write_through=True)


def _has_real_stderr() -> bool:
    """Whether `sys.stderr` is the process's own stderr, and is neither closed nor captured by a caller."""
    if sys.stderr is None:
        return False
    return sys.stderr is sys.__stderr__ or isinstance(sys.stderr.buffer, _FileThatIgnoresErrors)


def is_ascii() -> bool:
    """Whether output is limited to ASCII."""
    return getattr(sys.stdout, "encoding", None) == "ascii"


def printable(text: str) -> str:
    """`text` as one line, with its symbols spelled out if output is limited to ASCII."""
    return wording.one_line(glyphs.spelled(text) if is_ascii() else text)


def print_result(text: str = "") -> None:
    """Print one line of a command's results, on stdout."""
    print(printable(text))


def print_message(text: str) -> None:
    """Print one line that is not a result, such as a note of progress, on stderr."""
    if sys.stderr is not None:
        print(printable(text), file=sys.stderr)


def complain(text: str) -> None:
    """Print an error or a warning on stderr, after the program's name."""
    print_message(f"tui-evo: {text}")
