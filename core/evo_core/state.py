"""Everything that a run consists of, and its plain form: a JSON-ready record and named arrays."""

from bisect import bisect_right
from collections import deque
from dataclasses import dataclass, field, replace
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.base import Engine
from evo_core.engines.choice import choose, engine_named
from evo_core.engines.packing import Arrays, Record
from evo_core.engines.shared.generators import seeded_generators
from evo_core.engines.trace import Counters, Floats, Rows, T
from evo_core.measures import MEASURES
from evo_core.measures.ancestry.genealogy import Genealogy
from evo_core.measures.ancestry.lineage import Lineage
from evo_core.measures.averages.average import Assessment, Average, Estimate
from evo_core.measures.averages.setting import Setting
from evo_core.measures.base import Measure
from evo_core.measures.bursts.avalanches import Avalanches
from evo_core.measures.bursts.fano import Fano
from evo_core.measures.bursts.spectrum import Spectrum, SpectrumCounts
from evo_core.measures.history import History
from evo_core.model.changes import CULL, Change, Plan, PlannedChange, make_step
from evo_core.model.parameters import MAIN_NAMES, Parameters, changed, check_room, model_values

M = TypeVar("M", bound=Measure)
SERIES = np.dtype(
    [*((name, "i8") for name in ("t", "n", "speciations", "extinctions", "K")), ("ds", "f8"), ("dg", "f8")]
)


