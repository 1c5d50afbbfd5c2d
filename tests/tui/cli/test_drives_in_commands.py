"""--drive and --period in the commands, and the files, summaries and repeat commands of a driven run."""

import json
import math
import shlex
import shutil

import pytest

from evo_core import Simulation
from evo_core.live import Recorder
from support.helpers import assert_refused, assert_same, autosaves, read_csv, spawn
from tui_evo import wording

RUN = "run --ds 0.1 --dg 0.2 --n0 60 --seed 1"
SEASONS = "dg = dg * (1 + 0.25 * sin(2 * pi * t / 2000))"
TABLE = "t,dg,cull\n0,0.2,\n1000,0.3,50%\n2000,0.1,\n"
LATER_DRIVES = "t,parameter,new\n1050,drive,table.csv\n2050,drive,threshold = 1 + t / 1e5\n3050,drive,\n"


@pytest.fixture(autouse=True)
def inputs(home):
    (home / "table.csv").write_text(TABLE)
    (home / "later.csv").write_text(LATER_DRIVES)


def words(text):
    return " ".join(text.split())


def printed_commands(out):
    return [shlex.split(line)[1:] for line in out.splitlines() if line.startswith("  tui-evo ")]


def drive_rows(folder):
    """The rows of drive.csv by their step, once they are seen to be at the steps of timeseries.csv."""
    rows = read_csv(f"{folder}/drive.csv")
    assert [row["t"] for row in rows] == [row["t"] for row in read_csv(f"{folder}/timeseries.csv")]
    return {int(row.pop("t")): {name: float(cell) for name, cell in row.items()} for row in rows}


def csv_files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


# The flags.


def test_the_flag_joins_formulas_and_tables_as_python_does(cli):
    code, out, _ = cli("run --seed 1 --steps 2500 --out a --drive table.csv --drive", "threshold=1+t/1e5")
    expected = Simulation(seed=1, drive=["table.csv", "threshold = 1 + t / 1e5"])
    assert code == 0
    assert_same(Simulation.load("a"), expected.advance(2500))
    assert "threshold follows 1 + t / 100000, δg and culls follow a table of 3 rows" in out
    assert "δg = " not in out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--drive", "dg = sin("], "the drive of dg"),
        (["--drive", "K = t"], "cannot be driven"),
        (["--drive", "dg = t - 1"], "the value -1 at t = 0"),
        (["--drive", "dg = t / b"], "no defined value"),
        (["--drive", "missing.csv"], "no file 'missing.csv'"),
        (["--drive", "later.csv"], "later.csv"),
        (["--drive", "table.csv", "--drive", "dg = 1"], "sets dg twice"),
    ],
)
@pytest.mark.parametrize("command", ["run", ""], ids=["run", "app"])
def test_a_bad_drive_gets_one_line_and_leaves_no_folder(cli, home, command, flags, cause):
    assert_refused(cli(f"{command} --out a", *flags), cause)
    assert not (home / "a").exists()


@pytest.mark.parametrize("period", ["0", "-5", "soon", "nan"])
def test_a_bad_period_is_refused(cli, period):
    assert_refused(cli("run --period", period), "--period must be")


@pytest.mark.parametrize("command", ["balance", "theory"])
def test_the_commands_of_a_steady_state_say_why_they_take_no_drive(cli, command):
    assert_refused(cli(f"{command} --drive table.csv"), "no steady state")


def test_the_theory_has_no_column_for_a_drive(cli):
    assert cli("theory --csv")[1].splitlines()[0].endswith(",a,b,fate,n_nat,tipping,stiffness")


@pytest.mark.parametrize(
    ("drive", "phrase"),
    [
        ("", "no drive"),
        ("ds = ds * 2", "δs follows ds * 2"),
        ({"t": [0], "dg": [0.1]}, "δg follows a table of 1 row"),
        ({"t": [5, 6], "cull": [0.1, 0.1]}, "culls follow a table of 2 rows"),
        ({"t": [5], "ds": [1], "dg": [1], "cull": [0.1]}, "δs, δg and culls follow a table of 1 row"),
    ],
)
def test_a_drive_is_put_into_words(drive, phrase):
    assert wording.change("drive", Simulation(drive=drive).parameters.drive) == phrase


# Resuming.


def test_the_same_flags_on_a_resume_restart_nothing(cli, home):
    flags = f"{RUN} --drive table.csv --period 500"
    cli(f"{flags} --steps 4000 --out whole")
    cli(f"{flags} --steps 1000 --out parts")
    cli(f"{flags} --steps 750 --out parts --resume parts")
    (home / "table.csv").unlink()
    for table in home.glob("*/drive-*.csv"):
        table.unlink()
    assert cli("run --steps 2250 --out parts --resume parts")[0] == 0
    assert_same(Simulation.load("parts"), Simulation.load("whole"))
    assert csv_files(home / "parts").items() > csv_files(home / "whole").items()


