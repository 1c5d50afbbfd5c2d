"""`Simulation`: the one class that the app, `run`, `sweep` and notebooks all drive."""

import copy
import os
import time
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from evo_core.crossing.search import require_natural_start
from evo_core.engines.trace import BORN, Floats, N, T, Trace
from evo_core.goals import Goal, Stop
from evo_core.measures.ancestry.lineage import Lineage
from evo_core.measures.averages.average import Estimate
from evo_core.measures.averages.setting import Setting
from evo_core.measures.bursts.exponent import Exponent, exponent_of
from evo_core.model.changes import CULL, SHARE, Change
from evo_core.model.parameters import (
    DEFAULT_N0,
    F1_LEVEL,
    MAX_STEPS,
    NATURAL,
    Parameters,
    changed,
    check_start,
    checked,
    seed_or_drawn,
)
from evo_core.model.rules import caveats_of
from evo_core.model.values import PRECISION, Whole, refusal
from evo_core.progress import meter_for
from evo_core.state import State
from evo_core.stepping import take_steps
from evo_core.storage.snapshots import reading, writing
from evo_core.storage.user_tables.changes_file import Changes, plan_from

_STEPS, _TRACED_STEPS = Whole(0, MAX_STEPS), Whole(0, 10**8)
"""A trace of that many takes 4.8 GB."""
_TRACE_FIELDS = np.dtype(
    [("t", "i8"), ("n", "i8"), ("born", "i8"), ("died", "i8"), ("f1", "f8"), ("f2", "f8")]
)


def warn_user(lines: Iterable[str]) -> None:
    """Each warning points at the caller's caller, which is the user's line."""
    for line in lines:
        warnings.warn(line, RuntimeWarning, stacklevel=3)


