"""All that a screen shows of a run, but for its barriers, which take longer to copy."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.trace import BORN, N, Rows, T
from evo_core.measures.average import Estimate
from evo_core.measures.history import History, merged
from evo_core.measures.lowest import Lowest
from evo_core.model.parameters import Parameters
from evo_core.simulation import Simulation
from evo_core.state import Change, Setting

RATE_STEPS = 200_000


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
    statuses: list[str]
    """What N was doing at the end of each setting."""

    @property
    def status(self) -> str:
        return self.statuses[-1]


def observe(run: Simulation) -> Observation:
    state, settings = run._state, run.settings
    history, estimate = state.measure(History), settings[-1].estimate
    rows = merged(history.rows(), history.samples)
    return Observation(
        **{
            name: getattr(run, name)
            for name in ("t", "n", "speciations", "extinctions", "n0", "seed", "engine")
        },
        parameters=run.parameters,
        statuses=state.statuses(settings),
        estimate=estimate,
        rates=_rates_since(max(settings[-1].start, run.t - RATE_STEPS), rows),
        rows=rows,
        samples=history.samples,
        lowest=state.measure(Lowest).f1,
        changes=run.changes,
        settings=settings,
    )


def _rates_since(t: int, rows: Rows) -> tuple[float | None, float | None]:
    moved = rows[-1] - rows[np.searchsorted(rows[:, T], t, "right") - 1]
    steps, born, growth = int(moved[T]), int(moved[BORN]), int(moved[N])
    return (born / steps, (born - growth) / steps) if steps else (None, None)


def first_parameters(run: Simulation) -> Parameters:
    """Those that the run started with."""
    return run._state.initial
