"""Sweeps under a drive, and sweeps with a period."""

import cmath
import json
import math
import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

from evo_core import InputError, Parameters, Simulation, Sweep, predict, sweep
from evo_core.experiments import SweepDesign
from evo_core.experiments.sweeps.summary import summarise
from evo_core.model.changes import Plan, PlannedChange
from evo_core.storage.user_tables import drive_from
from support.helpers import ROOT, assert_refused, read_csv
from support.released import FIXTURES
from support.sweeps import results

SEASONS = "dg = dg * (1 + a * sin(2 * pi * t / b))"
SMALL = {"ds": 0.3, "dg": 0.3, "seed": 1}
RESPONSE = ["amplitude", "amplitude_se", "peak", "peak_se"]
TABLE = "t,dg,cull\n0,0.2,\n2000,0.4,50%\n5000,0.3,\n"


@pytest.fixture
def table(home):
    (home / "sea.csv").write_text(TABLE)
    return home / "sea.csv"


def prose(text):
    return " ".join(text.split())


def first_job(drive, *, changes=(), dg=0.3, **options):
    point = Parameters(ds=0.3, dg=dg, a=0.2, b=700, drive=drive_from(drive)[0])
    plan = Plan(tuple(PlannedChange(*row) for row in changes))
    return SweepDesign(points=[point], replicates=1, changes=plan, **options).jobs()[0]


# A period.


def test_each_point_has_its_own_period_and_each_row_can_be_repeated():
    found = sweep(**SMALL, drive=SEASONS, a=0.3, b=[1000, 2500.5], period="b", replicates=1)
    for row in found.runs:
        model = {name: row[name] for name in ("ds", "dg", "a", "b", "drive", "seed")}
        run = Simulation(**model, period=row["b"]).burn_in(row["burn_in"]).advance(row["steps"])
        assert row["status"] == "steady"
        for name in ("n_mean", "n_se", *RESPONSE):
            assert row[name] == getattr(run.estimate, name) and row[name] > 0
        for steps in (row["burn_in"], row["steps"]):
            assert abs(steps - round(steps / row["b"]) * row["b"]) <= 1
    assert list(found.runs[0])[-4:] == list(found.summary[0])[-4:] == RESPONSE


def test_the_report_gives_the_lag_behind_the_trough_of_the_noise(cli):
    command = "sweep --ds 0.3 --dg 0.3 -a 0.2,0.4 -b 4000 --period 4000 --replicates 1 --seed 1 --out a"
    code, out, _ = cli(command, "--drive", SEASONS)
    assert code == 0 and "after δg is at its lowest" in prose(out) and "Amplitude of N against a" in out
    for row, line in zip(read_csv("a/summary.csv"), out.splitlines()[2:4], strict=True):
        assert line.split()[-2:] == [f"{round(float(row['peak']) - 3000):,}", "steady"]
    assert "Warning" not in out and out.partition("Saved to")[0] in cli("show a")[1]


def test_a_period_that_does_not_suit_is_pointed_out(cli):
    command = "sweep --ds 0.3 --dg 0.3 -a 0.2 -b 1000,1700 --steps 9000 --replicates 1 --period 1000 --out a"
    _, out, err = cli(command, "--drive", SEASONS)
    assert "give --period b" in err and "at 1 point, δg does not repeat" in prose(out)


def test_a_table_of_points_may_give_periods_that_no_formula_names(cli, home, table):
    (home / "p.csv").write_text("K,ds,dg,b\n4,0.3,0.02,500\n4,0.3,0.02,2000\n")
    code, _, err = cli("sweep --params p.csv --drive sea.csv --period b --replicates 1 --out a")
    assert code == 0 and "does nothing" not in err
    assert [row["burn_in"] for row in Sweep.load("a").runs] == [2500, 2000]


def test_a_precision_is_reached_over_whole_cycles_of_a_rule():
    rule = "f1 > 1 + 0.1 * sin(2 * pi * t / 3000)"
    (row,) = sweep(**SMALL, dies=rule, period=3000, precision=0.01, replicates=1).runs
    assert row["status"] == "steady" and row["n_se"] <= 0.01 * row["n_mean"] and row["t"] < 10**6