class Simulation:
    """A run of the model: `Simulation(K=4, ds=0.008, dg=0.02, seed=1)`.

    The keywords are `n0`, `seed`, those of `record`, and the fields of `Parameters`. The same seed, with the
    same changes at the same steps, gives the same run bit for bit, however it is advanced or read.
    """

    def __init__(
        self,
        *,
        n0: int | str = DEFAULT_N0,
        seed: int | None = None,
        lineage: bool | str = False,
        avalanches: float | None = None,
        spectrum: bool = False,
        **parameters: Any,
    ) -> None:
        chosen, size, seed = changed(Parameters(), parameters), checked("n0", n0), seed_or_drawn(seed)
        check_start(size, chosen)
        self._state = State.starting(
            chosen, require_natural_start(chosen, seed) if size == NATURAL else size, seed
        )
        self.record(lineage=lineage, avalanches=avalanches, spectrum=spectrum)

    @classmethod
    def _around(cls, state: State) -> Self:
        run = cls.__new__(cls)
        run._state = state
        return run

    def __getstate__(self) -> dict[str, Any]:
        """The packed form shares nothing with the run, so `copy` and `pickle` give independent runs too."""
        return vars(self) | {"_state": self._state.pack()}

    def __setstate__(self, packed: dict[str, Any]) -> None:
        vars(self).update(packed, _state=State.unpack(*packed["_state"]))

    def __repr__(self) -> str:
        p = self.parameters
        now = f"t={self.t} n={self.n}, {self.status}"
        return f"<Simulation K={p.K} ds={p.ds:g} dg={p.dg:g} seed={self.seed}: {now}>"

    def advance(
        self, steps: float = 1, *, precision: float | str | None = None, progress: bool = False
    ) -> Self:
        """Take `steps` steps. Ctrl-C leaves the run intact, and so does SpeciesLimitError.

        With `precision`, stop sooner once `n_se` is that share of the mean, and warn if it never was.
        """
        share = None if precision is None else PRECISION.read("precision", precision)
        goal = Goal(self.t + _STEPS.read("steps", steps), precision=share)
        stop = _take_steps_with_a_bar(self._state, goal) if progress else take_steps(self._state, goal)
        if shortfall := goal.shortfall(self._state, stop):
            warnings.warn(shortfall, RuntimeWarning, stacklevel=2)
        if not self._state.planned:
            warn_user(caveats_of([self.parameters]))
        return self

    def trace(self, steps: float) -> NDArray[np.void]:
        """Take `steps` steps, as `advance` does, and give a row for each. Fields: t, n, born, died, f1, f2.

        t and n are after the step, born and died are within it, and f1 and f2 were the marked species'.
        """
        rows = _traced_steps(self._state, _TRACED_STEPS.read("the steps of a trace", steps))
        if not self._state.planned:
            warn_user(caveats_of([self.parameters]))
        return rows

    def change(self, **values: Any) -> Self:
        """Change parameters from the next step on. A change to the model restarts the estimate."""
        self._state.change(changed(self.parameters, values))
        return self

    def cull(self, share: float | str) -> Self:
        """Remove this share of the species at random, but spare at least one. It restarts the estimate."""
        self._state.cull(SHARE.read(CULL, share))
        return self

    def schedule(self, changes: Changes) -> Self:
        """Plan changes, from a file or as rows (t, parameter, new), in place of any still to come."""
        plan, remarks = plan_from(changes)
        self._state.schedule(plan)
        warn_user(remarks + caveats_of(self._state.plan().stages([self.parameters])))
        return self

    def record(
        self,
        *,
        lineage: bool | str | None = None,
        avalanches: float | None = None,
        spectrum: bool | None = None,
    ) -> Self:
        """Start or stop recording, which changes nothing in the run. `lineage="all"` keeps the dead too.

        `avalanches` is the level at which to count them, or False.
        """
        if lineage not in (None, False, True, "all"):
            raise refusal("lineage", 'True, False or "all"', lineage)
        if spectrum not in (None, False, True):
            raise refusal("spectrum", "True or False", spectrum)
        if avalanches is not None:
            self._state.record_avalanches(
                None if avalanches is False else F1_LEVEL.read("avalanches", avalanches)
            )
        if spectrum is not None:
            self._state.record_spectrum(bool(spectrum))
        if lineage is not None:
            self._state.record_lineage(bool(lineage), keep_the_dead=lineage == "all")
        return self

    def burn_in(self, steps: float) -> Self:
        """Restart the estimate: leave out the next `steps` steps, whatever changes in them, and no others."""
        self._state.burn_in(_STEPS.read("burn-in", steps))
        return self

    def copy(self) -> Self:
        """An independent run that will continue exactly as this one does."""
        return copy.copy(self)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a snapshot to a new or empty `folder`. It never overwrites."""
        return writing.create(self._state, Path(folder).expanduser())

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Continue from a snapshot, or raise SnapshotError saying what is wrong with it."""
        return cls._around(reading.read(Path(folder).expanduser())[0])

    @property
    def t(self) -> int:
        return self._state.engine.counters.t

    @property
    def n(self) -> int:
        return self._state.engine.counters.n

    @property
    def speciations(self) -> int:
        return self._state.engine.counters.speciations

    @property
    def extinctions(self) -> int:
        return self.n0 + self.speciations - self.n

    @property
    def n0(self) -> int:
        return self._state.n0

    @property
    def seed(self) -> int:
        return self._state.seed

    @property
    def parameters(self) -> Parameters:
        return self._state.engine.parameters

    @property
    def engine(self) -> str:
        """The engine now in use: "dense", "tiered" or "reference"."""
        return self._state.engine.name

    @property
    def barriers(self) -> Floats:
        """A row (f1, f2) for each living species, in no particular order."""
        return self._state.barriers()

    @property
    def history(self) -> NDArray[np.void]:
        """The whole run, thinned, with its extremes. Fields: t, n, speciations, extinctions, K, ds, dg."""
        return self._state.series(self._state.rows())

    @property
    def changes(self) -> list[Change]:
        """Every change so far, as (t, parameter, old, new)."""
        return list(self._state.changes)

    @property
    def settings(self) -> list[Setting]:
        """Each stretch between changes to the model, with its estimate. The last is the present."""
        return self._state.settings()

    @property
    def estimate(self) -> Estimate:
        """N_nat and the event rates, averaged since the model last changed."""
        return self._state.estimate()

    @property
    def lineage(self) -> Lineage | None:
        """Who descends from whom, if that is being recorded."""
        return self._state.lineage()

    @property
    def avalanches(self) -> NDArray[np.void] | None:
        """Their sizes after the burn-in, if those are being recorded. Fields: size_from, size_to, count."""
        return self._state.avalanches()

    @property
    def avalanche_deaths(self) -> NDArray[np.void] | None:
        """The same avalanches, with the extinctions in each as its size."""
        return self._state.avalanche_deaths()

    @property
    def avalanche_exponent(self) -> Exponent | None:
        """The power by which their sizes fall, if they span enough. A level under the wall biases it."""
        return None if (sizes := self.avalanches) is None else exponent_of(sizes)

    @property
    def spectrum(self) -> NDArray[np.void] | None:
        """The Fano factor at every doubling of the window, if recorded. Fields: window, fano, fano_se."""
        found = self._state.spectrum()
        return found.rows if found else None

    @property
    def status(self) -> str:
        """One of: settling, steady, growing without bound, collapsing, collapsed, fixed, driven by t."""
        return self._state.setting().status


def _traced_steps(state: State, steps: int) -> NDArray[np.void]:
    """Take the steps, and return a row for each. A planned cull is among the deaths of its step."""
    table = np.empty(steps, _TRACE_FIELDS)
    first_step = state.t
    before = state.engine.counters

    def keep(trace: Trace) -> None:
        nonlocal before
        rows = table[before.t - first_step :][: len(trace.rows)]
        rows["t"] = trace.rows[:, T]
        rows["n"] = trace.rows[:, N]
        rows["f1"], rows["f2"] = trace.marked.T
        rows["born"] = np.diff(trace.rows[:, BORN], prepend=before.speciations)
        rows["died"] = rows["born"] - np.diff(trace.rows[:, N], prepend=before.n)
        before = state.engine.counters

    take_steps(state, steps, keep)
    return table


def _take_steps_with_a_bar(state: State, goal: Goal) -> Stop:
    """Run `state` to `goal` under a progress bar, whose length is guessed afresh once a second."""
    first_step = state.t
    next_guess = time.monotonic()
    with meter_for(progress=True) as meter:

        def show(trace: Trace) -> None:
            nonlocal next_guess
            if time.monotonic() >= next_guess:
                next_guess = time.monotonic() + 1
                meter.revise(goal.likely_last_step(state) - first_step)
            meter.describe(f"N = {state.n:,}")
            meter.advance(len(trace.rows))

        meter.expect(goal.likely_last_step(state) - first_step)
        return take_steps(state, goal, show)
