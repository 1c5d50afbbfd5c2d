"""A file that shows other processes, on any machine that shares the folder, that this one is alive."""

import json
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

BEAT = 1.0
SILENCE = 30.0
"""Seconds without a beat, after which a process on another machine counts as gone."""


def this_machine() -> str:
    """A name that processes share only if they see each other's ids."""
    space = ""
    with suppress(OSError):
        space = Path("/proc/sys/kernel/random/boot_id").read_text().strip() + os.readlink("/proc/self/ns/pid")
    return f"{socket.gethostname()} {space}"


class Presence:
    """The file's first line says whose it is. Others may add lines, which are passed to `on_message`."""

    def __init__(self, path: Path, on_message: Callable[[str], object] = str) -> None:
        self.path, self._on_message, self._ended = path, on_message, threading.Event()
        path.write_text(json.dumps([this_machine(), os.getpid()]) + "\n")
        threading.Thread(target=self._beat, name="presence", daemon=True).start()

    def _beat(self) -> None:
        heard = 1
        while not self._ended.wait(BEAT):
            with suppress(OSError):
                os.utime(self.path)
                for message in self.path.read_text(errors="replace").split("\n")[heard:-1]:
                    heard += 1
                    self._on_message(message)

    def end(self) -> None:
        self._ended.set()
        with suppress(OSError):
            self.path.unlink()


class Owner(NamedTuple):
    host: str
    is_local: bool
    is_alive: bool
    messages: list[str]


def owner_of(path: Path) -> Owner | None:
    """Whose a presence file is, or None if it is gone. Opening it gets past a network file system's cache."""
    try:
        with path.open(errors="replace") as file:
            (first, *messages), silence = (
                file.read().split("\n"),
                time.time() - os.fstat(file.fileno()).st_mtime,
            )
    except OSError:
        return None
    machine, pid = "?", 0
    with suppress(ValueError, TypeError):  # It may be half written.
        machine, pid = json.loads(first)
    is_local = machine == this_machine()
    return Owner(
        str(machine).split(" ")[0], is_local, _exists(pid) if is_local else silence < SILENCE, messages
    )


def leave_message(path: Path, message: str) -> None:
    """Add a line to a presence file, if it is still there."""
    with suppress(OSError), os.fdopen(os.open(path, os.O_WRONLY | os.O_APPEND), "w") as file:
        file.write(message + "\n")


def _exists(pid: int) -> bool:
    with suppress(OSError):
        if (
            Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
        ):  # Dead, but not yet reaped.
            return False
    with suppress(PermissionError):
        try:
            os.kill(pid, 0)
        except ProcessLookupError:
            return False
    return True
