"""Matching the cells under a table's header to its columns.

A row is refused if its cells could be matched in two ways, as when a comma inside a number or a formula has
cut a cell in two. A wrong match would silently run the wrong experiment.
"""

import itertools
import re

from evo_core.errors import InputError, blaming
from evo_core.model.formulas.formula import VARIABLES
from evo_core.storage.user_tables.header import WantedColumns
from evo_core.storage.user_tables.table import NO_SEPARATOR, Table
from evo_core.storage.user_tables.text_lines import Line, is_number

ColumnNames = list[str | None]
"""For each place in a row, the name of its column, or None if that column is ignored."""

_LABEL_OF_A_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum|mean|average):?", re.IGNORECASE)
_COMMENT_AFTER_A_NUMBER = re.compile(r"(?<=\d)\s+[#%] .*")
_FIRST_WORD_OF_A_COMMENT = re.compile(r"[#%]([^A-Z]|$)")
"""In a spreadsheet's errors, such as #N/A, a capital follows the sign. Those start no comment."""
_PERCENT_INSIDE_A_FORMULA = re.compile(
    rf".*[<>][^#%]*%\s*([-+*/<>&|(.\d]|(and|or|{'|'.join(VARIABLES)})\b)", re.IGNORECASE
)
"""A % that is in the middle of a formula, as in `u < 5 % or f1 > 1`, and so starts no comment."""
_DECIMAL_COMMA = re.compile(r"(?<![\w.])\d+,\d+(?![\d.])")
_LONGEST_QUOTATION = 30
"""A message quotes at most this many characters of a number that was cut in two, so as to stay short."""


def rows_under(header: Line, lines: list[Line], separator: str) -> list[Line]:
    """Pick out the rows under the header. Comments are dropped, and so are repeats of the header."""
    return [
        line._replace(cells=_without_end_comment(line.cells, separator))
        for line in lines
        if line.number > header.number and line.cells != header.cells and not line.is_comment
    ]


def table_of(header: Line, rows: list[Line], separator: str, columns: WantedColumns) -> Table:
    """Make a table by matching each row's cells to the header's columns."""
    table = Table(separator)
    headings = _headings(header, separator)
    names = [columns.name_of(heading) for heading in headings]
    if repeated := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"the header has two columns for {repeated[0]}")
    if unknown := [heading for heading in headings if heading and not columns.name_of(heading)]:
        table.remarks.append(f"Ignoring these columns: {', '.join(map(columns.with_hint, unknown))}")
    all_have_an_extra_cell = bool(rows) and all(len(row.cells) == len(names) + 1 for row in rows)
    if all_have_an_extra_cell and _start_with_row_names(header, rows, separator):
        names = [None, *names]
        table.remarks.append("The first column has no heading, and is taken to name the rows.")
    for row in rows:
        with blaming(f"row {row.number}"):
            _refuse_split_formula(row, names, separator)
            _refuse_long_row(row, names, separator)
            _refuse_short_row(row, names, separator, columns)
            if separator == ",":
                _refuse_split_number(row, names)
            _refuse_total(row)
            table.rows[row.number] = _cells_by_name(row, names)
    return table


def _headings(header: Line, separator: str) -> list[str]:
    """The header's cells, without a comment at their end or a label at their start."""
    cells = header.cells
    if "#" in cells[1:] and cells[-1] != "#":  # A "#" that comes first or last is a heading.
        cells = cells[: cells.index("#", 1)]
    if header.is_comment and separator == " " and cells[0].endswith(":"):  # As in "# columns: K ds dg".
        cells = cells[1:]
    return cells


def _without_end_comment(cells: list[str], separator: str) -> list[str]:
    """A row's cells, without any comment that follows a value on the same line."""
    if separator != " ":
        return [
            cell if _PERCENT_INSIDE_A_FORMULA.match(cell) else _COMMENT_AFTER_A_NUMBER.sub("", cell)
            for cell in cells
        ]
    # Where spaces separate the cells, each word of a comment has become a cell.
    kept = list(itertools.takewhile(lambda cell: not _FIRST_WORD_OF_A_COMMENT.match(cell), cells))
    comment = " ".join(cells[len(kept) :])
    if kept and (comment == "%" or _PERCENT_INSIDE_A_FORMULA.match(f"{kept[-1]} {comment}")):
        kept[-1] += f" {comment}"  # It is no comment after all: the % belongs to the cell, as in "1 %".
    return kept


def _cells_by_name(row: Line, names: ColumnNames) -> dict[str, str]:
    """The cells of the known columns. A cell written as ="0.5", to keep it as text, becomes plain 0.5."""
    cells = {}
    for name, cell in itertools.zip_longest(names, row.cells):
        if name:
            cells[name] = (cell or "").removeprefix("=").strip("\"'")
    return cells


# Row names: R, pandas and people may start each row with a cell that has no heading.


def _start_with_row_names(header: Line, rows: list[Line], separator: str) -> bool:
    """Whether rows with one cell more than the header clearly have it at the start, and not at the end."""
    if _are_from_r(header, rows, separator):
        return True
    if separator != " ":
        return False
    return _are_from_pandas(header, rows) or _are_labelled(rows) or _are_numbered(header, rows)


