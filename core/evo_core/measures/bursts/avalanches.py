"""Avalanches: each starts with a step whose lowest f1 is at or over a level, and lasts until the next."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.packing import LAST_STEP, Arrays, ArrayShapes, Record, is_count, require
from evo_core.engines.trace import BORN, Counters, N, T, Trace
from evo_core.measures.base import Measure
from evo_core.measures.counting import Counts, Tally, as_rows, bin_starts
from evo_core.model.parameters import F1_LEVEL

_SINGLY_TO, _STRETCHES, _NONE = 1000, 32, -1
_SIZES, _DEATHS = bin_starts(1, _SINGLY_TO), bin_starts(0, _SINGLY_TO)


def _no_counts(origin: int, t: int, bins: Counts) -> Tally:
    return Tally(origin, t, np.zeros((_STRETCHES, len(bins) - 1), np.int64))


def _count(tally: Tally, starts: Counts, values: Counts, bins: Counts) -> None:
    places = tally.rows_at(starts) * tally.sums.shape[1] + bins.searchsorted(values, "right") - 1
    np.add.at(tally.sums.reshape(-1), places, 1)


@dataclass
class Avalanches(Measure):
    key, is_optional = "avalanches", True

    sizes: Tally
    deaths: Tally
    lost: int
    """Speciations less N. It rises by one with each extinction."""
    level: float = math.nan
    begun: int = _NONE
    """The step after which the present one began, if that was seen."""
    lost_before: int | None = None
    """`lost` at that step. Format 2 does not have it."""

    @classmethod
    def starting(cls, now: Counters, level: float = math.nan) -> Self:
        sizes, deaths = (_no_counts(now.t, now.t, bins) for bins in (_SIZES, _DEATHS))
        return cls(sizes, deaths, now.speciations - now.n, level)

    def model_changed(self, now: Counters) -> Self:
        return self.starting(now, self.level)

    def burnt_in(self, origin: Counters) -> Self:
        return self.starting(origin, self.level)

    def add(self, trace: Trace) -> None:
        before, lost = int(trace.rows[0, T]) - 1, np.append(self.lost, trace.rows[:, BORN] - trace.rows[:, N])
        firsts = np.flatnonzero(trace.marked[:, 0] >= self.level)
        firsts, self.lost = firsts[firsts.searchsorted(self.sizes.origin - before) :], int(lost[-1])
        if not len(firsts):
            return
        starts, losses = before + firsts, lost[firsts]
        if self.begun != _NONE:
            starts = np.append(self.begun, starts)
        if self.lost_before is not None:
            losses = np.append(self.lost_before, losses)
        self.begun, self.lost_before = int(starts[-1]), int(losses[-1])
        self.sizes.move_to(self.begun)
        self.deaths.move_to(self.begun)
        _count(self.sizes, starts[:-1], np.diff(starts), _SIZES)
        _count(self.deaths, starts[-len(losses) : -1], np.diff(losses), _DEATHS)

    def since(self, start: int) -> NDArray[np.void]:
        """The sizes of those that began after step `start`, and are over."""
        return as_rows(self.sizes.since(start), _SIZES, _SINGLY_TO)

    def deaths_since(self, start: int) -> NDArray[np.void]:
        """The same ones, by the extinctions in their steps."""
        return as_rows(self.deaths.since(start), _DEATHS, _SINGLY_TO + 1)

    def pack(self) -> tuple[Record, Arrays]:
        own = {"level": self.level, "origin": self.sizes.origin, "begun": self.begun}
        arrays: Arrays = {self.key: self.sizes.sums, "avalanche_deaths": self.deaths.sums}
        return {self.key: own | {"lost_before": self.lost_before}}, arrays

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        level, origin, begun = (record[cls.key][name] for name in ("level", "origin", "begun"))
        sizes = Tally(origin, max(origin, begun), arrays[cls.key])
        deaths = _no_counts(origin, sizes.t, _DEATHS)
        deaths.sums = arrays.get("avalanche_deaths", deaths.sums)
        lost = record["speciations"] - record["n"]
        return cls(sizes, deaths, lost, level, begun, record[cls.key].get("lost_before"))

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        shapes: ArrayShapes = {cls.key: ("i8", (_STRETCHES, len(_SIZES) - 1))}
        if "lost_before" in record[cls.key]:
            shapes["avalanche_deaths"] = ("i8", (_STRETCHES, len(_DEATHS) - 1))
        return shapes

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        level, origin, begun = (record[cls.key][name] for name in ("level", "origin", "begun"))
        in_order = is_count(origin, 0, 2 * LAST_STEP) and (
            begun == _NONE or is_count(begun, origin, record["t"])
        )
        if (lost := record[cls.key].get("lost_before")) is not None:
            in_order &= begun != _NONE and is_count(lost, -LAST_STEP, record["speciations"] - record["n"])
        are_counts = all(arrays[name].min() >= 0 for name in cls.shapes(record))
        require(in_order and F1_LEVEL.read("level", level) == level and are_counts, "avalanches")
