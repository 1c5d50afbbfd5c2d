"""Turning rows into the bytes of a CSV file: UTF-8, one header row, and numbers that read back exactly.

A whole file is returned as pieces of bytes, which the functions of `evo_core.files` write one after another.
"""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

Row = dict[str, Any]
"""A row of a table: the value of each cell, by the name of its column."""

_ROWS_PER_BATCH = 8192
"""An array is formatted in batches of this many rows. Other threads can run between batches."""
_STARTS_OF_A_SPREADSHEET_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def csv_lines(rows: Iterable[Iterable[object]]) -> bytes:
    """Format each row of cells as a line of CSV. None becomes an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_safe_for_a_spreadsheet, row) for row in rows)
    return text.getvalue().encode(errors="replace")


def _safe_for_a_spreadsheet(cell: object) -> object:
    """Put an apostrophe before any text that a spreadsheet would otherwise run as a formula."""
    if isinstance(cell, str) and cell.startswith(_STARTS_OF_A_SPREADSHEET_FORMULA):
        return f"'{cell}"
    return cell


def csv_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str] | None = None) -> list[bytes]:
    """Format `rows` as a whole CSV file. Its header is `columns`, or else the keys of the first row."""
    header = columns or list(rows[0])
    cells = [[row.get(column) for column in header] for row in rows]
    return [csv_lines([header, *cells])]


def array_table(array: NDArray[Any], columns: Sequence[str]) -> Iterator[bytes]:
    """Format an array of numbers as a whole CSV file, whose header is `columns`.

    A structured array must have a field for each column. A 2-D array must have its columns in that order.
    """
    if array.dtype.names:
        array = array[list(columns)]
    return chain([csv_lines([columns])], array_lines(array))


def array_lines(array: NDArray[Any]) -> Iterator[bytes]:
    """Format a 2-D or structured array of numbers as CSV, many times faster than `csv_lines`.

    A number that is not finite becomes an empty cell. A drive can give one at the step where it stops a run.
    """
    for batch in batches_of(array):
        rows = batch.tolist() if batch.dtype.names else np.ascontiguousarray(batch)
        # The JSON looks like [[1,2],[3,4]], so all but its brackets is CSV already.
        as_json = orjson.dumps(rows, option=orjson.OPT_SERIALIZE_NUMPY)
        yield as_json[2:-2].replace(b"],[", b"\n").replace(b"null", b"") + b"\n"


def batches_of(array: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Cut an array into batches of rows, each small enough to format without holding up other threads."""
    for start in range(0, len(array), _ROWS_PER_BATCH):
        yield array[start : start + _ROWS_PER_BATCH]
