"""The rates of speciation and extinction, per 1,000 steps, and the chart of both against N.

That chart shows why there is a natural size: it is the N at which the two curves cross.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evo_core import Parameters
from evo_core.experiments import Balance
from evo_core.live import SPECIATIONS, N, Observation, Rows, T
from evo_core.model import implications
from evo_core.model.theory import natural_size, rates_at
from tui_evo import wording
from tui_evo.charts.ranges import round_up
from tui_evo.charts.spec import (
    LEFT,
    RIGHT,
    Axis,
    Chart,
    Curve,
    CurveName,
    Floats,
    Layer,
    Note,
    Points,
    Readout,
    UprightLine,
)
from tui_evo.charts.text import fitting_title
from tui_evo.screen.views.parts.context import ViewContext

_TRAIL_POINTS = 24
"""The *trail* is the run's own rates, as a point for each recent stretch. It has at most this many."""
_LEAST_EVENTS = 30
"""A probe that counted fewer events is left off the curves, where it would only add a zigzag."""
_PLACES_FOR_A_NAME = 40
"""A curve's name is tried at this many places along the curve."""


class Rates(NamedTuple):
    """Speciations and extinctions per 1,000 steps, in each of some stretches of a run."""

    ends: Rows
    """The rows between which the events were counted. There is one more of these than there are rates."""
    born: Floats
    died: Floats


def rates_between(run: Observation, times: ArrayLike) -> Rates:
    """The rates in the stretches between `times`.

    Each time is moved back to the nearest row of the run's history, so that every count is exact. A cull
    takes no steps, so it has no rate, and is left out.
    """
    rows = run.rows
    ends = rows[np.unique(np.maximum(np.searchsorted(rows[:, T], times, "right") - 1, 0))]
    moves = np.diff(ends, axis=0)
    culled = run.culled()
    moves[:, N] += np.array([culled.get(t, 0) for t in ends[1:, T].tolist()], np.int64)
    births = moves[:, SPECIATIONS]
    deaths = births - moves[:, N]
    return Rates(ends, born=1000 * births / moves[:, T], died=1000 * deaths / moves[:, T])


def cuts(start: int, end: int, span: float) -> Floats:
    """The times that cut the steps from `start` to `end` into stretches of about `span` steps.

    After a change the first few stretches are short, to catch what the change sets off. A last stretch that
    would be too short to mean much joins the one before it.
    """
    short_ones = [0.125, 0.25, 0.5] if start else []
    inner = start + span * np.append(short_ones, np.arange(1, (end - start) / span))
    leaves_enough = inner < end - np.minimum(span, inner - start) / 3
    return np.concatenate([[start], inner[leaves_enough], [end]])


def curve_names(x: Floats, born: Floats, died: Floats) -> list[Layer]:
    """The words "extinction" and "speciation" on their curves, at the first of `x` that has room for each."""
    return [
        CurveName(x, died, "extinction", "extinction", is_above=died > born),
        CurveName(x, born, "speciation", "speciation", is_above=born >= died),
    ]


