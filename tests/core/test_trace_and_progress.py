"""`trace`, and `progress=True`."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from tqdm import notebook

from evo_core import InputError, Simulation, balance, sweep
from evo_core.live import LiveRun
from evo_core.progress import meter_for
from support.helpers import ENGINES, assert_same


@pytest.mark.parametrize("engine", ENGINES)
def test_a_trace_has_what_single_steps_show(engine):
    run = (
        LiveRun(ds=0.3, dg=0.2, seed=1, engine=engine).advance(7).schedule([(50, "cull", 0.5), (90, "K", 6)])
    )
    stepped = run.copy()
    rows = run.trace(200)
    for t, n, born, died, f1, f2 in rows.tolist():
        before = stepped.extinctions
        step = stepped.one_step()
        assert (t, n, born, died) == (stepped.t, stepped.n, step.born, stepped.extinctions - before)
        assert (f1, f2) == (step.f1, step.f2)
    assert_same(run, stepped)
    assert rows["died"][50 - 8] > 50 and rows.dtype.names == ("t", "n", "born", "died", "f1", "f2")


def test_a_trace_spans_chunks_and_engines_and_has_a_limit():
    run = Simulation(ds=0.5, dg=0.05, seed=1)
    rows = run.trace(150_000)
    assert run.engine == "tiered" and (rows["t"] == np.arange(1, 150_001)).all()
    assert (rows["born"].sum(), rows["died"].sum()) == (run.speciations, run.extinctions)
    assert len(run.trace(0)) == 0
    with pytest.raises(InputError, match="steps of a trace"):
        run.trace(1e12)


@pytest.mark.parametrize(
    "work",
    [
        lambda **options: Simulation(seed=1).advance(1e5, **options).estimate,
        lambda **options: Simulation(ds=0.3, dg=0.3, seed=1).advance(1e9, precision=0.05, **options).estimate,
        lambda **options: Simulation(seed=1).advance(0, **options).estimate,
        lambda **options: sweep(K=[2, 3], steps=2e4, seed=1, **options).runs,
        lambda **options: balance(ds=0.1, precision=0.05, seed=1, **options).n_nat,
    ],
    ids=["advance", "to a precision", "no steps", "sweep", "balance"],
)
def test_a_bar_is_shown_only_on_request_and_changes_nothing(work, capsys):
    quietly = work()
    assert capsys.readouterr() == ("", "")
    assert work(progress=True) == quietly
    out, err = capsys.readouterr()
    assert not out and "100%" in err.split("\r")[-1]


@pytest.fixture
def notebook_bars(monkeypatch):
    """Use tqdm's own bar for notebooks, with plain objects for its widgets. Gives the bars' widgets."""
    bars = []

    def widget(**values):
        return SimpleNamespace(layout=SimpleNamespace(width=None), style=SimpleNamespace(), **values)

    def bar(**values):
        bars.append(widget(bar_style="", **values))
        return bars[-1]

    for name, stand_in in {"IProgress": bar, "HTML": widget, "TqdmHBox": widget}.items():
        monkeypatch.setattr(notebook, name, stand_in, raising=False)
    monkeypatch.setattr("tqdm.auto.tqdm", partial(notebook.tqdm, display=False))
    return bars


def test_a_notebooks_bar_widens_and_follows_the_total(notebook_bars):
    with meter_for(progress=True) as meter:
        (bar,) = notebook_bars
        meter.expect(100)
        assert bar.layout.width is None and bar.max == 100
        meter.revise(400)
        assert bar.max == 400
    assert bar.value == 400


def test_a_notebooks_bar_ends_wide_and_full_though_it_never_had_a_total(notebook_bars):
    with meter_for(progress=True) as meter:
        meter.expect(None)
    (bar,) = notebook_bars
    assert bar.layout.width is None and bar.value == bar.max
