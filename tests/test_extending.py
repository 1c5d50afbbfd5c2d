"""The steps in docs/architecture.md for adding a parameter, a measure or an action are all it takes."""

import json
import shutil
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from textual import actions

from evo_core import Simulation
from evo_core.engines.packing import require
from evo_core.measures import MEASURES
from evo_core.measures.base import Measure
from helpers import assert_same, read_csv, state_of
from test_release import FIXTURES, SWEEP, assert_sweep, released
from tui_evo.screen.app import EvoApp
from tui_evo.screen.views import VIEWS
from tui_evo.settings.actions import ACTIONS

WITH_A_NEW_PARAMETER = """
from importlib.machinery import SourceFileLoader as Loader
usual, before = Loader.get_code, "    engine: str = "
new = '    tilt: float = _declare(0.0, Real(0, 1), "tilt", "Leans the ground.")\\n'
def get_code(loader, name):
    if name != "evo_core.model.parameters":
        return usual(loader, name)
    return compile(loader.get_source(name).replace(before, new + before), loader.path, "exec")
Loader.get_code = get_code
from tui_evo.cli import main
main()
"""


def extended(command):
    done = subprocess.run(
        [sys.executable, "-c", WITH_A_NEW_PARAMETER, *command.split()], capture_output=True, text=True
    )
    return done.stdout + done.stderr


def test_a_new_parameter_reaches_flags_and_snapshots(home):
    assert "Leans the ground." in extended("run --help")
    assert "tilt must be a number from 0 to 1" in extended("run --tilt 2")
    assert "tilt 0.5" in extended(f"run --resume {FIXTURES}/v1-dense --tilt 0.5 --steps 9 --out a")
    assert "--tilt" not in extended("run --resume a --out a --steps 1").split("Repeat")[1]
    assert json.loads((home / "a/run.json").read_text())["parameters"]["tilt"] == 0.5
    rows, then = read_csv("a/settings.csv"), released("keys")["run/settings.csv"]
    assert list(rows[0])[: len(then)] == then and [row["tilt"] for row in rows] == ["0.0", "0.0", "0.5"]


def test_a_new_parameter_at_its_default_leaves_released_sweeps_as_they_are(home):
    shutil.copytree(FIXTURES / "sweep-v1", home / "old")
    assert "8 of 16 runs to do" in extended(f"{SWEEP} --out old")
    assert_sweep(home / "old", SWEEP)
    for name in ("runs.csv", "summary.csv"):
        rows, then = read_csv(f"old/{name}"), released("keys")[f"sweep/{name}"]
        assert list(rows[0])[: len(then)] == then and {row["tilt"] for row in rows} == {"0.0"}
    extended("sweep -K 2 --ds 0.3 --dg 0.3 --tilt 0,1 --replicates 1 --seed 1 --out new")
    plain, tilted = (row["seed"] for row in read_csv("new/runs.csv"))
    assert tilted != plain == read_csv("old/runs.csv")[0]["seed"]


@dataclass
class Peak(Measure):
    key = "peak"
    n: np.ndarray

    @classmethod
    def starting(cls, now):
        return cls(np.array([now.n]))

    def add(self, trace):
        self.n[0] = max(self.n[0], trace.rows[:, 1].max())

    def pack(self):
        return {"peak": True}, {"peak": self.n}

    @classmethod
    def unpack(cls, record, arrays):
        return cls(arrays["peak"])

    @classmethod
    def forms(cls, record):
        return {"peak": ("i8", (1,))}

    @classmethod
    def check(cls, record, arrays):
        require(arrays["peak"][0] >= record["n"], "peak")

    def tables(self):
        return {"peak.csv": [{"n": self.n[0]}]}


@pytest.fixture
def peak():
    MEASURES.append(Peak)
    yield lambda run: state_of(run).measure(Peak).n[0]
    MEASURES.remove(Peak)


def test_a_new_measure_is_fed_copied_saved_and_resumed(peak):
    run = Simulation(seed=1).advance(5000)
    copy, loaded = run.copy(), Simulation.load(run.save("a"))
    assert read_csv("a/peak.csv") == [{"n": str(run.history["n"].max())}]
    assert peak(run.advance(50_000)) == run.history["n"].max() > peak(copy) == peak(loaded)
    assert_same(run, loaded.advance(50_000))
    assert peak(run.change(dg=1).advance(1000).change(K=3)) == run.n


def test_a_new_measure_starts_afresh_in_an_older_snapshot(peak):
    run = Simulation.load(FIXTURES / "v1-dense")
    assert peak(run) == run.n


def test_every_action_has_a_method_and_every_view_an_action():
    for action in ACTIONS.values():
        assert hasattr(EvoApp, "action_" + actions.parse(action.call)[1])
    assert [ACTIONS[name].call for name in VIEWS] == [f"show('{name}')" for name in VIEWS]
