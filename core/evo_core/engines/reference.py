"""The reference engine: the six rules in plain NumPy. It is slow, and easy to check against the paper.

`step` has the rules, numbered as in docs/model.md. It makes three decisions: `lowest_dies`, `lowest_splits`
and `disturbed_die`. `shared/decisions.py` has the same three for the compiled engines.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evo_core.engines.base import Engine, Population
from evo_core.engines.links import MISSING, Links, links_among, resized_links
from evo_core.engines.shared.generators import Generators, load_pcg, store_pcg
from evo_core.engines.shared.identities import Ids
from evo_core.engines.trace import EVENT_COLUMNS, Events, Floats, Trace
from evo_core.model.formulas.arrays import Values, evaluate
from evo_core.model.formulas.parser import parse_formula
from evo_core.model.parameters import Parameters
from evo_core.model.rules import built_in_rules, parameters_for_formulas

Slots = NDArray[np.int64]
"""The indices of some species in `Species`."""


@dataclass
class Species:
    """The living species. A species' *slot* is its index here. On a ring, they are in the ring's order."""

    barriers: Floats
    """A column for each species, with its two barriers in either order."""
    ids: list[int] | None = None
    """Each species' id, while a lineage is being recorded."""
    links: Links | None = None
    """If the web is "links", the slots of the K − 1 species to which each species is linked."""

    def __len__(self) -> int:
        return int(self.barriers.shape[1])

    def add(self, slot: int, barriers: Floats, newcomer_id: int) -> None:
        """Insert a species at `slot`. If there are links, it must go last, as no link is renumbered."""
        self.barriers = np.insert(self.barriers, [slot], barriers, axis=1)
        if self.ids is not None:
            self.ids.insert(slot, newcomer_id)
        if self.links is not None:
            self.links = np.insert(self.links, slot, MISSING, axis=0)

    def remove(self, slots: Slots) -> None:
        """Remove the species in `slots`, and close the gaps."""
        if self.links is not None:
            survivors = np.delete(np.arange(len(self)), slots)
            self.links = links_among(self.links, survivors)
        if self.ids is not None:
            self.ids = np.delete(self.ids, slots).tolist()
        self.barriers = np.delete(self.barriers, slots, axis=1)


class StepReport(NamedTuple):
    """What one step adds to the trace."""

    lowest_barriers: Floats
    """The f1 and f2 of the lowest species."""
    has_speciation: bool
    events: list[tuple[int, int]]
    """Each birth as (newcomer, parent), and each death as (species, species), by their ids."""
    ring_place: float
    """The lowest species' slot as a share of N. On a ring, that is how far round the species stood."""


def step(species: Species, p: Parameters, rng: np.random.Generator, newcomer_id: int, t: int) -> StepReport:
    """Apply the six rules once to `species`.

    `newcomer_id` is the id for a species that is born in this step, and `t` counts the steps so far.
    """
    # 1. Find the species with the lowest f1.
    lowest = int(np.minimum(*species.barriers).argmin())
    lowest_barriers = np.sort(species.barriers[:, lowest])
    f1, f2 = lowest_barriers
    variables = begin_step(p, rng, f1, f2, len(species), t)
    lowest_is_dying = lowest_dies(p, rng, variables, f1, f2) and len(species) > 1

    # 2. If its f2 − f1 < δs, a new species with fresh barriers joins. On a ring, it joins on either side.
    has_speciation = not lowest_is_dying and lowest_splits(p, rng, variables, f1, f2)
    if has_speciation:
        newcomer = lowest + int(rng.integers(2)) if p.web == "ring" else len(species)
        species.add(newcomer, rng.random((2, 1)), newcomer_id)
        if newcomer == lowest:
            lowest += 1

    # 3. K − 1 different other species are disturbed.
    disturbed = _choose_disturbed(species, lowest, p, rng)

    # 4. Each disturbed species whose f1 is over the threshold dies. Other rules can kill the lowest species.
    disturbed_f1, disturbed_f2 = np.sort(species.barriers[:, disturbed], axis=0)
    dead = disturbed[disturbed_die(p, rng, variables, disturbed_f1, disturbed_f2)]
    if lowest_is_dying:
        most_other_deaths = len(species) - 2  # One species is always spared.
        dead = np.append(dead[:most_other_deaths], lowest)
    renewed = [slot for slot in (lowest, *disturbed) if slot not in dead]

    # 5. Every barrier gets its own kick.
    if p.order == "written":
        species.barriers += _draw_kicks(p, rng, species.barriers.shape)

    # 6. The lowest species and the surviving disturbed species get fresh barriers.
    species.barriers[:, renewed] = rng.random((2, len(renewed)))

    if p.order == "noise-last":
        species.barriers += _draw_kicks(p, rng, species.barriers.shape)

    if species.links is not None:
        is_dropped = rng.random(p.K - 1) < p.rewire
        species.links[lowest, is_dropped] = MISSING

    events = []
    if species.ids:
        if has_speciation:
            events.append((newcomer_id, species.ids[lowest]))
        events += [(species.ids[slot], species.ids[slot]) for slot in dead]
    ring_place = lowest / len(species)
    if len(dead):
        species.remove(dead)
    return StepReport(lowest_barriers, has_speciation, events, ring_place)


