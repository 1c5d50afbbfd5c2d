"""Working a formula out with NumPy, for many species at once.

The reference engine uses `evaluate` to make a step's decisions. The charts use `chance` to shade the barriers
at which a rule splits or kills.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evo_core.model.formulas.formula import RANDOM_NUMBERS, Formula, Postfix, fold, names_in

Values = Mapping[str, ArrayLike]
"""The value of each variable in a formula: a number, or an array with a number for each species."""

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "and": np.logical_and,
    "or": np.logical_or,
    "negate": np.negative,
    "not": np.logical_not,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
}
_EVEN_CUTS = np.linspace(0, 1, num=17).tolist()
"""The ends of 16 equal slices of [0, 1). They serve where the exact cuts cannot be found, or are too many."""


def evaluate(postfix: Postfix, values: Values) -> NDArray[Any]:
    """The value of a formula, or of a part of one, when its variables have these `values`.

    An undefined value, such as sqrt(-1), is NaN. No comparison with NaN is true.
    """

    def value_of(item: str | float) -> NDArray[Any]:
        return np.asarray(values[item] if isinstance(item, str) else item, np.float64)

    def apply(operation: str, *operands: NDArray[Any]) -> Any:
        return _OPERATIONS[operation](*operands)

    with np.errstate(all="ignore"):
        return np.asarray(fold(postfix, value_of, apply))


def chance(formula: Formula, values: Values) -> NDArray[np.float64]:
    """The chance that `formula` is true, over all u and v, for each f1 in `values`.

    The ranges of u and v are cut into slices, and the formula is tried in the middle of each pair of slices.
    The result is exact if each comparison is linear in u or in v, and does not have both, as in `u < a`.
    Otherwise it is good to about a sixteenth.
    """
    total = np.zeros(())
    slices_of_v = _slices(formula, "v", values)
    for u, u_width in _slices(formula, "u", values):
        for v, v_width in slices_of_v:
            is_true = evaluate(formula.postfix, {**values, "u": u, "v": v})
            total = total + u_width * v_width * is_true
    return np.broadcast_to(total, np.shape(values["f1"]))


def _slices(formula: Formula, name: str, values: Values) -> list[tuple[Any, Any]]:
    """The middle and the width of each slice of [0, 1), the range of the random number `name`.

    Where possible, the range is cut just where a comparison changes its answer. That point may differ from
    one species to the next, so a middle or a width may be an array.
    """
    cuts: list[Any] = [0.0, 1.0]
    for left, right in formula.comparisons:
        random_numbers = names_in(left + right).intersection(RANDOM_NUMBERS)
        if name not in random_numbers:
            continue
        if len(random_numbers) > 1 or len(cuts) > len(_EVEN_CUTS):
            return _slices_between(_EVEN_CUTS)
        cut = _where_sides_meet(left, right, name, values)
        if cut is None:
            return _slices_between(_EVEN_CUTS)
        cuts.append(cut)
    return _slices_between(list(np.sort(np.broadcast_arrays(*cuts), axis=0)))


def _where_sides_meet(left: Postfix, right: Postfix, name: str, values: Values) -> NDArray[Any] | None:
    """The value of the random number `name` at which a comparison's two sides are equal, clipped to [0, 1].

    The result is None if the difference between the sides is not linear in that random number.
    """
    difference = (*left, *right, "-")
    at_zero = evaluate(difference, {**values, name: 0})
    at_half = evaluate(difference, {**values, name: 0.5})
    at_one = evaluate(difference, {**values, name: 1})
    with np.errstate(all="ignore"):
        if not np.allclose(at_half, (at_zero + at_one) / 2, equal_nan=True):
            return None
        root = np.nan_to_num(at_zero / (at_zero - at_one))
        return np.asarray(np.clip(root, 0, 1))


def _slices_between(cuts: list[Any]) -> list[tuple[Any, Any]]:
    """The middle and the width of the slice between each cut and the next."""
    return [((low + high) / 2, high - low) for low, high in pairwise(cuts)]
