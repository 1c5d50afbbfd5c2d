"""Rule 5 for species that are awake, with the search for the lowest of them in the same pass."""

from evo_core.engines.compiled import GAUSSIAN, UNIFORM, VACANT, Barriers, Rules
from evo_core.engines.generators import Lanes, laplace, normal_pair, quick_bits
from evo_core.engines.simd import (
    LANES,
    Vec,
    lane_numbers,
    least,
    load,
    minimum,
    splat,
    store,
    to_float,
    where,
)
from evo_core.jit import inlined

Seen = tuple[Vec, Vec]
"""Each lane's lowest f1 so far, and the index at which its vector starts."""


@inlined
def nothing_seen() -> Seen:
    return splat(VACANT), splat(0)


@inlined
def keep_lowest(seen: Seen, f1: Vec, index: int) -> Seen:
    low, at = seen
    return minimum(f1, low), where(f1 < low, splat(index), at)


@inlined
def first_lowest(seen: Seen) -> int:
    """The index of the lowest f1. A tie goes to the first."""
    low, at = seen
    return int(least(where(low <= least(low), at + lane_numbers(), 0x7FFFFFFF))) & 0x7FFFFFFF


@inlined
def find_lowest(x: Barriers, y: Barriers, n: int) -> int:
    seen = nothing_seen()
    for i in range(0, n, LANES):
        seen = keep_lowest(seen, minimum(load(x, i), load(y, i)), i)
    return first_lowest(seen)


@inlined
def _shift(x: Barriers, y: Barriers, i: int, dx: Vec, dy: Vec) -> Vec:
    a, b = load(x, i) + dx, load(y, i) + dy
    store(x, i, a)
    store(y, i, b)
    return minimum(a, b)


@inlined
def kick_all(x: Barriers, y: Barriers, n: int, state: Lanes, rules: Rules) -> tuple[Lanes, Seen]:
    seen = nothing_seen()
    if rules.noise == UNIFORM:
        scale = splat(rules.dg * 2.0**-32)
        for i in range(0, n, LANES):
            state, bits = quick_bits(state)
            # Each half of the word picks the midpoint of one of 65,536 equal cells: the mean is exactly 0.
            dx, dy = to_float(bits & -0x10000 | 0x8000), to_float(bits << 16 | 0x8000)
            seen = keep_lowest(seen, _shift(x, y, i, dx * scale, dy * scale), i)
    else:
        scale = splat(rules.dg / 12**0.5)
        for i in range(0, n, LANES):
            if rules.noise == GAUSSIAN:
                state, dx, dy = normal_pair(state)
            else:
                state, dx = laplace(state)
                state, dy = laplace(state)
            seen = keep_lowest(seen, _shift(x, y, i, dx * scale, dy * scale), i)
    return state, seen
