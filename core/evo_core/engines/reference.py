"""The six rules in plain NumPy: slow, and easy to check against the paper."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evo_core.engines.base import Engine, Population
from evo_core.engines.links import MISSING, Links, among, resized
from evo_core.engines.shared.generators import PCG, Generators
from evo_core.engines.shared.identities import Ids
from evo_core.engines.trace import Events, Floats, Trace
from evo_core.model.formulas.arrays import Values, evaluate
from evo_core.model.formulas.parser import parse_formula
from evo_core.model.parameters import Parameters
from evo_core.model.rules import built_in_rules, constants_of


@dataclass
class Species:
    """A column of `barriers` for each species. On the ring, their order is the ring's."""

    barriers: Floats
    ids: list[int] | None = None
    """Only while a lineage is being recorded."""
    links: Links | None = None
    """Only with the web `links`: for each species, the places of its K − 1 targets."""

    def __len__(self) -> int:
        return int(self.barriers.shape[1])

    def add(self, place: int, barriers: Floats, newcomer: int) -> None:
        self.barriers = np.insert(self.barriers, [place], barriers, axis=1)
        if self.ids is not None:
            self.ids.insert(place, newcomer)
        if self.links is not None:
            self.links = np.insert(self.links, place, MISSING, axis=0)

    def remove(self, places: NDArray[np.int64]) -> None:
        if self.links is not None:
            self.links = among(self.links, np.delete(np.arange(len(self)), places))
        if self.ids is not None:
            self.ids = np.delete(self.ids, places).tolist()
        self.barriers = np.delete(self.barriers, places, axis=1)


class Outcome(NamedTuple):
    marked: Floats
    """Its f1 and f2."""
    speciation: bool
    events: list[tuple[int, int]]
    """Each birth as (newcomer, parent), and each death as (species, species), by their ids."""
    place: float


def step(species: Species, p: Parameters, rng: np.random.Generator, newcomer: int, t: int = 0) -> Outcome:
    """`newcomer` is the id that the next species to be born will have, and `t` counts the steps so far."""
    # 1. The species with the lowest f1 is marked.
    marked = int(np.minimum(*species.barriers).argmin())
    f1, f2 = lowest = np.sort(species.barriers[:, marked])
    shared = begin_step(p, rng, f1, f2, len(species), t)
    dies = marked_dies(p, rng, shared, f1, f2) and len(species) > 1

    # 2. If its f2 − f1 < δs, a new species with fresh barriers joins: on the ring, beside it.
    speciation = not dies and splits(p, rng, shared, f1, f2)
    if speciation:
        place = marked + int(rng.integers(2)) if p.web == "ring" else len(species)
        species.add(place, rng.random((2, 1)), newcomer)
        if place == marked:
            marked += 1

    # 3. K − 1 distinct other species are picked.
    picked = _partners(species, marked, p, rng)

    # 4. Each picked species with f1 above the threshold dies; or else the marked one, if under the floor.
    dead = picked[picked_die(p, rng, shared, *np.sort(species.barriers[:, picked], axis=0))]
    if dies:  # The last species is spared.
        dead = np.append(dead[: len(species) - 2], marked)
    renewed = [each for each in (marked, *picked) if each not in dead]

    # 5. Every barrier gets its own kick.
    if p.order == "written":
        species.barriers += _kicks(p, rng, species.barriers.shape)

    # 6. The marked species and the surviving picked ones get fresh barriers.
    species.barriers[:, renewed] = rng.random((2, len(renewed)))

    if p.order == "noise-last":
        species.barriers += _kicks(p, rng, species.barriers.shape)

    if species.links is not None:
        species.links[marked, rng.random(p.K - 1) < p.rewire] = MISSING

    ids, share = species.ids, marked / len(species)
    events = []
    if ids and speciation:
        events.append((newcomer, ids[marked]))
    if ids:
        events += [(ids[each], ids[each]) for each in dead]
    if len(dead):
        species.remove(dead)
    return Outcome(lowest, speciation, events, share)


def begin_step(p: Parameters, rng: np.random.Generator, f1: float, f2: float, n: int, t: int) -> Values:
    """What all of a step's formulas share."""
    given = [parse_formula(text) for text in (p.splits, p.dies, p.marked_dies) if text]
    v = rng.random() if any("v" in formula.names for formula in given) else 0
    return {**constants_of(p), "m1": f1, "m2": f2, "n": n, "t": t, "v": v} if given else {}


def _ask(
    text: str, rng: np.random.Generator, shared: Values, f1: ArrayLike, f2: ArrayLike
) -> NDArray[np.bool_]:
    formula, shape = parse_formula(text), np.shape(f1)
    u = rng.random(shape) if "u" in formula.names else 0
    return np.broadcast_to(evaluate(formula.steps, {**shared, "f1": f1, "f2": f2, "u": u}) != 0, shape)


