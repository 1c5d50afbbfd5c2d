"""A sweep's folder: which runs are done, and the CSV files of their results.

Three things in the folder are the sweep's true record:

- sweep.json has the design, with the tables of its drives.
- runs.jsonl, the *journal*, has a line of JSON for each finished run.
- samples/ has a file of N(t) for each run, if the sweep samples N.

The CSV files are written from that record, and never read. So saving them again from a spreadsheet cannot
harm a sweep that is to be resumed.
"""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import islice
from pathlib import Path

from evo_core import __version__
from evo_core.errors import InputError
from evo_core.experiments.running.jobs import MAX_SAMPLES, SAMPLE_TYPE, SAMPLES_KEY, Job
from evo_core.experiments.sweeps.continuing import (
    ROUNDING,
    Runner,
    combined_design,
    differing_column,
    known_fault,
    repeat_of,
    runs_to_repeat,
)
from evo_core.experiments.sweeps.design import DESIGN_FILE, SweepDesign, read_design
from evo_core.experiments.sweeps.readme import readme_of
from evo_core.experiments.sweeps.repeating import POINTS_FILE, Repeat, repeat_of_sweep
from evo_core.experiments.sweeps.summary import Ensemble, ensemble_of, summarise
from evo_core.files import contents_of, draft_of, replace_atomically, sync_file
from evo_core.model.fates import Outcome
from evo_core.model.parameters import Parameters, seed_or_drawn
from evo_core.model.theory import predict
from evo_core.storage.columns import RESPONSE_NAMES, RUNS_CSV, SERIES_CSV, SUMMARY_CSV
from evo_core.storage.readme import contents_but_for_readme, write_readme
from evo_core.storage.tables import Row, csv_lines, csv_table

_JOURNAL_FILE = "runs.jsonl"
_SAMPLES_FOLDER = "samples"
_MEANINGS_OF_THE_RECORD = {
    DESIGN_FILE: "The sweep's points, seed, options and planned changes, as JSON.",
    _JOURNAL_FILE: "A line of JSON for each finished run. The CSV files are made from these lines.",
    f"{_SAMPLES_FOLDER}/": f"N(t) of each run in binary, named by the run's seed, for {SERIES_CSV.name}.",
}
_LATER_MEASUREMENTS = dict.fromkeys(("fano", "stiffness", *RESPONSE_NAMES))
"""The cells that a line of the journal may lack, because its release or its job did not measure them."""
_ROWS_PER_WRITE = 4096
"""series.csv may have millions of rows, so it is written so many rows at a time."""


def is_sweep(folder: Path) -> bool:
    """Whether `folder` holds a sweep."""
    return (folder / DESIGN_FILE).is_file()


