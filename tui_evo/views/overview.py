"""View 1: N(t), and the histogram of f1."""

import numpy as np

from evo_core.engines.base import N, T
from tui_evo import wording
from tui_evo.charts.axes import rounded
from tui_evo.charts.spec import Axis, Bars, Chart, Curve, Layer, Note, Rule
from tui_evo.charts.terminal import MARGIN
from tui_evo.lines import Line, first_that_fits
from tui_evo.views.scene import Scene, arranged


def paint(scene: Scene) -> list[Line]:
    stacked = scene.height >= 13
    panes = scene.panes(0.54 if stacked else 0.5, stacked=stacked)
    return arranged((_size(scene), _histogram(scene, panes[1][0] - MARGIN)), panes, stacked=stacked)


def _size(scene: Scene) -> Chart:
    frame, x, n_nat = scene.frame, scene.time_axis(), scene.theory.n_nat
    rows = frame.rows[np.searchsorted(frame.rows[:, T], x.low) :]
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
        Curve(*frame.running_mean, "mean", glyph="─"),
        Curve(rows[:, T], rows[:, N], "series", "N"),
        Curve(*frame.running_mean, "mean", "mean", "─", spacing=5),  # In front, to show where N covers it.
    ]
    if n_nat and not y.low <= n_nat <= y.high:
        row, arrow = (0, "↑") if n_nat > y.high else (-1, "↓")
        layers.append(Note(x.low, row, f" theory {wording.size(n_nat)} {arrow} ", "theory"))
    return Chart(f"N(t), {scene.span_name()}", x, y, layers)


def _histogram(scene: Scene, columns: int) -> Chart:
    p, f1, columns = scene.frame.parameters, scene.frame.barriers[:, 0], max(columns, 2)
    low, high = (
        min(float(f1.min()), 0),
        max(float(np.percentile(f1[:: len(f1) // 50_000 + 1], 99.5)), p.threshold, 1),
    )
    low, high = scene.ranges["f1"].fit(
        low, max(high, p.threshold + 0.2 * (high - low)), below=0.02, above=0.02
    )

    # The threshold falls between two columns and two bins, so that no bar mixes its two sides.
    cell = (high - low) / columns
    low = p.threshold - round((p.threshold - low) / cell) * cell
    x = Axis(low, low + columns * cell)
    bin_width = cell * min(
        max(round(columns / (1.3 * 2 ** round(np.log2(len(f1)) / 2))), 1), max(columns // 12, 1)
    )
    before, after = int((p.threshold - low) / bin_width) + 1, max(int((x.high - p.threshold) / bin_width), 1)
    edges = p.threshold + bin_width * np.arange(-before, after + 1)
    bins = np.ceil((f1 - p.threshold) / bin_width).astype(int) + before - 1
    # The last bin also takes the few that lie further out, so that all of the tail is on show.
    counts = np.bincount(np.clip(bins, 0, before + after - 1), minlength=before + after)
    tail = counts[before:]

    places = x.low + cell * (np.arange(1, columns, 3) + 0.5)
    expected = scene.theory.density(places) * len(f1) * bin_width
    y = Axis(*scene.ranges["count"].fit(0, max(counts.max(), 4), below=0, above=0.15), whole=True)
    layers: list[Layer] = [
        Bars(edges[: before + 1], counts[:before], "bars"),
        Bars(edges[before:], tail, "extinction"),
    ]
    if scene.theory.wall is not None:
        layers.append(
            Curve(places, np.where(expected > y.high / 100, expected, np.nan), "theory", "theory", "•", False)
        )
    line = p.threshold - cell / 2
    left = int((line - low) / cell)
    name = first_that_fits(["extinction threshold ", "threshold ", "thresh. "], left // 2 + 3)
    beyond = first_that_fits([f" {tail.sum():,} beyond", f" {wording.short(tail.sum())}"], columns - left - 1)
    layers += [
        Curve(
            edges[before:-1] + cell / 2,
            np.where(tail > 0, tail, np.nan),
            "extinction",
            "die if picked",
            "▲",
            False,
        ),
        Rule("extinction", "┃", x=line),
        Note(line, 0, name, "extinction", ends=True),
        Note(line + cell, 0, beyond, "extinction"),
    ]
    return Chart(first_that_fits(["Species by lower barrier f1", "f1 histogram"], columns), x, y, layers)
