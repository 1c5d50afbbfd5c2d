"""The theory's path of N through a setting that changes with time.

This is "The path under a drive" in docs/theory.md. N obeys dN/dt = k_S − k_E, with the rates of the moment,
and falls at each of the drive's culls. The equation is integrated in *strides* of many steps. The rates are
solved only at the nodes of a *lattice* over N and the setting's inputs (see `moments`), and are interpolated
in between. So a drive that repeats itself costs little after its first cycle.

A path has a limited number of strides and of nodes, so its cost is bounded however long the run is.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evo_core.model.drive_values import setting_at
from evo_core.model.fates import Fate
from evo_core.model.formulas.averaging import TooMuchWorkError, limited_work
from evo_core.model.parameters import Parameters, species_limit
from evo_core.model.rules import implications, rules_use_barriers
from evo_core.model.theory.formula_rates import MOST_WORK
from evo_core.model.theory.moments import (
    Input,
    Moment,
    input_values,
    inputs_of,
    limits_of,
    rates_at_moment,
    why_no_moments,
)
from evo_core.model.theory.rates import Floats
from evo_core.model.theory.steady_state import RELIABLE_FROM, Prediction, settled_barriers

_FEWEST_STRIDES = 2**11
_MOST_STRIDES = 2**14
"""These two numbers bound the strides planned for a path. The larger covers some hundreds of cycles."""
_MOST_POINTS = 2 * _MOST_STRIDES
"""Strides are cut short where N moves fast. A path ends early if it comes to have this many points."""
_MOST_NODES = 1500
"""A path ends early if it needs the rates at more nodes than this."""
_MOST_WORK = 5 * MOST_WORK
_INPUT_SHARE_PER_STRIDE = 0.06
"""In a stride, an input moves by at most this share of its range, on average. So one cycle of a
sine wave takes at least 33 strides."""
_N_SHARE_PER_STRIDE = 0.03
"""In a stride, N moves by at most this share of itself."""
_PROBES = 1024
"""The inputs' pace is judged at this many steps."""
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2

_SPACING_IN_LOG = 1 / 16
"""The nodes are at most this far apart in the logarithm of N, or of a positive input."""
_FINER_WITH_N = 4
"""The nodes are so many times closer in N if a formula names n, since the rates can then change faster."""
_LEAST_INTERVALS = 8
_LEAST_EVEN_INTERVALS = 32
"""Before any coarsening, an input's range is cut into at least this many intervals. The first number is for
a positive input, which is spaced by its logarithm. The second is for any other, which is spaced evenly."""
_COARSENESS_BY_INPUTS = (1, 1, 2, 4)
"""These factors widen the nodes' spacing for 0, 1, 2, and 3 or more inputs, to keep the nodes few."""
_LEAST_SPACING = 2**-28
"""An input that holds still lies between two nodes that are this close. δs and δg can be this small."""

_ROUGH_FROM_SHARE = 0.06
_HOPELESS_FROM_SHARE = 0.25
"""The barriers take about N/(K − 1) steps to follow δg. If δg moves by the first share of its range in that
time, the path is rough. At the second share it would mislead."""


class DrivenPath(NamedTuple):
    """The path that N is expected to follow. It has no points if the theory has no path."""

    steps: Floats
    """The step of each point, in order. A cull has two points at its step."""
    n: Floats
    doubt: str = ""
    """Why the path is only rough, or why there is none, as a clause. It is empty if the path is good."""


def steps_in_reach(p: Parameters, start: int, end: int) -> int:
    """The most steps that one path can cover, if the setting changes as fast as from `start` to `end`."""
    return _MOST_STRIDES * _longest_stride(p, start, end)


