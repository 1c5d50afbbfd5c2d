"""A run as a front end drives it: against the clock, watched, and able to go back."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.trace import Trace
from evo_core.goals import Goal, Stop
from evo_core.live.observation import Bursts, Observation, bursts_of, observe
from evo_core.measures.ancestry.genealogy import Genealogy
from evo_core.measures.averages.average import AVERAGE_NAMES
from evo_core.measures.bursts.spectrum import Spectrum
from evo_core.measures.lowest import Lowest
from evo_core.model.changes import Plan
from evo_core.model.parameters import Parameters
from evo_core.simulation import Simulation
from evo_core.state import State
from evo_core.stepping import OnChunk, take_steps
from evo_core.storage.snapshots import writing


@dataclass(frozen=True)
class Step:
    """What happened in one step. `f1` and `f2` were the marked species'."""

    f1: float
    f2: float
    born: int
    picked: int
    died: int

    @property
    def redrawn(self) -> int:
        return 1 + self.picked - self.died


class LiveRun(Simulation):
    """A `Simulation`, with the parts that are not promised to stay as they are."""

    @classmethod
    def of(cls, run: Simulation) -> Self:
        """The very same run, and not a copy."""
        return cls._around(run._state)

    # Stepping.

    def take_steps(self, goal: Goal | int, on_chunk: OnChunk | None = None) -> Stop:
        """Run to `goal`, as `stepping.take_steps` does. Unlike `advance`, this gives no warnings."""
        return take_steps(self._state, goal, on_chunk)

    def likely_last_step(self, goal: Goal) -> float:
        """A guess at the step at which a run to `goal` will stop, for a progress bar."""
        return goal.likely_last_step(self._state)

    def is_mostly_waiting(self, goal: Goal) -> bool:
        """Whether a run to `goal` would spend nearly all its steps on waiting for N to relax."""
        return goal.is_mostly_waiting(self._state)

    def shortfall(self, goal: Goal, stop: Stop) -> str:
        """Say why the run stopped without the precision of `goal`. It is empty if the run reached that."""
        return goal.shortfall(self._state, stop)

    def one_step(self) -> Step:
        n, speciations, K, traces = self.n, self.speciations, self.parameters.K, list[Trace]()
        self.take_steps(1, traces.append)
        has_changed = self._state.setting_start() == self.t
        n_before_any_cull = self._state.finished[-1].n_end if has_changed else self.n
        (f1, f2), born = traces[0].marked[0].tolist(), self.speciations - speciations
        return Step(f1, f2, born, min(K, n + born) - 1, n + born - n_before_any_cull)

    def follow(self, plan: Plan) -> Self:
        """As `schedule`, for a plan that is checked already, and with no warnings."""
        self._state.schedule(plan)
        return self

    @property
    def kernel(self) -> str:
        """The one that the next step needs, by its name in `kernels`."""
        name = "web" if self.engine == "dense" and self.parameters.web != "random" else self.engine
        return f"{name} named" if self.has_lineage else name

    # Its past and its future.

    @property
    def first_parameters(self) -> Parameters:
        return self._state.initial

    @property
    def changes_made(self) -> int:
        """`len(changes)`, without copying them."""
        return len(self._state.changes)

    @property
    def plan(self) -> Plan:
        """The changes still to come."""
        return self._state.plan()

    @property
    def burn_in_end(self) -> int | None:
        return self._state.burn_in_end()

    # Watching.

    def observe(self) -> Observation:
        return observe(self._state)

    def averages(self) -> dict[str, float | None]:
        found = self.estimate
        return {name: getattr(found, name) for name in AVERAGE_NAMES}

    def progress(self) -> float:
        """The length of its average, as a share of what it takes to be steady."""
        return self._state.assessment().progress

    @property
    def has_lineage(self) -> bool:
        return Genealogy in self._state.measures

    @property
    def lowest(self) -> NDArray[np.float32]:
        """The marked species' f1 in the latest steps."""
        return self._state.measure(Lowest).f1

    @property
    def level(self) -> float | None:
        """That at which avalanches are being counted."""
        return self._state.level()

    def spectrum_found(self) -> Spectrum | None:
        """`spectrum`, with its slope and what it is of."""
        return self._state.spectrum()

    def bursts(self, start: int | None = None) -> Bursts | None:
        """`start` is that of the estimate, if the caller has one."""
        return (
            None
            if self.level is None
            else bursts_of(self._state, self.estimate.start if start is None else start)
        )

    # Saving.

    def save_with(self, folder: Path, more: Mapping[str, bytes], *, species_up_to: float) -> Path:
        """As `save`, with `more` files, but without species.csv if N is above `species_up_to`."""
        return writing.create(self._state, folder, species_up_to=species_up_to, more=more)


class Bookmark:
    """A run as it is now. Taking one is the quick half of a copy, and any thread may do the rest."""

    def __init__(self, run: Simulation) -> None:
        self.t, self.n, self._packed = run.t, run.n, run._state.pack()
        self.weight = self.n + self._packed[1].get("links", np.zeros(0)).size // 3
        """Its memory, in species. Three links take as much as one of those."""

    def run(self) -> LiveRun:
        return LiveRun._around(State.unpack(*self._packed))
