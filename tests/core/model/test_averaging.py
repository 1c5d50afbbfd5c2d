"""The chance that a formula is true, against exact values and against plain sampling."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evo_core.model.formulas.arrays import evaluate
from evo_core.model.formulas.averaging import RandomVariable, mean_chance, uniform_variables
from evo_core.model.formulas.parser import parse_formula

EDGES = np.linspace(0, 1, 9)
F1 = RandomVariable("f1", lambda cases: EDGES)
F2 = RandomVariable(
    "f2",
    lambda cases: np.maximum(EDGES, cases["f1"][:, None]),
    density=lambda cases, f2: np.full(f2.shape, 2.0),
    starts_at="f1",
)


def chance_for_fresh_barriers(text):
    formula = parse_formula(text)
    variables = [F1, F2, *uniform_variables(formula, ("v", "u"))]
    (chance,) = mean_chance(formula, {"n": np.ones(1)}, variables, nodes=4)
    return chance


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("f2 - f1 < 1e-9", 2e-9),
        ("u < 1e-12", 1e-12),
        ("-log(u) > 20", math.exp(-20)),
        ("u * v < 2e-4", 2e-4 * (1 - math.log(2e-4))),
        ("abs(f1 - 0.3) < 1e-5", 2e-5 * 1.4),
        ("(f2 - 0.3) ** 2 < 1e-10", 2e-5 * 0.6),
        ("f2 * f2 - 0.6 * f2 + 0.09 < 1e-6", 2e-3 * 0.6),
        ("(f1 - 0.3) * (f1 - 0.3001) < 0", 1e-4 * 1.4),
        ("u < exp(-(f2 - f1) / 1e-6)", 2e-6),
        ("f2 - f1 < 1e-4 and f2 > 0.7", 2e-4 * 0.3),
        ("sqrt(f1 - 0.3) < 10", 0.49),
        ("min(f1 - 0.3, 0) < 0", 0.51),
        ("mod(f1, 0.1) < 1e-3", 1e-3 * 11),
        ("floor(10 * f1) > 2.5", 0.49),
        ("u < if(f2 > 0.3, 0, 1e-3)", 0.09e-3),
        ("sin(20 * pi * u + 1) > 0.5", 1 / 3),
    ],
)
def test_thin_and_rare_regions_are_not_missed(text, exact):
    assert chance_for_fresh_barriers(text) == pytest.approx(exact, rel=2e-3, abs=0)


_sides = st.sampled_from(
    ["f1", "f2", "u", "v", "f2 - f1", "f1 * f2", "u * f2", "abs(f1 - v)", "exp(-3 * f2)", "max(u, f1) ** 2"]
)
_comparisons = st.builds("{} < {} * ({})".format, _sides, st.sampled_from([0.3, 0.9, 2]), _sides)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(_comparisons, st.sampled_from(["and", "or", "and not"]), _comparisons)
def test_any_formula_agrees_with_sampling(first, joint, second):
    text = f"{first} {joint} {second}"
    count = 100_000
    u, v, *barriers = np.random.default_rng(1).random((4, count))
    f1, f2 = np.sort(barriers, axis=0)
    sampled = np.mean(evaluate(parse_formula(text).postfix, {"f1": f1, "f2": f2, "u": u, "v": v}))
    chance = chance_for_fresh_barriers(text)
    error = math.sqrt(max(chance * (1 - chance), 1 / count) / count)
    assert abs(chance - sampled) < 4.5 * error
