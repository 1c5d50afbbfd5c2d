"""Who descends from whom, as `Simulation.lineage` gives it, and its trees as text in the Newick format.

A tree is held as its *tips* from left to right. Each tip has a *split*: the step at which it and the tip
before it last had a common ancestor. `tips` explains why that is enough to give the whole tree.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evo_core.errors import InputError
from evo_core.measures.ancestry.tips import BIRTH, DEATH, ID, NOBODY, PARENT, SPLIT, Table
from evo_core.measures.counting import Counts, bin_edges, count_in_bins

LIFETIME_EDGES = bin_edges(first=0, singly_to=10)
"""The edges of the bins in which lifetimes are counted, in steps."""
_LEAST_OBSERVED = 3
"""The survivorship curve ends where fewer species than this were observed to reach an age."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Lineage:
    """The record of which species split from which, as `Simulation.lineage` gives it.

    The *founders* are the species that were alive when recording began. They have the ids from 0 up, and
    each newcomer takes the next id. A parent lives on after a speciation. A `Lineage` does not change as the
    run goes on.

    Attributes
    ----------
    start : int
        The step at which recording began.
    t : int
        The step that the run had reached when this record was taken.
    founders : int
        The number of founders.
    founders_left : int
        The number of founders that are alive, or have living descendants.
    living : numpy.ndarray
        A row for each living species, in the order of the tree's tips. The fields are `id`, `parent`,
        `origin_time` and `split_time`.
    table : numpy.ndarray or None
        With ``lineage="all"``, a row for every species, living or dead. The fields are `id`, `parent`,
        `origin_time` and `destruction_time`.
    lifetimes : numpy.ndarray
        A histogram of the lifetimes, in steps, of all the species that have died since `start`. The fields
        are `size_from`, `size_to` and `count`.
    mean_lifetime : float or None
        The mean of N over the extinctions per step, both from `Simulation.estimate`. It is in steps.
        A mean of the dead alone would leave out the long-lived. It is None if there was no death.
    ancestor_age : int or None
        The steps since all the living species had one ancestor, or None if that was before `start`.
    is_complete : bool
        Whether every species that has died since `start` was kept.

    Examples
    --------
    >>> from evo_core import Simulation
    >>> lineage = Simulation(ds=0.1, dg=0.2, n0=60, seed=1, lineage=True).advance(5000).lineage
    >>> lineage.founders, lineage.founders_left, len(lineage.living)
    (60, 16, 57)
    >>> round(lineage.mean_lifetime)
    1641
    """

    start: int
    t: int
    founders: int
    lifetimes: NDArray[np.void]
    mean_lifetime: float | None
    # Users' pickles name these private fields too, so they must keep their names.
    _tips: Table
    """The living species, in the tree's order."""
    _dead: Table | None
    """The dead species, if they are kept."""
    _cohort: tuple[int, Counts]
    """A step, and a histogram of the lifetimes of the dead species that were born after that step."""
    _clades: tuple[Counts, NDArray[Any]]
    """What `clades` returns."""

    def __repr__(self) -> str:
        return f"<Lineage t={self.t}: {len(self._tips)} species from {self.founders_left} founders>"

    @property
    def living(self) -> NDArray[np.void]:
        """A row for each living species, in the order of the tree's tips.

        The fields are `id`, `parent` (−1 for a founder), `origin_time` (the step of birth), and `split_time`
        (the step at which this species and the one in the row before last had a common ancestor).
        """
        return _with_field_names(self._tips.copy(), "id", "parent", "origin_time", "split_time")

    @property
    def table(self) -> NDArray[np.void] | None:
        """A row for every species in order of id, or None unless the dead are kept.

        The fields are `id`, `parent` (−1 for a founder), `origin_time` (the step of birth), and
        `destruction_time` (the step of death, or −1 for a living species).
        """
        if self._dead is None:
            return None
        species = _every_species(self._dead, self._tips, end_of_the_living=NOBODY)
        return _with_field_names(species, "id", "parent", "origin_time", "destruction_time")

    @property
    def founders_left(self) -> int:
        """The number of founders that are alive, or have living descendants."""
        return int(np.count_nonzero(self._tips[:, SPLIT] == self.start))

    @property
    def ancestor_age(self) -> int | None:
        """The steps since all the living species had one ancestor, or None if that was before `start`."""
        if self.founders_left != 1:
            return None
        return self.t - int(self._tips[1:, SPLIT].min(initial=self.t))

    @property
    def is_complete(self) -> bool:
        """Whether every species that has died since `start` was kept."""
        return self._dead is not None and len(self._dead) == self.lifetimes["count"].sum()

    def newick(self, *, extinct: bool = False, by_founder: bool = False) -> str:
        """Write the family tree in the Newick format, which phylogenetics programs read.

        Tips are named s<id>, and lengths are in steps. Several founders join at a root where recording began.
        If the tips have a common ancestor, that is the root, and the steps before it are the root's own edge.

        Parameters
        ----------
        extinct : bool, default False
            Whether to include the dead species, each ending at its death.
        by_founder : bool, default False
            Whether to give each founder a tree of its own, on a line of its own.

        Returns
        -------
        str
            The text, with no newline at its end.

        Raises
        ------
        InputError
            If `extinct` is asked for, but the run did not record with ``lineage="all"`` from the start.

        Examples
        --------
        >>> from evo_core import Simulation
        >>> lineage = Simulation(ds=0.3, dg=0.3, n0=2, seed=1, lineage=True).advance(6).lineage
        >>> print(lineage.newick())
        ((s0:5,(s2:4,s3:4):1):1,(s1:0,s4:0):6);
        >>> print(lineage.newick(by_founder=True))
        (s0:5,(s2:4,s3:4):1):1;
        (s1:0,s4:0):6;
        """
        if not extinct:
            tips = self._tips
            return _newick(tips[:, ID], tips[:, SPLIT], np.full(len(tips), self.t), by_founder=by_founder)
        if self._dead is None or not self.is_complete:
            raise InputError('the extinct were not all kept: record with lineage="all" from the start')
        species = _every_species(self._dead, self._tips, end_of_the_living=self.t)
        tips = _in_tree_order(species, self.founders)
        return _newick(tips[:, ID], tips[:, BIRTH], tips[:, DEATH], by_founder=by_founder)

    def clades(self) -> tuple[Counts, NDArray[Any]]:
        """Give the size through time of each founder's clade: the living among it and its descendants.

        Returns
        -------
        steps : numpy.ndarray
            Evenly spaced steps from `start` on, and then the present step.
        sizes : numpy.ndarray
            A row for each of `steps`, and 256 columns: one for each founder, and zeros in the rest. If there
            are more than 256 founders, a column is a group of founders with neighbouring ids.

        Examples
        --------
        >>> from evo_core import Simulation
        >>> run = Simulation(ds=0.3, dg=0.3, n0=4, seed=1, lineage=True).advance(20)
        >>> steps, sizes = run.lineage.clades()
        >>> steps.tolist()
        [0, 8, 16, 20]
        >>> sizes[:, :4].tolist()
        [[1, 1, 1, 1], [2, 1, 1, 1], [2, 2, 2, 1], [2, 2, 2, 2]]
        """
        return self._clades

    def survivorship(self) -> tuple[int, Counts, NDArray[np.float64]]:
        """Give the share of species that live to each age.

        This is a life table, so the species that are still alive count up to their present age.

        Returns
        -------
        start : int
            The curve is of the species born after this step, which is at or soon after the burn-in's end.
        ages : numpy.ndarray
            Ages in steps, from 0 up.
        shares : numpy.ndarray
            The share of those species that reach each of `ages`.

        Examples
        --------
        >>> from evo_core import Simulation
        >>> run = Simulation(ds=0.1, dg=0.2, n0=60, seed=1, lineage=True).burn_in(1000).advance(20_000)
        >>> start, ages, shares = run.lineage.survivorship()
        >>> start
        1000
        >>> print(f"Half have died by the age of {ages[shares <= 0.5][0]} steps.")
        Half have died by the age of 939 steps.
        """
        start, died_by_age = self._cohort
        births = self._tips[:, BIRTH]
        alive_by_age = count_in_bins(self.t - births[births > start], LIFETIME_EDGES)
        reached_age = (died_by_age + alive_by_age)[::-1].cumsum()[::-1]
        observed = reached_age - alive_by_age / 2  # On average, the living are halfway through their bin.
        could_be_outlived = LIFETIME_EDGES[1:] <= self.t - start
        bins = np.flatnonzero((observed >= _LEAST_OBSERVED) & could_be_outlived)
        shares = np.cumprod(1 - died_by_age[bins] / observed[bins])
        return start, np.append(0, LIFETIME_EDGES[bins + 1]), np.append(1, shares)


