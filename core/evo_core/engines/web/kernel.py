"""The step on a ring or a web of links. A species keeps its slot, until the last one fills a dead one's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.links import MISSING, Links
from evo_core.engines.shared.decisions import (
    Formulas,
    Rules,
    begin_step,
    marked_dies,
    picked_dies,
    splits,
    threshold_now,
)
from evo_core.engines.shared.generators import (
    Generators,
    VectorGenerators,
    fresh_barriers,
    load_lanes,
    pick,
    store_lanes,
    uniform,
)
from evo_core.engines.shared.identities import SpeciesIds, id_at, log_birth, log_death, log_has_room, put_id
from evo_core.engines.shared.jit import inlined, kernel, routine
from evo_core.engines.shared.noise import find_lowest, first_lowest, kick_all
from evo_core.engines.shared.simd import least
from evo_core.engines.shared.slots import VACANT, ZERO, Barriers, note_marked, note_row
from evo_core.engines.trace import Floats, Rows
from evo_core.engines.web.tournament import Tournament, replay, winner


class Web(NamedTuple):
    x: Barriers
    y: Barriers
    names: SpeciesIds | None
    is_ring: bool
    links: Links
    rewire: float
    tournament: Tournament
    """Kept up only without noise."""
    touched: NDArray[np.int64]
    """The slots of this step's marked species and its partners."""
    taken: NDArray[np.bool_]
    """False between steps."""
    place: NDArray[np.float32]
    """On the ring, how far round it each species was when last surveyed. It is for show alone."""
    events: NDArray[np.int64]
    """One number: the births and deaths since that survey."""


@inlined
def _refresh(web: Web, generators: Generators, slot: int) -> np.float32:
    a, b = fresh_barriers(generators)
    web.x[np.uint64(slot)], web.y[np.uint64(slot)] = a, b
    return min(a, b)


@inlined
def _join(web: Web, generators: Generators, n: int, parent: int) -> None:
    """Put a newcomer in slot `n`."""
    _refresh(web, generators, n)
    if web.is_ring:
        links, side = web.links, pick(generators, 2)
        beyond = links[parent, side]
        links[n, side], links[n, 1 - side] = beyond, parent
        links[parent, side] = links[beyond, 1 - side] = n
        web.place[n], web.events[0] = web.place[parent], web.events[0] + 1


@inlined
def _neighbours(web: Web, generators: Generators, marked: int, count: int) -> None:
    side, near, far = pick(generators, 2), marked, marked
    for i in range(1, count + 1):
        web.touched[np.uint64(i)] = near = web.links[np.uint64(near), np.uint64(side)]
        side, near, far = 1 - side, far, near


@inlined
def _linked(web: Web, generators: Generators, marked: int, count: int, n: int) -> None:
    """Missing links are drawn until there are `count`. Then each may be dropped."""
    links, width, found = web.links, web.links.shape[1], 0
    for k in range(width):
        if links[marked, k] != MISSING:
            found += 1
            web.touched[found] = links[marked, k]
    if found < count:
        for i in range(found + 1):
            web.taken[web.touched[i]] = True
        for k in range(width):
            while links[marked, k] == MISSING and found < count:
                other = pick(generators, n)
                if not web.taken[other]:
                    found += 1
                    links[marked, k], web.touched[found], web.taken[other] = other, other, True
        for i in range(found + 1):
            web.taken[web.touched[i]] = False
    if web.rewire > 0:
        for k in range(width):
            if uniform(generators) < web.rewire:
                links[marked, k] = MISSING


@routine
def _bury(web: Web, slot: int, last: int, count: int) -> None:
    """Remove a species, and move the last into its slot. The first `count` that are touched follow suit."""
    links, width = web.links, web.links.shape[1]
    if web.is_ring:
        left, right = links[slot, 0], links[slot, 1]
        links[left, 1], links[right, 0] = right, left
        if slot != last:
            left, right = links[last, 0], links[last, 1]
            links[left, 1] = links[right, 0] = slot
        web.place[slot], web.events[0] = web.place[last], web.events[0] + 1
    else:
        flat, dead, moved = links.flat, np.int32(slot), np.int32(last)
        for i in range((last + 1) * width):
            link = flat[np.uint64(i)]
            flat[np.uint64(i)] = np.int32(MISSING) if link == dead else dead if link == moved else link
    for k in range(width):
        links[slot, k] = links[last, k]
        links[last, k] = MISSING
    web.x[slot], web.y[slot] = web.x[last], web.y[last]
    web.x[last] = web.y[last] = VACANT
    put_id(web.names, slot, id_at(web.names, last))
    for i in range(count):
        web.touched[i] = slot if web.touched[i] == last else web.touched[i]


@routine
def _survey(web: Web, n: int) -> None:
    """Space the places evenly again, from the species that was first. A family shares one until then."""
    slot, web.events[0] = 0, 0
    for each in range(n):
        slot = each if web.place[each] < web.place[slot] else slot
    for rank in range(n):
        web.place[slot], slot = rank / n, web.links[slot, 1]


