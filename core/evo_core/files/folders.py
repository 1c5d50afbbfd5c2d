"""Where a user's settings, saves and caches live, by the XDG base directory rules.

Folders that only their owner can read.
"""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path


def xdg_folder(variable: str, under_home: str) -> Path | None:
    """Our folder in the one that `variable` names. None where there is no home folder."""
    for base in (os.environ.get(variable, ""), os.path.expanduser(f"~/{under_home}")):
        if os.path.isabs(base):
            return Path(base) / "tui-evo"
    return None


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
