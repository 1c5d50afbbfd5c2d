"""From a rough size to a precise one, with probes on both sides of it."""

import math
from statistics import fmean
from typing import NamedTuple

import numpy as np

from evo_core.crossing.probes import SETTLING, Count, ProbeSet
from evo_core.crossing.result import Balance
from evo_core.goals import steps_for
from evo_core.measures.averages.uncertainty import OWN_ERROR_AFTER
from evo_core.model.rules import implications

SMALL = 200
"""Under this size the crossing and the mean of N may differ by more than an error."""
_WING = 0.45
"""The stiffness is measured this far to either side, in ln N."""
_SPREAD, _NEAR = 0.05, 0.12
"""In ln N: how far the last probes lie from the guess, and how far from them the crossing may be."""
_LEAST_EVENTS, _MOST_MOVES, _MOST_LANES = 200, 4, 8
_STEPS_TO_SEE_EVENTS = 10**7
_FEW_EVENTS = 10
"""A probe that has counted fewer births or fewer deaths than this, after so many steps, shows no slope."""
_MOST_STEPS_FOR_SLOPE = 10**9
"""The most steps that each probe of the stiffness may count."""
_MOST_OVERRUN = 20
"""The last probes give up once they have counted this many times the steps that they should need."""


class UntrustedError(Exception):
    """Probes cannot be trusted here. It says why, and has the best guess at the size."""

    def __init__(self, why: str, size: float) -> None:
        super().__init__(why)
        self.size = size


class Slope(NamedTuple):
    """The crossing, roughly."""

    size: float
    rate: float
    stiffness: float
    error: float = 0
    """That of the stiffness."""


def distrust_of_rules(lab: ProbeSet) -> str:
    if implications(lab.parameters).has_bursts:
        return "under this rule of extinction the rates can cross as a cliff, in bursts"
    if implications(lab.parameters).steps_with_n:
        return "a formula switches at a set N, so the rates can cross as a cliff"
    return "links remember for a whole lifetime" if implications(lab.parameters).has_memory else ""


def check_trust(lab: ProbeSet, slope: Slope, precision: float) -> None:
    relaxation_time = slope.size / slope.rate / slope.stiffness
    if slope.size < SMALL:
        raise UntrustedError("N is small", slope.size)
    if relaxation_time < 2.5 * lab.settling_steps(slope.size):
        raise UntrustedError("N moves almost as fast as the barriers settle", slope.size)
    _check_worth(slope.size, slope.stiffness, precision)


def _check_worth(size: float, stiffness: float, precision: float) -> None:
    """The events that a precision needs span 2/(N s precision²) relaxation times."""
    if OWN_ERROR_AFTER * size * stiffness * precision**2 < 2:
        raise UntrustedError("this precision takes many relaxation times in any case", size)


def _check_independence(counts: list[Count], size: float) -> None:
    windows = sum(count.steps for count in counts) / 1000
    luck = 4 * math.sqrt(2 / windows) + 20 / windows  # A variance from few windows has a long tail.
    if fmean(count.fano for count in counts) > 1.3 + luck:
        raise UntrustedError("extinctions come in bursts", size)


def _check_slope(counts: list[Count], slope: Slope) -> None:
    """A formula in N can bend the rates between the two probes that gave the stiffness."""
    low, high = counts[0], counts[-1]
    gap = math.log(high.n / low.n)
    error = math.sqrt(low.variance + high.variance + (gap * slope.error) ** 2)
    if abs(high.log_ratio - low.log_ratio - slope.stiffness * gap) > 3.5 * error:
        raise UntrustedError("the rates bend where they cross", slope.size)


def measure_slope(lab: ProbeSet, size: float, precision: float) -> Slope:
    """From a probe on each side of `size`. They move if the crossing turns out not to be midway."""
    for _ in range(_MOST_MOVES):
        if size < SMALL:
            raise UntrustedError("N is small", size)
        lab.hooks.on_stage(f"probing around N = {size:,.0f}", None)
        slope = _slope_about(lab, size, precision)
        move = math.log(slope.size / size)
        if abs(move) < _WING / 3:
            return slope
        size *= math.exp(min(max(move, -1), 1))
    raise UntrustedError("the probes do not agree on the size", size)


