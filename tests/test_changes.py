"""Planned changes, culls, and repeating a session from its changes.csv."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evo_core import InputError, Simulation, SnapshotError
from evo_core.live import one_step
from evo_core.model import changes
from helpers import ENGINES, SIGMAS, assert_refused, assert_same, autosaves, read_csv
from test_app import opened, piloted
from test_charts import chart, frame_of, painted
from test_snapshot import forged
from test_terminal import running
from tui_evo.session.controls import Controls
from tui_evo.session.timeline import Timeline

MOVES = [
    *({"K": K} for K in (3, 4)), {"dg": 0.3, "ds": 0.5}, {"dg": 0.02}, {"cull": 0.4}, {"max_species": 9000},
    {"engine": "dense", "noise": "exponential"}, {"engine": "tiered", "noise": "uniform"},
    {"engine": "reference"}, "undo", "redo", 1, 60, 60,
]  # fmt: skip


@pytest.mark.parametrize("engine", ENGINES)
@settings(max_examples=15)
@given(moves=st.lists(st.sampled_from(MOVES), max_size=14))
def test_a_sessions_changes_repeat_it_bit_for_bit(engine, moves, tmp_path_factory):
    timeline = Timeline(Simulation(seed=1, engine=engine), (), id)
    controls = Controls(timeline, "dg")
    for move in moves:
        if isinstance(move, int):
            timeline.run.advance(move)
        else:
            controls.change(move) if isinstance(move, dict) else getattr(controls, move)()
    folder = timeline.run.save(tmp_path_factory.mktemp("run"))
    again = Simulation(seed=1, engine=engine).schedule(folder / "changes.csv").advance(timeline.run.t)
    assert_same(again, timeline.run)
    assert_same(Simulation.load(folder), timeline.run)


def test_quitting_prints_a_command_that_repeats_the_session(home, cli):
    (home / "c.csv").write_text("t,parameter,new\n0,K,3\n5000,cull,20%")
    with running(home, "--changes", "c.csv") as terminal:
        terminal.until("cull 20%")
        for keys, words in (
            ("G", "0.02828"),
            ("x", "Culled"),
            ("u", "Back at"),
            (" S", "δs 0.01131"),
            ("x.", "Lowest"),
        ):
            terminal.press(keys)
            terminal.until(words)
        terminal.press("q")
        terminal.process.wait(30)
        command = terminal.until(
            lambda _: re.search(r"Repeat it all: +tui-evo (.*)\r", terminal.raw.decode())
        )[1]
    assert "Repeat it all" in cli(f"{command} --out again")[1]
    assert_same(Simulation.load("again"), Simulation.load(autosaves(home)[0]))


PLAN = "t,parameter,new\n0,K,4\n100,dg,0.04\n300,cull,0.5\n300,K,3\n300,cull,0.5\n700,noise,gaussian\n"


@pytest.mark.parametrize("again", ["", "--changes c.csv"])
def test_what_is_still_to_come_survives_a_resume(cli, home, again):
    (home / "c.csv").write_text(PLAN)
    assert "later steps: 1" in cli("run --seed 1 --changes c.csv --steps 300 --sample-every 100 --out a")[2]
    assert cli(f"run --resume a --out a --steps 700 {again}")[0] == 0
    run = Simulation(seed=1).advance(100).change(dg=0.04).advance(200).cull(0.5).change(K=3).cull(0.5)
    assert read_csv("a/timeseries.csv")[3] == dict(
        zip(run.history.dtype.names, map(str, run.history[-1].tolist()), strict=True)
    )
    assert_same(Simulation.load("a"), run.advance(400).change(noise="gaussian").advance(300))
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
    assert Simulation().schedule("c").advance(2000).changes == [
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
        ("5,engine,tiered\n9,noise,exponential", "at t = 9, the tiered engine's bound"),
    ],
)
def test_a_bad_file_is_refused_before_anything_runs(cli, home, command, rows, words):
    (home / "c.csv").write_text(f"t,parameter,new\n{rows}")
    assert_refused(cli(f"{command} --changes c.csv"), words)
    assert not (home / "out").exists()


def test_other_plans_that_cannot_be(home, cli, monkeypatch):
    run = Simulation(seed=1).advance(50)
    for rows, words in (([(10, "K", 3)], "made no such change to K"), ([(1, 2)], "rows of"), (5, "rows of")):
        with pytest.raises(InputError, match=words):
            run.schedule(rows)
    with pytest.raises(InputError, match=r"planned for t = 60 .* at least the present N"):
        run.schedule([(60, "max_species", 5), (60, "cull", 0.1)]).advance(99)
    assert (run.t, run.advance(9).t, len(run.changes)) == (60, 69, 1)
    forged(lambda record, _: record.update(planned=[[5, "K", 3]]))(run.save("a"))
    with pytest.raises(SnapshotError, match="impossible planned"):
        Simulation.load("a")
    (home / "c.csv").write_text("t;parameter;new\n2.500;K;3")
    assert_refused(cli("run --changes c.csv"), "two ways")
    monkeypatch.setattr(changes, "MAX_PLANNED", 1)
    with pytest.raises(InputError, match="limit is 1"):
        run.schedule([(99, "K", 3)] * 2)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_cull_is_an_extinction_that_restarts_the_averages_and_spares_one(engine):
    run = Simulation(seed=1, engine=engine).advance(100)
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
        run = Simulation(n0=20, seed=seed)
        f1 = run.barriers[:, 0]
        alive = np.isin(f1, run.cull(0.25).barriers[:, 0])
        spared.append([*alive, *alive[np.argsort(f1)]])
    assert np.abs(np.mean(spared, axis=0) - 0.75).max() <= SIGMAS * np.sqrt(0.75 * 0.25 / 600)


def test_a_single_step_does_not_count_a_planned_cull_as_its_own():
    assert one_step(Simulation(seed=1).schedule([(1, "cull", 0.5)])).died == 0


@piloted
async def test_any_share_can_be_culled_from_the_dialog():
    async with opened() as user:
        await user.press("e", "up", "up", "up", *"70%", "enter")
        await user.until("Culled 140 of 200 species")
        await user.press("u")
        await user.until("N 200")


def test_a_cull_drops_straight_down_and_raises_no_rate_before_it():
    frame = frame_of(Simulation(seed=1).advance(1e6).cull(0.7).advance(2e5))
    found = chart(painted(frame), "N(t)")
    x, y = found.marks("series").T
    assert y[(x < found.x(1e6) - 0.5) & (x > found.x(5e5))].min() > found.y(650) and y[
        x > found.x(5e5)
    ].min() < found.y(260)
    found = chart(painted(frame, "events"), "Events per 1,000 steps,")
    assert found.y(10) > len(found.cells) and "cull70%" in "".join(
        glyph[2] for glyph in found.glyphs("extinction")
    )


def test_results_go_into_pandas_and_back():
    run = Simulation(seed=1).advance(9).change(K=3).advance(9).cull(0.5).advance(9)
    assert list(pd.DataFrame(run.history)) == list(run.history.dtype.names)
    assert_same(Simulation(seed=1).schedule(pd.DataFrame(run.changes)).advance(27), run)


def test_a_long_plan_is_saved_and_opens(cli, home):
    rows = (f"{10 * i},ds,{0.008 + i * 1e-6}" for i in range(1, 601))
    (home / "c.csv").write_text("\n".join(["t,parameter,new", *rows]))
    assert json.loads(cli("run --changes c.csv --steps 6005 --json --out a")[1])["t"] == 6005
    theory = [row["n_theory"] for row in read_csv("a/settings.csv")]
    assert len(Simulation.load("a").settings) == len(theory) == 601 and theory[-1] and not theory[0]
