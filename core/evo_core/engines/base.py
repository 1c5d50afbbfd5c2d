"""What every engine is, and what it reports."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.generators import Words
from evo_core.parameters import Parameters

Arrays = dict[str, NDArray[Any]]
Floats = NDArray[np.float64]
Rows = NDArray[np.int64]
"""Rows of (t, n, speciations so far)."""
T, N, BORN = range(3)


class Trace(NamedTuple):
    """Consecutive steps: the row after each, and the f1 and f2 of the species that was marked in it."""

    rows: Rows
    marked: NDArray[np.float64]

    @classmethod
    def blank(cls, steps: int) -> Self:
        return cls(np.empty((steps, 3), np.int64), np.empty((steps, 2)))

    def first(self, steps: int) -> "Trace":
        return Trace(self.rows[:steps], self.marked[:steps])


@dataclass
class Counters:
    t: int
    n: int
    speciations: int


class Engine(ABC):
    """The species and the rules. An engine's parameters are fixed: a change makes a new engine."""

    name: ClassVar[str]

    def __init__(self, parameters: Parameters, words: Words, counters: Counters, pairs: NDArray[Any]) -> None:
        """Start from `pairs`, the two barriers of each species in either order, with shape (2, n)."""
        self.parameters, self.words, self.counters = parameters, words, counters
        self._adopt(pairs)

    def advance(self, trace: Trace, low: int, high: int) -> int:
        """Fill `trace` with steps while low ≤ N < high, and return how many. It may stop sooner."""
        done = self._run(trace, low, high)
        if done:
            self.counters = Counters(*trace.rows[done - 1].tolist())
        return done

    def state(self) -> Arrays:
        """Copies of the arrays from which `restore` continues this engine exactly."""
        return {"pairs": self.pairs(self.words)}

    @classmethod
    def restore(cls, parameters: Parameters, words: Words, counters: Counters, state: Arrays) -> Self:
        return cls(parameters, words, counters, state["pairs"])

    @abstractmethod
    def pairs(self, words: Words) -> NDArray[Any]:
        """A copy of the barriers as they are now. Kicks that are owed are drawn from `words`."""

    @staticmethod
    @abstractmethod
    def step_cost(p: Parameters, n: int) -> float:
        """Roughly the nanoseconds that a step takes. It sizes chunks, and never affects results."""

    @abstractmethod
    def _adopt(self, pairs: NDArray[Any]) -> None: ...

    @abstractmethod
    def _run(self, trace: Trace, low: int, high: int) -> int: ...
