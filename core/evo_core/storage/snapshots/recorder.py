"""Keeping a snapshot's folder up to date while its run goes on, as `tui-evo run --out` does.

Two tables grow with the run: the time series and, with a lineage, the dead species. They are *streamed*,
which means that new rows are appended to their files as they come. All the other files are replaced at each
checkpoint.

A streamed table is written twice: as a CSV file for people, and as a binary file of integers. A checkpoint
keeps an *account* of the rows, which is their number and their checksum, under `samples` in run.json. A
resume rebuilds the CSV file from that many rows of the binary file. So no row is lost or doubled, whatever a
spreadsheet or a kill has done to the CSV file.

Under a drive, drive.csv is streamed too. It needs no binary file, since it follows from the series' steps.
"""

import math
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from evo_core.engines.packing import Record
from evo_core.engines.trace import Rows, T, Trace, rows_at_multiples_of
from evo_core.errors import InputError
from evo_core.files import draft_of, replace_atomically, sync_file, sync_folder, write_durably
from evo_core.measures.ancestry.genealogy import Genealogy
from evo_core.state import State
from evo_core.storage.columns import LINEAGE_CSV, TIMESERIES_CSV, CsvFile
from evo_core.storage.readme import contents_but_for_readme, write_readme
from evo_core.storage.snapshots.drive_files import (
    DRIVE_CSV_NAME,
    drive_csv_content,
    drive_csv_of,
    drive_lines,
    planned_drives,
)
from evo_core.storage.snapshots.exports import (
    WHOLE_TREE,
    WHOLE_TREE_PENDING,
    lineage_lines,
    lineage_lines_of_the_living,
    whole_tree,
)
from evo_core.storage.snapshots.layout import DRAFT, LINEAGE_BIN, READY, RUN_JSON, SAMPLES_BIN, STATE_NPZ
from evo_core.storage.snapshots.readme import Sampling, readme_of
from evo_core.storage.snapshots.writing import finish_update, update
from evo_core.storage.tables import array_lines, csv_lines

_BYTES_PER_INTEGER = 8
_INTEGERS_PER_SAMPLE = 3
"""A row of samples.bin is (t, n, speciations)."""
_INTEGERS_PER_DEAD_SPECIES = 4
"""A row of lineage.bin is (id, parent, birth, death)."""
_ROWS_PER_READ = 65536
"""A binary file is read in batches of this many rows, so that a long file needs little memory."""
_STREAMED_FILES = (SAMPLES_BIN, TIMESERIES_CSV.name, DRIVE_CSV_NAME, LINEAGE_BIN, LINEAGE_CSV.name)
_SPECIES_UP_TO = 2_000_000
"""Above this N, writing species.csv at every checkpoint would take too much of the run's time."""
_PENDING_NOTE = (
    f"{WHOLE_TREE} will be written when this run, or a resume of it, reaches its last step.\n"
    "To resume without writing the tree, delete this file.\n"
)


@dataclass
class _StreamedTable:
    """A table that grows with the run, in a binary file and in a CSV file."""

    binary_path: Path
    integers_per_row: int
    csv_path: Path
    header: tuple[str, ...]
    as_csv: Callable[[Rows], bytes]
    """Formats rows of the binary file as lines of the CSV file."""
    row_count: int = 0
    crc32: int = 0
    """The checksum of all the rows so far."""
    last_row: Rows | None = None

    def rows_saved_in(self, folder: Path, account: Record) -> Iterator[Rows] | None:
        """The rows that a checkpoint in `folder` counted, or None if they are missing or damaged.

        `account` is what `sync` returned at that checkpoint.
        """
        crc32 = 0
        with suppress(OSError, ValueError):
            for rows in self._read_batches(folder, account["rows"]):
                crc32 = zlib.crc32(rows.tobytes(), crc32)
        if crc32 != account.get("crc32"):
            return None
        return self._read_batches(folder, account["rows"])

    def begin(self, past: Iterable[Rows]) -> None:
        """Write both files afresh, with the batches of rows in `past`."""

        def counted_bytes() -> Iterator[bytes]:
            for rows in past:
                self._count(rows)
                yield rows.tobytes()

        replace_atomically(self.binary_path, counted_bytes())
        body = map(self.as_csv, self.batches())
        replace_atomically(self.csv_path, chain([csv_lines([self.header])], body))

    def add(self, rows: Rows) -> None:
        """Append `rows` to both files."""
        if len(rows):
            append(self.binary_path, rows.tobytes())
            self._count(rows)
            append(self.csv_path, self.as_csv(rows))

    def batches(self) -> Iterator[Rows]:
        """Read the table back, a batch of rows at a time."""
        return self._read_batches(self.binary_path.parent, self.row_count)

    def all_rows(self) -> Rows:
        """Read the whole table back into memory."""
        no_rows = np.zeros((0, self.integers_per_row), np.int64)
        return np.concatenate([no_rows, *self.batches()])

    def sync(self) -> Record:
        """Force both files onto the disk, and return the account of their rows that a checkpoint keeps."""
        for path in (self.binary_path, self.csv_path):
            with path.open("ab") as file:
                sync_file(file)
        return {"rows": self.row_count, "crc32": self.crc32}

    def _count(self, rows: Rows) -> None:
        self.last_row = rows[-1].copy()
        self.crc32 = zlib.crc32(rows.tobytes(), self.crc32)
        self.row_count += len(rows)

    def _read_batches(self, folder: Path, row_count: int) -> Iterator[Rows]:
        """Read up to `row_count` rows from the start of this table's binary file in `folder`."""
        if not row_count:
            return
        bytes_per_row = _BYTES_PER_INTEGER * self.integers_per_row
        rows_left = row_count
        with (folder / self.binary_path.name).open("rb") as file:
            while rows_left:
                data = file.read(min(rows_left, _ROWS_PER_READ) * bytes_per_row)
                if not data:
                    return
                rows = np.frombuffer(data, np.int64).reshape(-1, self.integers_per_row)
                rows_left -= len(rows)
                yield rows


