"""The charts of a lineage, for the app, `show` and figures: its clades, its family tree, and survival.

The living species are the *tips* of the tree. `Lineage.living` lists them in the tree's order, in which
relatives are neighbours. A tip's *split time* is the step at which its line parted from that of the tip
before it. The first tip of each founder's clade has the step at which the record began.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from evo_core.live import Lineage
from tui_evo import wording
from tui_evo.charts.ranges import round_up_finely
from tui_evo.charts.spec import Axis, Branch, Branches, Chart, Curve, Fork, Layer, Readout, Stack, empty_chart
from tui_evo.charts.text import fitting_title
from tui_evo.settings.theme import FILLS
from tui_evo.terminal.lines import first_that_fits

Span = tuple[int, int]
"""The tips that share one row of a tree: the index of the first, and the index after the last."""

_GREY = "past"
_CLADE_COLOURS = tuple(role for role in FILLS if role not in (_GREY, "extinction"))
"""No clade is red, because red means death."""
_ROWS_PER_COLOURED_CLADE = 4
"""Where not all clades can have a colour, a chart has one coloured band for so many of its rows."""

# The age axis of a tree reaches this many times past its oldest and youngest forks, so that both show.
_ROOM_BEFORE_OLDEST_FORK = 1.1
_ROOM_AFTER_YOUNGEST_FORK = 1.3
_LEAST_RATIO_OF_AGES = 3
"""The axis spans at least this factor, so that it has ticks even if all the forks are of one age."""

_SHORTEST_AGE_AXIS = 10
_POINTS_OF_EXPONENTIAL = 40
_PARTS_OF_AGE_AXIS = 30
"""Young ages are crowded, so the cursor skips those in the first of this many parts of the axis."""


# The sizes of the clades through time.


def clade_colours(lineage: Lineage) -> dict[int, str]:
    """A colour for each of the clades that are largest now, by the clade's number.

    A clade's number decides which colour it prefers, so that colours seldom change as a run goes on. If an
    earlier clade has that colour, the clade takes the next free one.
    """
    _, sizes = lineage.clades()
    sizes_now = sizes[-1]
    largest = np.argsort(-sizes_now, kind="stable")[: len(_CLADE_COLOURS)]
    colours: dict[int, str] = {}
    for clade in sorted(largest[sizes_now[largest] > 0].tolist()):
        preferred = clade % len(_CLADE_COLOURS)
        choices = _CLADE_COLOURS[preferred:] + _CLADE_COLOURS[:preferred]
        colours[clade] = next(colour for colour in choices if colour not in colours.values())
    return colours


def clades_chart(lineage: Lineage, x: Axis, y: Axis, marks: list[Layer], width: int, rows: int) -> Chart:
    """The number of species in each founder's clade through time, as stacked bands in front of `marks`.

    Many thin bands would be unreadable. So only a few clades have a colour, and all the others are pooled
    into grey bands between them. `width` is the room for the title, and `rows` is the plot's height.
    """
    times, sizes = lineage.clades()
    sizes_now = sizes[-1]
    colours = clade_colours(lineage)
    has_too_many = np.count_nonzero(sizes_now) > len(colours)
    if has_too_many:
        most_coloured = max(rows // _ROWS_PER_COLOURED_CLADE, 1)
        largest = sorted(colours, key=lambda clade: -sizes_now[clade])[:most_coloured]
        colours = {clade: colours[clade] for clade in sorted(largest)}
    stack = _clade_bands(times, sizes, colours)

    founders_per_clade = math.ceil(lineage.founders / sizes.shape[1])  # Many founders are tracked in groups.
    origin = "founder" if founders_per_clade == 1 else f"group of {founders_per_clade:,} founders"
    if has_too_many:
        key = "the largest few clades are in colour"
    elif stack.sizes[:, -1].any():  # The top band is a grey one.
        key = "grey lines have died out"
    else:
        key = "each has a colour"

    def describe(index: int) -> str:
        sizes_then = sizes[index]
        clades = wording.counted(int(np.count_nonzero(sizes_then)), "clade")
        species = f"{sizes_then.sum():,} species in {clades}"
        return f"t = {times[index]:,}: {species}; the largest has {sizes_then.max():,}"

    return Chart(
        first_that_fits([f"Species by {origin}: {key}", f"Species by {origin}", "Clades"], width - 1),
        x,
        y,
        [*marks, stack],
        Readout(times.astype(float), describe),
        caption=f"A band is the descendants of one {origin}; {key}.",
    )


def _clade_bands(times: NDArray[np.int64], sizes: NDArray[np.int64], colours: dict[int, str]) -> Stack:
    """A band for each clade in `colours`, and over each band a grey one with an equal share of the rest."""
    coloured = sizes[:, list(colours)]
    the_rest = sizes.sum(axis=1) - coloured.sum(axis=1)
    bands = np.empty((len(times), 2 * len(colours)))
    bands[:, ::2] = coloured
    bands[:, 1::2] = the_rest[:, None] / len(colours)
    roles = [role for colour in colours.values() for role in (colour, _GREY)]
    return Stack(times, bands, roles)


# The family tree.


def trees_to_show(splits: NDArray[np.int64], root: int, rows: int) -> list[list[Span]]:
    """Choose the founders' trees to draw in `rows` rows, and return the tips in each row of each tree.

    `splits` has the tips' split times, and `root` is the step at which the record began. The largest trees
    are taken whole, for as long as they fit with a blank row between them. If the very largest does not fit,
    it is cut after its oldest forks, and each of its rows is a clade.
    """
    boundaries = np.append(np.flatnonzero(splits == root), len(splits))
    largest_first = np.argsort(-np.diff(boundaries), kind="stable")
    trees: list[list[Span]] = []
    rows_left = rows
    for founder in largest_first[:rows]:
        first, stop = boundaries[founder : founder + 2].tolist()
        tip_count = stop - first
        if tip_count < 2 or (trees and tip_count > rows_left):
            break
        oldest_forks = np.argsort(splits[first + 1 : stop], kind="stable")[: rows_left - 1]
        cuts = first + 1 + np.sort(oldest_forks)
        trees.append(list(pairwise([first, *cuts.tolist(), stop])))
        rows_left -= len(trees[-1]) + 1
    return trees


@dataclass
class _TreeLayout:
    """Lays out trees one under another. The x of a fork is its age, in steps."""

    lineage: Lineage
    living: NDArray[np.void]
    lines: list[Branch] = field(default_factory=list)
    forks: list[Fork] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)

    def add_tree(self, spans: list[Span], role: str) -> None:
        """Add a founder's tree, with a row for each of `spans`. A blank row parts it from the last tree."""
        if self.labels:
            self.labels.append("")
        self._add_branch(spans, self.lineage.t - self.lineage.start, role)

    def _add_branch(self, spans: list[Span], start_age: float, role: str) -> float:
        """Add a branch that begins at `start_age`, and all that it leads to. Returns the branch's row."""
        if len(spans) == 1:
            row = float(len(self.labels))
            end_age = 0
            first, stop = spans[0]
            is_clade = stop - first > 1
            self.labels.append(
                f"{stop - first:,} species" if is_clade else f"species #{self.living['id'][first]}"
            )
        else:  # The branch ends at the oldest fork between its rows.
            split_times = self.living["split_time"][[first for first, _ in spans[1:]]]
            cut = 1 + int(split_times.argmin())
            end_age = max(self.lineage.t - int(split_times.min()), 1)  # A log axis has no age 0.
            top = self._add_branch(spans[:cut], end_age, role)
            bottom = self._add_branch(spans[cut:], end_age, role)
            self.forks.append(Fork(end_age, top, bottom, role))
            row = (top + bottom) / 2
        self.lines.append(Branch(row, start_age, end_age, role))
        return row


