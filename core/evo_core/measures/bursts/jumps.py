"""The change in N over a fixed number of steps, and what independent events would give.

What independent events would give.
"""

import math

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.trace import BORN, Floats, N, Rows


def jumps(*runs: Rows) -> tuple[NDArray[np.int64], Floats]:
    """From evenly spaced rows: how often each |ΔN| came, and its Poisson chance at the measured rates."""
    moves = np.concatenate([np.diff(rows, axis=0) for rows in runs])
    births, deaths = moves[:, BORN].mean(), (moves[:, BORN] - moves[:, N]).mean()
    counts, law = np.bincount(np.abs(moves[:, N])), poisson_jumps(births, deaths)
    return counts, np.pad(law, (0, len(counts)))[: len(counts)]


def poisson_law(mean: float) -> tuple[int, Floats]:
    """The first count that has any weight, and the probabilities from there on."""
    if mean <= 0:
        return 0, np.ones(1)
    reach = 7 * math.sqrt(mean) + 7
    counts = np.arange(max(int(mean - reach), 0), int(mean + reach) + 1)
    logs = np.append(0, np.cumsum(np.log(mean / counts[1:])))
    weights = np.exp(logs - logs.max())
    return int(counts[0]), weights / weights.sum()


def poisson_jumps(births: float, deaths: float) -> Floats:
    """P(|B − D| = 0, 1, 2, …) for independent Poisson counts B and D with these means."""
    (first_b, b), (first_d, d) = poisson_law(births), poisson_law(deaths)
    differences = np.arange(len(b) + len(d) - 1) + first_b - (first_d + len(d) - 1)
    return np.bincount(np.abs(differences), np.convolve(b, d[::-1])).astype(np.float64)
