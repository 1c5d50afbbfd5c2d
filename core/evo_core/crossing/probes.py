"""Probes: short runs that count speciations and extinctions at a chosen size.

A run starts with fresh barriers, so a probe first lets the barriers *settle*, and only then counts. Settling
is measured in *rounds*. A round is N/(K - 1) steps, in which each species is disturbed once on average.

A probe counts in *strides* of steps. After each stride, it checks that N has not strayed from its size.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from evo_core.engines.choice import choose_engine
from evo_core.measures.averages.average import Estimate
from evo_core.measures.bursts.fano import FANO_WINDOW
from evo_core.model.parameters import MAX_SPECIES, Parameters, species_limit
from evo_core.state import State
from evo_core.stepping import OnChunk, take_steps

SETTLING_ROUNDS = 6
"""The rounds after which barriers count as settled. Only 1 species in 400 is then still undisturbed."""
FIRST_STEPS = 2 * FANO_WINDOW
"""The steps before the first look at a probe's counts. Two windows are the fewest that give a Fano factor."""
MOST_STEPS = 10**7
"""A probe that has shown nothing gives up after so many steps, so that rare events cannot stall a search."""
CLEAR_DEVIATIONS = 3.5
"""Counts show a difference once it is so many standard deviations. Chance does that once in 2,000 looks."""
_STRAY = 0.15
"""How far ln N may move from a probe's size, beyond what chance explains, before its run is replaced."""
_STRAY_BY_CHANCE = 2
"""The standard deviations by which chance may move ln N. One deviation is about 1/√N."""
_SPECIES_ADDED_TO_A_STRIDE = 100
"""A stride is worked out as if N were larger by this, so that a small probe is not all overhead."""
_MOST_STRIDES_PER_SETTLING = 4
"""A stride is at least a quarter of the settling steps, which replacing the run would cost in any case."""
_HALF_EVENT = 0.5
"""Adding this to a count keeps the count's logarithm finite, and removes the logarithm's bias."""
_SEED_TAG = 5
"""An arbitrary number that sets the random numbers of probes apart from other uses of the same seed."""


class Count(NamedTuple):
    """The speciations (`born`) and extinctions (`died`) in some steps, in which the mean size was `n`."""

    n: float
    steps: int
    born: int
    died: int
    fano: float = 1
    """The Fano factor of the extinctions: 1 if they are independent, and more if they come in bursts."""

    @property
    def events(self) -> int:
        """The speciations and extinctions together."""
        return self.born + self.died

    @property
    def rate(self) -> float:
        """The events of each kind per step. Near the crossing, the two kinds are equally common."""
        return self.events / 2 / self.steps

    @property
    def log_ratio(self) -> float:
        """ln(k_E/k_S), which is negative where N grows, zero at a crossing, and positive where N shrinks."""
        return math.log((self.died + _HALF_EVENT) / (self.born + _HALF_EVENT))

    @property
    def variance(self) -> float:
        """The variance of `log_ratio`, widened for any bursts of extinctions."""
        return 1 / (self.born + _HALF_EVENT) + max(self.fano, 1) / (self.died + _HALF_EVENT)


