"""Lineages: that recording changes no run, that the tree is the true one, and that tools open the files."""

import itertools
import json
import math
import subprocess
import sys

import dendropy
import numpy as np
import pandas as pd
import pytest
import treeswift
from hypothesis import given, settings
from hypothesis import strategies as st

import trees
from common import beyond
from evo_core import InputError, Simulation, SnapshotError
from evo_core.engines.trace import Counters
from evo_core.live import LiveRun
from evo_core.measures.ancestry.genealogy import Genealogy
from evo_core.measures.averages.average import Estimate
from support.helpers import ENGINES, ROOT, SIGMAS, assert_same, lines_in, read_csv, spawn, state_of, wait_for
from support.pilot import opened, piloted
from support.snapshots import forged
from support.strategies import models
from tui_evo.screen.views import tree
from tui_evo.session import session

BUSY = {"ds": 0.5, "dg": 0.8, "n0": 12, "seed": 1}


@pytest.mark.parametrize("engine", [*ENGINES, "auto"])
@settings(max_examples=10)
@given(first=models, second=models, n0=st.sampled_from([1, 40, 1900]), cut=st.integers(0, 40))
@pytest.mark.filterwarnings("ignore:.* does nothing")
def test_recording_changes_no_run_and_survives_chunks_culls_and_copies(engine, first, second, n0, cut):
    steps = 40 if engine == "reference" else 3000
    plain, whole, parts = (
        Simulation(**first, n0=n0, seed=n0, engine=engine, lineage=on) for on in (False, "all", "all")
    )
    parts = parts.advance(cut).copy()
    for run in (plain, whole, parts):
        run.advance(steps - run.t).cull(0.3).change(**second).advance(steps)
    assert_same(plain, whole)
    assert_same(whole, parts)
    table = whole.lineage.table
    assert table["id"].tolist() == list(range(n0 + whole.speciations))
    assert (
        sorted(state_of(whole).engine.ids() + n0 - 1) == table["id"][table["destruction_time"] < 0].tolist()
    )
    assert whole.lineage.lifetimes["count"].sum() == whole.extinctions


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("K", [3, 20])
def test_identities_stay_with_their_species(engine, K):
    """Without noise, barriers show who is who: the parent was the lowest, and the dead were high."""
    run = Simulation(K=K, ds=0.6, dg=0, threshold=0.6, n0=900, seed=1, engine=engine, lineage="all")
    for _ in range(150):
        before = dict(zip(state_of(run).engine.ids() + 899, run.barriers[:, 0], strict=True))
        table = run.advance(1).lineage.table
        after = dict(zip(state_of(run).engine.ids() + 899, run.barriers[:, 0], strict=True))
        assert set(table["parent"][table["origin_time"] == run.t]) <= {min(before, key=before.get)}
        assert all(before.get(each, 1) > 0.6 for each in table["id"][table["destruction_time"] == run.t])
        assert sum(after.get(each) != f1 for each, f1 in before.items()) <= K
        if run.n < 2 * K:
            break


def last_common_step(table, a, b):
    """From the table alone. The younger of two is followed back to its parent, until they are one."""
    met = math.inf
    while a != b:
        a, b = min(a, b), max(a, b)
        if table["parent"][b] < 0:
            return table["origin_time"][b]
        met, b = table["origin_time"][b], table["parent"][b]
    return met


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("steps", [0, 60, 3000])
def test_the_tree_agrees_with_the_table_for_every_pair_of_tips(engine, steps):
    run = Simulation(**BUSY, engine=engine).advance(50).record(lineage="all").advance(steps).cull(0.2)
    lineage = run.lineage
    table, distances = (
        lineage.table,
        treeswift.read_tree_newick(lineage.newick()).distance_matrix(leaf_labels=True),
    )
    for a, b in itertools.combinations(lineage.living["id"].tolist(), 2):
        assert distances[f"s{a}"][f"s{b}"] == 2 * (run.t - last_common_step(table, a, b))
    tree = dendropy.Tree.get(data=lineage.newick(), schema="newick")
    assert [leaf.distance_from_root() for leaf in tree.leaf_node_iter()] == [steps] * run.n
    assert len(tree.seed_node.child_nodes()) == max(lineage.founders_left, 2)
    oldest = max(distance for row in distances.values() for distance in row.values()) / 2
    assert lineage.ancestor_age == (oldest if lineage.founders_left == 1 else None)


