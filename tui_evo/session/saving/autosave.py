"""Writing autosaves. Each is a new snapshot folder that replaces the run's last, so a kill spoils neither."""

import itertools
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from evo_core.files import Presence, make_private
from evo_core.live import LiveRun
from tui_evo.session.saving.saves import AUTOSAVES, RUNNING, discard, new_stem, prune
from tui_evo.settings.files import state_folders

INTERVAL = 30.0
_SPECIES_UP_TO = 200_000
Files = Mapping[str, bytes]


def _write(run: LiveRun, name: str, more: Files) -> Path:
    """Save to the first state folder that takes it, or raise the first one's OSError."""
    errors = []
    for folder in state_folders():
        try:
            path = make_private(make_private(folder) / AUTOSAVES) / name
            return make_private(run.save_with(path, more, species_up_to=_SPECIES_UP_TO))
        except OSError as error:
            errors.append(OSError(error.errno, f"{error.strerror} in {folder}"))
    raise errors[0] if errors else OSError(0, "there is no home folder and no temporary folder")


def rescue(run: LiveRun) -> Path:
    return _write(run, f"auto-{new_stem()}-rescue", {})


class Autosaver:
    """The autosaves of one copy of the app. Beside them it shows that it is running, and takes messages."""

    def __init__(self, on_message: Callable[[str], object] | None = None) -> None:
        self.last: Path | None = None
        self.presence: Presence | None = None
        self._stem, self._on_message = new_stem(), on_message
        self._numbers, self._lock, self._closed = itertools.count(1), threading.Lock(), False

    def save(
        self, run: LiveRun, more: Files | None = None, *, final: bool = False, keep_last: bool = False
    ) -> Path | None:
        with self._lock:
            if not self._closed:  # A periodic save that lost the race with the final one is older than it.
                saved = _write(run, f"auto-{self._stem}-{next(self._numbers)}", more or {})
                if self.last and keep_last:
                    with suppress(OSError):
                        self.last.rename(self.last.with_name(self.last.name.replace("auto", "left", 1)))
                elif self.last:
                    discard(self.last)
                self.last, self._closed = saved, final
                with suppress(OSError):
                    if final:
                        self.end()
                    else:
                        self._show_presence(saved.parent.with_name(RUNNING) / self._stem)
                    prune(saved.parent)
            return self.last

    def set_aside(self, run: LiveRun, more: Files) -> Path:
        """Save a run that is being left behind. If that fails, the last autosave is kept for it."""
        try:
            return _write(run, f"left-{self._stem}-{next(self._numbers)}", more)
        except OSError:
            self.last = None
            raise

    def end(self) -> None:
        if self.presence:
            self.presence.end()

    def _show_presence(self, path: Path) -> None:
        if not (self.presence and self.presence.path == path and path.exists()):
            self.end()
            self.presence = Presence(make_private(path.parent) / path.name, self._on_message)
