"""Bins for whole numbers of any size: one for each small number, and then eight to a doubling.

Counts kept by stretch of time, so that a burn-in can be left out after the event.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]
COUNTED = np.dtype([("size_from", "i8"), ("size_to", "i8"), ("count", "i8")])


@cache
def bin_starts(first: int, singly_to: int) -> Counts:
    """The last one only ends the bin before it."""
    starts = list(range(first, singly_to + 2))
    while starts[-1] < 2**61:
        starts.append(starts[-1] * 12 // 11 + 1)
    return np.array(starts)


def counted(sizes: Counts, starts: Counts) -> Counts:
    return np.bincount(np.searchsorted(starts, sizes, "right") - 1, minlength=len(starts) - 1)


def as_rows(counts: Counts, starts: Counts, at_least: int = 1) -> NDArray[np.void]:
    """Up to the last bin that holds any. Both ends of each are included."""
    rows = np.empty(max(len(np.trim_zeros(counts, "b")), at_least), COUNTED)
    rows["size_from"], rows["size_to"] = starts[: len(rows)], starts[1 : len(rows) + 1] - 1
    rows["count"] = counts[: len(rows)]
    return rows


@dataclass
class Tally:
    """A row of sums for each of some equal stretches after step `origin`, which double when they run out."""

    origin: int
    t: int
    sums: Counts

    def shift(self) -> int:
        """log2 of the steps in a stretch."""
        return (max(self.t - self.origin, 0) // len(self.sums)).bit_length()

    def move_to(self, t: int) -> None:
        before, self.t = self.shift(), t
        for _ in range(self.shift() - before):
            joined = self.sums[::2] + self.sums[1::2]
            self.sums = np.concatenate([joined, np.zeros_like(joined)])

    def rows_at(self, steps: Counts) -> Counts:
        """For things that began straight after these steps."""
        return (steps - self.origin) >> self.shift()

    def first_after(self, start: int) -> int:
        """The first stretch that lies wholly after step `start`."""
        return -(-max(start - self.origin, 0) >> self.shift())

    def since(self, start: int) -> Counts:
        """The sums over the stretches that lie wholly after step `start`."""
        return np.asarray(self.sums[self.first_after(start) :].sum(axis=0))

    def start_of_sums(self, start: int) -> int:
        """The step after which the first of those stretches begins."""
        return self.origin + (self.first_after(start) << self.shift())
