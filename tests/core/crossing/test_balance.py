"""The natural size from the crossing of the measured rates."""

import doctest
import json
import shutil

import numpy as np
import pytest

from common import beyond, long_run
from crossing import coverage, search
from evo_core import InputError, Parameters, Simulation, Sweep, balance, predict, sweep
from evo_core.crossing.fitting import RoughCrossing, UntrustedError, measure_stiffness, pinpoint
from evo_core.crossing.plain_run import PlainRun
from evo_core.crossing.probes import ProbeSet, SearchHooks
from evo_core.crossing.result import Balance
from evo_core.crossing.search import Search
from evo_core.model.theory import tipping_size
from support.helpers import ROOT, SIGMAS, assert_refused, read_csv

QUICK = long_run(4, 0.1, 0.02)


@pytest.mark.validation
@pytest.mark.parametrize(("use_theory", "seeds"), [(True, 150), (False, 40)])
def test_probes_cover_the_yardsticks_size_without_bias(use_theory, seeds):
    result = coverage(QUICK, 0.02, use_theory, seeds)
    assert result["covered"] >= 0.95 - SIGMAS * np.sqrt(0.95 * 0.05 / seeds) and not result["plain"]
    assert abs(result["bias"]) <= SIGMAS / np.sqrt(seeds)


@pytest.mark.validation
@pytest.mark.parametrize(("use_theory", "budget"), [(True, 3e6 + 4 * 12_000), (False, 5e6 + 25 * 12_000)])
def test_the_steps_are_within_the_budget_and_every_one_is_counted(use_theory, budget):
    chunks = []
    theory = predict(dg=0.005)
    hooks = SearchHooks(on_chunk=lambda trace: chunks.append(len(trace.rows)))
    result = Search(Parameters(dg=0.005), seed=1, precision=0.01, hooks=hooks, use_theory=use_theory).run()
    assert result.steps == sum(chunks) <= budget and result.n_se <= 0.01 * result.n_nat
    assert result.stiffness == pytest.approx(theory.stiffness, rel=SIGMAS * 0.06)


@pytest.mark.parametrize(
    ("values", "why"),
    [
        ({"web": "ring", "K": 3, "dg": 0.02}, ""),
        ({"web": "links", "K": 2}, "links last"),
        ({"extinction": "marked", "ds": 0.1, "dg": 0.02}, "their rate can jump with N"),
        ({"web": "random", "extinction": "picked"}, "N is small"),
    ],
)
def test_it_agrees_with_the_oracle_and_says_when_it_needs_a_plain_run(values, why):
    row = next(row for row in beyond() if values.items() <= row.items())
    result = search(row, precision=0.03, use_theory=True, seed=1)
    assert abs(result.n_nat - row["n_mean"]) <= SIGMAS * result.n_se
    assert why in result.note and ("a plain run" in result.note) == bool(why)


def test_probes_that_meet_bursts_are_not_trusted():
    probe_set = ProbeSet(Parameters(extinction="marked", ds=0.1), seed=1)
    with pytest.raises(UntrustedError, match="bursts"):
        pinpoint(probe_set, RoughCrossing(size=2800, rate=0.055, stiffness=1), precision=0.01)


def test_probes_move_if_the_guess_was_poor():
    result = pinpoint(
        ProbeSet(Parameters(ds=0.1), seed=1),
        RoughCrossing(size=2500, rate=0.035, stiffness=2.03),
        precision=0.01,
    )
    assert abs(result.n_nat - QUICK["n_mean"]) <= SIGMAS * result.n_se


@pytest.mark.parametrize("web", ["ring", "links"])
def test_at_k_1_a_web_does_not_keep_a_large_run_on_the_dense_engine(web):
    probe_set = ProbeSet(Parameters(K=1, web=web, rewire=0.5 * (web == "links"), extinction="marked"), seed=1)
    assert probe_set.start_run(50_000, 0).engine.name == "tiered"


@pytest.mark.validation
def test_a_tipping_size_is_found_without_the_theory():
    values = {"K": 3, "ds": 10, "dg": 0.3, "threshold": 0.3}
    result = search(values, precision=0.02, use_theory=False, seed=1)
    assert result.tipping == pytest.approx(tipping_size(Parameters(**values)), rel=0.5)
    assert result.n_nat == pytest.approx(predict(**values).n_nat, rel=0.03 + SIGMAS * 0.02)


