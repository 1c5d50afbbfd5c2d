"""Laws for whole sizes from `least` up, fitted by maximum likelihood. It needs the extra `fit`.

They are those of the `powerlaw` package, which takes seconds for a fit since it works on every sample. These
work on the counts. Each function gives the log of the chance of each size.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, logsumexp

from evo_core.engines.trace import Floats
from evo_core.measures.counting import Counts

_SUMMED_TO = 1000


def _power_law(sizes: Counts, least: int, exponent: float, log_cutoff: float) -> Floats:
    """With an exponential cutoff. Its total is a sum over the small sizes, and an integral over the rest."""

    def log_weight(size: Floats | Counts) -> Floats:
        return np.asarray(-exponent * np.log(size) - size / np.exp(log_cutoff))

    edges = np.geomspace(_SUMMED_TO + 0.5, 1e9, 2000)
    middles = np.sqrt(edges[1:] * edges[:-1])
    parts = np.append(
        log_weight(np.arange(least, _SUMMED_TO + 1)), log_weight(middles) + np.log(np.diff(edges))
    )
    return np.asarray(log_weight(sizes) - logsumexp(parts))


def _exponential(sizes: Counts, least: int, log_scale: float) -> Floats:
    rate = np.exp(-log_scale)
    return np.asarray(np.log(-np.expm1(-rate)) - rate * (sizes - least))


def _lognormal(sizes: Counts, least: int, mean: float, log_spread: float) -> Floats:
    return _rounded(log_ndtr((mean - np.log(_edges(sizes, least))) / np.exp(log_spread)))


def _stretched_exponential(sizes: Counts, least: int, log_rate: float, log_power: float) -> Floats:
    return _rounded(-np.exp(log_rate) * _edges(sizes, least) ** np.exp(log_power))


def _edges(sizes: Counts, least: int) -> Floats:
    return np.array([np.full_like(sizes, least) - 0.5, sizes - 0.5, sizes + 0.5])


def _rounded(log_tails: Floats) -> Floats:
    """Of a continuous law, from the log of its chance of lying beyond each of `_edges`."""
    whole, lower, upper = log_tails
    return np.asarray(lower + np.log(-np.expm1(upper - lower)) - whole)


_LAWS: dict[str, tuple[Callable[..., Floats], list[float]]] = {
    "power_law": (_power_law, [1.5, 3]),
    "exponential": (_exponential, [1]),
    "lognormal": (_lognormal, [0.5, 0.1]),
    "stretched_exponential": (_stretched_exponential, [0.1, -0.7]),
}
"""Each with a first guess at its parameters."""


def best_fit(name: str, sizes: Counts, counts: Counts, least: int) -> tuple[Floats, Floats]:
    """The law's likeliest parameters, and the log of the chance of each size under them."""
    law, guess = _LAWS[name]

    def misfit(parameters: Floats) -> float:
        value = -counts @ law(sizes, least, *parameters)
        return float(value) if np.isfinite(value) else np.inf

    with np.errstate(all="ignore"):
        best = minimize(misfit, guess, method="Nelder-Mead", options={"maxiter": 2000}).x
    return best, law(sizes, least, *best)
