"""How the extinctions of one run cluster, by every definition that we have."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.trace import BORN, N, Trace, every
from evo_core.experiments.running.jobs import Job, outcome_of
from evo_core.measures.bursts.avalanches import Avalanches
from evo_core.measures.bursts.fano import WINDOW
from evo_core.measures.bursts.spectrum import Spectrum
from evo_core.measures.counting import Counts
from evo_core.measures.lowest import Lowest
from evo_core.stepping import OnChunk, take_steps
from evo_core.storage.tables import Row

PARTS, PERCENTILES = 8, (50, 90)
"""Avalanches are counted at these percentiles of the lowest f1."""
_LARGEST = 10**5


class Clustering(NamedTuple):
    row: Row
    bursts: Counts
    """By size, from 0."""
    spectrum: Spectrum
    avalanches: list[tuple[float, Counts]]
    """For each percentile, the level and the avalanches by their deaths, from 0."""


class BurstCounter:
    """A burst is the extinctions in an unbroken run of steps that each have one."""

    def __init__(self, lost: int) -> None:
        self.counts, self._calm = np.zeros(_LARGEST + 1, np.int64), lost
        self._lost, self.at_windows = lost, [lost]

    def watch(self, trace: Trace) -> None:
        lost = np.append(self._lost, trace.rows[:, BORN] - trace.rows[:, N])
        calm = np.append(self._calm, lost[1:][lost[1:] == lost[:-1]])
        sizes, self._calm, self._lost = np.diff(calm), calm[-1], lost[-1]
        np.add.at(self.counts, np.minimum(sizes[sizes > 0], _LARGEST), 1)
        ends = every(trace.rows, WINDOW)
        self.at_windows += (ends[:, BORN] - ends[:, N]).tolist()


def clustering(job: Job, on_chunk: OnChunk) -> Clustering:
    """The errors of `fano` and of the largest burst are from equal parts of the run."""
    state = job.start()
    state.record_spectrum(wanted=True)
    take_steps(state, job.burn_in, on_chunk)
    now = state.engine.counters
    levels = np.percentile(state.measure(Lowest).f1, PERCENTILES)
    avalanches = [Avalanches.starting(now, float(level)) for level in levels]
    counter, largest = BurstCounter(now.speciations - now.n), []

    def watch(trace: Trace) -> None:
        counter.watch(trace)
        for each in avalanches:
            each.add(trace)
        on_chunk(trace)

    for _ in range(PARTS):
        before = counter.counts.copy()
        take_steps(state, (job.steps - job.burn_in) // PARTS, watch)
        largest.append(np.flatnonzero(counter.counts - before).max(initial=0))
    windows, found = np.diff(counter.at_windows).reshape(PARTS, -1), state.estimate()
    row = {
        "status": outcome_of(state).value,
        "n_mean": found.n_mean,
        "n_se": found.n_se,
        "fano": found.fano,
        "fano_se": float(np.std(windows.var(axis=1) / windows.mean(axis=1), ddof=1) / PARTS**0.5),
        "largest": float(np.mean(largest)),
        "largest_se": float(np.std(largest, ddof=1) / PARTS**0.5),
    }
    spectrum = state.spectrum()
    assert spectrum
    deaths = [(each.level, _by_size(each.deaths_since(now.t))) for each in avalanches]
    return Clustering(row, counter.counts, spectrum, deaths)


def _by_size(rows: NDArray[np.void]) -> Counts:
    """Those in a bin of several sizes are put at its middle."""
    return np.bincount((rows["size_from"] + rows["size_to"]) // 2, rows["count"]).astype(np.int64)
