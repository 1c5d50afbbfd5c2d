"""The tiers of the tiered engine: which tier a species may sleep in, and how the tiers are stored.

The rules look at a species only when it is the lowest or is disturbed. Until then it can *sleep*, and be owed
its kicks. A *tier* is a group of species that wake together. Tier 0 is kicked in every step, and each later
tier sleeps for longer than the one before.

Each sleeping tier has a *floor*, an f1 under which none of its species goes before the tier next wakes. (It
is unrelated to the parameter `floor`.) A species may join a tier if its f1 is over the tier's *entry level*:
the floor, plus the furthest that a barrier can fall in one sleep. So while the lowest species of tier 0 is
under every floor, it is the lowest of all. If the lowest f1 in tier 0 rises over a tier's floor, that tier
wakes early. Floors are set a little above the *horizon*, which follows the recent peaks of the lowest f1.

All the tiers are stored in one *pool*, where each has a run of slots with vacant slots after it. Where a tier
lies in the pool has no effect on a run. Only the order within each tier does.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.shared.identities import Identities, id_at, put_id
from evo_core.engines.shared.jit import inlined, routine
from evo_core.engines.shared.simd import LANES, load, never_inline, splat, store
from evo_core.engines.shared.slots import VACANT, Barriers, aligned_array
from evo_core.engines.tiered.owed import FIRST_PERIOD, Stamps

TIERS = 10
_PERIOD_RATIO = 4
PERIODS = np.array([1, *(FIRST_PERIOD * _PERIOD_RATIO**power for power in range(TIERS - 1))])
"""A tier wakes whenever t is a multiple of its period. The periods are 1, 8, 32, 128, … 524,288."""

Z = 7.0
"""The furthest that a barrier is taken to move in its sleep, in standard deviations of the sum of its kicks.

The chance that it falls further is at most exp(−Z²/2), or 2·10⁻¹¹.
"""
UNSET_LEVEL = np.float32(-np.inf)
"""The floors and the horizon of a new engine, which has yet to sort its species into tiers."""
SPARE_SLOTS = 8 * LANES * TIERS
"""The vacant slots that a pool must have, for `_make_room` to leave room in every tier."""

# These three are tuned for speed. Other values would give the same model, but other seeded runs.
_LEAST_MARGIN_SIGMAS = 0.5
_MARGIN_DIVISOR = 5
"""A tier's margin is σ/2 + σ√period/5, where σ is the standard deviation of one kick."""
_STEPS_TO_SINK_ONE_SIGMA = 16


class Levels(NamedTuple):
    """The levels in f1 that decide which tier a species may sleep in.

    The first four fields have a lane for each tier, so that one comparison of vectors covers every tier.
    Their unused lanes are infinite.
    """

    floor: Barriers
    entry: Barriers
    reach: Barriers
    """The furthest fall in one sleep of m kicks: Zσ√m, or m δg/2 if they are uniform and that is less."""
    margin: Barriers
    """How far above the horizon a floor is set. This affects only speed."""
    horizon: Barriers
    """One number, in an array so that a kernel can change it. This affects only speed."""
    sink_per_step: np.float32
    """How far the horizon sinks in each step, unless the lowest f1 holds it up."""
    reach_squared_per_kick: np.float32
    """(Zσ)². Times the kicks that a barrier is owed, this is the square of the furthest that it can move."""


def levels_for(dg: float, floors: Barriers, horizon: float, *, has_uniform_kicks: bool) -> Levels:
    """The levels for noise of up to `dg`, given the `floors` of the sleeping tiers and the `horizon`."""
    sigma = dg / 12**0.5
    unseen_kicks = PERIODS - 1
    floor, entry, reach, margin = aligned_array(4 * LANES, VACANT).reshape(4, LANES)
    furthest_possible = unseen_kicks * dg / 2 if has_uniform_kicks else np.inf
    reach[:TIERS] = np.minimum(Z * sigma * np.sqrt(unseen_kicks), furthest_possible)
    margin[:TIERS] = sigma * (_LEAST_MARGIN_SIGMAS + np.sqrt(PERIODS) / _MARGIN_DIVISOR)
    floor[1:TIERS] = floors
    entry[0] = -np.inf  # Any species may be in tier 0.
    entry[1:TIERS] = floors + reach[1:TIERS]
    return Levels(
        floor=floor,
        entry=entry,
        reach=reach,
        margin=margin,
        horizon=np.array([horizon], np.float32),
        sink_per_step=np.float32(sigma / _STEPS_TO_SINK_ONE_SIGMA),
        reach_squared_per_kick=np.float32((Z * sigma) ** 2),
    )


