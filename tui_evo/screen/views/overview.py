"""View 1: the number of species through time, N(t), and the histogram of their lower barriers f1."""

from functools import partial

import numpy as np

from evo_core.live import N, Reason, Rows, Setting, T
from tui_evo import wording
from tui_evo.charts.spec import Axis, Chart, Curve, CurveName, EdgeMark, Layer, Note, Readout
from tui_evo.charts.text import fitting_title
from tui_evo.screen.viewpoint import WHOLE_RUN
from tui_evo.screen.views import STATUSES_WITHOUT_A_MEAN
from tui_evo.screen.views.parts.context import Page, ViewContext
from tui_evo.screen.views.parts.explanations import explain_status
from tui_evo.screen.views.parts.forecast import ForecastOverlay, forecast_overlay
from tui_evo.screen.views.parts.histogram import f1_histogram
from tui_evo.screen.views.parts.time_axis import TimeAxis

_CAPTIONS = (
    "With more species, each is left alone for longer, so noise carries more over the threshold. "
    "N settles where deaths catch up with births.",
    "With more species, noise has longer to carry each over the threshold, "
    "so N settles where deaths catch up with births.",
    "More species means more deaths, so N settles where deaths catch up with births.",
    "N settles where deaths catch up with births.",
)

_STACKED_FROM = 13
"""In a box of at least this many rows, N(t) is above the histogram. With fewer, they are side by side."""
_HISTOGRAM_SHARE = 0.4
"""The histogram takes at most this share of the rows, which leaves eight for the plot of N(t) at 80×24."""
_LEAST_HISTOGRAM_HEIGHT = 6
"""A lower histogram would have too few rows to show its shape."""
_PLACES_FOR_A_LABEL = 30
"""The faint trace's label is tried at about this many places along the trace."""
_NARROW = 40
"""In a chart of this many columns or fewer, the legend does not name the curve of N."""


def paint(context: ViewContext) -> Page:
    box = context.box
    if box.height >= _STACKED_FROM:
        histogram_height = max(int(_HISTOGRAM_SHARE * box.height), _LEAST_HISTOGRAM_HEIGHT)
        size_box, histogram_box = box.top_and_rest(box.height - histogram_height)
    else:
        size_box, histogram_box = box.left_and_rest(box.width / 2)
    forecast = forecast_overlay(context.frame)
    charts = [
        (size_box, _size_chart(context, forecast, context.inside(size_box).width)),
        (histogram_box, f1_histogram(context, context.inside(histogram_box).width)),
    ]
    forecast_captions = forecast.captions() if forecast and forecast.wait else None
    if context.frame.run.reason == Reason.TOO_SOON_TO_TELL and forecast_captions:
        return Page(charts, forecast_captions)
    return Page(charts, explain_status(context.frame) or forecast_captions or _CAPTIONS)


def _size_chart(context: ViewContext, forecast: ForecastOverlay | None, width: int) -> Chart:
    """N(t), with the theory's size at each setting, the forecast, the mean, and any abandoned run."""
    run = context.frame.run
    time = TimeAxis(context, width, horizon=forecast.horizon() if forecast else 0)
    rows = time.shown(run.rows_with_culls())
    no_rows = rows[:0]
    abandoned = no_rows if context.frame.abandoned is None else time.shown(context.frame.abandoned)
    n_nat = context.natural_size

    layers: list[Layer] = time.change_marks()
    forecast_end = no_rows
    if forecast and time.high > run.t:
        layers += forecast.layers(time.high)
        n_at_the_edge = np.interp(time.high - run.t, forecast.path.steps, forecast.path.n)
        forecast_end = np.array([[time.high, n_at_the_edge, 0]])
    y = _size_axis(context, time, np.concatenate([rows, abandoned, forecast_end]), n_nat)
    if len(abandoned):
        layers += _faint_trace(abandoned, context.frame.abandoned_label, present_n=run.n)
    layers += [
        Curve(*time.stepped(partial(_size_during, context)), "theory", _name_of_the_size(context)),
        Curve(rows[:, T], rows[:, N], "series", "N" if width > _NARROW else ""),
    ]
    if time.high >= run.t:
        layers += _marks_at_the_right_edge(context, time, y)
    titles = [f"Number of species N(t), {time.name}", f"Species N(t), {time.name}"]
    if time.name == WHOLE_RUN:  # The usual zoom can go without saying.
        titles = [titles[0], "Number of species N(t)"]
    title = fitting_title(titles, layers, width, last_resort="Number of species N(t)")
    return Chart(title, time.axis, y, layers, _readout(context, time, rows))


def _size_during(context: ViewContext, setting: Setting) -> float | None:
    theory = context.theory_during(setting)
    return theory.n_nat if theory else None


def _name_of_the_size(context: ViewContext) -> str:
    return f"theory {wording.size(context.natural_size)}" if context.natural_size else ""


def _faint_trace(abandoned: Rows, label: str, present_n: int) -> list[Layer]:
    """The run that an undo or a restart left. Its label is on the curve too, as a legend may have no room."""
    latest_first = abandoned[::-1][:: len(abandoned) // _PLACES_FOR_A_LABEL + 1]
    t, n = latest_first[:, T], latest_first[:, N]
    return [
        Curve(abandoned[:, T], abandoned[:, N], "past", label),
        CurveName(t, n, label, "muted", is_above=n > present_n),
    ]


def _marks_at_the_right_edge(context: ViewContext, time: TimeAxis, y: Axis) -> list[Layer]:
    """The present mean of N, and an arrow towards the theory's size if that is off the chart."""
    estimate = context.frame.run.estimate
    n_nat = context.natural_size
    marks: list[Layer] = []
    if estimate.n_mean and context.frame.run.status not in STATUSES_WITHOUT_A_MEAN:
        name = "mean" if estimate.settled else "mean so far"
        marks.append(EdgeMark(estimate.n_mean, "mean", f"{name} {wording.size(estimate.n_mean)}"))
    if n_nat and n_nat > y.high:
        marks.append(Note(time.high, [f"theory {wording.size(n_nat)} ↑"], "theory", rows=(0, 1)))
    elif n_nat and n_nat < y.low:
        marks.append(Note(time.high, [f"theory {wording.size(n_nat)} ↓"], "theory", rows=(-1, -2)))
    return marks


def _readout(context: ViewContext, time: TimeAxis, rows: Rows) -> Readout:
    """What the cursor says in each column of the chart. It reads the latest step recorded in that column."""
    stops = rows[time.stops(rows[:, T])]

    def words(index: int) -> str:
        t, n, _ = stops[index].tolist()
        setting = time.setting_at(t)
        size = wording.size(_size_during(context, setting))
        return f"t = {t:,}: N = {n:,} species; theory {size} at {wording.model(setting.parameters)}"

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