def test_censuses_count_each_founders_descendants():
    run = Simulation(**BUSY, lineage="all").advance(5000)
    table, (times, sizes) = run.lineage.table, run.lineage.clades()
    founder = table["id"].copy()
    for species, parent in table[["id", "parent"]].tolist()[12:]:
        founder[species] = founder[parent]
    for t, row in zip(times, sizes, strict=True):
        alive = (table["origin_time"] <= t) & (
            (table["destruction_time"] > t) | (table["destruction_time"] < 0)
        )
        assert (np.bincount(founder[alive], minlength=256) == row).all()
    assert 64 < len(times) <= 129


@pytest.mark.validation
def test_a_very_deep_tree_and_a_very_wide_one():
    chain = Genealogy.starting(Counters(0, 1, 0))
    steps = np.arange(1, 100_001)
    chain.add_events(np.stack([steps, steps, steps - 1], axis=1))
    chain.t = 100_000
    tree = treeswift.read_tree_newick(chain.lineage(Estimate(start=0)).newick())
    assert tree.height(weighted=False) > 100_000 and tree.height() == 100_000
    text = Simulation(n0=900_000, K=1, ds=2, dg=0, seed=1, lineage=True).advance(100_000).lineage.newick()
    assert (text.count("s"), text.count("("), text.count(")")) == (10**6, 100_001, 100_001)


def test_lifetimes_are_the_oracles_and_exponential():
    target = next(row for row in beyond() if (row["web"], row["extinction"]) == ("random", "picked"))
    run = Simulation(dg=0.04, seed=1).advance(3e5).record(lineage=True).advance(4e6)
    lineage, deaths = run.lineage, run.lineage.lifetimes["count"].sum()
    error = target["life_mean"] * math.hypot(deaths**-0.5, run.estimate.n_se / run.estimate.n_mean)
    assert abs(lineage.mean_lifetime - target["life_mean"]) <= SIGMAS * error
    _, ages, share = lineage.survivorship()
    expected = np.exp(-ages / lineage.mean_lifetime)
    assert (np.abs(share - expected) <= SIGMAS * np.sqrt(expected / deaths) + 1e-4).all()


@pytest.mark.validation
def test_tree_shapes_are_near_morans():
    for ratio, error in trees.against_moran({"K": 4, "ds": 0.1, "dg": 0.2}, 60).values():
        assert abs(ratio - 1) <= SIGMAS * error


COMMAND = "run --ds 0.5 --dg 0.3 --seed 1 --lineage --changes c.csv"


def test_run_streams_every_species_once_through_kill_9_and_a_resume(cli, home):
    (home / "c.csv").write_text("t,parameter,new\n0,cull,0.1\n900,cull,0.5")
    process = spawn(f"{COMMAND} --steps 1e12 --out a", home)
    wait_for(lambda: lines_in(home / "a/lineage.csv") > 2000)
    process.kill()
    process.communicate()
    for steps in (700, 1300):
        assert cli(f"run --resume a --out a --steps {steps}")[0] == 0
    t = Simulation.load("a").t
    assert "founders left" in cli(f"{COMMAND} --steps {t} --out b")[1]
    run = Simulation(ds=0.5, dg=0.3, seed=1, lineage="all").schedule("c.csv").advance(t)
    for name in ("tree.nwk", "lifetimes.csv"):
        assert (home / "a" / name).read_text() == (run.save(f"c{name}") / name).read_text()
    assert (home / "a/lineage.csv").read_text() == (home / "b/lineage.csv").read_text()
    rows = sorted(read_csv("a/lineage.csv"), key=lambda row: int(row["id"]))
    assert rows == read_csv("ctree.nwk/lineage.csv") and len(rows) == 200 + run.speciations
    assert (rows[0]["ancestor_list"], rows[-1]["destruction_time"]) == ("[none]", "")
    assert pd.DataFrame(run.lineage.table).parent.iloc[-1] == json.loads(rows[-1]["ancestor_list"])[0]
    (home / "a/lineage.bin").write_bytes(b"damaged")
    assert "lineage.csv lacks them" in cli("run --resume a --out a --steps 0")[2]
    assert lines_in(home / f"a/lineage-to-{t}.csv") == len(rows) + 1


def test_the_living_of_a_format_1_snapshot_become_its_founders():
    run = Simulation.load(ROOT / "tests/fixtures/v1-tiered")
    recording = run.copy().record(lineage=True)
    assert run.lineage is None and (recording.lineage.start, recording.lineage.founders) == (run.t, run.n)
    assert_same(run.advance(5000), recording.advance(5000))
    with pytest.raises(InputError, match="lineage must be"):
        run.record(lineage="some")


