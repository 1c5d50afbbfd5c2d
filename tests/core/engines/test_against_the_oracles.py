"""Whole runs against the paper, the C yardstick's long runs, and each other."""

import numpy as np
import pytest

import equivalence
from common import long_run
from equivalence import Scenario, compare, failures, sample
from evo_core import Simulation
from evo_core.model.published import REGIMES, published_table
from support.helpers import SIGMAS


def measured(target, turnovers, **more):
    """A run that starts at the long-run size, and leaves out its first four turnover times."""
    turnover = round(target["n_mean"] / target["k_s"])
    model = {name: target[name] for name in ("K", "ds", "dg", "order")}
    run = Simulation(**model, n0=round(target["n_mean"]), seed=1, **more).burn_in(4 * turnover)
    return run.advance((4 + turnovers) * turnover).estimate


def assert_matches(estimate, target):
    assert abs(estimate.n_mean - target["n_mean"]) <= SIGMAS * np.hypot(estimate.n_se, target["n_se"])
    counting_error = np.sqrt(target["k_s"] * (1 / estimate.steps + 1 / target["steps"]))
    assert abs(estimate.k_s - target["k_s"]) <= SIGMAS * counting_error


@pytest.mark.validation
@pytest.mark.parametrize("paper", published_table(), ids=lambda row: f"N={row.n_nat}")
def test_noise_last_gives_the_published_table(paper):
    p = paper.parameters
    target = long_run(p.K, p.ds, p.dg, "noise-last")
    estimate = measured(target, 50)
    assert abs(estimate.n_mean - paper.n_nat) <= paper.n_sd  # The paper offers its s.d. as its error bar.
    assert_matches(estimate, target)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("point", "turnovers", "engine"),
    [
        ((4, 0.008, 0.02), 50, "dense"),
        ((16, 0.008, 0.02), 30, "dense"),
        ((4, 0.008, 0.08), 1000, "dense"),
        ((4, 0.008, 0.04), 100, "tiered"),
        ((2, 0.1, 0.1), 1000, "tiered"),
        ((2, 1, 1), 20_000, "dense"),
        ((2, 100, 100), 20_000, "tiered"),
        ((2, 3, 3), 300, "reference"),
    ],
)
def test_the_written_order_matches_the_yardsticks_long_runs(point, turnovers, engine):
    assert_matches(measured(long_run(*point), turnovers, engine=engine), long_run(*point))


def test_the_five_regimes():
    runs = [
        Simulation(**values, seed=1).advance(
            2_500_000 if values["ds"] * values["dg"] * (values["K"] - 1) or not values["ds"] else 200_000
        )
        for values in REGIMES.values()
    ]
    still, alone, quiet, barren, natural = runs
    assert (still.status, still.n, still.speciations) == ("fixed", 200, 0)
    for run in (alone, quiet):
        assert (run.status, run.extinctions) == ("growing without bound", 0) and run.n > 400
    assert (barren.status, barren.n, barren.speciations) == ("collapsed", 4, 0)
    assert natural.status == "steady"
    assert_matches(natural.estimate, long_run(4, 0.008, 0.02))
    assert Simulation(K=1, ds=0, seed=1).advance(10_000).n == 200


@pytest.mark.validation
@pytest.mark.parametrize(
    "variant",
    [{}, {"order": "noise-last", "noise": "exponential", "ds_draw": "gaussian", "threshold_jitter": 0.5}],
)
def test_dense_is_the_reference(variant):
    scenario = Scenario("", {"K": 3, "ds": 0.5, "dg": 0.8, "n0": 25} | variant, 200, 2000, 20, 20)
    assert not failures(compare(sample(scenario, "reference"), sample(scenario, "dense")))


QUICK = [
    Scenario("K = 2", {"K": 2, "ds": 0.1, "dg": 0.07, "n0": 420}, 30_000, 150_000, 20),
    Scenario(
        "K = 24", {"K": 24, "ds": 0.5, "dg": 0.1, "n0": 1000, "order": "noise-last"}, 10_000, 30_000, 20, 500
    ),
    Scenario(
        "noise dominates", {"K": 2, "ds": 1, "dg": 0.5, "n0": 150, "noise": "gaussian"}, 3000, 100_000, 20
    ),
    Scenario("cold start", {"ds": 0.3, "dg": 0.05, "n0": 5000}, 0, 5000, 60, 500),
    Scenario("change", {"ds": 0.3, "dg": 0.05, "n0": 2000}, 3001, 3000, 100, 500, {"dg": 0.1, "K": 6}),
]


@pytest.mark.parametrize("scenario", QUICK, ids=lambda scenario: scenario.name)
@pytest.mark.validation
def test_tiered_is_dense(scenario):
    assert not failures(compare(sample(scenario, "dense"), sample(scenario, "tiered")))


@pytest.mark.validation
def test_that_check_fails_for_a_biased_engine():
    dense = sample(QUICK[0], "dense")
    with equivalence.louder_noise(1.05):
        assert "N" in failures(compare(dense, sample(QUICK[0], "tiered")))
    with equivalence.careless_sleep():
        assert any("lowest" in name for name in failures(compare(dense, sample(QUICK[0], "tiered"))))
