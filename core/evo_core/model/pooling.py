"""One mean and one error from several independent runs, for sweeps and the app's notebook alike."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

_CLEAR = 2.6
"""Runs disagree if their chi-squared is this many standard deviations high. By chance it is, once in 200."""


class Pooled(NamedTuple):
    mean: float
    error: float | None
    disagree: bool
    """Whether the runs scatter by more than their errors allow. If so, `error` is from the scatter."""


def student_factor(freedom: float) -> float:
    """What widens an error with so many degrees of freedom, so that two of it are still a 95% interval."""
    return 1 + 1.21 / freedom + 1.44 / freedom**2


def pool(
    means: Sequence[float], errors: Sequence[float | None], weights: Sequence[float] | None = None
) -> Pooled:
    """A run with no error is taken to be like the others. If most have none, neither has the result."""
    weights = weights or [1] * len(means)
    mean, total, freedom = fmean(means, weights), sum(weights), len(means) - 1
    known = [weight * error**2 for weight, error in zip(weights, errors, strict=True) if error is not None]
    if 2 * len(known) <= len(means) and len(known) < len(means):
        return Pooled(mean, None, False)
    usual = fmean(known)  # The variance of a run of weight 1.
    parts = [
        math.sqrt(weight * usual) if error is None else weight * error
        for weight, error in zip(weights, errors, strict=True)
    ]
    claimed = math.hypot(*parts) / total
    if not freedom:
        return Pooled(mean, claimed, False)
    scatter = sum(weight * (each - mean) ** 2 for weight, each in zip(weights, means, strict=True)) / freedom
    spread = math.sqrt(2 / (9 * freedom))  # Wilson and Hilferty: the cube root of chi-squared is near normal.
    if scatter <= usual * (1 - spread**2 + _CLEAR * spread) ** 3:
        return Pooled(mean, claimed, False)
    return Pooled(mean, student_factor(freedom) * math.sqrt(scatter / total), True)
