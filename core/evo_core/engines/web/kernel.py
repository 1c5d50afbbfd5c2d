"""The step on a ring or a web of links.

Links name species by their slots. So a species keeps its slot, except that the last species moves into the
slot of one that dies. The species that are *involved* in a step are the lowest and those that it disturbs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.links import LEFT, MISSING, RIGHT, RING_WIDTH, Links
from evo_core.engines.shared.decisions import (
    Formulas,
    Rules,
    begin_step,
    disturbed_dies,
    draw_threshold,
    lowest_dies,
    lowest_splits,
)
from evo_core.engines.shared.generators import (
    Generators,
    VectorWords,
    fresh_barriers,
    load_vector_state,
    random_index,
    store_vector_state,
    uniform,
)
from evo_core.engines.shared.identities import Identities, id_at, log_birth, log_death, log_has_room, put_id
from evo_core.engines.shared.jit import ZERO, inlined, kernel, routine
from evo_core.engines.shared.noise import f1_of_lowest, find_lowest, kick_all, slot_of_lowest
from evo_core.engines.shared.slots import VACANT, Barriers, trace_counters, trace_lowest
from evo_core.engines.trace import Floats, Rows
from evo_core.engines.web.tournament import GROUP_BITS, Tournament, replay, winner

_SPACING_SHIFT = 6
"""Spacing out the ring's places visits every species, so it waits for N >> 6, or N/64, births and deaths."""


class Web(NamedTuple):
    """The species and their links, with the kernel's working memory."""

    x: Barriers
    y: Barriers
    identities: Identities | None
    is_ring: bool
    links: Links
    rewire: float
    """The chance that a link is dropped once it has been used."""
    tournament: Tournament
    """This is kept up to date only if there is no noise."""
    involved: NDArray[np.int64]
    """The slots of the species that are involved in this step. The lowest species is listed first."""
    is_involved: NDArray[np.bool_]
    """A flag for each slot, which is used while links are drawn. All are false between steps."""
    ring_places: NDArray[np.float32]
    """Roughly how far round the ring each species is, from 0 to 1. This is only for display."""
    events_since_spacing: NDArray[np.int64]
    """One number: the births and deaths on the ring since `_space_evenly` last set the places."""


@inlined
def _give_fresh_barriers(web: Web, generators: Generators, slot: int) -> np.float32:
    """Put fresh barriers in a slot, and return their f1."""
    x, y = fresh_barriers(generators)
    web.x[np.uint64(slot)], web.y[np.uint64(slot)] = x, y
    return min(x, y)


@inlined
def _insert_in_ring(web: Web, generators: Generators, newcomer: int, parent: int) -> None:
    """Link the slot `newcomer` into the ring, on a random side of the slot `parent`."""
    links = web.links
    side = random_index(generators, RING_WIDTH)
    other_side = 1 - side
    neighbour = links[parent, side]
    links[newcomer, side] = neighbour
    links[newcomer, other_side] = parent
    links[parent, side] = newcomer
    links[neighbour, other_side] = newcomer
    web.ring_places[newcomer] = web.ring_places[parent]
    web.events_since_spacing[0] += 1


@inlined
def _add_newcomer(
    web: Web, generators: Generators, slot: int, t: int, newcomer_id: int, is_noiseless: bool
) -> None:
    """Put a newcomer in the vacant `slot`. Its parent is the lowest species."""
    parent = web.involved[0]
    _give_fresh_barriers(web, generators, slot)
    if web.is_ring:
        _insert_in_ring(web, generators, slot, parent)
    put_id(web.identities, slot, newcomer_id)
    log_birth(web.identities, t, newcomer_id, id_at(web.identities, parent))
    if is_noiseless:
        replay(web.tournament, web.x, web.y, slot)


@inlined
def _disturb_neighbours(web: Web, generators: Generators, lowest: int, count: int) -> None:
    """List as involved the `count` species nearest to the lowest, from alternate sides of the ring."""
    side = random_index(generators, RING_WIDTH)
    furthest_on_this_side = lowest
    furthest_on_other_side = lowest
    for index in range(1, count + 1):
        neighbour = web.links[np.uint64(furthest_on_this_side), np.uint64(side)]
        web.involved[np.uint64(index)] = neighbour
        side = 1 - side
        furthest_on_this_side = furthest_on_other_side
        furthest_on_other_side = neighbour


