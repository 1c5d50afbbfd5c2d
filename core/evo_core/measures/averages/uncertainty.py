"""How far the mean of N can be trusted, given that N in one step is much like N in the next.

Left to itself, N would be a *free walk*, which wanders off by chance. The balance of speciation and
extinction pulls it back, in a *relaxation time*. So the less that N strays, for the size of its short moves,
the more relaxation times it has been through. That number decides whether an average is steady, and gives a
least error for it.

The functions here work on the means of N over equal blocks of steps. docs/methods.md has the method.
"""

import math
from typing import NamedTuple

import numpy as np

from evo_core.engines.trace import Floats
from evo_core.model.pooling import student_factor

# These five are numbers of relaxation times.
STEADY_AFTER_RELAXATIONS = 10
"""An average is steady after this many, if the run and the theory both say that there were this many."""
_STEADY_WITHOUT_THEORY_AFTER = 40
"""It is steady after this many if only the run says so. By luck, even a free walk can seem to span 30."""
_ANY_ERROR_AFTER = 2
"""An average that spans fewer than this is too short for its error to be estimated."""
SCATTER_SHOWS_ERROR_AFTER = 40
"""After this many, the scatter of the block means shows the error well enough to report it."""
_CAUTION_UNTIL = 160
"""Until this many, the error from that scatter is still too uncertain to stop a run on."""

_BELIEVED_SHARE = 0.7
"""Without a theory, only this share of the relaxation times that a run shows is believed.

A short run understates how far N can stray, and so shows too many.
"""
_LEAST_CORRELATION = 0.05
"""Neighbouring block means are taken to be at least this correlated, so that the logarithm is finite."""
_EVENTS_PER_RELAXATION = 4
"""The fewest events that can show a relaxation time. A handful can seem to hold N by mere chance."""
_LOOSE_VARIANCE_OVER_MEAN = 2
"""N counts as loosely held if its variance is more than this many times its mean."""
_SHORTEST_SERIES = 8
"""A shorter series has too few lags to show its correlation."""
_LEAST_WINDOWS = 1.5
"""The window of lags must fit into a series this many times. At 1, the error would be infinite."""


# Drift.


