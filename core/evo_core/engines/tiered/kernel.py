"""The tiered engine's step. `levels` has the idea, and docs/engines.md says why it is the same model."""

import numpy as np

from evo_core.engines.shared.decisions import (
    Formulas,
    Rules,
    begin_step,
    marked_dies,
    picked_dies,
    picked_may_die,
    splits,
    threshold_now,
)
from evo_core.engines.shared.generators import (
    Generators,
    VectorGenerators,
    fresh_barriers,
    load_lanes,
    pick,
    store_lanes,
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
from evo_core.engines.shared.jit import inlined, kernel, routine
from evo_core.engines.shared.noise import find_lowest, first_lowest, keep_lowest, kick_all
from evo_core.engines.shared.simd import (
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
from evo_core.engines.shared.slots import VACANT, ZERO, note_marked, note_row
from evo_core.engines.tiered.owed import catch_up
from evo_core.engines.tiered.tiers import PERIODS, TIERS, Levels, Pool, append, locate, remove
from evo_core.engines.trace import Floats, Rows


@inlined
def _tier_for(levels: Levels, f1: np.float32) -> int:
    """The deepest sleep that is safe."""
    return int(lowest_bit(bitmask(splat(f1) <= load(levels.entry, 0)) >> 1))


@inlined
def _add_one(pool: Pool, levels: Levels, generators: Generators, t: int, species: int) -> None:
    a, b = fresh_barriers(generators)
    append(pool, _tier_for(levels, min(a, b)), a, b, t, species)


@inlined
def _add_fresh(pool: Pool, levels: Levels, generators: Generators, first: int, stop: int, t: int) -> None:
    """Bring back, with fresh barriers, those that were set aside at these places."""
    for place in range(first, stop):
        _add_one(pool, levels, generators, t, id_aside(pool.names, place))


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
    pool: Pool, levels: Levels, lanes: VectorGenerators, rules: Rules, t: int, n: int, lowest: np.float32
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
    formulas: Formulas,
    generators: Generators,
    n: int,
    count: int,
    threshold: float,
    t: int,
    hand: Pool,
    renewed: int,
) -> int:
    """Take up to 16 species out of the pool, and return how many of them went into `hand`.

    Those are the ones that their m owed kicks, which reach Zσ√m, could kill. The rest survive and are
    redrawn, so their kicks need never be drawn. They are set aside from place `renewed` on.
    """
    held = 0
    for i in range(count):
        tier, slot = locate(pool, pick(generators, n - i))
        a, b = pool.x[np.uint64(slot)], pool.y[np.uint64(slot)]
        stamp = pool.stamp[np.uint64(slot)] if tier else t
        # It is written to both places, and kept in one, which spares a branch.
        hand.x[held], hand.y[held], hand.stamp[held] = a, b, stamp
        put_in_hand(pool.names, held, id_at(pool.names, slot))
        set_aside(pool.names, renewed + i - held, id_at(pool.names, slot))
        held += picked_may_die(formulas, threshold, min(a, b), float(levels.spread * np.int32(t - stamp)))
        hand.x[held] = hand.y[held] = VACANT
        remove(pool, tier, slot)
    return held


def _run(
    pool: Pool,
    levels: Levels,
    hand: Pool,
    generators: Generators,
    lanes: VectorGenerators,
    rules: Rules,
    formulas: Formulas,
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
        # 1. The marked species, which is in tier 0, leaves. `renewed` counts those that will come back.
        f1, f2 = note_marked(marked, done, x[lowest], y[lowest])
        begin_step(formulas, generators, f1, f2, n, t)
        dies, parent = marked_dies(rules, formulas, generators, f1, f2, n), id_at(names, lowest)
        remove(pool, ZERO, lowest)
        n, renewed = n - 1, bury_or_set_aside(names, t + 1, parent, dies, ZERO)

        # 2. It may leave a newcomer.
        if not dies and splits(rules, formulas, generators, f1, f2):
            _add_one(pool, levels, generators, t, born + 1)
            log_birth(names, t + 1, born + 1, parent)
            n, born = n + 1, born + 1

        # 3, 4. The picked leave too. Those that might die get their owed kicks first.
        threshold, wanted = threshold_now(rules, generators), min(rules.K - 1, n)
        while wanted:
            count = min(wanted, LANES)
            held = _pick(pool, levels, formulas, generators, n, count, threshold, t, hand, renewed)
            n, wanted, renewed = n - count, wanted - count, renewed + count - held
            if held:
                catch_up(hand.x, hand.y, hand.stamp, ZERO, held, t, lanes, rules)
                for i in range(held):
                    others = n + renewed + held - 1 - i
                    dies = picked_dies(formulas, generators, threshold, hand.x[i], hand.y[i], others)
                    renewed = bury_or_set_aside(names, t + 1, id_in_hand(names, i), dies, renewed)
                    hand.x[i] = hand.y[i] = VACANT

        # 5, 6. The renewed come back before the kicks or after them.
        before = renewed if rules.noise_last else 0
        _add_fresh(pool, levels, generators, ZERO, before, t)
        state, seen = kick_all(x, y, pool.size[0], load_lanes(lanes), rules)
        store_lanes(lanes, state)
        t, n, kicked = t + 1, n + renewed, pool.size[0]
        _add_fresh(pool, levels, generators, before, renewed, t)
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