@inlined
def _disturb_linked(web: Web, generators: Generators, lowest: int, count: int, n: int) -> None:
    """List as involved the species that the lowest is linked to.

    Missing links are first drawn at random, until there are `count` links. Afterwards each may be dropped.
    """
    links = web.links
    width = links.shape[1]
    listed = 0
    for column in range(width):
        if links[lowest, column] != MISSING:
            listed += 1
            web.involved[listed] = links[lowest, column]
    if listed < count:
        for index in range(listed + 1):
            web.is_involved[web.involved[index]] = True
        for column in range(width):
            while links[lowest, column] == MISSING and listed < count:
                target = random_index(generators, n)
                if not web.is_involved[target]:
                    listed += 1
                    links[lowest, column] = target
                    web.involved[listed] = target
                    web.is_involved[target] = True
        for index in range(listed + 1):
            web.is_involved[web.involved[index]] = False
    if web.rewire > 0:
        for column in range(width):
            if uniform(generators) < web.rewire:
                links[lowest, column] = MISSING


@inlined
def _unlink_from_ring(web: Web, slot: int, last: int) -> None:
    """Close the ring over `slot`, and tell the neighbours of slot `last` that their neighbour moves there."""
    links = web.links
    left, right = links[slot, LEFT], links[slot, RIGHT]
    links[left, RIGHT] = right
    links[right, LEFT] = left
    if slot != last:
        left, right = links[last, LEFT], links[last, RIGHT]
        links[left, RIGHT] = slot
        links[right, LEFT] = slot
    web.ring_places[slot] = web.ring_places[last]
    web.events_since_spacing[0] += 1


@inlined
def _unlink_from_web(links: Links, slot: int, last: int) -> None:
    """Drop every link to `slot`, and then point there every link to slot `last`."""
    all_links = links.flat
    dead = np.int32(slot)
    moved = np.int32(last)
    for index in range((last + 1) * links.shape[1]):
        link = all_links[np.uint64(index)]
        followed = dead if link == moved else link
        all_links[np.uint64(index)] = np.int32(MISSING) if link == dead else followed


@routine
def _remove(web: Web, slot: int, last: int, involved_count: int) -> None:
    """Remove the species in `slot`, and move the species in slot `last` there.

    The links follow that move, and so does the list of involved species, which has `involved_count` entries.
    """
    links = web.links
    if web.is_ring:
        _unlink_from_ring(web, slot, last)
    else:
        _unlink_from_web(links, slot, last)
    for column in range(links.shape[1]):
        links[slot, column] = links[last, column]
        links[last, column] = MISSING
    web.x[slot], web.y[slot] = web.x[last], web.y[last]
    web.x[last] = web.y[last] = VACANT
    put_id(web.identities, slot, id_at(web.identities, last))
    for index in range(involved_count):
        web.involved[index] = slot if web.involved[index] == last else web.involved[index]


@inlined
def _kill(web: Web, index: int, involved_count: int, n: int, t: int, is_noiseless: bool) -> None:
    """Kill the species at `index` in the list of involved species. The last in the list takes that index."""
    slot = web.involved[index]
    web.involved[index] = web.involved[involved_count - 1]
    log_death(web.identities, t, id_at(web.identities, slot))
    _remove(web, slot, n - 1, involved_count - 1)
    if is_noiseless:
        replay(web.tournament, web.x, web.y, slot)
        replay(web.tournament, web.x, web.y, n - 1)


@routine
def _space_evenly(web: Web, n: int) -> None:
    """Space the ring's places evenly again, starting from the species whose place is least.

    Until this is done, a newcomer shares its parent's place.
    """
    web.events_since_spacing[0] = 0
    slot = 0
    for other in range(n):
        slot = other if web.ring_places[other] < web.ring_places[slot] else slot
    for rank in range(n):
        web.ring_places[slot] = rank / n
        slot = web.links[slot, RIGHT]


@inlined
def _renew_without_noise(web: Web, generators: Generators, involved_count: int) -> int:
    """Apply rule 6 to the involved species. Return the slot of the next lowest species."""
    for index in range(involved_count):
        _give_fresh_barriers(web, generators, web.involved[np.uint64(index)])
    replayed_group = -1
    for index in range(involved_count):
        slot = web.involved[np.uint64(index)]
        group = slot >> GROUP_BITS
        if group != replayed_group:  # One replay covers a whole group of slots.
            replay(web.tournament, web.x, web.y, slot)
            replayed_group = group
    return winner(web.tournament, web.x, web.y)


