"""The f1 of the lowest species, step by step.

The lowest f1 seldom passes the critical barrier, so these values show where that barrier lies. They are also
what a level for avalanches is chosen from.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.packing import Arrays, ArrayShapes, Record, are_barriers, require
from evo_core.engines.trace import Counters, Trace
from evo_core.measures.base import Measure

_STEPS_KEPT = 32768


@dataclass
class LowestF1(Measure):
    """The lowest species' f1 in each of the latest steps since the model last changed, oldest first."""

    f1: NDArray[np.float32]

    @classmethod
    def starting(cls, now: Counters) -> Self:
        return cls(np.zeros(0, np.float32))

    def add(self, trace: Trace) -> None:
        new_f1 = trace.lowest_barriers[-_STEPS_KEPT:, 0]
        self.f1 = np.concatenate([self.f1, new_f1], dtype=np.float32)[-_STEPS_KEPT:]

    def pack(self) -> tuple[Record, Arrays]:
        return {}, {"lowest": self.f1}

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        return cls(arrays["lowest"])

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        return {"lowest": ("f4", (range(_STEPS_KEPT + 1),))}

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        require(are_barriers(arrays["lowest"]), "barriers")
