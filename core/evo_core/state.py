"""Everything that a run consists of, and its plain form: a JSON-ready record and named arrays."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.base import Arrays, Counters, Engine, Floats, Rows
from evo_core.engines.choice import ENGINES, choose
from evo_core.engines.generators import seeded
from evo_core.history import History, merged
from evo_core.parameters import Parameters
from evo_core.statistics import Average, Estimate
from evo_core.theory import fate

Record = dict[str, Any]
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
    history: History
    average: Average
    marks: list[tuple[int, int, int]]
    """The row at the start, and at each step at which the model changed."""
    changes: list[Change] = field(default_factory=list)
    finished: list[Setting] = field(default_factory=list)

    @classmethod
    def starting(cls, parameters: Parameters, n0: int, seed: int) -> "State":
        pairs = np.random.default_rng([seed, 0]).random((2, n0), np.float32)
        engine = choose(parameters, n0)(parameters, seeded(seed, 1), Counters(0, n0, 0), pairs)
        row = (0, n0, 0)
        return cls(
            seed, n0, parameters, engine, History.starting(n0), Average.starting(row, automatic=True), [row]
        )

    def barriers(self) -> Floats:
        """Rows (f1, f2). Owed kicks come from a generator of their own, so looking changes nothing."""
        x, y = self.engine.pairs(seeded(self.seed, 2, self.engine.counters.t))
        barriers = np.empty((2, len(x)))
        np.minimum(x, y, out=barriers[0])
        np.maximum(x, y, out=barriers[1])
        return barriers.T

    def rows(self) -> Rows:
        return merged(np.array(self.marks), self.history.rows())

    def series(self, rows: Rows) -> NDArray[np.void]:
        """`rows` with the extinctions, and the parameters in force from each row's step on."""
        series = np.empty(len(rows), SERIES)
        series["t"], series["n"], series["speciations"] = rows.T
        series["extinctions"] = self.n0 + series["speciations"] - series["n"]
        for name in ("K", "ds", "dg"):
            changes = [change for change in self.changes if change.parameter == name]
            values = np.array([getattr(self.initial, name), *(change.new for change in changes)])
            series[name] = values[np.searchsorted([change.t for change in changes], series["t"], "right")]
        return series

    def estimate(self) -> Estimate:
        return self.average.estimate(
            self.engine.counters.t, natural=fate(self.engine.parameters) == "natural"
        )

    def settings(self) -> list[Setting]:
        start, end = self.marks[-1][0], self.engine.counters.t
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
            "automatic_burn_in": self.average.automatic,
            "changes": [list(change) for change in self.changes],
            "settings": [asdict(setting) for setting in self.finished],
        }
        arrays: Arrays = {
            "generators": self.engine.words,
            "marks": np.array(self.marks),
            "average_origin": self.average.origin,
            "average_blocks": self.average.blocks,
            **vars(self.history),
        }
        return record, {name: array.copy() for name, array in arrays.items()} | self.engine.state()

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> "State":
        """The inverse of `pack`. It trusts its input: check whatever comes from a file first."""
        start = dict(record["start"])
        counters = Counters(record["t"], record["n"], record["speciations"])
        parameters, words = Parameters(**record["parameters"]), arrays["generators"].copy()
        return cls(
            seed=record["seed"],
            n0=start.pop("n0"),
            initial=Parameters(**start),
            engine=ENGINES[record["engine"]].restore(parameters, words, counters, arrays),
            history=History(arrays["buckets"].copy(), arrays["samples"], arrays["lowest"]),
            average=Average(
                arrays["average_origin"], arrays["average_blocks"].copy(), record["automatic_burn_in"]
            ),
            marks=[(t, n, born) for t, n, born in arrays["marks"].tolist()],
            changes=[Change(*change) for change in record["changes"]],
            finished=[
                Setting(
                    **s | {"parameters": Parameters(**s["parameters"]), "estimate": Estimate(**s["estimate"])}
                )
                for s in record["settings"]
            ],
        )
