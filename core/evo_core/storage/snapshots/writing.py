"""Saving a run as a snapshot, so that a kill at any moment leaves either the old snapshot or the new one.

All the files are first written into a hidden *draft* folder, and one rename then makes them count.
"""

import errno
import math
import platform
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import numba
import numpy as np
import orjson

from evo_core import __version__
from evo_core.engines.packing import Record
from evo_core.files import contents_of, rename_durably, sync_file, sync_folder, write_durably
from evo_core.state import State
from evo_core.storage.readme import README, contents_but_for_readme, write_readme
from evo_core.storage.snapshots.exports import SLOW_FILES, exported_files
from evo_core.storage.snapshots.layout import DRAFT, FORMAT_VERSION, READY, RUN_JSON, STATE_NPZ, checksum
from evo_core.storage.snapshots.readme import Sampling, readme_of

_LONGEST_NAME_IN_A_DRAFT = 100
"""A draft's name has only this many characters of its snapshot's name, since names have a limited length."""


def create(
    state: State,
    folder: Path,
    *,
    species_up_to: float = math.inf,
    more: Mapping[str, bytes] = {},
    fetch_command: str = "",
) -> Path:
    """Write a snapshot to a new or empty folder, and return that folder.

    Any other folder raises FileExistsError. species.csv and the trees, which are slow to write, are left out
    if N is above `species_up_to`. `more` has the content of further files, by name, and `fetch_command` is a
    command for README.txt that fetches the folder. Those two are used only if the folder is new.
    """
    if folder.exists():
        if not folder.is_dir() or not _is_free(folder):
            raise FileExistsError(errno.EEXIST, "it already exists and is not an empty folder", str(folder))
        update(state, folder, species_up_to=species_up_to)
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    draft_name = f".{folder.name[:_LONGEST_NAME_IN_A_DRAFT]}{DRAFT}-{secrets.token_hex(nbytes=4)}"
    with _draft_folder(folder.with_name(draft_name)) as draft:
        _write_files(state, draft, species_up_to, samples=None)
        for name, content in more.items():
            write_durably(draft / name, [content])
        readme = readme_of(state, draft, sampling=None, fetch_command=fetch_command)
        write_durably(draft / README, [readme.sealed()])
        rename_durably(draft, folder)
    return folder


def _is_free(folder: Path) -> bool:
    """Whether `folder` is empty but for a README.txt of ours, and no other writer has claimed it."""
    is_claimed = len(list(folder.iterdir())) > len(contents_of(folder))
    return not is_claimed and not contents_but_for_readme(folder)


def update(
    state: State,
    folder: Path,
    *,
    species_up_to: float = math.inf,
    samples: Record | None = None,
    sampling: Sampling | None = None,
) -> None:
    """Make a checkpoint: replace the snapshot in `folder`, by the steps that `layout` describes.

    A `Recorder` writes timeseries.csv and drive.csv itself, so those are left alone if `samples` is given.
    `samples` holds the number and the checksum of the rows that the recorder has written so far, and
    `sampling` says how those rows are spaced.
    """
    finish_update(folder)
    with _draft_folder(folder / DRAFT) as draft:
        _write_files(state, draft, species_up_to, samples)
        for name in SLOW_FILES:
            if not (draft / name).exists():  # An older copy would pass for one of the present step.
                (folder / name).unlink(missing_ok=True)
        rename_durably(draft, folder / READY)
    finish_update(folder)
    write_readme(folder, readme_of(state, folder, sampling))


def finish_update(folder: Path) -> None:
    """Complete a checkpoint that was committed, and discard a checkpoint that was not."""
    shutil.rmtree(folder / DRAFT, ignore_errors=True)
    ready = folder / READY
    if ready.is_dir():
        for file in list(ready.iterdir()):
            file.replace(folder / file.name)
        sync_folder(folder)
        ready.rmdir()


@contextmanager
def _draft_folder(draft: Path) -> Iterator[Path]:
    """Make the folder `draft`, and remove it afterwards unless it has been renamed."""
    draft.mkdir()
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _write_files(state: State, folder: Path, species_up_to: float, samples: Record | None) -> None:
    _write_record_and_arrays(state, folder, samples)
    files = exported_files(state, species_up_to=species_up_to, with_timeseries=samples is None)
    for name, pieces in files.items():
        write_durably(folder / name, pieces)


def _write_record_and_arrays(state: State, folder: Path, samples: Record | None) -> None:
    """Write state.npz and run.json, the two files from which a run is resumed."""
    run_record, arrays = state.pack()
    record = {
        "format_version": FORMAT_VERSION,
        **run_record,
        "estimate": asdict(state.estimate()),
        "samples": samples,
        "versions": {
            "tui-evo": __version__,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "numba": numba.__version__,
        },
    }
    arrays["record"] = np.frombuffer(orjson.dumps(record), np.uint8)
    with (folder / STATE_NPZ).open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)
        sync_file(file)
    run_json = orjson.dumps(record | {"sha256": checksum(arrays)}, option=orjson.OPT_INDENT_2)
    write_durably(folder / RUN_JSON, [run_json, b"\n"])
