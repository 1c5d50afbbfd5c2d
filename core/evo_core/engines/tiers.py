"""Storage for the tiered engine: each tier is a run of slots in one pool, with vacant slots after it.

Where a tier lies in the pool has no effect on a run. Only the order within each tier does.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.compiled import VACANT, Barriers, aligned
from evo_core.engines.owed import Stamps
from evo_core.engines.simd import LANES
from evo_core.jit import inlined, routine

PERIODS = np.array([1, *(8 * 4**level for level in range(9))])
"""A tier wakes whenever t is a multiple of its period. Tier 0 never sleeps, and its stamps mean nothing."""
TIERS = len(PERIODS)
SPARE = 4 * LANES * TIERS
"""Vacant slots that a pool must have for `_spread_out` to leave room in every tier."""


class Pool(NamedTuple):
    x: Barriers
    y: Barriers
    stamp: Stamps
    start: NDArray[np.int64]
    """Each tier's first slot, a multiple of 16, and last of all the end of the pool."""
    size: NDArray[np.int64]


def vacant_pool(start: NDArray[np.int64], size: NDArray[np.int64]) -> Pool:
    slots = start[-1]
    return Pool(aligned(slots, VACANT), aligned(slots, VACANT), aligned(slots, np.int32(0)), start, size)


@inlined
def remove(pool: Pool, tier: int, slot: int) -> None:
    pool.size[tier] -= 1
    hole, last = np.uint64(slot), np.uint64(pool.start[tier] + pool.size[tier])
    pool.x[hole], pool.y[hole], pool.stamp[hole] = pool.x[last], pool.y[last], pool.stamp[last]
    pool.x[last] = pool.y[last] = VACANT


@inlined
def append(pool: Pool, tier: int, a: np.float32, b: np.float32, stamp: int) -> None:
    """Add a species. This may move every tier but the first within the pool."""
    if pool.start[tier] + pool.size[tier] == pool.start[tier + 1]:
        _spread_out(pool)
    slot = np.uint64(pool.start[tier] + pool.size[tier])
    pool.x[slot], pool.y[slot], pool.stamp[slot] = a, b, stamp
    pool.size[tier] += 1


@routine
def _spread_out(pool: Pool) -> None:
    """Share the vacant slots equally among the tiers: pack them to the left, then deal them out."""
    end = 0
    for tier in range(TIERS):
        _move(pool, tier, end)
        end += pool.size[tier]
    share = (pool.start[TIERS] - end) // TIERS
    for tier in range(TIERS - 1, 0, -1):
        _move(pool, tier, (pool.start[tier] + tier * share) // LANES * LANES)


@routine
def _move(pool: Pool, tier: int, to: int) -> None:
    source, size = pool.start[tier], pool.size[tier]
    for step in range(size if to != source else 0):
        i = step if to < source else size - 1 - step
        pool.x[to + i], pool.y[to + i] = pool.x[source + i], pool.y[source + i]
        pool.stamp[to + i] = pool.stamp[source + i]
        pool.x[source + i] = pool.y[source + i] = VACANT
    pool.start[tier] = to
