"""The engines under formulas, which are the rules that users type."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common import label, own_rules, rules_in
from evo_core import InputError, Simulation, balance
from evo_core.live import kernels
from evo_core.model.theory import built_in_prediction
from formulas import CAPACITY, PAPER
from support.helpers import SIGMAS, assert_same, state_of
from support.strategies import formulas

KERNELS = [{"engine": "dense"}, {"engine": "tiered"}, {"web": "ring"}, {"web": "links"}]
EVERY_ENGINE = [*KERNELS, *({"engine": "reference", "web": web} for web in ("random", "ring", "links"))]
everywhere = pytest.mark.parametrize("how", EVERY_ENGINE, ids=lambda how: "-".join(how.values()))


@pytest.mark.parametrize("how", [each for each in EVERY_ENGINE if each != {"engine": "tiered"}], ids=str)
@pytest.mark.parametrize(
    ("variant", "typed"),
    [
        ({}, {"splits": "f2-f1<ds", "dies": "f1>1"}),
        ({"ds_draw": "gaussian", "threshold_jitter": 0.2, "order": "noise-last"}, PAPER),
        ({"extinction": "marked"}, {"extinction": "picked", "marked_dies": "f1 < floor", "dies": "false"}),
    ],
)
def test_the_built_in_rules_as_formulas_give_the_same_bits(how, variant, typed):
    values = {"ds": 0.2, "dg": 0.2, "seed": 1, "n0": 60} | how | variant
    plain, own = Simulation(**values).advance(500), Simulation(**values | typed).advance(500)
    assert (own.speciations, own.extinctions) == (
        plain.speciations,
        plain.extinctions,
    ) and own.extinctions > 5
    np.testing.assert_array_equal(own.barriers, plain.barriers)
    np.testing.assert_array_equal(state_of(own).engine.generators, state_of(plain).engine.generators)


@everywhere
def test_each_name_has_its_value_as_the_step_begins(how):
    def events(steps, **rules):
        run = Simulation(**{"splits": False, "dies": False, "n0": 50, "seed": 1} | how | rules).advance(steps)
        return run.speciations, run.extinctions

    assert events(30, splits="t < 7") == (7, 0)
    assert events(30, splits="n < a + b * K", a=52, b=2) == (10, 0)
    assert events(1, splits=True, dies="50 <= n <= 50 and t <= 0") == (1, 3)
    assert events(5, dies="m1 <= f1 <= f2 and m1 <= m2 and 0.02 <= dg <= 0.02") == (0, 15)
    assert events(5, marked_dies="m1 <= f1 <= m1 and m2 <= f2 <= m2", splits=True) == (0, 5)


@everywhere
def test_u_is_new_for_each_question_and_v_is_shared(how):
    def deaths_by_step(dies):
        run = Simulation(splits="v < 0.5", dies=dies, n0=500, seed=1, **how)
        counts = [(0, 0), *((run.advance(1).speciations, run.extinctions) for _ in range(80))]
        return set(map(tuple, np.diff(counts, axis=0).tolist()))

    assert deaths_by_step("v < 0.5") == {(0, 0), (1, 3)}
    assert {died for _, died in deaths_by_step("u < 0.5")} == {0, 1, 2, 3}


@everywhere
@pytest.mark.parametrize("K", [2, 40])
@pytest.mark.filterwarnings("ignore:.* does nothing")
def test_the_last_species_is_spared(how, K):
    run = Simulation(dies=True, marked_dies=True, ds=0, K=K, n0=38, seed=1, lineage=True, **how).advance(40)
    assert (run.n, run.extinctions, len(run.lineage.living)) == (1, 37, 1)
    assert run.change(marked_dies="", splits=True, dies=False).advance(9).n == 10


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@settings(max_examples=40)
@given(st.sampled_from(EVERY_ENGINE), formulas, formulas, formulas, st.sampled_from([2, 4, 20]))
def test_any_formulas_resume_exactly_through_culls_and_lineages(
    tmp_path_factory, how, splits, dies, marked, K
):
    run = Simulation(splits=splits, dies=dies, a=0.3, K=K, n0=90, seed=1, lineage=True, **how).advance(30)
    run.change(marked_dies=marked).cull(0.2).advance(3)
    with mock.patch("evo_core.storage.snapshots.exports.predict", built_in_prediction):  # This saves time.
        loaded = Simulation.load(run.save(tmp_path_factory.mktemp("run") / "saved")).record(lineage=False)
    assert_same(run.advance(40), loaded.advance(1).advance(39))
    assert len(run.lineage.living) == run.n >= 1 and np.isfinite(run.barriers).all()


def test_a_new_formula_compiles_nothing_and_a_bad_one_changes_nothing():
    run = Simulation(seed=1).advance(10).change(dies="u < exp(-f1) / n").advance(10)
    assert len(kernels.KERNELS["dense"].signatures) == 1
    before = run.copy()
    with pytest.raises(InputError, match="no name f3"):
        run.change(K=7, dies="f3 > 1")
    assert_same(run, before)


def assert_mean(run, steps, mean, error=0.0):
    found = run.burn_in(steps // 10).advance(steps).estimate
    assert found.settled and abs(found.n_mean - mean) <= SIGMAS * np.hypot(found.n_se, error)
    return found


@pytest.mark.validation
@pytest.mark.parametrize("engine", ["dense", "tiered"])
@pytest.mark.parametrize("row", own_rules(), ids=label)
def test_the_engines_agree_with_the_oracle(row, engine):
    steps = int(800 * row["n_sd"] ** 2 / row["k_s"] / (1 + (row["n_sd"] > 20)))  # N relaxes in s.d.²/k steps.
    run = Simulation(**rules_in(row), n0=round(row["n_mean"]), engine=engine, seed=1)
    found = assert_mean(run, steps // 4, row["n_mean"], row["n_se"])
    # k_S falls about as 1/√N, so the error of N adds to that of its count.
    assert abs(found.k_s / row["k_s"] - 1) <= SIGMAS * np.hypot(
        (found.k_s * found.steps) ** -0.5, found.n_se / found.n_mean
    )


@pytest.mark.validation
@pytest.mark.parametrize("web", ["random", "ring", "links"])
def test_the_compiled_engines_agree_with_the_reference(web):
    rules = {
        "splits": "f2 - f1 < ds or v < 0.1",
        "dies": "u < (f2 - m1) * n / 500",
        "marked_dies": "m2 > 1.1",
    }
    values = rules | {"ds": 0.3, "dg": 0.2, "n0": 40, "web": web, "seed": 1}
    slow = Simulation(**values, engine="reference").burn_in(1000).advance(25_000).estimate
    for engine in ("dense", "tiered") if web == "random" else ("dense",):
        assert_mean(Simulation(**values, engine=engine), 10**6, slow.n_mean, slow.n_se)


@pytest.mark.parametrize("how", KERNELS, ids=str)
def test_a_carrying_capacity_has_its_exact_mean(how):
    assert_mean(Simulation(**CAPACITY, b=1e-4, seed=1, **how), 10**6, 200)


@pytest.mark.validation
def test_a_carrying_capacity_of_100_000_has_its_exact_mean():
    """From its exact law, N has an s.d. of √N. Started there, a run must stay within that."""
    run = Simulation(**CAPACITY | {"a": 0.6}, b=2e-6, dg=0.002, n0=100_000, seed=1)
    assert_mean(run, 12 * 10**6, 100_000)
    found = balance(**CAPACITY, b=2e-7, dg=0.002, seed=1)
    assert abs(found.n_nat - 100_000) <= SIGMAS * found.n_se <= SIGMAS * 1100 and not found.note


def test_under_a_formula_the_state_is_measured_and_no_more_is_claimed():
    capped = Simulation(splits="n < 300 and u < 0.01", dies=False, seed=1)
    assert capped.advance(5000).status == "settling" and capped.advance(2.2e6).status == "fixed"
    assert Simulation(dies="u < 0.5", seed=1).advance(5000).status == "collapsed"
    assert Simulation(dies="false", seed=1).advance(10).status == "growing without bound"
    without_noise = Simulation(**CAPACITY, b=1e-4, dg=0, seed=1)
    assert without_noise.advance(5e5).status == "steady"


def test_a_rule_that_uses_t_is_never_steady():
    run = Simulation(splits="u < 0.06", dies="u < n * 1e-4 * (1 + sin(t) / 9)", seed=1).advance(1e6)
    assert (run.status, run.estimate.settled, run.estimate.n_se) == ("driven by t", False, None)
    with pytest.warns(RuntimeWarning, match="no natural size"):
        run.advance(1e9, precision=0.01)
    found = balance(dies="u < t * 1e-9", seed=1)
    assert (found.n_nat, found.steps) == (None, 0) and "uses t" in found.note and run.t < 2e6


def test_balance_takes_a_plain_run_where_a_formula_makes_a_cliff():
    found = balance(ds=0.1, dies="n > 1000 and u < 0.1", seed=1)
    assert "switches at a set N" in found.note and 995 < found.n_nat < 1002
