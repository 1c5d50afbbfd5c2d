"""All that a screen shows of a run, but for its barriers, which take longer to copy.

What a rule would do to species with given barriers, for a chart to show.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.trace import BORN, Counters, Floats, N, Rows, T
from evo_core.measures.averages.average import Estimate
from evo_core.measures.averages.setting import Setting, diagnosis_of
from evo_core.measures.averages.status import Reason
from evo_core.measures.bursts.activity import Activity
from evo_core.measures.bursts.avalanches import Avalanches
from evo_core.measures.bursts.jumps import jumps
from evo_core.measures.bursts.spectrum import Spectrum, SpectrumCounts
from evo_core.measures.history import History, merged
from evo_core.measures.lowest import Lowest
from evo_core.model.changes import Change
from evo_core.model.fates import Status
from evo_core.model.formulas.arrays import chance
from evo_core.model.parameters import Parameters
from evo_core.model.rules import constants_of, rules_in_force
from evo_core.state import State

RATE_STEPS = 200_000
_MOST_SETTINGS = 500


@dataclass(frozen=True, kw_only=True)
class Observation:
    """A run at one step. It shares no changing data with the run."""

    t: int
    n: int
    speciations: int
    extinctions: int
    n0: int
    seed: int
    engine: str
    parameters: Parameters
    estimate: Estimate
    rates: tuple[float | None, float | None]
    """Speciations and extinctions per step, lately."""
    rows: Rows
    """The thinned history, and the recent samples."""
    samples: Rows
    lowest: NDArray[np.float32]
    changes: list[Change]
    settings: list[Setting]
    """These two are only the latest, if there are very many."""
    beginnings: list[Counters]
    """The row at which each of `settings` began, after any cull."""

    @property
    def status(self) -> Status:
        """What N is doing now."""
        return diagnosis_of(self.settings[-1]).status

    @property
    def reason(self) -> Reason:
        """Why N is doing that."""
        return diagnosis_of(self.settings[-1]).reason

    def culled(self) -> dict[int, int]:
        """The number of species that were culled, by step."""
        pairs = zip(self.settings, self.beginnings[1:], strict=False)
        return {row.t: before.n_end - row.n for before, row in pairs if before.n_end != row.n}

    def rows_with_culls(self) -> Rows:
        """`rows`, with one more for N just before each cull, so that a line drops straight down."""
        culled = self.culled()
        places = np.searchsorted(self.rows[:, T], list(culled))
        before = self.rows[places] + np.outer(list(culled.values()), [0, 1, 0]).astype(np.int64)
        return np.insert(self.rows, places, before, axis=0)

    def steady_samples(self) -> Rows:
        """Those of `samples` that the averages cover."""
        return self.samples[self.samples[:, T] >= self.estimate.start]

    def jumps(self) -> tuple[NDArray[np.int64], Floats]:
        """How often each |ΔN| came between those, and its chance if events were independent."""
        return jumps(self.steady_samples())


@dataclass(frozen=True)
class Bursts:
    """The avalanches at a level, any spectrum, and where on the ring the latest steps were."""

    level: float
    sizes: NDArray[np.void]
    deaths: NDArray[np.void]
    spectrum: Spectrum | None
    activity: Activity


def bursts_of(state: State, start: int) -> Bursts:
    own = state.measure(Avalanches)
    spectrum = state.measure(SpectrumCounts).since(start) if SpectrumCounts in state.measures else None
    return Bursts(
        own.level, own.since(start), own.deaths_since(start), spectrum, replace(state.measure(Activity))
    )


def observe(state: State) -> Observation:
    (t, n, speciations), history = state.engine.counters, state.measure(History)
    settings = [*state.finished[-_MOST_SETTINGS:], state.setting()]
    beginnings = history.marks[-len(settings) :]
    rows = merged(np.array([history.marks[0], *beginnings]), history.bucket_rows(), history.samples)
    return Observation(
        t=t,
        n=n,
        speciations=speciations,
        extinctions=state.n0 + speciations - n,
        n0=state.n0,
        seed=state.seed,
        engine=state.engine.name,
        parameters=state.engine.parameters,
        estimate=settings[-1].estimate,
        rates=_rates_since(max(settings[-1].start, t - RATE_STEPS), rows),
        rows=rows,
        samples=history.samples,
        lowest=state.measure(Lowest).f1,
        changes=state.changes[-_MOST_SETTINGS:],
        settings=settings,
        beginnings=beginnings,
    )


def _rates_since(t: int, rows: Rows) -> tuple[float | None, float | None]:
    moved = rows[-1] - rows[np.searchsorted(rows[:, T], t, "right") - 1]
    steps, born, growth = int(moved[T]), int(moved[BORN]), int(moved[N])
    return (born / steps, (born - growth) / steps) if steps else (None, None)


@dataclass(frozen=True)
class Chances:
    """The rules, as a run's next step would ask them. A δs or threshold that is drawn is at its mean."""

    parameters: Parameters
    n: int
    t: int
    marked: tuple[float, float]

    @classmethod
    def among(cls, barriers: Floats, p: Parameters, n: int, t: int) -> Self:
        """`barriers` has a row (f1, f2) for each species."""
        return cls(p, n, t, tuple(barriers[np.argmin(barriers[:, 0])].tolist()))

    def of(self, rule: str, f1: Floats, f2: Floats) -> Floats:
        """That each would die if it were picked; or split, or die, if it were the marked one."""
        if rule == "dies" and self.parameters.K == 1:  # No species is ever picked.
            return np.zeros(np.shape(f1))
        m1, m2 = self.marked if rule == "dies" else (f1, f2)
        values = {"f1": f1, "f2": f2, "m1": m1, "m2": m2, "n": self.n, "t": self.t}
        return chance(rules_in_force(self.parameters)[rule], {**constants_of(self.parameters), **values})
