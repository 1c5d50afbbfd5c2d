"""Writing so that neither a kill nor a power cut leaves half a file."""

import errno
import fcntl
import os
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

_FAILED_WRITES = (errno.EIO, errno.ENOSPC, errno.EDQUOT)
"""The errors which mean that data did not reach the disk."""


def write_durably(path: Path, pieces: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(pieces)
        sync_file(file)


def sync_file(file: BinaryIO) -> None:
    """Return only when all that was written to the open `file` is on the disk."""
    file.flush()
    _sync(file.fileno())


def replace_atomically(path: Path, pieces: Iterable[bytes]) -> None:
    """Write `path` so that a kill at any moment leaves the old file or the new one."""
    draft = draft_of(path)
    try:
        write_durably(draft, pieces)
        rename_durably(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")


def rename_durably(source: Path, target: Path) -> None:
    """A rename is on disk only once the folders that hold the names are."""
    if source.is_dir():
        sync_folder(source)
    source.replace(target)
    sync_folder(target.parent)


def sync_folder(folder: Path) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in (
            errno.EINVAL,
            errno.ENOTSUP,
            errno.EBADF,
            errno.EACCES,
        ):  # It cannot be done here.
            raise


def _sync(descriptor: int) -> None:
    """Every sync of a file or a folder goes through here.

    On macOS, `fsync` leaves the data in the drive's own cache, and only F_FULLFSYNC empties that cache. Some
    file systems, such as network shares, refuse F_FULLFSYNC. There `fsync` is the best that can be done.
    """
    if hasattr(fcntl, "F_FULLFSYNC"):
        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno in _FAILED_WRITES:
                raise
    os.fsync(descriptor)
