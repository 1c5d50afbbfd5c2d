"""Turning a text file into lines of cells, whatever its encoding.

A line that starts with # or % is a comment. Comments are kept, since a table's header may be in one.
"""

import codecs
import csv
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from evo_core.errors import InputError

SEPARATORS = ",;\t| "
"""What may separate the cells, in the order of trying. The space stands for any run of spaces and tabs."""
UNREADABLE = "\ufffd"
"""The character that stands in for bytes that could not be decoded."""

_ENCODING_BY_BYTE_ORDER_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",  # This mark starts with that of UTF-16, so it must be tried first.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NON_UTF8_BYTES = dict.fromkeys(range(0xDC80, 0xDD00), UNREADABLE) | {0xDCA0: " ", 0xDC92: "'"}
"""What becomes of each byte that is not UTF-8, which "surrogateescape" decodes as 0xDC00 plus the byte.

Two such bytes are kept, because Windows puts them inside numbers: the no-break space and the apostrophe.
"""
_INVISIBLE = re.compile("[\ufeff\u200b\x00\x1a]")
"""A byte order mark, a space of no width, a null, or the character that ends a DOS file."""
_RAISED_NUMBER = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_SPREADSHEET_ERROR = (
    r"#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!|([¡¿]?[A-ZÀ-ÝА-Я/0_]+[!?]|N[/.]?[ABDV]\.?)(?=\"?[,;\t|]))"
)
"""An error in English, or else one in another language, such as #WERT! or #NV, that fills a whole cell."""
_COMMENT = re.compile(rf'\s*"?(?!{_SPREADSHEET_ERROR})[#%]')
"""The start of a comment. A spreadsheet's errors start with # too, but they stand for values."""
_FILLED_LINE = re.compile(r'(?:^|(?<=\r))[ \t,;|"]*[^\s,;|"#%]', re.MULTILINE)
"""The start of a line that is neither blank nor a comment."""
_NUMBER = re.compile(r"[-+−]?[\d.,]+([eE][-+]?\d+)?")


class Line(NamedTuple):
    """A line of a text file, or a row of a workbook, cut into cells."""

    number: int
    """The number that the user's editor or spreadsheet shows for this line, from 1."""
    cells: list[str]
    raw: str = ""
    """The line as it was written. It is empty for a workbook."""
    is_comment: bool = False
    """The `cells` of a comment are what follows its # or %."""
    empty_at_end: int = 0
    """How many empty cells were written after `cells`. A cell that is empty is not a cell that is missing."""


def decoded(data: bytes) -> str:
    """Decode a text file, into plain letters and digits with no invisible characters."""
    encoding = _encoding_of(data)
    if encoding == "utf-8":
        # The file may really be in an old code page. That can garble a title or a δ, but never a digit.
        text = data.decode(encoding, errors="surrogateescape").translate(_NON_UTF8_BYTES)
    else:
        text = data.decode(encoding, errors="replace")
    return _INVISIBLE.sub("", normalised(text))


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _ENCODING_BY_BYTE_ORDER_MARK.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 half the bytes of plain text are zero, and in UTF-8 none are. So a quarter tells them apart.
    if data.count(0) > len(data) // 4:
        zeros_come_second = data[1::2].count(0) > data[::2].count(0)
        return "utf-16-le" if zeros_come_second else "utf-16-be"
    return "utf-8"


def normalised(text: str) -> str:
    """Rewrite `text` in plain letters and digits. A raised digit becomes a power, for 10³ is not 103."""
    return unicodedata.normalize("NFKC", _RAISED_NUMBER.sub(r"^\g<0>", text))


def has_more_lines(text: str, than: int) -> bool:
    """Whether `text` has over `than` lines, not counting blanks and comments. The count stops there."""
    return any(itertools.islice(_FILLED_LINE.finditer(text), than, None))


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with points or commas in it or not."""
    return bool(_NUMBER.fullmatch(cell))


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def lines_of(text: str, separator: str) -> Iterator[Line]:
    """Cut `text` into lines of cells, and skip the blank lines. A quoted cell may span several lines."""
    if separator == " ":
        text = text.replace("\t", " ")
    numbered_lines = enumerate(re.split(r"\r\n?|\n", text), start=1)

    def lines_after(number: int) -> Iterator[str]:
        """Hand the next lines to a quoted cell that is still open, so that the loop below skips them."""
        for _, line in numbered_lines:
            yield line
        raise InputError(f"row {number}: a quotation mark is never closed")

    for number, raw in numbered_lines:
        if is_comment(raw):
            cells = _first_row([re.sub(r"[#%]+", "", raw, count=1)], separator)
        else:
            cells = _first_row(itertools.chain([raw], lines_after(number)), separator)
        written = len(cells)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Line(number, cells, raw, is_comment(raw), empty_at_end=written - len(cells))


def _first_row(lines: Iterable[str], separator: str) -> list[str]:
    """The cells of the first row in `lines`. Only as many lines are taken as that row needs."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(reader)]