def tree_chart(lineage: Lineage, rows: int, width: int) -> Chart:
    """The family tree of the living species, in `rows` rows.

    Most forks are recent, so age is on a log axis.
    """
    living = lineage.living
    split_times = living["split_time"]
    trees = trees_to_show(split_times, lineage.start, rows=max(rows, 2))
    if not trees:
        return empty_chart("Family tree", "No two living species are related, so there is no tree to draw.")

    colours = clade_colours(lineage)
    _, clade_sizes = lineage.clades()
    clade_ends = clade_sizes[-1].cumsum()
    layout = _TreeLayout(lineage, living)
    for spans in trees:
        first_tip, _ = spans[0]
        clade = int(clade_ends.searchsorted(first_tip, side="right"))
        layout.add_tree(spans, colours.get(clade, "muted"))

    ages = sorted({fork.x for fork in layout.forks}, reverse=True)
    least_age = min(ages[-1] / _ROOM_AFTER_YOUNGEST_FORK, ages[0] / _LEAST_RATIO_OF_AGES)
    greatest_age = _ROOM_BEFORE_OLDEST_FORK * ages[0]

    def describe(index: int) -> str:
        ancestors = wording.counted(int(np.sum(split_times <= lineage.t - ages[index])), "ancestor")
        age = wording.counted(int(ages[index]), "step")
        return f"{age} ago, the {len(living):,} species that live now had {ancestors}"

    return Chart(
        first_that_fits(_tree_titles(trees, len(living), lineage.founders_left), width - 1),
        Axis(least_age, greatest_age, "steps ago", log=True, backwards=True),
        Axis(low=0, high=1),
        [Branches(layout.lines, layout.forks, layout.labels)],
        Readout(np.array(ages, float), describe),
        caption="A tip is one living species, by its id, or a clade of so many.",
    )