@dataclass
class State:
    seed: int
    n0: int
    initial: Parameters
    engine: Engine
    measures: dict[type[Measure], Measure]
    changes: list[Change] = field(default_factory=list)
    finished: list[Setting] = field(default_factory=list)
    planned: deque[PlannedChange] = field(default_factory=deque)
    _tracks: dict[str, list[Change]] = field(init=False)
    """The changes to each parameter of the time series, so that a few rows need not search them all."""

    def __post_init__(self) -> None:
        self._tracks = {
            name: [each for each in self.changes if each.parameter == name] for name in MAIN_NAMES
        }

    @classmethod
    def starting(cls, parameters: Parameters, n0: int, seed: int) -> "State":
        pairs, now = np.random.default_rng([seed, 0]).random((2, n0), np.float32), Counters(0, n0, 0)
        engine = choose(parameters, n0)(parameters, seeded_generators(seed, 1), now, pairs)
        return cls(
            seed,
            n0,
            parameters,
            engine,
            {kind: kind.starting(now) for kind in MEASURES if not kind.is_optional},
        )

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

    def measure(self, kind: type[M]) -> M:
        return cast(M, self.measures[kind])

    def change(self, new: Parameters) -> None:
        old, now = self.engine.parameters, self.engine.counters
        check_room(now.n, new)
        if model_values(new) != model_values(old):
            self.begin_setting(now)
        for name, value in vars(new).items():
            if value != getattr(old, name):
                self.changes.append(Change(now.t, name, getattr(old, name), value))
                self._tracks.get(name, []).append(self.changes[-1])
        if vars(new) | {"max_species": old.max_species} == vars(old):
            self.engine.parameters = new
        else:
            self.rebuild_engine(new)

    def cull(self, share: float) -> None:
        """Who dies is drawn by a generator of its own, seeded by the run's seed, step and size."""
        if share:
            t, n, born = self.engine.counters
            left = max(n - round(share * n), 1)
            survivors = np.sort(np.random.default_rng([self.seed, 3, t, n]).choice(n, left, replace=False))
            self.begin_setting(Counters(t, left, born))
            self.changes.append(Change(t, CULL, None, share))
            self.rebuild_engine(self.engine.parameters, survivors)

    def schedule(self, plan: Plan) -> None:
        """Take on what is left of `plan`, in place of any changes still to come."""
        left = plan.still_to_come(self.engine.counters.t, self.initial, self.changes)
        left.outcome(self.engine.parameters)
        self.planned = deque(left.rows)
        self.follow_plan()

    def plan(self) -> Plan:
        """The changes still to come."""
        return Plan(tuple(self.planned))

    def follow_plan(self) -> None:
        due = []
        while self.planned and self.planned[0].t <= self.engine.counters.t:
            due.append(self.planned.popleft())
        make_step(due, lambda values: self.change(changed(self.engine.parameters, values)), self.cull)

    def begin_setting(self, now: Counters) -> None:
        """The measures start afresh: now, or where a burn-in that is still going on ends."""
        if self.setting_start() < now.t:
            self.finished.append(self.setting())
        burn_in_end = self.burn_in_end() or 0
        self.measures = {kind: each.model_changed(now) for kind, each in self.measures.items()}
        if burn_in_end > now.t:
            self._measure_from(now._replace(t=burn_in_end))

    def rebuild_engine(self, parameters: Parameters, survivors: NDArray[np.int64] | None = None) -> None:
        """Hand the species to a new engine, after the old one has paid out its kicks under its own δg."""
        old, generators = self.engine, self.engine.generators.copy()
        everyone = old.population(generators)
        species = everyone if survivors is None else everyone.only(survivors)
        if parameters.web != old.parameters.web:
            species, (t, n, _) = species._replace(links=None), old.counters
            if parameters.web == "ring":
                species = species.only(np.random.default_rng([self.seed, 4, t, n]).permutation(n))
        now = old.counters._replace(n=species.pairs.shape[1])
        self.engine = choose(parameters, now.n)(parameters, generators, now, *species)
        if survivors is not None and everyone.ids is not None:
            culled = np.delete(everyone.ids, survivors)
            self.measure(Genealogy).take(np.stack([np.full_like(culled, now.t), culled, culled], axis=1))

    def record_lineage(self, wanted: bool, *, keep_the_dead: bool = False) -> None:
        """The engine is restored with ids or without, and not rebuilt, so that the run keeps its bits."""
        if wanted != (Genealogy in self.measures):
            engine, arrays = self.engine, self.engine.state()
            if wanted:
                self.measures[Genealogy] = Genealogy.starting(engine.counters)
                arrays["ids"] = self.measure(Genealogy).founders()
            else:
                del self.measures[Genealogy], arrays["ids"]
            self.engine = engine.restore(engine.parameters, engine.generators, engine.counters, arrays)
        if keep_the_dead and (genealogy := self.measure(Genealogy)).dead is None:
            genealogy.dead = []

    def record_avalanches(self, level: float | None) -> None:
        """A new level starts the count afresh."""
        if level is None:
            self.measures.pop(Avalanches, None)
        elif level != self.level():
            self.measures[Avalanches] = Avalanches.starting(self._start_of_a_count(), level)

    def record_spectrum(self, wanted: bool) -> None:
        if not wanted:
            self.measures.pop(SpectrumCounts, None)
        elif SpectrumCounts not in self.measures:
            self.measures[SpectrumCounts] = SpectrumCounts.starting(self._start_of_a_count())

    def _start_of_a_count(self) -> Counters:
        """Now, or where a burn-in that is still going on ends."""
        now = self.engine.counters
        return now._replace(t=max(now.t, self.burn_in_end() or 0))

    def level(self) -> float | None:
        return self.measure(Avalanches).level if Avalanches in self.measures else None

    def avalanches(self) -> NDArray[np.void] | None:
        return self.measure(Avalanches).since(self.estimate().start) if Avalanches in self.measures else None

    def avalanche_deaths(self) -> NDArray[np.void] | None:
        if Avalanches not in self.measures:
            return None
        return self.measure(Avalanches).deaths_since(self.estimate().start)

    def spectrum(self) -> Spectrum | None:
        return (
            self.measure(SpectrumCounts).since(self.estimate().start)
            if SpectrumCounts in self.measures
            else None
        )

    def burn_in(self, steps: int) -> None:
        now = self.engine.counters
        self._measure_from(now._replace(t=now.t + steps))

    def _measure_from(self, origin: Counters) -> None:
        self.measures = {kind: each.burnt_in(origin) for kind, each in self.measures.items()}

    def burn_in_end(self) -> int | None:
        """The step after which the averages start, unless they find that themselves."""
        average = self.measure(Average)
        return None if average.automatic else int(average.origin[T])

    def lineage(self, estimate: Estimate | None = None) -> Lineage | None:
        """`estimate` is the present one, if the caller has it."""
        if Genealogy not in self.measures:
            return None
        return self.measure(Genealogy).lineage(estimate or self.estimate())

    def barriers(self) -> Floats:
        """Rows (f1, f2). Owed kicks come from a generator of their own, so looking changes nothing."""
        x, y = self.engine.pairs(seeded_generators(self.seed, 2, self.engine.counters.t))
        barriers = np.empty((2, len(x)))
        np.minimum(x, y, out=barriers[0])
        np.maximum(x, y, out=barriers[1])
        return barriers.T

    def rows(self) -> Rows:
        return self.measure(History).rows()

    def series(self, rows: Rows) -> NDArray[np.void]:
        """`rows` with the extinctions, and the parameters in force from each row's step on."""
        series = np.empty(len(rows), SERIES)
        series["t"], series["n"], series["speciations"] = rows.T
        series["extinctions"] = self.n0 + series["speciations"] - series["n"]
        for name, track in self._tracks.items():
            first, last = (bisect_right(track, t, key=lambda each: each.t) for t in series["t"][[0, -1]])
            before, during = track[first - 1].new if first else getattr(self.initial, name), track[first:last]
            values = np.array([before, *(each.new for each in during)])
            series[name] = values[np.searchsorted([each.t for each in during], series["t"], "right")]
        return series

    def assessment(self) -> Assessment:
        return self.measure(Average).assess(self.engine.counters.t, self.engine.parameters)

    def estimate(self) -> Estimate:
        estimate = self.assessment().estimate
        return replace(estimate, fano=self.measure(Fano).since(estimate.start))

    def setting_start(self) -> int:
        return self.measure(History).marks[-1].t

    def setting(self) -> Setting:
        """The present one."""
        (t, n, _), p = self.engine.counters, self.engine.parameters
        return Setting(parameters=p, start=self.setting_start(), end=t, estimate=self.estimate(), n_end=n)

    def settings(self) -> list[Setting]:
        return [*self.finished, self.setting()]

    def pack(self) -> tuple[Record, Arrays]:
        """A copy that shares nothing with the run."""
        now = self.engine.counters
        record = {
            "t": now.t,
            "n": now.n,
            "speciations": now.speciations,
            "extinctions": self.n0 + now.speciations - now.n,
            "seed": self.seed,
            "engine": self.engine.name,
            "parameters": dict(vars(self.engine.parameters)),
            "start": {"n0": self.n0, **vars(self.initial)},
            "changes": [list(change) for change in self.changes],
            "settings": [setting.pack() for setting in self.finished],
            "planned": [list(each) for each in self.planned],
        }
        arrays: Arrays = {"generators": self.engine.generators}
        for measure in self.measures.values():
            values, more = measure.pack()
            record, arrays = record | values, arrays | more
        return record, {name: array.copy() for name, array in arrays.items()} | self.engine.state()

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> "State":
        """The inverse of `pack`. It trusts its input: check whatever comes from a file first."""
        start = dict(record["start"])
        counters = Counters(record["t"], record["n"], record["speciations"])
        parameters, generators = Parameters(**record["parameters"]), arrays["generators"].copy()
        measures = {
            kind: kind.unpack(record, {name: arrays[name].copy() for name in kind.shapes(record)})
            if kind in measures_in(record)
            else kind.starting(counters)
            for kind in MEASURES
            if kind in measures_in(record) or not kind.is_optional
        }
        sizes = dict(arrays["marks"][:, :2].tolist())  # Format 1 has the N at a setting's end only here.
        return cls(
            seed=record["seed"],
            n0=start.pop("n0"),
            initial=Parameters(**start),
            engine=engine_named(record["engine"], parameters).restore(
                parameters, generators, counters, arrays
            ),
            measures=measures,
            changes=[Change(*change) for change in record["changes"]],
            finished=[
                Setting.unpack({"n_end": sizes.get(each["end"])} | each) for each in record["settings"]
            ],
            planned=deque(PlannedChange(*each) for each in record.get("planned", [])),
        )


def measures_in(record: Record) -> list[type[Measure]]:
    """The measures that a record has: not those that were off, or that an older format lacks."""
    return [kind for kind in MEASURES if not kind.key or kind.key in record]
