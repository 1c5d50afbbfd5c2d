"""Opening a snapshot, looking into one, and making a folder follow a run."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from evo_core.engines.packing import Record
from evo_core.live.run import LiveRun
from evo_core.measures.history import SAMPLE_EVERY
from evo_core.model.parameters import Parameters
from evo_core.storage.snapshots import reading
from evo_core.storage.snapshots.exports import WHOLE_TREE, WHOLE_TREE_PENDING
from evo_core.storage.snapshots.layout import RUN, SAMPLES
from evo_core.storage.snapshots.recorder import Recorder, recording


@dataclass(frozen=True)
class Snapshot:
    """One that is open. The static methods look into a folder without opening it."""

    run: LiveRun
    folder: Path
    samples: Record | None
    """What the folder says of its streamed series, if it has one."""

    @classmethod
    def open(cls, path: Path) -> Self:
        state, record = reading.read(path)
        return cls(LiveRun._around(state), reading.folder_of(path), record["samples"])

    def has_lineage_table(self) -> bool:
        return "dead" in (self.samples or {})

    def wants_whole_tree(self) -> bool:
        """Whether the folder has the tree with its extinct tips, or its run was cut short of writing one."""
        return any((self.folder / name).exists() for name in (WHOLE_TREE, WHOLE_TREE_PENDING))

    @staticmethod
    def peek(folder: Path) -> tuple[Parameters, int, int, int]:
        """Its parameters, t, N and seed, from run.json alone. It raises SnapshotError if it cannot."""
        with reading.blaming_the_snapshot(folder):
            record = reading.read_record(folder)
            return Parameters(**record["parameters"]), int(record["t"]), int(record["n"]), int(record["seed"])

    @staticmethod
    def saved_at(folder: Path) -> float:
        """In seconds since the epoch."""
        return (folder / RUN).stat().st_mtime

    @staticmethod
    def is_recording(folder: Path) -> bool:
        """Whether it is one that `record_to` has written to."""
        return (folder / SAMPLES).exists()


def record_to(
    folder: Path,
    check_claim: Callable[[], None],
    run: LiveRun,
    sample_every: int | None,
    source: Snapshot | None,
    *,
    ends_with_whole_tree: bool = False,
) -> Recorder:
    """Make a claimed `folder` follow `run`. It must be new, empty, or the `source` of the run."""
    samples = source.samples if source else None
    every = sample_every or (samples["every"] if samples else SAMPLE_EVERY)
    source_folder = source.folder if source else None
    return recording(
        run._state,
        folder,
        check_claim,
        every,
        source_folder,
        samples,
        ends_with_whole_tree=ends_with_whole_tree,
    )
