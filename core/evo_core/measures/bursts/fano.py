"""Whether extinctions come in bursts: their variance over their mean, in windows of 1,000 steps."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from evo_core.engines.packing import LAST_STEP, Arrays, ArrayShapes, Record, is_count, require
from evo_core.engines.trace import BORN, Counters, N, Rows, T, Trace, every
from evo_core.measures.base import Measure
from evo_core.measures.counting import Tally
from evo_core.measures.history import SAMPLE_EVERY

WINDOW, _STRETCHES = SAMPLE_EVERY, 256
_POWERS = np.arange(3)


@dataclass
class Fano(Measure):
    key = "windows"

    tally: Tally
    """Of the windows, their extinctions, and the squares of those. A window ends at a multiple of 1,000."""
    lost: int
    """Speciations less N where the present window began. It rises by one with each extinction."""
    _waiting: list[Rows] = field(default_factory=list)
    """The ends of windows that are not yet in the tally. Adding each chunk's would slow a small run."""

    @classmethod
    def starting(cls, now: Counters) -> Self:
        return cls(Tally(now.t, now.t, np.zeros((_STRETCHES, 3), np.int64)), now.speciations - now.n)

    def burnt_in(self, origin: Counters) -> Self:
        return self.starting(origin)

    def add(self, trace: Trace) -> None:
        if len(ends := every(trace.rows, WINDOW)):
            self._waiting.append(ends.copy())
        if len(self._waiting) > 64:
            self._fold()

    def _fold(self) -> None:
        if not self._waiting:
            return
        ends, tally, self._waiting = np.concatenate(self._waiting), self.tally, []
        lost, starts = np.append(self.lost, ends[:, BORN] - ends[:, N]), ends[:, T] - WINDOW
        first = starts.searchsorted(tally.origin)
        died, self.lost = lost[first + 1 :] - lost[first:-1], int(lost[-1])
        tally.move_to(max(int(ends[-1, T]), tally.t))
        np.add.at(tally.sums, tally.rows_at(starts[first:]), died[:, None] ** _POWERS)

    def since(self, start: int) -> float | None:
        """The Fano factor. Independent events give 1, less their chance in a step."""
        self._fold()
        windows, total, squares = map(int, self.tally.since(start))
        return (windows * squares - total**2) / ((windows - 1) * total) if windows > 1 and total else None

    def pack(self) -> tuple[Record, Arrays]:
        self._fold()
        return {self.key: [self.tally.origin, self.tally.t, self.lost]}, {self.key: self.tally.sums}

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        origin, t, lost = record[cls.key]
        return cls(Tally(origin, t, arrays[cls.key]), lost)

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        return {cls.key: ("i8", (_STRETCHES, 3))}

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        origin, t, lost = record[cls.key]
        in_order = is_count(origin, 0, 2 * LAST_STEP) and is_count(t, origin, max(origin, record["t"]))
        require(in_order and is_count(lost, -LAST_STEP, LAST_STEP) and arrays[cls.key].min() >= 0, "windows")
