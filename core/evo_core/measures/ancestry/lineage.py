"""Who descends from whom, as `Simulation.lineage` gives it.

Trees as Newick text, from tips in order with their splits, as `tips.py` describes them.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evo_core.errors import InputError
from evo_core.measures.ancestry.tips import BIRTH, ID, NOBODY, PARENT, SPLIT, Table
from evo_core.measures.counting import Counts, bin_starts, counted

LIFETIMES = bin_starts(0, 10)


def _named(table: Table, *names: str) -> NDArray[np.void]:
    return np.ascontiguousarray(table).view([(name, "i8") for name in names])[:, 0]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Lineage:
    """At step `t`, of a recording that began at step `start` with so many `founders`."""

    start: int
    t: int
    founders: int
    lifetimes: NDArray[np.void]
    """Of all that died since `start`, in bins: size_from, size_to, count."""
    mean_lifetime: float | None
    """All steps lived in the averages' steps, over the deaths. The dead alone would leave out the long-
    lived.
    """
    _tips: Table
    _dead: Table | None
    _cohort: tuple[int, Counts]
    """A step, and the lifetimes of the dead that were born after it."""
    _clades: tuple[Counts, NDArray[Any]]

    def __repr__(self) -> str:
        return f"<Lineage t={self.t}: {len(self._tips)} species from {self.founders_left} founders>"

    @property
    def living(self) -> NDArray[np.void]:
        """The tree's tips in order: id, parent, origin_time, and the split_time from the tip before."""
        return _named(self._tips.copy(), "id", "parent", "origin_time", "split_time")

    @property
    def table(self) -> NDArray[np.void] | None:
        """Every species, if the dead are kept: id, parent, origin_time, destruction_time. −1 is none."""
        if self._dead is None:
            return None
        rows = np.concatenate([self._dead, self._tips])
        rows[len(self._dead) :, SPLIT] = NOBODY
        return _named(rows[np.argsort(rows[:, ID])], "id", "parent", "origin_time", "destruction_time")

    @property
    def founders_left(self) -> int:
        """Those that are alive, or have living descendants."""
        return int(np.count_nonzero(self._tips[:, SPLIT] == self.start))

    @property
    def ancestor_age(self) -> int | None:
        """Steps since all the living had one ancestor, if that was after recording began."""
        return self.t - int(self._tips[1:, SPLIT].min(initial=self.t)) if self.founders_left == 1 else None

    @property
    def is_complete(self) -> bool:
        """Whether all that died since `start` were kept."""
        return self._dead is not None and len(self._dead) == self.lifetimes["count"].sum()

    def newick(self, *, extinct: bool = False, by_founder: bool = False) -> str:
        """The tree of the living, or with the `extinct` too, with tips named s<id> and lengths in steps.

        Several founders join at a root where recording began, or `by_founder` have a tree and a line each. A
        common ancestor is itself the root, and the steps before it are the root's own edge.
        """
        tips = self._tips
        if not extinct:
            return newick(tips[:, ID], tips[:, SPLIT], np.full(len(tips), self.t), by_founder=by_founder)
        if self._dead is None or not self.is_complete:
            raise InputError('the extinct were not all kept: record with lineage="all" from the start')
        table = np.concatenate([self._dead, tips])
        table[len(self._dead) :, SPLIT] = self.t
        tips = in_tree_order(table[np.argsort(table[:, ID])], self.founders)
        return newick(tips[:, ID], tips[:, BIRTH], tips[:, SPLIT], by_founder=by_founder)

    def clades(self) -> tuple[Counts, NDArray[Any]]:
        """Steps up to the present, and at each the size of every founder's clade, or of every group of
        them.
        """
        return self._clades

    def survivorship(self) -> tuple[int, Counts, NDArray[np.float64]]:
        """A step within the averages; and ages, with the share of those born since then that reach each.

        It is a life table, which allows for the living.
        """
        start, died = self._cohort
        births = self._tips[:, BIRTH]
        alive = counted(self.t - births[births > start], LIFETIMES)
        at_risk = (died + alive)[::-1].cumsum()[::-1] - alive / 2
        known = np.flatnonzero((at_risk >= 3) & (LIFETIMES[1:] <= self.t - start))
        shares = np.cumprod(1 - died[known] / at_risk[known])
        return start, np.append(0, LIFETIMES[known + 1]), np.append(1, shares)


def in_tree_order(table: Table, founders: int) -> Table:
    """From a row for every species, in order of id. Each comes straight after its parent, the youngest first.

    So a species' split is its birth.
    """
    parents, clade = table[:, PARENT].tolist(), [1] * len(table)
    for species in range(len(table) - 1, founders - 1, -1):
        clade[parents[species]] += clade[species]
    # A clade's places are handed out from its end, to the oldest child first.
    ends = np.cumsum(clade[:founders]).tolist()
    places = [end - size for end, size in zip(ends, clade, strict=False)]
    for species in range(founders, len(table)):
        ends.append(ends[parents[species]])
        ends[parents[species]] -= clade[species]
        places.append(ends[parents[species]])
    return table[np.argsort(places)]


def newick(ids: Counts, splits: Counts, ends: Counts, *, by_founder: bool) -> str:
    """Each tip lasts until its step in `ends`. The first split is where recording began."""
    firsts = np.flatnonzero(splits == splits[0]).tolist()
    trees = [
        _founders_tree(ids[first:stop].tolist(), splits[first:stop].tolist(), ends[first:stop].tolist())
        for first, stop in pairwise([*firsts, len(ids)])
    ]
    if by_founder or len(trees) == 1:  # R's ape needs brackets round a lone tip.
        return "\n".join(f"{tree};" if tree.startswith("(") else f"({tree});" for tree in trees)
    return f"({','.join(trees)});"


def _founders_tree(ids: list[int], splits: list[int], ends: list[int]) -> str:
    start, opened, tails = splits[0], [0] * len(ids), []
    forks = [(start, 0)]  # Those on the way from the root to this tip: their step, and their first tip.
    for tip, (species, below, split) in enumerate(zip(ids, ends, [*splits[1:], start], strict=True)):
        text, first = [f"s{species}"], tip
        while forks[-1][0] > split:
            step, first = forks.pop()
            text.append(f":{below - step})")
            below = step
        if split > forks[-1][0]:
            forks.append((split, first))
            opened[first] += 1
        tails.append(f"{''.join(text)}:{below - split}")
    return ",".join("(" * count + tail for count, tail in zip(opened, tails, strict=True))
