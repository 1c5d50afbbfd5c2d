"""Loading a run from a snapshot, and refusing a snapshot that is damaged or was edited.

Only run.json (the *record*) and state.npz (the arrays) are read, so a re-saved CSV file changes nothing.

The compiled kernels check no bounds, so everything is checked here before a kernel sees it. The record is
checked first. It then gives the type and size that each array must have, and those are checked before any
memory is set aside. Last come the checksum and the values in the arrays.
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
from evo_core.engines.choice import ENGINES, engine_named, possible_engines
from evo_core.engines.packing import LAST_STEP, Arrays, ArrayShapes, Record, is_count, require
from evo_core.engines.shared.generators import GENERATOR_WORDS, generators_are_usable
from evo_core.errors import InputError, SnapshotError
from evo_core.measures.averages.average import Estimate
from evo_core.model.changes import CULL, checked_row, checked_rows
from evo_core.model.parameters import MAX_SPECIES, MAX_STEPS, Parameters, checked, species_limit
from evo_core.state import State, measures_in, tables_in
from evo_core.storage.snapshots.layout import FORMAT_VERSION, RUN_JSON, STATE_NPZ, checksum, committed_path

MAX_RECORD_BYTES = 256 * 2**20
"""A larger record is refused unread, so that a wrong file cannot use up the memory."""


def read(path: Path) -> tuple[State, Record]:
    """Load the snapshot at `path`, and return its run and its record. Any fault raises SnapshotError."""
    with blaming_the_snapshot(path):
        folder = folder_of(path)
        if not folder.exists():
            raise InputError("there is no such folder")
        if not folder.is_dir():
            raise InputError("it is a file, not a snapshot folder")
        record = read_record(folder)
        _tables = tables_in(record)  # While these are held, the drives can be read from their text.
        arrays = _read_arrays(committed_path(folder, STATE_NPZ), record)
        _check_array_values(record, arrays)
        return State.unpack(record, arrays), record


def folder_of(path: Path) -> Path:
    """The snapshot's folder. Users may give the path of the folder itself, or of any file in it."""
    is_in_a_snapshot = path.is_file() and path.with_name(RUN_JSON).exists()
    return path.parent if is_in_a_snapshot else path


@contextmanager
def blaming_the_snapshot(path: Path) -> Iterator[None]:
    """Turn any error that a bad snapshot can cause into a SnapshotError, which names `path` and the cause."""
    try:
        yield
        return
    except InputError as error:
        cause = str(error)
    except OSError as error:
        name = Path(error.filename or path).name
        cause = f"{name} is missing" if isinstance(error, FileNotFoundError) else f"{name}: {error.strerror}"
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        cause = f"{RUN_JSON} has a missing or malformed entry ({error})"
    raise SnapshotError(f"cannot resume from {path}: {cause}")


# Reading the two files.


