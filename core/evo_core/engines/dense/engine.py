"""The dense engine's storage. Its step is in `kernel.py`."""

import numpy as np

from evo_core.engines.base import Engine, Population
from evo_core.engines.dense.kernel import run, run_with_ids
from evo_core.engines.shared.decisions import formulas_of, rules_of, with_held_values
from evo_core.engines.shared.generators import Generators, vector_words_of
from evo_core.engines.shared.identities import identities_of
from evo_core.engines.shared.simd import LANES
from evo_core.engines.shared.slots import VACANT, Barriers, aligned_array, capacity_for
from evo_core.engines.trace import Trace
from evo_core.model.parameters import Parameters


class DenseEngine(Engine):
    """The engine that kicks every barrier in every step, 16 species at a time."""

    name = "dense"

    def pairs(self, generators: Generators) -> Barriers:
        n = self.counters.n
        return np.stack([self._x[:n], self._y[:n]])

    @staticmethod
    def step_cost(p: Parameters, n: int) -> float:
        overhead = 100
        per_renewed_species = 10
        per_kicked_species = 0.45 if p.noise == "uniform" else 2
        return overhead + per_renewed_species * min(p.K, n) + per_kicked_species * n

    def _adopt(self, population: Population) -> None:
        n = population.pairs.shape[1]
        self._capacity = capacity_for(n)
        slots = self._capacity + LANES  # The kernel writes whole vectors, which can pass the last species.
        self._x = aligned_array(slots, VACANT)
        self._y = aligned_array(slots, VACANT)
        self._x[:n], self._y[:n] = population.pairs
        self._identities = identities_of(population.ids, slots)
        self._rules = rules_of(self.parameters)
        self._formulas = formulas_of(self.parameters)

    def _take_steps(self, trace: Trace, low: int, high: int) -> int:
        now = self.counters
        if now.n >= self._capacity:  # Move to larger storage.
            self._adopt(self.population(self.generators))
        kernel = run if self._identities is None else run_with_ids
        return kernel(
            self._x,
            self._y,
            self._identities,
            self.generators,
            vector_words_of(self.generators),
            with_held_values(self._rules, self._formulas, self._held),
            self._formulas,
            (now.t, now.n, now.speciations),
            (low, min(high, self._capacity)),
            trace.rows,
            trace.lowest_barriers,
        )
