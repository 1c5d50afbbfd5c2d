"""N against one parameter, the others being as they are now: measured, in theory, and in the paper."""

from functools import lru_cache

import numpy as np

from evo_core import Parameters
from evo_core.experiments import growth
from evo_core.model import DECLARATIONS, Real, Whole, changed, implications, published_at, published_table
from evo_core.model.theory import fate, natural_size
from tui_evo import wording
from tui_evo.charts.ranges import round_up
from tui_evo.charts.spec import Axis, Chart, Curve, Floats, Layer, Note, Points, Readout, Rule, empty_chart
from tui_evo.screen.views.parts.context import ViewContext
from tui_evo.session.ladder import evenly_around, stride_at
from tui_evo.session.notebook import Entry


def dependence(context: ViewContext, name: str, rows: list[Entry], present: Parameters) -> Chart:
    def at(value: float) -> Parameters:
        return changed(present, {name: value})

    now, label = getattr(present, name), wording.LABELS[name]
    own = {getattr(row.model, name): row for row in rows if row.model == at(getattr(row.model, name))}
    is_even = bool(stride_at(name, now))
    measured = {
        value: row for value, row in sorted(own.items()) if (value > 0 or is_even) and row.n_se is not None
    }
    values = {getattr(row.parameters, name) for row in published_table()}
    paper = {value: row for value in sorted(values) if (row := published_at(at(value)))}

    centre = now if is_even else now or DECLARATIONS[name].default
    x = _axis(name, centre, [*measured, *paper])
    places, theory = _theory(present, name, x.low, x.high)
    means = [row.n_mean or 0 for row in measured.values()]
    if not (means or paper or np.isfinite(theory).any()):
        return empty_chart(f"N against {label}", _why_empty(present, label))
    layers: list[Layer] = []
    if now == centre:
        layers += [Rule(now, "accent"), Note(now, [f"now {wording.value(now)}", "now"], "accent")]
    if not is_even and (law := _power_law(measured)):
        corner = (1, 0, 2) if means[0] > means[-1] else (-2, -1, -3)
        layers.append(Note(x.high, [f"fit: N ∝ {label}^{law}", f"{label}^{law}"], "series", corner, (-1,)))
    layers += [
        Curve(places, theory, "theory", "theory" if np.isfinite(theory).any() else ""),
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
            "paper" if paper else "",
            "o",
            flanks=True,
        ),
    ]
    sizes = [*means, *(row.n_nat for row in paper.values()), *theory[np.isfinite(theory)]]
    log = (max(sizes) > 3 * min(sizes)) != context.viewpoint.is_flipped()
    y = context.axis(f"N by {name}", min(sizes) if log else 0, max(sizes), log=log, whole=True)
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

    return Chart(f"N against {label}", x, y, layers, Readout(np.array(stops, float), words))


def _why_empty(p: Parameters, label: str) -> str:
    if implications(p).can_settle and fate(p) in ("natural", "unknown"):
        return f"No size has been measured at any {label} yet. A steady run, or a scan, adds points."
    return f"There is no natural size to draw: these rules have none at this {label}."


def _axis(name: str, centre: float, values: list[float]) -> Axis:
    label = wording.LABELS[name]
    if stride := stride_at(name, centre):
        values = [*values, *evenly_around(name, centre)]
        return Axis(min(values) - stride / 3, max(values) + stride / 3, label)
    least = max(centre / 3, 2) if name == "K" else centre / 3
    return Axis(min(least, centre, *values) / 1.1, max([3 * centre, *values]) * 1.1, label, log=True)


def _power_law(measured: dict[float, Entry]) -> str:
    """The exponent with its error, if a power fits: the points then fix it to within a tenth."""
    steady = {value: row for value, row in measured.items() if row.status == "steady"}
    if len(steady) < 4:
        return ""
    sizes, errors = [row.n_mean or 1 for row in steady.values()], [row.n_se or 0 for row in steady.values()]
    power, error = growth(list(steady), sizes, errors)
    return wording.power(power, error) if error < abs(power) / 10 else ""


@lru_cache(32)
def _theory(p: Parameters, name: str, low: float, high: float) -> tuple[Floats, Floats]:
    """On fixed rungs, so that most of them are already solved when the range moves."""
    kind = DECLARATIONS[name].kind
    assert isinstance(kind, Real | Whole)
    if stride_at(name, getattr(p, name)):
        stride = round_up((high - low) / 24)
        rungs = stride * np.arange(np.floor(low / stride), np.ceil(high / stride) + 1)
    else:
        stride = max(round(np.log2(high / low) / 6), 1) / 2
        rungs = 2 ** (
            stride * np.arange(np.floor(np.log2(low) / stride), np.ceil(np.log2(high) / stride) + 1)
        )
    places = np.unique(np.clip(rungs.round() if name == "K" else rungs, kind.low, kind.high))
    return places, np.array([natural_size(changed(p, {name: value})) for value in places.tolist()], float)
