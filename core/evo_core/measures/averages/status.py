"""The word for what N is doing. What is measured overrules what is predicted."""

import math

from evo_core.measures.averages.average import Estimate
from evo_core.model.parameters import Parameters
from evo_core.model.rules import DRIVEN, implied
from evo_core.model.theory import fate, tipping_size

_CLEAR = 5
"""A trend counts once births and deaths differ by this many standard deviations of chance."""
STILL_STEPS = 10**6
"""Under a formula, N counts as fixed once it has not moved for this many steps."""


def status_at(p: Parameters, n: int, estimate: Estimate) -> str:
    """`estimate` is of the steps that led to `n`."""
    rules, predicted = implied(p), fate(p)
    if rules.formulas:
        return _measured_status(p, n, estimate)
    if rules.has_births and not rules.has_deaths:
        return "growing without bound"
    if _has_collapsed(p, n, estimate):
        return "collapsed"
    if estimate.settled:
        return "steady"
    if not rules.has_births:
        return predicted
    grows = _trend(estimate)
    if predicted == "unknown" and (rules.can_settle or grows is None):
        return "settling"  # A fall may end at a natural size, or at K.
    if predicted == "natural":
        return "collapsing" if n < (tipping_size(p) or 0) and not grows else "settling"
    if grows is None:
        grows = predicted == "unbounded"
    if grows:
        return "settling" if rules.can_settle else "growing without bound"
    return "collapsing"


def _measured_status(p: Parameters, n: int, estimate: Estimate) -> str:
    """A formula may stop a rise or a fall at any N, so nothing is said of where either will end."""
    if implied(p).is_driven:
        return DRIVEN
    # N also stands still if every birth comes in the same step as a death.
    stands_still = not (estimate.k_s or estimate.k_e) or estimate.n_sd == 0
    if estimate.steps >= STILL_STEPS and stands_still and n > p.K:
        return "fixed"
    if _has_collapsed(p, n, estimate):
        return "collapsed"
    return "steady" if estimate.settled else "settling"


def _has_collapsed(p: Parameters, n: int, estimate: Estimate) -> bool:
    return n <= p.K or (estimate.settled and (estimate.n_mean or 0) <= p.K)


def _trend(estimate: Estimate) -> bool | None:
    """Whether N has clearly risen or fallen."""
    born, died = (estimate.steps * (rate or 0) for rate in (estimate.k_s, estimate.k_e))
    return born > died if abs(born - died) > _CLEAR * math.sqrt(born + died) else None
