"""The model's parameters, each declared once, and the limits on the size of a run.

A parameter's *declaration* gives its default, the values that it allows, its label and its line of help. The
flags, the app's dialog, sweeps, tables and snapshots are all built from the declarations.
"""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from typing import Any, TypeVar

from evo_core.errors import InputError
from evo_core.model.drive import NO_DRIVE, Drive, DriveText
from evo_core.model.values import Choice, FormulaText, Kind, Real, Whole, refusal

MAX_K = 1000
MAX_DELTA = 1000.0
"""The largest δs or δg. It also bounds the other parameters that are measured on the scale of a barrier."""
MAX_CONSTANT = 1e15
"""The largest size of the constants a and b."""
MAX_SPECIES = 10**8
"""The highest that the parameter `max_species` can be set."""
MAX_LINKS = 10**8
"""The most links in a web of links, where each species has K − 1. That many links take 400 MB."""
MAX_STEPS = 10**15
MAX_POINTS = 10_000
"""The most points in a sweep."""
MAX_RUNS = 100_000
"""The most runs in a sweep, counting every replicate of every point."""

DEFAULT_N0 = 200
"""The number of species that a run starts with, unless the user gives n0."""
NATURAL = "natural"
"""The word that a user gives as n0 to start a run at its natural size."""
_DRAWN_SEED_BITS = 32
"""A seed may have 64 bits, but a seed that we draw is kept short enough to type again."""

F1_LEVEL = Real(low=-MAX_DELTA, high=MAX_DELTA)
"""The values allowed for a level that f1 is compared with, such as the floor or an avalanche's level."""
_DELTA = Real(low=1e-9, high=MAX_DELTA, or_zero=True)
_CONSTANT = Real(low=-MAX_CONSTANT, high=MAX_CONSTANT)

Value = TypeVar("Value")


class Group(StrEnum):
    """The headings under which --help and the edit dialog list the parameters, in this order."""

    MAIN = "The three main parameters"
    START = "The start of a run"
    FORMULAS = "Rules of your own"
    DRIVE = "A changing environment"
    VARIANTS = "Variants of the paper's rules"
    BEYOND = "Beyond the paper"
    COMPUTING = "Computing"


@dataclass(frozen=True)
class Declaration:
    """All that the flags, dialogs and tables need to know about one parameter."""

    default: Any
    kind: Kind | DriveText
    """The kind of value, which reads and checks what a user gives."""
    label: str
    """The parameter's name on the screen."""
    help: str
    """A sentence or two that say what the parameter does, for --help, the edit dialog and README.txt."""
    group: Group = Group.BEYOND
    nickname: str = ""
    """A word or two that go with a label that is only a symbol, as in "δg noise"."""
    defines_model: bool = True
    """Whether the parameter is part of the model, and not only of how a run is started or computed."""
    stride: float | None = None
    """How far apart a scan puts the parameter's values. With None, they are a constant factor apart."""


