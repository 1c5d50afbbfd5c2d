"""Reading snapshots. Only run.json and state.npz are read, so a re-saved CSV file changes nothing.

What a snapshot must satisfy before a kernel, which checks no bounds, may see it.
"""

import json
import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from evo_core.engines.base import Engine
from evo_core.engines.choice import ENGINES, candidates, engine_named
from evo_core.engines.packing import LAST_STEP, Arrays, ArrayShapes, Record, is_count, require
from evo_core.engines.shared.generators import WORDS, are_usable
from evo_core.errors import InputError, SnapshotError
from evo_core.measures.averages.average import Estimate
from evo_core.model.changes import CULL, checked_rows, planned
from evo_core.model.parameters import MAX_SPECIES, MAX_STEPS, Parameters, checked, species_limit
from evo_core.state import State, measures_in
from evo_core.storage.snapshots.layout import FORMAT_VERSION, RUN, STATE, checksum, current

MAX_RECORD_BYTES = 256 * 2**20


def folder_of(path: Path) -> Path:
    """The snapshot's folder, given that or one of its files."""
    return path.parent if path.is_file() and path.with_name(RUN).exists() else path


def read(path: Path) -> tuple[State, Record]:
    with blaming_the_snapshot(path):
        folder = folder_of(path)
        if not folder.is_dir():
            raise InputError(
                "it is a file, not a snapshot folder" if folder.exists() else "there is no such folder"
            )
        record = read_record(folder)
        arrays = _read_arrays(current(folder, STATE), record)
        check_contents(record, arrays)
        return State.unpack(record, arrays), record


@contextmanager
def blaming_the_snapshot(path: Path) -> Iterator[None]:
    try:
        yield
        return
    except InputError as error:
        cause = str(error)
    except OSError as error:
        name = Path(error.filename or path).name
        cause = f"{name} is missing" if isinstance(error, FileNotFoundError) else f"{name}: {error.strerror}"
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        cause = f"{RUN} has a missing or malformed entry ({error})"
    raise SnapshotError(f"cannot resume from {path}: {cause}")


def read_record(folder: Path) -> Record:
    path = current(folder, RUN)
    if path.stat().st_size > MAX_RECORD_BYTES or not path.is_file():
        raise InputError(f"{RUN} is not a file of a plausible size")
    try:
        record = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{RUN} is cut short or is not JSON ({error})") from None
    version = record.get("format_version") if isinstance(record, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{RUN} has no valid format_version, so tui-evo did not write it")
    if version > FORMAT_VERSION:
        raise InputError(
            f"its format version is {version}, newer than this tui-evo's {FORMAT_VERSION}; upgrade tui-evo"
        )
    return dict(record)


def _read_arrays(path: Path, record: Record) -> Arrays:
    """The arrays, each one's type and size checked against the record before any memory is set aside."""
    with path.open("rb") as file:
        with _blaming_the_archive():
            archive = zipfile.ZipFile(file)
            arrays = {"record": _member(archive, "record", "u1", (range(MAX_RECORD_BYTES),))}
            _compare(record, json.loads(arrays["record"].tobytes()))
        check_record(record)
        with _blaming_the_archive():
            arrays |= {name: _member(archive, name, *form) for name, form in expected_arrays(record).items()}
    if checksum(arrays) != record.get("sha256"):
        raise InputError(f"{STATE} does not match the checksum in {RUN}, so one of them was edited")
    return arrays


@contextmanager
def _blaming_the_archive() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib and NumPy each have errors of their own for bad bytes.
        raise InputError(f"{STATE} is cut short, damaged or not ours ({error})") from None


def _compare(record: Record, original: Record, prefix: str = "") -> None:
    for key, was in original.items():
        now = record.get(key)
        if isinstance(was, dict) and isinstance(now, dict):
            _compare(now, was, f"{prefix}{key}.")
        elif now != was or key not in record:
            raise InputError(f"{RUN} was edited: {prefix}{key} is {now!r:.40}, but {STATE} has {was!r:.40}")


def _member(archive: zipfile.ZipFile, name: str, dtype: str, shape: tuple[int | range, ...]) -> np.ndarray:
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        found, fortran, kind = np.lib.format.read_array_header_1_0(member)
        fits = len(found) == len(shape) and all(
            size in allowed if isinstance(allowed, range) else size == allowed
            for size, allowed in zip(found, shape, strict=True)
        )
        if kind != np.dtype(dtype) or fortran or not fits:
            raise InputError(f"{STATE} has an array {name} of the wrong type or size: {kind} {found}")
        if math.prod(found) * kind.itemsize > archive.getinfo(member.name).file_size:
            raise InputError(f"{STATE} has an array {name} that is cut short")
        return np.frombuffer(member.read(math.prod(found) * kind.itemsize), kind).reshape(found)


def _engine(record: Record) -> type[Engine]:
    return engine_named(record["engine"], Parameters(**record["parameters"]))


def check_record(record: Record) -> None:
    parameters, start = Parameters(**record["parameters"]), dict(record["start"])
    t, n, born, n0 = record["t"], record["n"], record["speciations"], start.pop("n0")
    require(is_count(t, 0, LAST_STEP) and is_count(born, 0, t), "step counts")
    require(is_count(n0, 1, MAX_SPECIES), "n0")
    require(is_count(n, 1, min(species_limit(parameters), n0 + born)), "N")
    require(checked("seed", record["seed"]) == record["seed"] and type(record["seed"]) is int, "seed")
    require(record["engine"] in ENGINES and _engine(record) in candidates(parameters), "engine")

    replayed, last = Parameters(**start), 0
    values = dict(vars(replayed))
    for when, name, old, new in record["changes"]:
        follows = old is None if name == CULL else values[name] == old
        require(is_count(when, last, t) and follows and planned(0, name, new).new == new, "changes")
        values[name], last = new, when
    values.pop(CULL, None)
    require(replace(replayed, **values) == parameters, "changes")

    plan = record.get("planned", [])
    again = checked_rows((f"planned change {number}", each) for number, each in enumerate(plan, 1))
    require(
        repr(list(map(list, again))) == repr(plan) and all(each.t > t for each in again), "planned changes"
    )

    for setting in record["settings"]:
        estimate = vars(Estimate(**setting["estimate"])).values()
        require(is_count(setting["start"], 0, t) and is_count(setting["end"], 0, t), "settings")
        require(record["format_version"] == 1 or is_count(setting["n_end"], 1, MAX_SPECIES), "settings")
        require(all(value is None or math.isfinite(value) for value in estimate), "settings")
    if samples := record["samples"]:
        require(is_count(samples.get("dead", {"rows": 0})["rows"], 0, n0 + born), "samples")
        require(is_count(samples["every"], 1, MAX_STEPS) and is_count(samples["rows"], 0, t + 1), "samples")


def expected_arrays(record: Record) -> ArrayShapes:
    shapes = _engine(record).shapes(record) | {"generators": ("u8", (WORDS,))}
    for measure in measures_in(record):
        shapes |= measure.shapes(record)
    return shapes


def check_contents(record: Record, arrays: Arrays) -> None:
    require(are_usable(arrays["generators"]), "generators")
    _engine(record).check(record, arrays)
    for measure in measures_in(record):
        measure.check(record, arrays)
