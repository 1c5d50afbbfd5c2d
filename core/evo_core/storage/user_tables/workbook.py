"""A workbook's sheets as rows of text.

The reader sets memory aside for every cell up to the last, so a small file can ask for gigabytes. It runs in
a process of its own, with limits: `workbook_script.py`.
"""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from evo_core.errors import InputError

MAX_CELLS = 2_000_000
_SECONDS = 60


class Fault(NamedTuple):
    """Cells that look empty, or look like 0, and are not. The last row and column are included."""

    top: int
    left: int
    bottom: int
    right: int
    cause: str


class Sheet(NamedTuple):
    """Rows are numbered from 1, and columns from 0."""

    rows: list[list[str]]
    """A merged cell has its value only at its top left."""
    covered: dict[tuple[int, int], str]
    """The value of the merged cell that covers each other place, by row and column."""
    faults: list[Fault]
    hidden_rows: list[int]


def read_sheets(data: bytes) -> dict[str, Sheet]:
    """The sheets that are not hidden, by name."""
    with suppress(subprocess.SubprocessError):
        command = [sys.executable, "-P", str(Path(__file__).with_name("workbook_script.py")), str(MAX_CELLS)]
        done = subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS, check=True)
        return {name: _sheet(**parts) for name, parts in json.loads(done.stdout).items()}
    raise InputError(
        f"it is a workbook that is damaged, locked, or over {MAX_CELLS:,} cells; save the table as CSV"
    )


def _sheet(rows: list[list[str]], covered: list[Any], faults: list[Any], hidden_rows: list[int]) -> Sheet:
    return Sheet(
        rows=rows,
        covered={(number, column): value for number, column, value in covered},
        faults=[Fault(*fault) for fault in faults],
        hidden_rows=hidden_rows,
    )
