"""The tiered engine's step. `tiers.py` has the idea, and defines tier, floor, entry level and horizon.

As in the dense engine, the lowest species and the disturbed species leave their slots, and the survivors are
*renewed*: they come back with fresh barriers. If a disturbed species might die, it goes into the *hand*, a
small pool in which it gets the kicks that it is owed before its death is decided.
"""

import numpy as np

from evo_core.engines.shared.decisions import (
    Formulas,
    Rules,
    begin_step,
    disturbed_dies,
    disturbed_may_die,
    draw_threshold,
    lowest_dies,
    lowest_splits,
)
from evo_core.engines.shared.generators import (
    Generators,
    VectorWords,
    fresh_barriers,
    load_vector_state,
    random_index,
    store_vector_state,
)
from evo_core.engines.shared.identities import (
    bury_or_set_aside,
    id_aside,
    id_at,
    id_in_hand,
    log_birth,
    log_has_room,
    put_in_hand,
    set_aside,
)
from evo_core.engines.shared.jit import ZERO, inlined, kernel, routine
from evo_core.engines.shared.noise import extend_search, f1_of_lowest, find_lowest, kick_all, slot_of_lowest
from evo_core.engines.shared.simd import (
    LANES,
    bitmask,
    highest_bit,
    lane_numbers,
    load,
    lowest_bit,
    minimum,
    splat,
    where,
)
from evo_core.engines.shared.slots import VACANT, trace_counters, trace_lowest
from evo_core.engines.tiered.owed import FIRST_PERIOD, catch_up
from evo_core.engines.tiered.tiers import PERIODS, TIERS, UNSET_LEVEL, Levels, Pool, append, locate, remove
from evo_core.engines.trace import Floats, Rows

_BLOCK = 64
"""`_sift` looks at this many slots at a time, since an integer has a bit for each."""


@inlined
def _is_due(t: int, period: int) -> bool:
    """Whether `t` is a multiple of `period`, which is a power of 2."""
    return (t & (period - 1)) == 0


@inlined
def _tier_for(levels: Levels, f1: np.float32) -> int:
    """The tier in which a species with this f1 can safely sleep for longest.

    Counting up from tier 0, that is the last tier before one whose entry level is at or over f1.
    """
    cannot_enter = bitmask(splat(f1) <= load(levels.entry, 0))
    return int(lowest_bit(cannot_enter >> 1))


@inlined
def _add_fresh(pool: Pool, levels: Levels, generators: Generators, t: int, species_id: int) -> None:
    """Add a species with fresh barriers, to the tier that suits them."""
    x, y = fresh_barriers(generators)
    append(pool, _tier_for(levels, min(x, y)), x, y, t, species_id)


@inlined
def _renew(pool: Pool, levels: Levels, generators: Generators, start: int, stop: int, t: int) -> None:
    """Bring back, with fresh barriers, the species that were set aside at indices `start` up to `stop`."""
    for index in range(start, stop):
        _add_fresh(pool, levels, generators, t, id_aside(pool.identities, index))


@inlined
def _sift(pool: Pool, levels: Levels, tier: int, ceiling: np.float32, t: int) -> None:
    """Move out of an awake tier each species whose f1 is under the tier's entry level, or over `ceiling`."""
    entry = levels.entry[tier]
    size = pool.sizes[tier]
    last_block = (size - 1) // _BLOCK * _BLOCK
    # Work backwards, because a removal fills its hole with the tier's last species.
    for block in range(last_block, -1, -_BLOCK):
        block_start = pool.starts[tier] + block
        movers = 0  # This has a bit for each slot of the block.
        for offset in range(0, min(_BLOCK, size - block), LANES):
            f1 = minimum(load(pool.x, block_start + offset), load(pool.y, block_start + offset))
            is_too_low = f1 <= entry
            is_too_high = (f1 > ceiling) & (f1 < VACANT)
            movers |= bitmask(is_too_low | is_too_high) << offset
        while movers:
            bit = highest_bit(movers)
            movers ^= 1 << bit
            slot = pool.starts[tier] + block + bit  # The last `append` may have moved the tier.
            x, y = pool.x[np.uint64(slot)], pool.y[np.uint64(slot)]
            species_id = id_at(pool.identities, slot)
            remove(pool, tier, slot)
            append(pool, _tier_for(levels, min(x, y)), x, y, t, species_id)


