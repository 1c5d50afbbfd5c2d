"""The steady state under the built-in rules, for which `rates` has equations of their own.

This module follows docs/theory.md from "Balance" on. k_S and k_E, the speciations and the extinctions per
step, depend on N and δg only through the *scale* λ, where

    λ² = δg² N / (12 (K − 1)).

So this module searches in ln λ for a *crossing*, at which k_S = k_E, and then turns that λ into a size. The
natural size is the crossing above which N shrinks. With a low threshold, there can also be a crossing under
which N shrinks, and that is the tipping size.

A sweep's default lengths follow from these results, so a change in their last digits changes seeded sweeps.
"""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from evo_core.model.fates import Fate
from evo_core.model.parameters import Parameters
from evo_core.model.rules import implications
from evo_core.model.theory.rates import NO_NOISE, Rates, find_root, rates_at_scale

_LEAST_RATE = 1e-300
"""This stands in for a rate of 0, which has no logarithm."""
_CROSSING_TOLERANCE = 1e-5
"""A crossing is found when the two rates agree to this relative error."""
_UPWARDS = 1
_DOWNWARDS = -1
"""The strides in ln λ by which the search for a crossing moves."""
_GROWTH_SEARCH_FROM = 0.1
_GROWTH_SEARCH_ROUNDS = 4
_GROWTH_SEARCH_POINTS = 9
"""The search for a size that grows starts at this λ, and tries so many rounds of so many points."""
_STIFFNESS_STRIDE = 0.01
"""The stiffness is a difference between points this far in ln λ to either side of the crossing."""
_LEAST_STIFFNESS = 1e-9
"""The stiffness is kept above 0, because the relaxation time and the variance of N are divided by it."""


class SteadyState(NamedTuple):
    """A natural size `n`, with λ, the rates and the stiffness at that size."""

    n: float
    scale: float
    rates: Rates
    stiffness: float


def steady_state(p: Parameters) -> SteadyState:
    """The steady state of a setting whose fate is a natural size."""
    reduced = _reduced(p)
    scale, rates = _natural_crossing(reduced)
    return SteadyState(_size_at_scale(p, scale), scale, rates, _stiffness(reduced, scale))


@lru_cache(maxsize=2**14)
def fate(p: Parameters) -> Fate:
    """What N does in the long run under the setting `p`.

    If nothing can die, or nothing can be born, the fate is plain even for rules that these equations do
    not cover. Under an active formula (see `Implications`), the fate is always unknown.
    """
    rules = implications(p)
    if rules.active_formulas:
        return Fate.UNKNOWN
    if not rules.has_deaths:
        return Fate.UNBOUNDED if rules.has_births else Fate.FIXED
    if not rules.has_births:
        return Fate.COLLAPSING
    if not rules.has_built_in_theory:
        return Fate.UNKNOWN
    reduced = _reduced(p)
    if _grows_when_small(reduced):
        return Fate.NATURAL if rules.can_settle else Fate.UNBOUNDED
    if rules.can_settle and _log_scale_that_grows(reduced) is not None:
        return Fate.NATURAL
    return Fate.COLLAPSING


@lru_cache(maxsize=2**14)
def tipping_size(p: Parameters) -> float | None:
    """The size under which N collapses, and over which N grows to its natural size. None if there is none."""
    if not implications(p).kills_fresh or fate(p) != Fate.NATURAL:
        return None
    reduced = _reduced(p)
    if _grows_when_small(reduced):
        return None
    log_scale = _log_scale_that_grows(reduced)
    if log_scale is None:
        return None
    return _size_at_scale(p, _next_crossing(reduced, log_scale, _DOWNWARDS))


def rates_at(p: Parameters, n: float) -> tuple[float, float]:
    """k_S and k_E in an ecosystem that is held at `n` species. K must be above 1."""
    rates = rates_at_scale(_reduced(p), max(scale_at_size(p, n), NO_NOISE))
    return rates.k_s, rates.k_e


# Between sizes and scales.


def scale_at_size(p: Parameters, n: float) -> float:
    """λ = δg √(N / (12 (K − 1))). The 12 comes from the variance of a kick, which is δg²/12."""
    return p.dg * math.sqrt(n / (12 * (p.K - 1)))


def _size_at_scale(p: Parameters, scale: float) -> float:
    """N = 12 (K − 1) (λ/δg)², the inverse of `scale_at_size`."""
    return 12 * (p.K - 1) * (scale / p.dg) ** 2


