"""Tables as CSV bytes: UTF-8, one header row, and numbers that read back exactly."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

Row = dict[str, Any]
_BATCH = 8192
"""Rows formatted at a time. Small batches let other threads in."""


def lines(rows: Iterable[Iterable[object]]) -> bytes:
    """CSV lines. None is an empty cell, and text that a spreadsheet would run as a formula stays text."""

    def cell(value: object) -> object:
        return (
            f"'{value}"
            if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
            else value
        )

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return text.getvalue().encode(errors="replace")


def table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str] | None = None) -> list[bytes]:
    columns = columns or list(rows[0])
    return [lines([columns, *([row.get(column) for column in columns] for row in rows)])]


def number_lines(array: NDArray[Any]) -> Iterator[bytes]:
    """CSV lines for a 2-D or structured array of finite numbers, many times faster than `lines`."""
    for start in range(0, len(array), _BATCH):
        part = array[start : start + _BATCH]
        rows = part.tolist() if part.dtype.names else np.ascontiguousarray(part)
        yield orjson.dumps(rows, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2].replace(b"],[", b"\n") + b"\n"


def named_lines(array: NDArray[np.void]) -> Iterator[bytes]:
    """A structured array, under a header of its names."""
    return chain([lines([array.dtype.names or ()])], number_lines(array))
