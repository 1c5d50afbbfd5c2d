"""`tui-evo theory` under formulas and over grids, and what the other reports say of a formula's theory."""

import csv
import io
import json
import signal

import numpy as np
import pytest

from evo_core import Parameters, predict
from evo_core.experiments import SweepFolder
from evo_core.live import LiveRun
from evo_core.model import MODEL_NAMES
from support.helpers import assert_refused, read_csv, spawn
from tui_evo.charts.spec import Curve, Points
from tui_evo.reports.snapshot import show_run
from tui_evo.reports.sweep import show_sweep
from tui_evo.reports.theory import charts_of

# At K = 4, births are 0.06 a step and deaths are three times the chance, so the crossings are known exactly.
WAVES = {"splits": "u < 0.06", "dies": "u < 0.02 + 0.01 * sin(2.27 * log(n / 40))"}
WAVE_FLAGS = ("--splits", WAVES["splits"], "--dies", WAVES["dies"])
WAVE_CROSSINGS = 40 * np.exp(np.pi / 2.27 * np.arange(-1, 9))
CROWDING = "--splits u<a --dies u<b*n"
"""The natural size is a / (3 b)."""


def unwrapped(text):
    return " ".join(text.split())


def rows_of(out):
    return list(csv.DictReader(io.StringIO(out)))


def test_every_crossing_is_printed_with_its_kind(cli):
    out = unwrapped(cli("theory", *WAVE_FLAGS)[1])
    assert "for a run from 200 species" in out and "natural size 637" in out
    assert "10 tipping" in out and "40 stable" in out and "160 tipping" in out and "10,145 stable" in out
    assert "160 (N falls to a lower size" in out
    assert not any(words in out for words in ("regime", "scaled size", "3%", "the paper"))


@pytest.mark.parametrize(
    ("n0", "size", "tipping"), [(50, 1, 0), (200, 3, 2), ("3k", 5, 4), ("natural", 3, 2)]
)
def test_json_has_the_crossings_and_the_size_that_n0_reaches(cli, n0, size, tipping):
    found = json.loads(cli(f"theory --json --n0 {n0}", *WAVE_FLAGS)[1])
    assert [crossing["n"] for crossing in found["crossings"]] == pytest.approx(WAVE_CROSSINGS, rel=1e-3)
    assert [crossing["stable"] for crossing in found["crossings"]] == [False, True] * 5
    assert [found["n_nat"], found["tipping"]] == pytest.approx(WAVE_CROSSINGS[[size, tipping]], rel=1e-3)
    assert found["fate"] == "natural"


def test_a_cliff_is_explained_and_has_no_size(cli):
    out = unwrapped(cli("theory --extinction marked")[1])
    assert predict(extinction="marked").note in out and "natural size  " not in out and "stable" not in out
    assert "theory" not in cli("run --extinction marked --steps 1e4")[1]


def test_csv_has_a_row_for_each_point_and_keeps_formulas_whole(cli):
    formulas = ["u < min(b * n, 1)", "-u > -2 * b * n"]
    code, out, _ = cli(
        "theory --csv --splits u<a -a 0.03:0.09:3 -b 1e-4 --dies", formulas[0], "--dies", formulas[1]
    )
    rows = rows_of(out)
    parameters = [name for name in MODEL_NAMES if name != "drive"]
    assert code == 0 and list(rows[0]) == [*parameters, "fate", "n_nat", "tipping", "stiffness"]
    sizes = {(row["dies"], row["a"]): float(row["n_nat"]) for row in rows}
    expected = {(formulas[0], a): float(a) / 3e-4 for a in ("0.03", "0.06", "0.09")}
    expected |= {(f"'{formulas[1]}", a): size / 2 for (_, a), size in expected.items()}
    assert sizes == pytest.approx(expected, rel=1e-3)
    assert {(row["fate"], row["tipping"]) for row in rows} == {("natural", "")}


def test_json_of_a_grid_is_a_list_with_the_parameters(cli):
    objects = json.loads(cli("theory --json --dg 0,0.02")[1])
    assert [(item["dg"], item["fate"], item["n_nat"]) for item in objects] == [
        (0, "unbounded", None),
        (0.02, "natural", predict().n_nat),
    ]


def test_a_thousand_may_still_be_written_with_a_comma(cli):
    assert [row["K"] for row in rows_of(cli("theory --csv -K 1,000")[1])] == ["1000"]


@pytest.mark.parametrize(
    ("flags", "is_quick"),
    [
        (f"{CROWDING} -a 0.06 -b 1e-5:1e-4:101", True),
        (f"{CROWDING} -a 0.06 -b 1e-5,1e-4", False),
        ("--dg 0.01:0.1:101", False),
    ],
)
def test_only_a_large_grid_of_a_formula_is_said_to_be_rough(cli, flags, is_quick):
    assert ("quick form" in cli(f"theory --csv {flags}")[2]) == is_quick


def test_one_number_gives_a_table_and_a_curve_and_two_give_a_map(cli):
    out = unwrapped(cli("theory --dg 0,0.02,0.04")[1])
    assert "0 unbounded - " in out and "0.02 natural 728" in out and "natural size against δg" in out
    assert "no natural size at 1 of the 3 points" in out
    out = cli("theory --dg 0:3:30 -K 2,4")[1]
    assert "natural size over δg and K" in out and "↑ grows without bound" in out and "↓ collapses" in out


