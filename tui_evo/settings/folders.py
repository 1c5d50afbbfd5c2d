"""Where settings and autosaves live, by the XDG base directory rules."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from evo_core.files import private_temp_folder


def _folder(variable: str, under_home: str) -> Path | None:
    """None where there is no home folder."""
    for base in (os.environ.get(variable, ""), os.path.expanduser(f"~/{under_home}")):
        if os.path.isabs(base):
            return Path(base) / "tui-evo"
    return None


def config_folder() -> Path | None:
    return _folder("XDG_CONFIG_HOME", ".config")


def state_folders() -> Iterator[Path]:
    """The XDG state folder, then the one to fall back on."""
    if folder := _folder("XDG_STATE_HOME", ".local/state"):
        yield folder
    with suppress(OSError):
        yield private_temp_folder()
