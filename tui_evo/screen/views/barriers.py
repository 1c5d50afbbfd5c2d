"""View 2: every species as a dot on the plane of its two barriers, and the distribution of the lowest f1.

On the plane, the species that would split lie in a thin strip along the diagonal, where f2 − f1 < δs. The
species that are at risk lie at the top right, where both barriers are over the threshold.
"""

import numpy as np

from evo_core.model import implications
from tui_evo import wording
from tui_evo.charts.density import fatal_line, share_wordings
from tui_evo.charts.spec import (
    LEFT,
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
from tui_evo.charts.text import fitting_title, x_scale_for
from tui_evo.screen.views.parts.context import Page, ViewContext
from tui_evo.screen.views.parts.explanations import explain_status
from tui_evo.screen.views.parts.formula_shades import shading

_CAPTIONS = (
    "Each dot is a species. Those left of the critical barrier soon evolve, and split if by the diagonal. "
    "Those at risk die if disturbed.",
    "Each dot is a species. Those left of the critical barrier soon evolve, and split if by the diagonal.",
    "Each dot is a species. Those left of the critical barrier soon evolve or split.",
    "Each dot is a species. The leftmost evolves.",
)
_CELLS_PER_MARK = 50
"""A formula marks at most one species for this many cells of the plane, so that the marks hide little."""
_PAST_THE_EDGE = 0.15
"""The plane reaches this far past the threshold, to show the species at risk, or else past 1."""
_MOST_DRAWN = 200_000
"""Of more species than this, an even sample is drawn."""
_BAR_WIDTH = 3
"""In columns, the gap between two bars included."""


def paint(context: ViewContext) -> Page:
    left, right = context.box.left_and_rest(0.62 * context.box.width)
    if right.height < 26:
        others = [(right, _lowest_f1_chart(context, context.inside(right).width))]
    else:
        top, bottom = right.top_and_rest(right.height / 2)
        others = [
            (top, _lowest_f1_chart(context, context.inside(top).width)),
            (bottom, _gaps_chart(context, context.inside(bottom).width)),
        ]
    axis = _plane_axis(context)
    most_marks = left.width * left.height // _CELLS_PER_MARK
    shades = shading(context.chances, context.frame.barrier_copies[-1].barriers, axis, most_marks)
    plane = _plane_chart(context, axis, shades.layers, context.inside(left).width)
    return Page([(left, plane), *others], shades.captions or explain_status(context.frame) or _CAPTIONS)


def _left_edge_mark(context: ViewContext) -> list[Layer]:
    """An upright line at `floor`, if species with a lower f1 die, or else at the critical barrier."""
    line = fatal_line(context.frame.run.present_parameters)
    if line and line.kills_under:
        return [UprightLine(line.at, "extinction", glyph="│", label=line.name)]
    critical_barrier = context.theory.wall
    if critical_barrier is None:
        return []
    return [UprightLine(critical_barrier, "theory", label="critical barrier")]


def _drawn_species(context: ViewContext) -> tuple[Floats, Floats]:
    """The f1 and f2 of the species that are drawn."""
    barriers = context.frame.barrier_copies[-1].barriers
    f1, f2 = barriers[:: len(barriers) // _MOST_DRAWN + 1].T
    return f1, f2


def _plane_axis(context: ViewContext) -> Axis:
    """The range of both barriers."""
    p = context.frame.run.present_parameters
    f1, f2 = _drawn_species(context)
    edge = 1 if "threshold" in implications(p).unused else p.threshold
    low = min(float(f1.min()), 0)
    high = max(float(np.percentile(f2, 99.5)), edge + _PAST_THE_EDGE)
    return Axis(*context.present_range("plane").fit(low, high, below=0.05 if low < 0 else 0, above=0.02))


def _plane_chart(context: ViewContext, axis: Axis, shades: list[Layer], width: int) -> Chart:
    """The species by f1 and f2, with where they split, where they die, and the `shades` of any formulas."""
    p = context.frame.run.present_parameters
    barriers = context.frame.barrier_copies[-1].barriers
    f1, f2 = _drawn_species(context)
    low, high = axis.low, axis.high
    past_both_ends = np.array([2 * low - high, 2 * high - low])
    at_risk = int((barriers[:, 0] > p.threshold).sum())
    at_risk_wordings = [
        f"top right, f1 > {wording.value(p.threshold)}: {at_risk:,} species at risk",
        f"top right: {at_risk:,} species at risk",
        f"{at_risk:,} at risk",
    ]
    where_at_risk: list[Layer] = [
        UprightLine(p.threshold, "extinction", glyph="│", start=p.threshold),
        Curve([p.threshold, past_both_ends[1]], [p.threshold] * 2, "extinction"),
        Note(high, at_risk_wordings, "extinction", rows=(-1,), sides=(LEFT,)),
    ]
    splitting_wordings = [
        f"by the diagonal, f2 − f1 < {p.ds:.3g}: able to split",
        "by the diagonal: able to split",
        "diagonal: can split",
        "can split",
    ]
    where_splitting: list[Layer] = [
        Curve(past_both_ends, past_both_ends, "speciation"),
        Curve(past_both_ends, past_both_ends + p.ds, "speciation", shared_role="speciation"),
        Note(high, splitting_wordings, "speciation", rows=(-2,), sides=(LEFT,)),
    ]
    line = fatal_line(p)
    has_split_gap = p.ds > 0 and not p.splits
    has_threshold = line is not None and not line.kills_under
    layers: list[Layer] = [
        *_left_edge_mark(context),
        Cloud(f1, f2, "series"),
        *(where_splitting if has_split_gap else []),
        *(where_at_risk if has_threshold else []),
        *shades,
    ]
    x = Axis(low, high, "lower barrier, f1", short_label="f1")
    scale = x_scale_for(x, width)
    stops = scale.first + scale.unit * np.arange(scale.cells)

    def words(index: int) -> str:
        near = np.abs(barriers[:, 0] - stops[index]) <= scale.unit / 2
        facts = [f"{near.sum():,} species"]
        if has_split_gap:
            facts.append(f"{int((np.diff(barriers[near]) < p.ds).sum()):,} able to split")
        if near.any():
            facts += [
                share_wordings(rule, barriers[near], context.chances)[1]
                for rule in implications(p).active_formulas
            ]
        return f"f1 = {stops[index]:.4g} ± {scale.unit / 2:.2g}: {', '.join(facts)}"

    title = fitting_title(["Species by their two barriers", "Species by both barriers"], layers, width)
    return Chart(title, x, Axis(low, high, "higher barrier, f2"), layers, Readout(stops, words))


def _lowest_f1_chart(context: ViewContext, width: int) -> Chart:
    """The histogram of the lowest f1, over the latest steps."""
    lowest = context.frame.run.recent_lowest_f1.astype(float)
    edge_mark = _left_edge_mark(context)
    titles = [f"Lowest f1 in the last {wording.counted(len(lowest), 'step')}", "Lowest f1 in each step"]
    title = fitting_title(
        titles[-1:] if len(lowest) < 2 else titles, edge_mark, width, last_resort="Lowest f1"
    )
    if not len(lowest):
        return empty_chart(title, "No step has been taken at this setting.")
    marks = [*np.percentile(lowest, [0.1, 99.9]).tolist(), *filter(None, [context.theory.wall])]
    x = Axis(*context.present_range("lowest").fit(min(marks), max(marks)), "f1")
    return _histogram(context, title, lowest, x, width, edge_mark, counted="steps")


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
    p = context.frame.run.present_parameters
    marks: list[Layer] = [] if p.splits else [UprightLine(p.ds, "speciation", label="δs split gap")]
    title = fitting_title(["Gap between each species' barriers", "Gaps, f2 − f1"], marks, width)
    return _histogram(context, title, gaps, x, width, marks, counted="species")


def _histogram(
    context: ViewContext, title: str, values: Floats, x: Axis, width: int, marks: list[Layer], counted: str
) -> Chart:
    """A histogram of `values`, with `marks` behind its bars. `counted` says what has those values."""
    scale = x_scale_for(x, width)
    edges = scale.first + scale.unit * np.arange(0, scale.cells, _BAR_WIDTH)
    shares = 100 * np.histogram(values, len(edges) - 1, (edges[0], edges[-1]))[0] / len(values)
    y = context.percent_axis(f"{x.label} of {counted}", highest=float(shares.max()))
    readout = Readout(
        (edges[1:] + edges[:-1]) / 2,
        lambda at: f"{x.label} from {edges[at]:.4g} to {edges[at + 1]:.4g}: {shares[at]:.3g}% of {counted}",
    )
    return Chart(title, x, y, [*marks, Bars(edges, shares, "bars")], readout)
