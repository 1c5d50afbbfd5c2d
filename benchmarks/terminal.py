"""The real program on a real pty, with an emulated screen: for the tests, the benchmarks and the pictures."""

import fcntl
import os
import pty
import select
import signal
import struct
import subprocess
import sys
import termios
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import pyte

PROGRAM = [sys.executable, "-m", "tui_evo"]
_TAKE_TERMINAL = (
    "import fcntl,os,sys,termios; fcntl.ioctl(0, termios.TIOCSCTTY); os.execvp(sys.argv[1], sys.argv[1:])"
)


_CACHE = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")


def environment(home: Path, **more: str) -> dict[str, str]:
    """A user's, on a modern terminal, with everything personal but the compiled code under `home`."""
    kept = {name: value for name, value in os.environ.items() if name.startswith(("PATH", "NUMBA_", "LD_"))}
    usual = {"TERM": "xterm-256color", "COLORTERM": "truecolor", "LANG": "C.UTF-8"}
    return kept | usual | {"HOME": str(home), "TMPDIR": str(home), "XDG_CACHE_HOME": _CACHE} | more


class Terminal:
    def __init__(
        self,
        *arguments: str,
        home: Path,
        size: tuple[int, int] = (80, 24),
        program: list[str] = PROGRAM,
        controlling: bool = True,
        answers: bool = True,
        **variables: str,
    ) -> None:
        """Without a `controlling` terminal, a hang-up sends no signal. It `answers` status requests."""
        self.rate: float | None = None
        """The bytes read a second: None for no limit, 0 for a stalled link."""
        self.raw, self._text = bytearray(), ""
        self.screen = pyte.Screen(*size)
        self._stream, self._fed, self._answers = pyte.ByteStream(self.screen), 0, answers
        self._master, self.slave = pty.openpty()
        self.modes = termios.tcgetattr(self.slave)
        self.resize(*size)
        launcher = [sys.executable, "-S", "-c", _TAKE_TERMINAL] if controlling else []
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), self.slave)
        self.process = subprocess.Popen(
            [*launcher, *program, *arguments],
            env=environment(home, **variables),
            cwd=home,
            start_new_session=True,
            **streams,
        )
        self._open = True
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self.hang_up()
        os.close(self.slave)

    def _read(self) -> None:
        while self._open:
            if self.rate == 0 or not select.select([self._master], [], [], 0.02)[0]:
                time.sleep(0.02 if self.rate == 0 else 0)
                continue
            data = os.read(self._master, 200 if self.rate else 65536)
            time.sleep(len(data) / self.rate if self.rate else 0)
            self.raw += data
            if self._answers:
                os.write(self._master, b"\x1b[0n" * self.raw[-len(data) - 3 :].count(b"\x1b[5n"))

    def hang_up(self) -> None:
        if self._open:
            self._open = False
            self._reader.join()
            os.close(self._master)

    def resize(self, columns: int, rows: int) -> None:
        self.screen.resize(rows, columns)
        fcntl.ioctl(self._master, termios.TIOCSWINSZ, struct.pack("HHHH", rows, columns, 0, 0))

    def press(self, keys: str | bytes) -> None:
        """Send the keys in one write. Bytes need not be UTF-8."""
        os.write(self._master, keys.encode() if isinstance(keys, str) else keys)

    def text(self) -> str:
        data = bytes(self.raw[self._fed :])
        self._fed += len(data)
        self._stream.feed(data)
        if self.screen.dirty:  # The emulator is slow to give its text.
            self.screen.dirty.clear()
            self._text = "\n".join(self.screen.display)
        return self._text

    def until(self, condition: str | Callable[[str], Any], seconds: float = 90) -> Any:
        """Wait for the screen to hold a text, or to satisfy a function."""
        deadline = time.monotonic() + seconds
        while not (found := condition(self.text()) if callable(condition) else condition in self.text()):
            if time.monotonic() > deadline:
                raise TimeoutError(f"never saw {condition!r} in:\n{self.text()}")
            time.sleep(0.03)
        return found

    def is_restored(self) -> bool:
        left = self.raw.rfind(b"\x1b[?1049l") > self.raw.rfind(b"\x1b[?1049h") >= 0
        cursor = self.raw.rfind(b"\x1b[?25h") > self.raw.rfind(b"\x1b[?25l")
        return left and cursor and termios.tcgetattr(self.slave) == self.modes