def _are_from_r(header: Line, rows: list[Line], separator: str) -> bool:
    """Whether the rows are quoted as R writes them: it quotes row names and headings, but not numbers."""
    only_first_is_quoted = all(
        re.match(r'\s*"[^"]*"', row.raw) and not row.raw.rstrip().endswith('"') for row in rows
    )
    all_start_quoted = all(line.raw.startswith('"') for line in (header, *rows))
    return only_first_is_quoted or (all_start_quoted and separator != ",")


def _are_from_pandas(header: Line, rows: list[Line]) -> bool:
    """Whether only the header starts with a blank, which pandas leaves over its index."""
    return header.raw[:1].isspace() and not any(row.raw[:1].isspace() for row in rows)


def _are_labelled(rows: list[Line]) -> bool:
    """Whether every row starts with a word, and ends with a number."""
    return all(not is_number(row.cells[0]) and is_number(row.cells[-1]) for row in rows)


def _are_numbered(header: Line, rows: list[Line]) -> bool:
    """Whether the rows' first cells count up from 0 or 1, under a "#" that is then a heading too."""
    first_cells = [row.cells[0] for row in rows]
    numbers = [str(number) for number in range(len(rows) + 1)]
    count_up = first_cells in (numbers[:-1], numbers[1:])
    return header.raw.split()[:1] == ["#"] and count_up and len(rows) > 1


# The rows that are refused.


def _refuse_split_formula(row: Line, names: ColumnNames, separator: str) -> None:
    """Refuse a formula that holds the separator inside its brackets, and so was cut in two."""
    if separator == NO_SEPARATOR:
        return
    for place, (name, cell) in enumerate(zip(names, row.cells, strict=False)):
        has_open_bracket = cell.count("(") > cell.count(")")
        if not (name and has_open_bracket and any(")" in later for later in row.cells[place + 1 :])):
            continue
        if separator == ";":
            raise InputError(f"{name} is cut in two at a semicolon; separate a function's values with commas")
        cause = "comma" if separator == "," else "separator"
        raise InputError(f'{name} is cut in two at a {cause}; put the whole formula in "double quotes"')


def _refuse_long_row(row: Line, names: ColumnNames, separator: str) -> None:
    """Refuse a row with more cells than the header, with advice on the likeliest cause."""
    if not any(row.cells[len(names) :]):
        return
    has_formula = any("<" in cell or ">" in cell for cell in row.cells)
    if separator in (" ", "|") and has_formula:
        advice = 'put each formula in "double quotes"'
    elif separator == "," and _DECIMAL_COMMA.search(row.raw):
        advice = "with decimal commas, separate cells with ;"
    else:
        advice = "name every column"
    raise InputError(f"it has more cells than the header, so they could be matched in two ways; {advice}")


def _refuse_short_row(row: Line, names: ColumnNames, separator: str, columns: WantedColumns) -> None:
    """Refuse a row of text with fewer cells than the header, unless it can only lack cells we do not use."""
    if separator == " ":
        if len(row.cells) < len(names) and not _can_lack_only_ignored_cells(row, names):
            raise InputError("it has fewer cells than the header, and spaces do not show which are missing")
    elif separator != NO_SEPARATOR:
        written = len(row.cells) + row.empty_at_end
        if missing := [name for name in names[written:] if name and name not in columns.unused]:
            raise InputError(
                f"{missing[0]} is empty or misplaced: the row has only {written} of the header's "
                f"{len(names)} cells; write every cell, with a separator even before an empty one"
            )


def _can_lack_only_ignored_cells(row: Line, names: ColumnNames) -> bool:
    """Whether all the known columns come before the ignored ones, and the row has enough cells for them."""
    known_count = sum(map(bool, names))
    return all(names[:known_count]) and len(row.cells) >= known_count


def _refuse_split_number(row: Line, names: ColumnNames) -> None:
    """Refuse a number with a comma in it, whose second half may have landed in the next column."""
    for name, cell, next_cell in zip(names, row.cells, row.cells[1:], strict=False):
        both = f"{cell},{next_cell}"
        if name and _look_like_one_number(cell, next_cell) and both in row.raw:
            raise InputError(
                f"{name} and the next cell, {both[-_LONGEST_QUOTATION:]!r}, could be one number or two; "
                "write the number with no comma, or put a space after the comma"
            )


def _look_like_one_number(cell: str, next_cell: str) -> bool:
    """Whether two cells look like the halves of 0,04 or 1,05 or 2,000."""
    last_number = re.search(r"(?<![\w.])\d+$", cell)
    if not last_number or not re.fullmatch(r"0\d+", next_cell):
        return False
    return last_number[0] in ("0", "1") or next_cell == "000"


def _refuse_total(row: Line) -> None:
    """Refuse a row that sums or averages the other rows, as people add under a spreadsheet's table."""
    if row.cells and _LABEL_OF_A_TOTAL.fullmatch(row.cells[0]):
        raise InputError(f"it is labelled {row.cells[0]!r}, so it is not a row of the table; remove it")
