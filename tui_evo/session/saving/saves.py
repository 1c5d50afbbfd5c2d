"""The state folder: which saves it holds, what they are called, and when they are removed.

A *save* is a snapshot that was written unasked. The *state folder* is where the program keeps its own files;
`settings.files.state_folders` lists the places that are tried. A *copy* of the app is one process that runs
it. In the names below, ID stands for one copy, and N counts that copy's saves.

    autosaves/auto-ID-N        an autosave: the latest state of a copy of the app
    autosaves/auto-ID-rescue   a rescue: a `tui-evo run` that ended early
    autosaves/left-ID-N        a run that a restart or an undo left behind
    running/ID                 the presence file, by which a copy of the app shows that it is running
    replays/                   the files of changes, and the drives' tables, that printed commands name
"""

import hashlib
import re
import secrets
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from evo_core import SnapshotError
from evo_core.files import make_private, owner_of, replace_atomically
from evo_core.live import Snapshot
from evo_core.model.drive import TABLE_NAME, Drive
from evo_core.storage.columns import CHANGES_CSV
from tui_evo.settings.files import state_folders

AUTOSAVES = "autosaves"
RUNNING = "running"
_REPLAYS = "replays"
_SAVE_NAME = re.compile(r"(?P<prefix>auto|left)-(?P<app_id>\d{8}-\d{6}-[0-9a-f]{6})-(?P<number>\d+|rescue)")

KEPT = 20
"""This many autosaves are kept, from copies of the app that have ended."""
_LEFT_BEHIND_SECONDS = 30 * 24 * 3600
"""A run that was left behind is kept for 30 days."""
_DRAFT_SECONDS = 3600
"""A half-written or half-deleted save that is an hour old was abandoned by a process that was killed."""
_HASH_DIGITS = 12
"""The length of a replay file's name: short enough to copy by hand, and long enough never to collide."""


class SaveKind(StrEnum):
    """Why a save was written. The values are the words that `tui-evo saves` prints."""

    AUTOSAVE = "autosave"
    RESCUE = "rescue"
    LEFT_BEHIND = "left behind"


@dataclass(frozen=True, order=True)
class Save:
    """One save in a state folder. Saves sort from the oldest to the newest."""

    time: float
    """When the save was written, in seconds since the epoch."""
    path: Path
    app_id: str
    """The ID of the copy of the app that wrote the save."""
    kind: SaveKind

    @property
    def presence(self) -> Path:
        """The file by which the copy of the app that wrote this save shows that it is running."""
        return self.path.parent.with_name(RUNNING) / self.app_id

    @property
    def resume_claim(self) -> Path:
        """The folder that a copy of the app claims while it resumes this save."""
        return self.presence.with_name(f"{self.app_id}.resumed")

    def is_running(self) -> bool:
        """Whether this is the autosave of a copy of the app that is still running."""
        owner = owner_of(self.presence) if self.kind == SaveKind.AUTOSAVE else None
        return bool(owner and owner.is_alive)


def new_app_id() -> str:
    """Make an ID from the date, the time, and six random hexadecimal digits."""
    return f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(nbytes=3)}"


# Finding saves.


def all_saves() -> list[Save]:
    """The saves in every state folder, with the newest first."""
    saves = [save for folder in state_folders() for save in _saves_in(folder / AUTOSAVES)]
    return sorted(saves, reverse=True)


def newest_to_resume() -> Path:
    """The save that `--resume` opens when it is given no path: the newest autosave or rescue."""
    for save in all_saves():
        if save.kind != SaveKind.LEFT_BEHIND:
            return save.path
    raise SnapshotError("there is no autosave to resume; give --resume the path of a snapshot")


def successor(path: Path) -> Save | None:
    """If `path` is or was an autosave, find the latest autosave of the same copy of the app."""
    name = _SAVE_NAME.fullmatch(path.name)
    if not name or name["prefix"] != "auto":
        return None
    autosaves = [save for save in _saves_in(path.parent) if save.kind == SaveKind.AUTOSAVE]
    return max((save for save in autosaves if save.app_id == name["app_id"]), default=None)


def _saves_in(folder: Path) -> Iterator[Save]:
    """The saves in one folder. A snapshot that a user named, or took over with `run --out`, is not a save."""
    with suppress(OSError):
        for path in list(folder.iterdir()):
            name = _SAVE_NAME.fullmatch(path.name)
            with suppress(OSError):  # Another copy of the app may prune this save meanwhile.
                if name and not Snapshot.is_recording(path):
                    yield Save(Snapshot.saved_at(path), path, name["app_id"], _kind_of(name))


def _kind_of(name: re.Match[str]) -> SaveKind:
    if name["prefix"] == "left":
        return SaveKind.LEFT_BEHIND
    return SaveKind.RESCUE if name["number"] == "rescue" else SaveKind.AUTOSAVE


# Removing saves.


def discard(path: Path) -> None:
    """Remove a save. Its folder is hidden first, so that a half-deleted save is never the newest."""
    with suppress(OSError):
        hidden = path.rename(path.with_name(f".{path.name}.old"))
        shutil.rmtree(hidden)


def prune(folder: Path) -> None:
    """Remove the old saves from `folder`.

    Each kind of save has a rule of its own, so that many saves of one kind never push out another kind.
    Rescues are never removed.
    """
    saves = sorted(_saves_in(folder))
    now = time.time()
    ended = [save for save in saves if save.kind == SaveKind.AUTOSAVE and not save.is_running()]
    for save in ended[:-KEPT]:
        discard(save.path)
        save.presence.unlink(missing_ok=True)
        shutil.rmtree(save.resume_claim, ignore_errors=True)
    for save in saves:
        if save.kind == SaveKind.LEFT_BEHIND and save.time < now - _LEFT_BEHIND_SECONDS:
            discard(save.path)
    for draft in [*folder.glob(".auto-*"), *folder.glob(".left-*")]:
        with suppress(OSError):
            if draft.stat().st_mtime < now - _DRAFT_SECONDS:
                shutil.rmtree(draft)


# Files that printed commands name.


def keep_changes(snapshot: Path) -> Path:
    """Make a lasting copy of a snapshot's changes.csv, and return its path, or else the original's.

    The command to replay a run names this file, and users copy that command into their notes. A snapshot may
    be pruned or rewritten. The copy is never pruned, and is named after its content, so it never changes.
    The tables of the run's drives are copied too, since a file of changes looks for them in its own folder.
    """
    original = snapshot / CHANGES_CSV.name
    with suppress(OSError):
        content = original.read_bytes()
        name = f"{hashlib.sha256(content).hexdigest()[:_HASH_DIGITS]}.csv"
        tables = {
            path.name: path.read_bytes() for path in snapshot.iterdir() if TABLE_NAME.fullmatch(path.name)
        }
        if replays := _keep(tables | {name: content}):
            return replays / name
    return original


def keep_tables(drive: Drive) -> Path | None:
    """Make lasting copies of a drive's tables, and return their folder, or None if no folder takes them."""
    return _keep({table.name: table.text.encode() for table in drive.tables})


def _keep(files: Mapping[str, bytes]) -> Path | None:
    """Write `files`, by name, in the first folder of replays that takes them all. Returns that folder."""
    for state_folder in state_folders():
        with suppress(OSError):
            replays = make_private(make_private(state_folder) / _REPLAYS)
            for name, content in files.items():
                replace_atomically(replays / name, [content])
            return replays
    return None
