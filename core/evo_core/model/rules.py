"""What a set of rules implies, worked out once. A new rule is taught here, and everything else asks here.

What a user might not expect of some rules. The commands print it, and Python gives it as warnings.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from evo_core.model.formulas.formula import OF_CHANCE, OF_SPECIES, PARAMETERS, Formula, can_be_true, names_in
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
"""The theory is of no other parameter, unless that is at its default or does nothing."""


@dataclass(frozen=True)
class Implications:
    has_births: bool
    kills_fresh: bool
    """Whether a species can die with the barriers that it was given."""
    kills_drifted: bool
    """Whether noise can carry a species to its death. That happens more, the more species there are."""
    has_bursts: bool
    """Whether one death makes the next more likely."""
    has_random_partners: bool
    has_memory: bool
    """Whether a run remembers its past for a species' whole life."""
    has_theory: bool
    formulas: tuple[str, ...]
    """The rules that are formulas, are asked, and can be true. With any, what N does has to be measured."""
    names: frozenset[str]
    """Those that such formulas use."""
    steps_with_n: bool
    """Whether one of them changes its answer all at once, at some N."""
    unused: dict[str, str]
    """The parameters that do nothing, each with the reason."""

    @property
    def has_deaths(self) -> bool:
        return self.kills_fresh or self.kills_drifted

    @property
    def is_driven(self) -> bool:
        return "t" in self.names

    @property
    def can_settle(self) -> bool:
        """Whether there is room for a natural size: there are births, and deaths that can balance them."""
        if self.formulas:
            return self.has_births and self.has_deaths and not self.is_driven
        return self.has_births and self.kills_drifted


def built_in_rules(p: Parameters) -> dict[str, str]:
    """The three rules as formulas, as the other parameters set them."""
    is_marked = p.extinction == "marked"
    return {
        "splits": "f2 - f1 < ds",
        "dies": "false" if is_marked else "f1 > threshold",
        "marked_dies": "f1 < floor" if is_marked else "false",
    }


def rules_in_force(p: Parameters) -> dict[str, Formula]:
    return {name: parse_formula(getattr(p, name) or text) for name, text in built_in_rules(p).items()}


def constants_of(p: Parameters) -> dict[str, float]:
    return {name: getattr(p, name) for name in PARAMETERS}


def is_never_true(p: Parameters, name: str) -> bool:
    """Of the formula `name`, if the ranges of its names show that."""
    fixed = constants_of(p)
    if name == "splits" and p.ds_draw != "fixed":
        del fixed["ds"]
    if name == "dies" and p.threshold_jitter:
        del fixed["threshold"]
    return not can_be_true(parse_formula(getattr(p, name)), fixed)


@lru_cache(2**14)
def implications(p: Parameters) -> Implications:
    unused = _unused(p)
    own = {
        name: parse_formula(getattr(p, name))
        for name in FORMULA_NAMES
        if getattr(p, name) and name not in unused and not is_never_true(p, name)
    }
    kills_marked = p.extinction == "marked" and not p.marked_dies
    kills_picked = p.extinction == "picked" and not p.dies and p.K > 1
    ways_to_die_fresh = [
        kills_picked and p.threshold - p.threshold_jitter / 2 < 1,
        kills_marked and p.floor > 0,
        "dies" in own or "marked_dies" in own,
    ]
    has_random_partners = p.web == "random" or p.K == 1 or (p.web, p.rewire) == ("links", 1)
    beyond_the_theory = _off_default(p) - {*IN_THE_THEORY, *unused}
    if has_random_partners:
        beyond_the_theory -= {"web", "rewire"}
    compared = [names_in(left + right) for formula in own.values() for left, right in formula.comparisons]
    return Implications(
        has_births="splits" in own if p.splits else p.ds > 0,
        kills_fresh=any(ways_to_die_fresh),
        kills_drifted=p.dg > 0 and (kills_picked or kills_marked),
        has_bursts=kills_marked or "marked_dies" in own,
        has_random_partners=has_random_partners,
        has_memory=p.web == "links" and not has_random_partners,
        has_theory=not beyond_the_theory,
        formulas=tuple(own),
        names=frozenset().union(*compared),
        steps_with_n=any("n" in names and names.isdisjoint(OF_SPECIES + OF_CHANCE) for names in compared),
        unused=unused,
    )


def _unused(p: Parameters) -> dict[str, str]:
    rules, reasons = rules_in_force(p), {}
    named = {name for formula in rules.values() for name in formula.names}
    for name in {"ds", "threshold", "floor", *CONSTANTS} - named:
        reasons[name] = "unless a formula names it"
    if "ds" not in rules["splits"].names:
        reasons["ds_draw"] = "unless the formula for splits names ds"
    if "threshold" not in rules["dies"].names:
        reasons["threshold_jitter"] = "unless the formula for dies names threshold"
    if p.extinction == "marked" and not p.dies:
        reasons |= dict.fromkeys(reasons.keys() & {"threshold", "threshold_jitter"}, "with extinction marked")
    if p.extinction == "picked" and not p.marked_dies and "floor" in reasons:
        reasons["floor"] = "unless extinction is marked"
    if p.dies and p.marked_dies:
        reasons["extinction"] = "when both rules of extinction are formulas"
    if p.web != "links":
        reasons["rewire"] = "unless web is links"
    if p.K == 1:
        reasons["web"] = reasons["rewire"] = reasons["dies"] = "at K = 1"
    return reasons


def _off_default(p: Parameters) -> set[str]:
    return {name for name in MODEL_NAMES if getattr(p, name) != DECLARATIONS[name].default}


def idle(*points: Parameters) -> dict[str, str]:
    """The parameters that are off their defaults and do nothing at any of `points`, each with the reason."""
    reasons, used = dict[str, str](), set[str]()
    for p in points:
        unused, chosen = implications(p).unused, _off_default(p)
        reasons |= {name: unused[name] for name in MODEL_NAMES if name in chosen and name in unused}
        used |= chosen - unused.keys()
    return {name: why for name, why in reasons.items() if name not in used}


def nearest_with_theory(p: Parameters) -> Parameters:
    """It serves to guess how long a run will take, and for no result."""
    return replace(
        p, **{name: DECLARATIONS[name].default for name in MODEL_NAMES if name not in IN_THE_THEORY}
    )


def caveats_of(points: Sequence[Parameters], spell: Callable[[str], str] | None = None) -> list[str]:
    """`spell` gives a parameter's name as the user typed it."""
    lines = [f"{spell(name) if spell else name} does nothing {why}" for name, why in idle(*points).items()]
    lines += [f"{spell(name) if spell else name} {words}" for p in points for name, words in _never_true(p)]
    dense = [p for p in points if p.engine == "auto" and p.web == "random" and not can_use_tiered_engine(p)]
    lines += [f"The engine stays dense: the tiered one{why_not_tiered(p)}" for p in dense]
    return list(dict.fromkeys(lines))


def _never_true(p: Parameters) -> Iterator[tuple[str, str]]:
    """It is most often a constant that was left at 0."""
    for name in FORMULA_NAMES:
        if (text := getattr(p, name)) and (names := parse_formula(text).names) and is_never_true(p, name):
            values = [f"{each} = {getattr(p, each):g}" for each in PARAMETERS if each in names]
            yield name, f"'{text}' is never true" + (f" at {', '.join(values)}" if values else "")
