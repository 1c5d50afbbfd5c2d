"""A user's table once it is read: its cells as text, and how to take a number from a cell.

Finding a table's header. Whichever separator makes a line name the required columns is the file's.

Matching the cells under a header to its columns. What could be matched in two ways is refused.
"""

import csv
import difflib
import itertools
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from evo_core.errors import InputError, blaming
from evo_core.model.formulas.formula import VARIABLES
from evo_core.model.parameters import CONSTANTS
from evo_core.model.values import with_point
from evo_core.storage.user_tables.text_lines import SEPARATORS, Line, is_number, lines_of

_GROUPED = re.compile(r"(?P<digits>[1-9]\d{0,2}(([, '’]\d{3})+|(\.\d{3}){2,}))([.,]00?)?")
"""A count with its thousands marked. A single point could be a decimal one."""
_TWO_READINGS = re.compile(r"[-+−]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
"""A number such as 2,500 or 2.500, whose mark may be for decimals or for thousands."""
_DECIMAL = re.compile(r"[-+−]?\d*(?P<mark>[.,])\d+([eE][-+]?\d+)? ?%?")


@dataclass
class Table:
    separator: str
    """Empty for a workbook."""
    rows: dict[int, dict[str, str]] = field(default_factory=dict)
    """The cells of the known columns, by row number."""
    remarks: list[str] = field(default_factory=list)
    """What the user should know about how the table was read."""

    def number(self, name: str, cell: str, *, is_count: bool = False) -> str:
        """A cell that holds a number, with a decimal point. A count may have its thousands marked."""
        doubtful = _TWO_READINGS.fullmatch(cell)
        if doubtful and not self._is_clear(name, cell, doubtful["mark"], is_count=is_count):
            as_decimal = cell.replace(",", ".").rstrip("0").rstrip(".")
            if _TWO_READINGS.fullmatch(as_decimal):
                as_decimal += "0"  # A fourth decimal place leaves no doubt.
            as_thousands = cell.replace(doubtful["mark"], "")
            how = "be one or a thousand" if as_thousands == "1000" else "be read in two ways"
            raise InputError(f"{name} is {cell!r}, which could {how}; write {as_decimal} or {as_thousands}")
        if is_count and (grouped := _GROUPED.fullmatch(cell)):
            return re.sub(r"\D", "", grouped["digits"])
        if cell.endswith("%"):
            return f"{with_point(cell[:-1]) or cell[:-1]}%"
        return with_point(cell) or cell

    def _is_clear(self, name: str, cell: str, mark: str, *, is_count: bool) -> bool:
        """Whether the rest of the table settles what the mark in a number such as 2,500 means."""
        is_european = self.separator == ";"
        if is_count:
            if is_european or "," in self._decimal_marks:
                return False
            return mark == "," or self._decimal_marks == {"."}
        if cell == "1,000" or (cell == "1.000" and is_european):
            return False
        if self._decimal_marks:
            return self._decimal_marks == {mark}
        usual_mark = "," if is_european else "."
        can_be_over_a_thousand = name in CONSTANTS
        return mark == usual_mark or not can_be_over_a_thousand

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks of the table's numbers that have only one reading, such as 0.04 or 0,04."""
        cells = {cell for row in self.rows.values() for cell in row.values()}
        decimals = (_DECIMAL.fullmatch(cell) for cell in cells if not _TWO_READINGS.fullmatch(cell))
        return {decimal["mark"] for decimal in decimals if decimal}


def plain_name(text: str) -> str:
    """A name without what people vary in it: δ_s, delta-s and DS are all "ds"."""
    return re.sub(r"[\s_$\\-]", "", text.lower()).replace("δ", "d").replace("delta", "d")


class Columns:
    """The columns that are `known`, which include the `required` and the `unused`.

    The `unused` are expected, but a row need not have them. This class also remembers the line that came
    nearest to naming the required columns.
    """

    def __init__(self, required: Sequence[str], known: Sequence[str], unused: Sequence[str] = ()) -> None:
        self.unused = unused
        self._required = required
        self._fewest_missing = list(required)
        self._known = {plain_name(name): name for name in known}

    def name_of(self, heading: str) -> str | None:
        return self._known.get(plain_name(heading))

    def with_hint(self, heading: str) -> str:
        """An unknown heading, and the column that it may be a slip for."""
        near = difflib.get_close_matches(plain_name(heading), self._known, 1, 0.8)
        return f"{heading} (did you mean {self._known[near[0]]}?)" if near else heading

    def are_named_in(self, line: Line) -> bool:
        names = set(map(self.name_of, line.cells))
        missing = [name for name in self._required if name not in names]
        if len(missing) < len(self._fewest_missing):
            self._fewest_missing = missing
        return not missing

    def could_fill(self, line: Line) -> bool:
        """Whether a line has enough numbers to be a row."""
        return sum(map(is_number, line.cells)) >= len(self._required)

    def not_found(self, advice: str = "") -> InputError:
        names, missing = (
            f"{', '.join(self._required[:-1])} and {self._required[-1]}",
            ", ".join(self._fewest_missing),
        )
        return InputError(f"no header row has the columns {names} (missing: {missing}){advice}")


def plain_header(lines: Iterable[Line], columns: Columns) -> Line | None:
    """The first line that names the columns, and is no comment."""
    return next((line for line in lines if not line.is_comment and columns.are_named_in(line)), None)


def header_in_comment(lines: Iterable[Line], columns: Columns) -> Line | None:
    """The last comment that names them above the rows, as NumPy, Octave and gnuplot write it."""
    header = None
    for line in lines:
        if line.is_comment:
            if columns.are_named_in(line):
                header = line
        elif header or columns.could_fill(line):
            break
    return header


def header_and_separator(text: str, columns: Columns) -> tuple[Line, str] | None:
    for find in (plain_header, header_in_comment):
        for separator in SEPARATORS:
            header = None
            with suppress(InputError, csv.Error):  # With the wrong separator, quotes need not match.
                header = find(lines_of(text, separator), columns)
            if header and header.is_comment:
                return header, _separator_under(header, text, separator)
            if header:
                return header, separator
    return None


def _separator_under(comment: Line, text: str, own: str) -> str:
    """A header in a comment is free text, and need not be separated as the rows are."""
    for separator in own + SEPARATORS:
        rows = (
            line for line in lines_of(text, separator) if line.number > comment.number and not line.is_comment
        )
        if len(next(rows, comment).cells) > 1:
            return separator
    return own


_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum|mean|average):?", re.IGNORECASE)
_FORMULA_GOES_ON = re.compile(
    rf".*[<>][^#%]*%\s*([-+*/<>&|(.\d]|(and|or|{'|'.join(VARIABLES)})\b)", re.IGNORECASE
)
"""A % that is in the middle of a formula, as in `u < 5 % or f1 > 1`, and so starts no comment."""
SpeciesIds = list[str | None]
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


def _only_remarks_follow(cells: list[str], names: SpeciesIds) -> bool:
    """Whether a short row can lack only ignored columns at its end, since none comes before a known one."""
    known = sum(map(bool, names))
    return all(names[:known]) and len(cells) >= known


def _refuse_split_formula(row: Line, names: SpeciesIds, separator: str) -> None:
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


def _refuse_split_number(row: Line, names: SpeciesIds) -> None:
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


def _refuse_wrong_length(row: Line, names: SpeciesIds, separator: str, columns: Columns) -> None:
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


def _named(cells: list[str], names: SpeciesIds) -> dict[str, str]:
    if cells and _TOTAL.fullmatch(cells[0]):
        raise InputError(f"it is labelled {cells[0]!r}, so it is not a row of the table; remove it")
    named = {name: cell for name, cell in itertools.zip_longest(names, cells, fillvalue="") if name}
    return {name: (cell or "").removeprefix("=").strip("\"'") for name, cell in named.items()}
