"""Avalanches and the Fano factor: against exact laws, the oracle, and counts made step by step."""

import json
import math
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common import oracle
from evo_core import Parameters, Simulation, SnapshotError
from evo_core.live import LiveRun
from evo_core.model.theory import avalanche_size_law
from support.helpers import ENGINES, SIGMAS, assert_refused, read_csv, state_of
from support.pilot import opened, piloted
from support.snapshots import forged

RING = {"web": "ring", "K": 3, "ds": 0, "dg": 0}


def traced(run, steps):
    parts = []
    LiveRun.of(run).take_steps(
        steps, lambda trace: parts.append(np.c_[trace.rows, trace.lowest_barriers[:, 0]])
    )
    return np.concatenate(parts).T


@settings(max_examples=15)
@given(cuts=st.lists(st.integers(1, 9000), min_size=2, max_size=5), burn_in=st.integers(0, 2500))
def test_sizes_and_the_fano_factor_are_those_of_the_steps_after_the_burn_in(cuts, burn_in):
    run = Simulation(ds=0.3, dg=0.2, seed=burn_in, avalanches=-0.15).burn_in(burn_in)
    t, n, born, f1 = np.concatenate([traced(run, steps) for steps in [*cuts, 6000]], axis=1)
    sizes = np.diff(t[(f1 >= -0.15) & (t > burn_in)])
    assert run.avalanches["count"].tolist() == [
        ((sizes >= low) & (sizes <= high)).sum() for low, high, _ in run.avalanches
    ]
    assert run.avalanches["count"].sum() == len(sizes) > 0
    died = np.diff(np.append(-200, born - n)[-burn_in % 1000 + burn_in :: 1000])
    assert run.estimate.fano == pytest.approx(died.var(ddof=1) / died.mean())


def test_an_automatic_burn_in_is_left_out_too():
    run = Simulation(dg=0.08, n0=3000, seed=1, avalanches=0.05)
    t, _, _, f1 = traced(run, 2_000_000)
    assert abs(run.estimate.fano - 1) <= SIGMAS * math.sqrt(2 / 1900)
    after = (f1[t > run.estimate.start] >= 0.05).sum()
    assert 0.9 * after < run.avalanches["count"].sum() < after


@pytest.mark.validation
@pytest.mark.parametrize("engine", ENGINES)
def test_random_partners_give_the_exact_law(engine):
    n, steps = (1000, 30_000) if engine == "reference" else (5000, 400_000)
    run = Simulation(K=3, ds=0, dg=0, n0=n, seed=1, engine=engine).advance(4 * n)
    counts = run.record(avalanches=0.12).advance(steps).avalanches["count"]
    law = avalanche_size_law(run.parameters, 0.12, 1000)
    assert law.sum() == pytest.approx(1) and law @ np.arange(1, 1001) == pytest.approx(
        1 / (1 - 3 * (1 - 0.88**2))
    )
    expected = counts.sum() * law[:12]
    assert (np.abs(counts[:12] - expected) <= SIGMAS * np.sqrt(expected)).all()


@pytest.mark.validation
def test_the_rings_wall_is_at_0_423():
    """On a large ring, the lowest f1 comes ever nearer to the wall, and does not get past it."""
    highest, run = [], Simulation(**RING, n0=4096, seed=1)
    LiveRun.of(run).take_steps(60_000_000, lambda trace: highest.append(trace.lowest_barriers[:, 0].max()))
    assert 0.423 - 0.005 < max(highest) < 0.423 + 0.005