@routine
def _wake(
    pool: Pool, levels: Levels, vector_words: VectorWords, rules: Rules, t: int, n: int, lowest_f1: np.float32
) -> None:
    """Wake every tier that is due, or whose floor is under `lowest_f1`, which is the lowest f1 in tier 0.

    A tier that wakes gets its owed kicks and a new floor, and its species move to the tiers that suit them
    now. Afterwards, the lowest species of all is in tier 0.
    """
    awake = 1  # This has a bit for each tier, and tier 0 is always awake.
    for tier in range(1, TIERS):
        if _is_due(t, PERIODS[tier]) or levels.floor[tier] < lowest_f1:
            start = pool.starts[tier]
            stop = start + pool.sizes[tier]
            lowest_in_tier = catch_up(pool.x, pool.y, pool.stamps, start, stop, t, vector_words, rules)
            lowest_f1 = min(lowest_f1, lowest_in_tier)
            awake |= 1 << tier
    levels.horizon[0] = max(levels.horizon[0], lowest_f1)
    for tier in range(1, TIERS):
        if (awake >> tier) & 1:
            # Without noise, the lowest f1 rises by about 1/(2N) in each step of the tier's sleep.
            climb = np.float32(PERIODS[tier] / (2 * n))
            levels.floor[tier] = levels.horizon[0] + levels.margin[tier] + climb
            levels.entry[tier] = levels.floor[tier] + levels.reach[tier]
    for tier in range(TIERS):
        if (awake >> tier) & 1:
            # Species move to a later tier only if the next tier is awake too. That avoids most of the moves
            # that would soon be undone.
            next_is_awake = (awake >> (tier + 1)) & 1
            ceiling = levels.entry[tier + 1] if next_is_awake else VACANT
            _sift(pool, levels, tier, ceiling, t)


@inlined
def _disturb(
    pool: Pool,
    levels: Levels,
    formulas: Formulas,
    generators: Generators,
    n: int,
    count: int,
    threshold: float,
    t: int,
    hand: Pool,
    to_renew: int,
) -> int:
    """Take `count` random species out of the pool, at most 16, and return how many went into `hand`.

    A species goes into the hand if the kicks that it is owed could kill it. The rest survive and get fresh
    barriers, so their kicks need never be drawn. They are set aside, after the `to_renew` that already are.
    """
    held = 0
    for taken in range(count):
        tier, slot = locate(pool, random_index(generators, n - taken))
        x, y = pool.x[np.uint64(slot)], pool.y[np.uint64(slot)]
        stamp = pool.stamps[np.uint64(slot)] if tier else t
        # To spare a branch, the species is put both in the hand and aside, but counted in only one place.
        hand.x[held], hand.y[held] = x, y
        hand.stamps[held] = stamp
        put_in_hand(pool.identities, held, id_at(pool.identities, slot))
        set_aside(pool.identities, to_renew + taken - held, id_at(pool.identities, slot))
        owed = np.int32(t - stamp)
        reach_squared = float(levels.reach_squared_per_kick * owed)
        held += disturbed_may_die(formulas, threshold, min(x, y), reach_squared)
        hand.x[held] = hand.y[held] = VACANT
        remove(pool, tier, slot)
    return held


