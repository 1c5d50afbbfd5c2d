"""View 1: the number of species through time, N(t), and the histogram of their lower barriers f1.

Under a drive, each driven parameter has a low chart directly under N(t), on the same time axis.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from evo_core.live import N, Reason, Rows, Setting, T
from evo_core.model import implications
from tui_evo import wording
from tui_evo.charts.drive import values_in_words
from tui_evo.charts.spec import Axis, Chart, Curve, CurveName, EdgeMark, Layer, Note, Readout
from tui_evo.charts.text import fitting_title, lined_up
from tui_evo.screen.viewpoint import WHOLE_RUN
from tui_evo.screen.views import STATUSES_WITHOUT_A_MEAN
from tui_evo.screen.views.parts import driving
from tui_evo.screen.views.parts.borders import is_roomy
from tui_evo.screen.views.parts.context import Page, ViewContext
from tui_evo.screen.views.parts.explanations import explain_status
from tui_evo.screen.views.parts.forecast import ForecastOverlay, forecast_overlay
from tui_evo.screen.views.parts.histogram import f1_histogram
from tui_evo.screen.views.parts.time_axis import TimeAxis
from tui_evo.terminal.lines import Box

_CAPTIONS = (
    "With more species, each is left alone for longer, so noise carries more over the threshold. "
    "N settles where deaths catch up with births.",
    "With more species, noise has longer to carry each over the threshold, "
    "so N settles where deaths catch up with births.",
    "More species means more deaths, so N settles where deaths catch up with births.",
    "N settles where deaths catch up with births.",
)
_CUT_SHORT = (
    "Each change restarts the averages, and these come too fast. For a changing environment, use --drive.",
    "Each change restarts the averages. To keep them going, use --drive.",
    "Changes restart the averages: try --drive.",
)

_HISTOGRAM = "histogram"
"""Stands for the histogram in a list of charts, whose other entries name driven parameters."""
_STACKED_FROM = 13
"""In a box of at least this many rows, N(t) is above the histogram. With fewer, they are side by side."""
_HISTOGRAM_SHARE = 0.4
"""The histogram takes at most this share of the rows, which leaves eight for the plot of N(t) at 80×24."""
_LEAST_HISTOGRAM_HEIGHT = 6
"""A lower histogram would have too few rows to show its shape."""
_DRIVE_SHARE = 0.22
_HISTOGRAM_SHARE_UNDER_A_DRIVE = 0.3
"""On a roomy page, a driven parameter's chart and the histogram take these shares of the rows."""
_LOW_CHARTS_ON_A_ROOMY_PAGE = 2
"""More charts than this under N(t) would leave it under half of the page."""
_SHARE_OF_ONE_LOW_CHART = 0.39
"""On a small page, the one chart under N(t) takes this share, which is seven rows at 80×24."""
_PLACES_FOR_A_LABEL = 30
"""The faint trace's label is tried at about this many places along the trace."""
_HIGHEST_PATH_SHOWN = 5
"""The axis makes room for a driven path up to this many times the greatest N. More would flatten N."""
_NARROW = 40
"""In a chart of this many columns or fewer, the legend does not name the curve of N."""


def paint(context: ViewContext) -> Page:
    offered = [*context.frame.run.parameters.drive.names, _HISTOGRAM]
    count = min(len(offered), _LOW_CHARTS_ON_A_ROOMY_PAGE if is_roomy(context.box) else 1)
    first = context.viewpoint.page % (len(offered) - count + 1)
    shown = offered[first : first + count]
    size_box, *other_boxes = _boxes(context.box, shown, has_drive=len(offered) > 1)

    forecast = forecast_overlay(context.frame)
    width = context.inside(size_box).width
    time = TimeAxis(context, width, horizon=forecast.horizon() if forecast else 0)
    paths = driving.paths_on_show(context, time)
    size_chart = _size_chart(context, time, forecast, paths, width)
    charts = [size_chart]
    charts += [
        driving.drive_chart(context, name, time, size_chart.readout, width)
        for name in shown
        if name != _HISTOGRAM
    ]
    boxes = [size_box, *other_boxes]
    charts = lined_up(charts, [context.inside(box).height for box in boxes[: len(charts)]])
    if _HISTOGRAM in shown:
        charts.append(f1_histogram(context, context.inside(boxes[-1]).width))
    captions = _captions(context, forecast, paths)
    return Page(list(zip(boxes, charts, strict=True)), captions, has_more=count < len(offered))


