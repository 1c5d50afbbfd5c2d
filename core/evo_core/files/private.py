"""Folders that only their owner can read."""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path


def make_private(folder: Path) -> Path:
    """Make `folder` and any missing parents, or close it to others if it exists."""
    for each in [*reversed(folder.parents), folder]:
        if not each.exists():
            each.mkdir(mode=0o700, exist_ok=True)
    if folder.is_dir():
        with suppress(OSError):  # Some file systems have no modes.
            folder.chmod(0o700)
    return folder


def private_temp_folder() -> Path:
    """This user's own folder in the system's temporary space, for when HOME cannot be written."""
    folder = Path(tempfile.gettempdir()) / f"tui-evo-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(0, "it is not a private folder", str(folder))
    return folder
