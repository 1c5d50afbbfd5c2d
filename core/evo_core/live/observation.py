"""What a front end shows of a run, in objects that another thread can draw while the run goes on.

An `Observation` has what every screen needs. It leaves out the barriers, which take longer to copy. `Bursts`
has what the charts of avalanches need, and `Chances` says what the rules would do to given species.

A *row* is the run's counters after a step: t, N, and the speciations so far.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.trace import SPECIATIONS, Counters, Floats, N, Rows, T
from evo_core.measures.averages.average import Estimate
from evo_core.measures.averages.setting import Setting, diagnosis_of
from evo_core.measures.averages.status import Reason
from evo_core.measures.bursts.activity import Activity
from evo_core.measures.bursts.avalanches import Avalanches
from evo_core.measures.bursts.jumps import jumps
from evo_core.measures.bursts.spectrum import Spectrum, SpectrumCounts
from evo_core.measures.history import History, merged
from evo_core.measures.lowest import LowestF1
from evo_core.model.changes import Change
from evo_core.model.drive_values import setting_at
from evo_core.model.fates import Status
from evo_core.model.formulas.averaging import chance
from evo_core.model.parameters import Parameters
from evo_core.model.rules import parameters_for_formulas, rules_in_force
from evo_core.state import State

_RATE_STEPS = 200_000
"""The recent rates cover about this many steps, or the present setting if that is shorter."""
_MOST_SETTINGS = 500
"""Only this many past settings and changes are observed, so that a long plan does not slow every frame."""
_SHORT_SETTINGS_IN_A_ROW = 10
"""Changes keep cutting the averages short once so many settings in a row have ended unsettled."""


@dataclass(frozen=True, kw_only=True)
class Observation:
    """A run at one step. It shares no changing data with the run.

    The fields from `t` to `estimate` are those of `Simulation`.
    """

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
    """The recent speciations and extinctions per step. Both are None until the setting has had a step."""
    rows: Rows
    """The thinned history of the whole run, merged with `samples`."""
    samples: Rows
    """The latest rows whose t is a multiple of 1,000."""
    recent_lowest_f1: NDArray[np.float32]
    """The lowest species' f1 in each of the latest steps."""
    changes: list[Change]
    """The changes so far, or only the latest if there are very many."""
    settings: list[Setting]
    """The settings so far, or only the latest if there are very many. The last is the present one."""
    setting_starts: list[Counters]
    """The row at which each of `settings` began, after any cull."""

    @property
    def status(self) -> Status:
        """What N is doing now. This never waits for the theory of a formula to be solved."""
        return diagnosis_of(self.settings[-1], may_wait=False).status

    @property
    def reason(self) -> Reason:
        """Why the run has its status."""
        return diagnosis_of(self.settings[-1], may_wait=False).reason

    @cached_property
    def present_parameters(self) -> Parameters:
        """The parameters with no drive, but with the values that the drive gives now."""
        return setting_at(self.parameters, self.t)

    @property
    def averages_are_cut_short(self) -> bool:
        """Whether the latest changes have each come before the averages could settle."""
        latest = self.settings[-_SHORT_SETTINGS_IN_A_ROW - 1 :]
        return len(latest) > _SHORT_SETTINGS_IN_A_ROW and not any(each.estimate.settled for each in latest)

    def culled(self) -> dict[int, int]:
        """The number of species that were culled, by the step of each cull."""
        return {
            next_beginning.t: setting.n_end - next_beginning.n
            for setting, next_beginning in zip(self.settings, self.setting_starts[1:], strict=False)
            if setting.n_end != next_beginning.n
        }

    def rows_with_culls(self) -> Rows:
        """`rows`, with one more row for N just before each cull, so that a line drops straight down."""
        culled = self.culled()
        places = np.searchsorted(self.rows[:, T], list(culled))
        rows_before_culls = self.rows[places]
        rows_before_culls[:, N] += np.array(list(culled.values()), np.int64)
        return np.insert(self.rows, places, rows_before_culls, axis=0)

    def samples_after_burn_in(self) -> Rows:
        """The samples that lie in the averages' steps, after the burn-in."""
        return self.samples[self.samples[:, T] >= self.estimate.start]

    def jumps(self) -> tuple[NDArray[np.int64], Floats]:
        """How often N moved by 0, 1, 2, … between those samples, and the chances for independent events."""
        return jumps(self.samples_after_burn_in())


