"""Saving copies of the run in the background, so that neither the run nor the screen waits for the disk."""

import itertools
import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from math import inf
from pathlib import Path

from evo_core.files import leave_message, owner_of
from evo_core.live import Bookmark, LiveRun
from tui_evo import wording
from tui_evo.session.app_state import AppState
from tui_evo.session.frame import Notice
from tui_evo.session.saving import autosave, resuming
from tui_evo.session.saving.saves import discard

_MOST_WAITING = 3
_SOON = 1.0
"""Seconds from a change to the autosave that holds it."""
_QUIET = 50.0
"""The least seconds between two reports of a failed autosave."""


class Saver:
    """`state` gives what the app saves beside the run. Only the worker's thread calls the public methods."""

    def __init__(
        self,
        out: Path,
        state: Callable[[], AppState],
        tell: Callable[[Notice], None],
        hand_over: Callable[[], None],
    ) -> None:
        self.left_behind: list[Path] = []
        self.handed_over = False
        self._out, self._state, self._tell, self._hand_over = out, state, tell, hand_over
        self._snapshots, self._autosaves = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._autosaver = autosave.Autosaver(self._take_message)
        self._writing: list[Future[None]] = []
        self._autosaving: list[Future[None]] = []
        self._saved: object = None
        self._next = self._next_complaint = time.monotonic()

    def snapshot(self, run: LiveRun) -> None:
        self._writing = _unfinished(self._writing)
        if len(self._writing) >= _MOST_WAITING:
            self._tell(Notice("Earlier snapshots are still being written. Try again in a moment.", "warning"))
            return
        self._tell(Notice(f"Writing a snapshot of t = {run.t:,} …"))
        self._writing.append(self._snapshots.submit(self._write, Bookmark(run), self._state()))

    def set_aside(self, run: Bookmark) -> None:
        """Keep a run that is being left. It is written before any later autosave replaces the last."""
        self._autosaving = _unfinished(self._autosaving)
        wait(self._autosaving[:-_MOST_WAITING])  # Each holds a copy of the run in memory.
        self._autosaving.append(self._autosaves.submit(self._set_aside, run, self._state()))

    def autosave_soon(self) -> None:
        self._next = min(self._next, time.monotonic() + _SOON)

    def autosave_if_due(self, run: LiveRun) -> float:
        """Returns the seconds until the next one is due."""
        if time.monotonic() >= self._next:
            if _unfinished(self._autosaving):
                self._next = time.monotonic() + min(_SOON, autosave.INTERVAL)
            else:
                self.autosave(run)
        return self._next - time.monotonic()

    def autosave(self, run: LiveRun) -> Future[None]:
        self._next, state, last = time.monotonic() + autosave.INTERVAL, self._state(), self._autosaver.last
        now = (run.t, run.seed, run.parameters, run.changes, state)
        if now != self._saved or not (last and os.path.exists(last)):
            saving = self._autosaves.submit(self._autosave, Bookmark(run), state, now)
            self._autosaving = [*_unfinished(self._autosaving), saving]
        return self._autosaving[-1] if self._autosaving else self._autosaves.submit(lambda: None)

    def close(self, run: LiveRun, *, crashed: bool) -> Path | None:
        """The last save. If no state folder takes it, the snapshot folder is tried."""
        self._autosaves.shutdown()
        presence, state = self._autosaver.presence, self._state()
        owner = owner_of(presence.path) if presence else None
        try:
            if owner and resuming.GONE_ON in owner.messages:  # The next --resume must find the other copy's.
                saved = self._autosaver.set_aside(run, state.files())
                if self._autosaver.last:
                    discard(self._autosaver.last)
                return saved
            return self._autosaver.save(run, state.files(), final=True, keep_last=crashed)
        except OSError as error:
            try:
                return self._new_snapshot(run, state)
            except OSError:
                raise error from None
        finally:
            self._autosaver.end()
            self._snapshots.shutdown()

    def _take_message(self, message: str) -> None:
        if message == resuming.ASK and self._autosaver.presence:
            leave_message(self._autosaver.presence.path, resuming.AGREE)
            self.handed_over = True
            self._hand_over()

    def _autosave(self, copy: Bookmark, state: AppState, now: object) -> None:
        try:
            self._autosaver.save(copy.run(), state.files())
            self._saved = now
        except Exception as error:
            # Every key brings another try, whose failure must not wipe out that key's own answer.
            if time.monotonic() >= self._next_complaint:
                self._next_complaint = time.monotonic() + _QUIET
                self._tell(Notice(f"The autosave failed: {wording.cause(error)}. The run goes on.", "error"))

    def _set_aside(self, copy: Bookmark, state: AppState) -> None:
        try:
            self.left_behind.append(self._autosaver.set_aside(copy.run(), state.files()))
        except Exception as error:
            self._tell(Notice(f"The run that was left could not be saved: {wording.cause(error)}.", "error"))

    def _write(self, copy: Bookmark, state: AppState) -> None:
        try:
            self._tell(Notice(f"Saved to {self._new_snapshot(copy.run(), state)}", "good"))
        except Exception as error:
            where = self._out.absolute()
            self._tell(
                Notice(f"Could not save in {where}: {wording.cause(error)}. The run goes on.", "error")
            )

    def _new_snapshot(self, run: LiveRun, state: AppState) -> Path:
        stem = f"run-{time.strftime('%Y%m%d-%H%M%S')}-t{run.t}"
        paths = (self._out / (stem if number == 1 else f"{stem}-{number}") for number in itertools.count(1))
        free = next(path for path in paths if not os.path.lexists(path))
        return run.save_with(free, state.files(), species_up_to=inf).absolute()


def _unfinished(futures: list[Future[None]]) -> list[Future[None]]:
    return [future for future in futures if not future.done()]
