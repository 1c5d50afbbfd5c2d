"""From a rough natural size to a precise one, with probes on both sides of it.

Near the crossing, the *log ratio* ln(k_E/k_S) is a straight line in ln N, whose slope is the stiffness. So
there are two stages:

1. `measure_stiffness` gets the slope from two probes that lie far apart. The theory can replace this stage.
2. `pinpoint` counts with probes that lie close to the crossing, and follows the slope from their mean log
   ratio to zero.

Either stage raises UntrustedError where probes would be wrong, or no quicker than a plain run. Throughout,
`precision` is the standard error that is wanted, as a share of the natural size.
"""

import math
from statistics import fmean
from typing import NamedTuple

import numpy as np

from evo_core.crossing.probes import (
    CLEAR_DEVIATIONS,
    FIRST_STEPS,
    MOST_STEPS,
    SETTLING_ROUNDS,
    Count,
    Probe,
    ProbeSet,
)
from evo_core.crossing.result import Balance
from evo_core.goals import steps_for
from evo_core.measures.averages.uncertainty import SCATTER_SHOWS_ERROR_AFTER
from evo_core.measures.bursts.fano import FANO_WINDOW
from evo_core.model.fates import Fate
from evo_core.model.parameters import Parameters
from evo_core.model.rules import implications

# When probes can be trusted.

_LEAST_SIZE = 200
"""Under this size, the crossing and the mean of N may differ by more than an error."""
_LEAST_SETTLINGS_TO_RELAX = 2.5
"""N must relax so many times more slowly than the barriers settle, or the barriers lag behind N."""
_MOST_FANO = 1.3
"""Over this Fano factor, extinctions come in bursts, and their count is no sum of independent events."""
_FANO_TAIL = 20
"""An allowance over that limit, which is divided by the number of windows. A Fano factor is a variance over
windows of steps, and a variance of few values is often far too high."""
_MOST_PLACEMENTS = 4
"""The times that either stage may place its probes. A crossing that still lies elsewhere is not believed."""

# Measuring the stiffness.

_FAR_OFFSET = 0.45
"""The two probes lie this far to either side of the guess in ln N, so that their counts differ clearly."""
_MOST_OFF_CENTRE = _FAR_OFFSET / 3
"""The crossing must lie this near their middle in ln N. Otherwise a curve in the line biases the slope."""
_STEPS_ADDED_PER_LOOK = 0.25
"""Each look adds this share to the steps so far, so that the probes count little more than they need."""
_STIFFNESS_ERROR_PER_PRECISION = 6
"""The stiffness may be this many times less precise than the size, as it only scales a small shift."""
_STIFFNESS_ERROR_RANGE = (0.06, 0.15)
"""Bounds on that relative error. Less would waste steps, and more would blur the error bar of the size."""
_MOST_STEPS_FOR_STIFFNESS = 10**9
"""The steps after which the two probes are given up in any case, so that every search ends."""

# Pinpointing the size.

_CLOSE_OFFSET = 0.05
"""The close probes lie within this of the guess in ln N, where the line is as good as straight."""
_MOST_SHIFT = 0.12
"""The probes move if the crossing is clearly further from them than this, in ln N."""
_MOST_ERROR_FROM_STIFFNESS = 0.5
"""The probes also move if the stiffness's error uses up this share of the precision. More counting would not
reduce that part of the error, but a smaller shift does."""
_CAUTIOUS_ERRORS = 0.5
"""In working out error bars, the stiffness is lowered by this many of its standard errors.

Otherwise a stiffness that was high by chance would make the error bars too small.
"""
_LEAST_EVENTS = 200
"""The fewest events of each kind that a result rests on, so that its error is close to normal."""
_ROUNDS_PER_STIFFNESS = 3
"""Probes settle for at least so many rounds per unit of stiffness. At a stiff crossing the species that die
are old, so the barriers take longer to settle."""
_SETTLING_BUDGET = 0.12
"""The steps to spend on settling, as a share of the steps to be counted. This sets the number of probes."""
_FEWEST_PROBES = 2
"""There is always a probe on each side of the guess."""
_MOST_PROBES = 8
"""More probes can use more cores. Their number may not depend on the machine, since the result would too."""
_MOST_EXTRA_SETTLING = 3
"""Any budget that is left lengthens the settling, by up to this factor."""
_FIRST_LOOK = 0.25
"""The share of the steps after which the counts are first looked at. An early look exposes a bad guess."""
_CREDIT_FOR_STEPS_DONE = 0.99
"""The steps so far count for a little less than they are, so that the next look is likely to be the last."""
_STEPS_ADDED_RANGE = (0.03, 4)
"""Bounds on the steps that a look adds, as a multiple of the steps so far. The first keeps the looks few, and
the second limits the waste if an early error is far too large."""
_MOST_OVERRUN = 20
"""The probes give up once they have counted this many times the steps that they should need."""


