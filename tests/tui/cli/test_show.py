"""`tui-evo show`."""

import sys

import matplotlib
import numpy as np
import pytest

from evo_core import Simulation
from evo_core.live import LiveRun
from support.helpers import assert_refused, lines_in, spawn, wait_for
from support.sweeps import ENSEMBLE
from tui_evo.charts.spec import Bars
from tui_evo.reports.snapshot import show_run

pytestmark = pytest.mark.usefixtures("changes_file")


def files(folder):
    return {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
@pytest.mark.parametrize(
    ("command", "words"),
    [(ENSEMBLE, "6 of 6 runs are done"), ("run --steps 4000 --changes c.csv", "cull 70%, K 3")],
)
def test_show_prints_and_draws_and_writes_nothing_in_the_folder(cli, home, command, words, ending, start):
    cli(f"{command} --out a")
    before = files(home / "a")
    code, out, _ = cli(f"show a --figure f.{ending}")
    assert code == 0 and words in out and "N(t)" in out and files(home / "a") == before
    assert (home / f"f.{ending}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("command", "file", "words"),
    [
        ("run --steps 1e13", "timeseries.csv", "seed 1"),
        ("sweep -K 2,3 --dg 0.08 --replicates 999", "runs.csv", "of 1,998 runs are done"),
    ],
)
def test_show_reads_a_folder_that_is_being_written(cli, home, command, file, words):
    process = spawn(f"{command} --seed 1 --out a", home)
    try:
        wait_for(lambda: lines_in(home / "a" / file) > 3)
        assert words in cli("show a")[1] and process.poll() is None
    finally:
        process.kill()
        process.communicate()


@pytest.mark.parametrize("values", [{"threshold": 0.97}, {"extinction": "marked", "floor": 0.013}])
def test_shows_density_has_every_species_and_colours_those_that_would_die(values):
    run = LiveRun(**values, n0=5000, dg=0.1, seed=1).advance(30)
    f1, bars = run.barriers[:, 0], [each for each in show_run(run)[1].layers if isinstance(each, Bars)]
    doomed = (f1 < 0.013 if "floor" in values else f1 > 0.97).mean()
    shares = {each.role: (np.diff(each.edges) * each.heights).sum() for each in bars}
    assert doomed and shares == pytest.approx({"bars": 1 - doomed, "extinction": doomed})


def test_show_takes_a_file_for_its_folder_only_if_that_is_ours(cli, home):
    cli("run --steps 9 --out a")
    cli("sweep --steps 9 --out b")
    (home / "c.csv").touch()
    assert "t = 9," in cli("show a/species.csv")[1] and "3 of 3 runs" in cli("show b/runs.csv")[1]
    assert_refused(cli("show c.csv"), "cannot show c.csv: it is a file")


def test_show_says_what_a_figure_lacks(cli, home, monkeypatch):
    cli("sweep --steps 9 --out a")
    assert "no chart to draw" in cli("show a --figure f.png")[2]
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert_refused(cli("show a --figure f.png"), "'matplotlib>=")
    (home / "pipx_metadata.json").touch()
    monkeypatch.setattr(sys, "prefix", str(home))
    assert_refused(cli("show a --figure f.png"), "run: pipx inject")
    assert_refused(cli("reproduce fig2 --figures svg"), "run: pipx inject")


def test_a_figure_is_drawn_whatever_matplotlibrc_says_of_latex(cli, home, monkeypatch):
    monkeypatch.setenv("PATH", "")
    Simulation(seed=1).advance(999).save("a")
    with matplotlib.rc_context({"text.usetex": True}):
        assert cli("show a --figure a.png")[0] == 0
    assert (home / "a.png").read_bytes().startswith(b"\x89PNG")
