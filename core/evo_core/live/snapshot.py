"""Snapshots as a front end uses them: opening one, looking into one, and keeping one up to date with a run.

A *snapshot* is a folder that holds a saved run. A *recording* is a snapshot that is kept up to date as the
run goes on, and to which a row of the time series is added at regular steps.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from evo_core.engines.packing import Record
from evo_core.live.run import LiveRun
from evo_core.measures.history import SAMPLE_EVERY
from evo_core.model.parameters import Parameters
from evo_core.state import tables_in
from evo_core.storage.snapshots import reading
from evo_core.storage.snapshots.exports import WHOLE_TREE, WHOLE_TREE_PENDING
from evo_core.storage.snapshots.layout import RUN_JSON, SAMPLES_BIN
from evo_core.storage.snapshots.recorder import Recorder, start_recording
from evo_core.storage.snapshots.series_stream import SeriesStream


@dataclass(frozen=True)
class Snapshot:
    """A snapshot whose run has been loaded. The static methods look into a folder without loading its run."""

    run: LiveRun
    folder: Path
    samples: Record | None
    """For a recording, the entry of run.json that says how often it was sampled, and how many rows it has."""

    @classmethod
    def open(cls, path: Path) -> Self:
        """Load a snapshot, given its folder or one of its files. This raises SnapshotError if it cannot."""
        state, record = reading.read(path)
        return cls(LiveRun._from_state(state), reading.folder_of(path), record["samples"])

    def has_lineage_table(self) -> bool:
        """Whether this is a recording that writes each species to lineage.csv as it dies."""
        return "dead" in (self.samples or {})

    def wants_whole_tree(self) -> bool:
        """Whether the folder has the tree with its extinct tips, or its run stopped before writing that."""
        return any((self.folder / name).exists() for name in (WHOLE_TREE, WHOLE_TREE_PENDING))

    @staticmethod
    def peek(folder: Path) -> tuple[Parameters, int, int, int]:
        """Read a snapshot's parameters, t, N and seed from run.json alone, or raise SnapshotError."""
        with reading.blaming_the_snapshot(folder):
            record = reading.read_record(folder)
            _tables = tables_in(record)  # While these are held, the drive can be read from its text.
            return Parameters(**record["parameters"]), int(record["t"]), int(record["n"]), int(record["seed"])

    @staticmethod
    def saved_at(folder: Path) -> float:
        """When the snapshot was last saved, in seconds since the epoch."""
        return (folder / RUN_JSON).stat().st_mtime

    @staticmethod
    def is_recording(folder: Path) -> bool:
        """Whether the folder is a recording, which `record_to` has written to."""
        return (folder / SAMPLES_BIN).exists()


def record_to(
    folder: Path,
    check_claim: Callable[[], None],
    run: LiveRun,
    sample_every: int | None,
    source: Snapshot | None,
    *,
    ends_with_whole_tree: bool = False,
) -> Recorder:
    """Start a recording of `run` in `folder`, which must be new, empty, or the folder of `source`.

    The caller must have claimed the folder, so that no other process writes to it. `check_claim` raises an
    error if that claim has been lost. `source` is the snapshot that the run was resumed from, if any. Without
    `sample_every`, rows are sampled as often as in the source, or else every 1,000 steps. With
    `ends_with_whole_tree`, the tree with its extinct tips is to be written when the run ends.
    """
    source_samples = source.samples if source else None
    source_folder = source.folder if source else None
    return start_recording(
        run._state,
        folder,
        check_claim,
        _steps_between_rows(sample_every, source),
        source_folder,
        source_samples,
        ends_with_whole_tree=ends_with_whole_tree,
    )


def stream_series(
    run: LiveRun, sample_every: int | None, source: Snapshot | None, write: Callable[[bytes], object]
) -> SeriesStream:
    """Start to pass to `write` the bytes of the timeseries.csv that `record_to` would make of this run."""
    stream = SeriesStream(run._state, _steps_between_rows(sample_every, source), write)
    stream.begin(source.folder if source else None, source.samples if source else None)
    return stream


def _steps_between_rows(asked: int | None, source: Snapshot | None) -> int:
    if asked:
        return asked
    return int(source.samples["every"]) if source and source.samples else SAMPLE_EVERY
