"""The steps in docs/architecture.md for adding a parameter, a measure or an action are all it takes."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import dataclass

import numpy as np
import pytest
from textual import actions

from evo_core import Simulation
from evo_core.engines.packing import require
from evo_core.measures import MEASURES
from evo_core.measures.base import Measure
from support.helpers import ROOT, SIGMAS, assert_same, read_csv, state_of
from support.released import FIXTURES, SWEEP, assert_sweep, released
from terminal import PROGRAM
from tui_evo.screen.app import EvoApp
from tui_evo.screen.views import VIEWS
from tui_evo.settings.actions import ACTIONS

RECIPE = {
    "model/parameters.py": [
        (
            "    engine: str = ",
            "    tilt: float = _declare(\n"
            '        default=0.0, kind=Real(low=0, high=1), label="tilt",\n'
            '        help="Kills all the disturbed.", stride=0.1\n'
            "    )\n",
        ),
    ],
    "model/rules.py": [
        ("        bool(p.drive.culls),\n", "        kills_disturbed and p.tilt > 0,\n"),
    ],
    "engines/reference.py": [
        (
            "    threshold = p.threshold + ",
            "    if p.tilt and rng.random() < p.tilt:\n        return np.ones(len(f1), bool)\n",
        ),
    ],
    "engines/shared/decisions.py": [
        ("    floor: float\n", "    tilt: float\n"),
        ("        floor=p.floor ", "        tilt=p.tilt,\n"),
        (
            "    if rules.jitter:\n",
            "    if rules.tilt and uniform(generators) < rules.tilt:\n        return -math.inf\n",
        ),
    ],
}
"""The steps of docs/architecture.md, for a chance that all the disturbed species die. Each text goes in
before the one that it is paired with."""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Runs a command of a copy of the core that has the new parameter."""
    site = tmp_path_factory.mktemp("site")
    core = shutil.copytree(ROOT / "core/evo_core", site / "evo_core")
    for name, insertions in RECIPE.items():
        text = (core / name).read_text("utf-8")
        for place, new in insertions:
            assert text.count(place) == 1, place
            text = text.replace(place, new + place)
        (core / name).write_text(text, "utf-8")

    def command(words):
        variables = os.environ | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(site)}
        done = subprocess.run([*PROGRAM, *words.split()], capture_output=True, text=True, env=variables)
        return done.stdout + done.stderr

    return command


@pytest.mark.validation
@pytest.mark.parametrize("rules", ["--engine reference", "--engine dense", "--engine tiered", "--web ring"])
def test_a_new_rule_has_its_effect_in_every_kernel_and_the_state_follows(extended, rules):
    """With no births and no noise, only the new rule kills: three species in a tenth of the steps."""
    out = extended(f"run {rules} --ds 0 --dg 0 --tilt 0.1 --n0 2000 --steps 3000 --seed 1")
    died = int(re.search(r"([\d,]+) extinctions", out)[1].replace(",", ""))
    assert abs(died - 900) <= SIGMAS * 3 * np.sqrt(3000 * 0.1 * 0.9) and ": collapsing" in out


def test_a_new_rule_has_no_theory_and_no_false_state(extended):
    assert "does not cover these rules" in extended("theory --tilt 0.001")
    out = extended("run --engine reference --dg 0 --tilt 0.5 --steps 1000 --seed 1")
    assert ": collapsed" in out and "theory" not in out.lower()


@pytest.mark.validation
def test_a_new_parameter_reaches_flags_and_snapshots(extended, home):
    assert "Kills all the disturbed." in extended("run --help")
    assert "tilt must be a number from 0 to 1" in extended("run --tilt 2")
    assert "tilt 0.5" in extended(f"run --resume {FIXTURES}/v1-dense --tilt 0.5 --steps 9 --out a")
    resumed = extended("run --resume a --out a --steps 1")
    assert "--tilt" not in re.search(r"with the same seed:\s+(tui-evo run .*)", resumed)[1]
    assert json.loads((home / "a/run.json").read_text())["parameters"]["tilt"] == 0.5
    rows, then = read_csv("a/settings.csv"), released("keys")["run/settings.csv"]
    assert list(rows[0])[: len(then)] == then and [row["tilt"] for row in rows] == ["0.0", "0.0", "0.5"]


@pytest.mark.validation
def test_a_new_parameter_at_its_default_leaves_released_sweeps_as_they_are(extended, home):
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
    def shapes(cls, record):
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
