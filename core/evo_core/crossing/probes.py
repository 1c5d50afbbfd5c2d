"""Probes: short runs that count speciations and extinctions at a chosen size."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from evo_core.engines.choice import choose
from evo_core.measures.averages.average import Estimate
from evo_core.model.parameters import MAX_SPECIES, Parameters, species_limit
from evo_core.state import State
from evo_core.stepping import OnChunk, take_steps

SETTLING = 6
"""The times that each species is picked, on average, before the barriers count as settled."""
_STRAY = 0.15
"""A run whose ln N has moved this far, and further than chance explains, is replaced."""


class Count(NamedTuple):
    """What was counted over some steps, in which the mean size was `n`."""

    n: float
    steps: int
    born: int
    died: int
    fano: float = 1

    @property
    def rate(self) -> float:
        return (self.born + self.died) / 2 / self.steps

    @property
    def log_ratio(self) -> float:
        """ln(k_E/k_S). The halves make it finite, and remove the logarithm's bias."""
        return math.log((self.died + 0.5) / (self.born + 0.5))

    @property
    def variance(self) -> float:
        """That of `log_ratio`."""
        return 1 / (self.born + 0.5) + max(self.fano, 1) / (self.died + 0.5)


def count_of(averages: Sequence[Estimate]) -> Count:
    steps = sum(each.steps for each in averages)

    def total(name: str, missing: float = 0) -> float:
        values = (getattr(each, name) for each in averages)
        return float(
            sum(
                each.steps * (missing if value is None else value)
                for each, value in zip(averages, values, strict=True)
            )
        )

    return Count(
        total("n_mean") / steps, steps, round(total("k_s")), round(total("k_e")), total("fano", 1) / steps
    )


def _ignore(*_: object) -> None:
    """The hook for whatever a caller has no use for."""


@dataclass(frozen=True, kw_only=True)
class SearchHooks:
    """How a caller follows a search, cancels it, and lends it threads. None of this changes the result."""

    on_chunk: OnChunk | None = None
    """Is shown every chunk of steps of every run, and may cancel the search."""
    on_stage: Callable[[str, float | None], object] = _ignore
    """Is told what the search is about to do, and in how many steps, if that is known."""
    on_new_run: Callable[[State], object] = _ignore
    """Is shown each run before its first step."""
    pool: Executor | None = None
    """Threads on which probes count side by side. Without a pool, they take turns."""


NO_HOOKS = SearchHooks()


class ProbeSet:
    """The runs of one search. Each one's seed follows from the search's, and from the order of asking."""

    def __init__(self, p: Parameters, seed: int, hooks: SearchHooks = NO_HOOKS) -> None:
        self.parameters, self.seed, self.hooks = p, seed, hooks
        self.largest = species_limit(p)
        """The greatest size to try. A run may grow past it."""
        self.probes: list[Probe] = []
        # At K = 1 a web does nothing but keep a growing run off the tiered engine.
        self._simplified = replace(p, web="random" if p.K == 1 else p.web)

    def probe(self, size: float, settling: float = SETTLING) -> "Probe":
        self.probes.append(Probe(self, len(self.probes) + 1, max(round(size), 1), settling))
        return self.probes[-1]

    def start(self, size: int, *numbers: int, max_species: int = MAX_SPECIES) -> State:
        seed = np.random.SeedSequence([self.seed, 5, *numbers]).generate_state(1, np.uint64)[0]
        state = State.starting(replace(self._simplified, max_species=max_species), size, int(seed))
        self.hooks.on_new_run(state)
        return state

    def settling_steps(self, size: float, settling: float = SETTLING) -> int:
        return math.ceil(settling * size / max(self.parameters.K - 1, 1))

    def settling_seconds(self, size: int) -> float:
        """A rough figure that is the same on every machine."""
        p = self.parameters
        return self.settling_steps(size) * choose(p, size).step_cost(p, size) / 1e9

    def extend(self, probes: Sequence["Probe"], steps: float) -> list[Count]:
        """Have each count so many more steps."""
        each = self.hooks.pool.map if self.hooks.pool else map
        list(each(partial(Probe.extend, steps=math.ceil(steps)), probes))
        return [probe.count for probe in probes]


class Probe:
    """Counts events near one size. Its run goes on for as long as N stays near; then a fresh one takes
    over.
    """

    def __init__(self, lab: ProbeSet, number: int, size: int, settling: float) -> None:
        self.size = size
        self.steps_taken = 0
        """Counted or not."""
        self.count = Count(size, 0, 0, 0)
        self._lab, self._number, self._settling = lab, number, lab.settling_steps(size, settling)
        self._finished: list[Estimate] = []
        self._state: State | None = None

    def extend(self, steps: int) -> None:
        end = self.count.steps + steps
        while self.count.steps < end:
            state = self._state = self._state or self._settled_run()
            self._advance(state, min(end - self.count.steps, self._stride()))
            averages = state.estimate()
            self.count = count_of([*self._finished, averages])
            if abs(math.log(state.engine.counters.n / self.size)) > _STRAY + 2 / math.sqrt(self.size):
                self._finished.append(averages)
                self.release()

    def release(self) -> None:
        """Free the run's memory, once the probe has counted all that it will."""
        self._state = None

    def _settled_run(self) -> State:
        state = self._lab.start(self.size, self._number, len(self._finished))
        self._advance(state, self._settling)
        state.burn_in(0)
        return state

    def _stride(self) -> int:
        """Steps in which N cannot move far, to judge by the rates so far."""
        count = self.count
        events = (count.born + count.died + 1) / (count.steps + 1)
        return max(math.ceil(_STRAY * (self.size + 100) / events), self._settling // 4)

    def _advance(self, state: State, steps: int) -> None:
        take_steps(state, steps, self._lab.hooks.on_chunk)
        self.steps_taken += steps
