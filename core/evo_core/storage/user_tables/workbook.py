"""Reading the sheets of a workbook (xlsx, xlsb, xls or ods) as rows of text.

The library that reads workbooks sets memory aside for every cell up to the last one in use, so a small file
can ask for gigabytes. The work is therefore done by `workbook_script.py`, in a process of its own, which has
limits on its memory and its time.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

from evo_core.errors import InputError

MAX_CELLS = 2_000_000
_TIME_LIMIT_IN_SECONDS = 60


class Fault(NamedTuple):
    """A rectangle of cells that look empty, or look like 0, but hold an error or an uncalculated formula.

    The rectangle includes its `bottom` row and its `right` column.
    """

    top: int
    left: int
    bottom: int
    right: int
    cause: str
    """Words that follow "the cell is", such as "the error #DIV/0!"."""


class Sheet(NamedTuple):
    """One sheet of a workbook. Its rows are numbered from 1, and its columns from 0."""

    rows: list[list[str]]
    """The text of each cell. A merged cell has its value only at its top left."""
    covered: dict[tuple[int, int], str]
    """The value of the merged cell that covers each other place, by row and column."""
    faults: list[Fault]
    hidden_rows: list[int]


def read_sheets(data: bytes) -> dict[str, Sheet]:
    """Read the sheets that are not hidden, by name, from the bytes of a workbook."""
    script = Path(__file__).with_name("workbook_script.py")
    # With -P, the script's neighbours cannot be imported in place of libraries of the same names.
    command = [sys.executable, "-P", str(script), str(MAX_CELLS)]
    try:
        process = subprocess.run(
            command, input=data, capture_output=True, timeout=_TIME_LIMIT_IN_SECONDS, check=True
        )
    except subprocess.SubprocessError:
        raise InputError(
            f"it is a workbook that is damaged, locked, or over {MAX_CELLS:,} cells; save the table as CSV"
        ) from None
    return {name: _sheet_from_json(parts) for name, parts in json.loads(process.stdout).items()}


def _sheet_from_json(parts: dict[str, Any]) -> Sheet:
    return Sheet(
        rows=parts["rows"],
        covered={(row, column): value for row, column, value in parts["covered"]},
        faults=[Fault(*fault) for fault in parts["faults"]],
        hidden_rows=parts["hidden_rows"],
    )