def count_of(estimates: Sequence[Estimate]) -> Count:
    """Pool the averages of one or more runs into a single count."""
    steps = sum(estimate.steps for estimate in estimates)

    def sum_over_steps(name: str, if_unknown: float = 0) -> float:
        terms = []
        for estimate in estimates:
            average = getattr(estimate, name)
            terms.append(estimate.steps * (if_unknown if average is None else average))
        return float(sum(terms))

    return Count(
        n=sum_over_steps("n_mean") / steps,
        steps=steps,
        born=round(sum_over_steps("k_s")),
        died=round(sum_over_steps("k_e")),
        fano=sum_over_steps("fano", if_unknown=1) / steps,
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
    """All the probes of one search, with the parameters, seed and hooks that they share.

    Probes are numbered as they are added, and a run's seed follows from the search's seed and that number.
    So the counts do not depend on which thread takes which probe.
    """

    def __init__(self, p: Parameters, seed: int, hooks: SearchHooks = NO_HOOKS) -> None:
        self.parameters = p
        self.seed = seed
        self.hooks = hooks
        self.largest_size = species_limit(p)
        """The greatest size to try. A run may grow past it."""
        self.probes: list[Probe] = []
        # At K = 1 no species is disturbed, so a web has no effect. It would only rule out the tiered engine.
        self._run_parameters = replace(p, web="random" if p.K == 1 else p.web)

    def add_probe(self, size: float, settling_rounds: float = SETTLING_ROUNDS) -> "Probe":
        """Add a probe at this size. It takes no step until it is extended."""
        number = len(self.probes) + 1
        probe = Probe(self, number, max(round(size), 1), settling_rounds)
        self.probes.append(probe)
        return probe

    def start_run(self, size: int, *run_id: int, max_species: int = MAX_SPECIES) -> State:
        """Start a run of `size` species. The numbers in `run_id` give the run a seed of its own."""
        (seed,) = np.random.SeedSequence([self.seed, _SEED_TAG, *run_id]).generate_state(1, np.uint64)
        state = State.starting(replace(self._run_parameters, max_species=max_species), size, int(seed))
        self.hooks.on_new_run(state)
        return state

    def settling_steps(self, size: float, rounds: float = SETTLING_ROUNDS) -> int:
        """The steps in so many rounds, at this size."""
        disturbed_per_step = max(self.parameters.K - 1, 1)
        return math.ceil(rounds * size / disturbed_per_step)

    def settling_seconds(self, size: int) -> float:
        """Roughly the time that a probe takes to settle. The figure is the same on every machine."""
        p = self.parameters
        nanoseconds_per_step = choose_engine(p, size).step_cost(p, size)
        return self.settling_steps(size) * nanoseconds_per_step / 1e9

    def extend(self, probes: Sequence["Probe"], steps: float) -> list[Count]:
        """Have each of `probes` count `steps` more steps, and return all that each has counted so far."""
        map_probes = self.hooks.pool.map if self.hooks.pool else map
        list(map_probes(partial(Probe.extend, steps=math.ceil(steps)), probes))
        return [probe.count for probe in probes]


class Probe:
    """A counter of speciations and extinctions near one size.

    Its run goes on for as long as N stays near that size. If N strays, a fresh run takes over the counting.
    """

    def __init__(self, probe_set: ProbeSet, number: int, size: int, settling_rounds: float) -> None:
        self.size = size
        self.count = Count(n=size, steps=0, born=0, died=0)
        self.steps_taken = 0
        """All the steps of its runs, including the settling steps, which are not counted."""
        self._probe_set = probe_set
        self._number = number
        self._settling_steps = probe_set.settling_steps(size, settling_rounds)
        self._earlier_runs: list[Estimate] = []
        """The averages of the runs that strayed, and were replaced."""
        self._run: State | None = None

    def extend(self, steps: int) -> None:
        """Count `steps` more steps."""
        counted_steps = self.count.steps
        events = self.count.events
        wanted_steps = counted_steps + steps
        while counted_steps < wanted_steps:
            if self._run is None:
                self._run = self._start_settled_run()
            run = self._run
            stride = min(wanted_steps - counted_steps, self._stride(counted_steps, events))
            events += self._advance(run, stride)
            counted_steps += stride
            if self._has_strayed(run):
                self._earlier_runs.append(run.estimate())
                self.release()
        present_run = [self._run.estimate()] if self._run else []
        self.count = count_of([*self._earlier_runs, *present_run])

    def release(self) -> None:
        """Free the memory of the probe's run. What has been counted is kept."""
        self._run = None

    def _start_settled_run(self) -> State:
        """Start a run, let its barriers settle, and begin its averages from there."""
        run = self._probe_set.start_run(self.size, self._number, len(self._earlier_runs))
        self._advance(run, self._settling_steps)
        run.burn_in(0)
        return run

    def _stride(self, counted_steps: int, events: int) -> int:
        """The steps until the next look at N. To judge by the rates so far, N cannot stray in fewer."""
        events_per_step = (events + 1) / (counted_steps + 1)  # Before any count, this is 1.
        events_to_stray = _STRAY * (self.size + _SPECIES_ADDED_TO_A_STRIDE)
        shortest_stride = self._settling_steps // _MOST_STRIDES_PER_SETTLING
        return max(math.ceil(events_to_stray / events_per_step), shortest_stride)

    def _has_strayed(self, run: State) -> bool:
        return abs(math.log(run.n / self.size)) > _STRAY + _STRAY_BY_CHANCE / math.sqrt(self.size)

    def _advance(self, run: State, steps: int) -> int:
        """Take `steps` steps, and return the speciations and extinctions in them, together."""
        before = run.engine.counters
        take_steps(run, steps, self._probe_set.hooks.on_chunk)
        self.steps_taken += steps
        after = run.engine.counters
        born = after.speciations - before.speciations
        died = born - (after.n - before.n)
        return born + died
