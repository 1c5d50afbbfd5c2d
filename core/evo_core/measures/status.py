"""The word for what N is doing. What is measured overrules what is predicted."""

import math

from evo_core.measures.average import Estimate
from evo_core.model.parameters import Parameters
from evo_core.model.theory import fate, is_lethal, tipping_size

_CLEAR = 5
"""A trend counts once births and deaths differ by this many standard deviations of chance."""


def status_at(p: Parameters, n: int, estimate: Estimate) -> str:
    """`estimate` is of the steps that led to `n`."""
    predicted = fate(p)
    if predicted == "unbounded" and not is_lethal(p):  # Nothing can die.
        return "growing without bound"
    if n <= p.K or (estimate.settled and (estimate.n_mean or 0) <= p.K):
        return "collapsed"
    if estimate.settled:
        return "steady"
    if p.ds == 0:  # Nothing can be born.
        return predicted
    grows = _trend(estimate)
    if predicted == "unknown" and (p.dg or grows is None):  # A fall may end at a natural size, or at K.
        return "settling"
    if predicted == "natural":
        return "collapsing" if n < (tipping_size(p) or 0) and not grows else "settling"
    if predicted == "unbounded" if grows is None else grows:
        return "settling" if p.dg else "growing without bound"
    return "collapsing"


def _trend(estimate: Estimate) -> bool | None:
    """Whether N has clearly risen or fallen."""
    born, died = (estimate.steps * (rate or 0) for rate in (estimate.k_s, estimate.k_e))
    return born > died if abs(born - died) > _CLEAR * math.sqrt(born + died) else None
