"""What every engine is: a store of species that takes steps, and can be saved and restored exactly."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.links import Links, are_links, links_among
from evo_core.engines.packing import Arrays, ArrayShapes, Record, are_barriers, require
from evo_core.engines.shared.generators import Generators
from evo_core.engines.shared.identities import Identities, Ids, take_events
from evo_core.engines.trace import Counters, Events, Trace
from evo_core.model.parameters import Parameters


class Population(NamedTuple):
    """The living species, in the form in which one engine hands them to the next."""

    pairs: NDArray[Any]
    """The two barriers of each species, in either order, with shape (2, n)."""
    ids: Ids | None = None
    """The id of each species, while a lineage is being recorded."""
    links: Links | None = None
    """Each species' links, if the web is "links". None means that all the links are missing.

    A ring needs no links here, because the species are in the ring's order.
    """

    def only(self, chosen: NDArray[np.int64]) -> "Population":
        """The species at the `chosen` indices, in that order. Links to any other species become missing."""
        ids = None if self.ids is None else self.ids[chosen]
        links = None if self.links is None else links_among(self.links, chosen)
        return Population(self.pairs[:, chosen], ids, links)


class Engine(ABC):
    """The species of a run, and the rules that move them.

    An engine's parameters are fixed: a change makes a new engine, from the old engine's `population`. Only
    the values of driven parameters can be changed, with `hold`.
    """

    name: ClassVar[str]
    """What `--engine` and snapshots call this engine."""
    barrier_type: ClassVar[str] = "f4"
    """The NumPy type in which the engine keeps barriers."""

    def __init__(
        self,
        parameters: Parameters,
        generators: Generators,
        counters: Counters,
        pairs: NDArray[Any],
        ids: Ids | None = None,
        links: Links | None = None,
    ) -> None:
        """Start an engine at `counters`. The last three arguments are the fields of a `Population`."""
        self.parameters = parameters
        self.generators = generators
        self.counters = counters
        self._held: Mapping[str, float] = {}
        self._identities: Identities | None = None
        self._adopt(Population(pairs, ids, links))

    def advance(self, trace: Trace, low: int, high: int) -> int:
        """Take a step for each row of the blank `trace` while low ≤ N < high, and return how many were taken.

        The engine may stop sooner, when its storage or its log of events is full. Call again to go on.
        """
        steps = self._take_steps(trace, low, high)
        if steps:
            self.counters = Counters(*trace.rows[steps - 1].tolist())
        return steps

    def hold(self, values: Mapping[str, float]) -> None:
        """Give the driven parameters these values, until the next call."""
        self._held = values

    def take_events(self) -> Events | None:
        """The births and deaths since the last call, or None if the species have no ids."""
        return None if self._identities is None else take_events(self._identities)

    def places(self, steps: int) -> NDArray[np.float32] | None:
        """`Trace.ring_places` for the `steps` that were just taken, or None if the web is not a ring."""
        return None

    def links(self) -> Links | None:
        """A copy of the species' links, in the order of `pairs`, or None if the engine keeps no links."""
        return None

    def ids(self) -> Ids | None:
        """A copy of the species' ids, in the order of `pairs`, or None if no lineage is being recorded."""
        return None if self._identities is None else self._identities.ids[: self.counters.n].copy()

    def population(self, generators: Generators) -> Population:
        """A copy of the species, for another engine. `generators` is used as in `pairs`."""
        return Population(self.pairs(generators), self.ids(), self.links())

    def state(self) -> Arrays:
        """Copies of the arrays from which `restore` continues this engine exactly."""
        optional = {"ids": self.ids(), "links": self.links()}
        present = {name: array for name, array in optional.items() if array is not None}
        return self._barrier_arrays() | present

    def _barrier_arrays(self) -> Arrays:
        """The part of `state` that holds the barriers."""
        return {"pairs": self.pairs(self.generators)}

    @classmethod
    def restore(
        cls, parameters: Parameters, generators: Generators, counters: Counters, state: Arrays
    ) -> Self:
        """An engine that continues exactly from the arrays that `state()` gave."""
        return cls(parameters, generators, counters, state["pairs"], state.get("ids"), state.get("links"))

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        """The type and shape that each array of `state` must have in a saved run.

        The ids are left out, because the lineage checks them.
        """
        n = record["n"]
        p = Parameters(**record["parameters"])
        shapes: ArrayShapes = {"pairs": (cls.barrier_type, (2, n))}
        if p.web == "links":
            shapes["links"] = ("i4", (n, p.K - 1))
        return shapes

    @classmethod
    def check(cls, record: Record, state: Arrays) -> None:
        """Raise InputError if arrays from a file have values that no run can have left."""
        require(are_barriers(state["pairs"]), "barriers")
        if record["parameters"].get("web") == "links":
            require(are_links(state["links"]), "links")

    @abstractmethod
    def pairs(self, generators: Generators) -> NDArray[Any]:
        """A copy of the barriers as they are now, as in `Population.pairs`.

        The tiered engine puts off the kicks of most species. It draws those kicks from `generators`, and adds
        them to the copy only. The other engines do not use `generators` here.
        """

    @staticmethod
    @abstractmethod
    def step_cost(p: Parameters, n: int) -> float:
        """Roughly the nanoseconds that a step takes. This sizes chunks, and never affects results."""

    @abstractmethod
    def _adopt(self, population: Population) -> None:
        """Copy the species into new storage of this engine's kind."""

    @abstractmethod
    def _take_steps(self, trace: Trace, low: int, high: int) -> int:
        """Do the work of `advance`, which then brings `counters` up to date."""
