"""Saving copies of the run in the background, so that neither the run nor the screen waits for the disk."""

import itertools
import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from evo_core import Simulation
from evo_core.live import Bookmark
from tui_evo import wording
from tui_evo.session import autosave
from tui_evo.session.frame import Notice

_MOST_WAITING = 3


class Saver:
    def __init__(self, out: Path, tell: Callable[[Notice], None]) -> None:
        self._out, self._tell = out, tell
        self._snapshots, self._autosaves = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._autosaver = autosave.Autosaver()
        self._waiting: list[Future[None]] = []
        self._autosaving: Future[None] | None = None
        self._saved: object = None
        self._next = time.monotonic() + autosave.INTERVAL

    def snapshot(self, run: Simulation) -> None:
        self._waiting = [future for future in self._waiting if not future.done()]
        if len(self._waiting) >= _MOST_WAITING:
            self._tell(Notice("Earlier snapshots are still being written. Try again in a moment.", "warning"))
            return
        self._tell(Notice(f"Writing a snapshot of t = {run.t:,} …"))
        self._waiting.append(self._snapshots.submit(self._write, Bookmark(run)))

    def autosave_if_due(self, run: Simulation) -> float:
        """Returns the seconds until the next one is due."""
        if time.monotonic() >= self._next:
            self._next = time.monotonic() + autosave.INTERVAL
            now, last = (run.t, run.parameters, run.changes), self._autosaver.last
            needed = now != self._saved or not (last and os.path.exists(last))
            if needed and (not self._autosaving or self._autosaving.done()):
                self._autosaving = self._autosaves.submit(self._autosave, Bookmark(run), now)
        return self._next - time.monotonic()

    def close(self, run: Simulation, *, crashed: bool) -> Path | None:
        """The last save. If no state folder takes it, the snapshot folder is tried."""
        try:
            return self._autosaver.save(run, final=True, keep_last=crashed)
        except OSError as error:
            try:
                return self._new_snapshot(run)
            except OSError:
                raise error from None
        finally:
            self._snapshots.shutdown()

    def _autosave(self, copy: Bookmark, now: object) -> None:
        try:
            self._autosaver.save(copy.run())
            self._saved = now
        except Exception as error:
            self._tell(Notice(f"The autosave failed: {wording.cause(error)}. The run goes on.", "error"))

    def _write(self, copy: Bookmark) -> None:
        try:
            self._tell(Notice(f"Saved to {self._new_snapshot(copy.run())}", "good"))
        except Exception as error:
            self._tell(
                Notice(
                    f"Could not save in {self._out.absolute()}: {wording.cause(error)}. The run goes on.",
                    "error",
                )
            )

    def _new_snapshot(self, run: Simulation) -> Path:
        stem = f"run-{time.strftime('%Y%m%d-%H%M%S')}-t{run.t}"
        names = (stem if number == 1 else f"{stem}-{number}" for number in itertools.count(1))
        return run.save(
            next(self._out / name for name in names if not os.path.lexists(self._out / name))
        ).absolute()
