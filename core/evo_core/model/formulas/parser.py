"""The parser, which turns the text of a formula into its postfix form and its standard spelling.

The method is precedence climbing. Each operation has a *precedence*, and an operation of higher precedence
takes its operands first, as * does before +. Each part of a formula is either a *test*, which is true or
false, or a *number*. The parser refuses one where the other belongs. A whole rule must be a test, and the
whole formula of a drive must be a number.
"""

import math
import re
from enum import IntEnum, auto
from functools import lru_cache
from typing import NamedTuple

from evo_core.model.formulas.commas import doubtful_comma
from evo_core.model.formulas.formula import (
    COMPARISONS,
    DRIVE_VARIABLES,
    FUNCTIONS,
    ROUND_DOWN,
    UNARY,
    VARIABLES,
    Formula,
    Postfix,
)
from evo_core.model.formulas.hints import MAX_QUOTED, hint_for_missing_operator
from evo_core.model.formulas.tokens import END, FormulaError, Token, tokens_of

MAX_LENGTH = 500
"""The most characters in a formula."""
MAX_BRACKETS = 30
"""The deepest that brackets can be nested."""
_TEST_FOR_A_NUMBER = "this is a test, where a number belongs; join tests with and or or"


class _Precedence(IntEnum):
    """How tightly each kind of operation holds its operands, from the loosest to the tightest."""

    OR = auto()
    AND = auto()
    NOT = auto()
    COMPARISON = auto()
    SUM = auto()
    PRODUCT = auto()
    SIGN = auto()
    POWER = auto()
    ATOM = auto()
    """A number, a name or a call of a function, which never needs brackets around it."""


_PRECEDENCE_OF: dict[str | float, _Precedence] = {
    "or": _Precedence.OR,
    "and": _Precedence.AND,
    **dict.fromkeys(COMPARISONS, _Precedence.COMPARISON),
    "+": _Precedence.SUM,
    "-": _Precedence.SUM,
    "*": _Precedence.PRODUCT,
    "/": _Precedence.PRODUCT,
    "mod": _Precedence.PRODUCT,
    "**": _Precedence.POWER,
}
"""The precedence of each operator that stands between two operands."""
_EXAMPLE_CALLS = {"if": "if(t < 1000, 1, 2)", "mod": "mod(t, 1000)"}
_CONSTANTS = {"pi": math.pi, "true": 1.0, "false": 0.0}


@lru_cache(maxsize=2**12)
def parse_formula(text: str) -> Formula:
    """The rule that `text` spells. Raises FormulaError if the text is not a valid rule."""
    return _parsed(text, is_rule=True)


def parse_drive_formula(text: str) -> Formula:
    """The formula for a driven parameter that `text` spells. Raises FormulaError if it is not valid."""
    return _parsed(text, is_rule=False)


def _parsed(text: str, *, is_rule: bool) -> Formula:
    if len(text) > MAX_LENGTH:
        raise FormulaError(MAX_LENGTH, f"a formula can have up to {MAX_LENGTH} characters")
    tokens = tokens_of(text, VARIABLES if is_rule else DRIVE_VARIABLES)
    comma_error = doubtful_comma(text, tokens)
    try:
        formula = _within_the_limit(_Parser(tokens).read_formula(is_rule=is_rule))
    except FormulaError as error:
        raise comma_error or error from None  # A comma in a number is the likelier cause of the fault.
    # A long formula is saved with no space after its commas. That spelling is ours, so it is never in doubt.
    if comma_error and text != formula.text:
        raise comma_error
    return formula


def _within_the_limit(formula: Formula) -> Formula:
    """The formula, spelled without spaces if it would otherwise be too long.

    The standard spelling can be longer than what was typed. It must fit the limit too, because snapshots hold
    that spelling, and it is parsed again when they are loaded.
    """
    if len(formula.text) > MAX_LENGTH:
        without_spaces = re.sub(r" ?([-+*/<>=,()]+) ?", r"\1", formula.text)
        formula = formula._replace(text=without_spaces.replace("**", "^"))
    if len(formula.text) > MAX_LENGTH:
        raise FormulaError(
            position=0, reason=f"once spelled out, this is over the limit of {MAX_LENGTH} characters"
        )
    return formula


class _Part(NamedTuple):
    """A part of a formula that has been read, such as `f2 - f1`."""

    position: int
    """The number of characters before the part, in the text that was typed."""
    text: str
    """The part's standard spelling, with no brackets around the whole of it."""
    postfix: Postfix
    precedence: _Precedence = _Precedence.ATOM
    """The precedence of the part's outermost operation."""
    is_test: bool = False

    def as_operand(self, least_precedence: int) -> str:
        """The part's text, in brackets if its precedence is under `least_precedence`."""
        return self.text if self.precedence >= least_precedence else f"({self.text})"

    def require_number(self) -> "_Part":
        """Return this part, or raise FormulaError if it is a test."""
        if self.is_test:
            raise FormulaError(self.position, _TEST_FOR_A_NUMBER)
        return self

    def require_test(self) -> "_Part":
        """Return this part, or raise FormulaError if it is a number."""
        if not self.is_test:
            example = self.text if len(self.text) <= MAX_QUOTED else "..."
            raise FormulaError(
                self.position, f"this is a number, not a test; u < {example} makes a chance of it"
            )
        return self


