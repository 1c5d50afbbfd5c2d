"""Counting avalanches: the chain reactions in which the lowest f1 stays under a chosen *level*.

An avalanche begins with a step whose lowest f1 is at or over the level, and lasts until the next such step.
Its *size* is its number of steps, and its *start* is the step before its first. `measures.counting` explains
the tallies and the death counter.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.packing import LAST_STEP, Arrays, ArrayShapes, Record, is_count, require
from evo_core.engines.trace import Counters, T, Trace
from evo_core.measures.base import LAST_ORIGIN, Measure
from evo_core.measures.counting import (
    Counts,
    Tally,
    bin_edges,
    bins_of,
    death_counter,
    death_counters,
    histogram_rows,
)
from evo_core.model.parameters import F1_LEVEL

_SINGLY_TO = 1000
"""Each size up to this has a bin to itself, and always has a row in the results."""
_SIZE_EDGES = bin_edges(first=1, singly_to=_SINGLY_TO)
_DEATH_EDGES = bin_edges(first=0, singly_to=_SINGLY_TO)
_STRETCHES = 32
"""At least half are in use, so leaving out a burn-in loses at most a further sixteenth of the run."""
_NOT_SEEN = -1
"""The start of the present avalanche, if that began before the count did."""


@dataclass
class Avalanches(Measure):
    """Histograms of the avalanches that have ended since the model last changed or a burn-in ended."""

    key = "avalanches"
    is_optional = True

    sizes: Tally
    """The avalanches, by the stretch of time in which they began, and by their size."""
    deaths: Tally
    """The same avalanches, by that stretch, and by the number of extinctions in their steps."""
    death_counter_now: int
    level: float = math.nan
    present_start: int = _NOT_SEEN
    """The start of the avalanche that is still going on."""
    death_counter_at_start: int | None = None
    """The death counter at `present_start`, if it is known. Snapshots of format 2 do not have it."""

    @classmethod
    def starting(cls, now: Counters, level: float = math.nan) -> Self:
        return cls(
            sizes=_empty_tally(now.t, now.t, _SIZE_EDGES),
            deaths=_empty_tally(now.t, now.t, _DEATH_EDGES),
            death_counter_now=death_counter(now),
            level=level,
        )

    def model_changed(self, now: Counters) -> Self:
        return self.starting(now, self.level)

    def burnt_in(self, origin: Counters) -> Self:
        return self.starting(origin, self.level)

    def add(self, trace: Trace) -> None:
        t_before = int(trace.rows[0, T]) - 1
        counter_before_row = np.append(self.death_counter_now, death_counters(trace.rows))
        self.death_counter_now = int(counter_before_row[-1])
        opening_rows = np.flatnonzero(trace.lowest_barriers[:, 0] >= self.level)
        in_burn_in = opening_rows.searchsorted(self.sizes.origin - t_before)
        opening_rows = opening_rows[in_burn_in:]
        if len(opening_rows):
            self._begin_avalanches(t_before + opening_rows, counter_before_row[opening_rows])

    def _begin_avalanches(self, starts: Counts, counters: Counts) -> None:
        """Take in the starts of new avalanches, and the death counter at each. Each ends the one before."""
        if self.present_start != _NOT_SEEN:
            starts = np.append(self.present_start, starts)
        if self.death_counter_at_start is not None:
            counters = np.append(self.death_counter_at_start, counters)
        self.present_start = int(starts[-1])
        self.death_counter_at_start = int(counters[-1])
        self.sizes.extend_to(self.present_start)
        self.deaths.extend_to(self.present_start)
        _count(self.sizes, starts[:-1], np.diff(starts), _SIZE_EDGES)
        # After a snapshot of format 2, the first start has no counter, so that avalanche is left out here.
        _count(self.deaths, starts[-len(counters) : -1], np.diff(counters), _DEATH_EDGES)

    def sizes_since(self, start: int) -> NDArray[np.void]:
        """The histogram of the sizes of the avalanches that began after step `start`, and are over."""
        return histogram_rows(self.sizes.sums_since(start), _SIZE_EDGES, least_rows=_SINGLY_TO)

    def deaths_since(self, start: int) -> NDArray[np.void]:
        """The histogram of the same avalanches, by the number of extinctions in each."""
        return histogram_rows(self.deaths.sums_since(start), _DEATH_EDGES, least_rows=_SINGLY_TO + 1)

    def pack(self) -> tuple[Record, Arrays]:
        entry = {
            "level": self.level,
            "origin": self.sizes.origin,
            "begun": self.present_start,
            "lost_before": self.death_counter_at_start,
        }
        return {self.key: entry}, {self.key: self.sizes.sums, "avalanche_deaths": self.deaths.sums}

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        entry = record[cls.key]
        origin = entry["origin"]
        sizes = Tally(origin, max(origin, entry["begun"]), arrays[cls.key])
        deaths = _empty_tally(origin, sizes.t, _DEATH_EDGES)
        if "avalanche_deaths" in arrays:  # Format 2 did not count them.
            deaths.sums = arrays["avalanche_deaths"]
        return cls(
            sizes=sizes,
            deaths=deaths,
            death_counter_now=record["speciations"] - record["n"],
            level=entry["level"],
            present_start=entry["begun"],
            death_counter_at_start=entry.get("lost_before"),
        )

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        shapes: ArrayShapes = {cls.key: ("i8", _tally_shape(_SIZE_EDGES))}
        if "lost_before" in record[cls.key]:
            shapes["avalanche_deaths"] = ("i8", _tally_shape(_DEATH_EDGES))
        return shapes

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        level = record[cls.key]["level"]
        is_in_order = _is_start_possible(record[cls.key], record)
        are_counts = all(arrays[name].min() >= 0 for name in cls.shapes(record))
        require(is_in_order and F1_LEVEL.read("level", level) == level and are_counts, "avalanches")


def _is_start_possible(entry: Record, record: Record) -> bool:
    """Whether the saved start of the present avalanche lies between the count's origin and the saved step."""
    origin = entry["origin"]
    start = entry["begun"]
    counter_at_start = entry.get("lost_before")
    if not is_count(origin, low=0, high=LAST_ORIGIN):
        return False
    if start == _NOT_SEEN:
        return counter_at_start is None
    if not is_count(start, low=origin, high=record["t"]):
        return False
    counter_now = record["speciations"] - record["n"]
    return counter_at_start is None or is_count(counter_at_start, low=-LAST_STEP, high=counter_now)


def _tally_shape(edges: Counts) -> tuple[int, int]:
    return _STRETCHES, len(edges) - 1


def _empty_tally(origin: int, t: int, edges: Counts) -> Tally:
    return Tally(origin, t, np.zeros(_tally_shape(edges), np.int64))


def _count(tally: Tally, starts: Counts, values: Counts, edges: Counts) -> None:
    """Count each avalanche in the stretch of its start, and in the bin of its value."""
    bins_per_stretch = tally.sums.shape[1]
    cells = tally.stretches_of(starts) * bins_per_stretch + bins_of(values, edges)
    np.add.at(tally.sums.reshape(-1), cells, 1)