def pooled(waves, error, period=1000):
    """The summary of runs that have these waves, each with this error in either direction."""
    runs = []
    for wave in waves:
        is_clear = abs(wave) > 3 * error
        response = {
            "wave": [wave.real, wave.imag],
            "amplitude": abs(wave),
            "amplitude_se": error if is_clear else error * math.sqrt(2),
            "peak_se": error / abs(wave) * period / math.tau if is_clear else None,
        }
        runs.append({"status": "steady", "n_mean": 100, "n_se": 1, **response})
    return summarise(Parameters(), runs, Parameters(), predict(), period)


def test_peaks_on_either_side_of_the_start_of_a_cycle_pool_to_that_start():
    row = pooled([cmath.rect(50, math.tau * peak / 1000) for peak in (990, 4)], error=2)
    assert row["peak"] == pytest.approx(997) and row["amplitude_se"] == pytest.approx(2 / math.sqrt(2))
    assert row["peak_se"] == pytest.approx(2 / 50 * 1000 / math.tau / math.sqrt(2), rel=0.01)


def test_a_weak_amplitude_is_pooled_without_bias():
    """One run's amplitude averages 1.55 here, where the truth is 1."""
    generator = np.random.default_rng(1)
    waves = 1j + generator.normal(size=(300, 30)) + 1j * generator.normal(size=(300, 30))
    rows = [pooled(point.tolist(), error=1) for point in waves]
    amplitudes = np.array([row["amplitude"] for row in rows])
    assert abs(amplitudes.mean() - 1) < 3 * amplitudes.std() / math.sqrt(len(rows))
    assert np.mean([abs(row["amplitude"] - 1) < 2 * row["amplitude_se"] for row in rows]) > 0.92
    assert pooled([1, -1, 1j, -1j], error=1)["amplitude"] == 0


# The default lengths.


def test_the_default_length_follows_the_drive(table):
    def lengths(drive, **options):
        job = first_job(drive, **options)
        return job.burn_in, job.steps

    assert lengths(table) == (0, 5000)
    assert lengths(SEASONS) == lengths([table, "ds = ds + t / 1e7"]) == (0, 10**6)
    assert lengths(table, changes=[(6000, "cull", 0.5)]) == (0, 1_006_000)
    assert lengths(table, period=1000) == (2000, 5000)
    assert lengths(SEASONS, period=700, steps=3000) == (1400, 3000)
    burn_in, steps = lengths(SEASONS, period=700)
    assert lengths(SEASONS, period=700, changes=[(50, "K", 4)]) == (burn_in + 50, steps + 50)
    assert lengths("dg = 0.05", period=700) == lengths("", dg=0.05, period=700) != (burn_in, steps)


def test_without_a_period_the_mean_is_of_the_whole_run_and_its_error_is_the_scatter(cli, table):
    _, out, _ = cli("sweep --ds 0.3 --drive sea.csv --sample-every 100 --replicates 4 --seed 1 --out a")
    found = Sweep.load("a")
    means = []
    for row in found.runs:
        run = Simulation(ds=0.3, drive=table, seed=row["seed"]).advance(5000)
        assert (row["status"], row["n_mean"], run.estimate.steps) == ("driven", run.estimate.n_mean, 5000)
        means.append(row["n_mean"])
    students_t_over_normal = 3.182 / 1.96
    error = students_t_over_normal * np.std(means, ddof=1) / 2
    assert found.summary[0]["n_se"] == pytest.approx(error, rel=0.05)
    assert "the whole run, of 5,000 steps" in prose(out) and "δg and culls follow a table of 3 rows" in out
    assert "The drive: δg through time" in out and "drive-" not in out


def test_a_rule_that_names_t_keeps_its_lengths_without_a_period():
    point = Parameters(dies="f1 > 1 + t / 1e9")
    (job,) = SweepDesign(points=[point], replicates=1).jobs()
    assert (job.burn_in, job.steps) == (500_000, 10**6)


