"""What a snapshot must satisfy before a kernel, which checks no bounds, may see it."""

import math
from dataclasses import replace

import numpy as np

from evo_core.engines.base import BORN, Arrays, N, Rows, T
from evo_core.engines.choice import ENGINES, candidates
from evo_core.engines.generators import WORDS, are_usable
from evo_core.engines.tiers import PERIODS, TIERS
from evo_core.errors import InputError
from evo_core.history import BUCKETS, LOWEST_KEPT, SAMPLES, bucket_shift
from evo_core.parameters import MAX_SPECIES, MAX_STEPS, Parameters, checked
from evo_core.state import Record
from evo_core.statistics import BLOCKS, Estimate

_LAST_STEP = 1000 * MAX_STEPS
_LARGEST_BARRIER = 1e20


def _require(holds: object, what: str) -> None:
    if not holds:
        raise InputError(f"the saved run has impossible {what}")


def _is_count(value: object, low: int, high: int) -> bool:
    return type(value) is int and low <= value <= high


def check_record(record: Record) -> None:
    parameters, start = Parameters(**record["parameters"]), dict(record["start"])
    t, n, born, n0 = record["t"], record["n"], record["speciations"], start.pop("n0")
    _require(_is_count(t, 0, _LAST_STEP) and _is_count(born, 0, t), "step counts")
    _require(_is_count(n0, 1, MAX_SPECIES), "n0")
    _require(_is_count(n, 1, min(parameters.max_species, n0 + born)), "N")
    _require(checked("seed", record["seed"]) == record["seed"] and type(record["seed"]) is int, "seed")
    _require(ENGINES.get(record["engine"]) in candidates(parameters), "engine")
    _require(type(record["automatic_burn_in"]) is bool, "burn-in")

    replayed, last = Parameters(**start), 0
    values = dict(vars(replayed))
    for when, name, old, new in record["changes"]:
        _require(_is_count(when, last, t) and values[name] == old and checked(name, new) == new, "changes")
        values[name], last = new, when
    _require(replace(replayed, **values) == parameters, "changes")

    for setting in record["settings"]:
        estimate = vars(Estimate(**setting["estimate"])).values()
        _require(_is_count(setting["start"], 0, t) and _is_count(setting["end"], 0, t), "settings")
        _require(all(value is None or math.isfinite(value) for value in estimate), "settings")
    if samples := record["samples"]:
        _require(
            _is_count(samples["every"], 1, MAX_STEPS) and _is_count(samples["rows"], 0, t + 1), "samples"
        )


def expected_arrays(record: Record) -> dict[str, tuple[str, tuple[int | range, ...]]]:
    """The type and shape of each array."""
    n = record["n"]
    forms: dict[str, tuple[str, tuple[int | range, ...]]] = {
        "pairs": ("f8" if record["engine"] == "reference" else "f4", (2, n)),
        "generators": ("u8", (WORDS,)),
        "marks": ("i8", (range(1, len(record["changes"]) + 2), 3)),
        "average_origin": ("i8", (3,)),
        "average_blocks": ("f8", (BLOCKS, 4)),
        "buckets": ("i8", (BUCKETS, 3, 3)),
        "samples": ("i8", (range(1, SAMPLES + 1), 3)),
        "lowest": ("f4", (range(LOWEST_KEPT + 1),)),
    }
    if record["engine"] == "tiered":
        forms |= {"owed": ("i4", (n,)), "tier_sizes": ("i8", (TIERS,)), "levels": ("f4", (TIERS,))}
    return forms


def _are_rows(rows: Rows, t: int) -> bool:
    in_range = (rows >= [0, 1, 0]) & (rows <= [t, MAX_SPECIES, t])
    return bool(in_range.all())


def check_contents(record: Record, arrays: Arrays) -> None:
    t = record["t"]
    for name in ("pairs", "lowest"):
        _require((np.abs(arrays[name]) < _LARGEST_BARRIER).all(), "barriers")
    _require(are_usable(arrays["generators"]), "generators")

    shift = bucket_shift(t)
    filled = -(-t >> shift)
    buckets, spare = arrays["buckets"][:filled], arrays["buckets"][filled:]
    in_place = (buckets[..., T] - 1) >> shift == np.arange(filled)[:, None]
    _require(_are_rows(buckets, t) and in_place.all() and not spare.any(), "history")
    for name in ("marks", "samples"):
        _require(_are_rows(arrays[name], t) and (np.diff(arrays[name][:, T]) > 0).all(), "history")

    origin, blocks = arrays["average_origin"], arrays["average_blocks"]
    _require(
        0 <= origin[T] <= 2 * _LAST_STEP and 1 <= origin[N] <= MAX_SPECIES and origin[BORN] >= 0, "averages"
    )
    _require((np.abs(blocks) < 1e40).all(), "averages")

    if record["engine"] == "tiered":
        sizes, owed, levels = arrays["tier_sizes"], arrays["owed"], arrays["levels"]
        _require(sizes.min() >= 0 and sizes[0] >= 1 and sum(sizes.tolist()) == record["n"], "tiers")
        _require(((owed >= 0) & (owed < np.repeat(PERIODS, sizes))).all(), "owed kicks")
        unsorted = (levels == -np.inf).all() and sizes[0] == record["n"]
        _require(unsorted or (np.abs(levels) < _LARGEST_BARRIER).all(), "tier floors")
