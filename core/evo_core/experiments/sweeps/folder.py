"""A sweep's folder. sweep.json says which sweep it is, runs.jsonl what is done, and `samples` has N(t).

The CSV files are written from those, so re-saving them in a spreadsheet cannot harm a resume.
"""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from evo_core import __version__
from evo_core.errors import InputError
from evo_core.experiments.running.jobs import MAX_SAMPLES, SERIES, Job
from evo_core.experiments.sweeps.continuing import (
    Runner,
    differing_column,
    fault_in,
    grown,
    repeat_of,
    runs_to_repeat,
)
from evo_core.experiments.sweeps.design import FILE, SweepDesign, design_in
from evo_core.experiments.sweeps.summary import Ensemble, ensemble_of, summarise
from evo_core.files import draft_of, names_in, replace_atomically, sync_file
from evo_core.model.parameters import Parameters, seed_or_drawn
from evo_core.storage.columns import RUNS_CSV
from evo_core.storage.tables import Row, lines, table

_JOURNAL, _SAMPLES, RUNS, SUMMARY, ENSEMBLES = (
    "runs.jsonl",
    "samples",
    "runs.csv",
    "summary.csv",
    "series.csv",
)


def is_sweep(folder: Path) -> bool:
    return (folder / FILE).is_file()


