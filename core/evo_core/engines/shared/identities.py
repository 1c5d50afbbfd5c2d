"""Carrying each species' id through a compiled engine, and logging who is born and who dies.

A kernel is given `Identities`, or None if no lineage is recorded. It is compiled once for each case, and with
None every inlined function here compiles to nothing. No function here draws a random number, so recording a
lineage never changes a run.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.shared.jit import inlined
from evo_core.engines.shared.simd import LANES
from evo_core.engines.trace import EVENT_COLUMNS, Events
from evo_core.model.parameters import MAX_K

Ids = NDArray[np.int64]
"""The ids of some species. The species that is born in a run's kth speciation has the id k.

The founders, which were alive when the lineage began, have lower ids than any species that is born later.
"""

HAND_SLOTS = 2 * LANES
"""The size of the *hand*, where the tiered engine holds disturbed species until it knows whether they die.

The hand holds up to one vector of species, which is followed by vacant slots.
"""
_LOG_ROWS = 8192
"""When the log is nearly full, the kernel returns so that Python can empty it."""
_MOST_EVENTS_IN_A_STEP = MAX_K + 1
"""No step has more than one birth and K deaths."""


class Identities(NamedTuple):
    """The ids of an engine's species, and its log of their births and deaths."""

    ids: Ids
    """The id of the species in each slot."""
    aside: Ids
    """The ids of the species that have left their slots in this step, and will return with fresh barriers."""
    in_hand: Ids
    """The ids of the disturbed species that the tiered engine has yet to judge."""
    log: Events
    """`log[0, 0]` counts the events, which start at row 1."""


def blank_identities(slots: int) -> Identities:
    """Room for the ids of so many slots, with an empty log."""
    return Identities(
        ids=np.zeros(slots, np.int64),
        aside=np.zeros(MAX_K + 1, np.int64),
        in_hand=np.zeros(HAND_SLOTS, np.int64),
        log=np.zeros((_LOG_ROWS, EVENT_COLUMNS), np.int64),
    )


def identities_of(ids: Ids | None, slots: int) -> Identities | None:
    """Room for the ids of so many slots, with `ids` in the first slots. This is None if `ids` is None."""
    if ids is None:
        return None
    identities = blank_identities(slots)
    identities.ids[: len(ids)] = ids
    return identities


def take_events(identities: Identities) -> Events:
    """Empty the log, and return a view of the events that it held. The next step writes over that view."""
    count = identities.log[0, 0]
    identities.log[0, 0] = 0
    return identities.log[1 : 1 + count]


@inlined
def log_has_room(identities: Identities | None) -> bool:
    """Whether the log can take all the events of one more step."""
    if identities is None:
        return True
    return bool(identities.log[0, 0] < _LOG_ROWS - 1 - _MOST_EVENTS_IN_A_STEP)


@inlined
def log_birth(identities: Identities | None, t: int, species_id: int, parent_id: int) -> None:
    if identities is not None:
        row = identities.log[0, 0] + 1
        identities.log[0, 0] = row
        identities.log[row, 0] = t
        identities.log[row, 1] = species_id
        identities.log[row, 2] = parent_id


@inlined
def log_death(identities: Identities | None, t: int, species_id: int) -> None:
    """Log a death, which is written as the birth of a species from itself."""
    log_birth(identities, t, species_id, species_id)


@inlined
def id_at(identities: Identities | None, slot: int) -> int:
    if identities is None:
        return 0
    return int(identities.ids[np.uint64(slot)])


@inlined
def put_id(identities: Identities | None, slot: int, species_id: int) -> None:
    if identities is not None:
        identities.ids[np.uint64(slot)] = species_id


@inlined
def id_aside(identities: Identities | None, index: int) -> int:
    if identities is None:
        return 0
    return int(identities.aside[np.uint64(index)])


@inlined
def set_aside(identities: Identities | None, index: int, species_id: int) -> None:
    if identities is not None:
        identities.aside[np.uint64(index)] = species_id


@inlined
def bury_or_set_aside(
    identities: Identities | None, t: int, species_id: int, dies: bool, count_aside: int
) -> int:
    """Log the death of a species that has left its slot, or else set the species aside to be renewed.

    `count_aside` species are aside already. This returns the new count, whether or not there are ids.
    """
    set_aside(identities, count_aside, species_id)  # A dead species is not counted, so it is written over.
    if dies:
        log_death(identities, t, species_id)
    return count_aside + (not dies)


@inlined
def id_in_hand(identities: Identities | None, index: int) -> int:
    if identities is None:
        return 0
    return int(identities.in_hand[np.uint64(index)])


@inlined
def put_in_hand(identities: Identities | None, index: int, species_id: int) -> None:
    if identities is not None:
        identities.in_hand[np.uint64(index)] = species_id
