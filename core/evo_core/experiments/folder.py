"""A sweep's folder. sweep.json says which sweep it is, and runs.jsonl which runs are done.

The CSV files are written from those two, so re-saving them in a spreadsheet cannot harm a resume.
"""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from evo_core import __version__
from evo_core.errors import InputError
from evo_core.experiments.jobs import COLUMNS, Job, plan
from evo_core.experiments.summary import summarise
from evo_core.files import draft_of, names_in, replace_atomically
from evo_core.model.parameters import LATER_DEFAULTS, NAMES, Parameters, checked, seed_or_drawn
from evo_core.model.theory import tipping_size
from evo_core.storage.tables import Row, lines, table

FORMAT_VERSION = 1
_PLAN, _JOURNAL, RUNS, SUMMARY = "sweep.json", "runs.jsonl", "runs.csv", "summary.csv"
_EXACT = ("steps", "burn_in", "t", "n", "n_mean", "k_s", "k_e")
"""The results that are the same on every system."""
Runner = Callable[[Sequence[Job]], Iterable[tuple[Job, Row]]]


class SweepFolder:
    def __init__(
        self, folder: Path, points: Sequence[Parameters], replicates: int, seed: int | None, **lengths: Any
    ) -> None:
        """Start the sweep in `folder`, or take it up. `lengths` are the keywords of `plan`."""
        self._folder, self._points, self._version = folder, points, __version__
        described = sorted([getattr(point, name) for name in NAMES] for point in points)
        self.seed = self._agree({"replicates": replicates, **lengths, "points": described}, seed)
        self.jobs = [
            plan(point, self.seed, replicate, **lengths)
            for point in points
            for replicate in range(replicates)
        ]
        self._rows = self._read_journal()

    def begin(self, run: Runner, say: Callable[[str], object]) -> None:
        """Tidy the files. If another version began the sweep, first see that this one agrees with it."""
        if self._version != __version__:
            self._compare_versions(run, say)
        replace_atomically(self._folder / _JOURNAL, map(_journal_line, self._rows.values()))
        if self._version != __version__:
            header = json.loads((self._folder / _PLAN).read_bytes()) | {"checked_by": __version__}
            replace_atomically(self._folder / _PLAN, [json.dumps(header).encode(), b"\n"])
        self._write_runs()

    def _compare_versions(self, run: Runner, say: Callable[[str], object]) -> None:
        if self._version == "1.0.0" and (
            misjudged := [job for job in self._rows if tipping_size(job.parameters)]
        ):
            say(
                f"tui-evo 1.0.0 missed the natural size of {len(misjudged):,} runs, which will be done again."
            )
            self._rows = {job: row for job, row in self._rows.items() if not tipping_size(job.parameters)}
        if not self._rows:
            return
        say(f"tui-evo {self._version} began this sweep. Repeating its shortest run, as a check.")
        job = min(self._rows, key=lambda job: (not self._rows[job]["k_s"], job.cost()))
        for _, row in run([job]):
            if differing := [name for name in _EXACT if row.get(name) != self._rows[job][name]]:
                raise InputError(
                    f"{self._folder} was begun by tui-evo {self._version}, whose runs differ "
                    f"from this version's (in {differing[0]}); finish it with that one, or start afresh"
                )

    def missing(self) -> list[Job]:
        return [job for job in self.jobs if job not in self._rows]

    def add(self, job: Job, row: Row) -> None:
        self._rows[job] = row
        with (self._folder / _JOURNAL).open("ab") as file:
            file.write(_journal_line(row))
            file.flush()
            os.fsync(file.fileno())
        with (self._folder / RUNS).open("ab") as file:
            file.write(lines([map(row.get, COLUMNS)]))

    def finish(self) -> tuple[list[Row], list[Row]]:
        """Put runs.csv in the grid's order and write summary.csv. Returns the rows of both."""
        by_point: dict[Parameters, list[Row]] = {point: [] for point in self._points}
        for job in self.jobs:
            by_point[job.parameters].append(self._rows[job])
        summary = [summarise(point, runs) for point, runs in by_point.items()]
        replace_atomically(self._folder / SUMMARY, table(summary))
        return self._write_runs(), summary

    def _write_runs(self) -> list[Row]:
        rows = [self._rows[job] for job in self.jobs if job in self._rows]
        replace_atomically(self._folder / RUNS, table(rows, COLUMNS))
        return rows

    def _agree(self, asked: dict[str, Any], seed: int | None) -> int:
        """Record the sweep, or check that it is the recorded one. Returns its seed."""
        path = self._folder / _PLAN
        if not path.exists():
            if others := names_in(self._folder) - {draft_of(path).name}:
                raise InputError(
                    f"{self._folder} holds other files, such as {min(others)}; choose an empty folder"
                )
            seed = seed_or_drawn(seed)
            header = {
                "format_version": FORMAT_VERSION,
                "tui-evo": __version__,
                "seed": seed,
                "columns": NAMES,
            }
            replace_atomically(path, [json.dumps(header | asked).encode(), b"\n"])
            return seed
        try:
            saved = json.loads(path.read_bytes())
            version, saved_seed = saved["format_version"], int(checked("seed", saved["seed"]))
            points = (
                LATER_DEFAULTS | dict(zip(saved["columns"], row, strict=True)) for row in saved["points"]
            )
            saved["points"] = sorted([point[name] for name in NAMES] for point in points)
        except (ValueError, LookupError, TypeError):
            raise InputError(f"{path} is damaged or not ours; choose another folder") from None
        self._version = str(saved.get("checked_by") or saved.get("tui-evo"))
        if version != FORMAT_VERSION:
            raise InputError(f"{path} has format version {version!r}; upgrade tui-evo to continue it")
        for key, value in (asked | {"seed": saved_seed if seed is None else seed}).items():
            if saved.get(key) != value:
                raise InputError(
                    f"{self._folder} holds a different sweep (other {key}); choose another folder"
                )
        return saved_seed

    def _read_journal(self) -> dict[Job, Row]:
        """The runs that are done. A line that a kill cut short, and a run that failed, are not."""
        path, by_seed, rows = self._folder / _JOURNAL, {job.seed: job for job in self.jobs}, {}
        for line in path.read_bytes().splitlines() if path.exists() else []:
            with suppress(ValueError, LookupError, TypeError):
                row = LATER_DEFAULTS | json.loads(line)
                if row["status"] != "failed" and row.keys() >= set(COLUMNS):
                    rows[by_seed[row["seed"]]] = row
        return rows


def _journal_line(row: Row) -> bytes:
    return json.dumps(row).encode() + b"\n"
