"""Ensembles, growing a sweep, and sweeps in Python."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from evo_core import InputError, Simulation, Sweep, predict, sweep
from support.helpers import assert_refused, read_csv
from support.released import FIXTURES, SWEEP
from support.sweeps import ENSEMBLE

pytestmark = pytest.mark.usefixtures("changes_file")


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def test_an_ensemble_is_the_mean_and_spread_of_its_runs_whatever_the_jobs(cli, home):
    assert "mean ± standard deviation" in cli(f"{ENSEMBLE} --replicates 5 --jobs 1 --out a")[1]
    cli(f"{ENSEMBLE} --replicates 5 --jobs 4 --out b")
    assert tables(home / "a") == tables(home / "b")
    runs = [
        Simulation(ds=0.3, dg=0.6, seed=row["seed"]).schedule("c.csv") for row in read_csv("a/runs.csv")[5:]
    ]
    sizes = np.array([[run.advance(steps).n for steps in [0] + [500] * 8] for run in runs])
    found = pd.read_csv("a/series.csv").query("dg == 0.6")
    assert list(found)[8:13] == ["t", "replicates", "n_mean", "n_sd", "n_se"] and set(found.replicates) == {5}
    spread = sizes.std(axis=0, ddof=1)
    np.testing.assert_allclose(
        found[["t", "n_mean", "n_sd", "n_se"]].T,
        [range(0, 4001, 500), sizes.mean(axis=0), spread, spread / 5**0.5],
    )
    assert float(read_csv("a/summary.csv")[1]["n_theory"]) == predict(K=3, ds=0.3, dg=0.6).n_nat


def test_a_sweep_grows_into_the_larger_one(cli, home):
    cli(f"{ENSEMBLE} --replicates 2 --out grown".replace("--sample-every 500", "").replace("0.3,0.6", "0.6"))
    assert "4 of 4 runs to do" in cli(f"{ENSEMBLE} --replicates 2 --out grown")[2]  # Two, to be sampled.
    assert "2 of 6 runs to do" in cli(f"{ENSEMBLE} --replicates 3 --out grown")[2]
    other = f"{ENSEMBLE} --replicates 3 --out grown".replace("0.3,0.6", "0.9")
    assert "3 of 9 runs to do" in cli(other)[2] and "0 of 9 runs to do" in cli(other)[2]
    cli(f"{ENSEMBLE} --replicates 3 --out whole".replace("0.3,0.6", "0.3,0.6,0.9"))
    assert tables(home / "grown") == tables(home / "whole")
    for flags, what in (
        ("--sample-every 7", "sample_every"),
        ("--engine dense", "engine"),
        ("--precision 1%", "precision"),
    ):
        assert_refused(cli(f"{other} {flags}"), f"other {what}")
    assert tables(home / "grown") == tables(home / "whole")


def test_a_folder_from_the_release_can_be_grown(cli, home):
    shutil.copytree(FIXTURES / "sweep-v1", home / "old")
    larger = SWEEP.replace("-K 2,4", "-K 2,3,4")
    assert "16 of 24 runs to do" in cli(f"{larger} --out old")[2]
    cli(f"{larger} --out new")
    for name in ("runs.csv", "summary.csv"):
        old, new = (pd.read_csv(f"{folder}/{name}") for folder in ("old", "new"))
        assert old.drop(columns="fano").equals(new.drop(columns="fano"))
    assert pd.read_csv("old/runs.csv").fano.isna().sum() == 8  # The release did not measure it.
    assert json.loads((home / "old/sweep.json").read_text())["format_version"] == 1


def test_python_sweeps_are_the_commands(cli, home):
    cli(f"{ENSEMBLE} --out a")
    found = sweep(ds=0.3, dg=np.array([0.3, 0.6]), steps=4e3, sample_every=500, changes="c.csv", seed=1)
    assert found == Sweep.load("a") and not list(home.glob("tmp*"))
    for name in ("runs", "summary", "series"):
        saved = pd.read_csv(f"a/{name}.csv", converters={"n_mean": float})
        ours = pd.DataFrame(getattr(found, name))
        assert list(ours) == list(saved) and ours.n_mean.tolist() == saved.n_mean.tolist()
    rows = sweep(params=pd.DataFrame({"K": [2, 3], "ds": [1, 2]}), dg="1:2:2", steps=9, replicates=1).runs
    assert [(row["K"], row["ds"], row["dg"]) for row in rows] == [(2, 1, 1), (2, 1, 2), (3, 2, 1), (3, 2, 2)]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"delta": 1}, "no parameter"),
        ({"K": []}, "1 to 10,000 points"),
        ({"params": [{"N": 1}]}, "params must"),
        ({"steps": 5, "burn_in": 5}, "less than"),
        ({"replicates": 0}, "replicates must"),
    ],
)
def test_bad_sweeps_in_python(keywords, words):
    with pytest.raises(InputError, match=words):
        sweep(**keywords)
    with pytest.raises(InputError, match="not a sweep"):
        Sweep.load(".")


def test_a_half_done_sweep_of_format_2_is_finished_as_it_began(cli, home):
    """The fixtures were saved by version 1.1.0. Never remake them."""
    shutil.copytree(FIXTURES / "sweep-v2", home / "a")
    code, _, err = cli(f"{ENSEMBLE} --precision 5% --replicates 2 --out a")
    assert code == 0 and "2 of 4 runs to do" in err
    for name, columns in (("runs", ["seed", "n", "t", "n_mean"]), ("series", ["t", "n_mean"])):
        now, then = pd.read_csv(f"a/{name}.csv"), pd.read_csv(FIXTURES / f"sweep-v2-{name}.csv")
        assert now[columns].equals(then[columns])
