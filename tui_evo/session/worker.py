"""The worker: the one thread that touches the run.

Other threads post commands on the worker's queue. The worker takes turns at obeying those commands and at
taking steps, and sends frames and notices to the screen. However its loop ends, it then saves the run.
"""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from evo_core import DriveError, InputError, SpeciesLimitError
from tui_evo.session.app_state import AppState
from tui_evo.session.frame import Listener, Notice
from tui_evo.settings.actions import key_name
from tui_evo.settings.config import Config

if TYPE_CHECKING:
    from evo_core.live import LiveRun
    from tui_evo.session.session import Command, Session

_LONGEST_REST = 0.1
"""The most seconds between two chunks of steps, so that the run keeps its pace at a low frame rate."""


class Worker(threading.Thread):
    """The thread that owns the run. It calls `start_run` itself, because making a run can be slow.

    The public attributes say how the last save went, for the lines that the app prints as it ends.
    """

    def __init__(
        self, start_run: "Callable[[], LiveRun]", config: Config, state: AppState, listener: Listener
    ) -> None:
        super().__init__(name="worker", daemon=True)
        self.final_run: LiveRun | None = None
        """The run as it was when the worker stopped."""
        self.is_saving = False
        """Whether the last save is being written now."""
        self.saved_to: Path | None = None
        self.save_error: BaseException | None = None
        self.changes_file: Path | None = None
        """A lasting copy of the run's changes, for the command that repeats the run."""
        self.left_behind: list[Path] = []
        """The saves of the runs that undos and restarts set aside."""
        self.handed_over = False
        """Whether the app is ending because another copy of it has taken the run over."""

        self._start_run = start_run
        self._config = config
        self._state = state
        self._listener = listener
        self._commands: queue.Queue[Command] = queue.Queue()
        self._stopping = False
        self._next_frame_at = 0.0

    # Any thread may call these.

    def post(self, command: "Command") -> None:
        """Have the worker call `command` with the session, after the commands that were posted earlier."""
        self._commands.put(command)

    def stop(self) -> None:
        """Have the worker save the run and end. This takes a lock, so a signal handler must not call it."""
        self._stopping = True
        self.post(lambda _: None)  # This wakes the worker, if it is waiting for a command.

    # The rest runs in the worker's thread.

    def run(self) -> None:
        """Start the session, serve it until the worker is stopped or fails, and save the run."""
        try:
            # This imports numba, which is too slow to import before the first frame.
            from tui_evo.session.session import Session

            self.session = Session(
                self._start_run(), self._state, self._config.out, self._listener, self.post
            )
        except BaseException as error:
            self._listener.take_failure(error)
            return
        crashed = False
        try:
            self._serve(self.session)
        except BaseException as error:
            crashed = True
            self._listener.take_failure(error)
        self._close_and_save(self.session, crashed=crashed)

    def _serve(self, session: "Session") -> None:
        """The worker's loop: obey commands, autosave, and take steps."""
        self._listener.take_frame(session.frame(), prompted=True)
        if caveats := session.caveats():
            session.tell(Notice(" ".join(caveats), role="warning"))
        rest_seconds = 0.0
        could_step = False
        while not self._stopping:
            self._obey_commands(session, wait=max(rest_seconds, 0))
            rest_seconds = session.saver.autosave_if_due(session.run)
            can_step = session.can_step()
            if can_step and not session.paused and not self._stopping:
                rest_seconds = self._advance(session)
            elif could_step and not can_step:  # Show that the run now waits for the compiler.
                self._listener.take_frame(session.frame(), prompted=True)
            could_step = can_step
        self._obey_commands(session, wait=0)  # Keys that were pressed just before quitting still count.

    def _advance(self, session: "Session") -> float:
        """Take a chunk of steps, send a frame if one is due, and return the seconds to rest."""
        try:
            is_behind = session.advance()
        except (SpeciesLimitError, DriveError):
            # Try the step again as a command. It fails too, and `_obey` then pauses the run and says why.
            self.post(lambda session: session.step())
            return 0
        except InputError as error:
            session.tell(_notice_of_refusal(error))
            return 0
        now = time.monotonic()
        period = 1 / self._config.fps
        if now >= self._next_frame_at:
            # Frames keep to a steady beat, but a late frame is never followed within half a period.
            self._next_frame_at = max(self._next_frame_at + period, now + period / 2)
            self._listener.take_frame(session.frame(), prompted=False)
        return 0 if is_behind else min(_LONGEST_REST, self._next_frame_at - time.monotonic())

    def _obey_commands(self, session: "Session", wait: float) -> None:
        """Wait up to `wait` seconds for a command, obey all that are queued, and then send one frame."""
        has_obeyed = False
        with suppress(queue.Empty):
            while True:
                command = self._commands.get(timeout=0 if has_obeyed else wait)
                self._obey(session, command)
                has_obeyed = True
        if has_obeyed and not self._stopping:
            session.saver.autosave_soon()
            self._listener.take_frame(session.frame(), prompted=True)

    def _obey(self, session: "Session", command: "Command") -> None:
        """Carry out one command, and show its notice, or the reason why it could not be done."""
        try:
            notice = command(session)
        except InputError as error:
            notice = _notice_of_refusal(error)
        except (SpeciesLimitError, DriveError) as error:
            session.pause(paused=True)
            session.saver.autosave(session.run)
            remedy = "raise it" if isinstance(error, SpeciesLimitError) else "change the drive"
            edit = key_name(self._config.keys["edit"])
            notice = Notice(f"Paused: {error}. Press {edit} to {remedy}.", role="warning")
        if notice:
            session.tell(notice)

    def _close_and_save(self, session: "Session", *, crashed: bool) -> None:
        """Close the session, write the last save, and note in the public attributes how that went."""
        from tui_evo.session.saving.saves import keep_changes

        self.final_run = session.run
        self.is_saving = True
        try:
            session.close()
            self.saved_to = session.saver.close(self.final_run, crashed=crashed)
            if self.saved_to and self.final_run.changes:
                self.changes_file = keep_changes(self.saved_to)
        except Exception as error:
            self.save_error = error
        self.left_behind = session.saver.left_behind
        self.handed_over = session.saver.handed_over
        self.is_saving = False


def _notice_of_refusal(error: InputError) -> Notice:
    return Notice(f"Not done: {error}.", role="error")
