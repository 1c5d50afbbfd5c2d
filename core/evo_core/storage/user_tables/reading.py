"""Reading a table as NumPy, pandas, R, Octave, gnuplot, spreadsheets and people save one.

`text_lines` or `workbook` makes lines of the bytes, `header` finds the header among them, and `rows` matches
the rest to it.
"""

import csv
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from evo_core.errors import InputError, blaming
from evo_core.model.parameters import PARAMETER_NAMES
from evo_core.storage.user_tables.table import (
    Columns,
    SpeciesIds,
    Table,
    header_and_separator,
    header_in_comment,
    plain_header,
    rows_under,
    table_of,
)
from evo_core.storage.user_tables.text_lines import (
    Line,
    decoded,
    has_more_lines,
    is_comment,
    lines_of,
    normalised,
)
from evo_core.storage.user_tables.workbook import Sheet, read_sheets

MAX_BYTES = 16 * 2**20
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SPARE_LINES = 10_000
"""Those that a file may have besides its rows: titles, headers and the further lines of notes."""


def first_rows(rows: Any, count: int, names: Sequence[str] = PARAMETER_NAMES) -> list[Any]:
    """Up to `count` rows of a DataFrame, as mappings, or of any other iterable, which may have no end.

    A level of a DataFrame's index counts as a column if it has one of the `names`.
    """
    if not hasattr(rows, "columns"):
        return list(itertools.islice(rows, count))
    frame = rows.head(count)
    headings = list(frame.columns)
    if twice := [name for name in names if headings.count(name) > 1]:
        raise InputError(f"the DataFrame has two columns for {twice[0]}")
    if in_index := [name for name in frame.index.names if name in names and name not in headings]:
        frame = frame.reset_index(level=in_index)
    return list(frame.to_dict("records"))


def read_table(
    path: Path,
    required: Sequence[str],
    known: Sequence[str],
    *,
    most_rows: int,
    may_be_empty: bool = False,
    unused: Sequence[str] = (),
) -> Table:
    """The `known` columns. They include the `required`, and the `unused`, which a row may lack."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with blaming(path):
        if len(data) > MAX_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_BYTES // 2**20} MB")
        read = _from_workbook if data.startswith(_WORKBOOK_MARKS) else _from_text
        table = read(data, Columns(required, known, unused), most_rows)
        if not (table.rows or may_be_empty):
            raise InputError("there are no rows under the header")
    table.remarks = [f"{path}: {remark}" for remark in table.remarks]
    return table


def _too_long(most_rows: int) -> InputError:
    return InputError(f"it has too many rows; the limit is {most_rows:,}")


def _from_text(data: bytes, columns: Columns, most_rows: int) -> Table:
    text = decoded(data)
    if has_more_lines(text, most_rows + _SPARE_LINES):
        raise _too_long(most_rows)
    try:
        found = header_and_separator(text, columns)
        if not found:
            raise columns.not_found("; if it uses δ, save the file as UTF-8" if "\ufffd" in text else "")
        header, separator = found
        rows = rows_under(header, list(lines_of(text, separator)), separator)
    except csv.Error as error:
        raise InputError(str(error)) from None
    if len(rows) > most_rows:
        raise _too_long(most_rows)
    return table_of(header, rows, separator, columns)


def _from_workbook(data: bytes, columns: Columns, most_rows: int) -> Table:
    found, most_lines = {}, most_rows + _SPARE_LINES
    for name, sheet in read_sheets(data).items():
        lines = list(itertools.islice(_lines_in(sheet), most_lines + 1))
        if header := plain_header(lines, columns) or header_in_comment(lines, columns):
            found[name] = header, lines, sheet
    if len(found) > 1:
        raise InputError(f"the sheets {' and '.join(map(repr, found))} each have such a table; keep one")
    if not found:
        raise columns.not_found()
    header, lines, sheet = found.popitem()[1]
    names = [columns.name_of(heading) for heading in header.cells]
    rows = [_with_merged_cells(row, sheet, names) for row in rows_under(header, lines, "")]
    if len(lines) > most_lines or len(rows) > most_rows:
        raise _too_long(most_rows)
    _refuse_faults(header, lines, sheet, names)
    table = table_of(header, rows, "", columns)
    if hidden := [number for number in sheet.hidden_rows if number in table.rows]:
        table.remarks.append(f"These rows are hidden, and are used all the same: {_some(hidden)}")
    return table


def _with_merged_cells(row: Line, sheet: Sheet, names: SpeciesIds) -> Line:
    """The row, with the value of each merged cell that covers one of its known columns.

    A row with no known cell of its own is only the lower part of a tall row, which must not count twice.
    """
    known = [column for column, name in enumerate(names) if name]
    if not any(row.cells[column] for column in known):
        return row
    cells = list(row.cells)
    for column in known:
        if (row.number, column) in sheet.covered:
            cells[column] = normalised(sheet.covered[row.number, column]).strip()
    return row._replace(cells=cells)


def _refuse_faults(header: Line, lines: list[Line], sheet: Sheet, names: SpeciesIds) -> None:
    """A fault does no harm in a comment, or in a column that is ignored."""
    comments = {line.number for line in lines if line.is_comment}
    for fault in sheet.faults:
        numbers = range(max(fault.top, header.number + 1), fault.bottom + 1)
        number = next((number for number in numbers if number not in comments), None)
        name = next(filter(None, names[fault.left : fault.right + 1]), None)
        if number and name:
            raise InputError(f"row {number}: {name} is {fault.cause}")
        if fault.top <= header.number <= fault.bottom:
            raise InputError(f"row {header.number}: a heading is {fault.cause}")


def _lines_in(sheet: Sheet) -> Iterator[Line]:
    for number, row in enumerate(sheet.rows, 1):
        first, *others = [normalised(cell).strip() for cell in row] or [""]
        if is_comment(first + ","):
            yield Line(number, [first.lstrip("#% "), *others], "", True)
        elif first or any(others):
            yield Line(number, [first, *others])


def _some(numbers: Sequence[int]) -> str:
    more = f" and {len(numbers) - 8:,} more" if len(numbers) > 8 else ""
    return ", ".join(map(str, numbers[:8])) + more
