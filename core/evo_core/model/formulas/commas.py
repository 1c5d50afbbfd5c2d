"""Finding a comma that may be part of a number, as in 0,001 or 2,500.

In a formula, a comma only separates the values of a function. But a user who types `max(0,001, f1)` probably
means 0.001, and would silently get another rule. A comma is *tight* if it has no space on either side. A
tight comma between two numbers is refused unless it can only be a separator.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from evo_core.model.formulas.hints import MAX_QUOTED
from evo_core.model.formulas.tokens import FormulaError, Token

_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
"""A number with commas between its thousands, such as 2,500 or 1,000,000.5."""
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+−]?\d+)?")
"""A number with a comma for its decimal point, such as 0,001 or 2,5e3."""
_FEWEST_COMMAS: dict[str | float, int] = {"min": 1, "max": 1, "mod": 1, "if": 2}
_DIGITS_AND_COMMAS = re.compile(r"[\d,]*\d(\.\d*)?")


def ways_to_write(number: str) -> list[str]:
    """Each number that text such as 2,500 may stand for, written without a comma."""
    ways = []
    if _DECIMAL_COMMA.fullmatch(number):
        ways.append(number.replace(",", "."))
    if _THOUSANDS.fullmatch(number):
        ways.append(number.replace(",", ""))
    return ways


def advice_on_comma(number: str) -> str:
    """What to write in place of a number that has a comma. It is empty for any other text."""
    advice = []
    for way in ways_to_write(number):
        if way == number.replace(",", "."):
            advice.append(f"for decimals use a point: {way:.{MAX_QUOTED}}")
        else:
            advice.append(f"for thousands write {way:.{MAX_QUOTED}}")
    return ", or ".join(advice)


@dataclass
class _Brackets:
    """A pair of brackets, or the whole formula."""

    fewest_commas: int = 0
    """The commas that the function before the brackets needs. With none, the brackets may have no comma."""
    commas: list[int] = field(default_factory=list)
    """The index among the tokens of each comma that is directly inside."""


def doubtful_comma(text: str, tokens: list[Token]) -> FormulaError | None:
    """The error for a comma that may be part of a number, if the formula has such a comma."""
    for brackets in _brackets_in(tokens):
        for index in brackets.commas:
            number = _number_around(index, text, tokens)
            if not number:
                continue
            position = tokens[index].position
            advice = advice_on_comma(number)
            has_leading_zero = re.match(r"0\d", tokens[index + 1].typed)
            if has_leading_zero or not brackets.fewest_commas:
                return FormulaError(position, advice)
            if not _must_separate(number, brackets, tokens):
                return FormulaError(position, f"{advice}; for two values, put a space after the comma")
    return None


def _brackets_in(tokens: list[Token]) -> Iterator[_Brackets]:
    """Each pair of brackets as it closes, and then the whole formula and any brackets that never closed."""
    still_open = [_Brackets()]
    for index, token in enumerate(tokens):
        if token.value == "(":
            still_open.append(_Brackets(fewest_commas=_FEWEST_COMMAS.get(tokens[index - 1].value, 0)))
        elif token.value == ",":
            still_open[-1].commas.append(index)
        elif token.value == ")" and len(still_open) > 1:
            yield still_open.pop()
    yield from still_open


def _is_tight(index: int, tokens: list[Token]) -> bool:
    """Whether the comma at `index` has no space on either side."""
    before = tokens[index - 1]
    comma = tokens[index]
    after = tokens[index + 1]
    return before.end == comma.position and comma.end == after.position


def _number_around(index: int, text: str, tokens: list[Token]) -> str:
    """The number that the comma at `index` may be part of, as it was typed. It is empty if there is none."""
    before = tokens[index - 1]
    after = tokens[index + 1]
    if not (before.typed.isdecimal() and _is_tight(index, tokens)):
        return ""
    longest = _DIGITS_AND_COMMAS.match(text, before.position)
    if longest and _THOUSANDS.fullmatch(longest[0]):
        return longest[0]
    pair = f"{before.typed},{after.typed}"
    return pair if ways_to_write(pair) else ""


def _must_separate(number: str, brackets: _Brackets, tokens: list[Token]) -> bool:
    """Whether the comma in `number`, which is among the values of a function, can only be a separator."""
    if (
        len(brackets.commas) == brackets.fewest_commas
    ):  # As in max(0,1), for max(0.1) would have too few values.
        return True
    # In max(0.5,1,2), the user writes decimals with a point, and puts no space after any separator.
    writes_points = any("." in token.typed for token in tokens)
    writes_no_spaces = all(_is_tight(index, tokens) for index in brackets.commas)
    return writes_points and writes_no_spaces and not _THOUSANDS.fullmatch(number)
