"""A table that grows with a run: a CSV file for people, and the same rows as integers for a resume.

A resume rebuilds the CSV file from the integers that the checkpoint counted. So no row is lost or doubled,
whatever a spreadsheet or a kill has done to it.

A snapshot folder that follows a run: its series and its dead are streamed, and the rest checkpointed.
"""

import math
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from evo_core.engines.packing import Record
from evo_core.engines.trace import Rows, T, Trace, every
from evo_core.errors import InputError
from evo_core.files import draft_of, names_in, replace_atomically, sync_file, sync_folder, write_durably
from evo_core.measures.ancestry.genealogy import Genealogy
from evo_core.state import SERIES as COLUMNS
from evo_core.state import State
from evo_core.storage.snapshots.exports import (
    HEADER,
    TABLE,
    WHOLE_TREE,
    WHOLE_TREE_PENDING,
    living_lines,
    table_lines,
    whole_tree,
)
from evo_core.storage.snapshots.layout import DEAD, DRAFT, READY, RUN, SAMPLES, SERIES, STATE
from evo_core.storage.snapshots.writing import finish_update, update
from evo_core.storage.tables import lines, number_lines


@dataclass
class Stream:
    binary: Path
    columns: int
    csv: Path
    header: bytes
    as_csv: Callable[[Rows], bytes]
    rows: int = 0
    crc32: int = 0
    last: Rows | None = None

    def saved_in(self, folder: Path, record: Record) -> Iterator[Rows] | None:
        """The rows that a checkpoint in `folder` counted, or None if they are missing or damaged."""
        crc = 0
        with suppress(OSError, ValueError):
            for rows in self._stored(folder, record["rows"]):
                crc = zlib.crc32(rows.tobytes(), crc)
        return self._stored(folder, record["rows"]) if crc == record.get("crc32") else None

    def keep_old_csv(self, t: int) -> None:
        if self.csv.exists():
            self.csv.rename(self.csv.with_stem(f"{self.csv.stem}-to-{t}"))

    def begin(self, past: Iterable[Rows]) -> None:
        replace_atomically(self.binary, (self._counted(rows).tobytes() for rows in past))
        stored = map(self.as_csv, self._stored(self.binary.parent, self.rows))
        replace_atomically(self.csv, chain([self.header], stored))

    def add(self, rows: Rows) -> None:
        if len(rows):
            append(self.binary, rows.tobytes())
            append(self.csv, self.as_csv(self._counted(rows)))

    def all_rows(self) -> Rows:
        none = np.zeros((0, self.columns), np.int64)
        return np.concatenate([none, *self._stored(self.binary.parent, self.rows)])

    def sync(self) -> Record:
        """Returns what a checkpoint should say of it."""
        for path in (self.binary, self.csv):
            with path.open("ab") as file:
                sync_file(file)
        return {"rows": self.rows, "crc32": self.crc32}

    def _counted(self, rows: Rows) -> Rows:
        self.rows, self.crc32, self.last = (
            self.rows + len(rows),
            zlib.crc32(rows.tobytes(), self.crc32),
            rows[-1].copy(),
        )
        return rows

    def _stored(self, folder: Path, count: int) -> Iterator[Rows]:
        if count:
            with (folder / self.binary.name).open("rb") as file:
                while count and (data := file.read(min(count, 65536) * 8 * self.columns)):
                    count -= len(rows := np.frombuffer(data, np.int64).reshape(-1, self.columns))
                    yield rows


def append(path: Path, data: bytes) -> None:
    """Append whole rows, or none of them if the disk fills."""
    size = path.stat().st_size
    try:
        with path.open("ab") as file:
            file.write(data)
    except OSError:
        os.truncate(path, size)
        raise


_ROW_BYTES = 24
_STREAMED = (SAMPLES, SERIES, DEAD, TABLE)
_SPECIES_UP_TO = 2_000_000
"""Above this N, writing species.csv at every checkpoint would take too much of the run's time."""
_PENDING_NOTE = (
    f"{WHOLE_TREE} will be written when this run, or a resume of it, reaches its last step.\n"
    "To resume without writing the tree, delete this file.\n"
)


