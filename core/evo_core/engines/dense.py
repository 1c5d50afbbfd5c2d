"""The dense engine: every barrier is kicked in every step, 16 species at a time.

A species is a slot in two unordered float32 arrays. The marked and the picked species leave the arrays,
which keeps picks distinct at no cost, and their replacements join at the end.
"""

import numpy as np

from evo_core.engines.base import Engine, Population
from evo_core.engines.compiled import (
    VACANT,
    Barriers,
    Rules,
    aligned,
    is_doomed,
    note_marked,
    note_row,
    rules_of,
    speciates,
    threshold_now,
)
from evo_core.engines.generators import (
    Lanes,
    LaneWords,
    Words,
    fresh_barriers,
    fresh_vectors,
    lane_words,
    load_lanes,
    pick,
    store_lanes,
)
from evo_core.engines.jit import inlined, kernel
from evo_core.engines.naming import (
    Names,
    id_at,
    log_birth,
    log_death,
    log_has_room,
    put_id,
    wait,
    waiting,
)
from evo_core.engines.noise import Seen, find_lowest, first_lowest, keep_lowest, kick_all, nothing_seen
from evo_core.engines.simd import LANES, lane_numbers, minimum, store, where
from evo_core.engines.trace import Floats, Rows, Trace
from evo_core.model.parameters import Parameters


@inlined
def _remove(x: Barriers, y: Barriers, names: Names | None, n: int, index: int) -> int:
    """Fill the slot with the last species, and return the new n."""
    slot, last = np.uint64(index), np.uint64(n - 1)  # Unsigned, to spare numba's test for negative indices.
    x[slot], y[slot] = x[last], y[last]
    x[last] = y[last] = VACANT
    put_id(names, index, id_at(names, n - 1))
    return n - 1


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


def _run(
    x: Barriers,
    y: Barriers,
    names: Names | None,
    words: Words,
    lanes: LaneWords,
    rules: Rules,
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
        # 1, 2. The marked species leaves, and may die or leave a newcomer.
        gap = note_marked(marked, done, x[lowest], y[lowest])
        wait(names, 0, id_at(names, lowest))
        n = _remove(x, y, names, n, lowest)
        renewed = 1
        if is_doomed(rules, marked[done, 0], n + 1):
            log_death(names, t + done + 1, waiting(names, 0))
            renewed = 0
        elif speciates(rules, words, gap):
            x[n], y[n] = fresh_barriers(words)
            put_id(names, n, born + 1)
            log_birth(names, t + done + 1, born + 1, waiting(names, 0))
            n, born = n + 1, born + 1
        # 3, 4. The picked leave too. `renewed` counts those that will come back with fresh barriers.
        threshold = threshold_now(rules, words)
        for _ in range(min(rules.K - 1, n)):
            picked = pick(words, n)
            survives = min(x[picked], y[picked]) <= threshold
            wait(names, renewed, id_at(names, picked))
            if not survives:
                log_death(names, t + done + 1, id_at(names, picked))
            n, renewed = _remove(x, y, names, n, picked), renewed + survives
        for place in range(renewed):
            put_id(names, n + place, waiting(names, place))
        # 5, 6. The renewed come back before the kicks or after them.
        if rules.noise_last:
            state, _seen = _add_fresh(x, y, n, renewed, state, nothing_seen())
            n, renewed = n + renewed, 0
        state, seen = kick_all(x, y, n, state, rules)
        state, seen = _add_fresh(x, y, n, renewed, state, seen)
        n, lowest = n + renewed, first_lowest(seen)
        note_row(rows, done, t + done + 1, n, born)
        done += 1
    store_lanes(lanes, state)
    return done


run, run_named = kernel(_run), kernel(_run, "named")


class DenseEngine(Engine):
    name = "dense"

    def pairs(self, words: Words) -> Barriers:
        return np.stack([self._x[: self.counters.n], self._y[: self.counters.n]])

    @staticmethod
    def step_cost(p: Parameters, n: int) -> float:
        return 100 + 10 * min(p.K, n) + (0.45 if p.noise == "uniform" else 2) * n

    def _adopt(self, population: Population) -> None:
        n = population.pairs.shape[1]
        self._room = n + n // 4 + 1024
        self._x, self._y = aligned(self._room + LANES, VACANT), aligned(self._room + LANES, VACANT)
        self._x[:n], self._y[:n] = population.pairs
        self._name(population.ids, self._room + LANES)
        self._rules = rules_of(self.parameters)

    def _run(self, trace: Trace, low: int, high: int) -> int:
        now = self.counters
        if now.n >= self._room:
            self._adopt(self.population(self.words))
        counters, bounds = (now.t, now.n, now.speciations), (low, min(high, self._room))
        species, generators = (self._x, self._y, self._names), (self.words, lane_words(self.words))
        steps = run if self._names is None else run_named
        return steps(*species, *generators, self._rules, counters, bounds, trace.rows, trace.marked)
