"""This script reads a workbook from stdin, and prints its sheets as JSON, in the form of `workbook.Sheet`.

The library calamine gives the cells' values. But it gives an error, a formula with no saved value and most of
a merged cell as empty cells, and it does not say which rows are hidden. This script looks up those *unseen*
things in the file itself, with a section for each format. A *fault* is a cell that has no value to use.

The script runs in a process of its own, so it imports nothing of evo_core. Its one argument is the limit on
the number of cells.
"""

import io
import json
import posixpath
import re
import resource
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MEMORY_LIMIT_IN_BYTES = 2**30
_OPEN_AND_SAVE = "open the file in a spreadsheet program, recalculate it, and save it"
_NO_SAVED_VALUE = f"a formula with no saved value; {_OPEN_AND_SAVE}"
_ERROR_CODES = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
"""How xls and xlsb files store errors."""


class Area(NamedTuple):
    """A rectangle of cells. Rows count from 1 and columns from 0, and the last of each is included."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def of_cell(cls, row: int, column: int) -> "Area":
        return cls(row, column, row, column)


@dataclass
class Unseen:
    """What calamine does not show of a sheet."""

    faults: dict[Area, str] = field(default_factory=dict)
    """The cells that have no value to use, with the cause."""
    merged: list[Area] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)


def _error_from_code(code: int) -> str:
    return f"the error {_ERROR_CODES[code]}" if code in _ERROR_CODES else "an error"


def _attributes(element: Element) -> dict[str, str]:
    """The attributes of an XML element, by their names without the namespaces."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _linked_member(archive: ZipFile, workbook: str, link: str) -> str:
    """The member of an xlsx or xlsb archive that the workbook refers to as `link`."""
    links = ElementTree.parse(archive.open(f"xl/_rels/{workbook}.rels")).getroot()
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")


# xlsx: zipped XML.


def _xlsx_column(reference: str) -> int:
    """The column of a reference such as D2, from 0. The letters count in base 26: A to Z, then AA."""
    column = 0
    for letter in reference.rstrip("0123456789"):
        column = 26 * column + ord(letter) - ord("A") + 1
    return column - 1


def _xlsx_area(reference: str) -> Area:
    """The area that a reference such as D2:D4, or D2, stands for."""
    corners = reference.replace("$", "").split(":")
    rows = [int(re.sub(r"\D", "", corner)) for corner in corners]
    columns = [_xlsx_column(corner) for corner in corners]
    return Area(top=rows[0], left=columns[0], bottom=rows[-1], right=columns[-1])


def _was_never_calculated(workbook: Element) -> bool:
    """Whether the file asks to be recalculated, as it does if a library wrote it without calculating."""
    settings = workbook.find("{*}calcPr")
    if settings is None:
        return False
    return settings.get("fullCalcOnLoad") in ("1", "true") or settings.get("calcOnSave") in ("0", "false")


def _xlsx_fault(cell: Element, *, never_calculated: bool) -> str | None:
    """The cause of the cell's fault, or None if the cell has a value that we can use."""
    value = cell.findtext("{*}v")
    value_type = cell.get("t")
    if value_type == "e":
        return f"the error {value}"
    has_formula = cell.find("{*}f") is not None
    has_inline_text = cell.find("{*}is") is not None
    if not has_formula or has_inline_text:
        return None
    is_empty_text = value == "" and value_type == "str"
    is_boolean_or_shared_text = value_type in ("b", "s")
    # A library that cannot calculate a formula saves 0, or nothing, in place of its value.
    is_placeholder = never_calculated and value in ("", "0") and not is_boolean_or_shared_text
    return _NO_SAVED_VALUE if is_placeholder or not (value or is_empty_text) else None


