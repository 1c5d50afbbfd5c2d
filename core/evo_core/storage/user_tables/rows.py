"""Matching the cells under a header to its columns. What could be matched in two ways is refused."""

import itertools
import re

from evo_core.errors import InputError, blaming
from evo_core.model.formulas.formula import VARIABLES
from evo_core.storage.user_tables.header import Columns
from evo_core.storage.user_tables.table import Table
from evo_core.storage.user_tables.text_lines import Line, is_number

_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum|mean|average):?", re.IGNORECASE)
_FORMULA_GOES_ON = re.compile(
    rf".*[<>][^#%]*%\s*([-+*/<>&|(.\d]|(and|or|{'|'.join(VARIABLES)})\b)", re.IGNORECASE
)
"""A % that is in the middle of a formula, as in `u < 5 % or f1 > 1`, and so starts no comment."""
Names = list[str | None]
"""The known column that each cell of a row belongs to, if any."""


def rows_under(header: Line, lines: list[Line], separator: str) -> list[Line]:
    """Without comments, whole or at a line's end, and without repeats of the header."""
    return [
        line._replace(cells=_without_remark(line.cells, separator))
        for line in lines
        if line.number > header.number and line.cells != header.cells and not line.is_comment
    ]


def table_of(header: Line, rows: list[Line], separator: str, columns: Columns) -> Table:
    table, headings = Table(separator), _headings(header, separator)
    names = [columns.name_of(heading) for heading in headings]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"the header has two columns for {twice[0]}")
    if unknown := [heading for heading in headings if heading and not columns.name_of(heading)]:
        table.remarks.append(f"Ignoring these columns: {', '.join(map(columns.with_hint, unknown))}")
    has_one_more = bool(rows) and all(len(row.cells) == len(names) + 1 for row in rows)
    if has_one_more and _start_with_row_names(header, rows, separator):
        names = [None, *names]
        table.remarks.append("The first column has no heading, and is taken to name the rows.")
    for row in rows:
        with blaming(f"row {row.number}"):
            _refuse_split_formula(row, names, separator)
            _refuse_wrong_length(row, names, separator, columns)
            if separator == ",":
                _refuse_split_number(row, names)
            table.rows[row.number] = _named(row.cells, names)
    return table


def _headings(header: Line, separator: str) -> list[str]:
    cells = header.cells
    if "#" in cells[1:] and cells[-1] != "#":  # A comment follows. A last "#" is a heading.
        cells = cells[: cells.index("#", 1)]
    if header.is_comment and separator == " " and cells[0].endswith(":"):  # As in "# columns: K ds dg".
        cells = cells[1:]
    return cells


def _without_remark(cells: list[str], separator: str) -> list[str]:
    if separator != " ":
        return [
            cell if _FORMULA_GOES_ON.match(cell) else re.sub(r"(?<=\d)\s+[#%] .*", "", cell) for cell in cells
        ]
    # A spreadsheet's errors, such as #N/A, go on with a capital.
    kept = list(itertools.takewhile(lambda cell: not re.match(r"[#%]([^A-Z]|$)", cell), cells))
    remark = " ".join(cells[len(kept) :])
    if kept and (remark == "%" or _FORMULA_GOES_ON.match(f"{kept[-1]} {remark}")):
        kept[-1] += f" {remark}"  # The % belongs to the cell, as in "1 %".
    return kept


def _start_with_row_names(header: Line, rows: list[Line], separator: str) -> bool:
    """Whether rows with one cell more than the header clearly have it at the start, and not at the end."""
    if _are_from_r(header, rows, separator):
        return True
    return separator == " " and (
        _are_from_pandas(header, rows) or _are_labelled(rows) or _are_numbered(header, rows)
    )


def _are_from_r(header: Line, rows: list[Line], separator: str) -> bool:
    """R quotes each row's name, and the headings, but no number."""
    only_first_is_quoted = all(
        re.match(r'\s*"[^"]*"', row.raw) and not row.raw.rstrip().endswith('"') for row in rows
    )
    all_start_quoted = all(line.raw.startswith('"') for line in (header, *rows))
    return only_first_is_quoted or (all_start_quoted and separator != ",")


