"""A record of N(t) in bounded memory. What it holds depends on the run, not on how steps were chunked."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.base import N, Rows, T, Trace
from evo_core.jit import kernel

BUCKETS = 1024
SAMPLE_EVERY = 1000
SAMPLES = 4096
LOWEST_KEPT = 32768


def bucket_shift(t: int) -> int:
    """log2 of the steps in a bucket, once `t` steps have been taken."""
    return (max(t - 1, 0) // BUCKETS).bit_length()


@kernel
def _fold(buckets: NDArray[np.int64], shift: int, rows: Rows) -> None:
    """Keep in each bucket its first lowest row, its first highest row and its last row."""
    i = 0
    while i < len(rows):
        index = (rows[i, T] - 1) >> shift
        low = high = i
        while i < len(rows) and rows[i, T] <= (index + 1) << shift:
            low = i if rows[i, N] < rows[low, N] else low
            high = i if rows[i, N] > rows[high, N] else high
            i += 1
        empty = buckets[index, 2, T] == 0
        lower = empty or rows[low, N] < buckets[index, 0, N]
        higher = empty or rows[high, N] > buckets[index, 1, N]
        for column in range(3):
            if lower:
                buckets[index, 0, column] = rows[low, column]
            if higher:
                buckets[index, 1, column] = rows[high, column]
            buckets[index, 2, column] = rows[i - 1, column]


def merged(*parts: Rows) -> Rows:
    """The rows of all `parts`, in order of t, each once."""
    rows = np.concatenate(parts)
    return rows[np.unique(rows[:, T], return_index=True)[1]]


@dataclass
class History:
    buckets: NDArray[np.int64]
    """The whole run in equal spans, three rows to a span. Spans double when they run out."""
    samples: Rows
    """The latest rows whose t is a multiple of 1,000."""
    lowest: NDArray[np.float32]
    """The marked species' f1 in the latest steps since the model last changed."""

    @classmethod
    def starting(cls, n0: int) -> "History":
        return cls(np.zeros((BUCKETS, 3, 3), np.int64), np.array([[0, n0, 0]]), np.zeros(0, np.float32))

    def add(self, trace: Trace) -> None:
        rows = trace.rows
        before, after = int(rows[0, T]) - 1, int(rows[-1, T])
        shift = bucket_shift(after)
        if shift != bucket_shift(before):
            kept, self.buckets = self.rows(), np.zeros_like(self.buckets)
            _fold(self.buckets, shift, kept)
        _fold(self.buckets, shift, rows)
        if len(due := every(rows, SAMPLE_EVERY)):
            self.samples = np.concatenate([self.samples, due])[-SAMPLES:]
        self.lowest = np.concatenate([self.lowest, trace.marked[:, 0]], dtype=np.float32)[-LOWEST_KEPT:]

    def rows(self) -> Rows:
        rows = self.buckets.reshape(-1, 3)
        return merged(rows[rows[:, T] > 0])


def every(rows: Rows, steps: int) -> Rows:
    """Those of some consecutive `rows` whose t is a multiple of `steps`."""
    return rows[-int(rows[0, T]) % steps :: steps]
