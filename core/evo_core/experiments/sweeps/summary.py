"""A row for each point of a sweep, from the rows of its replicates.

The mean and spread of N(t) over replicates, in memory that does not grow with their number.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from evo_core.engines.trace import Floats
from evo_core.model.parameters import Parameters, model_values
from evo_core.model.pooling import pool
from evo_core.model.theory import predict, scaled_size
from evo_core.storage.columns import SERIES_CSV, SUMMARY_CSV
from evo_core.storage.tables import Row

_FATES = (("steady", "unsettled"), ("collapsed",), ("fixed",))
"""The statuses whose runs may be averaged together. A point's averages are of the first that it has."""


def summarise(p: Parameters, runs: Sequence[Row], last: Parameters) -> Row:
    """The runs began at `p`, and their averages are of their `last` parameters."""
    used = _of_one_fate(runs)
    pooled = pool([run["n_mean"] for run in used], [run["n_se"] for run in used]) if used else None
    theory, model = predict(last), model_values(p)
    row = {
        "replicates": len(runs),
        "status": "/".join(sorted({run["status"] for run in runs})),
        "n_mean": pooled and pooled.mean,
        "n_se": pooled and pooled.error,
        **{name: _mean(used, name) for name in ("n_sd", "k_s", "k_e", "fano", "stiffness")},
        "averaged": len(used),
        "n_theory": theory.n_nat,
        "k_s_theory": theory.k_s,
        "n_dg2_ds": scaled_size(pooled.mean if pooled else None, last),
        **model,
    }
    notes = _left_out(runs, used)
    if pooled and pooled.disagree:
        notes.append("the means scatter by more than their errors allow, so n_se is from the scatter")
    return SUMMARY_CSV.row(row | {"note": "; ".join(notes)})


def _of_one_fate(runs: Sequence[Row]) -> list[Row]:
    for statuses in _FATES:
        if used := [run for run in runs if run["status"] in statuses and run["n_mean"]]:
            return used
    return []


def _mean(runs: Sequence[Row], name: str) -> float | None:
    values = [run[name] for run in runs if run.get(name) is not None]
    return fmean(values) if values else None


def _left_out(runs: Sequence[Row], used: Sequence[Row]) -> list[str]:
    if not used:
        return []
    others = Counter(run["status"] for run in runs) - Counter(run["status"] for run in used)
    return [
        f"the averages leave out {count:,} of {len(runs):,} runs, as {status}"
        for status, count in others.items()
    ]


class Ensemble(NamedTuple):
    """Each has a value for each sampled step. A spread of one replicate is NaN."""

    t: Floats
    replicates: Floats
    n_mean: Floats
    n_sd: Floats
    n_se: Floats

    def rows(self, point: Parameters) -> Iterator[Row]:
        model = model_values(point)
        for t, count, *sizes in zip(*(column.tolist() for column in self), strict=True):
            cells = [int(t), int(count), *(None if size != size else size for size in sizes)]
            yield SERIES_CSV.row(model | dict(zip(self._fields, cells, strict=True)))


def ensemble_of(runs: Iterable[bytes], sample_every: int) -> Ensemble:
    """By Welford's update. The same runs in the same order give the same bits, and some may be short."""
    sums = np.zeros((3, 0))
    for data in runs:
        sizes = np.frombuffer(data, "<i4")
        sums = np.pad(sums, [(0, 0), (0, max(len(sizes) - sums.shape[1], 0))])
        count, mean, squares = sums[:, : len(sizes)]
        gap = sizes - mean
        count += 1
        mean += gap / count
        squares += gap * (sizes - mean)
    count, mean, squares = sums
    spread = np.sqrt(squares / np.where(count > 1, count - 1, np.nan))
    return Ensemble(
        np.arange(len(mean), dtype=float) * sample_every, count, mean, spread, spread / np.sqrt(count)
    )
