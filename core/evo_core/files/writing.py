"""Writing so that neither a kill nor a power cut leaves half a file.

The system keeps what is written in memory for a while. To *sync* a file or a folder is to wait until it is on
the disk. A *durable* write or rename is synced before it returns. A *draft* is a hidden file that is written
in full, and only then renamed to its proper name.
"""

import errno
import fcntl
import os
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

_FAILED_WRITES = (errno.EIO, errno.ENOSPC, errno.EDQUOT)
"""The errors which mean that data did not reach the disk."""
_CANNOT_SYNC_FOLDERS = (errno.EINVAL, errno.ENOTSUP, errno.EBADF, errno.EACCES)
"""The errors which mean only that this file system, or this folder, does not let a folder be synced."""


def write_durably(path: Path, pieces: Iterable[bytes]) -> None:
    """Write `pieces` to `path`, one after another, and return only when they are on the disk."""
    with path.open("wb") as file:
        file.writelines(pieces)
        sync_file(file)


def sync_file(file: BinaryIO) -> None:
    """Return only when all that was written to the open `file` is on the disk."""
    file.flush()
    _sync(file.fileno())


def replace_atomically(path: Path, pieces: Iterable[bytes]) -> None:
    """Write `path` so that a kill at any moment leaves the old file or the new file, whole."""
    draft = draft_of(path)
    try:
        write_durably(draft, pieces)
        rename_durably(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def draft_of(path: Path) -> Path:
    """The hidden name, in the same folder, under which `path` is written until it is complete."""
    return path.with_name(f".{path.name}.draft")


def rename_durably(source: Path, target: Path) -> None:
    """Rename a file or a folder, and return only when the new name is on the disk.

    A name is stored in the folder that holds it. So the target's parent is synced, and so is `source` itself
    if it is a folder.
    """
    if source.is_dir():
        sync_folder(source)
    source.replace(target)
    sync_folder(target.parent)


def sync_folder(folder: Path) -> None:
    """Return only when the names in `folder` are on the disk. Where that cannot be asked for, do nothing."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC_FOLDERS:
            raise


def _sync(descriptor: int) -> None:
    """Sync an open file or folder. Every sync goes through here.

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
