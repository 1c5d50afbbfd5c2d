"""Reading a user's table from a text file or a workbook, or taking its rows from a Python object.

Each way in has a limit on size, so that a wrong file or an endless iterator is refused quickly.
"""

import csv
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from evo_core.errors import InputError, blaming
from evo_core.model.parameters import PARAMETER_NAMES
from evo_core.storage.user_tables.header import (
    WantedColumns,
    header_and_separator,
    header_in_comment,
    plain_header,
)
from evo_core.storage.user_tables.rows import ColumnNames, rows_under, table_of
from evo_core.storage.user_tables.table import NO_SEPARATOR, Table
from evo_core.storage.user_tables.text_lines import (
    UNREADABLE,
    Line,
    decoded,
    has_more_lines,
    is_comment,
    lines_of,
    normalised,
)
from evo_core.storage.user_tables.workbook import Sheet, read_sheets

_MEGABYTE = 2**20
MAX_BYTES = 16 * _MEGABYTE
_FIRST_BYTES_OF_A_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first is that of a zip archive (xlsx, xlsb or ods), and the second that of an xls file."""
_SPARE_LINES = 10_000
"""How many lines a file may have besides its rows, for titles, headers and notes of several lines."""
_MOST_ROWS_LISTED = 8
"""A remark lists at most this many row numbers, so as to stay on one line."""


def read_table(
    path: Path,
    required: Sequence[str],
    known: Sequence[str],
    *,
    most_rows: int,
    may_be_empty: bool = False,
    unused: Sequence[str] = (),
) -> Table:
    """Read the `known` columns of the table in a file. Any fault raises an InputError that names the file.

    `WantedColumns` says what `required`, `known` and `unused` mean. The file's content shows whether it is
    text or a workbook, whatever its name.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with blaming(path):
        if len(data) > MAX_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_BYTES // _MEGABYTE} MB")
        columns = WantedColumns(required, known, unused)
        if data.startswith(_FIRST_BYTES_OF_A_WORKBOOK):
            table = _table_in_workbook(data, columns, most_rows)
        else:
            table = _table_in_text(data, columns, most_rows)
        if not (table.rows or may_be_empty):
            raise InputError("there are no rows under the header")
    table.remarks = [f"{path}: {remark}" for remark in table.remarks]
    return table


def first_rows(rows: Any, count: int, names: Sequence[str] = PARAMETER_NAMES) -> list[Any]:
    """Take up to `count` rows from a DataFrame, as mappings, or from any other iterable, even an endless one.

    A level of a DataFrame's index counts as a column if it has one of the `names`.
    """
    is_dataframe = hasattr(rows, "columns")
    if not is_dataframe:
        return list(itertools.islice(rows, count))
    frame = rows.head(count)
    headings = list(frame.columns)
    if repeated := [name for name in names if headings.count(name) > 1]:
        raise InputError(f"the DataFrame has two columns for {repeated[0]}")
    if in_index := [name for name in frame.index.names if name in names and name not in headings]:
        frame = frame.reset_index(level=in_index)
    return list(frame.to_dict("records"))


def _too_many_rows_error(most_rows: int) -> InputError:
    return InputError(f"it has too many rows; the limit is {most_rows:,}")


def _table_in_text(data: bytes, columns: WantedColumns, most_rows: int) -> Table:
    text = decoded(data)
    if has_more_lines(text, than=most_rows + _SPARE_LINES):  # Parsing a vast file would take long.
        raise _too_many_rows_error(most_rows)
    try:
        header_with_separator = header_and_separator(text, columns)
        if not header_with_separator:
            advice = "; if it uses δ, save the file as UTF-8" if UNREADABLE in text else ""
            raise columns.no_header_error(advice)
        header, separator = header_with_separator
        rows = rows_under(header, list(lines_of(text, separator)), separator)
    except csv.Error as error:
        raise InputError(str(error)) from None
    if len(rows) > most_rows:
        raise _too_many_rows_error(most_rows)
    return table_of(header, rows, separator, columns)


