"""Printing: results to stdout, and messages to a stderr that may have gone away."""

import io
import sys
from contextlib import suppress
from typing import TYPE_CHECKING

from tui_evo import wording
from tui_evo.terminal import glyphs

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Forgiving(io.FileIO):
    """After a hang-up under nohup, writes to the terminal fail. That must not end the run."""

    def write(self, data: "ReadableBuffer", /) -> int:
        with suppress(OSError):
            return super().write(data)
        return memoryview(data).nbytes


def prepare(*, ascii_only: bool) -> None:
    encoding = "ascii" if ascii_only else "utf-8"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, errors=glyphs.STAND_INS)
    if sys.stderr is not None and (sys.stderr is sys.__stderr__ or isinstance(sys.stderr.buffer, _Forgiving)):
        sys.stderr = io.TextIOWrapper(
            _Forgiving(2, "w", closefd=False), encoding, glyphs.STAND_INS, write_through=True
        )


def is_ascii() -> bool:
    return getattr(sys.stdout, "encoding", None) == "ascii"


def printable(text: str) -> str:
    return wording.one_line(glyphs.spelled(text) if is_ascii() else text)


def result(text: str = "") -> None:
    print(printable(text))


def say(text: str) -> None:
    if sys.stderr is not None:
        print(printable(text), file=sys.stderr)


def complain(text: str) -> None:
    say(f"tui-evo: {text}")
