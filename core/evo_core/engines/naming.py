"""Carrying each species' identity through an engine, and logging who is born and who dies.

A kernel is given `Names`, or None if no lineage is being recorded. It is compiled once for each, and with
None every function here is nothing at all. None of them draws a random number.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.jit import inlined
from evo_core.engines.trace import Events
from evo_core.model.parameters import MAX_K

Ids = NDArray[np.int64]
"""A newcomer's id is the count of speciations, its own included. Founders have the numbers before."""
_LOG_ROWS = 8192


class Names(NamedTuple):
    ids: Ids
    """By slot, as the barriers are."""
    waiting: Ids
    """Those that have left their slots in this step, and will be back with fresh barriers."""
    held: Ids
    """Those whose fate the tiered engine has yet to decide."""
    log: Events
    """Row 0 counts the rows that follow it."""


def names_for(slots: int) -> Names:
    ids, waiting, held = (np.zeros(size, np.int64) for size in (slots, MAX_K + 1, 32))
    return Names(ids, waiting, held, np.zeros((_LOG_ROWS, 3), np.int64))


def take_events(names: Names) -> Events:
    """They last until the next step."""
    count, names.log[0, 0] = names.log[0, 0], 0
    return names.log[1 : 1 + count]


@inlined
def log_has_room(names: Names | None) -> bool:
    if names is None:
        return True
    return bool(names.log[0, 0] < _LOG_ROWS - MAX_K - 2)


@inlined
def log_birth(names: Names | None, t: int, species: int, parent: int) -> None:
    if names is not None:
        row = names.log[0, 0] = names.log[0, 0] + 1
        names.log[row, 0], names.log[row, 1], names.log[row, 2] = t, species, parent


@inlined
def log_death(names: Names | None, t: int, species: int) -> None:
    log_birth(names, t, species, species)


@inlined
def id_at(names: Names | None, slot: int) -> int:
    if names is None:
        return 0
    return int(names.ids[np.uint64(slot)])


@inlined
def put_id(names: Names | None, slot: int, species: int) -> None:
    if names is not None:
        names.ids[np.uint64(slot)] = species


@inlined
def wait(names: Names | None, place: int, species: int) -> None:
    if names is not None:
        names.waiting[np.uint64(place)] = species


@inlined
def waiting(names: Names | None, place: int) -> int:
    if names is None:
        return 0
    return int(names.waiting[np.uint64(place)])


@inlined
def hold(names: Names | None, place: int, species: int) -> None:
    if names is not None:
        names.held[np.uint64(place)] = species


@inlined
def held_id(names: Names | None, place: int) -> int:
    if names is None:
        return 0
    return int(names.held[np.uint64(place)])
