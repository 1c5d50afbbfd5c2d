"""A formula once it is parsed, and the words of its language.

Whether a formula can ever be true, from the ranges of its names. Where that is unclear, it can.
"""

import itertools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

V = TypeVar("V")
Steps = tuple[str | float, ...]
"""Numbers, names and operations, with each operation after its operands: `f2 - f1 < 1` is f2 f1 - 1 <."""

OF_SPECIES, OF_CHANCE = ("f1", "f2", "m1", "m2"), ("u", "v")
PARAMETERS = ("K", "ds", "dg", "threshold", "floor", "a", "b")
VARIABLES = (*OF_SPECIES, "n", "t", *OF_CHANCE, *PARAMETERS)
FUNCTIONS = ("abs", "min", "max", "sqrt", "exp", "log", "sin", "cos")
COMPARISONS = ("<", "<=", ">", ">=")
UNARY = ("negate", "not", "abs", "sqrt", "exp", "log", "sin", "cos")
BINARY = (*COMPARISONS, "+", "-", "*", "/", "**", "min", "max", "and", "or")


class Formula(NamedTuple):
    text: str
    """Its one spelling."""
    steps: Steps
    comparisons: tuple[tuple[Steps, Steps], ...]
    """The two sides of each."""

    @property
    def names(self) -> set[str]:
        return names_in(self.steps)


def names_in(steps: Steps) -> set[str]:
    return set(VARIABLES).intersection(steps)


def fold(steps: Steps, value_of: Callable[[str | float], V], apply: Callable[..., V]) -> V:
    """Work a formula out, with values of any kind. `apply` takes an operation and then its operands.

    The numbers 1 and 0 stand for true and false.
    """
    stack: list[V] = []
    for step in steps:
        if step in BINARY:
            right, left = stack.pop(), stack.pop()
            stack.append(apply(step, left, right))
        elif step in UNARY:
            stack.append(apply(step, stack.pop()))
        else:
            stack.append(value_of(step))
    return stack.pop()


Range = tuple[float, float] | None
"""The least and the greatest that a value can be. None is anything, even undefined."""
_HUGE = 1e30
_RANGES: dict[str, Range] = {"n": (1, _HUGE), "t": (0, _HUGE), **dict.fromkeys(OF_CHANCE, (0, 1 - 2**-53))}
_AT_THE_ENDS: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"min": min, "max": max, "and": min, "or": max},
    "negate": operator.neg,
    "not": operator.not_,
}
"""The operations whose least and greatest results come from the ends of their operands' ranges."""


def can_be_true(formula: Formula, fixed: Mapping[str, float]) -> bool:
    """`fixed` are the names that have one value."""

    def range_of(step: str | float) -> Range:
        if isinstance(step, str) and step not in fixed:
            return _RANGES.get(step, (-_HUGE, _HUGE))
        value = fixed[step] if isinstance(step, str) else step
        return value, value

    return fold(formula.steps, range_of, _apply) != (0, 0)


def _apply(operation: str, *operands: Range) -> Range:
    known = [each for each in operands if each]
    if len(known) < len(operands) or operation not in _AT_THE_ENDS:
        return (0, 1) if operation in COMPARISONS else None
    if operation == "/" and known[1][0] <= 0 <= known[1][1]:
        return None
    results = [float(_AT_THE_ENDS[operation](*ends)) for ends in itertools.product(*known)]
    return (min(results), max(results)) if all(map(math.isfinite, results)) else None
