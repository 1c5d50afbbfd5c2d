"""The kinds of value that users give, with the checks that every way in shares."""

import numbers
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from evo_core.errors import InputError


def refusal(name: str, allowed: str, value: object) -> InputError:
    """The error for a value that is not allowed, kept to one short line."""
    shown = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    return InputError(f"{name} must be {allowed}, not {shown if len(shown) <= 40 else shown[:37] + '...'}")


def _number(value: object) -> Decimal | None:
    """`value` as an exact finite number, or None if it is not one."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        return None
    try:
        number = Decimal(str(value).strip().replace("−", "-"))
    except InvalidOperation:
        return None
    return number if number.is_finite() else None


@dataclass(frozen=True)
class Whole:
    """Text such as `1e6` and `1_000_000` is accepted."""

    low: int
    high: int

    def limits(self) -> str:
        return f"{self.low:,} to {self.high:,}"

    def read(self, name: str, value: object) -> int:
        number = _number(value)
        if number is None or not self.low <= number <= self.high or number != number.to_integral_value():
            raise refusal(name, f"a whole number from {self.limits()}", value)
        return int(number)


@dataclass(frozen=True)
class Real:
    low: float
    high: float
    or_zero: bool = False

    def limits(self) -> str:
        return f"{0 if self.or_zero else self.low:g} to {self.high:,g}"

    def read(self, name: str, value: object) -> float:
        number = _number(value)
        if number is None or not (self.low <= float(number) <= self.high or (self.or_zero and number == 0)):
            zero = "0 or " if self.or_zero else ""
            raise refusal(name, f"{zero}a number from {self.low:g} to {self.high:g}", value)
        return float(number) + 0.0  # Adding 0.0 turns -0.0 into 0.0.


class Choice(tuple[str, ...]):
    def __new__(cls, *words: str) -> "Choice":
        return super().__new__(cls, words)

    def limits(self) -> str:
        return ", ".join(self)

    def read(self, name: str, value: object) -> str:
        word = value.strip().lower() if isinstance(value, str) else None
        if word is None or word not in self:
            raise refusal(name, f"one of {self.limits()}", value)
        return word


Kind = Whole | Real | Choice
