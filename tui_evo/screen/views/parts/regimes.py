"""Captions that say why N does what it does, where the paper's account of a natural size does not hold.

What can happen is always taken from `implied`, and never from the state's name or from one parameter. A
formula may stand beside a built-in rule, and a formula that is never true does nothing.
"""

from evo_core import Parameters
from evo_core.model import DRIVEN, implied
from tui_evo.session.frame import Frame

_COLLAPSED = [
    "N is down to K or fewer, so every species is redrawn in every step.",
    "Collapsed: all are redrawn in every step.",
]
_DRIVEN = [
    "Your rules change with t, so N has no steady state to reach.",
    "With t in a rule, N has no steady state.",
]
_MARKED = [
    "The lowest species dies if it is under the floor. N settles if those deaths come to balance births.",
    "The lowest dies if under the floor. N settles if that comes to balance births.",
    "The lowest dies if it is under the floor.",
]
_MEASURED_UNDER_FORMULAS = {
    "settling": [
        "Your rules have no theory, so all is measured. N settles where births balance deaths, if they do.",
        "Under your rules, N settles where births balance deaths, if they ever do.",
        "N settles if births come to balance deaths.",
    ],
    "steady": ["Under your rules, N has settled where births balance deaths.", "Births balance deaths."],
    "fixed": [
        "N is fixed: under your rules it has not moved for a million steps.",
        "N has stopped moving.",
    ],
}


def without_a_size(frame: Frame) -> list[str] | None:
    """Captions from the longest to the shortest, or None if N is finding a size as in the paper."""
    p = frame.run.parameters
    status = frame.run.status
    if status == DRIVEN:
        return _DRIVEN
    if status == "collapsed":
        return _COLLAPSED
    if implied(p).formulas:
        return _under_formulas(p, status)
    return _under_built_in_rules(p, status)


def _under_formulas(p: Parameters, status: str) -> list[str]:
    """A formula may stop a rise or a fall at any N, so these captions do not say where either will end."""
    rules = implied(p)
    if status == "fixed" or (rules.has_births and rules.has_deaths):
        return _MEASURED_UNDER_FORMULAS.get(status, _MEASURED_UNDER_FORMULAS["settling"])
    if rules.has_births:
        return [f"N cannot fall: {_why_no_deaths(p)}, so none dies.", "Nothing dies, so N cannot fall."]
    return [f"N cannot rise: {_why_no_births(p)}.", "Nothing is born, so N cannot rise."]


def _under_built_in_rules(p: Parameters, status: str) -> list[str] | None:
    rules = implied(p)
    if not rules.has_births and not rules.has_deaths:
        return [
            f"N is fixed: {_why_no_births(p)}, and {_why_no_deaths(p)}.",
            "N is fixed: no births, no deaths.",
        ]
    if not rules.has_deaths:
        return [
            f"N grows without bound: {_why_no_deaths(p)}, so none dies.",
            "Nothing dies, so N grows without bound.",
        ]
    if not rules.has_births:
        return [
            f"N falls to K: {_why_no_births(p)}, so every extinction is for good.",
            "Nothing is born, so N falls to K.",
        ]
    if status == "collapsing":
        return [
            f"The {_fatal_line(p)} kills even fresh species, faster than others split: N falls to K.",
            "Deaths outrun births, so N falls to K.",
        ]
    if status == "growing without bound":
        return [
            "N grows without bound: with no noise, deaths do not rise with N.",
            "Births outrun deaths at any N.",
        ]
    if not rules.can_settle:
        return [
            "With no noise, deaths do not rise with N, so nothing holds N at one size.",
            "With no noise, nothing holds N at one size.",
        ]
    return _MARKED if p.extinction == "marked" else None


def _fatal_line(p: Parameters) -> str:
    return "floor" if p.extinction == "marked" else "threshold"


def _why_no_births(p: Parameters) -> str:
    return "your rule for splitting is never true" if p.splits else "with δs = 0 nothing splits"


def _why_no_deaths(p: Parameters) -> str:
    """Why the rule that `extinction` chooses kills no species. Any other rule is then never true."""
    is_marked = p.extinction == "marked"
    if p.K == 1 and not is_marked:
        return "K = 1 picks nobody"
    if p.marked_dies if is_marked else p.dies:
        return "your rule of extinction is never true"
    return f"without noise no f1 crosses the {_fatal_line(p)}"
