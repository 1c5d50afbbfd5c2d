"""Recording a lineage: the tree of the living, the lifetimes of the dead, and the founders' clades."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.packing import LAST_STEP, Arrays, ArrayShapes, Record, is_count, require
from evo_core.engines.shared.identities import Ids
from evo_core.engines.trace import Counters, Events, T, Trace
from evo_core.measures.ancestry.lineage import LIFETIMES, Lineage
from evo_core.measures.ancestry.tips import (
    BIRTH,
    ID,
    NOBODY,
    PARENT,
    SPLIT,
    Table,
    Tips,
    in_order,
    take_in,
    tips_from,
)
from evo_core.measures.averages.average import Estimate
from evo_core.measures.base import Measure
from evo_core.measures.counting import Counts, Tally, as_rows, counted
from evo_core.model.parameters import MAX_SPECIES

CLADES, CENSUSES = 256, 128
"""More founders than this are counted in groups. When the censuses run out, every other one is dropped."""
_COHORTS = (32, len(LIFETIMES) - 1)


def _census_gap(steps: int) -> int:
    return 1 << max((steps // CENSUSES).bit_length(), 3)


def _no_cohorts(t: int) -> Tally:
    return Tally(t, t, np.zeros(_COHORTS, np.int64))


@dataclass
class Genealogy(Measure):
    key, is_optional = "lineage", True

    origin: Counters
    """Where recording began. The species then alive are the founders, with ids from 0."""
    t: int
    tips: Tips
    sizes: Counts
    """Of each clade."""
    censuses: NDArray[np.int32]
    lifetimes: Counts
    cohorts: Tally
    """The same, by stretch of birth, for those born since the averages restarted."""
    dead: list[Table] | None = None
    """A row for each of the dead, if those are kept."""
    is_streamed: bool = False
    """Whether something is taking the dead away as they come, to write them down."""

    @classmethod
    def starting(cls, now: Counters) -> Self:
        table = np.full((now.n, 4), now.t)
        table[:, ID], table[:, PARENT] = np.arange(now.n), NOBODY
        clade = (table[:, ID] // -(-now.n // CLADES)).astype(np.uint8)
        sizes, censuses = np.bincount(clade, minlength=CLADES), np.zeros((CENSUSES, CLADES), np.int32)
        censuses[0] = sizes
        lifetimes = np.zeros(len(LIFETIMES) - 1, np.int64)
        return cls(now, now.t, tips_from(table, clade, 0), sizes, censuses, lifetimes, _no_cohorts(now.t))

    def founders(self) -> Ids:
        """As the engine knows them."""
        return np.arange(self.origin.n) + self._first_id(self.origin)

    @staticmethod
    def _first_id(origin: Counters) -> int:
        return origin.speciations - origin.n + 1

    def add(self, trace: Trace) -> None:
        assert trace.events is not None
        events, end = trace.events, int(trace.rows[-1, T])
        while True:
            gap = _census_gap(steps := self.t - self.origin.t)
            due = self.t + gap - steps % gap
            if due > end:
                break
            taken = np.searchsorted(events[:, 0], due, "right")
            self.take(events[:taken])
            events, self.t, number = events[taken:], due, steps // gap + 1
            if number == CENSUSES:
                self.censuses, number = (
                    np.pad(self.censuses[::2], [(0, CENSUSES // 2), (0, 0)]),
                    CENSUSES // 2,
                )
            self.censuses[number] = self.sizes
        self.take(events)
        self.t = end

    def take(self, events: Events) -> None:
        if not len(events):
            return
        n, births = int(self.sizes.sum()), int(np.count_nonzero(events[:, 1] != events[:, 2]))
        slots = len(self.tips.clade)
        if self.tips.used[0] + births > slots or slots > 1.5 * n + 20_000:
            self.tips = tips_from(*in_order(self.tips, n, may_compile=True), n // 4 + 1024 + births)
        dead = np.empty((len(events) - births, 4), np.int64)
        if take_in(self.tips, events, self._first_id(self.origin), self.sizes, dead):
            lives = dead[:, SPLIT] - dead[:, BIRTH]
            self.lifetimes += counted(lives, LIFETIMES)
            self._add_to_cohorts(dead[:, BIRTH], lives)
            if self.dead is not None:
                self.dead.append(dead)

    def _add_to_cohorts(self, births: Counts, lives: Counts) -> None:
        tally = self.cohorts
        tally.move_to(max(tally.t, int(births.max())))
        own = births > tally.origin
        bins = LIFETIMES.searchsorted(lives[own], "right") - 1
        np.add.at(tally.sums, (tally.rows_at(births[own] - 1), bins), 1)

    def model_changed(self, now: Counters) -> Self:
        self.cohorts = _no_cohorts(now.t)
        return self

    def burnt_in(self, origin: Counters) -> Self:
        return self.model_changed(origin)

    def all_dead(self) -> Table:
        return np.concatenate([np.zeros((0, 4), np.int64), *(self.dead or [])])

    def lineage(self, averages: Estimate) -> Lineage:
        """Its mean lifetime and its survivorship are of the steps of `averages`."""
        gap = _census_gap(self.t - self.origin.t)
        times = np.arange(self.origin.t, self.t + 1, gap)
        return Lineage(
            start=self.origin.t,
            t=self.t,
            founders=self.origin.n,
            lifetimes=as_rows(self.lifetimes, LIFETIMES),
            _tips=in_order(self.tips, int(self.sizes.sum()))[0],
            _dead=None if self.dead is None or self.is_streamed else self.all_dead(),
            mean_lifetime=averages.n_mean / averages.k_e if averages.n_mean and averages.k_e else None,
            _cohort=(self.cohorts.start_of_sums(averages.start), self.cohorts.since(averages.start)),
            _clades=(np.append(times, self.t), np.vstack([self.censuses[: len(times)], self.sizes])),
        )

    def pack(self) -> tuple[Record, Arrays]:
        table, clade = in_order(self.tips, int(self.sizes.sum()))
        dead = None if self.dead is None or self.is_streamed else self.all_dead()
        record = {
            "origin": list(self.origin),
            "cohorts": [self.cohorts.origin, self.cohorts.t],
            "dead": None if dead is None else len(dead),
        }
        arrays: Arrays = {
            "tips": table,
            "clades": clade,
            "censuses": self.censuses,
            "lifetimes": self.lifetimes,
            "cohorts": self.cohorts.sums,
        }
        return {self.key: record}, arrays | ({} if dead is None else {"dead": dead})

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        own, clade = record[cls.key], arrays["clades"]
        tips, sizes = tips_from(arrays["tips"], clade, 0), np.bincount(clade, minlength=CLADES)
        dead = None if own["dead"] is None else [arrays["dead"]]
        origin, cohorts = Counters(*own["origin"]), _no_cohorts(record["t"])
        if "cohorts" in own:  # Format 2 has none.
            cohorts = Tally(own["cohorts"][0], own["cohorts"][1], arrays["cohorts"])
        return cls(origin, record["t"], tips, sizes, arrays["censuses"], arrays["lifetimes"], cohorts, dead)

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        n, dead = record["n"], record[cls.key]["dead"]
        shapes: ArrayShapes = {"ids": ("i8", (n,)), "tips": ("i8", (n, 4)), "clades": ("u1", (n,))}
        shapes |= {"censuses": ("i4", (CENSUSES, CLADES)), "lifetimes": ("i8", (len(LIFETIMES) - 1,))}
        if "cohorts" in record[cls.key]:
            shapes["cohorts"] = ("i8", _COHORTS)
        return shapes | ({} if dead is None else {"dead": ("i8", (dead, 4))})

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        own, t, tips = record[cls.key], record["t"], arrays["tips"]
        start, founders, born = origin = Counters(*own["origin"])
        is_origin = (
            is_count(start, 0, t)
            and is_count(founders, 1, MAX_SPECIES)
            and is_count(born, 0, record["speciations"])
        )
        require(is_origin, "lineage")
        if "cohorts" in own:
            first, last = own["cohorts"]
            in_order = is_count(first, 0, 2 * LAST_STEP) and is_count(last, first, max(first, t))
            require(in_order and arrays["cohorts"].min() >= 0, "lineage")
        ids, ever = np.sort(tips[:, ID]), founders + record["speciations"] - born
        are_the_engines = (ids == np.sort(arrays["ids"]) - cls._first_id(origin)).all()
        require(are_the_engines and ids[0] >= 0 and ids[-1] < ever and np.diff(ids).all(), "ids")
        in_time = (tips[:, BIRTH:] >= start) & (tips[:, BIRTH:] <= t)
        are_counts = arrays["lifetimes"].min() >= 0 and arrays["censuses"].min() >= 0
        require(in_time.all() and tips[0, SPLIT] == start and are_counts, "tree")