def marked_dies(p: Parameters, rng: np.random.Generator, shared: Values, f1: float, f2: float) -> bool:
    if p.marked_dies:
        return bool(_ask(p.marked_dies, rng, shared, f1, f2))
    return p.extinction == "marked" and f1 < p.floor


def splits(p: Parameters, rng: np.random.Generator, shared: Values, f1: float, f2: float) -> bool:
    ds = _window(p, rng)
    if p.splits:
        return bool(_ask(p.splits, rng, {**shared, "ds": ds}, f1, f2))
    return bool(f2 - f1 < ds)


def picked_die(
    p: Parameters, rng: np.random.Generator, shared: Values, f1: Floats, f2: Floats
) -> NDArray[np.bool_]:
    """For each of the picked species."""
    if (p.dies or built_in_rules(p)["dies"]) == "false":
        return np.zeros(len(f1), bool)
    threshold = p.threshold + p.threshold_jitter * (rng.random() - 0.5)
    if p.dies:
        return _ask(p.dies, rng, {**shared, "threshold": threshold}, f1, f2)
    return f1 > threshold


def _partners(species: Species, marked: int, p: Parameters, rng: np.random.Generator) -> NDArray[np.int64]:
    n = len(species)
    count = min(p.K, n) - 1
    if p.web == "ring":  # The nearest, from alternate sides.
        turns = np.arange(count)
        return np.asarray((marked + rng.choice([-1, 1]) * (-1) ** turns * (turns // 2 + 1)) % n)
    if species.links is not None:  # Its own links, with the missing ones drawn now.
        own = species.links[marked]
        unlinked, wanted = np.setdiff1d(np.arange(n), [marked, *own]), count - (own != MISSING).sum()
        own[np.flatnonzero(own == MISSING)[:wanted]] = rng.choice(unlinked, wanted, replace=False)
        return np.array(own[own != MISSING], np.int64)
    picked = rng.choice(n - 1, count, replace=False)
    return np.asarray(picked + (picked >= marked))


def _window(p: Parameters, rng: np.random.Generator) -> float:
    """This step's δs."""
    match p.ds_draw:
        case "uniform":
            return rng.uniform(0, 2 * p.ds)
        case "gaussian":
            return abs(rng.standard_normal()) * p.ds * math.sqrt(math.pi / 2)
        case "exponential":
            return rng.exponential(p.ds)
    return p.ds


def _kicks(p: Parameters, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    match p.noise:
        case "gaussian":
            return rng.normal(0, p.dg / 12**0.5, shape)
        case "exponential":
            return rng.laplace(0, p.dg / 24**0.5, shape)
    return rng.uniform(-p.dg / 2, p.dg / 2, shape)


class ReferenceEngine(Engine):
    name = "reference"
    precision = "f8"
    _events: list[tuple[int, int, int]]
    _places: list[float]

    def pairs(self, generators: Generators) -> Floats:
        return self._species.barriers.copy()

    def ids(self) -> Ids | None:
        return None if self._species.ids is None else np.array(self._species.ids, np.int64)

    def links(self) -> Links | None:
        return None if self._species.links is None else self._species.links.copy()

    def places(self, steps: int) -> NDArray[np.float32] | None:
        return np.array(self._places, np.float32) if self.parameters.web == "ring" else None

    def take_events(self) -> Events | None:
        events, self._events = self._events, []
        return None if self._species.ids is None else np.array(events, np.int64).reshape(-1, 3)

    @staticmethod
    def step_cost(p: Parameters, n: int) -> float:
        return 100_000 + 30 * n * (1 + p.K * (p.web == "links"))

    def _adopt(self, population: Population) -> None:
        ids = None if population.ids is None else population.ids.tolist()
        p, n = self.parameters, population.pairs.shape[1]
        links = resized(population.links, n, p.K - 1) if p.web == "links" else None
        self._species = Species(population.pairs.astype(np.float64, order="C"), ids, links)
        self._events = []
        self._bits = np.random.PCG64(0)
        high, low, inc_high, inc_low, has_half, half = self.generators[PCG:].tolist()
        self._bits.state = {
            "bit_generator": "PCG64",
            "state": {"state": high << 64 | low, "inc": inc_high << 64 | inc_low},
            "has_uint32": has_half,
            "uinteger": half,
        }

    def _run(self, trace: Trace, low: int, high: int) -> int:
        rng = np.random.Generator(self._bits)
        (t, _, born), done, self._places = self.counters, 0, []
        while done < len(trace.rows) and low <= len(self._species) < high:
            outcome = step(self._species, self.parameters, rng, born + 1, t)
            t, born = t + 1, born + outcome.speciation
            trace.rows[done], trace.marked[done] = (t, len(self._species), born), outcome.marked
            self._events += [(t, *event) for event in outcome.events]
            self._places.append(outcome.place)
            done += 1
        state = self._bits.state
        self.generators[PCG : PCG + 2] = divmod(state["state"]["state"], 2**64)
        self.generators[PCG + 4 :] = state["has_uint32"], state["uinteger"]
        return done
