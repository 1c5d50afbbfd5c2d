"""The levels in f1 that decide which tier a species may sleep in.

Each tier above the first has a *floor*, below which none of its species goes before the tier next wakes,
and an *entry* level: the floor plus the furthest that a barrier can fall in one sleep. So while the lowest
awake species is under every floor, it is the lowest of all. A tier whose floor it passes wakes early.

Storage for the tiered engine: each tier is a run of slots in one pool, with vacant slots after it.

Where a tier lies in the pool has no effect on a run. Only the order within each tier does.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.shared.identities import (
    SpeciesIds,
    id_at,
    put_id,
)
from evo_core.engines.shared.jit import inlined, routine
from evo_core.engines.shared.simd import LANES, load, never_inline, splat, store
from evo_core.engines.shared.slots import VACANT, Barriers, aligned
from evo_core.engines.tiered.owed import FIRST_PERIOD, Stamps
from evo_core.model.parameters import Parameters

Z = 7.0
"""A sleeper is at least this many standard deviations of its sleep's kicks above its floor."""


class Levels(NamedTuple):
    """The first four have a lane for each tier, so that one comparison covers them all."""

    floor: Barriers
    entry: Barriers
    reach: Barriers
    """The furthest fall in m unseen kicks of s.d. σ: Zσ√m, or m δg/2 if they are uniform and that is less."""
    margin: Barriers
    """How far above the horizon a floor is set. It affects speed only."""
    horizon: Barriers
    """One number, which follows the peaks of the lowest barrier. It affects speed only."""
    sink: np.float32
    """How far the horizon sinks in a step."""
    spread: np.float32
    """(Zσ)²: times the kicks that a barrier is owed, the square of the furthest that they can carry it."""


def levels_for(p: Parameters, floors: Barriers, horizon: float) -> Levels:
    """`floors` are those of the sleeping tiers."""
    sigma, unseen = p.dg / 12**0.5, PERIODS - 1
    floor, entry, reach, margin = aligned(4 * LANES, VACANT).reshape(4, LANES)
    furthest = unseen * p.dg / 2 if p.noise == "uniform" else np.inf
    reach[:TIERS] = np.minimum(Z * sigma * np.sqrt(unseen), furthest)
    margin[:TIERS] = sigma * (0.5 + np.sqrt(PERIODS) / 5)
    floor[1:TIERS] = floors
    entry[0], entry[1:TIERS] = -VACANT, floors + reach[1:TIERS]
    sink, spread = np.float32(sigma / 16), np.float32((Z * sigma) ** 2)
    return Levels(floor, entry, reach, margin, np.array([horizon], np.float32), sink, spread)


PERIODS = np.array([1, *(FIRST_PERIOD * 4**level for level in range(9))])
"""A tier wakes whenever t is a multiple of its period. Tier 0 never sleeps, and its stamps mean nothing."""
TIERS = len(PERIODS)
SPARE = 8 * LANES * TIERS
"""Vacant slots that a pool must have for `_make_room` to leave room in every tier."""


class Pool(NamedTuple):
    x: Barriers
    y: Barriers
    stamp: Stamps
    start: NDArray[np.int64]
    """Each tier's first slot, a multiple of 16, and last of all the end of the pool."""
    size: NDArray[np.int64]
    names: SpeciesIds | None


def vacant_pool(start: NDArray[np.int64], size: NDArray[np.int64], names: SpeciesIds | None = None) -> Pool:
    slots = start[-1]
    return Pool(
        aligned(slots, VACANT), aligned(slots, VACANT), aligned(slots, np.int32(0)), start, size, names
    )


@inlined
def locate(pool: Pool, rank: int) -> tuple[int, int]:
    """The tier and slot of the species that has `rank` others before it. It has no branch to mispredict."""
    tier = passed = total = 0
    for each in range(TIERS - 1):
        total += pool.size[each]
        tier, passed = tier + (total <= rank), total if total <= rank else passed
    return tier, pool.start[np.uint64(tier)] + rank - passed


@inlined
def remove(pool: Pool, tier: int, slot: int) -> None:
    own = np.uint64(tier)  # Unsigned indices spare numba's test for negative ones.
    size = pool.size[own] = pool.size[own] - 1
    hole, last = np.uint64(slot), np.uint64(pool.start[own] + size)
    pool.x[hole], pool.y[hole], pool.stamp[hole] = pool.x[last], pool.y[last], pool.stamp[last]
    pool.x[last] = pool.y[last] = VACANT
    put_id(pool.names, slot, id_at(pool.names, pool.start[own] + size))


@inlined
def append(pool: Pool, tier: int, a: np.float32, b: np.float32, stamp: int, species: int) -> None:
    """Add a species. This may move every tier but the first within the pool."""
    if pool.start[tier] + pool.size[tier] == pool.start[tier + 1]:
        _make_room(pool, tier)
    slot = np.uint64(pool.start[tier] + pool.size[tier])
    pool.x[slot], pool.y[slot], pool.stamp[slot] = a, b, stamp
    put_id(pool.names, pool.start[tier] + pool.size[tier], species)
    pool.size[tier] += 1


@routine
def _make_room(pool: Pool, full: int) -> None:
    """Give half the vacant slots to the tier that is `full`, and share the rest equally."""
    never_inline()
    occupied = 0
    for tier in range(TIERS):
        occupied += pool.size[tier]
    share = (pool.start[TIERS] - occupied) // (2 * TIERS)
    for turn in range(2 * TIERS):  # Moves to the left go up the tiers, then moves to the right come down.
        tier, to = min(turn, 2 * TIERS - 1 - turn), 0
        for below in range(tier):
            to += pool.size[below] + share * (1 + TIERS * (below == full))
        to = to // LANES * LANES
        if to < pool.start[tier] or (to > pool.start[tier] and turn >= TIERS):
            _move(pool, tier, to)


@inlined
def _move(pool: Pool, tier: int, to: int) -> None:
    source, last = pool.start[tier], (pool.size[tier] - 1) // LANES * LANES
    for step in range(0, last + 1, LANES):
        i = step if to < source else last - step
        store(pool.x, to + i, load(pool.x, source + i))
        store(pool.y, to + i, load(pool.y, source + i))
        store(pool.stamp, to + i, load(pool.stamp, source + i))
        for lane in range(i, i + LANES):
            put_id(pool.names, to + lane, id_at(pool.names, source + lane))
        store(pool.x, source + i, splat(VACANT))
        store(pool.y, source + i, splat(VACANT))
    pool.start[tier] = to