def test_a_map_has_each_point_on_its_own_tile():
    points = [Parameters(**WAVES, K=K, dg=dg) for K in (4, 2) for dg in (0.3, 0.1, 0.2)]
    [chart] = charts_of([(p, predict(p)) for p in points])
    assert (chart.tiles.x, chart.tiles.y) == ([0.1, 0.2, 0.3], [2, 4])
    assert chart.tiles.fates[:, 0].tolist() == ["unbounded", "natural"]
    assert chart.tiles.is_hatched.tolist() == [[False] * 3, [True] * 3]
    assert chart.tiles.sizes[1] == pytest.approx([WAVE_CROSSINGS[3]] * 3, rel=1e-3)


def test_a_curve_has_its_tipping_size_dashed():
    points = [Parameters(splits="u<0.06", dies="u<0.02*exp(log(n/a)*log(n/1600))", a=a) for a in (500, 900)]
    [chart] = charts_of([(p, predict(p)) for p in points])
    curves = {layer.is_dashed: layer.y for layer in chart.layers if isinstance(layer, Curve)}
    assert [*curves[True], *curves[False]] == pytest.approx([500, 900, 1600, 1600], rel=1e-3)


def test_the_figure_of_one_setting_marks_where_the_rates_cross():
    [chart] = charts_of([(Parameters(**WAVES), predict(**WAVES))])
    marks = {layer.label: layer for layer in chart.layers if isinstance(layer, Points)}
    assert marks["stable size"].x == pytest.approx(WAVE_CROSSINGS[1::2], rel=1e-3)
    assert marks["tipping size"].y == pytest.approx([60] * 5, rel=1e-3)


@pytest.mark.parametrize(
    ("flags", "words"),
    [("", "stable size"), ("--dg 0.02,0.04", "against δg"), ("--dg 0.02,0.04 -K 2,4", "over K and δg")],
)
def test_a_figure_is_saved_beside_clean_csv(cli, home, flags, words):
    code, out, err = cli(f"theory {flags} --csv --figure f.svg")
    assert code == 0 and words in (home / "f.svg").read_text()
    assert "Saved to f.svg" in err and "Saved" not in out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--csv --json", "only one"),
        ("--dg 0.1:0.2", "FROM:TO:COUNT"),
        ("--dg 0,02", "write 0.02"),
        ("--dg 0.1:1:200 --ds 0.1:1:200", "10,000 points"),
        ("--n0 0", "n0"),
        ("--figure f.txt", ".png"),
        ("--web ring --figure f.png", "f.png is not written"),
        ("--noise uniform,gaussian --figure f.png", "needs a number"),
    ],
)
def test_bad_input_gets_one_line(cli, flags, words):
    assert_refused(cli(f"theory {flags}"), words)


@pytest.mark.validation
@pytest.mark.parametrize(("stop", "code"), [("close", 0), ("interrupt", 130)])
def test_a_long_grid_stops_quietly(home, stop, code):
    process = spawn("theory --csv --ds 0.001:1:5000 -K 2,3", home)
    assert process.stdout.readline().startswith("K,ds,dg")
    if stop == "close":
        process.stdout.close()
    else:
        process.send_signal(signal.SIGINT)
        process.stdout.read()
    assert process.wait(timeout=60) == code and not process.stderr.read().strip()


@pytest.mark.parametrize(("n0", "crossing"), [(600, 3), (10_000, 5)])
def test_a_run_is_shown_with_the_size_that_it_is_near(capsys, n0, crossing):
    history, *_ = show_run(LiveRun(**WAVES, n0=n0, seed=1).advance(100))
    assert f"natural size is {WAVE_CROSSINGS[crossing]:,.0f}." in unwrapped(capsys.readouterr().out)
    [theory] = [layer for layer in history.layers if layer.label == "theory"]
    assert theory.y == pytest.approx([WAVE_CROSSINGS[crossing]] * 2, rel=1e-3)


@pytest.mark.parametrize("command", ["run", "sweep --replicates 1 --out a"])
def test_a_formula_is_not_given_the_allowance_of_the_papers_rule(cli, command):
    out = unwrapped(cli(f"{command} --dies f2>1.3 --ds 0.1 --dg 0.2 --steps 3e5 --seed 1")[1])
    assert "depends on the rules" in out and "a few times K" not in out


def test_a_sweep_over_two_numbers_is_also_a_map(cli, home):
    out = cli("sweep --ds 0.3 --dg 0,0.3,0.6 -K 2,3 --steps 4e4 --replicates 1 --seed 1 --out a")[1]
    assert "Mean N against δg" in out and "Mean N over δg and K" in out
    tiles = show_sweep(SweepFolder(home / "a"))[-1].tiles
    assert tiles.fates[:, 0].tolist() == ["unbounded"] * 2
    steady = [row for row in read_csv("a/summary.csv") if row["status"] == "steady"]
    assert len(steady) == np.isfinite(tiles.sizes).sum() > 1
    for row in steady:
        assert tiles.sizes[tiles.y.index(int(row["K"])), tiles.x.index(float(row["dg"]))] == float(
            row["n_mean"]
        )


def test_points_that_lie_along_a_line_get_no_map(cli, home):
    (home / "p.csv").write_text("K,ds,dg\n2,0.3,0.3\n2,0.4,0.4\n2,0.5,0.5\n")
    out = cli("sweep --params p.csv --steps 4e4 --replicates 1 --seed 1 --out a")[1]
    assert " steady" in out and "Mean N against" in out and "Mean N over" not in out