def driven_path(p: Parameters, start: int, n: float, end: int) -> DrivenPath:
    """The path of a run that has `n` species at step `start`, up to step `end`.

    The path ends sooner if N collapses or meets the species limit, if a driven value leaves its range, or if
    it would cost too much. See `steps_in_reach`.
    """
    if reason := why_no_moments(p):
        return _no_path(reason)
    stride = min(_longest_stride(p, start, end), max((end - start) // _FEWEST_STRIDES, 1))
    end = min(end, start + _MOST_STRIDES * stride)
    culls = {t: share for t, share in p.drive.culls.items() if start < t <= end}
    # A stride also ends at each row of a table, so that no short spike is stepped over.
    rows = {t for table in p.drive.tables for points in table.columns.values() for t, _ in points}
    rows = {t for t in rows if start < t < end}
    stops = rows if len(rows) <= _MOST_STRIDES // 2 else ()
    edges = np.unique(np.array([*range(start, end, stride), end, *culls, *stops], np.float64))
    edges = edges[: _MOST_POINTS // 2 + 2]
    values = input_values(p, np.floor((edges[:-1] + edges[1:]) / 2))
    allowed_strides = int(np.argmax(np.append(np.isnan(values).any(axis=0), True)))
    if not allowed_strides:
        return DrivenPath(np.array([float(start)]), np.array([float(n)]))
    lattice = _Lattice(p, values[:, :allowed_strides])
    try:
        with limited_work(_MOST_WORK):
            steps, sizes = np.array(_follow(lattice, edges.tolist(), n, culls)).T
    except TooMuchWorkError:
        return _no_path("the theory of these rules would take too long")

    usual_n = float(np.median(np.interp(np.linspace(start, steps[-1], _PROBES), steps, sizes)))
    if not rules_use_barriers(p):
        return DrivenPath(steps, sizes)
    lag = _lag_of_barriers(p, start, int(steps[-1]), usual_n)
    if lag > _ROUGH_FROM_SHARE:
        reason = "δg changes faster than the barriers can follow"
        return _no_path(reason) if lag > _HOPELESS_FROM_SHARE else DrivenPath(steps, sizes, reason)
    is_small = np.quantile(sizes, 0.9) < RELIABLE_FROM * p.K
    return DrivenPath(steps, sizes, "N is small beside K" if is_small else "")


def barriers_at_moment(p: Parameters, n: int, t: int) -> Prediction:
    """The critical barrier and the density of f1 at step `t`, if the barriers can keep up with δg."""
    if n <= p.K or p.K == 1:
        return Prediction(fate=Fate.UNKNOWN.value)
    # The pace of δg is judged over far more steps than the barriers need. Rounding lets the cache be used.
    round_n = 1 << n.bit_length()
    span = _PROBES * round_n
    if _lag_of_barriers(p, t // span * span, (t // span + 1) * span, round_n) > _HOPELESS_FROM_SHARE:
        return Prediction(fate=Fate.UNKNOWN.value)
    return settled_barriers(setting_at(p, t), n)


def _no_path(reason: str) -> DrivenPath:
    return DrivenPath(np.zeros(0), np.zeros(0), reason)


# How fast the inputs change.


def _shares_moved(p: Parameters, start: int, end: int, gap: int) -> Floats:
    """For each input, its mean change in `gap` steps, as a share of its range from `start` to `end`.

    The probes are spaced by the golden ratio, so that they do not keep step with any cycle.
    """
    probes = np.floor(start + (end - start) * (np.arange(_PROBES) * _GOLDEN_RATIO % 1))
    values = input_values(p, probes)
    moves = np.nan_to_num(np.abs(input_values(p, probes + gap) - values)).mean(axis=1)
    ranges = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
    return np.asarray(moves / np.where(ranges > 0, ranges, np.inf))


@lru_cache(maxsize=2**8)
def _longest_stride(p: Parameters, start: int, end: int) -> int:
    """The greatest power of 2 that is a short enough stride for every input."""
    stride = 1
    while stride * _FEWEST_STRIDES < end - start:
        if (_shares_moved(p, start, end, gap=2 * stride) > _INPUT_SHARE_PER_STRIDE).any():
            break
        stride *= 2
    return stride


@lru_cache(maxsize=2**8)
def _lag_of_barriers(p: Parameters, start: int, end: int, n: float) -> float:
    """The share of its range by which δg moves while the barriers of `n` species settle.

    No other input acts on the barriers. Shorter gaps are tried too, as a gap may span whole cycles.
    """
    if "dg" not in inputs_of(p):
        return 0
    settling_steps = math.ceil(n / (p.K - 1))
    gaps = [settling_steps >> halvings for halvings in range(settling_steps.bit_length())]
    return max(float(_shares_moved(p, start, end, gap)[inputs_of(p).index("dg")]) for gap in gaps)


# The rates, from the lattice.


class _Ruler(NamedTuple):
    """How the nodes lie along one input. They are at the multiples of `spacing`, in the value or its log."""

    spacing: float
    is_log: bool
    limits: tuple[float, float]

    def places(self, values: Floats) -> Floats:
        """Where `values` lie, counted in nodes."""
        return (np.log(values) if self.is_log else values) / self.spacing

    def value(self, node: int) -> float:
        low, high = self.limits
        return min(max(math.exp(node * self.spacing) if self.is_log else node * self.spacing, low), high)


def _ruler_for(name_or_part: Input, values: Floats, coarseness: int) -> _Ruler:
    """A ruler for an input that takes `values`. Its spacing is a power of 2, so that paths share nodes."""
    is_log = bool(values.min() > 0)
    if is_log:
        widest = min(float(np.ptp(np.log(values))) / _LEAST_INTERVALS, _SPACING_IN_LOG)
    else:
        widest = float(np.ptp(values)) / _LEAST_EVEN_INTERVALS
    spacing = 2.0 ** math.floor(math.log2(max(coarseness * widest, _LEAST_SPACING)))
    return _Ruler(spacing, is_log, limits_of(name_or_part))


@lru_cache(maxsize=2**13)
def _rates_at_node(moment: Moment, n: float) -> tuple[float, float]:
    (k_s,), (k_e,) = rates_at_moment(moment, [n])
    return float(k_s), float(k_e)


class _Lattice:
    """The rates at any N, in each stride. `values` has a row for each input, and a column for each stride."""

    def __init__(self, p: Parameters, values: Floats) -> None:
        self.parameters = p
        self.stride_count = values.shape[1]
        self.nodes: dict[tuple[int, ...], tuple[float, float]] = {}
        """The rates at the nodes that have been used. A node's first index is along N."""
        coarseness = _COARSENESS_BY_INPUTS[min(len(values), len(_COARSENESS_BY_INPUTS) - 1)]
        names_n = "n" in implications(p).formula_variables
        self._n_spacing = _SPACING_IN_LOG / _FINER_WITH_N if names_n else _SPACING_IN_LOG * coarseness
        self._rulers = [_ruler_for(*pair, coarseness) for pair in zip(inputs_of(p), values, strict=True)]
        places = [ruler.places(row) for ruler, row in zip(self._rulers, values, strict=True)]
        self._places = np.reshape(places, values.shape).T

    def motion(self, stride: int, n: float) -> tuple[float, float]:
        """The drift k_S − k_E, and its slope against N.

        We walk from one corner of the lattice's cell to the opposite corner, along the axes in the order of
        how far the point lies along each. Each input then adds one node, whereas using every corner of the
        cell would double the nodes.
        """
        places = [math.log(n) / self._n_spacing, *self._places[stride].tolist()]
        node = [math.floor(place) for place in places]
        walk = sorted(((place % 1, axis) for axis, place in enumerate(places)), reverse=True)
        corners = [self._rates(tuple(node))]
        slope = 0.0
        for _, axis in walk:
            node[axis] += 1
            corners.append(self._rates(tuple(node)))
            if axis == 0:
                (k_s_below, k_e_below), (k_s_above, k_e_above) = corners[-2:]
                slope = (k_s_above - k_e_above - k_s_below + k_e_below) / (self._n_spacing * n)
        fractions = [fraction for fraction, _ in walk]
        k_s, k_e = (_interpolated(rates, fractions) for rates in zip(*corners, strict=True))
        return k_s - k_e, slope

    def _rates(self, node: tuple[int, ...]) -> tuple[float, float]:
        if node not in self.nodes:
            values = tuple(ruler.value(index) for ruler, index in zip(self._rulers, node[1:], strict=True))
            n = math.exp(node[0] * self._n_spacing)
            self.nodes[node] = _rates_at_node(Moment(self.parameters, values), n)
        return self.nodes[node]


def _interpolated(rates: Sequence[float], fractions: list[float]) -> float:
    """A rate, from its values along a walk. Its logarithm is the smoother, but a rate of 0 has none."""
    rate = rates[0]
    has_logs = min(rates) > 0
    for before, after, fraction in zip(rates, rates[1:], fractions, strict=False):
        rate = rate * (after / before) ** fraction if has_logs else rate + (after - before) * fraction
    return rate


def _follow(
    lattice: _Lattice, edges: list[float], n: float, culls: dict[int, float]
) -> list[tuple[float, float]]:
    """The points (t, N) of the path from the size `n`, through the strides between `edges`."""
    p = lattice.parameters
    least = p.K if rules_use_barriers(p) else 1
    most = species_limit(p)
    t = edges[0]
    points = [(t, n)]
    for stride in range(lattice.stride_count):
        end = edges[stride + 1]
        while t < end:
            if not least < n < most or len(points) >= _MOST_POINTS or len(lattice.nodes) >= _MOST_NODES:
                return points
            drift, slope = lattice.motion(stride, n)
            steps = min(end - t, _steps_to_move(_N_SHARE_PER_STRIDE * n, drift, slope))
            # This is exact if the drift is linear in N, so a stride may be far longer than N takes to relax.
            n += drift * (math.expm1(slope * steps) / slope if slope < 0 else steps)
            t = end if steps == end - t else t + steps
            points.append((t, n))
        if t in culls:
            n = max(n * (1 - culls[int(t)]), 1)
            points.append((t, n))
    return points


def _steps_to_move(distance: float, drift: float, slope: float) -> float:
    """Steps in which N moves no further than `distance`. They are infinite if N comes to rest before that."""
    comes_to_rest = abs(drift) <= max(-slope, 0) * distance
    return math.inf if comes_to_rest else distance / abs(drift)
