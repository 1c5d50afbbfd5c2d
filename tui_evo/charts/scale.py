"""Laying an axis over a terminal's character cells.

A tick can only be drawn through the middle of a cell. So the range follows from the ticks, and not the other
way: a round *step* between ticks is given a whole number of cells, which puts every tick exactly where it
says. Many steps and numbers of cells are tried, and the best scale is kept.

A *place* is a distance along the axis, in cells. On a log axis, ranges, steps and units are all in log10.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tui_evo import wording
from tui_evo.charts.spec import Axis, Floats

# An axis whose two ends are equal is given this much range: a share of its value, or a little if that is 0.
_LEAST_RELATIVE_RANGE = 1e-6
_LEAST_RANGE = 1e-9
_ROUNDING_SLACK = 1e-6
"""A value this close to a cell's middle, in cells, counts as on it, in spite of floating-point error."""

# Ticks must be far enough apart for their labels, and few enough not to clutter the axis.
_LEAST_COLUMNS_PER_STEP = 7
_MOST_STEPS_ACROSS = 12
_MOST_STEPS_UP = 9
_MOST_ROWS_WITH_A_TICK_EACH = 4
_FEWER_CELLS_TRIED = 8
"""A step is tried with the most cells that fit, and with up to this many fewer in case rounding spoils it."""
_MOST_DECADES_OF_DOUBLINGS = 3
"""A log axis that is wider than this has enough powers of ten to be ticked at those alone."""

# The number of ticks that looks best: about two, and one more for so many rows or columns.
_IDEAL_TICKS_AT_LEAST = 2.2
_ROWS_PER_IDEAL_TICK = 5
_COLUMNS_PER_IDEAL_TICK = 22

# Each penalty is the share of a scale's detail that we would give up to be rid of a blemish.
_LONG_LOG_LABEL_PENALTY = 0.06
_ODD_STEP_PENALTY = 0.04
_TWO_TICKS_PENALTY = 0.15
_TICK_COUNT_PENALTY = 0.15

_LABEL_DIGITS = 11
"""This many digits tell any two ticks apart, and still hide floating-point error."""
_ALWAYS_IN_FULL = 4
"""Labels of up to this many letters are not shortened: 2000 reads better than 2k."""


@dataclass(frozen=True)
class Scale:
    """An axis as it lies over a number of cells. It turns values into places, and places into values."""

    cells: int
    first: float
    """The value at the middle of cell 0, or its log10."""
    unit: float
    """What each further cell adds to `first`."""
    log: bool
    ticks: tuple[tuple[int, str], ...]
    """The cell and the label of each tick."""

    def place(self, values: ArrayLike) -> Floats:
        """The places of `values`, in cells from the axis's start. Cell i reaches from i to i + 1."""
        values = np.asarray(values, np.float64)
        with np.errstate(all="ignore"):
            linear = np.log10(values) if self.log else values
            return np.asarray((linear - self.first) / self.unit + 0.5)

    def value(self, place: float) -> float:
        """The value at a place."""
        linear = self.first + (place - 0.5) * self.unit
        return 10**linear if self.log else linear


class _Ticks(NamedTuple):
    """A way to tick an axis: at `anchor`, and at each whole number of steps from there."""

    anchor: float
    step: float


@lru_cache(maxsize=256)
def scale_for(axis: Axis, cells: int, *, upright: bool) -> Scale:
    """The scale that shows `axis` in the most detail, with a penalty for few ticks or awkward ones.

    The cells are rows if the axis is `upright`, and columns if it is not.
    """
    if axis.backwards:
        return _reversed(scale_for(replace(axis, backwards=False), cells, upright=upright))

    low, high = _range_of(axis)
    fewest_cells = _fewest_cells_per_step(cells, upright=upright)
    candidates = []
    for ticks in _log_ticks(low, high) if axis.log else _linear_ticks(high - low, whole=axis.whole):
        most_cells = min(int((cells - 0.5) * ticks.step / (high - low)), cells - 1)
        for cells_per_step in range(most_cells, max(fewest_cells, most_cells - _FEWER_CELLS_TRIED) - 1, -1):
            if candidate := _candidate(axis, (low, high), cells, ticks, cells_per_step, upright=upright):
                candidates.append(candidate)

    if not candidates:  # Not even two ticks fit, so widen the range.
        wider = high + (high - low)
        widened = Axis(axis.low, 10**wider if axis.log else wider, log=axis.log, unit=axis.unit)
        return scale_for(widened, cells, upright=upright)
    return min(candidates, key=lambda candidate: candidate.cost).scale


def _reversed(scale: Scale) -> Scale:
    last_cell = scale.cells - 1
    ticks = tuple((last_cell - cell, label) for cell, label in scale.ticks[::-1])
    return replace(scale, first=scale.first + last_cell * scale.unit, unit=-scale.unit, ticks=ticks)


def _range_of(axis: Axis) -> tuple[float, float]:
    """The ends of the axis, in log10 if it is a log axis, and moved apart if they are equal."""
    low, high = (math.log10(axis.low), math.log10(axis.high)) if axis.log else (axis.low, axis.high)
    if axis.whole and not axis.log:
        return low, max(high, low + 1)
    least_range = abs(low) * _LEAST_RELATIVE_RANGE or _LEAST_RANGE
    return low, max(high, low + least_range)


