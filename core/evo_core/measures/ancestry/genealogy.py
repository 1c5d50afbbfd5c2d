"""Recording a lineage: the tree of the living, the lifetimes of the dead, and the sizes of the clades.

The *founders* are the species that were alive when recording began. A *clade* is a founder with its
descendants, and a *census* is the size of every clade at one step. A *cohort* is the species that were born
in one stretch of time. `tips` explains how the tree is kept.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.packing import Arrays, ArrayShapes, Record, is_count, require
from evo_core.engines.shared.identities import Ids
from evo_core.engines.trace import Counters, Events, T, Trace
from evo_core.measures.ancestry.lineage import LIFETIME_EDGES, Lineage
from evo_core.measures.ancestry.tips import (
    BIRTH,
    DEATH,
    EVENT_PARENT,
    EVENT_SPECIES,
    EVENT_T,
    ID,
    NOBODY,
    PARENT,
    SPLIT,
    TABLE_WIDTH,
    Table,
    Tips,
    apply_events,
    link_tips,
    list_tips,
)
from evo_core.measures.averages.average import Estimate
from evo_core.measures.base import LAST_ORIGIN, Measure
from evo_core.measures.counting import (
    Counts,
    Tally,
    bins_of,
    count_in_bins,
    divide_rounding_up,
    histogram_rows,
)
from evo_core.model.parameters import MAX_SPECIES

_CLADES = 256
"""A clade's number fits in a byte. If there are more founders than this, they are counted in groups."""
_CENSUSES = 128
"""When this many have been taken, every other census is dropped, and they are taken half as often."""
_SHORTEST_CENSUS_GAP = 8

_LIFETIME_BINS = len(LIFETIME_EDGES) - 1
_COHORTS = 32
"""At least half are in use, so leaving out a burn-in loses at most a further sixteenth of the run."""
_COHORTS_SHAPE = (_COHORTS, _LIFETIME_BINS)

# Slots of the dead are not reused, so the list of tips is rebuilt when it is full, or far larger than N.
_SPECIES_PER_SPARE_SLOT = 4
_LEAST_SPARE_SLOTS = 1024
"""A rebuilt list has N/4 free slots and this many more, so that rebuilding takes little of the time."""
_MOST_SLOTS_PER_SPECIES = 1.5
_TOLERATED_SLOTS = 20_000
"""A list with over 1.5 N slots and this many more is rebuilt to give its memory back."""


