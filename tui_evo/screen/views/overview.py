"""View 1: N(t), and the histogram of f1."""

import numpy as np

from evo_core.live import N, T
from tui_evo import wording
from tui_evo.charts.axes import rounded
from tui_evo.charts.bins import Bins, binned, cells_per_bin
from tui_evo.charts.spec import Axis, Bars, Chart, Curve, Layer, Note, Rule
from tui_evo.charts.text import MARGIN
from tui_evo.screen.views.scene import Scene, arranged
from tui_evo.terminal.lines import Line, first_that_fits


def paint(scene: Scene) -> list[Line]:
    stacked = scene.height >= 13
    panes = scene.panes(0.54 if stacked else 0.5, stacked=stacked)
    return arranged((_size(scene), _histogram(scene, panes[1][0] - MARGIN)), panes, stacked=stacked)


def _size(scene: Scene) -> Chart:
    frame, x, n_nat = scene.frame, scene.time_axis(), scene.theory.n_nat
    n_nat = n_nat if n_nat and n_nat >= frame.run.parameters.K else None
    rows = frame.run.rows[np.searchsorted(frame.run.rows[:, T], x.low) :]
    low, high = float(rows[:, N].min()), float(rows[:, N].max())
    if (
        n_nat
        and low / 4 <= n_nat <= high * (1.2 if scene.recent else 6)
        and not (scene.recent and n_nat < low * 0.8)
    ):
        low, high = min(low, n_nat), max(high, n_nat)
    if scene.recent:
        y = Axis(*scene.ranges["recent"].fit(max(low - 2, 0), high + 2), whole=True)
    else:
        y = Axis(*rounded(0, max(high * 1.05, 5)), whole=True)
    layers = scene.change_marks(x)
    if n_nat:
        layers.append(Rule("theory", "╌", y=n_nat, label="theory"))
    layers += [
        Curve(*frame.run.running_mean, "mean", glyph="─"),
        Curve(rows[:, T], rows[:, N], "series", "N"),
        Curve(
            *frame.run.running_mean, "mean", "mean", "─", spacing=5
        ),  # In front, to show where N covers it.
    ]
    if n_nat and not y.low <= n_nat <= y.high:
        row, arrow = (0, "↑") if n_nat > y.high else (-1, "↓")
        layers.append(Note(x.low, row, f" theory {wording.size(n_nat)} {arrow} ", "theory"))
    return Chart(f"N(t), {scene.span_name()}", x, y, layers)


def _histogram(scene: Scene, columns: int) -> Chart:
    threshold, f1, columns = scene.frame.run.parameters.threshold, scene.frame.barriers[:, 0], max(columns, 2)
    x = _f1_axis(scene, columns)
    cell = (x.high - x.low) / columns
    bins = binned(f1, threshold, x.low, x.high, cell * cells_per_bin(len(f1), columns))
    y = Axis(*scene.ranges["count"].fit(0, max(bins.counts.max(), 4), below=0, above=0.15), whole=True)
    layers: list[Layer] = [Bars(*bins.body(), "bars"), Bars(*bins.tail(), "extinction")]
    if scene.theory.wall is not None:
        places = x.low + cell * (np.arange(1, columns, 3) + 0.5)
        expected = scene.theory.density(places) * len(f1) * bins.width
        layers.append(
            Curve(places, np.where(expected > y.high / 100, expected, np.nan), "theory", "theory", "•", False)
        )
    layers += _tail_marks(bins, x, columns)
    return Chart(first_that_fits(["Species by lower barrier f1", "f1 histogram"], columns), x, y, layers)


def _f1_axis(scene: Scene, columns: int) -> Axis:
    """An axis on which the threshold falls between two columns."""
    threshold, f1 = scene.frame.run.parameters.threshold, scene.frame.barriers[:, 0]
    low = min(float(f1.min()), 0)
    high = max(float(np.percentile(f1[:: len(f1) // 50_000 + 1], 99.5)), threshold, 1)
    low, high = scene.ranges["f1"].fit(low, max(high, threshold + 0.2 * (high - low)), below=0.02, above=0.02)
    cell = (high - low) / columns
    low = threshold - round((threshold - low) / cell) * cell
    return Axis(low, low + columns * cell)


def _tail_marks(bins: Bins, x: Axis, columns: int) -> list[Layer]:
    (edges, tail), cell = bins.tail(), (x.high - x.low) / columns
    line = edges[0] - cell / 2
    left = int((line - x.low) / cell)
    name = first_that_fits(["extinction threshold ", "threshold ", "thresh. "], left // 2 + 3)
    beyond = first_that_fits([f" {tail.sum():,} beyond", f" {wording.short(tail.sum())}"], columns - left - 1)
    return [
        Curve(
            edges[:-1] + cell / 2, np.where(tail > 0, tail, np.nan), "extinction", "die if picked", "▲", False
        ),
        Rule("extinction", "┃", x=line),
        Note(line, 0, name, "extinction", ends=True),
        Note(line + cell, 0, beyond, "extinction"),
    ]
