"""The distributions of the barriers that the rules are asked about, as random variables to average over.

This is "Rates under any rule" in docs/theory.md. The distributions depend only on K and on the scale λ.
So they are worked out once for each K and λ, and kept as a *table*. A table splits the range of a
barrier into *panels*, and holds each density as a cubic polynomial in each panel.

The variables have the names that formulas use: f1 and f2 for a disturbed species, and m1 and m2 for the
lowest species. Several scales are handled at once, and each case of an average names its table.
"""

from collections.abc import Collection, Sequence
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.model.formulas.averaging import Cases, RandomVariable
from evo_core.model.theory.rates import (
    AGE_WEIGHTS,
    NO_NOISE,
    Floats,
    absorption_weights,
    density_of_one_barrier,
    noise_free_wall,
    solve_wall,
)

TABLE = "table"
"""The entry of a case that says which of the scales it belongs to."""

_TERMS = 4
"""The terms of a panel's polynomial. Its variable runs from 0 to 1 across the panel."""
_POWERS = np.arange(_TERMS)
_FITTED_AT = (np.polynomial.legendre.leggauss(_TERMS)[0] + 1) / 2
"""Where in a panel the polynomial equals the density. These places make the panel's total most exact."""
_FIT = np.linalg.inv(_FITTED_AT[:, None] ** _POWERS)
"""The matrix that turns the densities at those places into the polynomial's coefficients."""
_AREA_AFTER = (1 - _FITTED_AT[:, None] ** (_POWERS + 1)) / (_POWERS + 1)
"""The matrix that turns the coefficients into the area between each of those places and the panel's end."""

_DISTANCES_IN_SCALES = np.array([1 / 1024, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 0.6, 1.2, 2, 3, 4.5, 6])
"""A density bends most at the critical barrier, and at 0 and 1. Panels end at these distances, in λ."""
_TAIL_IN_SCALES = np.array([8, 10, 12.5, 15, 18])
"""Above 1, further panels end at so many λ. Fewer than 1 barrier in 1e11 lies beyond the last."""
_NARROWEST_AT_THE_WALL = 1 / 256
_NARROWEST_ELSEWHERE = 1 / 16
"""The narrowest panel beside a bend, as a share of λ. At 0 and 1, a λ that is over 1 counts as 1."""
_WIDEST_AMONG_FRESH = 1 / 8
"""No panel between 0 and 1 is much wider than this, so that a rule may bend there."""


class _Table(NamedTuple):
    """The densities at one K and λ. The first two axes of each density are the panel and the term."""

    edges: Floats
    """The ends of the panels. The first is the critical barrier."""
    one_barrier: Floats
    """α(z, τ), with the ages along a third axis."""
    f1: Floats
    f2: Floats
    """The density of f1, and of f2, among the living species."""
    m2_after_drift: Floats
    """The density of m2 for a lowest species that drifted down to the critical barrier. Its total is the
    share of the lowest species that came that way."""


@lru_cache(maxsize=512)
def _table(K: int, scale: float) -> _Table:
    """Work out the densities at λ = `scale`."""
    has_noise = scale > NO_NOISE
    wall = solve_wall(K, scale) if has_noise else noise_free_wall(K)
    edges = _panel_edges(scale, wall) if has_noise else np.linspace(wall, 1, round(1 / _WIDEST_AMONG_FRESH))
    widths = np.diff(edges)[:, None]
    z = edges[:-1, None] + widths * _FITTED_AT
    density = density_of_one_barrier(z, scale, wall) if has_noise else np.ones((*z.shape, len(AGE_WEIGHTS)))
    one_barrier = _FIT @ density

    # The chance that the other barrier lies above z, or below z, follows from adding up the panels.
    in_panel = widths * (1 / (_POWERS + 1) @ one_barrier)
    from_panel_on = np.cumsum(in_panel[::-1], axis=0)[::-1]
    above = (from_panel_on - in_panel)[:, None] + widths[:, None] * (_AREA_AFTER @ one_barrier)
    below = from_panel_on[0] - above
    pair_weights = _pair_weights(K)
    drift_weights = 2 * K * absorption_weights(scale, wall) if has_noise else np.zeros(len(AGE_WEIGHTS))
    return _Table(
        edges=edges,
        one_barrier=one_barrier,
        f1=(density * above) @ pair_weights @ _FIT.T,
        f2=(density * below) @ pair_weights @ _FIT.T,
        m2_after_drift=one_barrier @ drift_weights,
    )


