"""`tui-evo reproduce`. The long experiments are cut short here; test_science.py has their statistics."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from evo_core.experiments.studies import paper
from support.helpers import SIGMAS, assert_refused, read_csv


@pytest.fixture
def shortened(monkeypatch):
    plan = paper.plan_job
    monkeypatch.setattr(paper, "plan_job", lambda *a, **k: replace(plan(*a, **k), steps=30_000, burn_in=0))


@pytest.mark.parametrize(
    ("name", "rows", "column"),
    [("table", 9, "noise_last"), ("crossover", 9, "n_mean"), ("robustness", 12, "n_mean")],
)
def test_an_experiment_is_simulated_afresh_and_saved(cli, home, shortened, name, rows, column):
    sizes = []
    for seed, kind in ((1, "png"), (2, "svg")):
        code, out, _ = cli(f"reproduce {name} --seed {seed} --figures {kind} --out out")
        assert code == 0 and "┤" in out and "nan" not in out
        assert kind.encode() in (home / f"out/{name}.{kind}").read_bytes()[:200].lower()
        sizes.append([float(row[column]) for row in read_csv(f"out/{name}.csv")])
    assert len(sizes[0]) == rows and sizes[0] != sizes[1]


@pytest.mark.validation
def test_fig2_meets_from_both_sides(cli):
    cli("reproduce fig2 --seed 1 --figures none --out out")
    rows = read_csv("out/fig2.csv")
    low, high = ([int(row["n"]) for row in rows if row["n0"] == n0] for n0 in ("200", "2000"))
    assert (low[0], high[0]) == (200, 2000) and abs(low[-1] - high[-1]) <= SIGMAS * 23.5 * 2**0.5


@pytest.mark.validation
def test_jumps_are_nearly_poisson(cli):
    cli("reproduce jumps --seed 1 --figures none --out out")
    count, share, law = np.loadtxt("out/jumps.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3)).T
    assert count.sum() == 40_000
    assert (abs(share - law) <= SIGMAS * np.sqrt(law / 40_000))[law > 1e-3].all()


@pytest.mark.validation
def test_regimes_and_the_mean_field_barriers(cli):
    cli("reproduce regimes --seed 1 --figures none --out out")
    assert [row["status"] for row in read_csv("out/regimes.csv")] == [
        "fixed",
        "diverged",
        "diverged",
        "collapsed",
        "steady",
    ]
    f1, density, mean_field = np.loadtxt(
        "out/regimes_barriers.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2)
    ).T
    error = np.sqrt(mean_field / (0.02 * 5000 * 400))  # 400 looks at 5,000 species, in bins of 0.02.
    assert (abs(density - mean_field) <= SIGMAS * error)[f1 > 0.16].all()


def test_figures_without_the_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert_refused(cli("reproduce fig2 --figures svg"), "matplotlib>=")
