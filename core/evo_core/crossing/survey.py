"""Finding roughly where the rates cross, with no help from the theory.

A *survey* probes a *ladder* of sizes from the bottom up, and asks at each size only whether N grows or
shrinks. Two sizes with opposite answers are a *bracket*, and the rates cross between them. If N grows at the
smaller size, the bracket holds a natural size. If N shrinks there, the bracket holds a tipping size.
"""

import math
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from evo_core.crossing.probes import Count, ProbeSet
from evo_core.measures.averages.status import STILL_STEPS
from evo_core.model.parameters import DEFAULT_N0

_LADDER_FACTOR = 3
"""Each size is this many times the last. The climb is then short, and no guess is off by a larger factor."""
_LOWEST_SIZE = DEFAULT_N0 / _LADDER_FACTOR**2
"""The ladder starts at about 20 species, and passes through the default n0."""
LEAST_SIZE_PER_K = 2
"""A size is worth probing only if it is over this many times K. At K, a run has already collapsed."""

QUICK_SECONDS = 0.3
"""The time that a probe may take to settle, where there is no reason to expect a larger natural size."""
PATIENT_SECONDS = 120.0
"""The time that a probe may take to settle, where N may still grow to a natural size."""

_FIRST_STEPS = 500
"""The steps before a probe's first look, which are enough for a strong trend. Each look doubles the total."""
_CLEAR_DEVIATIONS = 3.5
"""N has a direction once births and deaths differ by so many standard deviations. This is strict, because a
survey looks many times."""
_FALLEN_SHARE = 0.5
"""A probe whose mean N is under this share of its size fell while it settled, before it could count."""
_ENOUGH_EVENTS = 1500
"""An undecided probe gives up after so many events, which would show rates that differ by a fifth."""
_ENOUGH_STEPS = 50_000
"""An undecided probe also counts at least so many steps, since where events are common they are cheap."""
_MOST_STEPS = 10**7
"""A probe gives up after so many steps in any case, so that rare events cannot hold up the survey."""
_BRACKET_MARGIN = 0.15
"""A guess keeps this share of a bracket away from either end, since N had a clear direction at the ends."""


class Direction(Enum):
    """Which way N moves, at some size."""

    GROWS = auto()
    SHRINKS = auto()
    UNDECIDED = auto()


class Trend(NamedTuple):
    """What a probe showed at one size. `log_ratio` is ln(k_E/k_S), as in `Count`."""

    size: int
    log_ratio: float
    direction: Direction


class Bracket(NamedTuple):
    """The trends at two sizes, between which the rates cross."""

    low: Trend
    high: Trend


class Survey(NamedTuple):
    """The brackets that a climb found, if any, and the trend at every size that it probed, in order."""

    tipping: Bracket | None
    natural: Bracket | None
    trends: list[Trend]


def ladder(probe_set: ProbeSet) -> Iterator[int]:
    """The sizes to probe, in rising order. The last is the species limit."""
    size = _LOWEST_SIZE
    while size < probe_set.largest_size:
        if size > LEAST_SIZE_PER_K * probe_set.parameters.K:
            yield round(size)
        size *= _LADDER_FACTOR
    yield probe_set.largest_size


def climb(probe_set: ProbeSet, at_least: int, patience_seconds: float) -> Survey:
    """Probe up the ladder, until a natural size is bracketed or probes take too long to settle.

    Time ends the climb only once it has reached the size `at_least`. A probe may then take `patience_seconds`
    to settle, or QUICK_SECONDS if N was last seen to shrink.
    """
    trends: list[Trend] = []
    tipping = None
    last_decided: Trend | None = None
    for size in ladder(probe_set):
        was_shrinking = last_decided is not None and last_decided.direction == Direction.SHRINKS
        allowed_seconds = QUICK_SECONDS if was_shrinking else patience_seconds
        if trends and trends[-1].size >= at_least and probe_set.settling_seconds(size) > allowed_seconds:
            break
        trend = trend_at(probe_set, size)
        trends.append(trend)
        if trend.direction == Direction.UNDECIDED:
            continue
        if last_decided and last_decided.direction != trend.direction:
            bracket = Bracket(low=last_decided, high=trend)
            if trend.direction == Direction.SHRINKS:
                return Survey(tipping=tipping, natural=bracket, trends=trends)
            tipping = bracket
        last_decided = trend
    return Survey(tipping=tipping, natural=None, trends=trends)


def narrow(probe_set: ProbeSet, bracket: Bracket, halvings: int) -> float:
    """Estimate the size in a bracket at which the rates cross: halve it in ln N, and then interpolate."""
    low, high = bracket
    for _ in range(halvings):
        middle = trend_at(probe_set, round(math.sqrt(low.size * high.size)))
        if middle.direction == Direction.UNDECIDED:  # The rates are too close to tell apart.
            return middle.size
        if middle.direction == low.direction:
            low = middle
        else:
            high = middle
    whole_rise = abs(low.log_ratio) + abs(high.log_ratio)
    share = abs(low.log_ratio) / whole_rise if whole_rise else 0
    share = min(max(share, _BRACKET_MARGIN), 1 - _BRACKET_MARGIN)
    return float(low.size * (high.size / low.size) ** share)


def trend_at(probe_set: ProbeSet, size: int, most_steps: int = _MOST_STEPS) -> Trend:
    """Probe one size until it is clear whether N grows or shrinks there, or until the probe gives up."""
    probe_set.hooks.on_stage(f"probing N = {size:,}", None)
    probe = probe_set.add_probe(size)
    direction = Direction.UNDECIDED
    more_steps = _FIRST_STEPS
    while probe.count.steps < most_steps:
        (count,) = probe_set.extend([probe], more_steps)
        direction = _direction_of(count, size, probe_set.parameters.K)
        if direction != Direction.UNDECIDED or _has_counted_enough(count):
            break
        more_steps = count.steps
    probe.release()
    return Trend(size, probe.count.log_ratio, direction)


def _direction_of(count: Count, size: int, K: int) -> Direction:
    """Which way N moves, to judge by what a probe at `size` has counted."""
    if count.n <= K or count.n < _FALLEN_SHARE * size:
        return Direction.SHRINKS
    if abs(count.born - count.died) > _CLEAR_DEVIATIONS * math.sqrt(count.events):
        return Direction.GROWS if count.born > count.died else Direction.SHRINKS
    return Direction.UNDECIDED


def _has_counted_enough(count: Count) -> bool:
    """Whether a probe that is still undecided should give up."""
    if not count.events:
        return count.steps >= STILL_STEPS
    return count.events >= _ENOUGH_EVENTS and count.steps >= _ENOUGH_STEPS
