"""The histogram of the species' lower barriers f1, with the theory's curve over it.

The worker copies all the barriers from time to time. One such copy would give a jumpy histogram, so the
latest few copies are averaged. Under a drive, only the latest copy belongs with the values of the moment.
"""

from dataclasses import replace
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
from tui_evo.charts.spec import LEFT, RIGHT, Axis, Chart, Curve, Floats, Layer, Note, Readout, UprightLine
from tui_evo.charts.text import MARGIN, fitting_title, x_scale_for
from tui_evo.screen.views.parts.context import ViewContext

_MOST_BARS = 40
_LEAST_BAR_WIDTH = 3
"""In columns, the gap between two bars included."""
_SAMPLE = 2000
"""About this many species are sorted to find the ends of the axis."""
_FLOOR_NAMES = ("extinction floor", "floor")
_NOTE_COLUMNS = len("  12.3 species at risk")
"""The columns that the note on the species at risk needs, on the right of the threshold."""
_LEAST_SHARE_FOR_NOTES = 0.2
_MOST_SHARE_FOR_NOTES = 0.32
"""The share of the axis on the right of the threshold. If the note needs more, it goes on the left."""


def f1_histogram(context: ViewContext, width: int) -> Chart:
    """The chart, for a box of this `width`. The bars of species that are at risk have their own colour."""
    copies = context.frame.barrier_copies
    if context.frame.run.parameters.drive:
        copies = copies[-1:]
    barriers = np.concatenate([copy.barriers for copy in copies])
    f1 = barriers[:, 0]
    line = fatal_line(context.frame.run.present_parameters)
    chances = context.chances
    x = _axis(context, f1, line, width)
    scale = x_scale_for(x, width)
    low, high = scale.value(0), scale.value(scale.cells)
    bar_width = scale.unit * max(_LEAST_BAR_WIDTH, round(scale.cells / _MOST_BARS))
    edges, counts = binned(f1, line, low, high, bar_width)
    percents = 100 * counts / len(f1)
    percent_per_density = 100 * (edges[1] - edges[0])
    theory = replace(context.theory, note="")  # A note may name N, and would then defeat the cache.
    places, density = _theory_curve(theory, low, high, points=2 * scale.cells)
    expected = percent_per_density * density
    y = context.percent_axis("f1 share", highest=max(percents.max(), np.nan_to_num(expected).max()))

    critical_barrier = context.theory.wall
    layers: list[Layer] = []
    if critical_barrier is not None:
        layers.append(UprightLine(critical_barrier, "theory", label="critical barrier"))
    if line:
        layers.append(UprightLine(line.at, "extinction", glyph="│"))
    layers += histogram_layers(edges, percents, barriers, chances)
    layers.append(Curve(places, expected, "theory", "" if critical_barrier is None else "theory"))
    if line and line.kills_under:
        layers.append(Note(line.at, _FLOOR_NAMES, "extinction", rows=(0, 1), sides=(LEFT, RIGHT)))
    elif line:
        has_room = scale.cells - int(scale.place(line.at)) >= _NOTE_COLUMNS
        layers += _notes_on_those_at_risk(f1, line.at, len(copies), has_room_on_the_right=has_room)
    for rule in fatal_formulas(chances.parameters):
        wordings = share_wordings(rule, barriers, chances)
        layers.append(Note(high, wordings, "extinction", rows=(0, 1, 2, 3), sides=(LEFT,)))

    middles = (edges[1:] + edges[:-1]) / 2
    bars_on_show = np.flatnonzero((middles > low) & (middles < high))

    def words(index: int) -> str:
        bar = bars_on_show[index]
        eight_points_in_the_bar = np.linspace(edges[bar], edges[bar + 1], 17)[1::2]
        predicted = percent_per_density * theory.density(eight_points_in_the_bar).mean()
        return (
            f"f1 from {edges[bar]:.4g} to {edges[bar + 1]:.4g}: {counts[bar] / len(copies):,.1f} species, "
            f"{percents[bar]:.3g}% of all" + ("" if np.isnan(predicted) else f"; theory {predicted:.3g}%")
        )

    titles = ["Each species' lower barrier, f1"]
    if (steps := copies[-1].t - copies[0].t) > 0:
        titles.insert(0, f"{titles[0]}, over the last {wording.steps(steps, digits=1)}")
    # A narrow plot may have no room to name the threshold, so its title does.
    has_threshold = line is not None and not line.kills_under
    narrow_title = "Barrier f1 vs threshold" if has_threshold else "Lower barriers, f1"
    title = fitting_title(titles, layers, width, last_resort=narrow_title)
    return Chart(title, x, y, layers, Readout(middles[bars_on_show], words))


def _axis(context: ViewContext, f1: Floats, line: FatalLine | None, width: int) -> Axis:
    """An x axis that covers 0 to 1 and nearly all species, with room for notes by the threshold or floor."""
    sample = np.sort(f1[:: len(f1) // _SAMPLE + 1])
    low = min(float(sample[len(sample) // 1000]), 0)
    high = max(float(sample[len(sample) * 995 // 1000]), 1)
    edge = line.at if line else 1
    if line and line.kills_under:
        low = min(low, edge - 0.05 * (high - edge))
    share = _NOTE_COLUMNS / max(width - MARGIN, 1)
    if not line or line.kills_under or not _LEAST_SHARE_FOR_NOTES < share < _MOST_SHARE_FOR_NOTES:
        share = _LEAST_SHARE_FOR_NOTES
    high = max(high, edge + share / (1 - share) * (max(high, edge) - low))
    return Axis(*context.present_range("f1").fit(low, high, below=0.1 if low < 0 else 0, above=0), "f1")


@lru_cache(8)
def _theory_curve(theory: Prediction, low: float, high: float, points: int) -> tuple[Floats, Floats]:
    """The theory's density. It starts at the critical barrier, and ends where it cannot be told from 0."""
    places = np.linspace(max(low, theory.wall or low), high, points)
    density = theory.density(places)
    is_drawn = (density > 1e-4 * density.max()) | (places == places[0])
    return places, np.where(is_drawn, density, np.nan)


def _notes_on_those_at_risk(
    f1: Floats, threshold: float, copies: int, *, has_room_on_the_right: bool
) -> list[Layer]:
    """Give the species over the threshold in numbers. They set N, but their bars are too low to read."""
    at_risk = f1[f1 > threshold]
    mean_count = len(at_risk) / copies
    count = f"{mean_count:.1f}" if copies > 1 and mean_count < 100 else wording.short(mean_count)
    counts = [f"{count} species at risk", f"{count} at risk"]
    names = ["extinction threshold", "threshold"]
    notes: list[Layer] = [Note(threshold, names, "extinction", rows=(0, 1), sides=(LEFT, RIGHT))]
    if not has_room_on_the_right:
        pointing = [f"{words} →" for words in counts]
        return [
            *notes,
            Note(threshold, [*pointing, *counts], "extinction", rows=(1, 0, 2), sides=(LEFT, RIGHT)),
        ]
    notes.append(Note(threshold, counts, "extinction", rows=(0, 1), sides=(RIGHT,)))
    if len(at_risk):
        share = wording.percent(len(at_risk) / len(f1))
        notes.append(Note(threshold, [f"{share} of all"], "muted", rows=(1,), sides=(RIGHT,)))
        notes.append(Note(threshold, [f"f1 up to {at_risk.max():.3f}"], "muted", rows=(2,), sides=(RIGHT,)))
    return notes