def _unseen_in_xlsx(archive: ZipFile, name: str) -> Unseen:
    workbook = ElementTree.parse(archive.open("xl/workbook.xml")).getroot()
    never_calculated = _was_never_calculated(workbook)
    sheet = next(sheet for sheet in workbook.findall(".//{*}sheet") if sheet.get("name") == name)
    member = _linked_member(archive, "workbook.xml", _attributes(sheet)["id"])
    unseen = Unseen()
    row_number = 0
    for _, element in ElementTree.iterparse(archive.open(member)):
        if element.tag.endswith("}mergeCell"):
            unseen.merged.append(_xlsx_area(element.attrib["ref"]))
        if not element.tag.endswith("}row"):
            continue
        # A row or a cell that does not give its place, in the attribute r, follows the one before it.
        row_number = int(element.get("r", row_number + 1))
        if element.get("hidden") in ("1", "true"):
            unseen.hidden_rows.append(row_number)
        column = -1
        for cell in element:
            column = _xlsx_column(cell.attrib["r"]) if "r" in cell.attrib else column + 1
            if cause := _xlsx_fault(cell, never_calculated=never_calculated):
                array = cell.find("{*}f[@t='array']")  # Such a formula fills several cells.
                if cause == _NO_SAVED_VALUE and array is not None:
                    unseen.faults[_xlsx_area(array.attrib["ref"])] = cause
                else:
                    unseen.faults[Area.of_cell(row_number, column)] = cause
        element.clear()  # This frees the row's memory.
    return unseen


# ods: zipped XML, in which one element may stand for many equal rows or cells.


def _ods_fault(cell: Element) -> str | None:
    """The cause of the cell's fault, or None if the cell has a value that we can use."""
    attributes = _attributes(cell)
    paragraphs = cell.findall("{*}p")
    text = "".join(piece for paragraph in paragraphs for piece in paragraph.itertext())
    # LibreOffice marks an error as such. OpenOffice saves it as the number 0, and shows it only in the text.
    is_marked_as_error = any(key.endswith("}value-type") and kind == "error" for key, kind in cell.items())
    if is_marked_as_error or ("formula" in attributes and re.match(r"#[^#]|Err:", text)):
        return f"the error {text}"
    if "formula" in attributes and not paragraphs:
        value = attributes.get("value", "0")
        if float(value or 0) == 0 and not attributes.keys() & {"string-value", "boolean-value"}:
            return _NO_SAVED_VALUE
    if text and "value-type" not in attributes:
        return f"text that was saved with no type; {_OPEN_AND_SAVE}"
    return None


def _unseen_in_ods(archive: ZipFile, name: str) -> Unseen:
    tables = ElementTree.parse(archive.open("content.xml")).findall(".//{*}table")
    table = next(table for table in tables if _attributes(table).get("name") == name)
    unseen = Unseen()
    row_number = 1
    for row in table.findall(".//{*}table-row"):
        row_attributes = _attributes(row)
        row_numbers = range(row_number, row_number + int(row_attributes.get("number-rows-repeated", 1)))
        if row_attributes.get("visibility", "visible") != "visible":
            unseen.hidden_rows += row_numbers
        column = 0
        for cell in row:
            attributes = _attributes(cell)
            columns = range(column, column + int(attributes.get("number-columns-repeated", 1)))
            if cause := _ods_fault(cell):
                unseen.faults[Area(row_number, column, row_numbers[-1], columns[-1])] = cause
            extra_rows = int(attributes.get("number-rows-spanned", 1)) - 1
            extra_columns = int(attributes.get("number-columns-spanned", 1)) - 1
            if extra_rows or extra_columns:
                unseen.merged += [
                    Area(top, left, top + extra_rows, left + extra_columns)
                    for top in row_numbers
                    for left in columns
                ]
            column = columns.stop
        row_number = row_numbers.stop
    return unseen


# xlsb: zipped binary records. Their numbers and layouts are from Microsoft's specification [MS-XLSB].
# In each layout that is given to `struct`, an x skips a byte of a field that we do not need.

