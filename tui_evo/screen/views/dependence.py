"""N against one parameter, the others being as they are now: measured, in theory, and in the paper."""

from functools import lru_cache

import numpy as np

from evo_core import Parameters
from evo_core.live import Floats
from evo_core.model import DECLARED, MAX_DELTA, changed, published_at, table_one
from evo_core.model.theory import natural_size
from tui_evo import wording
from tui_evo.charts.spec import Axis, Chart, Curve, Layer, Note, Points, Readout, Rule
from tui_evo.screen.views.scene import Scene
from tui_evo.session.notebook import Entry


def dependence(scene: Scene, name: str, rows: list[Entry], present: Parameters) -> Chart:
    def at(value: float) -> Parameters:
        return changed(present, {name: value})

    now, label = getattr(present, name), wording.LABELS[name]
    own = {getattr(row.model, name): row for row in rows if row.model == at(getattr(row.model, name))}
    measured = {value: row for value, row in sorted(own.items()) if value and row.n_se is not None}
    values = {getattr(row.parameters, name) for row in table_one()}
    paper = {value: row for value in sorted(values) if (row := published_at(at(value)))}

    centre = now or DECLARED[name].default
    low, high = (
        min(max(centre / 3, 2 * (name == "K")), centre, *measured, *paper),
        max(3 * centre, *measured, *paper, 0),
    )
    places, theory = _theory(present, name, low / 1.1, high * 1.1)
    means = [row.n_mean or 0 for row in measured.values()]
    layers: list[Layer] = (
        [Rule(now, "accent"), Note(now, [f"now {wording.value(now)}", "now"], "accent")] if now else []
    )
    layers += [
        Curve(places, theory, "theory", "theory" * bool(np.isfinite(theory).any())),
        Points(
            list(measured),
            means,
            "series",
            "measured",
            errors=[2 * (row.n_se or 0) for row in measured.values()],
        ),
        Points(
            list(paper),
            [row.n_nat for row in paper.values()],
            "mean",
            "paper" * bool(paper),
            "o",
            flanks=True,
        ),
    ]
    sizes = [*means, *(row.n_nat for row in paper.values()), *theory[np.isfinite(theory)]] or [
        scene.frame.run.n
    ]
    log = (max(sizes) > 3 * min(sizes)) != scene.viewpoint.is_flipped()
    y = scene.axis(f"N by {name}", min(sizes) if log else 0, max(sizes), log=log, whole=True)
    stops = sorted({centre, *measured, *paper})

    def words(index: int) -> str:
        value = stops[index]
        parts = (
            [f"measured {wording.measured(measured[value].n_mean, measured[value].n_se)}"]
            if value in measured
            else []
        )
        parts.append(f"theory {wording.size(natural_size(at(value)))}")
        parts += [f"paper {paper[value].n_nat:,} ({paper[value].n_sd})"] if value in paper else []
        return f"{label} = {wording.value(value)}: {', '.join(parts)}"

    x = Axis(low / 1.1, high * 1.1, label, log=True)
    return Chart(f"N against {label}", x, y, layers, Readout(np.array(stops, float), words))


@lru_cache(32)
def _theory(p: Parameters, name: str, low: float, high: float) -> tuple[Floats, Floats]:
    """On fixed rungs, so that most of them are already solved when the range moves."""
    stride = max(round(np.log2(high / low) / 6), 1) / 2
    rungs = 2 ** (stride * np.arange(np.floor(np.log2(low) / stride), np.ceil(np.log2(high) / stride) + 1))
    places = np.unique(
        np.clip(rungs.round(), 1, MAX_DELTA) if name == "K" else np.clip(rungs, 1e-9, MAX_DELTA)
    )
    return places, np.array([natural_size(changed(p, {name: value})) for value in places.tolist()], float)
