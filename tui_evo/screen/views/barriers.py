"""View 2: the species over the plane of their two barriers, and the distribution of the lowest."""

import numpy as np

from evo_core.model import implications
from tui_evo.charts.density import fatal_line, would
from tui_evo.charts.spec import (
    Axis,
    Bars,
    Chart,
    Cloud,
    Curve,
    Floats,
    Layer,
    Note,
    Readout,
    Rule,
    empty_chart,
)
from tui_evo.charts.text import across
from tui_evo.screen.views.parts.context import Page, ViewContext
from tui_evo.screen.views.parts.explanations import explain_status
from tui_evo.screen.views.parts.formula_shades import shading
from tui_evo.terminal.lines import first_that_fits

_CAPTIONS = (
    "Species that drift to the wall evolve, and split if they are in the band. "
    "Those in the corner die if picked.",
    "Species evolve at the wall, split if in the band, die if picked in the corner.",
    "Evolve at wall, split in band, die in corner.",
)
_CELLS_PER_MARK = 50
"""A formula marks at most one species for this many cells of the plane, so that the marks hide little."""
_PAST_THE_EDGE = 0.15
"""The plane reaches this far past the threshold, or past fresh barriers, so that the corner can be seen."""


def paint(context: ViewContext) -> Page:
    left, right = context.box.left_and_rest(0.6 * context.box.width)
    if right.height < 26:
        others = [(right, _lowest(context, right.width - 1))]
    else:
        top, bottom = right.top_and_rest(right.height / 2)
        others = [(top, _lowest(context, top.width - 1)), (bottom, _gaps(context, bottom.width - 1))]
    axis = _plane_axis(context)
    most_marks = left.width * left.height // _CELLS_PER_MARK
    shades = shading(context.chances, context.frame.copies[-1].barriers, axis, most_marks)
    plane = _plane(context, axis, shades.layers, left.width - 1)
    return Page([(left, plane), *others], shades.captions or explain_status(context.frame) or _CAPTIONS)


def _wall(context: ViewContext) -> list[Layer]:
    wall, line = context.theory.wall, fatal_line(context.frame.run.parameters)
    if line and line.kills_under:
        return [Rule(line.at, "extinction", "│", line.name)]
    return [] if wall is None else [Rule(wall, "theory", label="wall")]


def _drawn_species(context: ViewContext) -> tuple[Floats, Floats]:
    """Their f1 and f2. Of very many species, an even sample is drawn."""
    barriers = context.frame.copies[-1].barriers
    f1, f2 = barriers[:: len(barriers) // 200_000 + 1].T
    return f1, f2


def _plane_axis(context: ViewContext) -> Axis:
    """The range of both barriers."""
    p = context.frame.run.parameters
    f1, f2 = _drawn_species(context)
    edge = 1 if "threshold" in implications(p).unused else p.threshold
    low = min(float(f1.min()), 0)
    high = max(float(np.percentile(f2, 99.5)), edge + _PAST_THE_EDGE)
    return Axis(*context.present_range("plane").fit(low, high, below=0.05 if low < 0 else 0, above=0.02))


def _plane(context: ViewContext, axis: Axis, shades: list[Layer], width: int) -> Chart:
    p = context.frame.run.parameters
    barriers = context.frame.copies[-1].barriers
    f1, f2 = _drawn_species(context)
    low, high = axis.low, axis.high
    ends, in_corner = np.array([2 * low - high, 2 * high - low]), int((barriers[:, 0] > p.threshold).sum())
    corner: list[Layer] = [
        Rule(p.threshold, "extinction", "│", start=p.threshold),
        Curve([p.threshold, ends[1]], [p.threshold] * 2, "extinction"),
        Note(
            high, [f"corner: f1 > {p.threshold:g}, {in_corner:,} in it", "corner"], "extinction", (-1,), (-1,)
        ),
    ]
    band: list[Layer] = [
        Curve(ends, ends, "speciation"),
        Curve(ends, ends + p.ds, "speciation", shared="speciation"),
        Note(high, [f"band: f2 − f1 < {p.ds:.3g}", "band"], "speciation", (-2,), (-1,)),
    ]
    line = fatal_line(p)
    has_band = p.ds > 0 and not p.splits
    has_corner = line is not None and not line.kills_under
    layers: list[Layer] = [
        *_wall(context),
        Cloud(f1, f2, "series"),
        *(band if has_band else []),
        *(corner if has_corner else []),
        *shades,
    ]
    scale = across(x := Axis(low, high, "f1"), width)
    stops = scale.first + scale.unit * np.arange(scale.cells)

    def words(index: int) -> str:
        near = np.abs(barriers[:, 0] - stops[index]) <= scale.unit / 2
        facts = [f"{near.sum():,} species"]
        if has_band:
            facts.append(f"{int((np.diff(barriers[near]) < p.ds).sum()):,} in the band")
        if near.any():
            facts += [would(rule, barriers[near], context.chances)[1] for rule in implications(p).formulas]
        return f"f1 = {stops[index]:.4g} ± {scale.unit / 2:.2g}: {', '.join(facts)}"

    title = first_that_fits(["Species by f1 (across) and f2 (up)", "f2 against f1"], width - 9)
    return Chart(title, x, Axis(low, high), layers, Readout(stops, words))


def _lowest(context: ViewContext, width: int) -> Chart:
    lowest = context.frame.run.lowest.astype(float)
    title = first_that_fits(
        [f"Lowest f1, % of {len(lowest):,} steps", "Lowest f1, % of steps", "Lowest f1, %"], width - 9
    )
    if not len(lowest):
        return empty_chart(title, "No step has been taken at this setting.")
    marks = [*np.percentile(lowest, [0.1, 99.9]).tolist(), *filter(None, [context.theory.wall])]
    x = Axis(*context.present_range("lowest").fit(min(marks), max(marks)), "f1")
    return _shares(context, title, lowest, x, width, _wall(context))


def _gaps(context: ViewContext, width: int) -> Chart:
    gaps = np.concatenate(
        [np.diff(copy.barriers[:: len(copy.barriers) // 200_000 + 1])[:, 0] for copy in context.frame.copies]
    )
    widest = max(float(np.percentile(gaps, 99.5)), 1)
    x = Axis(*context.present_range("gaps").fit(0, widest, below=0, above=0), "gap")
    p = context.frame.run.parameters
    marks: list[Layer] = [] if p.splits else [Rule(p.ds, "speciation", label="δs")]
    return _shares(context, "f2 − f1, % of species", gaps, x, width, marks)


def _shares(
    context: ViewContext, title: str, values: Floats, x: Axis, width: int, marks: list[Layer]
) -> Chart:
    scale, log = across(x, width), context.viewpoint.is_flipped()
    edges = scale.first + scale.unit * np.arange(0, scale.cells, 3)
    shares = 100 * np.histogram(values, len(edges) - 1, (edges[0], edges[-1]))[0] / len(values)
    y = context.axis(
        x.label + " share", 0.01 if log else 0, max(float(shares.max()), 1), log=log, present=True
    )
    readout = Readout(
        (edges[1:] + edges[:-1]) / 2,
        lambda at: f"{x.label} {edges[at]:.4g} to {edges[at + 1]:.4g}: {shares[at]:.3g}%",
    )
    return Chart(title, x, y, [*marks, Bars(edges, shares, "bars")], readout)
