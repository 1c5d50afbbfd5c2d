"""The thread that owns the run. Commands come in on a queue, and frames and notices go out."""

import math
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from evo_core import InputError, SpeciesLimitError
from tui_evo import wording
from tui_evo.session.app_state import AppState
from tui_evo.session.frame import Frame, Notice
from tui_evo.session.ladder import next_speed
from tui_evo.session.pace import Pace
from tui_evo.settings.config import Config

if TYPE_CHECKING:
    from evo_core import Simulation
    from evo_core.live import Floats

_TICK = 0.05
_LOOKING_SHARE = 0.08
"""The most of its time that the worker spends on copying barriers for the screen."""


class Listener(Protocol):
    """Called from other threads than the screen's."""

    def take_frame(self, frame: Frame, prompted: bool) -> None: ...
    def take_notice(self, notice: Notice) -> None: ...
    def take_failure(self, error: BaseException) -> None: ...
    def hand_over(self) -> None: ...


class Worker(threading.Thread):
    def __init__(
        self, start: "Callable[[], Simulation]", config: Config, state: AppState, listener: Listener
    ) -> None:
        super().__init__(name="worker", daemon=True)
        self.final: Simulation | None = None
        self.saved_to: Path | None = None
        self.save_error: BaseException | None = None
        self.saving = self.handed_over = False
        self.left_behind: list[Path] = []
        self._state = state
        self._start, self._config, self._listener = start, config, listener
        self._commands: queue.SimpleQueue[Callable[[], Notice | None]] = queue.SimpleQueue()
        self._stopping = False
        self._paused, self._pace = state.paused, Pace(state.speed)
        self._compilation_begun: set[str] = set()
        self._compiled: set[str] = set()
        self._wants_barriers = True
        self._look: tuple[object, Floats] | None = None
        self._next_look = self._next_frame = 0.0

    # Any thread may call these.

    def stop(self) -> None:
        """Save the run and end. This is safe in a signal handler."""
        self._stopping = True
        self._commands.put(lambda: None)

    def change(self, values: dict[str, Any], refused: Callable[[InputError], object] | None = None) -> None:
        """Without `refused`, a refusal is a notice."""

        def command() -> Notice | None:
            try:
                return self._controls.change(values)
            except InputError as error:
                if not refused:
                    raise
                refused(error)
                return None

        self._commands.put(command)

    def autosave(self) -> Future[None]:
        done = Future[None]()
        self._commands.put(
            lambda: self._saver.autosave(self._controls.run).add_done_callback(
                lambda _: done.set_result(None)
            )
        )
        return done

    def nudge(self, name: str, direction: int) -> None:
        self._commands.put(lambda: self._controls.nudge(name, direction))

    def restart(self) -> None:
        self._commands.put(lambda: self._controls.restart())

    def undo(self) -> None:
        self._commands.put(lambda: self._controls.undo())

    def save(self) -> None:
        self._commands.put(lambda: self._saver.snapshot(self._controls.run))

    def step(self) -> None:
        self._commands.put(self._step)

    def toggle_pause(self) -> None:
        self._commands.put(self._toggle_pause)

    def change_speed(self, direction: int) -> None:
        self._commands.put(lambda: self._change_speed(direction))

    def look(self, view: str, zoom: str, *, at_barriers: bool) -> None:
        def command() -> None:
            self._state, self._wants_barriers = replace(self._state, view=view, zoom=zoom), at_barriers

        self._commands.put(command)

    # The rest runs in the worker's thread.

    def run(self) -> None:
        try:
            from tui_evo.session.controls import Controls
            from tui_evo.session.saver import (
                Saver,  # These import numba, which the first frame must not wait for.
            )

            self._saver = Saver(
                self._config.out, self._files, self._listener.take_notice, self._listener.hand_over
            )
            self._controls = Controls(self._start(), self._saver.set_aside)
        except BaseException as error:
            self._listener.take_failure(error)
            return
        crashed = False
        try:
            self._serve()
        except BaseException as error:
            crashed = True
            self._listener.take_failure(error)
        self.final, self.saving = self._controls.run, True
        try:
            self.saved_to = self._saver.close(self.final, crashed=crashed)
        except Exception as error:
            self.save_error = error
        self.left_behind, self.handed_over, self.saving = (
            self._saver.left_behind,
            self._saver.handed_over,
            False,
        )

    def _files(self) -> dict[str, bytes]:
        return replace(self._state, speed=self._pace.speed, paused=self._paused).files()

    def _serve(self) -> None:
        self._publish(prompted=True)
        if caveat := wording.engine_caveat(self._controls.run.parameters):
            self._listener.take_notice(Notice(caveat, "warning"))
        wait = 0.0
        while not self._stopping:
            self._obey(max(wait, 0))
            wait = self._saver.autosave_if_due(self._controls.run)
            if self._is_compiled() and not self._paused and not self._stopping:
                behind = self._advance()
                if time.monotonic() >= self._next_frame:
                    self._publish(prompted=False)
                wait = 0 if behind else min(_TICK, self._next_frame - time.monotonic())
        self._obey(0)  # Keys that were pressed just before quitting still count.

    def _obey(self, wait: float) -> None:
        obeyed = False
        with suppress(queue.Empty):
            while True:
                self._attempt(self._commands.get(timeout=0 if obeyed else wait))
                obeyed = True
        if obeyed and not self._stopping:
            self._saver.autosave_soon()
            self._publish(prompted=True)

    def _attempt(self, command: Callable[[], Notice | None]) -> None:
        try:
            notice = command()
        except InputError as error:
            notice = Notice(f"Not done: {error}.", "error")
        except SpeciesLimitError as error:
            self._paused = True
            notice = Notice(f"Paused: {error}. Raise it with {self._config.keys['edit']}.", "warning")
            self._commands.put(lambda: None)  # Any command prompts a frame, which shows the pause.
        if notice:
            self._listener.take_notice(notice)

    def _advance(self) -> bool:
        """Take one chunk of the steps that are due, and say whether more are."""
        from evo_core.live import advance_for

        run, due = self._controls.run, self._pace.due()
        before = run.t
        self._attempt(lambda: advance_for(run, due, 0))
        return self._pace.took(run.t - before)

    def _is_compiled(self) -> bool:
        """Whether the run can step. If not, another thread compiles, and this one stays free to save."""
        from evo_core.live import warm_up

        def compile_and_report() -> None:
            try:
                warm_up(engine)
            except BaseException as error:
                self._listener.take_failure(error)
            else:
                self._commands.put(resume)

        def resume() -> None:
            self._compiled.add(engine)
            self._pace.reset()

        engine = self._controls.run.engine
        if engine not in self._compilation_begun:
            self._compilation_begun.add(engine)
            threading.Thread(target=compile_and_report, daemon=True).start()
            self._publish(prompted=True)
        return engine in self._compiled

    def _step(self) -> Notice:
        self._paused = True
        return (
            self._controls.step()
            if self._is_compiled()
            else Notice("The core is still compiling.", "warning")
        )

    def _toggle_pause(self) -> None:
        self._paused = not self._paused
        self._pace.reset()

    def _change_speed(self, direction: int) -> Notice:
        speed = self._pace.speed = next_speed(self._pace.speed, direction)
        self._pace.reset()
        return Notice("Speed: flat out." if math.isinf(speed) else f"Speed: {speed:,.0f} steps a second.")

    def _publish(self, *, prompted: bool) -> None:
        from evo_core.live import observe

        run, now = self._controls.run, time.monotonic()
        moment = (id(run), run.t)
        stale = not self._look or (self._wants_barriers and self._look[0] != moment)
        if stale and (self._paused or now >= self._next_look):
            self._look = moment, run.barriers
            self._next_look = now + (time.monotonic() - now) / _LOOKING_SHARE
        assert self._look
        if not prompted:
            self._next_frame = max(self._next_frame + 1 / self._config.fps, now + 0.5 / self._config.fps)
        frame = Frame(
            run=observe(run),
            barriers=self._look[1],
            paused=self._paused,
            compiling=run.engine not in self._compiled,
            speed=self._pace.speed,
            steps_per_s=0.0 if self._paused else self._pace.measured(),
        )
        self._listener.take_frame(frame, prompted)
