"""The public class: invariants, determinism, history and bad input."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evo_core
from evo_core import InputError, Simulation, SpeciesLimitError
from evo_core.live import LiveRun
from support.helpers import ENGINES, assert_same, state_of
from support.strategies import models


@pytest.mark.parametrize("engine", [*ENGINES, "auto"])
@given(first=models, second=models, n0=st.sampled_from([1, 3, 16, 200, 1900]), data=st.data())
@pytest.mark.filterwarnings("ignore:threshold does nothing at K = 1")
def test_chunks_looks_and_copies_never_change_a_run(engine, first, second, n0, data):
    length = 40 if engine == "reference" else 2500
    whole = Simulation(**first, n0=n0, seed=n0, engine=engine)
    parts = whole.copy()
    for change in (second, {}):
        whole.advance(length)
        end = parts.t + length
        for cut in sorted(data.draw(st.lists(st.integers(parts.t, end), max_size=5))):
            parts = parts.advance(cut - parts.t).copy()
            assert len(parts.barriers) == parts.n and parts.status and len(parts.history)
        parts.advance(end - parts.t)
        assert_same(whole.change(**change), parts.change(**change))
    history = whole.history
    f1, f2 = whole.barriers.T
    assert (history["n"] == n0 + history["speciations"] - history["extinctions"]).all()
    assert (np.diff(history["extinctions"]) >= 0).all()
    assert len(f1) == whole.n >= 1 and (f1 <= f2).all() and np.isfinite(f2).all()


@pytest.mark.parametrize("engine", ENGINES)
@given(model=models)
def test_the_marked_species_is_the_lowest_that_was_on_show(engine, model):
    run = Simulation(**model, n0=600, seed=1, engine=engine).advance(20 if engine == "reference" else 700)
    for _ in range(20):
        lowest = run.barriers[:, 0].min()
        marked = []
        LiveRun.of(run).take_steps(1, lambda trace, marked=marked: marked.append(trace.lowest_barriers[0, 0]))
        assert marked == [lowest]


@pytest.mark.validation
def test_runs_are_the_same_on_a_generic_cpu(home):
    script = """
import hashlib
from evo_core import Simulation
for engine, noise in zip(["dense", "tiered"] * 2, ["uniform", "uniform", "exponential", "gaussian"]):
    run = Simulation(seed=5, n0=3000, engine=engine, noise=noise).advance(9000)
    run.change(dg=0.01, ds_draw="gaussian")
    print(hashlib.sha256(run.advance(9000).barriers.tobytes()).hexdigest(), run.estimate)
