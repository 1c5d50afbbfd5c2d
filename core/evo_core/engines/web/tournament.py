"""Finding the lowest species in O(log N), for when no noise moves the other species.

A *tournament* is a tree of minima. Its first *round* has the lowest f1 of each *group* of 16 slots. The next
round has the lowest of each group of 16 entries in the first round, and so on. The final round is one vector.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.shared.jit import inlined
from evo_core.engines.shared.simd import LANES, bitmask, least, load, lowest_bit, minimum
from evo_core.engines.shared.slots import VACANT, Barriers, aligned_array

GROUP_BITS = 4
"""A group is one vector of 2⁴ entries. So entry i is in group i >> 4, and group g starts at entry g << 4."""


class Tournament(NamedTuple):
    """All the rounds of a tournament."""

    lows: Barriers
    """The entries of every round, one round after another. Each round is padded to whole vectors."""
    starts: NDArray[np.int64]
    """Where each round starts in `lows`."""


def tournament_of(x: Barriers, y: Barriers) -> Tournament:
    """The tournament among all the slots of `x` and `y`, which must be a whole number of vectors."""
    rounds = [_next_round(np.minimum(x, y))]
    while len(rounds[-1]) > LANES:
        rounds.append(_next_round(rounds[-1]))
    boundaries = np.cumsum([0, *map(len, rounds)])
    lows = aligned_array(boundaries[-1], VACANT)
    np.concatenate(rounds, out=lows)
    return Tournament(lows, starts=boundaries[:-1])


def _next_round(entries: Barriers) -> Barriers:
    """The lowest of each group of `entries`, padded to whole vectors."""
    lows: Barriers = entries.reshape(-1, LANES).min(axis=1)
    padding = -len(lows) % LANES
    return np.pad(lows, (0, padding), constant_values=VACANT)


@inlined
def replay(tournament: Tournament, x: Barriers, y: Barriers, slot: int) -> None:
    """Bring the tournament up to date with any changes in the group of slots that includes `slot`."""
    lows, starts = tournament
    final_round = len(starts) - 1
    group = slot >> GROUP_BITS
    low = least(minimum(load(x, group << GROUP_BITS), load(y, group << GROUP_BITS)))
    for round_number in range(final_round):
        lows[np.uint64(starts[round_number] + group)] = low
        group >>= GROUP_BITS
        low = least(load(lows, starts[round_number] + (group << GROUP_BITS)))
    lows[np.uint64(starts[final_round] + group)] = low


@inlined
def winner(tournament: Tournament, x: Barriers, y: Barriers) -> int:
    """The slot of the lowest species, traced back from the final round. A tie goes to the first."""
    lows, starts = tournament
    final_round = len(starts) - 1
    lowest_f1 = least(load(lows, starts[final_round]))
    group_start = 0
    for round_number in range(final_round, -1, -1):
        entries = load(lows, starts[round_number] + group_start)
        lane = lowest_bit(bitmask(entries <= lowest_f1))
        group_start = (group_start + lane) << GROUP_BITS
    f1 = minimum(load(x, group_start), load(y, group_start))
    return int(group_start + lowest_bit(bitmask(f1 <= lowest_f1)))
