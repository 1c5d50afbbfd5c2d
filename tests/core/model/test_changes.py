"""Changes files and culls."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from evo_core import InputError, SnapshotError
from evo_core.live import LiveRun
from evo_core.model import changes
from support.helpers import ENGINES, SIGMAS, assert_refused, assert_same, read_csv
from support.snapshots import forged

PLAN = "t,parameter,new\n0,K,4\n100,dg,0.04\n300,cull,0.5\n300,K,3\n300,cull,0.5\n700,noise,gaussian\n"


@pytest.mark.parametrize("again", ["", "--changes c.csv"])
def test_what_is_still_to_come_survives_a_resume(cli, home, again):
    (home / "c.csv").write_text(PLAN)
    assert "later steps: 1" in cli("run --seed 1 --changes c.csv --steps 300 --sample-every 100 --out a")[2]
    assert cli(f"run --resume a --out a --steps 700 {again}")[0] == 0
    run = LiveRun(seed=1).advance(100).change(dg=0.04).advance(200).cull(0.5).change(K=3).cull(0.5)
    assert read_csv("a/timeseries.csv")[3] == dict(
        zip(run.history.dtype.names, map(str, run.history[-1].tolist()), strict=True)
    )
    assert_same(LiveRun.load("a"), run.advance(400).change(noise="gaussian").advance(300))
    assert "300,cull,,0.5\n" in Path("a/changes.csv").read_text()


@pytest.mark.parametrize(
    "text",
    [
        "# t parameter new\n1e3 δg 0.04\n2k Cull 50%",
        "Parameter;New;T\ndelta_g;0,04;1000\ncull;50,0 %;2000",
        't,parameter,new\n"1,000",DG,.04\n2000.0,cull,0.5',
    ],
)
def test_changes_files_are_read_forgivingly(home, text):
    (home / "c").write_text(text, "utf-16")
    assert LiveRun().schedule("c").advance(2000).changes == [
        (1000, "dg", 0.02, 0.04),
        (2000, "cull", None, 0.5),
    ]


@pytest.mark.parametrize("command", ["run --out out", "sweep --out out", ""])
@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("5,K,3\n4,K,2", "row 3: t = 4 comes after t = 5"),
        ("5,K,3\n9e14,dg,-1", "row 3: dg must be"),
        ("5,seed,3", "row 2: 'seed' cannot be changed"),
        ("5,cull,70", "row 2: cull must be a share"),
        ("5,K,", "row 2: new is empty"),
        ("5,engine,tiered\n9,noise,exponential", "at t = 9, the tiered engine needs a bound"),
    ],
)
def test_a_bad_file_is_refused_before_anything_runs(cli, home, command, rows, words):
    (home / "c.csv").write_text(f"t,parameter,new\n{rows}")
    assert_refused(cli(f"{command} --changes c.csv"), words)
    assert not (home / "out").exists()


def test_other_plans_that_cannot_be(home, cli, monkeypatch):
    run = LiveRun(seed=1).advance(50)
    for rows, words in (([(10, "K", 3)], "made no such change to K"), ([(1, 2)], "rows of"), (5, "rows of")):
        with pytest.raises(InputError, match=words):
            run.schedule(rows)
    with pytest.raises(InputError, match=r"planned for t = 60 .* at least the present N"):
        run.schedule([(60, "max_species", 5), (60, "cull", 0.1)]).advance(99)
    assert (run.t, run.advance(9).t, len(run.changes)) == (60, 69, 1)
    forged(lambda record, _: record.update(planned=[[5, "K", 3]]))(run.save("a"))
    with pytest.raises(SnapshotError, match="impossible planned"):
        LiveRun.load("a")
    (home / "c.csv").write_text("t;parameter;new\n2.500;K;3")
    assert_refused(cli("run --changes c.csv"), "two ways")
    monkeypatch.setattr(changes, "MAX_PLANNED", 1)
    with pytest.raises(InputError, match="limit is 1"):
        run.schedule([(99, "K", 3)] * 2)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_cull_is_an_extinction_that_restarts_the_averages_and_spares_one(engine):
    run = LiveRun(seed=1, engine=engine).advance(100)
    n, died = run.n, run.extinctions
    assert (run.cull("70%").n, run.extinctions - died, run.estimate.steps) == (
        n - round(0.7 * n),
        round(0.7 * n),
        0,
    )
    assert (run.history["n"][-1], run.settings[0].n_end, run.cull(1).n) == (n - round(0.7 * n), n, 1)
    assert run.cull(0).advance(50).n >= 1 and len(run.changes) == 2


def test_a_cull_is_blind_to_barriers_and_to_places_in_storage():
    spared = []
    for seed in range(600):
        run = LiveRun(n0=20, seed=seed)
        f1 = run.barriers[:, 0]
        alive = np.isin(f1, run.cull(0.25).barriers[:, 0])
        spared.append([*alive, *alive[np.argsort(f1)]])
    assert np.abs(np.mean(spared, axis=0) - 0.75).max() <= SIGMAS * np.sqrt(0.75 * 0.25 / 600)


def test_a_single_step_does_not_count_a_planned_cull_as_its_own():
    assert LiveRun(seed=1).schedule([(1, "cull", 0.5)]).one_step().died == 0


def test_results_go_into_pandas_and_back():
    run = LiveRun(seed=1).advance(9).change(K=3).advance(9).cull(0.5).advance(9)
    assert list(pd.DataFrame(run.history)) == list(run.history.dtype.names)
    assert_same(LiveRun(seed=1).schedule(pd.DataFrame(run.changes)).advance(27), run)


@pytest.mark.validation
def test_a_long_plan_is_saved_and_opens(cli, home):
    rows = (f"{10 * i},ds,{0.008 + i * 1e-6}" for i in range(1, 601))
    (home / "c.csv").write_text("\n".join(["t,parameter,new", *rows]))
    assert json.loads(cli("run --changes c.csv --steps 6005 --json --out a")[1])["t"] == 6005
    theory = [row["n_theory"] for row in read_csv("a/settings.csv")]
    assert len(LiveRun.load("a").settings) == len(theory) == 601 and theory[-1] and not theory[0]
