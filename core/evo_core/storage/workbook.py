"""A workbook's sheets as rows of text.

The reader sets memory aside for every cell up to the last, so a small file can ask for gigabytes. It runs in
a process of its own, with limits: this file, as a script.
"""

import json
import resource
import subprocess
import sys
from contextlib import suppress

Sheets = dict[str, list[list[str]]]
MAX_CELLS = 2_000_000
_MEMORY, _SECONDS = 2**30, 60


def read_sheets(data: bytes) -> Sheets:
    """The sheets that are not hidden, by name."""
    from evo_core.errors import InputError

    with suppress(subprocess.SubprocessError):
        command = [sys.executable, "-P", __file__]
        done = subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS, check=True)
        return dict(json.loads(done.stdout))
    raise InputError(
        f"it is a workbook that is damaged, locked, or over {MAX_CELLS:,} cells; save the table as CSV"
    )


def _print_sheets() -> None:
    import io

    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    book, sheets, cells = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read())), {}, 0
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(about.name)
            rows, columns = sheet.end or (0, 0)
            cells += (rows + 1) * (columns + 1)
            if cells > MAX_CELLS:
                sys.exit(1)
            sheets[about.name] = [list(map(str, row)) for row in sheet.to_python(skip_empty_area=False)]
    json.dump(sheets, sys.stdout)


if __name__ == "__main__":
    _print_sheets()