def _with_field_names(table: Table, *names: str) -> NDArray[np.void]:
    """View a table as a structured array, with a name for each column."""
    return np.ascontiguousarray(table).view([(name, "i8") for name in names])[:, 0]


def _every_species(dead: Table, living: Table, end_of_the_living: int) -> Table:
    """Join the dead and the living in order of id. The living get `end_of_the_living` in place of a death."""
    species = np.concatenate([dead, living])
    species[len(dead) :, DEATH] = end_of_the_living
    return species[np.argsort(species[:, ID])]


def _in_tree_order(table: Table, founders: int) -> Table:
    """Put a table of every species, which is in order of id, in the order of the tree's tips.

    A species is followed by its children's clades, the youngest first. So each species' split is its birth.
    """
    parents = table[:, PARENT].tolist()
    clade_sizes = [1] * len(table)
    newcomers = range(founders, len(table))
    for species in reversed(newcomers):
        clade_sizes[parents[species]] += clade_sizes[species]
    # A clade fills a range of places. These are handed out from the range's end, to the oldest child first.
    free_ends = np.cumsum(clade_sizes[:founders]).tolist()
    places = [end - size for end, size in zip(free_ends, clade_sizes, strict=False)]
    for species in newcomers:
        parent = parents[species]
        free_ends.append(free_ends[parent])
        free_ends[parent] -= clade_sizes[species]
        places.append(free_ends[parent])
    return table[np.argsort(places)]


