"""What is known exactly of avalanches when N never changes and there is no noise: Bak and Sneppen's model."""

import math

import numpy as np
from numpy.typing import NDArray

from evo_core.model.parameters import Parameters
from evo_core.model.rules import implications
from evo_core.model.theory.steady_state import fate, noise_free_wall

RING_WALL = 1 - math.sqrt(1 - 0.667)
"""At K = 3, from the measured critical share 0.667."""
_AT_THE_WALL = 0.0005
"""A level this close to the wall counts as at it, since the wall is printed to three places."""


def known_wall(p: Parameters) -> float | None:
    if fate(p) != "fixed" or p.dg or p.K == 1:
        return None
    if implications(p).has_random_partners:
        return noise_free_wall(p.K)
    return RING_WALL if (p.web, p.K) == ("ring", 3) else None


def exponent_may_be_biased(p: Parameters, level: float) -> bool:
    """Whether the exponent of the avalanches may be off, because their level is not known to be at the wall.

    This does not say on which side of the wall the level is.
    """
    wall = known_wall(p)
    return wall is None or abs(level - wall) > _AT_THE_WALL


def avalanche_size_law(p: Parameters, level: float, most: int) -> NDArray[np.float64]:
    """P(1), P(2) and so on up to P(`most`), as far as they are known for large N.

    With random partners an avalanche is a branching process, in which each of K fresh species is under the
    level with chance λ. On the ring only P(1) is known: the chance that none is.
    """
    wall, K, share = known_wall(p), p.K, 1 - (1 - level) ** 2
    if wall is None or not 0 < level <= wall:
        return np.zeros(0)
    s, log_gamma = (
        np.arange(1, most + 1 if implications(p).has_random_partners else 2),
        np.vectorize(math.lgamma),
    )
    ways = log_gamma(K * s + 1) - log_gamma(s) - log_gamma((K - 1) * s + 2)
    return np.asarray(np.exp(ways + (s - 1) * math.log(share) + ((K - 1) * s + 1) * math.log(1 - share)) / s)
