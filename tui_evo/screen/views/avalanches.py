"""View 6: avalanches, bursts of extinction, and where on the ring the activity is.

An avalanche is a chain reaction: a run of steps in which the lowest f1 stays under a chosen level.
"""

import numpy as np

from evo_core.live import SPECIATIONS, Bursts, N
from evo_core.model import Status, implications
from evo_core.model.theory import known_wall
from tui_evo.charts.bursts import deaths_chart, sizes_chart, spectrum_chart
from tui_evo.charts.ranges import round_up
from tui_evo.charts.spec import Axis, Chart, Cloud, Curve, Layer, Points, Readout, empty_chart
from tui_evo.charts.text import fitting_title
from tui_evo.screen.views.parts.context import Page, PagedChart, ViewContext, page_of
from tui_evo.terminal.lines import Box

_SIZES = (
    "An avalanche is a chain reaction. It lasts while the lowest f1 stays under the level, "
    "so a higher level makes avalanches larger.",
    "An avalanche, or chain reaction, lasts while the lowest f1 is under the level.",
    "An avalanche: the lowest f1 is under the level.",
)
_LOWEST = (
    "Each mark is a step. One at or over the level (o) starts a new avalanche.",
    "Each o starts a new avalanche.",
)
_SPECTRUM = (
    "Over 1, extinctions come in bursts on that scale of time. Under 1, they are more even than chance.",
    "Over 1, extinctions come in bursts. Under 1, they are more even than chance.",
    "Over 1, extinctions come in bursts.",
)
_DEATHS = (
    "How many species died within one avalanche. A higher level joins avalanches up.",
    "How many species died within one avalanche.",
)
_RING = (
    "Each dot is a step, at the place on the ring of the species with the lowest f1.",
    "Where the lowest species was.",
)


_STEPS_FOR_THE_AXIS = 8192
"""The axis of the lowest f1 is fitted to this many steps, far more than are drawn, so that it holds still."""
_MOST_DOTS = 8000


def paint(context: ViewContext) -> Page:
    bursts = context.frame.bursts
    if not bursts:  # The worker has yet to send them.
        return Page(charts=[], captions=_SIZES, texts=[(context.box, [])], has_more=True)
    p = context.frame.run.parameters
    level = {"level": f"{bursts.level:g}"}
    if critical_barrier := known_wall(p):
        level["critical barrier"] = f"{critical_barrier:.3f}"
    charts = [
        PagedChart("sizes", lambda box: sizes_chart(bursts, p, box.width), _SIZES, facts=level),
        PagedChart("lowest f1", lambda box: _lowest_f1_chart(context, bursts.level, box), _LOWEST),
    ]
    if p.web == "ring":
        charts.append(PagedChart("ring", lambda box: _ring_chart(context, bursts, box), _RING))
    spectrum = bursts.spectrum
    if spectrum and implications(p).has_deaths:
        charts.append(PagedChart("clustering", lambda box: spectrum_chart(spectrum, box.width), _SPECTRUM))
        charts.append(PagedChart("deaths", lambda _: deaths_chart(bursts), _DEATHS, facts=level))
    return page_of(context, charts)


def _steps_ago_axis(span: float) -> Axis:
    return Axis(-span, 0, "steps from now", whole=True, short_label="step")


def _lowest_f1_chart(context: ViewContext, level: float, box: Box) -> Chart:
    """The lowest f1 in each of the latest steps. A step at or over `level` starts an avalanche."""
    run = context.frame.run
    span = int(round_up(2 * box.width))
    f1 = run.recent_lowest_f1[-span:].astype(float)
    if not len(f1):
        return empty_chart("Lowest f1", "No step has been taken at this setting.")
    ago = np.arange(1.0 - len(f1), 1)
    starts_one = f1 >= level
    seen = np.append(run.recent_lowest_f1[-_STEPS_FOR_THE_AXIS:], level).astype(float)
    highest = max(seen.max(), seen.min() + 1e-6)
    y = Axis(*context.present_range("lowest f1").fit(seen.min(), highest, below=0, above=0))
    layers: list[Layer] = [
        Curve([-span, 0], [level, level], "mean", f"level {level:g}"),
        Cloud(ago[~starts_one], f1[~starts_one], "series"),
        Points(ago[starts_one], f1[starts_one], "mean", shape="o"),
    ]

    def words(index: int) -> str:
        start = ", which starts an avalanche" if starts_one[index] else ""
        return f"t = {run.t + int(ago[index]):,}: the lowest f1 was {f1[index]:.4g}{start}"

    title = fitting_title([f"Lowest f1 in each of the last {span:,} steps", "Lowest f1"], layers, box.width)
    return Chart(title, _steps_ago_axis(span), y, layers, Readout(ago, words))


def _ring_chart(context: ViewContext, bursts: Bursts, box: Box) -> Chart:
    """Where on the ring the lowest species was in the latest steps, with the births and deaths.

    With N fixed, the activity takes about N² steps to get round the ring. If those steps are too many
    to draw, the chart has an even sample of them.
    """
    run = context.frame.run
    most_dots = min(box.width * (box.height - 3), _MOST_DOTS)
    is_sampled = run.status == Status.FIXED and run.n > 80
    if is_sampled:
        span = int(round_up(min(2 * run.n**2, 1e6)))
        steps, places = bursts.activity.sample(span // most_dots)
        moves = np.zeros((len(steps), 3))
    else:
        span = int(round_up(most_dots / 2))
        steps, places = bursts.activity.latest()
        moves = np.diff(bursts.activity.rows, axis=0)
    shown = steps > run.t - span
    ago = (steps[shown] - run.t).astype(float)
    percent = 100 * places[shown].astype(float)
    born = moves[shown, SPECIATIONS] > 0
    died = moves[shown, SPECIATIONS] > moves[shown, N]
    layers: list[Layer] = [
        Cloud(ago, percent, "series"),
        Points(ago[born], percent[born], "speciation", "born" if born.any() else "", shape="+"),
        Points(ago[died], percent[died], "extinction", "died" if died.any() else "", shape="×"),
    ]
    one_to_a_column = np.arange(0, len(ago), max(len(ago) // box.width, 1))
    stops = np.union1d(np.flatnonzero(born | died), one_to_a_column)

    def words(index: int) -> str:
        dot = stops[index]
        events = ("; a birth" if born[dot] else "") + ("; a death" if died[dot] else "")
        return f"t = {run.t + int(ago[dot]):,}: {percent[dot]:.0f}% of the way round the ring{events}"

    titles = ["Activity: where on the ring the lowest species was", "Activity on the ring", "Activity"]
    title = fitting_title(titles, layers, box.width)
    y = Axis(0, 100, "% of the way round")
    return Chart(title, _steps_ago_axis(span), y, layers, Readout(ago[stops], words))