def test_format_version_2_still_opens_and_continues_as_it_did():
    """The fixture was saved by version 1.1.0. Never remake it."""
    folder = ROOT / "tests/fixtures/v2-lineage"
    run = Simulation.load(folder)
    assert run.lineage.newick() + "\n" == (folder / "tree.nwk").read_text()
    assert run.advance(5000).lineage.newick() + "\n" == folder.with_suffix(".nwk").read_text()


def test_format_version_3_still_opens_with_its_survivorship():
    """The fixture was saved by version 1.2.0. Never remake it."""
    run = Simulation.load(ROOT / "tests/fixtures/v3-lineage")
    again = Simulation(ds=0.1, dg=0.2, n0=60, seed=3, lineage=True).burn_in(1000).advance(5000)
    assert_same(run.advance(1000), again.advance(1000))
    assert run.lineage.survivorship()[0] == 1000


def test_a_first_save_does_not_wait_for_the_compiler(home):
    code = (
        "from numba.core.dispatcher import Dispatcher; from evo_core import Simulation; "
        "Dispatcher.compile = None; Simulation(lineage=True).save('a')"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert Simulation.load("a").lineage.founders == 200


@pytest.mark.parametrize(
    ("what", "change"),
    [
        ("lineage", lambda record, _: record["lineage"].update(origin=[99, 12, 0])),
        ("lineage", lambda record, _: record["lineage"].update(cohorts=[40, 30])),
        ("lineage", lambda _, arrays: arrays["cohorts"].put(0, -1)),
        ("ids", lambda _, arrays: arrays["ids"].put(0, 10**6)),
        ("tree", lambda _, arrays: arrays["tips"].put(3, 5)),
        ("samples", lambda record, _: record.update(samples={"every": 1, "rows": 1, "dead": {"rows": -1}})),
    ],
)
def test_a_forged_lineage_is_refused(what, change):
    forged(change)(Simulation(**BUSY, lineage=True).advance(50).save("a"))
    with pytest.raises(SnapshotError, match=f"impossible {what}"):
        Simulation.load("a")


@piloted
async def test_the_app_records_through_undo_and_says_when_it_stops(monkeypatch):
    for module in (session, tree):
        monkeypatch.setattr(module, "MAX_SPECIES_WITH_LINEAGE", 3000)
    async with opened(LiveRun(K=1, ds=2, seed=1, max_species=9000)) as user:
        assert user.frame.lineage is None
        await user.press("5", "c", "x")
        await user.until("founders left 100 of 200")
        await user.press("u")
        await user.until("founders left 200 of 200")
        notices = []
        user.app.worker.session.tell = notices.append
        await user.press("space")
        await user.until("records the tree only while")
        assert "N has passed 3,000" in notices[0].text


@pytest.mark.parametrize(
    "start",
    [
        lambda: Simulation(dg=0.08, n0=20_000, seed=1, lineage="all").burn_in(5e5),
        lambda: Simulation(seed=1, lineage="all").advance(1e6).change(dg=0.08),
    ],
    ids=["after a burn-in", "after a change"],
)
def test_lifetimes_are_of_the_averages_steps(start):
    run = start().advance(1e6)
    lineage, first = run.lineage, run.estimate.start
    born, died = lineage.table["origin_time"], lineage.table["destruction_time"]
    ends, deaths = np.where(died < 0, run.t, died), np.count_nonzero(died > first)
    lived = np.maximum(ends - np.maximum(born, first), 0).sum()
    assert lineage.mean_lifetime == pytest.approx(lived / deaths, rel=1e-6)
    oracle = 55.21 / 0.005827  # The yardstick's N over its rate.
    assert abs(lineage.mean_lifetime / oracle - 1) <= SIGMAS / np.sqrt(deaths)
    since, ages, shares = lineage.survivorship()
    assert first <= since <= first + (run.t - run.settings[-1].start) / 16
    assert np.abs(shares - np.exp(-ages / oracle)).max() <= SIGMAS * 0.5 / np.sqrt(deaths)


def test_a_common_ancestor_is_the_root_of_a_binary_tree():
    lineage = Simulation(ds=0.1, dg=0.2, seed=1, lineage=True).advance(2e6).lineage
    tree = dendropy.Tree.get(data=lineage.newick(), schema="newick")
    assert {len(node.child_nodes()) for node in tree.internal_nodes()} == {2}
    assert dendropy.calculate.treemeasure.sackin_index(tree, normalize=False) == 533
    assert tree.seed_node.edge.length == lineage.t - lineage.ancestor_age
    assert Simulation(n0=1, ds=0, lineage=True).advance(5).lineage.newick() == "(s0:5);"