def test_a_resume_can_add_change_and_remove_a_drive(cli):
    resume = "run --resume a --out a --steps 1000"
    cli(f"{RUN} --steps 1000 --sample-every 500 --out a")
    cli(f"{resume} --period 100 --drive", "threshold = 1 + t / 1e4")
    cli(f"{resume} --drive", "ds = ds * 2")
    cli(f"{resume} --drive none --period none")
    run = Simulation.load("a")
    assert [(change.t, change.new) for change in run.changes] == [
        (1000, "threshold = 1 + t / 10000"),
        (2000, "ds = ds * 2"),
        (3000, ""),
    ]
    assert run.period is None
    rows = drive_rows("a")
    assert [rows[t]["threshold"] for t in (500, 1000, 1500, 2000)] == [1, 1.1, 1.15, 1]
    assert [rows[t]["ds"] for t in (1500, 2000, 2500, 3000)] == [0.1, 0.2, 0.2, 0.1]


def test_a_resume_that_makes_the_drive_impossible_is_refused(cli, home):
    cli("run --steps 10 -a 0.1 --out a --drive dg=a")
    assert_refused(cli("run --resume a --out b -a -1"), "the value -1 at t = 10")
    assert not (home / "b").exists()


@pytest.mark.parametrize(("formula", "last_cell"), [("(1500 - t) / 1e4", "-0.0001"), ("sqrt(1500 - t)", "")])
def test_a_value_that_leaves_its_range_stops_the_run_and_it_is_saved(cli, formula, last_cell):
    code, _, err = cli("run --seed 1 --steps 5000 --out a --drive", f"dg = {formula}")
    assert code == 1 and "at t = 1,501" in err and "another --drive" in err
    assert "saved; continue with: tui-evo run --resume a --out a --steps 3499" in err
    assert read_csv("a/drive.csv")[-1] == {"t": "1501", "dg": last_cell}
    assert read_csv("a/timeseries.csv")[-1]["dg"] == last_cell
    assert cli("run --resume a --out a --steps 3499 --drive none")[0] == 0
    assert Simulation.load("a").t == 5000


@pytest.mark.validation
def test_a_stopped_run_without_a_folder_is_rescued_and_listed_with_its_table(cli, home):
    assert cli("run --steps 99 --drive table.csv --drive", "ds = (9 - t) / 100")[0] == 1
    assert Simulation.load(*autosaves(home)).t == 10
    # This process still holds the table, so only another process shows that the save is enough.
    assert "culls follow a table of 3 rows; t = 10" in spawn("saves", home).communicate()[0]


# drive.csv.


def test_drive_csv_has_the_drive_at_the_rows_of_the_series(cli, home):
    cli(f"{RUN} --steps 2100 --sample-every 250 --out a --drive", SEASONS)
    Simulation.load("a").save("thinned")
    for folder in ("a", "thinned"):
        for t, row in drive_rows(folder).items():
            assert row == {"dg": pytest.approx(0.2 + 0.05 * math.sin(math.tau * t / 2000))}
    cli("run --steps 9 --out undriven")
    assert not list(home.glob("undriven/drive*"))


def test_drive_csv_gains_columns_as_planned_drives_begin(cli):
    cli(f"{RUN} --steps 3500 --sample-every 500 --changes later.csv --out a")
    rows = drive_rows("a")
    assert [rows[t]["dg"] for t in (1000, 1500, 2000, 2500)] == [0.2, pytest.approx(0.2), 0.1, 0.2]
    assert [rows[t]["threshold"] for t in (2000, 2500, 3000, 3500)] == [1, 1.025, 1.03, 1]


def test_a_kill_between_checkpoints_loses_and_doubles_no_row(cli, home, monkeypatch):
    checkpoint = Recorder.checkpoint

    def copy_before_the_last(recorder, *, final):
        if final:
            shutil.copytree(recorder.folder, "killed", ignore=shutil.ignore_patterns(".*"))
        checkpoint(recorder, final=final)

    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "checkpoint", copy_before_the_last)
        cli(f"{RUN} --steps 3500 --sample-every 500 --changes later.csv --out whole")
    (home / "table.csv").unlink()
    assert (home / "killed/drive.csv").exists() and Simulation.load("killed").t == 0
    cli("run --resume killed --out killed --steps 0")
    assert not (home / "killed/drive.csv").exists()
    cli("run --resume killed --out killed --steps 3500")
    assert csv_files(home / "killed") == csv_files(home / "whole")


