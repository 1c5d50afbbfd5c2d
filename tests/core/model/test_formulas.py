"""The language of formulas: what is read, how it is spelled, what is refused, and what it means."""

import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from evo_core import InputError, Parameters
from evo_core.engines.shared.jit import kernel
from evo_core.engines.shared.programs import Assembler, run_instructions
from evo_core.model import caveats_of, checked, implications
from evo_core.model.formulas.arrays import evaluate
from evo_core.model.formulas.averaging import chance
from evo_core.model.formulas.formula import PARAMETERS, VARIABLES, can_be_true
from evo_core.model.formulas.hints import EQUIVALENTS
from evo_core.model.formulas.parser import parse_formula
from support.strategies import formulas


@pytest.mark.parametrize(
    ("typed", "spelled"),
    [
        ("f1>1", "f1 > 1"),
        (" F1 > 1.0 ", "f1 > 1"),
        ("f2−f1≤δs", "f2 - f1 <= ds"),
        ("u<b×N && !(f₁≥1e0) || FALSE", "u < b * n and not (f1 >= 1) or false"),
        ("u < k*delta_g^2", "u < K * dg**2"),
        ("((u)) < (.5) + (a * b)", "u < 0.5 + a * b"),
        ("u < a - (b - 1E-05)", "u < a - (b - 1e-5)"),
        (
            "u < (-a)^2 + -(a^2) + (2^3)^2 + 2^(3^2) + 2^-a",
            "u < (-a)**2 + -a**2 + (2**3)**2 + 2**3**2 + 2**-a",
        ),
        ("(u<a or v<a) and not not 0<--f1<+π", "(u < a or v < a) and 0 < f1 < pi"),
        ("ln(t)>MAX(1,a,b)", "log(t) > max(1, a, b)"),
        ("u<max(0,1)", "u < max(0, 1)"),
        ("u<max(0,5*f1)", "u < max(0, 5 * f1)"),
        ("u<max(0, 5, f1)", "u < max(0, 5, f1)"),
        ("u<max(f1,2,f2,0.5,1)", "u < max(f1, 2, f2, 0.5, 1)"),
        ("u<0.1*max(f1-1,2*f2,a)", "u < 0.1 * max(f1 - 1, 2 * f2, a)"),
        (False, "false"),
        (np.True_, "true"),
        (float("nan"), ""),
        ("  ", ""),
    ],
)
def test_a_formula_has_one_spelling(typed, spelled):
    assert Parameters(dies=typed).dies == spelled


@pytest.mark.parametrize(
    ("typed", "place", "hint"),
    [
        ("f3 > 1", 1, "no name f3; did you mean f2?"),
        ("f1 > treshold", 6, "did you mean threshold?"),
        ("f1 > cabbage", 6, "the names are f1 f2 m1"),
        ("0.002", 1, "u < 0.002 makes a chance of it"),
        ("f1 > 1 and a", 12, "a number, not a test"),
        ("u < (f1 > 1)", 5, "a test, where a number belongs"),
        ("f1 == 1", 4, "compare with <"),
        ("f1 => 1", 4, "write >="),
        ("u < 5%", 6, "write 5% as 0.05"),
        ("u < 0,5", 6, "for decimals use a point"),
        ("u < max(0,001, f1 - 1)", 10, "for decimals use a point: 0.001"),
        ("u < max(0,001)", 10, "for decimals use a point: 0.001"),
        ("u < min(0,5, f1)", 10, "point: 0.5; for two values, put a space after the comma"),
        ("u < min(f1,1,5)", 13, "point: 1.5; for two values"),
        ("u < 0.1 * min(f1, 1,5e-3)", 20, "point: 1.5e-3; for two values"),
        ("u<0.1*min(n,2,500)", 14, "point: 2.500, or for thousands write 2500"),
        ("t > min(n, 1,000,000)", 13, "for thousands write 1000000"),
        ("n > 2,500", 6, "point: 2.500, or for thousands write 2500"),
        ("u < sqrt(0,5)", 11, "for decimals use a point: 0.5"),
        ("u < a, v < a", 6, "a comma belongs only between the values of min, max, mod or if"),
        ("log2(n) > 2", 1, "for log2(x) write (log(x) / log(2))"),
        ("log(n, 10) > 2", 1, "for another base"),
        ("if f1 > 1", 1, "if needs brackets"),
        ("t % 1000 < 500", 3, "write mod(x, y)"),
        ("u < 0.2% or v < a", 8, "write 0.2% as 0.002"),
        ("u < a%", 6, "divide by 100"),
        ("if(f1, 1, 2) > 0", 1, "if takes a test and two values"),
        ("if(f1 > 1, true, 2)", 18, "both be numbers, or both be tests"),
        ("mod(t, 1, 2) > 0", 1, "mod takes two values"),
        ("u < if(t < 5, 0,5, 1)", 16, "for decimals use a point"),
        ("u < 1 if t > 5 else 2", 16, "write if(A, B, C)"),
        ("n(t) > 9", 2, "n is a number, not a function"),
        ("n > 2k", 6, "write 2e3 for thousands, or 2 * K"),
        ("t > 1M", 6, "plain digits"),
        ("t > 1 000", 7, "plain digits"),
        ("t > 1_000", 6, "plain digits"),
        ("u < sign(a)", 5, "the functions are abs min"),
        ("u < epx(a)", 5, "did you mean exp?"),
        ("u < 2n", 6, "an operator, such as *"),
        ("u < (a", 5, "never closed"),
        ("(f1 > 1, 2)", 8, "a comma belongs only between"),
        ("u < a)", 6, "closes nothing"),
        ("f1 >", 5, "ends too soon"),
        ("f1 > * 2", 6, "a name or a number should come before '*'"),
        ("u < exp", 5, "as in exp(f1)"),
        ("u < min(a)", 5, "two values or more"),
        ("u < sqrt(a, b)", 5, "one value"),
        ("u < 1e999", 5, "too large"),
        ("[b]f1 > 1", 1, "use round brackets"),
        ("f1 > 1\x1b[2J", 7, "no meaning"),
        ("__import__('os').system('ls')", 1, "no name __import__"),
        pytest.param("!-" * 249 + "u", 3, "where a number belongs", id="nested signs"),
        ("f1.real > 1", 3, "no meaning"),
        ("(" * 31 + "true" + ")" * 31, 31, "up to 30 deep"),
        pytest.param("f1 > 1" + " or f1 > 1" * 10**5, 501, "up to 500 characters", id="long"),
        pytest.param("u<.5" + "+.5" * 160, 1, "once spelled out", id="long once spelled"),
    ],
)
def test_a_bad_formula_gets_one_line_with_the_place_and_a_hint(typed, place, hint):
    with pytest.raises(InputError) as caught:
        Parameters(splits=typed)
    line = str(caught.value)
    assert line.startswith("splits ") and f"at character {place}: " in line and hint in line
    assert line.isprintable() and len(line) < 170


