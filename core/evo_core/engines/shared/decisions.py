"""The three decisions of a step. Every kernel asks them here, so a new rule is written once.

`reference.py` has the same three in plain Python.
"""

import math
from typing import NamedTuple

import numpy as np

from evo_core.engines.shared.generators import Generators, uniform
from evo_core.engines.shared.jit import inlined, require_compiler
from evo_core.engines.shared.programs import (
    DS,
    F1,
    F2,
    M1,
    M2,
    THRESHOLD,
    Assembler,
    N,
    Program,
    Rows,
    T,
    U,
    V,
    run_rows,
)
from evo_core.engines.trace import Floats
from evo_core.model.formulas.parser import parse_formula
from evo_core.model.parameters import FORMULA_NAMES, Parameters
from evo_core.model.rules import constants_of, rules_in_force

FIXED, UNIFORM, GAUSSIAN, EXPONENTIAL = range(4)
_SHAPES = {"fixed": FIXED, "uniform": UNIFORM, "gaussian": GAUSSIAN, "exponential": EXPONENTIAL}


class Formulas(NamedTuple):
    are_given: bool
    draws_v: bool
    splits: Program
    dies: Program
    marked_dies: Program
    rows: Rows
    values: Floats
    """Nothing that is written here outlasts its step."""


class Rules(NamedTuple):
    K: int
    ds: float
    dg: float
    noise_last: bool
    threshold: float
    jitter: float
    noise: int
    ds_draw: int
    floor: float


def rules_of(p: Parameters) -> Rules:
    require_compiler()
    rules = rules_in_force(p)
    has_threshold = "threshold" in rules["dies"].names
    # Each rule of extinction is switched off by a level that no barrier can pass.
    return Rules(
        K=p.K,
        ds=p.ds,
        dg=p.dg,
        noise_last=p.order == "noise-last",
        threshold=p.threshold if has_threshold else math.inf,
        jitter=p.threshold_jitter if has_threshold else 0.0,
        noise=_SHAPES[p.noise],
        ds_draw=_SHAPES[p.ds_draw] if "ds" in rules["splits"].names else FIXED,
        floor=p.floor if p.extinction == "marked" else -math.inf,
    )


def formulas_of(p: Parameters) -> Formulas:
    given = {name: parse_formula(getattr(p, name)) for name in FORMULA_NAMES if getattr(p, name)}
    assembler = Assembler(constants_of(p))
    formulas = {name: assembler.add(given[name]) if name in given else Program() for name in FORMULA_NAMES}
    rows, values = assembler.arrays()
    draws_v = any("v" in formula.names for formula in given.values())
    return Formulas(are_given=bool(given), draws_v=draws_v, **formulas, rows=rows, values=values)


@inlined
def begin_step(formulas: Formulas, generators: Generators, f1: float, f2: float, n: int, t: int) -> None:
    """Set what all of a step's questions share, from the marked species, and N and t as the step begins."""
    if formulas.are_given:
        values = formulas.values
        values[M1], values[M2], values[N], values[T] = f1, f2, n, t
        if formulas.draws_v:
            values[V] = uniform(generators)


@inlined
def _ask(formulas: Formulas, program: Program, generators: Generators, f1: float, f2: float) -> bool:
    """Chance is drawn only where it is named, so the paper's rules as formulas keep a run's bits."""
    formulas.values[F1], formulas.values[F2] = f1, f2
    if program.draws_u:
        formulas.values[U] = uniform(generators)
    run_rows(formulas.rows, formulas.values, program.start, program.stop)
    return bool(formulas.values[np.uint64(program.answer)] != 0)


@inlined
def _ask_with(
    slot: int,
    drawn: float,
    formulas: Formulas,
    program: Program,
    generators: Generators,
    f1: float,
    f2: float,
) -> bool:
    """As `_ask`, with a parameter at the value that was drawn for this rule."""
    usual, formulas.values[slot] = formulas.values[slot], drawn
    answer = _ask(formulas, program, generators, f1, f2)
    formulas.values[slot] = usual
    return answer


@inlined
def marked_dies(
    rules: Rules, formulas: Formulas, generators: Generators, f1: float, f2: float, n: int
) -> bool:
    """As one of `n` species. The test of the floor alone is only for speed."""
    if formulas.are_given and formulas.marked_dies.is_given:
        return _ask(formulas, formulas.marked_dies, generators, f1, f2) and n > 1
    return rules.floor > -math.inf and f1 < rules.floor and n > 1


@inlined
def splits(rules: Rules, formulas: Formulas, generators: Generators, f1: float, f2: float) -> bool:
    """Rule 2."""
    ds = _ds_now(rules, generators)
    if formulas.are_given and formulas.splits.is_given:
        return _ask_with(DS, ds, formulas, formulas.splits, generators, f1, f2)
    return f2 - f1 < ds


@inlined
def _ds_now(rules: Rules, generators: Generators) -> float:
    """A drawn δs is δs times a variate of mean 1, from uniforms U and V:

    2U if uniform, −ln(1 − U) if exponential, and √(−π ln(1 − U)) cos(πV/2), a half-normal, if Gaussian.
    """
    if rules.ds_draw == FIXED:
        return rules.ds
    draw = uniform(generators)
    if rules.ds_draw == UNIFORM:
        return rules.ds * 2 * draw
    draw = -math.log(1 - draw)
    if rules.ds_draw == GAUSSIAN:
        draw = math.sqrt(math.pi * draw) * math.cos(math.pi / 2 * uniform(generators))
    return rules.ds * draw


@inlined
def threshold_now(rules: Rules, generators: Generators) -> float:
    """What this step's picked species share. Only jitter draws, so plain runs keep their bits."""
    if rules.jitter:
        return rules.threshold + rules.jitter * (uniform(generators) - 0.5)
    return rules.threshold


@inlined
def picked_dies(
    formulas: Formulas, generators: Generators, threshold: float, a: float, b: float, others: int
) -> bool:
    """Rule 4, for a species with these two barriers. It is spared if there are no `others` left."""
    if not formulas.are_given:
        return min(a, b) > threshold
    if formulas.dies.is_given:
        return (
            _ask_with(THRESHOLD, threshold, formulas, formulas.dies, generators, min(a, b), max(a, b))
            and others > 0
        )
    return min(a, b) > threshold and others > 0


@inlined
def picked_may_die(formulas: Formulas, threshold: float, f1: float, reach_squared: float) -> bool:
    """Whether `picked_dies` could be true after kicks that move a barrier by up to that reach."""
    gap = max(threshold - f1, 0)
    return formulas.dies.is_given | (gap * gap <= reach_squared)
