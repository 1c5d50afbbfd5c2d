"""The rates of speciation and extinction under any rules, each taken as a formula.

This is "Rates under any rule" in docs/theory.md. The rates follow from the chances of three *events*:

    k_S = P(the lowest species splits, and does not die)
    k_E = P(the lowest species dies) + (K − 1) P(a disturbed species dies)

A size is given here as a *position*, ln λ², which is ln N plus a constant. Without noise, it is ln N. The
chance of an event at a position is remembered. So settings share their work wherever they share an event and
a position, as all values of δg do if no formula names `dg` or `n`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evo_core.model.formulas.averaging import (
    RandomVariable,
    jumps_in,
    limited_work,
    mean_chance,
    uniform_variables,
    varies_between_cuts,
    with_cuts,
)
from evo_core.model.formulas.formula import BARRIERS, Formula, Postfix
from evo_core.model.formulas.parser import parse_formula
from evo_core.model.parameters import FORMULA_NAMES, Parameters
from evo_core.model.rules import implications, parameters_for_formulas, rules_in_force
from evo_core.model.theory.barriers import TABLE, barriers_at
from evo_core.model.theory.rates import Floats, shape_of_ds_draw

MOST_WORK = 1.5e9
"""The operations after which the rates are given up. They take two to four seconds."""
FINE_NODES = 4
ROUGH_NODES = 2
"""The nodes in each piece of an integral. The first gives rates to about 0.01%, and the second to 0.3%."""
_MOST_VARIABLES_FOR_FINE_NODES = 2
"""An integral with nodes in more variables than this gets the rough nodes, or it would take seconds."""
_PANELS_FOR_BORN_UNDER = 4
"""The density of a lowest species that was born under the critical barrier is flat, but a chance may vary."""
_LEAST_RATE = 1e-15
"""A lower rate counts as 0. No run is long enough to see such an event."""
_MOST_REMEMBERED_POSITIONS = 5000

# The random variables of an event, besides the barriers and the formulas' own u and v.
_SECOND_U = "second u"
"""Whether the lowest species dies, and whether it splits, are two questions. Each has a u of its own."""
_JITTER = "jitter"
"""Where a threshold that jitters lies in its range, from 0 to 1."""
_DS_MULTIPLE = "multiple of ds"
"""A δs that is drawn in each step, as a multiple of its mean."""
_DS_MULTIPLE_EDGES = {
    "uniform": np.array([0, 1, 2.0]),
    "gaussian": np.array([0, 1, 2, 3, 4.5, 8]),
    "exponential": np.array([0, 1, 2, 4, 7, 11, 20.0]),
}
_DS_DENSITY_AT_ZERO = {"uniform": 1 / 2, "gaussian": 2 / math.pi, "exponential": 1}


class _Event(NamedTuple):
    """All that the chance of one event depends on, besides the position. Equal events share their chances."""

    formula: Formula
    """When the event happens. Numbers stand in place of the parameters."""
    K: int
    has_noise: bool
    position_of_size_1: float
    """The position of N = 1, if the formula names n."""
    ds_draw: str
    nodes: int


@dataclass(frozen=True)
class FormulaRates:
    """The two rates of one setting, at any size. Make it with `formula_rates`."""

    split: _Event
    death_of_lowest: _Event
    death_of_disturbed: _Event
    position_of_size_1: float
    """The position of N = 1."""

    def position_of(self, sizes: ArrayLike) -> Floats:
        """The positions of these values of N."""
        return np.asarray(np.log(sizes) + self.position_of_size_1)

    def size_at(self, position: float) -> float:
        """N at a position."""
        return math.exp(position - self.position_of_size_1)

    def at(self, positions: Floats) -> tuple[Floats, Floats]:
        """k_S and k_E at each of `positions`. Raises TooMuchWorkError if they would take many seconds."""
        with limited_work(MOST_WORK):
            k_s = _chances(self.split, positions)
            k_e = _chances(self.death_of_lowest, positions)
            if self.split.K > 1:
                k_e += (self.split.K - 1) * _chances(self.death_of_disturbed, positions)
        return np.where(k_s < _LEAST_RATE, 0, k_s), np.where(k_e < _LEAST_RATE, 0, k_e)

    def uses(self, *names: str) -> bool:
        """Whether any rule has one of these variables. The lowest species' barriers are m1 and m2."""
        return any(name in formula.postfix for formula in self._formulas for name in names)

    def switches(self, positions: Floats) -> Floats:
        """The positions at which a comparison of n alone, such as `n > 500`, changes its answer.

        A jump of floor or mod counts too.

        A comparison is tried at each of `positions`, and may change its answer only once between two of them.
        """
        jumps = [(jump, (0.0,)) for formula in self._formulas for jump in jumps_in(formula.postfix)]
        comparisons = tuple(
            (left, right)
            for left, right in [*jumps, *(each for formula in self._formulas for each in formula.comparisons)]
            if {*BARRIERS, "u", "v", _SECOND_U, _JITTER, _DS_MULTIPLE}.isdisjoint(left + right)
        )
        sizes = np.exp(positions - self.position_of_size_1)
        with_switches = with_cuts(sizes[None], Formula("", (), comparisons), "n", cases={})[0]
        values, counts = np.unique(with_switches, return_counts=True)
        return self.position_of(values[(counts > 1) | ~np.isin(values, sizes)])

    @property
    def _formulas(self) -> list[Formula]:
        events = [self.split, self.death_of_lowest, self.death_of_disturbed]
        return [event.formula for event in (events if self.split.K > 1 else events[:2])]


