"""The work of `tui-evo run`: taking the steps without a screen, saving them, and printing the results.

With --out, a `Recorder` streams the run into a folder. A *checkpoint* brings that folder's snapshot up to
date. A run that ends early, by a signal or by an error, is saved all the same: in that folder if it can be,
and otherwise as a *rescue* in the state folder. The user is then given the command that finishes the run.

With --csv, a `SeriesStream` sends the time series to stdout, and the summary goes to stderr.
"""

import json
import signal
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from pathlib import Path

from rich.progress import Progress

from evo_core import DriveError, InputError, SnapshotError, SpeciesLimitError
from evo_core.live import Cancelled, Goal, LiveRun, Recorder, SeriesStream, Snapshot, Stop, Trace, kernels
from evo_core.model import Status
from tui_evo import wording
from tui_evo.cli import csv_output
from tui_evo.reports.bursts import burst_numbers
from tui_evo.reports.crash import report_crash
from tui_evo.reports.response import lag_sentences
from tui_evo.reports.summary import about_restarts, drive_numbers, repeat_command, replay_command, summary
from tui_evo.session.saving import autosave
from tui_evo.session.saving.saves import keep_changes
from tui_evo.session.saving.signals import STOP_SIGNALS, exit_code_after, handling
from tui_evo.terminal import output
from tui_evo.terminal.progress import ProgressBar, progress_bar

_FAILURE = 1
_SECONDS_BETWEEN_GUESSES = 1
"""How often the length of the progress bar is guessed afresh. A run to a precision has no fixed length."""
_CHECKPOINT_SPACING = 5
"""Checkpoints start at least this many times as far apart as one takes, so a slow one cannot stall a run."""
_RUN_ATTRIBUTES_IN_JSON = ("t", "n", "speciations", "extinctions", "seed", "engine")

StartStream = Callable[[Callable[[bytes], object]], SeriesStream]
"""Starts the stream for --csv, given the function that writes its bytes."""