class UntrustedError(Exception):
    """Probes cannot be trusted here. The message says why, and `size` is the best guess at the size."""

    def __init__(self, why: str, size: float) -> None:
        super().__init__(why)
        self.size = size


class RoughCrossing(NamedTuple):
    """What is known of the crossing before it is pinpointed."""

    size: float
    rate: float
    """The events of each kind per step."""
    stiffness: float
    stiffness_error: float = 0
    """The standard error of `stiffness`. It is 0 if the stiffness is the theory's."""

    @property
    def cautious_stiffness(self) -> float:
        """A slightly lower stiffness, from which to work out errors."""
        return self.stiffness - _CAUTIOUS_ERRORS * self.stiffness_error


def reason_to_distrust_probes(p: Parameters) -> str:
    """Say why probes cannot be trusted at any size under these rules. It is empty if there is no reason."""
    rules = implications(p)
    if rules.has_bursts:
        return "when the lowest species can die, extinctions come in bursts, and their rate can jump with N"
    if rules.jumps_with_n:
        return "a formula switches at a set N, so the rates can jump there"
    if rules.has_memory:
        return "links last for a species' whole life, which is longer than a probe"
    return ""


def measure_stiffness(probe_set: ProbeSet, size: float, precision: float) -> RoughCrossing:
    """Measure the stiffness with a probe on each side of `size`. They move until the crossing is midway."""
    for _ in range(_MOST_PLACEMENTS):
        if size < _LEAST_SIZE:
            raise UntrustedError("N is small", size)
        probe_set.hooks.on_stage(f"probing around N = {size:,.0f}", None)
        crossing = _crossing_from_far_probes(probe_set, size, precision)
        move = math.log(crossing.size / size)
        if abs(move) < _MOST_OFF_CENTRE:
            return crossing
        span = 2 * _FAR_OFFSET  # The line need not hold much further off than the two probes lie apart.
        size *= math.exp(_clipped(move, -span, span))
    raise UntrustedError("the probes do not agree on the size", size)


def _crossing_from_far_probes(probe_set: ProbeSet, size: float, precision: float) -> RoughCrossing:
    """Count on both sides of `size`, until the line through the two log ratios has a precise enough slope."""
    probes = [probe_set.add_probe(size * math.exp(offset)) for offset in (-_FAR_OFFSET, _FAR_OFFSET)]
    allowed_error = _clipped(_STIFFNESS_ERROR_PER_PRECISION * precision, *_STIFFNESS_ERROR_RANGE)
    more_steps: float = FIRST_STEPS
    while True:
        counts = probe_set.extend(probes, more_steps)
        low, high = counts
        gap = math.log(high.n / low.n)
        if gap < _FAR_OFFSET:  # The two runs have drifted to under half of their first distance.
            raise UntrustedError("N moves almost as fast as the barriers settle", size)
        _check_for_bursts(counts, size)
        stiffness = (high.log_ratio - low.log_ratio) / gap
        stiffness_error = math.sqrt(low.variance + high.variance) / gap
        if stiffness_error <= allowed_error * stiffness:
            break
        # A stiffness that is low by chance must not make the search give up on probes.
        _check_that_probes_save_time(size, stiffness + CLEAR_DEVIATIONS * stiffness_error, precision)
        has_both_kinds = all((low.born, low.died, high.born, high.died))
        if low.steps >= (_MOST_STEPS_FOR_STIFFNESS if has_both_kinds else MOST_STEPS):
            raise UntrustedError("births or deaths are too rare near the natural size", size)
        more_steps = low.steps * _STEPS_ADDED_PER_LOOK
    for probe in probes:
        probe.release()
    middle_size = math.sqrt(low.n * high.n)
    middle_log_ratio = (low.log_ratio + high.log_ratio) / 2
    return RoughCrossing(
        size=middle_size * math.exp(-middle_log_ratio / stiffness),
        rate=fmean(count.rate for count in counts),
        stiffness=stiffness,
        stiffness_error=stiffness_error,
    )