def read_record(folder: Path) -> Record:
    """Read run.json, and check only that this release knows its format."""
    path = committed_path(folder, RUN_JSON)
    if path.stat().st_size > MAX_RECORD_BYTES or not path.is_file():
        raise InputError(f"{RUN_JSON} is not a file of a plausible size")
    try:
        record = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{RUN_JSON} is cut short or is not JSON ({error})") from None
    version = record.get("format_version") if isinstance(record, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{RUN_JSON} has no valid format_version, so tui-evo did not write it")
    if version > FORMAT_VERSION:
        raise InputError(
            f"its format version is {version}, newer than this tui-evo's {FORMAT_VERSION}; upgrade tui-evo"
        )
    return dict(record)


def _read_arrays(path: Path, record: Record) -> Arrays:
    """Read state.npz. The record is checked on the way, since it says which arrays to expect."""
    with path.open("rb") as file:
        with _blaming_the_archive():
            archive = zipfile.ZipFile(file)
            copy_of_record = _read_array(archive, "record", dtype="u1", shape=(range(MAX_RECORD_BYTES),))
            _refuse_edits(record, original=json.loads(copy_of_record.tobytes()))
        _check_record(record)
        arrays = {"record": copy_of_record}
        with _blaming_the_archive():
            for name, (dtype, shape) in _expected_arrays(record).items():
                arrays[name] = _read_array(archive, name, dtype, shape)
    if checksum(arrays) != record.get("sha256"):
        raise InputError(f"{STATE_NPZ} does not match the checksum in {RUN_JSON}, so one of them was edited")
    return arrays


@contextmanager
def _blaming_the_archive() -> Iterator[None]:
    """Turn the errors that bad bytes in state.npz cause into an InputError that names the file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib and NumPy each have errors of their own for bad bytes.
        raise InputError(f"{STATE_NPZ} is cut short, damaged or not ours ({error})") from None


def _refuse_edits(record: Record, original: Record, prefix: str = "") -> None:
    """Refuse a record that differs from the `original` in state.npz, and name the entry that differs."""
    for key, saved in original.items():
        present = record.get(key)
        if isinstance(saved, dict) and isinstance(present, dict):
            _refuse_edits(present, saved, prefix=f"{prefix}{key}.")
        elif present != saved or key not in record:
            raise InputError(
                f"{RUN_JSON} was edited: {prefix}{key} is {present!r:.40}, but {STATE_NPZ} has {saved!r:.40}"
            )


def _expected_arrays(record: Record) -> ArrayShapes:
    """The type and shape of each array that the run's engine, random generators and measures need."""
    shapes = _engine_class(record).shapes(record) | {"generators": ("u8", (GENERATOR_WORDS,))}
    for measure in measures_in(record):
        shapes |= measure.shapes(record)
    return shapes


def _read_array(
    archive: zipfile.ZipFile, name: str, dtype: str, shape: tuple[int | range, ...]
) -> np.ndarray:
    """Read one array, but only if its header shows the expected `dtype` and `shape`."""
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        saved_shape, is_in_fortran_order, saved_dtype = np.lib.format.read_array_header_1_0(member)
        if saved_dtype != np.dtype(dtype) or is_in_fortran_order or not _fits(saved_shape, shape):
            raise InputError(
                f"{STATE_NPZ} has an array {name} of the wrong type or size: {saved_dtype} {saved_shape}"
            )
        byte_count = math.prod(saved_shape) * saved_dtype.itemsize
        if byte_count > archive.getinfo(member.name).file_size:
            raise InputError(f"{STATE_NPZ} has an array {name} that is cut short")
        return np.frombuffer(member.read(byte_count), saved_dtype).reshape(saved_shape)


def _fits(shape: tuple[int, ...], allowed_shape: tuple[int | range, ...]) -> bool:
    """Whether each axis has the size, or one of the range of sizes, that is allowed for it."""
    return len(shape) == len(allowed_shape) and all(
        size in allowed if isinstance(allowed, range) else size == allowed
        for size, allowed in zip(shape, allowed_shape, strict=True)
    )


# Checking that a run could really have saved these values.


def _check_record(record: Record) -> None:
    parameters = Parameters(**record["parameters"])
    initial_values = dict(record["start"])
    t = record["t"]
    n = record["n"]
    speciations = record["speciations"]
    n0 = initial_values.pop("n0")
    require(is_count(t, 0, LAST_STEP) and is_count(speciations, 0, t), "step counts")
    require(is_count(n0, 1, MAX_SPECIES), "n0")
    ever_alive = n0 + speciations
    require(is_count(n, 1, min(species_limit(parameters), ever_alive)), "N")
    require(checked("seed", record["seed"]) == record["seed"] and type(record["seed"]) is int, "seed")
    require(record["engine"] in ENGINES and _engine_class(record) in possible_engines(parameters), "engine")
    _check_changes(record, initial=Parameters(**initial_values), present=parameters)
    _check_planned_changes(record)
    _check_settings(record)
    _check_samples(record, ever_alive)


def _check_changes(record: Record, initial: Parameters, present: Parameters) -> None:
    """Check that the changes are in order, and lead from the `initial` parameters to the `present` ones."""
    values = dict(vars(initial))
    previous_t = 0
    for t, name, old, new in record["changes"]:
        has_right_old_value = old is None if name == CULL else values[name] == old
        is_in_order = is_count(t, previous_t, record["t"])
        # `checked_row` checks a new value and converts it. A saved value must need no converting.
        require(is_in_order and has_right_old_value and checked_row(0, name, new).new == new, "changes")
        values[name] = new
        previous_t = t
    values.pop(CULL, None)
    require(replace(initial, **values) == present, "changes")


def _check_planned_changes(record: Record) -> None:
    """Check that the planned changes are still to come, and that checking them afresh alters nothing."""
    saved = record.get("planned", [])
    rechecked = checked_rows((f"planned change {number}", row) for number, row in enumerate(saved, start=1))
    # Comparing the reprs tells 3 from 3.0, which == would not.
    are_unaltered = repr([list(change) for change in rechecked]) == repr(saved)
    require(are_unaltered and all(change.t > record["t"] for change in rechecked), "planned changes")


def _check_settings(record: Record) -> None:
    t = record["t"]
    for setting in record["settings"]:
        averages = vars(Estimate(**setting["estimate"])).values()
        require(is_count(setting["start"], 0, t) and is_count(setting["end"], 0, t), "settings")
        if record["format_version"] > 1:  # The first format had no n_end.
            require(is_count(setting["n_end"], 1, MAX_SPECIES), "settings")
        require(all(value is None or math.isfinite(value) for value in averages), "settings")


def _check_samples(record: Record, ever_alive: int) -> None:
    """Check a `Recorder`'s account of the rows that it streamed, if the snapshot has such an account."""
    samples = record["samples"]
    if not samples:
        return
    dead_rows = samples.get("dead", {"rows": 0})["rows"]
    require(is_count(dead_rows, 0, ever_alive), "samples")
    require(is_count(samples["every"], 1, MAX_STEPS), "samples")
    require(is_count(samples["rows"], 0, record["t"] + 1), "samples")


def _check_array_values(record: Record, arrays: Arrays) -> None:
    require(generators_are_usable(arrays["generators"]), "generators")
    _engine_class(record).check(record, arrays)
    for measure in measures_in(record):
        measure.check(record, arrays)


def _engine_class(record: Record) -> type[Engine]:
    return engine_named(record["engine"], Parameters(**record["parameters"]))
