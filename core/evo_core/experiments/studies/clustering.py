"""Measuring how the extinctions of one run cluster in time, in each of the ways that we have.

- A *burst* is an unbroken run of steps that each have an extinction. Its size is its number of extinctions.
- The *Fano factor* is the variance of the extinctions in a window of time, over their mean. Independent
  extinctions give 1, and clustered ones give more. The *spectrum* has it for windows of many lengths.
- An *avalanche* lasts while the lowest f1 stays under a level. Here its size is its number of extinctions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.trace import SPECIATIONS, Floats, N, Trace, rows_at_multiples_of
from evo_core.experiments.running.jobs import Job, outcome_of
from evo_core.measures.bursts.avalanches import Avalanches
from evo_core.measures.bursts.fano import FANO_WINDOW
from evo_core.measures.bursts.spectrum import Spectrum
from evo_core.measures.counting import Counts
from evo_core.measures.lowest import LowestF1
from evo_core.stepping import OnChunk, take_steps
from evo_core.storage.tables import Row

PARTS = 8
"""After its burn-in, a run is cut into this many equal parts. Their scatter gives the standard errors."""
PERCENTILES = (50, 90)
"""Avalanches are counted at two levels, which are these percentiles of the lowest f1."""
_LARGEST_BURST = 10**5
"""A larger burst is counted as one of this size, so that the counts fit in an array of fixed length."""


class AvalancheCounts(NamedTuple):
    """The avalanches at one level."""

    level: float
    counts: Counts
    """The number of avalanches with 0, 1, 2, … extinctions."""


class Clustering(NamedTuple):
    """How the extinctions of one run cluster."""

    summary: Row
    """The run's outcome, and its mean N, Fano factor and largest burst, each with its standard error."""
    bursts: Counts
    """The number of bursts with 0, 1, 2, … extinctions."""
    spectrum: Spectrum
    avalanches: dict[int, AvalancheCounts]
    """The avalanches at each of the PERCENTILES."""


class BurstCounter:
    """Counts a run's bursts by their size, as its steps are taken.

    A trace has no count of extinctions. So this keeps a *total*, the speciations minus N, which rises by one
    with each extinction.
    """

    def __init__(self, total: int) -> None:
        self.counts = np.zeros(_LARGEST_BURST + 1, np.int64)
        """The number of bursts of each size. A burst is counted once it is over."""
        self.totals_at_window_ends = [total]
        self._latest_total = total
        self._total_at_last_calm_step = total

    def watch(self, trace: Trace) -> None:
        """Count the bursts that end in this chunk of steps."""
        totals = trace.rows[:, SPECIATIONS] - trace.rows[:, N]
        # A calm step has no extinction. So all the extinctions between two calm steps are one burst.
        is_calm = np.diff(totals, prepend=self._latest_total) == 0
        totals_at_calm_steps = np.append(self._total_at_last_calm_step, totals[is_calm])
        sizes = np.diff(totals_at_calm_steps)
        np.add.at(self.counts, np.minimum(sizes[sizes > 0], _LARGEST_BURST), 1)
        self._latest_total = totals[-1]
        self._total_at_last_calm_step = totals_at_calm_steps[-1]

        window_ends = rows_at_multiples_of(trace.rows, FANO_WINDOW)
        self.totals_at_window_ends += (window_ends[:, SPECIATIONS] - window_ends[:, N]).tolist()


def measure_clustering(job: Job, on_chunk: OnChunk) -> Clustering:
    """Run a job, and measure how its extinctions cluster after the burn-in."""
    state = job.start()
    state.record_spectrum(wanted=True)
    take_steps(state, job.burn_in, on_chunk)

    start = state.engine.counters
    levels = np.percentile(state.measure(LowestF1).f1, PERCENTILES)
    avalanche_counters = [Avalanches.starting(start, float(level)) for level in levels]
    burst_counter = BurstCounter(total=start.speciations - start.n)

    def watch(trace: Trace) -> None:
        burst_counter.watch(trace)
        for avalanche_counter in avalanche_counters:
            avalanche_counter.add(trace)
        on_chunk(trace)

    largest_by_part = []
    for _ in range(PARTS):
        counts_before = burst_counter.counts.copy()
        take_steps(state, (job.steps - job.burn_in) // PARTS, watch)
        sizes_in_part = np.flatnonzero(burst_counter.counts - counts_before)
        largest_by_part.append(sizes_in_part.max(initial=0))

    extinctions_by_part_and_window = np.diff(burst_counter.totals_at_window_ends).reshape(PARTS, -1)
    fano_by_part = extinctions_by_part_and_window.var(axis=1) / extinctions_by_part_and_window.mean(axis=1)
    estimate = state.estimate()
    summary = {
        "status": outcome_of(state).value,
        "n_mean": estimate.n_mean,
        "n_se": estimate.n_se,
        "fano": estimate.fano,
        "fano_se": _standard_error(fano_by_part),
        "largest": float(np.mean(largest_by_part)),
        "largest_se": _standard_error(np.array(largest_by_part)),
    }
    spectrum = state.spectrum()
    assert spectrum
    avalanches = {
        percentile: AvalancheCounts(counter.level, _counts_by_size(counter.deaths_since(start.t)))
        for percentile, counter in zip(PERCENTILES, avalanche_counters, strict=True)
    }
    return Clustering(summary, burst_counter.counts, spectrum, avalanches)


def _standard_error(value_by_part: Floats) -> float:
    return float(np.std(value_by_part, ddof=1) / PARTS**0.5)


def _counts_by_size(bins: NDArray[np.void]) -> Counts:
    """Turn a histogram into a count for each size from 0. A bin of several sizes counts at its middle."""
    middles = (bins["size_from"] + bins["size_to"]) // 2
    return np.bincount(middles, weights=bins["count"]).astype(np.int64)
