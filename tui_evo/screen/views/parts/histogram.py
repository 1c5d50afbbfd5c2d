"""The density of f1, averaged over the latest copies, under the theory's curve."""

from functools import lru_cache

import numpy as np

from evo_core.model.theory import Prediction
from tui_evo import wording
from tui_evo.charts.density import FatalLine, bars, binned, fatal_formulas, fatal_line, would
from tui_evo.charts.spec import Axis, Chart, Curve, Floats, Layer, Note, Readout, Rule
from tui_evo.charts.text import across
from tui_evo.screen.views.parts.context import ViewContext
from tui_evo.terminal.lines import first_that_fits


def f1_histogram(context: ViewContext, width: int) -> Chart:
    copies, line = context.frame.copies, fatal_line(context.frame.run.parameters)
    barriers, chances = np.concatenate([copy.barriers for copy in copies]), context.chances
    f1 = barriers[:, 0]
    x = _axis(context, f1, line)
    scale = across(x, width)
    low, high = scale.value(0), scale.value(scale.cells)
    edges, counts = binned(f1, line, low, high, scale.unit * max(3, round(scale.cells / 40)))
    density = counts / (len(f1) * (edges[1] - edges[0]))
    places, expected = _theory(context.theory, low, high, 2 * scale.cells)

    log, top = context.viewpoint.is_flipped(), max(density.max(), np.nan_to_num(expected).max(), 1e-9)
    y = context.axis("density", top / 1000 if log else 0, top, log=log, present=True)
    layers: list[Layer] = [
        *([Rule(line.at, "extinction", "│")] if line else []),
        *bars(edges, density, barriers, chances),
        Curve(places, expected, "theory", "" if context.theory.wall is None else "theory"),
    ]
    if line and line.kills_under:
        layers.append(Note(line.at, [line.name], "extinction", (0, 1), (-1, 1)))
    elif line:
        layers += _tail_notes(f1, line.at, len(copies))
    for rule in fatal_formulas(chances.parameters):
        layers.append(Note(high, would(rule, barriers, chances), "extinction", (0, 1, 2, 3), (-1,)))
    if context.theory.wall is not None:
        layers.insert(0, Rule(context.theory.wall, "theory", label="wall"))
    middles = (edges[1:] + edges[:-1]) / 2
    stops = np.flatnonzero((middles > low) & (middles < high))

    def words(index: int) -> str:
        at = stops[index]
        theory = context.theory.density(np.linspace(edges[at], edges[at + 1], 17)[1::2]).mean()
        return (
            f"f1 {edges[at]:.4g} to {edges[at + 1]:.4g}: {counts[at] / len(copies):,.1f} species, "
            f"density {density[at]:.3g}" + ("" if np.isnan(theory) else f"; theory {theory:.3g}")
        )

    steps = copies[-1].t - copies[0].t
    titles = ["Density of f1"]
    if steps > 0:
        titles.insert(0, f"Density of f1, over the last {wording.short(steps, 1)} steps")
    return Chart(first_that_fits(titles, width - 22), x, y, layers, Readout(middles[stops], words))


def _axis(context: ViewContext, f1: Floats, line: FatalLine | None) -> Axis:
    some = np.sort(f1[:: len(f1) // 2000 + 1])
    low, high = min(float(some[len(some) // 1000]), 0), max(float(some[len(some) * 995 // 1000]), 1)
    at = line.at if line else 1
    if line and line.kills_under:
        low = min(low, at - 0.05 * (high - at))
    high = max(high, at + 0.25 * (max(high, at) - low))
    return Axis(*context.present_range("f1").fit(low, high, below=0.1 if low < 0 else 0, above=0), "f1")


@lru_cache(8)
def _theory(theory: Prediction, low: float, high: float, count: int) -> tuple[Floats, Floats]:
    """The curve starts at the wall, and ends where it can no longer be told from 0."""
    places = np.linspace(max(low, theory.wall or low), high, count)
    density = theory.density(places)
    return places, np.where((density > 1e-4 * density.max()) | (places == places[0]), density, np.nan)


def _tail_notes(f1: Floats, threshold: float, copies: int) -> list[Layer]:
    """The tail is too thin for its bars to be read, and it is what sets N."""
    tail = f1[f1 > threshold]
    count = (
        f"{len(tail) / copies:.1f}"
        if copies > 1 and len(tail) < 100 * copies
        else wording.short(len(tail) / copies)
    )
    share = wording.percent(len(tail) / len(f1))
    notes: list[Layer] = [
        Note(threshold, ["extinction threshold", "threshold"], "extinction", (0, 1), (-1,)),
        Note(threshold, [f"{count} beyond", count], "extinction", (0,), (1,)),
        Note(threshold, [f"{share} of N", share], "extinction", (1,), (1,)),
    ]
    if len(tail):
        notes.append(Note(threshold, [f"up to {tail.max():.3g}"], "muted", (2,), (1,)))
    return notes
