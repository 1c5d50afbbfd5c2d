"""Round limits for the axes of charts, and ranges that hold still while the data move.

This module needs no NumPy, so that the app can import it before its first frame.
"""

import math

_ROUNDING_SLACK = 1e-9
"""A number this close to a round number counts as that number, in spite of floating-point error."""
_STEPS_IN_A_RANGE = 25
"""The ends of a range are rounded to a step of about this fraction of it, so that little room is wasted."""
_LEAST_SHARE_USED = 0.5
"""A sticky range shrinks once the data take up less than this share of it."""


def round_up(number: float, marks: tuple[float, ...] = (1, 2, 5, 10)) -> float:
    """The least of `marks`, times a power of ten, that is not under the positive `number`."""
    power = 10.0 ** math.floor(math.log10(number))
    return next(mark * power for mark in marks if mark * power >= number * (1 - _ROUNDING_SLACK))


def round_up_finely(number: float) -> float:
    """Round `number` up, in steps that are fine enough to waste little of an axis."""
    return round_up(number, marks=(1, 1.5, 2, 3, 4, 5, 6, 8, 10))


def span_of(low: float, high: float) -> float:
    """The width of a range. If the range is one value, its size stands in, or else 1: the span is never 0."""
    return high - low or abs(high) or 1


def rounded_range(low: float, high: float) -> tuple[float, float]:
    """Widen a range a little, so that both of its ends are round numbers, and they differ."""
    step = round_up(span_of(low, high) / _STEPS_IN_A_RANGE)
    low = math.floor(low / step + _ROUNDING_SLACK) * step
    high = math.ceil(high / step - _ROUNDING_SLACK) * step
    return low, max(high, low + step)


class StickyRange:
    """A range that moves only when the data leave it, or have shrunk to a small part of it."""

    def __init__(self) -> None:
        self._range = (math.inf, -math.inf)

    def fit(self, low: float, high: float, *, below: float = 0.1, above: float = 0.1) -> tuple[float, float]:
        """The range in which to show data that reach from `low` to `high`.

        If the range must move, it leaves spare room of `below` and `above` times the data's span at its ends.
        """
        old_low, old_high = self._range
        span = span_of(low, high)
        has_left = low < old_low or high > old_high
        has_shrunk = span < _LEAST_SHARE_USED * (old_high - old_low)
        if has_left or has_shrunk:
            self._range = rounded_range(low - below * span, high + above * span)
        return self._range
