"""When the app saves, and how it saves without making the run or the screen wait for the disk.

The worker's thread only takes a `Bookmark`, a packed copy of the run, which is quick. Two other threads do
the writing. One writes the snapshots that the user asks for. The other writes autosaves, and the runs that an
undo or a restart sets aside.
"""

import itertools
import math
import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path

from evo_core.files import leave_message, owner_of
from evo_core.live import Bookmark, LiveRun
from evo_core.storage.columns import TIMESERIES_CSV
from tui_evo import wording
from tui_evo.session.app_state import AppState
from tui_evo.session.frame import Notice
from tui_evo.session.saving import autosave, resuming
from tui_evo.session.saving.fetching import fetch_command
from tui_evo.session.saving.saves import discard

Files = dict[str, bytes]
"""The contents of some files, by their names."""

_MOST_WAITING = 3
"""About this many saves may wait for each writing thread. Each holds a copy of the run in memory."""
_SECONDS_AFTER_A_COMMAND = 1.0
"""An autosave follows this soon after a key, so that a change is not lost with the connection."""
_SECONDS_BETWEEN_COMPLAINTS = 50.0
"""The least time between two notices of a failed autosave. Every key brings another try, and the notice of
its failure would wipe out that key's own answer."""


class Saver:
    """Saves the app's run in the background. Only the worker's thread calls the public methods.

    `out` is the folder for the user's snapshots. `app_state` gives what the app saves beside the run. `tell`
    shows a notice. `hand_over` ends the app, when another copy of the app asks for the run.
    """

    def __init__(
        self,
        out: Path,
        app_state: Callable[[], AppState],
        tell: Callable[[Notice], None],
        hand_over: Callable[[], None],
    ) -> None:
        self.left_behind: list[Path] = []
        """The saves of the runs that were set aside."""
        self.handed_over = False
        """Whether another copy of the app has asked for the run."""
        self._out = out
        self._app_state = app_state
        self._tell = tell
        self._hand_over = hand_over

        self._snapshot_thread = ThreadPoolExecutor(max_workers=1)
        self._snapshotting: list[Future[None]] = []

        self._autosaver = autosave.Autosaver(self._take_message)
        self._autosave_thread = ThreadPoolExecutor(max_workers=1)
        self._autosaving: list[Future[None]] = []
        self._saved_fingerprint: object = None
        """What identifies the state in the last autosave, so that the same state is not saved again."""
        self._next_autosave_at = time.monotonic()
        self._next_complaint_at = time.monotonic()

    def snapshot(self, run: LiveRun, map_files: Callable[[], Files] = dict) -> None:
        """Start to write a snapshot for the user, unless too many are already waiting for the disk.

        `map_files` makes the files of the map, if the map is on show. The writing thread calls it.
        """
        self._snapshotting = _unfinished(self._snapshotting)
        if len(self._snapshotting) >= _MOST_WAITING:
            text = "Earlier exports are still being written. Try again in a moment."
            self._tell(Notice(text, role="warning"))
            return
        self._tell(Notice(f"Exporting CSV of the run up to step {run.t:,} …"))
        writing = self._snapshot_thread.submit(
            self._write_snapshot, Bookmark(run), self._app_state(), map_files
        )
        self._snapshotting.append(writing)

    def set_aside(self, bookmark: Bookmark) -> None:
        """Keep a run that is being left. It is on disk before the next autosave replaces its old one."""
        self._autosaving = _unfinished(self._autosaving)
        wait(self._autosaving[:-_MOST_WAITING])
        writing = self._autosave_thread.submit(self._write_left_behind, bookmark, self._app_state())
        self._autosaving.append(writing)

    def autosave_soon(self) -> None:
        """Bring the next autosave forward, because a command may have changed something."""
        self._next_autosave_at = min(self._next_autosave_at, time.monotonic() + _SECONDS_AFTER_A_COMMAND)

    def autosave_if_due(self, run: LiveRun) -> float:
        """Start an autosave if one is due and the disk is free. Returns the seconds until the next is due."""
        if time.monotonic() >= self._next_autosave_at:
            if _unfinished(self._autosaving):
                self._next_autosave_at = time.monotonic() + min(_SECONDS_AFTER_A_COMMAND, autosave.INTERVAL)
            else:
                self.autosave(run)
        return self._next_autosave_at - time.monotonic()

    def autosave(self, run: LiveRun) -> Future[None]:
        """Start an autosave, unless this state is saved already. The future ends when the writing does."""
        self._next_autosave_at = time.monotonic() + autosave.INTERVAL
        state = self._app_state()
        last_save = self._autosaver.last
        fingerprint = (run.t, run.seed, run.parameters, run.changes, state)
        is_saved = fingerprint == self._saved_fingerprint and last_save and os.path.exists(last_save)
        if not is_saved:
            writing = self._autosave_thread.submit(self._write_autosave, Bookmark(run), state, fingerprint)
            self._autosaving = [*_unfinished(self._autosaving), writing]
        if self._autosaving:
            return self._autosaving[-1]
        return self._autosave_thread.submit(lambda: None)

    def close(self, run: LiveRun, *, crashed: bool) -> Path | None:
        """Write the last save, wait for all the writing to end, and return the last save's folder.

        If no state folder takes the save, it goes where the user's snapshots go.
        """
        self._autosave_thread.shutdown()
        state = self._app_state()
        was_passed_over = self._another_copy_has_gone_on()
        try:
            if not was_passed_over:
                return self._autosaver.save(
                    run, state.files(solves_theory=False), final=True, keep_last=crashed
                )
            # The next --resume must find the other copy's autosave, so this copy leaves none.
            saved = self._autosaver.set_aside(run, state.files(solves_theory=False))
            if self._autosaver.last:
                discard(self._autosaver.last)
            return saved
        except OSError as error:
            try:
                return self._save_in_new_folder(run, state.files(solves_theory=False))
            except OSError:
                raise error from None
        finally:
            self._autosaver.end_presence()
            self._snapshot_thread.shutdown()

    def _another_copy_has_gone_on(self) -> bool:
        """Whether another copy of the app asked for the run, got no answer, and resumed the last autosave."""
        presence = self._autosaver.presence
        owner = owner_of(presence.path) if presence else None
        return owner is not None and resuming.GONE_ON in owner.messages

    # Other threads run the rest.

    def _take_message(self, message: str) -> None:
        """Agree, and end the app, if another copy of the app asks for the run."""
        if message == resuming.ASK and self._autosaver.presence:
            leave_message(self._autosaver.presence.path, resuming.AGREE)
            self.handed_over = True
            self._hand_over()

    def _write_autosave(self, bookmark: Bookmark, state: AppState, fingerprint: object) -> None:
        try:
            self._autosaver.save(bookmark.restore(), state.files(solves_theory=False))
            self._saved_fingerprint = fingerprint
        except Exception as error:
            if time.monotonic() >= self._next_complaint_at:
                self._next_complaint_at = time.monotonic() + _SECONDS_BETWEEN_COMPLAINTS
                self._complain(f"The autosave failed: {wording.cause(error)}. The run goes on.")

    def _write_left_behind(self, bookmark: Bookmark, state: AppState) -> None:
        try:
            self.left_behind.append(
                self._autosaver.set_aside(bookmark.restore(), state.files(solves_theory=False))
            )
        except Exception as error:
            self._complain(f"The run that was left could not be saved: {wording.cause(error)}.")

    def _write_snapshot(self, bookmark: Bookmark, state: AppState, map_files: Callable[[], Files]) -> None:
        try:
            files_of_map = map_files()
            folder = self._save_in_new_folder(bookmark.restore(), state.files() | files_of_map)
            self._tell(_notice_of_export(folder, files_of_map))
        except Exception as error:
            where = self._out.absolute()
            self._complain(f"Could not export CSV to {where}: {wording.cause(error)}. The run goes on.")

    def _save_in_new_folder(self, run: LiveRun, files: Files) -> Path:
        """Write a whole snapshot, with the app's `files`, in a new folder named after the time and step."""
        name = f"run-{time.strftime('%Y%m%d-%H%M%S')}-t{run.t}"
        folder = self._out / name
        numbers = itertools.count(start=2)
        while os.path.lexists(folder):
            folder = self._out / f"{name}-{next(numbers)}"
        run.save_with(folder, files, species_up_to=math.inf, fetch_command=fetch_command(folder))
        return folder.absolute()

    def _complain(self, text: str) -> None:
        self._tell(Notice(text, role="error"))


def _notice_of_export(folder: Path, files_of_map: Files) -> Notice:
    """Say where an export is, and which file to open. Over SSH, also say how to fetch the folder."""
    contents = f"N(t) is in {TIMESERIES_CSV.name}, and README.txt explains the rest."
    if files_of_map:
        contents = f"The map is in {' and '.join(files_of_map)}. {contents}"
    command = fetch_command(folder)
    if not command:
        return Notice(f"Exported CSV to {folder}. {contents}", role="good")
    text = f"Exported CSV to {folder.name}. {contents} To fetch the folder, run this on your computer:"
    return Notice(text, role="good", command=command)


def _unfinished(futures: list[Future[None]]) -> list[Future[None]]:
    return [future for future in futures if not future.done()]
