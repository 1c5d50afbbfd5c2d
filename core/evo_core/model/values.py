"""The kinds of value that users give, with the checks that every way in shares."""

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


def refusal(name: str, allowed: str, value: object) -> InputError:
    """The error for a value that is not allowed, kept to one short line."""
    shown = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    return InputError(f"{name} must be {allowed}, not {shown if len(shown) <= 40 else shown[:37] + '...'}")


def _plain(value: Any) -> object:
    """What an array of no dimensions holds. NumPy is not imported here, for it is slow to load."""
    return value[()] if type(value).__name__ == "ndarray" and not value.shape else value


def _number(value: object) -> Decimal | None:
    """`value` as an exact finite number, or None if it is not one."""
    value = _plain(value)
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real | Decimal):
        return None
    try:
        number = Decimal(str(value).strip().replace("−", "-"))
    except InvalidOperation:
        return None
    return number if number.is_finite() else None


def _count(value: object) -> Decimal | None:
    """As `_number`, but counts may also be written as they are printed: 1,000,000 or 1M."""
    if isinstance(value, str):
        if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", value.strip()):
            value = value.replace(",", "")
        elif short := re.fullmatch(r"([\d.]+) ?([kKMGT])", value.strip()):
            value = f"{short[1]}e{3 + 3 * 'KMGT'.index(short[2].upper())}"
    return _number(value)


def _share(value: object) -> Decimal | None:
    """As `_number`, but 25% is 0.25."""
    if isinstance(value, str) and value.strip().endswith("%"):
        number = _number(value.strip()[:-1])
        return number / 100 if number is not None and number.copy_abs() <= 100 else None
    return _number(value)


def with_point(value: object) -> str | None:
    """A number that has a decimal comma, as it should be written."""
    found = isinstance(value, str) and re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", value.strip())
    return found[0].replace(",", ".") if found else None


@dataclass(frozen=True)
class Whole:
    """Text such as `1e6` and `1M` is accepted, and so is a computed 7.999999999999999."""

    low: int
    high: int
    or_word: str = ""
    """A word that may stand in place of a number."""

    def limits(self) -> str:
        return f"{self.low:,} to {self.high:,}"

    def read(self, name: str, value: object) -> Any:
        if self.or_word and isinstance(value, str) and value.strip().lower() == self.or_word:
            return self.or_word
        number = _count(value)
        if number is not None and self.low - 1 < number < self.high + 1:
            nearest = round(number)
            if self.low <= nearest <= self.high and abs(number - nearest) <= min(nearest * 1e-12, 1e-6):
                return nearest
        word = f", or {self.or_word}" if self.or_word else ""
        raise refusal(name, f"a whole number from {self.limits()}{word}", value)


@dataclass(frozen=True)
class Real:
    low: float
    high: float
    or_zero: bool = False
    is_share: bool = False
    """Whether it may be written as a percentage."""

    def limits(self) -> str:
        return f"{0 if self.or_zero else self.low:g} to {self.high:,g}"

    def read(self, name: str, value: object) -> float:
        number = _share(value) if self.is_share else _number(value)
        if number is None or not (self.low <= float(number) <= self.high or (self.or_zero and number == 0)):
            zero = "0 or " if self.or_zero else ""
            error = refusal(name, f"{zero}a number from {self.low:g} to {self.high:g}", value)
            advice = advice_on_comma(value.strip()) if isinstance(value, str) else ""
            raise InputError(f"{error}; {advice}") if advice else error
        return float(number) + 0.0  # Adding 0.0 turns -0.0 into 0.0.


class Choice(tuple[str, ...]):
    def __new__(cls, *words: str) -> "Choice":
        return super().__new__(cls, words)

    def limits(self) -> str:
        return ", ".join(self)

    def read(self, name: str, value: object) -> str:
        word = text.strip().lower() if isinstance(text := _plain(value), str) else None
        if word is None or word not in self:
            raise refusal(name, f"one of {self.limits()}", value)
        return word


@dataclass(frozen=True)
class Share:
    """A part of a whole, written as 0.25 or 25%."""

    proper: bool = False
    """Whether 0 and 1 are refused."""

    def read(self, name: str, value: object) -> float:
        if (number := _share(value)) is not None:
            share = float(number) + 0.0
            if 0 < share < 1 or (share in (0, 1) and not self.proper):
                return share
        raise refusal(
            name, f"a share {'between 0 and 1' if self.proper else 'from 0 to 1'}, such as 0.01 or 1%", value
        )


class FormulaText:
    """A formula, kept in its one spelling. Nothing at all means the rule that is built in."""

    def limits(self) -> str:
        return "a formula"

    def read(self, name: str, value: object) -> str:
        value = _plain(value)
        if value is None or (isinstance(value, float) and math.isnan(value)):  # An empty cell of a DataFrame.
            return ""
        if not isinstance(value, str) and type(value).__name__ != "bool":
            raise refusal(name, "a formula as text, such as 'u < a'", value)
        if not (text := str(value).strip()):
            return ""
        try:
            return parse_formula(text).text
        except FormulaError as error:
            start = max(error.place - 25, 0) if len(text) > 40 else 0
            shown = "..." * (start > 0) + text[start : start + 40] + "..." * (len(text) > start + 40)
            raise InputError(f"{name} {shown!r}, at character {error.place + 1}: {error}") from None


Kind = Whole | Real | Choice | FormulaText
PRECISION = Share(proper=True)
JOBS = Whole(1, 4096)
