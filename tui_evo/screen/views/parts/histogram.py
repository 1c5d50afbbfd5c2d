"""The histogram of the species' lower barriers f1, with the theory's curve over it.

The worker copies all the barriers from time to time. One such copy would give a jumpy histogram, so the
latest few copies are averaged.
"""

from functools import lru_cache

import numpy as np

from evo_core.model.theory import Prediction
from tui_evo import wording
from tui_evo.charts.density import (
    FatalLine,
    binned,
    fatal_formulas,
    fatal_line,
    histogram_layers,
    share_wordings,
)
from tui_evo.charts.spec import Axis, Chart, Curve, Floats, Layer, Note, Readout, UprightLine
from tui_evo.charts.text import x_scale_for
from tui_evo.screen.views.parts.context import ViewContext
from tui_evo.terminal.lines import first_that_fits

_MOST_BARS = 40
_LEAST_BAR_WIDTH = 3
"""In columns, the gap between two bars included."""
_SAMPLE = 2000
"""About this many species are sorted to find the ends of the axis."""


def f1_histogram(context: ViewContext, width: int) -> Chart:
    """The chart, for a box of this `width`. The bars of species that are at risk have their own colour."""
    copies = context.frame.barrier_copies
    barriers = np.concatenate([copy.barriers for copy in copies])
    f1 = barriers[:, 0]
    line = fatal_line(context.frame.run.parameters)
    chances = context.chances
    x = _axis(context, f1, line)
    scale = x_scale_for(x, width)
    low, high = scale.value(0), scale.value(scale.cells)
    bar_width = scale.unit * max(_LEAST_BAR_WIDTH, round(scale.cells / _MOST_BARS))
    edges, counts = binned(f1, line, low, high, bar_width)
    density = counts / (len(f1) * (edges[1] - edges[0]))
    places, expected = _theory_curve(context.theory, low, high, points=2 * scale.cells)
    log = context.viewpoint.is_flipped()
    top = max(density.max(), np.nan_to_num(expected).max(), 1e-9)
    y = context.axis("density", top / 1000 if log else 0, top, log=log, present=True)

    critical_barrier = context.theory.wall
    layers: list[Layer] = []
    if critical_barrier is not None:
        layers.append(UprightLine(critical_barrier, "theory", label="wall"))
    if line:
        layers.append(UprightLine(line.at, "extinction", glyph="│"))
    layers += histogram_layers(edges, density, barriers, chances)
    layers.append(Curve(places, expected, "theory", "" if critical_barrier is None else "theory"))
    if line and line.kills_under:
        layers.append(Note(line.at, [line.name], "extinction", rows=(0, 1), sides=(-1, 1)))
    elif line:
        layers += _notes_on_those_at_risk(f1, line.at, len(copies))
    for rule in fatal_formulas(chances.parameters):
        wordings = share_wordings(rule, barriers, chances)
        layers.append(Note(high, wordings, "extinction", rows=(0, 1, 2, 3), sides=(-1,)))

    middles = (edges[1:] + edges[:-1]) / 2
    bars_on_show = np.flatnonzero((middles > low) & (middles < high))

    def words(index: int) -> str:
        bar = bars_on_show[index]
        eight_points_in_the_bar = np.linspace(edges[bar], edges[bar + 1], 17)[1::2]
        theory = context.theory.density(eight_points_in_the_bar).mean()
        return (
            f"f1 {edges[bar]:.4g} to {edges[bar + 1]:.4g}: {counts[bar] / len(copies):,.1f} species, "
            f"density {density[bar]:.3g}" + ("" if np.isnan(theory) else f"; theory {theory:.3g}")
        )

    titles = ["Density of f1"]
    if (steps := copies[-1].t - copies[0].t) > 0:
        titles.insert(0, f"Density of f1, over the last {wording.short(steps, digits=1)} steps")
    legend_width = 22
    title = first_that_fits(titles, width - legend_width)
    return Chart(title, x, y, layers, Readout(middles[bars_on_show], words))


def _axis(context: ViewContext, f1: Floats, line: FatalLine | None) -> Axis:
    """An x axis that covers 0 to 1 and nearly all species, with room for notes by the threshold or floor."""
    sample = np.sort(f1[:: len(f1) // _SAMPLE + 1])
    low = min(float(sample[len(sample) // 1000]), 0)
    high = max(float(sample[len(sample) * 995 // 1000]), 1)
    edge = line.at if line else 1
    if line and line.kills_under:
        low = min(low, edge - 0.05 * (high - edge))
    high = max(high, edge + 0.25 * (max(high, edge) - low))
    return Axis(*context.present_range("f1").fit(low, high, below=0.1 if low < 0 else 0, above=0), "f1")


@lru_cache(8)
def _theory_curve(theory: Prediction, low: float, high: float, points: int) -> tuple[Floats, Floats]:
    """The theory's density. It starts at the critical barrier, and ends where it cannot be told from 0."""
    places = np.linspace(max(low, theory.wall or low), high, points)
    density = theory.density(places)
    is_drawn = (density > 1e-4 * density.max()) | (places == places[0])
    return places, np.where(is_drawn, density, np.nan)


def _notes_on_those_at_risk(f1: Floats, threshold: float, copies: int) -> list[Layer]:
    """Give the species over the threshold in numbers. They set N, but their bars are too low to read."""
    at_risk = f1[f1 > threshold]
    mean_count = len(at_risk) / copies
    count = f"{mean_count:.1f}" if copies > 1 and mean_count < 100 else wording.short(mean_count)
    share = wording.percent(len(at_risk) / len(f1))
    notes: list[Layer] = [
        Note(threshold, ["extinction threshold", "threshold"], "extinction", rows=(0, 1), sides=(-1,)),
        Note(threshold, [f"{count} beyond", count], "extinction", rows=(0,), sides=(1,)),
        Note(threshold, [f"{share} of N", share], "extinction", rows=(1,), sides=(1,)),
    ]
    if len(at_risk):
        notes.append(Note(threshold, [f"up to {at_risk.max():.3g}"], "muted", rows=(2,), sides=(1,)))
    return notes
