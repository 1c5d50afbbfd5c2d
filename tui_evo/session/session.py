"""The session: everything that the worker's thread owns while the app is open.

A `Session` joins the run to its undo, its pace, its theory, its searches and its saving. The worker asks it
to take steps and to make frames. The screen reaches it only by posting a *command*: a function that the
worker calls with the session, and that may return a notice for the user.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from evo_core.live import Goal, LiveRun
from evo_core.model import Status, implications
from evo_core.model.theory import likely_size
from tui_evo import wording
from tui_evo.session.announcements import joined
from tui_evo.session.app_state import AppState
from tui_evo.session.avalanche_level import AvalancheLevel
from tui_evo.session.barrier_copies import BarrierCopies
from tui_evo.session.compiler import Compiler
from tui_evo.session.controls import Controls
from tui_evo.session.frame import Frame, Listener, Notice
from tui_evo.session.notebook import visits_of, with_visits
from tui_evo.session.pace import Pace, next_speed
from tui_evo.session.run_theory import RunTheory, is_silent, needs_measuring
from tui_evo.session.saving.saver import Saver
from tui_evo.session.searches import BackgroundSearches
from tui_evo.session.solver import Solver
from tui_evo.session.timeline import MAX_SPECIES_WITH_LINEAGE, Timeline

Command = Callable[["Session"], Notice | None]

_WORTH_WAITING_FOR = (Status.SETTLING, Status.COLLAPSING)
"""The statuses that end if the run goes on for long enough. A fast-forward goes flat out through them."""
_STATUS_CHECK_SECONDS = 0.05
"""A fast-forward looks at the status only this often, because working out the status takes time."""
_SAFELY_STEADY = 1.4
"""A fast-forward goes on until the average is this many times as long as a steady status needs. The status
is then unlikely to turn back by chance."""

_LINEAGE_RESTART_SHARE = 0.9
"""The lineage is recorded again, unasked, once N is under this share of `MAX_SPECIES_WITH_LINEAGE`. Any
nearer to that limit, the recording could keep stopping and starting."""

_PLAN_NOTICE_SECONDS = 0.5
"""The least time between two notices of planned changes, so that a dense plan cannot flood the screen."""
_MOST_CHANGES_IN_A_NOTICE = 5
_CUT_SHORT = "Each change restarts the averages. To keep them going, use --drive."


class Session:
    """A run in the app, with all that goes with it. Only the worker's thread calls these methods.

    `out` is the folder for snapshots. `post` puts a command on the worker's queue, which is how the threads
    that the session starts get their results back to it.
    """

    def __init__(
        self, run: LiveRun, state: AppState, out: Path, listener: Listener, post: Callable[[Command], None]
    ) -> None:
        self.paused = state.paused
        self._state = state
        """The user's speed and view. The other fields go out of date, and `app_state` fills them in."""
        self._post = post
        self._listener = listener
        self._latest_notice: Notice | None = None
        if run.n < MAX_SPECIES_WITH_LINEAGE:
            run.record(lineage=True)

        self.saver = Saver(out, self.app_state, tell=self.tell, hand_over=listener.hand_over)
        self._timeline = Timeline(run, state.visits, set_aside=self.saver.set_aside)
        self.controls = Controls(self._timeline, state.turned)
        self.compiler = Compiler(run.kernel, on_ready=self._wake_the_worker, on_failure=listener.take_failure)
        self.avalanche_level = AvalancheLevel(run)
        self._pace = Pace(state.speed)
        self._barrier_copies = BarrierCopies()
        self._solver = Solver(on_news=self._take_news_of_solver, on_failure=listener.take_failure)
        self._theory = RunTheory(self._solver)
        self._searches = BackgroundSearches(self._timeline, self.compiler.request, self._post_from_search)

        self._view_needs = "barriers"
        """The costly part of a frame that the present view shows: "barriers", "lineage", "bursts" or none."""
        self._fast_forwarding = False
        self._jump_awaits_theory = False
        self._next_status_check_at = 0.0
        self._next_plan_notice_at = 0.0
        self._last_planned_change: tuple[LiveRun, int] | None = None
        """The run that a plan last changed, and the number of changes that it had then had."""

    @property
    def run(self) -> LiveRun:
        """The present run. An undo, a redo or a restart puts another object in its place."""
        return self._timeline.run

    def app_state(self) -> AppState:
        """The app's state as it is now, to be saved beside the run."""
        visits = self._timeline.visits
        if not self.controls.in_burst():  # In a burst of key presses, the present setting may not last.
            visits = with_visits(visits, visits_of(self.run.observe()))
        return replace(
            self._state,
            paused=self.paused,
            turned=self.controls.turned,
            visits=visits,
            scan=self._searches.scanned_parameter,
        )

    def caveats(self) -> list[str]:
        """What a user might not expect of the present setting, or of the settings that are planned."""
        return wording.caveats(*self.run.plan.stages([self.run.parameters]))

    def tell(self, notice: Notice) -> None:
        """Show a notice. Any thread may call this."""
        self._latest_notice = notice
        self._listener.take_notice(notice)

    def close(self) -> None:
        """Stop the compiler, the solver and the searches. The worker closes the saver separately."""
        self.controls.end_burst()
        self.compiler.close()
        self._solver.close()
        self._searches.close()

    # Making frames.

    def frame(self) -> Frame:
        """Make a frame of the run as it is now. This also starts whatever the view needs to be measured."""
        self._record_what_the_view_needs()
        run = self.run
        theory = self._theory.of(run)
        self._searches.follow_the_run(theory)
        if theory:
            self._finish_what_awaited_the_theory()
        needs = self._view_needs
        observation = run.observe()
        return Frame(
            run=observation,
            theory=theory,
            theory_is_silent=theory is not None and is_silent(run.parameters, theory),
            solver=self._solver,
            bursts=run.bursts(observation.estimate.start) if needs == "bursts" else None,
            barrier_copies=self._barrier_copies.update(run, wanted=needs == "barriers", paused=self.paused),
            lineage=run.lineage if needs == "lineage" else None,
            abandoned=self._timeline.abandoned,
            abandoned_label=self._timeline.abandoned_label(),
            visits=self._timeline.visits,
            turned=self.controls.turned,
            scan_progress=self._searches.scan_progress(),
            balance=self._searches.result(theory),
            fast_forwarding=self._fast_forwarding,
            has_plan=bool(run.plan) or self._last_planned_change == (run, run.changes_made),
            paused=self.paused,
            compiling=run.kernel not in self.compiler.ready,
            speed=self._pace.speed,
            steps_per_s=0.0 if self.paused else self._pace.measured_speed(),
        )

    def _finish_what_awaited_the_theory(self) -> None:
        """Add what N will do to the notice of a key, unless a later notice has come. Make a waiting jump."""
        if self._latest_notice and self._latest_notice.completed:
            whole_notice = self._latest_notice.completed()
            self._latest_notice = None
            if whole_notice:
                self.tell(whole_notice)
        if self._jump_awaits_theory:
            self._jump_awaits_theory = False
            self._post(lambda _: self.jump() if self.controls.jump_is_waiting else None)

    def _record_what_the_view_needs(self) -> None:
        """Start to count avalanches if the view shows them, and to record a lineage if N allows it."""
        if self._view_needs == "bursts":
            self.avalanche_level.keep_counting(self.run)
            self.run.record(spectrum=True)
        share_of_limit = 1 if self._view_needs == "lineage" else _LINEAGE_RESTART_SHARE
        if not self.run.has_lineage and self.run.n < MAX_SPECIES_WITH_LINEAGE * share_of_limit:
            self.run.record(lineage=True)

    # Taking steps.

    def can_step(self) -> bool:
        """Whether the kernel for the next step is ready. If it is not, the compiler is asked for it."""
        if not self.compiler.request(self.run.kernel):
            self._pace.reset()  # No steps are owed for the time spent waiting.
            return False
        return True

    def advance(self) -> bool:
        """Take one chunk of the steps that are due, and say whether more steps are due at once."""
        run = self.run
        t_before = run.t
        n_before = run.n
        changes_before = run.changes_made
        one_chunk = Goal(t_before + self._pace.steps_due(), seconds=0)
        run.take_steps(one_chunk)
        if run.changes_made > changes_before:
            self._report_planned_changes(first=changes_before)
        if n_before < MAX_SPECIES_WITH_LINEAGE <= run.n and run.has_lineage:
            run.record(lineage=False)
            text = f"N has passed {MAX_SPECIES_WITH_LINEAGE:,}, so the family tree is no longer recorded."
            self.tell(Notice(text, role="warning"))
        self._pace.count(run.t - t_before)
        is_behind = self._pace.is_behind()
        if self._fast_forwarding and time.monotonic() >= self._next_status_check_at:
            self._end_fast_forward_if_done()
        return is_behind

    def _report_planned_changes(self, first: int) -> None:
        """Tell the user what the plan has just changed. `first` is the index of the first new change."""
        self._last_planned_change = (self.run, self.run.changes_made)
        called_off = self.controls.call_off_jump()
        if called_off or time.monotonic() >= self._next_plan_notice_at:
            self._next_plan_notice_at = time.monotonic() + _PLAN_NOTICE_SECONDS
            changes = self.run.changes[first : first + _MOST_CHANGES_IN_A_NOTICE]
            words = ", ".join(wording.change(change.parameter, change.new) for change in changes)
            advice = _CUT_SHORT if self.run.observe().averages_are_cut_short else ""
            self.tell(Notice(joined(f"As planned, at t = {self.run.t:,}: {words}.", called_off, advice)))

    def _end_fast_forward_if_done(self) -> None:
        """Go back to the user's speed, and say so, once N has no more settling or collapsing to do."""
        self._next_status_check_at = time.monotonic() + _STATUS_CHECK_SECONDS
        status = self.run.status
        if status in _WORTH_WAITING_FOR:
            return
        if status != Status.STEADY or self.run.progress_to_steady() >= _SAFELY_STEADY:
            self._return_to_usual_speed()
            # As a command, the notice brings a new frame with it.
            self._post(
                lambda _: Notice(
                    f"N is {status} at t = {self.run.t:,}. Back to the usual speed.", role="good"
                )
            )

    def _return_to_usual_speed(self) -> None:
        """End any fast-forward, and pace the run afresh at the speed that the user chose."""
        self._fast_forwarding = False
        self._pace.speed = self._state.speed
        self._pace.reset()

    # The commands that the screen posts. Those that change the run are in `controls`.

    def note_view(self, view: str, zoom: str, flipped: tuple[str, ...], *, needs: str) -> None:
        """Note what the screen now shows, so that it is saved, and so that frames hold what it `needs`."""
        self._state = replace(self._state, view=view, zoom=zoom, flipped=flipped)
        self._view_needs = needs

    def note_tried(self, tried: tuple[str, ...]) -> None:
        """Note the suggestions that the user has tried, so that a resumed run does not offer them again."""
        self._state = replace(self._state, tried=tried)

    def forget_abandoned(self) -> None:
        """Stop showing N(t) of the run that an undo or a restart left."""
        self._timeline.abandoned = None

    def snapshot(self) -> None:
        """Write a snapshot of the run, in the background."""
        self.controls.end_burst()
        self.saver.snapshot(self.run)

    def pause(self, paused: bool) -> None:
        """Pause the run, or let it go on. Either ends a fast-forward."""
        self.controls.end_burst()
        self.paused = paused
        self._return_to_usual_speed()

    def step(self) -> Notice:
        """Pause the run, and take one step."""
        self.pause(paused=True)
        if not self.can_step():
            return Notice("No step yet: the simulation is still compiling.", role="warning")
        return self.controls.step()

    def change_speed(self, direction: int) -> Notice:
        """Go to the next faster (+1) or slower (−1) speed."""
        speed = next_speed(self._state.speed, direction)
        self._state = replace(self._state, speed=speed)
        self._return_to_usual_speed()
        if math.isinf(speed):
            return Notice("Speed: as fast as this machine can go.")
        return Notice(f"Speed: {wording.counted(round(speed), 'step')} a second.")

    def fast_forward(self) -> Notice:
        """Go flat out until N is steady. If the run is doing so already, go back to the usual speed."""
        if self._fast_forwarding:
            self._return_to_usual_speed()
            return Notice("Back to the usual speed.")
        status = self.run.status
        if status not in _WORTH_WAITING_FOR:
            return Notice(f"N is {status}, so there is nothing to wait for.", role="warning")
        self.pause(paused=False)
        self._pace.speed = math.inf
        self._fast_forwarding = True
        self._next_status_check_at = 0.0
        return Notice("Running at full speed until N is steady.")

    def scan(self) -> Notice:
        """Start a scan of the parameter that was last changed, or stop that scan if it is going on."""
        self.controls.end_burst()
        if self.run.parameters.drive:
            return Notice(
                "A scan finds natural sizes, which a drive keeps moving. Use `tui-evo sweep --period`.",
                role="warning",
            )
        return self._searches.toggle_scan(self.controls.turned, self.controls.settings_to_scan())

    def jump(self) -> Notice:
        """Restart at the natural size: the theory's, unless that is rough and a search has measured the size.

        The jump waits while the theory is being solved. Where the theory is silent, it waits for the search.
        """
        self.controls.end_burst()
        self.controls.jump_is_waiting = False
        if self.run.parameters.drive:
            return Notice("Under a drive there is no one natural size to restart at.", role="warning")
        theory = self._theory.of(self.run)
        if theory is None:
            self.controls.jump_is_waiting = True
            self._jump_awaits_theory = True
            return Notice("Solving the theory. The run will then restart at the natural size.")
        p = self.run.parameters
        measured = self._searches.result(theory)
        if measured and measured.n_nat and needs_measuring(p, theory):
            return self.controls.restart(n0=round(measured.n_nat))
        if size := theory.n_nat and likely_size(p, n0=theory.n_nat):
            return self.controls.restart(n0=round(size))
        if not is_silent(p, theory):
            return Notice("These rules have no natural size to restart at.", role="warning")
        if measured:
            return Notice(f"Not restarted: {measured.note}.", role="warning")
        self._searches.retry_if_failed(theory)
        self.controls.jump_is_waiting = True
        return Notice("Measuring the natural size. The run will then restart at that size.")

    # News from other threads.

    def _wake_the_worker(self) -> None:
        """Post a command that does nothing, so that a waiting worker looks at the run again."""
        self._post(lambda _: None)

    def _take_news_of_solver(self) -> None:
        """Have a frame show what was solved. A running drive has constant news, but frames come anyway."""
        if self.paused or not implications(self.run.parameters).is_driven:
            self._wake_the_worker()

    def _post_from_search(self, take_news: Callable[[], Notice | None]) -> None:
        """Have the worker take a search's result, or the news of its end."""
        self._post(lambda _: self._take_news_of_search(take_news))

    def _take_news_of_search(self, take_news: Callable[[], Notice | None]) -> Notice | None:
        """Take a search's news. A waiting jump is then made if it has its size, or dropped on a failure."""
        notice = take_news()
        if self.controls.jump_is_waiting and self._searches.result(self._theory.of(self.run)):
            return self.jump()
        if notice and self._searches.has_failed():
            return replace(notice, text=joined(notice.text, self.controls.call_off_jump()))
        return notice
