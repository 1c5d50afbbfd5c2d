"""A run as a front end drives it: stepped against the clock, looked into, and able to go back."""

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
from evo_core.measures.lowest import LowestF1
from evo_core.model.changes import Plan
from evo_core.model.parameters import Parameters
from evo_core.simulation import Simulation
from evo_core.state import State
from evo_core.stepping import OnChunk, take_steps
from evo_core.storage.snapshots import writing

_LINKS_PER_SPECIES_OF_MEMORY = 3
"""This many links of a web take as much memory as one species."""


@dataclass(frozen=True)
class Step:
    """What happened in one step."""

    f1: float
    """The lower barrier of the lowest species, before it evolved."""
    f2: float
    """The higher barrier of the lowest species, before it evolved."""
    born: int
    """The number of speciations, which is 0 or 1."""
    disturbed: int
    """The number of disturbed species."""
    died: int
    """The number of extinctions, not counting a planned cull."""

    @property
    def redrawn(self) -> int:
        """The number of species that got fresh barriers: the lowest and the disturbed, less any that died."""
        return 1 + self.disturbed - self.died


class LiveRun(Simulation):
    """A `Simulation` with the extra methods that a front end needs. Those are not promised to stay."""

    @classmethod
    def of(cls, run: Simulation) -> Self:
        """Wrap `run` as a `LiveRun`. This is not a copy: steps taken by either are taken by both."""
        return cls._from_state(run._state)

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
        """Take one step, and say what happened in it."""
        before = self._state.engine.counters
        K = self.parameters.K  # A planned change may alter it straight after the step.
        traces: list[Trace] = []
        self.take_steps(goal=1, on_chunk=traces.append)
        f1, f2 = traces[0].lowest_barriers[0].tolist()
        born = self.speciations - before.speciations
        n_with_newcomer = before.n + born
        has_setting_ended = self._state.setting_start() == self.t
        n_before_any_cull = self._state.finished_settings[-1].n_end if has_setting_ended else self.n
        return Step(
            f1, f2, born, disturbed=min(K, n_with_newcomer) - 1, died=n_with_newcomer - n_before_any_cull
        )

    def follow(self, plan: Plan) -> Self:
        """Plan changes as `schedule` does, but from a plan that is checked already, and with no warnings."""
        self._state.schedule(plan)
        return self

    @property
    def kernel(self) -> str:
        """The name of the compiled kernel that the next step needs, as the module `kernels` gives it."""
        is_on_a_web = self.engine == "dense" and self.parameters.web != "random"
        name = "web" if is_on_a_web else self.engine
        return f"{name} named" if self.has_lineage else name

    # The run's past and its future.

    @property
    def first_parameters(self) -> Parameters:
        """The parameters that the run started with."""
        return self._state.first_parameters

    @property
    def changes_made(self) -> int:
        """The number of changes so far. Unlike `len(changes)`, this copies nothing."""
        return len(self._state.changes)

    @property
    def plan(self) -> Plan:
        """The changes still to come."""
        return self._state.plan()

    @property
    def burn_in_end(self) -> int | None:
        """The step at which the burn-in was set to end, or None if the averages choose that themselves."""
        return self._state.burn_in_end()

    # Looking into the run.

    def observe(self) -> Observation:
        """Gather what a screen shows of the run as it is now."""
        return observe(self._state)

    def averages(self) -> dict[str, float | None]:
        """The estimate's n_mean, n_se, n_sd, k_s and k_e, by name."""
        estimate = self.estimate
        return {name: getattr(estimate, name) for name in AVERAGE_NAMES}

    def progress_to_steady(self) -> float:
        """The length of the run's average, as a share of the length that it needs to be steady."""
        return self._state.assessment().progress

    @property
    def has_lineage(self) -> bool:
        """Whether the run is recording its lineage."""
        return Genealogy in self._state.measures

    @property
    def recent_lowest_f1(self) -> NDArray[np.float32]:
        """The lowest species' f1 in each of the latest steps."""
        return self._state.measure(LowestF1).f1

    @property
    def avalanche_level(self) -> float | None:
        """The level at which avalanches are being counted, or None if they are not."""
        return self._state.avalanche_level()

    def spectrum_with_slope(self) -> Spectrum | None:
        """The rows of `spectrum`, together with their slope and the steps and extinctions behind them."""
        return self._state.spectrum()

    def bursts(self, start: int | None = None) -> Bursts | None:
        """Gather the bursts after the burn-in, or return None if avalanches are not being counted.

        A caller that already has the estimate can pass its `start`, to save working it out again.
        """
        if self.avalanche_level is None:
            return None
        if start is None:
            start = self.estimate.start
        return bursts_of(self._state, start)

    # Saving.

    def save_with(
        self, folder: Path, extra_files: Mapping[str, bytes], *, species_up_to: float, fetch_command: str = ""
    ) -> Path:
        """Save as `save` does, and add `extra_files`. Leave out species.csv if N is above `species_up_to`.

        README.txt gives the `fetch_command`, if there is one, as the way to copy the folder from a server.
        """
        return writing.create(
            self._state, folder, species_up_to=species_up_to, more=extra_files, fetch_command=fetch_command
        )


class Bookmark:
    """A run as it was at one step, kept so as to go back to it or to save it.

    Making a bookmark is the quick half of copying a run. `restore` does the slow half, on any thread.
    """

    def __init__(self, run: Simulation) -> None:
        self.t = run.t
        self.n = run.n
        self._record, self._arrays = run._state.pack()
        links = self._arrays["links"].size if "links" in self._arrays else 0
        self.memory_in_species = self.n + links // _LINKS_PER_SPECIES_OF_MEMORY
        """The memory that this bookmark takes, in units of one species."""

    def restore(self) -> LiveRun:
        """Make a new run that goes on from the bookmarked step."""
        return LiveRun._from_state(State.unpack(self._record, self._arrays))