_XLSB_ROW = 0
_XLSB_ERROR = 3
_XLSB_FORMULA_WITH_NUMBER = 9
_XLSB_FORMULA_WITH_ERROR = 11
_XLSB_SHEET = 156
_XLSB_CALCULATION = 157
_XLSB_MERGED = 176
_XLSB_ROW_IS_HIDDEN = 0x1000
_XLSB_CALCULATE_ON_LOAD = 0x01


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Cut a member of the archive into records, and yield the kind and the content of each record."""
    stream = io.BytesIO(data)

    def next_number() -> int:
        """Read a number. Each byte holds seven of its bits, and an eighth bit says whether more follow."""
        (byte,) = stream.read(1)
        return byte if byte < 0x80 else (byte & 0x7F) + (next_number() << 7)

    while stream.tell() < len(data):
        kind = next_number()
        yield kind, stream.read(next_number())


def _xlsb_link_and_name(record: bytes) -> list[str]:
    """Read a sheet's record: the link to the sheet's member of the archive, and the sheet's name."""
    stream = io.BytesIO(record[8:])  # The sheet's visibility and number come first.
    texts = []
    for _ in ("link", "name"):
        length = int.from_bytes(stream.read(4), "little")
        texts.append(stream.read(2 * length).decode("utf-16-le"))
    return texts


def _unseen_in_xlsb(archive: ZipFile, name: str) -> Unseen:
    links = {}
    never_calculated = False
    for kind, record in _xlsb_records(archive.read("xl/workbook.bin")):
        if kind == _XLSB_SHEET:
            link, sheet_name = _xlsb_link_and_name(record)
            links[sheet_name] = link
        elif kind == _XLSB_CALCULATION:
            (flags,) = struct.unpack_from("<24xB", record)
            never_calculated = bool(flags & _XLSB_CALCULATE_ON_LOAD)
    unseen = Unseen()
    row_number = 0
    for kind, record in _xlsb_records(archive.read(_linked_member(archive, "workbook.bin", links[name]))):
        if kind == _XLSB_ROW:
            row, flags = struct.unpack_from("<I6xH", record)
            row_number = row + 1
            if flags & _XLSB_ROW_IS_HIDDEN:
                unseen.hidden_rows.append(row_number)
        elif kind in (_XLSB_ERROR, _XLSB_FORMULA_WITH_ERROR):
            column, code = struct.unpack_from("<I4xB", record)
            unseen.faults[Area.of_cell(row_number, column)] = _error_from_code(code)
        elif kind == _XLSB_FORMULA_WITH_NUMBER and never_calculated:
            column, value = struct.unpack_from("<I4xd", record)
            if value == 0:
                unseen.faults[Area.of_cell(row_number, column)] = _NO_SAVED_VALUE
        elif kind == _XLSB_MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", record)
            unseen.merged.append(Area(top + 1, left, bottom + 1, right))
    return unseen


# xls: binary records [MS-XLS], in one stream of a "compound file" [MS-CFB], which is a small file system.
# Its streams are stored in *sectors* of equal size, and a table gives the sector that follows each sector.

_XLS_FORMULA = 0x0006
_XLS_END = 0x000A
_XLS_SHEET = 0x0085
_XLS_MERGED = 0x00E5
_XLS_BOOLEAN_OR_ERROR = 0x0205
_XLS_ROW = 0x0208
_XLS_INDEX = 0x020B
_XLS_BEGIN = 0x0809
_XLS_ROW_IS_HIDDEN = 0x20
_XLS_NOT_A_NUMBER = 0xFFFF
"""A formula's result that ends in these bytes has its type in its first byte."""
_XLS_RESULT_IS_ERROR = 2
_XLS_RESULT_IS_EMPTY = 3
_XLS_CALCULATE_ON_LOAD = 0x02
_LAST_SECTOR = 0xFFFFFFFA
"""Any higher number ends a chain of sectors."""
_SMALL_STREAM_BYTES = 4096
"""A stream of fewer bytes is kept in small sectors, inside the root's own stream."""
_SMALL_SECTOR_BYTES = 64
_DIRECTORY_ENTRY_BYTES = 128
_TABLE_SECTORS_IN_THE_HEADER = slice(76, 512)
_XLS_BYTES_BEFORE_CONTENT = 4
"""A record starts with its kind and its length, in two bytes each."""


