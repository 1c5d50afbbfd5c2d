"""Each parameter, declared once. The flags, the dialog, sweeps, tables and snapshots all follow from here."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

from evo_core.errors import InputError
from evo_core.model.values import Choice, FormulaText, Kind, Real, Whole, refusal

MAX_K = 1000
MAX_DELTA = 1000.0
MAX_CONSTANT = 1e15
MAX_SPECIES = 10**8
MAX_LINKS = 10**8
MAX_STEPS = 10**15
MAX_POINTS, MAX_RUNS = 10_000, 100_000
"""The largest sweep."""
DEFAULT_N0 = 200
NATURAL = "natural"
"""In place of n0: start at the natural size."""

V = TypeVar("V")
F1_LEVEL = Real(-MAX_DELTA, MAX_DELTA)
"""A value of f1."""
_DELTA = Real(1e-9, MAX_DELTA, or_zero=True)
_CONSTANT = Real(-MAX_CONSTANT, MAX_CONSTANT)


@dataclass(frozen=True)
class Declaration:
    default: Any
    kind: Kind
    label: str
    help: str
    of_model: bool = True
    """Whether it defines the model, as opposed to how the model is computed."""
    stride: float | None = None
    """How far apart a scan puts its values. Without one, they are a constant factor apart."""


def _declare(default: V, kind: Kind, label: str, help: str, **more: Any) -> V:
    return field(default=default, metadata={"as": Declaration(default, kind, label, help, **more)})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Everything that can change during a run. The defaults are those of the paper's N(t) figure."""

    K: int = _declare(4, Whole(1, MAX_K), "K", "Species redrawn in a step: the lowest and K - 1 others.")
    ds: float = _declare(
        0.008, _DELTA, "δs", "The lowest species splits if its barriers are closer than this."
    )
    dg: float = _declare(0.02, _DELTA, "δg", "Width of the kick that each barrier gets in a step.")
    order: str = _declare(
        "written",
        Choice("written", "noise-last"),
        "order",
        "Whether noise comes before the redraw, as written, or after it.",
    )
    threshold: float = _declare(
        1.0, Real(0, MAX_DELTA), "threshold", "A picked species dies if its f1 is above this.", stride=0.02
    )
    threshold_jitter: float = _declare(
        0.0,
        Real(0, MAX_DELTA),
        "jitter",
        "Redraw the threshold in each step, uniform of this width.",
        stride=0.02,
    )
    noise: str = _declare(
        "uniform",
        Choice("uniform", "gaussian", "exponential"),
        "noise",
        "Shape of the kicks; all have the same variance.",
    )
    ds_draw: str = _declare(
        "fixed",
        Choice("fixed", "uniform", "gaussian", "exponential"),
        "δs draw",
        "Redraw ds in each step from this law, with mean ds.",
    )
    web: str = _declare(
        "random",
        Choice("random", "ring", "links"),
        "web",
        "Beyond the paper: the K - 1 others are random, neighbours on a ring, or a species' own links.",
    )
    rewire: float = _declare(
        0.0,
        Real(0, 1, is_share=True),
        "rewire",
        "With web links: the chance that a link is dropped after use.",
        stride=0.15,
    )
    extinction: str = _declare(
        "picked",
        Choice("picked", "marked"),
        "extinction",
        "Beyond the paper: with marked, it is the lowest species that dies, if it is under the floor.",
    )
    floor: float = _declare(
        0.0,
        F1_LEVEL,
        "floor",
        "With extinction marked: the lowest dies if its f1 is under this.",
        stride=0.005,
    )
    splits: str = _declare(
        "", FormulaText(), "splits", "Your own rule for the lowest species, as 'f2 - f1 < ds' is."
    )
    dies: str = _declare(
        "", FormulaText(), "dies", "Your own rule for each picked species, as 'f1 > threshold' is."
    )
    marked_dies: str = _declare(
        "",
        FormulaText(),
        "marked dies",
        "Your own rule by which the lowest species dies, such as 'f2 > 1.2'.",
    )
    a: float = _declare(0.0, _CONSTANT, "a", "A constant for your formulas.")
    b: float = _declare(0.0, _CONSTANT, "b", "Another constant for your formulas.")
    engine: str = _declare(
        "auto",
        Choice("auto", "dense", "tiered", "reference"),
        "engine",
        "How to compute; auto takes the faster of dense and tiered.",
        of_model=False,
    )
    max_species: int = _declare(
        10_000_000, Whole(1, MAX_SPECIES), "max species", "Stop when N reaches this.", of_model=False
    )

    def __post_init__(self) -> None:
        for name in PARAMETER_NAMES:
            object.__setattr__(self, name, checked(name, getattr(self, name)))
        if self.engine == "tiered" and not can_use_tiered_engine(self):
            raise InputError(f"the tiered engine{why_not_tiered(self)}; use engine auto or dense")


