"""The ways of counting that several measures share.

- A histogram of whole numbers of any size has a bin for each small number, and then eight bins to a doubling.
- A `Tally` keeps counts apart by when they were made, so that a burn-in can be left out afterwards.
- The *death counter* is the number of speciations so far, minus N. It rises by one with each extinction, so
  its change between two steps is the number of extinctions between them.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.trace import SPECIATIONS, Counters, N, Rows

Counts = NDArray[np.int64]

_HISTOGRAM_ROW = np.dtype([("size_from", "i8"), ("size_to", "i8"), ("count", "i8")])
_LARGEST_SIZE = 2**61
"""The bins reach this far, which is safely within a 64-bit integer."""


def divide_rounding_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def death_counter(now: Counters) -> int:
    """The death counter of a run whose counters are `now`."""
    return now.speciations - now.n


def death_counters(rows: Rows) -> Counts:
    """The death counter at each of `rows`."""
    return rows[:, SPECIATIONS] - rows[:, N]


@cache
def bin_edges(first: int, singly_to: int) -> Counts:
    """The least size in each bin of a histogram, and then a last edge that only ends the last bin.

    Each size from `first` to `singly_to` has a bin to itself.
    """
    edges = list(range(first, singly_to + 2))
    while edges[-1] < _LARGEST_SIZE:
        edges.append(edges[-1] * 12 // 11 + 1)  # Eight factors of 12/11 make a doubling.
    return np.array(edges)


def bins_of(sizes: Counts, edges: Counts) -> Counts:
    """The index of the bin that each of `sizes` falls in."""
    return edges.searchsorted(sizes, side="right") - 1


def count_in_bins(sizes: Counts, edges: Counts) -> Counts:
    """How many of `sizes` fall in each bin."""
    return np.bincount(bins_of(sizes, edges), minlength=len(edges) - 1)


def histogram_rows(counts: Counts, edges: Counts, least_rows: int = 1) -> NDArray[np.void]:
    """A row of size_from, size_to and count for each bin, up to the last bin that is not empty.

    A bin includes both size_from and size_to.
    """
    length = max(len(np.trim_zeros(counts, trim="b")), least_rows)
    rows = np.empty(length, _HISTOGRAM_ROW)
    rows["size_from"] = edges[:length]
    rows["size_to"] = edges[1 : length + 1] - 1
    rows["count"] = counts[:length]
    return rows


@dataclass
class Tally:
    """Sums that are kept apart for each of a fixed number of equal *stretches* of time.

    When the run outgrows the stretches, neighbours are joined in pairs, so that each is twice as long.
    """

    origin: int
    """The step after which the first stretch begins."""
    t: int
    """The latest step that the stretches must cover."""
    sums: Counts
    """The first axis is the stretch. The measure that owns the tally decides what any other axes are."""

    def log2_width(self) -> int:
        """log2 of the number of steps in a stretch."""
        return (max(self.t - self.origin, 0) // len(self.sums)).bit_length()

    def extend_to(self, t: int) -> None:
        """Make the stretches cover step `t`, by joining them as often as that takes."""
        log2_width_before = self.log2_width()
        self.t = t
        for _ in range(self.log2_width() - log2_width_before):
            joined = self.sums[::2] + self.sums[1::2]
            self.sums = np.concatenate([joined, np.zeros_like(joined)])

    def stretches_of(self, starts: Counts) -> Counts:
        """For each step in `starts`, the index of the stretch that holds the step after it."""
        return (starts - self.origin) >> self.log2_width()

    def first_stretch_after(self, start: int) -> int:
        """The index of the first stretch that lies wholly after step `start`."""
        return divide_rounding_up(max(start - self.origin, 0), 1 << self.log2_width())

    def sums_since(self, start: int) -> Counts:
        """The sums over all the stretches that lie wholly after step `start`."""
        return np.asarray(self.sums[self.first_stretch_after(start) :].sum(axis=0))

    def start_of_sums(self, start: int) -> int:
        """The step after which `sums_since(start)` really begins to count."""
        return self.origin + (self.first_stretch_after(start) << self.log2_width())