def _declare(*, default: Value, **details: Any) -> Value:
    """A field of `Parameters` that carries its declaration. The keywords are the fields of `Declaration`."""
    return field(default=default, metadata={"declaration": Declaration(default, **details)})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """A setting of the model: one value for each parameter. Any of them can be changed during a run.

    Each species has two barriers, f1 ≤ f2. In a step, the *lowest* species (the one with the lowest f1)
    evolves, and *disturbs* K − 1 others. The defaults are those of the paper's figure of N(t).

    Every argument is a keyword. A `Parameters` cannot be altered, but `dataclasses.replace` makes a changed
    copy.

    Parameters
    ----------
    K : int, default 4
        How many species get fresh barriers in a step: the lowest species, and the K − 1 that it disturbs.
        From 1 to 1,000.
    ds : float, default 0.008
        δs. The lowest species splits in two if its barriers are closer than this. 0, or from 1e-9 to 1,000.
    dg : float, default 0.02
        δg, the strength of the noise. In each step, every barrier is kicked by up to δg/2 either way. 0, or
        from 1e-9 to 1,000.
    order : {"written", "noise-last"}, default "written"
        Whether a step's kicks come before its fresh barriers, as the paper writes, or after them, which
        matches the paper's table.
    threshold : float, default 1
        A disturbed species dies if its f1 is over this. From 0 to 1,000.
    threshold_jitter : float, default 0
        The threshold is drawn anew in each step, uniformly from a range of this width around `threshold`.
        From 0 to 1,000.
    noise : {"uniform", "gaussian", "exponential"}, default "uniform"
        The distribution of the kicks. All three have mean 0 and variance δg²/12.
    ds_draw : {"fixed", "uniform", "gaussian", "exponential"}, default "fixed"
        Unless this is "fixed", δs is drawn anew in each step from this distribution, with mean `ds`.
    web : {"random", "ring", "links"}, default "random"
        Which species the lowest species disturbs: random ones, as in the paper, or its neighbours on a ring,
        or those that it has lasting links to.
    rewire : float, default 0
        With ``web="links"``, the chance that a link is dropped after it is used. From 0 to 1.
    extinction : {"picked", "marked"}, default "picked"
        Which species can die. With "picked", the disturbed species can, as in the paper. With "marked", only
        the lowest species can.
    floor : float, default 0
        With ``extinction="marked"``, the lowest species dies if its f1 is under this. From −1,000 to 1,000.
    splits : str, default ""
        A formula for when the lowest species splits in two. If this is empty, the paper's rule holds, which
        is ``"f2 - f1 < ds"``. docs/formulas.md describes the language.
    dies : str, default ""
        A formula for when a disturbed species dies. If this is empty, `extinction` sets the rule. The paper's
        rule is ``"f1 > threshold"``.
    marked_dies : str, default ""
        A formula for when the lowest species dies, such as ``"f2 > 1.2"``. If this is empty, `extinction`
        sets the rule. In the paper, the lowest species never dies.
    a, b : float, default 0
        Two constants for formulas to use. From −1e15 to 1e15.
    drive : str, default ""
        Formulas in t for real-valued parameters to follow, such as ``"dg = dg * (1 + t / 1e6)"``, with
        semicolons between them. In a formula, and in this class, a parameter has its undriven value. For a
        table, give `Simulation` or `sweep` its file as `drive`. docs/drives.md describes both.
    engine : {"auto", "dense", "tiered", "reference"}, default "auto"
        How the steps are computed. All engines compute the same model, and "auto" takes the faster of "dense"
        and "tiered". The tiered engine needs ``web="random"``, and noise that is not exponential.
    max_species : int, default 10,000,000
        A run stops, intact, with a `SpeciesLimitError` when N reaches this. From 1 to 100,000,000.

    Raises
    ------
    InputError
        If a value is not allowed, or if the engine cannot compute this setting.

    Examples
    --------
    >>> from evo_core import Parameters
    >>> setting = Parameters(K=2, dg=0.04)
    >>> setting.K, setting.ds, setting.dg
    (2, 0.008, 0.04)

    A number may be given as text, and a formula is kept in a standard spelling.

    >>> Parameters(max_species="1M").max_species
    1000000
    >>> Parameters(dies="F1>1.0 || u<a", a=0.002).dies
    'f1 > 1 or u < a'

    Make a copy that differs in one parameter.

    >>> from dataclasses import replace
    >>> replace(setting, K=8) == Parameters(K=8, dg=0.04)
    True
    """

    K: int = _declare(
        default=4,
        kind=Whole(low=1, high=MAX_K),
        label="K",
        help="Interaction: how many species a step involves. The lowest species evolves, and disturbs K - "
        "1 others.",
        group=Group.MAIN,
        nickname="interaction",
    )
    ds: float = _declare(
        default=0.008,
        kind=_DELTA,
        label="δs",
        help="Split gap: the lowest species splits in two if its barriers are closer than this. A wider "
        "gap gives more species.",
        group=Group.MAIN,
        nickname="split gap",
    )
    dg: float = _declare(
        default=0.02,
        kind=_DELTA,
        label="δg",
        help="Noise: each step kicks every barrier by up to half of this, either way. More noise gives "
        "fewer species.",
        group=Group.MAIN,
        nickname="noise",
    )

    # The variants of the paper's rules.
    order: str = _declare(
        default="written",
        kind=Choice("written", "noise-last"),
        label="order",
        help="Whether a step's noise comes before the fresh barriers are drawn, as the paper has it, or "
        "last.",
        group=Group.VARIANTS,
    )
    threshold: float = _declare(
        default=1.0,
        kind=Real(low=0, high=MAX_DELTA),
        label="threshold",
        help="A disturbed species dies if its lower barrier, f1, is over this.",
        group=Group.VARIANTS,
        stride=0.02,
    )
    threshold_jitter: float = _declare(
        default=0.0,
        kind=Real(low=0, high=MAX_DELTA),
        label="jitter",
        help="Draw the threshold afresh in each step, from a range of this width around its value.",
        group=Group.VARIANTS,
        stride=0.02,
    )
    noise: str = _declare(
        default="uniform",
        kind=Choice("uniform", "gaussian", "exponential"),
        label="noise",
        help="The distribution of the noise's kicks. All three have the same variance.",
        group=Group.VARIANTS,
    )
    ds_draw: str = _declare(
        default="fixed",
        kind=Choice("fixed", "uniform", "gaussian", "exponential"),
        label="δs draw",
        help="Draw the split gap afresh in each step, from this distribution. Its mean is ds.",
        group=Group.VARIANTS,
    )

    # Rules that are not in the paper.
    web: str = _declare(
        default="random",
        kind=Choice("random", "ring", "links"),
        label="web",
        help="Which species the lowest species disturbs: random ones, its neighbours on a ring, or those "
        "that it has links to.",
        group=Group.BEYOND,
    )
    rewire: float = _declare(
        default=0.0,
        kind=Real(low=0, high=1, is_share=True),
        label="rewire",
        help="When the web is links: the chance that a link is replaced each time that it is used.",
        group=Group.BEYOND,
        stride=0.15,
    )
    extinction: str = _declare(
        default="picked",
        kind=Choice("picked", "marked"),
        label="extinction",
        help="Which species can die: disturbed ones over the threshold (picked), or the lowest one if it "
        "is under the floor (marked).",
        group=Group.BEYOND,
    )
    floor: float = _declare(
        default=0.0,
        kind=F1_LEVEL,
        label="floor",
        help="When extinction is marked: the lowest species dies if its f1 is under this.",
        group=Group.BEYOND,
        stride=0.005,
    )

    # The rules that users type, and their constants.
    splits: str = _declare(
        default="",
        kind=FormulaText(),
        label="splits",
        help="When the lowest species splits in two. The paper's rule is 'f2 - f1 < ds'.",
        group=Group.FORMULAS,
    )
    dies: str = _declare(
        default="",
        kind=FormulaText(),
        label="dies",
        help="When a disturbed species dies. The paper's rule is 'f1 > threshold'.",
        group=Group.FORMULAS,
    )
    marked_dies: str = _declare(
        default="",
        kind=FormulaText(),
        label="lowest dies",
        help="When the lowest species dies, such as 'f2 > 1.2'. In the paper it never does.",
        group=Group.FORMULAS,
    )
    a: float = _declare(
        default=0.0,
        kind=_CONSTANT,
        label="a",
        help="A number that your formulas can use by the name a.",
        group=Group.FORMULAS,
    )
    b: float = _declare(
        default=0.0,
        kind=_CONSTANT,
        label="b",
        help="A number that your formulas can use by the name b.",
        group=Group.FORMULAS,
    )

    drive: Drive = _declare(  # noqa: RUF009
        default=NO_DRIVE,
        kind=DriveText(),
        label="drive",
        help="Make a parameter follow a formula in the step t, as in 'dg = dg * (1 + t / 1e6)', or follow "
        "the table in a file.",
        group=Group.DRIVE,
    )

    # How the model is computed.
    engine: str = _declare(
        default="auto",
        kind=Choice("auto", "dense", "tiered", "reference"),
        label="engine",
        help="How the steps are computed. All engines compute the same model, and auto takes the fastest.",
        group=Group.COMPUTING,
        defines_model=False,
    )
    max_species: int = _declare(
        default=10_000_000,
        kind=Whole(low=1, high=MAX_SPECIES),
        label="max species",
        help="Stop the run when the number of species reaches this.",
        group=Group.COMPUTING,
        defines_model=False,
    )

    def __post_init__(self) -> None:
        """Check each value, and store it in its proper type."""
        for name in PARAMETER_NAMES:
            object.__setattr__(self, name, checked(name, getattr(self, name)))
        if self.engine == "tiered" and not can_use_tiered_engine(self):
            raise InputError(f"{why_not_tiered(self)}; use engine auto or dense")


