"""The tiered engine: species far above the lowest sleep, and take their kicks all at once on waking."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.base import Engine, Population
from evo_core.engines.packing import Arrays, ArrayShapes, Record, are_barriers, require
from evo_core.engines.shared.decisions import formulas_of, rules_of
from evo_core.engines.shared.generators import Generators, vector_generators
from evo_core.engines.shared.identities import Ids, names_for
from evo_core.engines.shared.simd import LANES
from evo_core.engines.shared.slots import VACANT, Barriers
from evo_core.engines.tiered.kernel import run, run_named
from evo_core.engines.tiered.owed import catch_up
from evo_core.engines.tiered.tiers import PERIODS, SPARE, TIERS, Pool, levels_for, vacant_pool
from evo_core.engines.trace import Counters, Trace
from evo_core.model.parameters import Parameters


class TieredEngine(Engine):
    name = "tiered"

    def pairs(self, generators: Generators) -> Barriers:
        n, pool = self.counters.n, self._stamped()
        pairs, stamp = np.full((2, n + LANES), VACANT), np.zeros(n + LANES, np.int32)
        for source, target in zip(pool[:3], (*pairs, stamp), strict=True):
            np.concatenate(self._occupied(source), out=target[:n])
        if self._levels.floor[1] > -VACANT:  # A new engine owes nothing, and need not wait for the compiler.
            catch_up(
                pairs[0], pairs[1], stamp, 0, n, self.counters.t, vector_generators(generators), self._rules
            )
        return pairs[:, :n]

    @staticmethod
    def step_cost(p: Parameters, n: int) -> float:
        return 50 * min(p.K, n) + 200 * math.pow(n, 0.2)

    def ids(self) -> Ids | None:
        return None if self._names is None else np.concatenate(self._occupied(self._names.ids))

    def _state(self) -> Arrays:
        pool = self._stamped()
        return {
            "pairs": np.concatenate(self._occupied(pool.x) + self._occupied(pool.y)).reshape(2, -1),
            "owed": np.int64(self.counters.t).astype(np.int32) - np.concatenate(self._occupied(pool.stamp)),
            "tier_sizes": pool.size.copy(),
            "levels": np.append(self._levels.floor[1:TIERS], self._levels.horizon),
        }

    @classmethod
    def restore(
        cls, parameters: Parameters, generators: Generators, counters: Counters, state: Arrays
    ) -> Self:
        engine = cls(parameters, generators, counters, state["pairs"][:, :0])
        engine._lay_out(state)
        return engine

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        own: ArrayShapes = {
            "owed": ("i4", (record["n"],)),
            "tier_sizes": ("i8", (TIERS,)),
            "levels": ("f4", (TIERS,)),
        }
        return super().shapes(record) | own

    @classmethod
    def check(cls, record: Record, state: Arrays) -> None:
        super().check(record, state)
        sizes, owed, levels = state["tier_sizes"], state["owed"], state["levels"]
        require(sizes.min() >= 0 and sizes[0] >= 1 and sum(sizes.tolist()) == record["n"], "tiers")
        require(((owed >= 0) & (owed < np.repeat(PERIODS, sizes))).all(), "owed kicks")
        unsorted = (levels == -np.inf).all() and sizes[0] == record["n"]
        require(unsorted or are_barriers(levels), "tier floors")

    def _adopt(self, population: Population) -> None:
        pairs, named = population.pairs, {} if population.ids is None else {"ids": population.ids}
        sizes, owed = np.zeros(TIERS, np.int64), np.zeros(pairs.shape[1], np.int32)
        sizes[0] = pairs.shape[1]
        self._rules, self._formulas = rules_of(self.parameters), formulas_of(self.parameters)
        self._hand = vacant_pool(np.array([0, 2 * LANES]), np.zeros(1, np.int64))
        self._lay_out(
            {"pairs": pairs, "owed": owed, "tier_sizes": sizes, "levels": np.full(TIERS, -VACANT)} | named
        )

    def _lay_out(self, state: Arrays) -> None:
        sizes = state["tier_sizes"].copy()
        n = int(sizes.sum())
        self._room = n + n // 4 + 1024
        slots = (self._room + n // 4 + SPARE) // LANES * LANES
        packed = np.append(0, np.cumsum(sizes))
        start = (packed + np.arange(TIERS + 1) * ((slots - n) // TIERS)) // LANES * LANES
        start[TIERS] = slots
        self._names = names_for(slots) if "ids" in state else None
        self._pool = vacant_pool(start, sizes, self._names)
        stamps = np.int64(self.counters.t).astype(np.int32) - state["owed"]
        arrays: list[tuple[Any, Any]] = list(zip(self._pool[:3], (*state["pairs"], stamps), strict=True))
        for target, source in [*arrays, *([(self._names.ids, state["ids"])] if self._names else [])]:
            for tier, view in enumerate(self._occupied(target)):
                view[:] = source[packed[tier] : packed[tier + 1]]
        self._levels = levels_for(self.parameters, state["levels"][:-1], state["levels"][-1])

    def _stamped(self) -> Pool:
        """The pool, with the stamps that the kernel leaves out: tier 0 is always up to date."""
        self._pool.stamp[: self._pool.size[0]] = np.int64(self.counters.t).astype(np.int32)
        return self._pool

    def _occupied(self, array: NDArray[Any]) -> list[NDArray[Any]]:
        pool = self._pool
        return [array[start : start + size] for start, size in zip(pool.start, pool.size, strict=False)]

    def _run(self, trace: Trace, low: int, high: int) -> int:
        now = self.counters
        if now.n >= self._room:
            self._lay_out(self.state())
        counters, bounds = (now.t, now.n, now.speciations), (low, min(high, self._room))
        generators = self.generators, vector_generators(self.generators)
        steps, species = run if self._names is None else run_named, (self._pool, self._levels, self._hand)
        return steps(
            *species, *generators, self._rules, self._formulas, counters, bounds, trace.rows, trace.marked
        )
