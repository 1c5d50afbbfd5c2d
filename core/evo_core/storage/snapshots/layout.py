"""The layout of a snapshot's folder, on which reading and writing must agree.

A *checkpoint* replaces a snapshot with a later one of the same run. The new files are written into the
subfolder DRAFT. Renaming DRAFT to READY *commits* the checkpoint, and then the files move up one by one.
So a kill at any moment leaves either the old snapshot or the new one, whole.

The CSV files are declared in `storage.columns`.
"""

import hashlib
from pathlib import Path

import numpy as np

from evo_core.engines.packing import Arrays

FORMAT_VERSION = 4

RUN_JSON = "run.json"
"""The run's *record*: its parameters, counters and changes, and all else that JSON can hold."""
STATE_NPZ = "state.npz"
"""The run's arrays, and a copy of the record, which shows whether run.json was edited."""
SAMPLES_BIN = "samples.bin"
"""The rows of timeseries.csv as 64-bit integers. Only a `Recorder` writes this file."""
LINEAGE_BIN = "lineage.bin"
"""The dead species of lineage.csv as 64-bit integers. Only a `Recorder` writes this file."""

DRAFT = ".draft"
READY = ".ready"


def committed_path(folder: Path, name: str) -> Path:
    """Find the file `name` of the newest committed snapshot, even if a kill cut a checkpoint short."""
    not_yet_moved = folder / READY / name
    return not_yet_moved if not_yet_moved.exists() else folder / name


def checksum(arrays: Arrays) -> str:
    """The SHA-256 of the arrays' names and contents. run.json holds it, so that an edited array shows."""
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(name.encode())
        digest.update(np.ascontiguousarray(arrays[name]).data)
    return digest.hexdigest()