# Workbooks.


def _table_in_workbook(data: bytes, columns: WantedColumns, most_rows: int) -> Table:
    most_lines = most_rows + _SPARE_LINES
    sheet, lines, header = _sheet_with_header(data, columns, lines_to_read=most_lines + 1)
    names = [columns.name_of(heading) for heading in header.cells]
    rows = [_with_merged_cells(row, sheet, names) for row in rows_under(header, lines, NO_SEPARATOR)]
    if len(lines) > most_lines or len(rows) > most_rows:
        raise _too_many_rows_error(most_rows)
    _refuse_faults(header, lines, sheet, names)
    table = table_of(header, rows, NO_SEPARATOR, columns)
    if hidden := [number for number in sheet.hidden_rows if number in table.rows]:
        table.remarks.append(f"These rows are hidden, and are used all the same: {_short_list(hidden)}")
    return table


def _sheet_with_header(
    data: bytes, columns: WantedColumns, lines_to_read: int
) -> tuple[Sheet, list[Line], Line]:
    """Find the only sheet that has a header, and return that sheet, its lines and its header."""
    candidates = {}
    for name, sheet in read_sheets(data).items():
        lines = list(itertools.islice(_lines_in(sheet), lines_to_read))
        if header := plain_header(lines, columns) or header_in_comment(lines, columns):
            candidates[name] = (sheet, lines, header)
    if len(candidates) > 1:
        raise InputError(f"the sheets {' and '.join(map(repr, candidates))} each have such a table; keep one")
    if not candidates:
        raise columns.no_header_error()
    (only_candidate,) = candidates.values()
    return only_candidate


def _lines_in(sheet: Sheet) -> Iterator[Line]:
    """The sheet's rows that are not blank. A row whose first cell starts with # or % is a comment."""
    for number, row in enumerate(sheet.rows, start=1):
        first, *others = [normalised(cell).strip() for cell in row] or [""]
        # `is_comment` tells an error such as #NV from a comment only if a separator follows, so add a comma.
        if is_comment(first + ","):
            yield Line(number, [first.lstrip("#% "), *others], is_comment=True)
        elif first or any(others):
            yield Line(number, [first, *others])


def _with_merged_cells(row: Line, sheet: Sheet, names: ColumnNames) -> Line:
    """Fill in the row with the value of each merged cell that covers one of its known columns.

    A row with no known cell of its own is only the lower part of a tall row, which must not count twice.
    """
    known_columns = [column for column, name in enumerate(names) if name]
    if not any(row.cells[column] for column in known_columns):
        return row
    cells = list(row.cells)
    for column in known_columns:
        if (row.number, column) in sheet.covered:
            cells[column] = normalised(sheet.covered[row.number, column]).strip()
    return row._replace(cells=cells)


def _refuse_faults(header: Line, lines: list[Line], sheet: Sheet, names: ColumnNames) -> None:
    """Refuse an error or an uncalculated formula in a heading or in a known column. Others do no harm."""
    comments = {line.number for line in lines if line.is_comment}
    for fault in sheet.faults:
        rows_under_header = range(max(fault.top, header.number + 1), fault.bottom + 1)
        first_row = next((number for number in rows_under_header if number not in comments), None)
        first_column = next((name for name in names[fault.left : fault.right + 1] if name), None)
        if first_row and first_column:
            raise InputError(f"row {first_row}: {first_column} is {fault.cause}")
        if fault.top <= header.number <= fault.bottom:
            raise InputError(f"row {header.number}: a heading is {fault.cause}")


def _short_list(numbers: Sequence[int]) -> str:
    """List the first few numbers, and say how many others there are."""
    listed = ", ".join(map(str, numbers[:_MOST_ROWS_LISTED]))
    unlisted_count = len(numbers) - _MOST_ROWS_LISTED
    return f"{listed} and {unlisted_count:,} more" if unlisted_count > 0 else listed
