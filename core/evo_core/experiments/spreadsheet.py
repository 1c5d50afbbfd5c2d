"""Reading a sweep's points from a table, as spreadsheets and people really save one."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from evo_core.errors import InputError
from evo_core.model.parameters import CHOICES, MAIN_NAMES, MODEL_NAMES, checked

MAX_BYTES = 8 * 2**20
_HEADINGS = {name.lower().replace("_", ""): name for name in MODEL_NAMES}
_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum|mean|average):?", re.IGNORECASE)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

Lines = Iterator[tuple[int, list[str]]]


def read_points(path: Path) -> tuple[list[dict[str, Any]], list[str]]:
    """The file's rows as parameter values, and the headings of the columns that were passed over."""
    try:
        with path.open("rb") as file:
            return _parse(_decoded(file.read(MAX_BYTES + 1)))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _decoded(data: bytes) -> str:
    if len(data) > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES // 2**20} MB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("it is a workbook; save it as CSV")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    # Every value is ASCII, so a legacy code page can garble a title or a δ, but never a number.
    text = unicodedata.normalize("NFKC", data.decode(encoding, "replace"))
    return re.sub("[\ufeff\u200b\x00\x1a]", "", text)


def _lines(text: str, separator: str) -> Lines:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        if any(cells) and not (cells[0].startswith("#") and len(cells[0]) > 1):
            yield reader.line_num, cells


def _name(heading: str) -> str | None:
    return _HEADINGS.get(re.sub(r"[\s_$\\-]", "", heading.lower()).replace("δ", "d").replace("delta", "d"))


def _parse(text: str) -> tuple[list[dict[str, Any]], list[str]]:
    nearest: list[str] = list(MAIN_NAMES)
    for separator in ",;\t| ":
        lines = _lines(text, separator)
        for _, cells in lines:
            missing = [name for name in MAIN_NAMES if name not in map(_name, cells)]
            if not missing:
                return _rows(lines, cells, separator), [cell for cell in cells if cell and not _name(cell)]
            nearest = min(nearest, missing, key=len)
    advice = "; if it uses δ, save the file as UTF-8" if "\ufffd" in text else ""
    raise InputError(f"no header row has the columns K, ds and dg (missing: {', '.join(nearest)}){advice}")


def _rows(lines: Lines, header: list[str], separator: str) -> list[dict[str, Any]]:
    names = [_name(heading) for heading in header]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"the header has two columns for {twice[0]}")
    last = max(column for column, heading in enumerate(header) if heading)
    rows = []
    for number, cells in lines:
        if cells == header:
            continue
        try:
            if any(cells[last + 1 :]):
                raise InputError(
                    "it has more cells than the header; with decimal commas, separate cells with ;"
                )
            if _TOTAL.fullmatch(cells[0]):
                raise InputError(f"it is labelled {cells[0]!r}, so it is not a point; remove it")
            cells += [""] * len(names)
            rows.append(
                {
                    name: _value(name, cell, separator)
                    for name, cell in zip(names, cells, strict=False)
                    if name
                }
            )
        except InputError as error:
            raise InputError(f"row {number}: {error}") from None
    if not rows:
        raise InputError("there are no rows under the header")
    return rows


def _value(name: str, cell: str, separator: str) -> Any:
    if not cell:
        raise InputError(f"{name} is empty")
    bare = cell.removeprefix("=").strip("\"'")
    if name in CHOICES:
        return checked(name, bare)
    if bare == "1,000" or (bare == "1.000" and separator == ";"):
        raise InputError(f"{name} is {cell!r}, which could be one or a thousand; write 1 or 1000")
    decimal_comma = re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", bare)
    return checked(name, bare.replace(",", ".") if decimal_comma else bare)
