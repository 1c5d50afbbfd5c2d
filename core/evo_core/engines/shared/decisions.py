"""The three decisions of a step: `lowest_dies`, `lowest_splits` and `disturbed_dies`.

Every kernel asks them here, so a new rule is written once. `reference.py` has the same three in plain Python.
A kernel cannot read `Parameters`, so it is given them as `Rules` and `Formulas`.

A random number is drawn only where a rule needs one. So a rule at its default leaves a seeded run as it was,
and so do the paper's rules when they are typed as formulas.
"""

import math
from collections.abc import Mapping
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
    Instructions,
    N,
    Program,
    T,
    U,
    V,
    run_instructions,
)
from evo_core.engines.trace import Floats
from evo_core.model.formulas.formula import VARIABLES
from evo_core.model.formulas.parser import parse_formula
from evo_core.model.parameters import FORMULA_NAMES, Parameters
from evo_core.model.rules import parameters_for_formulas, rules_in_force

# The codes by which kernels know the distributions of the kicks and of δs.
FIXED = 0
UNIFORM = 1
GAUSSIAN = 2
EXPONENTIAL = 3
_DISTRIBUTIONS = {"fixed": FIXED, "uniform": UNIFORM, "gaussian": GAUSSIAN, "exponential": EXPONENTIAL}


class Rules(NamedTuple):
    """The parameters of the built-in rules, as plain numbers."""

    K: int
    ds: float
    dg: float
    noise_last: bool
    threshold: float
    """This is infinite where the threshold plays no part, so that no barrier can pass it."""
    jitter: float
    """The width of the range from which each step's threshold is drawn."""
    noise: int
    """The code of the kicks' distribution."""
    ds_draw: int
    """The code of the distribution from which each step's δs is drawn."""
    floor: float
    """The lowest species dies if its f1 is under this. It is minus infinity where that rule is off."""


class Formulas(NamedTuple):
    """The rules that the user has typed, as programs for the interpreter in `programs.py`."""

    are_given: bool
    """Whether there is any formula at all."""
    draws_v: bool
    """Whether any formula names v, the random number that all the formulas of a step share."""
    splits: Program
    dies: Program
    marked_dies: Program
    instructions: Instructions
    values: Floats
    """The programs' working memory. Nothing that is written here outlasts its step."""


def rules_of(p: Parameters) -> Rules:
    """The `Rules` for these parameters. Only kernels need them, so this also checks that numba is on."""
    require_compiler()
    rules = rules_in_force(p)
    uses_threshold = "threshold" in rules["dies"].names
    uses_ds = "ds" in rules["splits"].names
    return Rules(
        K=p.K,
        ds=p.ds,
        dg=p.dg,
        noise_last=p.order == "noise-last",
        threshold=p.threshold if uses_threshold else math.inf,
        jitter=p.threshold_jitter if uses_threshold else 0.0,
        noise=_DISTRIBUTIONS[p.noise],
        ds_draw=_DISTRIBUTIONS[p.ds_draw] if uses_ds else FIXED,
        floor=p.floor if p.extinction == "marked" else -math.inf,
    )


def formulas_of(p: Parameters) -> Formulas:
    """The `Formulas` for these parameters. A rule that was not typed gets an empty program."""
    given = {name: parse_formula(getattr(p, name)) for name in FORMULA_NAMES if getattr(p, name)}
    assembler = Assembler(parameters_for_formulas(p))
    programs = {name: assembler.add(given[name]) if name in given else Program() for name in FORMULA_NAMES}
    instructions, values = assembler.arrays()
    draws_v = any("v" in formula.names for formula in given.values())
    return Formulas(
        are_given=bool(given), draws_v=draws_v, **programs, instructions=instructions, values=values
    )


def with_held_values(rules: Rules, formulas: Formulas, held: Mapping[str, float]) -> Rules:
    """`rules`, with the `held` values of the driven parameters. Those are also written into `formulas`."""
    if not held:
        return rules
    if formulas.are_given:
        for name in held.keys() & VARIABLES:
            formulas.values[VARIABLES.index(name)] = held[name]
    uses_threshold = rules.threshold < math.inf
    return rules._replace(
        ds=held.get("ds", rules.ds),
        dg=held.get("dg", rules.dg),
        threshold=held.get("threshold", rules.threshold) if uses_threshold else rules.threshold,
        jitter=held.get("threshold_jitter", rules.jitter) if uses_threshold else rules.jitter,
        floor=held.get("floor", rules.floor) if rules.floor > -math.inf else rules.floor,
    )


