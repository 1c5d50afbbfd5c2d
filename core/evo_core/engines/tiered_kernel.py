"""The tiered engine's step. `levels` has the idea, and docs/engines.md says why it is the same model."""

from typing import cast

import numpy as np

from evo_core.engines.compiled import (
    VACANT,
    Rules,
    is_doomed,
    note_marked,
    note_row,
    speciates,
    threshold_now,
)
from evo_core.engines.generators import LaneWords, Words, fresh_barriers, load_lanes, pick, store_lanes
from evo_core.engines.jit import inlined, kernel, routine
from evo_core.engines.levels import Levels
from evo_core.engines.naming import (
    held_id,
    hold,
    id_at,
    log_birth,
    log_death,
    log_has_room,
    wait,
    waiting,
)
from evo_core.engines.noise import find_lowest, first_lowest, keep_lowest, kick_all
from evo_core.engines.owed import catch_up
from evo_core.engines.simd import (
    LANES,
    bitmask,
    highest_bit,
    lane_numbers,
    least,
    load,
    lowest_bit,
    minimum,
    splat,
    where,
)
from evo_core.engines.tiers import PERIODS, TIERS, Pool, append, locate, remove
from evo_core.engines.trace import Floats, Rows

_ZERO = cast(int, np.int64(0))
"""For a literal 0, numba would compile the callee a second time."""


@inlined
def _tier_for(levels: Levels, f1: np.float32) -> int:
    """The deepest sleep that is safe."""
    return int(lowest_bit(bitmask(splat(f1) <= load(levels.entry, 0)) >> 1))


@inlined
def _add_fresh(pool: Pool, levels: Levels, words: Words, first: int, stop: int, t: int) -> None:
    """Give fresh barriers to those who wait at these places."""
    for place in range(first, stop):
        a, b = fresh_barriers(words)
        append(pool, _tier_for(levels, min(a, b)), a, b, t, waiting(pool.names, place))


