"""Autosaves. Each is a new snapshot folder that replaces the run's last, so a kill can spoil neither."""

import itertools
import re
import secrets
import shutil
import threading
import time
from contextlib import suppress
from pathlib import Path

from evo_core import Simulation, SnapshotError
from evo_core.live import is_recording, save_snapshot, saved_at
from tui_evo.settings.folders import state_folders

INTERVAL = 30.0
KEPT = 20
_SPECIES_UP_TO = 200_000
_NAME = re.compile(r"auto-\d{8}-\d{6}-[0-9a-f]{6}-\d+")
_ABANDONED_AFTER = 3600


def _saves(folder: Path) -> list[tuple[float, Path]]:
    """The autosaves in `folder`, each after its time. Nothing that a user named or took over is one."""
    found = []
    for path in folder.glob("auto-*"):
        with suppress(OSError):  # Another copy may prune it meanwhile.
            if _NAME.fullmatch(path.name) and not is_recording(path):
                found.append((saved_at(path), path))
    return found


def newest() -> Path:
    saves = []
    for folder in state_folders():
        with suppress(OSError):
            saves += _saves(folder / "autosaves")
    if not saves:
        raise SnapshotError("there is no autosave to resume; give --resume the path of a snapshot")
    return max(saves)[1]


def _discard(path: Path) -> None:
    """Take a folder out of sight before emptying it, so that no half-deleted save is ever the newest."""
    with suppress(OSError):
        shutil.rmtree(path.rename(path.with_name(f".{path.name}.old")))


def _prune(folder: Path) -> None:
    for _, path in sorted(_saves(folder))[:-KEPT]:
        _discard(path)
    for draft in folder.glob(".auto-*"):
        with suppress(OSError):
            if draft.stat().st_mtime < time.time() - _ABANDONED_AFTER:
                shutil.rmtree(draft)


class Autosaver:
    """The autosaves of one process."""

    def __init__(self) -> None:
        self.last: Path | None = None
        self._stem = f"auto-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}"
        self._numbers, self._lock, self._closed = itertools.count(1), threading.Lock(), False

    def save(self, run: Simulation, *, final: bool = False, keep_last: bool = False) -> Path | None:
        """Save to the first state folder that takes it, or raise the first one's OSError."""
        with self._lock:
            if not self._closed:  # A periodic save that lost the race with the final one is older than it.
                saved = self._write(run)
                if self.last and not keep_last:
                    _discard(self.last)
                self.last, self._closed = saved, final
                _prune(saved.parent)
            return self.last

    def _write(self, run: Simulation) -> Path:
        name, errors = f"{self._stem}-{next(self._numbers)}", []
        for folder in state_folders():
            try:
                return save_snapshot(run, folder / "autosaves" / name, species_up_to=_SPECIES_UP_TO)
            except OSError as error:
                errors.append(OSError(error.errno, f"{error.strerror} in {folder}"))
        raise errors[0] if errors else OSError(0, "there is no home folder and no temporary folder")
