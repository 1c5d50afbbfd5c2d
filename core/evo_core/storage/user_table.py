"""Reading a table as NumPy, pandas, R, Octave, gnuplot, spreadsheets and people save one."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from evo_core.errors import InputError
from evo_core.model.values import with_point
from evo_core.storage.text_lines import SEPARATORS, Line, decoded, lines_of
from evo_core.storage.workbook import read_sheets

MAX_BYTES = 16 * 2**20
_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum|mean|average):?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+−]?[\d.,]+([eE][-+]?\d+)?")


@dataclass
class Table:
    separator: str
    """Empty for a workbook."""
    rows: dict[int, dict[str, str]] = field(default_factory=dict)
    """The cells of the known columns, by row number."""
    remarks: list[str] = field(default_factory=list)
    """What the user should know about how it was read."""

    def number(self, name: str, cell: str, *, is_count: bool = False) -> str:
        """A cell that holds a number, with a decimal point. A count may have commas between thousands."""
        if is_count and self.separator == ";" and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
            raise InputError(
                f"{name} is {cell!r}, which could be read in two ways; write it without the mark"
            )
        if is_count and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", cell):
            return cell
        if cell == "1,000" or (cell == "1.000" and self.separator == ";"):
            raise InputError(f"{name} is {cell!r}, which could be one or a thousand; write 1 or 1000")
        return (
            f"{with_point(cell[:-1].strip()) or cell[:-1]}%"
            if cell.endswith("%")
            else with_point(cell) or cell
        )


def plain_name(text: str) -> str:
    """A name without what people vary in it: δ_s, delta-s and DS are all "ds"."""
    return re.sub(r"[\s_$\\-]", "", text.lower()).replace("δ", "d").replace("delta", "d")


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Put a file's name or a row's number before any refusal."""
    try:
        yield
    except (InputError, csv.Error) as error:
        raise InputError(f"{place}: {error}") from None


