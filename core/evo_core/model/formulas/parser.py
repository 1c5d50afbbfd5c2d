"""From a formula's words to its steps and its one spelling. docs/formulas.md has the language."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from evo_core.model.formulas.commas import doubtful_comma
from evo_core.model.formulas.formula import COMPARISONS, FUNCTIONS, UNARY, VARIABLES, Formula, Steps
from evo_core.model.formulas.hints import hint_for_missing_operator
from evo_core.model.formulas.tokens import END, FormulaError, Token, tokens_of

MAX_LENGTH, MAX_BRACKETS = 500, 30
_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(9)
"""How tightly each kind of operation binds."""
_BINDING: dict[str | float, int] = {
    **{"or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "**": _POWER},
    **dict.fromkeys(COMPARISONS, _COMPARISON),
}
_CONSTANTS = {"pi": math.pi, "true": 1.0, "false": 0.0}


class _Part(NamedTuple):
    """A part of a formula, which starts at `place`. It is a test or a number."""

    place: int
    text: str
    steps: Steps
    binding: int = _ATOM
    is_test: bool = False

    def bracketed(self, binding: int) -> str:
        """Its text, as the operand of something that binds so tightly."""
        return self.text if self.binding >= binding else f"({self.text})"

    def as_number(self) -> "_Part":
        if self.is_test:
            raise FormulaError(
                self.place, "this is a test, where a number belongs; join tests with and or or"
            )
        return self

    def as_test(self) -> "_Part":
        if not self.is_test:
            example = self.text if len(self.text) <= 20 else "..."
            raise FormulaError(
                self.place, f"this is a number, not a test; u < {example} makes a chance of it"
            )
        return self


@lru_cache(2**12)
def parse_formula(text: str) -> Formula:
    """Raises FormulaError."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(MAX_LENGTH, f"a formula can have up to {MAX_LENGTH} characters")
    tokens = tokens_of(text)
    comma_error = doubtful_comma(text, tokens)
    try:
        formula = _within_the_limit(_Parser(tokens).whole())
    except FormulaError as error:
        raise comma_error or error from None
    # A long formula is saved with no space after its commas. That spelling is ours, so it is never in doubt.
    if comma_error and text != formula.text:
        raise comma_error
    return formula