class _Parser:
    """Reads one formula's tokens from left to right. Each `read` method takes the tokens of one part."""

    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = tokens
        self._next_index = 0
        self._open_brackets = 0
        self._comparisons: list[tuple[Postfix, Postfix]] = []

    def read_formula(self, *, is_rule: bool) -> Formula:
        """Read all the tokens, which must make up one test for a rule, and otherwise one number."""
        part = self._read_part(_Precedence.OR)
        last_token = self._take()
        if last_token.value != END:
            raise self._unexpected(last_token)
        if is_rule:
            part.require_test()
        elif part.is_test:
            raise FormulaError(part.position, "this is a test, not a number; to choose, write if(test, a, b)")
        return Formula(part.text, part.postfix, tuple(self._comparisons))

    def _read_part(self, least_precedence: int) -> _Part:
        """Read an operand, and then each operation after it that has at least this precedence."""
        left = self._read_operand()
        while True:
            precedence = _PRECEDENCE_OF.get(self._next.value)
            if precedence is None or precedence < least_precedence:
                return left
            if precedence == _Precedence.COMPARISON:
                left = self._read_comparisons(left.require_number())
            else:
                operation = str(self._take().value)
                right = self._read_part(_least_on_the_right_of(precedence))
                left = _joined(left, operation, right)

    def _read_comparisons(self, first: _Part) -> _Part:
        """Read a chain of comparisons that begins with `first`. `a < b < c` means `a < b and b < c`."""
        text = first.text
        postfix: Postfix = ()
        left = first
        while self._next.value in COMPARISONS:
            comparison = self._take().value
            right = self._read_part(_Precedence.SUM).require_number()
            self._comparisons.append((left.postfix, right.postfix))
            link = (*left.postfix, *right.postfix, comparison)
            postfix = (*postfix, *link, "and") if postfix else link
            text = f"{text} {comparison} {right.text}"
            left = right
        return _Part(first.position, text, postfix, _Precedence.COMPARISON, is_test=True)

    def _read_operand(self) -> _Part:
        """Read an operand, with any `not` or sign before it. Two nots cancel, and so do two minus signs."""
        position = self._next.position
        if nots := self._take_all("not"):
            part = self._read_part(_Precedence.NOT).require_test()
            if len(nots) % 2 == 0:
                return part
            text = f"not {part.as_operand(_Precedence.ATOM)}"
            return _Part(position, text, (*part.postfix, "not"), _Precedence.NOT, is_test=True)
        if signs := self._take_all("+", "-"):
            if self._next.value == "not":  # Refused at once, or a long run of "not -" would nest too deeply.
                raise FormulaError(self._next.position, _TEST_FOR_A_NUMBER)
            part = self._read_part(_Precedence.SIGN).require_number()
            if signs.count("-") % 2 == 0:
                return part
            text = f"-{part.as_operand(_Precedence.POWER)}"
            return _Part(position, text, (*part.postfix, "negate"), _Precedence.SIGN)
        return self._read_atom()

    def _read_atom(self) -> _Part:
        """Read a number, a name, a call of a function, or a part in brackets."""
        value, position, typed = self._next
        if value == "(":
            (inside,) = self._read_brackets(allow_commas=False)
            return inside._replace(position=position)
        if value == END:
            raise FormulaError(position, "it ends too soon; a name or a number should follow")
        self._take()
        if isinstance(value, float):
            return _Part(position, _spelling_of(value), (value,))
        if value in _CONSTANTS:
            return _Part(position, value, (_CONSTANTS[value],), is_test=value in ("true", "false"))
        is_call = value in FUNCTIONS and self._next.value == "("  # Without brackets, floor is the parameter.
        if (value in VARIABLES or value in DRIVE_VARIABLES) and not is_call:
            return _Part(position, value, (value,))
        if value in FUNCTIONS:
            return self._read_call(value, position)
        raise FormulaError(position, f"a name or a number should come before {typed!r}")

    def _read_call(self, function: str, position: int) -> _Part:
        """Read the arguments of `function`, whose name was at `position` and has been taken."""
        operation = ROUND_DOWN if function == "floor" else function
        takes_one_value = operation in UNARY
        example = _EXAMPLE_CALLS.get(function, f"{function}(f1)" if takes_one_value else f"{function}(f1, 1)")
        if self._next.value != "(":
            raise FormulaError(position, f"{function} needs brackets, as in {example}")
        arguments = self._read_brackets(allow_commas=True)
        text = f"{function}({', '.join(argument.text for argument in arguments)})"
        if function == "if":
            return _choice(position, text, arguments)
        for argument in arguments:
            argument.require_number()
        if function == "log" and len(arguments) == 2:
            raise FormulaError(position, "log takes one value; for another base, write (log(x) / log(base))")
        if takes_one_value and len(arguments) > 1:
            raise FormulaError(position, f"{function} takes one value, as in {example}")
        if function == "mod" and len(arguments) != 2:
            raise FormulaError(position, f"mod takes two values, as in {example}")
        if not takes_one_value and len(arguments) == 1:
            raise FormulaError(position, f"{function} takes two values or more, as in {example}")

        postfix = arguments[0].postfix
        if takes_one_value:
            postfix += (operation,)
        for argument in arguments[1:]:  # min(a, b, c) is min(min(a, b), c).
            postfix += (*argument.postfix, operation)
        return _Part(position, text, postfix)

    def _read_brackets(self, *, allow_commas: bool) -> list[_Part]:
        """Read a pair of brackets, and return the parts inside. Without commas, there is just one part."""
        opening = self._take()
        self._open_brackets += 1
        if self._open_brackets > MAX_BRACKETS:
            raise FormulaError(opening.position, f"brackets can be up to {MAX_BRACKETS} deep")
        parts = [self._read_part(_Precedence.OR)]
        while allow_commas and self._next.value == ",":
            self._take()
            parts.append(self._read_part(_Precedence.OR))
        closing = self._take()
        if closing.value == END:
            raise FormulaError(opening.position, "this bracket is never closed")
        if closing.value != ")":
            raise self._unexpected(closing)
        self._open_brackets -= 1
        return parts

    @property
    def _next(self) -> Token:
        """The first token that has not been taken."""
        return self._tokens[self._next_index]

    def _take(self) -> Token:
        """Return the next token, and move past it."""
        token = self._next
        self._next_index += 1
        return token

    def _take_all(self, *values: str) -> list[str | float]:
        """Take tokens for as long as they have one of these `values`, and return the values taken."""
        taken = []
        while self._next.value in values:
            taken.append(self._take().value)
        return taken

    def _unexpected(self, token: Token) -> FormulaError:
        """The error for `token`, which was just taken where the formula or its brackets should have ended."""
        if token.value == ")":
            return FormulaError(token.position, "this bracket closes nothing")
        if token.value == ",":
            return FormulaError(
                token.position, "a comma belongs only between the values of min, max, mod or if"
            )
        previous = self._tokens[self._tokens.index(token) - 1]
        return FormulaError(token.position, hint_for_missing_operator(previous.typed, token.typed))


