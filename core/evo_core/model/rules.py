"""What a setting implies: whether species can be born or die, and which parameters do nothing.

A step makes three decisions, and each has a *rule*: `splits` (does the lowest species split?), `dies` (does a
disturbed species die?) and `marked_dies` (does the lowest species die?). A rule is built in, unless the user
has typed a formula for it. (The "six rules" of docs/model.md are something else: the six parts of a step.)

The rest of the program asks `implications` what the rules can do, and does not work that out from the
parameters. So a new rule has to be described only here. This module also words the *caveats*, which warn a
user of what may be unexpected in a setting. The commands print them, and Python gives them as warnings.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from evo_core.model.formulas.formula import (
    BARRIERS,
    PARAMETERS,
    RANDOM_NUMBERS,
    Formula,
    can_be_true,
    names_in,
)
from evo_core.model.formulas.parser import parse_formula
from evo_core.model.parameters import (
    CONSTANTS,
    DECLARATIONS,
    FORMULA_NAMES,
    MODEL_NAMES,
    Parameters,
    can_use_tiered_engine,
    why_not_tiered,
)

IN_THE_THEORY = ("K", "ds", "dg", "order", "threshold", "threshold_jitter", "noise", "ds_draw")
"""The parameters that the theory of the built-in rules covers. For that theory to apply, any other parameter
must be at its default, or do nothing."""
_IN_THE_THEORY_AS_FORMULAS = ("extinction", "floor", *FORMULA_NAMES, *CONSTANTS)
"""The further parameters that the theory covers, by treating every rule as a formula."""


@dataclass(frozen=True)
class Implications:
    """What can happen under a setting, as far as that can be told without running it.

    A formula is *active* if the user typed it, a step asks it, and it can be true.
    """

    has_births: bool
    """Whether a species can split."""
    kills_fresh: bool
    """Whether a species can die with its fresh barriers, without any help from the noise."""
    kills_drifted: bool
    """Whether noise can carry a species to its death. That happens more, the more species there are."""
    has_bursts: bool
    """Whether one death makes the next more likely, as it does when the lowest species can die."""
    has_random_partners: bool
    """Whether the disturbed species are in effect drawn afresh in each step, as in the paper."""
    has_memory: bool
    """Whether links outlast a step, so that a run remembers its past for a species' whole life."""
    has_theory: bool
    """Whether the theory covers this setting."""
    has_built_in_theory: bool
    """Whether these are the paper's rules or their variants, for which the theory has its own equations."""
    active_formulas: tuple[str, ...]
    """The names of the rules that have active formulas."""
    formula_variables: frozenset[str]
    """The variables that the active formulas use, such as "f1" and "t"."""
    jumps_with_n: bool
    """Whether an active formula changes its answer for all species at once at some N, as `n > 500` does."""
    is_driven: bool
    """Whether there is a drive, or a rule that depends on t, so that there is no steady state."""
    unused: dict[str, str]
    """The parameters that do nothing, each with a reason that can follow the words "does nothing"."""

    @property
    def has_deaths(self) -> bool:
        """Whether a species can die in any way."""
        return self.kills_fresh or self.kills_drifted

    @property
    def can_settle(self) -> bool:
        """Whether a natural size is possible: there are births, and deaths that can come to balance them.

        Under the built-in rules, only the deaths that noise causes become more frequent as N grows.
        """
        if self.is_driven:
            return False
        if self.active_formulas:
            return self.has_births and self.has_deaths
        return self.has_births and self.kills_drifted


# The rules, as formulas.


def built_in_rules(p: Parameters) -> dict[str, str]:
    """The text of the formula that each built-in rule amounts to, by the rule's name."""
    lowest_dies = p.extinction == "marked"
    return {
        "splits": "f2 - f1 < ds",
        "dies": "false" if lowest_dies else "f1 > threshold",
        "marked_dies": "f1 < floor" if lowest_dies else "false",
    }


def rules_in_force(p: Parameters) -> dict[str, Formula]:
    """The formula that each rule follows: the user's if there is one, and otherwise the built-in rule."""
    return {rule: parse_formula(getattr(p, rule) or built_in) for rule, built_in in built_in_rules(p).items()}


def rules_use_barriers(p: Parameters) -> bool:
    """Whether any rule that a step asks looks at a barrier. If none does, only chance and N decide."""
    asked = [formula for rule, formula in rules_in_force(p).items() if rule != "dies" or p.K > 1]
    return any(formula.names.intersection(BARRIERS) for formula in asked)


