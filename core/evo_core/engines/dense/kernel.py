"""The dense engine's step.

The species fill the first N slots of the arrays `x` and `y`, in no order. The lowest species and the
disturbed species leave the arrays, so that no species can be disturbed twice in a step. Those that survive
are *renewed*: they come back at the end of the arrays, with fresh barriers.
"""

import numpy as np

from evo_core.engines.shared.decisions import (
    Formulas,
    Rules,
    begin_step,
    disturbed_dies,
    draw_threshold,
    lowest_dies,
    lowest_splits,
)
from evo_core.engines.shared.generators import (
    Generators,
    VectorState,
    VectorWords,
    fresh_barrier_vectors,
    fresh_barriers,
    load_vector_state,
    random_index,
    store_vector_state,
)
from evo_core.engines.shared.identities import (
    Identities,
    bury_or_set_aside,
    id_aside,
    id_at,
    log_birth,
    log_has_room,
    put_id,
)
from evo_core.engines.shared.jit import ZERO, inlined, kernel
from evo_core.engines.shared.noise import (
    Search,
    extend_search,
    find_lowest,
    kick_all,
    new_search,
    slot_of_lowest,
)
from evo_core.engines.shared.simd import LANES, lane_numbers, minimum, store, where
from evo_core.engines.shared.slots import VACANT, Barriers, trace_counters, trace_lowest
from evo_core.engines.trace import Floats, Rows


@inlined
def _remove(x: Barriers, y: Barriers, identities: Identities | None, n: int, slot: int) -> int:
    """Remove one of `n` species, by moving the last species into its slot. Return the removed species' id."""
    hole = np.uint64(slot)
    last = np.uint64(n - 1)
    x[hole], y[hole] = x[last], y[last]
    x[last] = y[last] = VACANT
    species_id = id_at(identities, slot)
    put_id(identities, slot, id_at(identities, n - 1))
    return species_id


@inlined
def _put_back_ids(identities: Identities | None, n: int, count: int) -> None:
    """Give the slots after the first `n` to the `count` ids that were set aside."""
    for index in range(count):
        put_id(identities, n + index, id_aside(identities, index))


@inlined
def _add_fresh(
    x: Barriers, y: Barriers, n: int, count: int, random_state: VectorState, search: Search
) -> tuple[VectorState, Search]:
    """Put fresh barriers in the `count` slots after the first `n`, and show them to `search`."""
    for start in range(n, n + count, LANES):
        random_state, new_x, new_y = fresh_barrier_vectors(random_state)
        is_wanted = lane_numbers() < n + count - start
        new_x = where(is_wanted, new_x, VACANT)
        new_y = where(is_wanted, new_y, VACANT)
        store(x, start, new_x)
        store(y, start, new_y)
        search = extend_search(search, minimum(new_x, new_y), start)
    return random_state, search


@inlined
def _take_steps(
    x: Barriers,
    y: Barriers,
    identities: Identities | None,
    generators: Generators,
    vector_words: VectorWords,
    rules: Rules,
    formulas: Formulas,
    counters: tuple[int, int, int],
    size_range: tuple[int, int],
    rows: Rows,
    lowest_barriers: Floats,
) -> int:
    """Do the work of `_run`. The comments number the rules as docs/model.md does."""
    t, n, speciations = counters
    low, high = size_range
    random_state = load_vector_state(vector_words)
    lowest = find_lowest(x, y, n)
    step = 0
    while step < len(rows) and low <= n < high and log_has_room(identities):
        # 1. The lowest species leaves. It was found in the previous step, while the kicks were given.
        t += 1
        f1, f2 = trace_lowest(lowest_barriers, step, x[lowest], y[lowest])
        begin_step(formulas, generators, f1, f2, n, t - 1)
        dies = lowest_dies(rules, formulas, generators, f1, f2, n)
        lowest_id = _remove(x, y, identities, n, lowest)
        n -= 1
        to_renew = bury_or_set_aside(identities, t, lowest_id, dies, ZERO)

        # 2. The lowest species may split, which adds a newcomer.
        if not dies and lowest_splits(rules, formulas, generators, f1, f2):
            speciations += 1
            newcomer_id = speciations
            x[n], y[n] = fresh_barriers(generators)
            put_id(identities, n, newcomer_id)
            log_birth(identities, t, newcomer_id, lowest_id)
            n += 1

        # 3, 4. The disturbed species leave too, and some of them die.
        threshold = draw_threshold(rules, generators)
        for _ in range(min(rules.K - 1, n)):
            disturbed = random_index(generators, n)
            others = n - 1 + to_renew
            dies = disturbed_dies(formulas, generators, threshold, x[disturbed], y[disturbed], others)
            disturbed_id = _remove(x, y, identities, n, disturbed)
            n -= 1
            to_renew = bury_or_set_aside(identities, t, disturbed_id, dies, to_renew)

        # 5, 6. The survivors come back with fresh barriers: after the kicks, or before them with noise last.
        _put_back_ids(identities, n, to_renew)
        if rules.noise_last:
            random_state, _unused_search = _add_fresh(x, y, n, to_renew, random_state, new_search())
            n += to_renew
            to_renew = 0
        random_state, search = kick_all(x, y, n, random_state, rules)
        random_state, search = _add_fresh(x, y, n, to_renew, random_state, search)
        n += to_renew
        lowest = slot_of_lowest(search)
        trace_counters(rows, step, t, n, speciations)
        step += 1
    store_vector_state(vector_words, random_state)
    return step


def _run(
    x: Barriers,
    y: Barriers,
    identities: Identities | None,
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

    `counters` is (t, N, speciations) at the start, and `size_range` is (low, high). The steps are written
    into `rows` and `lowest_barriers`, which are the arrays of a `Trace`.
    """
    arguments = (
        x,
        y,
        identities,
        generators,
        vector_words,
        rules,
        formulas,
        counters,
        size_range,
        rows,
        lowest_barriers,
    )
    # The two calls look the same, but each is inlined and optimised separately. In the second, the compiler
    # knows that there is no formula, and leaves out every test for one.
    if formulas.are_given:
        return _take_steps(*arguments)
    return _take_steps(*arguments)


run = kernel(_run)
"""The kernel for species that have no ids."""
run_with_ids = kernel(_run, variant="named")
"""The kernel for species that have ids, while a lineage is being recorded."""
