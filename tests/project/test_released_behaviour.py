"""What release 1.0.0 did, which every later one must do too.

fixtures/release-1.0.0.json holds what the functions below gave on that release, and fixtures/sweep-v1 is a
sweep that it left half done. Never remake either.
"""

import gzip
import hashlib
import json
import pickle
import shutil

import numpy as np
import pytest

from evo_core import Simulation, balance, predict, sweep
from support.released import FIXTURES, SWEEP, assert_sweep, released
from tui_evo.cli import live
from tui_evo.settings.config import load_config

VARIED = {"order": "noise-last", "threshold": 0.98, "threshold_jitter": 0.1, "ds_draw": "uniform"}
RUNS = {
    "reference": ({"engine": "reference", "ds": 0.2, "dg": 0.2}, 400),
    "reference, varied": ({"engine": "reference", "ds": 0.2, "noise": "exponential", **VARIED}, 400),
    "dense": ({"engine": "dense"}, 100_000),
    "dense, varied": ({"engine": "dense", "ds": 0.05, "noise": "exponential", **VARIED}, 20_000),
    "tiered": ({"engine": "tiered", "n0": 20_000, "dg": 0.004}, 100_000),
    "tiered, varied": ({"engine": "tiered", "n0": 3000, "K": 20, "noise": "gaussian", **VARIED}, 20_000),
    "auto, through a switch": ({"ds": 0.5, "dg": 0.05}, 20_000),
}
VARIED_SWEEP = (
    "sweep --ds 0.3 --dg 0.3 --threshold 1,1.1 --threshold-jitter 0.1 --noise gaussian --ds-draw uniform "
    "--n0 50 --steps 2e4 --burn-in 1e3 --engine tiered --max-species 5000 --replicates 1 --seed 2"
)


def digest(array):
    return hashlib.sha256(np.ascontiguousarray(array).tobytes()).hexdigest()[:24]


def seeded_run(name):
    values, steps = RUNS[name]
    run = Simulation(**values, seed=11).advance(steps).change(K=3, dg=0.03).advance(steps + 1)
    return {
        "counters": [run.t, run.n, run.speciations, run.extinctions, run.engine],
        "barriers": digest(run.barriers),
        "history": digest(run.history),
        "averages": [[s.estimate.n_mean, s.estimate.k_s, s.estimate.k_e] for s in run.settings],
    }


def flags():
    """For each command, each flag and whether it takes a value."""
    return {
        name: {
            flag: not getattr(option, "is_flag", False) for option in command.params for flag in option.opts
        }
        for name, command in {"": live, **live.commands}.items()
    }


def keys_and_columns(cli, home):
    printed = {command: json.loads(cli(f"{command} --json")[1]) for command in ("run --steps 9", "theory")}
    cli("run --steps 9 --out run")
    cli("sweep --steps 9 --replicates 1 --out sweep")
    files = {f"{path.parent.name}/{path.name}": path for path in home.glob("*/*.*")}
    objects = printed | {
        name: json.loads(files[name].read_text()) for name in files if name.endswith(".json")
    }
    headers = {name: files[name].read_text().split()[0].split(",") for name in files if name.endswith(".csv")}
    return {name: list(keys) for name, keys in (objects | headers).items()}


@pytest.mark.parametrize("name", RUNS)
def test_seeded_runs_keep_their_bits(name):
    assert seeded_run(name) == released("runs")[name]


@pytest.mark.parametrize("command", [SWEEP, VARIED_SWEEP], ids=["plain", "varied"])
def test_sweeps_keep_their_seeds_and_rows(cli, home, command):
    assert cli(f"{command} --out out")[0] == 0
    assert_sweep(home / "out", command)


def test_a_sweep_that_the_release_left_half_done_is_finished(cli, home):
    shutil.copytree(FIXTURES / "sweep-v1", home / "out")
    code, _, err = cli(f"{SWEEP} --out out")
    assert code == 0 and "8 of 16 runs to do" in err
    assert_sweep(home / "out", SWEEP)


def test_every_flag_is_still_there():
    now = flags()
    for command, then in released("flags").items():
        assert then.items() <= now[command].items()


def test_keys_are_kept_and_new_columns_come_last(cli, home):
    now = keys_and_columns(cli, home)
    for name, then in released("keys").items():
        if name.endswith(("species.csv", "timeseries.csv")):
            assert now[name] == then
        elif name.endswith(".csv"):
            assert now[name][: len(then)] == then
        else:
            assert set(then) <= set(now[name])


@pytest.mark.parametrize("name", ["timeseries.csv", "species.csv", "changes.csv", "settings.csv"])
def test_a_driven_run_keeps_the_columns_of_release_1_2_0(name):
    folder = Simulation(drive="threshold = 1 + t / 1e6", period=4, seed=1).advance(9).save("run")
    then = (FIXTURES / "v3-formulas" / name).read_text().partition("\n")[0]
    added = ",drive,amplitude,amplitude_se,peak,peak_se" if name == "settings.csv" else ""
    assert (folder / name).read_text().partition("\n")[0] == then + added


def test_every_action_and_colour_can_still_be_set(home):
    actions, roles = released("actions"), released("colours")
    folder = home / ".config/tui-evo"
    folder.mkdir(parents=True)
    (folder / "mine.toml").write_text("[colors]\n" + "".join(f'{role} = "red"\n' for role in roles))
    assert load_config({}).keys.items() >= actions.items()
    moved = dict(zip(actions, reversed(actions.values()), strict=True))
    lines = "".join(f'{action} = "{key}"\n' for action, key in moved.items())
    (folder / "config.toml").write_text(f'theme = "mine.toml"\n[keys]\n{lines}')
    config = load_config({})
    assert config.keys.items() >= moved.items() and {config.theme.colors[role] for role in roles} == {"red"}


def test_results_that_were_pickled_by_release_1_2_0_still_work():
    """The fixture was saved by version 1.2.0. Never remake it."""
    saved = pickle.loads(gzip.decompress((FIXTURES / "results-1.2.0.pickle.gz").read_bytes()))
    run = Simulation(dg=0.08, seed=1, lineage=True).advance(1000).change(K=3).advance(200_000)
    assert (saved["parameters"], saved["changes"]) == (run.parameters, run.changes)
    assert saved["estimate"].n_mean == saved["settings"][-1].estimate.n_mean == run.estimate.n_mean
    assert saved["settings"][-1].status == run.status
    assert saved["lineage"].newick() == run.lineage.newick()
    assert saved["prediction"].density(0.5) == pytest.approx(predict().density(0.5))
    assert saved["balance"].relaxation_time > 0 and saved["exponent"].size_to > 0
    assert saved["sweep"].runs[0]["t"] == 3000
    assert saved["run"].advance(5000).n == run.advance(5000).n


def test_statuses_and_fates_are_plain_text():
    run = Simulation(seed=1)
    row = sweep(steps=9, replicates=1, seed=1).runs[0]
    words = [run.status, run.settings[0].status, predict().fate, balance(ds=0, seed=1).fate, row["status"]]
    assert {type(word) for word in words} == {str}
