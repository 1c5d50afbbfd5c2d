"""Where on the ring the lowest species has lately been, for a chart of how the activity moves.

A *place* is how far round the ring the lowest species was in a step, from 0 to 1. Other webs have no places.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.packing import Arrays, ArrayShapes, Record
from evo_core.engines.trace import Counters, Rows, T, Trace
from evo_core.measures.base import Measure

_PLACES_KEPT = 8192
_THINNING = 128
"""One place in this many is kept for longer, so that a chart can reach back about a million steps."""


@dataclass
class Activity(Measure):
    """The latest places. They are only for show, so they are not saved, and a copy of a run starts afresh."""

    rows: Rows
    """The counters after each step of `places`, with one more row in front for the step before those."""
    places: NDArray[np.float32]
    """The place in each of the latest steps."""
    thinned_places: NDArray[np.float32]
    """The place in each of the latest steps that are multiples of `_THINNING`."""

    @classmethod
    def starting(cls, now: Counters) -> Self:
        no_places = np.zeros(0, np.float32)
        return cls(rows=np.array([now]), places=no_places, thinned_places=no_places)

    def add(self, trace: Trace) -> None:
        if trace.ring_places is None:
            return
        self.places = np.concatenate([self.places, trace.ring_places[-_PLACES_KEPT:]])[-_PLACES_KEPT:]
        first_multiple = -trace.rows[0, T] % _THINNING
        thinned = trace.ring_places[first_multiple::_THINNING]
        self.thinned_places = np.concatenate([self.thinned_places, thinned])[-_PLACES_KEPT:]
        rows_kept = _PLACES_KEPT + 1
        self.rows = np.concatenate([self.rows, trace.rows[-rows_kept:]])[-rows_kept:]

    def latest(self) -> tuple[Rows, NDArray[np.float32]]:
        """The latest steps, and the place in each."""
        return self.rows[1:, T], self.places

    def sample(self, gap: int) -> tuple[Rows, NDArray[np.float32]]:
        """Steps that are at least `gap` apart and reach much further back, and the place in each."""
        last_multiple = self.rows[-1, T] // _THINNING
        multiples = last_multiple - np.arange(len(self.thinned_places))[::-1]
        is_chosen = multiples % (gap // _THINNING + 1) == 0
        return _THINNING * multiples[is_chosen], self.thinned_places[is_chosen]

    def pack(self) -> tuple[Record, Arrays]:
        return {}, {}

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        return cls.starting(Counters(record["t"], record["n"], record["speciations"]))

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        return {}

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        """Nothing is saved, so there is nothing to check."""
