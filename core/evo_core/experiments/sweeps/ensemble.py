"""The mean and spread of N(t) over replicates, in memory that does not grow with their number."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from evo_core.engines.trace import Floats
from evo_core.model.parameters import Parameters, model_of
from evo_core.storage.columns import SERIES_CSV
from evo_core.storage.tables import Row


class Ensemble(NamedTuple):
    """Each has a value for each sampled step. A spread of one replicate is NaN."""

    t: Floats
    replicates: Floats
    n_mean: Floats
    n_sd: Floats
    n_se: Floats

    def rows(self, point: Parameters) -> Iterator[Row]:
        model = model_of(point)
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