def _are_from_pandas(header: Line, rows: list[Line]) -> bool:
    """pandas leaves a blank over its index."""
    return header.raw[:1].isspace() and not any(row.raw[:1].isspace() for row in rows)


def _are_labelled(rows: list[Line]) -> bool:
    return all(not is_number(row.cells[0]) and is_number(row.cells[-1]) for row in rows)


def _are_numbered(header: Line, rows: list[Line]) -> bool:
    """They count from 0 or 1, under a "#" that is then a heading too."""
    firsts = [row.cells[0] for row in rows]
    counts = any(firsts == [str(start + i) for i in range(len(rows))] for start in (0, 1))
    return header.raw.split()[:1] == ["#"] and counts and len(rows) > 1


def _only_remarks_follow(cells: list[str], names: Names) -> bool:
    """Whether a short row can lack only ignored columns at its end, since none comes before a known one."""
    known = sum(map(bool, names))
    return all(names[:known]) and len(cells) >= known


def _refuse_split_formula(row: Line, names: Names, separator: str) -> None:
    """Refuse a formula that holds the separator inside its brackets, and so was cut in two."""
    if not separator:
        return
    for index, (name, cell) in enumerate(zip(names, row.cells, strict=False)):
        is_open = cell.count("(") > cell.count(")")
        if not (name and is_open and any(")" in later for later in row.cells[index + 1 :])):
            continue
        if separator == ";":
            raise InputError(f"{name} is cut in two at a semicolon; separate a function's values with commas")
        cause = "comma" if separator == "," else "separator"
        raise InputError(f'{name} is cut in two at a {cause}; put the whole formula in "double quotes"')


def _refuse_split_number(row: Line, names: Names) -> None:
    """Refuse a number with a comma in it, whose second half may have landed in the next column."""
    for name, cell, following in zip(names, row.cells, row.cells[1:], strict=False):
        both = f"{cell},{following}"
        if name and _are_one_number(cell, following) and both in row.raw:
            raise InputError(
                f"{name} and the next cell, {both[-30:]!r}, could be one number or two; "
                "write the number with no comma, or put a space after the comma"
            )


def _are_one_number(cell: str, following: str) -> bool:
    """Whether two cells look like the halves of 0,04 or 1,05 or 2,000."""
    last_number = re.search(r"(?<![\w.])\d+$", cell)
    if not last_number or not re.fullmatch(r"0\d+", following):
        return False
    return last_number[0] in ("0", "1") or following == "000"


def _refuse_wrong_length(row: Line, names: Names, separator: str, columns: Columns) -> None:
    if any(row.cells[len(names) :]):
        raise InputError(
            "it has more cells than the header, so they could be matched in two ways; "
            + _advice_on_long_row(row, separator)
        )
    if separator == " ":
        if len(row.cells) < len(names) and not _only_remarks_follow(row.cells, names):
            raise InputError("it has fewer cells than the header, and spaces do not show which are missing")
    elif separator:
        written = len(row.cells) + row.empty_at_end
        if missing := [name for name in names[written:] if name and name not in columns.unused]:
            raise InputError(
                f"{missing[0]} is empty or misplaced: the row has only {written} of the header's "
                f"{len(names)} cells; write every cell, with a separator even before an empty one"
            )


def _advice_on_long_row(row: Line, separator: str) -> str:
    has_formula = any("<" in cell or ">" in cell for cell in row.cells)
    if separator in (" ", "|") and has_formula:
        return 'put each formula in "double quotes"'
    if separator == "," and re.search(r"(?<![\w.])\d+,\d+(?![\d.])", row.raw):
        return "with decimal commas, separate cells with ;"
    return "name every column"


def _named(cells: list[str], names: Names) -> dict[str, str]:
    if cells and _TOTAL.fullmatch(cells[0]):
        raise InputError(f"it is labelled {cells[0]!r}, so it is not a row of the table; remove it")
    named = {name: cell for name, cell in itertools.zip_longest(names, cells, fillvalue="") if name}
    return {name: (cell or "").removeprefix("=").strip("\"'") for name, cell in named.items()}
