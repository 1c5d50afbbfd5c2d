"""The words of the formula language, a parsed formula, and what can be told about one without running it.

A parsed formula is in *postfix* form: a row of *items*, in which each operation comes after its operands. An
item is a number, the name of a variable, or the name of an operation. So `f2 - f1 < 1` is `f2 f1 - 1 <`. The
numbers 1 and 0 stand for true and false.
"""

import itertools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

BARRIERS = ("f1", "f2", "m1", "m2")
"""The barriers of the species that the formula is asked about, and then those of the lowest species."""
RANDOM_NUMBERS = ("u", "v")
"""Both are uniform on [0, 1). u is drawn each time that a formula is asked, and v only once in each step."""
PARAMETERS = ("K", "ds", "dg", "threshold", "floor", "a", "b")
"""The parameters that a formula can name."""
VARIABLES = (*BARRIERS, "n", "t", *RANDOM_NUMBERS, *PARAMETERS)

DRIVABLE = ("ds", "dg", "threshold", "threshold_jitter", "rewire", "floor", "a", "b")
"""The parameters that a drive can set."""
DRIVE_VARIABLES = ("t", "K", *DRIVABLE)
"""The variables that a drive's formula can name."""

FUNCTIONS = ("abs", "min", "max", "sqrt", "exp", "log", "log10", "sin", "cos", "tanh", "floor", "mod", "if")
ROUND_DOWN = "round down"
"""The operation of the function floor. It needs another name, because floor is a parameter too."""
COMPARISONS = ("<", "<=", ">", ">=")
UNARY = ("negate", "not", "abs", "sqrt", "exp", "log", "sin", "cos", "log10", "tanh", ROUND_DOWN)
"""The operations that take one operand."""
BINARY = (*COMPARISONS, "+", "-", "*", "/", "**", "min", "max", "and", "or", "mod")
"""The operations that take two operands. The operation "if" takes three."""

Postfix = tuple[str | float, ...]
"""The items of a formula, or of a part of a formula, in postfix order."""
Value = TypeVar("Value")


class Formula(NamedTuple):
    """A parsed formula."""

    text: str
    """The formula's standard spelling. `F1>1.0` and `f1 > 1` have the same one, and so are one setting."""
    postfix: Postfix
    """The whole formula, in postfix form."""
    comparisons: tuple[tuple[Postfix, Postfix], ...]
    """The left side and the right side of each comparison in the formula."""

    @property
    def names(self) -> set[str]:
        """The variables that the formula uses."""
        return names_in(self.postfix)

    def with_substitutes(self, substitutes: Mapping[str, Postfix]) -> "Formula":
        """This formula with expressions in place of some variables. The result has no text."""
        comparisons = tuple(
            (substituted(left, substitutes), substituted(right, substitutes))
            for left, right in self.comparisons
        )
        return Formula("", substituted(self.postfix, substitutes), comparisons)


def substituted(postfix: Postfix, substitutes: Mapping[Any, Postfix]) -> Postfix:
    """`postfix`, with each variable that is a key of `substitutes` replaced by that key's expression."""
    return tuple(new_item for item in postfix for new_item in substitutes.get(item, (item,)))


def names_in(postfix: Postfix) -> set[str]:
    """The variables among the items of `postfix`."""
    return set(VARIABLES).intersection(postfix)


def fold(postfix: Postfix, value_of: Callable[[str | float], Value], apply: Callable[..., Value]) -> Value:
    """Work a formula out, with values of any kind, such as arrays or ranges.

    `value_of(item)` gives the value of a number or a variable. `apply(operation, *operands)` gives the result
    of an operation.
    """
    stack: list[Value] = []
    for item in postfix:
        if item in BINARY:
            right = stack.pop()
            left = stack.pop()
            stack.append(apply(item, left, right))
        elif item in UNARY:
            stack.append(apply(item, stack.pop()))
        elif item == "if":
            test, if_true, if_false = stack[-3:]
            stack[-3:] = [apply("if", test, if_true, if_false)]
        else:
            stack.append(value_of(item))
    return stack.pop()


def operations_in(expression: Postfix) -> list[tuple[str, tuple[Postfix, ...]]]:
    """Each operation in `expression`, with its operands."""
    operations: list[tuple[str, tuple[Postfix, ...]]] = []

    def note(operation: str, *operands: Postfix) -> Postfix:
        operations.append((operation, operands))
        return (*(item for operand in operands for item in operand), operation)

    fold(expression, lambda item: (item,), note)
    return operations


# Whether a formula can ever be true. The formula is worked out with ranges in place of numbers.

Range = tuple[float, float] | None
"""The least and the greatest that a value can be. None means that it can be anything, even undefined."""

_HUGE = 1e30
"""This stands for "no limit". Unlike infinity, it still gives 0 when it is multiplied by 0."""
_ANY_NUMBER = (-_HUGE, _HUGE)
_ALWAYS_FALSE = (0, 0)
_TRUE_OR_FALSE = (0, 1)
_LARGEST_RANDOM_NUMBER = 1 - 2**-53
"""The last floating-point number under 1."""
_RANGES: dict[str, Range] = {
    "n": (1, _HUGE),
    "t": (0, _HUGE),
    **dict.fromkeys(RANDOM_NUMBERS, (0, _LARGEST_RANDOM_NUMBER)),
}
"""The variables that have limits. Barriers have none, since noise can take them anywhere."""
_EXTREME_AT_THE_ENDS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "min": min,
    "max": max,
    "and": min,
    "or": max,
    "negate": operator.neg,
    "not": operator.not_,
}
"""The operations whose least and greatest results come from the ends of their operands' ranges."""


def can_be_true(formula: Formula, fixed: Mapping[str, float]) -> bool:
    """Whether `formula` can ever be true, when the variables in `fixed` have those values.

    An answer of False is certain. Where the ranges of the variables leave any doubt, the answer is True.
    """

    def range_of(item: str | float) -> Range:
        if isinstance(item, str) and item not in fixed:
            return _RANGES.get(item, _ANY_NUMBER)
        value = fixed[item] if isinstance(item, str) else item
        return value, value

    return fold(formula.postfix, range_of, _range_of_result) != _ALWAYS_FALSE


def _range_of_result(operation: str, *operands: Range) -> Range:
    """The range of an operation's result, given the ranges of its operands."""
    ranges = [operand for operand in operands if operand is not None]
    if len(ranges) < len(operands) or operation not in _EXTREME_AT_THE_ENDS:
        return _TRUE_OR_FALSE if operation in COMPARISONS else None
    if operation == "/":
        least_divisor, greatest_divisor = ranges[1]
        if least_divisor <= 0 <= greatest_divisor:
            return None
    function = _EXTREME_AT_THE_ENDS[operation]
    results = [float(function(*ends)) for ends in itertools.product(*ranges)]
    if not all(math.isfinite(result) for result in results):
        return None
    return min(results), max(results)
