"""Pooling the replicates of a point: their averages for summary.csv, and their N(t) for series.csv."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from evo_core.engines.trace import Floats
from evo_core.experiments.running.jobs import SAMPLE_TYPE, TIPPING_KEY
from evo_core.model.fates import Outcome
from evo_core.model.parameters import Parameters, model_values
from evo_core.model.pooling import pool
from evo_core.model.theory import Prediction, scaled_size
from evo_core.storage.columns import SERIES_CSV, SUMMARY_CSV
from evo_core.storage.tables import Row

_POOLABLE_OUTCOMES = ((Outcome.STEADY, Outcome.UNSETTLED), (Outcome.COLLAPSED,), (Outcome.FIXED,))
"""The groups of outcomes whose runs may be averaged together. A point uses the first group that it has."""


def summarise(
    point: Parameters, runs: Sequence[Row], final_parameters: Parameters, theory: Prediction
) -> Row:
    """Make a point's row of summary.csv from its rows of runs.csv.

    The runs began at `point`. Their averages, and so the `theory`, are of the `final_parameters`.
    """
    averaged_runs = _runs_to_average(runs)
    n_mean = None
    n_se = None
    notes = []
    if averaged_runs:
        pooled = pool([run["n_mean"] for run in averaged_runs], [run["n_se"] for run in averaged_runs])
        n_mean = pooled.mean
        n_se = pooled.error
        notes = _notes_on_runs_left_out(runs, averaged_runs)
        if pooled.disagree:
            notes.append("the means scatter by more than their errors allow, so n_se is from the scatter")
    searches = [run for run in runs if TIPPING_KEY in run]
    cells = {
        **model_values(point),
        "replicates": len(runs),
        "status": "/".join(sorted({run["status"] for run in runs})),
        "n_mean": n_mean,
        "n_se": n_se,
        **{name: _mean_of(averaged_runs, name) for name in ("n_sd", "k_s", "k_e", "fano", "stiffness")},
        "averaged": len(averaged_runs),
        "n_theory": theory.n_nat,
        "k_s_theory": theory.k_s,
        "n_dg2_ds": scaled_size(n_mean, final_parameters),
        "note": "; ".join(notes),
        "tipping": _mean_of(searches, TIPPING_KEY) if searches else theory.tipping,
    }
    return SUMMARY_CSV.row(cells)


def _runs_to_average(runs: Sequence[Row]) -> list[Row]:
    """Choose runs that ended alike. A mean of steady and collapsed runs would describe neither."""
    for outcomes in _POOLABLE_OUTCOMES:
        if alike := [run for run in runs if run["status"] in outcomes and run["n_mean"]]:
            return alike
    return []


def _mean_of(runs: Sequence[Row], column: str) -> float | None:
    """The mean of a column over the runs that have a value in it, or None if no run has."""
    values = [run[column] for run in runs if run.get(column) is not None]
    return fmean(values) if values else None


def _notes_on_runs_left_out(runs: Sequence[Row], averaged_runs: Sequence[Row]) -> list[str]:
    left_out = Counter(run["status"] for run in runs) - Counter(run["status"] for run in averaged_runs)
    return [
        f"the averages leave out {count:,} of {len(runs):,} runs, as {outcome}"
        for outcome, count in left_out.items()
    ]


class Ensemble(NamedTuple):
    """N(t) over the replicates of one point.

    Each array has a value for each sampled step, and is the column of series.csv that has its name. `n_sd`
    and `n_se` are NaN at a step that only one replicate reached.
    """

    t: Floats
    replicates: Floats
    n_mean: Floats
    n_sd: Floats
    n_se: Floats

    def rows(self, point: Parameters) -> Iterator[Row]:
        """The point's rows of series.csv, in which a NaN is an empty cell."""
        model = model_values(point)
        columns = [column.tolist() for column in self]
        for t, replicates, *statistics in zip(*columns, strict=True):
            cells = [int(t), int(replicates), *(None if math.isnan(value) else value for value in statistics)]
            yield SERIES_CSV.row(model | dict(zip(self._fields, cells, strict=True)))


def ensemble_of(runs: Iterable[bytes], sample_every: int) -> Ensemble:
    """Pool the samples of N from several runs, which may differ in length.

    Welford's update takes one run at a time, so the memory does not grow with the number of runs. The same
    runs in the same order give the same bits.
    """
    # Three rows, with a column for each sampled step: the runs, their mean, and their squared deviations.
    totals = np.zeros((3, 0))
    for samples in runs:
        sizes = np.frombuffer(samples, SAMPLE_TYPE)
        new_columns = max(len(sizes) - totals.shape[1], 0)
        totals = np.pad(totals, [(0, 0), (0, new_columns)])
        count, mean, squares = totals[:, : len(sizes)]  # These are views, so the updates change `totals`.
        deviation = sizes - mean
        count += 1
        mean += deviation / count
        squares += deviation * (sizes - mean)
    count, mean, squares = totals
    spread = np.sqrt(squares / np.where(count > 1, count - 1, np.nan))
    return Ensemble(
        t=np.arange(len(mean), dtype=float) * sample_every,
        replicates=count,
        n_mean=mean,
        n_sd=spread,
        n_se=spread / np.sqrt(count),
    )
