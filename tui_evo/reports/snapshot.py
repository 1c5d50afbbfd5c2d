"""A saved run: its summary, N(t), the density of f1, and whatever else it recorded."""

from itertools import groupby

import numpy as np

from evo_core import predict
from evo_core.live import Chances, LiveRun, N, T
from evo_core.model import CULL, MODEL_NAMES, implications
from evo_core.model.theory import natural_size
from tui_evo import wording
from tui_evo.charts.ancestry import clades_chart, survivorship_chart, tree_chart
from tui_evo.charts.bursts import deaths_chart, sizes_chart, spectrum_chart
from tui_evo.charts.density import bars, binned, fatal_line
from tui_evo.charts.ranges import round_up
from tui_evo.charts.spec import Axis, Chart, Curve, Layer, Note, Rule
from tui_evo.charts.text import plot_rows
from tui_evo.reports.printing import CHART_HEIGHT, show_chart
from tui_evo.reports.summary import summary
from tui_evo.terminal import output

_MOST_MARKS, _TITLE_WIDTH = 12, 79


def show_run(run: LiveRun) -> list[Chart]:
    """Returns the charts that it printed."""
    for line in [*summary(run), ""]:
        output.result(line)
    charts = [_size(run), _density(run), *_of_bursts(run), *_of_lineage(run)]
    for chart in charts:
        show_chart(chart)
    return charts


def about_run(run: LiveRun) -> str:
    """Its parameters, for a figure."""
    first, now, found = wording.model(run.first_parameters), wording.model(run.parameters), run.estimate
    model = now if first == now else f"At first {first}; at last {now}"
    averages = f"; the averages are from t = {found.start:,}" if found.steps else ""
    return f"{model}; from {run.n0:,} species; seed {run.seed}; {run.status} at t = {run.t:,}{averages}"


def _of_bursts(run: LiveRun) -> list[Chart]:
    charts = []
    if bursts := run.bursts():
        charts.append(sizes_chart(bursts, run.parameters, _TITLE_WIDTH))
        charts += [deaths_chart(bursts)] if implications(run.parameters).has_deaths else []
    if spectrum := run.spectrum_found():
        charts.append(spectrum_chart(spectrum, _TITLE_WIDTH))
    return charts


def _of_lineage(run: LiveRun) -> list[Chart]:
    if not (lineage := run.lineage):
        return []
    t = Axis(lineage.start, max(lineage.t, lineage.start + 10), "t", whole=True)
    n = Axis(0, 1.05 * lineage.clades()[1].sum(axis=1).max(), "species", whole=True)
    return [
        tree_chart(lineage, plot_rows(CHART_HEIGHT, 1), _TITLE_WIDTH),
        clades_chart(lineage, t, n, [], _TITLE_WIDTH // 2, CHART_HEIGHT),
        survivorship_chart(lineage, _TITLE_WIDTH),
    ]


def _size(run: LiveRun) -> Chart:
    seen, found = run.observe(), run.estimate
    rows, layers = seen.rows_with_culls(), list[Layer]()
    changes = (change for change in seen.changes if change.parameter in (*MODEL_NAMES, CULL))
    marks = {
        t: [wording.change(each.parameter, each.new) for each in own]
        for t, own in groupby(changes, lambda each: each.t)
    }
    for t, words in marks.items() if len(marks) <= _MOST_MARKS else ():
        layers += [Rule(t, "change"), Note(t, [", ".join(words)], "change", (-1, -2, 0))]
    theory = np.array([natural_size(each.parameters) for each in seen.settings], float)
    if np.isfinite(theory).any():
        when = np.ravel([[each.start, each.end] for each in seen.settings])
        layers.append(Curve(when, theory.repeat(2), "theory", "theory"))
    layers.append(Curve(rows[:, T], rows[:, N], "series", "N"))
    if found.settled:
        label = f"mean {wording.measured(found.n_mean, found.n_se)}"
        layers.append(Curve([found.start, run.t], np.full(2, found.n_mean), "mean", label, shared="series"))
    most = float(rows[:, N].max())
    top = 1.05 * max([most, *theory[theory < 2 * most]])  # A far higher theory would flatten the run.
    omissions = []
    if len(marks) > _MOST_MARKS:
        omissions.append(f"Changes were made at {len(marks):,} steps, which are too many to mark.")
    if (theory > top).any():
        omissions.append(
            f"The theory's size is off the top of the chart, at up to {wording.size(np.nanmax(theory))}."
        )
    return Chart(
        "N(t)",
        Axis(0, max(run.t, 10), "t", whole=True),
        Axis(0, top, "N", whole=True),
        layers,
        caption="The mean has its standard error." if found.settled else "",
        omissions=omissions,
    )


def _density(run: LiveRun) -> Chart:
    barriers, line, theory = run.barriers, fatal_line(run.parameters), predict(run.parameters)
    f1, at = barriers[:, 0], line.at if line else 1
    low, high = min(f1.min() - 1e-6, at, 0), max(f1.max(), 1.1 * at, 1.1)
    width = round_up((high - low) / np.clip(np.sqrt(run.n) * 1.5, 12, 60))
    edges, counts = binned(f1, line, low, high, width)
    density = counts / (run.n * width)
    layers: list[Layer] = [Rule(line.at, "extinction", "│", line.name)] if line else []
    layers += bars(
        edges, density, barriers, Chances.among(barriers, run.parameters, run.n, run.t), "measured"
    )
    expected = theory.density(places := np.linspace(edges[0], edges[-1], 400))
    if theory.wall is not None:
        layers.append(Curve(places, expected, "theory", "theory"))
    top = 1.05 * max(density.max(), np.nan_to_num(expected).max())
    return Chart(
        f"Density of f1 at t = {run.t:,}",
        Axis(edges[0], edges[-1], "f1"),
        Axis(0, top, "density"),
        layers,
        caption=f"Bars are of the {run.n:,} living species; red ones would die.",
    )
