"""The large-N theory at one size: the critical barrier, the two rates, and the density of f1.

This module follows the derivation in docs/theory.md, from "Age" to "Speciation". A species' barriers diffuse
under the noise until the species is disturbed, or until one of them drifts down to the critical barrier. The
page's symbols have these names here:

    τ    age          the time since a species' barriers were fresh, in units of N/(K − 1) steps
    λ    scale        how far a barrier diffuses by age 1. N and δg enter only through λ² = δg² N/(12(K − 1)).
    s    spread       how far a barrier diffuses by age τ, which is λ√τ
    c    wall         the critical barrier, which absorbs whatever reaches it
    a    birth_floor  max(c, 0), the lowest fresh barrier that is not absorbed at once
    k_S  k_s          speciations per step
    k_E  k_e          extinctions per step

The formulas also use two functions. A(z, τ) is the chance that a barrier of age τ has never been absorbed,
and lies above z. Q(z) is the share of the living species whose f1 is above z.

An integral over age is a Gauss-Legendre sum in √τ, in which the integrands are smooth. So `spread` is an
array with an entry for each age in `_ROOT_AGES`, and that is the last axis of whatever depends on it. Then
`f @ AGE_WEIGHTS` is ∫ e^(−τ) f(τ) dτ.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evo_core.model.parameters import Parameters

Floats = NDArray[np.float64]

NO_NOISE = 1e-7
"""A λ so small that the rates are those without noise."""


# Numerical tools.

_MOST_ROOT_GUESSES = 100
_NARROWEST_BRACKET = 1e-12
"""The search for a root gives up after so many guesses, or when its two ends are this close."""
_TAIL_IS_ONE_UNDER = -9
_TAIL_IS_ZERO_OVER = 39
"""Beyond these numbers of standard deviations, a normal tail is exactly 1 or 0 in floating point."""


def _quadrature(edges: ArrayLike, nodes_per_panel: int) -> tuple[Floats, Floats]:
    """The nodes and weights of a Gauss-Legendre sum, over the panels between one edge and the next."""
    nodes, weights = np.polynomial.legendre.leggauss(nodes_per_panel)
    left_edges = np.asarray(edges)[:-1, None]
    half_widths = np.diff(edges)[:, None] / 2
    return (left_edges + half_widths * (nodes + 1)).ravel(), (half_widths * weights).ravel()


def find_root(function: Callable[[float], float], start: float, end: float, tolerance: float) -> float:
    """A point where `function` is within `tolerance` of 0. It must change sign between `start` and `end`.

    This is the Illinois method. Each guess is where the line between the two ends crosses 0. When an end is
    kept for another round, its value is halved, so that the guesses close in from both sides.
    """
    older, at_older = start, function(start)
    newest, at_newest = end, function(end)
    for _ in range(_MOST_ROOT_GUESSES):
        if abs(at_newest) < tolerance or abs(newest - older) < _NARROWEST_BRACKET:
            break
        guess = newest - at_newest * (newest - older) / (at_newest - at_older)
        at_guess = function(guess)
        if (at_guess < 0) != (at_newest < 0):
            older, at_older = newest, at_newest
        else:
            at_older /= 2
        newest, at_newest = guess, at_guess
    return newest


def _normal_density(x: Floats) -> Floats:
    """φ(x), the density of the standard normal distribution."""
    return np.exp(-x * x / 2) / math.sqrt(2 * math.pi)


def _normal_tail(x: Floats, zero_over: float = _TAIL_IS_ZERO_OVER) -> Floats:
    """1 − Φ(x), the chance that a standard normal is above x. The slow erfc is used only where it matters."""
    tail = np.where(x < 0, 1.0, 0.0)
    is_far_out = (x < _TAIL_IS_ONE_UNDER) | (x > zero_over)
    arguments = (x[~is_far_out] / math.sqrt(2)).tolist()
    tail[~is_far_out] = np.fromiter(map(math.erfc, arguments), np.float64, len(arguments)) / 2
    return tail


# Age.

_ROOT_AGE_EDGES = [0, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1, 2, 3, 4.5, 6.5]
"""The panels of √τ. They are narrow near 0, where the integrands bend fast. At the end, e^(−τ) is 4e-19."""
_ROOT_AGES, _ROOT_AGE_WIDTHS = _quadrature(_ROOT_AGE_EDGES, nodes_per_panel=6)
_UNDISTURBED = np.exp(-(_ROOT_AGES**2))
"""e^(−τ), the chance that a species reaches each age without being disturbed."""
AGE_WEIGHTS = 2 * _ROOT_AGES * _UNDISTURBED * _ROOT_AGE_WIDTHS
"""e^(−τ) dτ at each age, where dτ = 2√τ d√τ. The next line makes the weights add up to exactly 1."""
AGE_WEIGHTS /= AGE_WEIGHTS.sum()


# One barrier, diffusing above the critical barrier.


def _overshoot(distance: Floats, spread: Floats) -> Floats:
    """G(−distance), the mean amount by which a normal with this spread goes beyond `distance`.

    In docs/theory.md, G(u) = u Φ(u/s) + s φ(u/s). For a positive u, G(u) = u + G(−u).
    """
    x = distance / spread
    return spread * (_normal_density(x) - x * _normal_tail(x))


def _image_distances(z: ArrayLike, wall: float) -> Floats:
    """The four arguments of G in A(z, τ), along the first axis: 1 − z, a − z, 2c − a − z and 2c − 1 − z.

    They are the distances from z to the two ends of the range [a, 1] in which barriers are born, and to the
    mirror images of those ends in the critical barrier. A z under the critical barrier counts as at it.
    """
    z = np.maximum(z, wall)[..., None]
    birth_floor = max(wall, 0)
    return np.stack([1 - z, birth_floor - z, 2 * wall - birth_floor - z, 2 * wall - 1 - z])


def _chance_above(z: ArrayLike, wall: float, spread: Floats) -> Floats:
    """A(z, τ), the chance that one barrier has never touched the critical barrier, and now lies above z."""
    distances = _image_distances(z, wall)
    G = np.maximum(distances, 0) + _overshoot(np.abs(distances), spread)
    return np.asarray(G[0] - G[1] - G[2] + G[3])


def density_of_one_barrier(z: Floats, scale: float, wall: float) -> Floats:
    """α(z, τ) = −∂A/∂z, the density at z of a barrier that has never touched the critical barrier."""
    in_spreads = _image_distances(z, wall) / (scale * _ROOT_AGES)
    # G′(u) = Φ(u/s), for each term of A. A tail that is too small to show beside 1 is left out.
    slopes = _normal_tail(-in_spreads, zero_over=-_TAIL_IS_ONE_UNDER)
    return np.asarray(np.maximum(slopes[0] - slopes[1] - slopes[2] + slopes[3], 0))


def _absorption(wall: float, spread: Floats) -> Floats:
    """−∂A(c, τ)/∂s, the rate at which a barrier is absorbed as its spread grows."""
    birth_floor = max(wall, 0)
    return 2 * (_normal_density((birth_floor - wall) / spread) - _normal_density((1 - wall) / spread))


def absorption_weights(scale: float, wall: float) -> Floats:
    """e^(−τ) (−∂A(c, τ)/∂τ) dτ at each age: the chance that a barrier drifts to the critical barrier then."""
    # Since s = λ√τ, (∂A/∂τ) dτ is (∂A/∂s) λ d√τ.
    return scale * _UNDISTURBED * _ROOT_AGE_WIDTHS * _absorption(wall, scale * _ROOT_AGES)


# The population.

_LEAST_ABSORBED = 1e-15
"""This stands in for an absorbed share that has rounded to 0 or less, and so has no logarithm."""
_WALL_MARGIN = 1e-6
"""The search for the critical barrier reaches this far past its upper bound, so that the root lies inside."""
_WALL_TOLERANCE = 1e-7
"""The critical barrier is found when the absorbed share is right to this relative error."""


def noise_free_wall(K: int) -> float:
    """The critical barrier when there is no noise: the paper's c = 1 − √((K − 1)/K)."""
    return 1 - math.sqrt((K - 1) / K)


