"""The notebook's chart: N against one parameter, with the other parameters as they are now.

It shows what was measured, what the theory predicts, and what the paper published. Most parameters get a log
axis. One that a scan moves by equal strides, such as the threshold, gets a linear axis.
"""

import numpy as np

from evo_core import Parameters
from evo_core.experiments import fit_power
from evo_core.model import (
    DECLARATIONS,
    Fate,
    Status,
    changed,
    implications,
    published_at,
    published_table,
)
from evo_core.model.theory import Prediction
from tui_evo import wording
from tui_evo.charts.spec import (
    Axis,
    Chart,
    Curve,
    Layer,
    Note,
    Points,
    Readout,
    UprightLine,
    empty_chart,
)
from tui_evo.charts.text import fitting_title
from tui_evo.screen.views.parts.branches import branches
from tui_evo.screen.views.parts.context import ViewContext
from tui_evo.session.ladder import evenly_around, stride_at
from tui_evo.session.notebook import Entry

_LEAST_POINTS_FOR_A_FIT = 4


def dependence(context: ViewContext, name: str, rows: list[Entry], present: Parameters, width: int) -> Chart:
    """The chart of N against parameter `name`, from the `rows` that match `present` in all others."""

    def setting_at(value: float) -> Parameters:
        return changed(present, {name: value})

    now = getattr(present, name)
    label = wording.LABELS[name]
    nickname = DECLARATIONS[name].nickname
    title = f"Mean N against {label} {nickname}".rstrip()
    is_linear = bool(stride_at(name, now))
    alike = {
        getattr(row.model, name): row for row in rows if row.model == setting_at(getattr(row.model, name))
    }
    measured = {
        value: row
        for value, row in sorted(alike.items())
        if (value > 0 or is_linear) and row.n_se is not None
    }
    values_in_the_paper = sorted({getattr(row.parameters, name) for row in published_table()})
    paper = {value: row for value in values_in_the_paper if (row := published_at(setting_at(value)))}
    centre = now if is_linear or now else DECLARATIONS[name].default  # A log axis cannot show 0.
    x = _axis(name, centre, [*measured, *paper])
    theory, is_complete = branches(context.frame.solver, present, name, x)
    if not (measured or paper or theory):
        is_solved = is_complete and context.frame.theory is not None
        return empty_chart(title, _why_empty(context, label) if is_solved else "Solving the theory …")

    means = [row.n_mean or 0 for row in measured.values()]
    two_errors = [2 * (row.n_se or 0) for row in measured.values()]
    published = [row.n_nat for row in paper.values()]
    layers: list[Layer] = []
    if now == centre:
        layers += [UprightLine(now, "accent"), Note(now, [f"now {wording.value(now)}", "now"], "accent")]
    if not is_linear and (exponent := _fitted_exponent(measured)):
        rows_clear_of_the_points = (1, 0, 2) if means[0] > means[-1] else (-2, -1, -3)
        wordings = [f"fit: N ∝ {label}^{exponent}", f"{label}^{exponent}"]
        layers.append(Note(x.high, wordings, "series", rows=rows_clear_of_the_points, sides=(-1,)))
    for branch in sorted(theory, key=lambda branch: branch.is_stable):
        branch_name = "theory" if branch.is_stable else "tipping"
        layers.append(
            Curve(branch.values, branch.sizes, "theory", branch_name, is_dashed=not branch.is_stable)
        )
    layers += [
        Points(list(measured), means, "series", "measured", errors=two_errors),
        Points(list(paper), published, "mean", "paper" if paper else "", shape="o", avoids_other_marks=True),
    ]
    sizes = [*means, *published, *(size for branch in theory for size in branch.sizes)]
    suits_a_log_axis = max(sizes) > 3 * min(sizes)
    log = suits_a_log_axis != context.viewpoint.is_flipped()
    y = context.axis(f"N by {name}", min(sizes) if log else 0, max(sizes), log=log, whole=True)
    stops = sorted({centre, *measured, *paper})

    def words(index: int) -> str:
        value = stops[index]
        facts = []
        if value in measured:
            facts.append(f"measured {wording.with_error(measured[value].n_mean, measured[value].n_se)}")
        n0 = measured[value].size if value in measured else context.frame.run.n0
        facts.append(_theory_in_words(context.prediction_from(setting_at(value), n0), setting_at(value).K))
        if value in paper:
            facts.append(f"paper {paper[value].n_nat:,} with a spread of {paper[value].n_sd}")
        return f"{label} = {wording.value(value)}: {', '.join(facts)}"

    title = fitting_title([title, f"N against {label}"], layers, width)
    return Chart(title, x, y, layers, Readout(np.array(stops, float), words))


def _theory_in_words(theory: Prediction | None, K: int) -> str:
    """The theory's size, and the tipping size under it, if there is one."""
    if theory is None:
        return "theory …"
    size = wording.size(theory.n_nat if theory.n_nat and theory.n_nat >= K else None)
    return f"theory {size}" + (f", tipping size {wording.size(theory.tipping)}" if theory.tipping else "")


def _why_empty(context: ViewContext, label: str) -> str:
    frame = context.frame
    if frame.run.parameters.drive:
        return "Under a drive there is no one natural size. The table has the mean of N at each setting."
    may_have_a_size = frame.theory_is_silent or context.theory.fate == Fate.NATURAL
    if implications(frame.run.parameters).can_settle and may_have_a_size:
        return f"No size has been measured at any {label} yet. A steady run, or a scan, adds points."
    return f"There is no natural size to draw: these rules have none at this {label}."


def _axis(name: str, centre: float, values: list[float]) -> Axis:
    """An x axis that takes in `values`, and all that a scan around `centre` would add."""
    label = wording.LABELS[name]
    if stride := stride_at(name, centre):
        values = [*values, *evenly_around(name, centre)]
        return Axis(min(values) - stride / 3, max(values) + stride / 3, label)
    least = max(centre / 3, 2) if name == "K" else centre / 3
    return Axis(min(least, centre, *values) / 1.1, max([3 * centre, *values]) * 1.1, label, log=True)


def _fitted_exponent(measured: dict[float, Entry]) -> str:
    """The exponent of a power law through the steady points, with its error, as text.

    The text is empty unless the error is under a tenth of the exponent.
    """
    steady = {value: row for value, row in measured.items() if row.status == Status.STEADY}
    if len(steady) < _LEAST_POINTS_FOR_A_FIT:
        return ""
    sizes = [row.n_mean or 1 for row in steady.values()]
    errors = [row.n_se or 0 for row in steady.values()]
    exponent, error = fit_power(list(steady), sizes, errors)
    return wording.power(exponent, error) if error < abs(exponent) / 10 else ""
