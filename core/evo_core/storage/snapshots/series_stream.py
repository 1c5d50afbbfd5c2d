"""Sending the bytes of timeseries.csv somewhere other than a folder, as `tui-evo run --csv` does."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from evo_core.engines.packing import Record
from evo_core.engines.trace import Rows, T, Trace, rows_at_multiples_of
from evo_core.state import State
from evo_core.storage.columns import TIMESERIES_CSV
from evo_core.storage.snapshots.recorder import past_series, series_lines
from evo_core.storage.tables import csv_lines


class SeriesStream:
    """Passes to `write` the very bytes that a `Recorder` of the same run would put in timeseries.csv.

    Call `begin`, then `watch` after each chunk of steps, and then `finish`. Each piece is of whole rows.
    """

    def __init__(self, state: State, sample_every: int, write: Callable[[bytes], object]) -> None:
        self.sample_every = sample_every
        self.remark = ""
        """Why the rows of the run's past are thinned, if they are."""
        self._state = state
        self._write = write
        self._last_step_sent: int | None = None

    def begin(self, source: Path | None, samples: Record | None) -> None:
        """Send the header and the run's past. `Recorder.begin` says what `source` and `samples` are."""
        past = past_series(self._state, source, samples)
        self.remark = past.remark
        self._write(csv_lines([TIMESERIES_CSV.header]))
        for rows in past.batches:
            self._send(rows)

    def watch(self, trace: Trace) -> None:
        """Send the samples from a chunk of steps."""
        self._send(rows_at_multiples_of(trace.rows, self.sample_every))

    def finish(self) -> None:
        """Send the present step, unless that was the last sample."""
        now = self._state.engine.counters
        if now.t != self._last_step_sent:
            self._send(np.array([now]))

    def _send(self, rows: Rows) -> None:
        if len(rows):
            self._last_step_sent = int(rows[-1, T])
            self._write(series_lines(self._state, rows))
