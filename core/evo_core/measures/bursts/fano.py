"""The Fano factor of a run's extinctions, which says whether they come in bursts.

The steps are cut into *windows* of 1,000. The *Fano factor* is the variance of the number of extinctions in a
window, over its mean. Independent extinctions give just under 1, and bursts give more.
`measures.counting` explains the tally and the death counter.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from evo_core.engines.packing import LAST_STEP, Arrays, ArrayShapes, Record, is_count, require
from evo_core.engines.trace import Counters, Rows, T, Trace, rows_at_multiples_of
from evo_core.measures.base import LAST_ORIGIN, Measure
from evo_core.measures.counting import Tally, death_counter, death_counters
from evo_core.measures.history import SAMPLE_EVERY

FANO_WINDOW = SAMPLE_EVERY
"""The steps in a window. Each window ends at a multiple of this."""
_STRETCHES = 256
"""At least half are in use, so leaving out a burn-in loses less than a further 1% of the run."""
_POWERS = np.arange(3)
"""Summing these powers of each window's extinctions counts the windows, the extinctions and their squares."""
_TALLY_SHAPE = (_STRETCHES, len(_POWERS))
_MOST_WAITING_CHUNKS = 64
"""Windows are tallied for this many chunks at once. To tally each chunk's would slow a small run."""


@dataclass
class Fano(Measure):
    """The sums behind the Fano factor, since the model last changed or a burn-in ended."""

    key = "windows"

    tally: Tally
    """For each stretch of time: the number of windows, their extinctions, and the squares of those."""
    death_counter_at_start: int
    """The death counter at the start of the first window that is not yet in the tally."""
    _waiting_ends: list[Rows] = field(default_factory=list)
    """The last row of each window that has ended but is not yet in the tally, in an array for each chunk."""

    @classmethod
    def starting(cls, now: Counters) -> Self:
        return cls(Tally(now.t, now.t, np.zeros(_TALLY_SHAPE, np.int64)), death_counter(now))

    def burnt_in(self, origin: Counters) -> Self:
        return self.starting(origin)

    def add(self, trace: Trace) -> None:
        ends = rows_at_multiples_of(trace.rows, FANO_WINDOW)
        if len(ends):
            self._waiting_ends.append(ends.copy())
        if len(self._waiting_ends) > _MOST_WAITING_CHUNKS:
            self._tally_waiting_windows()

    def _tally_waiting_windows(self) -> None:
        """Move the waiting windows into the tally, except for any that began before its origin."""
        if not self._waiting_ends:
            return
        ends = np.concatenate(self._waiting_ends)
        self._waiting_ends = []
        counters = np.append(self.death_counter_at_start, death_counters(ends))
        self.death_counter_at_start = int(counters[-1])
        starts = ends[:, T] - FANO_WINDOW
        tally = self.tally
        first = starts.searchsorted(tally.origin)
        deaths = np.diff(counters[first:])
        tally.extend_to(max(int(ends[-1, T]), tally.t))
        np.add.at(tally.sums, tally.stretches_of(starts[first:]), deaths[:, None] ** _POWERS)

    def since(self, start: int, end: int | None = None) -> float | None:
        """The Fano factor after step `start`, or None unless there were two windows and an extinction.

        If `end` is given, the stretches of the tally that lie wholly after that step are left out.
        """
        self._tally_waiting_windows()
        sums = self.tally.sums_since(start)
        if end is not None:
            sums = sums - self.tally.sums_since(end)
        windows, deaths, squares = map(int, sums)
        if windows <= 1 or not deaths:
            return None
        return (windows * squares - deaths**2) / ((windows - 1) * deaths)

    def pack(self) -> tuple[Record, Arrays]:
        self._tally_waiting_windows()
        entry = [self.tally.origin, self.tally.t, self.death_counter_at_start]
        return {self.key: entry}, {self.key: self.tally.sums}

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        origin, t, counter = record[cls.key]
        return cls(Tally(origin, t, arrays[cls.key]), counter)

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        return {cls.key: ("i8", _TALLY_SHAPE)}

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        origin, t, counter = record[cls.key]
        require(
            is_count(origin, low=0, high=LAST_ORIGIN)
            and is_count(t, low=origin, high=max(origin, record["t"]))
            and is_count(counter, low=-LAST_STEP, high=LAST_STEP)
            and arrays[cls.key].min() >= 0,
            "windows",
        )
