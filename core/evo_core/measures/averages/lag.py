"""How far N lags behind a drive, and whether the drive repeats with the period that the user gave.

A driven parameter has a *wave* at the period, as N does (see `response`). The lag runs from the moment at
which that wave most favours N to the peak of N's wave. For δg that moment is the trough, since noise kills.
"""

from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.trace import Floats
from evo_core.measures.averages.average import Estimate
from evo_core.measures.averages.response import mean_has_collapsed, peak_of, unit_wave
from evo_core.model.drive import CULL, NO_DRIVE
from evo_core.model.drive_values import driven_values
from evo_core.model.formulas.arrays import evaluate
from evo_core.model.formulas.formula import BARRIERS, RANDOM_NUMBERS, names_in
from evo_core.model.parameters import Parameters
from evo_core.model.rules import implications, parameters_for_formulas, rules_in_force

__all__ = ["Estimate", "Fit", "Lag", "lag_behind_drive", "mean_has_collapsed", "rules_that_do_not_repeat"]

_RAISES_N = {"ds": True, "dg": False, "threshold": True, "threshold_jitter": False, "floor": False}
"""Whether more of a parameter gives a larger N, under the built-in rules."""
_SAMPLES = 4099
"""The samples of a drive in one cycle. The number is prime, so that a faster wave does not seem still."""
_CYCLES_COMPARED = 16
_MOST_MISMATCH = 0.05
"""A drive repeats if its cycles differ by less than this share of its standard deviation."""
_LEAST_SHARE = 0.01
"""A drive has no wave to speak of if the wave has less than this share of its variance."""
_SINE_SHARE = 0.99
"""A drive whose wave has this share of its variance is, in effect, a sine wave."""
_ROUNDING = 1e-9
"""A value that varies by less than this share of its size is constant."""
_EARLIEST_LAG = -0.25
"""The earliest lag, in cycles. A peak just before the moment that most favours N counts as a small
negative lag, and not as a lag of almost a whole cycle."""


class Fit(Enum):
    """How something that depends on t suits a period, in the steps that were averaged."""

    REPEATS = auto()
    CONSTANT = auto()
    DOES_NOT_REPEAT = auto()
    NO_WAVE = auto()
    """It repeats, but has no part at the period, as when its own period is half as long."""


class Lag(NamedTuple):
    """How N's peak lies against one driven parameter. Later fields count only if `fit` is Fit.REPEATS."""

    name: str
    """The parameter, or CULL for the drive's culls."""
    fit: Fit
    is_sine: bool = False
    """Whether the parameter follows a sine wave. For culls, it says whether each cycle has just one cull."""
    is_from_trough: bool = False
    """Whether the lag is counted from the wave's trough. If not, it is counted from the wave's peak."""
    favours_n: bool = False
    """Whether that extreme is known to be the one that favours a large N."""
    drive_step: float = 0
    """The step of the cycle at which that extreme comes."""
    steps: float | None = None
    """How long after that N peaks, or None if N has no peak. Its error is the estimate's `peak_se`."""


def lag_behind_drive(p: Parameters, period: float, estimate: Estimate) -> list[Lag]:
    """A `Lag` for each parameter that `p` drives, and for any culls, over the cycles of `estimate`."""
    steps = _sampled_steps(period, estimate)
    lags = [
        _lag_of_values(p, name, values, steps, period) for name, values in driven_values(p, steps).items()
    ]
    if p.drive.culls:
        lags.append(_lag_of_culls(p.drive.culls, period, estimate))
    return [_with_steps(lag, period, estimate.peak) for lag in lags]


def rules_that_do_not_repeat(p: Parameters, period: float, estimate: Estimate) -> list[str]:
    """The rules that name t, and compare something which differs from one cycle of `estimate` to another.

    The rule's other variables are given arbitrary values, the same in every cycle.
    """
    steps = _sampled_steps(period, estimate)
    generator = np.random.default_rng(0)
    variables = {name: generator.random() for name in (*BARRIERS, *RANDOM_NUMBERS)}
    values = parameters_for_formulas(p) | variables | {"n": estimate.n_mean or p.K, "t": steps}
    return [
        rule
        for rule in implications(p).active_formulas
        if not all(
            _repeats(np.broadcast_to(evaluate(side, values), steps.shape))
            for comparison in rules_in_force(p)[rule].comparisons
            for side in comparison
            if "t" in names_in(side)
        )
    ]


