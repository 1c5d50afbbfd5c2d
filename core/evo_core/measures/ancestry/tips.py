"""The family tree of the living species, kept as a list.

The living species are the *tips* of the tree. Put each newcomer straight after its parent, and the list is
then the tips from left to right. A tip's *split* is the step at which it and the tip before it last had a
common ancestor. The splits give the whole tree, because any two tips last had a common ancestor at the least
split between them.

So a newcomer's split is its birth. When a tip dies, the next tip takes the lesser of their two splits, and
nothing else need be kept of the dead species.

A *clade* here is a founder with its descendants, or a group of those if there are very many founders.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.shared.jit import compiled_if_ready, inlined, kernel
from evo_core.engines.trace import Events

Table = NDArray[np.int64]
"""A table of species. Each has one row, with the four columns below."""
ID, PARENT, BIRTH, SPLIT = range(4)
DEATH = SPLIT
"""A dead species has no split. Its row has the step of its death in that column."""
TABLE_WIDTH = SPLIT + 1
NOBODY = -1
"""The parent of a founder."""

EVENT_T, EVENT_SPECIES, EVENT_PARENT = range(3)
"""The columns of `Events`. In a death, the species is given as its own parent."""
_BEFORE, _AFTER = range(2)
"""The columns of `Tips.neighbours`."""


class Tips(NamedTuple):
    """The list of tips, linked in both directions so that a birth or a death moves no other tip.

    A tip's *slot* is its index in the first three arrays. Slots are in order of id, with gaps where species
    have died. Slot 0 holds no species, and stands for both ends of the list.
    """

    table: Table
    neighbours: NDArray[np.int32]
    """The slots of the tips before and after each tip."""
    clades: NDArray[np.uint8]
    """The clade that each tip belongs to."""
    slots_used: NDArray[np.int64]
    """The number of slots that have been filled. It is in an array, so that a kernel can change it."""


def link_tips(table: Table, clades: NDArray[np.uint8], room: int) -> Tips:
    """Make the list from rows that are in the tree's order, with free slots for `room` births."""
    n = len(table)
    capacity = 1 + n + room
    tips = Tips(
        table=np.zeros((capacity, TABLE_WIDTH), np.int64),
        neighbours=np.zeros((capacity, 2), np.int32),
        clades=np.zeros(capacity, np.uint8),
        slots_used=np.array([1 + n]),
    )
    chain = np.zeros(n + 2, np.int32)  # The slots from left to right, with slot 0 at both ends.
    slots = chain[1:-1]
    slots[np.argsort(table[:, ID])] = np.arange(1, n + 1)
    tips.table[0, ID] = NOBODY
    tips.table[slots] = table
    tips.clades[slots] = clades
    tips.neighbours[chain[:-1], _AFTER] = chain[1:]
    tips.neighbours[chain[1:], _BEFORE] = chain[:-1]
    return tips


def list_tips(tips: Tips, n: int, *, may_compile: bool = False) -> tuple[Table, NDArray[np.uint8]]:
    """Return the rows and the clades of the `n` tips, in the tree's order. This undoes `link_tips`.

    Unless `may_compile` is true, this never waits for the compiler, so that a run can be saved at once.
    """
    walk = _walk if may_compile else compiled_if_ready(_walk)
    slots = np.empty(n, np.int32)
    walk(tips.neighbours, slots)
    return tips.table[slots], tips.clades[slots]


@kernel
def _walk(neighbours: NDArray[np.int32], slots: NDArray[np.int32]) -> None:
    """Fill `slots` with the tips' slots, from left to right."""
    slot = 0
    for place in range(len(slots)):
        slot = neighbours[slot, _AFTER]
        slots[place] = slot


@kernel
def apply_events(
    tips: Tips, events: Events, first_id: int, clade_sizes: NDArray[np.int64], dead: Table
) -> int:
    """Apply births and deaths to `tips` and `clade_sizes`, and return the number of deaths.

    Each death fills a row of `dead`. The events have the engine's ids, which start at `first_id`. The tips'
    ids start at 0.
    """
    deaths = 0
    for event in range(len(events)):
        t = events[event, EVENT_T]
        species = events[event, EVENT_SPECIES] - first_id
        parent = events[event, EVENT_PARENT] - first_id
        slot = _slot_of(tips, parent)
        if species != parent:
            _insert_newcomer(tips, slot, species, t)
            clade_sizes[tips.clades[slot]] += 1
        else:
            _unlink(tips, slot)
            clade_sizes[tips.clades[slot]] -= 1
            dead[deaths, ID] = species
            dead[deaths, PARENT] = tips.table[slot, PARENT]
            dead[deaths, BIRTH] = tips.table[slot, BIRTH]
            dead[deaths, DEATH] = t
            deaths += 1
    return deaths


@inlined
def _slot_of(tips: Tips, species: int) -> int:
    """Find the slot of the species with this id, by a binary search that has no branch to mispredict."""
    first = 0
    count = tips.slots_used[0]
    while count > 1:
        half = count >> 1
        first += half * (tips.table[first + half, ID] <= species)
        count -= half
    return first


@inlined
def _insert_newcomer(tips: Tips, parent_slot: int, species: int, t: int) -> None:
    """Put a species that was born at step `t` in the next free slot, and link it in after its parent."""
    slot = tips.slots_used[0]
    tips.slots_used[0] = slot + 1
    tips.table[slot, ID] = species
    tips.table[slot, PARENT] = tips.table[parent_slot, ID]
    tips.table[slot, BIRTH] = t
    tips.table[slot, SPLIT] = t
    tips.clades[slot] = tips.clades[parent_slot]
    after = tips.neighbours[parent_slot, _AFTER]
    tips.neighbours[slot, _BEFORE] = parent_slot
    tips.neighbours[slot, _AFTER] = after
    tips.neighbours[parent_slot, _AFTER] = slot
    tips.neighbours[after, _BEFORE] = slot


@inlined
def _unlink(tips: Tips, slot: int) -> None:
    """Take a dead species out of the list. Its row stays in the table, so that the ids stay in order."""
    before = tips.neighbours[slot, _BEFORE]
    after = tips.neighbours[slot, _AFTER]
    tips.table[after, SPLIT] = min(tips.table[after, SPLIT], tips.table[slot, SPLIT])
    tips.neighbours[before, _AFTER] = after
    tips.neighbours[after, _BEFORE] = before
