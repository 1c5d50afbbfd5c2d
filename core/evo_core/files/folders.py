"""The folders for a user's settings, saves and caches: where they are, and how they are kept private.

Their places follow the XDG base directory rules. A *private* folder is one that only its owner can open.
"""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

_OWNER_ONLY = stat.S_IRWXU
_GROUP_AND_OTHERS = stat.S_IRWXG | stat.S_IRWXO


def xdg_folder(variable: str, under_home: str) -> Path | None:
    """The tui-evo folder inside the folder that the environment variable `variable` names.

    If the variable does not hold an absolute path, `~/under_home` is used in its place. The result is None if
    the user has no home folder either.
    """
    for base in (os.environ.get(variable, ""), os.path.expanduser(f"~/{under_home}")):
        if os.path.isabs(base):
            return Path(base) / "tui-evo"
    return None


def make_private(folder: Path) -> Path:
    """Make `folder` private, and return it. It is created if it is missing, with private parents."""
    for path in [*reversed(folder.parents), folder]:
        if not path.exists():
            path.mkdir(mode=_OWNER_ONLY, exist_ok=True)
    if folder.is_dir():
        with suppress(OSError):  # Some file systems have no modes.
            folder.chmod(_OWNER_ONLY)
    return folder


def private_temp_folder() -> Path:
    """This user's folder in the system's temporary space, for when the home folder cannot be written to.

    Anyone can create files in that space. So this raises PermissionError if what it finds under the folder's
    name is a link, or belongs to another user, or is open to others.
    """
    folder = Path(tempfile.gettempdir()) / f"tui-evo-{os.getuid()}"
    folder.mkdir(mode=_OWNER_ONLY, exist_ok=True)
    details = folder.lstat()
    is_our_folder = stat.S_ISDIR(details.st_mode) and details.st_uid == os.getuid()
    if not is_our_folder or details.st_mode & _GROUP_AND_OTHERS:
        raise PermissionError(0, "it is not a private folder", str(folder))
    return folder