# Bad drives.


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--drive dg=a -a 0.1,-1", "at a = -1.0: the drive gives dg the value -1 at t = 0"),
        ("--drive dg=sin(", "the drive of dg"),
        ("--drive lost.csv", "no file"),
        ("--drive dg=0.1 --drive dg=0.2", "sets dg twice"),
        ("--drive dg=0.1 --balance", "takes no drive"),
        ("--period 100 --balance", "period has no meaning"),
        ("--drive dg=0.1 --precision 1%", "give its period"),
        ("--period c", "or a or b"),
        ("--period b -b 0,100", "b, which is the period, must be"),
        ("--period 1000 --steps 1500 --burn-in 600", "at least 1,600"),
    ],
)
def test_a_bad_drive_or_period_gets_one_line_and_no_folder(cli, home, flags, words):
    assert_refused(cli(f"sweep {flags} --out a"), words)
    assert not (home / "a").exists()


def test_a_planned_change_that_spoils_the_drive_is_refused_before_any_run(home):
    with pytest.raises(InputError, match=r"at b = 0.5: after the changes at t = 100: the drive gives dg"):
        sweep(drive="dg = b - a", b=[2, 0.5], changes=[(100, "a", 1)], steps=200, out="a")
    assert not (home / "a").exists()


def test_a_value_that_leaves_its_range_ends_only_its_own_runs(cli):
    command = "sweep --ds 0.3 --drive dg=0.25-a*t/4096 -a 0,1 --steps 3000 --replicates 1 --seed 1 --out a"
    code, _, err = cli(command)
    assert code == 0 and "1 of 2 runs stopped early" in err and "disagree" not in err
    whole, stopped = Sweep.load("a").runs
    assert (whole["status"], whole["t"], stopped["status"], stopped["t"]) == ("driven", 3000, "stopped", 1025)
    assert "at t = 1,025" in stopped["note"] == read_csv("a/summary.csv")[1]["note"] and stopped["n_mean"]
    assert "0 of 2 runs to do" in cli(command)[2]


# Several drives, and the folder.


def test_repeated_flags_are_one_drive_and_a_table_of_points_may_vary_the_drive(cli, home, table):
    cli("sweep --drive sea.csv --drive ds=0.3 --replicates 1 --out one")
    (row,) = Sweep.load("one").runs
    assert row["drive"].names == ("ds", "dg")

    (home / "in").mkdir()
    (home / "in/other.csv").write_text(TABLE.replace("0.4", "0.5"))
    (home / "in/p.csv").write_text(
        "K,ds,dg,a,drive\n4,.3,.3,0,other.csv\n4,.3,.3,0,../sea.csv\n4,.3,.3,.5,dg = a\n4,.3,.3,0,\n"
    )
    _, out, _ = cli("sweep --params in/p.csv --steps 900 --replicates 1 --seed 1 --out many")
    found = Sweep.load("many")
    assert sorted(row["a"] for row in found.runs) == [0, 0, 0, 0.5]
    assert "Drive 1: δg follows a\n" in out and out.count("(saved as drive-") == 2
    points = pd.read_csv("in/p.csv").assign(drive=["in/other.csv", pd.read_csv(table), "dg = a", None])
    in_python = sweep(params=points, steps=900, replicates=1, seed=1)
    assert {row["seed"]: row for row in in_python.runs} == {row["seed"]: row for row in found.runs}


def command_in_readme(folder):
    return shlex.split(re.search(r"^  tui-evo (sweep .*)$", (folder / "README.txt").read_text(), re.M)[1])