def parameters_for_formulas(p: Parameters) -> dict[str, float]:
    """The value of each parameter that a formula can name."""
    return {name: getattr(p, name) for name in PARAMETERS}


def _is_never_true(p: Parameters, rule: str) -> bool:
    """Whether the ranges of its variables show that the user's formula for `rule` can never be true."""
    fixed = parameters_for_formulas(p)
    varying = set(p.drive.names)
    # A parameter that is drawn anew in each step has no single value.
    if rule == "splits" and p.ds_draw != "fixed":
        varying.add("ds")
    if rule == "dies" and (p.threshold_jitter or "threshold_jitter" in varying):
        varying.add("threshold")
    fixed = {name: value for name, value in fixed.items() if name not in varying}
    return not can_be_true(parse_formula(getattr(p, rule)), fixed)


# What the rules imply.


@lru_cache(maxsize=2**14)
def implications(p: Parameters) -> Implications:
    """What can happen under the setting `p`."""
    unused = _unused_parameters(p)
    active_formulas = {
        rule: parse_formula(getattr(p, rule))
        for rule in FORMULA_NAMES
        if getattr(p, rule) and rule not in unused and not _is_never_true(p, rule)
    }
    names_by_comparison = [
        names_in(left + right) for formula in active_formulas.values() for left, right in formula.comparisons
    ]

    # These say which built-in rule of extinction is in force. Fresh barriers lie between 0 and 1.
    kills_lowest = p.extinction == "marked" and not p.marked_dies
    kills_disturbed = p.extinction == "picked" and not p.dies and p.K > 1
    driven = set(p.drive.names)  # A driven parameter may come to have any value.
    lowest_threshold = (
        0 if driven & {"threshold", "threshold_jitter"} else p.threshold - p.threshold_jitter / 2
    )
    ways_to_die_fresh = [
        kills_disturbed and lowest_threshold < 1,
        kills_lowest and (p.floor > 0 or "floor" in driven),
        bool(p.drive.culls),
        "dies" in active_formulas or "marked_dies" in active_formulas,
    ]

    links_never_last = p.web == "links" and p.rewire == 1 and "rewire" not in driven
    has_random_partners = p.web == "random" or p.K == 1 or links_never_last
    beyond_the_theory = _not_at_default(p) - {*IN_THE_THEORY, *unused}
    if has_random_partners:
        beyond_the_theory -= {"web", "rewire"}
    formula_variables = frozenset[str]().union(*names_by_comparison)
    # At K = 1 the barriers never settle. That matters only if a rule looks at them.
    suits_formulas = "t" not in formula_variables and (p.K > 1 or not rules_use_barriers(p))
    has_formula_theory = suits_formulas and beyond_the_theory <= set(_IN_THE_THEORY_AS_FORMULAS)

    return Implications(
        has_births=("splits" in active_formulas) if p.splits else (p.ds > 0 or "ds" in driven),
        kills_fresh=any(ways_to_die_fresh),
        kills_drifted=(p.dg > 0 or "dg" in driven) and (kills_disturbed or kills_lowest),
        has_bursts=kills_lowest or "marked_dies" in active_formulas,
        has_random_partners=has_random_partners,
        has_memory=p.web == "links" and not has_random_partners,
        has_theory=not beyond_the_theory or has_formula_theory,
        has_built_in_theory=not beyond_the_theory,
        active_formulas=tuple(active_formulas),
        formula_variables=formula_variables,
        jumps_with_n=any(_jumps_with_n(names) for names in names_by_comparison),
        is_driven=bool(p.drive) or "t" in formula_variables,
        unused=unused,
    )


def _jumps_with_n(names: set[str]) -> bool:
    """Whether a comparison of these variables depends on N, with no barrier or chance to blur its answer."""
    return "n" in names and names.isdisjoint(BARRIERS + RANDOM_NUMBERS)


def _unused_parameters(p: Parameters) -> dict[str, str]:
    """The parameters whose values make no difference under `p`, each with the reason."""
    reasons = dict.fromkeys(p.drive.names, "while a drive sets it, unless the drive's formula names it")
    reasons |= _unused_by_the_rules(p)
    return {name: reason for name, reason in reasons.items() if name not in p.drive.used_names}


