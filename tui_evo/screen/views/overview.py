"""View 1: N(t), and the histogram of f1."""

import numpy as np

from evo_core.live import N, Rows, T
from evo_core.model.theory import natural_size
from tui_evo import wording
from tui_evo.charts.spec import Axis, Chart, Curve, Layer, Level, Note, Readout
from tui_evo.screen.viewpoint import WHOLE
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


def paint(context: ViewContext) -> Page:
    box = context.box
    first, second = (
        box.top_and_rest(0.56 * box.height) if box.height >= 13 else box.left_and_rest(box.width / 2)
    )
    outlook = forecast_overlay(context.frame)
    charts = [
        (first, _size(context, outlook, first.width - 1)),
        (second, f1_histogram(context, second.width - 1)),
    ]
    captions = outlook.captions() if outlook and outlook.wait else _CAPTIONS
    return Page(charts, explain_status(context.frame) or captions)


def _size(context: ViewContext, outlook: ForecastOverlay | None, width: int) -> Chart:
    run, time = context.frame.run, TimeAxis(context, width, outlook.horizon() if outlook else 0)
    rows, (when, theory) = time.shown(run.rows_with_culls()), time.stepped(natural_size)
    layers: list[Layer] = time.change_marks()
    outlook = outlook if time.high > run.t else None
    abandoned = rows[:0] if context.frame.abandoned is None else time.shown(context.frame.abandoned)
    ahead = rows[:0]
    if outlook:
        layers += outlook.layers(time.high)
        ahead = np.array([[time.high, np.interp(time.high - run.t, outlook.path.steps, outlook.path.n), 0]])
    n_nat = natural_size(run.parameters)
    y = _size_axis(context, time, np.concatenate([rows, abandoned, ahead]), n_nat)
    if len(abandoned):
        layers.append(Curve(abandoned[:, T], abandoned[:, N], "past", "undone"))
    layers += [
        Curve(when, theory, "theory", f"theory {wording.size(n_nat)}" if n_nat else ""),
        Curve(rows[:, T], rows[:, N], "series", "N" if width > 40 else ""),
    ]
    if run.estimate.n_mean and time.high >= run.t:
        mean = f"{'' if run.estimate.settled else '~'}{wording.size(run.estimate.n_mean)}"
        layers.append(Level(run.estimate.n_mean, "mean", f"mean {mean}"))
    if n_nat and time.high >= run.t and not y.low <= n_nat <= y.high:
        edge, arrow = ((0, 1), "↑") if n_nat > y.high else ((-1, -2), "↓")
        layers.append(Note(time.high, [f"theory {wording.size(n_nat)} {arrow}"], "theory", edge))
    stops = rows[time.stops(rows[:, T])]

    def words(index: int) -> str:
        t, n, _ = stops[index].tolist()
        p = time.parameters_at(t)
        return f"t = {t:,}: N = {n:,}; theory {wording.size(natural_size(p))} at {wording.model(p)}"

    title = f"N(t), {time.name}" if width > 40 else "N(t)"
    return Chart(title, time.axis, y, layers, Readout(stops[:, T].astype(float), words))


def _size_axis(context: ViewContext, time: TimeAxis, rows: Rows, n_nat: float | None) -> Axis:
    """The whole run is seen from 0. A zoom is for the fluctuations: it takes the theory in only if near."""
    inside = rows[(rows[:, T] >= time.low) & (rows[:, T] <= time.high)]
    sizes, log = (inside if len(inside) else rows)[:, N], context.viewpoint.is_flipped()
    low, high = float(sizes.min()), float(sizes.max())
    reach = 5 * high if time.name == WHOLE else (high - low) / 2
    if n_nat and low - reach <= n_nat <= high + reach:
        low, high = min(low, n_nat), max(high, n_nat)
    if time.name == WHOLE and not log:
        return context.axis("whole N", 0, max(high, 4), log=False, whole=True)
    return context.axis("N", max(low - 1, 1), high + 1, log=log, whole=True)