class _Fit(NamedTuple):
    """Where the close probes put the crossing. All but `size` are in ln N, and so are shares of the size."""

    size: float
    shift: float
    """The distance from the probes to the crossing."""
    counting_error: float
    """The part of the error that is due to chance in the counts."""
    error: float
    """The whole standard error, which includes what the stiffness's error does to `shift`."""


def pinpoint(probe_set: ProbeSet, crossing: RoughCrossing, precision: float) -> Balance:
    """Count close to the crossing until its size is known to `precision`, moving the probes if need be."""
    for _ in range(_MOST_PLACEMENTS):
        check_trust(probe_set, crossing, precision)
        fit, counts = _count_close_to(probe_set, crossing, precision)
        if not _is_too_far(fit, crossing, precision):
            return Balance(
                fate=Fate.NATURAL.value,
                n_nat=fit.size,
                n_se=fit.error * fit.size,
                k_s=sum(count.born for count in counts) / sum(count.steps for count in counts),
                stiffness=crossing.stiffness,
            )
        crossing = crossing._replace(size=fit.size)
    raise UntrustedError("the probes do not agree on the size", crossing.size)


def _count_close_to(
    probe_set: ProbeSet, crossing: RoughCrossing, precision: float
) -> tuple[_Fit, list[Count]]:
    """Count with new probes, until their fit is precise enough or shows that they are in the wrong place."""
    needed_steps = max(
        steps_for(precision, crossing.cautious_stiffness, crossing.rate), _LEAST_EVENTS / crossing.rate
    )
    probes = _place_close_probes(probe_set, crossing, needed_steps)
    more_steps = needed_steps / len(probes) * _FIRST_LOOK
    while True:
        counts = probe_set.extend(probes, more_steps)
        _check_for_bursts(counts, crossing.size)
        if "n" in implications(probe_set.parameters).formula_variables:
            _check_for_a_bend(counts, crossing)
        fit = _fit_of(counts, crossing)
        steps_per_probe = counts[0].steps
        counted_steps = steps_per_probe * len(probes)
        is_done = fit.error <= precision and counted_steps * crossing.rate >= _LEAST_EVENTS
        if is_done or _is_too_far(fit, crossing, precision):
            break
        if counted_steps >= _MOST_OVERRUN * needed_steps:
            raise UntrustedError("births and deaths are too rare at the natural size", crossing.size)
        times_as_long = (fit.error / precision) ** 2  # An error falls as the square root of the steps.
        more_steps = steps_per_probe * _clipped(times_as_long - _CREDIT_FOR_STEPS_DONE, *_STEPS_ADDED_RANGE)
    for probe in probes:
        probe.release()
    return fit, counts


def _place_close_probes(probe_set: ProbeSet, crossing: RoughCrossing, needed_steps: float) -> list[Probe]:
    """Add as many probes about the crossing as can be settled cheaply, and announce the stage."""
    rounds = max(SETTLING_ROUNDS, _ROUNDS_PER_STIFFNESS * crossing.stiffness)
    affordable_probes = _SETTLING_BUDGET * needed_steps / probe_set.settling_steps(crossing.size, rounds)
    probe_count = min(max(int(affordable_probes), _FEWEST_PROBES), _MOST_PROBES)
    rounds *= _clipped(affordable_probes / probe_count, 1, _MOST_EXTRA_SETTLING)
    offsets = np.linspace(-_CLOSE_OFFSET, _CLOSE_OFFSET, probe_count)
    probes = [probe_set.add_probe(crossing.size * math.exp(offset), rounds) for offset in offsets]
    settling_steps = probe_count * probe_set.settling_steps(crossing.size, rounds)
    probe_set.hooks.on_stage(f"counting events at N = {crossing.size:,.0f}", needed_steps + settling_steps)
    return probes


