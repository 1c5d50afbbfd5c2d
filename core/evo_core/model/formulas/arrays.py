"""Working a formula out with NumPy, for many species at once.

The reference engine uses `evaluate` to make a step's decisions, and `averaging` uses it to find chances.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evo_core.model.formulas.formula import ROUND_DOWN, Postfix, fold

Values = Mapping[str, ArrayLike]
"""The value of each variable in a formula: a number, or an array with a number for each species."""
Array = NDArray[Any]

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
    "log10": np.log10,
    "tanh": np.tanh,
    ROUND_DOWN: np.floor,
    "mod": np.mod,
    "if": np.where,
}


def evaluate(postfix: Postfix, values: Values) -> Array:
    """The value of a formula, or of a part of one, when its variables have these `values`.

    An undefined value, such as sqrt(-1), is NaN. No comparison with NaN is true.
    """

    def value_of(item: str | float) -> Array:
        return np.asarray(values[item] if isinstance(item, str) else item, np.float64)

    def apply(operation: str, *operands: Array) -> Any:
        return _OPERATIONS[operation](*operands)

    with np.errstate(all="ignore"):
        return np.asarray(fold(postfix, value_of, apply))