def test_drive_csv_is_set_aside_with_a_series_that_cannot_be_rebuilt(cli, home):
    cli(f"{RUN} --steps 2000 --drive table.csv --out a")
    before = (home / "a/drive.csv").read_text()
    (home / "a/samples.bin").unlink()
    cli("run --steps 10 --resume a --out a")
    assert (home / "a/drive-to-2000.csv").read_text() == before
    assert max(drive_rows("a")) == 2010


# The printed commands.


@pytest.mark.parametrize("out", [[], ["--out", "it's; a=b $x"]], ids=["unsaved", "saved"])
def test_the_repeat_command_repeats_a_driven_run(cli, home, out):
    _, first, _ = cli(
        "run --steps 3000 --period 333.3333333 --drive table.csv --drive", "ds=if(t>9,0.1,1)", *out
    )
    (home / "table.csv").unlink()
    [command] = printed_commands(first)
    _, again, _ = cli("", *command, "--steps", "3000")
    assert "333.3333333" in command
    assert (
        again.partition("steps a second")[0].splitlines()[:-1]
        == (first.partition("steps a second")[0].splitlines()[:-1])
    )


def test_the_replay_command_repeats_changes_of_drive_after_the_folder_is_gone(cli, home):
    (home / "first.csv").write_text("t,ds\n0,0.1\n900,0.2\n")
    _, out, _ = cli(f"{RUN} --steps 4000 --period 100 --drive first.csv --changes later.csv --out a")
    original = Simulation.load("a")
    files = csv_files(home / "a")
    shutil.rmtree("a")
    for path in home.glob("*.csv"):
        path.unlink()
    assert cli("", *printed_commands(out)[-1], "--out", "b")[0] == 0
    assert_same(Simulation.load("b"), original)
    assert csv_files(home / "b") == files


# The summary.


def test_without_a_period_the_averages_cover_every_step(cli):
    command = f"{RUN} --steps 3000 --drive table.csv --drive"
    assert "--period" in cli(command, "ds = ds * (1 + sin(t / 100))")[1]
    result = json.loads(cli(command, "ds = ds", "--json", "--sample-every", 1, "--out", "a")[1])
    n = [int(row["n"]) for row in read_csv("a/timeseries.csv")[1:]]
    assert result["n_mean"] == pytest.approx(sum(n) / 3000)
    assert (result["average_start"], result["average_steps"], result["n_se"]) == (0, 3000, None)
    assert result["drive"] == read_csv("a/settings.csv")[0]["drive"] and "amplitude" not in result


def test_with_a_period_the_results_give_the_response(cli):
    command = f"{RUN} --steps 201000 --period 2000 --drive"
    result = json.loads(cli(command, SEASONS, "--json")[1])
    out = words(cli(command, SEASONS, "--out", "a")[1])
    [row] = read_csv("a/settings.csv")
    assert result["average_steps"] == 2000 * result["cycles"] and result["period"] == 2000
    for name in ("n_mean", "n_se", "amplitude", "amplitude_se", "peak", "peak_se"):
        assert float(row[name]) == result[name]
    # N is highest a while after δg is lowest, which is at three quarters of each cycle.
    assert result["lags"]["dg"] == pytest.approx((result["peak"] - 1500) % 2000, abs=2)
    assert f"{result['cycles']} whole cycles" in out and "lags" in out
    assert wording.with_error(result["n_mean"], result["n_se"]) in out
    assert wording.with_error(result["amplitude"], result["amplitude_se"]) in out


@pytest.mark.parametrize("row", ["cull,0.1", "dg,0.2{t}"])
def test_averages_that_changes_have_cut_short_say_so(cli, home, row):
    rows = "".join(f"{t},{row.format(t=t)}\n" for t in range(100, 2001, 100))
    (home / "c.csv").write_text(f"t,parameter,new\n{rows}")
    command = f"{RUN} --changes c.csv --steps"
    start = json.loads(cli(command, 2100, "--json")[1])["average_start"]
    for text in (cli(command, 2100)[1], cli(command, 2100, "--json")[2]):
        assert f"only steps {start + 1:,} to 2,100" in words(text) and "--drive" in text
    assert "no averages" in words(cli(command, 2000)[1])
    assert "--drive" not in cli(command, 3000, "--burn-in", 2500)[1]


def test_a_change_that_no_drive_could_make_does_not_suggest_one(cli, home):
    (home / "c.csv").write_text("t,parameter,new\n100,K,3\n")
    out = cli(f"{RUN} --changes c.csv --steps 200")[1]
    assert "only steps" in words(out) and "--drive" not in out