def _choice(position: int, text: str, arguments: list[_Part]) -> _Part:
    """The part for a call of `if`. It chooses between two numbers, or between two tests."""
    if len(arguments) != 3 or not arguments[0].is_test:
        raise FormulaError(position, f"if takes a test and two values, as in {_EXAMPLE_CALLS['if']}")
    test, if_true, if_false = arguments
    if if_true.is_test != if_false.is_test:
        raise FormulaError(if_false.position, "the two values of if must both be numbers, or both be tests")
    postfix = (*test.postfix, *if_true.postfix, *if_false.postfix, "if")
    return _Part(position, text, postfix, is_test=if_true.is_test)


def _least_on_the_right_of(precedence: _Precedence) -> int:
    """The least precedence that an operator's right operand can have without brackets.

    Most operators group from the left, so that a - b - c is (a - b) - c. Powers group from the right, and an
    exponent can have a sign, as in 2**-n.
    """
    return _Precedence.SIGN if precedence == _Precedence.POWER else precedence + 1


def _joined(left: _Part, operation: str, right: _Part) -> _Part:
    """The part that `operation` makes of two operands. `and` and `or` join tests; the rest join numbers."""
    precedence = _PRECEDENCE_OF[operation]
    is_test = operation in ("and", "or")
    for operand in (left, right):
        if is_test:
            operand.require_test()
        else:
            operand.require_number()
    right_text = right.as_operand(_least_on_the_right_of(precedence))
    if operation == "mod":  # `t mod 10` is spelled as the function is.
        return _Part(left.position, f"mod({left.text}, {right.text})", (*left.postfix, *right.postfix, "mod"))
    if operation == "**":
        text = f"{left.as_operand(_Precedence.ATOM)}**{right_text}"
    else:
        text = f"{left.as_operand(precedence)} {operation} {right_text}"
    return _Part(left.position, text, (*left.postfix, *right.postfix, operation), precedence, is_test)


def _spelling_of(number: float) -> str:
    """A number's standard spelling. It is Python's, but with 1 for 1.0, 1e20 for 1e+20 and 1e-5 for 1e-05."""
    return repr(number).removesuffix(".0").replace("e+", "e").replace("e-0", "e-")
