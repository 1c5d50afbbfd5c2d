"""Locating the crossings with no theory: up a ladder of sizes, and then inwards from both sides."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from evo_core.crossing.probes import Count, ProbeSet
from evo_core.measures.averages.status import STILL_STEPS
from evo_core.model.parameters import DEFAULT_N0

GROWS, UNDECIDED, SHRINKS = 1, 0, -1
_RUNG = 3
_CLEAR = 3.5
"""A probe has decided once births and deaths differ by so many standard deviations."""
_ENOUGH_EVENTS, _ENOUGH_STEPS, _MOST_STEPS = 1500, 50_000, 10**7
"""It gives up once it has the first two, or the last."""
QUICK, PATIENT = 0.3, 120.0
"""Seconds that one probe may take to settle: where N has no reason to be larger, and where it still grows."""


class Trend(NamedTuple):
    size: int
    log_ratio: float
    side: int


class Survey(NamedTuple):
    tipping: tuple[Trend, Trend] | None
    crossing: tuple[Trend, Trend] | None
    """Each is a size under it, and one over it."""
    soundings: list[Trend]


def sound(lab: ProbeSet, size: int, most_steps: int = _MOST_STEPS) -> Trend:
    """Whether an ecosystem of this size grows or shrinks."""
    lab.hooks.on_stage(f"probing N = {size:,}", None)
    probe, side, steps = lab.probe(size), UNDECIDED, 500
    while not side and probe.count.steps < most_steps:
        (count,) = lab.extend([probe], steps)
        steps = count.steps
        if count.n <= lab.parameters.K or count.n < size / 2:  # It fell before it could be counted.
            side = SHRINKS
        elif abs(count.born - count.died) > _CLEAR * math.sqrt(count.born + count.died):
            side = GROWS if count.born > count.died else SHRINKS
        elif _has_counted_enough(count):
            break
    probe.release()
    return Trend(size, probe.count.log_ratio, side)


def _has_counted_enough(count: Count) -> bool:
    """Whether a probe that is still undecided should give up."""
    events = count.born + count.died
    if not events:
        return count.steps >= STILL_STEPS
    return events >= _ENOUGH_EVENTS and count.steps >= _ENOUGH_STEPS


def rungs(lab: ProbeSet) -> Iterator[int]:
    size = DEFAULT_N0 / _RUNG**2
    while size < lab.largest:
        if size > 2 * lab.parameters.K:
            yield round(size)
        size *= _RUNG
    yield lab.largest


def climb(lab: ProbeSet, at_least: int, patience: float) -> Survey:
    """Go up until N shrinks above a size at which it grows, or until probes take too long."""
    soundings: list[Trend] = []
    tipping = None
    latest = None  # The latest that was decided.
    for size in rungs(lab):
        seconds = QUICK if latest and latest.side == SHRINKS else patience
        if soundings and soundings[-1].size >= at_least and lab.settling_seconds(size) > seconds:
            break
        soundings.append(now := sound(lab, size))
        if latest and (latest.side, now.side) == (GROWS, SHRINKS):
            return Survey(tipping, (latest, now), soundings)
        if latest and (latest.side, now.side) == (SHRINKS, GROWS):
            tipping = latest, now
        latest = now if now.side else latest
    return Survey(tipping, None, soundings)


def narrow(lab: ProbeSet, bracket: tuple[Trend, Trend], halvings: int) -> float:
    """The size within a bracket at which the rates cross, roughly."""
    low, high = bracket
    for _ in range(halvings):
        middle = sound(lab, round(math.sqrt(low.size * high.size)))
        if middle.side == UNDECIDED:
            return middle.size
        low, high = (middle, high) if middle.side == low.side else (low, middle)
    under, over = abs(low.log_ratio), abs(high.log_ratio)
    share = min(max(under / (under + over or 1), 0.15), 0.85)
    return float(low.size * (high.size / low.size) ** share)