def _slope_about(lab: ProbeSet, size: float, precision: float) -> Slope:
    probes, steps = [lab.probe(size * math.exp(side * _WING)) for side in (-1, 1)], 2000.0
    while True:
        low, high = counts = lab.extend(probes, steps)
        steps, gap = low.steps / 4, math.log(high.n / low.n)
        if gap < _WING:
            raise UntrustedError("N moves almost as fast as the barriers settle", size)
        _check_independence(counts, size)
        stiffness = (high.log_ratio - low.log_ratio) / gap
        error, rate = math.sqrt(low.variance + high.variance) / gap, fmean(count.rate for count in counts)
        if error <= min(max(6 * precision, 0.06), 0.15) * stiffness:
            middle = math.sqrt(low.n * high.n) * math.exp(-(low.log_ratio + high.log_ratio) / 2 / stiffness)
            for probe in probes:
                probe.release()
            return Slope(middle, rate, stiffness, error)
        _check_worth(size, stiffness + 3 * error, precision)
        rarest = min(low.born, low.died, high.born, high.died)
        if low.steps >= (_STEPS_TO_SEE_EVENTS if rarest < _FEW_EVENTS else _MOST_STEPS_FOR_SLOPE):
            raise UntrustedError("births or deaths are too rare beside the crossing", size)


def pinpoint(lab: ProbeSet, slope: Slope, precision: float) -> Balance:
    """Count at the crossing until it is known to `precision`."""
    for _ in range(_MOST_MOVES):
        check_trust(lab, slope, precision)
        found = _count_at(lab, slope, precision)
        if isinstance(found, Balance):
            return found
        slope = slope._replace(size=found)
    raise UntrustedError("the probes do not agree on the size", slope.size)


def _count_at(lab: ProbeSet, slope: Slope, precision: float) -> Balance | float:
    """The result; or a better guess, if the crossing is too far from these probes."""
    least = slope.stiffness - slope.error / 2  # A stiffness that is high by luck would flatter the error.
    needed = max(steps_for(precision, least, slope.rate), _LEAST_EVENTS / slope.rate)
    # A stiff crossing is one where the dead are old, so its barriers take longer to settle.
    settling = max(SETTLING, 3 * slope.stiffness)
    affordable = 0.12 * needed / lab.settling_steps(slope.size, settling)
    lanes = min(max(int(affordable), 2), _MOST_LANES)
    settling *= min(max(affordable / lanes, 1), 3)
    probes = [lab.probe(slope.size * math.exp(x), settling) for x in np.linspace(-_SPREAD, _SPREAD, lanes)]
    lab.hooks.on_stage(
        f"counting at N = {slope.size:,.0f}", needed + lanes * lab.settling_steps(slope.size, settling)
    )

    steps = needed / lanes / 4  # An early look shows whether the guess was good.
    while True:
        counts = lab.extend(probes, steps)
        _check_independence(counts, slope.size)
        if "n" in implications(lab.parameters).names:
            _check_slope(counts, slope)
        shift = -fmean(count.log_ratio for count in counts) / slope.stiffness
        chance = math.sqrt(sum(count.variance for count in counts)) / lanes / least
        error = math.hypot(chance, shift * slope.error / least)
        size = math.exp(fmean(math.log(count.n) for count in counts) + shift)
        is_far = (
            abs(shift) - 3 * chance > _NEAR or (abs(shift) - chance) * slope.error / least > precision / 2
        )
        is_done = error <= precision and counts[0].steps * lanes * slope.rate >= _LEAST_EVENTS
        if is_far or is_done:
            break
        if counts[0].steps * lanes >= _MOST_OVERRUN * needed:
            raise UntrustedError("births and deaths are too rare at the crossing", slope.size)
        steps = counts[0].steps * min(max((error / precision) ** 2 - 0.99, 0.03), 4)
    for probe in probes:
        probe.release()
    if is_far:
        return size
    k_s = sum(count.born for count in counts) / sum(count.steps for count in counts)
    return Balance(fate="natural", n_nat=size, n_se=error * size, k_s=k_s, stiffness=slope.stiffness)