def _integers(data: bytes) -> list[int]:
    """Read `data` as unsigned integers of four bytes each."""
    return [value for (value,) in struct.iter_unpack("<I", data)]


def _chain(data: bytes, size: int, next_sectors: list[int], first: int) -> bytes:
    """Join the sectors of `data`, of `size` bytes each, that follow one another from `first`."""
    pieces: list[bytes] = []
    sector = first
    while sector <= _LAST_SECTOR and len(pieces) < len(next_sectors):
        pieces.append(data[sector * size : (sector + 1) * size])
        sector = next_sectors[sector]
    return b"".join(pieces)


def _xls_stream(data: bytes) -> bytes:
    """Take the workbook's stream out of the compound file."""
    log2_of_size, first_of_directory, first_of_small_table, next_list = struct.unpack_from(
        "<30xH16xI8xI4xI", data
    )
    size = 2**log2_of_size
    body = data[size:]
    # The table is itself stored in sectors. The header lists the first of them, and further lists follow.
    table_sectors = _integers(data[_TABLE_SECTORS_IN_THE_HEADER])
    while next_list <= _LAST_SECTOR:
        *listed_sectors, next_list = _integers(body[next_list * size : (next_list + 1) * size])
        table_sectors += listed_sectors
    table = _integers(b"".join(body[sector * size : (sector + 1) * size] for sector in table_sectors))

    # The directory gives each stream's name, first sector and length. Its first entry is the root.
    directory = _chain(body, size, table, first_of_directory)
    entries = [
        struct.unpack_from("<64sH50xII", directory, start)
        for start in range(0, len(directory), _DIRECTORY_ENTRY_BYTES)
    ]
    streams = {
        name[:name_bytes].decode("utf-16-le", "replace").rstrip("\0").lower(): (first, length)
        for name, name_bytes, first, length in reversed(entries)
    }
    first, length = streams.get("workbook") or streams["book"]
    if length >= _SMALL_STREAM_BYTES:
        return _chain(body, size, table, first)[:length]
    _, _, first_of_root, _ = entries[0]
    small_table = _integers(_chain(body, size, table, first_of_small_table))
    root_stream = _chain(body, size, table, first_of_root)
    return _chain(root_stream, _SMALL_SECTOR_BYTES, small_table, first)[:length]


def _xls_records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and content of each record of the part at `start`, but skip the charts inside it."""
    depth = 0
    while start < len(stream):
        kind, length = struct.unpack_from("<HH", stream, start)
        start += _XLS_BYTES_BEFORE_CONTENT + length
        if kind == _XLS_BEGIN:
            depth += 1
        elif kind == _XLS_END:
            depth -= 1
        if depth == 0:
            return
        if depth == 1:
            yield kind, stream[start - length : start]


def _unseen_in_xls(data: bytes, sheet_index: int) -> Unseen:
    stream = _xls_stream(data)
    sheets = [record for kind, record in _xls_records(stream, start=0) if kind == _XLS_SHEET]
    (start,) = struct.unpack_from("<I", sheets[sheet_index])
    unseen = Unseen()
    is_from_excel = False
    for kind, record in _xls_records(stream, start):
        if kind == _XLS_INDEX:  # Excel puts an index of the rows before the cells. Libraries leave it out.
            is_from_excel = True
        elif kind == _XLS_ROW:
            row, flags = struct.unpack_from("<H10xB", record)
            if flags & _XLS_ROW_IS_HIDDEN:
                unseen.hidden_rows.append(row + 1)
        elif kind == _XLS_BOOLEAN_OR_ERROR:
            row, column, code, is_error = struct.unpack_from("<HH2xBB", record)
            if is_error:
                unseen.faults[Area.of_cell(row + 1, column)] = _error_from_code(code)
        elif kind == _XLS_FORMULA:
            row, column = struct.unpack_from("<HH", record)
            if cause := _xls_formula_fault(record, is_from_excel=is_from_excel):
                unseen.faults[Area.of_cell(row + 1, column)] = cause
        elif kind == _XLS_MERGED:
            for top, bottom, left, right in struct.iter_unpack("<4H", record[2:]):
                unseen.merged.append(Area(top + 1, left, bottom + 1, right))
    return unseen


def _xls_formula_fault(record: bytes, *, is_from_excel: bool) -> str | None:
    """The cause of the fault in a formula's record, or None if its saved value can be used."""
    result_type, code, ending, flags = struct.unpack_from("<6xBxB3xHB", record)
    if ending != _XLS_NOT_A_NUMBER:
        (value,) = struct.unpack_from("<6xd", record)
        return _NO_SAVED_VALUE if value == 0 and flags & _XLS_CALCULATE_ON_LOAD else None
    if result_type == _XLS_RESULT_IS_ERROR:
        return _error_from_code(code)
    if result_type == _XLS_RESULT_IS_EMPTY and not is_from_excel:  # xlwt saves every formula as empty text.
        return f"{_NO_SAVED_VALUE} as xlsx"
    return None


