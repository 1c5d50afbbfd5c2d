"""A user's table once it is read: its cells as text, and how to take a number from a cell."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from evo_core.errors import InputError
from evo_core.model.parameters import CONSTANTS
from evo_core.model.values import with_point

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
