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
from evo_core.model.parameters import DEFAULT_N0, Parameters
from evo_core.model.rules import implications
from evo_core.model.theory.phase_line import Trend, Turn
from evo_core.model.theory.rates import Floats
from evo_core.model.theory.steady_state import fate, likely_size, natural_size, phase_line, predict, rates_at

_GRID_SPACING = math.log(2) / 4
"""The spacing in ln N of the grid of rates. There are four points each time that N doubles."""
_FINER_WITH_N = 8
"""The grid is so many times finer if a formula names n, since the rates can then change faster."""
_STRIDE_SHARE = 0.05
"""A stride is this share of the time in which N, or its drift, would change by as much as its whole value."""
_MOST_POINTS = 600
"""The most points in a path. This is what ends a path that grows without bound."""
_NEGLIGIBLE_DRIFT = 1e-4
"""After its arrival, a path ends when the two rates differ by less than this share of their sum."""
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

    This is None if N grows without bound, or if it is already K or less. A path that ends at a standstill
    arrives there.
    """


class _Motion(NamedTuple):
    """How N moves in one step, at some N."""

    drift: float
    """k_S − k_E, the mean change in N."""
    event_rate: float
    """k_S + k_E, which is also the variance of the change in N."""
    drift_slope: float
    """d(k_S − k_E)/dN. It is negative where runs that stray are pulled back to the path."""


class _Grid(NamedTuple):
    """The sizes at which a setting's rates are solved. The point with index 0 is at N = `origin`."""

    parameters: Parameters
    origin: float
    spacing: float


def arrival_range(p: Parameters, n0: float = DEFAULT_N0) -> tuple[float, float] | None:
    """The least and the greatest N that count as being at the natural size, or None if there is no such size.

    The range reaches one standard deviation to either side. It reaches a few K further upwards, because runs
    sit above the theory.
    """
    n_nat = natural_size(p, n0)
    likely = likely_size(p, n0)
    if not n_nat or not likely:
        return None
    n_sd = predict(p, n0=max(round(n0), 1)).n_sd or 0
    return n_nat - n_sd, likely + n_sd


def forecast(p: Parameters, n: float) -> Forecast | None:
    """The path of a run that has `n` species now. None if the theory has no path for this setting."""
    rules = implications(p)
    if not rules.has_theory:
        return None
    abrupt_end = None
    if rules.has_built_in_theory:
        if p.K == 1 or fate(p) == Fate.FIXED:
            return None
    elif end := phase_line(p).end_of_drift(n):
        if end.is_cliff:
            return None
        abrupt_end = None if end.stiffness else end
    elif phase_line(p).stretch_of(n)[1] not in (Trend.GROWS, Trend.SHRINKS):
        return None
    spacing = _GRID_SPACING / (_FINER_WITH_N if "n" in rules.formula_variables else 1)
    # With a point of the grid at the natural size, the path ends just there.
    grid = _Grid(p, origin=abrupt_end.n if abrupt_end else natural_size(p, n) or 1, spacing=spacing)
    return _follow(grid, n, arrival_range(p, n), abrupt_end)


def _follow(
    grid: _Grid, n: float, natural_range: tuple[float, float] | None, abrupt_end: Turn | None
) -> Forecast:
    """Integrate the two equations from the size `n`. `abrupt_end` is a turn at which the drift stops dead."""
    K = grid.parameters.K
    t = 0.0
    variance = 0.0
    arrival = None
    path = [(t, n, variance)]
    while len(path) < _MOST_POINTS and n > K:
        at_start = _motion_at(grid, n)
        rate_of_change = max(abs(at_start.drift) / n, abs(at_start.drift_slope))
        if rate_of_change == 0:
            break
        stride = _STRIDE_SHARE / rate_of_change
        if abrupt_end and abs(math.log(abrupt_end.n / n)) < _STRIDE_SHARE + grid.spacing:
            # The grid cannot follow the jump in the rates, so the last stride keeps the drift of its start.
            k_s, k_e = rates_at(grid.parameters, n)
            arrival = t + (abs((abrupt_end.n - n) / (k_s - k_e)) if k_s != k_e else 0)
            path.append((arrival, abrupt_end.n, (abrupt_end.n_sd or 0) ** 2))
            break

        # This is the midpoint method: the whole stride is taken with the motion at its middle.
        midway = _motion_at(grid, n + at_start.drift * stride / 2)
        t += stride
        n = max(n + midway.drift * stride, 1)
        variance = max(variance + (midway.event_rate + 2 * midway.drift_slope * variance) * stride, 0)
        path.append((t, n, variance))

        is_at_natural_size = natural_range is not None and natural_range[0] <= n <= natural_range[1]
        if arrival is None and (is_at_natural_size or n <= K):
            arrival = t
        if arrival and abs(midway.drift) < _NEGLIGIBLE_DRIFT * midway.event_rate:
            break
    steps, sizes, variances = np.array(path).T
    return Forecast(steps, sizes, np.sqrt(variances), arrival)


def _motion_at(grid: _Grid, n: float) -> _Motion:
    """How N moves at `n`, from the rates at the grid's points on either side of `n`."""
    grid_position = math.log(n / grid.origin) / grid.spacing
    index = math.floor(grid_position)
    fraction = grid_position - index

    log_k_s_below, log_k_e_below = _log_rates(grid, index)
    log_k_s_above, log_k_e_above = _log_rates(grid, index + 1)
    log_k_s_rise = log_k_s_above - log_k_s_below
    log_k_e_rise = log_k_e_above - log_k_e_below
    k_s = math.exp(log_k_s_below + log_k_s_rise * fraction)
    k_e = math.exp(log_k_e_below + log_k_e_rise * fraction)
    # For either rate, dk/dN = (k/N) d ln k / d ln N.
    drift_slope = (k_s * log_k_s_rise - k_e * log_k_e_rise) / (grid.spacing * n)
    return _Motion(drift=k_s - k_e, event_rate=k_s + k_e, drift_slope=drift_slope)


@lru_cache(maxsize=2**12)
def _log_rates(grid: _Grid, index: int) -> tuple[float, float]:
    """ln k_S and ln k_E at a point of the grid."""
    k_s, k_e = rates_at(grid.parameters, grid.origin * math.exp(index * grid.spacing))
    return math.log(max(k_s, _LEAST_RATE)), math.log(max(k_e, _LEAST_RATE))