def read_table(
    path: Path, required: Sequence[str], name_of: Callable[[str], str | None], *, may_be_empty: bool = False
) -> Table:
    """`name_of` gives the column that a heading stands for, if any."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with blaming(path):
        if len(data) > MAX_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_BYTES // 2**20} MB")
        reader = _Reader(required, name_of)
        is_workbook = data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
        table = reader.workbook(data) if is_workbook else reader.text(decoded(data))
        if not (table.rows or may_be_empty):
            raise InputError("there are no rows under the header")
        return table


class _Reader:
    def __init__(self, required: Sequence[str], name_of: Callable[[str], str | None]) -> None:
        self._required, self._name_of, self._nearest = required, name_of, list(required)

    def text(self, text: str) -> Table:
        for in_comment, separator in itertools.product((False, True), SEPARATORS):
            header = None
            with suppress(InputError, csv.Error):  # With the wrong separator, quotes need not match.
                header = self._header(lines_of(text, separator), in_comment)
            if header:
                separator = _separator_under(header, text, separator) if in_comment else separator
                return self._table(header, list(lines_of(text, separator)), separator)
        raise self._no_header("; if it uses δ, save the file as UTF-8" if "\ufffd" in text else "")

    def workbook(self, data: bytes) -> Table:
        found = {}
        for name, rows in read_sheets(data).items():
            cells = ((number, [cell.strip() for cell in row]) for number, row in enumerate(rows, 1))
            lines = [
                Line(number, row, "", bool(re.match("[#%]", row[0]))) for number, row in cells if any(row)
            ]
            lines = [line._replace(cells=[line.cells[0].lstrip("#% "), *line.cells[1:]]) for line in lines]
            if header := self._header(iter(lines), False) or self._header(iter(lines), True):
                found[name] = header, lines
        if len(found) > 1:
            raise InputError(f"the sheets {' and '.join(map(repr, found))} each have such a table; keep one")
        if not found:
            raise self._no_header("")
        return self._table(*found.popitem()[1], "")

    def _no_header(self, advice: str) -> InputError:
        names = f"{', '.join(self._required[:-1])} and {self._required[-1]}"
        return InputError(
            f"no header row has the columns {names} (missing: {', '.join(self._nearest)}){advice}"
        )

    def _header(self, lines: Iterator[Line], in_comment: bool) -> Line | None:
        """The first line that names the required columns, or the last such comment above the numbers."""
        header = None
        for line in lines:
            if header and not line.is_comment:
                break
            if line.is_comment == in_comment:
                names = set(map(self._name_of, line.cells))
                missing = [name for name in self._required if name not in names]
                self._nearest = min(self._nearest, missing, key=len)
                header = header if missing else line
                if header and not in_comment:
                    break
            elif in_comment and sum(map(_is_number, line.cells)) >= len(self._required):
                break
        return header

    def _table(self, header: Line, lines: list[Line], separator: str) -> Table:
        table, headings = Table(separator), _without_remark(header.cells)
        if (
            header.is_comment and separator == " " and headings[0].endswith(":")
        ):  # As in "# columns: K ds dg".
            headings = headings[1:]
        names = [self._name_of(heading) for heading in headings]
        if twice := [name for name in names if name and names.count(name) > 1]:
            raise InputError(f"the header has two columns for {twice[0]}")
        if ignored := [
            heading for heading, name in zip(headings, names, strict=True) if heading and not name
        ]:
            table.remarks.append(f"Ignoring these columns: {', '.join(ignored)}")
        below = [line for line in lines if line.number > header.number and line.cells != header.cells]
        rows = [line._replace(cells=_cells(line, separator)) for line in below if not line.is_comment]
        if (
            rows
            and all(len(row.cells) == len(names) + 1 for row in rows)
            and _have_row_names(header, rows, separator)
        ):
            names = [None, *names]
            table.remarks.append("The first column has no heading, and is taken to name the rows.")
        for row in rows:
            with blaming(f"row {row.number}"):
                table.rows[row.number] = _named(row.cells, names, separator)
        return table


def _separator_under(comment: Line, text: str, own: str) -> str:
    """A header in a comment is free text, and need not be separated as the rows are."""
    for separator in own + SEPARATORS:
        rows = (
            line for line in lines_of(text, separator) if line.number > comment.number and not line.is_comment
        )
        if len(next(rows, comment).cells) > 1:
            return separator
    return own


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _without_remark(cells: list[str]) -> list[str]:
    """Without a comment at the end of the line."""
    return cells[: cells.index("#", 1)] if "#" in cells[1:] and cells[-1] != "#" else cells


def _cells(line: Line, separator: str) -> list[str]:
    if separator == " ":
        return list(itertools.takewhile(lambda cell: not re.match(r"[#%]([^A-Z]|$)", cell), line.cells))
    return [re.sub(r"(?<=\d)\s+[#%] .*", "", cell) for cell in line.cells]


def _have_row_names(header: Line, rows: list[Line], separator: str) -> bool:
    """Whether rows with one cell more than the header clearly have it at the start, and not at the end."""
    firsts = [row.cells[0] for row in rows]
    as_in_r = all(re.match(r'\s*"[^"]*"', row.raw) and not row.raw.rstrip().endswith('"') for row in rows)
    as_in_r |= (
        header.raw.startswith('"') and all(row.raw.startswith('"') for row in rows) and separator != ","
    )
    as_in_pandas = header.raw[:1].isspace() and not any(row.raw[:1].isspace() for row in rows)
    labels = not any(map(_is_number, firsts)) and all(_is_number(row.cells[-1]) for row in rows)
    counted = any(firsts == [str(start + i) for i in range(len(rows))] for start in (0, 1))
    under_a_hash = header.raw.split()[:1] == ["#"] and counted and len(rows) > 1
    return as_in_r or (separator == " " and (as_in_pandas or labels or under_a_hash))


def _only_remarks_follow(cells: list[str], names: list[str | None]) -> bool:
    """Whether a short row can lack only ignored columns at its end, since none comes before a known one."""
    known = sum(map(bool, names))
    return all(names[:known]) and len(cells) >= known


def _named(cells: list[str], names: list[str | None], separator: str) -> dict[str, str]:
    width = len(names)
    if any(cells[width:]):
        advice = "with decimal commas, separate cells with ;" if separator == "," else "name every column"
        raise InputError(f"it has more cells than the header, so they could be matched in two ways; {advice}")
    if separator == " " and len(cells) < width and not _only_remarks_follow(cells, names):
        raise InputError("it has fewer cells than the header, and spaces do not show which are missing")
    if cells and _TOTAL.fullmatch(cells[0]):
        raise InputError(f"it is labelled {cells[0]!r}, so it is not a row of the table; remove it")
    named = {name: cell for name, cell in itertools.zip_longest(names, cells, fillvalue="") if name}
    return {name: (cell or "").removeprefix("=").strip("\"'") for name, cell in named.items()}
