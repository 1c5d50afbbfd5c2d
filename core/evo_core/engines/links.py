"""A web as an array, with a row for each species that says which species it is linked to.

A *slot* is a species' index in an engine's arrays. If the web is "links", a row holds K − 1 slots, of which
any may be `MISSING`. On a ring, a row holds the slots of the left neighbour and the right neighbour.
"""

import numpy as np
from numpy.typing import NDArray

Links = NDArray[np.int32]
MISSING = -1
"""A link that has yet to be drawn, was dropped, or led to a species that has died."""
LEFT = 0
RIGHT = 1
RING_WIDTH = 2
"""The number of columns in a ring's array, which are `LEFT` and `RIGHT`."""


def resized_links(links: Links | None, n: int, width: int) -> Links:
    """A copy of `links` that has `width` links for each of `n` species. Any new links are missing."""
    resized = np.full((n, width), MISSING, np.int32)
    if links is not None:
        resized[: len(links), : links.shape[1]] = links[:, :width]
    return resized


def links_among(links: Links, chosen: NDArray[np.int64]) -> Links:
    """The links of the `chosen` species, renumbered for an array from which all other species are gone."""
    # As an index, MISSING means the last entry. An extra entry there keeps a missing link missing.
    new_slots = np.full(len(links) + 1, MISSING, np.int32)
    new_slots[chosen] = np.arange(len(chosen))
    return new_slots[links[chosen]]


def are_links(links: Links) -> bool:
    """Whether each species' links lead to other species, and to each of those at most once."""
    n = len(links)
    ordered = np.sort(links)
    repeated = (np.diff(ordered) == 0) & (ordered[:, 1:] != MISSING)
    out_of_range = (links < MISSING) | (links >= n)
    to_itself = links == np.arange(n)[:, None]
    return not (repeated.any() or out_of_range.any() or to_itself.any())


def ring_of(n: int) -> Links:
    """A ring on which `n` species stand in the order of their slots."""
    slots = np.arange(n, dtype=np.int32)[:, None]
    left_and_right = np.array([-1, 1], np.int32)
    return (slots + left_and_right) % np.int32(n)


def ring_order(ring: Links) -> NDArray[np.int64]:
    """The slots in the order in which they stand on the ring, going right from slot 0."""
    order = np.zeros(1, np.int64)
    ahead = ring[:, RIGHT]  # For each slot, the slot that is len(order) places to its right.
    while len(order) < len(ring):  # Each pass doubles the known part of the order.
        order = np.append(order, ahead[order])
        ahead = ahead[ahead]
    return order[: len(ring)]


def is_ring(ring: Links) -> bool:
    """Whether `ring` is one loop through every species, and is the same loop in both directions."""
    if ring.min() < 0 or ring.max() >= len(ring):
        return False
    slots = np.arange(len(ring))
    right_then_left = ring[ring[:, RIGHT], LEFT]
    if not (right_then_left == slots).all():
        return False
    return bool((np.sort(ring_order(ring)) == slots).all())
