"""What `show` prints for a snapshot: the run's summary, N(t), the density of f1, and all else it recorded."""

from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evo_core import predict
from evo_core.live import Chances, LiveRun, N, Observation, T
from evo_core.model import CULL, MODEL_NAMES, implications
from evo_core.model.theory import barriers_at_moment, driven_path, natural_size
from tui_evo import wording
from tui_evo.charts import drive
from tui_evo.charts.ancestry import clades_chart, survivorship_chart, tree_chart
from tui_evo.charts.bursts import deaths_chart, sizes_chart, spectrum_chart
from tui_evo.charts.density import FatalLine, binned, fatal_line, histogram_layers
from tui_evo.charts.ranges import round_up
from tui_evo.charts.spec import Axis, Chart, Curve, Floats, Layer, Note, UprightLine
from tui_evo.charts.text import plot_rows
from tui_evo.reports.printing import CHART_HEIGHT, HEADROOM, show_chart
from tui_evo.reports.prose import print_lines
from tui_evo.reports.summary import summary

_TITLE_WIDTH = 79
"""Titles are chosen for a terminal of 80 columns, so that a figure is the same in every terminal."""
_SHORTEST_TIME_AXIS = 10
_MOST_CHANGES_MARKED = 12
"""With changes at more steps than this, their marks would fill the chart, so none is marked."""
_HIGHEST_THEORY_SHOWN = 2
"""A theory's size of this many times the run's greatest N is left off the chart: it would flatten the run."""

# The histogram of f1 has about 1.5 √N bins, within these limits, so that a small run's bars are not noisy.
_BINS_PER_ROOT_N = 1.5
_FEWEST_BINS = 12
_MOST_BINS = 60
_REACH_PAST_LINE = 1.1
"""The histogram reaches this factor past both 1 and the fatal line, to show the species at risk."""
_UNDER_LOWEST_F1 = 1e-6
"""A bin leaves out its lower edge, so the histogram starts this far under the lowest f1."""
_POINTS_OF_THEORY = 400


def show_run(run: LiveRun) -> list[Chart]:
    """Print the run's summary and its charts, and return the charts."""
    print_lines([*summary(run), ""])
    charts = [_history_chart(run), _density_chart(run), *_burst_charts(run), *_lineage_charts(run)]
    for chart in charts:
        show_chart(chart)
    return charts


def about_run(run: LiveRun) -> str:
    """The start of a figure's caption: the run's parameters, its seed, and how far it has come."""
    first = wording.model(run.first_parameters)
    last = wording.model(run.parameters)
    model = last if first == last else f"At first {first}; at last {last}"
    estimate = run.estimate
    averages = f"; the averages are from t = {estimate.start:,}" if estimate.steps else ""
    return f"{model}; from {run.n0:,} species; seed {run.seed}; {run.status} at t = {run.t:,}{averages}"


def _history_chart(run: LiveRun) -> Chart:
    """N(t), with the changes, the theory's size for each setting, and the mean of N if it has settled."""
    observation = run.observe()
    estimate = run.estimate
    layers: list[Layer] = []
    omissions = []

    changes = _changes_by_step(observation)
    if len(changes) > _MOST_CHANGES_MARKED:
        omissions.append(f"Changes were made at {len(changes):,} steps, which are too many to mark.")
    else:
        for t, words in changes.items():
            layers += [UprightLine(t, "change"), Note(t, [words], "change", rows=(-1, -2, 0))]

    # A setting that has no natural size gets NaN, which leaves a gap in the theory's line.
    rows = observation.rows_with_culls()
    theory = np.array(
        [natural_size(setting.parameters, _n_at(setting.end, rows)) for setting in observation.settings],
        float,
    )
    if np.isfinite(theory).any():
        starts_and_ends = np.ravel([[setting.start, setting.end] for setting in observation.settings])
        layers.append(Curve(starts_and_ends, theory.repeat(2), "theory", "theory"))

    paths, remarks_on_paths = _driven_paths(observation)
    omissions += remarks_on_paths
    layers += drive.cull_marks(drive.culls_between(observation.settings, 0, run.t))
    layers += paths
    theory = np.concatenate([theory, *(np.asarray(path.y) for path in paths)])

    layers.append(Curve(rows[:, T], rows[:, N], "series", "N"))
    if estimate.settled:
        label = f"mean {wording.with_error(estimate.n_mean, estimate.n_se)}"
        layers.append(
            Curve([estimate.start, run.t], np.full(2, estimate.n_mean), "mean", label, shared_role="series")
        )

    greatest_n = float(rows[:, N].max())
    top = HEADROOM * max([greatest_n, *theory[theory < _HIGHEST_THEORY_SHOWN * greatest_n]])
    if (theory > top).any():
        omissions.append(
            f"The theory's size is off the top of the chart, at up to {wording.size(np.nanmax(theory))}."
        )
    time = Axis(low=0, high=max(run.t, _SHORTEST_TIME_AXIS), label="step, t", whole=True)
    driven_names = {name: None for setting in observation.settings for name in setting.parameters.drive.names}
    return Chart(
        "N(t), the number of species",
        time,
        Axis(low=0, high=top, label="species, N", whole=True),
        layers,
        caption="The mean has its standard error." if estimate.settled else "",
        omissions=omissions,
        under=[_drive_chart(observation, name, time) for name in driven_names],
    )


