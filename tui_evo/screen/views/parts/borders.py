"""What keeps the panels of a page apart. A *panel* is the box of one chart, or of the notebook's table.

On a roomy page, each panel has a border all round, whose top edge is the panel's heading. A small page cannot
spare the rows. There the heading's own rule parts a panel from the one above, and an upright line parts it
from the one on its right.
"""

from typing import NamedTuple

from tui_evo.charts.text import RULE_ROLE
from tui_evo.terminal.lines import Box, Line

_ROOMY_WIDTH = 78
_ROOMY_HEIGHT = 26
_SIDE_WIDTH = 2
"""The columns of an upright line, and of the gap between that line and what the panel shows."""


class Panel(NamedTuple):
    """A box of the page, divided between what it shows and its border."""

    inside: Box
    """The room for the heading, and for all that is under the heading."""
    border: list[tuple[Box, list[Line]]]
    """The pieces of the border, each with the box that it fills."""


def is_roomy(page: Box) -> bool:
    """Whether a page has room for borders, and for several of a view's charts at once."""
    return page.width >= _ROOMY_WIDTH and page.height >= _ROOMY_HEIGHT


def panel_in(box: Box, page: Box) -> Panel:
    """The panel that fills `box`, which is a part of `page`."""
    if is_roomy(page):
        return _with_a_full_border(box)
    has_neighbour = box.x + box.width < page.x + page.width
    if has_neighbour:
        inside, right = box.left_and_rest(box.width - _SIDE_WIDTH)
        return Panel(inside, [(right, _quiet([" │"] * right.height))])
    inside, last_column = box.left_and_rest(box.width - 1)
    return Panel(inside, [(last_column, [])])


def _with_a_full_border(box: Box) -> Panel:
    upper, bottom = box.top_and_rest(box.height - 1)
    left, rest = upper.left_and_rest(_SIDE_WIDTH)
    inside, right = rest.left_and_rest(rest.width - _SIDE_WIDTH)
    rows_under_heading = inside.height - 1
    border = [
        (left, _quiet(["╭─", *["│ "] * rows_under_heading])),
        (right, _quiet(["─╮", *[" │"] * rows_under_heading])),
        (bottom, _quiet(["╰" + "─" * (box.width - 2) + "╯"])),
    ]
    return Panel(inside, border)


def _quiet(rows: list[str]) -> list[Line]:
    return [[(row, RULE_ROLE)] for row in rows]
