"""The noise, which is rule 5: kicking every barrier, and finding the lowest species in the same pass."""

import numpy as np

from evo_core.engines.shared.decisions import GAUSSIAN, UNIFORM, Rules
from evo_core.engines.shared.generators import VectorState, laplace, normal_bits, normal_pair, quick_bits
from evo_core.engines.shared.jit import INT32_MAX, inlined, routine
from evo_core.engines.shared.simd import (
    LANES,
    VECTOR_FITS_A_REGISTER,
    Vec,
    halves,
    join,
    lane_numbers,
    least,
    load,
    load_like,
    minimum,
    never_inline,
    splat,
    splat_like,
    store,
    to_float,
    where,
)
from evo_core.engines.shared.slots import VACANT, Barriers

Search = tuple[Vec, Vec]
"""A search for the lowest species, which takes in a vector of species at a time.

For each lane, it holds the lowest f1 so far, and the slot at which the vector with that f1 starts.
"""

_TOP_HALF = -0x10000
"""The mask for the top 16 bits of a signed 32-bit word."""
_HALF_A_CELL = 0x8000
"""The top 16 bits of a word choose one of 65,536 equal cells. This next bit moves to the cell's midpoint."""


@inlined
def new_search() -> Search:
    """A search that has seen no species yet."""
    return splat(VACANT), splat(0)


@inlined
def extend_search(search: Search, f1: Vec, start: int) -> Search:
    """`search`, once it has seen the f1 of the vector of species that starts at slot `start`."""
    lows, starts = search
    return minimum(f1, lows), where(f1 < lows, splat_like(start, starts), starts)


@inlined
def slot_of_lowest(search: Search) -> int:
    """The slot of the lowest species that `search` has seen. A tie goes to the first slot."""
    lows, starts = search
    tied_slots = where(lows <= least(lows), starts + lane_numbers(), INT32_MAX)
    return int(least(tied_slots)) & INT32_MAX


@inlined
def f1_of_lowest(search: Search) -> np.float32:
    """The lowest f1 that `search` has seen."""
    lows, _ = search
    f1: np.float32 = least(lows)
    return f1


@inlined
def find_lowest(x: Barriers, y: Barriers, n: int) -> int:
    """The slot of the lowest of the first `n` species."""
    search = new_search()
    for start in range(0, n, LANES):
        search = extend_search(search, minimum(load(x, start), load(y, start)), start)
    return slot_of_lowest(search)


@inlined
def add_kicks(x: Barriers, y: Barriers, start: int, dx: Vec, dy: Vec) -> Vec:
    """Add the kicks `dx` and `dy` to the vector of species at slot `start`, and return their new f1."""
    new_x = load_like(x, start, dx) + dx
    new_y = load_like(y, start, dy) + dy
    store(x, start, new_x)
    store(y, start, new_y)
    return minimum(new_x, new_y)


@inlined
def _kick_uniformly(
    x: Barriers, y: Barriers, n: int, random_state: VectorState, dg: float, first_lane: int
) -> tuple[VectorState, Search]:
    """Give uniform kicks to the first `n` species.

    If `random_state` is half as wide as a vector, only half of each vector is kicked, from `first_lane` on.
    """
    like = random_state[0]
    search = (splat_like(VACANT, like), splat_like(0, like))
    scale = splat_like(dg * 2.0**-32, like)  # This takes a signed 32-bit word to within ±δg/2.
    for start in range(0, n, LANES):
        random_state, bits = quick_bits(random_state)
        # Each half of the word picks the midpoint of a cell, so that the mean kick is exactly 0.
        dx = to_float((bits & _TOP_HALF) | _HALF_A_CELL)
        dy = to_float((bits << 16) | _HALF_A_CELL)
        f1 = add_kicks(x, y, start + first_lane, dx * scale, dy * scale)
        search = extend_search(search, f1, start)
    return random_state, search


@routine
def _kick_uniformly_by_halves(
    x: Barriers, y: Barriers, n: int, random_state: VectorState, dg: float, first_lane: int
) -> tuple[VectorState, Search]:
    """Give the same kicks as `_kick_uniformly`, in two passes of 8 lanes.

    On a CPU whose registers are narrower than a vector, a single pass runs out of registers.
    """
    never_inline()
    front0, back0 = halves(random_state[0])
    front1, back1 = halves(random_state[1])
    front2, back2 = halves(random_state[2])
    front3, back3 = halves(random_state[3])
    front = (front0, front1, front2, front3)
    back = (back0, back1, back2, back3)
    front, (front_lows, front_starts) = _kick_uniformly(x, y, n, front, dg, first_lane)
    back, (back_lows, back_starts) = _kick_uniformly(x, y, n, back, dg, first_lane + LANES // 2)
    random_state = (
        join(front[0], back[0]),
        join(front[1], back[1]),
        join(front[2], back[2]),
        join(front[3], back[3]),
    )
    return random_state, (join(front_lows, back_lows), join(front_starts, back_starts))


_uniform_pass = _kick_uniformly if VECTOR_FITS_A_REGISTER else _kick_uniformly_by_halves


@inlined
def kick_all(
    x: Barriers, y: Barriers, n: int, random_state: VectorState, rules: Rules
) -> tuple[VectorState, Search]:
    """Kick each barrier of the first `n` species, and return a search that has seen them all.

    Whatever their distribution, the kicks have mean 0 and variance δg²/12.
    """
    search = new_search()
    if rules.noise == UNIFORM:
        random_state, search = _uniform_pass(x, y, n, random_state, rules.dg, first_lane=0)
    else:
        sigma = splat(rules.dg / 12**0.5)
        for start in range(0, n, LANES):
            if rules.noise == GAUSSIAN:
                random_state, radius_bits, angle_bits = normal_bits(random_state)
                dx, dy = normal_pair(radius_bits, angle_bits)
            else:
                random_state, dx = laplace(random_state)
                random_state, dy = laplace(random_state)
            f1 = add_kicks(x, y, start, dx * sigma, dy * sigma)
            search = extend_search(search, f1, start)
    return random_state, search