def formula_rates(
    p: Parameters, nodes: int = FINE_NODES, rules: Mapping[str, Formula] | None = None
) -> FormulaRates:
    """The rates of the setting `p`, as if its disturbed species were chosen at random.

    Any `rules` take the place of the rules in force.
    """
    has_noise = p.dg > 0 and p.K > 1
    position_of_size_1 = math.log(p.dg**2 / (12 * (p.K - 1))) if has_noise else 0

    def event(formula: Formula) -> _Event:
        return _Event(
            formula=formula,
            K=p.K,
            has_noise=has_noise,
            position_of_size_1=position_of_size_1 if "n" in formula.postfix else 0,
            ds_draw=p.ds_draw if _DS_MULTIPLE in formula.postfix else "fixed",
            nodes=nodes,
        )

    split, death_of_lowest, death_of_disturbed = map(event, _formulas_of_events(p, rules or {}))
    return FormulaRates(split, death_of_lowest, death_of_disturbed, position_of_size_1)


def _formulas_of_events(
    p: Parameters, other_rules: Mapping[str, Formula]
) -> tuple[Formula, Formula, Formula]:
    """The formulas for a split, for the lowest species' death, and for a disturbed species' death."""
    rules = {**rules_in_force(p), **other_rules}
    for rule in FORMULA_NAMES:
        if getattr(p, rule) and rule not in implications(p).active_formulas:
            rules[rule] = parse_formula("false")
    numbers: dict[str, Postfix] = {
        name: (float(value),) for name, value in parameters_for_formulas(p).items()
    }
    of_lowest = numbers | {"f1": ("m1",), "f2": ("m2",)}
    drawn_ds: dict[str, Postfix] = {}
    if p.ds_draw != "fixed":
        drawn_ds["ds"] = (p.ds, _DS_MULTIPLE, "*")
    drawn_threshold: dict[str, Postfix] = {}
    if p.threshold_jitter:
        least = p.threshold - p.threshold_jitter / 2
        drawn_threshold["threshold"] = (least, p.threshold_jitter, _JITTER, "*", "+")

    splits = rules["splits"].with_substitutes(of_lowest | drawn_ds)
    lowest_dies = rules["marked_dies"].with_substitutes(of_lowest | {"u": (_SECOND_U,)})
    splits_and_lives = Formula(
        text="",
        postfix=(*splits.postfix, *lowest_dies.postfix, "not", "and"),
        comparisons=splits.comparisons + lowest_dies.comparisons,
    )
    return splits_and_lives, lowest_dies, rules["dies"].with_substitutes(numbers | drawn_threshold)


