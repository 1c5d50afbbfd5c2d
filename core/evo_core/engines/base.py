"""What every engine is."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.links import Links, among, are_links
from evo_core.engines.packing import Arrays, ArrayShapes, Record, are_barriers, require
from evo_core.engines.shared.generators import Generators
from evo_core.engines.shared.identities import Ids, SpeciesIds, names_for, take_events
from evo_core.engines.trace import Counters, Events, Trace
from evo_core.model.parameters import Parameters


class Population(NamedTuple):
    """The species, as one engine hands them to the next."""

    pairs: NDArray[Any]
    """The two barriers of each, in either order, with shape (2, n)."""
    ids: Ids | None = None
    links: Links | None = None
    """With the web `links`. None means that all are missing. On a ring, the species' order is the web."""

    def only(self, chosen: NDArray[np.int64]) -> "Population":
        ids = None if self.ids is None else self.ids[chosen]
        return Population(
            self.pairs[:, chosen], ids, None if self.links is None else among(self.links, chosen)
        )


class Engine(ABC):
    """The species and the rules. An engine's parameters are fixed: a change makes a new engine."""

    name: ClassVar[str]
    precision: ClassVar[str] = "f4"

    def __init__(
        self,
        parameters: Parameters,
        generators: Generators,
        counters: Counters,
        pairs: NDArray[Any],
        *more: Any,
    ) -> None:
        """The last arguments are a `Population`."""
        self.parameters, self.generators, self.counters = parameters, generators, counters
        self._names: SpeciesIds | None = None
        self._adopt(Population(pairs, *more))

    def advance(self, trace: Trace, low: int, high: int) -> int:
        """Fill `trace` with steps while low ≤ N < high, and return how many. It may stop sooner."""
        done = self._run(trace, low, high)
        if done:
            self.counters = Counters(*trace.rows[done - 1].tolist())
        return done

    def take_events(self) -> Events | None:
        """The births and deaths since the last call, if the species have ids."""
        return None if self._names is None else take_events(self._names)

    def places(self, steps: int) -> NDArray[np.float32] | None:
        """For the trace of the `steps` just taken."""
        return None

    def links(self) -> Links | None:
        """A copy, in the order of `pairs`."""
        return None

    def ids(self) -> Ids | None:
        """A copy, in the order of `pairs`."""
        return None if self._names is None else self._names.ids[: self.counters.n].copy()

    def population(self, generators: Generators) -> Population:
        return Population(self.pairs(generators), self.ids(), self.links())

    def state(self) -> Arrays:
        """Copies of the arrays from which `restore` continues this engine exactly."""
        more = {"ids": self.ids(), "links": self.links()}
        return self._state() | {name: array for name, array in more.items() if array is not None}

    def _state(self) -> Arrays:
        return {"pairs": self.pairs(self.generators)}

    @classmethod
    def restore(
        cls, parameters: Parameters, generators: Generators, counters: Counters, state: Arrays
    ) -> Self:
        return cls(parameters, generators, counters, state["pairs"], state.get("ids"), state.get("links"))

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        """The type and shape of each array of `state`. The ids are the lineage's to check."""
        n, p = record["n"], Parameters(**record["parameters"])
        shapes: ArrayShapes = {"pairs": (cls.precision, (2, n))}
        return shapes | ({"links": ("i4", (n, p.K - 1))} if p.web == "links" else {})

    @classmethod
    def check(cls, record: Record, state: Arrays) -> None:
        """Refuse arrays from a file that no run can have left."""
        require(are_barriers(state["pairs"]), "barriers")
        require(record["parameters"].get("web") != "links" or are_links(state["links"]), "links")

    def _name(self, ids: Ids | None, slots: int) -> None:
        """Put `ids` in the first of so many slots."""
        if ids is not None:
            self._names = names_for(slots)
            self._names.ids[: len(ids)] = ids

    @abstractmethod
    def pairs(self, generators: Generators) -> NDArray[Any]:
        """A copy of the barriers as they are now. Kicks that are owed are drawn from `generators`."""

    @staticmethod
    @abstractmethod
    def step_cost(p: Parameters, n: int) -> float:
        """Roughly the nanoseconds that a step takes. It sizes chunks, and never affects results."""

    @abstractmethod
    def _adopt(self, population: Population) -> None: ...

    @abstractmethod
    def _run(self, trace: Trace, low: int, high: int) -> int: ...
