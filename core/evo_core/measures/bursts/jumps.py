"""The jumps in N, measured and as independent events would give them.

A *jump* is |ΔN|: how far N moves, up or down, in a fixed number of steps. If speciations and extinctions were
independent, each would be a Poisson count, and a jump would be the size of their difference.
"""

import math

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.trace import SPECIATIONS, Floats, N, Rows

_TAIL = 7
"""A Poisson law is cut off this many standard deviations from its mean, and then this many counts more."""


def jumps(*runs: Rows) -> tuple[NDArray[np.int64], Floats]:
    """Count the jumps of size 0, 1, 2, … between the evenly spaced rows of each of `runs`.

    Return those counts, and the chance of each size if events came independently at the measured rates.
    """
    moves = np.concatenate([np.diff(rows, axis=0) for rows in runs])
    mean_births = moves[:, SPECIATIONS].mean()
    mean_deaths = (moves[:, SPECIATIONS] - moves[:, N]).mean()
    counts = np.bincount(np.abs(moves[:, N]))
    chances = poisson_jumps(mean_births, mean_deaths)
    return counts, np.pad(chances, (0, len(counts)))[: len(counts)]


def poisson_jumps(mean_births: float, mean_deaths: float) -> Floats:
    """The chances that |B − D| is 0, 1, 2, …, for independent Poisson counts B and D with these means."""
    fewest_births, birth_chances = _poisson_law(mean_births)
    fewest_deaths, death_chances = _poisson_law(mean_deaths)
    most_deaths = fewest_deaths + len(death_chances) - 1
    chances = np.convolve(birth_chances, death_chances[::-1])
    differences = np.arange(len(chances)) + fewest_births - most_deaths
    return np.bincount(np.abs(differences), weights=chances).astype(np.float64)


def _poisson_law(mean: float) -> tuple[int, Floats]:
    """The least count whose chance is not negligible, and the chances of the counts from there on."""
    if mean <= 0:
        return 0, np.ones(1)
    reach = _TAIL * math.sqrt(mean) + _TAIL
    counts = np.arange(max(int(mean - reach), 0), int(mean + reach) + 1)
    log_weights = np.append(0, np.cumsum(np.log(mean / counts[1:])))
    weights = np.exp(log_weights - log_weights.max())
    return int(counts[0]), weights / weights.sum()
