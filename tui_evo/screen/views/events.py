"""View 3: the rates of speciation and extinction, and the jumps in N against Poisson's law."""

import numpy as np

from evo_core.live import BORN, N, T, jumps
from tui_evo.charts.axes import round_up
from tui_evo.charts.spec import Axis, Bars, Chart, Curve, Note, Rule
from tui_evo.charts.text import MARGIN
from tui_evo.screen.views.scene import Scene, arranged
from tui_evo.terminal.lines import Line, first_that_fits


def paint(scene: Scene) -> list[Line]:
    stacked = scene.height >= 13
    panes = scene.panes(0.54, stacked=stacked)
    return arranged((_rates(scene, panes[0][0]), _jumps(scene, panes[1][0] - MARGIN)), panes, stacked=stacked)


def _rates(scene: Scene, width: int) -> Chart:
    rows, x = scene.frame.run.rows, scene.time_axis()
    span = max(round_up((x.high - x.low) / 40), 1)
    ends = np.arange(x.low // span * span, scene.frame.run.t + 1, span)
    rows = rows[np.unique(np.searchsorted(rows[:, T], ends, "right") - 1)]
    moves, middles = np.diff(rows, axis=0), (rows[1:, T] + rows[:-1, T]) / 2
    born, died = 1000 * moves[:, BORN] / moves[:, T], 1000 * (moves[:, BORN] - moves[:, N]) / moves[:, T]
    layers, expected = scene.change_marks(x), 1000 * (scene.theory.k_s or 0)
    if scene.theory.n_nat:
        layers.append(Rule("theory", "╌", y=expected, label="theory"))
    layers += [
        Curve(middles, born, "speciation", "speciations" if width > 60 else "sp."),
        Curve(middles, died, "extinction", "extinctions" if width > 60 else "ext.", "×", spacing=3),
    ]
    y = Axis(*scene.ranges["rates"].fit(0, max(born.max(initial=1), died.max(initial=expected)), below=0))
    titles = [f"Events per 1,000 steps, {scene.span_name()}", "Events per 1,000 steps", "Events/1k"]
    return Chart(first_that_fits(titles, width - 42), x, y, layers)


def _jumps(scene: Scene, columns: int) -> Chart:
    samples = scene.frame.run.samples[scene.frame.run.samples[:, T] >= scene.frame.run.estimate.start]
    title = first_that_fits(
        [f"|ΔN| per 1,000 steps, % of {max(len(samples) - 1, 0):,} samples", "|ΔN| per 1,000, %"],
        columns - 16,
    )
    if len(samples) < 2:
        return Chart(title, Axis(0, 10), Axis(0, 100), [Note(0, 0, " no samples yet", "muted")])
    counts, law = jumps(samples)
    top = int(scene.ranges["jump"].fit(0, max(len(counts), 8), below=0, above=0)[1])
    starts = np.arange(0, top, -(-top // max(columns, 1)))
    shares, law = (
        np.add.reduceat(np.pad(values, (0, top)), starts) for values in (counts / counts.sum(), law)
    )
    edges = np.append(starts, top) - 0.5
    y = Axis(*scene.ranges["jumps"].fit(0, 100 * max(shares.max(), law.max()), below=0))
    dots = Curve(
        (edges[1:] + edges[:-1]) / 2, np.where(law > 1e-3, 100 * law, np.nan), "theory", "Poisson", "●", False
    )
    return Chart(title, Axis(edges[0], edges[-1], whole=True), y, [Bars(edges, 100 * shares, "bars"), dots])
