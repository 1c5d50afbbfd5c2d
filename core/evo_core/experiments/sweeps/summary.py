"""Pooling the replicates of a point: their averages for summary.csv, and their N(t) for series.csv."""

import cmath
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from evo_core.engines.trace import Floats
from evo_core.experiments.running.jobs import SAMPLE_TYPE, TIPPING_KEY, WAVE_KEY
from evo_core.measures.averages.response import CLEAR_AMPLITUDE, peak_of
from evo_core.model.fates import Outcome
from evo_core.model.parameters import Parameters, model_values
from evo_core.model.pooling import pool, student_factor
from evo_core.model.theory import Prediction, scaled_size
from evo_core.storage.columns import SERIES_CSV, SUMMARY_CSV
from evo_core.storage.tables import Row

_POOLABLE_OUTCOMES = (
    (Outcome.STEADY, Outcome.UNSETTLED),
    (Outcome.COLLAPSED,),
    (Outcome.FIXED,),
    (Outcome.STOPPED,),
)
"""The groups of outcomes whose runs may be averaged together. A point uses the first group that it has."""
_POOLABLE_WITHOUT_A_PERIOD = ((Outcome.DRIVEN, Outcome.COLLAPSED), (Outcome.STOPPED,))
"""The same, under a drive that has no period. A whole run's mean means the same however the run ends."""
_LEAST_RUNS_FOR_SCATTER = 3
"""The scatter of only two runs says too little to give an error."""


def summarise(
    point: Parameters,
    runs: Sequence[Row],
    final_parameters: Parameters,
    theory: Prediction,
    period: float | None = None,
) -> Row:
    """Make a point's row of summary.csv from its rows of runs.csv.

    The runs began at `point`. Their averages, and so the `theory`, are of the `final_parameters`.
    """
    has_whole_runs = bool(final_parameters.drive) and not period
    averaged_runs = _runs_to_average(
        runs, _POOLABLE_WITHOUT_A_PERIOD if has_whole_runs else _POOLABLE_OUTCOMES
    )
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
        if has_whole_runs:
            n_se = _error_from_scatter([run["n_mean"] for run in averaged_runs])
    if stopped := [run for run in runs if run["status"] == Outcome.STOPPED]:
        notes.append(stopped[0]["note"])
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
        "n_dg2_ds": None if final_parameters.drive else scaled_size(n_mean, final_parameters),
        "note": "; ".join(notes),
        "tipping": _mean_of(searches, TIPPING_KEY) if searches else theory.tipping,
        **(_pooled_response(averaged_runs, period) if period else {}),
    }
    return SUMMARY_CSV.row(cells)


def _runs_to_average(runs: Sequence[Row], groups: Sequence[Sequence[Outcome]]) -> list[Row]:
    """Choose runs that ended alike. A mean of steady and collapsed runs would describe neither."""
    for outcomes in groups:
        if alike := [run for run in runs if run["status"] in outcomes and run["n_mean"]]:
            return alike
    return []


def _error_from_scatter(means: Sequence[float]) -> float | None:
    """The standard error of the mean of independent runs that have no errors of their own."""
    if len(means) < _LEAST_RUNS_FOR_SCATTER:
        return None
    return student_factor(freedom=len(means) - 1) * stdev(means) / math.sqrt(len(means))


def _pooled_response(runs: Sequence[Row], period: float) -> Row:
    """The amplitude and the peak of the mean of the runs' waves, with their errors, by their columns' names.

    A *wave* is a complex number, whose length is the amplitude and whose angle gives the peak. Noise
    lengthens a wave on average, so a mean of amplitudes would be too high however many runs it had. In the
    mean of the waves, the noise cancels. What is left of the noise is then taken off the length.
    """
    measured = [run for run in runs if run.get(WAVE_KEY)]
    if 2 * len(measured) <= len(runs):  # As for the error of the mean, most of the runs must have one.
        return {}
    waves = [complex(*run[WAVE_KEY]) for run in measured]
    mean_wave = sum(waves) / len(waves)
    # Turn the waves so that their real parts bear on the amplitude, and their imaginary parts on the peak.
    turned = [wave * cmath.rect(1, -cmath.phase(mean_wave)) for wave in waves]
    errors_along, errors_across = zip(*(_errors_of_wave(run, period) for run in measured), strict=True)
    error_along = pool([wave.real for wave in turned], errors_along).error or 0
    error_across = pool([wave.imag for wave in turned], errors_across).error or 0

    length = abs(mean_wave)
    whole_error = math.hypot(error_along, error_across)
    if length <= CLEAR_AMPLITUDE * whole_error / math.sqrt(2):
        # Noise in either direction then adds to the length, and the angle means nothing.
        return {"amplitude": math.sqrt(max(length**2 - whole_error**2, 0)), "amplitude_se": whole_error}
    return {
        "amplitude": math.sqrt(length**2 - error_across**2),
        "amplitude_se": error_along,
        "peak": peak_of(mean_wave, period),
        "peak_se": error_across / length * period / math.tau,
    }


def _errors_of_wave(run: Row, period: float) -> tuple[float, float]:
    """The standard errors of a run's wave: along the wave, and across it."""
    if run["peak_se"] is None:  # The amplitude's error is then that of both directions together.
        each = run["amplitude_se"] / math.sqrt(2)
        return each, each
    return run["amplitude_se"], run["amplitude"] * run["peak_se"] * math.tau / period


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
