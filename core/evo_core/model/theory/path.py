"""The theory's forecast of where N is going, and of how far a run will stray from that path.

This is "The path" in docs/theory.md. With k_S speciations and k_E extinctions per step, the mean N and its
variance V obey

    dN/dt = k_S − k_E,        dV/dt = k_S + k_E + 2V d(k_S − k_E)/dN.

The two equations are integrated in *strides* of many steps. Solving the theory for every stride would be
slow. So the rates are solved on a grid that is even in ln N, and their logarithms are interpolated.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evo_core.model.fates import Fate
from evo_core.model.parameters import Parameters
from evo_core.model.rules import implications
from evo_core.model.theory.rates import Floats
from evo_core.model.theory.steady_state import SURPLUS_PER_K, fate, natural_size, predict, rates_at

_GRID_SPACING = math.log(2) / 4
"""The spacing in ln N of the grid of rates. There are four points each time that N doubles."""
_STRIDE_SHARE = 0.05
"""A stride is this share of the time in which N, or its drift, would change by as much as its whole value."""
_MOST_POINTS = 600
"""The most points in a path. This is what ends a path that grows without bound."""
_NEGLIGIBLE_DRIFT = 1e-4
"""A path that has arrived ends when the two rates differ by less than this share of their sum."""
_LEAST_RATE = 1e-30
"""This stands in for a rate of 0, which has no logarithm."""


class Forecast(NamedTuple):
    """The path that N is expected to follow. The three arrays have an entry for each point on the path."""

    steps: Floats
    """The number of steps from now."""
    n: Floats
    """The expected N."""
    n_sd: Floats
    """The standard deviation of N about its expected value."""
    arrival: float | None
    """The steps until N is at its natural size, or has collapsed.

    This is None if N grows without bound, or if it is already K or less.
    """


class _Motion(NamedTuple):
    """How N moves in one step, at some N."""

    drift: float
    """k_S − k_E, the mean change in N."""
    event_rate: float
    """k_S + k_E, which is also the variance of the change in N."""
    drift_slope: float
    """d(k_S − k_E)/dN. It is negative where runs that stray are pulled back to the path."""


def arrival_range(p: Parameters) -> tuple[float, float] | None:
    """The least and the greatest N that count as being at the natural size, or None if there is no such size.

    The range reaches one standard deviation to either side. It reaches a few K further upwards, because runs
    sit above the theory.
    """
    n_nat = natural_size(p)
    if not n_nat:
        return None
    n_sd = predict(p).n_sd or 0
    return n_nat - n_sd, n_nat + n_sd + SURPLUS_PER_K * p.K


def forecast(p: Parameters, n: float) -> Forecast | None:
    """The path of a run that has `n` species now. None if the theory has no path for this setting."""
    if not implications(p).has_theory or p.K == 1 or fate(p) == Fate.FIXED:
        return None
    natural_range = arrival_range(p)
    t = 0.0
    variance = 0.0
    arrival = None
    path = [(t, n, variance)]
    while len(path) < _MOST_POINTS and n > p.K:
        at_start = _motion_at(p, n)
        rate_of_change = max(abs(at_start.drift) / n, abs(at_start.drift_slope))
        if rate_of_change == 0:
            break
        stride = _STRIDE_SHARE / rate_of_change

        # This is the midpoint method: the whole stride is taken with the motion at its middle.
        midway = _motion_at(p, n + at_start.drift * stride / 2)
        t += stride
        n += midway.drift * stride
        variance += (midway.event_rate + 2 * midway.drift_slope * variance) * stride
        path.append((t, n, variance))

        is_at_natural_size = natural_range is not None and natural_range[0] <= n <= natural_range[1]
        if arrival is None and (is_at_natural_size or n <= p.K):
            arrival = t
        if arrival and abs(midway.drift) < _NEGLIGIBLE_DRIFT * midway.event_rate:
            break
    steps, sizes, variances = np.array(path).T
    return Forecast(steps, sizes, np.sqrt(variances), arrival)


def _motion_at(p: Parameters, n: float) -> _Motion:
    """How N moves at `n`, from the rates at the grid's points on either side of `n`."""
    grid_origin = natural_size(p) or 1  # With a point at the natural size, the path ends just there.
    grid_position = math.log(n / grid_origin) / _GRID_SPACING
    index = math.floor(grid_position)
    fraction = grid_position - index

    log_k_s_below, log_k_e_below = _log_rates(p, grid_origin, index)
    log_k_s_above, log_k_e_above = _log_rates(p, grid_origin, index + 1)
    log_k_s_rise = log_k_s_above - log_k_s_below
    log_k_e_rise = log_k_e_above - log_k_e_below
    k_s = math.exp(log_k_s_below + log_k_s_rise * fraction)
    k_e = math.exp(log_k_e_below + log_k_e_rise * fraction)
    # For either rate, dk/dN = (k/N) d ln k / d ln N.
    drift_slope = (k_s * log_k_s_rise - k_e * log_k_e_rise) / (_GRID_SPACING * n)
    return _Motion(drift=k_s - k_e, event_rate=k_s + k_e, drift_slope=drift_slope)


@lru_cache(maxsize=2**12)
def _log_rates(p: Parameters, grid_origin: float, index: int) -> tuple[float, float]:
    """ln k_S and ln k_E at a point of the grid. The point with index 0 is at N = `grid_origin`."""
    k_s, k_e = rates_at(p, grid_origin * math.exp(index * _GRID_SPACING))
    return math.log(max(k_s, _LEAST_RATE)), math.log(max(k_e, _LEAST_RATE))
