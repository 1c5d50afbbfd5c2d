"""Telling whether another process is alive, and keeping a second writer out of a folder.

A *presence file* shows that a process is alive, to any machine that shares the folder. Its first line names
its *owner*: a machine and a process id. The owner touches the file every second, which is its *beat*. The
time since the last beat is its *silence*. Other processes can add lines to the file, as messages to the
owner.

A *claim* on a folder keeps other writers out. `flock` alone cannot do that: it fails on some network file
systems, and on others it holds only within one machine. So each writer also puts a presence file in the
folder, and only then looks for the files of other writers. If two start at once, at least one sees the other.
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

BEAT_SECONDS = 1.0
"""The time from one beat to the next."""
MAX_SILENCE_SECONDS = 30.0
"""After so long a silence an owner counts as dead, unless it can be seen to be suspended, as by Ctrl-Z."""

_MAC_BOOT = " mac-boot:"
"""In the name of a Mac, this comes between the host name and the id of the present boot."""
_CLAIM_PREFIX = ".writer-"
"""The start of the name of each presence file that claims a folder."""
_HOLDS_LOCK = "flock"
"""This word is in the name of a claim's file if its owner also holds the folder's lock."""


# Which machine this is.


def this_machine() -> str:
    """A name that is shared by just those processes that can see each other's process ids.

    It is the host name, a space, and the id of the present boot. On Linux, the namespace of process ids
    follows, since each container has its own.
    """
    if sys.platform == "darwin":
        boot_id = _mac_boot_id()
        if boot_id:
            return f"{socket.gethostname()}{_MAC_BOOT}{boot_id}"
    boot_and_namespace = ""
    with suppress(OSError):
        boot_id = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        boot_and_namespace = boot_id + os.readlink("/proc/self/ns/pid")
    return f"{socket.gethostname()} {boot_and_namespace}"


@cache
def _mac_boot_id() -> str:
    """The random id that macOS draws each time it starts, or "" if the id cannot be read."""
    command = ["/usr/sbin/sysctl", "-n", "kern.bootsessionuuid"]
    try:
        return subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True).strip()
    except (OSError, subprocess.SubprocessError):
        return ""


def _is_this_machine(machine: str) -> bool:
    """Whether `machine`, a name from a presence file, is the machine that this process runs on.

    A Mac takes a new host name from each network that it joins, so a Mac is known by its boot id alone.
    """
    our_name = this_machine()
    _, is_mac, boot_id = our_name.partition(_MAC_BOOT)
    return machine.endswith(_MAC_BOOT + boot_id) if is_mac else machine == our_name


# Presence files.


class Presence:
    """A presence file that this process owns. A thread keeps up its beat until `end` is called.

    That thread also calls `on_message` with each line that another process adds to the file.
    """

    def __init__(self, path: Path, on_message: Callable[[str], object] | None = None) -> None:
        self.path = path
        self._on_message = on_message
        self._ended = threading.Event()
        path.write_text(json.dumps([this_machine(), os.getpid()]) + "\n")
        threading.Thread(target=self._keep_beating, name="presence", daemon=True).start()

    def end(self) -> None:
        """Stop the beat, and remove the file."""
        self._ended.set()
        with suppress(OSError):
            self.path.unlink()

    def _keep_beating(self) -> None:
        lines_read = 1  # The first line names the owner, and is not a message.
        while not self._ended.wait(BEAT_SECONDS):
            with suppress(OSError):
                os.utime(self.path)
                *whole_lines, _unfinished_line = self.path.read_text(errors="replace").split("\n")
                for message in whole_lines[lines_read:]:
                    lines_read += 1
                    if self._on_message:
                        self._on_message(message)


class Owner(NamedTuple):
    """What a presence file shows about the process that owns it."""

    host: str
    is_local: bool
    """Whether the owner runs, or ran, on this machine."""
    is_alive: bool
    messages: list[str]
    """The lines that other processes have added to the file. The last is empty, or is still being written."""


def owner_of(path: Path) -> Owner | None:
    """The owner of the presence file at `path`, or None if the file is gone."""
    try:
        # A network file system caches a file's time of change. Opening the file gets past that cache.
        with path.open(errors="replace") as file:
            first_line, *messages = file.read().split("\n")
            silence = time.time() - os.fstat(file.fileno()).st_mtime
    except OSError:
        return None
    machine = "?"
    pid = 0
    with suppress(ValueError, TypeError):  # The first line may be half written.
        machine, pid = json.loads(first_line)
    is_local = _is_this_machine(str(machine))
    is_alive = _is_local_owner_alive(pid, silence) if is_local else silence < MAX_SILENCE_SECONDS
    host = str(machine).split(" ")[0]
    return Owner(host, is_local, is_alive, messages)


def leave_message(path: Path, message: str) -> None:
    """Add a line to the presence file at `path`, if that file is still there."""
    with suppress(OSError), os.fdopen(os.open(path, os.O_WRONLY | os.O_APPEND), "w") as file:
        file.write(message + "\n")


def _is_local_owner_alive(pid: int, silence: float) -> bool:
    """Whether an owner on this machine, whose last beat was `silence` seconds ago, is alive.

    The system uses process ids again, so the process that has `pid` now may not be the owner. If that process
    is running, a recent beat shows that it is the owner. A suspended process cannot beat, so it counts as the
    owner if it is old enough to have made the last beat.
    """
    import psutil

    has_recent_beat = silence < MAX_SILENCE_SECONDS
    try:
        process = psutil.Process(pid)
        status = process.status()
        age = time.time() - process.create_time()
    except psutil.AccessDenied:
        return has_recent_beat
    except (psutil.NoSuchProcess, ValueError, TypeError, OverflowError):
        return False
    if status in (psutil.STATUS_STOPPED, psutil.STATUS_TRACING_STOP, psutil.STATUS_DISK_SLEEP):
        return age > silence - MAX_SILENCE_SECONDS
    return status != psutil.STATUS_ZOMBIE and has_recent_beat


# Claims on folders.


class BusyError(InputError):
    """Another process has claimed the folder."""


def contents_of(folder: Path) -> set[str]:
    """The names of all that `folder` holds, apart from the files that claim it."""
    return {name for name in os.listdir(folder) if not name.startswith(_CLAIM_PREFIX)}


@contextmanager
def claimed(folder: Path) -> Iterator[Callable[[], None]]:
    """Make `folder`, check that it can be written to, and keep other writers out of it.

    This raises BusyError if another process has claimed the folder, and InputError if it cannot be written
    to. It yields a function that checks the claim. That function raises OSError if the claim is lost, as it
    is when this process was silent for so long that another took over.
    """
    with ExitStack() as cleanup:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(folder, os.O_RDONLY)
            cleanup.callback(os.close, descriptor)
            holds_lock = _try_to_lock(descriptor, folder)
            presence = Presence(folder / _new_claim_name(holds_lock))
            cleanup.callback(presence.end)
            _check_other_claims(presence.path, holds_lock)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"cannot write to the folder {folder}: {cause}") from None

        def check_claim() -> None:
            if not presence.path.exists():
                raise OSError(errno.EBUSY, "the folder was removed, or another run has taken it over")

        yield check_claim


def _try_to_lock(descriptor: int, folder: Path) -> bool:
    """Lock the open folder, and return False if locks do not work here. Raise BusyError if it is locked."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise BusyError(f"another run is writing to {folder}") from None
    except OSError:
        return False
    return True


def _new_claim_name(holds_lock: bool) -> str:
    """A name for a claim's presence file. It ends in random digits, so that no other writer has it."""
    lock_mark = f"{_HOLDS_LOCK}-" if holds_lock else ""
    return f"{_CLAIM_PREFIX}{lock_mark}{secrets.token_hex(nbytes=6)}"


def _check_other_claims(our_claim: Path, holds_lock: bool) -> None:
    """Raise BusyError if a living process has claimed the same folder. Remove the claims that have lapsed."""
    folder = our_claim.parent
    for claim in set(folder.glob(f"{_CLAIM_PREFIX}*")) - {our_claim}:
        owner = owner_of(claim)
        if owner and owner.is_alive:
            if not owner.is_local:
                raise BusyError(
                    f"another run is writing to {folder} from {owner.host}; "
                    f"if it was killed, try again in {MAX_SILENCE_SECONDS:.0f} s"
                )
            # On one machine, a working lock has the last word. If we hold the lock that this claim says it
            # holds, then the claim was left by a dead run, or came with a copy of another folder.
            is_disproved = holds_lock and _HOLDS_LOCK in claim.name
            if not is_disproved:
                raise BusyError(f"another run is writing to {folder}")
        claim.unlink(missing_ok=True)
