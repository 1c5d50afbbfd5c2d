"""The colours that stand for N on a map, from the smallest N to the largest.

A map's scale has a few *bands*, each between two round numbers. A terminal with many colours divides each
band into *levels*. The palette is viridis, by van der Walt and Smith, which is in the public domain. It gets
lighter at every level, so its order survives colour blindness and a print in grey. No theme changes it.
"""

from functools import cache

from rich.style import Style

BANDS = 6
LEVELS_PER_BAND = 3
LEVELS = BANDS * LEVELS_PER_BAND

VIRIDIS = (
    *("#481769", "#482979", "#443a83", "#3e4a89", "#375a8c", "#30698e"),
    *("#2a768e", "#25838e", "#21918c", "#1f9e89", "#25ab82", "#37b878"),
    *("#50c46a", "#6ece58", "#90d743", "#b5de2b", "#dae319", "#fde725"),
)
"""The colour of each level."""
_TERMINAL_COLOURS = ("blue", "magenta", "cyan", "green", "bright_yellow", "bright_white")
"""The colour of each band, in a terminal that has only 16. These six differ even where there are only 8."""
POINTER_ROLE = "pointer on size"
"""The role of the cursor and of a prominent mark. It is white on red, as no level is red."""


def fill_role(level: int) -> str:
    """The role of a full block in the colour of `level`."""
    return f"fill on size {level}"


def mark_role(level: int) -> str:
    """The role of a letter that stands out against the colour of `level`."""
    return f"mark on size {level}"


@cache
def size_styles(*, few_colours: bool) -> dict[str, Style]:
    """Rich's style for each of these roles. With `few_colours`, they use only the terminal's own colours."""
    pointer = "bright_white on red" if few_colours else "#ffffff on #d7005f"
    styles = {POINTER_ROLE: Style.parse(f"bold {pointer}")}
    for level in range(LEVELS):
        band = level // LEVELS_PER_BAND
        if few_colours:
            colour = _TERMINAL_COLOURS[band]
            ink = "bright_white" if colour in ("blue", "magenta") else "black"
        else:
            colour = VIRIDIS[level]
            ink = "#ffffff" if band < BANDS / 2 else "#000000"
        styles[fill_role(level)] = Style(color=colour, bgcolor=colour)
        styles[mark_role(level)] = Style(color=ink, bgcolor=colour)
    return styles
