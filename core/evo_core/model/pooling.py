"""Pooling: one mean and one standard error from several independent runs of the same setting.

Sweeps pool their replicates in this way, and the app's notebook pools its visits to a setting.
"""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

_DISAGREEMENT_SIGMAS = 2.6
"""Runs disagree if their chi-squared is this many standard deviations high. Chance does that once in 200."""


class Pooled(NamedTuple):
    """The mean of several runs, with its standard error. The error is None if it is unknown."""

    mean: float
    error: float | None
    disagree: bool
    """Whether the runs scatter by more than their errors allow. If so, `error` comes from the scatter."""


def student_factor(freedom: float) -> float:
    """The factor that widens an error which was estimated with only `freedom` degrees of freedom.

    Two widened errors to either side are still a 95% interval. The formula approximates the 97.5% point of
    Student's t, over that of the normal distribution.
    """
    return 1 + 1.21 / freedom + 1.44 / freedom**2


def pool(
    means: Sequence[float], errors: Sequence[float | None], weights: Sequence[float] | None = None
) -> Pooled:
    """The weighted mean of some runs' `means`, and its standard error. By default the weights are equal.

    The error comes from the runs' `errors`, unless the means scatter by more than those allow. A run whose
    error is None is taken to be as noisy as the other runs. If half or more have no error, the result has no
    error either.
    """
    weights = weights or [1] * len(means)
    mean = fmean(means, weights)
    total_weight = sum(weights)

    # A run's variance falls in proportion to its weight. A "unit" variance is that of a run of weight 1.
    unit_variances = [
        weight * error**2 for weight, error in zip(weights, errors, strict=True) if error is not None
    ]
    if 2 * len(unit_variances) <= len(means):
        return Pooled(mean, error=None, disagree=False)
    unit_variance = fmean(unit_variances)
    weighted_errors = [
        math.sqrt(weight * unit_variance) if error is None else weight * error
        for weight, error in zip(weights, errors, strict=True)
    ]
    error_if_runs_agree = math.hypot(*weighted_errors) / total_weight

    freedom = len(means) - 1
    if freedom == 0:
        return Pooled(mean, error_if_runs_agree, disagree=False)
    squares = (weight * (run_mean - mean) ** 2 for weight, run_mean in zip(weights, means, strict=True))
    scatter = sum(squares) / freedom  # The unit variance again, as the spread of the means shows it.
    if scatter <= unit_variance * _largest_ratio_by_chance(freedom):
        return Pooled(mean, error_if_runs_agree, disagree=False)
    error_from_scatter = student_factor(freedom) * math.sqrt(scatter / total_weight)
    return Pooled(mean, error_from_scatter, disagree=True)


def _largest_ratio_by_chance(freedom: int) -> float:
    """The largest chi-squared per degree of freedom that is put down to chance.

    Wilson and Hilferty showed that the cube root of that ratio is nearly normal. Its variance is
    2 / (9 × freedom), and its mean is 1 less that variance.
    """
    deviation = math.sqrt(2 / (9 * freedom))
    return (1 - deviation**2 + _DISAGREEMENT_SIGMAS * deviation) ** 3