def _reduced(p: Parameters) -> Parameters:
    """`p` with only the parameters that the rates at a given λ depend on. The rest go back to their defaults.

    The searches below are cached, and are given reduced settings. So settings that differ only in δg, say,
    share one solution.
    """
    return Parameters(
        K=p.K, ds=p.ds, threshold=p.threshold, threshold_jitter=p.threshold_jitter, ds_draw=p.ds_draw
    )


# The search for crossings.


def _log_rate_ratio(p: Parameters, log_scale: float) -> float:
    """ln(k_S/k_E) at ln λ = `log_scale`. It is positive where N grows, and 0 at a crossing."""
    rates = rates_at_scale(p, math.exp(log_scale))
    return math.log(max(rates.k_s, _LEAST_RATE) / max(rates.k_e, _LEAST_RATE))


def _grows_when_small(p: Parameters) -> bool:
    """Whether births outnumber deaths in an ecosystem so small that the noise has no time to act."""
    if not implications(p).kills_fresh:
        return True
    rates = rates_at_scale(p, NO_NOISE)
    return rates.k_s > rates.k_e


@lru_cache(maxsize=2**14)
def _log_scale_that_grows(p: Parameters) -> float | None:
    """For a setting in which a small ecosystem shrinks, an ln λ at which a larger one grows, if there is any.

    Noise spreads the barriers to both sides of a low threshold, so it can lower k_E. It costs speciation
    little until λ nears δs. So ln(k_S/k_E) may have a hump that rises above 0 somewhere from λ = 0.1 to about
    δs. There is then a crossing on each side of the hump.
    """
    low = math.log(_GROWTH_SEARCH_FROM)
    high = math.log(2 * max(p.ds, 1))
    for _ in range(_GROWTH_SEARCH_ROUNDS):  # Each round looks more closely around the best point so far.
        log_scales = np.linspace(low, high, _GROWTH_SEARCH_POINTS).tolist()
        best_ratio, best_log_scale = max((_log_rate_ratio(p, point), point) for point in log_scales)
        if best_ratio > 0:
            return float(best_log_scale)
        spacing = log_scales[1] - log_scales[0]
        if best_ratio < -(spacing**2):  # The curve bends too gently to reach 0 between two points.
            break
        low = best_log_scale - spacing
        high = best_log_scale + spacing
    return None


def _next_crossing(p: Parameters, log_scale: float, stride: int) -> float:
    """λ at the first crossing that is met on going from ln λ = `log_scale` by strides of `stride`."""
    sign_at_start = 1 if _log_rate_ratio(p, log_scale) > 0 else -1
    while _log_rate_ratio(p, log_scale + stride) * sign_at_start > 0 and log_scale > math.log(NO_NOISE):
        log_scale += stride
    root = find_root(partial(_log_rate_ratio, p), log_scale, log_scale + stride, _CROSSING_TOLERANCE)
    return math.exp(root)


@lru_cache(maxsize=2**14)
def _natural_crossing(p: Parameters) -> tuple[float, Rates]:
    """λ and the rates at the natural size. Neither depends on δg, so the natural size goes as 1/δg²."""
    log_scale = None if _grows_when_small(p) else _log_scale_that_grows(p)
    if log_scale is None:
        log_scale = math.log(_guess_natural_scale(p))
    is_growing = _log_rate_ratio(p, log_scale) > 0
    scale = _next_crossing(p, log_scale, _UPWARDS if is_growing else _DOWNWARDS)
    return scale, rates_at_scale(p, scale)


def _guess_natural_scale(p: Parameters) -> float:
    """A rough λ at the natural size, from which the search starts.

    The paper's two laws for the natural size make λ go as √δs for weak noise, and as δs/K where the noise
    dominates. A threshold above 1 needs a larger λ, since barriers must diffuse up to it.
    """
    return max(math.sqrt(p.ds), p.ds / p.K) + max(p.threshold - 1, 0) / 4


@lru_cache(maxsize=2**14)
def _stiffness(p: Parameters, scale: float) -> float:
    """d ln(k_E/k_S) / d ln N at λ = `scale`, by a central difference."""
    log_scale = math.log(scale)
    ratio_below = _log_rate_ratio(p, log_scale - _STIFFNESS_STRIDE)
    ratio_above = _log_rate_ratio(p, log_scale + _STIFFNESS_STRIDE)
    log_n_span = 4 * _STIFFNESS_STRIDE  # The points are two strides apart in ln λ, and N goes as λ².
    return max((ratio_below - ratio_above) / log_n_span, _LEAST_STIFFNESS)
