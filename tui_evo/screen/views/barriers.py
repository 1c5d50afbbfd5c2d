"""View 2: the species over the plane of their two barriers, and the distribution of the lowest."""

import numpy as np

from tui_evo.charts.spec import Axis, Bars, Chart, Cloud, Curve, Layer, Note, Rule
from tui_evo.charts.text import MARGIN
from tui_evo.screen.views.scene import Scene, arranged
from tui_evo.terminal.lines import Line, first_that_fits


def paint(scene: Scene) -> list[Line]:
    panes = scene.panes(0.6, stacked=False)
    charts = _plane(scene, panes[0][0] - MARGIN), _lowest(scene, panes[1][0] - MARGIN)
    return arranged(charts, panes, stacked=False)


def _wall(scene: Scene) -> list[Layer]:
    wall = scene.theory.wall
    return [] if wall is None else [Rule("theory", "┊", x=wall, label="wall")]


def _plane(scene: Scene, columns: int) -> Chart:
    p, barriers = scene.frame.run.parameters, scene.frame.barriers
    f1, f2 = barriers[:: len(barriers) // 200_000 + 1].T
    low, high = min(float(f1.min()), 0), max(float(np.percentile(f2, 99.5)), p.threshold + 0.15)
    axis = Axis(*scene.ranges["plane"].fit(low, high, below=0.02, above=0.02))
    ends, in_corner = np.array([axis.low, axis.high]), int((barriers[:, 0] > p.threshold).sum())
    key = [
        (
            first_that_fits(
                [f"┃ corner: f1 > {p.threshold:g}, {in_corner:,} in it", "┃ corner"], columns * 2 // 3
            ),
            "extinction",
        ),
        (first_that_fits(["⠔ band: f2 − f1 < δs", "⠔ band"], columns * 2 // 3), "speciation"),
    ]
    layers: list[Layer] = [
        Cloud(f1, f2, "bars"),
        Curve(ends, ends, "speciation"),
        Curve(ends, ends + p.ds, "speciation"),
        *_wall(scene),
        Rule("extinction", "━", y=p.threshold, start=p.threshold),
        Rule("extinction", "┃", x=p.threshold, start=p.threshold),
        *(Note(axis.high, -1 - row, text, role, ends=True) for row, (text, role) in enumerate(key)),
    ]
    return Chart(
        first_that_fits(["Species by f1 (across) and f2 (up)", "f2 against f1"], columns - 3),
        axis,
        axis,
        layers,
    )


def _lowest(scene: Scene, columns: int) -> Chart:
    lowest = scene.frame.run.lowest
    title = first_that_fits(["Lowest f1, % of recent steps", "Lowest f1, %"], columns - 3)
    if not len(lowest):
        return Chart(title, Axis(0, 1), Axis(0, 1), [Note(0, 0, " no steps yet", "muted")])
    marks = [
        *np.percentile(lowest, [0.1, 99.9]).tolist(),
        *([] if scene.theory.wall is None else [scene.theory.wall]),
    ]
    x = Axis(*scene.ranges["lowest"].fit(min(marks), max(marks)))
    counts, edges = np.histogram(lowest.astype(float), max(columns, 1), (x.low, x.high))
    shares = 100 * counts / len(lowest)
    y = Axis(*scene.ranges["share"].fit(0, float(shares.max()), below=0))
    return Chart(title, x, y, [Bars(edges, shares, "bars"), *_wall(scene)])
