"""Everything that a run consists of, and its plain form: a JSON-ready record and named arrays."""

from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.base import Engine
from evo_core.engines.choice import ENGINES, choose
from evo_core.engines.generators import seeded
from evo_core.engines.packing import Arrays, Record
from evo_core.engines.trace import Counters, Floats, Rows, T
from evo_core.measures import MEASURES
from evo_core.measures.average import Average, Estimate
from evo_core.measures.base import Measure
from evo_core.measures.history import History
from evo_core.measures.status import status_at
from evo_core.model.parameters import MAIN_NAMES, NAMES, Parameters, check_room, model_of
from evo_core.model.theory import fate

M = TypeVar("M", bound=Measure)
SERIES = np.dtype(
    [*((name, "i8") for name in ("t", "n", "speciations", "extinctions", "K")), ("ds", "f8"), ("dg", "f8")]
)


class Change(NamedTuple):
    """A parameter was changed after step `t`."""

    t: int
    parameter: str
    old: float | str
    new: float | str


@dataclass(frozen=True, kw_only=True)
class Setting:
    """A stretch of a run, from step `start` to step `end`, in which the model did not change."""

    parameters: Parameters
    start: int
    end: int
    estimate: Estimate


@dataclass
class State:
    seed: int
    n0: int
    initial: Parameters
    engine: Engine
    measures: dict[type[Measure], Measure]
    changes: list[Change] = field(default_factory=list)
    finished: list[Setting] = field(default_factory=list)

    @classmethod
    def starting(cls, parameters: Parameters, n0: int, seed: int) -> "State":
        pairs, now = np.random.default_rng([seed, 0]).random((2, n0), np.float32), Counters(0, n0, 0)
        engine = choose(parameters, n0)(parameters, seeded(seed, 1), now, pairs)
        return cls(seed, n0, parameters, engine, {kind: kind.starting(now) for kind in MEASURES})

    def measure(self, kind: type[M]) -> M:
        return cast(M, self.measures[kind])

    def change(self, new: Parameters) -> None:
        old, now = self.engine.parameters, self.engine.counters
        check_room(now.n, new.max_species)
        if model_of(new) != model_of(old):
            self.finished = [setting for setting in self.settings() if setting.end > setting.start]
            self.measures = {kind: each.model_changed(now) for kind, each in self.measures.items()}
        pairs = ((name, getattr(old, name), getattr(new, name)) for name in NAMES)
        self.changes += [Change(now.t, name, was, value) for name, was, value in pairs if was != value]
        if replace(new, max_species=old.max_species) == old:
            self.engine.parameters = new
        else:
            self.rebuild_engine(new)

    def rebuild_engine(self, parameters: Parameters) -> None:
        """Hand the species to a new engine, after the old one has paid out its kicks under its own δg."""
        old, words = self.engine, self.engine.words.copy()
        self.engine = choose(parameters, old.counters.n)(parameters, words, old.counters, old.pairs(words))

    def barriers(self) -> Floats:
        """Rows (f1, f2). Owed kicks come from a generator of their own, so looking changes nothing."""
        x, y = self.engine.pairs(seeded(self.seed, 2, self.engine.counters.t))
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
        for name in MAIN_NAMES:
            changes = [change for change in self.changes if change.parameter == name]
            values = np.array([getattr(self.initial, name), *(change.new for change in changes)])
            series[name] = values[np.searchsorted([change.t for change in changes], series["t"], "right")]
        return series

    def estimate(self) -> Estimate:
        p = self.engine.parameters
        estimate = self.measure(Average).estimate(
            self.engine.counters.t, may_settle=p.K > 1 and p.ds * p.dg > 0
        )
        if fate(p) == "natural" or (estimate.settled and (estimate.n_mean or 0) > p.K):
            return estimate
        return replace(estimate, n_se=None, settled=False)  # Neither the theory nor the run shows a size.

    def statuses(self, settings: list[Setting]) -> list[str]:
        """What N was doing at the end of each of `settings`."""
        now = self.engine.counters
        sizes = {t: n for t, n, _ in [*self.measure(History).marks.tolist(), now]}
        return [status_at(each.parameters, sizes.get(each.end, now.n), each.estimate) for each in settings]

    def settings(self) -> list[Setting]:
        start, end = int(self.measure(History).marks[-1, T]), self.engine.counters.t
        present = Setting(parameters=self.engine.parameters, start=start, end=end, estimate=self.estimate())
        return [*self.finished, present]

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
            "parameters": asdict(self.engine.parameters),
            "start": {"n0": self.n0, **asdict(self.initial)},
            "changes": [list(change) for change in self.changes],
            "settings": [asdict(setting) for setting in self.finished],
        }
        arrays: Arrays = {"generators": self.engine.words}
        for measure in self.measures.values():
            values, more = measure.pack()
            record, arrays = record | values, arrays | more
        return record, {name: array.copy() for name, array in arrays.items()} | self.engine.state()

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> "State":
        """The inverse of `pack`. It trusts its input: check whatever comes from a file first."""
        start = dict(record["start"])
        counters = Counters(record["t"], record["n"], record["speciations"])
        parameters, words = Parameters(**record["parameters"]), arrays["generators"].copy()
        measures = {
            kind: kind.unpack(record, {name: arrays[name].copy() for name in kind.forms(record)})
            if kind in measures_in(record)
            else kind.starting(counters)
            for kind in MEASURES
        }
        return cls(
            seed=record["seed"],
            n0=start.pop("n0"),
            initial=Parameters(**start),
            engine=ENGINES[record["engine"]].restore(parameters, words, counters, arrays),
            measures=measures,
            changes=[Change(*change) for change in record["changes"]],
            finished=[
                Setting(
                    **s | {"parameters": Parameters(**s["parameters"]), "estimate": Estimate(**s["estimate"])}
                )
                for s in record["settings"]
            ],
        )


def measures_in(record: Record) -> list[type[Measure]]:
    """The measures that a record has: all, unless it is from a snapshot of an older format."""
    return [kind for kind in MEASURES if kind.since_format <= record.get("format_version", kind.since_format)]