@inlined
def begin_step(formulas: Formulas, generators: Generators, f1: float, f2: float, n: int, t: int) -> None:
    """Set the variables that all of a step's formulas share.

    `f1` and `f2` are those of the lowest species, and `n` and `t` are as the step begins.
    """
    if formulas.are_given:
        values = formulas.values
        values[M1], values[M2] = f1, f2
        values[N] = n
        values[T] = t
        if formulas.draws_v:
            values[V] = uniform(generators)


@inlined
def lowest_dies(
    rules: Rules, formulas: Formulas, generators: Generators, f1: float, f2: float, n: int
) -> bool:
    """Whether the lowest of `n` species dies. Under the paper's rules it never does, nor if it is alone."""
    if formulas.are_given and formulas.marked_dies.is_given:
        return _ask(formulas, formulas.marked_dies, generators, f1, f2) and n > 1
    # The first test is there only for speed: its answer is the same in every step.
    return rules.floor > -math.inf and f1 < rules.floor and n > 1


@inlined
def lowest_splits(rules: Rules, formulas: Formulas, generators: Generators, f1: float, f2: float) -> bool:
    """Whether the lowest species splits in two, which is rule 2."""
    ds = _draw_ds(rules, generators)
    if formulas.are_given and formulas.splits.is_given:
        return _ask_with(DS, ds, formulas, formulas.splits, generators, f1, f2)
    return f2 - f1 < ds


@inlined
def _draw_ds(rules: Rules, generators: Generators) -> float:
    """This step's δs. Unless it is fixed, it is the parameter δs times a random factor of mean 1.

    From uniform numbers U and V, that factor is 2U if it is uniform, and −ln(1 − U) if it is exponential.
    If it is Gaussian, the factor is the half-normal √(−π ln(1 − U)) cos(πV/2).
    """
    if rules.ds_draw == FIXED:
        return rules.ds
    u = uniform(generators)
    if rules.ds_draw == UNIFORM:
        return rules.ds * 2 * u
    factor = -math.log(1 - u)
    if rules.ds_draw == GAUSSIAN:
        factor = math.sqrt(math.pi * factor) * math.cos(math.pi / 2 * uniform(generators))
    return rules.ds * factor


@inlined
def draw_threshold(rules: Rules, generators: Generators) -> float:
    """This step's threshold, which all of the step's disturbed species share."""
    if rules.jitter:
        return rules.threshold + rules.jitter * (uniform(generators) - 0.5)
    return rules.threshold


@inlined
def disturbed_dies(
    formulas: Formulas, generators: Generators, threshold: float, x: float, y: float, others: int
) -> bool:
    """Whether a disturbed species with the barriers `x` and `y` dies, which is rule 4.

    `others` is the number of species that would be left if this one died, and it is spared if that is 0.
    That can happen only under a formula, since the built-in rules never kill both the lowest species and the
    disturbed ones.
    """
    if not formulas.are_given:
        return min(x, y) > threshold
    if formulas.dies.is_given:
        dies = _ask_with(THRESHOLD, threshold, formulas, formulas.dies, generators, min(x, y), max(x, y))
        return dies and others > 0
    return min(x, y) > threshold and others > 0


@inlined
def disturbed_may_die(formulas: Formulas, threshold: float, f1: float, reach_squared: float) -> bool:
    """Whether `disturbed_dies` could be true after kicks that move a barrier by up to √`reach_squared`.

    Under a formula for that rule, any species might die.
    """
    gap = max(threshold - f1, 0)
    return formulas.dies.is_given | (gap * gap <= reach_squared)


@inlined
def _ask(formulas: Formulas, program: Program, generators: Generators, f1: float, f2: float) -> bool:
    """Whether one formula is true of a species that has these barriers."""
    formulas.values[F1], formulas.values[F2] = f1, f2
    if program.draws_u:
        formulas.values[U] = uniform(generators)
    run_instructions(formulas.instructions, formulas.values, program.start, program.stop)
    return bool(formulas.values[np.uint64(program.answer)] != 0)


@inlined
def _ask_with(
    address: int,
    drawn: float,
    formulas: Formulas,
    program: Program,
    generators: Generators,
    f1: float,
    f2: float,
) -> bool:
    """Ask as `_ask` does, while the parameter at `address` has the value that was `drawn` for this rule."""
    usual = formulas.values[address]
    formulas.values[address] = drawn
    answer = _ask(formulas, program, generators, f1, f2)
    formulas.values[address] = usual
    return answer
