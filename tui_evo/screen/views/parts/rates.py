"""The rates of speciation and extinction, per 1,000 steps, and the chart of both against N.

That chart shows why there is a natural size: it is the N at which the two curves cross. The curves of a
formula may cross several times, at stable sizes and at tipping sizes in turn.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evo_core import Parameters
from evo_core.experiments import Balance
from evo_core.live import SPECIATIONS, N, Observation, Rows, T
from evo_core.model import implications, species_limit
from evo_core.model.theory import Crossing, Moment, moment_at, rate_curves, rates_at_moment, why_no_moments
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
from tui_evo.charts.text import fitting_title, x_scale_for
from tui_evo.screen.views.parts.context import ViewContext
from tui_evo.session.solver import is_slow_to_solve

STABLE_SHAPE = "="
TIPPING_SHAPE = "o"
"""The marks at the crossings, on a chart that has a tipping size."""

_Curves = tuple[Floats, Floats, Floats]
"""Sizes in order, and the speciations and the extinctions per 1,000 steps at each."""
_NO_CURVES: _Curves = (np.zeros(0), np.zeros(0), np.zeros(0))

_TRAIL_POINTS = 24
"""The *trail* is the run's own rates, as a point for each recent stretch. It has at most this many."""
_LEAST_EVENTS = 30
"""A probe that counted fewer events is left off the curves, where it would only add a zigzag."""
_PLACES_FOR_A_NAME = 40
"""A curve's name is tried at this many places along the curve."""
_WIDEST_LINEAR_RATIO = 8
"""Crossings that differ by more than this factor get a log axis, or the lowest would be lost at 0."""
_MOST_NAMED_CROSSINGS = 3
"""With more crossings than this, a name would not show which of them it belongs to."""
_PAST_THE_AXIS = 1.15
"""The curves reach this factor past the axis, since a terminal widens an axis to fit its ticks."""
_SIZES_PER_DOUBLING = 8
_REACH_UNDER_A_DRIVE = 2
"""Under a drive, the axis reaches this many times the present N."""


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
    measured = context.frame.balance if context.frame.theory_is_silent else None
    n_nat = measured.n_nat if measured else context.natural_size
    crossings = context.theory.crossings
    trail = _trail(context)
    trail_sizes = (trail.ends[1:, N] + trail.ends[:-1, N]) / 2
    x = _size_axis(context, n_nat, trail_sizes)
    places, k_s, k_e = _measured_curves(measured) if measured else _theory_curves(context, x)
    is_driven = implications(run.parameters).is_driven
    crossing_sizes = [size for size, _ in crossings]
    crossing_rates = np.interp(crossing_sizes, places, k_s) if len(places) else np.zeros(0)
    top = max(
        1.2 * k_s.max(initial=0),
        1800 * ((measured or context.theory).k_s or 0),  # This puts the crossing a little over halfway up.
        1.5 * crossing_rates.max(initial=0),
        1.1 * trail.born.max(initial=0),
        1.1 * trail.died.max(initial=0),
    )
    top = top or 1
    log = context.viewpoint.is_flipped()
    y = context.axis("balance", top / 300 if log else 0, top, log=log, present=True)

    has_tipping = any(not is_stable for _, is_stable in crossings)
    layers: list[Layer] = [UprightLine(n_nat, "theory")] if n_nat else []
    layers += [
        Curve(places, k_s, "speciation"),
        Curve(places, k_e, "extinction", shared_role="text"),
        Points(trail_sizes, trail.born, "speciation", "births", shape="+"),
        Points(trail_sizes, trail.died, "extinction", "deaths", shape="×"),
        Points([run.n], [y.low], "series", "N now"),
    ]
    if has_tipping and len(places):
        layers += _marks_at(crossings, crossing_rates)
    if len(places):  # The names go as far to the right as they can, where the curves have parted.
        spaced = np.geomspace if x.log else np.linspace
        sizes = spaced(min(places[-1], x.high), places[0], _PLACES_FOR_A_NAME)
        layers += curve_names(sizes, born=np.interp(sizes, places, k_s), died=np.interp(sizes, places, k_e))
    else:
        layers += curve_names(trail_sizes, trail.born, trail.died)
    if n_nat and n_nat < x.high:
        layers += _notes_at_the_crossing(n_nat, has_arrows=not has_tipping)
    if len(crossings) <= _MOST_NAMED_CROSSINGS:
        layers += [_note_on_tipping(size) for size, is_stable in crossings if not is_stable]
    stops = _stops(places, crossing_sizes, x, width)
    kinds = {size: ", a stable size" if is_stable else ", a tipping size" for size, is_stable in crossings}

    def words(stop: int) -> str:
        index = stops[stop]
        size = f"{places[index]:,.0f}{kinds.get(places[index], '') if has_tipping else ''}"
        rates = f"{k_s[index]:.3g} speciations, {k_e[index]:.3g} extinctions per 1,000 steps"
        return f"At N = {size}: {rates}, {'as measured' if measured else 'in theory'}"

    titles = ["Events per 1,000 steps, against N", "Events per 1,000 steps"]
    if is_driven and len(places):
        titles = ["Events per 1,000 steps now, against N", "Events per 1,000, now"]
    return Chart(fitting_title(titles, layers, width), x, y, layers, Readout(places[stops], words))


