"""The dense engine's step.

A species is a slot in two unordered float32 arrays. The marked and the picked species leave the arrays,
which keeps picks distinct at no cost, and their replacements join at the end.
"""

import numpy as np

from evo_core.engines.shared.decisions import (
    Formulas,
    Rules,
    begin_step,
    marked_dies,
    picked_dies,
    splits,
    threshold_now,
)
from evo_core.engines.shared.generators import (
    Generators,
    Lanes,
    VectorGenerators,
    fresh_barriers,
    fresh_vectors,
    load_lanes,
    pick,
    store_lanes,
)
from evo_core.engines.shared.identities import (
    SpeciesIds,
    bury_or_set_aside,
    id_aside,
    id_at,
    log_birth,
    log_has_room,
    put_id,
)
from evo_core.engines.shared.jit import inlined, kernel
from evo_core.engines.shared.noise import Seen, find_lowest, first_lowest, keep_lowest, kick_all, nothing_seen
from evo_core.engines.shared.simd import LANES, lane_numbers, minimum, store, where
from evo_core.engines.shared.slots import VACANT, ZERO, Barriers, note_marked, note_row
from evo_core.engines.trace import Floats, Rows


@inlined
def _take(x: Barriers, y: Barriers, names: SpeciesIds | None, n: int, index: int) -> int:
    """Remove one of `n` species, by filling its slot with the last, and return its id."""
    slot, last = np.uint64(index), np.uint64(n - 1)  # Unsigned, to spare numba's test for negative indices.
    x[slot], y[slot] = x[last], y[last]
    x[last] = y[last] = VACANT
    species = id_at(names, index)
    put_id(names, index, id_at(names, n - 1))
    return species


@inlined
def _name_newcomer(names: SpeciesIds | None, slot: int, t: int, newcomer: int, parent: int) -> None:
    put_id(names, slot, newcomer)
    log_birth(names, t, newcomer, parent)


@inlined
def _name_the_renewed(names: SpeciesIds | None, n: int, count: int) -> None:
    for place in range(count):
        put_id(names, n + place, id_aside(names, place))


@inlined
def _add_fresh(x: Barriers, y: Barriers, n: int, count: int, state: Lanes, seen: Seen) -> tuple[Lanes, Seen]:
    """Put `count` fresh species after the first `n`, and let them compete to be the lowest."""
    for i in range(n, n + count, LANES):
        state, a, b = fresh_vectors(state)
        wanted = lane_numbers() < n + count - i
        a, b = where(wanted, a, VACANT), where(wanted, b, VACANT)
        store(x, i, a)
        store(y, i, b)
        seen = keep_lowest(seen, minimum(a, b), i)
    return state, seen


@inlined
def _steps(
    x: Barriers,
    y: Barriers,
    names: SpeciesIds | None,
    generators: Generators,
    lanes: VectorGenerators,
    rules: Rules,
    formulas: Formulas,
    counters: tuple[int, int, int],
    bounds: tuple[int, int],
    rows: Rows,
    marked: Floats,
) -> int:
    """Take a step for each row of `rows` while N is within `bounds`, and return how many were taken.

    The numbers are the rules'. Rule 1 costs nothing here: the pass that kicks also finds the next lowest.
    """
    t, n, born = counters
    state, lowest, done = load_lanes(lanes), find_lowest(x, y, n), 0
    while done < len(rows) and bounds[0] <= n < bounds[1] and log_has_room(names):
        # 1. The marked species leaves. `renewed` counts those that will come back with fresh barriers.
        t += 1
        f1, f2 = note_marked(marked, done, x[lowest], y[lowest])
        begin_step(formulas, generators, f1, f2, n, t - 1)
        dies = marked_dies(rules, formulas, generators, f1, f2, n)
        parent, n = _take(x, y, names, n, lowest), n - 1
        renewed = bury_or_set_aside(names, t, parent, dies, ZERO)

        # 2. It may leave a newcomer.
        if not dies and splits(rules, formulas, generators, f1, f2):
            x[n], y[n] = fresh_barriers(generators)
            _name_newcomer(names, n, t, born + 1, parent)
            n, born = n + 1, born + 1

        # 3, 4. The picked leave too.
        threshold = threshold_now(rules, generators)
        for _ in range(min(rules.K - 1, n)):
            picked = pick(generators, n)
            dies = picked_dies(formulas, generators, threshold, x[picked], y[picked], n - 1 + renewed)
            species, n = _take(x, y, names, n, picked), n - 1
            renewed = bury_or_set_aside(names, t, species, dies, renewed)

        # 5, 6. The renewed come back before the kicks or after them.
        _name_the_renewed(names, n, renewed)
        if rules.noise_last:
            state, _seen = _add_fresh(x, y, n, renewed, state, nothing_seen())
            n, renewed = n + renewed, 0
        state, seen = kick_all(x, y, n, state, rules)
        state, seen = _add_fresh(x, y, n, renewed, state, seen)
        n, lowest = n + renewed, first_lowest(seen)
        note_row(rows, done, t, n, born)
        done += 1
    store_lanes(lanes, state)
    return done


def _run(
    x: Barriers,
    y: Barriers,
    names: SpeciesIds | None,
    generators: Generators,
    lanes: VectorGenerators,
    rules: Rules,
    formulas: Formulas,
    counters: tuple[int, int, int],
    bounds: tuple[int, int],
    rows: Rows,
    marked: Floats,
) -> int:
    """The two calls are compiled apart, so that a run with no formula never looks for one."""
    if formulas.are_given:
        return _steps(x, y, names, generators, lanes, rules, formulas, counters, bounds, rows, marked)
    return _steps(x, y, names, generators, lanes, rules, formulas, counters, bounds, rows, marked)


run, run_named = kernel(_run), kernel(_run, "named")
