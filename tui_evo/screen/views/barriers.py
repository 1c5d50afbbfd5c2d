"""View 2: every species as a dot on the plane of its two barriers, and the distribution of the lowest f1.

On the plane, the species that would split lie in a thin *band* along the diagonal, where f2 − f1 < δs. The
species that are at risk lie in the *corner* where both barriers are over the threshold.
"""

import numpy as np

from evo_core.model import implications
from tui_evo.charts.density import fatal_line, share_wordings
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
    UprightLine,
    empty_chart,
)
from tui_evo.charts.text import x_scale_for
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
"""The plane reaches this far past the threshold, to show the corner, or past 1 if no rule uses that."""
_MOST_DRAWN = 200_000
"""Of more species than this, an even sample is drawn."""
_LEGEND_WIDTH = 9
_BAR_WIDTH = 3
"""In columns, the gap between two bars included."""


def paint(context: ViewContext) -> Page:
    left, right = context.box.left_and_rest(0.6 * context.box.width)
    if right.height < 26:
        others = [(right, _lowest_f1_chart(context, right.width - 1))]
    else:
        top, bottom = right.top_and_rest(right.height / 2)
        others = [
            (top, _lowest_f1_chart(context, top.width - 1)),
            (bottom, _gaps_chart(context, bottom.width - 1)),
        ]
    axis = _plane_axis(context)
    most_marks = left.width * left.height // _CELLS_PER_MARK
    shades = shading(context.chances, context.frame.barrier_copies[-1].barriers, axis, most_marks)
    plane = _plane_chart(context, axis, shades.layers, left.width - 1)
    return Page([(left, plane), *others], shades.captions or explain_status(context.frame) or _CAPTIONS)


def _left_edge_mark(context: ViewContext) -> list[Layer]:
    """An upright line at `floor`, if species with a lower f1 die, or else at the critical barrier."""
    line = fatal_line(context.frame.run.parameters)
    if line and line.kills_under:
        return [UprightLine(line.at, "extinction", glyph="│", label=line.name)]
    critical_barrier = context.theory.wall
    return [] if critical_barrier is None else [UprightLine(critical_barrier, "theory", label="wall")]