def _fewest_cells_per_step(cells: int, *, upright: bool) -> int:
    """How close together the ticks of an axis of `cells` may be."""
    if upright:
        least_rows = 2 if cells > _MOST_ROWS_WITH_A_TICK_EACH else 1
        return max(least_rows, cells // _MOST_STEPS_UP)
    columns = max(_LEAST_COLUMNS_PER_STEP, cells // _MOST_STEPS_ACROSS)
    return min(columns, cells // 2)  # Two ticks must always fit.


def _linear_ticks(span: float, *, whole: bool) -> Iterator[_Ticks]:
    """Ticks at the multiples of each round step that is within two powers of ten of `span`."""
    magnitude = math.floor(math.log10(span))
    for power in range(magnitude - 2, magnitude + 2):
        for multiple in (1, 2, 2.5, 4, 5):
            step = multiple * 10.0**power
            if not whole or step == round(step):
                yield _Ticks(anchor=0.0, step=step)


def _log_ticks(low: float, high: float) -> Iterator[_Ticks]:
    """Ticks at powers of ten, or at doublings from a round number: 1, 2, 5 would not be evenly spaced."""
    for decades in (1, 2, 3, 4, 6, 10, 20, 100):
        yield _Ticks(anchor=0.0, step=decades)
    if high - low < _MOST_DECADES_OF_DOUBLINGS:
        for power in (math.floor(low), math.floor(low) + 1):
            for start, ratio in ((1, 2), (5, 2), (1, 4), (5, 4)):
                yield _Ticks(anchor=power + math.log10(start), step=math.log10(ratio))


class _Candidate(NamedTuple):
    """A scale that would do, and its cost: the range that one cell covers, raised by the penalties."""

    scale: Scale
    cost: float


def _candidate(
    axis: Axis, ends: tuple[float, float], cells: int, ticks: _Ticks, cells_per_step: int, *, upright: bool
) -> _Candidate | None:
    """The scale with these ticks at this spacing, or None if the range or two labels do not fit in it."""
    low, high = ends
    anchor, step = ticks
    unit = step / cells_per_step
    first_cell = math.floor((low - anchor) / unit + _ROUNDING_SLACK)  # It is counted from the anchor's cell.
    spare_cells = cells - 0.5 - ((high - anchor) / unit - first_cell)
    if spare_cells <= 0:
        return None
    # Share the spare cells between the two ends, but never take a positive axis under 0.
    if axis.log:
        first_cell -= int(spare_cells / 2)
    elif axis.low > 0:
        first_cell -= min(int(spare_cells / 2), first_cell)

    tick_cells = range(-first_cell % cells_per_step, cells, cells_per_step)
    values = [anchor + (first_cell + cell) // cells_per_step * step for cell in tick_cells]
    labels = tick_labels([10**value for value in values] if axis.log else values)
    shown = tuple((cell, label + axis.unit) for cell, label in zip(tick_cells, labels, strict=True))
    if not upright:  # A label is centred under its tick, and may not stick out at either end.
        shown = tuple(
            (cell, label) for cell, label in shown if len(label) // 2 <= cell < cells - len(label) // 2
        )
    if len(shown) < 2:
        return None
    if not upright and max(map(len, labels)) + len(axis.unit) >= cells_per_step:  # The labels would touch.
        return None

    scale = Scale(cells, anchor + first_cell * unit, unit, axis.log, shown)
    return _Candidate(scale, cost=unit * _penalty_factor(scale, step, labels, upright=upright))


def _penalty_factor(scale: Scale, step: float, labels: list[str], *, upright: bool) -> float:
    """1 for a scale with round ticks in the ideal number, and more for a scale that is harder to read."""
    if scale.log:
        digits = max(map(_significant_digits, labels))
        awkward = _LONG_LOG_LABEL_PENALTY * (digits - 1) ** 3
    else:
        awkward = _ODD_STEP_PENALTY * f"{step:e}".startswith(("2.5", "4.0"))
    ideal_count = _IDEAL_TICKS_AT_LEAST + scale.cells / (
        _ROWS_PER_IDEAL_TICK if upright else _COLUMNS_PER_IDEAL_TICK
    )
    too_few = _TWO_TICKS_PENALTY * (len(scale.ticks) == 2)
    off_ideal = _TICK_COUNT_PENALTY * abs(math.log(len(scale.ticks) / ideal_count))
    return 1 + awkward + too_few + off_ideal


def _significant_digits(label: str) -> int:
    """For example, "200k" has one, and "0.125" has three."""
    return len(label.strip("-0.kMGT").split("e")[0].replace(".", ""))


def tick_labels(values: list[float]) -> list[str]:
    """The labels of ticks at `values`: all in full, or all as 200k and 1.2M, whichever is shorter."""
    shortened = [wording.short(value, _LABEL_DIGITS) for value in values]
    in_full = [f"{value + 0.0:.{_LABEL_DIGITS}g}" for value in values]  # Adding 0.0 turns −0 into 0.
    longest_allowed = max([_ALWAYS_IN_FULL, *map(len, shortened)])
    return in_full if max(map(len, in_full), default=0) <= longest_allowed else shortened
