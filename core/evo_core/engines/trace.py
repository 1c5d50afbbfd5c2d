"""The trace: what an engine reports of each step, and all that a measure ever sees."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rows = NDArray[np.int64]
"""Rows of (t, n, speciations so far)."""
T, N, BORN = range(3)
Events = NDArray[np.int64]
"""Rows of (t, species, its parent) in the order of the births and deaths. In a death the two are the same."""


class Counters(NamedTuple):
    """One such row."""

    t: int
    n: int
    speciations: int


class Trace(NamedTuple):
    """Consecutive steps: the row after each, and the f1 and f2 of the species that was marked in it."""

    rows: Rows
    marked: NDArray[np.float64]
    events: Events | None = None
    """Only while a lineage is being recorded."""
    places: NDArray[np.float32] | None = None
    """Only on the ring: how far round it the marked species was, from 0 to 1."""

    @classmethod
    def blank(cls, steps: int) -> Self:
        return cls(np.empty((steps, 3), np.int64), np.empty((steps, 2)))

    def first(self, steps: int) -> "Trace":
        return Trace(self.rows[:steps], self.marked[:steps])


def every(rows: Rows, steps: int) -> Rows:
    """Those of some consecutive `rows` whose t is a multiple of `steps`."""
    return rows[-int(rows[0, T]) % steps :: steps]
