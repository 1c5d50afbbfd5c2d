"""Styled text as plain data: runs of (text, role), where a role names a colour of the theme.

No markup is ever parsed, so a user's text can only be text.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size

StyledText = tuple[str, str]
Line = list[StyledText]


def width_of(line: Iterable[StyledText]) -> int:
    return sum(cell_len(text) for text, _ in line)


def cut_or_padded(line: Line, width: int) -> Line:
    """`line`, cut or padded to `width`."""
    result: Line = []
    for text, role in line:
        if cell_len(text) >= width:
            return [*result, (set_cell_size(text, width), role)]
        result.append((text, role))
        width -= cell_len(text)
    return [*result, (" " * width, "text")]


def joined(items: Iterable[Line], width: int, gap: int = 3) -> Line:
    """As many of `items` as fit in `width`, side by side. Those that do not fit are left out whole."""
    line: Line = []
    for item in filter(None, items):
        longer = [*line, (" " * gap, "text"), *item] if line else item
        if width_of(longer) <= width:
            line = longer
    return line


def apart(left: Line, right: Line, width: int) -> Line:
    """`left` and `right` at the two ends of `width`, or `left` alone if both do not fit."""
    room = width - width_of(left) - width_of(right)
    return [*left, (" " * room, "text"), *right] if room > 0 else left


def shortened(text: str, width: int) -> str:
    """A cut is marked, for the start of a formula could pass for all of it."""
    return text if cell_len(text) <= width else set_cell_size(text, max(width - 1, 0)) + "…"


def first_that_fits(options: Sequence[str], width: int) -> str:
    return next((option for option in options if cell_len(option) <= width), options[-1])


class Box(NamedTuple):
    """A part of the screen."""

    x: int
    y: int
    width: int
    height: int

    def holds(self, x: int, y: int) -> bool:
        return 0 <= x - self.x < self.width and 0 <= y - self.y < self.height

    def top_and_rest(self, rows: float) -> tuple["Box", "Box"]:
        top = min(max(round(rows), 0), self.height)
        return self._replace(height=top), self._replace(y=self.y + top, height=self.height - top)

    def left_and_rest(self, columns: float) -> tuple["Box", "Box"]:
        left = min(max(round(columns), 0), self.width)
        return self._replace(width=left), self._replace(x=self.x + left, width=self.width - left)
