"""A small interpreter for formulas, so that a new formula needs no compiling.

Every variable, number and partial result has an *address*: its index in one array of values. A formula
becomes a *program* of *instructions*, which a compiled loop works through. An instruction is a row of four
numbers: an operation, the addresses of its two operands, and the address for its result.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.shared.jit import inlined, routine
from evo_core.engines.trace import Floats
from evo_core.model.formulas.formula import BINARY, ROUND_DOWN, UNARY, VARIABLES, Formula, fold

Instructions = NDArray[np.uint16]
"""A row for each instruction. The next four names are the indices of its columns."""
_OPERATION = 0
_LEFT = 1
_RIGHT = 2
_RESULT = 3
_COLUMNS = 4

# The addresses of the variables that a step sets.
F1 = VARIABLES.index("f1")
F2 = VARIABLES.index("f2")
M1 = VARIABLES.index("m1")
M2 = VARIABLES.index("m2")
N = VARIABLES.index("n")
T = VARIABLES.index("t")
U = VARIABLES.index("u")
V = VARIABLES.index("v")
DS = VARIABLES.index("ds")
THRESHOLD = VARIABLES.index("threshold")

# The operations' codes. The remainder needs no name, because it is the last that `_calculate` tries.
_OPERATIONS = (*BINARY, *UNARY, "when")
_LESS = _OPERATIONS.index("<")
_AT_MOST = _OPERATIONS.index("<=")
_MORE = _OPERATIONS.index(">")
_AT_LEAST = _OPERATIONS.index(">=")
_ADD = _OPERATIONS.index("+")
_SUBTRACT = _OPERATIONS.index("-")
_MULTIPLY = _OPERATIONS.index("*")
_DIVIDE = _OPERATIONS.index("/")
_POWER = _OPERATIONS.index("**")
_MIN = _OPERATIONS.index("min")
_MAX = _OPERATIONS.index("max")
_AND = _OPERATIONS.index("and")
_OR = _OPERATIONS.index("or")
_NOT = _OPERATIONS.index("not")
_NEGATE = _OPERATIONS.index("negate")
_ABS = _OPERATIONS.index("abs")
_SQRT = _OPERATIONS.index("sqrt")
_EXP = _OPERATIONS.index("exp")
_LOG = _OPERATIONS.index("log")
_SIN = _OPERATIONS.index("sin")
_COS = _OPERATIONS.index("cos")
_LOG10 = _OPERATIONS.index("log10")
_TANH = _OPERATIONS.index("tanh")
_ROUND_DOWN = _OPERATIONS.index(ROUND_DOWN)
_WHEN = _OPERATIONS.index("when")
"""This gives its second operand if its first is true, and otherwise 0. An `if` is the sum of two of these."""


class Program(NamedTuple):
    """Where one formula's instructions are. The defaults stand for a rule that has no formula."""

    is_given: bool = False
    draws_u: bool = False
    """Whether the formula names u, the random number that is drawn anew each time a formula is asked."""
    start: int = 0
    stop: int = 0
    """The formula's instructions are the rows from `start` up to `stop`."""
    answer: int = 0
    """The address that holds the formula's value, once those instructions have run."""


class Assembler:
    """Turns several formulas into programs that share one array of instructions, and one array of values."""

    def __init__(self, constants: Mapping[str, float]) -> None:
        """`constants` has the values of the variables that no step sets."""
        self._values = [float(constants.get(name, 0)) for name in VARIABLES]
        self._instructions: list[tuple[int, int, int, int]] = []

    def add(self, formula: Formula) -> Program:
        """Append the instructions for `formula`, and say where they are."""
        start = len(self._instructions)
        answer = fold(formula.postfix, self._address_of, self._add_instruction)
        stop = len(self._instructions)
        return Program(is_given=True, draws_u="u" in formula.names, start=start, stop=stop, answer=answer)

    def arrays(self) -> tuple[Instructions, Floats]:
        """The instructions and the values of all the formulas that have been added."""
        instructions = np.array(self._instructions, np.uint16).reshape(-1, _COLUMNS)
        return instructions, np.array(self._values)

    def _address_of(self, operand: str | float) -> int:
        """The address of a variable, or a new address that holds a number."""
        if isinstance(operand, str):
            return VARIABLES.index(operand)
        return self._new_address(operand)

    def _new_address(self, value: float) -> int:
        self._values.append(value)
        return len(self._values) - 1

    def _add_instruction(self, operation: str, *operands: int) -> int:
        """Append an instruction, and return the address of its result. A lone operand is written twice."""
        if operation == "if":
            test, if_true, if_false = operands
            first = self._add_instruction("when", test, if_true)
            second = self._add_instruction("when", self._add_instruction("not", test), if_false)
            return self._add_instruction("+", first, second)
        result = self._new_address(value=0.0)
        self._instructions.append((_OPERATIONS.index(operation), operands[0], operands[-1], result))
        return result


@routine
def run_instructions(instructions: Instructions, values: Floats, start: int, stop: int) -> None:
    """Carry out the instructions from row `start` up to row `stop`, which write into `values`."""
    for index in range(start, stop):
        row = np.uint64(index)
        operation = instructions[row, _OPERATION]
        left = values[instructions[row, _LEFT]]
        right = values[instructions[row, _RIGHT]]
        values[instructions[row, _RESULT]] = _calculate(operation, left, right)


@inlined
def _calculate(operation: int, x: float, y: float) -> float:
    """The result of one operation. True is 1, false is 0, and what is undefined is NaN."""
    if operation == _LESS:
        return 1.0 if x < y else 0.0
    if operation == _AT_MOST:
        return 1.0 if x <= y else 0.0
    if operation == _MORE:
        return 1.0 if x > y else 0.0
    if operation == _AT_LEAST:
        return 1.0 if x >= y else 0.0
    if operation == _ADD:
        return x + y
    if operation == _SUBTRACT:
        return x - y
    if operation == _MULTIPLY:
        return x * y
    if operation == _DIVIDE:
        return x / y
    if operation == _POWER:
        return math.pow(x, y)
    if operation == _MIN:
        return x if x < y or math.isnan(x) else y
    if operation == _MAX:
        return x if x > y or math.isnan(x) else y
    if operation == _AND:
        return x * y
    if operation == _OR:
        return max(x, y)
    if operation == _NOT:
        return 1 - x
    if operation == _NEGATE:
        return -x
    if operation == _ABS:
        return abs(x)
    if operation == _SQRT:
        return math.sqrt(x)
    if operation == _EXP:
        return math.exp(x)
    if operation == _LOG:
        return math.log(x)
    if operation == _SIN:
        return math.sin(x)
    if operation == _COS:
        return math.cos(x)
    if operation == _WHEN:
        return y if x else 0.0
    if operation == _LOG10:
        return math.log10(x)
    if operation == _TANH:
        return math.tanh(x)
    return float(np.floor(x)) if operation == _ROUND_DOWN else x % y
