"""The bars of a density of f1, with the species that would die in a colour of their own."""

from typing import NamedTuple

import numpy as np

from evo_core import Parameters
from evo_core.live import Chances
from evo_core.model import implications
from tui_evo import wording
from tui_evo.charts.spec import Bars, Curve, Floats, Layer

ASKED = {"dies": "die if picked", "marked_dies": "die if lowest", "splits": "split if lowest"}
_MOST_ASKED = 20_000


class FatalLine(NamedTuple):
    name: str
    at: float
    kills_under: bool


def fatal_line(p: Parameters) -> FatalLine | None:
    """That of the built-in rule of extinction, unless a formula has taken its place or it is never asked."""
    if p.extinction == "marked":
        return None if p.marked_dies else FatalLine("floor", p.floor, kills_under=True)
    return None if p.dies or p.K == 1 else FatalLine("threshold", p.threshold, kills_under=False)


def fatal_formulas(p: Parameters) -> list[str]:
    return [rule for rule in implications(p).formulas if rule != "splits"]


def binned(
    values: Floats, line: FatalLine | None, low: float, high: float, width: float
) -> tuple[Floats, Floats]:
    """Edges from `low` to `high`, and counts. The line is an edge, so that no bar mixes its two sides."""
    at = line.at if line else 1
    before, after = max(int(np.ceil((at - low) / width)), 1), max(int(np.ceil((high - at) / width)), 1)
    places = np.ceil((values - at) / width) + (before - 1)
    counts = np.bincount(np.clip(places + 1, 0, before + after + 1).astype(int), minlength=before + after + 2)
    return at + width * np.arange(-before, after + 1), counts[1:-1].astype(float)


def doomed_shares(edges: Floats, barriers: Floats, chances: Chances) -> Floats:
    """Of each bar's species, the share that would die if a rule of extinction were asked of them."""
    f1, f2 = some_of(barriers)
    dying = np.maximum(chances.of("dies", f1, f2), chances.of("marked_dies", f1, f2))
    counts = np.maximum(np.histogram(f1, edges)[0], 1)
    return np.asarray(np.histogram(f1, edges, weights=dying)[0] / counts)


def some_of(barriers: Floats) -> tuple[Floats, Floats]:
    some = barriers[:: len(barriers) // _MOST_ASKED + 1]
    return some[:, 0], some[:, 1]


def would(rule: str, barriers: Floats, chances: Chances) -> list[str]:
    """The share of species for which a rule holds, in words from the longest to the shortest."""
    share = wording.percent(float(chances.of(rule, *some_of(barriers)).mean()))
    return [f"{share} would {ASKED[rule]}", f"{share} {ASKED[rule]}", f"{share} {ASKED[rule].split()[0]}"]


def bars(edges: Floats, density: Floats, barriers: Floats, chances: Chances, label: str = "") -> list[Layer]:
    """Under a formula, a bar has the colour of most of its species, and a curve shows how many would die."""
    line = fatal_line(chances.parameters)
    if fatal_formulas(chances.parameters):
        shares = doomed_shares(edges, barriers, chances)
        is_mixed = ((shares > 0.02) & (shares < 0.98) & (shares * density > density.max() / 100)).any()
        doomed_density = np.where(shares * density > density.max() / 100, shares * density, np.nan)
        part = Curve(edges.repeat(2)[1:-1], doomed_density.repeat(2), "extinction", "would die")
        return [
            Bars(edges, np.where(shares < 0.5, density, 0), "bars", label),
            Bars(edges, np.where(shares < 0.5, 0, density), "extinction"),
            *([part] if is_mixed else []),
        ]
    if not line:
        return [Bars(edges, density, "bars", label)]
    split = int(np.searchsorted(edges, line.at))
    under, over = (edges[: split + 1], density[:split]), (edges[split:], density[split:])
    safe, doomed = (over, under) if line.kills_under else (under, over)
    return [Bars(*safe, "bars", label), Bars(*doomed, "extinction")]