@inlined
def _sift(pool: Pool, levels: Levels, tier: int, ceiling: np.float32, t: int) -> None:
    """Move out of a tier that is awake whoever is under its entry level or over `ceiling`."""
    entry, size = levels.entry[tier], pool.size[tier]
    for offset in range((size - 1) // 64 * 64, -1, -64):  # From the end, whence a removal fills its hole.
        first, movers = pool.start[tier] + offset, 0
        for i in range(0, min(64, size - offset), LANES):
            f1 = minimum(load(pool.x, first + i), load(pool.y, first + i))
            movers |= bitmask((f1 <= entry) | (f1 > ceiling) & (f1 < VACANT)) << i
        while movers:
            bit = highest_bit(movers)
            movers ^= 1 << bit
            slot = pool.start[tier] + offset + bit
            a, b = pool.x[np.uint64(slot)], pool.y[np.uint64(slot)]
            species = id_at(pool.names, slot)
            remove(pool, tier, slot)
            append(pool, _tier_for(levels, min(a, b)), a, b, t, species)


@routine
def _wake(
    pool: Pool, levels: Levels, lanes: LaneWords, rules: Rules, t: int, n: int, lowest: np.float32
) -> None:
    """Wake every tier that is due, or may hold a species under `lowest`, which then is in tier 0."""
    awake = 1
    for tier in range(1, TIERS):
        if t & PERIODS[tier] - 1 == 0 or levels.floor[tier] < lowest:
            start = pool.start[tier]
            stop = start + pool.size[tier]
            lowest = min(lowest, catch_up(pool.x, pool.y, pool.stamp, start, stop, t, lanes, rules))
            awake |= 1 << tier
    levels.horizon[0] = max(levels.horizon[0], lowest)
    for tier in range(1, TIERS):
        if awake >> tier & 1:
            # Without noise, the lowest rises by about 1/(2N) with each species that is taken.
            climb = np.float32(PERIODS[tier] / (2 * n))
            levels.floor[tier] = levels.horizon[0] + levels.margin[tier] + climb
            levels.entry[tier] = levels.floor[tier] + levels.reach[tier]
    for tier in range(TIERS):
        if awake >> tier & 1:
            # Species rise only into a tier that is awake too, which spares most of the to and fro.
            _sift(pool, levels, tier, levels.entry[tier + 1] if awake >> tier & 2 else VACANT, t)


@inlined
def _pick(
    pool: Pool,
    levels: Levels,
    words: Words,
    n: int,
    count: int,
    threshold: float,
    t: int,
    hand: Pool,
    renewed: int,
) -> int:
    """Take up to 16 species out of the pool, and return how many of them went into `hand`.

    Those are the ones whose m owed kicks could carry them over the threshold: (threshold − f1)² ≤ (Zσ)² m.
    The rest survive and are redrawn, so their kicks need never be drawn. They wait from place `renewed` on.
    """
    held = 0
    for i in range(count):
        tier, slot = locate(pool, pick(words, n - i))
        a, b = pool.x[np.uint64(slot)], pool.y[np.uint64(slot)]
        stamp, short = pool.stamp[np.uint64(slot)] if tier else t, max(threshold - min(a, b), 0)
        hand.x[held], hand.y[held], hand.stamp[held] = a, b, stamp
        hold(pool.names, held, id_at(pool.names, slot))
        wait(pool.names, renewed + i - held, id_at(pool.names, slot))
        held += bool(short * short <= levels.spread * np.int32(t - stamp))
        hand.x[held] = hand.y[held] = VACANT
        remove(pool, tier, slot)
    return held


def _run(
    pool: Pool,
    levels: Levels,
    hand: Pool,
    words: Words,
    lanes: LaneWords,
    rules: Rules,
    counters: tuple[int, int, int],
    bounds: tuple[int, int],
    rows: Rows,
    marked: Floats,
) -> int:
    """As the dense engine's `run`, but only tier 0 is kicked. The numbers are the rules'."""
    t, n, born = counters
    x, y, names = pool.x, pool.y, pool.names
    lowest = find_lowest(x, y, pool.size[0])
    if levels.floor[1] == -VACANT and len(rows) and bounds[0] <= n < bounds[1]:  # New: all are in tier 0.
        _wake(pool, levels, lanes, rules, t, n, min(x[lowest], y[lowest]))
        lowest = find_lowest(x, y, pool.size[0])
    for done in range(len(rows)):
        if not (bounds[0] <= n < bounds[1] and log_has_room(names)):
            return done
        # 1, 2. The marked species, which is in tier 0, leaves, and may die or leave a newcomer.
        gap = note_marked(marked, done, x[lowest], y[lowest])
        dies = is_doomed(rules, min(x[lowest], y[lowest]), n)
        wait(names, 0, id_at(names, lowest))
        remove(pool, _ZERO, lowest)
        if dies:
            log_death(names, t + 1, waiting(names, 0))
        joined = int(not dies and speciates(rules, words, gap))
        if joined:
            wait(names, 1, born + 1)
            log_birth(names, t + 1, born + 1, waiting(names, 0))
        _add_fresh(pool, levels, words, 1, 1 + joined, t)
        n, born = n - 1 + joined, born + joined

        # 3, 4. The picked leave too. `renewed` counts those that will come back with fresh barriers.
        threshold, wanted = threshold_now(rules, words), min(rules.K - 1, n)
        renewed = int(not dies)
        while wanted:
            count = min(wanted, LANES)
            held = _pick(pool, levels, words, n, count, threshold, t, hand, renewed)
            n, wanted, renewed = n - count, wanted - count, renewed + count - held
            if held:
                catch_up(hand.x, hand.y, hand.stamp, _ZERO, held, t, lanes, rules)
                for i in range(held):
                    if min(hand.x[i], hand.y[i]) > threshold:
                        log_death(names, t + 1, held_id(names, i))
                    else:
                        wait(names, renewed, held_id(names, i))
                        renewed += 1
                    hand.x[i] = hand.y[i] = VACANT

        # 5, 6. The renewed come back before the kicks or after them.
        before = renewed if rules.noise_last else 0
        _add_fresh(pool, levels, words, _ZERO, before, t)
        state, seen = kick_all(x, y, pool.size[0], load_lanes(lanes), rules)
        store_lanes(lanes, state)
        t, n, kicked = t + 1, n + renewed, pool.size[0]
        _add_fresh(pool, levels, words, before, renewed, t)
        for i in range(kicked, pool.size[0]):
            seen = keep_lowest(seen, where(lane_numbers() < 1, splat(min(x[i], y[i])), VACANT), i)

        # The next lowest is this one, unless a tier is due or its floor has been passed.
        lowest, low = first_lowest(seen), least(seen[0])
        if t & PERIODS[1] - 1 == 0 or bitmask(load(levels.floor, 0) < low):
            _wake(pool, levels, lanes, rules, t, n, low)
            lowest = find_lowest(x, y, pool.size[0])
            low = min(x[lowest], y[lowest])
        levels.horizon[0] = max(low, levels.horizon[0] - levels.sink)
        note_row(rows, done, t, n, born)
    return len(rows)


run, run_named = kernel(_run), kernel(_run, "named")
