"""Fitting a law to the counts of whole-numbered sizes, by maximum likelihood. This needs the extra `fit`.

The four laws are those of the `powerlaw` package. That package works on every sample, and takes seconds for
a fit. These functions work on the count of each size, which is far quicker.

Each law is a function that gives the logarithm of the chance of each of the `sizes`, among all the sizes from
`least` up. A parameter that must be positive is passed as its logarithm, so the search may try any number.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, logsumexp

from evo_core.engines.trace import Floats
from evo_core.measures.counting import Counts

_LARGEST_SUMMED_SIZE = 1000
"""Up to this size the power law's weights are added one by one. The smooth rest is integrated."""
_LARGEST_INTEGRATED_SIZE = 1e9
"""The integral ends here, far beyond any size that a run gives."""
_EDGES_IN_THE_INTEGRAL = 2000
_MOST_ITERATIONS = 2000


def _power_law(sizes: Counts, least: int, exponent: float, log_cutoff: float) -> Floats:
    """A power law with an exponential cutoff. A size's chance is its weight over the total of all weights."""

    def log_weight(size: Floats | Counts) -> Floats:
        return np.asarray(-exponent * np.log(size) - size / np.exp(log_cutoff))

    summed = log_weight(np.arange(least, _LARGEST_SUMMED_SIZE + 1))
    edges = np.geomspace(_LARGEST_SUMMED_SIZE + 0.5, _LARGEST_INTEGRATED_SIZE, _EDGES_IN_THE_INTEGRAL)
    middles = np.sqrt(edges[1:] * edges[:-1])
    integrated = log_weight(middles) + np.log(np.diff(edges))
    log_total = logsumexp(np.append(summed, integrated))
    return np.asarray(log_weight(sizes) - log_total)


def _exponential(sizes: Counts, least: int, log_scale: float) -> Floats:
    """The law in which the chance falls as exp(−size/scale)."""
    rate = np.exp(-log_scale)
    return np.asarray(np.log(-np.expm1(-rate)) - rate * (sizes - least))


def _lognormal(sizes: Counts, least: int, mean: float, log_spread: float) -> Floats:
    """The law in which ln(size) is normal, with this mean and spread."""
    edges = _rounding_edges(sizes, least)
    return _rounded_law(log_tails=log_ndtr((mean - np.log(edges)) / np.exp(log_spread)))


def _stretched_exponential(sizes: Counts, least: int, log_rate: float, log_power: float) -> Floats:
    """The law in which the chance of exceeding a size is exp(−rate × size^power)."""
    edges = _rounding_edges(sizes, least)
    return _rounded_law(log_tails=-np.exp(log_rate) * edges ** np.exp(log_power))


def _rounding_edges(sizes: Counts, least: int) -> Floats:
    """Three rows: the least number that rounds to `least`, and the least and greatest for each size."""
    return np.array([np.full_like(sizes, least) - 0.5, sizes - 0.5, sizes + 0.5])


def _rounded_law(log_tails: Floats) -> Floats:
    """Turn a continuous law into a law for whole sizes, by rounding.

    `log_tails` has the logarithm of the continuous law's chance of exceeding each of the `_rounding_edges`.
    """
    over_least, over_lower_edge, over_upper_edge = log_tails
    between_edges = over_lower_edge + np.log(-np.expm1(over_upper_edge - over_lower_edge))
    return np.asarray(between_edges - over_least)


class _Law(NamedTuple):
    log_chances: Callable[..., Floats]
    first_guess: list[float]
    """The parameters from which the search starts."""


_LAWS = {
    "power_law": _Law(_power_law, first_guess=[1.5, 3]),
    "exponential": _Law(_exponential, first_guess=[1]),
    "lognormal": _Law(_lognormal, first_guess=[0.5, 0.1]),
    "stretched_exponential": _Law(_stretched_exponential, first_guess=[0.1, -0.7]),
}


def best_fit(name: str, sizes: Counts, counts: Counts, least: int) -> tuple[Floats, Floats]:
    """Fit the law `name`. Return its likeliest parameters, and the logarithm of each size's chance."""
    law = _LAWS[name]

    def misfit(parameters: Floats) -> float:
        minus_log_likelihood = -counts @ law.log_chances(sizes, least, *parameters)
        return float(minus_log_likelihood) if np.isfinite(minus_log_likelihood) else np.inf

    with np.errstate(all="ignore"):  # The search may try parameters at which a law overflows.
        search = minimize(
            misfit, law.first_guess, method="Nelder-Mead", options={"maxiter": _MOST_ITERATIONS}
        )
    return search.x, law.log_chances(sizes, least, *search.x)