class Recorder:
    """Writes to a folder that `recording` has prepared."""

    def __init__(
        self, state: State, folder: Path, sample_every: int, check_claim: Callable[[], None]
    ) -> None:
        self.folder, self._state, self._every, self._check_claim = folder, state, sample_every, check_claim
        self.remarks: list[str] = []
        """What the user should know about gaps in the files."""
        header = lines([COLUMNS.names or ()])
        self._series = Stream(
            folder / SAMPLES,
            3,
            folder / SERIES,
            header,
            lambda rows: b"".join(number_lines(state.series(rows))),
        )
        self._dead = Stream(folder / DEAD, 4, folder / TABLE, HEADER, lambda rows: table_lines(rows.tolist()))
        self._genealogy: Genealogy | None = None

    def watch(self, trace: Trace) -> None:
        self._check_claim()
        self._series.add(every(trace.rows, self._every))
        self._write_the_dead()

    def checkpoint(self, *, final: bool) -> None:
        """Bring the snapshot up to date. The `final` one adds the present step, and the living."""
        self._check_claim()
        self._write_the_dead()
        now, last = self._state.engine.counters, self._series.last
        if final and (last is None or now.t != last[T]):
            append(self._series.csv, self._series.as_csv(np.array([now])))
        if final and self._genealogy:
            append(self._dead.csv, living_lines(self._genealogy.lineage(self._state.estimate())))
        samples = {"every": self._every, **self._series.sync()} | (
            {"dead": self._dead.sync()} if self._genealogy else {}
        )
        update(self._state, self.folder, species_up_to=math.inf if final else _SPECIES_UP_TO, samples=samples)

    def begin(self, source: Path | None, samples: Record | None) -> None:
        """Write the run's past: what was streamed to the snapshot at `source`, or else what the run holds."""
        t, past = self._state.engine.counters.t, None
        if source and samples and not (past := self._series.saved_in(source, samples)):
            self.remarks.append(
                f"{SAMPLES} is missing or damaged, so the series before this step is thinned."
            )
            self._series.keep_old_csv(t)
        elif source and t and not samples:
            self.remarks.append(f"{source} has no full series, so the one before t = {t:,} is thinned.")
        self._series.begin(past or [self._state.rows()])
        if (
            Genealogy in self._state.measures
            and (genealogy := self._state.measure(Genealogy)).dead is not None
        ):
            self._genealogy, genealogy.is_streamed = genealogy, True
            past = (
                self._dead.saved_in(source, samples["dead"])
                if source and samples and "dead" in samples
                else None
            )
            if not past:
                self._dead.keep_old_csv(t)
            self._dead.begin(past or [])
            self._write_the_dead()
            if lost := int(genealogy.lifetimes.sum()) - self._dead.rows:
                self.remarks.append(
                    f"{lost:,} species that died earlier were not kept, so {TABLE} lacks them."
                )
        elif Genealogy in self._state.measures:
            self.remarks.append(
                f"The dead were not kept, so there is no {TABLE}. With --lineage it starts now."
            )
        self.checkpoint(final=False)

    def set_whole_tree_pending(self, *, pending: bool) -> None:
        """Leave or remove the note which says that the tree with its extinct tips is still to be written."""
        note = self.folder / WHOLE_TREE_PENDING
        if pending:
            write_durably(note, [_PENDING_NOTE.encode()])
            sync_folder(self.folder)
        else:
            note.unlink(missing_ok=True)

    def write_whole_tree(self) -> bool:
        """After the final checkpoint, and only if none of the dead is missing. All are read into memory."""
        lineage = self._state.lineage()
        if not lineage or not (lineage := replace(lineage, _dead=self._dead.all_rows())).is_complete:
            return False
        replace_atomically(self.folder / WHOLE_TREE, whole_tree(lineage))
        return True

    def has_folder(self) -> bool:
        """After a failure to write: whether the folder is still this run's, and so holds its last
        checkpoint.
        """
        with suppress(OSError):
            self._check_claim()
            return True
        return False

    def streamed_files(self) -> list[str]:
        """Those that only this folder has in full."""
        return [SERIES, TABLE] if self._genealogy else [SERIES]

    def _write_the_dead(self) -> None:
        if self._genealogy and self._genealogy.dead:
            self._dead.add(self._genealogy.all_dead())
            self._genealogy.dead = []


def recording(
    state: State,
    folder: Path,
    check_claim: Callable[[], None],
    sample_every: int,
    source: Path | None,
    samples: Record | None,
    *,
    ends_with_whole_tree: bool,
) -> Recorder:
    """Take over a claimed `folder`, which must be new, empty, or the `source` that the run was resumed
    from.
    """
    if not (source and folder.samefile(source)):
        _require_free(folder)
    recorder = Recorder(state, folder, sample_every, check_claim)
    try:
        finish_update(folder)
        # The note comes first, because the first checkpoint removes the tree of an earlier step.
        recorder.set_whole_tree_pending(pending=ends_with_whole_tree)
        recorder.begin(source, samples)
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    return recorder


def _require_free(folder: Path) -> None:
    names = names_in(folder)
    if READY in names or {RUN, STATE} <= names:
        raise InputError(f"{folder} already holds a run; continue it with --resume, or choose another --out")
    if SAMPLES in names and (folder / SAMPLES).stat().st_size == _ROW_BYTES:
        names -= set(_STREAMED)  # A run was killed before its first step.
    if others := names - {DRAFT, WHOLE_TREE_PENDING, *(draft_of(folder / name).name for name in _STREAMED)}:
        raise InputError(f"{folder} holds other files, such as {min(others)}; choose a new or empty folder")
