"""A map of N over two parameters: its data, and what a terminal and a figure share in drawing it.

A map is a grid of *tiles*, with one for each pair of values. The tiles are all of one size, whatever the gaps
between the values. So a *position* along an axis counts tiles: tile i reaches from i − ½ to i + ½.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evo_core.model import DECLARATIONS, Fate
from tui_evo import wording
from tui_evo.charts.scale import tick_labels
from tui_evo.charts.spec import Axis, Chart, Floats, MapMark, Tiles
from tui_evo.terminal.size_colours import BANDS

if TYPE_CHECKING:
    from evo_core.model.theory import Prediction

NOT_YET_KNOWN = ""
"""The fate of a tile that has not been worked out. Such a tile is left blank."""
SEVERAL_SIZES = "several"
"""The name of the hatching, in a map's key."""
KEY: Mapping[str, Sequence[str]] = {
    Fate.COLLAPSING: ("collapses",),
    Fate.UNBOUNDED: ("grows without bound", "unbounded"),
    Fate.FIXED: ("never changes", "fixed"),
    Fate.UNKNOWN: ("unknown",),
    SEVERAL_SIZES: ("several sizes", "several"),
}
"""What the key calls each kind of tile, from the longest wording to the shortest."""

_ROUND_NUMBERS = (1, 1.5, 2, 3, 5, 7)
"""These divide a power of ten into nearly equal ratios."""
_FINE_STEPS_PER_DECADE = 24
"""The narrowest colour bands are this many to a power of ten. Their edges still differ in two digits."""
_MOST_VALUES_TICKED = 8
"""An axis with more values than this is ticked at round numbers, and not at its own values."""
_LEAST_ROUND_TICKS = 3
_TICK_DIGITS = 3
_ROUNDING_SLACK = 1e-9


@dataclass(frozen=True)
class SizeMap:
    """What N does at each pair of values. The arrays have a row for each y, and a column for each x."""

    x_name: str
    y_name: str
    """The parameters along the two axes, such as "ds" and "dg"."""
    x: Sequence[float]
    y: Sequence[float]
    """The values along each axis, in rising order."""
    sizes: Floats
    """N, or NaN where there is no size."""
    fates: NDArray[np.str_]
    """The word of a `Fate`, or `NOT_YET_KNOWN`."""
    has_several: NDArray[np.bool_]
    """Whether there is more than one stable size."""


def map_of_predictions(
    x_name: str,
    y_name: str,
    x: Sequence[float],
    y: Sequence[float],
    predictions: "Sequence[Sequence[Prediction | None]]",
    K: int,
) -> SizeMap:
    """The map of `predictions`, which has a row for each y, and None where nothing is known yet.

    A size under K means that N collapses. If K is along an axis, each tile's own K replaces `K`.
    """
    shape = (len(y), len(x))
    sizes = np.full(shape, np.nan)
    fates = np.full(shape, NOT_YET_KNOWN, dtype=f"U{max(map(len, Fate))}")
    has_several = np.zeros(shape, bool)
    for row, column in np.ndindex(shape):
        prediction = predictions[row][column]
        if prediction is None:
            continue
        least_size = {x_name: x[column], y_name: y[row]}.get("K", K)
        if prediction.n_nat is not None and prediction.n_nat < least_size:
            fates[row, column] = Fate.COLLAPSING
            continue
        fates[row, column] = prediction.fate
        sizes[row, column] = prediction.n_nat or np.nan
        stable_sizes = sum(crossing.stable for crossing in prediction.crossings)
        has_several[row, column] = stable_sizes > 1
    return SizeMap(x_name, y_name, x, y, sizes, fates, has_several)


def map_chart(
    size_map: SizeMap,
    title: str,
    marks: Sequence[MapMark] = (),
    cursor: tuple[float, float] | None = None,
    *,
    key: Mapping[str, Sequence[str]] = KEY,
) -> Chart:
    """The chart of a map. `cursor` is a pair of values (x, y). Later `marks` hide earlier ones."""
    tiles = Tiles(
        x=size_map.x,
        y=size_map.y,
        sizes=size_map.sizes,
        fates=size_map.fates,
        is_hatched=size_map.has_several,
        key=key,
        marks=marks,
        cursor=cursor,
    )
    return Chart(title, _axis(size_map.x_name, size_map.x), _axis(size_map.y_name, size_map.y), tiles=tiles)


def _axis(name: str, values: Sequence[float]) -> Axis:
    return Axis(
        low=values[0],
        high=values[-1],
        label=axis_label(name),
        log=has_log_spacing(values),
        whole=isinstance(DECLARATIONS[name].default, int),
        short_label=wording.LABELS[name],
    )


def axis_label(name: str) -> str:
    """What an axis calls a parameter, such as "δg noise"."""
    return f"{wording.LABELS[name]} {DECLARATIONS[name].nickname}".strip()


def has_log_spacing(values: Sequence[float]) -> bool:
    """Whether `values` lie more evenly on a log scale than on a linear one."""
    distinct = np.unique(values)
    if len(distinct) < 3 or distinct[0] <= 0:  # Two values lie evenly on any scale.
        return False
    linear_gaps = np.diff(distinct)
    log_gaps = np.diff(np.log(distinct))
    return bool(log_gaps.std() / log_gaps.mean() < linear_gaps.std() / linear_gaps.mean())