def solve_wall(K: int, scale: float) -> float:
    """The critical barrier c at λ = `scale`, which is fixed by Q(c) = 1.

    Put another way, one in K species must be absorbed before it is disturbed, because each step gives fresh
    barriers to K species, and just one of those is the lowest.
    """

    def log_absorbed_over_required(wall: float) -> float:
        # At z = c, the four terms of A pair up, to give A(c, τ) = 1 − a − 2 [G(c − a) − G(c − 1)].
        distances_to_wall = np.array([[max(-wall, 0)], [1 - wall]])
        from_birth_floor, from_top = _overshoot(distances_to_wall, scale * _ROOT_AGES)
        chance_above_wall = 1 - max(wall, 0) - 2 * (from_birth_floor - from_top)
        absorbed = 1 - AGE_WEIGHTS @ chance_above_wall**2
        return math.log(K * max(absorbed, _LEAST_ABSORBED))

    # Noise only lowers the critical barrier. But the share that diffuses a distance d falls exponentially
    # with d/λ, so fewer than one in K reach the lower bound.
    lower_bound = -(1 + math.log(2 * K)) * scale
    upper_bound = noise_free_wall(K) + _WALL_MARGIN
    return find_root(log_absorbed_over_required, lower_bound, upper_bound, _WALL_TOLERANCE)


def density_of_f1(f1: Floats, K: int, scale: float, wall: float) -> Floats:
    """The probability density of f1, which is −Q′(z) = K/(K − 1) ∫ e^(−τ) 2 A(z, τ) (−∂A/∂z) dτ at z = f1."""
    one_above = _chance_above(f1, wall, scale * _ROOT_AGES)
    integral = (2 * density_of_one_barrier(f1, scale, wall) * one_above) @ AGE_WEIGHTS
    return np.where(f1 > wall, integral * K / (K - 1), 0)