def rates_against_n(context: ViewContext, width: int) -> Chart:
    """Both rates against N: as curves from the theory or from probes, and as points from the run itself."""
    run = context.frame.run
    measured = None if implications(run.parameters).has_theory else context.frame.balance
    n_nat = measured.n_nat if measured else natural_size(run.parameters)
    trail = _trail(context)
    trail_sizes = (trail.ends[1:, N] + trail.ends[:-1, N]) / 2
    past_the_crossing = min(1.7 * (n_nat or 0), 50 * run.n)  # Unless that would crush the run into a corner.
    widest = max(1.1 * run.n, trail_sizes.max(initial=4), past_the_crossing)
    ends = context.present_range("balance N").fit(0, widest, below=0, above=0.05)
    x = Axis(*ends, "number of species, N", whole=True, short_label="N")
    places, k_s, k_e = _measured_curves(measured) if measured else _theory_curves(run.parameters, x.high)
    top = max(
        1.2 * k_s.max(initial=0),
        1800 * ((measured or context.theory).k_s or 0),  # This puts the crossing a little over halfway up.
        1.1 * trail.born.max(initial=0),
        1.1 * trail.died.max(initial=0),
    )
    top = top or 1
    log = context.viewpoint.is_flipped()
    y = context.axis("balance", top / 300 if log else 0, top, log=log, present=True)

    layers: list[Layer] = [UprightLine(n_nat, "theory")] if n_nat else []
    layers += [
        Curve(places, k_s, "speciation"),
        Curve(places, k_e, "extinction", shared_role="text"),
        Points(trail_sizes, trail.born, "speciation", "this run", shape="+"),
        Points(trail_sizes, trail.died, "extinction", "this run", shape="×"),
        Points([run.n], [y.low], "series", "N now"),
    ]
    if len(places):  # The names go as far to the right as they can, where the curves have parted.
        sizes = np.linspace(min(places[-1], x.high), places[0], _PLACES_FOR_A_NAME)
        layers += curve_names(sizes, born=np.interp(sizes, places, k_s), died=np.interp(sizes, places, k_e))
    else:
        layers += curve_names(trail_sizes, trail.born, trail.died)
    if n_nat and n_nat < x.high:
        layers += _notes_at_the_crossing(n_nat)

    def words(index: int) -> str:
        rates = f"{k_s[index]:.3g} speciations, {k_e[index]:.3g} extinctions per 1,000 steps"
        return f"At N = {places[index]:,.0f}: {rates}, {'as measured' if measured else 'in theory'}"

    titles = ["Events per 1,000 steps, against N", "Events per 1,000 steps"]
    return Chart(fitting_title(titles, layers, width), x, y, layers, Readout(places, words))


def _notes_at_the_crossing(n_nat: float) -> list[Layer]:
    """The natural size in words, and the way that N moves on either side of that size."""
    size = wording.size(n_nat)
    names = [f"natural size {size}", f"size {size}"]
    return [
        Note(n_nat, names, "theory", rows=(0, 1), sides=(LEFT, RIGHT)),
        Note(n_nat, ["N grows →", "→"], "muted", rows=(-1, -2, 1), sides=(LEFT,)),
        Note(n_nat, ["← N falls", "←"], "muted", rows=(-1, -2, 1), sides=(RIGHT,)),
    ]


def _trail(context: ViewContext) -> Rates:
    """The run's own rates in its latest stretches since the last change.

    A stretch is about a quarter of a turnover time, in which N moves only a little. It is never so short that
    its rates would be mere noise.
    """
    run = context.frame.run
    start = run.settings[-1].start
    turnover_time = context.theory.relaxation or 4 * run.t
    shortest = 1000 if run.t > 20_000 else 50
    span = round_up(max(min(turnover_time / 4, (run.t - start) / 4), shortest))
    if run.t - start < _TRAIL_POINTS * span:
        return rates_between(run, cuts(start, run.t, span))
    return rates_between(run, (run.t // span - np.arange(_TRAIL_POINTS)[::-1]) * span)


def _measured_curves(balance: Balance) -> tuple[Floats, Floats, Floats]:
    """The sizes at which probes counted, and the speciations and extinctions per 1,000 steps at each."""
    events = (balance.rates["k_s"] + balance.rates["k_e"]) * balance.rates["steps"]
    rates = balance.rates[events >= _LEAST_EVENTS]
    return rates["n"], 1000 * rates["k_s"], 1000 * rates["k_e"]


@lru_cache(16)
def _theory_curves(p: Parameters, widest: float) -> tuple[Floats, Floats, Floats]:
    """Sizes to a little past `widest`, and the theory's speciations and extinctions per 1,000 steps at each.

    The sizes crowd at small N, where the curves bend most, and one of the sizes is the crossing itself.
    """
    if p.K == 1 or not implications(p).has_theory:
        return np.zeros(0), np.zeros(0), np.zeros(0)
    places = np.union1d(np.ceil(1.15 * widest * np.linspace(0.05, 1, 28) ** 2), [natural_size(p) or 1])
    k_s, k_e = 1000 * np.array([rates_at(p, n) for n in places.tolist()]).T
    return places, k_s, k_e
