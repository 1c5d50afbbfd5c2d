"""What the map covers: two parameters, and a range of each. This is the map's *plane*.

The values along an axis are taken from a *ruler*, which is an endless row of round numbers. Each number has
an *index* on the ruler. So the cursor always stands at values that are easy to type again, and a map that is
widened or narrowed has many of the same values, which need not be solved again.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Self

from evo_core import Parameters
from evo_core.model import (
    CONSTANTS,
    DECLARATIONS,
    NUMERIC_NAMES,
    Real,
    Whole,
    implications,
    rules_use_barriers,
)

if TYPE_CHECKING:
    from evo_core.live import Observation

ACROSS = 0
UP = 1
"""`ACROSS` and `UP` are the places of the two axes in each pair, such as `Plane.ranges` or a `Point`."""

_ROUND_NUMBERS = (
    *(1, 1.05, 1.1, 1.2, 1.25, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 2, 2.1, 2.2, 2.4, 2.5, 2.6, 2.8, 3),
    *(3.2, 3.4, 3.6, 3.8, 4, 4.2, 4.5, 4.8, 5, 5.3, 5.6, 6, 6.3, 6.7, 7.1, 7.5, 8, 8.5, 9, 9.5),
)
"""One power of ten of the log ruler. These are the preferred numbers R'40, which lie about 6% apart."""

# A range's *reach* is the number of indices to either side of its centre. Each zoom doubles or
# halves the reach, but never takes it under `_LEAST_REACH`.
_FIRST_REACH = 40
"""On the log ruler, this is a factor of ten."""
_LEAST_REACH = 5
_ZOOMS = range(-3, 3)
"""How many times a range can be doubled from its first width. A negative number counts halvings."""
_FEWEST_VALUES = 3
"""An axis always has room for its centre, and for a value on each side."""

_INDICES_PER_STRIDE = 4
"""If a parameter declares a `stride`, or fixed increment, its ruler has this many numbers per stride."""
_UNIT_OF_A_CONSTANT_AT_ZERO = 0.00025
"""This gives a range of 0 to 0.02, which suits a chance of death, the usual use of a constant."""
_SMALLEST_CONSTANT = 1e-30
"""A log ruler needs a lower limit. A constant that is nearer to 0 than this is treated as 0."""
_RULER_DIGITS = 12
"""Rounding to this many digits removes floating-point error from the ruler's numbers."""

_FIRST_CHOICES = ("dg", "ds", *CONSTANTS, "K", "threshold", "floor", "threshold_jitter")
"""The order in which parameters are given an axis, when the user has turned too few that have an effect."""


class Point(NamedTuple):
    """A value for each of the two axes."""

    x: float
    y: float