def _newick(ids: Counts, splits: Counts, ends: Counts, *, by_founder: bool) -> str:
    """Write tips that are in the tree's order as Newick text. Each tip lasts until its step in `ends`.

    The first split is where recording began. Every tip with that split begins another founder's tree.
    """
    first_tips = np.flatnonzero(splits == splits[0]).tolist()
    trees = [
        _founders_tree(ids[first:stop].tolist(), splits[first:stop].tolist(), ends[first:stop].tolist())
        for first, stop in pairwise([*first_tips, len(ids)])
    ]
    if by_founder or len(trees) == 1:  # R's ape needs brackets round a lone tip.
        return "\n".join(f"{tree};" if tree.startswith("(") else f"({tree});" for tree in trees)
    return f"({','.join(trees)});"


def _founders_tree(ids: list[int], splits: list[int], ends: list[int]) -> str:
    """Write one founder's tree, in one pass from left to right. A recursion would overflow on a deep tree.

    A *fork* is a speciation, which is a pair of brackets in the text. Its opening bracket comes before its
    first tip, but is known only later, so those brackets are counted and are put in at the end.
    """
    start = splits[0]
    next_splits = [*splits[1:], start]
    brackets_before = [0] * len(ids)
    texts = []
    open_forks = [(start, 0)]  # The step and the first tip of each fork from the root to the present tip.
    for tip, (species, end, next_split) in enumerate(zip(ids, ends, next_splits, strict=True)):
        pieces = [f"s{species}"]
        branch_end = end
        first_tip = tip
        while open_forks[-1][0] > next_split:  # Close each fork that the next tip does not descend from.
            fork_step, first_tip = open_forks.pop()
            pieces.append(f":{branch_end - fork_step})")
            branch_end = fork_step
        if next_split > open_forks[-1][0]:
            open_forks.append((next_split, first_tip))
            brackets_before[first_tip] += 1
        texts.append(f"{''.join(pieces)}:{branch_end - next_split}")
    return ",".join("(" * count + text for count, text in zip(brackets_before, texts, strict=True))
