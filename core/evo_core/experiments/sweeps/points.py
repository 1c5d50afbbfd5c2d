"""The points of a sweep, from lists and ranges.

A sweep's points, from a user's table.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from evo_core.errors import InputError, blaming
from evo_core.model.changes import NO_CHANGES, Plan
from evo_core.model.formulas.commas import ways_to_write
from evo_core.model.formulas.parser import parse_formula
from evo_core.model.parameters import (
    CHOICES,
    CONSTANTS,
    DECLARATIONS,
    FORMULA_NAMES,
    MAIN_NAMES,
    MAX_POINTS,
    MAX_RUNS,
    MODEL_NAMES,
    TEXT_NAMES,
    Parameters,
    checked,
)
from evo_core.model.values import Real, Whole, refusal
from evo_core.storage.user_tables.reading import read_table
from evo_core.storage.user_tables.table import Table

_DECIMAL_COMMA = re.compile(r"(?<![\d.])(?<![eE][-+])(?<![eE])(\d+),(0\d+)(?![\d.])")
_THOUSANDS = re.compile(r"(?<![\d.])(?<![eE][-+])(?<![eE])[1-9]\d{0,2}(,\d{3})*,0\d\d(,\d{3})*(?![\d.])")
"""A number with its thousands marked, of which one group starts with 0 and so is no value of its own."""
_ONE_NUMBER_OR_TWO = re.compile(r"-?(0,([2-9]|\d\d+)|[1-9]\d?,\d{3})")
Warn = Callable[[str], object]


def values_of(name: str, text: str, warn: Warn) -> list[Any]:
    """The distinct values in a list such as `2,4,8`, whose items may be `FROM:TO:COUNT[:log]`."""
    if name in FORMULA_NAMES:  # It may hold commas of its own.
        return [checked(name, text)]
    _check_commas(name, text, warn)
    values = []
    for item in text.split(","):
        values += _range(name, item) if ":" in item and name not in CHOICES else [checked(name, item)]
        if len(values) > MAX_POINTS:
            break
    return distinct(name, values, text, warn)


def distinct(name: str, values: list[Any], source: str, warn: Warn) -> list[Any]:
    if len(values) > MAX_POINTS:
        raise InputError(f"{name} has more values than a sweep's limit of {MAX_POINTS:,} points")
    once = list(dict.fromkeys(values))
    if len(once) < len(values):
        warn(f"{name}: {source} repeats itself, so its {len(values):,} values are only {len(once):,}.")
    return once


def _check_commas(name: str, text: str, warn: Warn) -> None:
    """A comma separates values here. Where it was clearly meant otherwise, say what to write."""
    kind = DECLARATIONS[name].kind
    if not isinstance(kind, Real | Whole):
        return
    meant = [_THOUSANDS.sub(lambda number: number[0].replace(",", ""), text)]
    if isinstance(kind, Real) and not re.search(r"\d,000(?![\d.])", text):
        meant.append(_DECIMAL_COMMA.sub(r"\1.\2", text))
    if rewritten := [f"{each:.40}" for each in meant if each != text]:
        raise InputError(
            f"in a list of {name} a comma separates values, "
            f"so for {text!r:.40} write {' or '.join(rewritten)}"
        )
    if isinstance(kind, Real) and _ONE_NUMBER_OR_TWO.fullmatch(text):
        first, second = text.split(",")
        as_one = " or ".join(ways_to_write(text))
        warn(f"{name}: {text} is two values, {first} and {second}. For one, write {as_one}.")


def _range(name: str, item: str) -> list[Any]:
    parts = [part.strip().lower() for part in item.split(":")]
    if len(parts) < 3 or parts[3:] not in ([], ["lin"], ["log"]):
        raise refusal(f"a range of {name}", "FROM:TO:COUNT or FROM:TO:COUNT:log", item)
    low, high = checked(name, parts[0]), checked(name, parts[1])
    count = Whole(2, MAX_POINTS).read(f"the count in a range of {name}", parts[2])
    shares = [i / (count - 1) for i in range(count)]
    if parts[3:] != ["log"]:
        values = [low + (high - low) * share for share in shares]
    elif low > 0 and high > 0:
        values = [low * (high / low) ** share for share in shares]
    else:
        raise refusal(f"a log range of {name}", "above 0 at both ends", item)
    return [checked(name, round(value) if isinstance(low, int) else f"{value:.12g}") for value in values]


def points_of(
    axes: Mapping[str, Sequence[Any]], rows: Sequence[Mapping[str, Any]], replicates: int, warn: Warn
) -> list[Parameters]:
    """Each of `rows` at every combination of the values in `axes`."""
    if both := axes.keys() & rows[0].keys():
        raise InputError(f"{min(both)} is given both as a flag and as a column of the file; keep one")
    count = len(rows) * math.prod(map(len, axes.values()))
    if count > MAX_POINTS or count * replicates > MAX_RUNS:
        raise InputError(
            f"this sweep has {count:,} points and {count * replicates:,} runs; "
            f"the limits are {MAX_POINTS:,} points and {MAX_RUNS:,} runs"
        )
    combinations = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    points = list(dict.fromkeys(Parameters(**row, **more) for row in rows for more in combinations))
    if len(points) < count:
        warn(f"Rows of the file are repeated, so its {count:,} points are only {len(points):,}.")
    return points


Points = list[dict[str, Any]]


def read_points(
    path: Path, axes: Mapping[str, Sequence[Any]] | None = None, changes: Plan = NO_CHANGES
) -> tuple[Points, list[str]]:
    """The file's rows as parameter values, and remarks on how it was read.

    Tables have long had columns a and b of their own. So those count only if a formula names them: one in
    the table, or in the sweep's other `axes` or its `changes`.
    """
    known = [name for name in MODEL_NAMES if name not in CONSTANTS]
    points, remarks = _read(path, known)
    formulas = [row.new for row in changes.rows if row.parameter in FORMULA_NAMES]
    for name in FORMULA_NAMES:
        formulas += [*(axes or {}).get(name, ()), *(point.get(name) for point in points)]
    if named := _constants_in(formulas):
        return _read(path, [*known, *named])
    return points, remarks


def _constants_in(formulas: Iterable[str]) -> set[str]:
    return {name for text in set(formulas) if text for name in parse_formula(text).names if name in CONSTANTS}


def _read(path: Path, known: Sequence[str]) -> tuple[Points, list[str]]:
    table, points = read_table(path, MAIN_NAMES, known, most_rows=MAX_POINTS), []
    for number, cells in table.rows.items():
        with blaming(f"{path}: row {number}"):
            points.append({name: _value(table, name, cell) for name, cell in cells.items()})
    return points, table.remarks


def _value(table: Table, name: str, cell: str) -> Any:
    if not cell and name not in FORMULA_NAMES:
        raise InputError(f"{name} is empty")
    return checked(name, cell if name in TEXT_NAMES else table.number(name, cell))