@pytest.mark.skipif(not shutil.which("cc"), reason="the oracle needs a C compiler")
def test_the_rings_avalanches_are_the_oracles():
    theirs = np.array(
        oracle("ring", "picked", 3, 0, 0, 256, 1e6, 4e6, 1, 0, 0, 0.33)["avalanches_by_octave"][:9]
    )
    counts = (
        Simulation(**RING, n0=256, seed=1)
        .advance(1e6)
        .record(avalanches=0.33)
        .advance(4e6)
        .avalanches["count"]
    )
    ours, first = (
        np.add.reduceat(counts[:511], 2 ** np.arange(9) - 1),
        avalanche_size_law(Parameters(**RING), 0.33, 9),
    )
    assert abs(counts[0] - first.item() * counts.sum()) <= SIGMAS * counts[0] ** 0.5
    assert (
        np.abs(ours / ours.sum() - theirs / theirs.sum()) <= SIGMAS * np.sqrt(ours + theirs) / ours.sum()
    ).all()


def test_run_writes_the_sizes_and_a_resume_goes_on_counting(cli):
    start = "run --dg 0.08 --seed 1 --avalanches 0.1 --burn-in 1000"
    assert "Avalanches at level 0.1:" in cli(f"{start} --steps 9000 --out a")[1]
    cli(f"{start} --steps 4000 --out b")
    printed = json.loads(cli("run --resume b --out b --steps 5000 --json")[1])
    rows = read_csv("a/avalanches.csv")
    assert rows == read_csv("b/avalanches.csv") and printed["fano"] == Simulation.load("a").estimate.fano > 0
    assert [(row["size_from"], row["size_to"]) for row in rows[:1000]] == [
        (str(s), str(s)) for s in range(1, 1001)
    ]
    assert int(rows[0]["count"]) > 0
    assert_refused(cli("run --avalanches nan"), "--avalanches")
    assert Simulation.load("a").record(avalanches=False).avalanches is None


@pytest.mark.parametrize(("level", "is_explained"), [(0.9, True), (0.05, False)])
def test_run_says_why_it_counted_no_avalanche(cli, level, is_explained):
    printed = cli(f"run --dg 0.08 --seed 1 --avalanches {level} --burn-in 1000 --steps 9000")[1]
    assert ("none counted; try a lower level" in printed) == is_explained
    assert ("with up to" in printed) != is_explained


@pytest.mark.parametrize("name", ["avalanches", "windows"])
def test_forged_counts_are_refused(name):
    forged(lambda _, arrays: arrays[name].put(0, -1))(Simulation(avalanches=0).save("a"))
    with pytest.raises(SnapshotError, match=f"impossible {name}"):
        Simulation.load("a")


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        *(("avalanches", *each) for each in [("origin", -1), ("begun", 5001), ("level", "0.1")]),
        *(("windows", *each) for each in [(0, -1), (1, 5001), (2, 0.5)]),
    ],
)
def test_a_forged_place_in_a_count_is_refused(name, key, value):
    folder = Simulation(avalanches=0.1, seed=1).advance(5000).save("a")
    forged(lambda record, _: record[name].__setitem__(key, value))(folder)
    with pytest.raises(SnapshotError, match=f"impossible {name}"):
        Simulation.load("a")


@pytest.mark.parametrize("engine", ["reference", "dense"])
def test_the_activity_is_where_the_marked_species_is_on_the_ring(engine):
    run = Simulation(web="ring", ds=0.3, dg=0.1, n0=300, seed=1, engine=engine, avalanches=0).advance(500)
    turns = []
    for _ in range(30):
        ring = state_of(run).engine.population(state_of(run).engine.generators).pairs.min(axis=0)
        turns.append(LiveRun.of(run.advance(1)).bursts().activity.places[-1] - ring.argmin() / len(ring))
    assert np.abs((np.array(turns) - turns[0] + 0.5) % 1 - 0.5).max() < 0.03


@piloted
async def test_a_preset_opens_the_view_and_keys_move_the_level():
    async with opened(LiveRun(seed=1)) as user:
        await user.press("]")
        await user.until("Only the view of avalanches")
        await user.press("p", *"bak")
        await user.until("Bak-Sneppen")
        await user.press("enter")
        await user.until("level 0.4")
        await user.press("]", "]", "[")
        await user.until("level 0.405")
        await user.press("u")
        await user.until("Back at")
        assert user.frame.run.parameters == Parameters() and user.frame.bursts.level < 0.2
