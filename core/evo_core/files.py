"""Careful file handling: durable writes, locks, and a private folder of last resort."""

import fcntl
import os
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from evo_core.errors import InputError


def write_durably(path: Path, pieces: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())


def replace_atomically(path: Path, pieces: Iterable[bytes]) -> None:
    """Write `path` so that a kill at any moment leaves the old file or the new one."""
    draft = draft_of(path)
    try:
        write_durably(draft, pieces)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make `folder`, check that it can be written to, and keep other runs out of it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"\0")
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to the folder {folder}: {cause}") from None
    try:
        with suppress(OSError):  # Some network file systems have no locks.
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another run is writing to {folder}") from None
        yield
    finally:
        os.close(descriptor)


def private_temp_folder() -> Path:
    """This user's own folder in the system's temporary space, for when HOME cannot be written."""
    folder = Path(tempfile.gettempdir()) / f"tui-evo-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(0, "it is not a private folder", str(folder))
    return folder
