"""A user's table once it has been read: its cells as text, and how to take a number from a cell.

The difficulty is the *mark*, a point or a comma. In 0,04 the mark can only be for decimals. But 2,500 could
be 2.5 or 2500. Such a number is accepted only if the rest of the table settles what its mark means.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property

from evo_core.errors import InputError
from evo_core.model.parameters import CONSTANTS
from evo_core.model.values import with_decimal_point

NO_SEPARATOR = ""
"""The separator of a table from a workbook, whose cells are already apart."""

_GROUPED_COUNT = re.compile(r"(?P<digits>[1-9]\d{0,2}(([, '’]\d{3})+|(\.\d{3}){2,}))([.,]00?)?")
"""A count with its thousands marked, such as 1 000 or 1.000.000,00. A lone point could be for decimals."""
_TWO_READINGS = re.compile(r"[-+−]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
"""A number such as 2,500 or 2.500, whose mark may be for decimals or for thousands."""
_DECIMAL = re.compile(r"[-+−]?\d*(?P<mark>[.,])\d+([eE][-+]?\d+)? ?%?")
"""A number with one mark, such as 0,04 or 1.5e-3 or 2.5 %."""


@dataclass
class Table:
    """The cells of a user's table, in the columns that the caller knows."""

    separator: str
    """The character between the cells of a line, or NO_SEPARATOR."""
    rows: dict[int, dict[str, str]] = field(default_factory=dict)
    """The cells of each row by their columns' names. A row's key is the number of its line in the file."""
    remarks: list[str] = field(default_factory=list)
    """What the user should know about how the table was read."""

    def number(self, name: str, cell: str, *, is_count: bool = False) -> str:
        """Rewrite the number in `cell` with a decimal point, or refuse it if it could be read in two ways.

        `name` is the quantity that the number gives. A count may have its thousands marked. A cell that holds
        no number is passed on, for the caller's own check to refuse.
        """
        doubtful = _TWO_READINGS.fullmatch(cell)
        if doubtful:
            mark = doubtful["mark"]
            is_clear = self._is_clear_count(mark) if is_count else self._is_clear_decimal(name, cell, mark)
            if not is_clear:
                raise _two_readings_error(name, cell, mark)
        if is_count and (grouped := _GROUPED_COUNT.fullmatch(cell)):
            return re.sub(r"\D", "", grouped["digits"])
        if cell.endswith("%"):
            percent = cell.removesuffix("%")
            return f"{with_decimal_point(percent) or percent}%"
        return with_decimal_point(cell) or cell

    def _is_clear_count(self, mark: str) -> bool:
        """Whether the table settles what the mark means in a count such as 2,500 or 2.500.

        A comma is for thousands, unless the table may have decimal commas. A point is for decimals, if the
        table has other decimal points.
        """
        if self._is_european or "," in self._decimal_marks:
            return False
        return mark == "," or self._decimal_marks == {"."}

    def _is_clear_decimal(self, name: str, cell: str, mark: str) -> bool:
        """Whether the table settles that the mark is for decimals, in a number such as 2,500 or 2.500."""
        looks_like_a_thousand = cell == "1,000" or (cell == "1.000" and self._is_european)
        if looks_like_a_thousand:
            return False
        if self._decimal_marks:
            return self._decimal_marks == {mark}
        usual_mark = "," if self._is_european else "."
        can_be_over_a_thousand = name in CONSTANTS
        return mark == usual_mark or not can_be_over_a_thousand

    @property
    def _is_european(self) -> bool:
        """Whether semicolons separate the cells, as in countries where the comma is for decimals."""
        return self.separator == ";"

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks of the table's numbers that have only one reading, such as 0.04 or 0,04."""
        cells = {cell for row in self.rows.values() for cell in row.values()}
        decimals = (_DECIMAL.fullmatch(cell) for cell in cells if not _TWO_READINGS.fullmatch(cell))
        return {decimal["mark"] for decimal in decimals if decimal}


def _two_readings_error(name: str, cell: str, mark: str) -> InputError:
    """The refusal of a number such as 2,500, which shows how to write each reading beyond doubt."""
    as_decimal = cell.replace(",", ".").rstrip("0").rstrip(".")
    if _TWO_READINGS.fullmatch(as_decimal):
        as_decimal += "0"  # A fourth decimal place leaves no doubt.
    as_thousands = cell.replace(mark, "")
    doubt = "be one or a thousand" if as_thousands == "1000" else "be read in two ways"
    return InputError(f"{name} is {cell!r}, which could {doubt}; write {as_decimal} or {as_thousands}")
