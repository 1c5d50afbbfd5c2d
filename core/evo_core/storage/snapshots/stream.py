"""A table that grows with a run: a CSV file for people, and the same rows as integers for a resume.

A resume rebuilds the CSV file from the integers that the checkpoint counted. So no row is lost or doubled,
whatever a spreadsheet or a kill has done to it.
"""

import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from evo_core.engines.packing import Record
from evo_core.engines.trace import Rows
from evo_core.files import replace_atomically, sync_file


@dataclass
class Stream:
    binary: Path
    columns: int
    csv: Path
    header: bytes
    as_csv: Callable[[Rows], bytes]
    rows: int = 0
    crc32: int = 0
    last: Rows | None = None

    def saved_in(self, folder: Path, record: Record) -> Iterator[Rows] | None:
        """The rows that a checkpoint in `folder` counted, or None if they are missing or damaged."""
        crc = 0
        with suppress(OSError, ValueError):
            for rows in self._stored(folder, record["rows"]):
                crc = zlib.crc32(rows.tobytes(), crc)
        return self._stored(folder, record["rows"]) if crc == record.get("crc32") else None

    def keep_old_csv(self, t: int) -> None:
        if self.csv.exists():
            self.csv.rename(self.csv.with_stem(f"{self.csv.stem}-to-{t}"))

    def begin(self, past: Iterable[Rows]) -> None:
        replace_atomically(self.binary, (self._counted(rows).tobytes() for rows in past))
        stored = map(self.as_csv, self._stored(self.binary.parent, self.rows))
        replace_atomically(self.csv, chain([self.header], stored))

    def add(self, rows: Rows) -> None:
        if len(rows):
            append(self.binary, rows.tobytes())
            append(self.csv, self.as_csv(self._counted(rows)))

    def all_rows(self) -> Rows:
        none = np.zeros((0, self.columns), np.int64)
        return np.concatenate([none, *self._stored(self.binary.parent, self.rows)])

    def sync(self) -> Record:
        """Returns what a checkpoint should say of it."""
        for path in (self.binary, self.csv):
            with path.open("ab") as file:
                sync_file(file)
        return {"rows": self.rows, "crc32": self.crc32}

    def _counted(self, rows: Rows) -> Rows:
        self.rows, self.crc32, self.last = (
            self.rows + len(rows),
            zlib.crc32(rows.tobytes(), self.crc32),
            rows[-1].copy(),
        )
        return rows

    def _stored(self, folder: Path, count: int) -> Iterator[Rows]:
        if count:
            with (folder / self.binary.name).open("rb") as file:
                while count and (data := file.read(min(count, 65536) * 8 * self.columns)):
                    count -= len(rows := np.frombuffer(data, np.int64).reshape(-1, self.columns))
                    yield rows


def append(path: Path, data: bytes) -> None:
    """Append whole rows, or none of them if the disk fills."""
    size = path.stat().st_size
    try:
        with path.open("ab") as file:
            file.write(data)
    except OSError:
        os.truncate(path, size)
        raise