def append(path: Path, data: bytes) -> None:
    """Append all of `data` to a file, or none of it if the disk fills, so that no row is left cut in two."""
    size = path.stat().st_size
    try:
        with path.open("ab") as file:
            file.write(data)
    except OSError:
        os.truncate(path, size)
        raise


def _set_aside(csv_path: Path, t: int) -> None:
    """Rename a CSV file that cannot be rebuilt at step `t`, so that its rows are not overwritten."""
    if csv_path.exists():
        csv_path.rename(csv_path.with_stem(f"{csv_path.stem}-to-{t}"))


def series_lines(state: State, rows: Rows) -> bytes:
    """Format rows of (t, n, speciations) as lines of timeseries.csv."""
    return b"".join(array_lines(state.timeseries_at(rows)))


def _series_in(folder: Path, state: State) -> _StreamedTable:
    return _StreamedTable(
        binary_path=folder / SAMPLES_BIN,
        integers_per_row=_INTEGERS_PER_SAMPLE,
        csv_path=folder / TIMESERIES_CSV.name,
        header=TIMESERIES_CSV.header,
        as_csv=partial(series_lines, state),
    )


class PastSeries(NamedTuple):
    """The rows with which a run's time series begins."""

    batches: Iterable[Rows]
    remark: str = ""
    """Why the rows are thinned, if they are."""
    has_lost_samples: bool = False
    """Whether rows were once streamed that can no longer be read."""


def past_series(state: State, source: Path | None, samples: Record | None) -> PastSeries:
    """The samples that were streamed to `source`, or else the run's thinned history."""
    thinned = [state.history_rows()]
    if source and samples:
        if streamed := _series_in(source, state).rows_saved_in(source, samples):
            return PastSeries(streamed)
        remark = f"{SAMPLES_BIN} is missing or damaged, so the series before this step is thinned."
        return PastSeries(thinned, remark, has_lost_samples=True)
    if source and state.t > 0:
        return PastSeries(
            thinned, f"{source} has no full series, so the one before t = {state.t:,} is thinned."
        )
    return PastSeries(thinned)


