"""Everything that a run consists of: its engine, its measures, and its past and planned changes.

`Simulation` is the public face of a `State`, and `stepping.take_steps` takes its steps. The methods here
trust their arguments, so callers check users' input first.

Copies, pickles, undo and snapshots all go through the *packed* form of a state. That is a *record*, of values
that JSON can hold, and a dict of named arrays.
"""

from bisect import bisect_right
from collections import defaultdict, deque
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.base import Engine
from evo_core.engines.choice import choose_engine, engine_named
from evo_core.engines.packing import Arrays, Record
from evo_core.engines.shared.generators import seeded_generators
from evo_core.engines.trace import Counters, Floats, N, Rows, T
from evo_core.measures import MEASURES
from evo_core.measures.ancestry.genealogy import Genealogy
from evo_core.measures.ancestry.lineage import Lineage
from evo_core.measures.averages.average import Assessment, Average, Estimate
from evo_core.measures.averages.cycles import Cycles
from evo_core.measures.averages.response import assess_cycles
from evo_core.measures.averages.setting import Setting
from evo_core.measures.base import Measure
from evo_core.measures.bursts.avalanches import Avalanches
from evo_core.measures.bursts.fano import Fano
from evo_core.measures.bursts.spectrum import Spectrum, SpectrumCounts
from evo_core.measures.history import History
from evo_core.model.changes import CULL, Change, Plan, PlannedChange, make_rows_of_step
from evo_core.model.drive import Drive, DriveTable, tables_from_texts, texts_of_tables
from evo_core.model.drive_values import check_drive, check_planned_drives, values_of_drive
from evo_core.model.formulas.formula import DRIVABLE, DRIVE_VARIABLES
from evo_core.model.parameters import MAIN_NAMES, Parameters, changed, check_room, checked, model_values

MeasureType = TypeVar("MeasureType", bound=Measure)

TIMESERIES_ROW = np.dtype(
    [
        ("t", "i8"),
        ("n", "i8"),
        ("speciations", "i8"),
        ("extinctions", "i8"),
        ("K", "i8"),
        ("ds", "f8"),
        ("dg", "f8"),
    ]
)
"""The fields of `Simulation.history`, which are the columns of timeseries.csv."""

# Each use of random numbers has a stream of its own, seeded by the run's seed and one of these numbers. So no
# use disturbs another. Changing a number would change every seeded run.
_FIRST_BARRIERS_STREAM = 0
_STEPS_STREAM = 1
_READING_BARRIERS_STREAM = 2
_CULL_STREAM = 3
_RING_ORDER_STREAM = 4


