"""The rates of speciation and extinction over stretches of a run, per 1,000 steps.

Why there is a natural size: k_S and k_E against N, in theory or as probes count them, and on the run's
way to the crossing.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evo_core import Parameters
from evo_core.experiments import Balance
from evo_core.live import BORN, N, Observation, Rows, T
from evo_core.model import implications
from evo_core.model.theory import natural_size, rates_at
from tui_evo import wording
from tui_evo.charts.ranges import round_up
from tui_evo.charts.spec import Axis, Chart, Curve, Floats, Layer, Note, Points, Readout, Rule
from tui_evo.screen.views.parts.context import ViewContext
from tui_evo.terminal.lines import first_that_fits


class Rates(NamedTuple):
    ends: Rows
    """The rows between which they were counted: one more than there are rates."""
    born: Floats
    died: Floats


def rates_between(run: Observation, times: ArrayLike) -> Rates:
    """Each of `times` is moved back to the nearest row, so that every count is exact. A cull takes no
    steps, so it has no rate, and is left out.
    """
    rows, culled = run.rows, run.culled()
    ends = rows[np.unique(np.maximum(np.searchsorted(rows[:, T], times, "right") - 1, 0))]
    moves = np.diff(ends, axis=0)
    moves[:, N] += np.array([culled.get(t, 0) for t in ends[1:, T].tolist()], np.int64)
    return Rates(
        ends, 1000 * moves[:, BORN] / moves[:, T], 1000 * (moves[:, BORN] - moves[:, N]) / moves[:, T]
    )


def cuts(start: int, end: int, span: float) -> Floats:
    """Times that cut a setting into stretches. The first few are short, to catch what a change sets off, and
    a last one that would be too short to mean much joins the one before.
    """
    inner = start + span * np.append([0.125, 0.25, 0.5] if start else [], np.arange(1, (end - start) / span))
    return np.concatenate([[start], inner[inner < end - np.minimum(span, inner - start) / 3], [end]])


_TRAIL = 24


def balance(context: ViewContext, width: int) -> Chart:
    run, log, trail = context.frame.run, context.viewpoint.is_flipped(), _trail(context)
    found = None if implications(run.parameters).has_theory else context.frame.balance
    n_nat, source = (found.n_nat, "balance") if found else (natural_size(run.parameters), "theory")
    sizes = (trail.ends[1:, N] + trail.ends[:-1, N]) / 2
    widest = max(1.1 * run.n, sizes.max(initial=4), min(1.7 * (n_nat or 0), 50 * run.n))
    x = Axis(*context.present_range("balance N").fit(0, widest, below=0, above=0.05), "N", whole=True)
    places, k_s, k_e = _measured(found) if found else _curves(run.parameters, x.high)
    top = (
        max(
            1.2 * k_s.max(initial=0),
            1800 * ((found or context.theory).k_s or 0),
            1.1 * trail.born.max(initial=0),
            1.1 * trail.died.max(initial=0),
        )
        or 1
    )
    layers: list[Layer] = [Rule(n_nat, "theory", label=f"{source} {wording.size(n_nat)}")] if n_nat else []
    layers += [
        Curve(places, k_s, "speciation"),
        Curve(places, k_e, "extinction", shared="text"),
        Points(sizes, trail.born, "speciation", "k_S", "+"),
        Points(sizes, trail.died, "extinction", "k_E", "×"),
    ]
    if n_nat and n_nat < x.high:
        layers.append(Note(n_nat, ["N grows →", "→"], "muted", (0, 1, -1), (-1,)))
        layers.append(Note(n_nat, ["← N falls", "←"], "muted", (-1, -2, 0), (1,)))

    def words(at: int) -> str:
        rates = f"{k_s[at]:.3g} born and {k_e[at]:.3g} extinct per 1,000 steps"
        return f"At N = {places[at]:,.0f} {'probes counted' if found else 'the theory has'} {rates}"

    titles = [
        "Events per 1,000 steps against N",
        "Rates per 1,000 steps",
        "Per 1,000 steps",
        "Per 1k steps",
        "Rates",
    ]
    title = first_that_fits(titles, width - 24)
    y = context.axis("balance", top / 300 if log else 0, top, log=log, present=True)
    layers.append(Points([run.n], [y.low], "series", "N now"))
    return Chart(title, x, y, layers, Readout(places, words))


def _trail(context: ViewContext) -> Rates:
    """The latest stretches since the last change. Each is about a quarter of a turnover time."""
    run, start = context.frame.run, context.frame.run.settings[-1].start
    turnover = context.theory.relaxation or 4 * run.t
    span = round_up(max(min(turnover / 4, (run.t - start) / 4), 1000 if run.t > 20_000 else 50))
    if run.t - start < _TRAIL * span:
        return rates_between(run, cuts(start, run.t, span))
    return rates_between(run, (run.t // span - np.arange(_TRAIL)[::-1]) * span)


def _measured(found: Balance) -> tuple[Floats, Floats, Floats]:
    """Probes that counted few events would only add a zigzag."""
    rates = found.rates[(found.rates["k_s"] + found.rates["k_e"]) * found.rates["steps"] >= 30]
    return rates["n"], 1000 * rates["k_s"], 1000 * rates["k_e"]


@lru_cache(16)
def _curves(p: Parameters, widest: float) -> tuple[Floats, Floats, Floats]:
    """The points crowd at small N, where the curves bend most, and one of them is the crossing."""
    if p.K == 1 or not implications(p).has_theory:
        return np.zeros(0), np.zeros(0), np.zeros(0)
    places = np.union1d(np.ceil(1.15 * widest * np.linspace(0.05, 1, 28) ** 2), [natural_size(p) or 1])
    k_s, k_e = 1000 * np.array([rates_at(p, n) for n in places.tolist()]).T
    return places, k_s, k_e
