"""The points of a sweep, from the lists, ranges and tables that users give.

An *axis* is one parameter with the values that it is to take. A table, given with --params, has a *row* of
values for each setting. The points are every row at every combination of the values on the axes.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from evo_core.errors import InputError, blaming
from evo_core.model.changes import NO_CHANGES, Plan
from evo_core.model.drive import Drive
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
from evo_core.storage.user_tables.drive_file import drive_from
from evo_core.storage.user_tables.reading import read_table
from evo_core.storage.user_tables.table import Table

Warn = Callable[[str], object]
"""A function that shows the user a warning."""
ParameterRows = list[dict[str, Any]]
"""A table's rows, each as the values of some parameters by name."""

_START_OF_NUMBER = r"(?<![\d.])(?<![eE][-+])(?<![eE])"
"""A place that is not inside a number, or in its exponent."""
_END_OF_NUMBER = r"(?![\d.])"
_DECIMAL_COMMA = re.compile(_START_OF_NUMBER + r"(\d+),(0\d+)" + _END_OF_NUMBER)
"""A number such as 0,02. What follows its comma starts with 0, and so is no value of its own."""
_THOUSANDS = re.compile(_START_OF_NUMBER + r"[1-9]\d{0,2}(,\d{3})*,0\d\d(,\d{3})*" + _END_OF_NUMBER)
"""A number such as 10,000. One of its groups starts with 0, and so is no value of its own."""
_ROUND_THOUSANDS = re.compile(r"\d,000" + _END_OF_NUMBER)
"""The end of a number such as 2,000, whose comma is hardly meant for decimals."""
_ONE_NUMBER_OR_TWO = re.compile(r"-?(0,([2-9]|\d\d+)|[1-9]\d?,\d{3})")
"""Text such as 0,5 or 2,500, which is a valid list of two values but may well be meant as one number."""
_WITH_FORMULAS = (*FORMULA_NAMES, "drive")
"""The parameters whose values are formulas, or hold formulas. Each may be empty."""
_RANGE_DIGITS = 12
"""The significant digits that a range's values keep, so that 0.30000000000000004 becomes 0.3."""


def points_of(
    axes: Mapping[str, Sequence[Any]], rows: Sequence[Mapping[str, Any]], replicates: int, warn: Warn
) -> list[Parameters]:
    """Make the points: each of `rows` at every combination of the values in `axes`.

    With no table, give one empty row. `replicates` serves only to refuse a sweep that has too many runs.
    """
    if given_twice := axes.keys() & rows[0].keys():
        raise InputError(f"{min(given_twice)} is given both as a flag and as a column of the file; keep one")
    count = len(rows) * math.prod(len(values) for values in axes.values())
    if count > MAX_POINTS:
        raise InputError(f"this grid has {count:,} points; the limit is {MAX_POINTS:,} points")
    if count * replicates > MAX_RUNS:
        raise InputError(
            f"this sweep has {count:,} points and {count * replicates:,} runs; the limit is {MAX_RUNS:,} runs"
        )
    combinations = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    all_points = (Parameters(**row, **combination) for row in rows for combination in combinations)
    points = list(dict.fromkeys(all_points))
    if len(points) < count:
        warn(f"Rows of the file are repeated, so its {count:,} points are only {len(points):,}.")
    return points


# Lists and ranges.


def values_of(name: str, text: str, warn: Warn) -> list[Any]:
    """Read the distinct values of a parameter from a list such as `2,4,8`. An item may also be a range."""
    if name in FORMULA_NAMES:  # A formula may hold commas of its own, so it is never a list.
        return [checked(name, text)]
    _check_commas(name, text, warn)
    values = []
    for item in text.split(","):
        if ":" in item and name not in CHOICES:
            values += _values_of_range(name, item)
        else:
            values.append(checked(name, item))
        if len(values) > MAX_POINTS:  # This is already enough to be refused.
            break
    return distinct_values(name, values, source=text, warn=warn)


def distinct_values(name: str, values: list[Any], source: str, warn: Warn) -> list[Any]:
    """Drop repeated values, with a warning that names their `source`. Too many values are refused."""
    if len(values) > MAX_POINTS:
        raise InputError(f"{name} has more values than a sweep's limit of {MAX_POINTS:,} points")
    distinct = list(dict.fromkeys(values))
    if len(distinct) < len(values):
        warn(f"{name}: {source} repeats itself, so its {len(values):,} values are only {len(distinct):,}.")
    return distinct