# Putting a sheet together.


def _unseen(data: bytes, name: str, sheet_index: int) -> Unseen:
    """Look up what calamine does not show of one sheet, in whichever format the workbook has."""
    is_zipped = data.startswith(b"PK")
    if not is_zipped:
        return _unseen_in_xls(data, sheet_index)
    archive = ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" in archive.namelist():
        return _unseen_in_xlsx(archive, name)
    if "xl/workbook.bin" in archive.namelist():
        return _unseen_in_xlsb(archive, name)
    return _unseen_in_ods(archive, name)


def _cell_text(value: object) -> str:
    """Write a cell's value as text.

    A number with three decimal places gets a fourth, so that 2.125 is never taken for 2125.
    """
    text = str(value)
    has_two_readings = isinstance(value, float) and re.fullmatch(r"-?[1-9]\d*\.\d{3}", text)
    return text + "0" if has_two_readings else text


def _sheet_as_json(rows: list[list[str]], unseen: Unseen) -> dict[str, Any]:
    """Put a sheet's parts together. A merged cell passes its value or its fault to all that it covers."""
    covered = []
    for area in unseen.merged:
        if cause := unseen.faults.pop(Area.of_cell(area.top, area.left), None):
            unseen.faults[area] = cause
        if area.top > len(rows) or area.left >= len(rows[0]):
            continue
        value = rows[area.top - 1][area.left]
        for row_number, row in enumerate(rows[area.top - 1 : area.bottom], area.top):
            for column in range(area.left, min(area.right + 1, len(row))):
                if (row_number, column) != (area.top, area.left):
                    row[column] = ""  # A value that was left under a merged cell is not what the user sees.
                    covered.append((row_number, column, value))
    faults = [(*area, cause) for area, cause in sorted(unseen.faults.items())]
    return {"rows": rows, "covered": covered, "faults": faults, "hidden_rows": unseen.hidden_rows}


def _print_sheets(most_cells: int) -> None:
    """Print the visible sheets. A failure of any kind ends the process with a code that is not 0."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # A crash must leave no core dump in the user's folder.
    with suppress(ValueError, OSError):  # Some systems do not allow this limit.
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_LIMIT_IN_BYTES, _MEMORY_LIMIT_IN_BYTES))
    data = sys.stdin.buffer.read()
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    cell_count = 0
    for index, metadata in enumerate(book.sheets_metadata):
        if metadata.typ == SheetTypeEnum.WorkSheet and metadata.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(metadata.name)
            last_row, last_column = sheet.end or (0, 0)
            cell_count += (last_row + 1) * (last_column + 1)
            if cell_count > most_cells:
                sys.exit(1)
            rows = [list(map(_cell_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            sheets[metadata.name] = _sheet_as_json(rows, _unseen(data, metadata.name, index))
    json.dump(sheets, sys.stdout)


if __name__ == "__main__":
    _print_sheets(most_cells=int(sys.argv[1]))
