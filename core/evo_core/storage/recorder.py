"""A snapshot folder that follows a run: its time series streams to disk, and the rest is checkpointed.

The samples also go to samples.bin. A resume rebuilds timeseries.csv from that file, so the series goes on
unthinned whatever a spreadsheet or a kill has done to the CSV.
"""

import math
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path

import numpy as np

from evo_core.engines.packing import Record
from evo_core.engines.trace import Rows, T, Trace, every
from evo_core.errors import InputError
from evo_core.files import claimed, draft_of, names_in, replace_atomically
from evo_core.state import SERIES as COLUMNS
from evo_core.state import State
from evo_core.storage.layout import DRAFT, READY, RUN, SAMPLES, SERIES, STATE
from evo_core.storage.tables import lines, number_lines
from evo_core.storage.writing import finish_update, update

_ROW_BYTES = 24
_SPECIES_UP_TO = 2_000_000
"""Above this N, writing species.csv at every checkpoint would take too much of the run's time."""


class Recorder:
    """Writes to a folder that `recording` has prepared."""

    def __init__(
        self, state: State, folder: Path, sample_every: int, check_claim: Callable[[], None]
    ) -> None:
        self.folder, self._state, self._every, self._check_claim = folder, state, sample_every, check_claim
        self._rows = self._crc = 0
        self._last = -1
        self.lost_samples = False
        """Whether a resumed run's samples.bin was missing or damaged, so that its past is thinned."""

    def watch(self, trace: Trace) -> None:
        rows = every(trace.rows, self._every)
        if len(rows):
            self._append(SAMPLES, rows.tobytes())
            self._count(rows)
            self._append(SERIES, self._csv(rows))

    def checkpoint(self, *, final: bool) -> None:
        """Bring the snapshot up to date. The `final` one ends the series with the present step."""
        self._check_claim()
        now = self._state.engine.counters
        if final and now.t != self._last:
            self._append(SERIES, self._csv(np.array([now])))
        for name in (SAMPLES, SERIES):
            with (self.folder / name).open("ab") as file:
                os.fsync(file.fileno())
        samples = {"every": self._every, "rows": self._rows, "crc32": self._crc}
        update(self._state, self.folder, species_up_to=math.inf if final else _SPECIES_UP_TO, samples=samples)

    def begin(self, source: Path | None, samples: Record | None) -> None:
        """Write the run's past: the `samples` in the snapshot at `source`, or else the thinned history."""
        past: Iterator[Rows] = iter([self._state.rows()])
        if source and samples:
            crc = 0
            with suppress(OSError, ValueError):
                for rows in _stored(source, samples["rows"]):
                    crc = zlib.crc32(rows.tobytes(), crc)
            self.lost_samples = crc != samples.get("crc32")
            if not self.lost_samples:
                past = _stored(source, samples["rows"])
            elif (old := self.folder / SERIES).exists():
                old.rename(old.with_name(f"timeseries-to-{self._state.engine.counters.t}.csv"))
        replace_atomically(self.folder / SAMPLES, (self._count(rows).tobytes() for rows in past))
        stored = map(self._csv, _stored(self.folder, self._rows))
        replace_atomically(self.folder / SERIES, chain([lines([COLUMNS.names or ()])], stored))
        self.checkpoint(final=False)

    def _count(self, rows: Rows) -> Rows:
        self._rows, self._last = self._rows + len(rows), int(rows[-1, T])
        self._crc = zlib.crc32(rows.tobytes(), self._crc)
        return rows

    def _csv(self, rows: Rows) -> bytes:
        return b"".join(number_lines(self._state.series(rows)))

    def _append(self, name: str, data: bytes) -> None:
        """Append whole rows, or none of them if the disk fills."""
        self._check_claim()
        path = self.folder / name
        size = path.stat().st_size
        try:
            with path.open("ab") as file:
                file.write(data)
        except OSError:
            os.truncate(path, size)
            raise


def _stored(folder: Path, count: int) -> Iterator[Rows]:
    with (folder / SAMPLES).open("rb") as file:
        while count and (data := file.read(min(count, 65536) * _ROW_BYTES)):
            count -= len(data) // _ROW_BYTES
            yield np.frombuffer(data, np.int64).reshape(-1, 3)


@contextmanager
def recording(
    state: State, folder: Path, sample_every: int, source: Path | None = None, samples: Record | None = None
) -> Iterator[Recorder]:
    """Take over `folder`, which must be new, empty, or the `source` that the run was resumed from."""
    with claimed(folder) as check_claim:
        if not (source and folder.samefile(source)):
            _require_free(folder)
        recorder = Recorder(state, folder, sample_every, check_claim)
        try:
            finish_update(folder)
            recorder.begin(source, samples)
        except OSError as error:
            raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
        yield recorder


def _require_free(folder: Path) -> None:
    names = names_in(folder)
    if READY in names or {RUN, STATE} <= names:
        raise InputError(f"{folder} already holds a run; continue it with --resume, or choose another --out")
    if SAMPLES in names and (folder / SAMPLES).stat().st_size == _ROW_BYTES:
        names -= {SAMPLES, SERIES}  # A run was killed before its first step.
    if others := names - {DRAFT, *(draft_of(folder / name).name for name in (SAMPLES, SERIES))}:
        raise InputError(f"{folder} holds other files, such as {min(others)}; choose a new or empty folder")
