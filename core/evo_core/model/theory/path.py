"""Where the theory says that N is going: the path dN/dt = k_S(N) − k_E(N), and the spread about it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evo_core.model.parameters import Parameters
from evo_core.model.rules import implications
from evo_core.model.theory.steady_state import Floats, fate, natural_size, predict, rates_at

_RUNG, _STRIDE, _MOST_POINTS = math.log(2) / 4, 0.05, 600
"""The rates are solved this far apart in ln N. A stride of the path is this share of its own time scale."""


class Forecast(NamedTuple):
    steps: Floats
    """From now."""
    n: Floats
    n_sd: Floats
    arrival: float | None
    """The steps until N is at its natural size, or has collapsed. None if it grows without bound."""


def arrival_range(p: Parameters) -> tuple[float, float] | None:
    """The sizes that count as the natural one. Runs sit up to a few K above the theory."""
    n_nat, spread = natural_size(p), predict(p).n_sd or 0
    return (n_nat - spread, n_nat + spread + 3 * p.K) if n_nat else None


def forecast(p: Parameters, n: float) -> Forecast | None:
    """None where the theory has nothing to say."""
    if not implications(p).has_theory or p.K == 1 or fate(p) == "fixed":
        return None
    low, high = arrival_range(p) or (0, 0)
    t, variance, arrival, path = 0.0, 0.0, None, [(0.0, n, 0.0)]
    while len(path) < _MOST_POINTS and n > p.K:
        drift, noise, pull = _motion(p, n)
        if not (pace := max(abs(drift) / n, abs(pull))):
            break
        span = _STRIDE / pace
        drift, noise, pull = _motion(p, n + drift * span / 2)
        t, n, variance = t + span, n + drift * span, variance + (noise + 2 * pull * variance) * span
        path.append((t, n, variance))
        if arrival is None and (low <= n <= high or n <= p.K):
            arrival = t
        if abs(drift) < 1e-4 * noise and arrival:
            break
    steps, sizes, variances = np.array(path).T
    return Forecast(steps, sizes, np.sqrt(variances), arrival)


def _motion(p: Parameters, n: float) -> tuple[float, float, float]:
    """In one step: the mean change in N, its variance, and how the first changes with N."""
    anchor = natural_size(p) or 1
    place = math.log(n / anchor) / _RUNG
    rung = math.floor(place)
    under, over = _log_rates(p, anchor, rung), _log_rates(p, anchor, rung + 1)
    k_s, k_e = (math.exp(a + (b - a) * (place - rung)) for a, b in zip(under, over, strict=True))
    pull = (k_s * (over[0] - under[0]) - k_e * (over[1] - under[1])) / (_RUNG * n)
    return k_s - k_e, k_s + k_e, pull


@lru_cache(2**12)
def _log_rates(p: Parameters, anchor: float, rung: int) -> tuple[float, float]:
    k_s, k_e = rates_at(p, anchor * math.exp(rung * _RUNG))
    return math.log(max(k_s, 1e-30)), math.log(max(k_e, 1e-30))