@dataclass(frozen=True, kw_only=True)
class Range:
    """The values of one parameter that the map covers."""

    name: str
    unit: float | None
    """The distance between two numbers of the ruler. It is None for the log ruler."""
    least: float
    most: float
    """No value lies under `least`, or over `most`."""
    centre: int = 0
    """The index of the number about which the range was laid out."""
    first_reach: int = _FIRST_REACH
    zoom: int = 0
    """One of `_ZOOMS`."""

    def values(self, room: int) -> tuple[float, ...]:
        """Round values from one end of the range to the other: as many as possible, up to `room`."""
        first, last = self._ends()
        reach = self._reach()
        divisors = [number for number in range(1, reach + 1) if reach % number == 0]
        for stride in (*divisors, 2 * reach):
            in_step_with_centre = range(first + (self.centre - first) % stride, last, stride)
            numbers = [self._number(index) for index in sorted({first, *in_step_with_centre, last})]
            allowed = tuple(number for number in numbers if self.least <= number <= self.most)
            if len(allowed) <= max(room, _FEWEST_VALUES):
                break
        return allowed

    def holds(self, value: float) -> bool:
        """Whether `value` lies within the range."""
        first, last = self._ends()
        return self._number(first) <= value <= self._number(last)

    def index_of_nearest(self, values: Sequence[float], value: float) -> int:
        """The index in `values` of the one that lies nearest to `value` on this axis."""
        place = self._place(value)
        return min(range(len(values)), key=lambda index: abs(self._place(values[index]) - place))

    def centred_on(self, value: float) -> Self:
        """A range of the same width, about the ruler's number that is nearest to `value`."""
        return replace(self, centre=round(self._place(min(max(value, self.least), self.most))))

    def _reach(self) -> int:
        return max(round(self.first_reach * 2.0**self.zoom), _LEAST_REACH)

    def _ends(self) -> tuple[int, int]:
        """The first and the last index. A range that meets a limit goes further the other way instead."""
        lowest = round(self._place(self.least))
        highest = round(self._place(self.most))
        reach = self._reach()
        first = max(min(self.centre - reach, highest - 2 * reach), lowest)
        return first, min(first + 2 * reach, highest)

    def _number(self, index: int) -> float:
        """The ruler's number at `index`."""
        if self.unit is None:
            power, place = divmod(index, len(_ROUND_NUMBERS))
            return float(f"{_ROUND_NUMBERS[place]}e{power}")
        if isinstance(self.unit, int):
            return index * self.unit
        return float(f"{index * self.unit:.{_RULER_DIGITS}g}")

    def _place(self, value: float) -> float:
        """Where `value` lies on the ruler, as an index that need not be whole."""
        if self.unit is None:
            return len(_ROUND_NUMBERS) * math.log10(max(value, self.least))
        return value / self.unit


def range_about(name: str, value: float) -> Range:
    """The range that the parameter `name` gets at first, if its present value is `value`."""
    declared = DECLARATIONS[name]
    limits = declared.kind
    assert isinstance(limits, Real | Whole)
    span = Range(name=name, unit=None, least=limits.low, most=limits.high)
    if name == "K":
        # At K = 1 no species is disturbed, which is another model. The reach is at least half of K.
        doublings = max(math.ceil(math.log2(value / (2 * _LEAST_REACH))), 0)
        span = replace(span, unit=1, least=min(value, 2), first_reach=_LEAST_REACH * 2**doublings)
    elif declared.stride:
        span = replace(span, unit=declared.stride / _INDICES_PER_STRIDE)
    elif name not in CONSTANTS:
        if value == 0:  # A log axis cannot show 0. This range ends at twice the default.
            span = replace(span, unit=declared.default / _FIRST_REACH, least=0.0)
    elif value >= _SMALLEST_CONSTANT:
        span = replace(span, least=_SMALLEST_CONSTANT)
    elif value > -_SMALLEST_CONSTANT:
        span = replace(span, unit=_UNIT_OF_A_CONSTANT_AT_ZERO, least=0.0)
    else:
        span = replace(span, unit=_round_unit(-value / _FIRST_REACH))
    return span.centred_on(value)


def _round_unit(least: float) -> float:
    """The lowest of 1, 2 and 5 times a power of ten that is at least `least`."""
    power = math.floor(math.log10(least))
    return next(unit for digit in (1, 2, 5, 10) if (unit := float(f"{digit}e{power}")) >= least)


def names_to_map(p: Parameters) -> list[str]:
    """The parameters that can have an axis: numbers that affect the theory under the rules of `p`."""
    unused = implications(replace(p, web="random")).unused
    names = [name for name in NUMERIC_NAMES if name not in unused]
    if not rules_use_barriers(p) and len(names) > len((ACROSS, UP)):
        names.remove("dg")  # The noise has no effect, so it keeps an axis only for want of another parameter.
    return names


