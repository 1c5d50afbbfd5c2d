"""The thread that owns the run. Commands come in on a queue, and frames and notices go out."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from evo_core import InputError, SpeciesLimitError
from tui_evo.session.app_state import AppState
from tui_evo.session.frame import Listener, Notice
from tui_evo.settings.config import Config

if TYPE_CHECKING:
    from evo_core.live import LiveRun
    from tui_evo.session.session import Command, Session

_TICK = 0.1


class Worker(threading.Thread):
    def __init__(
        self, start: "Callable[[], LiveRun]", config: Config, state: AppState, listener: Listener
    ) -> None:
        super().__init__(name="worker", daemon=True)
        self.final: LiveRun | None = None
        self.saved_to: Path | None = None
        self.changes_file: Path | None = None
        self.save_error: BaseException | None = None
        self.saving = self.handed_over = False
        self.left_behind: list[Path] = []
        self._start, self._config, self._state, self._listener = start, config, state, listener
        self._commands: queue.Queue[Command] = queue.Queue()
        self._stopping = False
        self._next_frame = 0.0

    # Any thread may call these.

    def post(self, command: "Command") -> None:
        self._commands.put(command)

    def stop(self) -> None:
        """Save the run and end. This takes a lock, so it is not for a signal handler."""
        self._stopping = True
        self.post(lambda _: None)

    # The rest runs in the worker's thread.

    def run(self) -> None:
        try:
            # These import numba, which is too slow for the first frame.
            from tui_evo.session.saving.saves import keep_changes
            from tui_evo.session.session import Session

            self.session = session = Session(
                self._start(), self._state, self._config.out, self._listener, self.post
            )
        except BaseException as error:
            self._listener.take_failure(error)
            return
        crashed = False
        try:
            self._serve(session)
        except BaseException as error:
            crashed = True
            self._listener.take_failure(error)
        self.final, self.saving = session.run, True
        try:
            session.close()
            self.saved_to = session.saver.close(self.final, crashed=crashed)
            if self.saved_to and self.final.changes:
                self.changes_file = keep_changes(self.saved_to)
        except Exception as error:
            self.save_error = error
        self.left_behind, self.handed_over = session.saver.left_behind, session.saver.handed_over
        self.saving = False

    def _serve(self, session: "Session") -> None:
        self._listener.take_frame(session.frame(), True)
        if caveat := " ".join(session.caveats()):
            self._listener.take_notice(Notice(caveat, "warning"))
        wait, could_step = 0.0, False
        while not self._stopping:
            self._obey(session, max(wait, 0))
            wait = session.saver.autosave_if_due(session.run)
            can_step = session.can_step()
            if can_step and not session.paused and not self._stopping:
                wait = self._advance(session)
            elif could_step and not can_step:
                self._listener.take_frame(session.frame(), True)
            could_step = can_step
        self._obey(session, 0)  # Keys that were pressed just before quitting still count.

    def _advance(self, session: "Session") -> float:
        """Take a chunk of steps, send a frame if one is due, and return how long to rest."""
        try:
            behind = session.advance()
        except SpeciesLimitError:
            self.post(lambda session: session.step())  # As a command it pauses, and says why.
            return 0
        except InputError as error:
            self._listener.take_notice(Notice(f"Not done: {error}.", "error"))
            return 0
        now, period = time.monotonic(), 1 / self._config.fps
        if now >= self._next_frame:
            self._next_frame = max(self._next_frame + period, now + period / 2)
            self._listener.take_frame(session.frame(), False)
        return 0 if behind else min(_TICK, self._next_frame - time.monotonic())

    def _obey(self, session: "Session", wait: float) -> None:
        obeyed = False
        with suppress(queue.Empty):
            while True:
                self._attempt(session, self._commands.get(timeout=0 if obeyed else wait))
                obeyed = True
        if obeyed and not self._stopping:
            session.saver.autosave_soon()
            self._listener.take_frame(session.frame(), True)

    def _attempt(self, session: "Session", command: "Command") -> None:
        try:
            notice = command(session)
        except InputError as error:
            notice = Notice(f"Not done: {error}.", "error")
        except SpeciesLimitError as error:
            session.pause(True)
            notice = Notice(f"Paused: {error}. Raise it with {self._config.keys['edit']}.", "warning")
        if notice:
            self._listener.take_notice(notice)