def _chances(event: _Event, positions: Floats) -> Floats:
    """The chance of `event` at each of `positions`. Only those that are not remembered are worked out."""
    if not event.has_noise or set(BARRIERS).isdisjoint(event.formula.postfix):
        if "n" not in event.formula.postfix:
            return np.full(len(positions), _chance_at_any_size(event))
        if set(BARRIERS).isdisjoint(event.formula.postfix):
            return _work_out(event, positions)
    remembered = _remembered_chances(event)
    chances = np.array([remembered.get(position, np.nan) for position in positions.tolist()])
    is_new = np.isnan(chances)
    if is_new.any():
        chances[is_new] = _work_out(event, positions[is_new])
        if len(remembered) < _MOST_REMEMBERED_POSITIONS:
            remembered.update(zip(positions[is_new].tolist(), chances[is_new].tolist(), strict=True))
    return chances


@lru_cache(maxsize=2**10)
def _remembered_chances(event: _Event) -> dict[float, float]:
    """The chances of `event` that are known so far, by position. The caller adds to them."""
    return {}


@lru_cache(maxsize=2**10)
def _chance_at_any_size(event: _Event) -> float:
    """The chance of an event that does not depend on N."""
    return float(_work_out(event, np.zeros(1))[0])


def _work_out(event: _Event, positions: Floats) -> Floats:
    """Average the formula of `event` over all of its random variables, at each of `positions`."""
    formula = event.formula
    cases = {TABLE: np.arange(len(positions))}
    if "n" in formula.postfix:
        cases["n"] = np.exp(positions - event.position_of_size_1)
    draws = [*_drawn_ds(event.ds_draw), *uniform_variables(formula, (_JITTER, "v", _SECOND_U, "u"))]
    barriers_used = set(BARRIERS).intersection(formula.postfix)
    if not barriers_used:
        return mean_chance(formula, cases, draws, event.nodes)

    scales = np.exp(positions / 2) if event.has_noise else np.zeros(len(positions))
    barriers = barriers_at(event.K, tuple(scales.tolist()))
    of_disturbed = barriers.of_disturbed(barriers_used)
    inner = [*of_disturbed, *draws]
    tied_draws = sum(
        varies_between_cuts(formula, draw.name, draws[at + 1 :]) for at, draw in enumerate(draws)
    )
    nodes = event.nodes if len(barriers_used) + tied_draws <= _MOST_VARIABLES_FOR_FINE_NODES else ROUGH_NODES
    if barriers_used.isdisjoint({"m1", "m2"}):
        return mean_chance(formula, cases, inner, nodes)

    # Each node of the lowest species costs a whole average over the disturbed species, if there is one.
    born_under = barriers.of_lowest_born_under(panel_count=1 if of_disturbed else _PANELS_FOR_BORN_UNDER)
    after_drift = barriers.of_lowest_after_drift()._replace(has_one_node=len(of_disturbed) > 1)
    if_born_under = mean_chance(formula, cases, [*born_under, *inner], nodes)
    if_drifted = mean_chance(formula, {**cases, "m1": barriers.walls}, [after_drift, *inner], nodes)
    return if_born_under + if_drifted


def _drawn_ds(ds_draw: str) -> list[RandomVariable]:
    """The variable for a δs that is drawn in each step, if δs is."""
    if ds_draw == "fixed":
        return []
    edges = _DS_MULTIPLE_EDGES[ds_draw]
    return [
        RandomVariable(
            _DS_MULTIPLE,
            edges=lambda cases: edges,
            density=lambda cases, nodes: _DS_DENSITY_AT_ZERO[ds_draw] * shape_of_ds_draw(ds_draw, nodes),
            landmarks=edges[1:].tolist(),
        )
    ]
