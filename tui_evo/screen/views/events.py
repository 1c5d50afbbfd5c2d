"""View 3: the speciations and extinctions.

Its three charts show why there is a natural size, the two rates through time, and whether the jumps in N are
those of independent events.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from evo_core.live import N, Observation, Setting, T
from evo_core.model import Status, implications
from evo_core.model.theory import Crossing, why_no_moments
from tui_evo import wording
from tui_evo.charts.ranges import round_up
from tui_evo.charts.spec import LEFT, RIGHT, Axis, Bars, Chart, Curve, Layer, Note, Readout, empty_chart
from tui_evo.charts.text import MARGIN, fitting_title
from tui_evo.screen.views.parts.context import Page, ViewContext
from tui_evo.screen.views.parts.explanations import explain_status
from tui_evo.screen.views.parts.rates import (
    STABLE_SHAPE,
    TIPPING_SHAPE,
    Rates,
    curve_names,
    cuts,
    rates_against_n,
    rates_between,
)
from tui_evo.screen.views.parts.time_axis import TimeAxis
from tui_evo.terminal.lines import first_that_fits

_CAPTIONS = (
    "With few species, speciation outruns extinction, and with many it falls behind. "
    "So from either side N moves to where the curves cross. + and × are from this run.",
    "Extinctions rise with N and speciations do not, so N moves to where the curves cross. "
    "+ and × are from this run.",
    "Extinctions rise with N, so N moves to the crossing. + and × are from this run.",
    "N moves to where the two curves cross.",
)
_OF_A_FORMULA = (
    "The curves are the theory of your rules, and N moves to where they cross. + and × are from this run.",
    "N moves to where the curves of your rules cross. + and × are from this run.",
    "N moves to where the two curves cross.",
)
_OF_THE_MOMENT = (
    "The curves are the theory of this moment. Their crossing moves with time, and N chases it. "
    "+ and × are from this run.",
    "The curves are those of this moment. Their crossing moves, and N chases it.",
    "N chases the moving crossing.",
)
_MEASURED = (
    "The theory gives no size here, so the curves are measured in trial runs. N moves to where they meet.",
    "The curves are measured in short trial runs. N moves to where they meet.",
    "N moves to where the two curves meet.",
)

_FINDING_A_SIZE = (Status.SETTLING, Status.STEADY)
_MOST_LISTED = 12
"""No line has room for more sizes of each kind than this."""
_WIDE = 70
"""A chart of more than this many columns has room for a legend, as well as the names on its curves."""
_ROOM_FOR_A_NAME = 1.25
"""The axis of the rates through time reaches this many times the highest, so that a name fits over that."""


def paint(context: ViewContext) -> Page:
    box = context.box
    jumps_box = None
    if box.height < 13:  # There is room for only two charts, side by side.
        crossing_box, rates_box = box.left_and_rest(box.width / 2)
    elif box.height < 26:
        crossing_box, right = box.left_and_rest(0.55 * box.width)
        rates_box, jumps_box = right.top_and_rest(0.55 * box.height)
    else:
        rates_box, bottom = box.top_and_rest(0.42 * box.height)
        crossing_box, jumps_box = bottom.left_and_rest(0.58 * box.width)
    charts = [
        (rates_box, _rates_through_time(context, context.inside(rates_box).width)),
        (crossing_box, rates_against_n(context, context.inside(crossing_box).width)),
    ]
    if jumps_box:
        charts.append((jumps_box, _jumps_chart(context, context.inside(jumps_box).width)))
    return Page(charts, _captions(context))


def _captions(context: ViewContext) -> Sequence[str]:
    """Name the crossings if there are several. Otherwise say why N does what it does."""
    theory = context.theory
    run = context.frame.run
    if implications(run.parameters).is_driven and not why_no_moments(run.parameters):
        return _OF_THE_MOMENT
    if any(not is_stable for _, is_stable in theory.crossings):
        return _captions_of_crossings(theory.crossings)
    if theory.n_nat and implications(run.parameters).active_formulas and run.status in _FINDING_A_SIZE:
        return _OF_A_FORMULA
    return explain_status(context.frame) or (_MEASURED if context.frame.theory_is_silent else _CAPTIONS)


def _captions_of_crossings(crossings: Sequence[Crossing]) -> list[str]:
    """Captions that list the stable sizes and the tipping sizes, from all of them down to none."""

    def listed(most: int, *, stable: bool) -> str:
        sizes = [wording.short(round(size)) for size, is_stable in crossings if is_stable == stable]
        return ", ".join(sizes[:most] + ["…"] * (len(sizes) > most))

    count = len(crossings)
    leaves = f"away from a tipping size ({TIPPING_SHAPE}): {listed(count, stable=False)}."
    if not any(is_stable for _, is_stable in crossings):
        return [f"N moves {leaves}"]
    return [
        f"N moves to a stable size ({STABLE_SHAPE}): {listed(count, stable=True)}, and {leaves}",
        *(
            f"Stable sizes ({STABLE_SHAPE}): {listed(most, stable=True)}   "
            f"Tipping sizes ({TIPPING_SHAPE}): {listed(most, stable=False)}"
            for most in range(min(count, _MOST_LISTED), 0, -1)
        ),
        f"{STABLE_SHAPE} is a stable size, {TIPPING_SHAPE} a tipping size.",
    ]


def _rate_at_the_natural_size(context: ViewContext, setting: Setting) -> float | None:
    """The theory's speciations per 1,000 steps at the natural size, where extinctions are as frequent."""
    theory = context.theory_during(setting)
    return 1000 * (theory.k_s or 0) if theory else None