@pytest.mark.parametrize(
    ("flags", "fate"),
    [
        ("--dg 0", "unbounded"),
        ("-K 1", "unbounded"),
        ("--ds 0", "collapsing"),
        ("--ds 0 --dg 0", "fixed"),
        ("--threshold 0.9", "collapsing"),
        ("--dg 0 --extinction marked --floor 0.3", "collapsing"),
        ("--dg 0.002 --max-species 3000", "unknown"),
        ("--max-species 1", "unknown"),
    ],
)
def test_where_there_is_no_size_it_says_so(cli, flags, fate):
    result = json.loads(cli(f"balance {flags} --seed 1 --json")[1])
    assert (result["fate"], result["n_nat"], result["n_se"]) == (fate, None, None)
    assert "No natural size up to N = " in cli(f"balance {flags} --seed 1")[1]


@pytest.mark.parametrize("values", [{}, {"web": "ring", "dg": 0.04}])
def test_the_command_python_and_any_number_of_jobs_agree(cli, values):
    flags = " ".join(f"--{name} {value}" for name, value in values.items())
    printed = [
        json.loads(cli(f"balance --ds 0.1 {flags} --seed 3 --json --jobs {jobs}")[1]) for jobs in (1, 3)
    ]
    result = balance(ds=0.1, seed=3, **values)
    fields = {name: getattr(result, name) for name in printed[0]}
    assert printed[0] == printed[1] == fields | {"crossings": [{"n": result.n_nat, "stable": True}]}
    assert list(printed[0])[:7] == ["fate", "n_nat", "n_se", "k_s", "stiffness", "seed", "steps"]
    assert np.all(np.diff(result.rates["k_e"][-4:]) > 0)


def test_the_example_in_the_results_docstring_gives_what_it_shows():
    (example,) = (test for test in doctest.DocTestFinder().find(Balance) if test.examples)
    assert not doctest.DocTestRunner().run(example).failed


def test_it_prints_and_draws(cli, home):
    code, out, _ = cli("balance --ds 0.1 --seed 1 --figure a.svg")
    assert code == 0 and (home / "a.svg").exists()
    assert all(
        words in out
        for words in (
            "  natural size  ",
            "stiffness",
            "relaxation time",
            "+ speciation",
            "× extinction",
            "theory",
        )
    )
    assert_refused(cli("balance --figure a.jpg"), ".png, .svg or .pdf")
    assert_refused(cli("balance --precision 2"), "--precision must be")


SWEEP = "sweep --balance --ds 0.1 --precision 3% --replicates 2 --seed 1 --out s"


def test_a_sweep_of_balances_grows_and_its_rows_can_be_repeated(cli):
    assert cli(f"{SWEEP} --dg 0.02,0")[0] == 0
    assert "2 of 6 runs to do" in cli(f"{SWEEP} --dg 0.02,0,0.1")[2]
    rows = read_csv("s/runs.csv")
    assert [row["status"] for row in rows[::2]] == ["steady", "diverged", "steady"]
    result = balance(ds=0.1, precision=0.03, seed=rows[0]["seed"])
    assert [rows[0][name] for name in ("n_mean", "steps", "stiffness")] == [
        str(value) for value in (result.n_nat, result.steps, result.stiffness)
    ]
    with pytest.warns(RuntimeWarning, match="2 of 6 runs found no size. In the first, no natural size up to"):
        same = sweep(balance=True, ds=0.1, dg=[0.02, 0, 0.1], precision=0.03, replicates=2, seed=1)
    assert all(row in Sweep.load("s").summary for row in same.summary) and "stiffness" in cli("show s")[1]
    assert_refused(cli(SWEEP.replace("--balance", "--dg 0.02,0,0.1")), "other balance")
    assert_refused(cli(f"{SWEEP}2 --steps 9"), "steps has no meaning with balance")