def _run(
    pool: Pool,
    levels: Levels,
    hand: Pool,
    generators: Generators,
    vector_words: VectorWords,
    rules: Rules,
    formulas: Formulas,
    counters: tuple[int, int, int],
    size_range: tuple[int, int],
    rows: Rows,
    lowest_barriers: Floats,
) -> int:
    """Take a step for each of `rows` while low ≤ N < high, and return how many steps were taken.

    The last four arguments are as in the dense kernel. The comments number the rules as docs/model.md does.
    """
    t, n, speciations = counters
    low, high = size_range
    x, y = pool.x, pool.y
    identities = pool.identities
    lowest = find_lowest(x, y, pool.sizes[0])
    is_new = levels.floor[1] == UNSET_LEVEL
    if is_new and len(rows) and low <= n < high:  # All the species are in tier 0, so sort them into tiers.
        _wake(pool, levels, vector_words, rules, t, n, min(x[lowest], y[lowest]))
        lowest = find_lowest(x, y, pool.sizes[0])
    for step in range(len(rows)):
        if not (low <= n < high and log_has_room(identities)):
            return step
        # 1. The lowest species, which is in tier 0, leaves. t does not count this step until the kicks.
        f1, f2 = trace_lowest(lowest_barriers, step, x[lowest], y[lowest])
        begin_step(formulas, generators, f1, f2, n, t)
        dies = lowest_dies(rules, formulas, generators, f1, f2, n)
        lowest_id = id_at(identities, lowest)
        remove(pool, tier=ZERO, slot=lowest)
        n -= 1
        to_renew = bury_or_set_aside(identities, t + 1, lowest_id, dies, ZERO)

        # 2. The lowest species may split, which adds a newcomer.
        if not dies and lowest_splits(rules, formulas, generators, f1, f2):
            speciations += 1
            newcomer_id = speciations
            _add_fresh(pool, levels, generators, t, newcomer_id)
            log_birth(identities, t + 1, newcomer_id, lowest_id)
            n += 1

        # 3, 4. The disturbed species leave too, 16 at a time. Those that might die get their kicks first.
        threshold = draw_threshold(rules, generators)
        to_disturb = min(rules.K - 1, n)
        while to_disturb:
            count = min(to_disturb, LANES)
            held = _disturb(pool, levels, formulas, generators, n, count, threshold, t, hand, to_renew)
            n -= count
            to_disturb -= count
            to_renew = to_renew + count - held
            if held:
                catch_up(hand.x, hand.y, hand.stamps, ZERO, held, t, vector_words, rules)
                for index in range(held):
                    others = n + to_renew + held - 1 - index
                    dies = disturbed_dies(
                        formulas, generators, threshold, hand.x[index], hand.y[index], others
                    )
                    to_renew = bury_or_set_aside(
                        identities, t + 1, id_in_hand(identities, index), dies, to_renew
                    )
                    hand.x[index] = hand.y[index] = VACANT

        # 5, 6. Tier 0 is kicked. The survivors come back after the kicks, or before them with noise last.
        renewed_early = to_renew if rules.noise_last else 0
        _renew(pool, levels, generators, ZERO, renewed_early, t)
        random_state, search = kick_all(x, y, pool.sizes[0], load_vector_state(vector_words), rules)
        store_vector_state(vector_words, random_state)
        t += 1
        n += to_renew
        kicked = pool.sizes[0]
        _renew(pool, levels, generators, renewed_early, to_renew, t)
        for slot in range(kicked, pool.sizes[0]):  # The search has not seen those that just joined tier 0.
            f1_in_first_lane = where(lane_numbers() < 1, splat(min(x[slot], y[slot])), VACANT)
            search = extend_search(search, f1_in_first_lane, slot)

        # The lowest in tier 0 is the next step's lowest, unless a tier is due or its floor has been passed.
        lowest = slot_of_lowest(search)
        lowest_f1 = f1_of_lowest(search)
        if _is_due(t, FIRST_PERIOD) or bitmask(load(levels.floor, 0) < lowest_f1):
            _wake(pool, levels, vector_words, rules, t, n, lowest_f1)
            lowest = find_lowest(x, y, pool.sizes[0])
            lowest_f1 = min(x[lowest], y[lowest])
        levels.horizon[0] = max(lowest_f1, levels.horizon[0] - levels.sink_per_step)
        trace_counters(rows, step, t, n, speciations)
    return len(rows)


run = kernel(_run)
"""The kernel for species that have no ids."""
run_with_ids = kernel(_run, variant="named")
"""The kernel for species that have ids, while a lineage is being recorded."""