DECLARATIONS: dict[str, Declaration] = {
    **{parameter.name: parameter.metadata["declaration"] for parameter in fields(Parameters)},
    "n0": Declaration(
        default=DEFAULT_N0,
        kind=Whole(low=1, high=MAX_SPECIES, or_word=NATURAL),
        label="n0",
        help="The number of species at the start, or the word natural to start at the natural size.",
        group=Group.START,
        defines_model=False,
    ),
    "seed": Declaration(
        default=None,
        kind=Whole(low=0, high=2**64 - 1),
        label="seed",
        help="The same seed gives the same run. Without one, a seed is drawn and reported.",
        group=Group.START,
        defines_model=False,
    ),
}
"""The declaration of each parameter, and of n0 and the seed, which belong only to the start of a run."""

PARAMETER_NAMES = tuple(parameter.name for parameter in fields(Parameters))
MODEL_NAMES = tuple(name for name in PARAMETER_NAMES if DECLARATIONS[name].defines_model)
"""The parameters that define the model. That is all but `engine` and `max_species`."""
MAIN_NAMES = ("K", "ds", "dg")
"""The paper's three parameters, which every table and summary shows."""
CHOICES = {
    name: declaration.kind
    for name, declaration in DECLARATIONS.items()
    if isinstance(declaration.kind, Choice)
}
"""The allowed words for each parameter whose value is one of a few words."""
FORMULA_NAMES = tuple(name for name in PARAMETER_NAMES if isinstance(DECLARATIONS[name].kind, FormulaText))
"""The parameters whose values are formulas."""
TEXT_NAMES = (*CHOICES, *FORMULA_NAMES, "drive")
"""The parameters whose values are text."""
NUMERIC_NAMES = tuple(name for name in MODEL_NAMES if name not in TEXT_NAMES)
"""The parameters of the model whose values are numbers."""
CONSTANTS = ("a", "b")
"""The parameters that mean nothing until a formula uses them."""


