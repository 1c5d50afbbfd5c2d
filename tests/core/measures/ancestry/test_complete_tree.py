"""The tree with its extinct tips, read by another library and compared with the table."""

from pathlib import Path

import pytest
import treeswift
from hypothesis import given, settings
from hypothesis import strategies as st

from evo_core import InputError, Simulation
from evo_core.storage.snapshots import recorder
from support.helpers import assert_refused, autosaves

BUSY = {"ds": 0.3, "dg": 0.3, "n0": 12}
BUSY_RUN = "run --ds 0.3 --dg 0.3 --n0 12 --seed 1 --steps 400"


def tips_of(text):
    return {int(tip.label[1:]): tip for tip in treeswift.read_tree_newick(text).traverse_leaves()}


def path_to(node):
    return [*path_to(node.parent), node] if node else []


def depth(node):
    return sum(each.edge_length or 0 for each in path_to(node))


@settings(max_examples=15)
@given(
    seed=st.integers(0, 999), start=st.integers(0, 50), steps=st.integers(0, 700), n0=st.sampled_from([1, 12])
)
def test_each_tip_ends_at_its_death_and_leaves_its_parents_line_at_its_birth(seed, start, steps, n0):
    run = Simulation(**BUSY | {"n0": n0}, seed=seed).advance(start).record(lineage="all")
    lineage = run.advance(steps).cull(0.3).advance(20).lineage
    tips = tips_of(lineage.newick(extinct=True))
    assert sorted(tips) == lineage.table["id"].tolist()
    founder_of = {}
    for species, parent, born, died in lineage.table.tolist():
        assert start + depth(tips[species]) == (run.t if died < 0 else died)
        founder_of[species] = species if parent < 0 else founder_of[parent]
        if parent >= 0:
            fork = [
                node for node in path_to(tips[species]) if any(node is each for each in path_to(tips[parent]))
            ][-1]
            assert start + depth(fork) == born
    for extinct, own in ((True, list(tips)), (False, lineage.living["id"].tolist())):
        trees = [set(tips_of(line)) for line in lineage.newick(extinct=extinct, by_founder=True).splitlines()]
        founders = sorted({founder_of[species] for species in own})
        assert trees == [
            {species for species in own if founder_of[species] == founder} for founder in founders
        ]


def test_it_is_refused_unless_all_the_dead_were_kept():
    run = Simulation(**BUSY, seed=1, lineage=True).advance(500)
    for late in (run, run.copy().record(lineage="all").advance(500)):
        with pytest.raises(InputError, match='lineage="all" from the start'):
            late.lineage.newick(extinct=True)
    assert not (late.save("a") / "tree_all.nwk").exists()


def test_run_writes_it_on_request_and_a_resume_keeps_it_up_to_date(cli):
    cli(f"{BUSY_RUN} --tree-all --out a")
    cli("run --resume a --out a --steps 300")
    cli(f"{BUSY_RUN} --lineage --out b")
    assert not Path("b/tree_all.nwk").exists()
    cli("run --resume b --out b --steps 300 --tree-all")
    Simulation(**BUSY, seed=1, lineage="all").advance(700).save("c")
    assert len({Path(folder, "tree_all.nwk").read_text() for folder in "abc"}) == 1
    assert_refused(cli("run --tree-all"), "needs --out")
    Simulation(**BUSY, seed=1, lineage=True).advance(400).save("d")
    assert "there is no tree_all.nwk" in cli("run --resume d --out e --steps 9 --tree-all")[2]


class Killed(BaseException):
    """Like kill -9, this gives a run no chance to save."""


def failing_with(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize("moment", ["Recorder.watch", "whole_tree"])
@pytest.mark.parametrize("out", ["a", "elsewhere"])
def test_a_resume_writes_the_tree_that_a_killed_resume_owed(cli, monkeypatch, moment, out):
    cli(f"{BUSY_RUN} --tree-all --out a")
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(f"{recorder.__name__}.{moment}", failing_with(Killed))
        cli("run --resume a --out a --steps 300")
    assert not Path("a/tree_all.nwk").exists()
    assert cli(f"run --resume a --out {out} --steps 100")[0] == 0
    unbroken = Simulation(**BUSY, seed=1, lineage="all").advance(Simulation.load(out).t)
    assert Path(out, "tree_all.nwk").read_text() == unbroken.lineage.newick(extinct=True) + "\n"
    assert not Path(out, "tree_all.pending").exists()


def test_without_memory_for_the_tree_the_run_is_whole_and_the_advice_works(cli, home, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(recorder, "whole_tree", failing_with(MemoryError))
        code, out, err = cli(f"{BUSY_RUN} --tree-all --out a")
        assert code == 1 and "Saved to a" in out and not autosaves(home)
        assert err.count("\n") == 1 and "not enough memory for tree_all.nwk" in err and "--n0" not in err
        assert cli("run --resume a --out a --steps 0")[0] == 0  # A plain resume does not try again.
    assert cli(err.split("with: tui-evo ")[1])[0] == 0
    unbroken = Simulation(**BUSY, seed=1, lineage="all").advance(400)
    assert Path("a/tree_all.nwk").read_text() == unbroken.lineage.newick(extinct=True) + "\n"