def _pair_weights(K: int) -> Floats:
    """2 K/(K − 1) e^(−τ) dτ at each age. The 2 is there because either barrier may be the lower."""
    return 2 * K / (K - 1) * AGE_WEIGHTS


def _panel_edges(scale: float, wall: float) -> Floats:
    """The ends of the panels, which are narrow near the critical barrier, near 0 and near 1."""
    distances = scale * _DISTANCES_IN_SCALES
    from_wall = distances[distances >= _NARROWEST_AT_THE_WALL * scale]
    from_others = distances[distances >= _NARROWEST_ELSEWHERE * min(scale, 1)]

    def between(low: float, from_low: Floats, high: float) -> Floats:
        reach = 0.4 * (high - low)  # The two middle panels each keep at least a tenth of the range.
        rising = low + from_low[from_low < reach]
        falling = high - from_others[from_others < reach]
        return np.array([low, *rising, (low + high) / 2, *falling[::-1], high])

    if wall < 0:
        edges = np.union1d(between(wall, from_wall, 0), between(0, from_others, 1))
    else:
        edges = between(wall, from_wall, 1)
    even = np.arange(_WIDEST_AMONG_FRESH, 1, _WIDEST_AMONG_FRESH)
    is_in_a_gap = np.abs(even[:, None] - edges).min(axis=1) > _WIDEST_AMONG_FRESH / 2
    fillers = even[is_in_a_gap & (even > wall)]
    return np.unique([*edges, *fillers, *(1 + from_others), *(1 + scale * _TAIL_IN_SCALES)])


@lru_cache(maxsize=16)
def barriers_at(K: int, scales: tuple[float, ...]) -> "Barriers":
    """The distributions at these scales. Neighbouring settings often ask for the same scales."""
    return Barriers(K, scales)


