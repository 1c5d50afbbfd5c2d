"""View 1: the number of species through time, N(t), and the histogram of their lower barriers f1."""

import numpy as np

from evo_core.live import N, Rows, T
from evo_core.model.theory import natural_size
from tui_evo import wording
from tui_evo.charts.spec import Axis, Chart, Curve, EdgeMark, Layer, Note, Readout
from tui_evo.screen.viewpoint import WHOLE_RUN
from tui_evo.screen.views.parts.context import Page, ViewContext
from tui_evo.screen.views.parts.explanations import explain_status
from tui_evo.screen.views.parts.forecast import ForecastOverlay, forecast_overlay
from tui_evo.screen.views.parts.histogram import f1_histogram
from tui_evo.screen.views.parts.time_axis import TimeAxis

_CAPTIONS = (
    "N settles where speciation balances extinction. "
    "Noise carries f1 past the threshold, where picked species die.",
    "N settles where speciation balances extinction past the threshold.",
    "N settles where births balance extinctions.",
)


_STACKED_FROM = 13
"""In a box of at least this many rows, N(t) is above the histogram. With fewer, they are side by side."""
_NARROW = 40
"""A chart of this many columns or fewer gets the shortest title and legend."""


def paint(context: ViewContext) -> Page:
    box = context.box
    if box.height >= _STACKED_FROM:
        size_box, histogram_box = box.top_and_rest(0.56 * box.height)
    else:
        size_box, histogram_box = box.left_and_rest(box.width / 2)
    forecast = forecast_overlay(context.frame)
    charts = [
        (size_box, _size_chart(context, forecast, size_box.width - 1)),
        (histogram_box, f1_histogram(context, histogram_box.width - 1)),
    ]
    captions = forecast.captions() if forecast and forecast.wait else _CAPTIONS
    return Page(charts, explain_status(context.frame) or captions)


def _size_chart(context: ViewContext, forecast: ForecastOverlay | None, width: int) -> Chart:
    """N(t), with the theory's size at each setting, the forecast, the mean, and any undone run."""
    run = context.frame.run
    time = TimeAxis(context, width, horizon=forecast.horizon() if forecast else 0)
    rows = time.shown(run.rows_with_culls())
    no_rows = rows[:0]
    abandoned = no_rows if context.frame.abandoned is None else time.shown(context.frame.abandoned)
    n_nat = natural_size(run.parameters)

    layers: list[Layer] = time.change_marks()
    forecast_end = no_rows
    if forecast and time.high > run.t:
        layers += forecast.layers(time.high)
        n_at_the_edge = np.interp(time.high - run.t, forecast.path.steps, forecast.path.n)
        forecast_end = np.array([[time.high, n_at_the_edge, 0]])
    y = _size_axis(context, time, np.concatenate([rows, abandoned, forecast_end]), n_nat)
    if len(abandoned):
        layers.append(Curve(abandoned[:, T], abandoned[:, N], "past", "undone"))
    layers += [
        Curve(*time.stepped(natural_size), "theory", f"theory {wording.size(n_nat)}" if n_nat else ""),
        Curve(rows[:, T], rows[:, N], "series", "N" if width > _NARROW else ""),
    ]
    if time.high >= run.t:
        layers += _marks_at_the_right_edge(context, time, y)
    title = f"N(t), {time.name}" if width > _NARROW else "N(t)"
    return Chart(title, time.axis, y, layers, _readout(time, rows))


def _marks_at_the_right_edge(context: ViewContext, time: TimeAxis, y: Axis) -> list[Layer]:
    """The present mean of N, and an arrow towards the theory's size if that is off the chart."""
    estimate = context.frame.run.estimate
    n_nat = natural_size(context.frame.run.parameters)
    marks: list[Layer] = []
    if estimate.n_mean:
        mean = f"{'' if estimate.settled else '~'}{wording.size(estimate.n_mean)}"
        marks.append(EdgeMark(estimate.n_mean, "mean", f"mean {mean}"))
    if n_nat and n_nat > y.high:
        marks.append(Note(time.high, [f"theory {wording.size(n_nat)} ↑"], "theory", rows=(0, 1)))
    elif n_nat and n_nat < y.low:
        marks.append(Note(time.high, [f"theory {wording.size(n_nat)} ↓"], "theory", rows=(-1, -2)))
    return marks


def _readout(time: TimeAxis, rows: Rows) -> Readout:
    """What the cursor says in each column of the chart. It reads the latest step recorded in that column."""
    stops = rows[time.stops(rows[:, T])]

    def words(index: int) -> str:
        t, n, _ = stops[index].tolist()
        p = time.parameters_at(t)
        return f"t = {t:,}: N = {n:,}; theory {wording.size(natural_size(p))} at {wording.model(p)}"

    return Readout(stops[:, T].astype(float), words)


def _size_axis(context: ViewContext, time: TimeAxis, rows: Rows, n_nat: float | None) -> Axis:
    """The y axis of N(t). It starts at 0 for the whole run, and fits the fluctuations when zoomed in.

    The axis takes in the theory's size `n_nat` only if that is near enough not to flatten the curve.
    """
    inside = rows[(rows[:, T] >= time.low) & (rows[:, T] <= time.high)]
    sizes = (inside if len(inside) else rows)[:, N]
    low, high = float(sizes.min()), float(sizes.max())
    near_enough = 5 * high if time.name == WHOLE_RUN else (high - low) / 2
    if n_nat and low - near_enough <= n_nat <= high + near_enough:
        low = min(low, n_nat)
        high = max(high, n_nat)
    log = context.viewpoint.is_flipped()
    if time.name == WHOLE_RUN and not log:
        return context.axis("whole N", low=0, high=max(high, 4), log=False, whole=True)
    return context.axis("N", low=max(low - 1, 1), high=high + 1, log=log, whole=True)
