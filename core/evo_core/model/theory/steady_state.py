"""The large-N theory of the steady state: the fate of N, its natural size, and `predict`.

This module follows docs/theory.md from "Balance" on. The module `rates` gives k_S and k_E, the speciations
and the extinctions per step. They depend on N and δg only through the *scale* λ, where

    λ² = δg² N / (12 (K − 1)).

So this module searches in ln λ for a *crossing*, at which k_S = k_E, and then turns that λ into a size. The
natural size is the crossing above which N shrinks. With a low threshold, there can also be a crossing under
which N shrinks, and that is the tipping size. No constant in the theory is fitted.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evo_core.model.fates import Fate
from evo_core.model.parameters import Parameters
from evo_core.model.rules import implications
from evo_core.model.theory.rates import (
    Floats,
    Rates,
    density_of_f1,
    find_root,
    noise_free_wall,
    rates_at_scale,
)

RELIABLE_FROM = 50
"""The theory is within about 10% once the natural size is this many times K."""
SURPLUS_PER_K = 3
"""Because N is finite, runs hold up to about this many times K more species than the theory says."""
SURPLUS_SHARE = 0.03
"""On top of that surplus, long runs lie above the theory by up to this share of its size."""

_NO_NOISE = 1e-7
"""A λ so small that the rates are those without noise."""
_NO_NOISE_DECIMALS = 12
"""Without noise, k_E is rounded to this many decimals, so that a rate which should be 0 is exactly 0."""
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


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """What the theory says of a setting's steady state, for large N. `predict` returns it.

    A quantity that the setting does not have is None. For example, there is no `n_nat` if N grows without
    bound. Without noise, `k_s`, `k_e` and `wall` may be known even though there is no natural size.

    Attributes
    ----------
    fate : str
        What N does in the long run. With "natural" it finds a natural size, with "unbounded" it grows without
        bound, with "collapsing" it falls to K, and with "fixed" it never changes. The fate is "unknown" if
        the theory does not cover the setting's rules.
    n_nat : float or None
        The natural size: the N at which extinctions balance speciations. Runs lie above it by up to 3%, plus
        up to about 3K species. A value under K means nothing.
    k_s, k_e : float or None
        The speciations and the extinctions per step. At the natural size they are equal.
    wall : float or None
        The critical barrier: the f1 under which a species is soon the lowest. It is negative when the noise
        dominates.
    relaxation : float or None
        The turnover time, ``n_nat / k_s``: the steps in which as many species are born as there are alive.
    relaxation_time : float or None
        The steps in which N forgets a departure from its natural size: ``relaxation / stiffness``.
    stiffness : float or None
        How sharply extinctions overtake speciations as N rises past its natural size: d ln(k_E/k_S) / d ln N.
    n_sd : float or None
        The standard deviation of N about its natural size, √(n_nat / stiffness). This assumes that births and
        deaths are independent events, which they are not where the noise dominates.
    reliable : bool
        Whether the natural size is at least 50 K, so that the theory is within about 10%.

    Examples
    --------
    >>> from evo_core import predict
    >>> theory = predict(K=4, ds=0.008, dg=0.02)
    >>> theory.fate, theory.reliable
    ('natural', True)
    >>> print(f"N = {theory.n_nat:.0f} ± {theory.n_sd:.0f}, with a critical barrier of {theory.wall:.3f}")
    N = 728 ± 23, with a critical barrier of 0.071
    """

    fate: str
    n_nat: float | None = None
    k_s: float | None = None
    k_e: float | None = None
    wall: float | None = None
    relaxation: float | None = None
    stiffness: float | None = None
    n_sd: float | None = None
    reliable: bool = False
    # `density` needs the setting's K, and λ in the steady state.
    _K: int = field(default=1, repr=False)
    _scale: float = field(default=_NO_NOISE, repr=False)

    @property
    def relaxation_time(self) -> float | None:
        """The steps in which N forgets a departure from its natural size."""
        if not self.relaxation or not self.stiffness:
            return None
        return self.relaxation / self.stiffness

    def density(self, f1: ArrayLike) -> Floats:
        """The probability density of the lower barrier f1 among the living species, in the steady state.

        Parameters
        ----------
        f1 : float or array_like
            The values of f1 at which to give the density.

        Returns
        -------
        numpy.ndarray
            The density, in the shape of `f1`. It is 0 under the critical barrier. It is NaN throughout if the
            setting has no steady state.

        Examples
        --------
        With no noise and no speciation, the density above the critical barrier is 2 (1 − f1) K/(K − 1).

        >>> from evo_core import predict
        >>> predict(K=2, ds=0, dg=0).density([0.1, 0.5, 0.75]).round(3).tolist()
        [0.0, 2.0, 1.0]
        """
        f1 = np.asarray(f1, np.float64)
        if self.wall is None or self._K == 1:
            return np.full(f1.shape, np.nan)
        return density_of_f1(f1, self._K, self._scale, self.wall)


def predict(parameters: Parameters | None = None, /, **values: Any) -> Prediction:
    """Solve the theory for a setting, without simulating it.

    The theory is for large N, and has no fitted constant. It covers the paper's rules and their variants, but
    not formulas, lasting webs or ``extinction="marked"``. For those, `balance` measures the natural size.

    Parameters
    ----------
    parameters : Parameters, optional
        The setting, such as a run's `parameters`. If it is left out, every parameter has its default.
    **values : int, float or str
        Values that replace those of the setting, such as ``K=2``. The names are the fields of `Parameters`.

    Returns
    -------
    Prediction
        The `fate` of N, and the natural size `n_nat` if there is one. With those come the rates `k_s` and
        `k_e`, the critical barrier `wall`, the `stiffness`, the standard deviation `n_sd`, the times
        `relaxation` and `relaxation_time`, whether the result is `reliable`, and the `density` of f1.

    Raises
    ------
    InputError
        If a value is not allowed.

    Examples
    --------
    >>> from evo_core import Parameters, predict
    >>> round(predict(K=2, dg=0.04).n_nat)
    154

    Halving the noise makes the natural size four times as large.

    >>> setting = Parameters(K=2, dg=0.04)
    >>> round(predict(setting, dg=0.02).n_nat / predict(setting).n_nat, 6)
    4.0

    Without noise no species dies, so there is no natural size.

    >>> theory = predict(dg=0)
    >>> theory.fate, theory.n_nat
    ('unbounded', None)
    """
    p = Parameters(**{**vars(parameters or Parameters()), **values})
    predicted_fate = fate(p)
    if predicted_fate == Fate.NATURAL:
        return _prediction_at_natural_size(p)
    barriers_settle = (
        p.dg == 0 and p.K > 1 and predicted_fate != Fate.COLLAPSING and implications(p).has_theory
    )
    if not barriers_settle:
        return Prediction(fate=predicted_fate.value)
    # Without noise the barriers settle, even though N need not. A growing N adds k_S − k_E fresh species to
    # each step's K, which moves the critical barrier. So this is the limit for rare births and deaths.
    rates = rates_at_scale(p, _NO_NOISE)
    return Prediction(
        fate=predicted_fate.value,
        k_s=rates.k_s,
        k_e=round(rates.k_e, _NO_NOISE_DECIMALS),
        wall=noise_free_wall(p.K),
        _K=p.K,
    )


def _prediction_at_natural_size(p: Parameters) -> Prediction:
    """The prediction for a setting that has a natural size."""
    reduced = _reduced(p)
    scale, rates = _natural_crossing(reduced)
    n_nat = _size_at_scale(p, scale)
    stiffness = _stiffness(reduced, scale)
    return Prediction(
        fate=Fate.NATURAL.value,
        n_nat=n_nat,
        k_s=rates.k_s,
        k_e=rates.k_e,
        wall=rates.wall,
        relaxation=n_nat / rates.k_s,
        stiffness=stiffness,
        n_sd=math.sqrt(n_nat / stiffness),
        reliable=n_nat >= RELIABLE_FROM * p.K,
        _K=p.K,
        _scale=scale,
    )


# Single answers, for the rest of the program.


@lru_cache(maxsize=2**14)
def fate(p: Parameters) -> Fate:
    """What N does in the long run under the setting `p`.

    If nothing can die, or nothing can be born, the fate is plain even for rules that the theory does not
    cover. Under an active formula (see `Implications`), the fate is always unknown.
    """
    rules = implications(p)
    if rules.active_formulas:
        return Fate.UNKNOWN
    if not rules.has_deaths:
        return Fate.UNBOUNDED if rules.has_births else Fate.FIXED
    if not rules.has_births:
        return Fate.COLLAPSING
    if not rules.has_theory:
        return Fate.UNKNOWN
    reduced = _reduced(p)
    if _grows_when_small(reduced):
        return Fate.NATURAL if rules.can_settle else Fate.UNBOUNDED
    if rules.can_settle and _log_scale_that_grows(reduced) is not None:
        return Fate.NATURAL
    return Fate.COLLAPSING


@lru_cache(maxsize=2**12)
def natural_size(p: Parameters) -> float | None:
    """The theory's natural size. It is None if there is none, or if it is under K, where it means nothing."""
    n_nat = predict(p).n_nat
    return n_nat if n_nat and n_nat >= p.K else None


