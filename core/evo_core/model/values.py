"""The kinds of value that users give: whole numbers, real numbers, shares, choices and formulas.

A value may come from a flag, a dialog, a table or Python, so it may be text, a Python number or a NumPy
number. Every way in uses the same checks, which are here. Each kind has a method `read(name, value)`. That
returns the value in its proper type, or raises an InputError that calls the value `name`. Each kind but
`Share` also has a method `limits`, which says in a few words what is allowed.
"""

import math
import numbers
import re
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

from evo_core.errors import InputError
from evo_core.model.formulas.commas import advice_on_comma
from evo_core.model.formulas.parser import parse_formula
from evo_core.model.formulas.tokens import FormulaError

_MAX_SHOWN = 40
"""A message shows at most this many characters of a refused value, so that it stays one short line."""
_SHOWN_BEFORE_FAULT = 25
"""The part of a long formula that a message shows begins this many characters before the fault."""
_ELLIPSIS = "..."

_RELATIVE_ROUNDING = 1e-12
_ABSOLUTE_ROUNDING = 1e-6
"""A number counts as whole if it is within both of these of a whole number, as after rounding errors."""
_POWERS_OF_TEN = {"K": 3, "M": 6, "G": 9, "T": 12}
"""The power of ten that a letter stands for in a count such as 1M."""


def refusal(name: str, allowed: str, value: object) -> InputError:
    """The error for a value that is not allowed: "`name` must be `allowed`, not `value`", on one line."""
    shown = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    if len(shown) > _MAX_SHOWN:
        shown = shown[: _MAX_SHOWN - len(_ELLIPSIS)] + _ELLIPSIS
    return InputError(f"{name} must be {allowed}, not {shown}")


@dataclass(frozen=True)
class Whole:
    """A whole number from `low` to `high`.

    Text such as `1e6` and `1M` is accepted, and so is a computed 7.999999999999999.
    """

    low: int
    high: int
    or_word: str = ""
    """A word that may stand in place of a number, as "natural" may for n0."""

    def limits(self) -> str:
        return f"{self.low:,} to {self.high:,}"

    def read(self, name: str, value: object) -> Any:
        if self.or_word and isinstance(value, str) and value.strip().lower() == self.or_word:
            return self.or_word
        number = _read_count(value)
        # The range is checked roughly first, because rounding a number such as 1e999999 is slow.
        if number is not None and self.low - 1 < number < self.high + 1:
            nearest = round(number)
            tolerance = min(nearest * _RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING)
            if self.low <= nearest <= self.high and abs(number - nearest) <= tolerance:
                return nearest
        alternative = f", or {self.or_word}" if self.or_word else ""
        raise refusal(name, f"a whole number from {self.limits()}{alternative}", value)


@dataclass(frozen=True)
class Real:
    """A finite number from `low` to `high`."""

    low: float
    high: float
    or_zero: bool = False
    """Whether 0 is allowed too, though it is under `low`."""
    is_share: bool = False
    """Whether the number may be written as a percentage."""

    def limits(self) -> str:
        return f"{0 if self.or_zero else self.low:g} to {self.high:,g}"

    def read(self, name: str, value: object) -> float:
        number = _read_share(value) if self.is_share else _read_number(value)
        if number is not None and self._allows(number):
            return _as_float(number)
        zero = "0 or " if self.or_zero else ""
        error = refusal(name, f"{zero}a number from {self.low:g} to {self.high:g}", value)
        advice = advice_on_comma(value.strip()) if isinstance(value, str) else ""
        raise InputError(f"{error}; {advice}") if advice else error

    def _allows(self, number: Decimal) -> bool:
        return self.low <= float(number) <= self.high or (self.or_zero and number == 0)


@dataclass(frozen=True)
class Duration:
    """A number of steps from `low` to `high` that need not be whole. It may be written as 2e4 or 20k."""

    low: int
    high: int

    def limits(self) -> str:
        return f"{self.low:g} to {self.high:g}"

    def read(self, name: str, value: object) -> float:
        number = _read_count(value)
        if number is not None and self.low <= number <= self.high:
            return _as_float(number)
        raise refusal(name, f"a number of steps from {self.limits()}", value)


@dataclass(frozen=True)
class Share:
    """A part of a whole, written as 0.25 or 25%."""

    proper: bool = False
    """Whether 0 and 1 are refused."""

    def read(self, name: str, value: object) -> float:
        number = _read_share(value)
        if number is not None:
            share = _as_float(number)
            if 0 < share < 1 or (share in (0, 1) and not self.proper):
                return share
        limits = "between 0 and 1" if self.proper else "from 0 to 1"
        raise refusal(name, f"a share {limits}, such as 0.01 or 1%", value)


