"""Fitting a power law to the sizes of avalanches. docs/beyond.md says how far the fit can be trusted.

The smallest sizes follow no power law. The largest are cut off, or are heaped up because N is finite. So only
a range of sizes is fitted, which ends well under the *cutoff*: the size of the avalanche that a typical step
is in.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_FIRST_SIZE = 10
"""The fit starts at this size, unless the range would then be less than a decade."""
_DECADE = 10
_FAR_UNDER_CUTOFF = 30
"""The fit ends at the cutoff divided by this, if the range then still spans a decade."""
_JUST_UNDER_CUTOFF = 3
"""In any case, the fit ends no later than the cutoff divided by this."""
_LEAST_LAST_SIZE = 20
"""A range that ended sooner would have to start at size 1, so there is no fit."""
_LEAST_AVALANCHES = 100
"""There is no fit unless the range holds this many avalanches."""

_FIRST_GUESS = 1.0
_MOST_ITERATIONS = 50
_LARGEST_MOVE = 0.3
"""An iteration moves the exponent by no more than this, since Newton's method can overshoot."""
_TOLERANCE = 1e-9


class Exponent(NamedTuple):
    """A power law fitted to the sizes of avalanches, as `Simulation.avalanche_exponent` gives it.

    The chance P(s) that an avalanche lasts s steps is fitted as P(s) ∝ s^−value, by maximum likelihood.

    Attributes
    ----------
    value : float
        The exponent.
    error : float
        The standard error of `value`, from chance alone. A level under the critical barrier biases `value`
        by far more than this.
    size_from : int
        The least size that was fitted.
    size_to : int
        The greatest size that was fitted.

    Examples
    --------
    >>> from evo_core import Simulation
    >>> run = Simulation(K=3, ds=0, dg=0, n0=500, seed=1, avalanches=0.175).burn_in(10_000)
    >>> fit = run.advance(300_000).avalanche_exponent
    >>> print(f"{fit.value:.2f} ± {fit.error:.2f}, for sizes from {fit.size_from} to {fit.size_to}")
    1.44 ± 0.02, for sizes from 4 to 49
    """

    value: float
    error: float
    size_from: int
    size_to: int


def exponent_of(rows: NDArray[np.void]) -> Exponent | None:
    """Choose a range of sizes and fit it, given a histogram with the fields size_from, size_to and count.

    The range is from 10 to a thirtieth of the cutoff. If that is under 100, the range is the decade that ends
    at 100 or at a third of the cutoff, whichever is less. The result is None if the avalanches are too few,
    or too much alike in size.
    """
    counts = rows["count"]
    if not counts.any():
        return None
    sizes = np.sqrt(_squared_middles(rows))
    cutoff = (counts @ sizes**2) / (counts @ sizes)
    end_of_one_decade = min(cutoff / _JUST_UNDER_CUTOFF, _FIRST_SIZE * _DECADE)
    last = max(cutoff / _FAR_UNDER_CUTOFF, end_of_one_decade)
    if last < _LEAST_LAST_SIZE:
        return None
    first = min(int(last / _DECADE), _FIRST_SIZE)
    return fitted_between(rows, first, last)


def fitted_between(rows: NDArray[np.void], first: int, last: float) -> Exponent | None:
    """Fit the bins that lie between the sizes `first` and `last`. Return None if no fit can be found.

    The likelihood is greatest where the law's mean of log(size) equals the measured mean. Newton's method
    finds that exponent.
    """
    rows = rows[(rows["size_from"] >= first) & (rows["size_to"] <= last)]
    avalanches = rows["count"].sum()
    if avalanches < _LEAST_AVALANCHES:
        return None
    widths = rows["size_to"] - rows["size_from"] + 1
    log_sizes = np.log(_squared_middles(rows)) / 2
    measured_mean = rows["count"] @ log_sizes / avalanches
    exponent = _FIRST_GUESS
    for _ in range(_MOST_ITERATIONS):
        chances = widths * np.exp(-exponent * log_sizes)
        mean = np.average(log_sizes, weights=chances)
        variance = np.average((log_sizes - mean) ** 2, weights=chances)
        move = (mean - measured_mean) / variance
        exponent += np.clip(move, -_LARGEST_MOVE, _LARGEST_MOVE)
        if abs(move) < _TOLERANCE:
            error = float(avalanches * variance) ** -0.5
            return Exponent(float(exponent), error, size_from=first, size_to=int(rows["size_to"][-1]))
    return None


def _squared_middles(rows: NDArray[np.void]) -> NDArray[np.float64]:
    """The square of each bin's geometric middle. It is in floats, since integers could overflow."""
    return np.asarray(rows["size_from"].astype(np.float64) * rows["size_to"])