def _tree_titles(trees: list[list[Span]], n: int, clades: int) -> list[str]:
    """Titles that say how much of the `n` living species' tree is drawn, from the longest to the shortest."""
    shown = sum(stop - first for spans in trees for first, stop in spans)
    if shown == n:
        return [f"Family tree of all {shown:,} living species", "Family tree"]
    which = "tree of the largest" if len(trees) == 1 else f"trees of the {len(trees)} largest"
    title = f"Family {which} of {clades:,} clades"
    return [f"{title}: {shown:,} of {n:,} species", title, "Family tree"]


# Survival.


def survivorship_chart(lineage: Lineage, width: int, *, log: bool = True) -> Chart:
    """The share of species that live to each age, beside the exponential with the same mean lifetime.

    The two agree if a species' risk of dying does not depend on its age.
    """
    start, ages, shares = lineage.survivorship()
    mean_lifetime = lineage.mean_lifetime
    cohort = f"born after t = {start:,}"
    if not mean_lifetime or shares.min() == 1:
        return empty_chart("Survival", f"Too few of the species {cohort} have died to draw a curve.")

    oldest = round_up_finely(max(float(ages[-1]), _SHORTEST_AGE_AXIS))
    # The axis ends at a power of ten that is strictly under the least share.
    bottom = 10 ** np.floor(np.log10(0.99 * shares[shares > 0].min())) if log else 0
    even_ages = np.linspace(0, oldest, _POINTS_OF_EXPONENTIAL)
    layers: list[Layer] = [
        Curve(even_ages, np.exp(-even_ages / mean_lifetime), "theory", "same risk at any age"),
        Curve(ages, np.where(shares > 0, shares, np.nan), "series", "run"),
    ]
    stops = np.flatnonzero(ages > oldest / _PARTS_OF_AGE_AXIS)

    def describe(index: int) -> str:
        age = ages[stops[index]]
        measured = shares[stops[index]]
        expected = np.exp(-age / mean_lifetime)
        lived = f"{100 * measured:.3g}% of species live for {wording.counted(int(age), 'step')}"
        return f"{lived}; the same risk at any age gives {100 * expected:.3g}%"

    return Chart(
        fitting_title([f"Survival of species {cohort}", "Survival of species", "Survival"], layers, width),
        Axis(low=0, high=oldest, label="age, in steps", whole=True, short_label="age"),
        Axis(low=bottom, high=1, label="share still alive", log=log),
        layers,
        Readout(ages[stops].astype(float), describe),
        caption=f"The same risk at any age gives an exponential, here with the run's mean lifetime, "
        f"{mean_lifetime:,.0f} steps.",
    )