class SweepFolder:
    """Making one only reads. `begin`, `add` and `finish` write, and need the folder to be claimed."""

    def __init__(self, folder: Path, asked: SweepDesign | None = None) -> None:
        """The saved sweep, grown to take in the one `asked` for; or that one, if the folder is empty."""
        self.path = folder
        if not asked:
            self.design = design_in(folder)
        elif is_sweep(folder):
            self.design = grown(design_in(folder), asked, folder)
        elif others := names_in(folder) - {draft_of(folder / FILE).name}:
            raise InputError(f"{folder} holds other files, such as {min(others)}; choose an empty folder")
        else:
            self.design = replace(asked, seed=seed_or_drawn(asked.seed))
        self.jobs = self.design.jobs()
        self._by_seed = {job.seed: job for job in self.jobs}
        self._rows = self._read_journal()
        self._by_point: dict[Parameters, list[Job]] = {point: [] for point in self.design.points}
        for job in self.jobs:
            self._by_point[job.parameters].append(job)

    def begin(self, run: Runner, say: Callable[[str], object]) -> None:
        """Tidy the files. If another version began the sweep, first see that this one agrees with it."""
        if self.design.version != __version__:
            self._compare_versions(run, say)
        if self._rows or (self.path / _JOURNAL).exists():
            replace_atomically(self.path / _JOURNAL, map(_journal_line, self._rows.values()))
        self.design.write(self.path)
        self._write_runs()

    def _compare_versions(self, run: Runner, say: Callable[[str], object]) -> None:
        version = self.design.version
        faults = {job: fault for job, row in self._rows.items() if (fault := fault_in(row, job, version))}
        for fault, count in Counter(faults.values()).items():
            say(f"tui-evo {version} {fault} of {count:,} runs, which will be done again.")
        self._rows = {job: row for job, row in self._rows.items() if job not in faults}
        if not runs_to_repeat(self._rows):
            return
        say(f"tui-evo {version} began this sweep. Repeating its shortest run, as a check.")
        if column := differing_column(self._rows, run):
            raise InputError(
                f"{self.path} was begun by tui-evo {version}, whose runs differ from this version's "
                f"(in {column}); finish it with that one, or start afresh"
            )

    def missing(self) -> list[Job]:
        """The jobs that are not done, and an exact repeat of each finished job that lacks its samples."""
        jobs = []
        for job in self.jobs:
            if job not in self._rows:
                jobs.append(job)
            elif job.sample_every and not self._is_sampled(job):
                jobs.append(repeat_of(job, self._rows[job]))
        return jobs

    def add(self, job: Job, row: Row) -> None:
        job = self._by_seed[job.seed]  # A repeat has the seed of the job that it repeats.
        if (sizes := row.pop(SERIES, None)) is not None:
            (self.path / _SAMPLES).mkdir(exist_ok=True)
            replace_atomically(self._samples_of(job), [sizes])
        if job in self._rows:  # It was run again only to be sampled.
            return
        self._rows[job] = row
        with (self.path / _JOURNAL).open("ab") as file:
            file.write(_journal_line(row))
            sync_file(file)
        with (self.path / RUNS).open("ab") as file:
            file.write(lines([map(row.get, RUNS_CSV.header)]))

    def finish(self) -> None:
        """Put runs.csv in the grid's order, and write the tables that are made from all the runs."""
        self._write_runs()
        replace_atomically(self.path / SUMMARY, table(self.summary()))
        if self.design.sample_every:
            replace_atomically(self.path / ENSEMBLES, _streamed(self.series()))

    def runs(self) -> list[Row]:
        return [
            {name: self._rows[job].get(name) for name in RUNS_CSV.header}
            for job in self.jobs
            if job in self._rows
        ]

    def summary(self) -> list[Row]:
        """A row for each point that has any run done."""
        done = {
            point: [self._rows[job] for job in jobs if job in self._rows]
            for point, jobs in self._by_point.items()
        }
        return [
            summarise(point, done[point], last)
            for point, last in self.design.final_parameters.items()
            if done[point]
        ]

    def shortfalls(self) -> list[str]:
        """What the user should know before using the results."""
        lines, runs, summary = [], self.runs(), self.summary()
        precision = self.design.precision
        short: dict[str, list[Row]] = {}
        for run in runs:
            if precision and _stopped_short(run, precision):
                what = "found no size" if self.design.balance and not run["n_mean"] else "stopped short"
                short.setdefault(what, []).append(run)
        for what, some in short.items():
            lines.append(f"{len(some):,} of {len(runs):,} runs {what}. In the first, {some[0]['note']}.")
        if noted := [row for row in summary if row["note"]]:
            where = f"At {len(noted):,} of {len(summary):,} points the runs disagree"
            lines.append(f"{where}. At the first, {noted[0]['note']}.")
        return lines

    def failure(self) -> str:
        failed = [run for run in self.runs() if run["status"] == "failed"]
        return f"{len(failed)} runs failed ({failed[0]['note']})" if failed else ""

    def ensemble(self, point: Parameters) -> Ensemble:
        jobs = [job for job in self._by_point[point] if self._is_sampled(job)]
        return ensemble_of(
            (self._samples_of(job).read_bytes() for job in jobs), self.design.sample_every or 1
        )

    def series(self) -> Iterator[Row]:
        return (row for point in self._by_point for row in self.ensemble(point).rows(point))

    def _samples_of(self, job: Job) -> Path:
        return self.path / _SAMPLES / f"{job.seed}.bin"

    def _is_sampled(self, job: Job) -> bool:
        with suppress(OSError, LookupError, TypeError):
            samples = min(self._rows[job]["t"] // job.sample_every, MAX_SAMPLES) + 1
            return bool(self._samples_of(job).stat().st_size == 4 * samples)
        return False

    def _write_runs(self) -> None:
        replace_atomically(self.path / RUNS, table(self.runs(), RUNS_CSV.header))

    def _read_journal(self) -> dict[Job, Row]:
        """The runs that are done. A line that a kill cut short, and a run that failed, are not."""
        path = self.path / _JOURNAL
        rows = {}
        for line in path.read_bytes().splitlines() if path.exists() else []:
            with suppress(ValueError, LookupError, TypeError):
                saved = json.loads(line)
                job = self._by_seed[saved["seed"]]
                # An older line lacks the newer parameters, which its job knows, and the newer measurements.
                row = vars(job.parameters) | {"fano": None, "stiffness": None} | saved
                if row["status"] != "failed" and row.keys() >= set(RUNS_CSV.header):
                    rows[job] = row
        return rows


def _stopped_short(run: Row, precision: float) -> bool:
    is_reached = run["status"] == "steady" and run["n_se"] <= precision * run["n_mean"] * (1 + 1e-9)
    return bool(run["note"]) and run["status"] != "failed" and not is_reached


def _journal_line(row: Row) -> bytes:
    return json.dumps(row).encode() + b"\n"


def _streamed(rows: Iterator[Row]) -> Iterator[bytes]:
    if first := next(rows, None):
        yield lines([first, first.values()])
    while batch := [row.values() for row in islice(rows, 4096)]:
        yield lines(batch)
