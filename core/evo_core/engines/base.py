"""What every engine is."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

from numpy.typing import NDArray

from evo_core.engines.generators import Words
from evo_core.engines.packing import Arrays, Forms, Record, are_barriers, require
from evo_core.engines.trace import Counters, Trace
from evo_core.model.parameters import Parameters


class Engine(ABC):
    """The species and the rules. An engine's parameters are fixed: a change makes a new engine."""

    name: ClassVar[str]
    precision: ClassVar[str] = "f4"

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

    @classmethod
    def forms(cls, record: Record) -> Forms:
        """The type and shape of each array of `state`."""
        return {"pairs": (cls.precision, (2, record["n"]))}

    @classmethod
    def check(cls, record: Record, state: Arrays) -> None:
        """Refuse arrays from a file that no run can have left."""
        require(are_barriers(state["pairs"]), "barriers")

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