def test_a_half_done_sweep_of_format_3_is_finished_as_it_began(cli, home):
    """The fixture was saved by version 1.2.0. Never remake it."""
    shutil.copytree(ROOT / "tests/fixtures/sweep-v3", home / "s")
    (kept,) = Sweep.load("s").runs
    assert "1 of 2 runs to do" in cli(SWEEP)[2] and kept in Sweep.load("s").runs


def test_a_run_can_start_at_its_natural_size(cli):
    assert "--n0 11655 " in cli("run --dg 0.005 --n0 natural --steps 9")[1]
    measured = Simulation(n0="natural", extinction="marked", ds=0.1, dg=0.04, seed=1)
    assert measured.n == pytest.approx(602.08, rel=SIGMAS * 0.05)
    rows = sweep(dg=[0.005, 0], n0="natural", steps=9, replicates=1).runs
    assert [row["n0"] for row in rows] == [11_655, 200]
    for command in ("run", ""):
        assert_refused(cli(f"{command} --n0 natural --dg 0"), "no natural size")
    with pytest.raises(InputError, match="over the species limit"):
        Simulation(n0="natural", max_species=500)


def test_a_size_over_the_species_limit_is_not_called_missing():
    with pytest.raises(InputError, match=r"3,5\d\d is over the species limit of 300"):
        Simulation(n0="natural", dies="f2 > 1.3", ds=0.1, max_species=300, seed=1)
    with pytest.raises(InputError, match="N still grows at the species limit; the theory of random partners"):
        Simulation(n0="natural", web="ring", ds=0.1, max_species=300, seed=1)
    with pytest.raises(InputError, match=r"no size was found .*too close to tell"):
        Simulation(n0="natural", K=2, splits="v < 0.3", dies="v < 0.3", max_species=300, seed=1)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"web": "links", "splits": "n < 100", "dies": "n > 100"}, "stood still at N = 100 "),
        ({"K": 2, "splits": "v < 0.3", "dies": "v < 0.3*(n/1000)"}, "stood still at N = 1,000 "),
        ({"K": 1, "splits": "u < 0.06", "marked_dies": "u < 0.01 * f2", "max_species": 3000}, "ran away"),
        ({"web": "ring", "splits": "u < 0.06", "dies": "u < 0.01", "max_species": 3000}, "N still grows"),
        ({"splits": "u < 0.06", "dies": "u < 0.01999", "max_species": 1000}, "too close to tell apart"),
    ],
)
def test_it_ends_and_says_unknown_for_what_it_has_not_shown(values, reason):
    result = balance(**{"seed": 1} | values)
    assert (result.fate, result.n_nat) == ("unknown", None)
    assert reason in result.note


def test_a_plain_run_that_never_becomes_steady_is_given_up(monkeypatch):
    monkeypatch.setattr("evo_core.crossing.plain_run._steps_to_wait", lambda size: 50_000)
    free_walk = Parameters(K=2, splits="u < 0.001", dies="u < 0.001")
    result = PlainRun(ProbeSet(free_walk, seed=1), size=500).measure(
        precision=0.01, why="a test asks for one"
    )
    assert result.fate == "unknown" and "was not steady" in result.note


def test_a_collapse_that_a_run_has_shown_is_still_reported():
    result = balance(splits="u < 0.01", dies="u < 0.1", max_species=2000, seed=1)
    assert result.fate == "collapsing"


def test_probes_that_meet_no_events_give_up(monkeypatch):
    monkeypatch.setattr("evo_core.crossing.fitting.MOST_STEPS", 50_000)
    probe_set = ProbeSet(Parameters(splits="u < 1 - n / 100", dies="u < n / 10000 - 1"), seed=1)
    with pytest.raises(UntrustedError, match="too rare near"):
        measure_stiffness(probe_set, 1000, precision=0.02)
    with pytest.raises(UntrustedError, match="too rare at"):
        pinpoint(probe_set, RoughCrossing(size=1000, rate=0.1, stiffness=2), precision=0.02)


def test_the_chart_says_which_probes_it_leaves_out(cli):
    out = cli("balance --ds 0.1 --dg 0.04 --web ring --n0 20 --precision 5% --seed 1")[1]
    assert "Not drawn: 1 probe far below the natural size" in out
