"""Everything that the worker owns, and what it does in each turn. Only the worker's thread calls this."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from evo_core.live import Goal, LiveRun
from evo_core.model.theory import fate, likely_size
from tui_evo import wording
from tui_evo.session.app_state import AppState
from tui_evo.session.avalanche_level import AvalancheLevel
from tui_evo.session.barrier_copies import BarrierCopies
from tui_evo.session.compiler import Compiler
from tui_evo.session.controls import Controls
from tui_evo.session.frame import Frame, Listener, Notice
from tui_evo.session.ladder import next_speed
from tui_evo.session.notebook import visits_of, with_visits
from tui_evo.session.pace import Pace
from tui_evo.session.saving.saver import Saver
from tui_evo.session.searches import BackgroundSearches
from tui_evo.session.timeline import MAX_SPECIES_WITH_LINEAGE, Timeline

Command = Callable[["Session"], Notice | None]
_UNSETTLED = ("settling", "collapsing")
_CHECK_EVERY = 0.05
_WELL_STEADY = 1.4
"""A rush ends this far past the first "steady", so that the state does not turn back by chance."""
_WELL_UNDER = 0.9
"""At this share of its limit the tree starts again unasked. Any nearer, it could keep stopping."""


class Session:
    """Its helpers' threads `post` commands, which come back through the worker's queue."""

    def __init__(
        self, run: LiveRun, state: AppState, out: Path, listener: Listener, post: Callable[[Command], None]
    ) -> None:
        self.paused, self._state, self._post = state.paused, state, post
        self.saver = Saver(out, self.state, listener.take_notice, listener.hand_over)
        if run.n < MAX_SPECIES_WITH_LINEAGE:
            run.record(lineage=True)
        self._timeline = Timeline(run, state.visits, self.saver.set_aside)
        self.controls = Controls(self._timeline, state.turned)
        self.compiler = Compiler(run.kernel, lambda: post(lambda _: None), listener.take_failure)
        self._pace, self._copies, self._needs = Pace(state.speed), BarrierCopies(), "barriers"
        self._tell, self._next_word = listener.take_notice, 0.0
        self.level = AvalancheLevel(run)
        self._searches = BackgroundSearches(
            self._timeline, self.compiler.need, lambda call: post(lambda _: self._after_search(call))
        )
        self._rush_check: float | None = None
        """While the run is rushing, when next to see whether it is steady."""

    @property
    def run(self) -> LiveRun:
        return self._timeline.run

    def state(self) -> AppState:
        visits = self._timeline.visits
        if not self.controls.in_burst():
            visits = with_visits(visits, visits_of(self.run.observe()))
        scan = self._searches.scanned
        return replace(self._state, paused=self.paused, turned=self.controls.turned, visits=visits, scan=scan)

    def frame(self) -> Frame:
        if self._needs == "bursts":
            self.level.keep(self.run)
            self.run.record(spectrum=True)
        limit = MAX_SPECIES_WITH_LINEAGE * (1 if self._needs == "lineage" else _WELL_UNDER)
        if not self.run.has_lineage and self.run.n < limit:
            self.run.record(lineage=True)
        self._searches.follow_the_run()
        seen = self.run.observe()
        return Frame(
            run=seen,
            bursts=self.run.bursts(seen.estimate.start) if self._needs == "bursts" else None,
            copies=self._copies.of(self.run, wanted=self._needs == "barriers", paused=self.paused),
            lineage=self.run.lineage if self._needs == "lineage" else None,
            abandoned=self._timeline.abandoned,
            visits=self._timeline.visits,
            turned=self.controls.turned,
            scan=self._searches.progress(),
            balance=self._searches.result(),
            fast_forwarding=self._rush_check is not None,
            paused=self.paused,
            compiling=self.run.kernel not in self.compiler.done,
            speed=self._pace.speed,
            steps_per_s=0.0 if self.paused else self._pace.measured(),
        )

    def caveats(self) -> list[str]:
        return wording.caveats(*self.run.plan.stages([self.run.parameters]))

    def can_step(self) -> bool:
        if not self.compiler.need(self.run.kernel):
            self._pace.reset()
            return False
        return True

    def advance(self) -> bool:
        """Take one chunk of the steps that are due, and say whether more are."""
        before, n, made = self.run.t, self.run.n, self.run.changes_made
        self.run.take_steps(Goal(before + self._pace.due(), seconds=0))
        has_changed = self.run.changes_made > made
        called_off = self.controls.call_off_jump() if has_changed else ""
        if called_off or (has_changed and time.monotonic() >= self._next_word):
            self._next_word, latest = time.monotonic() + 0.5, self.run.changes[made:][:5]
            words = ", ".join(wording.change(each.parameter, each.new) for each in latest)
            self._tell(Notice(f"As planned, at t = {self.run.t:,}: {words}.{called_off}"))
        if n < MAX_SPECIES_WITH_LINEAGE <= self.run.n and self.run.has_lineage:
            self.run.record(lineage=False)
            self._tell(
                Notice(
                    f"N has passed {MAX_SPECIES_WITH_LINEAGE:,}, so the tree is no longer recorded.",
                    "warning",
                )
            )
        behind = self._pace.took(self.run.t - before)
        if self._rush_check is not None and time.monotonic() >= self._rush_check:
            self._rush_check = time.monotonic() + _CHECK_EVERY
            status = self.run.status
            if status not in _UNSETTLED and (status != "steady" or self.run.progress() >= _WELL_STEADY):
                self._end_rush()
                self._post(
                    lambda _: Notice(f"N is {status} at t = {self.run.t:,}. Back to the usual pace.", "good")
                )
        return behind

    # The rest are commands.

    def look(self, view: str, zoom: str, flipped: tuple[str, ...], *, needs: str) -> None:
        self._state = replace(self._state, view=view, zoom=zoom, flipped=flipped)
        self._needs = needs

    def forget_abandoned(self) -> None:
        self._timeline.abandoned = None

    def snapshot(self) -> None:
        self.controls.end_burst()
        self.saver.snapshot(self.run)

    def pause(self, paused: bool) -> None:
        self.controls.end_burst()
        self.paused = paused
        self._end_rush()

    def step(self) -> Notice:
        self.pause(True)
        return self.controls.step() if self.can_step() else Notice("The core is still compiling.", "warning")

    def change_speed(self, direction: int) -> Notice:
        speed = next_speed(self._state.speed, direction)
        self._state = replace(self._state, speed=speed)
        self._end_rush()
        return Notice("Speed: flat out." if math.isinf(speed) else f"Speed: {speed:,.0f} steps a second.")

    def fast_forward(self) -> Notice:
        if self._rush_check is not None:
            self._end_rush()
            return Notice("Back to the usual pace.")
        if (status := self.run.status) not in _UNSETTLED:
            return Notice(f"N is {status}, so there is nothing to wait for.", "warning")
        self.pause(False)
        self._pace.speed, self._rush_check = math.inf, 0.0
        return Notice("Flat out until N is steady.")

    def _end_rush(self) -> None:
        self._pace.speed, self._rush_check = self._state.speed, None
        self._pace.reset()

    def scan(self) -> Notice:
        self.controls.end_burst()
        return self._searches.scan(self.controls.turned, self.controls.neighbours())

    def jump(self) -> Notice:
        """Restart at the natural size: the theory's, or else the one that was measured."""
        self.controls.end_burst()
        self.controls.jump_is_waiting = False
        found = self._searches.result()
        size = likely_size(self.run.parameters) or (found and found.n_nat)
        if size:
            return self.controls.restart(n0=round(size))
        if fate(self.run.parameters) != "unknown":
            return Notice("These rules have no natural size to restart at.", "warning")
        if found:
            return Notice(f"Not restarted: {found.note}.", "warning")
        self._searches.retry_if_failed()
        self.controls.jump_is_waiting = True
        return Notice("Measuring the natural size first.")

    def _after_search(self, call: Callable[[], Notice | None]) -> Notice | None:
        notice = call()
        if self.controls.jump_is_waiting and self._searches.result():
            return self.jump()
        if notice and self._searches.has_failed():
            return replace(notice, text=notice.text + self.controls.call_off_jump())
        return notice

    def close(self) -> None:
        self.controls.end_burst()
        self.compiler.close()
        self._searches.close()
