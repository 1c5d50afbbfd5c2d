"""Planned changes, from a user's table or from Python's own rows."""

import os
from collections.abc import Iterable, Mapping, Sequence, Set
from pathlib import Path
from typing import Any

from evo_core.errors import InputError, blaming
from evo_core.model.changes import CULL, MAX_PLANNED, Plan, PlannedChange, checked_rows
from evo_core.model.parameters import FORMULA_NAMES, PARAMETER_NAMES, TEXT_NAMES
from evo_core.storage.user_tables.reading import first_rows, read_table
from evo_core.storage.user_tables.table import Table, plain_name

Changes = str | os.PathLike[str] | Iterable[Sequence[Any] | Mapping[str, Any]]
_COLUMNS = ("t", "parameter", "new")
_HEADINGS = (*_COLUMNS, "old")
_PARAMETERS = {plain_name(name): name for name in (*PARAMETER_NAMES, CULL)}


def read_changes(path: Path) -> tuple[Plan, list[str]]:
    """The file's changes, and remarks on how it was read. A header alone is a run with no changes."""
    table = read_table(path, _COLUMNS, _HEADINGS, most_rows=MAX_PLANNED, may_be_empty=True, unused=["old"])
    with blaming(path):
        changes = checked_rows((f"row {number}", _row(table, number)) for number in table.rows)
    remarks = table.remarks
    if not table.separator:  # In a workbook, a cell that was left out looks just like an empty cell.
        olds = {f"{path}: row {number}": cells.get("old") for number, cells in table.rows.items()}
        remarks += _remarks_on_lone_olds(changes, olds)
    return Plan(tuple(changes)), remarks


def _remarks_on_lone_olds(changes: Sequence[PlannedChange], olds: Mapping[str, object]) -> list[str]:
    """A remark for each row whose only formula is under `old`, unless an earlier row set that formula.

    Such a row may end a formula that the run began with, or it may have its formula in the wrong column.
    `olds` has the old value of each change, by the name that the user knows its row by.
    """
    remarks = []
    latest: dict[str, Any] = {}
    for change, (place, old) in zip(changes, olds.items(), strict=True):
        if change.new == "" and isinstance(old, str) and old and old != latest.get(change.parameter):
            remarks.append(
                f"{place} has a formula under old and none under new, "
                f"so it puts {change.parameter} back to the built-in rule."
            )
        latest[change.parameter] = change.new
    return remarks


def _row(table: Table, number: int) -> tuple[str, str, str]:
    cells = table.rows[number]
    with blaming(f"row {number}"):
        name, new = _PARAMETERS.get(plain_name(cells["parameter"]), cells["parameter"]), cells["new"]
        for column in _COLUMNS:
            if not cells[column] and not (column == "new" and name in FORMULA_NAMES):
                raise InputError(f"{column} is empty")
        if name not in TEXT_NAMES:
            new = table.number(name, new, is_count=name == "max_species")
        return table.number("t", cells["t"], is_count=True), name, new


def plan_from(changes: Changes) -> tuple[Plan, list[str]]:
    """From a file's path, a DataFrame, or rows: (t, parameter, new), a run's own changes, or mappings."""
    if isinstance(changes, str | os.PathLike):
        return read_changes(Path(changes).expanduser())
    try:
        rows = [_four_cells(row) for row in first_rows(changes, MAX_PLANNED + 1, _HEADINGS)]
    except (TypeError, KeyError):
        raise InputError("changes must be a file, or rows of (t, parameter, new)") from None
    named = {f"change {number}": row for number, row in enumerate(rows, 1)}
    planned = checked_rows((place, (t, parameter, new)) for place, (t, parameter, _, new) in named.items())
    # Text under new was put there on purpose. None or NaN may stand for a cell that was left out.
    olds = {place: None if isinstance(new, str) else old for place, (_, _, old, new) in named.items()}
    return Plan(tuple(planned)), _remarks_on_lone_olds(planned, olds)


def _four_cells(row: Any) -> tuple[Any, ...]:
    """A row from Python as (t, parameter, old, new). Raises TypeError or KeyError if it is no such row."""
    if set(_COLUMNS) <= set(getattr(row, "_fields", ())):  # A named tuple may have its cells in any order.
        row = row._asdict()
    if isinstance(row, Mapping):
        return row["t"], row["parameter"], row.get("old"), row["new"]
    if isinstance(row, str | bytes | Set):  # These can be iterated, but they have no cells in order.
        raise TypeError
    cells = tuple(row)
    if len(cells) == len(_COLUMNS):
        t, parameter, new = cells
        return t, parameter, None, new
    if len(cells) != len(_HEADINGS):
        raise TypeError
    return cells
