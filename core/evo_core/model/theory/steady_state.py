"""The large-N theory of the steady state, with no fitted constant. docs/theory.md derives it.

A species of scaled age τ = u² has spread by s = λu. Every integral over age is a sum over `_U`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evo_core.model.parameters import Parameters
from evo_core.model.rules import implications

Floats = NDArray[np.float64]

RELIABLE_FROM = 50
"""The theory is within about 10% once N_nat is this many times K."""


def _quadrature(edges: ArrayLike, order: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights over the panels between `edges`."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    left, half = np.asarray(edges)[:-1, None], np.diff(edges)[:, None] / 2
    return (left + half * (nodes + 1)).ravel(), (half * weights).ravel()


_U, _DU = _quadrature([0, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1, 2, 3, 4.5, 6.5], 6)
_AGE_WEIGHT = 2 * _U * np.exp(-(_U**2)) * _DU
_AGE_WEIGHT /= _AGE_WEIGHT.sum()
_erfc = np.frompyfunc(math.erfc, 1, 1)


def _bell(x: Floats) -> Floats:
    return np.exp(-x * x / 2) / math.sqrt(2 * math.pi)


def _tail(x: Floats) -> Floats:
    """The chance that a normal is above x. Far out it is exactly 1 or 0, and the slow erfc is spared."""
    tail, is_near = np.where(x < 0, 1.0, 0.0), ~((x < -9) | (x > 39))
    tail[is_near] = _erfc(x[is_near] / math.sqrt(2)) / 2
    return tail


def _ramp(distance: Floats, spread: Floats) -> Floats:
    """G(−distance): the mean overshoot of a normal beyond `distance`."""
    x = distance / spread
    return spread * (_bell(x) - x * _tail(x))


def _images(z: ArrayLike, wall: float) -> Floats:
    """The four distances in A(z): to the ends of the birth interval, and to their mirror images."""
    z, floor = np.maximum(z, wall)[..., None], max(wall, 0)
    return np.stack([1 - z, floor - z, 2 * wall - floor - z, 2 * wall - 1 - z])


def _above(z: ArrayLike, wall: float, spread: Floats) -> Floats:
    """A(z, τ): the chance that a barrier has not hit the wall and lies above z."""
    u = _images(z, wall)
    g = np.maximum(u, 0) + _ramp(np.abs(u), spread)
    return np.asarray(g[0] - g[1] - g[2] + g[3])


def _root(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """The root of a function that changes sign between `low` and `high`, by the Illinois method."""
    at_low, at_high = function(low), function(high)
    for _ in range(100):
        if abs(at_high) < tolerance or abs(high - low) < 1e-12:
            break
        guess = high - at_high * (high - low) / (at_high - at_low)
        value = function(guess)
        low, at_low = (high, at_high) if (value < 0) != (at_high < 0) else (low, at_low / 2)
        high, at_high = guess, value
    return high


def noise_free_wall(K: int) -> float:
    return 1 - math.sqrt((K - 1) / K)


def scaled_size(n: float | None, p: Parameters) -> float | None:
    """N δg²/δs, which the paper expects to be roughly constant."""
    return n * p.dg**2 / p.ds if n and p.ds and p.dg else None


def _wall(K: int, scale: float) -> float:
    def surplus(wall: float) -> float:
        """The log of the share that hits the wall, over the 1/K that must."""
        near, far = _ramp(np.array([[max(-wall, 0)], [1 - wall]]), scale * _U)
        lost = 1 - _AGE_WEIGHT @ (1 - max(wall, 0) - 2 * (near - far)) ** 2  # A(c), with G(−u) = G(u) − u.
        return math.log(K * max(lost, 1e-15))

    return _root(surplus, -(1 + math.log(2 * K)) * scale, noise_free_wall(K) + 1e-6, 1e-7)


def _windows(p: Parameters) -> tuple[Floats, Floats]:
    """The values that δs takes, with their weights."""
    if p.ds_draw == "fixed":
        return np.array([p.ds]), np.ones(1)
    x, weights = _quadrature([0, 1, 2] if p.ds_draw == "uniform" else [0, 1, 4, 16], 5)
    weights *= {"uniform": np.ones_like(x), "gaussian": np.exp(-x * x / math.pi), "exponential": np.exp(-x)}[
        p.ds_draw
    ]
    return p.ds * x, weights / weights.sum()


def _thresholds(p: Parameters, scale: float) -> tuple[Floats, Floats]:
    """The values that the threshold takes, with their weights. The nodes crowd where the tail bends."""
    low, high = p.threshold - p.threshold_jitter / 2, p.threshold + p.threshold_jitter / 2
    if low == high:
        return np.array([low]), np.ones(1)
    bends = [low, 0, 1, high, *(max(low, 1) + scale * np.array([1, 3, 8]))]
    x, weights = _quadrature(np.unique(np.clip(bends, low, high)), 4)
    return x, weights / weights.sum()


@lru_cache(2**12)
def _rates(p: Parameters, scale: float) -> tuple[float, float, float]:
    """k_S, k_E and the wall, at λ = `scale`."""
    wall, spread = _wall(p.K, scale), scale * _U
    floor, (windows, chances) = max(wall, 0), _windows(p)

    def band(side: float) -> Floats:
        width = np.minimum(windows, side)
        return width * (2 * side - width)

    loss = 2 * (_bell((floor - wall) / spread) - _bell((1 - wall) / spread))  # −∂A(c)/∂s
    near = _above(wall, wall, spread) - _above(wall + windows, wall, spread)
    # For a narrow window that difference is lost to rounding, and its leading term is the more exact.
    near = np.where(windows[:, None] < spread / 1000, windows[:, None] ** 2 / (2 * spread) * loss, near)
    drifted = 2 * scale * near @ (np.exp(-(_U**2)) * _DU * loss)
    k_s = p.K * chances @ (band(1) - band(1 - floor) + drifted)
    thresholds, chances = _thresholds(p, scale)
    k_e = p.K * chances @ _above(thresholds, wall, spread) ** 2 @ _AGE_WEIGHT
    return float(k_s), float(k_e), wall


_NO_NOISE = 1e-7
"""A λ so small that the rates are those without noise."""


@lru_cache(2**14)
def fate(p: Parameters) -> str:
    """What N does in the long run, as in `Prediction`. The second and third answers follow from any rules."""
    rules = implications(p)
    if rules.formulas:
        return "unknown"
    if not rules.has_deaths:
        return "unbounded" if rules.has_births else "fixed"
    if not rules.has_births:
        return "collapsing"
    if not rules.has_theory:
        return "unknown"
    if _grows_when_small(_scale_free(p)):
        return "natural" if rules.can_settle else "unbounded"
    return "natural" if rules.can_settle and _hump(_scale_free(p)) is not None else "collapsing"


def _scale_free(p: Parameters) -> Parameters:
    """`p` with only what the rates at a given λ depend on, so that points can share their solutions."""
    return Parameters(
        **{name: getattr(p, name) for name in ("K", "ds", "threshold", "threshold_jitter", "ds_draw")}
    )


def _excess(p: Parameters, log_scale: float) -> float:
    """ln(k_S/k_E) at λ = exp(`log_scale`)."""
    k_s, k_e, _ = _rates(p, math.exp(log_scale))
    return math.log(max(k_s, 1e-300) / max(k_e, 1e-300))


def _grows_when_small(p: Parameters) -> bool:
    if not implications(p).kills_fresh:
        return True
    k_s, k_e, _ = _rates(p, _NO_NOISE)
    return k_s > k_e


@lru_cache(2**14)
def _hump(p: Parameters) -> float | None:
    """Where a small ecosystem shrinks, an ln λ at which a larger one grows, if there is any.

    Noise spreads the barriers to both sides of a low threshold, so it can lower k_E. It costs speciation
    little until λ nears δs. So ln(k_S/k_E) may rise above 0 between there and 0.1, and has two roots.
    """
    low, high = math.log(0.1), math.log(2 * max(p.ds, 1))
    for _ in range(4):  # Each round looks more closely around the best so far.
        places = np.linspace(low, high, 9).tolist()
        excess, best = max((_excess(p, place), place) for place in places)
        if excess > 0:
            return float(best)
        reach = places[1] - places[0]
        if excess < -(reach**2):  # The curve bends too gently to reach 0 between two places.
            break
        low, high = best - reach, best + reach
    return None


def _crossing(p: Parameters, near: float, stride: int) -> float:
    """The first λ at which k_S = k_E, going from ln λ = `near` in the direction of `stride`."""
    side = 1 if _excess(p, near) > 0 else -1
    while _excess(p, near + stride) * side > 0 and near > math.log(_NO_NOISE):
        near += stride
    return math.exp(_root(partial(_excess, p), near, near + stride, 1e-5))


@lru_cache(2**14)
def _balance(p: Parameters) -> tuple[float, float, float, float]:
    """λ, k_S, k_E and the wall at the stable root of k_S = k_E. None of them depends on δg."""
    near = None if _grows_when_small(p) else _hump(p)
    if near is None:
        near = math.log(max(math.sqrt(p.ds), p.ds / p.K) + max(p.threshold - 1, 0) / 4)
    scale = _crossing(p, near, 1 if _excess(p, near) > 0 else -1)
    return scale, *_rates(p, scale)


@lru_cache(2**14)
def _stiffness(p: Parameters, scale: float) -> float:
    """d ln(k_E/k_S) / d ln N at λ = `scale`. N goes as λ²."""
    place, stride = math.log(scale), 0.01
    return max((_excess(p, place - stride) - _excess(p, place + stride)) / (4 * stride), 1e-9)


def _size_at(p: Parameters, scale: float) -> float:
    return 12 * (p.K - 1) * (scale / p.dg) ** 2


def rates_at(p: Parameters, n: float) -> tuple[float, float]:
    """k_S and k_E in an ecosystem that is held at `n` species. K must be above 1."""
    return _rates(_scale_free(p), max(p.dg * math.sqrt(n / (12 * (p.K - 1))), _NO_NOISE))[:2]


@lru_cache(2**14)
def tipping_size(p: Parameters) -> float | None:
    """The unstable root, if there is one: a run collapses from under this N, and grows from over it."""
    if not implications(p).kills_fresh or fate(p) != "natural":
        return None
    free = _scale_free(p)
    if _grows_when_small(free) or (hump := _hump(free)) is None:
        return None
    return _size_at(p, _crossing(free, hump, -1))


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """The steady state for large N. What the model does not have is None."""

    fate: str
    """"natural", "unbounded", "collapsing" or "fixed"; "unknown" under rules that the theory is not of."""
    n_nat: float | None = None
    k_s: float | None = None
    k_e: float | None = None
    wall: float | None = None
    relaxation: float | None = None
    """N_nat / k_S: the steps in which the species turn over."""
    stiffness: float | None = None
    """How sharply the two rates cross: d ln(k_E/k_S) / d ln N."""
    n_sd: float | None = None
    """The standard deviation of N, if events are independent: √(N_nat / stiffness)."""
    reliable: bool = False
    """Whether N_nat is large enough against K for the theory to be accurate."""
    _K: int = field(default=1, repr=False)
    _scale: float = field(default=_NO_NOISE, repr=False)

    @property
    def relaxation_time(self) -> float | None:
        """The steps in which N forgets a departure from its natural size."""
        return self.relaxation / self.stiffness if self.relaxation and self.stiffness else None

    def density(self, f1: ArrayLike) -> Floats:
        """The probability density of f1. It is NaN where the model has no steady state."""
        f1 = np.asarray(f1, np.float64)
        if self.wall is None or self._K == 1:
            return np.full(f1.shape, np.nan)
        spread = self._scale * _U
        tails = _tail(-_images(f1, self.wall) / spread)
        single = np.maximum(tails[0] - tails[1] - tails[2] + tails[3], 0)
        both = 2 * single * _above(f1, self.wall, spread) @ _AGE_WEIGHT
        return np.where(f1 > self.wall, both * self._K / (self._K - 1), 0)


def predict(parameters: Parameters | None = None, /, **values: Any) -> Prediction:
    """The theory at `parameters`, or at the defaults, with `values` changed: `predict(K=2, dg=0.04)`."""
    p = Parameters(**{**vars(parameters or Parameters()), **values})
    outcome = fate(p)
    if outcome == "natural":
        scale, k_s, k_e, wall = _balance(_scale_free(p))
        n_nat, stiffness = _size_at(p, scale), _stiffness(_scale_free(p), scale)
        return Prediction(
            fate=outcome,
            n_nat=n_nat,
            k_s=k_s,
            k_e=k_e,
            wall=wall,
            relaxation=n_nat / k_s,
            stiffness=stiffness,
            n_sd=math.sqrt(n_nat / stiffness),
            reliable=n_nat >= RELIABLE_FROM * p.K,
            _K=p.K,
            _scale=scale,
        )
    if p.dg > 0 or p.K == 1 or outcome == "collapsing" or not implications(p).has_theory:
        return Prediction(fate=outcome)
    # Without noise the barriers settle even though N need not. A growing N adds k_S − k_E fresh species
    # to each step's K, which moves the wall, so this is the limit for rare events.
    k_s, k_e, _ = _rates(p, _NO_NOISE)
    return Prediction(fate=outcome, k_s=k_s, k_e=round(k_e, 12), wall=noise_free_wall(p.K), _K=p.K)


@lru_cache(2**12)
def natural_size(p: Parameters) -> float | None:
    """The theory's N_nat, unless it is under K, where it means nothing."""
    n_nat = predict(p).n_nat
    return n_nat if n_nat and n_nat >= p.K else None


def likely_size(p: Parameters) -> float | None:
    """The N that runs are likely to hold, which is a few K above the theory's."""
    n_nat = predict(p).n_nat
    return n_nat and n_nat + 3 * p.K
