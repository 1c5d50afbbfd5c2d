"""Continuing a sweep after an upgrade: fitted values may have moved, but steps may not."""

import json
import math
import shutil
from dataclasses import replace

import pytest

from evo_core import Sweep
from evo_core.experiments.running import jobs
from support.released import FIXTURES

BALANCE = "sweep --balance --ds 0.1 --dg 0.02 --precision 3% --replicates 2 --seed 1 --out a"
"""The command of the fixture sweep-v3, which has one of its two runs."""
PLAIN = "sweep --ds 0.3 --dg 0.3 --steps 4000 --seed 1 --out a"
NO_THEORY = f"{PLAIN} --extinction marked"


def as_if_saved_by_another_version(folder, edit=lambda row: {}):
    """`edit` gives the cells of a row that the other version had otherwise. Returns the rows."""
    header = json.loads((folder / "sweep.json").read_text())
    (folder / "sweep.json").write_text(json.dumps(header | {"tui-evo": "1.1.9"}))
    rows = map(json.loads, (folder / "runs.jsonl").read_text().splitlines())
    (folder / "runs.jsonl").write_text("".join(json.dumps(row | edit(row)) + "\n" for row in rows))
    return Sweep.load(folder).runs


def assert_continues(cli, command, kept):
    code, _, err = cli(command)
    assert code == 0, err
    runs = Sweep.load("a").runs
    assert len(runs) > len(kept) and all(row in runs for row in kept)


def last_digits(row):
    return {name: math.nextafter(row[name], math.inf) for name in ("n_mean", "k_s", "k_e")}


@pytest.mark.parametrize(
    "edit",
    [
        last_digits,
        lambda row: {"n_mean": row["n_mean"] + row["n_se"], "steps": 50_000, "k_s": 0.038},
        lambda row: {"status": "collapsed", "n_mean": None, "n_se": None, "k_s": None, "k_e": None},
    ],
    ids=["last digits", "another search", "a wrong fate"],
)
def test_a_balance_sweep_keeps_its_rows_and_grows(cli, home, edit):
    shutil.copytree(FIXTURES / "sweep-v3", home / "a")
    assert_continues(cli, BALANCE, as_if_saved_by_another_version(home / "a", edit))


def test_a_balance_sweep_of_sizes_far_outside_their_errors_is_refused(cli, home):
    shutil.copytree(FIXTURES / "sweep-v3", home / "a")
    kept = as_if_saved_by_another_version(home / "a", lambda row: {"n_mean": 2 * row["n_mean"]})
    code, _, err = cli(BALANCE)
    assert code == 2 and "differ from this version's (in n_mean)" in err and Sweep.load("a").runs == kept


def test_a_plain_sweep_grows_though_its_last_digits_differ(cli, home):
    cli(f"{PLAIN} --replicates 1")
    assert_continues(cli, f"{PLAIN} --replicates 2", as_if_saved_by_another_version(home / "a", last_digits))


@pytest.mark.parametrize("command", [NO_THEORY, f"{PLAIN} --changes c.csv"])
def test_a_plain_sweep_grows_though_its_averages_now_begin_elsewhere(
    cli, home, changes_file, monkeypatch, command
):
    with monkeypatch.context() as earlier:
        earlier.setattr("evo_core.measures.averages.average.end_of_drift", lambda means: 7)
        cli(f"{command} --replicates 2")
    assert_continues(cli, f"{command} --replicates 3", as_if_saved_by_another_version(home / "a"))


def test_a_row_keeps_its_own_start_when_the_natural_size_is_now_measured_otherwise(cli, home, monkeypatch):
    command = f"{NO_THEORY} --n0 natural"
    monkeypatch.setattr(jobs, "natural_start", lambda *_: 50)
    cli(f"{command} --replicates 1")
    kept = as_if_saved_by_another_version(home / "a")
    monkeypatch.setattr(jobs, "natural_start", lambda *_: 60)
    assert_continues(cli, f"{command} --replicates 2 --sample-every 1000", kept)
    grown = Sweep.load("a")
    assert grown.series[0]["n_mean"] == (50 + 60) / 2
    assert grown.series[-1]["n_mean"] == sum(row["n"] for row in grown.runs) / 2


@pytest.mark.parametrize("command", [PLAIN, NO_THEORY, f"{PLAIN} --changes c.csv"])
def test_a_version_that_takes_other_steps_is_refused(cli, home, changes_file, monkeypatch, command):
    with monkeypatch.context() as earlier:
        earlier.setattr(jobs.Job, "start", start_with_another_seed(jobs.Job.start))
        cli(f"{command} --replicates 3")
    kept = as_if_saved_by_another_version(home / "a")
    code, _, err = cli(f"{command} --replicates 4")
    assert code == 2 and "whose runs differ" in err and Sweep.load("a").runs == kept


def start_with_another_seed(start):
    return lambda job, on_chunk: start(replace(job, seed=job.seed + 1), on_chunk)


def test_other_steps_that_happen_to_end_at_the_same_size_are_refused(cli, home):
    cli(f"{PLAIN} --replicates 1")
    as_if_saved_by_another_version(home / "a", lambda row: {"n_mean": row["n_mean"] + 0.001})
    code, _, err = cli(f"{PLAIN} --replicates 2")
    assert code == 2 and "(in n_mean)" in err


def test_a_check_that_fails_is_not_called_a_difference(cli, home, monkeypatch):
    cli(f"{PLAIN} --replicates 1")
    as_if_saved_by_another_version(home / "a")
    monkeypatch.setattr(jobs.Job, "start", lambda *_: 1 / 0)
    code, _, err = cli(f"{PLAIN} --replicates 2")
    assert code == 2 and "as a check failed (ZeroDivisionError" in err