class Choice(tuple[str, ...]):
    """One of a few words, typed in any case. A Choice is itself the tuple of those words."""

    def __new__(cls, *words: str) -> "Choice":
        return super().__new__(cls, words)

    def limits(self) -> str:
        return ", ".join(self)

    def read(self, name: str, value: object) -> str:
        text = _unwrapped(value)
        if isinstance(text, str):
            word = text.strip().lower()
            if word in self:
                return word
        raise refusal(name, f"one of {self.limits()}", value)


class FormulaText:
    """A formula, which is kept as text in its standard spelling. Empty text means the built-in rule."""

    def limits(self) -> str:
        return "a formula"

    def read(self, name: str, value: object) -> str:
        value = _unwrapped(value)
        if is_empty_cell(value):
            return ""
        # True and False are formulas too. Both Python and NumPy call their type "bool".
        if not isinstance(value, str) and type(value).__name__ != "bool":
            raise refusal(name, "a formula as text, such as 'u < a'", value)
        text = str(value).strip()
        if not text:
            return ""
        try:
            return parse_formula(text).text
        except FormulaError as error:
            raise formula_refusal(name, text, error) from None


def formula_refusal(name: str, text: str, error: FormulaError) -> InputError:
    """The error for the formula `text`, which quotes it, and says where its fault is."""
    return InputError(
        f"{name} {_excerpt(text, error.position)!r}, at character {error.position + 1}: {error}"
    )


def is_empty_cell(value: object) -> bool:
    """Whether `value` is None, or the NaN or NA by which a DataFrame holds an empty cell."""
    return (
        value is None or (isinstance(value, float) and math.isnan(value)) or type(value).__name__ == "NAType"
    )


Kind = Whole | Real | Choice | FormulaText
"""The kinds of value that a parameter can have."""
PRECISION = Share(proper=True)
"""The standard error that a result should reach, as a share of that result."""
PERIOD = Duration(low=4, high=10**15)
"""The steps in one cycle of a drive. Fewer than four steps cannot show the height and the phase of a wave."""
JOBS = Whole(low=1, high=4096)
"""The number of runs to compute at once."""


def with_decimal_point(value: object) -> str | None:
    """If `value` is a number with a decimal comma, such as "0,5", the same with a point. Otherwise None."""
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", value.strip()):
        return value.strip().replace(",", ".")
    return None


def _unwrapped(value: Any) -> object:
    """`value` itself, or what it holds if it is a NumPy array of no dimensions.

    The type is known by its name, because NumPy is slow to import.
    """
    return value[()] if type(value).__name__ == "ndarray" and not value.shape else value


def _read_number(value: object) -> Decimal | None:
    """`value` as an exact finite number, or None if it is not such a number."""
    value = _unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real | Decimal):
        return None
    try:
        number = Decimal(str(value).strip().replace("−", "-"))
    except InvalidOperation:
        return None
    return number if number.is_finite() else None


def _read_count(value: object) -> Decimal | None:
    """Read a number that may also be written as counts are printed: 1,000,000 or 1M."""
    if isinstance(value, str):
        if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", value.strip()):
            value = value.replace(",", "")
        elif match := re.fullmatch(r"([\d.]+) ?([kKMGT])", value.strip()):
            digits, letter = match.groups()
            value = f"{digits}e{_POWERS_OF_TEN[letter.upper()]}"
    return _read_number(value)


def _read_share(value: object) -> Decimal | None:
    """Read a number that may also be written as a percentage: 25% is 0.25."""
    if isinstance(value, str) and value.strip().endswith("%"):
        percentage = _read_number(value.strip().removesuffix("%"))
        if percentage is None or percentage.copy_abs() > 100:
            return None
        return percentage / 100
    return _read_number(value)


def _as_float(number: Decimal) -> float:
    return float(number) + 0.0  # Adding 0.0 turns -0.0 into 0.0.


def _excerpt(text: str, position: int) -> str:
    """The part of a formula that a message shows: all of a short one, or else the part at `position`."""
    if len(text) <= _MAX_SHOWN:
        return text
    start = max(position - _SHOWN_BEFORE_FAULT, 0)
    end = start + _MAX_SHOWN
    opening = _ELLIPSIS if start > 0 else ""
    closing = _ELLIPSIS if end < len(text) else ""
    return opening + text[start:end] + closing
