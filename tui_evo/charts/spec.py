"""What a chart shows, as plain data that says nothing of how the chart is drawn.

A `Chart` has two axes and a list of *layers*, such as curves, points and bars. Later layers are in front of
earlier ones. A layer's `label` is its name in the legend, and a layer without a label has no entry there.

A layer's `role` names a colour of the theme, such as "series" or "theory". The role also chooses the pattern
of a line, so that a chart can be read without colour.

Callers pass these classes' fields by position, so a new field goes last.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

ERRORS_PER_BAR = 2
"""An error bar reaches this many standard errors either way, which makes it about a 95% interval."""
DOUBTFUL_SHAPE = "?"
"""The shape of points whose values are not to be trusted."""

LEFT = -1
"""The side of a `Note` that stands before its x."""
RIGHT = 1
"""The side of a `Note` that stands after its x."""


@dataclass(frozen=True)
class Axis:
    """The range that an axis must show. A terminal widens the range until the ticks fall on whole cells."""

    low: float
    high: float
    label: str = ""
    log: bool = False
    whole: bool = False
    """Whether only whole numbers are ticked."""
    backwards: bool = False
    """Whether `high` is on the left."""
    short_label: str = ""
    """Up to four letters that name an x axis, in a terminal that has no room for `label`."""
    unit: str = ""
    """What a terminal writes after each tick's number, such as "%"."""


@dataclass(frozen=True)
class Curve:
    """A line through points in order of x. It has a gap at each y that is NaN."""

    x: ArrayLike
    y: ArrayLike
    role: str
    label: str = ""
    shared_role: str = ""
    """The role of the cells that this curve shares with a curve behind it.

    A cell has only one colour, so a curve normally hides the curves behind it. With this role, both show.
    """
    is_dashed: bool = False
    """Whether the line is broken into short dashes, with or without colour, as that of a tipping size is."""


@dataclass(frozen=True)
class Band:
    """The region between two curves. A terminal draws only its edges, faintly."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    role: str
    label: str = ""


@dataclass(frozen=True)
class Points:
    """A mark at each (x, y), with or without an error bar."""

    x: ArrayLike
    y: ArrayLike
    role: str
    label: str = ""
    shape: str = "■"
    """One of ■ o + × v =, or `DOUBTFUL_SHAPE`."""
    errors: ArrayLike | None = None
    """How far each point's bar reaches, up and down."""
    avoids_other_marks: bool = False
    """Whether a point that would hide an earlier mark is drawn on both sides of that mark instead."""


@dataclass(frozen=True)
class EdgeMark:
    """A mark at height `y` on the right-hand edge, where it is in no curve's way."""

    y: float
    role: str
    label: str = ""


@dataclass(frozen=True)
class Bars:
    """The bars of a histogram. Bar i reaches from `edges[i]` to `edges[i + 1]`."""

    edges: ArrayLike
    heights: ArrayLike
    role: str
    label: str = ""


@dataclass(frozen=True)
class UprightLine:
    """An upright line at `x`, such as the mark of a change."""

    x: float
    role: str
    glyph: str = "┊"
    """The character that a terminal draws the line with."""
    label: str = ""
    start: float | None = None
    """The y from which the line rises, if it does not rise from the bottom."""


@dataclass(frozen=True)
class Note:
    """Text beside `x`, in cells that no other layer takes.

    A terminal tries each of `wordings` in each of `rows` and on each of `sides`, and uses the first that has
    room. If none has room, the note is left out. A figure uses the first wording, row and side.
    """

    x: float
    wordings: Sequence[str]
    role: str
    rows: Sequence[int] = (0, -1, 1, -2)
    """Row 0 is the top row of the plot, and row −1 is the bottom row."""
    sides: Sequence[int] = (RIGHT, LEFT)


@dataclass(frozen=True)
class CurveName:
    """A curve's name, written along the curve in cells that no other layer takes.

    The points (x, y) are on the curve, with the best place for the name first. A terminal uses the first
    point that has room. If none has room, the name is left out.
    """

    x: ArrayLike
    y: ArrayLike
    text: str
    role: str
    is_above: ArrayLike
    """For each point, whether the name belongs over the curve, or under it: away from any other curve."""


@dataclass(frozen=True)
class Cloud:
    """Many points. Each is a dot, unless they are so many that the cells are shaded by their density."""

    x: Floats
    y: Floats
    role: str
    label: str = ""


@dataclass(frozen=True)
class Shade:
    """A chance at each pair of barriers, with f1 as x and f2 as y. It shades only the empty cells."""

    chance: Callable[[Floats, Floats], Floats]
    """Takes an array of x and an array of y, and returns the chance at each of those places."""
    role: str
    label: str = ""


@dataclass(frozen=True)
class Stack:
    """Filled areas, one on top of another. `sizes` has a row for each x, and a column for each of `roles`."""

    x: ArrayLike
    sizes: Floats
    roles: Sequence[str]
    label: str = ""


class Branch(NamedTuple):
    """A horizontal line of a tree, from one x to another. Rows count from the top, and may be fractions."""

    row: float
    start: float
    end: float
    role: str


class Fork(NamedTuple):
    """A tree's upright line, which joins the branches in the rows `top` and `bottom`."""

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


Words = Note | CurveName
"""The layers that are text. They look for cells that the other layers have left empty."""
Layer = Stack | Branches | Curve | Band | Points | EdgeMark | Bars | UprightLine | Cloud | Shade | Words


class MapMark(NamedTuple):
    """A mark on a map, at a value of each of its two parameters. A mark beyond the map is left out."""

    x: float
    y: float
    label: str = ""
    is_prominent: bool = False
    """Whether the mark must catch the eye, as that of the present setting must."""


@dataclass(frozen=True)
class Tiles:
    """What a map shows in place of layers. `size_map.map_chart` makes it from a `SizeMap`."""

    x: Sequence[float]
    y: Sequence[float]
    sizes: Floats
    fates: NDArray[np.str_]
    is_hatched: NDArray[np.bool_]
    key: Mapping[str, Sequence[str]]
    """The wordings for each fate and for the hatching, from the longest to the shortest."""
    marks: Sequence[MapMark]
    cursor: tuple[float, float] | None


class Readout(NamedTuple):
    """What the app's cursor reads off a chart."""

    stops: Floats
    """The values of x at which the cursor can stand, from left to right."""
    describe: Callable[[int], str]
    """Takes an index into `stops`, and returns what to say while the cursor stands there."""


@dataclass(frozen=True)
class Chart:
    """One chart, which can be drawn in a terminal or as a panel of a figure."""

    title: str
    x: Axis
    y: Axis
    layers: list[Layer] = field(default_factory=list)
    readout: Readout | None = None
    cursor: float | None = None
    """The x at which the cursor stands, if it is in this chart."""
    caption: str = ""
    """The words under a figure: what the bars and bands are, and any parameters of this chart alone."""
    why_empty: str = ""
    """Why there is nothing to draw. It stands in place of the plot."""
    omissions: Sequence[str] = ()
    """Sentences that say what the chart leaves out. They go under a printed chart, and in a caption."""
    tiles: Tiles | None = None
    """The tiles, if the chart is a map."""
    least_margin: int = 0
    """The columns that a terminal gives to the y axis at least, to line the chart up with another."""
    under: Sequence["Chart"] = ()
    """Low charts with the same x axis, which a report puts directly under this one."""


def empty_chart(title: str, why: str) -> Chart:
    """A chart that shows the sentence `why` in place of a plot."""
    return Chart(title, Axis(low=0, high=1), Axis(low=0, high=1), why_empty=why)