def _drawn_species(context: ViewContext) -> tuple[Floats, Floats]:
    """The f1 and f2 of the species that are drawn."""
    barriers = context.frame.barrier_copies[-1].barriers
    f1, f2 = barriers[:: len(barriers) // _MOST_DRAWN + 1].T
    return f1, f2


def _plane_axis(context: ViewContext) -> Axis:
    """The range of both barriers."""
    p = context.frame.run.parameters
    f1, f2 = _drawn_species(context)
    edge = 1 if "threshold" in implications(p).unused else p.threshold
    low = min(float(f1.min()), 0)
    high = max(float(np.percentile(f2, 99.5)), edge + _PAST_THE_EDGE)
    return Axis(*context.present_range("plane").fit(low, high, below=0.05 if low < 0 else 0, above=0.02))


def _plane_chart(context: ViewContext, axis: Axis, shades: list[Layer], width: int) -> Chart:
    """The species by f1 and f2, with the band, the corner, and the `shades` of any formulas."""
    p = context.frame.run.parameters
    barriers = context.frame.barrier_copies[-1].barriers
    f1, f2 = _drawn_species(context)
    low, high = axis.low, axis.high
    past_both_ends = np.array([2 * low - high, 2 * high - low])
    at_risk = int((barriers[:, 0] > p.threshold).sum())
    corner_wordings = [f"corner: f1 > {p.threshold:g}, {at_risk:,} in it", "corner"]
    corner: list[Layer] = [
        UprightLine(p.threshold, "extinction", glyph="│", start=p.threshold),
        Curve([p.threshold, past_both_ends[1]], [p.threshold] * 2, "extinction"),
        Note(high, corner_wordings, "extinction", rows=(-1,), sides=(-1,)),
    ]
    band: list[Layer] = [
        Curve(past_both_ends, past_both_ends, "speciation"),
        Curve(past_both_ends, past_both_ends + p.ds, "speciation", shared_role="speciation"),
        Note(high, [f"band: f2 − f1 < {p.ds:.3g}", "band"], "speciation", rows=(-2,), sides=(-1,)),
    ]
    line = fatal_line(p)
    has_band = p.ds > 0 and not p.splits
    has_corner = line is not None and not line.kills_under
    layers: list[Layer] = [
        *_left_edge_mark(context),
        Cloud(f1, f2, "series"),
        *(band if has_band else []),
        *(corner if has_corner else []),
        *shades,
    ]
    x = Axis(low, high, "f1")
    scale = x_scale_for(x, width)
    stops = scale.first + scale.unit * np.arange(scale.cells)

    def words(index: int) -> str:
        near = np.abs(barriers[:, 0] - stops[index]) <= scale.unit / 2
        facts = [f"{near.sum():,} species"]
        if has_band:
            facts.append(f"{int((np.diff(barriers[near]) < p.ds).sum()):,} in the band")
        if near.any():
            facts += [
                share_wordings(rule, barriers[near], context.chances)[1]
                for rule in implications(p).active_formulas
            ]
        return f"f1 = {stops[index]:.4g} ± {scale.unit / 2:.2g}: {', '.join(facts)}"

    title = first_that_fits(["Species by f1 (across) and f2 (up)", "f2 against f1"], width - _LEGEND_WIDTH)
    return Chart(title, x, Axis(low, high), layers, Readout(stops, words))


def _lowest_f1_chart(context: ViewContext, width: int) -> Chart:
    """The histogram of the lowest f1, over the latest steps."""
    lowest = context.frame.run.recent_lowest_f1.astype(float)
    title = first_that_fits(
        [f"Lowest f1, % of {len(lowest):,} steps", "Lowest f1, % of steps", "Lowest f1, %"],
        width - _LEGEND_WIDTH,
    )
    if not len(lowest):
        return empty_chart(title, "No step has been taken at this setting.")
    marks = [*np.percentile(lowest, [0.1, 99.9]).tolist(), *filter(None, [context.theory.wall])]
    x = Axis(*context.present_range("lowest").fit(min(marks), max(marks)), "f1")
    return _histogram(context, title, lowest, x, width, _left_edge_mark(context))


def _gaps_chart(context: ViewContext, width: int) -> Chart:
    """The histogram of the gap between a species' two barriers."""
    gaps = np.concatenate(
        [
            np.diff(copy.barriers[:: len(copy.barriers) // _MOST_DRAWN + 1])[:, 0]
            for copy in context.frame.barrier_copies
        ]
    )
    widest = max(float(np.percentile(gaps, 99.5)), 1)
    x = Axis(*context.present_range("gaps").fit(0, widest, below=0, above=0), "gap")
    p = context.frame.run.parameters
    marks: list[Layer] = [] if p.splits else [UprightLine(p.ds, "speciation", label="δs")]
    return _histogram(context, "f2 − f1, % of species", gaps, x, width, marks)


def _histogram(
    context: ViewContext, title: str, values: Floats, x: Axis, width: int, marks: list[Layer]
) -> Chart:
    """A histogram of `values`, in per cent, with `marks` behind its bars."""
    scale = x_scale_for(x, width)
    log = context.viewpoint.is_flipped()
    edges = scale.first + scale.unit * np.arange(0, scale.cells, _BAR_WIDTH)
    shares = 100 * np.histogram(values, len(edges) - 1, (edges[0], edges[-1]))[0] / len(values)
    y = context.axis(
        x.label + " share", 0.01 if log else 0, max(float(shares.max()), 1), log=log, present=True
    )
    readout = Readout(
        (edges[1:] + edges[:-1]) / 2,
        lambda at: f"{x.label} {edges[at]:.4g} to {edges[at + 1]:.4g}: {shares[at]:.3g}%",
    )
    return Chart(title, x, y, [*marks, Bars(edges, shares, "bars")], readout)
