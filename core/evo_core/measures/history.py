"""The history of N(t), thinned so that a run of any length fits in bounded memory.

A *row* is the run's counters after a step: t, N, and the speciations so far. The whole run is cut into equal
spans of time, called *buckets*. Each bucket keeps only three rows: those with its lowest and its highest N,
and its last. So a chart of the history misses no peak and no trough.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.packing import Arrays, ArrayShapes, Record, require
from evo_core.engines.shared.jit import kernel
from evo_core.engines.trace import Counters, N, Rows, T, Trace, rows_at_multiples_of
from evo_core.measures.base import Measure
from evo_core.measures.counting import divide_rounding_up
from evo_core.model.parameters import MAX_SPECIES

SAMPLE_EVERY = 1000
"""The steps between two samples. The paper measures its jumps in N over this many steps."""
_MOST_SAMPLES = 4096
_BUCKETS = 1024
_LOWEST, _HIGHEST, _LAST = range(3)
"""The three rows of a bucket."""
_ROW_LENGTH = len(Counters._fields)
_BUCKETS_SHAPE = (_BUCKETS, _LAST + 1, _ROW_LENGTH)


@dataclass
class History(Measure):
    """N(t) for the whole run. Unlike most measures, it goes on through changes to the model."""

    buckets: NDArray[np.int64]
    """Three rows for each bucket, or zeros if it is not reached yet. When they run out, spans double."""
    samples: Rows
    """The latest rows whose t is a multiple of `SAMPLE_EVERY`."""
    setting_starts: list[Counters]
    """The row at the start of the run, and at each step at which the model changed. N is after any cull."""

    @classmethod
    def starting(cls, now: Counters) -> Self:
        return cls(buckets=np.zeros(_BUCKETS_SHAPE, np.int64), samples=np.array([now]), setting_starts=[now])

    def add(self, trace: Trace) -> None:
        rows = trace.rows
        log2_width_before = _log2_bucket_width(int(rows[0, T]) - 1)
        log2_width = _log2_bucket_width(int(rows[-1, T]))
        if log2_width != log2_width_before:
            earlier_rows = merged(self.bucket_rows())
            self.buckets = np.zeros_like(self.buckets)
            _put_in_buckets(self.buckets, log2_width, earlier_rows)
        _put_in_buckets(self.buckets, log2_width, rows)
        new_samples = rows_at_multiples_of(rows, SAMPLE_EVERY)
        if len(new_samples):
            self.samples = np.concatenate([self.samples, new_samples])[-_MOST_SAMPLES:]

    def model_changed(self, now: Counters) -> Self:
        """Note that a setting starts. Its row replaces any of the same step, since a cull changes N."""
        if self.setting_starts[-1].t == now.t:
            self.setting_starts.pop()
        self.setting_starts.append(now)
        if self.samples[-1, T] == now.t:
            self.samples = np.concatenate([self.samples[:-1], [now]])
        return self

    def rows(self) -> Rows:
        """The whole run, thinned, in order of t."""
        return merged(np.array(self.setting_starts), self.bucket_rows())

    def bucket_rows(self) -> Rows:
        """The rows that the buckets hold. They are not in order of t, and a row may come more than once."""
        rows = self.buckets.reshape(-1, _ROW_LENGTH)
        return rows[rows[:, T] > 0]

    def pack(self) -> tuple[Record, Arrays]:
        return {}, {"buckets": self.buckets, "samples": self.samples, "marks": np.array(self.setting_starts)}

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        setting_starts = [Counters(*row) for row in arrays["marks"].tolist()]
        return cls(arrays["buckets"], arrays["samples"], setting_starts)

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        most_settings = len(record["changes"]) + 1
        return {
            "buckets": ("i8", _BUCKETS_SHAPE),
            "samples": ("i8", (range(1, _MOST_SAMPLES + 1), _ROW_LENGTH)),
            "marks": ("i8", (range(1, most_settings + 1), _ROW_LENGTH)),
        }

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        t = record["t"]
        log2_width = _log2_bucket_width(t)
        reached = divide_rounding_up(t, 1 << log2_width)
        used = arrays["buckets"][:reached]
        unused = arrays["buckets"][reached:]
        bucket_of_row = (used[..., T] - 1) >> log2_width
        are_in_place = (bucket_of_row == np.arange(reached)[:, None]).all()
        require(_are_possible_rows(used, t) and are_in_place and not unused.any(), "history")
        for rows in (arrays["marks"], arrays["samples"]):
            are_in_order = (np.diff(rows[:, T]) > 0).all()
            require(_are_possible_rows(rows, t) and are_in_order, "history")


def merged(*parts: Rows) -> Rows:
    """The rows of all `parts` in order of t, with one row for each t. An earlier part's row is preferred."""
    rows = np.concatenate(parts)
    _, first_at_each_step = np.unique(rows[:, T], return_index=True)
    return rows[first_at_each_step]


def _log2_bucket_width(t: int) -> int:
    """log2 of the number of steps in a bucket, once `t` steps have been taken."""
    return (max(t - 1, 0) // _BUCKETS).bit_length()


@kernel
def _put_in_buckets(buckets: NDArray[np.int64], log2_width: int, rows: Rows) -> None:
    """Update the buckets with `rows`, which are in order of t. Of rows that tie in N, the first is kept."""
    row = 0
    while row < len(rows):
        bucket = (rows[row, T] - 1) >> log2_width
        lowest = highest = row
        # The limit is the bucket's last step. Working it out before the loop would compile to slower code.
        while row < len(rows) and rows[row, T] <= (bucket + 1) << log2_width:
            lowest = row if rows[row, N] < rows[lowest, N] else lowest
            highest = row if rows[row, N] > rows[highest, N] else highest
            row += 1
        was_empty = buckets[bucket, _LAST, T] == 0
        has_new_low = was_empty or rows[lowest, N] < buckets[bucket, _LOWEST, N]
        has_new_high = was_empty or rows[highest, N] > buckets[bucket, _HIGHEST, N]
        for column in range(_ROW_LENGTH):
            if has_new_low:
                buckets[bucket, _LOWEST, column] = rows[lowest, column]
            if has_new_high:
                buckets[bucket, _HIGHEST, column] = rows[highest, column]
            buckets[bucket, _LAST, column] = rows[row - 1, column]


def _are_possible_rows(rows: Rows, t: int) -> bool:
    """Whether a run that has taken `t` steps could have had all these rows."""
    least = Counters(t=0, n=1, speciations=0)
    most = Counters(t=t, n=MAX_SPECIES, speciations=t)
    return bool(((rows >= least) & (rows <= most)).all())