def _boxes(box: Box, shown: list[str], *, has_drive: bool) -> list[Box]:
    """A box for N(t), and then a box for each of the other charts that are `shown`."""
    if box.height < _STACKED_FROM:
        return list(box.left_and_rest(box.width / 2))
    if not has_drive:
        shares = [_HISTOGRAM_SHARE]
    elif len(shown) == 1:
        shares = [_SHARE_OF_ONE_LOW_CHART]
    else:
        shares = [_HISTOGRAM_SHARE_UNDER_A_DRIVE if name == _HISTOGRAM else _DRIVE_SHARE for name in shown]
    boxes: list[Box] = []
    for share in reversed(shares):
        height = max(int(share * box.height), _LEAST_HISTOGRAM_HEIGHT)
        above = boxes.pop(0) if boxes else box
        boxes[:0] = above.top_and_rest(above.height - height)
    return boxes


def _captions(context: ViewContext, forecast: ForecastOverlay | None, paths: driving.Paths) -> Sequence[str]:
    run = context.frame.run
    if implications(run.parameters).is_driven:
        return driving.captions(context, paths)
    if run.averages_are_cut_short and context.frame.has_plan:
        return _CUT_SHORT
    forecast_captions = forecast.captions() if forecast and forecast.wait else None
    if run.reason == Reason.TOO_SOON_TO_TELL and forecast_captions:
        return forecast_captions
    return explain_status(context.frame) or forecast_captions or _CAPTIONS


def _size_chart(
    context: ViewContext, time: TimeAxis, forecast: ForecastOverlay | None, paths: driving.Paths, width: int
) -> Chart:
    """N(t), with the theory's size or path at each setting, the forecast, the mean, and any abandoned run."""
    run = context.frame.run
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
    path_curves = paths.curves(time)
    highest_n = _HIGHEST_PATH_SHOWN * rows[:, N].max(initial=run.n)
    on_paths = [np.column_stack([path.x, np.minimum(path.y, highest_n), path.x]) for path in path_curves]
    y = _size_axis(context, time, np.concatenate([rows, abandoned, forecast_end, *on_paths]), n_nat)
    if len(abandoned):
        layers += _faint_trace(abandoned, context.frame.abandoned_label, present_n=run.n)
    layers += [
        Curve(*time.stepped(partial(_size_during, context)), "theory", _name_of_the_size(context)),
        *path_curves,
        Curve(rows[:, T], rows[:, N], "series", "N" if width > _NARROW else ""),
    ]
    if time.high >= run.t:
        layers += _marks_at_the_right_edge(context, time, y)
    titles = [f"Number of species N(t), {time.name}", f"Species N(t), {time.name}"]
    if time.name == WHOLE_RUN:  # The usual zoom can go without saying.
        titles = [titles[0], "Number of species N(t)"]
    title = fitting_title(titles, layers, width, last_resort="Number of species N(t)")
    return Chart(title, time.axis, y, layers, _readout(context, time, rows, paths))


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


def _readout(context: ViewContext, time: TimeAxis, rows: Rows, paths: driving.Paths) -> Readout:
    """What the cursor says in each column of the chart. It reads the latest step recorded in that column."""
    stops = rows[time.stops(rows[:, T])]

    def words(index: int) -> str:
        t, n, _ = stops[index].tolist()
        setting = time.setting_at(t)
        if implications(setting.parameters).is_driven:
            size = wording.size(paths.size_during(setting, t))
            values = values_in_words(setting.parameters, t)
            return f"t = {t:,}: N = {n:,} species; theory {size}" + (f"; {values}" if values else "")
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
