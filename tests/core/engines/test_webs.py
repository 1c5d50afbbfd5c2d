"""Beyond the paper: the webs, and the rule by which the marked species dies."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import webs
from common import beyond, long_run
from evo_core import InputError, Simulation, SnapshotError, SpeciesLimitError, predict, sweep
from evo_core.live import LiveRun
from evo_core.model import parameters
from support.helpers import ROOT, SIGMAS, assert_refused, assert_same, read_csv, state_of
from support.snapshots import forged
from support.strategies import models

rules = st.fixed_dictionaries(
    {
        "web": st.sampled_from(["random", "ring", "links"]),
        "rewire": st.sampled_from([0, 0.3, 1]),
        "extinction": st.sampled_from(["picked", "marked"]),
        "floor": st.sampled_from([-0.1, 0, 0.1, 2]),
    }
)
BOTH = ["reference", "dense"]


def everyone(run):
    """Each species' f1 by id, on the ring in its order, and each one's links as ids."""
    engine = state_of(run).engine
    pairs, ids, links = engine.population(engine.generators.copy())
    ids = (ids + run.n0 - 1).tolist()
    targets = [] if links is None else [{ids[each] for each in row if each >= 0} for row in links]
    return dict(zip(ids, pairs.min(axis=0), strict=True)), dict(zip(ids, targets, strict=False))


def watched(run, steps):
    """For each step without noise: who was there before and after it, and whose barriers did not last."""
    for _ in range(steps):
        (before, links), (after, later) = everyone(run), everyone(run.advance(1))
        yield before, after, {each for each in before if after.get(each) != before[each]}, links, later


@pytest.mark.parametrize("engine", BOTH)
@pytest.mark.parametrize("K", [2, 3, 4, 7])
def test_on_the_ring_the_partners_are_the_nearest_and_the_order_is_kept(engine, K):
    run = Simulation(
        web="ring", K=K, ds=0.3, dg=0, threshold=0.7, n0=300, seed=1, engine=engine, lineage=True
    )
    sides, born = set(), 0
    for before, after, touched, *_ in watched(run, 200):
        old, marked = list(before), min(before, key=before.get)
        old, new = (np.roll(each, -each.index(marked)).tolist() for each in (old, list(after)))
        assert [each for each in old if each in after] == [each for each in new if each in before]
        if run.speciations > born:
            born = run.speciations
            if max(new) not in before:
                sides.add(("newcomer", [new[1], new[-1]].index(max(new))))
            continue
        spans = [{old[i] for i in range(-left, K - left)} for left in ((K - 1) // 2, K // 2)]
        sides.add(("partners", spans.index(touched)))
    assert len(sides) == 4 - K % 2 and run.extinctions


@pytest.mark.parametrize("engine", BOTH)
def test_links_last_until_their_target_dies(engine):
    run = Simulation(web="links", ds=0.3, dg=0, threshold=0.6, n0=60, seed=1, engine=engine, lineage=True)
    for before, after, touched, links, later in watched(run, 150):
        marked = min(before, key=before.get)
        assert (
            later[marked] & before.keys()
            == (touched - {marked}) & after.keys()
            >= links[marked] & after.keys()
        )
        assert all(later[each] == links.get(each, set()) & after.keys() for each in after.keys() - {marked})
    assert run.extinctions > 5


@pytest.mark.parametrize("engine", BOTH)
def test_rewire_is_the_chance_that_a_used_link_is_dropped(engine):
    run = Simulation(web="links", rewire=0.3, ds=0, dg=0, n0=50, seed=1, engine=engine, lineage=True)
    kept = sum(len(later[min(before, key=before.get)]) for before, *_, later in watched(run, 500))
    assert abs(kept - 0.7 * 1500) <= SIGMAS * math.sqrt(1500 * 0.7 * 0.3)


@pytest.mark.parametrize(
    ("engine", "web"),
    [(engine, web) for engine in BOTH for web in ("random", "ring", "links")] + [("tiered", "random")],
)
@pytest.mark.filterwarnings("ignore:.* does nothing ")
def test_the_marked_species_dies_under_the_floor_and_the_last_is_spared(engine, web):
    values = {"web": web, "extinction": "marked", "floor": 0.06, "threshold": 0, "ds": 2, "dg": 0}
    run = Simulation(**values, n0=40, seed=1, engine=engine, lineage=True)
    for before, after, touched, *_ in watched(run, 100):
        marked = min(before, key=before.get)
        dies = before[marked] < 0.06
        assert before.keys() - after.keys() == ({marked} if dies else set())
        assert len(after.keys() - before.keys()) == (not dies) and (len(touched) == 4 or not dies)
    assert run.extinctions and run.change(floor=2, ds=0).advance(200).n == 1


@pytest.mark.validation
@pytest.mark.parametrize("engine", ["reference", "auto"])
@settings(max_examples=40)
@given(
    models=st.tuples(models, models),
    rules=st.tuples(rules, rules),
    n0=st.sampled_from([1, 3, 40, 1700]),
    cut=st.integers(0, 30),
)
@pytest.mark.filterwarnings("ignore:.* does nothing ")
def test_any_rules_survive_chunks_culls_changes_saves_and_recording(
    tmp_path_factory, engine, models, rules, n0, cut
):
    steps, (first, second) = 30 if engine == "reference" else 1500, map(dict.__or__, models, rules)
    plain, whole, parts = (
        Simulation(**first, n0=n0, seed=n0, engine=engine, lineage=on, avalanches=0.1)
        for on in (False, "all", "all")
    )
    parts = Simulation.load(parts.advance(cut).save(tmp_path_factory.mktemp("run")))
    for run in (plain, whole, parts):
        run.advance(steps - run.t).cull(0.3).advance(cut).change(**second).advance(steps)
    assert_same(plain, whole)
    assert_same(whole, Simulation.load(parts.save(tmp_path_factory.mktemp("run"))))
    assert sorted(state_of(whole).engine.ids() + n0 - 1) == sorted(whole.lineage.living["id"])


@pytest.mark.parametrize("web", ["ring", "links"])
@pytest.mark.parametrize("values", [{"dg": 0, "n0": 5000}, {"dg": 0.1}, {"dg": 0.1, "order": "noise-last"}])
def test_the_marked_species_is_the_lowest(web, values):
    run = Simulation(web=web, ds=0.5, threshold=0.6, seed=1, **values).advance(3000)
    for _ in range(300):
        lowest, traces = run.barriers[:, 0].min(), []
        LiveRun.of(run.copy()).take_steps(2, traces.append)
        assert traces[0].lowest_barriers[:, 0].tolist() == [lowest, run.advance(1).barriers[:, 0].min()]


def test_a_new_ring_is_in_a_random_order_and_a_cull_closes_it():
    run = Simulation(seed=1, lineage=True).change(web="ring")
    ring = list(everyone(run)[0])
    assert abs(np.corrcoef(ring, range(200))[0, 1]) < SIGMAS / 200**0.5
    ring, left = (
        list(everyone(run.change(ds=0.5).advance(50))[0]),
        list(everyone(run.cull(0.5).change(K=2))[0]),
    )
    assert left == [each for each in ring if each in left]


@pytest.mark.validation
@pytest.mark.parametrize("row", beyond(), ids=lambda row: " ".join(str(row[name]) for name in webs.RULES))
def test_runs_agree_with_the_oracle(row):
    length = min(2e6 * row["k_s"] / row["n_mean"], 60) if row["n_mean"] < 2000 or row["ds"] > 0.01 else 6
    gaps = webs.against_oracle(row, length)
    assert max(map(abs, gaps.values())) <= SIGMAS, gaps


@pytest.mark.validation
@pytest.mark.parametrize("extinction", ["picked", "marked"])
@pytest.mark.parametrize("web", ["ring", "links"])
@pytest.mark.filterwarnings("ignore:.* does nothing ")
def test_the_compiled_engine_agrees_with_the_reference(web, extinction):
    values = {"web": web, "extinction": extinction, "ds": 0.4, "dg": 0.3, "rewire": 0.2, "n0": 40, "seed": 1}
    slow, fast = (
        Simulation(**values, engine=engine).advance(steps).estimate
        for engine, steps in zip(BOTH, (3e4, 1e6), strict=True)
    )
    assert abs(slow.n_mean - fast.n_mean) <= SIGMAS * fast.n_se * math.sqrt(1 + fast.steps / slow.steps)


def test_links_that_are_always_rewired_are_the_papers_model():
    found, target = (
        Simulation(web="links", rewire=1, dg=0.08, seed=1).advance(1e7).estimate,
        long_run(4, 0.008, 0.08),
    )
    assert abs(found.n_mean - target["n_mean"]) <= SIGMAS * math.hypot(found.n_se, target["n_se"])
    assert predict(web="links", rewire=1) == predict()


@pytest.mark.parametrize(
    "values", [{"web": "ring"}, {"web": "links", "rewire": 0.9}, {"extinction": "marked"}]
)
def test_there_is_no_theory_of_other_rules_and_the_state_is_measured(values, cli):
    theory = predict(**values)
    assert theory.note and theory == type(theory)(fate="unknown", note=theory.note)
    run = Simulation(**values, dg=0.1, n0=3000, seed=1)
    assert run.advance(3000).n < 2900 and run.status == "settling"
    assert run.advance(1e9, precision=0.01).status == "steady" and run.t < 1e7
    assert read_csv(run.save("a") / "settings.csv")[0]["n_theory"] == ""
    flags = " ".join(f"--{name} {value}" for name, value in values.items())
    assert "unknown" in cli(f"theory {flags}")[1]
    as_json = json.loads(cli(f"theory {flags} --json")[1])
    assert {key: value for key, value in as_json.items() if value} == {"fate": "unknown"}
    assert "theory" not in cli("show a")[1].lower()


def test_sweeps_take_their_lengths_from_the_run():
    found = sweep(web="ring", extinction=["picked", "marked"], ds=0.1, dg=0.1, n0=2000, replicates=1, seed=1)
    for row, point in zip(found.runs, found.summary, strict=True):
        assert row["status"] == "steady" and point["n_theory"] is None and point["fano"] == row["fano"] > 0.5
        assert (
            row["burn_in"] > 0 and 100 <= (row["steps"] - row["burn_in"]) * row["k_s"] / row["n_mean"] < 130
        )


def test_python_gets_that_warning_at_the_users_line(recwarn):
    Simulation(rewire=0.5).schedule([(5, "web", "links")]).advance(2).advance(9)
    sweep(web=["ring", "links"], rewire=0.5, steps=9, replicates=1)
    assert not recwarn
    Simulation(floor=0.1).advance(9)
    sweep(web="ring", rewire=0.5, steps=9, replicates=1)
    found = [(str(each.message).split(" does nothing")[0], each.filename) for each in recwarn]
    assert found == [("floor", __file__), ("rewire", __file__)]


def test_too_many_links_are_refused_before_they_are_made(cli, monkeypatch):
    assert_refused(cli("run --web links -K 1000 --n0 1e7"), "9,990,000,000 links")
    assert_refused(cli("run --web ring --engine tiered"), "only with web random")
    monkeypatch.setattr(parameters, "MAX_LINKS", 900)
    run = Simulation(web="links", ds=2, dg=0)
    with pytest.raises(InputError, match="1,800 links"):
        run.change(K=10)
    with pytest.raises(SpeciesLimitError, match="limit of 300"):
        run.advance(500)
    assert run.change(K=2).advance(5).n == 305


@pytest.mark.parametrize("web", ["ring", "links"])
@pytest.mark.parametrize("row", [[0, 0], [5, 5], [1, 10**6], [-2, 1]])
def test_a_forged_web_is_refused(web, row):
    forged(lambda _, arrays: arrays["links"].put([0, 1], row))(Simulation(web=web, K=3).save("a"))
    with pytest.raises(SnapshotError, match="impossible links"):
        Simulation.load("a")


def test_a_saved_ring_goes_on_as_it_did():
    """The fixture was saved by version 1.1.0. Never remake it."""
    folder = ROOT / "tests/fixtures/v2-webs"
    run = Simulation.load(folder).advance(5000)
    found = [
        run.n,
        run.speciations,
        run.barriers.min(),
        run.estimate.fano,
        run.avalanches["count"][:9].tolist(),
    ]
    assert found == json.loads(folder.with_suffix(".json").read_text())
