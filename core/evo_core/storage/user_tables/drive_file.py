"""Making a drive from what a user gives: formulas, the files of tables, or tables in Python.

A drive's table has the column `t`, a column for each parameter that it drives, and perhaps the column `cull`.
An empty cell gives no value at that step, so the columns of a table need not share their steps.
"""

import os
from collections.abc import Iterable, Mapping, Sized
from contextlib import suppress
from pathlib import Path
from typing import Any

from evo_core.errors import InputError, blaming
from evo_core.model.changes import CULL_SHARE, MAX_PLANNED, STEP
from evo_core.model.drive import (
    CULL,
    EXAMPLE,
    Drive,
    DriveTable,
    is_table_in_use,
    items_in,
    parse_drive,
    table_from_rows,
)
from evo_core.model.formulas.formula import DRIVABLE
from evo_core.model.parameters import PARAMETER_NAMES, checked
from evo_core.model.values import Real, is_empty_cell, refusal
from evo_core.storage.user_tables.header import plain_name
from evo_core.storage.user_tables.reading import first_rows, read_table

_COLUMNS = ("t", *PARAMETER_NAMES, CULL)
"""The parameters that cannot be driven are here too, so that their columns are refused and not ignored."""
_ANY_T = Real(low=STEP.low, high=STEP.high)
_EMPTY_CELLS = ("", "NA")
"""R writes an empty cell as NA."""
_COLUMN_BY_PLAIN_NAME = {plain_name(name): name for name in _COLUMNS}


def drive_from(given: Any, folder: Path | None = None) -> tuple[Drive, list[str]]:
    """Make a drive, with remarks on how its tables were read. Raises InputError if it is not allowed.

    `given` is text with formulas or the names of files, or a path, or a DataFrame, or a dict of columns. It
    may also be a list of those. A relative path starts at `folder`, which defaults to the working directory.
    """
    drives: list[Drive] = []
    remarks: list[str] = []
    for part in given if isinstance(given, list | tuple) else [given]:
        for item in _items_of(part, folder or Path()):
            if isinstance(item, Drive):
                drives.append(item)
            else:
                table, table_remarks = _table_in_file(item) if isinstance(item, Path) else _table_in(item)
                drives.append(Drive(tables=[table]))
                remarks += table_remarks
    formulas = [item for drive in drives for item in drive.formulas.items()]
    return Drive(formulas, [table for drive in drives for table in drive.tables]), remarks


def _items_of(part: Any, folder: Path) -> Iterable[Any]:
    """The items in one part of a drive. Each is a `Drive`, the `Path` of a table, or a table in Python."""
    if is_empty_cell(part) or (isinstance(part, str) and part.strip().lower() == "none"):
        return []
    if isinstance(part, Drive | Mapping) or hasattr(part, "columns"):
        return [part]
    if isinstance(part, os.PathLike):
        return [_path_of(os.fspath(part), folder)]
    if not isinstance(part, str):
        raise refusal("drive", f"a formula such as {EXAMPLE!r}, a file, or a table", part)
    if os.path.isfile(_path_of(part, folder)):  # Its name may have a semicolon or an equals sign in it.
        return [_path_of(part, folder)]
    return [_item_of(text, folder) for text in items_in(part)]


def _item_of(text: str, folder: Path) -> Drive | Path:
    """The formula, or the table's file, that one item of text stands for."""
    path = _path_of(text, folder)
    if is_table_in_use(text) or ("=" in text and not os.path.isfile(path)):
        return parse_drive(text)
    if not os.path.lexists(path):
        raise InputError(
            f"there is no file {str(path)!r:.80}; a drive is a file, or a formula as in {EXAMPLE!r}"
        )
    return path


def _path_of(name: str, folder: Path) -> Path:
    return folder / os.path.expanduser(name)


def _table_in_file(path: Path) -> tuple[DriveTable, list[str]]:
    """Read a table from a text file or a workbook."""
    table = read_table(path, ["t"], _COLUMNS, most_rows=MAX_PLANNED, unused=[CULL])
    rows = []
    with blaming(path):
        for number, cells in table.rows.items():
            with blaming(f"row {number}"):
                numbers = {
                    name: table.number(name, cell, is_count=name == "t")
                    for name, cell in cells.items()
                    if cell not in _EMPTY_CELLS
                }
            rows.append((f"row {number}", numbers))
        return _checked_table(rows), table.remarks