def end_of_drift(series: Floats) -> int:
    """The index at which a series first reaches the mean of its second half. Its drift ends there."""
    side = np.sign(series - series[len(series) // 2 :].mean())
    return int(np.argmax(side * side[0] <= 0))


def includes_drift(series: Floats, first: int, drift_end: int) -> bool:
    """Whether drift spoils the mean of `series[first:]`.

    It does if the drift lasted into the second half of the series, or moves the mean by more than one error.
    """
    if drift_end > len(series) // 2:
        return True
    after_drift = series[drift_end:]
    bias = abs(series[first:].mean() - after_drift.mean())
    return bool(bias > (standard_error(after_drift) or 0))


# The number of relaxation times.


class Span(NamedTuple):
    """How long an average is in relaxation times, as its own block means show it.

    In the methods, `predicted` is the number of relaxation times according to the theory, or 0 without one.
    """

    free_spread: float
    """How far N would have gone by chance in all the average's steps, with nothing to pull it back."""
    shown_relaxations: float
    """The number of relaxation times that the average seems to span."""

    def progress(self, predicted: float) -> float:
        """The length of the average, as a share of the length that it needs to be steady."""
        with_theory = min(predicted, self.shown_relaxations) / STEADY_AFTER_RELAXATIONS
        without_theory = self.shown_relaxations / _STEADY_WITHOUT_THEORY_AFTER
        return max(with_theory, without_theory)

    def reliable_relaxations(self, predicted: float) -> float:
        """The number of relaxation times that can be relied on."""
        shown = self.shown_relaxations
        without_theory = _BELIEVED_SHARE * shown if shown >= _STEADY_WITHOUT_THEORY_AFTER else 0
        return max(min(predicted, shown), without_theory)

    def least_error(self, relaxations: float, n_mean: float) -> float:
        """The error of the mean of a walk that is pulled back `relaxations` times.

        That error grows with N, so a mean that is low by luck would get too small an error. It is therefore
        taken at the top of the mean's own interval, two errors up.
        """
        error = self.free_spread / relaxations
        return error * (1 + 2 * error / n_mean)


def span_of(means: Floats, width: float, events: float) -> Span:
    """Measure the span of the `means` of N over blocks of `width` steps, with `events` births and deaths."""
    variance = float(means.var()) if len(means) > 1 else 0
    if not variance:
        return Span(free_spread=0, shown_relaxations=0)
    squared_moves = float(np.square(np.diff(means)).sum())
    # Averaging over blocks shrinks the squared moves of a free walk by this factor.
    smoothing = (2 * width**2 + 1) / (3 * width**2)
    correlation = max(1 - squared_moves / (2 * len(means) * variance), _LEAST_CORRELATION)
    relaxations = -len(means) * math.log(correlation) / smoothing
    return Span(
        free_spread=math.sqrt(squared_moves / smoothing),
        shown_relaxations=min(relaxations, events / _EVENTS_PER_RELAXATION),
    )


# Errors.


class Errors(NamedTuple):
    """Two standard errors of the mean of N. Both are None if the average is too short to have one."""

    reported: float | None
    """The error that the user is shown."""
    cautious: float | None
    """An error that cannot be small by luck, and so is fit to stop a run on."""


def errors_of_mean(means: Floats, span: Span, predicted: float, *, n_mean: float, n_sd: float) -> Errors:
    """Find the error of an average from the scatter of its block `means`.

    The scatter of a short average can be small by luck, so its error is at least the one that `span` implies.
    `predicted` is the number of relaxation times according to the theory, or 0 without one.
    """
    relaxations = span.reliable_relaxations(predicted)
    if relaxations < _ANY_ERROR_AFTER:
        return Errors(reported=None, cautious=None)
    from_scatter = standard_error(means)
    least = span.least_error(relaxations, n_mean)
    if from_scatter is None:
        return Errors(reported=least, cautious=least)
    cautious = max(from_scatter, least) if relaxations < _CAUTION_UNTIL else from_scatter
    # A loosely held N strays further up than down, so its scatter takes longer to show the error.
    is_loosely_held = n_sd**2 > _LOOSE_VARIANCE_OVER_MEAN * n_mean
    scatter_is_enough = relaxations >= (_CAUTION_UNTIL if is_loosely_held else SCATTER_SHOWS_ERROR_AFTER)
    return Errors(reported=from_scatter if scatter_is_enough else cautious, cautious=cautious)


def standard_error(series: Floats) -> float | None:
    """The standard error of the mean of a correlated series, or None if the series is too short to show it.

    This sums the autocovariance over Geyer's initial monotone sequence, which sets a *window* of lags. It
    restores the part that subtracting the sample mean removes. Then it widens the result by Student's factor
    for the degrees of freedom that are left, so that ±2 errors is a 95% interval.
    """
    count = len(series)
    if count < _SHORTEST_SERIES:
        return None
    covariance = _autocovariance(series)
    pair_sums = np.minimum.accumulate(covariance[::2] + covariance[1::2])
    pair_sums = pair_sums[pair_sums > 0]
    if not len(pair_sums):
        return 0.0
    lags_in_window = 4 * len(pair_sums) - 1  # Each pair is two lags to either side, and lag 0 counts once.
    windows = count / lags_in_window
    if windows < _LEAST_WINDOWS:
        return None
    covariance_in_window = max(2 * pair_sums.sum() - covariance[0], covariance[0])
    variance_of_mean = covariance_in_window / count / (1 - 1 / windows)
    return float(math.sqrt(variance_of_mean) * student_factor(windows))


def _autocovariance(series: Floats) -> Floats:
    """The autocovariance at lags 0, 1, 2, …: an even number of lags, up to half the length of the series."""
    count = len(series)
    power = np.abs(np.fft.rfft(series - series.mean(), n=2 * count)) ** 2  # Padded, so as not to wrap round.
    lags = count // 4 * 2
    return np.fft.irfft(power)[:lags] / count
