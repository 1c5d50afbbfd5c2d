"""A run without a screen: stepping, checkpoints, signals, and the report."""

import json
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from evo_core import InputError, SnapshotError, SpeciesLimitError
from evo_core.live import Cancelled, Goal, LiveRun, Recorder, Snapshot, Stop, Trace, kernels
from tui_evo import wording
from tui_evo.reports.bursts import burst_numbers
from tui_evo.reports.crash import report_crash
from tui_evo.reports.summary import repeat_flags, replay_command, summary
from tui_evo.session.saving import autosave
from tui_evo.session.saving.saves import keep_changes
from tui_evo.session.saving.signals import STOP_SIGNALS, handling
from tui_evo.terminal import output
from tui_evo.terminal.progress import Bar, progress_bar


class BatchRun:
    def __init__(self, run: LiveRun, steps: int, precision: float | None, *, tree_all: bool) -> None:
        self.code, self._tree_all = 0, tree_all
        self._run = run
        self._first = run.t
        self._goal = Goal(run.t + steps, precision=precision)
        self._stopped_by = Stop.LAST_STEP
        self._ready_kernels: set[str] = set()
        self._next_guess = 0.0
        self._next_checkpoint = 0.0
        self._seconds = 0.0
        self._why = ""
        """Why the run ended early, if it did."""
        self._recorder: Recorder | None = None

    def perform(self, record: Callable[[], Recorder] | None) -> None:
        with handling(STOP_SIGNALS, self._stop_on_signal):
            recorder = self._recorder = record() if record else None
            for remark in recorder.remarks if recorder else ():
                output.say(remark)
            for caveat in wording.caveats(*self._run.plan.stages([self._run.parameters])):
                output.say(caveat)
            if self._run.is_mostly_waiting(self._goal):
                output.say(
                    "N relaxes slowly at this size. `tui-evo balance` finds the size alone far sooner."
                )
            try:
                self._step()
                if recorder:
                    recorder.checkpoint(final=True)
                if recorder and self._tree_all and not self.code:
                    self._write_whole_tree(recorder)
            except OSError as error:
                self._stop(1, f"cannot write to {recorder and recorder.folder}: {wording.cause(error)}")
                self._recorder = None
            except MemoryError:
                self._stop(1, f"there is not enough memory to go on at N = {self._run.n:,}")
                self._recorder = None
            except Exception as error:
                report_crash(error)
                self._stop(1, "the run did not finish")
                self._recorder = None
            if self._why:
                output.complain(f"{self._why}; {self._way_on(recorder)}")

    def _stop(self, code: int, why: str) -> None:
        self.code, self._why = code, why

    def _stop_on_signal(self, received: signal.Signals) -> None:
        self._stop(128 + received, f"stopped by {received.name}")

    def _write_whole_tree(self, recorder: Recorder) -> None:
        """Write tree_all.nwk, or say why it cannot be written. The run itself is already saved."""
        try:
            if not recorder.write_whole_tree():
                output.say("Some of the dead were not kept, so there is no tree_all.nwk.")
        except MemoryError:
            folder = wording.quoted(recorder.folder)
            self.code = 1
            output.complain(
                "there is not enough memory for tree_all.nwk, which holds every species that ever lived; "
                "the run is saved, and lineage.csv has the same ancestry; with more memory, write the tree "
                f"with: tui-evo run --resume {folder} --out {folder} --tree-all --steps 0"
            )
        recorder.set_whole_tree_pending(pending=False)

    def _step(self) -> None:
        """Take the steps, until the goal is reached or something stops the run early."""
        run = self._run
        self._next_checkpoint = time.monotonic() + autosave.INTERVAL
        with progress_bar() as bar:
            if run.t < self._goal.last_step:
                self._get_ready_for_a_chunk(bar)
            started = time.perf_counter()
            try:
                if not self.code:
                    self._stopped_by = run.take_steps(self._goal, partial(self._after_chunk, bar))
            except Cancelled:
                pass  # The signal's handler has noted why.
            except SpeciesLimitError as error:
                remedy = "a lower K" if run.n < run.parameters.max_species else "a higher --max-species"
                self._stop(1, f"{error}, and needs {remedy} to go on")
            except InputError as error:
                self._stop(1, str(error))
            finally:
                self._seconds += time.perf_counter() - started

    def _after_chunk(self, bar: Bar, trace: Trace) -> None:
        """Show and record a chunk of steps. The time that this takes is left out of the run's speed."""
        started = time.perf_counter()
        try:
            bar.advance(len(trace.rows))
            bar.describe(f"N = {self._run.n:,}")
            if self._recorder:
                self._recorder.watch(trace)
                self._checkpoint_if_due(self._recorder)
            if not self.code:
                self._get_ready_for_a_chunk(bar)
        finally:
            self._seconds -= time.perf_counter() - started
        if self.code:
            raise Cancelled

    def _get_ready_for_a_chunk(self, bar: Bar) -> None:
        """Guess the bar's length afresh, once a second, and compile the kernel that the next step needs."""
        if time.monotonic() >= self._next_guess:
            self._next_guess = time.monotonic() + 1
            bar.revise(self._run.likely_last_step(self._goal) - self._first)
        if (kernel := self._run.kernel) not in self._ready_kernels:
            bar.describe("compiling")
            kernels.warm_up(kernel)
            self._ready_kernels.add(kernel)

    def _checkpoint_if_due(self, recorder: Recorder) -> None:
        began = time.monotonic()
        if began >= self._next_checkpoint:
            recorder.checkpoint(final=False)
            # However long a run's past is, checkpoints take at most a fifth of its time.
            self._next_checkpoint = began + max(autosave.INTERVAL, 5 * (time.monotonic() - began))

    def _way_on(self, recorder: Recorder | None) -> str:
        """Make sure that a run that ends early is saved somewhere, and say how to go on."""
        t = self._run.t
        if self._recorder:
            return f"saved; {self._command(self._recorder.folder, t, self._recorder.folder)}"
        try:
            rescue = autosave.rescue(self._run)
            words = f"saved; {self._command(rescue, t, rescue if recorder else None)}"
            about = f"the run at t = {t:,} is in {wording.quoted(rescue)}"
        except Exception as error:
            rescue, words = None, f"it could not be saved: {wording.cause(error)}"
            about = f"the run at t = {t:,} could not be saved"
        if not recorder:
            return words
        lack = f"without the past rows of {' and '.join(recorder.streamed_files())}"
        with suppress(SnapshotError):
            if recorder.has_folder():
                _, checkpoint, _, _ = Snapshot.peek(recorder.folder)
                about = f"{about}, but {lack}" if rescue else about
                whole = f"{recorder.folder} is whole up to t = {checkpoint:,}, so once it can be written to"
                return f"{about}; {whole}, {self._command(recorder.folder, checkpoint, recorder.folder)}"
        return f"{lack}, it is {words}" if rescue else words

    def _command(self, snapshot: Path, t: int, out: Path | None) -> str:
        """The one that finishes the run from a snapshot of step `t`."""
        flags = f" --out {wording.quoted(out)}" if out else ""
        flags += f" --precision {self._goal.precision}" if self._goal.precision else ""
        flags += " --tree-all" if out and self._tree_all else ""
        flags += f" --steps {self._goal.last_step - t}"
        return f"continue with: tui-evo run --resume {wording.quoted(snapshot)}{flags}"

    def report(self, as_json: bool) -> None:
        run, estimate = self._run, self._run.estimate
        speed = (run.t - self._first) / self._seconds if run.t > self._first else None
        if (left := len(run.plan)) and not self.code:
            output.say(f"Changes that are planned for later steps: {left:,}. A resume goes on with them.")
        if (shortfall := run.shortfall(self._goal, self._stopped_by)) and not self.code:
            output.say(f"Stopped at t = {run.t:,}: {shortfall}.")
        elif run.status == "settling" and not self.code:
            output.say("N has not been steady for long enough to trust these averages; take more --steps.")
        elif as_json and run.status not in ("steady", "settling"):
            output.say(f"N is {run.status}.")
        if as_json:
            counters = {
                name: getattr(run, name)
                for name in ("t", "n", "speciations", "extinctions", "seed", "engine")
            }
            reached = {"precision_reached": not shortfall} if self._goal.precision else {}
            output.result(
                json.dumps(
                    counters
                    | run.averages()
                    | {"steps_per_s": speed, "fano": estimate.fano}
                    | reached
                    | burst_numbers(run)
                )
            )
            return
        for line in summary(run):
            output.result(line)
        if speed:
            output.result(f"{wording.short(speed)} steps a second on the {run.engine} engine")
        output.result(f"Repeat the start: tui-evo run {repeat_flags(run)}")
        if self._recorder and run.changes:
            output.result(f"Repeat it all:    {replay_command(run, keep_changes(self._recorder.folder))}")
        if self._recorder:
            output.result(f"Saved to {self._recorder.folder}")
