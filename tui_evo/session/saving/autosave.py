"""Writing autosaves and rescues into the state folder. `saves` describes the kinds of save, and their names.

Each autosave is a new snapshot folder. The previous autosave is removed only once the new one is whole, so a
kill at any moment leaves a save to resume.
"""

import itertools
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from evo_core.files import Presence, make_private
from evo_core.live import LiveRun
from tui_evo.session.saving.saves import AUTOSAVES, RUNNING, discard, new_app_id, prune
from tui_evo.settings.files import state_folders

INTERVAL = 30.0
"""The seconds between two autosaves of the app, and between two checkpoints of `tui-evo run`."""
_MOST_SPECIES_IN_CSV = 200_000
"""Above this N, a save leaves out species.csv, which is slow to write and is not needed to resume."""

Files = Mapping[str, bytes]
"""Files to add to a snapshot, by name."""


def rescue(run: LiveRun) -> Path:
    """Save a run of `tui-evo run` that is ending early, and return the new folder."""
    return _write(run, f"auto-{new_app_id()}-rescue", app_files={})


class Autosaver:
    """Writes the saves of one copy of the app.

    From its first autosave on, it also keeps a presence file, which shows other copies that this copy is
    running. `on_message` is called with each message that another copy leaves in that file.
    """

    def __init__(self, on_message: Callable[[str], object] | None = None) -> None:
        self.last: Path | None = None
        """The folder of the latest autosave."""
        self.presence: Presence | None = None
        self._on_message = on_message
        self._app_id = new_app_id()
        self._numbers = itertools.count(start=1)
        self._lock = threading.Lock()
        self._has_saved_finally = False

    def save(
        self, run: LiveRun, app_files: Files | None = None, *, final: bool = False, keep_last: bool = False
    ) -> Path | None:
        """Write an autosave in place of the last, and return the folder of the latest autosave.

        After the `final` save, no more are written. With `keep_last`, the previous autosave is kept as a
        run that was left behind. That is for a crash, after which the new save may be damaged.
        """
        with self._lock:
            if self._has_saved_finally:  # A periodic save has lost a race with the final save, and is older.
                return self.last
            saved = _write(run, f"auto-{self._app_id}-{next(self._numbers)}", app_files or {})
            if self.last and keep_last:
                with suppress(OSError):
                    self.last.rename(self.last.with_name("left" + self.last.name.removeprefix("auto")))
            elif self.last:
                discard(self.last)
            self.last = saved
            self._has_saved_finally = final
            with suppress(OSError):
                if final:
                    self.end_presence()
                else:
                    self._show_presence(saved.parent.with_name(RUNNING) / self._app_id)
                prune(saved.parent)
            return saved

    def set_aside(self, run: LiveRun, app_files: Files) -> Path:
        """Save a run that is being left behind. If that fails, the run's last autosave is kept for it."""
        try:
            return _write(run, f"left-{self._app_id}-{next(self._numbers)}", app_files)
        except OSError:
            self.last = None  # The next autosave then has nothing to replace.
            raise

    def end_presence(self) -> None:
        """Stop showing that this copy of the app is running."""
        if self.presence:
            self.presence.end()

    def _show_presence(self, path: Path) -> None:
        """Keep a presence file at `path`. It is made afresh if it was removed, or the state folder moved."""
        if not (self.presence and self.presence.path == path and path.exists()):
            self.end_presence()
            self.presence = Presence(make_private(path.parent) / path.name, self._on_message)


def _write(run: LiveRun, name: str, app_files: Files) -> Path:
    """Save the run in the first state folder that takes it. If none does, raise the first folder's error."""
    errors = []
    for state_folder in state_folders():
        try:
            autosaves = make_private(make_private(state_folder) / AUTOSAVES)
            saved = run.save_with(autosaves / name, app_files, species_up_to=_MOST_SPECIES_IN_CSV)
            return make_private(saved)
        except OSError as error:
            errors.append(OSError(error.errno, f"{error.strerror} in {state_folder}"))
    raise errors[0] if errors else OSError(0, "there is no home folder and no temporary folder")