LOOK_ALIKES = (
    "log2 exp2 sinh cosh asin acos sinc tan sign sqr isqrt sort xor nor nand in is inf "
    "dt dn sd n0 f0 t0 nmax fmin argmax mean threshold2 threshold_jitter"
)


@pytest.mark.parametrize("word", LOOK_ALIKES.split())
def test_a_word_with_another_meaning_is_never_offered(word):
    with pytest.raises(InputError, match="no name") as caught:
        Parameters(dies=f"u < {word}")
    assert "did you mean" not in str(caught.value)


@pytest.mark.parametrize(("call", "ours"), EQUIVALENTS.values())
def test_what_a_hint_offers_for_a_function_has_the_same_value(call, ours):
    name, _, arguments = call.partition("(")
    expected = getattr(np, name)(*([0.7, 1.9] if "y" in arguments else [0.7]))
    ours = re.sub(r"\by\b", "1.9", re.sub(r"\bx\b", "0.7", ours))
    assert evaluate(parse_formula(f"abs({ours} - {expected}) < 1e-12").postfix, {})


def test_a_long_formula_that_was_saved_without_spaces_is_read_back():
    saved = checked("dies", "u<max(0, 1, f1)" + "+1" * 200)
    assert saved.startswith("u<max(0,1,f1)+1")
    assert checked("dies", saved) == saved


@pytest.mark.parametrize("value", [0.5, ["u < a"], lambda: True])
def test_a_formula_must_be_text(value):
    with pytest.raises(InputError, match="dies must be a formula as text"):
        Parameters(dies=value)


@pytest.mark.parametrize(
    "text",
    [
        "(" * 30 + "true" + ")" * 30,
        "u<" + "-" * 497 + "a",
        "u<1" + "+1" * 248,
        "u<a" + "^-a" * 165,
        "u<a" + "^a" * 248,
    ],
    ids=range(5),
)
def test_a_formula_at_the_limits_is_read_and_so_is_its_spelling(text):
    spelled = checked("dies", text)
    assert (
        checked("dies", spelled) == spelled and parse_formula(spelled).postfix == parse_formula(text).postfix
    )


PIECES = [
    *VARIABLES,
    *"(),+-*/^<>!1≤²_'\\ ",
    "**",
    "<=",
    "and",
    "or",
    "not",
    "min",
    "exp",
    "true",
    ".5",
    "1e",
    "δs",
]


@settings(max_examples=600)
@given(st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=12).map(" ".join))
def test_any_text_is_read_or_refused_in_one_line(text):
    try:
        spelled = checked("dies", text)
    except InputError as error:
        assert str(error).isprintable()
    else:
        assert checked("dies", spelled) == spelled and spelled.isascii()


