"""The step on a ring or a web of links. A species keeps its slot, until the last one fills a dead one's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.compiled import (
    VACANT,
    Barriers,
    Rules,
    is_doomed,
    note_marked,
    note_row,
    speciates,
    threshold_now,
)
from evo_core.engines.generators import (
    LaneWords,
    Words,
    fresh_barriers,
    load_lanes,
    pick,
    store_lanes,
    uniform,
)
from evo_core.engines.jit import inlined, kernel, routine
from evo_core.engines.links import MISSING, Links
from evo_core.engines.naming import Names, id_at, log_birth, log_death, log_has_room, put_id
from evo_core.engines.noise import find_lowest, first_lowest, kick_all
from evo_core.engines.simd import least
from evo_core.engines.tournament import Tournament, replay, winner
from evo_core.engines.trace import Floats, Rows


class Web(NamedTuple):
    x: Barriers
    y: Barriers
    names: Names | None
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
def _refresh(web: Web, words: Words, slot: int) -> np.float32:
    a, b = fresh_barriers(words)
    web.x[np.uint64(slot)], web.y[np.uint64(slot)] = a, b
    return min(a, b)


@inlined
def _join(web: Web, words: Words, n: int, parent: int) -> None:
    """Put a newcomer in slot `n`."""
    _refresh(web, words, n)
    if web.is_ring:
        links, side = web.links, pick(words, 2)
        beyond = links[parent, side]
        links[n, side], links[n, 1 - side] = beyond, parent
        links[parent, side] = links[beyond, 1 - side] = n
        web.place[n], web.events[0] = web.place[parent], web.events[0] + 1


@inlined
def _neighbours(web: Web, words: Words, marked: int, count: int) -> None:
    side, near, far = pick(words, 2), marked, marked
    for i in range(1, count + 1):
        web.touched[np.uint64(i)] = near = web.links[np.uint64(near), np.uint64(side)]
        side, near, far = 1 - side, far, near


@inlined
def _linked(web: Web, words: Words, marked: int, count: int, n: int) -> None:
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
                other = pick(words, n)
                if not web.taken[other]:
                    found += 1
                    links[marked, k], web.touched[found], web.taken[other] = other, other, True
        for i in range(found + 1):
            web.taken[web.touched[i]] = False
    if web.rewire > 0:
        for k in range(width):
            if uniform(words) < web.rewire:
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


def _run(
    web: Web,
    places: NDArray[np.float32],
    words: Words,
    lanes: LaneWords,
    rules: Rules,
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
        # 1, 2. The marked species may leave a newcomer.
        t, touched[0], places[done] = t + 1, lowest, web.place[lowest]
        gap = note_marked(marked, done, x[lowest], y[lowest])
        dies = is_doomed(rules, min(x[lowest], y[lowest]), n)
        if not dies and speciates(rules, words, gap):
            _join(web, words, n, lowest)
            put_id(names, n, born + 1)
            log_birth(names, t, born + 1, id_at(names, lowest))
            if is_quiet:
                replay(web.tournament, x, y, n)
            n, born = n + 1, born + 1

        # 3. Its partners.
        count = min(rules.K, n)
        if web.is_ring:
            _neighbours(web, words, lowest, count - 1)
        else:
            _linked(web, words, lowest, count - 1, n)

        # 4. The dead leave `touched`.
        threshold = threshold_now(rules, words)
        for i in range(count - 1, -1, -1):
            slot = touched[np.uint64(i)]
            if min(x[np.uint64(slot)], y[np.uint64(slot)]) > threshold if i else dies:
                log_death(names, t, id_at(names, slot))
                n, count, touched[i] = n - 1, count - 1, touched[count - 1]
                _bury(web, slot, n, count)
                if is_quiet:
                    replay(web.tournament, x, y, slot)
                    replay(web.tournament, x, y, n)
        if web.events[0] > n >> 6:
            _survey(web, n)

        # 5, 6. The rest of them get fresh barriers, before the kicks or after them.
        early = count if rules.noise_last or is_quiet else 0
        for i in range(early):
            _refresh(web, words, touched[np.uint64(i)])
        if is_quiet:
            for i in range(count):
                if not i or touched[np.uint64(i)] >> 4 != touched[np.uint64(i - 1)] >> 4:
                    replay(web.tournament, x, y, touched[np.uint64(i)])
            lowest = winner(web.tournament, x, y)
        else:
            for i in range(early, count):
                x[np.uint64(touched[i])] = y[np.uint64(touched[i])] = VACANT
            state, seen = kick_all(x, y, n, load_lanes(lanes), rules)
            store_lanes(lanes, state)
            lowest, low = first_lowest(seen), least(seen[0])
            for i in range(early, count):
                f1, slot = _refresh(web, words, touched[i]), touched[i]
                if f1 < low or (f1 == low and slot < lowest):
                    lowest, low = slot, f1
        note_row(rows, done, t, n, born)
    return len(rows)


run, run_named = kernel(_run), kernel(_run, "named")
