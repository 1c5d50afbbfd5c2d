"""What the terminal is showing, cell by cell, and the few bytes that change it into something else.

A *cell* is the place of one character on the screen. A *role* names a style of the theme, such as "muted".
The app redraws the whole screen many times a second, but few cells differ from one frame to the next. Sending
only those cells keeps the app quick over a slow connection.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import groupby
from operator import itemgetter

from rich.cells import cell_len

from tui_evo.terminal.lines import Line, cut_or_padded

Cell = tuple[str, str]
"""A letter and its role. A wide letter takes two cells, and the letter of the second cell is empty."""

_BLANK: Cell = (" ", "text")
_RESET_STYLE = "\x1b[0m"
_BYTES_TO_MOVE_RIGHT = len("\x1b[1C")
"""A gap of fewer cells than this is cheaper to write again than to move the cursor over."""


class Cells:
    """A copy of the screen, which remembers the cells that have changed since they were last sent."""

    def __init__(self, width: int, height: int) -> None:
        self.size = (width, height)
        self._rows = [[_BLANK] * width for _ in range(height)]
        self._last_lines: list[dict[tuple[int, int], Line]] = [{} for _ in range(height)]
        """For each row, the line last put in each span of columns. Putting that line again costs nothing."""
        self._unsent: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
        """For each role, the row and column of each cell that has yet to be sent."""

    def put(self, x: int, y: int, width: int, line: Line) -> int:
        """Fill `width` cells of row `y` with `line`, from column `x`. Return how many cells changed."""
        screen_width, screen_height = self.size
        stop = min(x + width, screen_width)
        is_off_screen = y >= screen_height or x >= stop
        if is_off_screen or self._last_lines[y].get((x, stop)) == line:
            return 0
        self._remember_line(y, x, stop, line)
        row = self._rows[y]
        changed = 0
        new_cells = _cells_of(cut_or_padded(line, stop - x))
        for column, cell in zip(range(x, stop), new_cells, strict=False):
            if cell != row[column]:
                row[column] = cell
                changed += 1
                _, role = cell
                self._unsent[role].append((y, column))
        return changed

    def _remember_line(self, y: int, start: int, stop: int, line: Line) -> None:
        """Record `line` as the last in its span of row `y`, and forget the lines that it overlaps."""
        self._last_lines[y] = {
            (old_start, old_stop): old_line
            for (old_start, old_stop), old_line in self._last_lines[y].items()
            if old_stop <= start or old_start >= stop
        }
        self._last_lines[y][start, stop] = line

    def line(self, y: int) -> Line:
        """Row `y` as styled text. Blanks join the text before them where they can, which saves bytes."""
        if y >= len(self._rows):
            return []
        line: Line = []
        for role, cells in groupby(self._rows[y], key=itemgetter(1)):
            text = "".join(letter for letter, _ in cells)
            if line:
                last_text, last_role = line[-1]
                is_blank = role == "text" and text.isspace()
                if role == last_role or (is_blank and _has_plain_background(last_role)):
                    line[-1] = (last_text + text, last_role)
                    continue
            line.append((text, role))
        return line

    def take_changes(self, codes_of: Callable[[str], tuple[str, str]]) -> str:
        """Return the output that shows all that was put since the last call.

        The cells of a role are sent together, so that the role's colour is sent once. `codes_of` gives two
        strings of ANSI style codes for a role: those of its foreground colour, and all the others.
        """
        pieces = []
        other_codes_in_force = None
        cursor = (-1, -1)  # The row and column of the terminal's cursor, which are unknown at first.
        # In this order, the roles that share a background are neighbours, and a bold role follows the plain.
        for role in sorted(self._unsent, key=lambda role: codes_of(role)[1]):
            foreground_codes, other_codes = codes_of(role)
            if other_codes == other_codes_in_force:
                pieces.append(_style_sequence(foreground_codes))
            elif other_codes_in_force is not None and other_codes.startswith(f"{other_codes_in_force};"):
                added_codes = other_codes.removeprefix(other_codes_in_force)
                pieces.append(_style_sequence(f"{added_codes};{foreground_codes}"))
            else:
                pieces.append(_style_sequence(f"0;{other_codes};{foreground_codes}"))  # Code 0 is a reset.
            other_codes_in_force = other_codes
            for y, x in self._unsent[role]:
                letter, present_role = self._rows[y][x]
                if letter and present_role == role:  # A later `put` may have given the cell another role.
                    pieces += [self._cursor_movement(cursor, y, x, role), letter]
                    cursor = (y, x + cell_len(letter))
        self._unsent.clear()
        return "".join(pieces) + _RESET_STYLE if pieces else ""

    def _cursor_movement(self, cursor: tuple[int, int], y: int, x: int, role: str) -> str:
        """The shortest output that takes the cursor to column `x` of row `y`, while `role` is in force."""
        cursor_y, cursor_x = cursor
        if y != cursor_y or x < cursor_x:
            return f"\x1b[{y + 1};{x + 1}H"  # Go to a row and column, which the terminal counts from 1.
        gap = self._rows[y][cursor_x:x]
        if len(gap) < _BYTES_TO_MOVE_RIGHT and all(_takes_one_byte(cell, role) for cell in gap):
            return "".join(letter for letter, _ in gap)
        return f"\x1b[{len(gap)}C"  # Move right.


def _cells_of(line: Line) -> list[Cell]:
    """Split `line` into cells. Most spaces become `_BLANK`, so a recoloured space is not sent again."""
    cells: list[Cell] = []
    for text, role in line:
        spaces_show = role == "selected"
        if text.isspace() and not spaces_show:
            cells += [_BLANK] * len(text)
        elif cell_len(text) == len(text):
            cells += [(letter, role) if letter != " " or spaces_show else _BLANK for letter in text]
        else:
            for letter in text:
                width = cell_len(letter)
                if width:
                    cells += [(letter, role), ("", role)][:width]
                elif cells:  # A letter of no width, such as an accent, joins the letter before it.
                    last_letter, _ = cells[-1]
                    cells[-1] = (last_letter + letter, role)
    return cells


def _has_plain_background(role: str) -> bool:
    """Whether a space in this role looks like any other blank. A role such as "mean on bars" does not."""
    return role != "selected" and " on " not in role


def _takes_one_byte(cell: Cell, role_in_force: str) -> bool:
    """Whether `cell` can be written again with a single byte, without a change of style."""
    if cell == _BLANK and _has_plain_background(role_in_force):
        return True
    letter, role = cell
    return role == role_in_force and len(letter) == 1 and letter.isascii()


def _style_sequence(codes: str) -> str:
    """The escape sequence that sets these style codes. Empty codes are dropped, since they mean a reset."""
    if not codes:
        return ""
    return f"\x1b[{';'.join(filter(None, codes.split(';')))}m"