class Barriers:
    """The distributions of the barriers at one K, and at each of several scales."""

    def __init__(self, K: int, scales: Sequence[float]) -> None:
        self._K = K
        self._tables = [_table(K, scale) for scale in scales]
        self._panel_count = max(len(table.edges) for table in self._tables) - 1
        # A table with fewer panels is filled up with panels of no width.
        self._edges = np.empty((len(scales), self._panel_count + 1))
        for row, table in zip(self._edges, self._tables, strict=True):
            row[:] = table.edges[-1]
            row[: len(table.edges)] = table.edges
        self.walls = self._edges[:, 0]
        """The critical barrier at each scale."""
        self._starts = self._edges[:, :-1].ravel()
        self._widths = np.diff(self._edges).ravel()
        table_of_panel = np.repeat(np.arange(len(scales)), self._panel_count)
        self._start_keys = self._search_key(table_of_panel, self._starts)
        self._coefficients: dict[str, Floats] = {}

    def of_disturbed(self, used: Collection[object]) -> list[RandomVariable]:
        """The variables for a disturbed species, for a formula that has the `used` names."""
        if "f1" in used and "f2" in used:
            f1 = RandomVariable("f1", self._panel_edges)  # The density of the pair is applied with f2.
            return [f1, RandomVariable("f2", self._edges_above_f1, self._density_of_pair, starts_at="f1")]
        return [self._tabulated(name, density=name) for name in ("f1", "f2") if name in used]

    def of_lowest_after_drift(self) -> RandomVariable:
        """The variable m2, for a lowest species that has drifted down. Its m1 is the critical barrier."""
        return self._tabulated("m2", density="m2_after_drift")

    def of_lowest_born_under(self, panel_count: int) -> list[RandomVariable]:
        """The variables for a lowest species that was born under the critical barrier."""
        shares = np.linspace(0, 1, panel_count + 1)

        def m1_edges(cases: Cases) -> Floats:
            return np.asarray(np.maximum(self.walls[cases[TABLE], None], 0) * shares)

        def m2_edges(cases: Cases) -> Floats:
            m1 = cases["m1"][:, None]
            return np.asarray(m1 + (1 - m1) * shares)

        def density(cases: Cases, m2: Floats) -> Floats:
            return np.full(m2.shape, 2.0 * self._K)  # A step has K fresh pairs, in either order.

        return [RandomVariable("m1", m1_edges), RandomVariable("m2", m2_edges, density, starts_at="m1")]

    def _panel_edges(self, cases: Cases) -> Floats:
        return np.asarray(self._edges[cases[TABLE]])

    def _edges_above_f1(self, cases: Cases) -> Floats:
        return np.asarray(np.maximum(self._panel_edges(cases), cases["f1"][:, None]))

    def _tabulated(self, name: str, density: str) -> RandomVariable:
        """The variable `name`, whose density is the field `density` of the tables."""
        if density not in self._coefficients:
            self._coefficients[density] = self._stacked(density).reshape(-1, _TERMS)
        coefficients = self._coefficients[density]
        return RandomVariable(name, self._panel_edges, partial(self._density_of_one, coefficients))

    def _stacked(self, density: str) -> Floats:
        """A field of all the tables, in one array whose first axis is the table."""
        fields = [getattr(table, density) for table in self._tables]
        stacked = np.zeros((len(fields), self._panel_count, *fields[0].shape[1:]))
        for row, field in zip(stacked, fields, strict=True):
            row[: len(field)] = field
        return stacked

    @cached_property
    def _pair_coefficients(self) -> Floats:
        """The polynomial in f1 and f2 for each pair of panels, by f1's panel and f2's place in the table."""
        one_barrier = self._stacked("one_barrier").reshape(len(self._tables), -1, len(AGE_WEIGHTS))
        pairs = (one_barrier * _pair_weights(self._K)) @ one_barrier.transpose(0, 2, 1)
        return pairs.reshape(-1, _TERMS, self._panel_count, _TERMS)

    def _density_of_one(self, coefficients: Floats, cases: Cases, nodes: Floats) -> Floats:
        panel, across = self._locate(cases, nodes)
        return _polynomial(coefficients[panel], across)

    def _density_of_pair(self, cases: Cases, f2: Floats) -> Floats:
        f1_panel, f1_across = self._locate(cases, cases["f1"][:, None])
        f2_panel, f2_across = self._locate(cases, f2)
        by_power_of_f1 = self._pair_coefficients[f1_panel, :, f2_panel % self._panel_count]
        coefficients = by_power_of_f1[:, -1]
        for power in reversed(range(_TERMS - 1)):
            coefficients = coefficients * f1_across + by_power_of_f1[:, power]
        return _polynomial(coefficients, f2_across)

    def _locate(self, cases: Cases, nodes: Floats) -> tuple[NDArray[np.intp], Floats]:
        """The panel that each row of `nodes` lies in, and how far across that panel each node is."""
        middle = (nodes[:, 0] + nodes[:, -1]) / 2
        table = cases[TABLE]
        panel = np.searchsorted(self._start_keys, self._search_key(table, middle)) - 1
        panel = np.maximum(panel, table * self._panel_count)
        return panel, (nodes - self._starts[panel, None]) / self._widths[panel, None]

    def _search_key(self, table: NDArray[np.intp], z: Floats) -> Floats:
        """A number that rises with the table, and then with z. One search can then serve all the tables."""
        whole_range = self._edges[:, -1] - self.walls
        return np.asarray(2 * table + (z - self.walls[table]) / whole_range[table])


def _polynomial(coefficients: Floats, x: Floats) -> Floats:
    """Each row's polynomial at that row's values of `x`. A density cannot be under 0, though a fit can."""
    total = coefficients[:, -1:]
    for power in reversed(range(_TERMS - 1)):
        total = total * x + coefficients[:, power, None]
    return np.asarray(np.maximum(total, 0))