@dataclass
class State:
    """A run of the model at one step."""

    seed: int
    n0: int
    """The number of species that the run started with."""
    first_parameters: Parameters
    engine: Engine
    """The engine holds the species, the counters, the present parameters and the random generators."""
    measures: dict[type[Measure], Measure]
    """The measures that are running, by their class."""
    changes: list[Change] = field(default_factory=list)
    """Every change and cull so far, in order."""
    finished_settings: list[Setting] = field(default_factory=list)
    """What was measured in each setting before the present one."""
    planned: deque[PlannedChange] = field(default_factory=deque)
    """The changes that are still to come, in order."""
    _changes_to: defaultdict[str, list[Change]] = field(init=False)
    """The changes to each parameter, so that `timeseries_at` need not search all of `changes`."""

    def __post_init__(self) -> None:
        self._changes_to = defaultdict(list)
        for change in self.changes:
            self._changes_to[change.parameter].append(change)

    @classmethod
    def starting(cls, parameters: Parameters, n0: int, seed: int) -> "State":
        """Make a run at step 0, with `n0` species that have fresh barriers."""
        check_drive(parameters, t=0)
        pairs = np.random.default_rng([seed, _FIRST_BARRIERS_STREAM]).random((2, n0), np.float32)
        now = Counters(t=0, n=n0, speciations=0)
        engine_class = choose_engine(parameters, n0)
        engine = engine_class(parameters, seeded_generators(seed, _STEPS_STREAM), now, pairs)
        measures = {kind: kind.starting(now) for kind in MEASURES if not kind.is_optional}
        return cls(seed, n0, parameters, engine, measures)

    @property
    def t(self) -> int:
        """The number of steps taken so far."""
        return self.engine.counters.t

    @property
    def n(self) -> int:
        """The number of living species."""
        return self.engine.counters.n

    @property
    def parameters(self) -> Parameters:
        """The parameters that are in force now."""
        return self.engine.parameters

    def measure(self, kind: type[MeasureType]) -> MeasureType:
        """The run's measure of this class. It raises KeyError for an optional measure that is off."""
        return cast(MeasureType, self.measures[kind])

    # Changing the run.

    def change(self, new: Parameters) -> None:
        """Use the parameters `new` from the next step on.

        A change to the model begins a new setting. A change of only the engine or the species limit does not.
        """
        old = self.parameters
        check_room(self.n, new)
        if new.drive != old.drive:
            check_drive(new, self.t)
        if model_values(new) != model_values(old):
            self.begin_setting(self.engine.counters)
        for name, value in vars(new).items():
            if value != getattr(old, name):
                self._log(Change(self.t, name, getattr(old, name), value))
        is_same_but_for_limit = vars(new) | {"max_species": old.max_species} == vars(old)
        if is_same_but_for_limit:
            self.engine.parameters = new
        else:
            self.rebuild_engine(new)

    def cull(self, share: float) -> None:
        """Remove this share of the species at random, sparing at least one, and begin a new setting."""
        if not share:
            return
        n_left = self.n_after_cull(share)
        self.begin_setting(self.engine.counters._replace(n=n_left))
        self._log(Change(self.t, CULL, old=None, new=share))
        self.thin_out(n_left)

    def n_after_cull(self, share: float) -> int:
        """The number of species that a cull of this share would leave."""
        return max(self.n - round(share * self.n), 1)

    def thin_out(self, n_left: int) -> None:
        """Remove species at random, until `n_left` remain. The caller must tell the measures of the new N."""
        generator = np.random.default_rng([self.seed, _CULL_STREAM, self.t, self.n])
        self.rebuild_engine(
            self.parameters, survivors=np.sort(generator.choice(self.n, n_left, replace=False))
        )

    def _log(self, change: Change) -> None:
        self.changes.append(change)
        self._changes_to[change.parameter].append(change)

    def begin_setting(self, now: Counters) -> None:
        """End the present setting, and restart the measures from the counters `now`.

        A setting that had no steps is not kept. A burn-in that is still going on holds for the new setting.
        """
        if self.setting_start() < now.t:
            self.finished_settings.append(self.setting())
        burn_in_end = self.burn_in_end() or 0
        self.measures = {kind: measure.model_changed(now) for kind, measure in self.measures.items()}
        if burn_in_end > now.t:
            self._measure_from(now._replace(t=burn_in_end))

    def rebuild_engine(self, parameters: Parameters, survivors: NDArray[np.int64] | None = None) -> None:
        """Hand the species to the engine that best suits `parameters` and N.

        An engine may put off some kicks of noise. The old engine first gives those kicks, under its own δg.
        If `survivors` is given, only the species at those indices are handed on, and the others die.
        """
        old = self.engine
        t, n_before, _ = old.counters
        generators = old.generators.copy()
        everyone = old.population(generators)
        species = everyone if survivors is None else everyone.only(survivors)
        if parameters.web != old.parameters.web:
            species = species._replace(links=None)
            if parameters.web == "ring":  # The species' order is the ring, so it must be a random one.
                generator = np.random.default_rng([self.seed, _RING_ORDER_STREAM, t, n_before])
                species = species.only(generator.permutation(n_before))
        now = old.counters._replace(n=species.pairs.shape[1])
        engine_class = choose_engine(parameters, now.n)
        self.engine = engine_class(parameters, generators, now, *species)
        if survivors is not None and everyone.ids is not None:
            self.measure(Genealogy).add_cull(t, np.delete(everyone.ids, survivors))

    # Planned changes.

    def schedule(self, plan: Plan) -> None:
        """Take on what is left of `plan`, in place of any planned changes, and make those that are due."""
        remaining = plan.still_to_come(self.t, self.first_parameters, self.changes)
        # These two raise InputError now if the plan cannot be followed.
        remaining.final_parameters(self.parameters)
        check_planned_drives(remaining, self.parameters)
        self.planned = deque(remaining.rows)
        self.follow_plan()

    def plan(self) -> Plan:
        """The changes still to come."""
        return Plan(tuple(self.planned))

    def follow_plan(self) -> None:
        """Make the planned changes that are due at the present step."""
        due = []
        while self.planned and self.planned[0].t <= self.t:
            due.append(self.planned.popleft())
        make_rows_of_step(due, lambda values: self.change(changed(self.parameters, values)), self.cull)

    # The burn-in.

    def burn_in(self, steps: int) -> None:
        """Restart the averages and the counts of bursts, leaving out exactly the next `steps` steps."""
        self._measure_from(self.engine.counters._replace(t=self.t + steps))

    def _measure_from(self, origin: Counters) -> None:
        """Tell every measure that the burn-in ends at step `origin.t`."""
        self.measures = {kind: measure.burnt_in(origin) for kind, measure in self.measures.items()}

    def burn_in_end(self) -> int | None:
        """The step at which the burn-in was set to end, or None if the averages choose that themselves."""
        average = self.measure(Average)
        return None if average.has_automatic_burn_in else int(average.origin[T])

    # Switching the optional measures on and off.

    def record_lineage(self, wanted: bool, *, keep_the_dead: bool = False) -> None:
        """Start or stop recording the lineage. With `keep_the_dead`, the dead are kept from now on."""
        is_recording = Genealogy in self.measures
        if wanted != is_recording:
            engine = self.engine
            arrays = engine.state()
            if wanted:
                self.measures[Genealogy] = Genealogy.starting(engine.counters)
                arrays["ids"] = self.measure(Genealogy).founder_ids()
            else:
                del self.measures[Genealogy]
                del arrays["ids"]
            # Restore the engine, with or without ids. Rebuilding it would change the steps that follow.
            self.engine = engine.restore(engine.parameters, engine.generators, engine.counters, arrays)
        if keep_the_dead and self.measure(Genealogy).dead is None:
            self.measure(Genealogy).dead = []

    def record_avalanches(self, level: float | None) -> None:
        """Count avalanches at `level`, or stop if it is None. A new level starts the count afresh."""
        if level is None:
            self.measures.pop(Avalanches, None)
        elif level != self.avalanche_level():
            self.measures[Avalanches] = Avalanches.starting(self._origin_of_a_new_count(), level)

    def record_spectrum(self, wanted: bool) -> None:
        """Start or stop measuring the spectrum of the extinctions."""
        if not wanted:
            self.measures.pop(SpectrumCounts, None)
        elif SpectrumCounts not in self.measures:
            self.measures[SpectrumCounts] = SpectrumCounts.starting(self._origin_of_a_new_count())

    def record_period(self, steps: float | None) -> None:
        """Average over whole cycles of so many `steps`, or stop if it is None. A new period starts afresh."""
        if steps is None:
            self.measures.pop(Cycles, None)
        elif steps != self.period():
            self.measures[Cycles] = Cycles.starting(self._origin_of_a_new_count(), float(steps))

    def _origin_of_a_new_count(self) -> Counters:
        """The present counters, but with the step at which the burn-in ends if that is still ahead."""
        return self.engine.counters._replace(t=max(self.t, self.burn_in_end() or 0))

    # Reading the species and the history.

    def barriers(self) -> Floats:
        """A row (f1, f2) for each living species.

        Any kicks that the engine has put off come from a separate stream, so reading changes nothing.
        """
        generators = seeded_generators(self.seed, _READING_BARRIERS_STREAM, self.t)
        first, second = self.engine.pairs(generators)
        barriers = np.empty((2, len(first)))
        np.minimum(first, second, out=barriers[0])
        np.maximum(first, second, out=barriers[1])
        return barriers.T

    def history_rows(self) -> Rows:
        """The history of the whole run, thinned, as rows of (t, N, speciations so far)."""
        return self.measure(History).rows()

    def timeseries_at(self, rows: Rows) -> NDArray[np.void]:
        """Add to `rows` the extinctions so far, and the K, δs and δg in force from each row's step on."""
        series = np.empty(len(rows), TIMESERIES_ROW)
        series["t"], series["n"], series["speciations"] = rows.T
        series["extinctions"] = self.n0 + series["speciations"] - series["n"]
        for name in MAIN_NAMES:
            series[name] = self._values_at(series["t"], name)
        for name, values in self.drive_at(series["t"]).items():
            if name in MAIN_NAMES:
                series[name] = values
        return series

    def drives(self) -> list[Drive]:
        """Every drive that the run has had. The list is empty if the run has never been driven."""
        later = (change.new for change in self._changes_to["drive"])
        return [
            drive for drive in (self.first_parameters.drive, *later) if isinstance(drive, Drive) and drive
        ]

    def drive_at(self, steps: NDArray[np.int64]) -> dict[str, Floats]:
        """The value of each parameter that has ever been driven, at each of `steps`, which are in order."""
        names = [name for name in DRIVABLE if any(name in drive.names for drive in self.drives())]
        if not names or not len(steps):
            return {name: np.zeros(0) for name in names}
        undriven = {name: self._values_at(steps, name) for name in DRIVE_VARIABLES if name != "t"}
        columns = {name: undriven[name].astype(np.float64) for name in names}
        changes = self._changes_to["drive"]
        drives = [self.first_parameters.drive, *(cast(Drive, change.new) for change in changes)]
        bounds = [0, *np.searchsorted(steps, [change.t for change in changes]).tolist(), len(steps)]
        for drive, (start, stop) in zip(drives, pairwise(bounds), strict=True):
            variables = {name: values[start:stop] for name, values in undriven.items()}
            for name, values in values_of_drive(drive, variables, steps[start:stop]).items():
                columns[name][start:stop] = values
        return columns

    def _values_at(self, steps: NDArray[np.int64], name: str) -> NDArray[np.generic]:
        """The value that the parameter `name` had straight after each of `steps`, which are in order."""
        changes = self._changes_to[name]
        made_by_first = bisect_right(changes, steps[0], key=lambda change: change.t)
        made_by_last = bisect_right(changes, steps[-1], key=lambda change: change.t)
        at_first = changes[made_by_first - 1].new if made_by_first else getattr(self.first_parameters, name)
        later = changes[made_by_first:made_by_last]
        values = np.array([at_first, *(change.new for change in later)])
        return values[np.searchsorted([change.t for change in later], steps, side="right")]

    # Reading the averages.

    def period(self) -> float | None:
        """The steps in each of the whole cycles that the averages cover, or None if they cover every step."""
        return self.measure(Cycles).period if Cycles in self.measures else None

    def assessment(self) -> Assessment:
        """The present setting's averages without the Fano factor, and how near they are to being steady."""
        if Cycles in self.measures:
            cycles = self.measure(Cycles).whole_cycles()
            return assess_cycles(cycles, self.parameters, has_automatic_burn_in=self.burn_in_end() is None)
        return self.measure(Average).assess(self.t, self.parameters)

    def estimate(self) -> Estimate:
        """The present setting's averages."""
        estimate = self.assessment().estimate
        end = estimate.start + estimate.steps if self.period() else None
        return replace(estimate, fano=self.measure(Fano).since(estimate.start, end))

    def setting_start(self) -> int:
        """The step after which the present setting began."""
        return self.measure(History).setting_starts[-1].t

    def setting(self) -> Setting:
        """The present setting, up to the present step."""
        return Setting(
            parameters=self.parameters,
            start=self.setting_start(),
            end=self.t,
            estimate=self.estimate(),
            n_end=self.n,
        )

    def settings(self) -> list[Setting]:
        """Every setting of the run, ending with the present one."""
        return [*self.finished_settings, self.setting()]

    # Reading the optional measures. Each of these gives None if its measure is off.

    def lineage(self) -> Lineage | None:
        """Who descends from whom."""
        if Genealogy not in self.measures:
            return None
        return self.measure(Genealogy).lineage(self.estimate())

    def avalanche_level(self) -> float | None:
        """The level at which avalanches are being counted."""
        if Avalanches not in self.measures:
            return None
        return self.measure(Avalanches).level

    def avalanches(self) -> NDArray[np.void] | None:
        """The histogram of the avalanches after the burn-in, by their size."""
        if Avalanches not in self.measures:
            return None
        return self.measure(Avalanches).sizes_since(self.estimate().start)

    def avalanche_deaths(self) -> NDArray[np.void] | None:
        """The histogram of the avalanches after the burn-in, by the number of extinctions in each."""
        if Avalanches not in self.measures:
            return None
        return self.measure(Avalanches).deaths_since(self.estimate().start)

    def spectrum(self) -> Spectrum | None:
        """The spectrum of the extinctions after the burn-in."""
        if SpectrumCounts not in self.measures:
            return None
        return self.measure(SpectrumCounts).since(self.estimate().start)

    # Packing.

    def pack(self) -> tuple[Record, Arrays]:
        """Return the packed form of the run. It is a copy, which shares nothing with the run."""
        now = self.engine.counters
        record: Record = {
            "t": now.t,
            "n": now.n,
            "speciations": now.speciations,
            "extinctions": self.n0 + now.speciations - now.n,
            "seed": self.seed,
            "engine": self.engine.name,
            "parameters": dict(vars(self.parameters)),
            "start": {"n0": self.n0, **vars(self.first_parameters)},
            "changes": [list(change) for change in self.changes],
            "settings": [setting.pack() for setting in self.finished_settings],
            "planned": [list(change) for change in self.planned],
        }
        if tables := texts_of_tables([*self.drives(), *(change.new for change in self.planned)]):
            record["drive_tables"] = tables
        arrays: Arrays = {"generators": self.engine.generators}
        for measure in self.measures.values():
            measure_record, measure_arrays = measure.pack()
            record |= measure_record
            arrays |= measure_arrays
        copies = {name: array.copy() for name, array in arrays.items()}
        return record, copies | self.engine.state()

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> "State":
        """Rebuild a run from its packed form. This trusts its input, so check a file's contents first."""
        _tables = tables_in(record)  # While these are held, the drives can be read from their text.
        first_values = dict(record["start"])
        n0 = first_values.pop("n0")
        now = Counters(record["t"], record["n"], record["speciations"])
        parameters = Parameters(**record["parameters"])
        engine_class = engine_named(record["engine"], parameters)
        return cls(
            seed=record["seed"],
            n0=n0,
            first_parameters=Parameters(**first_values),
            engine=engine_class.restore(parameters, arrays["generators"].copy(), now, arrays),
            measures=_unpack_measures(record, arrays, now),
            changes=[Change(*_with_drives(change)) for change in record["changes"]],
            finished_settings=_unpack_settings(record, arrays),
            planned=deque(PlannedChange(*_with_drives(change)) for change in record.get("planned", [])),
        )