def _unused_by_the_rules(p: Parameters) -> dict[str, str]:
    """The parameters that no step of a run under `p` uses, each with the reason.

    The general reasons come first, and a more telling reason replaces a general one.
    """
    rules = rules_in_force(p)
    named_by_rules = {name for formula in rules.values() for name in formula.names}
    reasons = {}
    for name in {"ds", "threshold", "floor", *CONSTANTS} - named_by_rules:
        reasons[name] = "unless a formula names it"
    if "ds" not in rules["splits"].names:
        reasons["ds_draw"] = "unless the formula for splits names ds"
    if "threshold" not in rules["dies"].names:
        reasons["threshold_jitter"] = "unless the formula for dies names threshold"
    if p.extinction == "marked" and not p.dies:
        for name in reasons.keys() & {"threshold", "threshold_jitter"}:
            reasons[name] = "when extinction is marked"
    if p.extinction == "picked" and not p.marked_dies and "floor" in reasons:
        reasons["floor"] = "unless extinction is marked"
    if p.dies and p.marked_dies:
        reasons["extinction"] = "when both rules of extinction are formulas"
    if p.web != "links":
        reasons["rewire"] = "unless web is links"
    if p.K == 1:  # No species is disturbed.
        for name in ("web", "rewire", "dies"):
            reasons[name] = "at K = 1"
        reasons["threshold_jitter"] = "at K = 1"
        if "threshold" not in {*rules["splits"].names, *rules["marked_dies"].names}:
            reasons["threshold"] = "at K = 1"
    return reasons


def _not_at_default(p: Parameters) -> set[str]:
    """The parameters of the model that `p` has moved from their defaults."""
    return {name for name in MODEL_NAMES if getattr(p, name) != DECLARATIONS[name].default}


def nearest_with_theory(p: Parameters) -> Parameters:
    """`p`, with each parameter that the built-in rules' theory does not cover put back to its default.

    This serves only to guess how long a run will take. No result may rest on it.
    """
    defaults = {name: DECLARATIONS[name].default for name in MODEL_NAMES if name not in IN_THE_THEORY}
    return replace(p, **defaults)


# Caveats.


def caveats_of(points: Sequence[Parameters], spell: Callable[[str], str] | None = None) -> list[str]:
    """A line for each thing that a user may not expect of these settings, with no line repeated.

    `points` are all the settings that a run or a sweep will have. `spell` turns a parameter's name into what
    the user typed, such as a flag.
    """
    as_typed = spell or str
    lines = [f"{as_typed(name)} does nothing {reason}" for name, reason in _set_in_vain(points).items()]
    for p in points:
        if p.drive:
            unused = _unused_by_the_rules(p)
            lines += [
                f"Driving {name} does nothing {unused[name]}" for name in p.drive.names if name in unused
            ]
        for rule, complaint in _formulas_never_true(p):
            lines.append(f"{as_typed(rule)} {complaint}")
    for p in points:
        if p.engine == "auto" and p.web == "random" and not can_use_tiered_engine(p):
            lines.append(f"The engine stays dense, which is slower at large N: {why_not_tiered(p)}")
    return list(dict.fromkeys(lines))


def _set_in_vain(points: Sequence[Parameters]) -> dict[str, str]:
    """The parameters that the user has set, but that do nothing wherever they are set, with the reasons."""
    reasons: dict[str, str] = {}
    used_somewhere: set[str] = set()
    for p in points:
        unused = implications(p).unused
        set_by_user = _not_at_default(p)
        reasons |= {name: unused[name] for name in MODEL_NAMES if name in set_by_user and name in unused}
        used_somewhere |= set_by_user - unused.keys()
    return {name: reason for name, reason in reasons.items() if name not in used_somewhere}


def _formulas_never_true(p: Parameters) -> Iterator[tuple[str, str]]:
    """Each rule whose formula can never be true, with the words that say so.

    The usual cause is a constant that was left at 0, so the words give the values of the formula's
    parameters. A formula with no variables, such as `false`, is taken to be meant.
    """
    for rule in FORMULA_NAMES:
        text = getattr(p, rule)
        if not text:
            continue
        names = parse_formula(text).names
        if names and _is_never_true(p, rule):
            values = [f"{name} = {getattr(p, name):g}" for name in PARAMETERS if name in names]
            at_values = f" at {', '.join(values)}" if values else ""
            yield rule, f"'{text}' is never true{at_values}"
