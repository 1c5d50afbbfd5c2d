"""`balance` under rules with several crossings or none, and where the theory that it starts from is wrong."""

import json
import pickle
from dataclasses import replace

import pytest

from evo_core import Parameters, Simulation, Sweep, balance, predict, sweep
from evo_core.crossing import search
from evo_core.crossing.plain_run import PlainRun
from evo_core.crossing.probes import ProbeSet
from evo_core.crossing.result import Balance
from evo_core.experiments.running.jobs import seed_for
from evo_core.model.theory import first_guess, likely_size
from support.helpers import SIGMAS, read_csv

WAVES = {"splits": "u < 0.06", "dies": "u < 0.02 + 0.01 * sin(2.27 * log(n / 40))"}
"""The rates cross wherever the sine is 0: at 10, 40, 160, 637, 2,542, 10,145 and so on."""
WINDOW = {"splits": "u < 0.06", "dies": "u < 0.02 * exp(log(n / 500) * log(n / 2000))"}
"""N grows only between 500 and 2,000."""
GROWING = {"splits": "u < 0.06", "dies": "u < 0.01"}
TIPPING_ONLY = {"splits": "u < 0.06", "dies": "u < 20 / n", "max_species": 5000}
"""N shrinks under 1,000, and grows over 1,000."""


def assert_size(result, size):
    assert result.fate == "natural"
    assert abs(result.n_nat - size) <= SIGMAS * result.n_se
    assert (result.n_nat, True) in result.crossings


@pytest.mark.parametrize(("n0", "size", "tipping"), [(200, 637, 160), (2000, 637, 160), (3000, 10_145, 2542)])
def test_the_size_is_the_one_that_a_run_from_n0_reaches(n0, size, tipping):
    result = balance(**WAVES, n0=n0, precision=0.03, seed=1)
    assert_size(result, size)
    assert result.tipping == pytest.approx(tipping, rel=0.1) and not result.note
    assert [crossing.stable for crossing in result.crossings[:6]] == [False, True] * 3


@pytest.mark.parametrize("web", ["random", "ring"])
def test_a_run_that_would_collapse_gets_the_nearest_size_and_a_note(web):
    result = balance(**WINDOW, web=web, precision=0.03, seed=1)
    assert_size(result, 2000)
    assert result.tipping == pytest.approx(500, rel=0.1)
    assert result.note == "a run from N = 200 would collapse, so this is the nearest stable size"


def test_a_run_that_would_run_away_gets_the_nearest_size_and_a_note():
    result = balance(splits=WINDOW["dies"], dies="u < 0.02 / 3", n0=5000, precision=0.03, seed=1)
    assert_size(result, 500)
    assert result.tipping is None and [crossing.stable for crossing in result.crossings] == [True, False]
    assert "a run from N = 5,000 would run away" in result.note


def test_a_narrow_window_of_growth_is_not_missed():
    result = balance(K=3, ds=10, dg=1, dies="f1 > 0.05", precision=0.03, seed=1)
    assert_size(result, 443)
    assert result.tipping == pytest.approx(226, rel=0.2)


def test_a_size_at_a_cliff_is_measured_by_a_plain_run():
    """The oracle's long run gives 259.55."""
    rules = {"splits": "f2 - f1 < ds and f1 > 0", "dies": "f2 - f1 > 1"}
    result = balance(**rules, K=6, ds=0.05, dg=0.06, precision=0.03, seed=1)
    assert_size(result, 259.55)
    assert result.note == "a plain run, since the rates jump where they cross"


def test_growth_without_bound_is_shown_by_a_few_probes():
    result = balance(**GROWING, seed=1)
    assert (result.fate, result.crossings) == ("unbounded", [])
    assert result.steps < 10**6 and (result.rates["k_s"] > result.rates["k_e"]).all()


@pytest.mark.parametrize(("n0", "fate"), [(200, "collapsing"), (3000, "unbounded")])
def test_with_only_a_tipping_size_the_fate_depends_on_n0(n0, fate):
    result = balance(**TIPPING_ONLY, n0=n0, seed=1)
    assert result.fate == fate and f"that is from N = {n0:,}" in result.note
    assert result.crossings == [(pytest.approx(1000, rel=0.1), False)]


def test_a_standstill_is_fixed():
    result = balance(splits="n < 500", dies="false", max_species=2000, seed=1)
    assert result.fate == "fixed" and "standstill" in result.note


@pytest.fixture
def mislead(monkeypatch):
    """Give the search the theory of other rules than those that it runs."""

    def with_theory_of(values):
        wrong = Parameters(**values)
        monkeypatch.setattr(search, "predict", lambda p, n0: predict(wrong, n0=n0))
        monkeypatch.setattr(search, "first_guess", lambda p, n0: first_guess(wrong, n0))
        monkeypatch.setattr(search, "likely_size", lambda p, n0: likely_size(wrong, n0))

    return with_theory_of


