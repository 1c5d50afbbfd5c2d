"""Carrying each species' identity through an engine, and logging who is born and who dies.

A kernel gets `SpeciesIds`, or None if no lineage is recorded. A kernel is compiled for each, and with
None every function here is nothing at all. None of them draws a random number.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.shared.jit import inlined
from evo_core.engines.trace import Events
from evo_core.model.parameters import MAX_K

Ids = NDArray[np.int64]
"""A newcomer's id is the count of speciations, its own included. Founders have the numbers before."""
_LOG_ROWS = 8192


class SpeciesIds(NamedTuple):
    ids: Ids
    """By slot, as the barriers are."""
    aside: Ids
    """Those that have left their slots in this step, and will be back with fresh barriers."""
    in_hand: Ids
    """Those whose fate the tiered engine has yet to decide."""
    log: Events
    """Row 0 counts the rows that follow it."""


def names_for(slots: int) -> SpeciesIds:
    ids, aside, in_hand = (np.zeros(size, np.int64) for size in (slots, MAX_K + 1, 32))
    return SpeciesIds(ids, aside, in_hand, np.zeros((_LOG_ROWS, 3), np.int64))


def take_events(names: SpeciesIds) -> Events:
    """They last until the next step."""
    count, names.log[0, 0] = names.log[0, 0], 0
    return names.log[1 : 1 + count]


@inlined
def log_has_room(names: SpeciesIds | None) -> bool:
    if names is None:
        return True
    return bool(names.log[0, 0] < _LOG_ROWS - MAX_K - 2)


@inlined
def log_birth(names: SpeciesIds | None, t: int, species: int, parent: int) -> None:
    if names is not None:
        row = names.log[0, 0] = names.log[0, 0] + 1
        names.log[row, 0], names.log[row, 1], names.log[row, 2] = t, species, parent


@inlined
def log_death(names: SpeciesIds | None, t: int, species: int) -> None:
    log_birth(names, t, species, species)


@inlined
def id_at(names: SpeciesIds | None, slot: int) -> int:
    if names is None:
        return 0
    return int(names.ids[np.uint64(slot)])


@inlined
def put_id(names: SpeciesIds | None, slot: int, species: int) -> None:
    if names is not None:
        names.ids[np.uint64(slot)] = species


@inlined
def set_aside(names: SpeciesIds | None, place: int, species: int) -> None:
    if names is not None:
        names.aside[np.uint64(place)] = species


@inlined
def id_aside(names: SpeciesIds | None, place: int) -> int:
    if names is None:
        return 0
    return int(names.aside[np.uint64(place)])


@inlined
def bury_or_set_aside(names: SpeciesIds | None, t: int, species: int, dies: bool, aside: int) -> int:
    """For a species that has left its slot. `aside` counts those that are set aside; it returns the new
    count.
    """
    set_aside(names, aside, species)
    if dies:
        log_death(names, t, species)
    return aside + (not dies)


@inlined
def put_in_hand(names: SpeciesIds | None, place: int, species: int) -> None:
    if names is not None:
        names.in_hand[np.uint64(place)] = species


@inlined
def id_in_hand(names: SpeciesIds | None, place: int) -> int:
    if names is None:
        return 0
    return int(names.in_hand[np.uint64(place)])