def _cycles_in(estimate: Estimate, period: float) -> int:
    """The number of cycles to compare: those of `estimate`, but at least two."""
    return max(round(estimate.steps / period), 2)


def _sampled_steps(period: float, estimate: Estimate) -> Floats:
    """Evenly spaced times in some of the cycles, from the first to the last, with a row for each cycle."""
    cycles = np.unique(np.geomspace(1, _cycles_in(estimate, period), _CYCLES_COMPARED).round()) - 1
    phases = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    return np.asarray(estimate.start + period * (cycles[:, None] + phases))


def _is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= _ROUNDING * np.abs(values).max())


def _repeats(values: Floats) -> bool:
    """Whether all the rows of `values` are alike. Undefined values count as 0."""
    values = np.where(np.isfinite(values), values, 0)
    mismatches = np.sqrt(np.square(values - values[0]).mean(axis=1))
    return _is_constant(values) or bool(mismatches.max() <= _MOST_MISMATCH * values.std())


def _lag_of_values(p: Parameters, name: str, values: Floats, steps: Floats, period: float) -> Lag:
    """The phase of the parameter `name`, which has these `values` at `steps`."""
    if not (np.isfinite(values).all() and _repeats(values)):
        return Lag(name, Fit.DOES_NOT_REPEAT)
    if _is_constant(values):
        return Lag(name, Fit.CONSTANT)
    wave = complex(2 * ((values - values.mean()) * unit_wave(steps, period)).mean())
    share = abs(wave) ** 2 / 2 / float(values.var())
    if share < _LEAST_SHARE:
        return Lag(name, Fit.NO_WAVE)
    # Under a formula, more of a parameter may do anything.
    favours_n = name in _RAISES_N and not implications(replace(p, drive=NO_DRIVE)).active_formulas
    is_from_trough = favours_n and not _RAISES_N[name]
    return Lag(
        name,
        Fit.REPEATS,
        is_sine=share >= _SINE_SHARE,
        is_from_trough=is_from_trough,
        favours_n=favours_n,
        drive_step=peak_of(-wave if is_from_trough else wave, period),
    )


def _lag_of_culls(culls: dict[int, float], period: float, estimate: Estimate) -> Lag:
    """The phase of a drive's `culls`. Each cycle must have the same culls, to within a step."""
    cycles = _cycles_in(estimate, period)
    end = estimate.start + round(cycles * period)
    steps: NDArray[np.int64] = np.array([t for t in culls if estimate.start < t <= end], np.int64)
    shares = np.array([culls[t] for t in steps.tolist()])
    if not len(steps):
        return Lag(CULL, Fit.CONSTANT)
    per_cycle, left_over = divmod(len(steps), cycles)
    if left_over or (np.abs(steps[per_cycle:] - steps[:-per_cycle] - period) > 1).any():
        return Lag(CULL, Fit.DOES_NOT_REPEAT)
    if not np.allclose(shares[per_cycle:], shares[:-per_cycle], rtol=_MOST_MISMATCH):
        return Lag(CULL, Fit.DOES_NOT_REPEAT)
    wave = complex(np.average(unit_wave(steps, period), weights=shares))
    if abs(wave) ** 2 < _LEAST_SHARE:
        return Lag(CULL, Fit.NO_WAVE)
    return Lag(CULL, Fit.REPEATS, is_sine=per_cycle == 1, drive_step=peak_of(wave, period))


def _with_steps(lag: Lag, period: float, peak: float | None) -> Lag:
    """Fill in how long after the drive's extreme N's `peak` comes."""
    if peak is None or lag.fit != Fit.REPEATS:
        return lag
    earliest = _EARLIEST_LAG * period if lag.favours_n else 0
    return lag._replace(steps=(peak - lag.drive_step - earliest) % period + earliest)
