"""The theory's curve in the notebook: how the crossings move as one parameter changes.

A *branch* follows one crossing, stable or tipping, from value to value of the parameter. A branch ends where
its crossing meets the next one and both vanish, or where it passes K or the species limit.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evo_core import Parameters
from evo_core.model import DECLARATIONS, Real, Whole, changed
from evo_core.model.theory import Crossing, predict, rough_prediction
from tui_evo.charts.ranges import round_up
from tui_evo.charts.spec import Axis
from tui_evo.session.solver import Solver, is_slow_to_solve

_VALUES_ON_A_LINEAR_AXIS = 24
"""On a linear axis, the theory is solved at about this many values."""
_HALVINGS = 3
"""Where branches end between two values, the gap is halved this many times, to find their ends."""


class Branch(NamedTuple):
    """One crossing's size at each of some values of the parameter."""

    values: list[float]
    sizes: list[float]
    is_stable: bool


def branches(solver: Solver, p: Parameters, name: str, x: Axis) -> tuple[list[Branch], bool]:
    """The branches along the axis `x` of parameter `name`, and whether they are all solved yet."""

    def crossings_at(value: float) -> list[Crossing] | None:
        return solver.result(_crossings, _setting_at(p, name, value))

    found = {value: crossings_at(value) for value in _grid(name, x)}
    for _ in range(_HALVINGS):
        for low, high in pairwise(sorted(found)):
            below, above = found[low], found[high]
            if below is not None and above is not None and len(below) != len(above):
                middle = (low + high) // 2 if name == "K" else (low + high) / 2
                found[middle] = crossings_at(middle)
    solved = {value: crossings for value, crossings in sorted(found.items()) if crossings is not None}
    return _joined(solved), len(solved) == len(found)


def _grid(name: str, x: Axis) -> list[float]:
    """Values along `x`. They lie on a fixed grid, so that most are already solved when the axis moves."""
    allowed = DECLARATIONS[name].kind
    assert isinstance(allowed, Real | Whole)
    if x.log:
        doublings = (
            max(round(np.log2(x.high / x.low) / 6), 1) / 2
        )  # From one value to the next: about 12 in all.
        first, last = np.floor(np.log2(x.low) / doublings), np.ceil(np.log2(x.high) / doublings)
        grid = 2 ** (doublings * np.arange(first, last + 1))
    else:
        stride = round_up((x.high - x.low) / _VALUES_ON_A_LINEAR_AXIS)
        grid = stride * np.arange(np.floor(x.low / stride), np.ceil(x.high / stride) + 1)
    values: list[float] = np.unique(
        np.clip(grid.round() if name == "K" else grid, allowed.low, allowed.high)
    ).tolist()
    return values


@lru_cache(maxsize=1024)
def _setting_at(p: Parameters, name: str, value: float) -> Parameters:
    """`changed`, remembered, since each frame asks again for every point of the curve."""
    return changed(p, {name: value})


@lru_cache(maxsize=1024)
def _crossings(p: Parameters) -> list[Crossing]:
    """The crossings of one setting. For a formula they are good to 3%, which is less than a chart shows."""
    theory = rough_prediction(p) if is_slow_to_solve(p) else predict(p)
    crossings = list(theory.crossings)
    if theory.n_nat and theory.n_nat >= p.K and not any(is_stable for _, is_stable in crossings):
        crossings.append(Crossing(theory.n_nat, stable=True))  # The size is over the species limit.
    return crossings


def _joined(crossings_by_value: dict[float, list[Crossing]]) -> list[Branch]:
    """Join the crossings at neighbouring values, where each is the other's nearest of the same kind."""
    all_branches: list[Branch] = []
    open_ends: dict[Crossing, Branch] = {}
    for value, crossings in crossings_by_value.items():
        new_ends = {}
        for crossing in crossings:
            previous = _nearest(crossing, among=list(open_ends))
            if previous and _nearest(previous, among=crossings) == crossing:
                branch = open_ends[previous]
            else:
                branch = Branch(values=[], sizes=[], is_stable=crossing.stable)
                all_branches.append(branch)
            branch.values.append(value)
            branch.sizes.append(crossing.n)
            new_ends[crossing] = branch
        open_ends = new_ends
    return all_branches


def _nearest(crossing: Crossing, among: list[Crossing]) -> Crossing | None:
    alike = [other for other in among if other.stable == crossing.stable]
    return min(alike, key=lambda other: abs(math.log(other.n / crossing.n)), default=None)
