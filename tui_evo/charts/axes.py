"""Round ticks, and ranges that hold still."""

import math

from tui_evo import wording
from tui_evo.charts.spec import Axis


def round_up(number: float, marks: tuple[float, ...] = (1, 2, 5, 10)) -> float:
    power = 10.0 ** math.floor(math.log10(number))
    return next(mark * power for mark in marks if mark * power >= number * (1 - 1e-9))


def roomy(number: float) -> float:
    """The next round number, in steps fine enough to waste little of an axis."""
    return round_up(number, (1, 1.5, 2, 3, 4, 5, 6, 8, 10))


def rounded(low: float, high: float) -> tuple[float, float]:
    step = round_up((high - low or abs(high) or 1) / 25)
    low, high = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    return low, max(high, low + step)


def ticks(axis: Axis, most: int) -> dict[float, str]:
    """At most about `most` round values on the axis, with their labels."""
    most = max(most, 2)
    if axis.log:
        powers = range(math.floor(math.log10(axis.low)), math.ceil(math.log10(axis.high)) + 1)
        for marks in ((1, 2, 5), (1, 3), (1,)):
            values = [
                v
                for p in powers
                for m in marks
                if axis.low * 0.999 <= (v := m * 10.0**p) <= axis.high * 1.001
            ]
            if len(values) <= most:
                break
        values = values[:: -(-len(values) // most) or 1] or [axis.low, axis.high]
    else:
        rough = (axis.high - axis.low) / most
        step = max(
            round_up(rough, (1, 2, 2.5, 5, 10) if rough > 10 else (1, 2, 5, 10)), 1 if axis.whole else 0
        )
        first, last = math.ceil(axis.low / step - 1e-6), math.floor(axis.high / step + 1e-6)
        if last <= first and most < 5:
            return ticks(axis, most + 1)
        values = [index * step for index in range(first, last + 1)]
    short = [wording.short(value, 9) for value in values]
    plain = [f"{value:.12g}" for value in values]
    return dict(
        zip(
            values,
            plain if max(map(len, plain), default=0) <= max([4, *map(len, short)]) else short,
            strict=True,
        )
    )


class StickyRange:
    """A range that moves only when the data leave it, or have shrunk to a small part of it."""

    def __init__(self) -> None:
        self._range = (math.inf, -math.inf)

    def fit(self, low: float, high: float, *, below: float = 0.1, above: float = 0.1) -> tuple[float, float]:
        """`below` and `above` are the shares of spare room to take when it does move."""
        old_low, old_high = self._range
        span = high - low or abs(high) or 1
        if low < old_low or high > old_high or span < 0.5 * (old_high - old_low):
            self._range = rounded(low - below * span, high + above * span)
        return self._range
