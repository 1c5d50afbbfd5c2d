"""The theory of any rule: its sizes, its crossings, and what it says where it has no size to give."""

import csv
import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings

from evo_core import InputError, Parameters, Simulation, predict
from evo_core.live import LiveRun
from evo_core.model.theory import (
    first_guess,
    forecast,
    is_solved,
    likely_size,
    rate_curves,
    rough_prediction,
)
from random_rules import LARGE_SIZE, compare, random_rules
from support.helpers import ROOT, SIGMAS
from support.strategies import formulas

PAPERS_RULES = {"splits": "f2 - f1 < ds", "dies": "f1 > threshold"}
WAVY = {"splits": "u < 0.06", "dies": "u < 0.02 + 0.01 * sin(2.27 * log(n / 40))"}
WINDOW = {"splits": "u < 0.06", "dies": "u < 0.02 * exp(log(n / 1000) * log(n / 1600))"}

with (ROOT / "benchmarks" / "any_rule.csv").open() as file:
    INDEPENDENT_SIZES = [(row, float(row.pop("n_theory"))) for row in csv.DictReader(file)]


def crossings_of(theory):
    return [(round(crossing.n), crossing.stable) for crossing in theory.crossings]


@pytest.mark.parametrize(("values", "size"), INDEPENDENT_SIZES)
def test_sizes_match_an_independent_quadrature(values, size):
    assert predict(**values).n_nat == pytest.approx(size, rel=0.01)
    assert rough_prediction(Parameters(**values)).n_nat == pytest.approx(size, rel=0.03)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"K": 2, "ds": 100, "dg": 100},
        {"ds": 1e-6, "dg": 1e-4},
        {"K": 1000, "ds": 1},
        {"K": 3, "ds": 10, "dg": 1, "threshold": 0.3},
        {"threshold": 2},
        {"threshold": 1.1, "threshold_jitter": 0.3},
        {"ds_draw": "uniform", "ds": 0.9},
        {"ds_draw": "gaussian"},
        {"ds_draw": "exponential", "ds": 1},
        {"dg": 1e-4},
        {"dg": 0},
        {"threshold": 0.5},
    ],
)
def test_the_papers_rules_as_formulas_match_the_built_in_theory(values):
    built_in = predict(**values)
    typed = predict(**values, **PAPERS_RULES)
    assert typed.fate == built_in.fate
    assert [crossing.stable for crossing in typed.crossings] == [c.stable for c in built_in.crossings]
    for name in ("n_nat", "tipping", "k_s", "wall"):
        expected = getattr(built_in, name)
        assert getattr(typed, name) == (expected and pytest.approx(expected, rel=0.005, abs=1e-5)), name
    assert typed.stiffness == (built_in.stiffness and pytest.approx(built_in.stiffness, rel=0.03))
    assert typed.density([0.5, 1.01]) == pytest.approx(built_in.density([0.5, 1.01]), rel=0.005, nan_ok=True)


def test_every_crossing_up_to_the_species_limit_is_listed():
    exact = [(40 * math.exp(turn * math.pi / 2.27), turn % 2 == 0) for turn in range(-1, 9)]
    found = predict(**WAVY).crossings
    assert [crossing.stable for crossing in found] == [stable for _, stable in exact]
    assert [crossing.n for crossing in found] == pytest.approx([n for n, _ in exact], rel=1e-3)
    assert len(predict(**WAVY, max_species=1000).crossings) == 4


@pytest.mark.parametrize(("n0", "size", "tipping"), [(20, 40, 10), (150, 40, 10), (200, 637, 160)])
def test_the_start_chooses_among_stable_sizes(n0, size, tipping):
    theory = predict(**WAVY, n0=n0)
    assert (round(theory.n_nat), round(theory.tipping)) == (size, tipping)
    assert "nearest" not in theory.note


def test_a_run_that_misses_every_size_gets_the_nearest_and_a_note():
    theory = predict(**WINDOW)
    assert crossings_of(theory) == [(1000, False), (1600, True)]
    assert theory.fate == "natural" and "A run from N = 200 collapses" in theory.note
    assert predict(**WINDOW, n0=1001).note == ""
    assert "A run from N = 10 collapses" in predict(K=3, ds=10, dg=1, threshold=0.3, n0=10).note
    escaping = predict(splits="u < 0.1", dies="500 < n < 2000", n0=5000)
    assert round(escaping.n_nat) == 500 and "runs away" in escaping.note


