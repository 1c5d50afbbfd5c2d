"""The one place that decides what N is doing in a run, and why.

`classify` weighs three things: what the rules allow, what the theory predicts, and what the run has measured.
What is measured overrules what is predicted. docs/methods.md has the same decisions as a table.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

from evo_core.measures.averages.average import Estimate
from evo_core.measures.averages.response import mean_has_collapsed
from evo_core.model.fates import Fate, Status
from evo_core.model.parameters import Parameters
from evo_core.model.rules import implications
from evo_core.model.theory import built_in, drift_from, is_solved, natural_size

STILL_STEPS = 10**6
"""Under a formula, N counts as fixed once it has not moved for this many steps."""
_CLEAR_TREND = 5
"""N is rising or falling once births and deaths differ by this many standard deviations of chance."""


class Reason(Enum):
    """Why a run has its status. A caption can be chosen by the reason alone."""

    AVERAGE_IS_SETTLED = auto()
    """N has stayed at one size, or has repeated one cycle, for many relaxation times."""
    TOO_SOON_TO_TELL = auto()
    """The rules leave room for a natural size, but N has not stayed at one for long."""
    NOTHING_HOLDS_N = auto()
    """Without noise, deaths do not rise with N. So far N has neither clearly risen nor clearly fallen."""
    NO_BIRTHS_OR_DEATHS = auto()
    NO_BIRTHS = auto()
    NO_DEATHS = auto()
    BIRTHS_OUTRUN_DEATHS = auto()
    DEATHS_OUTRUN_BIRTHS = auto()
    UNDER_THE_TIPPING_SIZE = auto()
    """There is a natural size, but N is too small to reach it."""
    DOWN_TO_K = auto()
    STOOD_STILL = auto()
    """Under a formula, N has not moved for `STILL_STEPS` steps."""
    RULES_USE_TIME = auto()
    """There is a drive, or a rule that names t."""


class Diagnosis(NamedTuple):
    """What N is doing, and why."""

    status: Status
    reason: Reason


_COLLAPSED = Diagnosis(Status.COLLAPSED, Reason.DOWN_TO_K)
_STEADY = Diagnosis(Status.STEADY, Reason.AVERAGE_IS_SETTLED)
_SETTLING = Diagnosis(Status.SETTLING, Reason.TOO_SOON_TO_TELL)


def classify(p: Parameters, n: int, estimate: Estimate, *, may_wait: bool = True) -> Diagnosis:
    """Say what N is doing in a run that has `n` species now, and whose averages so far are `estimate`.

    The theory of a formula takes a moment to solve. Unless `may_wait`, that theory counts only once solved.
    """
    if implications(p).is_driven:
        return _while_driven(p, n, estimate)
    if implications(p).active_formulas:
        return _under_formulas(p, n, estimate, asks_theory=may_wait or is_solved(p))
    return _under_built_in_rules(p, n, estimate)


def _while_driven(p: Parameters, n: int, estimate: Estimate) -> Diagnosis:
    """Classify a run that depends on t. Only averages over the whole cycles of a period can be settled."""
    if estimate.settled:
        return _COLLAPSED if mean_has_collapsed(estimate, p) else _STEADY
    if p.drive and n <= p.K:
        return _COLLAPSED
    return Diagnosis(Status.DRIVEN, Reason.RULES_USE_TIME)


def _under_formulas(p: Parameters, n: int, estimate: Estimate, asks_theory: bool) -> Diagnosis:
    """Classify a run that has a formula. N rises or falls for good only if the run and the theory agree."""
    rules = implications(p)
    if _has_stood_still(estimate) and n > p.K:
        return Diagnosis(Status.FIXED, Reason.STOOD_STILL)
    if _has_collapsed(p, n, estimate):
        return _COLLAPSED
    if estimate.settled:
        return _STEADY
    is_rising = _is_rising(estimate)
    predicted = drift_from(p, n) if asks_theory and is_rising is not None else Fate.UNKNOWN
    is_growing = is_rising and predicted == Fate.UNBOUNDED
    is_collapsing = not is_rising and predicted == Fate.COLLAPSING
    if not rules.has_births:
        return Diagnosis(Status.COLLAPSING if is_collapsing else Status.SETTLING, Reason.NO_BIRTHS)
    if not rules.has_deaths:
        return Diagnosis(Status.GROWING if is_growing else Status.SETTLING, Reason.NO_DEATHS)
    if is_growing:
        return Diagnosis(Status.GROWING, Reason.BIRTHS_OUTRUN_DEATHS)
    if is_collapsing and natural_size(p, n):
        return Diagnosis(Status.COLLAPSING, Reason.UNDER_THE_TIPPING_SIZE)
    return Diagnosis(Status.COLLAPSING, Reason.DEATHS_OUTRUN_BIRTHS) if is_collapsing else _SETTLING


def _under_built_in_rules(p: Parameters, n: int, estimate: Estimate) -> Diagnosis:
    """Classify a run that has no formula. Whether it has births and deaths at all is known beforehand."""
    rules = implications(p)
    if rules.has_births and not rules.has_deaths:
        return Diagnosis(Status.GROWING, Reason.NO_DEATHS)
    if _has_collapsed(p, n, estimate):
        return _COLLAPSED
    if estimate.settled:
        return _STEADY
    if not rules.has_deaths:
        return Diagnosis(Status.FIXED, Reason.NO_BIRTHS_OR_DEATHS)
    if not rules.has_births:
        return Diagnosis(Status.COLLAPSING, Reason.NO_BIRTHS)
    return _while_unsettled(p, n, estimate)


def _while_unsettled(p: Parameters, n: int, estimate: Estimate) -> Diagnosis:
    """Classify an unsettled run with births and deaths. The theory speaks until the run shows a trend."""
    can_settle = implications(p).can_settle
    predicted = built_in.fate(p)
    is_rising = _is_rising(estimate)
    if predicted == Fate.NATURAL:
        if n < (built_in.tipping_size(p) or 0) and not is_rising:
            return Diagnosis(Status.COLLAPSING, Reason.UNDER_THE_TIPPING_SIZE)
        return _SETTLING
    if predicted == Fate.UNKNOWN and can_settle:
        return _SETTLING  # A fall may end at a natural size, or at K.
    if predicted == Fate.UNKNOWN and is_rising is None:
        return Diagnosis(Status.SETTLING, Reason.NOTHING_HOLDS_N)
    if is_rising is None:
        is_rising = predicted == Fate.UNBOUNDED
    if not is_rising:
        return Diagnosis(Status.COLLAPSING, Reason.DEATHS_OUTRUN_BIRTHS)
    if can_settle:
        return _SETTLING
    return Diagnosis(Status.GROWING, Reason.BIRTHS_OUTRUN_DEATHS)


def _has_stood_still(estimate: Estimate) -> bool:
    """N stands still if there are no events, and also if every birth comes in the same step as a death."""
    has_events = bool(estimate.k_s or estimate.k_e)
    return estimate.steps >= STILL_STEPS and (not has_events or estimate.n_sd == 0)


def _has_collapsed(p: Parameters, n: int, estimate: Estimate) -> bool:
    return n <= p.K or (estimate.settled and (estimate.n_mean or 0) <= p.K)


def _is_rising(estimate: Estimate) -> bool | None:
    """True if N has clearly risen, False if it has clearly fallen, and None if chance could explain it."""
    births = estimate.steps * (estimate.k_s or 0)
    deaths = estimate.steps * (estimate.k_e or 0)
    if abs(births - deaths) <= _CLEAR_TREND * math.sqrt(births + deaths):
        return None
    return births > deaths