def _driven_paths(run: Observation) -> tuple[list[Curve], list[str]]:
    """The theory's path through each setting that changes with time, and sentences on what the paths lack."""
    curves = []
    remarks = []
    driven = [
        index
        for index, setting in enumerate(run.settings)
        if implications(setting.parameters).is_driven and setting.end > setting.start
    ]
    if len(driven) > drive.MOST_PATHS:
        remarks.append(f"Only the last {drive.MOST_PATHS} driven settings have the theory's path.")
    for index in driven[-drive.MOST_PATHS :]:
        setting = run.settings[index]
        span = drive.path_span(run, index, until=setting.end)
        path = driven_path(*span._replace(end=setting.end))
        if not len(path.steps):
            remarks.append(f"The theory has no path here: {path.doubt}.")
            continue
        curves.append(drive.path_curve(path, setting.start, setting.end))
        if path.doubt:
            remarks.append(f"The theory's path is only rough: {path.doubt}.")
        if span.start > setting.start:
            remarks.append(f"With so many cycles, the theory's path starts from N at t = {span.start:,}.")
        if path.steps[-1] < setting.end:
            end = f"t = {path.steps[-1]:,.0f}, with N = {path.n[-1]:,.0f}"
            remarks.append(f"The theory's path ends at {end}.")
    return curves, list(dict.fromkeys(remarks))


def _drive_chart(run: Observation, name: str, time: Axis) -> Chart:
    """The driven parameter `name`, through the whole run."""
    steps, values = drive.samples(run.settings, name, time.low, time.high, end=run.t)
    low, high = drive.range_of(values)
    room = (HEADROOM - 1) * (high - low)
    y = Axis(low - room if low else 0, high + room, wording.LABELS[name])
    return Chart(f"The drive: {drive.label_of(name)}", time, y, [Curve(steps, values, drive.DRIVE_ROLE)])


def _n_at(t: int, rows: NDArray[Any]) -> int:
    """N in the first row from step `t` on. Of several stable sizes, it tells which the run had reached."""
    return int(rows[min(int(np.searchsorted(rows[:, T], t)), len(rows) - 1), N])


def _changes_by_step(observation: Observation) -> dict[int, str]:
    """The culls and the changes to the model, in words. Others, such as a new engine, do not affect N."""
    changes = (change for change in observation.changes if change.parameter in (*MODEL_NAMES, CULL))
    return {
        t: ", ".join(drive.change_in_brief(change.parameter, change.new) for change in changes_then)
        for t, changes_then in groupby(changes, key=lambda change: change.t)
    }


def _density_chart(run: LiveRun) -> Chart:
    """A histogram of the living species' f1, with the fatal line and the theory's density."""
    barriers = run.barriers
    p = run.observe().present_parameters
    line = fatal_line(p)
    edges, density = _density_of(barriers[:, 0], line)
    chances = Chances.among(barriers, p, run.n, run.t)
    layers: list[Layer] = [UprightLine(line.at, "extinction", glyph="│", label=line.name)] if line else []
    layers += histogram_layers(edges, density, barriers, chances, label="measured")

    is_driven = implications(run.parameters).is_driven
    theory = barriers_at_moment(run.parameters, run.n, run.t) if is_driven else predict(p, n0=run.n)
    f1 = np.linspace(edges[0], edges[-1], _POINTS_OF_THEORY)
    expected = theory.density(f1)
    if theory.wall is not None:
        layers.append(Curve(f1, expected, "theory", "theory"))
    top = HEADROOM * max(density.max(), np.nan_to_num(expected).max())
    return Chart(
        f"Density of the lower barrier, f1, at t = {run.t:,}",
        Axis(edges[0], edges[-1], "lower barrier, f1"),
        Axis(low=0, high=top, label="density"),
        layers,
        caption=f"Bars are of the {run.n:,} living species; red ones are at risk of extinction.",
    )


def _density_of(f1: Floats, line: FatalLine | None) -> tuple[Floats, Floats]:
    """The edges of bins that cover every f1, 0 to 1 and the fatal line, and the density in each bin."""
    line_at = line.at if line else 1
    low = min(f1.min() - _UNDER_LOWEST_F1, line_at, 0)
    high = max(f1.max(), _REACH_PAST_LINE * line_at, _REACH_PAST_LINE)
    bin_count = np.clip(np.sqrt(len(f1)) * _BINS_PER_ROOT_N, _FEWEST_BINS, _MOST_BINS)
    bin_width = round_up((high - low) / bin_count)
    edges, counts = binned(f1, line, low, high, bin_width)
    return edges, counts / (len(f1) * bin_width)


def _burst_charts(run: LiveRun) -> list[Chart]:
    """The charts of the avalanches and of the spectrum, if the run recorded those."""
    charts = []
    if bursts := run.bursts():
        charts.append(sizes_chart(bursts, run.parameters, _TITLE_WIDTH))
        if implications(run.parameters).has_deaths:
            charts.append(deaths_chart(bursts))
    if spectrum := run.spectrum_with_slope():
        charts.append(spectrum_chart(spectrum, _TITLE_WIDTH))
    return charts


def _lineage_charts(run: LiveRun) -> list[Chart]:
    """The family tree, the clades and survival, if the run recorded its lineage."""
    lineage = run.lineage
    if not lineage:
        return []
    _, clade_sizes = lineage.clades()
    t = Axis(lineage.start, max(lineage.t, lineage.start + _SHORTEST_TIME_AXIS), "step, t", whole=True)
    n = Axis(low=0, high=HEADROOM * clade_sizes.sum(axis=1).max(), label="species", whole=True)
    return [
        tree_chart(lineage, rows=plot_rows(CHART_HEIGHT, labels=1), width=_TITLE_WIDTH),
        # Half the width gives the short title. The caption has the rest.
        clades_chart(lineage, t, n, marks=[], width=_TITLE_WIDTH // 2, rows=CHART_HEIGHT),
        survivorship_chart(lineage, _TITLE_WIDTH),
    ]