# The axes.


def position_of(value: float, values: Sequence[float], axis: Axis) -> float:
    """The position of `value` along an axis whose tiles have `values`. It is NaN beyond the outer tiles."""
    if len(values) == 1:
        return 0.0 if math.isclose(value, values[0]) else math.nan
    if axis.log and value <= 0:
        return math.nan
    middles = np.log(values) if axis.log else np.asarray(values, float)
    first_edge = middles[0] - (middles[1] - middles[0]) / 2
    last_edge = middles[-1] + (middles[-1] - middles[-2]) / 2
    positions = [-0.5, *range(len(values)), len(values) - 0.5]
    wanted = math.log(value) if axis.log else value
    return float(np.interp(wanted, [first_edge, *middles, last_edge], positions, left=np.nan, right=np.nan))


def ticks_of(values: Sequence[float], axis: Axis, most: int) -> list[tuple[float, str]]:
    """The position and the label of each tick, of which there are no more than `most`."""
    ticked = list(values[:: math.ceil(len(values) / most)])
    if len(values) > min(most, _MOST_VALUES_TICKED):
        for candidates in _round_values(axis):
            if _LEAST_ROUND_TICKS <= len(candidates) <= most:
                ticked = candidates
                break
    # A whole number between two tiles, such as K = 5 between 4 and 8, is neither tile's value.
    if axis.whole and not set(ticked) <= set(values):
        ticked = list(values[:: math.ceil(len(values) / most)])
    positions = [position_of(value, values, axis) for value in ticked]
    return list(zip(positions, _labels_that_differ(ticked), strict=True))


def _round_values(axis: Axis) -> Iterator[list[float]]:
    """Lists of round numbers within an axis, from the most closely spaced list to the most widely."""
    slack = _ROUNDING_SLACK * min(axis.high - axis.low, abs(axis.low) or math.inf)
    if axis.log:
        powers = range(math.floor(math.log10(axis.low)), math.ceil(math.log10(axis.high)) + 1)
        ladders = [
            [multiple * 10.0**power for power in powers if power % decades == 0 for multiple in multiples]
            for multiples, decades in (((1, 2, 5), 1), ((1, 3), 1), ((1,), 1), ((1,), 2), ((1,), 3))
        ]
        for ladder in ladders:
            yield [value for value in ladder if axis.low - slack <= value <= axis.high + slack]
    magnitude = math.floor(math.log10(axis.high - axis.low))
    for power in (magnitude - 1, magnitude):
        for multiple in (1, 2, 5):
            step = multiple * 10.0**power
            steps = range(math.ceil((axis.low - slack) / step), math.floor((axis.high + slack) / step) + 1)
            yield [number * step for number in steps]


def _labels_that_differ(values: Sequence[float]) -> list[str]:
    """Short labels, with more digits only if two labels would otherwise be the same."""
    for digits in range(_TICK_DIGITS, np.finfo(float).precision):
        labels = tick_labels([float(f"{value:.{digits}g}") for value in values])
        if len(set(labels)) == len(labels):
            break
    return labels


# The colour scale.


def band_edges(sizes: Floats) -> list[float]:
    """Round numbers, a nearly constant factor apart, that divide `sizes` into the bands of the colour scale.

    The list is empty if there is no size.
    """
    known = sizes[np.isfinite(sizes)]
    if not len(known):
        return []
    least = float(known.min())
    greatest = float(known.max())
    ladders = _ladders_from(least)
    while True:
        edges = next(ladders)
        if edges[-1] >= greatest:
            return edges


def _ladders_from(least: float) -> Iterator[list[float]]:
    """Ever wider sets of edges, which all start at or under `least`."""
    for stride in (1, 2):
        first = math.floor(math.log10(least) * _FINE_STEPS_PER_DECADE) - 1  # Rounding may raise an edge.
        rungs = range(first, first + stride * BANDS + 1, stride)
        yield [float(f"{10 ** (rung / _FINE_STEPS_PER_DECADE):.2g}") for rung in rungs]

    def round_number(rung: int) -> float:
        power, index = divmod(rung, len(_ROUND_NUMBERS))
        return _ROUND_NUMBERS[index] * 10.0**power

    per_decade = len(_ROUND_NUMBERS)
    highest_start = math.floor(math.log10(least)) * per_decade
    while round_number(highest_start + 1) <= least:
        highest_start += 1
    for stride in count(1):
        if stride > 4 and stride % (per_decade // 2):
            continue  # A band of more than a factor of 5 has its edges at 1 or 3 times a power of ten.
        first = highest_start - highest_start % math.gcd(stride, per_decade)
        yield [round_number(first + stride * band) for band in range(BANDS + 1)]


def shares_of_scale(sizes: ArrayLike, edges: Sequence[float]) -> Floats:
    """How far up the colour scale each size lies, from 0 to 1. Each band takes an equal share."""
    return np.asarray(np.interp(np.log(sizes), np.log(edges), np.linspace(0, 1, len(edges))))
