"""View 6: avalanches of the lowest f1, bursts of extinction, and where on the ring the activity is."""

import numpy as np

from evo_core.live import BORN, Bursts, N
from evo_core.model import implications
from evo_core.model.theory import known_wall
from tui_evo.charts.bursts import deaths_chart, sizes_chart, spectrum_chart
from tui_evo.charts.ranges import round_up
from tui_evo.charts.spec import Axis, Chart, Cloud, Curve, Layer, Points, Readout, empty_chart
from tui_evo.screen.views.parts.context import Choice, Page, ViewContext, page_of
from tui_evo.terminal.lines import Box, first_that_fits

_SIZES = (
    "An avalanche lasts while the lowest f1 stays under the level. A higher level makes them larger.",
    "An avalanche lasts while the lowest f1 stays under the level.",
    "An avalanche: lowest f1 under the level.",
)
_LOWEST = (
    "A step at or over the level ends one avalanche, and starts the next.",
    "Each o starts an avalanche.",
)
_SPECTRUM = (
    "Over 1, extinctions come in bursts on that scale of time. Under 1, they are more even than chance.",
    "Over 1, extinctions come in bursts. Under 1, they are more even than chance.",
    "Over 1, extinctions come in bursts.",
)
_DEATHS = (
    "The extinctions within each avalanche. A higher level joins avalanches up.",
    "The extinctions within each avalanche.",
)
_RING = (
    "Each dot is a step, at the place on the ring of the species with the lowest f1.",
    "Where the lowest species was.",
)


def paint(context: ViewContext) -> Page:
    bursts, run = context.frame.bursts, context.frame.run
    if not bursts:  # The worker has yet to send them.
        return Page([], _SIZES, [(context.box, [])], has_more=True)
    p, spectrum, wall = run.parameters, bursts.spectrum, known_wall(run.parameters)
    level = ("level", f"{bursts.level:g}" + (f" (the wall is at {wall:.3f})" if wall else ""))
    choices = [
        Choice("sizes", lambda box: sizes_chart(bursts, p, box.width - 1), _SIZES, level),
        Choice("lowest f1", lambda box: _lowest(context, bursts, box), _LOWEST),
    ]
    if p.web == "ring":
        choices.append(Choice("ring", lambda box: _activity(context, bursts, box), _RING))
    if spectrum and implications(p).has_deaths:
        choices.append(Choice("clustering", lambda box: spectrum_chart(spectrum, box.width - 1), _SPECTRUM))
        choices.append(Choice("deaths", lambda _: deaths_chart(bursts), _DEATHS, level))
    return page_of(context, choices)


def _ago(span: float) -> Axis:
    return Axis(-span, 0, "steps from now", whole=True)


def _lowest(context: ViewContext, bursts: Bursts, box: Box) -> Chart:
    run, level, span = context.frame.run, bursts.level, int(round_up(2 * box.width))
    f1 = run.lowest[-span:].astype(float)
    if not len(f1):
        return empty_chart("Lowest f1", "No step has been taken at this setting.")
    ago, over = np.arange(1.0 - len(f1), 1), f1 >= level
    seen = np.append(run.lowest[-8192:], level).astype(float)
    highest = max(seen.max(), seen.min() + 1e-6)
    y = Axis(*context.present_range("lowest f1").fit(seen.min(), highest, below=0, above=0))
    layers: list[Layer] = [
        Curve([-span, 0], [level, level], "mean", f"level {level:g}"),
        Cloud(ago[~over], f1[~over], "series"),
        Points(ago[over], f1[over], "mean", shape="o"),
    ]

    def words(at: int) -> str:
        start = ", which starts an avalanche" if over[at] else ""
        return f"t = {run.t + int(ago[at]):,}: the lowest f1 was {f1[at]:.4g}{start}"

    title = first_that_fits([f"Lowest f1, last {span:,} steps", "Lowest f1"], box.width - 19)
    return Chart(title, _ago(span), y, layers, Readout(ago, words))


def _activity(context: ViewContext, bursts: Bursts, box: Box) -> Chart:
    """With N fixed, it takes about N² steps to get round the ring, so the chart has a sample of that many."""
    run, most = context.frame.run, min(box.width * (box.height - 3), 8000)
    is_long = run.status == "fixed" and run.n > 80
    span = int(round_up(min(2 * run.n**2, 1e6) if is_long else most / 2))
    steps, found = bursts.activity.sample(span // most) if is_long else bursts.activity.latest()
    shown = steps > run.t - span
    moves = np.zeros((len(steps), 3)) if is_long else np.diff(bursts.activity.rows, axis=0)
    ago, places, moves = (steps[shown] - run.t).astype(float), 100 * found[shown].astype(float), moves[shown]
    born, died = moves[:, BORN] > 0, moves[:, BORN] > moves[:, N]
    layers: list[Layer] = [
        Cloud(ago, places, "series"),
        Points(ago[born], places[born], "speciation", "born" if born.any() else "", "+"),
        Points(ago[died], places[died], "extinction", "died" if died.any() else "", "×"),
    ]
    stops = np.union1d(np.flatnonzero(born | died), np.arange(0, len(ago), max(len(ago) // box.width, 1)))

    def words(index: int) -> str:
        at = stops[index]
        events = "; a birth" if born[at] else ""
        events += "; a death" if died[at] else ""
        return (
            f"t = {context.frame.run.t + int(ago[at]):,}: {places[at]:.0f}% of the way round the ring{events}"
        )

    title = first_that_fits(
        ["Activity on the ring", "Activity"],
        box.width - (2 if is_long else 18),
    )
    return Chart(title, _ago(span), Axis(0, 100, "% of the way round"), layers, Readout(ago[stops], words))
