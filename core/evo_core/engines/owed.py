"""Drawing at once all the kicks that sleeping species are owed."""

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.compiled import UNIFORM, VACANT, Barriers, Rules
from evo_core.engines.generators import Lanes, LaneWords, load_lanes, normal_pair, quick_bits, store_lanes
from evo_core.engines.simd import (
    LANES,
    Vec,
    bitmask,
    least,
    load,
    minimum,
    splat,
    sqrt,
    store,
    to_float,
    where,
)
from evo_core.jit import inlined, kernel

Stamps = NDArray[np.int32]
"""The step up to which each species has had its kicks, modulo 2³²."""

EXACT_BELOW = 16
"""Fewer uniform kicks than this are drawn one by one. More are drawn from the limiting law."""


@inlined
def _one_by_one(state: Lanes, owed: Vec, dg: float) -> tuple[Lanes, Vec, Vec]:
    high = whole = splat(0)
    for taken in range(-least(splat(0) - owed)):
        state, bits = quick_bits(state)
        bits = where(owed > taken, bits, 0)
        high, whole = high + (bits >> 16), whole + bits
    low = whole - (high << 16)
    middle, scale = (owed << 16) - owed, dg * 2.0**-17
    return state, to_float(high + high - middle) * scale, to_float(low + low - middle) * scale


@inlined
def _all_at_once(state: Lanes, owed: Vec, rules: Rules) -> tuple[Lanes, Vec, Vec]:
    """Normals, bent by the Cornish-Fisher term that gives a sum of m uniforms its kurtosis of −6/(5m)."""
    state, a, b = normal_pair(state)
    m = to_float(where(owed > 0, owed, 1))
    bend = splat(0.05 if rules.noise == UNIFORM else 0.0) / m
    scale = sqrt(m - bend * 0.3) * (
        rules.dg / 12**0.5
    )  # The bend adds 6·bend² to the variance, and m·bend = 0.05.
    cubic = bend * scale
    linear = scale + cubic * 3.0
    return state, a * (linear - a * a * cubic), b * (linear - b * b * cubic)


@kernel
def catch_up(
    x: Barriers, y: Barriers, stamp: Stamps, start: int, stop: int, t: int, lanes: LaneWords, rules: Rules
) -> np.float32:
    """Bring slots `start` to `stop` up to step `t`, and return their lowest f1."""
    state, low, now = load_lanes(lanes), splat(VACANT), splat(t)
    limit = EXACT_BELOW if rules.noise == UNIFORM else 1
    for i in range(start, stop, LANES):
        a, b = load(x, i), load(y, i)
        owed = where(a < VACANT, now - load(stamp, i), 0)
        many = owed > limit - 1
        if bitmask(many):
            state, dx, dy = _all_at_once(state, owed, rules)
            a, b = where(many, a + dx, a), where(many, b + dy, b)
        few = where(many, splat(0), owed)
        if bitmask(few > 0):
            state, dx, dy = _one_by_one(state, few, rules.dg)
            a, b = a + dx, b + dy
        store(x, i, a)
        store(y, i, b)
        store(stamp, i, now)
        low = minimum(minimum(a, b), low)
    store_lanes(lanes, state)
    lowest: np.float32 = least(low)
    return lowest
