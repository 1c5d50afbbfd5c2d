"""The *trace*: what an engine reports of each step that it takes. It is all that a measure ever sees."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rows = NDArray[np.int64]
"""Rows of (t, N, speciations so far). The next three names are the indices of those columns."""
T = 0
N = 1
SPECIATIONS = 2
Events = NDArray[np.int64]
"""Births and deaths in their order, as rows of (t, the species' id, its parent's id).

In a death, the two ids are the same.
"""
EVENT_COLUMNS = 3


class Counters(NamedTuple):
    """Where a run stands after a step. This is one row of `Rows`."""

    t: int
    n: int
    speciations: int


class Trace(NamedTuple):
    """What happened in some consecutive steps."""

    rows: Rows
    """The counters after each step."""
    lowest_barriers: NDArray[np.float64]
    """The f1 and f2 of the species that was the lowest in each step."""
    events: Events | None = None
    """The births and deaths in these steps, while a lineage is being recorded."""
    ring_places: NDArray[np.float32] | None = None
    """On a ring, how far round it the lowest species stood in each step, from 0 to 1."""

    @classmethod
    def blank(cls, steps: int) -> Self:
        """Room for an engine to report so many steps."""
        return cls(
            rows=np.empty((steps, len(Counters._fields)), np.int64), lowest_barriers=np.empty((steps, 2))
        )

    def first(self, steps: int) -> "Trace":
        """A view of the first so many steps, without events or places."""
        return Trace(self.rows[:steps], self.lowest_barriers[:steps])


def rows_at_multiples_of(rows: Rows, steps: int) -> Rows:
    """The rows whose t is a multiple of `steps`. The given `rows` must be consecutive."""
    first = -int(rows[0, T]) % steps
    return rows[first::steps]