def observe(state: State) -> Observation:
    """Take an observation of a run as it is now."""
    t, n, speciations = state.engine.counters
    history = state.measure(History)
    present = state.setting()
    settings = [*state.finished_settings[-_MOST_SETTINGS:], present]
    beginnings = history.setting_starts[-len(settings) :]
    first_row = history.setting_starts[0]
    rows = merged(np.array([first_row, *beginnings]), history.bucket_rows(), history.samples)
    return Observation(
        t=t,
        n=n,
        speciations=speciations,
        extinctions=state.n0 + speciations - n,
        n0=state.n0,
        seed=state.seed,
        engine=state.engine.name,
        parameters=state.parameters,
        estimate=present.estimate,
        rates=_rates_since(max(present.start, t - _RATE_STEPS), rows),
        rows=rows,
        samples=history.samples,
        recent_lowest_f1=state.measure(LowestF1).f1,
        changes=state.changes[-_MOST_SETTINGS:],
        settings=settings,
        setting_starts=beginnings,
    )


def _rates_since(t: int, rows: Rows) -> tuple[float | None, float | None]:
    """Speciations and extinctions per step, from the last of `rows` at or before step `t` to their end."""
    first = np.searchsorted(rows[:, T], t, side="right") - 1
    difference = rows[-1] - rows[first]
    steps = int(difference[T])
    if not steps:
        return None, None
    births = int(difference[SPECIATIONS])
    deaths = births - int(difference[N])
    return births / steps, deaths / steps


@dataclass(frozen=True)
class Bursts:
    """What a run that counts avalanches shows of its bursts."""

    level: float
    """The level at which the avalanches are counted."""
    sizes: NDArray[np.void]
    """The histogram of the avalanches by their size."""
    deaths: NDArray[np.void]
    """The histogram of the avalanches by the number of extinctions in each."""
    spectrum: Spectrum | None
    """The spectrum of the extinctions, if the run measures that."""
    activity: Activity
    """Where on the ring the lowest species has lately been."""


def bursts_of(state: State, start: int) -> Bursts:
    """Gather the bursts after step `start`, of a run that counts avalanches."""
    avalanches = state.measure(Avalanches)
    has_spectrum = SpectrumCounts in state.measures
    return Bursts(
        level=avalanches.level,
        sizes=avalanches.sizes_since(start),
        deaths=avalanches.deaths_since(start),
        spectrum=state.measure(SpectrumCounts).since(start) if has_spectrum else None,
        activity=replace(state.measure(Activity)),  # A shallow copy will do: it never alters an array.
    )


@dataclass(frozen=True)
class Chances:
    """The chances that the rules would give to species with any barriers, in a run's next step.

    A δs or a threshold that is drawn afresh in each step is taken at its mean.
    """

    parameters: Parameters
    n: int
    t: int
    lowest_barriers: tuple[float, float]
    """The f1 and f2 of the lowest species, which formulas call m1 and m2."""

    @classmethod
    def among(cls, barriers: Floats, p: Parameters, n: int, t: int) -> Self:
        """Make the chances for a run at step `t` whose species have `barriers`, a row (f1, f2) for each."""
        lowest = np.argmin(barriers[:, 0])
        return cls(p, n, t, tuple(barriers[lowest].tolist()))

    def of(self, rule: str, f1: Floats, f2: Floats) -> Floats:
        """The chance that `rule` would hold for each species with the barriers `f1` and `f2`.

        The rule "dies" is asked as if the species were disturbed. The rules "splits" and "marked_dies" are
        asked as if it were the lowest species.
        """
        if rule == "dies" and self.parameters.K == 1:  # No species is ever disturbed.
            return np.zeros(np.shape(f1))
        m1, m2 = self.lowest_barriers if rule == "dies" else (f1, f2)
        variables = {"f1": f1, "f2": f2, "m1": m1, "m2": m2, "n": self.n, "t": self.t}
        formula = rules_in_force(self.parameters)[rule]
        return chance(formula, {**parameters_for_formulas(self.parameters), **variables})