@dataclass(frozen=True, kw_only=True)
class Plane:
    """The map's two axes, with what is needed to keep them in step with the run."""

    ranges: tuple[Range, Range]
    older_axis: int
    """The axis that gives way when a third parameter is turned: `ACROSS` or `UP`."""
    setting: Parameters
    changes: tuple[object, ...] = ()
    """`setting` and `changes` are the run's, as they were when the plane last followed the run."""

    @property
    def names(self) -> tuple[str, str]:
        """The parameter that varies across the map, and the parameter that varies up it."""
        return self.ranges[ACROSS].name, self.ranges[UP].name

    def point_of(self, p: Parameters) -> Point:
        """The values that the setting `p` gives the two parameters."""
        return Point(*(getattr(p, name) for name in self.names))

    def values_at(self, point: Point) -> dict[str, float]:
        """The values of `point`, by the names of their parameters."""
        return dict(zip(self.names, point, strict=True))

    def holds(self, point: Point) -> bool:
        """Whether `point` lies within both ranges."""
        return all(span.holds(value) for span, value in zip(self.ranges, point, strict=True))

    def following(self, run: "Observation") -> Self:
        """The plane after whatever has happened to the run.

        A parameter that has been turned gets an axis. A range moves only if the run has just left it.
        """
        changes = tuple(run.changes)
        if run.parameters == self.setting and changes == self.changes:
            return self
        new_changes = changes[_shared_length(changes, self.changes) :]
        plane = replace(self, setting=run.parameters, changes=changes)
        plane = plane.after_turning(change.parameter for change in new_changes)
        for axis, span in enumerate(plane.ranges):
            value = getattr(run.parameters, span.name)
            if value != getattr(self.setting, span.name) and not span.holds(value):
                plane = plane.with_parameter(axis, span.name)
        return plane

    def with_next_parameter(self, axis: int) -> Self:
        """Give an axis the next parameter that can be mapped, other than the parameter of the other axis."""
        names = [name for name in names_to_map(self.setting) if name != self.names[1 - axis]]
        present = self.names[axis]
        name = names[(names.index(present) + 1) % len(names)]
        if name == present:
            return self
        return replace(self.with_parameter(axis, name), older_axis=1 - axis)

    def zoomed(self, direction: int, about: Point) -> Self:
        """Narrow (−1) or widen (1) both ranges about a point. Past either end of `_ZOOMS`, do nothing."""
        zoom = self.ranges[ACROSS].zoom + direction
        if zoom not in _ZOOMS:
            return self
        across, up = (replace(span, zoom=zoom) for span in self.ranges)
        return replace(self, ranges=(across.centred_on(about.x), up.centred_on(about.y)))

    def after_turning(self, turned: Iterable[str]) -> Self:
        """Give the axes to the last two of `turned`, and replace any parameter that has lost its effect."""
        mappable = names_to_map(self.setting)
        latest_first = list(dict.fromkeys(reversed(list(turned))))
        wanted = [*latest_first, self.names[1 - self.older_axis], self.names[self.older_axis]]
        choices = [name for name in dict.fromkeys([*wanted, *_FIRST_CHOICES, *mappable]) if name in mappable]
        newer, older = choices[:2]
        plane = self
        for name in (newer, older):
            if name not in plane.names:  # A parameter that has an axis already keeps that axis.
                free_axis = next(axis for axis in (ACROSS, UP) if plane.names[axis] not in (newer, older))
                plane = plane.with_parameter(free_axis, name)
        return replace(plane, older_axis=plane.names.index(older))

    def with_parameter(self, axis: int, name: str) -> Self:
        """Give an axis to the parameter `name`, with a range about its present value."""
        span = replace(range_about(name, getattr(self.setting, name)), zoom=self.ranges[axis].zoom)
        across, up = self.ranges
        return replace(self, ranges=(span, up) if axis == ACROSS else (across, span))


def first_plane(run: "Observation", turned: str) -> Plane:
    """The plane that the map opens with: the two parameters last turned, or else δs and δg.

    `turned` names the parameter that the user changed last. It is needed because a restart empties the
    run's own list of changes.
    """
    p = run.parameters
    ranges = (range_about("ds", p.ds), range_about("dg", p.dg))
    plane = Plane(ranges=ranges, older_axis=ACROSS, setting=p)
    return plane.after_turning([turned]).following(run)


def _shared_length(changes: Sequence[object], others: Sequence[object]) -> int:
    """How many changes, from the first on, are the same in both lists."""
    pairs = enumerate(zip(changes, others, strict=False))
    return next((index for index, (one, other) in pairs if one != other), min(len(changes), len(others)))