class BatchRun:
    """Takes `steps` more steps of a run, or fewer if the mean N reaches `precision` first.

    Call `perform`, and then `report`. With `tree_all`, the run ends by writing the tree of every species that
    ever lived.
    """

    def __init__(self, run: LiveRun, steps: int, precision: float | None, *, tree_all: bool) -> None:
        self.exit_code = 0
        """This stays 0 while all goes well. Any other value stops the steps after the present chunk."""
        self._run = run
        self._tree_all = tree_all
        self._first_step = run.t
        self._goal = Goal(run.t + steps, precision=precision)
        self._stopped_by = Stop.LAST_STEP
        self._why_ended_early = ""
        self._recorder: Recorder | None = None
        """The recorder of the folder for --out, if there is one."""
        self._folder_is_current = False
        """Whether that folder holds the run as it ended."""
        self._stream: SeriesStream | None = None
        """The stream for --csv, if there is one."""
        self._can_write_rows = True
        self._reader_has_left = False
        """Whether the run was ended by the reader of --csv, such as `head`, which has all that it wants."""
        self._ready_kernels: set[str] = set()
        self._next_guess_at = 0.0
        self._next_checkpoint_at = 0.0
        self._stepping_seconds = 0.0

    def perform(
        self, start_recording: Callable[[], Recorder] | None, start_stream: StartStream | None = None
    ) -> None:
        """Take the steps and save them. If the run ends early, say why, and how to go on.

        `start_recording` sets up the folder for --out. It is called here, once signals are being handled, so
        that a signal cannot leave the folder half made. `start_stream` begins the rows for --csv.
        """
        with handling(STOP_SIGNALS, self._end_on_signal):
            if start_recording:
                self._recorder = start_recording()
            try:
                if start_stream:
                    self._stream = start_stream(self._write_rows)
                self._say_what_to_expect()
                self._take_steps()
                if self._stream:
                    self._stream.finish()
                if self._recorder:
                    self._finish_folder(self._recorder)
            except OSError as error:
                folder = self._recorder.folder if self._recorder else None
                self._end_early(f"cannot write to {folder}: {wording.cause(error)}")
            except MemoryError:
                self._end_early(f"there is not enough memory to go on at N = {self._run.n:,}")
            except Exception as error:
                report_crash(error)
                self._end_early("the run did not finish")
            if self._why_ended_early:
                output.complain(f"{self._why_ended_early}; {self._save_and_advise()}")
            elif self._reader_has_left:
                self._end_quietly()

    def _say_what_to_expect(self) -> None:
        """Print the remarks and warnings that a user should see before waiting for the run."""
        run = self._run
        if self._recorder:
            for remark in self._recorder.remarks:
                output.print_message(remark)
        elif self._stream and self._stream.remark:
            output.print_message(self._stream.remark)
        for caveat in wording.caveats(*run.plan.stages([run.parameters])):
            output.print_message(caveat)
        if run.is_mostly_waiting(self._goal):
            output.print_message(
                "N relaxes slowly at this size. `tui-evo balance` finds the size alone far sooner."
            )

    def _end_early(self, why: str, exit_code: int = _FAILURE) -> None:
        self.exit_code = exit_code
        self._why_ended_early = why

    def _end_on_signal(self, received: signal.Signals) -> None:
        self._end_early(f"stopped by {received.name}", exit_code_after(received))

    # Taking the steps.

    def _take_steps(self) -> None:
        """Take the steps, until the goal is reached or something stops the run early."""
        run = self._run
        self._next_checkpoint_at = time.monotonic() + autosave.INTERVAL
        with self._progress_bar() as bar:
            if run.t < self._goal.last_step:
                self._get_ready_for_a_chunk(bar)
            started = time.perf_counter()
            try:
                if not self.exit_code:
                    self._stopped_by = run.take_steps(self._goal, partial(self._after_chunk, bar))
            except Cancelled:
                pass  # The signal's handler has noted why.
            except SpeciesLimitError as error:
                remedy = "a lower K" if run.n < run.parameters.max_species else "a higher --max-species"
                self._end_early(f"{error}, and needs {remedy} to go on")
            except DriveError as error:
                self._end_early(f"{error}, so the run needs another --drive to go on")
            except InputError as error:
                self._end_early(str(error))
            finally:
                self._stepping_seconds += time.perf_counter() - started

    def _progress_bar(self) -> AbstractContextManager[ProgressBar]:
        """The bar to report progress to. It is not drawn if rows of CSV might be printed over it."""
        if self._stream and not csv_output.goes_to_a_file():
            return nullcontext(ProgressBar(Progress(disable=True)))
        return progress_bar()

    def _after_chunk(self, bar: ProgressBar, trace: Trace) -> None:
        """Show and record a chunk of steps. The time that this takes is left out of the run's speed."""
        started = time.perf_counter()
        try:
            bar.advance(len(trace.rows))
            bar.describe(f"N = {self._run.n:,}")
            if self._recorder:
                self._recorder.watch(trace)
                self._checkpoint_if_due(self._recorder)
            if self._stream:
                self._stream.watch(trace)
            if not self.exit_code:
                self._get_ready_for_a_chunk(bar)
        finally:
            self._stepping_seconds -= time.perf_counter() - started
        if self.exit_code:
            raise Cancelled

    def _get_ready_for_a_chunk(self, bar: ProgressBar) -> None:
        """Guess the bar's length afresh if that is due, and compile the kernel that the next step needs."""
        if time.monotonic() >= self._next_guess_at:
            self._next_guess_at = time.monotonic() + _SECONDS_BETWEEN_GUESSES
            bar.revise(self._run.likely_last_step(self._goal) - self._first_step)
        kernel = self._run.kernel
        if kernel not in self._ready_kernels:
            bar.describe("compiling")
            kernels.warm_up(kernel)
            self._ready_kernels.add(kernel)

    def _write_rows(self, rows: bytes) -> None:
        """Send rows of CSV to stdout. If they cannot be sent, send no more, and stop the run."""
        if not self._can_write_rows:
            return
        try:
            csv_output.write(rows, is_stopping=lambda: bool(self.exit_code))
        except OSError as error:
            self._can_write_rows = False
            if self.exit_code:  # The run is ending already, and its first reason stands.
                output.complain(f"the CSV on stdout lacks its last rows: {wording.cause(error)}")
            elif isinstance(error, BrokenPipeError):
                self._reader_has_left = True
                self.exit_code = exit_code_after(signal.SIGPIPE)
            else:
                self._end_early(f"cannot write the CSV to stdout: {wording.cause(error)}")

    # Saving.

    def _checkpoint_if_due(self, recorder: Recorder) -> None:
        started = time.monotonic()
        if started >= self._next_checkpoint_at:
            recorder.checkpoint(final=False)
            seconds_taken = time.monotonic() - started
            self._next_checkpoint_at = started + max(autosave.INTERVAL, _CHECKPOINT_SPACING * seconds_taken)

    def _finish_folder(self, recorder: Recorder) -> None:
        """Write the last checkpoint, and then the whole tree if it is wanted and the run has finished."""
        recorder.checkpoint(final=True)
        if self._tree_all and not self.exit_code:
            self._write_whole_tree(recorder)
        self._folder_is_current = True

    def _write_whole_tree(self, recorder: Recorder) -> None:
        """Write tree_all.nwk, or say why it cannot be written. The run itself is already saved."""
        try:
            if not recorder.write_whole_tree():
                output.print_message("Some of the dead were not kept, so there is no tree_all.nwk.")
        except MemoryError:
            folder = wording.quoted(recorder.folder)
            self.exit_code = _FAILURE
            output.complain(
                "there is not enough memory for tree_all.nwk, which holds every species that ever lived; "
                "the run is saved, and lineage.csv has the same ancestry; with more memory, write the tree "
                f"with: tui-evo run --resume {folder} --out {folder} --tree-all --steps 0"
            )
        recorder.set_whole_tree_pending(pending=False)
        recorder.update_readme()

    # Ending early.

    def _end_quietly(self) -> None:
        """Save a run whose reader has left. That is no failure, so speak only if the run cannot be saved."""
        self.exit_code = 0
        if not self._folder_is_current:
            try:
                autosave.rescue(self._run)
            except Exception as error:
                self.exit_code = _FAILURE
                output.complain(f"stdout was closed, and the run could not be saved: {wording.cause(error)}")

    def _save_and_advise(self) -> str:
        """Make sure that a run that ends early is saved somewhere. Returns the words on how to go on."""
        t = self._run.t
        recorder = self._recorder
        if recorder and self._folder_is_current:
            return f"saved; {self._how_to_continue(recorder.folder, t, out=recorder.folder)}"
        try:
            rescue = autosave.rescue(self._run)
        except Exception as error:
            from_checkpoint = self._how_to_continue_from_checkpoint()
            if from_checkpoint:
                return f"the run at t = {t:,} could not be saved; {from_checkpoint}"
            return f"it could not be saved: {wording.cause(error)}"
        if not recorder:
            saved = "saved, but with a thinned series, so keep the rows so far" if self._stream else "saved"
            return f"{saved}; {self._how_to_continue(rescue, t, out=None)}"
        # A rescue lacks the rows that were streamed into the folder, so the folder is the better way on.
        lack = f"without the past rows of {' and '.join(recorder.streamed_files())}"
        from_checkpoint = self._how_to_continue_from_checkpoint()
        if from_checkpoint:
            return f"the run at t = {t:,} is in {wording.quoted(rescue)}, but {lack}; {from_checkpoint}"
        return f"{lack}, it is saved; {self._how_to_continue(rescue, t, out=rescue)}"

    def _how_to_continue_from_checkpoint(self) -> str:
        """Say how to go on from the last checkpoint in the folder for --out, or return "" if it has none."""
        with suppress(SnapshotError):
            if self._recorder and self._recorder.still_owns_folder():
                folder = self._recorder.folder
                _, t, _, _ = Snapshot.peek(folder)
                command = self._how_to_continue(folder, t, out=folder)
                return f"{folder} is whole up to t = {t:,}, so once it can be written to, {command}"
        return ""

    def _how_to_continue(self, snapshot: Path, t: int, out: Path | None) -> str:
        """Give the command that finishes the run, from a snapshot of step `t`."""
        flags = [f"--resume {wording.quoted(snapshot)}"]
        if out:
            flags.append(f"--out {wording.quoted(out)}")
        if self._goal.precision:
            flags.append(f"--precision {self._goal.precision}")
        if out and self._tree_all:
            flags.append("--tree-all")
        if self._stream:
            flags.append(f"--csv --sample-every {self._stream.sample_every}")
        flags.append(f"--steps {self._goal.last_step - t}")
        return f"continue with: tui-evo run {' '.join(flags)}"

    # Reporting.

    def report(self, *, as_json: bool) -> None:
        """Print the results, and any doubts about them. The doubts go to stderr."""
        if self._reader_has_left:
            return
        run = self._run
        shortfall = run.shortfall(self._goal, self._stopped_by)
        self._say_doubts(shortfall, as_json=as_json)
        steps_taken = run.t - self._first_step
        speed = steps_taken / self._stepping_seconds if steps_taken else None
        if as_json:
            self._print_json(speed, precision_reached=not shortfall)
        else:
            self._print_summary(speed)

    def _say_doubts(self, shortfall: str, *, as_json: bool) -> None:
        """Say what is left to do, or why the averages may mislead. `shortfall` is a missed precision."""
        run = self._run
        has_finished = not self.exit_code
        changes_to_come = len(run.plan)
        if has_finished and changes_to_come:
            output.print_message(
                f"Changes that are planned for later steps: {changes_to_come:,}. A resume goes on with them."
            )
        if has_finished and shortfall:
            output.print_message(f"Stopped at t = {run.t:,}: {shortfall}.")
        elif has_finished and run.status == Status.SETTLING:
            output.print_message(
                "N has not been steady for long enough to trust these averages; take more --steps."
            )
        elif as_json and run.status not in (Status.STEADY, Status.SETTLING):  # The JSON has no status.
            output.print_message(f"N is {run.status}.")
        if as_json:  # The summary would have said these.
            about_cycles = lag_sentences(run.parameters, run.period, run.estimate) if run.period else []
            for text in filter(None, [about_restarts(run), *about_cycles]):
                output.print_message(text)

    def _print_json(self, speed: float | None, *, precision_reached: bool) -> None:
        run = self._run
        results = {name: getattr(run, name) for name in _RUN_ATTRIBUTES_IN_JSON}
        results |= run.averages()
        results["steps_per_s"] = speed
        results["fano"] = run.estimate.fano
        if self._goal.precision:
            results["precision_reached"] = precision_reached
        results |= burst_numbers(run)
        results["average_start"] = run.estimate.start
        results["average_steps"] = run.estimate.steps
        results |= drive_numbers(run)
        output.print_result(json.dumps(results))

    def _print_summary(self, speed: float | None) -> None:
        run = self._run
        say = output.print_message if self._stream else output.print_result  # With --csv, stdout is taken.
        for line in summary(run):
            say(line)
        if speed:
            say(f"{wording.short(speed)} steps a second on the {run.engine} engine")
        folder = self._recorder.folder if self._recorder and self._folder_is_current else None
        say("To start it again, with the same seed:")
        say(f"  {repeat_command(run, folder)}")
        if folder:
            if run.changes:
                say("To replay it, with all your changes:")
                say(f"  {replay_command(run, keep_changes(folder))}")
            say(f"Saved to {folder}")
