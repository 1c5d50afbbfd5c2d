"""Captions that say why N does what it does, where the paper's account of a natural size does not hold.

The core gives the reason for a run's status. This module only puts each reason into words.
"""

from evo_core import Parameters
from evo_core.live import Reason
from evo_core.model import Status, implications
from tui_evo.session.frame import Frame

_MARKED = [
    "The lowest species dies if it is under the floor. N settles if those deaths come to balance births.",
    "The lowest dies if under the floor. N settles if that comes to balance births.",
    "The lowest dies if it is under the floor.",
]


def explain_status(frame: Frame) -> list[str] | None:
    """Captions from the longest to the shortest, or None if N is finding a size as in the paper."""
    p = frame.run.parameters
    end_is_unknown = frame.run.status == Status.SETTLING
    match frame.run.reason:
        case Reason.AVERAGE_IS_SETTLED if implications(p).active_formulas:
            return ["Under your rules, N has settled where births balance deaths.", "Births balance deaths."]
        case Reason.TOO_SOON_TO_TELL if implications(p).active_formulas:
            return [
                "Your rules have no theory, so all is measured. "
                "N settles where births balance deaths, if they do.",
                "Under your rules, N settles where births balance deaths, if they ever do.",
                "N settles if births come to balance deaths.",
            ]
        case Reason.AVERAGE_IS_SETTLED | Reason.TOO_SOON_TO_TELL:
            return _MARKED if p.extinction == "marked" else None
        case Reason.NOTHING_HOLDS_N:
            return [
                "With no noise, deaths do not rise with N, so nothing holds N at one size.",
                "With no noise, nothing holds N at one size.",
            ]
        case Reason.NO_BIRTHS_OR_DEATHS:
            return [
                f"N is fixed: {_why_no_births(p)}, and {_why_no_deaths(p)}.",
                "N is fixed: no births, no deaths.",
            ]
        case Reason.NO_BIRTHS if end_is_unknown:
            return [f"N cannot rise: {_why_no_births(p)}.", "Nothing is born, so N cannot rise."]
        case Reason.NO_BIRTHS:
            return [
                f"N falls to K: {_why_no_births(p)}, so every extinction is for good.",
                "Nothing is born, so N falls to K.",
            ]
        case Reason.NO_DEATHS if end_is_unknown:
            return [f"N cannot fall: {_why_no_deaths(p)}, so none dies.", "Nothing dies, so N cannot fall."]
        case Reason.NO_DEATHS:
            return [
                f"N grows without bound: {_why_no_deaths(p)}, so none dies.",
                "Nothing dies, so N grows without bound.",
            ]
        case Reason.BIRTHS_OUTRUN_DEATHS:
            return [
                "N grows without bound: with no noise, deaths do not rise with N.",
                "Births outrun deaths at any N.",
            ]
        case Reason.DEATHS_OUTRUN_BIRTHS | Reason.UNDER_THE_TIPPING_SIZE:
            return [
                f"The {_fatal_line(p)} kills even fresh species, faster than others split: N falls to K.",
                "Deaths outrun births, so N falls to K.",
            ]
        case Reason.DOWN_TO_K:
            return [
                "N is down to K or fewer, so every species is redrawn in every step.",
                "Collapsed: all are redrawn in every step.",
            ]
        case Reason.STOOD_STILL:
            return [
                "N is fixed: under your rules it has not moved for a million steps.",
                "N has stopped moving.",
            ]
        case Reason.RULES_USE_TIME:
            return [
                "Your rules change with t, so N has no steady state to reach.",
                "With t in a rule, N has no steady state.",
            ]


def _fatal_line(p: Parameters) -> str:
    """The name of the value of f1 that decides whether a species dies."""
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
