"""Deciding whether sizes follow a power law, and measuring how a quantity grows with N.

The power law has a *cutoff*: the chance of the size s is proportional to s^−exponent × exp(−s/cutoff). Many
other laws look much like that, so the fit is compared with three *rivals*. Each comparison gives Vuong's
statistic, which is how much likelier the sizes are under the power law, in standard errors.
"""

from importlib.util import find_spec

import numpy as np
from numpy.typing import ArrayLike

from evo_core.engines.trace import Floats
from evo_core.measures.counting import Counts
from evo_core.storage.tables import Row

RIVALS = ("exponential", "lognormal", "stretched_exponential")
CLEARLY_BETTER = 2
"""From this value of Vuong's statistic up, the power law fits clearly better than its rival."""

_SMALLEST_FITTED_SIZE = 2
_SIZE_NEEDED_FOR_A_FIT = 10 * _SMALLEST_FITTED_SIZE
"""Some size must reach this, because a fit means little unless the sizes span a factor of ten."""
_LEAST_FITS_FOR_GROWTH = 3
"""A straight line through fewer points has no scatter, and so no error."""
_CLEAR_GROWTH_IN_ERRORS = 3
"""A cutoff clearly grows if its power of N is this many standard errors above 0."""


def can_fit() -> bool:
    """Whether SciPy, from the extra `fit`, is installed."""
    return find_spec("scipy") is not None


def power_law_fit(counts: Counts) -> Row:
    """Fit the power law by maximum likelihood, to the `counts` of the sizes 0, 1, 2, …

    The result has the exponent, the cutoff, and Vuong's statistic against each rival. They are all None if
    SciPy is missing, or if the sizes are too small.
    """
    fit = Row.fromkeys(("exponent", "cutoff", *(f"against_{rival}" for rival in RIVALS)))
    if not can_fit() or not counts[_SIZE_NEEDED_FOR_A_FIT:].any():
        return fit
    from evo_core.experiments.studies.likelihoods import best_fit

    sizes = _SMALLEST_FITTED_SIZE + np.flatnonzero(counts[_SMALLEST_FITTED_SIZE:])
    weights = counts[sizes]
    (exponent, log_cutoff), log_chances = best_fit("power_law", sizes, weights, _SMALLEST_FITTED_SIZE)
    fit["exponent"] = float(exponent)
    fit["cutoff"] = float(np.exp(log_cutoff))
    for rival in RIVALS:
        _, rival_log_chances = best_fit(rival, sizes, weights, _SMALLEST_FITTED_SIZE)
        fit[f"against_{rival}"] = _vuong_statistic(log_chances - rival_log_chances, weights)
    return fit


def _vuong_statistic(gains: Floats, weights: Counts) -> float:
    """The mean gain in log-likelihood over its standard error. `weights` says how often each gain came."""
    mean = np.average(gains, weights=weights)
    variance = np.average((gains - mean) ** 2, weights=weights)
    return float(mean * np.sqrt(weights.sum() / variance))


def is_power_law(rows: list[Row]) -> bool:
    """Whether a power law holds: it beats every rival at the largest N, and its cutoff clearly grows with N.

    Each row has a run's `n_mean` and the result of `power_law_fit`. The rows are in order of N.
    """
    fits = [row for row in rows if row["cutoff"]]
    if len(fits) < _LEAST_FITS_FOR_GROWTH:
        return False
    if min(fits[-1][f"against_{rival}"] for rival in RIVALS) < CLEARLY_BETTER:
        return False
    power, error = fit_power([fit["n_mean"] for fit in fits], [fit["cutoff"] for fit in fits])
    return power > _CLEAR_GROWTH_IN_ERRORS * error


def fit_power(sizes: ArrayLike, values: ArrayLike, errors: ArrayLike | None = None) -> tuple[float, float]:
    """Fit `values` as a power of `sizes`, and return that power with its standard error.

    The power is the slope of a straight line on logarithmic axes. Its error comes from the scatter about that
    line, or from the values' own `errors` if those give a larger one.
    """
    x, y = np.log(sizes), np.log(values)
    (slope, _), covariance = np.polyfit(x, y, deg=1, cov=True)
    slope_error = np.sqrt(covariance[0, 0])
    if errors is not None:
        # This is how far each value's error moves the slope. The error of ln(value) is error/value.
        shifts = np.divide(errors, values) * (x - x.mean()) / (len(x) * x.var())
        slope_error = max(slope_error, np.linalg.norm(shifts))
    return float(slope), float(slope_error)