class Pool(NamedTuple):
    """The species of all the tiers. Tier 0 always starts at slot 0."""

    x: Barriers
    y: Barriers
    stamps: Stamps
    """The step up to which each species has had its kicks. In tier 0, the stamps mean nothing."""
    starts: NDArray[np.int64]
    """Each tier's first slot, which is a multiple of 16. One more entry marks the end of the pool."""
    sizes: NDArray[np.int64]
    """The number of species in each tier."""
    identities: Identities | None


def vacant_pool(
    starts: NDArray[np.int64], sizes: NDArray[np.int64], identities: Identities | None = None
) -> Pool:
    """A pool with this layout, whose slots have yet to be filled."""
    slots = starts[-1]
    return Pool(
        x=aligned_array(slots, VACANT),
        y=aligned_array(slots, VACANT),
        stamps=aligned_array(slots, np.int32(0)),
        starts=starts,
        sizes=sizes,
        identities=identities,
    )


@inlined
def locate(pool: Pool, rank: int) -> tuple[int, int]:
    """The tier and the slot of the species that has `rank` others before it in the pool.

    The loop never stops early, so that the CPU has no branch to mispredict.
    """
    tier = 0
    in_earlier_tiers = 0
    counted = 0
    for earlier in range(TIERS - 1):
        counted += pool.sizes[earlier]
        is_passed = counted <= rank
        tier += is_passed
        in_earlier_tiers = counted if is_passed else in_earlier_tiers
    return tier, pool.starts[np.uint64(tier)] + rank - in_earlier_tiers


@inlined
def remove(pool: Pool, tier: int, slot: int) -> None:
    """Remove the species in `slot`, by moving the last species of its tier there."""
    tier_index = np.uint64(tier)
    size = pool.sizes[tier_index] - 1
    pool.sizes[tier_index] = size
    hole = np.uint64(slot)
    last = np.uint64(pool.starts[tier_index] + size)
    stamp = pool.stamps[last]
    pool.x[hole], pool.y[hole] = pool.x[last], pool.y[last]
    pool.stamps[hole] = stamp
    pool.x[last] = pool.y[last] = VACANT
    put_id(pool.identities, slot, id_at(pool.identities, pool.starts[tier_index] + size))


@inlined
def append(pool: Pool, tier: int, x: np.float32, y: np.float32, stamp: int, species_id: int) -> None:
    """Add a species at the end of a tier. This may move every tier but the first within the pool."""
    if pool.starts[tier] + pool.sizes[tier] == pool.starts[tier + 1]:
        _make_room(pool, tier)
    slot = np.uint64(pool.starts[tier] + pool.sizes[tier])
    pool.x[slot], pool.y[slot] = x, y
    pool.stamps[slot] = stamp
    put_id(pool.identities, pool.starts[tier] + pool.sizes[tier], species_id)
    pool.sizes[tier] += 1


@routine
def _make_room(pool: Pool, full_tier: int) -> None:
    """Move the tiers, so that `full_tier` gets half of the vacant slots, and all share the rest equally."""
    never_inline()
    occupied = 0
    for tier in range(TIERS):
        occupied += pool.sizes[tier]
    share = (pool.starts[TIERS] - occupied) // (2 * TIERS)
    # No tier may land on one that has yet to move. So a pass up the tiers makes the moves to the left, and
    # then a pass down the tiers makes the moves to the right.
    for turn in range(2 * TIERS):
        is_going_down = turn >= TIERS
        tier = min(turn, 2 * TIERS - 1 - turn)
        new_start = 0
        for earlier in range(tier):
            shares = 1 + TIERS if earlier == full_tier else 1
            new_start += pool.sizes[earlier] + share * shares
        new_start = new_start // LANES * LANES
        if new_start < pool.starts[tier] or (new_start > pool.starts[tier] and is_going_down):
            _move_tier(pool, tier, new_start)


@inlined
def _move_tier(pool: Pool, tier: int, new_start: int) -> None:
    """Move a tier a vector at a time, leaving its old slots vacant. The old and new slots may overlap."""
    old_start = pool.starts[tier]
    last_offset = (pool.sizes[tier] - 1) // LANES * LANES
    for moved in range(0, last_offset + 1, LANES):
        offset = moved if new_start < old_start else last_offset - moved
        source = old_start + offset
        target = new_start + offset
        store(pool.x, target, load(pool.x, source))
        store(pool.y, target, load(pool.y, source))
        store(pool.stamps, target, load(pool.stamps, source))
        for lane in range(LANES):
            put_id(pool.identities, target + lane, id_at(pool.identities, source + lane))
        store(pool.x, source, splat(VACANT))
        store(pool.y, source, splat(VACANT))
    pool.starts[tier] = new_start
