"""The bars of a histogram of f1, with the species at risk in a colour of their own.

Under a built-in rule of extinction, one *fatal line* divides the species at risk from the safe ones. Under a
formula there is no such line, so the formula is tried on the species themselves.

A *rule* is named by its formula's parameter: "dies", "marked_dies" or "splits". `barriers` has a row (f1, f2)
for each species.
"""

from typing import NamedTuple

import numpy as np

from evo_core import Parameters
from evo_core.live import Chances
from evo_core.model import implications
from tui_evo import wording
from tui_evo.charts.spec import Bars, Curve, Floats, Layer

EFFECT_OF_RULE = {"dies": "die if disturbed", "marked_dies": "die if lowest", "splits": "split if lowest"}
"""For each rule, what a species would do if the rule held for it."""

_LARGEST_SAMPLE = 20_000
"""A rule is tried on at most this many species, so that a large run is drawn quickly."""
_FEW_AT_RISK = 0.02
_MOST_AT_RISK = 0.98
"""A bar with a share at risk between these two is mixed: one colour does not describe it."""
_LOWEST_VISIBLE = 100
"""A height that is this many times lower than the tallest bar could not be seen."""


class FatalLine(NamedTuple):
    """The f1 that divides the species that a built-in rule kills from those that it spares."""

    name: str
    """The parameter that sets the line: "threshold" or "floor"."""
    at: float
    kills_under: bool


def fatal_line(p: Parameters) -> FatalLine | None:
    """The line of the built-in rule of extinction. It is None if a formula decides, or if no species dies."""
    if p.extinction == "marked":
        return None if p.marked_dies else FatalLine("floor", p.floor, kills_under=True)
    if p.dies or p.K == 1:  # At K = 1 no species is ever disturbed.
        return None
    return FatalLine("threshold", p.threshold, kills_under=False)


def fatal_formulas(p: Parameters) -> list[str]:
    """The rules of extinction that the user has typed as formulas."""
    return [rule for rule in implications(p).active_formulas if rule != "splits"]


def binned(
    values: Floats, line: FatalLine | None, low: float, high: float, width: float
) -> tuple[Floats, Floats]:
    """Count `values` in bins of `width` that cover `low` to `high`. Returns the edges and the counts.

    The fatal line is one of the edges, so that no bin mixes its two sides. Without a line, 1 is an edge.
    """
    anchor = line.at if line else 1
    bins_under = max(int(np.ceil((anchor - low) / width)), 1)
    bins_over = max(int(np.ceil((high - anchor) / width)), 1)
    edges = anchor + width * np.arange(-bins_under, bins_over + 1)
    # A bin includes its upper edge. An extra bin at either end takes the values outside, and is dropped.
    bin_count = bins_under + bins_over + 2
    bin_numbers = np.clip(np.ceil((values - anchor) / width) + bins_under, 0, bin_count - 1).astype(int)
    counts = np.bincount(bin_numbers, minlength=bin_count)
    return edges, counts[1:-1].astype(float)


def sample_of_barriers(barriers: Floats) -> tuple[Floats, Floats]:
    """The f1 and the f2 of every species, or of an even sample of the species if they are very many."""
    sample = barriers[:: len(barriers) // _LARGEST_SAMPLE + 1]
    return sample[:, 0], sample[:, 1]


def share_wordings(rule: str, barriers: Floats, chances: Chances) -> list[str]:
    """The share of species for which a rule holds, in three wordings from the longest to the shortest."""
    f1, f2 = sample_of_barriers(barriers)
    share = wording.percent(float(chances.of(rule, f1, f2).mean()))
    action = EFFECT_OF_RULE[rule]
    verb = action.split()[0]
    return [f"{share} would {action}", f"{share} {action}", f"{share} {verb}"]


def histogram_layers(
    edges: Floats, density: Floats, barriers: Floats, chances: Chances, label: str = ""
) -> list[Layer]:
    """The layers of a histogram of f1: the bars of the safe species, and those of the species at risk."""
    if fatal_formulas(chances.parameters):
        return _bars_under_formulas(edges, density, _shares_at_risk(edges, barriers, chances), label)
    line = fatal_line(chances.parameters)
    if not line:
        return [Bars(edges, density, "bars", label)]
    split = int(np.searchsorted(edges, line.at))
    under = (edges[: split + 1], density[:split])
    over = (edges[split:], density[split:])
    safe, at_risk = (over, under) if line.kills_under else (under, over)
    return [Bars(*safe, "bars", label), Bars(*at_risk, "extinction")]


def _shares_at_risk(edges: Floats, barriers: Floats, chances: Chances) -> Floats:
    """For each bar, the share of its species that would die if they were disturbed, or were the lowest."""
    f1, f2 = sample_of_barriers(barriers)
    chances_to_die = np.maximum(chances.of("dies", f1, f2), chances.of("marked_dies", f1, f2))
    counts, _ = np.histogram(f1, edges)
    expected_deaths, _ = np.histogram(f1, edges, weights=chances_to_die)
    return np.asarray(expected_deaths / np.maximum(counts, 1))


def _bars_under_formulas(edges: Floats, density: Floats, shares_at_risk: Floats, label: str) -> list[Layer]:
    """Colour each bar by whether most of it is at risk. If any is mixed, a curve shows how many would die."""
    is_mostly_safe = shares_at_risk < 0.5
    layers: list[Layer] = [
        Bars(edges, np.where(is_mostly_safe, density, 0), "bars", label),
        Bars(edges, np.where(is_mostly_safe, 0, density), "extinction"),
    ]
    density_at_risk = shares_at_risk * density
    is_visible = density_at_risk > density.max() / _LOWEST_VISIBLE
    is_mixed = (shares_at_risk > _FEW_AT_RISK) & (shares_at_risk < _MOST_AT_RISK)
    if (is_mixed & is_visible).any():
        # The curve is a staircase, with a point at both edges of each bar.
        heights = np.where(is_visible, density_at_risk, np.nan)
        layers.append(Curve(edges.repeat(2)[1:-1], heights.repeat(2), "extinction", "would die"))
    return layers