def _within_the_limit(formula: Formula) -> Formula:
    """The formula, spelled without spaces if it would otherwise be too long."""
    if len(formula.text) > MAX_LENGTH:  # It must be read again, from a snapshot.
        formula = formula._replace(
            text=re.sub(r" ?([-+*/<>=,()]+) ?", r"\1", formula.text).replace("**", "^")
        )
    if len(formula.text) > MAX_LENGTH:
        raise FormulaError(0, f"once spelled out, this is over the limit of {MAX_LENGTH} characters")
    return formula


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = tokens
        self._unread = tokens[::-1]
        self._depth = 0
        self._comparisons: list[tuple[Steps, Steps]] = []

    def whole(self) -> Formula:
        part = self._part(_OR)
        self._expect(END, 0)
        return Formula(part.as_test().text, part.steps, tuple(self._comparisons))

    @property
    def _next(self) -> Token:
        return self._unread[-1]

    def _part(self, least: int) -> _Part:
        """Read for as long as the operations bind at least so tightly."""
        left = self._operand()
        while (binding := _BINDING.get(self._next.value, -1)) >= least:
            if binding == _COMPARISON:
                left = self._chain(left.as_number())
            else:
                operation = str(self._unread.pop().value)
                left = _joined(left, operation, self._part(_SIGN if binding == _POWER else binding + 1))
        return left

    def _chain(self, left: _Part) -> _Part:
        """a < b < c is a < b and b < c."""
        place, text, steps = left.place, left.text, Steps()
        while self._next.value in COMPARISONS:
            operation = self._unread.pop().value
            right = self._part(_SUM).as_number()
            self._comparisons.append((left.steps, right.steps))
            steps += (*left.steps, *right.steps, operation, *(["and"] if steps else []))
            text, left = f"{text} {operation} {right.text}", right
        return _Part(place, text, steps, _COMPARISON, is_test=True)

    def _operand(self) -> _Part:
        place = self._next.place
        if nots := self._take_all("not"):
            part = self._part(_NOT).as_test()
            if len(nots) % 2 == 0:
                return part
            return _Part(place, f"not {part.bracketed(_ATOM)}", (*part.steps, "not"), _NOT, is_test=True)
        if signs := self._take_all("+", "-"):
            part = self._part(_SIGN).as_number()
            if signs.count("-") % 2 == 0:
                return part
            return _Part(place, f"-{part.bracketed(_POWER)}", (*part.steps, "negate"), _SIGN)
        return self._atom()

    def _take_all(self, *values: str) -> list[str | float]:
        taken = []
        while self._next.value in values:
            taken.append(self._unread.pop().value)
        return taken

    def _atom(self) -> _Part:
        value, place, typed = self._next
        if value == "(":
            return self._bracketed(is_list=False)[0]._replace(place=place)
        if value == END:
            raise FormulaError(place, "it ends too soon; a name or a number should follow")
        self._unread.pop()
        if isinstance(value, float):
            return _Part(place, re.sub(r"\.0$|(?<=e)\+|(?<=e-)0", "", repr(value)), (value,))
        if value in _CONSTANTS:
            return _Part(place, value, (_CONSTANTS[value],), is_test=value != "pi")
        if value in VARIABLES:
            return _Part(place, value, (value,))
        if value in FUNCTIONS:
            return self._call(value, place)
        raise FormulaError(place, f"a name or a number should come before {typed!r}")

    def _call(self, function: str, place: int) -> _Part:
        example = f"{function}(f1)" if function in UNARY else f"{function}(f1, 1)"
        if self._next.value != "(":
            raise FormulaError(place, f"{function} needs brackets, as in {example}")
        first, *others = parts = [part.as_number() for part in self._bracketed(is_list=True)]
        if function == "log" and len(others) == 1:
            raise FormulaError(place, "log takes one value; for another base, write (log(x) / log(base))")
        if bool(others) == (function in UNARY):
            count = "one value" if others else "two values or more"
            raise FormulaError(place, f"{function} takes {count}, as in {example}")
        steps = (*first.steps, function) if function in UNARY else first.steps
        for other in others:
            steps += (*other.steps, function)
        return _Part(place, f"{function}({', '.join(part.text for part in parts)})", steps)

    def _bracketed(self, *, is_list: bool) -> list[_Part]:
        opened = self._unread.pop().place
        self._depth += 1
        if self._depth > MAX_BRACKETS:
            raise FormulaError(opened, f"brackets can be up to {MAX_BRACKETS} deep")
        parts = [self._part(_OR)]
        while is_list and self._next.value == ",":
            self._unread.pop()
            parts.append(self._part(_OR))
        self._expect(")", opened)
        self._depth -= 1
        return parts

    def _expect(self, wanted: str, opened: int) -> None:
        value, place, typed = self._unread.pop()
        if value == wanted:
            return
        if value == END:
            raise FormulaError(opened, "this bracket is never closed")
        if value == ")":
            raise FormulaError(place, "this bracket closes nothing")
        if value == ",":
            raise FormulaError(place, "a comma belongs only between the values of min or max")
        previous = [token for token in self._tokens if token.place < place][-1]
        raise FormulaError(place, hint_for_missing_operator(previous.typed, typed))


def _joined(left: _Part, operation: str, right: _Part) -> _Part:
    binding = _BINDING[operation]
    is_test = binding in (_OR, _AND)
    for part in (left, right):
        (part.as_test if is_test else part.as_number)()
    if binding == _POWER:
        text = f"{left.bracketed(_ATOM)}**{right.bracketed(_SIGN)}"
    else:
        text = f"{left.bracketed(binding)} {operation} {right.bracketed(binding + 1)}"
    return _Part(left.place, text, (*left.steps, *right.steps, operation), binding, is_test)