@pytest.mark.parametrize(
    "flags",
    [
        "--drive sea.csv --drive ds=a -a 0.2,0.3 --period 300",
        "--params p.csv --changes c.csv --sample-every 100 --engine dense",
        "-K 2,4 --dg 0.3 --dies=-f1<-1 --dies f1>max(a,1) -a -0.5 --n0 50",
    ],
)
def test_the_command_in_the_readme_repeats_the_sweep_with_no_outside_file(
    cli, home, table, monkeypatch, flags
):
    (home / "p.csv").write_text("K,ds,dg,dies,drive\n2,.3,.3,-f1 < -1,sea.csv\n4,.3,.3,,dg = 0.2\n")
    (home / "c.csv").write_text("t,parameter,new\n100,cull,0.5\n200,drive,late.csv\n")
    (home / "late.csv").write_text("t,ds\n0,0.1\n900,0.5\n")
    assert cli(f"sweep {flags} --steps 900 --replicates 1 --out a")[0] == 0
    for file in home.glob("*.csv"):
        file.unlink()
    monkeypatch.chdir(home / "a")
    command = command_in_readme(home / "a")
    # This process still holds the tables, so the command could find them without their files.
    assert all((home / "a" / name).is_file() for name in re.findall(r"[\w-]+\.csv", " ".join(command)))
    assert cli("", *command)[0] == 0
    assert Sweep.load(home / "repeated") == Sweep.load(home / "a")
    assert "0 of " in cli("", *command[:-1], ".")[2]


def test_another_drive_adds_points_and_another_period_is_refused(cli, home, table):
    command = "sweep --ds 0.3 --steps 900 --replicates 1 --seed 1 --out a"
    cli(f"{command} --drive sea.csv --period 100")
    table.unlink()
    assert "1 of 2 runs to do" in cli(f"{command} --drive dg=0.2 --period 100")[2]
    before = results(home / "a")
    assert_refused(cli(f"{command} --drive dg=0.2 --period 200"), "other period")
    assert_refused(cli(f"{command} --drive dg=0.2"), "other period")
    assert results(home / "a") == before and "table of 3 rows" in cli("show a")[1]


def test_a_damaged_table_in_the_record_is_refused(home, table):
    sweep(drive=table, steps=9, replicates=1, out="a")
    record = home / "a/sweep.json"
    record.write_text(record.read_text().replace("2000,0.4", "2000,0.5"))
    with pytest.raises(InputError, match="damaged"):
        Sweep.load("a")


def test_a_half_done_sweep_of_format_4_is_finished_as_it_began(cli, home):
    """The fixture was saved by version 1.3.0, with one of its two runs. Never remake it."""
    shutil.copytree(FIXTURES / "sweep-v4", home / "a")
    assert json.loads((home / "a/sweep.json").read_text())["format_version"] == 4
    (saved,) = Sweep.load("a").runs
    (copy,) = (home / "a").glob("drive-*.csv")
    command = f"sweep --dg 0.3 --drive {copy} -b 1000 --period b --steps 1e5 --replicates 2 --seed 1"
    seasons = ["--drive", "dg = dg * (1 + 0.3 * sin(2 * pi * t / b))"]
    assert "1 of 2 runs to do" in cli(f"{command} --out a", *seasons)[2]
    cli(f"{command} --out b", *seasons)
    finished, afresh = Sweep.load("a"), Sweep.load("b")
    assert saved in finished.runs and finished.summary[0]["amplitude"] > 0
    assert [(row["seed"], row["n"]) for row in finished.runs] == [
        (row["seed"], row["n"]) for row in afresh.runs
    ]


@pytest.mark.validation
@pytest.mark.parametrize("how", ["drive", "rule"])
def test_a_sweep_with_its_default_lengths_agrees_with_the_oracle(how):
    """The oracle's rows are in benchmarks/driven.csv. It gives no error for the amplitude or the peak."""
    threshold = "1 + a * sin(2 * pi * t / b)"
    model = {"drive": f"threshold = {threshold}"} if how == "drive" else {"dies": f"f1 > {threshold}"}
    oracle = pd.read_csv(ROOT / "benchmarks/driven.csv", comment="#").set_index(["drive", "period"])
    for row in sweep(**model, dg=0.04, a=0.06, b=[2e4, 1e6], period="b", replicates=2, seed=1).summary:
        true = oracle.loc[f"threshold = {threshold}", row["b"]]
        assert row["status"] == "steady"
        assert abs(row["n_mean"] - true.n_mean) < 4 * math.hypot(row["n_se"], true.n_se)
        assert abs(row["amplitude"] - true.amplitude) < 4 * row["amplitude_se"]
        assert abs(row["peak"] - true.peak) < 4 * row["peak_se"]
