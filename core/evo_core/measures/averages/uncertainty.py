"""Errors and drift in a series whose neighbouring values are correlated.

How many relaxation times an average spans. That alone decides whether it is steady, and bounds its error.

Left to itself, N would be a free walk. The crossing of the two rates pulls it back, in a *relaxation time*.
So the less that N strays, for the size of its short moves, the more of those times it has been through.
docs/statistics.md has the method.
"""

import math
from typing import NamedTuple

import numpy as np

from evo_core.engines.trace import Floats
from evo_core.model.pooling import student_factor


def standard_error(series: Floats) -> float | None:
    """The standard error of the mean of a correlated series, such that ±2 of it is a 95% interval.

    It sums the autocovariance over Geyer's initial monotone sequence, restores the part that subtracting
    the sample mean removes, and widens the result by Student's factor for the degrees of freedom left.
    """
    count = len(series)
    if count < 8:
        return None
    spectrum = np.abs(np.fft.rfft(series - series.mean(), 2 * count)) ** 2
    covariance = np.fft.irfft(spectrum)[: count // 4 * 2] / count
    pairs = np.minimum.accumulate(covariance[::2] + covariance[1::2])
    pairs = pairs[pairs > 0]
    if not len(pairs):
        return 0.0
    spans = count / (4 * len(pairs) - 1)  # How many times the window of lags fits into the series.
    if spans < 1.5:
        return None
    variance = max(2 * pairs.sum() - covariance[0], covariance[0]) / count / (1 - 1 / spans)
    return float(math.sqrt(variance) * student_factor(spans))


def end_of_drift(series: Floats) -> int:
    """Where the series first reaches the mean of its second half."""
    side = np.sign(series - series[len(series) // 2 :].mean())
    return int(np.argmax(side * side[0] <= 0))


STEADY_AFTER, STEADY_UNAIDED = 10, 40
"""The relaxation times after which an average is steady: if the run and a theory both say so, and if only the
run does. By luck, even a free walk can seem to span 30."""
ERROR_AFTER, OWN_ERROR_AFTER = 2, 40
"""Those after which it has an error at all; and after which its own scatter shows that error well enough."""
CAUTION_UNTIL = 160
"""Those until which that error is still too uncertain to stop a run on."""
_BELIEVED = 0.7
"""The share of them that an unaided run is believed for. A short run understates how far N can stray."""
_LEAST_CORRELATION = 0.05


class Span(NamedTuple):
    """What the block means of an average show."""

    walk: float
    """How far N would have gone by chance in all its steps, with nothing to pull it back."""
    shown: float
    """The relaxation times that it seems to span."""

    def progress(self, predicted: float) -> float:
        """1 or more once it is long enough to be steady. `predicted` is a theory's number, or 0."""
        return max(min(predicted, self.shown) / STEADY_AFTER, self.shown / STEADY_UNAIDED)

    def relaxations(self, predicted: float) -> float:
        """Those that can be relied on."""
        unaided = _BELIEVED * self.shown if self.shown >= STEADY_UNAIDED else 0
        return max(min(predicted, self.shown), unaided)

    def least_error(self, relaxations: float, mean: float) -> float:
        """The error of a walk that is pulled back so many times.

        It grows with N, so an average that is low by luck has too small a one. It is therefore taken at the
        top of its own interval.
        """
        error = self.walk / relaxations
        return error * (1 + 2 * error / mean)


def shows_own_error(relaxations: float, mean: float, spread: float) -> bool:
    """A loosely held N strays further up than down, so its scatter takes longer to show the error."""
    return relaxations >= (CAUTION_UNTIL if spread**2 > 2 * mean else OWN_ERROR_AFTER)


def span_of(means: Floats, width: int, events: float) -> Span:
    """From the means of N over blocks of `width` steps, in which there were so many births and deaths."""
    if len(means) < 2 or not (variance := float(means.var())):
        return Span(0, 0)
    squared_moves = float(np.square(np.diff(means)).sum())
    smoothing = (2 * width**2 + 1) / (3 * width**2)  # What taking means leaves of a walk's squared moves.
    correlation = max(1 - squared_moves / (2 * len(means) * variance), _LEAST_CORRELATION)
    shown = -len(means) * math.log(correlation) / smoothing
    # N moves by whole species, so a handful of events can seem to hold it by mere chance.
    return Span(math.sqrt(squared_moves / smoothing), min(shown, events / 4))