def _fit_of(counts: list[Count], crossing: RoughCrossing) -> _Fit:
    """Follow the known slope from the probes' mean log ratio to zero."""
    shift = -fmean(count.log_ratio for count in counts) / crossing.stiffness
    log_ratio_error = math.sqrt(sum(count.variance for count in counts)) / len(counts)
    counting_error = log_ratio_error / crossing.cautious_stiffness
    error_from_stiffness = shift * crossing.stiffness_error / crossing.cautious_stiffness
    return _Fit(
        size=math.exp(fmean(math.log(count.n) for count in counts) + shift),
        shift=shift,
        counting_error=counting_error,
        error=math.hypot(counting_error, error_from_stiffness),
    )


def _is_too_far(fit: _Fit, crossing: RoughCrossing, precision: float) -> bool:
    """Whether the crossing lies so far from the probes that they should move there and start again."""
    if abs(fit.shift) - CLEAR_DEVIATIONS * fit.counting_error > _MOST_SHIFT:
        return True
    likely_shift = abs(fit.shift) - fit.counting_error
    error_from_stiffness = likely_shift * crossing.stiffness_error / crossing.cautious_stiffness
    return error_from_stiffness > _MOST_ERROR_FROM_STIFFNESS * precision


def check_trust(probe_set: ProbeSet, crossing: RoughCrossing, precision: float) -> None:
    """Raise UntrustedError if a plain run would measure this crossing better than probes."""
    if crossing.size < _LEAST_SIZE:
        raise UntrustedError("N is small", crossing.size)
    relaxation_time = crossing.size / crossing.rate / crossing.stiffness
    if relaxation_time < _LEAST_SETTLINGS_TO_RELAX * probe_set.settling_steps(crossing.size):
        raise UntrustedError("N moves almost as fast as the barriers settle", crossing.size)
    _check_that_probes_save_time(crossing.size, crossing.stiffness, precision)


def _check_that_probes_save_time(size: float, stiffness: float, precision: float) -> None:
    """Raise UntrustedError if the counting alone would take as long as a plain run needs.

    The events that a precision needs span 2 / (N × stiffness × precision²) relaxation times, and a plain run
    has a good error after SCATTER_SHOWS_ERROR_AFTER of those. The test does not divide, as the stiffness may
    be zero.
    """
    if SCATTER_SHOWS_ERROR_AFTER * size * stiffness * precision**2 < 2:
        raise UntrustedError("this precision takes many relaxation times in any case", size)


def _check_for_bursts(counts: list[Count], size: float) -> None:
    """Raise UntrustedError if the Fano factor of the extinctions is higher than luck explains."""
    windows = sum(count.steps for count in counts) / FANO_WINDOW
    standard_deviation = math.sqrt(2 / windows)
    luck = CLEAR_DEVIATIONS * standard_deviation + _FANO_TAIL / windows
    if fmean(count.fano for count in counts) > _MOST_FANO + luck:
        raise UntrustedError("extinctions come in bursts", size)


def _check_for_a_bend(counts: list[Count], crossing: RoughCrossing) -> None:
    """Raise UntrustedError if the slope between the outermost close probes is not the stiffness.

    A formula in N can bend the rates between the two far probes that gave the stiffness.
    """
    low, high = counts[0], counts[-1]
    gap = math.log(high.n / low.n)
    mismatch = high.log_ratio - low.log_ratio - crossing.stiffness * gap
    error = math.sqrt(low.variance + high.variance + (gap * crossing.stiffness_error) ** 2)
    if abs(mismatch) > CLEAR_DEVIATIONS * error:
        raise UntrustedError("the rates do not follow straight lines near the natural size", crossing.size)


def _clipped(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)
