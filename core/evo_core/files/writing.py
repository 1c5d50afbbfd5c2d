"""Writing so that neither a kill nor a power cut leaves half a file."""

import errno
import os
from collections.abc import Iterable
from pathlib import Path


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
            os.fsync(descriptor)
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
