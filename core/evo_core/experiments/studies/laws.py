"""Whether counts follow a power law, and how a quantity grows with N."""

from importlib.util import find_spec

import numpy as np
from numpy.typing import ArrayLike

from evo_core.measures.counting import Counts
from evo_core.storage.tables import Row

RIVALS = ("exponential", "lognormal", "stretched_exponential")
_SMALLEST, _LEAST_RANGE = 2, 20
"""A fit is of the sizes from 2 up, and needs them to span a factor of ten."""


def can_fit() -> bool:
    return find_spec("scipy") is not None


def power_law_fit(counts: Counts) -> Row:
    """A power law with an exponential cutoff, by maximum likelihood, from the count of each size from 0 up.

    Each rival law gets Vuong's statistic: over 2 the power law is clearly better, and under −2 clearly worse.
    """
    row = Row.fromkeys(("exponent", "cutoff", *(f"against_{name}" for name in RIVALS)))
    if not can_fit() or not counts[_LEAST_RANGE:].any():
        return row
    from evo_core.experiments.studies.likelihoods import best_fit

    sizes = _SMALLEST + np.flatnonzero(counts[_SMALLEST:])
    weights = counts[sizes]
    (exponent, log_cutoff), ours = best_fit("power_law", sizes, weights, _SMALLEST)
    scores = []
    for name in RIVALS:
        gains = ours - best_fit(name, sizes, weights, _SMALLEST)[1]
        mean = np.average(gains, weights=weights)
        scores.append(mean * np.sqrt(weights.sum() / np.average((gains - mean) ** 2, weights=weights)))
    return dict(zip(row, map(float, (exponent, np.exp(log_cutoff), *scores)), strict=True))


def growth(sizes: ArrayLike, values: ArrayLike, errors: ArrayLike | None = None) -> tuple[float, float]:
    """The slope of ln(value) against ln N. Its error is from `errors` or the scatter, if that is more."""
    x, y = np.log(sizes), np.log(values)
    (slope, _), scatter = np.polyfit(x, y, 1, cov=True)
    spread = 0 if errors is None else np.divide(errors, values) * (x - x.mean()) / (len(x) * x.var())
    return float(slope), float(max(np.sqrt(scatter[0, 0]), np.linalg.norm(spread)))


def is_power_law(rows: list[Row]) -> bool:
    """From fits in order of N: the last beats every rival, and the cutoff clearly grows."""
    rows = [row for row in rows if row["cutoff"]]
    if len(rows) < 3 or min(rows[-1][f"against_{name}"] for name in RIVALS) < 2:
        return False
    slope, error = growth([row["n_mean"] for row in rows], [row["cutoff"] for row in rows])
    return slope > 3 * error
