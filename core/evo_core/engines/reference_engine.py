"""The reference engine, which takes its steps with the plain NumPy rules of `reference.py`."""

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.base import Engine, Population
from evo_core.engines.links import Links, resized_links
from evo_core.engines.reference import Species, step
from evo_core.engines.shared.generators import Generators, load_pcg, store_pcg
from evo_core.engines.shared.identities import Ids
from evo_core.engines.trace import EVENT_COLUMNS, Events, Floats, Trace
from evo_core.model.parameters import Parameters, changed


class ReferenceEngine(Engine):
    """The engine that calls `step`. It keeps barriers in float64, and draws from NumPy's own generator."""

    name = "reference"
    barrier_type = "f8"
    _events: list[tuple[int, int, int]]
    _ring_places: list[float]

    def pairs(self, generators: Generators) -> Floats:
        return self._species.barriers.copy()

    def ids(self) -> Ids | None:
        return None if self._species.ids is None else np.array(self._species.ids, np.int64)

    def links(self) -> Links | None:
        return None if self._species.links is None else self._species.links.copy()

    def places(self, steps: int) -> NDArray[np.float32] | None:
        return np.array(self._ring_places, np.float32) if self.parameters.web == "ring" else None

    def take_events(self) -> Events | None:
        if self._species.ids is None:
            return None
        events = np.array(self._events, np.int64).reshape(-1, EVENT_COLUMNS)
        self._events = []
        return events

    @staticmethod
    def step_cost(p: Parameters, n: int) -> float:
        python_overhead = 100_000
        per_species = 30 * (1 + p.K) if p.web == "links" else 30
        return python_overhead + per_species * n

    def _adopt(self, population: Population) -> None:
        p = self.parameters
        n = population.pairs.shape[1]
        ids = None if population.ids is None else population.ids.tolist()
        links = resized_links(population.links, n, width=p.K - 1) if p.web == "links" else None
        self._species = Species(population.pairs.astype(np.float64, order="C"), ids, links)
        self._events = []
        self._pcg = load_pcg(self.generators)

    def _take_steps(self, trace: Trace, low: int, high: int) -> int:
        rng = np.random.Generator(self._pcg)
        t = self.counters.t
        speciations = self.counters.speciations
        self._ring_places = []
        p = changed(self.parameters, self._held) if self._held else self.parameters
        steps = 0
        while steps < len(trace.rows) and low <= len(self._species) < high:
            report = step(self._species, p, rng, newcomer_id=speciations + 1, t=t)
            t += 1
            speciations += report.has_speciation
            trace.rows[steps] = (t, len(self._species), speciations)
            trace.lowest_barriers[steps] = report.lowest_barriers
            self._events += [(t, *event) for event in report.events]
            self._ring_places.append(report.ring_place)
            steps += 1
        store_pcg(self.generators, self._pcg)
        return steps