"""
    generic = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(home)}
    outputs = [subprocess.check_output([sys.executable, "-c", script], env=env) for env in (None, generic)]
    assert outputs[0] == outputs[1] and len(set(outputs[0].splitlines())) == 4


def test_seeds_differ_and_one_is_drawn():
    a, b = Simulation(), Simulation()
    assert a.seed != b.seed and not np.array_equal(a.barriers, b.barriers)
    assert_same(a.advance(500), Simulation(seed=a.seed).advance(500))


def test_auto_switches_engines_both_ways_whatever_the_chunking():
    run = Simulation(ds=0.5, seed=1)
    used = [run.engine, run.advance(20_000).engine]
    run.change(ds=0, dg=0.3)
    other = run.copy()
    used += [run.engine, run.advance(50_000).engine]
    for _ in range(500):
        other.advance(100)
    assert used == ["dense", "tiered", "tiered", "dense"]
    assert_same(run, other)


def test_auto_stays_dense_where_the_tiered_bound_fails():
    assert Simulation(n0=50_000).change(noise="exponential").advance(3).engine == "dense"
    with pytest.raises(InputError, match="needs a bound on the kicks, and exponential noise has none"):
        Simulation(engine="tiered", noise="exponential")


def test_history_is_bounded_and_keeps_the_span_and_the_extremes():
    run = Simulation(dg=0.08, seed=2)
    sizes = [[200]]
    LiveRun.of(run).take_steps(3_000_001, lambda trace: sizes.append(trace.rows[:, 1].copy()))
    sizes = np.concatenate(sizes)
    history = run.history
    assert len(history) <= 3 * 1024 + 1 and (history["t"][0], history["t"][-1]) == (0, run.t)
    assert (history["n"] == sizes[history["t"]]).all()
    for start in range(0, run.t, 2**16):
        kept = history["n"][(history["t"] > start) & (history["t"] <= start + 2**16)]
        span = sizes[start + 1 : start + 1 + 2**16]
        assert (kept.min(), kept.max()) == (span.min(), span.max())
    assert sum(array.nbytes for array in state_of(run).pack()[1].values()) < 400_000


def test_changes_are_recorded_and_restart_the_estimate():
    run = Simulation(dg=0.08, seed=1).advance(500_000)
    before = run.estimate
    assert run.change(K=4, max_species=5000).estimate == before and run.status == "steady"
    run.change(K=2, ds="0.016")
    assert run.changes[1:] == [(500_000, "K", 4, 2), (500_000, "ds", 0.008, 0.016)]
    assert (run.estimate.steps, run.estimate.n_mean, run.status) == (0, None, "settling")
    assert [setting.estimate for setting in run.settings] == [before, run.estimate]
    history = run.advance(10).history
    assert (history["K"] == np.where(history["t"] < 500_000, 4, 2)).all() and 500_000 in history["t"]


@pytest.mark.parametrize("engine", ENGINES)
def test_the_species_limit_stops_the_run_intact(engine):
    run = Simulation(K=1, ds=2, max_species=300, seed=1, engine=engine)
    with pytest.raises(SpeciesLimitError, match="300"):
        run.advance(1000)
    assert (run.t, run.n) == (100, 300)
    free = Simulation(K=1, ds=2, seed=1, engine=engine).advance(150)
    np.testing.assert_array_equal(run.change(max_species=400).advance(50).barriers, free.barriers)


def test_ctrl_c_leaves_the_run_consistent():
    run = Simulation(seed=1)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        LiveRun.of(run).take_steps(10**9, lambda _: signal.raise_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, before)
    assert_same(run, Simulation(seed=1).advance(run.t))


BAD = [
    *(("K", value) for value in (0, -1, 2.5, 1001, "four", True, None, "1e999999999")),
    *((name, value) for name in ("ds", "dg") for value in (-0.1, np.nan, np.inf, 1000.1, 1e-300, "", "0,5")),
    ("order", "first"),
    ("threshold", -1),
    ("max_species", 199),
    ("delta", 1),
]


@pytest.mark.parametrize(("name", "value"), BAD)
def test_a_bad_change_names_itself_and_leaves_the_run_untouched(name, value):
    run = Simulation(seed=1)
    with pytest.raises(InputError, match=name):
        run.change(**{"noise": "gaussian", name: value})
    assert_same(run, Simulation(seed=1))


def test_numpy_numbers_and_written_counts_are_accepted():
    run = Simulation(K=np.int64(3), dg=np.float64(0.5), n0="1_000", seed=np.uint32(1)).advance(1e3)
    assert (run.parameters.K, run.parameters.dg, run.n0, run.t) == (3, 0.5, 1000, 1000)


def test_the_public_names():
    assert all(getattr(evo_core, name) for name in evo_core.__all__)
    assert {name for name in dir(Simulation) if not name.startswith("_")} == {
        *("advance", "change", "cull", "schedule", "record", "lineage", "burn_in", "copy", "save", "load"),
        *("t", "n", "speciations", "extinctions", "n0", "seed", "parameters", "engine"),
        *("barriers", "history", "changes", "settings", "estimate", "status", "avalanches"),
        *("trace", "avalanche_deaths", "avalanche_exponent", "spectrum", "period"),
    }