def _rates_in_window(run: Observation, time: TimeAxis) -> Rates:
    """The rates in stretches of time that are about two columns wide. No stretch spans a change."""
    span = max(round_up(2 * time.scale.unit), 1)
    times = []
    for setting in run.settings:
        if setting.end >= time.low and setting.start <= time.high:
            stretches_before_the_window = max((time.low - setting.start) // span - 1, 0)
            first = setting.start + int(stretches_before_the_window * span)
            last = min(setting.end, int(time.high + span))
            times.append(cuts(first, last, span))
    return rates_between(run, np.concatenate([[], *times]))


def _rates_through_time(context: ViewContext, width: int) -> Chart:
    """Both rates against time. Each rate is drawn level over the very steps in which it was counted."""
    time = TimeAxis(context, width)
    rates = _rates_in_window(context.frame.run, time)
    steps = rates.ends[:, T].repeat(2)[1:-1]
    theory_steps, theory = time.stepped(partial(_rate_at_the_natural_size, context))
    middles = (rates.ends[1:, T] + rates.ends[:-1, T]) / 2
    is_wide = width > _WIDE
    layers: list[Layer] = [
        *time.change_marks(),
        Curve(theory_steps, theory, "theory", "theory" if is_wide and np.isfinite(theory).any() else ""),
        Curve(steps, rates.born.repeat(2), "speciation", "speciation" if is_wide else ""),
        Curve(steps, rates.died.repeat(2), "extinction", "extinction" if is_wide else "", shared_role="text"),
        *_note_on_a_mass_extinction(rates, time),
        *curve_names(middles, rates.born, rates.died),
    ]
    values = np.concatenate([rates.born, rates.died, theory[theory > 0]])
    values = values[values > 0] if values.any() else np.ones(1)
    log = context.viewpoint.is_flipped()
    y = context.axis("rates", values.min() if log else 0, _ROOM_FOR_A_NAME * values.max(), log=log)
    stops = time.stops(middles)

    def words(index: int) -> str:
        stretch = stops[index]
        span = f"Steps {rates.ends[stretch, T]:,} to {rates.ends[stretch + 1, T]:,}"
        events = f"{rates.born[stretch]:.3g} speciations, {rates.died[stretch]:.3g} extinctions"
        return f"{span}: {events} per 1,000"

    titles = [f"Events per 1,000 steps, {time.name}", "Events per 1,000 steps, over time"]
    title = fitting_title(titles, layers, width, last_resort="Events over time")
    return Chart(title, time.axis, y, layers, Readout(middles[stops], words))


def _note_on_a_mass_extinction(rates: Rates, time: TimeAxis) -> list[Layer]:
    """A note on the deadliest stretch, if it is part of a fall that took over a third of all species."""
    if not len(rates.died):
        return []
    deadliest = int(rates.died.argmax())
    is_falling = np.append(rates.died > rates.born, False)  # The extra entry stops both loops at the ends.
    first = last = deadliest
    while is_falling[first] and is_falling[first - 1]:
        first -= 1
    while is_falling[last]:
        last += 1
    before = rates.ends[first, N]
    after = rates.ends[last, N]
    if after > 2 / 3 * before:
        return []
    wordings = [
        f"N fell from {before:,} to {after:,}",
        f"N {before:,} → {after:,}",
        f"N {wording.short(before)}→{wording.short(after)}",
    ]
    start, end = rates.ends[deadliest : deadliest + 2, T]
    has_more_room_before = start - time.low > time.high - end
    x, side = (start, LEFT) if has_more_room_before else (end, RIGHT)
    return [Note(x, wordings, "extinction", rows=(0, 1, 2), sides=(side,))]


def _jumps_chart(context: ViewContext, width: int) -> Chart:
    """How far N moves in 1,000 steps, against Poisson's law, which holds if events are independent."""
    samples = context.frame.run.samples_after_burn_in()
    title = first_that_fits(["How far N moves in 1,000 steps", "Moves of N"], width - 1)
    if len(samples) < 2:
        return empty_chart(title, "Too few steps have been measured so far.")
    if (samples[0, N:] == samples[-1, N:]).all():
        steps = samples[-1, T] - samples[0, T]
        return empty_chart(title, f"Nothing was born or died in these {steps:,} steps.")
    counts, chances = context.frame.run.jumps()  # Both are of the jumps 0, 1, 2 and so on.

    _, past_the_largest = context.present_range("jumps").fit(0, max(len(counts), 8), below=0, above=0)
    end = int(past_the_largest)
    jumps_per_bar = math.ceil(end / max(width - MARGIN, 1))
    starts = np.arange(0, end, jumps_per_bar)
    measured = 100 * np.add.reduceat(np.pad(counts / counts.sum(), (0, end)), starts)
    poisson = 100 * np.add.reduceat(np.pad(chances, (0, end)), starts)
    edges = np.append(starts, starts[-1] + jumps_per_bar) - 0.5
    middles = (edges[1:] + edges[:-1]) / 2
    y = context.percent_axis("jumps share", highest=max(measured.max(), poisson.max()))
    peak_is_on_the_left = measured.argmax() < len(measured) / 2
    empty_end, side = (edges[-1], LEFT) if peak_is_on_the_left else (edges[0], RIGHT)
    meanings = ["line: if events came by pure chance", "line: pure chance", "line: chance"]
    layers: list[Layer] = [
        Bars(edges, measured, "bars"),
        Curve(middles, np.where(poisson > 0, poisson, np.nan), "theory"),
        Note(empty_end, meanings, "theory", rows=(0, 1), sides=(side,)),
    ]

    def words(bar: int) -> str:
        jump = f"{starts[bar]:,}"
        if jumps_per_bar > 1:
            jump += f" to {starts[bar] + jumps_per_bar - 1:,}"
        shares = f"{measured[bar]:.3g}% of the time; pure chance gives {poisson[bar]:.3g}%"
        return f"N moved by {jump} in 1,000 steps {shares}"

    x = Axis(edges[0], edges[-1], "species gained or lost", whole=True, short_label="by")
    return Chart(title, x, y, layers, Readout(middles, words))