PARAMETER_NAMES = tuple(each.name for each in fields(Parameters))
DECLARATIONS: dict[str, Declaration] = {each.name: each.metadata["as"] for each in fields(Parameters)} | {
    "n0": Declaration(
        DEFAULT_N0, Whole(1, MAX_SPECIES, or_word=NATURAL), "n0", "Species at the start, or natural.", False
    ),
    "seed": Declaration(None, Whole(0, 2**64 - 1), "seed", "Seed; one is drawn if none is given.", False),
}
"""The parameters, and the two values that only a run's start has."""
MODEL_NAMES = tuple(name for name in PARAMETER_NAMES if DECLARATIONS[name].of_model)
CHOICES = {name: each.kind for name, each in DECLARATIONS.items() if isinstance(each.kind, Choice)}
FORMULA_NAMES = tuple(name for name in PARAMETER_NAMES if isinstance(DECLARATIONS[name].kind, FormulaText))
TEXT_NAMES = (*CHOICES, *FORMULA_NAMES)
NUMERIC_NAMES = tuple(name for name in MODEL_NAMES if name not in TEXT_NAMES)
CONSTANTS = ("a", "b")

MAIN_NAMES = ("K", "ds", "dg")
"""The paper's three, which every table and summary shows."""


def checked(name: str, value: object) -> Any:
    """The value of parameter `name` (or of `n0` or `seed`) in its proper type, or an InputError."""
    return DECLARATIONS[name].kind.read(name, value)


def check_names(values: Mapping[str, Any]) -> None:
    if unknown := values.keys() - set(PARAMETER_NAMES):
        raise InputError(f"no parameter is called {min(unknown)!r}; there are {', '.join(PARAMETER_NAMES)}")


def changed(parameters: Parameters, values: Mapping[str, Any]) -> Parameters:
    check_names(values)
    return replace(parameters, **values)


def model_values(parameters: Parameters) -> dict[str, Any]:
    return {name: getattr(parameters, name) for name in MODEL_NAMES}


def can_use_tiered_engine(parameters: Parameters) -> bool:
    """Whether the tiered engine is valid: its bound needs kicks whose tails are Gaussian or lighter."""
    return parameters.noise != "exponential" and parameters.web == "random"


def why_not_tiered(p: Parameters) -> str:
    if p.web != "random":
        return f" takes only random partners, not web {p.web}"
    return f"'s bound does not hold for {p.noise} noise"


def species_limit(p: Parameters) -> int:
    return min(p.max_species, MAX_LINKS // max(p.K - 1, 1)) if p.web == "links" else p.max_species


def seed_or_drawn(seed: object) -> int:
    return secrets.randbits(32) if seed is None else int(checked("seed", seed))


def check_start(n0: int | str, parameters: Parameters) -> None:
    if isinstance(n0, str):
        return
    if n0 > parameters.max_species:
        raise refusal("n0", f"at most max_species ({parameters.max_species:,})", n0)
    check_room(n0, parameters)


def check_room(n: int, p: Parameters) -> None:
    if p.max_species < n:
        raise refusal("max_species", f"at least the present N ({n:,})", p.max_species)
    if species_limit(p) < n:
        raise InputError(
            f"{n:,} species at K = {p.K} need {n * (p.K - 1):,} links, and the limit is {MAX_LINKS:,}"
        )