@inlined
def _add_newcomer(web: Web, generators: Generators, n: int, t: int, newcomer: int, is_quiet: bool) -> None:
    """Its parent is the marked species."""
    parent = web.touched[0]
    _join(web, generators, n, parent)
    put_id(web.names, n, newcomer)
    log_birth(web.names, t, newcomer, id_at(web.names, parent))
    if is_quiet:
        replay(web.tournament, web.x, web.y, n)


@inlined
def _kill(web: Web, place: int, count: int, n: int, t: int, is_quiet: bool) -> None:
    """One of the `count` that are touched dies, and the last of them takes its place in that list."""
    slot = web.touched[place]
    web.touched[place] = web.touched[count - 1]
    log_death(web.names, t, id_at(web.names, slot))
    _bury(web, slot, n - 1, count - 1)
    if is_quiet:
        replay(web.tournament, web.x, web.y, slot)
        replay(web.tournament, web.x, web.y, n - 1)


@inlined
def _renew_quietly(web: Web, generators: Generators, count: int) -> int:
    """Rule 6, where there is no noise. Returns the next lowest."""
    for place in range(count):
        _refresh(web, generators, web.touched[np.uint64(place)])
    last_group = -1
    for place in range(count):
        slot = web.touched[np.uint64(place)]
        if slot >> 4 != last_group:  # One replay covers 16 slots.
            replay(web.tournament, web.x, web.y, slot)
            last_group = slot >> 4
    return winner(web.tournament, web.x, web.y)


@inlined
def _renew_and_kick(
    web: Web, generators: Generators, lanes: VectorGenerators, rules: Rules, count: int, n: int
) -> int:
    """Rules 5 and 6, in either order. Returns the next lowest."""
    for place in range(count):
        slot = web.touched[np.uint64(place)]
        if rules.noise_last:
            _refresh(web, generators, slot)
        else:  # Its old barriers must not be found to be the lowest.
            web.x[np.uint64(slot)] = web.y[np.uint64(slot)] = VACANT
    state, seen = kick_all(web.x, web.y, n, load_lanes(lanes), rules)
    store_lanes(lanes, state)
    lowest, low = first_lowest(seen), least(seen[0])
    if not rules.noise_last:
        for place in range(count):
            slot = web.touched[np.uint64(place)]
            f1 = _refresh(web, generators, slot)
            if f1 < low or (f1 == low and slot < lowest):
                lowest, low = slot, f1
    return lowest


def _run(
    web: Web,
    places: NDArray[np.float32],
    generators: Generators,
    lanes: VectorGenerators,
    rules: Rules,
    formulas: Formulas,
    counters: tuple[int, int, int],
    bounds: tuple[int, int],
    rows: Rows,
    marked: Floats,
) -> int:
    """As the dense engine's `run`. The numbers are the rules'."""
    t, n, born = counters
    x, y, names, touched, is_quiet = web.x, web.y, web.names, web.touched, rules.dg == 0
    lowest = winner(web.tournament, x, y) if is_quiet else find_lowest(x, y, n)
    for done in range(len(rows)):
        if not (bounds[0] <= n < bounds[1] and log_has_room(names)):
            return done
        # 1. The marked species is the first that is touched.
        t, touched[0], places[done] = t + 1, lowest, web.place[lowest]
        f1, f2 = note_marked(marked, done, x[lowest], y[lowest])
        begin_step(formulas, generators, f1, f2, n, t - 1)
        dies = marked_dies(rules, formulas, generators, f1, f2, n)

        # 2. It may leave a newcomer.
        if not dies and splits(rules, formulas, generators, f1, f2):
            _add_newcomer(web, generators, n, t, born + 1, is_quiet)
            n, born = n + 1, born + 1

        # 3. Its partners are touched too.
        count = min(rules.K, n)
        if web.is_ring:
            _neighbours(web, generators, lowest, count - 1)
        else:
            _linked(web, generators, lowest, count - 1, n)

        # 4. The dead leave: from the end of the list, so that none is passed over.
        threshold = threshold_now(rules, generators)
        for place in range(count - 1, 0, -1):
            slot = np.uint64(touched[np.uint64(place)])
            if picked_dies(formulas, generators, threshold, x[slot], y[slot], n - 1 - dies):
                _kill(web, place, count, n, t, is_quiet)
                n, count = n - 1, count - 1
        if dies:
            _kill(web, ZERO, count, n, t, is_quiet)
            n, count = n - 1, count - 1
        if web.events[0] > n >> 6:
            _survey(web, n)

        # 5, 6. The rest of those touched get fresh barriers.
        if is_quiet:
            lowest = _renew_quietly(web, generators, count)
        else:
            lowest = _renew_and_kick(web, generators, lanes, rules, count, n)
        note_row(rows, done, t, n, born)
    return len(rows)


run, run_named = kernel(_run), kernel(_run, "named")
