"""Formulas in flags, tables, sweeps and printed commands."""

import json
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from evo_core import Simulation, sweep
from support.helpers import SIGMAS, assert_refused, assert_same, read_csv
from support.released import released

QUICK = "--steps 2000 --replicates 1 --seed 1"
AWKWARD = "-f1 < -min(1, 2) or u < a"


@pytest.mark.parametrize("command", ["run", "balance", "theory", "sweep --out s", ""])
def test_every_command_refuses_a_bad_formula_in_one_line(cli, command, home):
    assert_refused(cli(command, "--marked-dies", "f3 > 1"), "at character 1", "no name f3; did you mean f2?")
    assert not (home / "s").exists()


def test_a_decimal_comma_in_a_flag_is_refused_with_advice(cli):
    assert_refused(cli("run --steps 9 --dies", "u < max(0,001, f1 - 1)"), "use a point: 0.001")
    assert "u < max(0, 1)" in cli("run --steps 9 --dies", "u < max(0,1)")[1]


def test_the_printed_command_and_the_saved_changes_repeat_the_run(cli):
    Path("c.csv").write_text('t,parameter,new\n300,splits,"u<max(a,0.1)"\n500,a,0.02\n700,dies,\n')
    out = cli("run --steps 900 --seed 1 -a 0.01 --changes c.csv --out one --dies", AWKWARD)[1]
    first = Simulation.load("one")
    assert [change.new for change in first.changes] == ["u < max(a, 0.1)", 0.02, ""]
    words = shlex.split(out[out.rindex("tui-evo run") :].splitlines()[0])[1:]
    assert AWKWARD in words and cli("", *words, "--out", "two")[0] == 0
    assert_same(first, Simulation.load("two"))
    assert cli("run --resume one --steps 1 --out one --splits", "")[0] == 0
    assert Simulation.load("one").parameters.splits == ""


@pytest.mark.filterwarnings("ignore:.* does nothing")
def test_a_sweep_repeats_the_flag_and_its_tables_stay_text_and_read_back(cli):
    flags = ["--dies", AWKWARD, "--dies", "F1>1.0", "--dies", "f1 > 1", "--dies", ""]
    assert cli(f"sweep {QUICK} -a 0.01,0.02 --out s", *flags)[0] == 0
    rows = read_csv("s/runs.csv")
    assert len(rows) == 6 and {row["dies"] for row in rows} == {f"'{AWKWARD}", "f1 > 1", ""}
    assert cli(f"sweep {QUICK} --params s/summary.csv --out again")[0] == 0
    assert read_csv("again/runs.csv") == rows
    assert "0 of 6 runs to do" in "".join(cli(f"sweep {QUICK} -a 0.01,0.02 --out s", *flags)[1:])
    frame = pd.DataFrame({"dies": ["f1>1", None], "a": 0.01})
    by_python = sweep(params=frame, steps=2000, replicates=1, seed=1).runs
    assert {str(run["seed"]) for run in by_python} < {row["seed"] for row in rows}


def test_no_released_column_moves_and_a_sweep_without_formulas_keeps_its_format(cli):
    cli(f"sweep {QUICK} --out s")
    then = released("keys")["sweep/runs.csv"]
    assert list(read_csv("s/runs.csv")[0])[len(then) :][:5] == [
        "web",
        "rewire",
        "extinction",
        "floor",
        "fano",
    ]
    saved = json.loads(Path("s/sweep.json").read_text())
    assert saved["format_version"] == 1 and "dies" not in saved["columns"]
    assert "1 of 2 runs to do" in "".join(cli(f"sweep {QUICK} --out s --dies", "", "--dies", "f2>1")[1:])
    assert json.loads(Path("s/sweep.json").read_text())["format_version"] == 3


def test_columns_a_and_b_are_ignored_unless_a_formula_names_them(cli):
    Path("p.csv").write_text("K,ds,dg,a,B,B\n4,0.1,0.1,0.25,first,try\n")
    assert "Ignoring these columns: a, B, B" in cli(f"sweep {QUICK} --params p.csv --out plain")[2]
    cli(f"sweep {QUICK} --ds 0.1 --dg 0.1 --out flags")
    assert read_csv("plain/runs.csv") == read_csv("flags/runs.csv")
    Path("c.csv").write_text("t,parameter,new\n9,dies,u<a\n")
    for out, flags in {"flag": ["--dies", "u<a"], "plan": ["--changes", "c.csv"]}.items():
        assert "Ignoring these columns: B, B" in cli(f"sweep {QUICK} --params p.csv --out {out}", *flags)[2]
        assert read_csv(f"{out}/runs.csv")[0]["a"] == "0.25"


def test_formulas_in_a_workbook(cli):
    book = openpyxl.Workbook()
    for row in (["K", "ds", "dg", "dies", "marked dies"], [4, 0.1, 0.1, False, "u < 10⁻³ × f2²"]):
        book.active.append(row)
    book.save("p.xlsx")
    assert cli(f"sweep {QUICK} --params p.xlsx --out s")[0] == 0
    (row,) = read_csv("s/runs.csv")
    assert (row["dies"], row["marked_dies"]) == ("false", "u < 10**-3 * f2**2")


@pytest.mark.parametrize("how", ["", "--balance"])
def test_a_sweep_under_a_formula_measures_its_own_lengths(cli, how):
    command = f"sweep {how} --precision 3% --replicates 1 --seed 1 -a 0.06 -b 1e-4,2e-4 --out s"
    code, out, _ = cli(command, "--splits", "u<a", "--dies", "u<b*n")
    assert code == 0 and "Mean N against b" in out
    for row in read_csv("s/summary.csv"):
        assert row["status"] == "steady"
        assert float(row["n_theory"]) == pytest.approx(0.02 / float(row["b"]), rel=1e-3)
        assert abs(float(row["n_mean"]) - 0.02 / float(row["b"])) <= SIGMAS * float(row["n_se"])


def test_nothing_pretends_to_a_theory_or_a_steady_state(cli):
    assert "what N does is unknown" in cli("theory --dies u<t*1e-9")[1]
    assert "uses t has no steady state" in cli("balance --dies u<t*1e-9")[1]
    cli("run --dies u<0.002 --web ring --steps 1000 --out r")
    code, out, _ = cli("show r")
    assert code == 0 and "dies if u < 0.002" in out and "threshold" not in out and "heory" not in out
