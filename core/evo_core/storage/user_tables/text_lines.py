"""The lines and cells of a text table, in whatever encoding and with whatever comments it was saved."""

import codecs
import csv
import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from evo_core.errors import InputError

SEPARATORS = ",;\t| "
"""A space stands for any run of spaces and tabs."""
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ERROR = (
    r"#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!|([¡¿]?[A-ZÀ-ÝА-Я/0_]+[!?]|N[/.]?[ABDV]\.?)(?=\"?[,;\t|]))"
)
_COMMENT = re.compile(rf'\s*"?(?!{_ERROR})[#%]')
"""A spreadsheet's errors start with # too, in every language, but they stand for values."""
_FILLED_LINE = re.compile(r'(?:^|(?<=\r))[ \t,;|"]*[^\s,;|"#%]', re.MULTILINE)
_NUMBER = re.compile(r"[-+−]?[\d.,]+([eE][-+]?\d+)?")
_LEGACY = dict.fromkeys(range(0xDC80, 0xDD00), "\ufffd") | {0xDCA0: " ", 0xDC92: "'"}
"""Bytes that are not UTF-8. Those that Windows puts inside numbers are kept: a fixed space, an apostrophe."""


class Line(NamedTuple):
    number: int
    cells: list[str]
    raw: str = ""
    is_comment: bool = False
    """If so, `cells` are what follows the mark."""
    empty_at_end: int = 0
    """How many empty cells were written after `cells`. A cell that is empty is not a cell that is missing."""


def decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    if encoding != "utf-8":
        text = data.decode(encoding, "replace")
    else:  # A legacy code page can garble a title or a δ, but never a digit.
        text = data.decode(encoding, "surrogateescape").translate(_LEGACY)
    return re.sub("[\ufeff\u200b\x00\x1a]", "", normalised(text))


def normalised(text: str) -> str:
    """In plain letters and digits. A raised digit stays a power, for 10³ is not 103."""
    return unicodedata.normalize("NFKC", re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", text))


def has_more_lines(text: str, count: int) -> bool:
    """Than `count`, apart from blank ones and comments. It reads no further than it must."""
    return any(itertools.islice(_FILLED_LINE.finditer(text), count, None))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def lines_of(text: str, separator: str) -> Iterator[Line]:
    """The lines that are not blank."""
    source = enumerate(re.split(r"\r\n?|\n", text.replace("\t", " ") if separator == " " else text), 1)

    def cells_from(first: str, more: Iterator[str]) -> list[str]:
        lines = (line + "\n" for line in itertools.chain([first], more))
        return [cell.strip() for cell in next(csv.reader(lines, delimiter=separator, skipinitialspace=True))]

    def rest_of_quote(number: int) -> Iterator[str]:
        for _, line in source:
            yield line
        raise InputError(f"row {number}: a quotation mark is never closed")

    for number, raw in source:
        if is_comment(raw):
            cells = cells_from(re.sub(r"[#%]+", "", raw, count=1), iter(()))
        else:
            cells = cells_from(raw, rest_of_quote(number))
        written = len(cells)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Line(number, cells, raw, is_comment(raw), empty_at_end=written - len(cells))