# The rates.

_NARROW_DS_RATIO = 1000
"""δs counts as narrow at an age when the spread is over this many times δs."""
_THRESHOLD_EDGES_IN_SCALES = np.array([1, 3, 8])
"""Q(z) dies away within a few λ above z = 1. The sum over thresholds has panels that end at so many λ."""


class Rates(NamedTuple):
    """The speciations and the extinctions per step at some size, with the critical barrier at that size."""

    k_s: float
    k_e: float
    wall: float


@lru_cache(maxsize=2**12)
def rates_at_scale(p: Parameters, scale: float) -> Rates:
    """k_S, k_E and the critical barrier at λ = `scale`."""
    wall = solve_wall(p.K, scale)
    return Rates(k_s=_speciation_rate(p, scale, wall), k_e=_extinction_rate(p, scale, wall), wall=wall)


def _extinction_rate(p: Parameters, scale: float, wall: float) -> float:
    """k_E = (K − 1) Q(X) = K ∫ e^(−τ) A(X, τ)² dτ, averaged over the values of the threshold X."""
    thresholds, chances = _threshold_distribution(p, scale)
    both_above = _chance_above(thresholds, wall, scale * _ROOT_AGES) ** 2
    return float((p.K * chances) @ both_above @ AGE_WEIGHTS)


def _speciation_rate(p: Parameters, scale: float, wall: float) -> float:
    """k_S, averaged over the values of δs.

        k_S = K [B(1) − B(1 − a)] + 2K ∫ e^(−τ) (−∂A(c, τ)/∂τ) (A(c, τ) − A(c + δs, τ)) dτ

    The first term counts the species that are born under the critical barrier, with their barriers within δs.
    In the second, one barrier drifts down to the critical barrier while the other is within δs above it.
    """
    ds_values, chances = _ds_distribution(p)
    spread = scale * _ROOT_AGES
    birth_floor = max(wall, 0)
    born_close = _area_within(ds_values, side=1) - _area_within(ds_values, side=1 - birth_floor)

    absorption = _absorption(wall, spread)
    # This is A(c, τ) − A(c + δs, τ), with a row for each δs. For a narrow δs the difference is lost to
    # rounding, and the first term of its series in δs is the more exact.
    difference = _chance_above(wall, wall, spread) - _chance_above(wall + ds_values, wall, spread)
    first_term = ds_values[:, None] ** 2 / (2 * spread) * absorption
    is_narrow = ds_values[:, None] < spread / _NARROW_DS_RATIO
    other_is_close = np.where(is_narrow, first_term, difference)
    # Since s = λ√τ, (∂A/∂τ) dτ is (∂A/∂s) λ d√τ.
    drifted_close = (2 * scale * other_is_close) @ (_UNDISTURBED * _ROOT_AGE_WIDTHS * absorption)

    return float((p.K * chances) @ (born_close + drifted_close))


def _area_within(ds_values: Floats, side: float) -> Floats:
    """B(L) = L² − max(L − δs, 0)², the area of a square of side L in which two barriers are within δs."""
    width = np.minimum(ds_values, side)
    return width * (2 * side - width)


def _ds_distribution(p: Parameters) -> tuple[Floats, Floats]:
    """The values of δs that k_S is averaged over, and the chance of each."""
    if p.ds_draw == "fixed":
        return np.array([p.ds]), np.ones(1)
    # The sum is over multiples of the mean δs. The two laws with tails are negligible beyond 16 times it.
    edges = [0, 1, 2] if p.ds_draw == "uniform" else [0, 1, 4, 16]
    multiples, weights = _quadrature(edges, nodes_per_panel=5)
    weights *= shape_of_ds_draw(p.ds_draw, multiples)
    return p.ds * multiples, weights / weights.sum()


def shape_of_ds_draw(ds_draw: str, multiples: Floats) -> Floats:
    """The density of a drawn δs at these `multiples` of its mean, relative to the density at 0."""
    shapes = {
        "uniform": np.ones_like(multiples),
        "gaussian": np.exp(-multiples * multiples / math.pi),  # This half-normal has mean 1.
        "exponential": np.exp(-multiples),
    }
    return shapes[ds_draw]


def _threshold_distribution(p: Parameters, scale: float) -> tuple[Floats, Floats]:
    """The values of the threshold that k_E is averaged over, and the chance of each."""
    lowest = p.threshold - p.threshold_jitter / 2
    highest = p.threshold + p.threshold_jitter / 2
    if lowest == highest:
        return np.array([lowest]), np.ones(1)
    # The panels end wherever Q bends: at the two ends of the range of fresh barriers, and along its tail.
    tail_edges = max(lowest, 1) + scale * _THRESHOLD_EDGES_IN_SCALES
    edges = np.unique(np.clip([lowest, 0, 1, highest, *tail_edges], lowest, highest))
    thresholds, weights = _quadrature(edges, nodes_per_panel=4)
    return thresholds, weights / weights.sum()