def likely_size(p: Parameters) -> float | None:
    """The N that runs are likely to hold, which is a few K above the theory's natural size, if it has one."""
    n_nat = predict(p).n_nat
    return None if n_nat is None else n_nat + SURPLUS_PER_K * p.K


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
    rates = rates_at_scale(_reduced(p), max(_scale_at_size(p, n), _NO_NOISE))
    return rates.k_s, rates.k_e


def scaled_size(n: float | None, p: Parameters) -> float | None:
    """N δg²/δs, which the paper expects to be roughly constant. None if any of the three is 0 or missing."""
    if not n or not p.ds or not p.dg:
        return None
    return n * p.dg**2 / p.ds


# Between sizes and scales.


def _scale_at_size(p: Parameters, n: float) -> float:
    """λ = δg √(N / (12 (K − 1))). The 12 comes from the variance of a kick, which is δg²/12."""
    return p.dg * math.sqrt(n / (12 * (p.K - 1)))


def _size_at_scale(p: Parameters, scale: float) -> float:
    """N = 12 (K − 1) (λ/δg)², the inverse of `_scale_at_size`."""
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
    rates = rates_at_scale(p, _NO_NOISE)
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
    while _log_rate_ratio(p, log_scale + stride) * sign_at_start > 0 and log_scale > math.log(_NO_NOISE):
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
