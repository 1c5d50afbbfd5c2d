import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evo_core import Simulation, predict

DERIVED = [
    (2, 0.008, 0.02, 617.1), (4, 0.008, 0.02, 727.5), (6, 0.008, 0.02, 714.5), (8, 0.008, 0.02, 688.0),
    (16, 0.008, 0.02, 597.1), (4, 0.008, 0.04, 181.9), (4, 0.008, 0.08, 45.5), (4, 0.004, 0.02, 414.2),
    (4, 0.016, 0.02, 1241.6), (4, 0.1, 0.02, 4993),
]  # fmt: skip
"""From an independent solution of the same equations, good to about 0.2%."""


@pytest.mark.parametrize(("K", "ds", "dg", "n_nat"), DERIVED)
def test_natural_sizes(K, ds, dg, n_nat):
    assert predict(K=K, ds=ds, dg=dg).n_nat == pytest.approx(n_nat, rel=0.005)


def test_the_wall_the_rates_and_the_relaxation_time():
    found = predict()
    assert (found.wall, found.k_s, found.k_e, found.relaxation) == pytest.approx(
        (0.0710, 0.00515, 0.00515, 727.5 / 0.00515), rel=0.005
    )
    assert found.reliable and not predict(dg=0.08).reliable


def test_without_noise_it_is_the_papers_solution():
    found = predict(ds=0, dg=0)
    assert found.wall == pytest.approx(1 - 0.75**0.5)
    np.testing.assert_allclose(
        found.density([0.1, 0.2, 0.9, 1.1]), [0, 8 / 3 * 0.8, 8 / 3 * 0.1, 0], atol=1e-6
    )


@pytest.mark.parametrize(
    ("values", "fate"),
    [
        ({"K": 1}, "unbounded"), ({"dg": 0}, "unbounded"), ({"ds": 0}, "collapsing"),
        ({"ds": 0, "dg": 0}, "fixed"), ({"K": 1, "ds": 0}, "fixed"), ({"threshold": 0.9}, "collapsing"),
        ({"dg": 0, "threshold": 0.9}, "collapsing"), ({"dg": 0, "threshold": 0.99}, "unbounded"),
    ],
)  # fmt: skip
def test_no_natural_size_where_the_model_has_none(values, fate):
    assert (predict(**values).fate, predict(**values).n_nat) == (fate, None)
    run = Simulation(**values, n0=100, seed=1).advance(100_000)
    assert np.sign(run.n - 100) == {"unbounded": 1, "collapsing": -1, "fixed": 0}[fate]


magnitudes = st.sampled_from([1e-9, 1000]) | st.floats(-9, 3).map(lambda power: max(10**power, 1e-9))


@pytest.mark.validation
@settings(max_examples=150)
@given(
    K=st.integers(2, 1000) | st.just(2),
    ds=magnitudes,
    dg=magnitudes,
    threshold=st.just(1) | st.floats(0, 2) | magnitudes,
    threshold_jitter=st.just(0) | magnitudes,
    ds_draw=st.sampled_from(["fixed", "uniform", "gaussian", "exponential"]),
)
def test_every_allowed_input_gets_a_sensible_answer(**values):
    found = predict(**values)
    if found.fate == "collapsing":
        assert values["threshold"] - values["threshold_jitter"] / 2 < 1
        return
    assert 0 < found.n_nat < np.inf and 0 < found.k_s <= 1.001 and found.wall < 0.3
    assert found.k_e == pytest.approx(found.k_s, rel=1e-3)
    spread = np.sqrt(found.n_nat * values["dg"] ** 2 / (12 * (values["K"] - 1)))
    f1 = found.wall + np.geomspace(1e-9, 2 + 12 * spread, 1000)
    assert np.trapezoid(found.density(f1), f1) == pytest.approx(1, abs=0.005)


@pytest.mark.validation
@pytest.mark.parametrize(
    "variant",
    [{}, {"threshold": 1.1}, {"threshold_jitter": 0.4}, {"ds_draw": "exponential"}, {"noise": "exponential"}],
)
def test_runs_lie_within_the_stated_error_of_the_theory(variant):
    values = {"ds": 0.3, "dg": 0.08} | variant
    found = predict(**values)
    run = Simulation(**values, n0=round(found.n_nat), seed=1).burn_in(50_000).advance(500_000)
    assert abs(run.estimate.n_mean - found.n_nat) <= 0.03 * found.n_nat + 3 * 4 + 4 * run.estimate.n_se
    assert run.estimate.k_s == pytest.approx(found.k_s, rel=0.03 + 4 / np.sqrt(run.speciations))


def test_the_command(cli):
    found = predict(K=2)
    assert json.loads(cli("theory -K 2 --json")[1]) == {
        "n_nat": found.n_nat,
        "k_s": found.k_s,
        "wall": found.wall,
        "stiffness": found.stiffness,
        "n_sd": found.n_sd,
        "fate": "natural",
        "tipping": None,
        "crossings": [{"n": found.n_nat, "stable": True}],
    }
    no_values = dict.fromkeys(["n_nat", "k_s", "wall", "stiffness", "n_sd", "tipping"])
    assert json.loads(cli("theory -K 1 --json")[1]) == no_values | {"fate": "unbounded", "crossings": []}
    for words in ("728", "36.4", "weak noise", "0.1340", "741"):
        assert words in cli("theory")[1]
    for words in ("noise dominates", "small beside K"):
        assert words in cli("theory -K 2 --ds 3 --dg 3")[1]
    assert "grows without bound" in cli("theory --dg 0")[1]