@pytest.mark.parametrize("wrong", [GROWING, WINDOW, {"splits": "u < 0.01", "dies": "u < 0.1"}])
def test_probes_overrule_a_wrong_fate_or_a_tipping_size_that_is_not_there(mislead, wrong):
    mislead(wrong)
    result = balance(splits="u < 0.06", dies="u < 0.02 * n / 3000", precision=0.03, seed=1)
    assert_size(result, 3000)
    assert result.tipping is None and len(result.crossings) == 1


def test_probes_move_a_misplaced_tipping_size(mislead):
    mislead(WINDOW | {"dies": "u < 0.02 * exp(log(n / 350) * log(n / 2000))"})
    assert balance(**WINDOW, precision=0.03, seed=1).tipping == pytest.approx(500, rel=0.15)


def test_a_size_that_holds_no_run_is_not_reported(mislead):
    mislead({"splits": "u < 0.06", "dies": "u < 0.02 * n / 100"})
    result = balance(splits="u < 0.01", dies="u < 0.1", seed=1)
    assert (result.fate, result.n_nat, result.crossings) == ("collapsing", None, [])


def test_a_plain_run_that_looks_calm_by_luck_goes_on(monkeypatch):
    """With this seed, N lingers near 302 for the first 140,000 steps. The oracle's long run gives 287.78."""
    p = Parameters(dies="f1 > 1 or v < a", a=0.002, ds=0.05, dg=0.06)

    def errors_from_the_size():
        probe_set = ProbeSet(p, seed=seed_for(2, p, replicate=-1))
        result = PlainRun(probe_set, size=268).measure(precision=0.01, why="a test asks for one")
        return abs(result.n_nat - 287.78) / result.n_se

    assert errors_from_the_size() < 3
    monkeypatch.setattr("evo_core.crossing.plain_run._BEYOND_LUCK", 0)
    assert errors_from_the_size() > 4


def test_a_result_that_was_pickled_without_crossings_gets_them():
    old = Balance(fate="natural", n_nat=443.0, tipping=226.0)
    del vars(old)["crossings"]
    loaded = pickle.loads(pickle.dumps(old))
    assert replace(loaded, seed=1).crossings == [(226, False), (443, True)]


def test_the_command_lists_every_crossing_and_says_where_each_comes_from(cli):
    command = "balance --splits u<0.06 --dies u<0.02+0.01*sin(2.27*log(n/40)) --precision 3% --seed 1"
    printed = json.loads(cli(f"{command} --json")[1])
    assert printed["crossings"][2:4] == [
        {"n": printed["tipping"], "stable": False},
        {"n": printed["n_nat"], "stable": True},
    ]
    words = " ".join(cli(command)[1].split())
    assert "tipping size 160, from the theory (N shrinks from under this size)" in words
    assert "other stable sizes 40; 10,145; " in words and "the theory's size 637" in words
    assert "theory" in words[: words.index("species, N")]


def test_a_natural_start_under_a_formula_needs_no_search(monkeypatch):
    monkeypatch.delattr(search, "Search")
    assert Simulation(**WAVES, n0="natural").n == pytest.approx(637, abs=3 * 4 + 1)


def test_a_summary_has_the_theory_for_its_n0_and_the_tipping_size_after_the_released_columns(home):
    sweep(**WAVES, n0=3000, steps=9, replicates=1, seed=1, out="runs")
    (row,) = read_csv("runs/summary.csv")
    assert list(row).index("tipping") == list(row).index("b") + 1
    assert (float(row["n_theory"]), float(row["tipping"])) == pytest.approx((10_145, 2542), rel=1e-3)
    (at_a_cliff,) = sweep(extinction="marked", steps=9, replicates=1, seed=1).summary
    assert at_a_cliff["n_theory"] is None


def test_a_sweep_of_balances_keeps_the_tipping_size_that_it_found(home):
    sweep(**WINDOW, web="ring", balance=True, precision=0.05, replicates=1, seed=1, out="searches")
    (row,) = Sweep.load("searches").summary
    assert row["n_theory"] is None and row["tipping"] == pytest.approx(500, rel=0.1)


def test_a_sweep_gives_up_early_on_a_formula_that_diverges():
    (row,) = sweep(splits="u < 0.006", dies="u < 0.001", replicates=1, seed=1).runs
    assert row["status"] == "diverged" and row["t"] < 2 * 10**6


def test_a_slow_fall_under_a_formula_is_followed_to_its_end():
    """Release 1.2.0 took just these steps."""
    (row,) = sweep(splits="u < 0.0001", dies="u < 0.0001", n0=400, replicates=1, seed=1).runs
    assert (row["status"], row["t"], row["n"]) == ("collapsed", 2_020_547, 3)