@kernel
def compiled(rows, values):
    run_instructions(rows, values, len(rows) * 0, len(rows))


def by_python(text, values):
    """A third opinion, with Python's own parser. It is given only what the test has written."""
    names = {
        "min": lambda *x: np.min(x),
        "max": lambda *x: np.max(x),
        "true": True,
        "false": False,
        "pi": np.pi,
        "choose": np.where,
        "round_down": np.floor,
    }
    names |= {name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "sin", "cos", "float64")}
    names |= {"log10": np.log10, "tanh": np.tanh, "mod": np.mod}
    text = text.replace("if(", "choose(").replace("floor(", "round_down(")
    with np.errstate(all="ignore"):
        return bool(eval(re.sub(r"(?<![\w.])(\d[\d.]*(e-\d)?|pi)", r"float64(\1)", text), names | values))


@settings(max_examples=200)
@example("not (sqrt(-1) < 1) and not (max(log(-1), 1) > 0) and not (min(1, 0 / 0) < 2) and 1 / 0 > 1", 0)
@given(formulas, st.integers(0, 99))
def test_random_formulas_mean_the_same_compiled_in_numpy_and_in_python(text, seed):
    formula, rng = parse_formula(text), np.random.default_rng(seed)
    assert parse_formula(formula.text) == formula
    for _ in range(5):
        values = dict(zip(VARIABLES, rng.uniform(-0.5, 2, len(VARIABLES)), strict=True))
        values |= {"u": rng.random(1)[0], "v": rng.random(1)[0], "n": np.float64(7), "t": np.float64(3)}
        assembler = Assembler(values)
        program, (rows, slots) = assembler.add(formula), assembler.arrays()
        compiled(rows, slots)
        expected = by_python(text, values)
        assert slots[program.answer] == evaluate(formula.postfix, values) == expected
        assert can_be_true(formula, {name: values[name] for name in PARAMETERS}) or not expected


@pytest.mark.parametrize(
    ("typed", "spelled"),
    [
        ("T mod 1000*2 < 5", "mod(t, 1000) * 2 < 5"),
        ("floor(f1) > floor", "floor(f1) > floor"),
        ("u < IF(t<1000,1,2)", "u < if(t < 1000, 1, 2)"),
        ("if(n > 5, f1 > 1, false)", "if(n > 5, f1 > 1, false)"),
    ],
)
def test_the_spelling_of_choices_remainders_and_floors(typed, spelled):
    assert Parameters(dies=typed).dies == spelled


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u < 1e-7", [1e-7] * 3),
        ("f1 > 1 or v < 0.002", [0.002, 0.002, 1]),
        ("u * 10 < f1 and v > 0.5", [0, 0.025, 0.075]),
        ("0.2 < u < f1", [0, 0.3, 0.8]),
        ("u * u < 0.25", [0.5] * 3),
        ("true", [1] * 3),
    ],
)
def test_the_chance_that_a_formula_holds(text, expected):
    np.testing.assert_allclose(
        chance(parse_formula(text), {"f1": np.array([0, 0.5, 1.5])}), expected, atol=1e-15
    )


@pytest.mark.parametrize(
    ("values", "caveat"),
    [
        ({"dies": "u < a"}, "dies 'u < a' is never true at a = 0"),
        ({"dies": "u < b * n"}, "dies 'u < b * n' is never true at b = 0"),
        ({"a": 1}, "a does nothing unless a formula names it"),
        ({"dies": "f1 > 1", "threshold": 2}, "threshold does nothing unless a formula names it"),
        ({"splits": "u < 0.1", "ds": 2}, "ds does nothing unless a formula names it"),
        ({"dies": "f1 > 1", "K": 1}, "dies does nothing at K = 1"),
        ({"threshold": 0.9, "K": 1}, "threshold does nothing at K = 1"),
        ({"threshold_jitter": 0.1, "K": 1}, "threshold_jitter does nothing at K = 1"),
        ({"threshold": 0.9, "K": 1, "marked_dies": "f2 > threshold"}, None),
        ({"threshold": 0.9, "K": 1, "splits": "f2 > threshold"}, None),
        ({"dies": "f1 > threshold", "threshold_jitter": 0.1, "extinction": "marked"}, None),
        ({"marked_dies": "f1 < floor", "floor": 0.1, "dies": "false"}, None),
    ],
)
def test_what_does_nothing_is_said(values, caveat):
    assert caveats_of([Parameters(**values)]) == ([caveat] if caveat else [])


def test_a_formula_has_no_theory_but_an_idle_constant_leaves_it():
    assert (
        implications(Parameters(a=3)).has_theory
        and not implications(Parameters(dies="f1 > threshold")).has_built_in_theory
    )