def _start_of_even_spacing(batches: Iterable[Rows], every: int, now: int) -> int:
    """The step after which the rows are just those at the multiples of `every`, up to the step `now`."""
    start = 0
    next_multiple = 0
    for rows in batches:
        steps = rows[:, T]
        multiples_after = (steps // every + 1) * every
        expected = np.concatenate([[next_multiple], multiples_after[:-1]])
        start = int(steps[steps != expected].max(initial=start))
        next_multiple = int(multiples_after[-1])
    return start if next_multiple > now else now


class Recorder:
    """Keeps a folder up to date with a run. Make one with `start_recording`, which prepares the folder.

    Call `watch` after each chunk of steps, and `checkpoint` now and then. Both first call `check_claim`,
    which raises an OSError if the folder is no longer this run's to write in.
    """

    def __init__(
        self, state: State, folder: Path, sample_every: int, check_claim: Callable[[], None]
    ) -> None:
        self.folder = folder
        self.remarks: list[str] = []
        """What the user should know about gaps in the files."""
        self._state = state
        self._sampling = Sampling(every=sample_every, since=0)
        self._check_claim = check_claim
        self._series = _series_in(folder, state)
        self._drive_csv: CsvFile | None = None
        """drive.csv with the columns that it has on the disk, or None until this recorder has written it."""
        self._dead_species = _StreamedTable(
            binary_path=folder / LINEAGE_BIN,
            integers_per_row=_INTEGERS_PER_DEAD_SPECIES,
            csv_path=folder / LINEAGE_CSV.name,
            header=LINEAGE_CSV.header,
            as_csv=lambda rows: lineage_lines(rows.tolist()),
        )
        self._genealogy: Genealogy | None = None
        """The measure that collects the dead species, or None if the dead are not streamed."""

    def begin(self, source: Path | None, samples: Record | None) -> None:
        """Write the run's past to the streamed files, and make the first checkpoint.

        If the run was resumed, `source` is its snapshot's folder, and `samples` is that snapshot's account of
        the rows that were streamed to it, if any were.
        """
        self._begin_series(source, samples)
        self._begin_drive_csv()
        if Genealogy in self._state.measures:
            self._begin_dead_species(source, samples)
        self.checkpoint(final=False)

    def watch(self, trace: Trace) -> None:
        """Stream the samples from a chunk of steps, and the species that died in it."""
        self._check_claim()
        samples = rows_at_multiples_of(trace.rows, self._sampling.every)
        self._series.add(samples)
        if not self._rewrite_drive_csv_if_outgrown():
            self._add_to_drive_csv(samples)
        self._write_the_dead()

    def checkpoint(self, *, final: bool) -> None:
        """Bring the snapshot up to date. The `final` checkpoint also completes the streamed CSV files."""
        self._check_claim()
        self._write_the_dead()
        if final:
            self._complete_csv_files()
        samples = {"every": self._sampling.every, **self._series.sync()}
        if self._drive_csv:
            with (self.folder / DRIVE_CSV_NAME).open("ab") as file:
                sync_file(file)
        if self._genealogy:
            samples["dead"] = self._dead_species.sync()
        species_up_to = math.inf if final else _SPECIES_UP_TO
        update(
            self._state, self.folder, species_up_to=species_up_to, samples=samples, sampling=self._sampling
        )

    def update_readme(self) -> None:
        """Make README.txt name the files that are there now. A checkpoint does this by itself."""
        write_readme(self.folder, readme_of(self._state, self.folder, self._sampling))

    def set_whole_tree_pending(self, *, pending: bool) -> None:
        """Leave or remove the note which says that the tree with its dead species is still to be written."""
        note = self.folder / WHOLE_TREE_PENDING
        if pending:
            write_durably(note, [_PENDING_NOTE.encode()])
            sync_folder(self.folder)
        else:
            note.unlink(missing_ok=True)

    def write_whole_tree(self) -> bool:
        """Write the tree of all the species, or return False if some of the dead are missing.

        Call this after the final checkpoint. It reads all the dead species into memory.
        """
        lineage = self._state.lineage()
        if not lineage:
            return False
        lineage = replace(lineage, _dead=self._dead_species.all_rows())
        if not lineage.is_complete:
            return False
        replace_atomically(self.folder / WHOLE_TREE, whole_tree(lineage))
        return True

    def still_owns_folder(self) -> bool:
        """Whether the folder is still this run's, and so holds its last checkpoint even if a write failed."""
        try:
            self._check_claim()
        except OSError:
            return False
        return True

    def streamed_files(self) -> list[str]:
        """The names of the streamed CSV files. A snapshot that is saved elsewhere lacks their past rows."""
        files = [TIMESERIES_CSV, self._drive_csv, LINEAGE_CSV if self._genealogy else None]
        return [file.name for file in files if file]

    def _begin_series(self, source: Path | None, samples: Record | None) -> None:
        """Begin with the samples that were streamed to `source`, or else with the run's thinned history."""
        t = self._state.t
        past = past_series(self._state, source, samples)
        if past.remark:
            self.remarks.append(past.remark)
        if past.has_lost_samples:
            _set_aside(self._series.csv_path, t)
            if self._state.drives():
                _set_aside(self.folder / DRIVE_CSV_NAME, t)
        self._series.begin(past.batches)
        every = self._sampling.every
        self._sampling = Sampling(every, since=_start_of_even_spacing(self._series.batches(), every, now=t))

    def _begin_drive_csv(self) -> None:
        """Write drive.csv for the rows so far, if the run has had a drive."""
        if planned_drives(self._state) and not self._state.drives():
            # A run that was killed may have reached a planned drive after its last checkpoint.
            (self.folder / DRIVE_CSV_NAME).unlink(missing_ok=True)
        self._rewrite_drive_csv_if_outgrown()

    def _rewrite_drive_csv_if_outgrown(self) -> bool:
        """Write all of drive.csv afresh if it lacks a column of a new drive. Returns whether it did."""
        file = drive_csv_of(self._state)
        if not file or file == self._drive_csv:
            return False
        content = drive_csv_content(self._state, file, self._series.batches())
        replace_atomically(self.folder / file.name, content)
        self._drive_csv = file
        return True

    def _add_to_drive_csv(self, rows: Rows) -> None:
        if self._drive_csv and len(rows):
            append(self.folder / DRIVE_CSV_NAME, drive_lines(self._state, rows))

    def _begin_dead_species(self, source: Path | None, samples: Record | None) -> None:
        """Begin with the dead that were streamed to `source`, and add the dead that the run still holds."""
        genealogy = self._state.measure(Genealogy)
        if genealogy.dead is None:
            self.remarks.append(
                f"The dead were not kept, so there is no {LINEAGE_CSV.name}. With --lineage it starts now."
            )
            return
        self._genealogy = genealogy
        genealogy.is_streamed = True
        past = None
        if source and samples and "dead" in samples:
            past = self._dead_species.rows_saved_in(source, samples["dead"])
        if past is None:
            _set_aside(self._dead_species.csv_path, self._state.t)
        self._dead_species.begin(past or [])
        self._write_the_dead()
        missing = int(genealogy.lifetimes.sum()) - self._dead_species.row_count
        if missing:
            self.remarks.append(
                f"{missing:,} species that died earlier were not kept, so {LINEAGE_CSV.name} lacks them."
            )

    def _write_the_dead(self) -> None:
        """Move the dead species out of the run's memory, and into the files."""
        if self._genealogy and self._genealogy.dead:
            self._dead_species.add(self._genealogy.all_dead())
            self._genealogy.dead = []

    def _complete_csv_files(self) -> None:
        """Add the present step to timeseries.csv and drive.csv, and the living species to lineage.csv.

        These rows stay out of the binary files, so a resumed run goes on as if it had never stopped.
        """
        now = self._state.engine.counters
        last_sample = self._series.last_row
        if last_sample is None or now.t != last_sample[T]:
            append(self._series.csv_path, self._series.as_csv(np.array([now])))
            self._add_to_drive_csv(np.array([now]))
        if self._genealogy:
            lineage = self._genealogy.lineage(self._state.estimate())
            append(self._dead_species.csv_path, lineage_lines_of_the_living(lineage))


def start_recording(
    state: State,
    folder: Path,
    check_claim: Callable[[], None],
    sample_every: int,
    source: Path | None,
    samples: Record | None,
    *,
    ends_with_whole_tree: bool,
) -> Recorder:
    """Start to record a run in `folder`, which the caller has claimed with `files.claimed`.

    The folder must be new, empty, or the `source` that the run was resumed from. `Recorder.begin` says what
    `source` and `samples` are.
    """
    resumes_in_place = source is not None and folder.samefile(source)
    if not resumes_in_place:
        _refuse_used_folder(folder)
    recorder = Recorder(state, folder, sample_every, check_claim)
    try:
        finish_update(folder)
        # The note comes first, because the first checkpoint removes the tree of an earlier step.
        recorder.set_whole_tree_pending(pending=ends_with_whole_tree)
        recorder.begin(source, samples)
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    return recorder


def _refuse_used_folder(folder: Path) -> None:
    """Refuse a folder that holds anything but the leftovers of a run that never took a step."""
    names = contents_but_for_readme(folder)
    if READY in names or {RUN_JSON, STATE_NPZ} <= names:
        raise InputError(f"{folder} already holds a run; continue it with --resume, or choose another --out")
    leftovers = {DRAFT, WHOLE_TREE_PENDING, *(draft_of(folder / name).name for name in _STREAMED_FILES)}
    bytes_in_one_sample = _INTEGERS_PER_SAMPLE * _BYTES_PER_INTEGER
    if SAMPLES_BIN in names and (folder / SAMPLES_BIN).stat().st_size == bytes_in_one_sample:
        leftovers.update(_STREAMED_FILES)  # A run was killed before its first step.
    if others := names - leftovers:
        raise InputError(f"{folder} holds other files, such as {min(others)}; choose a new or empty folder")
