"""`Simulation`: the one class that the app, `run`, `sweep` and notebooks all drive."""

import math
import os
import threading
import time
from collections.abc import Callable
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from evo_core import snapshot
from evo_core.engines.base import Floats, Trace
from evo_core.engines.choice import choose, remit
from evo_core.errors import InputError, SpeciesLimitError
from evo_core.interrupts import interrupts_held
from evo_core.parameters import (
    DEFAULT_N0,
    MAX_STEPS,
    NAMES,
    Parameters,
    check_start,
    checked,
    model_of,
    refusal,
    seed_or_drawn,
    whole,
)
from evo_core.state import Change, Setting, State
from evo_core.statistics import Average, Estimate
from evo_core.theory import fate

_SHORT_CHUNK, _LONG_CHUNK = 0.008, 0.04
"""Seconds. A short chunk keeps keys quick; a long one spends less of its time in Python."""
_CHUNK_STEPS = 65536


class _Scratch(threading.local):
    """Fresh memory for each chunk would cost a twentieth of the time in page faults."""

    def __init__(self) -> None:
        self.trace = Trace.blank(_CHUNK_STEPS)


_scratch = _Scratch()
S = TypeVar("S", bound="Simulation")


class Simulation:
    """A run of the model: `Simulation(K=4, ds=0.008, dg=0.02, seed=1)`.

    The keywords are `n0`, `seed` and the fields of `Parameters`. The same seed, with the same changes at
    the same steps, gives the same run bit for bit, however it is advanced and whatever is read on the way.
    """

    def __init__(self, *, n0: int = DEFAULT_N0, seed: int | None = None, **parameters: Any) -> None:
        chosen, n0 = _changed(Parameters(), parameters), checked("n0", n0)
        check_start(n0, chosen)
        self._state = State.starting(chosen, n0, seed_or_drawn(seed))

    def __repr__(self) -> str:
        p = self.parameters
        now = f"t={self.t} n={self.n}, {self.status}"
        return f"<Simulation K={p.K} ds={p.ds:g} dg={p.dg:g} seed={self.seed}: {now}>"

    def advance(self, steps: float = 1) -> Self:
        """Take `steps` steps. Ctrl-C leaves the run intact, and so does SpeciesLimitError."""
        drive(self, whole("steps", steps, 0, MAX_STEPS))
        return self

    def change(self, **values: Any) -> Self:
        """Change parameters from the next step on. A change to the model restarts the estimate."""
        state, old = self._state, self.parameters
        new = _changed(old, values)
        if new.max_species < self.n:
            raise refusal("max_species", f"at least the present N ({self.n:,})", new.max_species)
        if model_of(new) != model_of(old):
            state.finished = [setting for setting in self.settings if setting.end > setting.start]
            row = astuple(state.engine.counters)
            state.marks = [*(mark for mark in state.marks if mark != row), row]
            state.average = Average.starting(row, automatic=True)
            state.history.lowest = state.history.lowest[:0]
        pairs = ((name, getattr(old, name), getattr(new, name)) for name in NAMES)
        state.changes += [Change(self.t, name, was, now) for name, was, now in pairs if was != now]
        if replace(new, max_species=old.max_species) == old:
            state.engine.parameters = new
        else:
            _rebuild(state, new)
        return self

    def burn_in(self, steps: float) -> Self:
        """Restart the estimate: leave out the next `steps` steps, then average over every later one."""
        origin = self.t + whole("burn-in", steps, 0, MAX_STEPS)
        self._state.average = Average.starting((origin, self.n, self.speciations), automatic=False)
        return self

    def copy(self) -> Self:
        """An independent run that will continue exactly as this one does."""
        return frozen(self)()

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a snapshot to a new or empty `folder`. It never overwrites."""
        return snapshot.create(self._state, Path(folder).expanduser())

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Continue from a snapshot, or raise SnapshotError saying what is wrong with it."""
        return wrap(cls, snapshot.read(Path(folder).expanduser())[0])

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
    def status(self) -> str:
        """One of: settling, steady, growing without bound, collapsing, collapsed, fixed."""
        return status_of(self.parameters, self.n, self.estimate)


def status_of(parameters: Parameters, n: int, estimate: Estimate) -> str:
    outcome = fate(parameters)
    if outcome == "unbounded":
        return "growing without bound"
    if n <= parameters.K:
        return "collapsed"
    if outcome == "natural":
        return "steady" if estimate.settled else "settling"
    return outcome


def state_of(simulation: Simulation) -> State:
    """The inside of a run, for the rest of this project. It is not public."""
    return simulation._state


def wrap(kind: type[S], state: State) -> S:
    simulation = kind.__new__(kind)
    simulation._state = state
    return simulation


def frozen(simulation: S) -> Callable[[], S]:
    """The quick half of a copy: take the state now, and build a run from it when it is called for."""
    kind, packed = type(simulation), simulation._state.pack()
    return lambda: wrap(kind, State.unpack(*packed))


def drive(
    simulation: Simulation,
    steps: int,
    seconds: float = math.inf,
    watch: Callable[[Trace], None] | None = None,
) -> None:
    """Take `steps` steps, or as many as fit in about `seconds`, and show each chunk of them to `watch`.

    With `seconds` at 0, one short chunk is taken.
    A trace lasts only until this thread takes the next chunk.
    """
    state, end, deadline = simulation._state, simulation.t + steps, time.perf_counter() + seconds
    with interrupts_held() as interrupted:
        while simulation.t < end and not interrupted:
            engine, limit = state.engine, simulation.parameters.max_species
            if simulation.n >= limit:
                raise SpeciesLimitError(
                    f"N has reached the species limit of {limit:,} at t = {simulation.t:,}"
                )
            affordable = math.ceil(
                1e9
                * min(max(seconds, _SHORT_CHUNK), _LONG_CHUNK)
                / engine.step_cost(engine.parameters, simulation.n)
            )
            trace = _scratch.trace.first(min(end - simulation.t, _CHUNK_STEPS, affordable))
            low, high = remit(engine)
            trace = trace.first(engine.advance(trace, low, min(high, limit)))
            if len(trace.rows):
                state.history.add(trace)
                state.average.add(trace.rows)
            if not low <= simulation.n < high:
                _rebuild(state, engine.parameters)
            if watch and len(trace.rows):
                watch(trace)
            if time.perf_counter() >= deadline:
                break


def warm_up(engine: str) -> None:
    """Compile, or load from the cache, every kernel that a run on `engine` needs."""
    Simulation(engine=engine, seed=0).advance(2)._state.barriers()


def _changed(parameters: Parameters, values: dict[str, Any]) -> Parameters:
    if unknown := values.keys() - set(NAMES):
        raise InputError(f"no parameter is called {min(unknown)!r}; there are {', '.join(NAMES)}")
    return replace(parameters, **values)


def _rebuild(state: State, parameters: Parameters) -> None:
    """Hand the species to a new engine, after the old one has paid out its kicks under its own δg."""
    old = state.engine
    words = old.words.copy()
    state.engine = choose(parameters, old.counters.n)(parameters, words, old.counters, old.pairs(words))
