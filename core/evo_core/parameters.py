"""The model's parameters, their limits, and the checks that every way in shares."""

import numbers
import secrets
from collections.abc import Callable
from dataclasses import dataclass, fields
from decimal import Decimal, InvalidOperation
from functools import partial
from typing import Any

from evo_core.errors import InputError

MAX_K = 1000
MIN_DELTA = 1e-9
MAX_DELTA = 1000.0
MAX_SPECIES = 10**8
MAX_STEPS = 10**15
MAX_SEED = 2**64 - 1
DEFAULT_N0 = 200

CHOICES = {
    "order": ("written", "noise-last"),
    "noise": ("uniform", "gaussian", "exponential"),
    "ds_draw": ("fixed", "uniform", "gaussian", "exponential"),
    "engine": ("auto", "dense", "tiered", "reference"),
}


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


def whole(name: str, value: object, low: int, high: int) -> int:
    """A whole number from `low` to `high`. Text such as `1e6` and `1_000_000` is accepted."""
    number = _number(value)
    if number is None or not low <= number <= high or number != number.to_integral_value():
        raise refusal(name, f"a whole number from {low:,} to {high:,}", value)
    return int(number)


def real(name: str, value: object, low: float, high: float) -> float:
    """A finite number from `low` to `high`."""
    number = _number(value)
    if number is None or not low <= float(number) <= high:
        raise refusal(name, f"a number from {low:g} to {high:g}", value)
    return float(number) + 0.0  # Adding 0.0 turns -0.0 into 0.0.


def _delta(name: str, value: object) -> float:
    number = _number(value)
    if number is None or not (number == 0 or MIN_DELTA <= float(number) <= MAX_DELTA):
        raise refusal(name, f"0 or a number from {MIN_DELTA:g} to {MAX_DELTA:g}", value)
    return float(number) + 0.0


def _choice(name: str, value: object) -> str:
    word = value.strip().lower() if isinstance(value, str) else None
    if word is None or word not in CHOICES[name]:
        raise refusal(name, "one of " + ", ".join(CHOICES[name]), value)
    return word


_CHECKS: dict[str, Callable[[str, object], Any]] = {
    "K": partial(whole, low=1, high=MAX_K),
    "ds": _delta,
    "dg": _delta,
    "threshold": partial(real, low=0, high=MAX_DELTA),
    "threshold_jitter": partial(real, low=0, high=MAX_DELTA),
    "max_species": partial(whole, low=1, high=MAX_SPECIES),
    "n0": partial(whole, low=1, high=MAX_SPECIES),
    "seed": partial(whole, low=0, high=MAX_SEED),
    **dict.fromkeys(CHOICES, _choice),
}


def checked(name: str, value: object) -> Any:
    """The value of parameter `name` (or of `n0` or `seed`) in its proper type, or an InputError."""
    return _CHECKS[name](name, value)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Everything that can change during a run. The defaults are those of the paper's N(t) figure."""

    K: int = 4
    ds: float = 0.008
    dg: float = 0.02
    order: str = "written"
    threshold: float = 1.0
    threshold_jitter: float = 0.0
    noise: str = "uniform"
    ds_draw: str = "fixed"
    engine: str = "auto"
    max_species: int = 10_000_000

    def __post_init__(self) -> None:
        for name in NAMES:
            object.__setattr__(self, name, checked(name, getattr(self, name)))
        if self.engine == "tiered" and not can_tier(self):
            raise InputError(
                f"the tiered engine's bound does not hold for {self.noise} noise; use engine auto or dense"
            )


NAMES = tuple(field.name for field in fields(Parameters))
MODEL_NAMES = tuple(name for name in NAMES if name not in ("engine", "max_species"))
"""The parameters that define the model, as opposed to how it is computed."""


def model_of(parameters: Parameters) -> dict[str, Any]:
    return {name: getattr(parameters, name) for name in MODEL_NAMES}


def can_tier(parameters: Parameters) -> bool:
    """Whether the tiered engine is valid: its bound needs kicks whose tails are Gaussian or lighter."""
    return parameters.noise != "exponential"


def seed_or_drawn(seed: object) -> int:
    return secrets.randbits(32) if seed is None else int(checked("seed", seed))


def check_start(n0: int, parameters: Parameters) -> None:
    if n0 > parameters.max_species:
        raise refusal("n0", f"at most max_species ({parameters.max_species:,})", n0)