@dataclass
class Genealogy(Measure):
    """The recording of a lineage. It goes on through changes to the model, and only its cohorts restart."""

    key = "lineage"
    is_optional = True

    origin: Counters
    """The run's counters when recording began. The founders have the ids from 0 to `origin.n` − 1."""
    t: int
    tips: Tips
    clade_sizes: Counts
    censuses: NDArray[np.int32]
    """Past values of `clade_sizes`, at equal gaps from the origin on."""
    lifetimes: Counts
    """The number of dead species in each bin of lifetime."""
    cohorts: Tally
    """The same counts by stretch of birth, for the species that were born since the averages restarted."""
    dead: list[Table] | None = None
    """A row for each dead species, in batches, or None if the dead are not kept."""
    is_streamed: bool = False
    """Whether a recorder is taking the dead away as they come, to write them to a file."""

    @classmethod
    def starting(cls, now: Counters) -> Self:
        founders = np.full((now.n, TABLE_WIDTH), now.t)  # Each founder's birth and split are now.
        founders[:, ID] = np.arange(now.n)
        founders[:, PARENT] = NOBODY
        founders_per_clade = divide_rounding_up(now.n, _CLADES)
        clades = (founders[:, ID] // founders_per_clade).astype(np.uint8)
        clade_sizes = np.bincount(clades, minlength=_CLADES)
        censuses = np.zeros((_CENSUSES, _CLADES), np.int32)
        censuses[0] = clade_sizes
        return cls(
            origin=now,
            t=now.t,
            tips=link_tips(founders, clades, room=0),
            clade_sizes=clade_sizes,
            censuses=censuses,
            lifetimes=np.zeros(_LIFETIME_BINS, np.int64),
            cohorts=_empty_cohorts(now.t),
        )

    @property
    def n(self) -> int:
        """The number of living species."""
        return int(self.clade_sizes.sum())

    def founder_ids(self) -> Ids:
        """The ids that the engine must give to the founders."""
        return np.arange(self.origin.n) + _first_engine_id(self.origin)

    def model_changed(self, now: Counters) -> Self:
        self.cohorts = _empty_cohorts(now.t)
        return self

    def burnt_in(self, origin: Counters) -> Self:
        return self.model_changed(origin)

    # Taking in births and deaths.

    def add(self, trace: Trace) -> None:
        """Take in the trace's births and deaths, pausing at each step at which a census is due."""
        assert trace.events is not None
        events = trace.events
        last_step = int(trace.rows[-1, T])
        while True:
            steps_recorded = self.t - self.origin.t
            gap = _census_gap(steps_recorded)
            census_number = steps_recorded // gap + 1
            census_step = self.origin.t + census_number * gap
            if census_step > last_step:
                break
            before_census = np.searchsorted(events[:, EVENT_T], census_step, side="right")
            self.add_events(events[:before_census])
            events = events[before_census:]
            self.t = census_step
            self._take_census(census_number)
        self.add_events(events)
        self.t = last_step

    def _take_census(self, number: int) -> None:
        if number == _CENSUSES:
            kept = self.censuses[::2]
            self.censuses = np.concatenate([kept, np.zeros_like(kept)])
            number = len(kept)
        self.censuses[number] = self.clade_sizes

    def add_cull(self, t: int, culled: Ids) -> None:
        """Take in the deaths at step `t` of the species that the engine knew by the ids `culled`."""
        self.add_events(np.stack([np.full_like(culled, t), culled, culled], axis=1))

    def add_events(self, events: Events) -> None:
        """Apply births and deaths to the tree, and count the lifetimes of the species that died."""
        if not len(events):
            return
        births = int(np.count_nonzero(events[:, EVENT_SPECIES] != events[:, EVENT_PARENT]))
        self._make_room_for(births)
        dead = np.empty((len(events) - births, TABLE_WIDTH), np.int64)
        deaths = apply_events(self.tips, events, _first_engine_id(self.origin), self.clade_sizes, dead)
        if deaths:
            lifetimes = dead[:, DEATH] - dead[:, BIRTH]
            self.lifetimes += count_in_bins(lifetimes, LIFETIME_EDGES)
            self._add_to_cohorts(dead[:, BIRTH], lifetimes)
            if self.dead is not None:
                self.dead.append(dead)

    def _make_room_for(self, births: int) -> None:
        """Rebuild the list of tips if it has too few free slots for `births`, or far too many slots."""
        n = self.n
        capacity = len(self.tips.table)
        is_full = self.tips.slots_used[0] + births > capacity
        is_wasteful = capacity > _MOST_SLOTS_PER_SPECIES * n + _TOLERATED_SLOTS
        if is_full or is_wasteful:
            table, clades = list_tips(self.tips, n, may_compile=True)
            spare_slots = n // _SPECIES_PER_SPARE_SLOT + _LEAST_SPARE_SLOTS
            self.tips = link_tips(table, clades, room=spare_slots + births)

    def _add_to_cohorts(self, birth_steps: Counts, lifetimes: Counts) -> None:
        """Count the lifetimes of some dead species, except any that were born before the first cohort."""
        cohorts = self.cohorts
        cohorts.extend_to(max(cohorts.t, int(birth_steps.max())))
        is_in_a_cohort = birth_steps > cohorts.origin
        stretches = cohorts.stretches_of(birth_steps[is_in_a_cohort] - 1)
        bins = bins_of(lifetimes[is_in_a_cohort], LIFETIME_EDGES)
        np.add.at(cohorts.sums, (stretches, bins), 1)

    # Giving results.

    def all_dead(self) -> Table:
        """The rows of `dead` as one table, which is empty if the dead are not kept."""
        no_rows = np.zeros((0, TABLE_WIDTH), np.int64)
        return np.concatenate([no_rows, *(self.dead or [])])

    def _dead_in_memory(self) -> Table | None:
        """The table of the dead, or None if they are not kept here."""
        return None if self.dead is None or self.is_streamed else self.all_dead()

    def lineage(self, estimate: Estimate) -> Lineage:
        """Return the lineage so far. Its mean lifetime and survivorship cover the steps of `estimate`."""
        living, _ = list_tips(self.tips, self.n)
        census_steps = np.arange(self.origin.t, self.t + 1, _census_gap(self.t - self.origin.t))
        censuses = self.censuses[: len(census_steps)]
        return Lineage(
            start=self.origin.t,
            t=self.t,
            founders=self.origin.n,
            lifetimes=histogram_rows(self.lifetimes, LIFETIME_EDGES),
            mean_lifetime=estimate.n_mean / estimate.k_e if estimate.n_mean and estimate.k_e else None,
            _tips=living,
            _dead=self._dead_in_memory(),
            _cohort=(self.cohorts.start_of_sums(estimate.start), self.cohorts.sums_since(estimate.start)),
            _clades=(np.append(census_steps, self.t), np.vstack([censuses, self.clade_sizes])),
        )

    # Saving.

    def pack(self) -> tuple[Record, Arrays]:
        living, clades = list_tips(self.tips, self.n)
        dead = self._dead_in_memory()
        entry = {
            "origin": list(self.origin),
            "cohorts": [self.cohorts.origin, self.cohorts.t],
            "dead": None if dead is None else len(dead),
        }
        arrays: Arrays = {
            "tips": living,
            "clades": clades,
            "censuses": self.censuses,
            "lifetimes": self.lifetimes,
            "cohorts": self.cohorts.sums,
        }
        if dead is not None:
            arrays["dead"] = dead
        return {self.key: entry}, arrays

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        entry = record[cls.key]
        if "cohorts" in entry:
            cohorts_origin, cohorts_t = entry["cohorts"]
            cohorts = Tally(cohorts_origin, cohorts_t, arrays["cohorts"])
        else:  # Snapshots of format 2 have no cohorts.
            cohorts = _empty_cohorts(record["t"])
        return cls(
            origin=Counters(*entry["origin"]),
            t=record["t"],
            tips=link_tips(arrays["tips"], arrays["clades"], room=0),
            clade_sizes=np.bincount(arrays["clades"], minlength=_CLADES),
            censuses=arrays["censuses"],
            lifetimes=arrays["lifetimes"],
            cohorts=cohorts,
            dead=None if entry["dead"] is None else [arrays["dead"]],
        )

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        """These include `ids`. The engine packs that array, but has it only while a lineage is recorded."""
        n = record["n"]
        entry = record[cls.key]
        shapes: ArrayShapes = {
            "ids": ("i8", (n,)),
            "tips": ("i8", (n, TABLE_WIDTH)),
            "clades": ("u1", (n,)),
            "censuses": ("i4", (_CENSUSES, _CLADES)),
            "lifetimes": ("i8", (_LIFETIME_BINS,)),
        }
        if "cohorts" in entry:
            shapes["cohorts"] = ("i8", _COHORTS_SHAPE)
        if entry["dead"] is not None:
            shapes["dead"] = ("i8", (entry["dead"], TABLE_WIDTH))
        return shapes

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        entry = record[cls.key]
        origin = Counters(*entry["origin"])
        require(_is_origin_possible(origin, record), "lineage")
        if "cohorts" in entry:
            cohorts_origin, cohorts_t = entry["cohorts"]
            require(
                is_count(cohorts_origin, low=0, high=LAST_ORIGIN)
                and is_count(cohorts_t, low=cohorts_origin, high=max(cohorts_origin, record["t"]))
                and arrays["cohorts"].min() >= 0,
                "lineage",
            )
        require(_are_ids_possible(origin, record, arrays), "ids")
        require(_is_tree_possible(origin, record, arrays), "tree")


def _first_engine_id(origin: Counters) -> int:
    """The engine's id for the first founder.

    The engine numbers each newcomer by the run's count of speciations. So the founders take the numbers that
    end at the count when recording began.
    """
    return origin.speciations - origin.n + 1


def _census_gap(steps: int) -> int:
    """The steps between two censuses, once `steps` steps have been recorded."""
    return max(1 << (steps // _CENSUSES).bit_length(), _SHORTEST_CENSUS_GAP)


def _empty_cohorts(t: int) -> Tally:
    return Tally(origin=t, t=t, sums=np.zeros(_COHORTS_SHAPE, np.int64))


def _is_origin_possible(origin: Counters, record: Record) -> bool:
    """Whether the saved run can have had the counters `origin`."""
    return (
        is_count(origin.t, low=0, high=record["t"])
        and is_count(origin.n, low=1, high=MAX_SPECIES)
        and is_count(origin.speciations, low=0, high=record["speciations"])
    )


def _are_ids_possible(origin: Counters, record: Record, arrays: Arrays) -> bool:
    """Whether the saved tips are the engine's species, each once, with ids that have been given out."""
    ids = np.sort(arrays["tips"][:, ID])
    engine_ids = np.sort(arrays["ids"]) - _first_engine_id(origin)
    species_ever = origin.n + record["speciations"] - origin.speciations
    return bool((ids == engine_ids).all() and ids[0] >= 0 and ids[-1] < species_ever and np.diff(ids).all())


def _is_tree_possible(origin: Counters, record: Record, arrays: Arrays) -> bool:
    """Whether every saved birth and split lies within the recording, and no count is negative."""
    steps = arrays["tips"][:, [BIRTH, SPLIT]]
    are_within_recording = ((steps >= origin.t) & (steps <= record["t"])).all()
    starts_at_origin = arrays["tips"][0, SPLIT] == origin.t
    are_counts = arrays["lifetimes"].min() >= 0 and arrays["censuses"].min() >= 0
    return bool(are_within_recording and starts_at_origin and are_counts)