def _table_in(given: Any) -> tuple[DriveTable, list[str]]:
    """Take a table from a DataFrame, or from a dict of columns."""
    if isinstance(given, Mapping):
        records = first_rows(_rows_of_columns(given), MAX_PLANNED + 1)
    else:
        records = first_rows(given, MAX_PLANNED + 1, _COLUMNS)
    if len(records) > MAX_PLANNED:
        raise InputError(f"the drive's table has too many rows; the limit is {MAX_PLANNED:,}")
    headings = list(records[0]) if records else []
    names = {heading: _COLUMN_BY_PLAIN_NAME.get(plain_name(str(heading))) for heading in headings}
    known = {heading: name for heading, name in names.items() if name}
    if len(set(known.values())) < len(known):
        raise InputError("the drive's table has two columns for one parameter")
    if "t" not in known.values():
        raise InputError("the drive's table has no column t, or no rows")
    labelled_rows = []
    for number, record in enumerate(records, start=1):
        cells = {
            name: record[heading] for heading, name in known.items() if not is_empty_cell(record[heading])
        }
        labelled_rows.append((f"row {number}", cells))
    ignored = [str(heading) for heading in headings if heading not in known]
    remarks = [f"Ignoring these columns of the drive: {', '.join(ignored)}"] if ignored else []
    with blaming("the drive's table"):
        return _checked_table(labelled_rows), remarks


def _rows_of_columns(columns: Mapping[Any, Any]) -> list[dict[Any, Any]]:
    """The rows of a dict of columns. A column may be a dict by row, as `DataFrame.to_dict` makes it."""
    cells = [column.values() if isinstance(column, Mapping) else column for column in columns.values()]
    are_lists = all(isinstance(column, Sized) and not isinstance(column, str) for column in cells)
    if not are_lists or len(set(map(len, cells))) > 1:
        raise InputError("a drive's dict must have a list for each column, and those must be of one length")
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def _checked_table(rows: Iterable[tuple[str, Mapping[str, Any]]]) -> DriveTable:
    """Check `rows` and make a table. Each row is a label for errors, and the cells that are not empty."""
    accepted: list[tuple[int, dict[str, float]]] = []
    previous_t = 0.0
    for label, cells in rows:
        with blaming(label):
            if "t" not in cells:
                raise InputError("t is empty")
            exact_t = _read_t(cells["t"])
            t = round(exact_t)
            if exact_t < previous_t:
                raise InputError(f"t = {t:,} comes after t = {round(previous_t):,}; put the rows in order")
            if accepted and exact_t > previous_t and t == round(previous_t):
                raise InputError("this row is in the same step as the row before; t must count steps")
            previous_t = exact_t
            if values := _checked_values(t, cells):
                accepted.append((t, values))
    if not accepted:
        raise InputError(f"it gives no values; besides t, it needs a column for {CULL} or for {_drivable()}")
    return table_from_rows(accepted)


def _read_t(cell: Any) -> float:
    """A row's t. It may have a fraction, as the values of `numpy.linspace` do."""
    with suppress(InputError):
        return _ANY_T.read("t", cell)
    return float(STEP.read("t", cell))


def _checked_values(t: int, cells: Mapping[str, Any]) -> dict[str, float]:
    """The values in the row for step `t`. A cull with a share of 0 is left out."""
    values = {}
    for name, cell in cells.items():
        if name in DRIVABLE:
            values[name] = checked(name, cell)
        elif name == CULL:
            if share := CULL_SHARE.read(CULL, cell):
                values[CULL] = share
        elif name != "t":
            raise InputError(f"{name} cannot be driven; a drive can set {_drivable()}")
    if CULL in values and t == 0:
        raise InputError(
            "a cull comes after its step, so its t must be 1 or more; for fewer species, lower n0"
        )
    return values


def _drivable() -> str:
    return f"{', '.join(DRIVABLE[:-1])} or {DRIVABLE[-1]}"
