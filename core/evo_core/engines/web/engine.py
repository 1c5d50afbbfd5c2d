"""The storage of the engine for a ring or a web of links. Its step is in `kernel.py`."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.base import Engine, Population
from evo_core.engines.dense.engine import DenseEngine
from evo_core.engines.links import RING_WIDTH, Links, is_ring, resized_links, ring_of, ring_order
from evo_core.engines.packing import Arrays, ArrayShapes, Record, require
from evo_core.engines.shared.decisions import formulas_of, rules_of, with_held_values
from evo_core.engines.shared.generators import Generators, vector_words_of
from evo_core.engines.shared.identities import identities_of
from evo_core.engines.shared.simd import LANES
from evo_core.engines.shared.slots import VACANT, Barriers, aligned_array, capacity_for
from evo_core.engines.trace import Trace
from evo_core.engines.web.kernel import Web, run, run_with_ids
from evo_core.engines.web.tournament import tournament_of
from evo_core.model.parameters import Parameters


class WebEngine(Engine):
    """The engine that users know as "dense", on a ring or a web of links.

    With noise it kicks every barrier in every step. Without noise, it finds the lowest species by a
    tournament (see `tournament.py`), and so need not visit every species.
    """

    name = DenseEngine.name
    _web: Web

    def pairs(self, generators: Generators) -> Barriers:
        n = self.counters.n
        return np.stack([self._web.x[:n], self._web.y[:n]])

    def links(self) -> Links:
        return self._web.links[: self.counters.n].copy()

    def places(self, steps: int) -> NDArray[np.float32] | None:
        return self._lowest_places[:steps] if self._web.is_ring else None

    def population(self, generators: Generators) -> Population:
        """A copy of the species, for another engine. A ring is handed over as the order of its species."""
        by_slot = super().population(generators)
        if not self._web.is_ring:
            return by_slot
        return by_slot._replace(links=None).only(ring_order(self.links()))

    def hold(self, values: Mapping[str, float]) -> None:
        if values.get("dg") == 0 and self._held.get("dg") != 0:  # Steps with noise keep up no tournament.
            self._web = self._web._replace(tournament=tournament_of(self._web.x, self._web.y))
        super().hold(values)

    @staticmethod
    def step_cost(p: Parameters, n: int) -> float:
        visited = n if p.dg or "dg" in p.drive.names else min(n, p.K)
        following_links = 20 * min(p.K, n)
        burying = 0.0
        if p.web == "links":  # Each death takes a pass over all the links.
            per_link = 0.2
            rough_death_rate = min(max(p.ds, p.floor, 1 - p.threshold), 1)
            burying = per_link * n * p.K * rough_death_rate
        return DenseEngine.step_cost(p, visited) + following_links + burying

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        # This shape is for a ring. If the web is "links", the shape from the base class replaces it.
        ring_shapes: ArrayShapes = {"links": ("i4", (record["n"], RING_WIDTH))}
        return ring_shapes | super().shapes(record)

    @classmethod
    def check(cls, record: Record, state: Arrays) -> None:
        super().check(record, state)
        if record["parameters"]["web"] == "ring":
            require(is_ring(state["links"]), "links")

    def _adopt(self, population: Population) -> None:
        p = self.parameters
        n = population.pairs.shape[1]
        self._capacity = capacity_for(n) // LANES * LANES
        x = aligned_array(self._capacity, VACANT)
        y = aligned_array(self._capacity, VACANT)
        x[:n], y[:n] = population.pairs
        self._identities = identities_of(population.ids, self._capacity)
        links = population.links
        ring_places = np.zeros(self._capacity, np.float32)
        if p.web == "ring":
            if links is None:
                links = ring_of(n)
            ring_places[ring_order(links)] = np.arange(n) / n
        self._rules = rules_of(p)
        self._formulas = formulas_of(p)
        self._lowest_places = np.zeros(0, np.float32)
        self._web = Web(
            x=x,
            y=y,
            identities=self._identities,
            is_ring=p.web == "ring",
            links=resized_links(links, self._capacity, width=RING_WIDTH if p.web == "ring" else p.K - 1),
            rewire=p.rewire,
            tournament=tournament_of(x, y),
            involved=np.zeros(p.K, np.int64),
            is_involved=np.zeros(self._capacity, bool),
            ring_places=ring_places,
            events_since_spacing=np.zeros(1, np.int64),
        )

    def _take_steps(self, trace: Trace, low: int, high: int) -> int:
        now = self.counters
        if now.n >= self._capacity:  # Move to larger storage, in which every species keeps its slot.
            self._adopt(super().population(self.generators))
        if len(self._lowest_places) < len(trace.rows):
            self._lowest_places = np.zeros(len(trace.rows), np.float32)
        kernel = run if self._identities is None else run_with_ids
        return kernel(
            self._web._replace(rewire=self._held["rewire"]) if "rewire" in self._held else self._web,
            self._lowest_places,
            self.generators,
            vector_words_of(self.generators),
            with_held_values(self._rules, self._formulas, self._held),
            self._formulas,
            (now.t, now.n, now.speciations),
            (low, min(high, self._capacity)),
            trace.rows,
            trace.lowest_barriers,
        )
