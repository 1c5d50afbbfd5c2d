"""What a chart shows, apart from how it is drawn. Later layers are in front of earlier ones.

Every kind of mark has a glyph of its own as well as a colour, so that charts can be read without colour.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
FINE = "⠶"
"""The glyph that asks for a thin line of braille dots."""


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    label: str = ""
    log: bool = False
    whole: bool = False
    """Whether only whole numbers are ticked."""


@dataclass(frozen=True)
class Curve:
    """A line through points in order of x, or the points alone. Points that are not finite are left out."""

    x: ArrayLike
    y: ArrayLike
    role: str
    label: str = ""
    glyph: str = FINE
    joined: bool = True
    spacing: int = 1
    """In a terminal, a line of glyphs takes one column in this many, so that what is behind it shows."""


@dataclass(frozen=True)
class Bars:
    edges: ArrayLike
    heights: ArrayLike
    role: str
    label: str = ""
    glyph: str = "█"


@dataclass(frozen=True)
class Rule:
    """A line across the chart at `x` or at `y`, from `start` on if that is given."""

    role: str
    glyph: str
    x: float | None = None
    y: float | None = None
    start: float | None = None
    label: str = ""


@dataclass(frozen=True)
class Note:
    """Text that starts at x, or ends there, on the given row from the top (from the bottom if negative)."""

    x: float
    row: int
    text: str
    role: str
    ends: bool = False


@dataclass(frozen=True)
class Cloud:
    """The density of points over the plane."""

    x: Floats
    y: Floats
    role: str
    label: str = ""
    glyph: str = "░▒▓█"


Layer = Curve | Bars | Rule | Note | Cloud


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    layers: list[Layer] = field(default_factory=list)