def tables_in(record: Record) -> list[DriveTable]:
    """The tables of a record's drives. Hold them for as long as you make `Parameters` from the record."""
    return tables_from_texts(record.get("drive_tables", {}))


def _with_drives(change: list[Any]) -> list[Any]:
    """A packed change or planned change, with `Drive` objects in place of any drives' text."""
    t, parameter, *values = change
    return [t, parameter, *(checked("drive", text) for text in values)] if parameter == "drive" else change


def measures_in(record: Record) -> list[type[Measure]]:
    """The kinds of measure that a record holds. It lacks any that were off, or are newer than its format."""
    return [kind for kind in MEASURES if not kind.key or kind.key in record]


def _unpack_measures(record: Record, arrays: Arrays, now: Counters) -> dict[type[Measure], Measure]:
    """Rebuild the packed measures. Any that every run needs, but that an older format lacks, start `now`."""
    packed_kinds = measures_in(record)
    measures = {}
    for kind in MEASURES:
        if kind in packed_kinds:
            copies = {name: arrays[name].copy() for name in kind.shapes(record)}
            measures[kind] = kind.unpack(record, copies)
        elif not kind.is_optional:
            measures[kind] = kind.starting(now)
    return measures


def _unpack_settings(record: Record, arrays: Arrays) -> list[Setting]:
    """Rebuild the finished settings. Snapshots of format 1 lack `n_end`, so it is taken from the history."""
    n_at_step = dict(arrays["marks"][:, [T, N]].tolist())
    return [
        Setting.unpack({"n_end": n_at_step.get(setting["end"])} | setting) for setting in record["settings"]
    ]
