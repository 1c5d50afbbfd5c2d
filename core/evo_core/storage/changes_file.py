"""Planned changes, from a user's table or from Python's own rows."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from evo_core.errors import InputError
from evo_core.model.changes import CULL, Planned, checked_plan
from evo_core.model.parameters import CHOICES, NAMES
from evo_core.storage.user_table import blaming, plain_name, read_table

Changes = str | os.PathLike[str] | Iterable[Sequence[Any] | Mapping[str, Any]]
_COLUMNS = ("t", "parameter", "new")
_HEADINGS = {name: name for name in (*_COLUMNS, "old")}
_PARAMETERS = {plain_name(name): name for name in (*NAMES, CULL)}


def read_changes(path: Path) -> tuple[list[Planned], list[str]]:
    """The file's changes, and remarks on how it was read. A header alone is a run with no changes."""
    table, rows = (
        read_table(path, _COLUMNS, lambda heading: _HEADINGS.get(plain_name(heading)), may_be_empty=True),
        {},
    )
    with blaming(path):
        for number, cells in table.rows.items():
            with blaming(f"row {number}"):
                if empty := [name for name in _COLUMNS if not cells[name]]:
                    raise InputError(f"{empty[0]} is empty")
                name = _PARAMETERS.get(plain_name(cells["parameter"]), cells["parameter"])
                new = (
                    cells["new"]
                    if name in CHOICES
                    else table.number(name, cells["new"], is_count=name == "max_species")
                )
                rows[f"row {number}"] = table.number("t", cells["t"], is_count=True), name, new
        return checked_plan(rows), table.remarks


def plan_from(changes: Changes) -> list[Planned]:
    """From a file's path, a DataFrame, or rows: (t, parameter, new), a run's own changes, or mappings."""
    if isinstance(changes, str | os.PathLike):
        return read_changes(Path(changes).expanduser())[0]
    rows: Any = changes
    try:
        rows = rows.to_dict("records") if hasattr(rows, "columns") else list(rows)
        rows = [[row[name] for name in _COLUMNS] if isinstance(row, Mapping) else tuple(row) for row in rows]
        if any(len(row) not in (3, 4) for row in rows):
            raise TypeError
    except (TypeError, KeyError):
        raise InputError("changes must be a file, or rows of (t, parameter, new)") from None
    return checked_plan({f"change {number}": (*row[:2], row[-1]) for number, row in enumerate(rows, 1)})
