"""What is known of avalanches when N never changes and there is no noise: Bak and Sneppen's model.

An avalanche is a run of steps in which the lowest f1 stays under a chosen *level*. Its *size* is its number
of steps. The sizes follow a power law only if the level is at the critical barrier, called `wall` here.

Bak and Sneppen's species have one barrier, uniform on [0, 1]. Our f1 is the lower of two such barriers, so a
fresh f1 is under a level x with chance 1 − (1 − x)². That chance plays the part of their barrier.
"""

import math

import numpy as np
from numpy.typing import NDArray

from evo_core.model.fates import Fate
from evo_core.model.parameters import Parameters
from evo_core.model.rules import implications
from evo_core.model.theory.rates import noise_free_wall
from evo_core.model.theory.steady_state import fate

_RING_CRITICAL_CHANCE = 0.667
"""The critical barrier of Bak and Sneppen's model on a ring at K = 3. It is known only from measurements."""
RING_WALL = 1 - math.sqrt(1 - _RING_CRITICAL_CHANCE)
"""The same critical barrier, as a value of our f1."""
_AT_THE_WALL = 0.0005
"""A level this close to the critical barrier counts as at it, since that is printed to three places."""


def known_wall(p: Parameters) -> float | None:
    """The critical barrier, if `p` is a case of Bak and Sneppen's model where it is known. Otherwise None."""
    if fate(p) != Fate.FIXED or p.dg > 0 or p.K == 1:
        return None
    if implications(p).has_random_partners:
        return noise_free_wall(p.K)
    if p.web == "ring" and p.K == 3:
        return RING_WALL
    return None


def exponent_may_be_biased(p: Parameters, level: float) -> bool:
    """Whether the avalanches' exponent may be off, because `level` is not known to be the critical barrier.

    This does not say on which side of the critical barrier the level is.
    """
    wall = known_wall(p)
    return wall is None or abs(level - wall) > _AT_THE_WALL


def avalanche_size_law(p: Parameters, level: float, most: int) -> NDArray[np.float64]:
    """The chances P(1), P(2) and so on up to P(`most`) of each size of avalanche, for large N.

    The array stops where our knowledge does. It is empty if the critical barrier is unknown, or is under
    `level`. On the ring it has only P(1), the chance that none of a step's K fresh species is under the
    level.

    If the disturbed species are random, an avalanche is a branching process. Each of its steps makes K fresh
    species. Each of those is under the level with chance q, and if so takes a step of its own. So for the
    size s,

        P(s) = C(Ks, s − 1) q^(s − 1) (1 − q)^((K − 1)s + 1) / s,

    where C is the binomial coefficient.
    """
    wall = known_wall(p)
    if wall is None or not 0 < level <= wall:
        return np.zeros(0)
    largest_size = most if implications(p).has_random_partners else 1
    sizes = np.arange(1, largest_size + 1)
    chance_under = 1 - (1 - level) ** 2
    species_under = sizes - 1
    species_over = (p.K - 1) * sizes + 1

    log_gamma = np.vectorize(math.lgamma)  # log_gamma(x + 1) is the logarithm of x factorial.
    log_ways = log_gamma(p.K * sizes + 1) - log_gamma(species_under + 1) - log_gamma(species_over + 1)
    log_chance = log_ways + species_under * math.log(chance_under) + species_over * math.log(1 - chance_under)
    return np.asarray(np.exp(log_chance) / sizes)
