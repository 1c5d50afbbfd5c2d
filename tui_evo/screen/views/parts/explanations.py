"""Captions that say why N does what it does, where the paper's account of a natural size does not hold.

The core gives the reason for a run's status. This module only puts each reason into words.
"""

from evo_core import Parameters
from evo_core.live import Reason
from evo_core.model import Fate, Status, implications
from evo_core.model.theory import Prediction, drift_from
from tui_evo import wording
from tui_evo.session.frame import Frame

_WITH_A_FLOOR = [
    "The lowest species dies if its f1 is under the floor. N settles if those deaths come to match births.",
    "The lowest species dies if under the floor. N settles if deaths match births.",
    "The lowest species dies if under the floor.",
]


def explain_status(frame: Frame) -> list[str] | None:
    """Captions from the longest to the shortest, or None if N is finding a size as in the paper."""
    p = frame.run.parameters
    end_is_unknown = frame.run.status == Status.SETTLING
    match frame.run.reason:
        case Reason.AVERAGE_IS_SETTLED if implications(p).active_formulas:
            return ["Under your rules, N has settled where deaths match births.", "Deaths match births."]
        case Reason.TOO_SOON_TO_TELL if implications(p).active_formulas:
            return _while_your_rules_settle(frame)
        case Reason.AVERAGE_IS_SETTLED | Reason.TOO_SOON_TO_TELL:
            return _WITH_A_FLOOR if p.extinction == "marked" else None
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
        case Reason.BIRTHS_OUTRUN_DEATHS if implications(p).active_formulas:
            return [
                "Under your rules births outrun deaths, so N grows without bound.",
                "Births outrun deaths.",
            ]
        case Reason.BIRTHS_OUTRUN_DEATHS:
            return [
                "N grows without bound: with no noise, deaths do not rise with N.",
                "Births outrun deaths at any N.",
            ]
        case Reason.UNDER_THE_TIPPING_SIZE:
            return _under_the_tipping_size(frame.theory)
        case Reason.DEATHS_OUTRUN_BIRTHS if implications(p).active_formulas:
            return ["Under your rules deaths outrun births, so N falls to K.", "Deaths outrun births."]
        case Reason.DEATHS_OUTRUN_BIRTHS:
            return [
                f"The {_fatal_line(p)} kills even fresh species, faster than others split: N falls to K.",
                "Deaths outrun births, so N falls to K.",
            ]
        case Reason.DOWN_TO_K:
            return [
                "N is down to K or fewer, so every species gets fresh barriers in every step.",
                "Collapsed: N is down to K or fewer.",
            ]
        case Reason.STOOD_STILL:
            return [
                "N is fixed: under your rules it has not moved for a million steps.",
                "N has stopped moving.",
            ]
        case Reason.RULES_USE_TIME if p.drive:
            return [
                "The drive changes the model with the time t, so N has no one size to settle at.",
                "The drive changes the model with time.",
            ]
        case Reason.RULES_USE_TIME:
            return [
                "Your rules change with the time t, so N has no one size to settle at.",
                "Your rules change with the time t.",
            ]


def _while_your_rules_settle(frame: Frame) -> list[str]:
    """What the theory expects of a run under formulas, until the run has shown what it does."""
    run = frame.run
    match drift_from(run.parameters, run.n) if frame.theory else Fate.UNKNOWN:
        case Fate.NATURAL:
            return [
                "Under your rules, N settles where deaths match births.",
                "N settles where the rates match.",
            ]
        case Fate.FIXED:
            return [
                "Under your rules N comes to a standstill, where nothing is born or dies.",
                "N comes to rest.",
            ]
        case Fate.UNBOUNDED:
            return ["By the theory of your rules, N should grow without bound.", "N should keep growing."]
        case Fate.COLLAPSING:
            return ["By the theory of your rules, N should fall to K.", "N should fall to K."]
        case Fate.UNKNOWN if frame.theory and not frame.theory_is_silent:
            return ["Under your rules births are as likely as deaths, so N only wanders.", "N only wanders."]
        case Fate.UNKNOWN:
            return [
                "Under your rules, N settles where deaths match births, if they ever do.",
                "N settles if deaths come to match births.",
            ]


def _under_the_tipping_size(theory: Prediction | None) -> list[str]:
    if not (theory and theory.tipping):
        return ["Under the tipping size, deaths outrun births, so N falls to K.", "N tips and falls to K."]
    tipping = wording.size(theory.tipping)
    falls = f"Under the tipping size, {tipping} species, deaths outrun births, so N falls to K."
    larger_run = f"settle at {wording.size(theory.n_nat)}" if theory.n_nat else "grow without bound"
    return [
        f"{falls} A larger run can {larger_run}.",
        falls,
        f"Under {tipping} species, N tips and falls to K.",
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
        return "K = 1 disturbs no species"
    if p.marked_dies if is_marked else p.dies:
        return "your rule of extinction is never true"
    return f"without noise no f1 crosses the {_fatal_line(p)}"
