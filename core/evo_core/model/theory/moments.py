"""The theory at one moment of a setting that changes with time, under a drive or a rule that names t.

Time acts on the rates only through a few numbers, the setting's *inputs*. Those are the driven parameters,
and each part of a rule that depends on t but on no species, such as `1 + a * sin(t / b)`. While the inputs
change slowly, the rates at any moment are those of the unchanging setting that has the same inputs.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evo_core.model.drive_values import allowed_range, driven_values
from evo_core.model.formulas.arrays import evaluate
from evo_core.model.formulas.formula import PARAMETERS, Formula, Postfix, names_in, operations_in
from evo_core.model.parameters import FORMULA_NAMES, Parameters, changed
from evo_core.model.rules import implications, parameters_for_formulas, rules_in_force, rules_use_barriers
from evo_core.model.theory import built_in
from evo_core.model.theory.formula_rates import FINE_NODES, ROUGH_NODES, formula_rates
from evo_core.model.theory.rates import Floats

Input = str | Postfix
"""The name of a driven parameter, or a part of a rule."""

_HUGE = 1e300
_ALL_BUT_ZERO = 2e-9
"""A smaller input counts as 0, since δs and δg can have no value between 0 and 1e-9."""
_SAME_FOR_ALL_SPECIES = {"t", *PARAMETERS}
_BLURRING = {"f2", "u", "v"}
"""If a comparison of the lowest species' f1 also names one of these variables, the rates do not jump."""


class Moment(NamedTuple):
    """A changing setting, with a value for each of its inputs, in the order of `inputs_of`."""

    parameters: Parameters
    values: tuple[float, ...]


@lru_cache(maxsize=2**8)
def inputs_of(p: Parameters) -> tuple[Input, ...]:
    """The inputs of the setting `p`."""
    parts = [part for rule in _active_formulas(p) for part in _parts_that_follow_time(rule.postfix)]
    return (*p.drive.names, *dict.fromkeys(parts))


def input_values(p: Parameters, steps: Floats) -> Floats:
    """A row for each input, with its value at each of `steps`. A value that is not allowed is NaN."""
    driven = driven_values(p, steps)
    variables: dict[str, ArrayLike] = {**parameters_for_formulas(p), **driven, "t": steps}
    values = np.empty((len(inputs_of(p)), len(steps)))
    for row, name_or_part in zip(values, inputs_of(p), strict=True):
        row[:] = driven[name_or_part] if isinstance(name_or_part, str) else evaluate(name_or_part, variables)
        low, high = limits_of(name_or_part)
        row[np.abs(row) < _ALL_BUT_ZERO] = 0
        row[(row < low) | (row > high)] = np.nan
    return values


def limits_of(name_or_part: Input) -> tuple[float, float]:
    """The least and the greatest value that an input may have."""
    return allowed_range(name_or_part) if isinstance(name_or_part, str) else (-_HUGE, _HUGE)


def moment_at(p: Parameters, t: int) -> Moment | None:
    """The moment of step `t`. It is None if an input then has no allowed value."""
    values = input_values(p, np.array([float(t)]))[:, 0]
    return None if np.isnan(values).any() else Moment(p, tuple(values.tolist()))


def rates_at_moment(moment: Moment, sizes: ArrayLike, *, is_rough: bool = False) -> tuple[Floats, Floats]:
    """k_S and k_E at each of `sizes`. Call this only if `why_no_moments` is empty for the setting."""
    sizes = np.asarray(sizes, np.float64)
    inputs = dict(zip(inputs_of(moment.parameters), moment.values, strict=True))
    driven = {name: value for name, value in inputs.items() if isinstance(name, str)}
    parts = {part: value for part, value in inputs.items() if not isinstance(part, str)}
    p = changed(moment.parameters, {"drive": "", **driven})
    if implications(p).has_built_in_theory and p.K > 1:
        k_s, k_e = np.array([built_in.rates_at(p, n) for n in sizes.tolist()]).T
        return k_s, k_e
    rules = {name: _with_numbers(formula, parts) for name, formula in rules_in_force(p).items()}
    rates = formula_rates(p, ROUGH_NODES if is_rough else FINE_NODES, rules)
    return rates.at(rates.position_of(sizes))


@lru_cache(maxsize=2**8)
def why_no_moments(p: Parameters) -> str:
    """Why the theory cannot give the rates of `p` from moment to moment, as a clause. Empty if it can."""
    if p.web != "random" and p.K > 1:
        return "the theory does not cover a ring or lasting links"
    if p.K == 1 and rules_use_barriers(p):
        return "the barriers never settle at K = 1"
    plain = changed(p, dict.fromkeys((*FORMULA_NAMES, "drive"), ""))
    if not implications(plain).has_theory or any(_mixes_time_into_a_cycle(f) for f in _active_formulas(p)):
        return "the theory does not cover these rules"
    if _may_have_a_cliff(p):
        return "the rates jump where the critical barrier passes a level that a rule names"
    return ""


def _active_formulas(p: Parameters) -> list[Formula]:
    return [rules_in_force(p)[rule] for rule in implications(p).active_formulas]


def _may_have_a_cliff(p: Parameters) -> bool:
    """Whether a rule compares the lowest species' f1, which is the critical barrier, with a sharp level."""
    for rule, formula in rules_in_force(p).items():
        lowest_f1 = {"m1"} if rule == "dies" else {"m1", "f1"}
        blurring = _BLURRING | {"m2"} | ({"f1"} - lowest_f1)
        for left, right in formula.comparisons:
            names = names_in(left + right)
            if names & lowest_f1 and not names & blurring:
                return True
    return False


# The parts of a rule.


def _parts_that_follow_time(postfix: Postfix) -> list[Postfix]:
    """The largest parts of a formula that name t, and nothing that differs between species or with N."""
    parts: list[Postfix] = []
    for _, operands in operations_in(postfix):
        if not all(names_in(operand) <= _SAME_FOR_ALL_SPECIES for operand in operands):
            parts.extend(operand for operand in operands if _follows_time(operand))
    return [postfix] if _follows_time(postfix) else parts


def _follows_time(postfix: Postfix) -> bool:
    return "t" in postfix and names_in(postfix) <= _SAME_FOR_ALL_SPECIES


def _mixes_time_into_a_cycle(formula: Formula) -> bool:
    """Whether a rule has a part like `sin(t + f1)`, whose rates oscillate while its input, t, only grows."""
    cycles = [
        sum(operands, ())
        for operation, operands in operations_in(formula.postfix)
        if operation in ("sin", "cos", "mod")
    ]
    return any("t" in cycle and not _follows_time(cycle) for cycle in cycles)


def _with_numbers(formula: Formula, parts: dict[Postfix, float]) -> Formula:
    """`formula`, with a number in place of each of `parts`. A comparison inside such a part is dropped."""

    def replaced(postfix: Postfix) -> Postfix:
        for part in sorted(parts, key=len, reverse=True):
            for start in reversed(range(len(postfix))):
                if postfix[start : start + len(part)] == part:
                    postfix = (*postfix[:start], parts[part], *postfix[start + len(part) :])
        return postfix

    comparisons = tuple(
        (replaced(left), replaced(right))
        for left, right in formula.comparisons
        if not _follows_time(left + right)
    )
    return Formula("", replaced(formula.postfix), comparisons)
