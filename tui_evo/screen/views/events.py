"""View 3: why there is a natural size, the two rates over time, and the jumps in N against Poisson's law.

A count for each 1,000 steps, against what independent events would give.
"""

import numpy as np
from numpy.typing import NDArray

from evo_core import Parameters, predict
from evo_core.live import N, T
from evo_core.model import implications
from evo_core.model.theory import natural_size
from tui_evo import wording
from tui_evo.charts.ranges import round_up
from tui_evo.charts.spec import Axis, Bars, Chart, Curve, Floats, Layer, Note, Readout, empty_chart
from tui_evo.charts.text import MARGIN
from tui_evo.screen.views.parts.context import Page, ViewContext
from tui_evo.screen.views.parts.explanations import explain_status
from tui_evo.screen.views.parts.rates import Rates, balance, cuts, rates_between
from tui_evo.screen.views.parts.time_axis import TimeAxis
from tui_evo.terminal.lines import first_that_fits

_CAPTIONS = (
    "Extinctions rise with N and speciations do not, "
    "so from either side N moves to where the two curves cross.",
    "Extinctions rise with N, so N moves to where they balance speciations.",
    "N moves to where the two rates cross.",
)
_MEASURED = (
    "These rules have no theory, so the curves are measured. N moves to where they meet.",
    "With no theory, the curves are measured. N moves to where they meet.",
    "N moves to where the rates meet.",
)


def paint(context: ViewContext) -> Page:
    box = context.box
    if box.height < 13:
        why, rates = box.left_and_rest(box.width / 2)
        sizes = None
    elif box.height < 26:
        why, right = box.left_and_rest(0.47 * box.width)
        rates, sizes = right.top_and_rest(0.56 * box.height)
    else:
        rates, bottom = box.top_and_rest(0.42 * box.height)
        why, sizes = bottom.left_and_rest(0.58 * box.width)
    charts = [(rates, _rates(context, rates.width - 1)), (why, balance(context, why.width - 1))]
    charts += [(sizes, _jumps(context, sizes.width - 1))] if sizes else []
    captions = _CAPTIONS if implications(context.frame.run.parameters).has_theory else _MEASURED
    return Page(charts, explain_status(context.frame) or captions)


def _balanced_rate(p: Parameters) -> float | None:
    return 1000 * (predict(p).k_s or 0) if natural_size(p) else None


def _rates(context: ViewContext, width: int) -> Chart:
    """Each rate is level over the very steps that it counts, and none of those spans a change."""
    run, time, log = context.frame.run, TimeAxis(context, width), context.viewpoint.is_flipped()
    span = max(round_up(2 * time.scale.unit), 1)
    times = [
        cuts(
            each.start + int(max((time.low - each.start) // span - 1, 0) * span),
            min(each.end, int(time.high + span)),
            span,
        )
        for each in run.settings
        if each.end >= time.low and each.start <= time.high
    ]
    rates = rates_between(run, np.concatenate([[], *times]))
    steps, (when, theory) = rates.ends[:, T].repeat(2)[1:-1], time.stepped(_balanced_rate)
    long = width > 70
    layers: list[Layer] = [
        *time.change_marks(),
        Curve(when, theory, "theory", "theory" if long and np.isfinite(theory).any() else ""),
        Curve(steps, rates.born.repeat(2), "speciation", "speciations" if long else "k_S"),
        Curve(steps, rates.died.repeat(2), "extinction", "extinctions" if long else "k_E", shared="text"),
        *_mass_extinction(rates),
    ]
    values = np.concatenate([rates.born, rates.died, theory[theory > 0]])
    values = values[values > 0] if values.any() else np.ones(1)
    y = context.axis("rates", values.min() if log else 0, values.max(), log=log)
    stops = time.stops(middles := (rates.ends[1:, T] + rates.ends[:-1, T]) / 2)

    def words(index: int) -> str:
        at = stops[index]
        span = f"t {rates.ends[at, T]:,} to {rates.ends[at + 1, T]:,}"
        return f"{span}: {rates.born[at]:.3g} born and {rates.died[at]:.3g} extinct per 1,000 steps"

    titles = [f"Events per 1,000 steps, {time.name}", "Events per 1,000 steps", "Events/1k"]
    return Chart(
        first_that_fits(titles, width - (44 if long else 18)),
        time.axis,
        y,
        layers,
        Readout(middles[stops], words),
    )


def _mass_extinction(rates: Rates) -> list[Layer]:
    """A note on the deadliest stretch, if it is part of a fall that took over a third of all species."""
    if not len(rates.died):
        return []
    worst = first = last = int(rates.died.argmax())
    falling = np.append(rates.died > rates.born, False)
    while falling[first] and falling[first - 1]:
        first -= 1
    while falling[last]:
        last += 1
    before, after = rates.ends[first, N], rates.ends[last, N]
    if after > 2 / 3 * before:
        return []
    wordings = [
        f"N fell from {before:,} to {after:,}",
        f"N {before:,} → {after:,}",
        f"{wording.short(before)}→{wording.short(after)}",
    ]
    return [Note(rates.ends[worst + 1, T], wordings, "extinction", (0, 1, 2))]


def _jumps(context: ViewContext, width: int) -> Chart:
    samples = context.frame.run.steady_samples()
    titles = [
        f"|ΔN| per 1,000 steps, % of {max(len(samples) - 1, 0):,}",
        "|ΔN| per 1,000 steps, %",
        "|ΔN|, %",
    ]
    title = first_that_fits(titles, width - 13)
    if len(samples) < 2:
        return empty_chart(title, "The average has too few steps so far.")
    if (samples[0, 1:] == samples[-1, 1:]).all():
        steps = samples[-1, T] - samples[0, T]
        return empty_chart(title, f"Nothing was born or died in these {steps:,} steps.")
    counts, law = context.frame.run.jumps()
    return against_poisson(context, title, "|ΔN|", counts, law, width)


def against_poisson(
    context: ViewContext, title: str, name: str, counts: NDArray[np.int64], law: Floats, width: int
) -> Chart:
    """`counts` and `law` are of 0, 1, 2 and so on."""
    log = context.viewpoint.is_flipped()
    top = int(context.present_range(name).fit(0, max(len(counts), 8), below=0, above=0)[1])
    starts = np.arange(0, top, group := -(-top // max(width - MARGIN, 1)))
    shares, law = (
        100 * np.add.reduceat(np.pad(each, (0, top)), starts) for each in (counts / counts.sum(), law)
    )
    edges = np.append(starts, starts[-1] + group) - 0.5
    middles = (edges[1:] + edges[:-1]) / 2
    y = context.axis(f"{name} share", 0.01 if log else 0, max(shares.max(), law.max()), log=log, present=True)
    layers: list[Layer] = [
        Bars(edges, shares, "bars"),
        Curve(middles, np.where(law > 0, law, np.nan), "theory", "Poisson"),
    ]

    def words(at: int) -> str:
        size = f"{starts[at]:,} to {starts[at] + group - 1:,}" if group > 1 else f"{starts[at]:,}"
        return f"{name} = {size}: {shares[at]:.3g}% of samples; independent events give {law[at]:.3g}%"

    return Chart(title, Axis(edges[0], edges[-1], name, whole=True), y, layers, Readout(middles, words))