def checked(name: str, value: object) -> Any:
    """`value` in the proper type for the parameter `name`, or for n0 or the seed. Raises InputError."""
    return DECLARATIONS[name].kind.read(name, value)


def check_names(values: Mapping[str, Any]) -> None:
    """Raise InputError if a key of `values` is not the name of a parameter."""
    unknown = values.keys() - set(PARAMETER_NAMES)
    if unknown:
        raise InputError(f"no parameter is called {min(unknown)!r}; there are {', '.join(PARAMETER_NAMES)}")


def changed(parameters: Parameters, values: Mapping[str, Any]) -> Parameters:
    """A copy of `parameters` that has the new `values`. Raises InputError for a bad name or value."""
    check_names(values)
    return replace(parameters, **values)


def model_values(parameters: Parameters) -> dict[str, Any]:
    """The values of the parameters that define the model, by name."""
    return {name: getattr(parameters, name) for name in MODEL_NAMES}


def can_use_tiered_engine(parameters: Parameters) -> bool:
    """Whether the tiered engine can compute this setting.

    That engine disturbs only random species. It also relies on a bound on how far kicks can carry a barrier,
    which holds only if the kicks' tails are Gaussian or lighter.
    """
    return parameters.noise != "exponential" and parameters.web == "random"


def why_not_tiered(p: Parameters) -> str:
    """Why the tiered engine cannot compute `p`, as a clause."""
    if p.web != "random":
        return f"the tiered engine works only with web random, not web {p.web}"
    return f"the tiered engine needs a bound on the kicks, and {p.noise} noise has none"


def species_limit(p: Parameters) -> int:
    """The N at which a run stops: `max_species`, or less if a web of links would outgrow MAX_LINKS first."""
    if p.web != "links":
        return p.max_species
    links_per_species = max(p.K - 1, 1)
    return min(p.max_species, MAX_LINKS // links_per_species)


def seed_or_drawn(seed: object) -> int:
    """The user's `seed`, once it is checked, or a random seed if `seed` is None."""
    return secrets.randbits(_DRAWN_SEED_BITS) if seed is None else int(checked("seed", seed))


def check_start(n0: int | str, parameters: Parameters) -> None:
    """Raise InputError if `n0` is over the species limit. "natural" passes, as its size is not yet known."""
    if isinstance(n0, str):
        return
    if n0 > parameters.max_species:
        raise refusal("n0", f"at most max_species ({parameters.max_species:,})", n0)
    check_room(n0, parameters)


def check_room(n: int, p: Parameters) -> None:
    """Raise InputError if the species limit of `p` has no room for the `n` species that a run has."""
    if p.max_species < n:
        raise refusal("max_species", f"at least the present N ({n:,})", p.max_species)
    if species_limit(p) < n:
        raise InputError(
            f"{n:,} species at K = {p.K} need {n * (p.K - 1):,} links, and the limit is {MAX_LINKS:,}"
        )