def test_a_size_over_the_species_limit_is_found_but_not_listed():
    theory = predict(splits="u < 0.06", dies="50 < n < 100 or n > 600", max_species=500)
    assert round(theory.n_nat) == 600 and crossings_of(theory) == [(50, True), (100, False)]


def test_the_spread_about_a_switch_matches_a_run():
    rules = {"splits": "u < 0.06", "dies": "(n < 600 and u < 0.018) or (n >= 600 and u < 0.022)"}
    estimate = Simulation(**rules, n0=600, seed=1).advance(3 * 10**6).estimate
    # The run spans about 400 times the steps in which N forgets, so its s.d. is known to about 6%.
    assert estimate.n_sd == pytest.approx(predict(**rules).n_sd, rel=SIGMAS * 0.06)
    assert forecast(Parameters(splits="u < 0.06", dies="u < 0.02"), 200) is None


def test_narrow_windows_are_found():
    assert crossings_of(predict(K=3, ds=10, dg=1, dies="f1 > 0.05")) == [(226, False), (455, True)]
    assert crossings_of(predict(dies="f1 > 1 or 300 < n < 303")) == [(300, True), (303, False), (728, True)]


@pytest.mark.parametrize(
    ("values", "fate", "words"),
    [
        ({"splits": "u < 0.06", "dies": "u < 0.01"}, "unbounded", ""),
        ({"splits": "u < 0.06", "dies": "u < 0.03"}, "collapsing", ""),
        ({"splits": "false", "dies": "f1 > 1", "dg": 0}, "fixed", ""),
        ({"splits": "n < 500", "dies": "n > 600"}, "fixed", "standstill at 500"),
        ({"K": 2, "splits": "u < 0.3", "dies": "u < 0.3"}, "unknown", "only wanders"),
        ({"extinction": "marked"}, "unknown", "rates jump"),
        ({"splits": "f1 > 0.05 and u < 0.1"}, "unknown", "rates jump"),
        ({"dies": "f1 > 1", "web": "ring"}, "unknown", "ring"),
        ({"dies": "f1 > 1 + t / 1e9"}, "unknown", "names t"),
        ({"splits": "false and f1 < t"}, "collapsing", ""),
        ({"K": 1, "marked_dies": "f2 > 1"}, "unknown", "K = 1"),
    ],
)
def test_no_size_is_given_where_there_is_none_to_trust(values, fate, words):
    theory = predict(**values)
    assert (theory.fate, theory.n_nat, theory.crossings) == (fate, None, [])
    assert words in theory.note


def test_a_rule_whose_theory_would_take_hours_is_given_up(monkeypatch):
    monkeypatch.setattr("evo_core.model.theory.formula_rates.MOST_WORK", 1e8)  # This only saves time.
    p = Parameters(dies="sin(9 * u * v) < sin(f1 * f2 * m1 * m2)")
    theory = predict(p)
    assert theory.fate == "unknown" and "too long" in theory.note
    assert forecast(p, 200) is None and np.isnan(rate_curves(p, [200])).all()
    assert predict(dies="f2 > 1.31").fate == "natural"


def test_a_cliff_and_a_ring_still_give_a_first_guess():
    at_a_cliff = first_guess(Parameters(extinction="marked"))
    assert at_a_cliff.n_nat > 0 and not at_a_cliff.reliable and at_a_cliff.stiffness is None
    assert forecast(Parameters(extinction="marked"), 200) is None
    on_a_ring = first_guess(Parameters(web="ring"))
    assert on_a_ring.n_nat == predict().n_nat and not on_a_ring.reliable


