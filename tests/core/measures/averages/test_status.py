"""Status and spread against what runs really do."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import statuses
from evo_core import Parameters, Simulation, predict
from evo_core.live import LiveRun
from evo_core.model import Fate
from evo_core.model.theory import built_in_prediction, tipping_size
from support.helpers import SIGMAS, read_csv

TWO_ROOTS = {"K": 3, "ds": 10, "dg": 1, "threshold": 0.3}
FLAGS = "-K 3 --ds 10 --dg 1 --threshold 0.3"


def test_the_second_root_is_found_by_every_command(cli):
    run = json.loads(cli(f"run {FLAGS} --steps 5e5 --seed 1 --json")[1])
    theory = json.loads(cli(f"theory {FLAGS} --json")[1])["n_nat"]
    assert abs(run["n_mean"] - theory) <= 0.03 * theory + 3 * 3 + SIGMAS * run["n_se"]  # The stated error.
    assert "collapses from under" in cli(f"theory {FLAGS}")[1]
    cli(f"sweep {FLAGS} --replicates 1 --seed 1 --out a")
    assert read_csv("a/runs.csv")[0]["status"] == "steady"


def test_runs_part_at_the_unstable_root():
    values = TWO_ROOTS | {"dg": 0.1}
    tipping = tipping_size(Parameters(**values))
    under, over = (Simulation(**values, n0=round(share * tipping), seed=1) for share in (0.5, 2))
    assert (under.status, over.status) == ("collapsing", "settling")
    assert under.advance(100_000).status == "collapsed" and over.advance(100_000).n > 2.2 * tipping


@pytest.mark.validation
def test_a_measured_size_overrules_a_theory_that_has_none(monkeypatch):
    """The theory is made to deny the size. It still gives the stiffness, by which the average settles."""
    denial = SimpleNamespace(fate=lambda _: Fate.COLLAPSING)
    monkeypatch.setattr("evo_core.measures.averages.status.built_in", denial)
    monkeypatch.setattr(
        "evo_core.measures.averages.average.built_in_prediction",
        lambda p: replace(built_in_prediction(p), n_nat=None),
    )
    run = Simulation(**TWO_ROOTS | {"dg": 0.3}, n0=2000, seed=1)
    assert (run.status, run.advance(20_000).status) == ("collapsing", "settling")
    assert run.advance(1e6).status == "steady" and run.estimate.n_se > 0


@pytest.mark.validation
@pytest.mark.parametrize("seed", range(24))
def test_status_fits_what_follows_at_a_random_point(seed):
    assert not statuses.is_wrong(*statuses.assess(seed, 300_000))


def test_a_settings_row_has_the_status_that_the_run_had():
    run = Simulation(ds=0.1, dg=30, order="noise-last", seed=1).advance(300_000)
    assert run.status == "collapsed" and run.estimate.settled
    run.change(dg=0.3).advance(300_000).save("a")
    assert [row["status"] for row in read_csv("a/settings.csv")] == ["collapsed", "steady"]


@pytest.mark.parametrize("command", ["theory", "run --steps 1e4", "sweep --steps 1e4 --out a"])
def test_a_theory_of_under_one_species_is_not_shown_as_a_size(cli, command):
    out = cli(f"{command} --dg 1000")[1]
    assert predict(dg=1000).n_nat < 1e-6 and "under K" in out and "e-07" not in out


def test_the_spread_is_exact_after_a_fall_from_a_great_height():
    run, parts = Simulation(n0=1_000_000, K=16, ds=1, dg=1, seed=1), []
    LiveRun.of(run).take_steps(1_500_000, lambda trace: parts.append(trace.rows[:, 1].copy()))
    assert run.estimate.n_sd == pytest.approx(np.concatenate(parts)[run.estimate.start :].std(), rel=1e-9)


@pytest.mark.parametrize("engine", ["dense", "tiered"])
def test_format_1_keeps_its_averages(engine, request):
    folder = request.config.rootpath / f"tests/fixtures/v1-{engine}"
    saved = json.loads((folder / "run.json").read_text())["estimate"]
    newer_fields = ("fano", "amplitude", "amplitude_se", "peak", "peak_se")
    assert vars(Simulation.load(folder).estimate) == saved | dict.fromkeys(newer_fields)


def test_a_run_whose_births_and_deaths_always_come_together_is_fixed():
    run = Simulation(K=2, splits="v < 0.3", dies="v < 0.3*(n/1000)", seed=1).advance(1.2e6)
    assert (run.status, run.n) == ("fixed", 1000)
    assert run.estimate.k_s > 0.29
