"""A file that shows other processes, on any machine that shares the folder, that this one is alive.

Keeping a second writer out of a folder.

`flock` fails on some network file systems, and on others it holds only within one machine. So each writer
also puts a presence file in the folder, and only then looks for others'. Of two, at least one sees the other.
"""

import errno
import fcntl
import json
import os
import secrets
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from evo_core.errors import InputError

BEAT = 1.0
SILENCE = 30.0
"""Seconds without a beat, after which a process counts as gone, unless it can be seen to be stopped."""
_MAC_BOOT = " mac-boot:"
"""In the name of a Mac, this comes between the host name and the id of the present boot."""


def this_machine() -> str:
    """The host name, and then what sets apart the processes that can see each other's process ids."""
    if sys.platform == "darwin" and (boot := _mac_boot_id()):
        return f"{socket.gethostname()}{_MAC_BOOT}{boot}"
    space = ""
    with suppress(OSError):
        space = Path("/proc/sys/kernel/random/boot_id").read_text().strip() + os.readlink("/proc/self/ns/pid")
    return f"{socket.gethostname()} {space}"


@cache
def _mac_boot_id() -> str:
    """The random id that macOS draws each time it starts, or "" if the id cannot be read."""
    command = ["/usr/sbin/sysctl", "-n", "kern.bootsessionuuid"]
    try:
        return subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True).strip()
    except (OSError, subprocess.SubprocessError):
        return ""


def _is_this_machine(machine: str) -> bool:
    """A Mac takes a new host name from each network that it joins, so a Mac is known by its boot id alone."""
    ours = this_machine()
    _, is_mac, boot = ours.partition(_MAC_BOOT)
    return machine.endswith(_MAC_BOOT + boot) if is_mac else machine == ours


class Presence:
    """The file's first line says whose it is. Others may add lines, which are passed to `on_message`."""

    def __init__(self, path: Path, on_message: Callable[[str], object] | None = None) -> None:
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
                    if self._on_message:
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
    is_local = _is_this_machine(str(machine))
    is_alive = _lives(pid, silence) if is_local else silence < SILENCE
    return Owner(str(machine).split(" ")[0], is_local, is_alive, messages)


def leave_message(path: Path, message: str) -> None:
    """Add a line to a presence file, if it is still there."""
    with suppress(OSError), os.fdopen(os.open(path, os.O_WRONLY | os.O_APPEND), "w") as file:
        file.write(message + "\n")


def _lives(pid: int, silence: float) -> bool:
    """Ids are used again. So a process that has long been silent is the owner only if it was stopped
    since.
    """
    import psutil

    try:
        process = psutil.Process(pid)
        status, age = process.status(), time.time() - process.create_time()
    except psutil.AccessDenied:
        return silence < SILENCE
    except (psutil.NoSuchProcess, ValueError, TypeError, OverflowError):
        return False
    if status in (psutil.STATUS_STOPPED, psutil.STATUS_TRACING_STOP, psutil.STATUS_DISK_SLEEP):
        return age > silence - SILENCE
    return status != psutil.STATUS_ZOMBIE and silence < SILENCE


_PREFIX = ".writer-"


class BusyError(InputError):
    """Another process has claimed the folder."""


def names_in(folder: Path) -> set[str]:
    """What a folder holds, but for the claims on it."""
    return {name for name in os.listdir(folder) if not name.startswith(_PREFIX)}


@contextmanager
def claimed(folder: Path) -> Iterator[Callable[[], None]]:
    """Make `folder`, check that it can be written to, and keep other runs out of it.

    It yields a check, which raises OSError if this process was silent for so long that another took over.
    """
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            is_locked = _lock(descriptor, folder)
            kind = "flock-" if is_locked else ""
            mine = Presence(folder / f"{_PREFIX}{kind}{secrets.token_hex(6)}")
            stack.callback(mine.end)
            _yield_to_others(mine.path, is_locked)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"cannot write to the folder {folder}: {cause}") from None

        def check() -> None:
            if not mine.path.exists():
                raise OSError(errno.EBUSY, "the folder was removed, or another run has taken it over")

        yield check


def _lock(descriptor: int, folder: Path) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise BusyError(f"another run is writing to {folder}") from None
    except OSError:
        return False
    return True


def _yield_to_others(mine: Path, is_locked: bool) -> None:
    for path in set(mine.parent.glob(f"{_PREFIX}*")) - {mine}:
        owner = owner_of(path)
        # On one machine a working lock is the last word: the file is a dead run's, or came with a copy.
        if owner and owner.is_alive and not (owner.is_local and is_locked and "flock" in path.name):
            advice = (
                ""
                if owner.is_local
                else f" from {owner.host}; if it was killed, try again in {SILENCE:.0f} s"
            )
            raise BusyError(f"another run is writing to {mine.parent}{advice}")
        path.unlink(missing_ok=True)