def test_a_species_that_dies_does_not_split_and_each_question_has_its_own_u():
    assert predict(K=1, splits="u < 0.1", marked_dies="u < n / 1e4").n_nat == pytest.approx(
        1e4 / 11, rel=1e-3
    )
    assert predict(K=1, splits="v < 0.1", marked_dies="v < n / 1e4").n_nat == pytest.approx(500, rel=1e-3)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"dies": "f1 > 1", "dg": 0.08}, "small beside K"),
        ({"dies": "u < 0.002"}, "loosely"),
        ({"splits": "u < 0.06", "dies": "u < 0.02001 and n > 600"}, "loosely"),
        ({"splits": "u < 0.06", "dies": "u < 0.025 and 600 < n < 605"}, "tipping"),
        ({"splits": "u < 0.06", "dies": "u < 0.02 + (n - 1000) * (n - 1030) / 1e7", "n0": 1020}, "tipping"),
    ],
)
def test_the_theory_says_where_it_is_rough(values, words):
    theory = predict(**values)
    assert not theory.reliable and words in theory.note


def test_a_switch_at_a_set_size_is_that_size():
    p = Parameters(dies="n > 600")
    theory = predict(p)
    assert theory.n_nat == pytest.approx(600) == likely_size(p)
    assert theory.reliable and theory.stiffness is None
    assert predict(dies="u < 0.001 * floor(n / 300)").n_nat == pytest.approx(600, rel=0.005)
    path = forecast(p, 200)
    assert path.n[-1] == pytest.approx(600) and path.arrival == path.steps[-1]


def test_a_formulas_forecast_and_curves_match_the_built_in_ones():
    typed = Parameters(**PAPERS_RULES)
    sizes = np.geomspace(20, 5000, 12)
    assert np.array(rate_curves(typed, sizes)) == pytest.approx(
        np.array(rate_curves(Parameters(), sizes)), 0.01
    )
    assert forecast(typed, 200).arrival == pytest.approx(forecast(Parameters(), 200).arrival, rel=0.05)
    assert forecast(Parameters(**WINDOW), 900).n[-1] <= 4
    assert forecast(Parameters(**WAVY), 3000).n[-1] == pytest.approx(10_145, rel=0.01)


def test_a_rise_or_a_fall_counts_as_final_once_the_run_and_the_theory_agree():
    def status(n0, **rules):
        return Simulation(**rules, n0=n0, seed=1).advance(20_000).status

    assert status(200, splits="u < 0.06", dies="u < 0.01") == "growing without bound"
    assert status(200, splits="u < 0.06", dies="u < 1e-7 * n") == "settling"
    assert status(3000, splits="u < 0.06", dies="u < 0.03") == "collapsing"
    assert status(3000, splits="u < 0.06", dies="u < 1e-5 * n") == "settling"


def test_observing_a_run_never_waits_for_the_theory():
    p = Parameters(splits="u < 0.0601", dies="u < 0.01")
    run = LiveRun(**vars(p), seed=1).advance(20_000)
    assert run.observe().status == "settling" and not is_solved(p)
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(predict, [p] * 4))
    assert is_solved(p) and run.observe().status == "growing without bound"


def test_a_prediction_can_be_pickled_and_hashed_and_a_bad_start_is_refused():
    theory = predict(**WAVY)
    assert pickle.loads(pickle.dumps(theory)) == theory and theory in {theory}
    with pytest.raises(InputError, match="n0"):
        predict(n0=0)


@pytest.mark.validation
@settings(max_examples=150, derandomize=True, deadline=None)
@given(formulas)
def test_any_formula_gets_a_consistent_prediction(formula):
    p = Parameters(splits=formula, a=0.1, b=-2, max_species=10_000)
    theory = predict(p)
    assert (theory.fate == "natural") == (theory.n_nat is not None)
    assert theory.fate != "unknown" or theory.note
    sizes = [crossing.n for crossing in theory.crossings]
    assert sizes == sorted(sizes) and all(p.K <= size <= p.max_species for size in sizes)
    path = forecast(p, 200)
    assert path is None or np.isfinite([path.steps, path.n, path.n_sd]).all()


@pytest.mark.validation
@pytest.mark.parametrize("number", range(12))
def test_random_rules_match_runs_at_a_large_size(number):
    p = next(itertools.islice(random_rules(LARGE_SIZE), number, None))
    excess, error = compare(p, seed=number)
    error_of_the_theory = 1 / (predict(p).stiffness * math.sqrt(LARGE_SIZE))
    assert abs(excess) < SIGMAS * error + error_of_the_theory
