"""What a chart shows, apart from how it is drawn. Later layers are in front of earlier ones.

A role names a colour of the theme. It also chooses the pen, so that charts can be read without colour.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Axis:
    """The least that must be on show. It is widened to where the ticks come out even."""

    low: float
    high: float
    label: str = ""
    log: bool = False
    whole: bool = False
    """Whether only whole numbers are ticked."""
    backwards: bool = False
    """Whether `high` is on the left."""


@dataclass(frozen=True)
class Curve:
    """A line through points in order of x. It has a gap at each y that is NaN."""

    x: ArrayLike
    y: ArrayLike
    role: str
    label: str = ""
    shared: str = ""
    """A cell has one colour, so a curve hides those behind it. With this role for such cells, both show."""


@dataclass(frozen=True)
class Band:
    """The region between two curves. In a terminal, its edges are drawn faintly."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    role: str
    label: str = ""


@dataclass(frozen=True)
class Points:
    x: ArrayLike
    y: ArrayLike
    role: str
    label: str = ""
    shape: str = "■"
    """One of ■ o + × v =, or ? for a value that is not to be trusted."""
    errors: ArrayLike | None = None
    """How far each point's bar reaches, up and down."""
    flanks: bool = False
    """Whether a point whose cell another has taken stands on both sides of that one, and does not hide it."""


@dataclass(frozen=True)
class Level:
    """A mark at height `y` on the right-hand edge, where it is in no curve's way."""

    y: float
    role: str
    label: str = ""


@dataclass(frozen=True)
class Bars:
    edges: ArrayLike
    heights: ArrayLike
    role: str
    label: str = ""


@dataclass(frozen=True)
class Rule:
    """An upright line at `x`, from `start` up if that is given."""

    x: float
    role: str
    glyph: str = "┊"
    label: str = ""
    start: float | None = None


@dataclass(frozen=True)
class Note:
    """Text beside `x`: the first wording that finds empty cells, in the first of `rows` and `sides`."""

    x: float
    wordings: Sequence[str]
    role: str
    rows: Sequence[int] = (0, -1, 1, -2)
    """From the top, or from the bottom if negative."""
    sides: Sequence[int] = (1, -1)


@dataclass(frozen=True)
class Cloud:
    """Many points: a dot for each, or shades where they are too many."""

    x: Floats
    y: Floats
    role: str
    label: str = ""


@dataclass(frozen=True)
class Shade:
    """A chance at each x ≤ y, shown in the cells that nothing else takes."""

    chance: Callable[[Floats, Floats], Floats]
    role: str
    label: str = ""


@dataclass(frozen=True)
class Stack:
    """Bands, one on top of another. `sizes` has a row for each x, and a column for each of `roles`."""

    x: ArrayLike
    sizes: Floats
    roles: Sequence[str]
    label: str = ""


class Branch(NamedTuple):
    """A level line from one x to another. Rows count from the top, and one may lie between two."""

    row: float
    start: float
    end: float
    role: str


class Fork(NamedTuple):
    """An upright line that joins two rows."""

    x: float
    top: float
    bottom: float
    role: str


@dataclass(frozen=True)
class Branches:
    """Trees, with a label for each row on the right, in place of a y axis."""

    lines: Sequence[Branch]
    forks: Sequence[Fork]
    labels: Sequence[str]


Layer = Stack | Branches | Curve | Band | Points | Level | Bars | Rule | Note | Cloud | Shade


class Readout(NamedTuple):
    """Where a cursor can stand, in order of x, and what it says at each of those places."""

    stops: Floats
    words: Callable[[int], str]


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    layers: list[Layer] = field(default_factory=list)
    readout: Readout | None = None
    cursor: float | None = None
    caption: str = ""
    """For a figure: what its bars and bands are, and any parameters of its own."""
    excuse: str = ""
    """Why there is nothing to draw. It stands in place of the plot."""
    omissions: Sequence[str] = ()
    """Sentences that say what the chart leaves out. They go under a printed chart, and in a caption."""


def empty_chart(title: str, why: str) -> Chart:
    return Chart(title, Axis(0, 1), Axis(0, 1), excuse=why)