def _check_commas(name: str, text: str, warn: Warn) -> None:
    """Refuse a comma that was clearly meant as part of a number, and warn of a comma that may have been."""
    kind = DECLARATIONS[name].kind
    if not isinstance(kind, Real | Whole):
        return
    readings = [_THOUSANDS.sub(lambda number: number[0].replace(",", ""), text)]
    if isinstance(kind, Real) and not _ROUND_THOUSANDS.search(text):
        readings.append(_DECIMAL_COMMA.sub(r"\1.\2", text))
    if suggestions := [f"{reading:.40}" for reading in readings if reading != text]:
        raise InputError(
            f"in a list of {name} a comma separates values, "
            f"so for {text!r:.40} write {' or '.join(suggestions)}"
        )
    if isinstance(kind, Real) and _ONE_NUMBER_OR_TWO.fullmatch(text):
        first, second = text.split(",")
        as_one = " or ".join(ways_to_write(text))
        warn(f"{name}: {text} is two values, {first} and {second}. For one, write {as_one}.")


def _values_of_range(name: str, item: str) -> list[Any]:
    """Expand FROM:TO:COUNT into evenly spaced values, or FROM:TO:COUNT:log into values of equal ratio."""
    parts = [part.strip().lower() for part in item.split(":")]
    match parts:
        case [first_text, last_text, count_text, *spacing] if spacing in ([], ["lin"], ["log"]):
            first = checked(name, first_text)
            last = checked(name, last_text)
            count = Whole(2, MAX_POINTS).read(f"the count in a range of {name}", count_text)
        case _:
            raise refusal(f"a range of {name}", "FROM:TO:COUNT or FROM:TO:COUNT:log", item)
    shares = [index / (count - 1) for index in range(count)]
    if spacing != ["log"]:
        values = [first + (last - first) * share for share in shares]
    elif first > 0 and last > 0:
        values = [first * (last / first) ** share for share in shares]
    else:
        raise refusal(f"a log range of {name}", "above 0 at both ends", item)
    if isinstance(first, int):
        return [checked(name, round(value)) for value in values]
    return [checked(name, f"{value:.{_RANGE_DIGITS}g}") for value in values]


# Tables.


def read_points(
    path: Path,
    axes: Mapping[str, Sequence[Any]] | None = None,
    changes: Plan = NO_CHANGES,
    period: float | str | None = None,
) -> tuple[ParameterRows, list[str]]:
    """Read a user's table. Return its rows as parameter values, and remarks on how it was read.

    A table may have columns a and b that have nothing to do with the formulas' constants. So those columns
    count only if a formula or a drive names them, be it in the table, in the sweep's `axes` or in its
    `changes`, or if the sweep's `period` does.
    """
    columns = [name for name in MODEL_NAMES if name not in CONSTANTS]
    rows, remarks = _read_columns(path, columns)
    formulas = [change.new for change in changes.rows if change.parameter in _WITH_FORMULAS]
    for name in _WITH_FORMULAS:
        if axes:
            formulas += axes.get(name, ())
        formulas += [row.get(name) for row in rows]
    if constants := _constants_in(formulas) | {name for name in CONSTANTS if name == period}:
        return _read_columns(path, [*columns, *constants])
    return rows, remarks


def _constants_in(formulas: Iterable[str | None]) -> set[str]:
    """The constants, of a and b, that any of these formulas or drives names."""
    names: set[str] = set()
    for formula in set(formulas):
        if isinstance(formula, Drive):
            names.update(formula.used_names)
        elif formula:
            names.update(parse_formula(formula).names)
    return names.intersection(CONSTANTS)


def _read_columns(path: Path, columns: Sequence[str]) -> tuple[ParameterRows, list[str]]:
    """Read those of `columns` that the table has. It must have K, ds and dg."""
    table = read_table(path, MAIN_NAMES, columns, most_rows=MAX_POINTS)
    read_drive = drive_reader(table.remarks, path.parent)
    rows = []
    for number, cells in table.rows.items():
        with blaming(f"{path}: row {number}"):
            row = {name: _value_of_cell(table, name, cell) for name, cell in cells.items() if name != "drive"}
            if "drive" in cells:
                row["drive"] = read_drive(cells["drive"])
        rows.append(row)
    return rows, table.remarks


def drive_reader(remarks: list[str], folder: Path | None = None) -> Callable[[Any], Drive]:
    """A function that reads the drive in a row's cell, and adds to `remarks` how its tables were read.

    Many rows may name one file, which is then read only once. A file's name counts from `folder`.
    """
    drive_by_text: dict[str, Drive] = {}

    def read(cell: Any) -> Drive:
        is_text = isinstance(cell, str)
        if is_text and cell in drive_by_text:
            return drive_by_text[cell]
        drive, new_remarks = drive_from(cell, folder)
        remarks.extend(remark for remark in new_remarks if remark not in remarks)
        if is_text:
            drive_by_text[cell] = drive
        return drive

    return read


def _value_of_cell(table: Table, name: str, cell: str) -> Any:
    if not cell and name not in FORMULA_NAMES:  # An empty formula means the built-in rule.
        raise InputError(f"{name} is empty")
    return checked(name, cell if name in TEXT_NAMES else table.number(name, cell))
