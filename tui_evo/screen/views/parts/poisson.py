"""A count for each 1,000 steps, against what independent events would give."""

import numpy as np
from numpy.typing import NDArray

from tui_evo.charts.spec import Axis, Bars, Chart, Curve, Floats, Layer, Readout
from tui_evo.charts.text import MARGIN
from tui_evo.screen.views.parts.scene import Scene


def against_poisson(
    scene: Scene, title: str, name: str, counts: NDArray[np.int64], law: Floats, width: int
) -> Chart:
    """`counts` and `law` are of 0, 1, 2 and so on."""
    log = scene.viewpoint.is_flipped()
    top = int(scene.present_range(name).fit(0, max(len(counts), 8), below=0, above=0)[1])
    starts = np.arange(0, top, group := -(-top // max(width - MARGIN, 1)))
    shares, law = (
        100 * np.add.reduceat(np.pad(each, (0, top)), starts) for each in (counts / counts.sum(), law)
    )
    edges = np.append(starts, starts[-1] + group) - 0.5
    middles = (edges[1:] + edges[:-1]) / 2
    y = scene.axis(f"{name} share", 0.01 if log else 0, max(shares.max(), law.max()), log=log, present=True)
    layers: list[Layer] = [
        Bars(edges, shares, "bars"),
        Curve(middles, np.where(law > 0, law, np.nan), "theory", "Poisson"),
    ]

    def words(at: int) -> str:
        size = f"{starts[at]:,} to {starts[at] + group - 1:,}" if group > 1 else f"{starts[at]:,}"
        return f"{name} = {size}: {shares[at]:.3g}% of samples; independent events give {law[at]:.3g}%"

    return Chart(title, Axis(edges[0], edges[-1], name, whole=True), y, layers, Readout(middles, words))