@inlined
def _renew_and_kick(
    web: Web, generators: Generators, vector_words: VectorWords, rules: Rules, involved_count: int, n: int
) -> int:
    """Apply rules 5 and 6, in either order. Return the slot of the next lowest species."""
    for index in range(involved_count):
        slot = web.involved[np.uint64(index)]
        if rules.noise_last:
            _give_fresh_barriers(web, generators, slot)
        else:  # The species' old barriers must not be found to be the lowest.
            web.x[np.uint64(slot)] = web.y[np.uint64(slot)] = VACANT
    random_state, search = kick_all(web.x, web.y, n, load_vector_state(vector_words), rules)
    store_vector_state(vector_words, random_state)
    lowest = slot_of_lowest(search)
    lowest_f1 = f1_of_lowest(search)
    if not rules.noise_last:
        for index in range(involved_count):
            slot = web.involved[np.uint64(index)]
            f1 = _give_fresh_barriers(web, generators, slot)
            if f1 < lowest_f1 or (f1 == lowest_f1 and slot < lowest):
                lowest = slot
                lowest_f1 = f1
    return lowest


def _run(
    web: Web,
    lowest_places: NDArray[np.float32],
    generators: Generators,
    vector_words: VectorWords,
    rules: Rules,
    formulas: Formulas,
    counters: tuple[int, int, int],
    size_range: tuple[int, int],
    rows: Rows,
    lowest_barriers: Floats,
) -> int:
    """Take a step for each of `rows` while low ≤ N < high, and return how many steps were taken.

    `lowest_places` is filled for `Trace.ring_places`, and the last four arguments are as in the dense kernel.
    The comments number the rules as docs/model.md does.
    """
    t, n, speciations = counters
    low, high = size_range
    x, y = web.x, web.y
    is_noiseless = rules.dg == 0
    lowest = winner(web.tournament, x, y) if is_noiseless else find_lowest(x, y, n)
    for step in range(len(rows)):
        if not (low <= n < high and log_has_room(web.identities)):
            return step
        # 1. The lowest species is the first that is involved.
        t += 1
        lowest_places[step] = web.ring_places[lowest]
        web.involved[0] = lowest
        f1, f2 = trace_lowest(lowest_barriers, step, x[lowest], y[lowest])
        begin_step(formulas, generators, f1, f2, n, t - 1)
        lowest_is_dying = lowest_dies(rules, formulas, generators, f1, f2, n)

        # 2. The lowest species may split, which adds a newcomer.
        if not lowest_is_dying and lowest_splits(rules, formulas, generators, f1, f2):
            speciations += 1
            _add_newcomer(web, generators, slot=n, t=t, newcomer_id=speciations, is_noiseless=is_noiseless)
            n += 1

        # 3. The species that it disturbs are involved too.
        involved_count = min(rules.K, n)
        if web.is_ring:
            _disturb_neighbours(web, generators, lowest, involved_count - 1)
        else:
            _disturb_linked(web, generators, lowest, involved_count - 1, n)

        # 4. The dead leave. `_kill` reorders the list, so the loop goes backwards in order to miss no one.
        threshold = draw_threshold(rules, generators)
        for index in range(involved_count - 1, 0, -1):
            slot = np.uint64(web.involved[np.uint64(index)])
            others = n - 1 - lowest_is_dying
            if disturbed_dies(formulas, generators, threshold, x[slot], y[slot], others):
                _kill(web, index, involved_count, n, t, is_noiseless)
                n -= 1
                involved_count -= 1
        if lowest_is_dying:
            _kill(web, ZERO, involved_count, n, t, is_noiseless)
            n -= 1
            involved_count -= 1
        if web.events_since_spacing[0] > n >> _SPACING_SHIFT:
            _space_evenly(web, n)

        # 5, 6. Every barrier is kicked, and the involved species that are left get fresh barriers.
        if is_noiseless:
            lowest = _renew_without_noise(web, generators, involved_count)
        else:
            lowest = _renew_and_kick(web, generators, vector_words, rules, involved_count, n)
        trace_counters(rows, step, t, n, speciations)
    return len(rows)


run = kernel(_run)
"""The kernel for species that have no ids."""
run_with_ids = kernel(_run, variant="named")
"""The kernel for species that have ids, while a lineage is being recorded."""
