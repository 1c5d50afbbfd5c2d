"""Drawing at once all the kicks that sleeping species are owed.

A species' *stamp* is the step up to which it has had its kicks, so at step t it is *owed* t − stamp of them.
The sum of a few uniform kicks is drawn kick by kick. Any other sum is drawn from its limiting distribution.
docs/engines.md says how close that is.
"""

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.shared.decisions import UNIFORM, Rules
from evo_core.engines.shared.generators import (
    VectorState,
    VectorWords,
    load_vector_state,
    normal_bits,
    normal_pair,
    quick_bits,
    store_vector_state,
)
from evo_core.engines.shared.jit import inlined, kernel
from evo_core.engines.shared.noise import add_kicks
from evo_core.engines.shared.simd import (
    LANES,
    VECTOR_FITS_A_REGISTER,
    Vec,
    bitmask,
    halves,
    join,
    least,
    load,
    load_like,
    minimum,
    splat,
    splat_like,
    sqrt,
    store,
    to_float,
    where,
)
from evo_core.engines.shared.slots import VACANT, Barriers

Stamps = NDArray[np.int32]
"""Each species' stamp, modulo 2³². No sleep is nearly that long, so differences of stamps are exact."""

FIRST_PERIOD = 8
"""The steps between the wakings of tier 1, which is the tier that wakes most often."""
EXACT_BELOW = 16
"""Fewer uniform kicks than this are drawn one by one. More are drawn from the limiting distribution."""
_BEND_OF_ONE_KICK = 0.05
"""The *bend* is the factor 1/(20m) by which `_sum_all_at_once` corrects a normal number. This is the 1/20."""
_VARIANCE_PER_BEND = 0.3
"""A bend multiplies the variance m by 1 + 6 bend². That adds 6 × 0.05 × bend, since m × bend is 0.05."""


@inlined
def _sum_one_by_one(random_state: VectorState, owed: Vec, dg: float) -> tuple[VectorState, Vec, Vec]:
    """The exact sums of each lane's m = `owed` uniform kicks, for both barriers.

    A 16-bit draw h is the kick δg (2h − 65535)/2¹⁷, so m draws make δg (2Σh − 65535 m)/2¹⁷. A word holds a
    draw for each barrier. Summing the whole words and their top halves gives the bottom halves' sum by
    subtraction.
    """
    top_sum = splat(0)
    word_sum = splat(0)
    lanes_that_differ = bitmask((owed ^ FIRST_PERIOD) > 0)
    if not lanes_that_differ:  # This is the usual case in tier 1, and needs no mask.
        for _ in range(FIRST_PERIOD):
            random_state, bits = quick_bits(random_state)
            top_sum = top_sum + (bits >> 16)
            word_sum = word_sum + bits
    else:
        most_owed = -least(splat(0) - owed)
        for drawn in range(most_owed):
            random_state, bits = quick_bits(random_state)
            bits = where(owed > drawn, bits, 0)
            top_sum = top_sum + (bits >> 16)
            word_sum = word_sum + bits
    bottom_sum = word_sum - (top_sum << 16)
    centre = (owed << 16) - owed  # This is 65535 m.
    scale = dg * 2.0**-17
    dx = to_float(top_sum + top_sum - centre) * scale
    dy = to_float(bottom_sum + bottom_sum - centre) * scale
    return random_state, dx, dy


@inlined
def _sum_all_at_once(radius_bits: Vec, angle_bits: Vec, owed: Vec, rules: Rules) -> tuple[Vec, Vec]:
    """The sums of each lane's m = `owed` kicks, for both barriers, from their limiting distribution.

    A normal z is bent to z − (z³ − 3z)/(20m). That Cornish-Fisher term gives the sum of m uniform kicks its
    excess kurtosis of −6/(5m). The result is scaled to the variance m δg²/12. Gaussian kicks need no bend.
    """
    zx, zy = normal_pair(radius_bits, angle_bits)
    m = to_float(where(owed > 0, owed, 1))
    bend = splat_like(_BEND_OF_ONE_KICK if rules.noise == UNIFORM else 0.0, m) / m
    scale = sqrt(m - bend * _VARIANCE_PER_BEND) * (rules.dg / 12**0.5)
    cubic = bend * scale
    linear = scale + cubic * 3.0
    return zx * (linear - zx * zx * cubic), zy * (linear - zy * zy * cubic)


@kernel
def catch_up(
    x: Barriers,
    y: Barriers,
    stamps: Stamps,
    start: int,
    stop: int,
    t: int,
    vector_words: VectorWords,
    rules: Rules,
) -> np.float32:
    """Give slots `start` up to `stop` the kicks that they are owed at step `t`, and return their lowest f1.

    This works on whole vectors, so the slots from `stop` to the end of its vector must be vacant.
    """
    random_state = load_vector_state(vector_words)
    lows = splat(VACANT)
    now = splat(t)
    fewest_at_once = EXACT_BELOW if rules.noise == UNIFORM else 1
    double_now = join(now, now)
    slot = start
    while slot < stop:
        if VECTOR_FITS_A_REGISTER and slot + 2 * LANES <= stop:
            # Two vectors at a time give the same result sooner, as one normal's arithmetic is a long chain.
            double_owed = double_now - load_like(stamps, slot, double_now)
            if not bitmask(double_owed < fewest_at_once):
                random_state, front_radius, front_angle = normal_bits(random_state)
                random_state, back_radius, back_angle = normal_bits(random_state)
                double_radius = join(front_radius, back_radius)
                double_angle = join(front_angle, back_angle)
                double_dx, double_dy = _sum_all_at_once(double_radius, double_angle, double_owed, rules)
                front_f1, back_f1 = halves(add_kicks(x, y, slot, double_dx, double_dy))
                store(stamps, slot, double_now)
                lows = minimum(minimum(front_f1, back_f1), lows)
                slot += 2 * LANES
                continue
        new_x, new_y = load(x, slot), load(y, slot)
        owed = where(new_x < VACANT, now - load(stamps, slot), 0)
        is_owed_many = owed > fewest_at_once - 1
        if bitmask(is_owed_many):
            random_state, radius_bits, angle_bits = normal_bits(random_state)
            dx, dy = _sum_all_at_once(radius_bits, angle_bits, owed, rules)
            new_x = where(is_owed_many, new_x + dx, new_x)
            new_y = where(is_owed_many, new_y + dy, new_y)
        still_owed = where(is_owed_many, splat(0), owed)
        if bitmask(still_owed > 0):
            random_state, dx, dy = _sum_one_by_one(random_state, still_owed, rules.dg)
            new_x = new_x + dx
            new_y = new_y + dy
        store(x, slot, new_x)
        store(y, slot, new_y)
        store(stamps, slot, now)
        lows = minimum(minimum(new_x, new_y), lows)
        slot += LANES
    store_vector_state(vector_words, random_state)
    lowest_f1: np.float32 = least(lows)
    return lowest_f1
