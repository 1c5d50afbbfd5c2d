"""What the model is, in a few sentences. They fill the place of the charts until a run can take its steps."""

import textwrap

from tui_evo.settings.actions import key_name
from tui_evo.terminal.lines import Line

_WHAT_THE_MODEL_IS = (
    "This is a model of evolution, in which each species is just two barriers against change.",
    "In each step the species with the lowest barrier evolves, may split in two, and disturbs others, "
    "which may die.",
    "With noise from outside, the number of species, N, finds a natural size.",
)
_LONGEST_LINE = 66
"""Longer lines are hard to read."""


def introduction(keys: dict[str, str], width: int, height: int) -> list[Line]:
    """The lines for a box of this size, with the text in the middle of the box."""
    text_width = max(min(width - 2, _LONGEST_LINE), 1)
    rows = textwrap.wrap(" ".join(_WHAT_THE_MODEL_IS), text_width)
    lines: list[Line] = [[(row, "text")] for row in rows]
    if "how_it_works" in keys:
        key = key_name(keys["how_it_works"])
        lines += [[], [("Press ", "text"), (key, "key"), (" to watch it work, one rule at a time.", "text")]]
    left_margin = " " * ((width - text_width) // 2)
    top_margin: list[Line] = [[] for _ in range((height - len(lines)) // 2)]
    return [*top_margin, *([(left_margin, "text"), *line] for line in lines)]
