"""Writing snapshots, so that a kill at any moment leaves the old one or the new one."""

import math
import platform
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from itertools import chain
from pathlib import Path

import numba
import numpy as np
import orjson

from evo_core import __version__
from evo_core.engines.packing import Record
from evo_core.engines.trace import Floats
from evo_core.files import rename_durably, sync_file, sync_folder, write_durably
from evo_core.model.changes import Change
from evo_core.state import State
from evo_core.storage.snapshots.exports import TREE, WHOLE_TREE, lineage_files, settings_table
from evo_core.storage.snapshots.layout import DRAFT, FORMAT_VERSION, READY, RUN, SERIES, STATE, checksum
from evo_core.storage.tables import lines, named_lines, number_lines, table


def create(
    state: State, folder: Path, *, species_up_to: float = math.inf, more: Mapping[str, bytes] = {}
) -> Path:
    """Write a snapshot to a new or empty folder. Raises FileExistsError for any other.

    species.csv and tree.nwk, which are slow to write at large N, are left out if N is above `species_up_to`.
    A new folder also gets the files in `more`.
    """
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise FileExistsError(17, "it already exists and is not an empty folder", str(folder))
    if folder.exists():
        update(state, folder, species_up_to=species_up_to)
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with _drafted(folder.with_name(f".{folder.name[:100]}{DRAFT}-{secrets.token_hex(4)}")) as draft:
        _write(state, draft, species_up_to, None)
        for name, data in more.items():
            write_durably(draft / name, [data])
        rename_durably(draft, folder)
    return folder


def update(
    state: State, folder: Path, *, species_up_to: float = math.inf, samples: Record | None = None
) -> None:
    """Replace the snapshot in `folder`. With `samples`, the caller is streaming the time series itself."""
    finish_update(folder)
    with _drafted(folder / DRAFT) as draft:
        _write(state, draft, species_up_to, samples)
        for name in ("species.csv", TREE, WHOLE_TREE):
            if not (draft / name).exists():
                (folder / name).unlink(missing_ok=True)
        rename_durably(draft, folder / READY)
    finish_update(folder)


def finish_update(folder: Path) -> None:
    """Complete a committed checkpoint, and discard one that was not committed."""
    shutil.rmtree(folder / DRAFT, ignore_errors=True)
    if (folder / READY).is_dir():
        for file in list((folder / READY).iterdir()):
            file.replace(folder / file.name)
        sync_folder(folder)
        (folder / READY).rmdir()


@contextmanager
def _drafted(draft: Path) -> Iterator[Path]:
    draft.mkdir()
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _write(state: State, folder: Path, species_up_to: float, samples: Record | None) -> None:
    _write_state(state, folder, samples)
    barriers = state.barriers()
    tables: dict[str, Iterable[bytes]] = {
        "histogram.csv": _histogram(barriers[:, 0]),
        "changes.csv": [lines([Change._fields, *state.changes])],
        "settings.csv": table(settings_table(state.settings())),
    }
    for measure in state.measures.values():
        tables |= {name: table(rows) for name, rows in measure.tables().items()}
    if len(barriers) <= species_up_to:
        tables["species.csv"] = chain([b"f1,f2\n"], number_lines(barriers))
    if samples is None:
        tables[SERIES] = named_lines(state.series(state.rows()))
    counts = {"avalanches.csv": state.avalanches(), "avalanche_deaths.csv": state.avalanche_deaths()}
    tables |= {name: named_lines(rows) for name, rows in counts.items() if rows is not None}
    if spectrum := state.spectrum():
        tables["spectrum.csv"] = named_lines(spectrum.rows)
    if lineage := state.lineage():
        tables |= lineage_files(lineage, with_tree=len(barriers) <= species_up_to)
    for name, pieces in tables.items():
        write_durably(folder / name, pieces)


def _write_state(state: State, folder: Path, samples: Record | None) -> None:
    run, arrays = state.pack()
    versions = {"tui-evo": __version__, "python": platform.python_version()}
    record = {
        "format_version": FORMAT_VERSION,
        **run,
        "estimate": asdict(state.estimate()),
        "samples": samples,
        "versions": versions | {"numpy": np.__version__, "numba": numba.__version__},
    }
    arrays["record"] = np.frombuffer(orjson.dumps(record), np.uint8)
    with (folder / STATE).open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)
        sync_file(file)
    write_durably(
        folder / RUN, [orjson.dumps(record | {"sha256": checksum(arrays)}, option=orjson.OPT_INDENT_2), b"\n"]
    )


def _histogram(f1: Floats) -> list[bytes]:
    """Bins of 0.02 over [0, 1] and wherever else f1 lies, or ten times wider until 500 bins suffice."""
    low, high, hundredths = min(f1.min(), 0), max(f1.max(), 1), 2
    while (high - low) * 100 > 500 * hundredths:
        hundredths *= 10
    edges = np.arange(low * 100 // hundredths - 1, high * 100 // hundredths + 2) * hundredths / 100
    edges = edges[np.searchsorted(edges, low, "right") - 1 : np.searchsorted(edges, high) + 1]
    counts, _ = np.histogram(f1, edges)
    rows = zip(edges[:-1].tolist(), edges[1:].tolist(), counts.tolist(), strict=True)
    return [lines([("bin_left", "bin_right", "count"), *rows])]