class SweepFolder:
    """A sweep's design and its finished runs, as its folder has them.

    Creating this object only reads. To run the sweep, first claim the folder with `files.claimed`. Then call
    `begin`, `add` each of the `missing` jobs as it ends, and call `finish`.
    """

    def __init__(self, folder: Path, asked: SweepDesign | None = None) -> None:
        """Open the saved sweep, and add what `asked` has that it lacks. An empty folder gets `asked`."""
        self.path = folder
        self.design = _design_for(folder, asked)
        self.jobs = self.design.jobs()
        self._job_by_seed = {job.seed: job for job in self.jobs}
        self._jobs_by_point: dict[Parameters, list[Job]] = {point: [] for point in self.design.points}
        for job in self.jobs:
            self._jobs_by_point[job.parameters].append(job)
        self._finished = self._read_journal()
        """The row of each finished job."""
        self._theory_of = cache(partial(predict, n0=self.design.n0))
        """The theory of a formula is slow enough to be worth solving only once for each point."""
        self._explained: set[str] = set()
        """The names that were in the folder when README.txt was last written."""

    # Running the sweep.

    def begin(self, run: Runner, say: Callable[[str], object]) -> None:
        """Write the design, and clear away whatever an interruption left half written.

        If another version began the sweep, first check with `run` that this version agrees with it, and tell
        the user so with `say`.
        """
        if self.design.version != __version__:
            self._drop_faulty_runs(say)
            self._check_that_versions_agree(run, say)
        journal = self.path / _JOURNAL_FILE
        if self._finished or journal.exists():
            replace_atomically(journal, map(_journal_line, self._finished.values()))
        self.design.write(self.path)
        self._write_files_to_repeat()
        self._write_runs()
        self._write_readme(outcomes=None)

    def _drop_faulty_runs(self, say: Callable[[str], object]) -> None:
        """Forget the runs that the earlier version is known to have got wrong, so that they are redone."""
        version = self.design.version
        fault_counts: Counter[str] = Counter()
        for job in list(self._finished):
            if fault := known_fault(job, version):
                fault_counts[fault] += 1
                del self._finished[job]
        for fault, count in fault_counts.items():
            say(f"tui-evo {version} {fault} of {count:,} runs, which will be done again.")

    def _check_that_versions_agree(self, run: Runner, say: Callable[[str], object]) -> None:
        if not runs_to_repeat(self._finished):
            return
        version = self.design.version
        say(f"tui-evo {version} began this sweep. Repeating its shortest run, as a check.")
        if column := differing_column(self._finished, run):
            raise InputError(
                f"{self.path} was begun by tui-evo {version}, whose runs differ from this version's "
                f"(in {column}); finish it with that one, or start afresh"
            )

    def missing(self) -> list[Job]:
        """The jobs that are not done, and an exact repeat of each finished job that lacks its samples."""
        jobs = []
        for job in self.jobs:
            if job not in self._finished:
                jobs.append(job)
            elif job.sample_every and not self._has_all_samples(job):
                jobs.append(repeat_of(job, self._finished[job]))
        return jobs

    def add(self, job: Job, row: Row) -> None:
        """Save a job's row and any samples. Once this returns, no interruption can lose the run."""
        job = self._job_by_seed[job.seed]  # A repeat has the seed of the job that it repeats.
        samples = row.pop(SAMPLES_KEY, None)
        if samples is not None:
            (self.path / _SAMPLES_FOLDER).mkdir(exist_ok=True)
            replace_atomically(self._samples_file(job), [samples])
        if job not in self._finished:  # Otherwise it was run again only to be sampled.
            self._add_row(job, row)
        if contents_of(self.path) != self._explained:
            self._write_readme(outcomes=None)

    def _add_row(self, job: Job, row: Row) -> None:
        self._finished[job] = _with_drive_of(job, row)
        with (self.path / _JOURNAL_FILE).open("ab") as file:
            file.write(_journal_line(row))
            sync_file(file)
        with (self.path / RUNS_CSV.name).open("ab") as file:
            file.write(csv_lines([RUNS_CSV.row(row).values()]))

    def finish(self) -> None:
        """Put runs.csv in the grid's order, and write the tables that are made from all the runs."""
        self._write_runs()
        replace_atomically(self.path / SUMMARY_CSV.name, csv_table(self.summary()))
        if self.design.sample_every:
            replace_atomically(self.path / SERIES_CSV.name, _csv_in_batches(self.series()))
        self._write_readme(outcomes=[run["status"] for run in self._finished.values()])

    # The results so far.

    def runs(self) -> list[Row]:
        """The rows of runs.csv: a row for each finished run, in the grid's order."""
        return [RUNS_CSV.row(self._finished[job]) for job in self.jobs if job in self._finished]

    def summary(self) -> list[Row]:
        """The rows of summary.csv: a row for each point that has any finished run."""
        rows = []
        for point, final_parameters in self.design.final_parameters.items():
            runs = [self._finished[job] for job in self._jobs_by_point[point] if job in self._finished]
            if runs:
                theory = self._theory_of(final_parameters)
                rows.append(summarise(point, runs, final_parameters, theory, self.design.period_at(point)))
        return rows

    def series(self) -> Iterator[Row]:
        """The rows of series.csv: a row for each sampled step of each point."""
        for point in self._jobs_by_point:
            yield from self.ensemble(point).rows(point)

    def ensemble(self, point: Parameters) -> Ensemble:
        """The mean and spread of N(t) over the sampled runs at one point."""
        jobs = [job for job in self._jobs_by_point[point] if self._has_all_samples(job)]
        samples = (self._samples_file(job).read_bytes() for job in jobs)
        return ensemble_of(samples, self.design.sample_every or 1)

    def shortfalls(self) -> list[str]:
        """Warnings about the results: of runs that stopped or missed the precision, or that disagree."""
        warnings = self._missed_precisions()
        runs = self.runs()
        if stopped := [run for run in runs if run["status"] == Outcome.STOPPED]:
            count = f"{len(stopped):,} of {len(runs):,} runs stopped early"
            warnings.append(f"{count}. In the first, {stopped[0]['note']}.")
        summary = self.summary()
        if noted := [row for row in summary if row["note"] and row["status"] != Outcome.STOPPED]:
            where = f"At {len(noted):,} of {len(summary):,} points the runs disagree"
            warnings.append(f"{where}. At the first, {noted[0]['note']}.")
        return warnings

    def _missed_precisions(self) -> list[str]:
        """A warning for each way in which runs ended without the precision that was asked for."""
        precision = self.design.precision
        if not precision:
            return []
        runs = self.runs()
        notes_by_ending: dict[str, list[str]] = {}
        for run in runs:
            if _stopped_short(run, precision):
                ending = "found no size" if self.design.balance and not run["n_mean"] else "stopped short"
                notes_by_ending.setdefault(ending, []).append(run["note"])
        return [
            f"{len(notes):,} of {len(runs):,} runs {ending}. In the first, {notes[0]}."
            for ending, notes in notes_by_ending.items()
        ]

    def failure(self) -> str:
        """Say how many runs raised an error, and give the first error. It is empty if no run failed."""
        failed = [run for run in self.runs() if run["status"] == Outcome.FAILED]
        return f"{len(failed)} runs failed ({failed[0]['note']})" if failed else ""

    # The files.

    def _samples_file(self, job: Job) -> Path:
        return self.path / _SAMPLES_FOLDER / f"{job.seed}.bin"

    def _has_all_samples(self, job: Job) -> bool:
        """Whether the job is finished, and has a file of samples that is as long as its run implies."""
        with suppress(OSError, LookupError, TypeError):  # There is no file, no row, or no sampling.
            sample_count = 1 + min(self._finished[job]["t"] // job.sample_every, MAX_SAMPLES)
            return bool(self._samples_file(job).stat().st_size == SAMPLE_TYPE.itemsize * sample_count)
        return False

    def _write_runs(self) -> None:
        replace_atomically(self.path / RUNS_CSV.name, csv_table(self.runs(), RUNS_CSV.header))

    def _write_files_to_repeat(self) -> None:
        """Write the files that the command in README.txt reads. They are for users, and never read back."""
        files = self._repeat.files
        for name, content in files.items():
            replace_atomically(self.path / name, [content])
        if POINTS_FILE not in files:  # The sweep may have grown into a whole grid.
            (self.path / POINTS_FILE).unlink(missing_ok=True)

    @cached_property
    def _repeat(self) -> Repeat:
        return repeat_of_sweep(self.design)

    def _write_readme(self, outcomes: list[str] | None) -> None:
        """Write README.txt. `outcomes` says how each run ended, and is None until the sweep is finished."""
        readme = readme_of(self.design, self.path, outcomes, _MEANINGS_OF_THE_RECORD, self._repeat)
        write_readme(self.path, readme)
        self._explained = contents_of(self.path)

    def _read_journal(self) -> dict[Job, Row]:
        """Read the rows of the finished jobs. A failed run, or a line that a kill cut short, is left out."""
        path = self.path / _JOURNAL_FILE
        if not path.exists():
            return {}
        rows = {}
        for line in path.read_bytes().splitlines():
            with suppress(ValueError, LookupError, TypeError):
                saved = json.loads(line)
                job = self._job_by_seed[saved["seed"]]
                # An older line lacks the newer parameters, but its job knows them.
                row = vars(job.parameters) | _LATER_MEASUREMENTS | saved
                if row["status"] != Outcome.FAILED and row.keys() >= set(RUNS_CSV.header):
                    rows[job] = _with_drive_of(job, row)
        return rows


def _design_for(folder: Path, asked: SweepDesign | None) -> SweepDesign:
    """The design that the folder is to have. A folder that holds anything but a sweep is refused."""
    if not asked:
        return read_design(folder)
    if is_sweep(folder):
        return combined_design(read_design(folder), asked, folder)
    half_written_design = draft_of(folder / DESIGN_FILE).name
    if other_files := contents_but_for_readme(folder) - {half_written_design}:
        raise InputError(f"{folder} holds other files, such as {min(other_files)}; choose an empty folder")
    return replace(asked, seed=seed_or_drawn(asked.seed))


def _with_drive_of(job: Job, row: Row) -> Row:
    """The row with its job's own drive. That holds its tables, so a user can give it to a `Simulation`."""
    return row | {"drive": job.parameters.drive}


def _stopped_short(run: Row, precision: float) -> bool:
    """Whether a run that did not fail ended without reaching `precision`, and has a note that says why."""
    is_steady = run["status"] == Outcome.STEADY
    is_precise = is_steady and run["n_se"] <= precision * run["n_mean"] * (1 + ROUNDING)
    return bool(run["note"]) and run["status"] not in (Outcome.FAILED, Outcome.STOPPED) and not is_precise


def _journal_line(row: Row) -> bytes:
    return json.dumps(row).encode() + b"\n"


def _csv_in_batches(rows: Iterator[Row]) -> Iterator[bytes]:
    """The text of a CSV file, a piece at a time. With no rows, there is no header either."""
    if first_row := next(rows, None):
        yield csv_lines([first_row.keys(), first_row.values()])
    while batch := list(islice(rows, _ROWS_PER_WRITE)):
        yield csv_lines([row.values() for row in batch])