def begin_step(p: Parameters, rng: np.random.Generator, f1: float, f2: float, n: int, t: int) -> Values:
    """The variables that all of a step's formulas share. `f1` and `f2` are those of the lowest species."""
    formulas = [parse_formula(text) for text in (p.splits, p.dies, p.marked_dies) if text]
    if not formulas:
        return {}
    v = rng.random() if any("v" in formula.names for formula in formulas) else 0
    return {**parameters_for_formulas(p), "m1": f1, "m2": f2, "n": n, "t": t, "v": v}


def lowest_dies(p: Parameters, rng: np.random.Generator, variables: Values, f1: float, f2: float) -> bool:
    """Whether the lowest species dies. Under the paper's rules it never does."""
    if p.marked_dies:
        return bool(_ask(p.marked_dies, rng, variables, f1, f2))
    return p.extinction == "marked" and f1 < p.floor


def lowest_splits(p: Parameters, rng: np.random.Generator, variables: Values, f1: float, f2: float) -> bool:
    """Whether the lowest species splits in two, which is rule 2."""
    ds = _draw_ds(p, rng)
    if p.splits:
        return bool(_ask(p.splits, rng, {**variables, "ds": ds}, f1, f2))
    return bool(f2 - f1 < ds)


def disturbed_die(
    p: Parameters, rng: np.random.Generator, variables: Values, f1: Floats, f2: Floats
) -> NDArray[np.bool_]:
    """Whether each of the disturbed species dies, which is rule 4."""
    rule = p.dies or built_in_rules(p)["dies"]
    if rule == "false":
        return np.zeros(len(f1), bool)
    threshold = p.threshold + p.threshold_jitter * (rng.random() - 0.5)
    if p.dies:
        return _ask(p.dies, rng, {**variables, "threshold": threshold}, f1, f2)
    return f1 > threshold


def _ask(
    text: str, rng: np.random.Generator, variables: Values, f1: ArrayLike, f2: ArrayLike
) -> NDArray[np.bool_]:
    """Whether the formula `text` is true of each species with these barriers. Each gets its own u."""
    formula = parse_formula(text)
    shape = np.shape(f1)
    u = rng.random(shape) if "u" in formula.names else 0
    result = evaluate(formula.postfix, {**variables, "f1": f1, "f2": f2, "u": u})
    return np.broadcast_to(result != 0, shape)


def _choose_disturbed(species: Species, lowest: int, p: Parameters, rng: np.random.Generator) -> Slots:
    """The K − 1 species that the lowest species disturbs, or all the others if there are fewer."""
    n = len(species)
    count = min(p.K, n) - 1
    if p.web == "ring":
        return _nearest_on_ring(lowest, count, n, rng)
    if species.links is not None:
        return _follow_links(species.links[lowest], lowest, count, n, rng)
    among_others = rng.choice(n - 1, count, replace=False)
    return np.asarray(among_others + (among_others >= lowest))


def _nearest_on_ring(lowest: int, count: int, n: int, rng: np.random.Generator) -> Slots:
    """The `count` species nearest to the lowest, from alternate sides. The first side is random."""
    turns = np.arange(count)
    directions = rng.choice([-1, 1]) * (-1) ** turns
    distances = turns // 2 + 1
    return np.asarray((lowest + directions * distances) % n)


def _follow_links(links: Links, lowest: int, count: int, n: int, rng: np.random.Generator) -> Slots:
    """Where the lowest species' `links` lead. Missing links are first drawn, in place, up to `count`."""
    unlinked = np.setdiff1d(np.arange(n), [lowest, *links])
    to_draw = count - (links != MISSING).sum()
    gaps = np.flatnonzero(links == MISSING)[:to_draw]
    links[gaps] = rng.choice(unlinked, to_draw, replace=False)
    return np.array(links[links != MISSING], np.int64)


def _draw_ds(p: Parameters, rng: np.random.Generator) -> float:
    """This step's δs. However it is drawn, its mean is `p.ds`."""
    match p.ds_draw:
        case "uniform":
            return rng.uniform(0, 2 * p.ds)
        case "gaussian":
            return abs(rng.standard_normal()) * p.ds * math.sqrt(math.pi / 2)
        case "exponential":
            return rng.exponential(p.ds)
    return p.ds


def _draw_kicks(p: Parameters, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """An array of kicks. Whatever their distribution, they have mean 0 and variance δg²/12."""
    match p.noise:
        case "gaussian":
            return rng.normal(loc=0, scale=p.dg / 12**0.5, size=shape)
        case "exponential":
            return rng.laplace(loc=0, scale=p.dg / 24**0.5, size=shape)
    return rng.uniform(-p.dg / 2, p.dg / 2, shape)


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
        steps = 0
        while steps < len(trace.rows) and low <= len(self._species) < high:
            report = step(self._species, self.parameters, rng, newcomer_id=speciations + 1, t=t)
            t += 1
            speciations += report.has_speciation
            trace.rows[steps] = (t, len(self._species), speciations)
            trace.lowest_barriers[steps] = report.lowest_barriers
            self._events += [(t, *event) for event in report.events]
            self._ring_places.append(report.ring_place)
            steps += 1
        store_pcg(self.generators, self._pcg)
        return steps
