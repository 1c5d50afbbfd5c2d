"""Bins for whole numbers of any size: one for each small number, and then eight to a doubling."""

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
