"""Lines of styled text as plain data, and the boxes on the screen that hold them.

A *role* names a style of the theme, such as "muted" or "warning". A line is a list of pieces of text, each
with its role. No markup is ever parsed, so a user's text can only be text. Widths are counted in the
terminal's cells, of which a wide letter takes two.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size

StyledText = tuple[str, str]
"""A piece of text, and its role."""
Line = list[StyledText]


def width_of(line: Iterable[StyledText]) -> int:
    """The number of cells that `line` takes."""
    return sum(cell_len(text) for text, _ in line)


def cut_or_padded(line: Line, width: int) -> Line:
    """Make `line` exactly `width` cells wide, by cutting its end off or by adding spaces."""
    fitted: Line = []
    room = width
    for text, role in line:
        if cell_len(text) >= room:
            return [*fitted, (set_cell_size(text, room), role)]
        fitted.append((text, role))
        room -= cell_len(text)
    return [*fitted, (" " * room, "text")]


def side_by_side(items: Iterable[Line], width: int, gap: int = 3) -> Line:
    """Put `items` side by side, `gap` cells apart. Leave out any item that would not fit in `width`."""
    line: Line = []
    for item in items:
        if not item:
            continue
        longer_line = [*line, (" " * gap, "text"), *item] if line else item
        if width_of(longer_line) <= width:
            line = longer_line
    return line


def at_both_ends(left: Line, right: Line, width: int) -> Line:
    """Put `left` and `right` at the two ends of `width` cells. If both do not fit, return `left` alone."""
    room = width - width_of(left) - width_of(right)
    return [*left, (" " * room, "text"), *right] if room > 0 else left


def shortened(text: str, width: int) -> str:
    """Cut `text` to fit `width`. An ellipsis marks the cut, so that a cut formula does not look whole."""
    if cell_len(text) <= width:
        return text
    return set_cell_size(text, max(width - 1, 0)) + "…"


def first_that_fits(options: Sequence[str], width: int) -> str:
    """The first wording in `options` that fits in `width`, or the last wording if none fits."""
    return next((option for option in options if cell_len(option) <= width), options[-1])


class Box(NamedTuple):
    """A rectangle of the screen. Its top left cell is in column `x` and row `y`, which count from 0."""

    x: int
    y: int
    width: int
    height: int

    def holds(self, x: int, y: int) -> bool:
        """Whether the cell in column `x` and row `y` of the screen is inside the box."""
        return 0 <= x - self.x < self.width and 0 <= y - self.y < self.height

    def top_and_rest(self, rows: float) -> tuple["Box", "Box"]:
        """Split the box into its first `rows` rows and the rest. Either part may be empty."""
        top_height = min(max(round(rows), 0), self.height)
        top = self._replace(height=top_height)
        rest = self._replace(y=self.y + top_height, height=self.height - top_height)
        return top, rest

    def left_and_rest(self, columns: float) -> tuple["Box", "Box"]:
        """Split the box into its first `columns` columns and the rest. Either part may be empty."""
        left_width = min(max(round(columns), 0), self.width)
        left = self._replace(width=left_width)
        rest = self._replace(x=self.x + left_width, width=self.width - left_width)
        return left, rest
