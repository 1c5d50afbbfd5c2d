"""The saves in the state folder: their names, which there are, and which are pruned.

auto-STEM-N        the latest state of a copy of the app; STEM is the copy's own
auto-STEM-rescue   a `run` that ended early
left-STEM-N        what a restart or an undo left behind

The changes files that "Repeat it all" commands name. Such a line goes into a lab book, so its file is
never pruned or rewritten, as a snapshot's may be.
"""

import hashlib
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from evo_core import SnapshotError
from evo_core.files import make_private, owner_of, replace_atomically
from evo_core.live import Snapshot
from tui_evo.settings.files import state_folders

KEPT = 20
LEFT_DAYS = 30
AUTOSAVES, RUNNING = "autosaves", "running"
_NAME = re.compile(r"(auto|left)-(\d{8}-\d{6}-[0-9a-f]{6})-(\d+|rescue)")
_ABANDONED_AFTER = 3600


@dataclass(frozen=True, order=True)
class Save:
    time: float
    path: Path
    stem: str
    kind: str
    """"autosave", "rescue" or "left behind"."""

    @property
    def presence(self) -> Path:
        """The file by which its copy of the app shows that it is running."""
        return self.path.parent.with_name(RUNNING) / self.stem

    @property
    def resume_claim(self) -> Path:
        """The folder that a copy claims while it resumes this save."""
        return self.presence.with_name(f"{self.stem}.resumed")

    def is_running(self) -> bool:
        owner = owner_of(self.presence) if self.kind == "autosave" else None
        return bool(owner and owner.is_alive)


def new_stem() -> str:
    return f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}"


def _saves_in(folder: Path) -> Iterator[Save]:
    """Nothing that a user named, or took over with `run --out`, is one."""
    with suppress(OSError):
        for path in list(folder.iterdir()):
            with suppress(OSError):  # Another copy may prune it meanwhile.
                if (name := _NAME.fullmatch(path.name)) and not Snapshot.is_recording(path):
                    kind = (
                        "left behind"
                        if name[1] == "left"
                        else "rescue"
                        if name[3] == "rescue"
                        else "autosave"
                    )
                    yield Save(Snapshot.saved_at(path), path, name[2], kind)


def all_saves() -> list[Save]:
    """The newest first."""
    return sorted(
        (save for folder in state_folders() for save in _saves_in(folder / AUTOSAVES)), reverse=True
    )


def newest() -> Path:
    for save in all_saves():
        if save.kind != "left behind":
            return save.path
    raise SnapshotError("there is no autosave to resume; give --resume the path of a snapshot")


def successor(path: Path) -> Save | None:
    """If `path` is or was an autosave of the app, the one that the same copy has now."""
    name = _NAME.fullmatch(path.name)
    if not name or name[1] != "auto":
        return None
    own = [save for save in _saves_in(path.parent) if (save.stem, save.kind) == (name[2], "autosave")]
    return max(own, default=None)


def discard(path: Path) -> None:
    """Take a folder out of sight before emptying it, so that no half-deleted save is ever the newest."""
    with suppress(OSError):
        shutil.rmtree(path.rename(path.with_name(f".{path.name}.old")))


def prune(folder: Path) -> None:
    """Each kind has a rule of its own, so that many of one never cost another. Rescues are never pruned."""
    saves, now = sorted(_saves_in(folder)), time.time()
    ended = [save for save in saves if save.kind == "autosave" and not save.is_running()]
    old = [save for save in saves if save.kind == "left behind" and save.time < now - LEFT_DAYS * 86400]
    for save in ended[:-KEPT]:
        discard(save.path)
        save.presence.unlink(missing_ok=True)
        shutil.rmtree(save.resume_claim, ignore_errors=True)
    for save in old:
        discard(save.path)
    for draft in [*folder.glob(".auto-*"), *folder.glob(".left-*")]:
        with suppress(OSError):
            if draft.stat().st_mtime < now - _ABANDONED_AFTER:
                shutil.rmtree(draft)


def keep_changes(snapshot: Path) -> Path:
    """A lasting copy of a snapshot's changes.csv, named after its content; or that file, if none can be
    made.
    """
    original = snapshot / "changes.csv"
    for folder in state_folders():
        with suppress(OSError):
            data = original.read_bytes()
            copy = (
                make_private(make_private(folder) / "replays")
                / f"{hashlib.sha256(data).hexdigest()[:12]}.csv"
            )
            replace_atomically(copy, [data])
            return copy
    return original