def _size_axis(context: ViewContext, n_nat: float | None, trail_sizes: Floats) -> Axis:
    """The axis of N, which takes in the run and every crossing. It is a log axis if those lie far apart."""
    n = context.frame.run.n
    label = "number of species, N"
    crossings = [size for size, _ in context.theory.crossings]
    has_tipping = any(not is_stable for _, is_stable in context.theory.crossings)
    if has_tipping and crossings[-1] > _WIDEST_LINEAR_RATIO * crossings[0]:
        sizes = np.log10([crossings[0] / 2, 2 * crossings[-1], n, *trail_sizes])
        low, high = context.present_range("balance log N").fit(sizes.min(), sizes.max(), below=0, above=0)
        return Axis(10**low, 10**high, label, log=True, short_label="N")
    past_the_crossing = 1.7 * max([n_nat or 0, *crossings])
    if not has_tipping:  # A lone crossing is left off if it would crush the run into a corner.
        past_the_crossing = min(past_the_crossing, 50 * n)
    if implications(context.frame.run.parameters).is_driven:  # The crossing moves to both sides of N.
        past_the_crossing = _REACH_UNDER_A_DRIVE * n
    widest = max(1.1 * n, trail_sizes.max(initial=4), past_the_crossing)
    ends = context.present_range("balance N").fit(0, widest, below=0, above=0.05)
    return Axis(*ends, label, whole=True, short_label="N")


def _stops(places: Floats, crossings: list[float], x: Axis, width: int) -> NDArray[np.intp]:
    """The indexes of the `places` at which the cursor can stand: each crossing, and one in other columns."""
    columns = np.floor(x_scale_for(x, width).place(places))
    is_crossing = np.isin(places, crossings)
    is_last_in_column = np.diff(columns, append=np.inf) > 0
    return np.flatnonzero(is_crossing | (is_last_in_column & ~np.isin(columns, columns[is_crossing])))


def _marks_at(crossings: Sequence[Crossing], rates: Floats) -> list[Layer]:
    """A mark at each crossing, whose shape says whether it is stable."""
    sizes = np.array([size for size, _ in crossings])
    is_stable = np.array([stable for _, stable in crossings])
    return [
        Points(sizes[~is_stable], rates[~is_stable], "theory", shape=TIPPING_SHAPE),
        Points(sizes[is_stable], rates[is_stable], "theory", shape=STABLE_SHAPE),
    ]


def _note_on_tipping(size: float) -> Layer:
    """The tipping size in words, on the side where N falls."""
    names = [f"tipping size {wording.size(size)}", f"tips at {wording.size(size)}"]
    return Note(size, names, "theory", rows=(1, 0, -2, -3), sides=(LEFT, RIGHT))


def _notes_at_the_crossing(n_nat: float, *, has_arrows: bool) -> list[Layer]:
    """The natural size in words, and perhaps the way that N moves on either side of that size."""
    size = wording.size(n_nat)
    names = [f"natural size {size}", f"size {size}"]
    name = Note(n_nat, names, "theory", rows=(0, 1), sides=(LEFT, RIGHT))
    if not has_arrows:
        return [name]
    return [
        name,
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


def _measured_curves(balance: Balance) -> _Curves:
    """The sizes at which probes counted, and the speciations and extinctions per 1,000 steps at each."""
    events = (balance.rates["k_s"] + balance.rates["k_e"]) * balance.rates["steps"]
    rates = balance.rates[events >= _LEAST_EVENTS]
    return rates["n"], 1000 * rates["k_s"], 1000 * rates["k_e"]


def _theory_curves(context: ViewContext, x: Axis) -> _Curves:
    """The theory's curves to a little past both ends of `x`. They are empty until they have been solved."""
    p = context.frame.run.parameters
    if implications(p).is_driven:
        moment = None if why_no_moments(p) else moment_at(p, context.frame.run.t)
        curves = moment and context.frame.solver.latest(("rates", p), _curves_of_a_moment, moment, x.high)
        return curves or _NO_CURVES
    has_prediction = context.frame.theory and not context.frame.theory_is_silent
    if p.K == 1 or not has_prediction or not implications(p).has_theory:
        return _NO_CURVES
    crossings = tuple(size for size, _ in context.theory.crossings)
    if not is_slow_to_solve(p):
        return _curves_up_to(p, x.high, crossings)
    places, k_s, k_e = context.frame.solver.result(_curves_at_every_size, p, crossings) or _NO_CURVES
    is_shown = (places >= x.low / _PAST_THE_AXIS) & (places <= x.high * _PAST_THE_AXIS)
    return places[is_shown], k_s[is_shown], k_e[is_shown]


@lru_cache(16)
def _curves_up_to(p: Parameters, widest: float, crossings: tuple[float, ...]) -> _Curves:
    """The curves of the built-in rules."""
    return _curves_at(p, np.union1d(_sizes_up_to(widest), crossings or [1]))


def _curves_of_a_moment(moment: Moment, widest: float) -> _Curves:
    sizes = np.unique(_sizes_up_to(widest))
    k_s, k_e = rates_at_moment(moment, sizes, is_rough=True)
    return sizes, 1000 * k_s, 1000 * k_e


def _sizes_up_to(widest: float) -> Floats:
    """Sizes to a little past `widest`. They crowd at small N, where the curves bend most."""
    return np.ceil(_PAST_THE_AXIS * widest * np.linspace(0.05, 1, 28) ** 2)


def _curves_at_every_size(p: Parameters, crossings: tuple[float, ...]) -> _Curves:
    """The curves from K to the species limit, so that they need not be solved again when the axis moves."""
    doublings = np.log2(species_limit(p) / p.K)
    sizes = np.geomspace(p.K, species_limit(p), int(_SIZES_PER_DOUBLING * doublings) + 2).round()
    # A formula may switch at a crossing, and its curves then need a point on each side of the jump.
    beside_crossings = np.add.outer(crossings, [-1, 0, 1]).ravel()
    return _curves_at(p, np.union1d(sizes, beside_crossings))


def _curves_at(p: Parameters, sizes: Floats) -> _Curves:
    k_s, k_e = rate_curves(p, sizes)
    return sizes, 1000 * k_s, 1000 * k_e
