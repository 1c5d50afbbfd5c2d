"""Round ranges, and ranges that hold still."""

import math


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
