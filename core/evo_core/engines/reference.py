"""The six rules in plain NumPy. This code is slow, and easy to check against the paper.

`step` has the rules, numbered as in docs/model.md. It makes three decisions: `lowest_dies`, `lowest_splits`
and `disturbed_die`. `shared/decisions.py` has the same three for the compiled engines.

`reference_engine.py` makes an engine of `step`, and `evo_core.walkthrough` shows its rules one at a time. The
app offers that walkthrough while numba is still loading, so this module must import nothing that needs numba.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evo_core.engines.links import MISSING, Links, links_among
from evo_core.engines.trace import Floats
from evo_core.model.formulas.arrays import Values, evaluate
from evo_core.model.formulas.parser import parse_formula
from evo_core.model.parameters import Parameters
from evo_core.model.rules import built_in_rules, parameters_for_formulas

Slots = NDArray[np.int64]
"""The indices of some species in `Species`."""
RuleWatcher = Callable[[int, Iterable[int]], None]
"""A function that is given the number of a rule, and the slots of the species that the rule acted on."""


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


def step(
    species: Species,
    p: Parameters,
    rng: np.random.Generator,
    newcomer_id: int,
    t: int,
    after_rule: RuleWatcher = lambda rule, slots: None,
) -> StepReport:
    """Apply the six rules once to `species`.

    `newcomer_id` is the id for a species that is born in this step, and `t` counts the steps so far.
    `after_rule` is called as each rule ends. The species that die keep their slots until the step is over.
    """
    # 1. Find the species with the lowest f1.
    lowest = int(np.minimum(*species.barriers).argmin())
    lowest_barriers = np.sort(species.barriers[:, lowest])
    f1, f2 = lowest_barriers
    variables = begin_step(p, rng, f1, f2, len(species), t)
    lowest_is_dying = lowest_dies(p, rng, variables, f1, f2) and len(species) > 1
    after_rule(1, [lowest])

    # 2. If its f2 − f1 < δs, a new species with fresh barriers joins. On a ring, it joins on either side.
    has_speciation = not lowest_is_dying and lowest_splits(p, rng, variables, f1, f2)
    if has_speciation:
        newcomer = lowest + int(rng.integers(2)) if p.web == "ring" else len(species)
        species.add(newcomer, rng.random((2, 1)), newcomer_id)
        if newcomer == lowest:
            lowest += 1
    after_rule(2, [newcomer] if has_speciation else [])

    # 3. K − 1 different other species are disturbed.
    disturbed = _choose_disturbed(species, lowest, p, rng)
    after_rule(3, disturbed)

    # 4. Each disturbed species whose f1 is over the threshold dies. Other rules can kill the lowest species.
    disturbed_f1, disturbed_f2 = np.sort(species.barriers[:, disturbed], axis=0)
    dead = disturbed[disturbed_die(p, rng, variables, disturbed_f1, disturbed_f2)]
    if lowest_is_dying:
        most_other_deaths = len(species) - 2  # One species is always spared.
        dead = np.append(dead[:most_other_deaths], lowest)
    renewed = [slot for slot in (lowest, *disturbed) if slot not in dead]
    after_rule(4, dead)

    # 5. Every barrier gets its own kick.
    if p.order == "written":
        species.barriers += _draw_kicks(p, rng, species.barriers.shape)
        after_rule(5, range(len(species)))

    # 6. The lowest species and the surviving disturbed species get fresh barriers.
    species.barriers[:, renewed] = rng.random((2, len(renewed)))
    after_rule(6, renewed)

    if p.order == "noise-last":
        species.barriers += _draw_kicks(p, rng, species.barriers.shape)
        after_rule(5, range(len(species)))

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
