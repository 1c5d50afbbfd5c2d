"""Making a plan of changes from a user's table, or from rows that are given in Python.

A row says that after step `t`, the `parameter` takes the value `new`. The table may also have the column
`old`, as a snapshot's changes.csv does, but the plan makes no use of it. An empty formula under `new` puts
the built-in rule back.
"""

import os
from collections.abc import Iterable, Mapping, Sequence, Set
from pathlib import Path
from typing import Any

from evo_core.errors import InputError, blaming
from evo_core.model.changes import CULL, MAX_PLANNED, Plan, PlannedChange, checked_rows
from evo_core.model.parameters import FORMULA_NAMES, PARAMETER_NAMES, TEXT_NAMES
from evo_core.storage.columns import CHANGES_CSV
from evo_core.storage.user_tables.drive_file import drive_from
from evo_core.storage.user_tables.header import plain_name
from evo_core.storage.user_tables.reading import first_rows, read_table
from evo_core.storage.user_tables.table import NO_SEPARATOR, Table

Changes = str | os.PathLike[str] | Iterable[Sequence[Any] | Mapping[str, Any]]
"""The forms in which Python programs may give changes. See `plan_from`."""

_REQUIRED_COLUMNS = PlannedChange._fields
_KNOWN_COLUMNS = (*_REQUIRED_COLUMNS, "old")
_PARAMETER_BY_PLAIN_NAME = {plain_name(name): name for name in (*PARAMETER_NAMES, CULL)}


def read_changes(path: Path) -> tuple[Plan, list[str]]:
    """Read a plan from a file, with remarks on how it was read. A header alone is a plan with no changes."""
    table = read_table(
        path, _REQUIRED_COLUMNS, _KNOWN_COLUMNS, most_rows=MAX_PLANNED, may_be_empty=True, unused=["old"]
    )
    with blaming(path):
        changes = checked_rows(
            (f"row {number}", _change_in_row(table, number, path.parent)) for number in table.rows
        )
    remarks = table.remarks
    if table.separator == NO_SEPARATOR:  # In a workbook, a cell that was left out looks like an empty cell.
        old_values = {f"{path}: row {number}": cells.get("old") for number, cells in table.rows.items()}
        remarks += _remarks_on_formulas_under_old(changes, old_values)
    return Plan(tuple(changes)), remarks


def plan_from(changes: Changes) -> tuple[Plan, list[str]]:
    """Make a plan from a file's path, a DataFrame or rows, with remarks on how the changes were read.

    A row is (t, parameter, new), or one of a run's own changes, or a mapping with those keys.
    """
    if isinstance(changes, str | os.PathLike):
        return read_changes(Path(changes).expanduser())
    try:
        # One row over the limit is taken, so that `checked_rows` can tell that there are too many.
        rows = [_four_cells(row) for row in first_rows(changes, MAX_PLANNED + 1, _KNOWN_COLUMNS)]
    except (TypeError, KeyError):
        raise InputError("changes must be a file, or rows of (t, parameter, new)") from None
    labelled_rows = []
    old_values = {}
    for number, (t, parameter, old, new) in enumerate(rows, start=1):
        label = f"change {number}"
        value = drive_from(new)[0] if isinstance(parameter, str) and parameter == "drive" else new
        labelled_rows.append((label, (t, parameter, value)))
        # Text under new was put there on purpose. None or NaN may stand for a cell that was left out.
        old_values[label] = None if isinstance(new, str) else old
    planned = checked_rows(labelled_rows)
    return Plan(tuple(planned)), _remarks_on_formulas_under_old(planned, old_values)


def _change_in_row(table: Table, number: int, folder: Path) -> tuple[str, str, str]:
    """The row's t, parameter and new value, still as text, but with names and numbers in our own spelling.

    A drive may name the file of a table, which is looked for in `folder`.
    """
    cells = table.rows[number]
    parameter = _PARAMETER_BY_PLAIN_NAME.get(plain_name(cells["parameter"]), cells["parameter"])
    with blaming(f"row {number}"):
        for column in _REQUIRED_COLUMNS:
            may_be_empty = column == "new" and parameter in (*FORMULA_NAMES, "drive")
            if not cells[column] and not may_be_empty:
                raise InputError(f"{column} is empty")
        new = cells["new"]
        if parameter == "drive":
            new, remarks = drive_from(new, folder)
            table.remarks += remarks
        elif parameter not in TEXT_NAMES:
            new = table.number(parameter, new, is_count=parameter == "max_species")
        return table.number("t", cells["t"], is_count=True), parameter, new


def _four_cells(row: Any) -> tuple[Any, ...]:
    """Turn a row from Python into (t, parameter, old, new). Any other row raises TypeError or KeyError."""
    is_named_tuple = set(_REQUIRED_COLUMNS) <= set(getattr(row, "_fields", ()))
    if is_named_tuple:  # It may have its cells in any order.
        row = row._asdict()
    if isinstance(row, Mapping):
        return row["t"], row["parameter"], row.get("old"), row["new"]
    if isinstance(row, str | bytes | Set):  # These can be iterated, but they have no cells in order.
        raise TypeError
    cells = tuple(row)
    if len(cells) == len(_REQUIRED_COLUMNS):
        t, parameter, new = cells
        return t, parameter, None, new
    if len(cells) != len(CHANGES_CSV.columns):
        raise TypeError
    return cells


def _remarks_on_formulas_under_old(
    changes: Sequence[PlannedChange], old_values: Mapping[str, object]
) -> list[str]:
    """Make a remark for each row whose only formula is under `old`, unless an earlier row set that formula.

    Such a row may end a formula that the run began with, or it may have its formula in the wrong column.
    `old_values` has the old value of each change, by the label that the user knows its row by.
    """
    remarks = []
    latest_values: dict[str, Any] = {}
    for change, (label, old) in zip(changes, old_values.items(), strict=True):
        has_formula_only_under_old = change.new == "" and isinstance(old, str) and old != ""
        if has_formula_only_under_old and old != latest_values.get(change.parameter):
            remarks.append(
                f"{label} has a formula under old and none under new, "
                f"so it puts {change.parameter} back to the built-in rule."
            )
        latest_values[change.parameter] = change.new
    return remarks
