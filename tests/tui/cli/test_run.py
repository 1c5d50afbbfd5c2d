"""`tui-evo run`, and what all commands share."""

import json
import os
import resource
import signal
import subprocess
import sys

import pytest

from evo_core import Simulation
from evo_core.experiments import EXPERIMENTS
from evo_core.experiments.sweeps.folder import SweepFolder
from evo_core.files import claimed
from evo_core.live import LiveRun, Recorder
from evo_core.state import State
from support.helpers import assert_refused, assert_same, autosaves, lines_in, read_csv, spawn, wait_for
from terminal import PROGRAM, Terminal, environment
from tui_evo.session.saving import autosave

ENDLESS = "run --steps 1e12 --seed 1 --out out"
WARNINGS = [signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU]
"""The signals that batch schedulers send before they kill a job."""


def test_json_is_the_same_run_as_in_python(cli):
    code, out, _ = cli("run --steps 3e5 --burn-in 50_000 --dg 0.08 --seed 7 --json")
    found, run = json.loads(out), Simulation(dg=0.08, seed=7).burn_in(50_000).advance(300_000)
    assert code == 0 and found.pop("steps_per_s") > 0
    assert (found.pop("average_start"), found.pop("average_steps")) == (50_000, 250_000)
    assert found == {
        name: getattr(run, name) for name in ("t", "n", "speciations", "extinctions", "seed", "engine")
    } | {name: getattr(run.estimate, name) for name in ("n_mean", "n_se", "n_sd", "k_s", "k_e", "fano")}


def test_what_has_no_value_is_null(cli):
    found = json.loads(cli("run --steps 0 --json")[1])
    assert {name for name, value in found.items() if value is None} == {
        "n_mean",
        "n_se",
        "n_sd",
        "k_s",
        "k_e",
        "steps_per_s",
        "fano",
    }


def test_the_summary_gives_a_command_that_repeats_the_run(cli):
    out = cli("run --steps 5000 --ds 0.1234567 --noise gaussian --order noise-last --n0 50")[1]
    again = cli(out.split("with the same seed:\n  tui-evo ")[1], "--steps", 5000)[1]
    assert again.splitlines()[:5] == out.splitlines()[:5]


@pytest.mark.parametrize(
    "flags", ["-K 1000 --ds 1000 --dg 1000", "--n0 1", "-K 1000 --n0 5000 --engine tiered"]
)
def test_the_limits_work(cli, flags):
    assert json.loads(cli(f"run --steps 2000 --json {flags}")[1])["t"] == 2000


def test_the_series_is_unthinned_and_ends_at_the_present(cli):
    cli("run --steps 50_003 --sample-every 5 --seed 1 --out out")
    assert [int(row["t"]) for row in read_csv("out/timeseries.csv")] == [*range(0, 50_001, 5), 50_003]
    assert_same(Simulation.load("out"), Simulation(seed=1).advance(50_003))


@pytest.mark.parametrize("target", ["part", "other"])
def test_a_resumed_run_writes_the_same_files_even_after_a_spreadsheet(cli, home, target):
    cli("run --steps 30_000 --burn-in 100 --sample-every 7 --seed 1 --out whole")
    cli("run --steps 10_000 --burn-in 100 --sample-every 7 --seed 1 --out part")
    (home / "part/timeseries.csv").write_text("t;n\r\n0;200\r\n", encoding="utf-8-sig")
    assert cli(f"run --steps 20_000 --resume part --out {target}")[0] == 0
    for file in (home / "whole").iterdir():
        assert file.suffix == ".npz" or file.read_bytes() == (home / target / file.name).read_bytes(), (
            file.name
        )


def test_without_its_samples_a_resume_keeps_the_old_series(cli, home):
    cli("run --steps 10_000 --sample-every 1 --out out")
    (home / "out/samples.bin").write_bytes(b"damaged")
    assert "thinned" in cli("run --steps 10 --resume out --out out")[2]
    assert lines_in(home / "out/timeseries-to-10000.csv") == 10_002


def test_flags_on_a_resume_are_a_recorded_change(cli):
    Simulation(seed=1, K=3).advance(100).save("first")
    cli("run --steps 50 --resume first --out second --dg 0.04 --seed 1")
    assert_same(Simulation.load("second"), Simulation(seed=1, K=3).advance(100).change(dg=0.04).advance(50))
    assert Simulation.load("first").t == 100
    assert_refused(cli("run --resume first --seed 2"), "--seed cannot change")


def test_at_the_species_limit_it_saves_and_exits_1(cli, home):
    code, _, err = cli("run -K 1 --ds 2 --max-species 300 --out out")
    assert code == 1 and "species limit of 300" in err and Simulation.load("out").n == 300
    assert cli("run -K 1 --ds 2 --max-species 400")[0] == 1
    assert Simulation.load(autosaves(home)[0]).n == 400


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("run -K 0", "K must be a whole number from 1 to 1,000, not '0'"),
        ("-K 2.5", "'2.5'"),
        ("--ds -1", "'-1'"),
        ("theory --dg nan", "'nan'"),
        ("run --dg inf", "to 1000"),
        ("run --n0 0", "n0"),
        ("--n0 2e7", "n0 must be at most max_species"),
        ("run --seed -1", "seed"),
        ("run --steps 1.5", "--steps"),
        ("run --steps 10 --burn-in 10", "less than --steps"),
        ("run --sample-every 0", "--sample-every"),
        ("run --order [bold]x", "'[bold]x'"),
        ("--engine tiered --noise exponential", "bound"),
        ("--speed 0", "max or"),
        ("--fps 1000", "fps"),
        ("--theme nope", "high-contrast"),
        ("--resume", "no autosave"),
        ("-K 3 run", "after the command"),
        ("run --bogus", "--bogus"),
        ("sweep", "--out"),
        ("reproduce fig9", "fig9"),
    ],
)
def test_bad_input_gets_one_line(cli, command, words):
    assert_refused(cli(command), words)


def test_an_unusable_out_is_found_before_stepping(cli, home):
    (home / "theirs").mkdir()
    (home / "theirs/thesis.tex").write_text("mine")
    Simulation().save("old")
    endless = "run --steps 1e14 --out"
    assert_refused(cli(endless, "theirs"), "thesis.tex")
    assert_refused(cli(endless, "theirs/thesis.tex"), "it is a file")
    assert_refused(cli(endless, "theirs/thesis.tex/line\nbreak"), "cannot write", "line\\nbreak")
    assert_refused(cli(endless, "old"), "--resume")
    with claimed(home / "busy"):
        assert_refused(cli(endless, "busy"), "another run")
    assert [path.name for path in (home / "theirs").iterdir()] == ["thesis.tex"]


def test_checkpoints_are_made_on_the_way(cli, monkeypatch):
    from evo_core.storage.snapshots import recorder

    steps, update = [], recorder.update
    monkeypatch.setattr(autosave, "INTERVAL", 0)
    monkeypatch.setattr(
        recorder, "update", lambda *a, **k: (update(*a, **k), steps.append(Simulation.load("out").t))
    )
    cli("run --steps 1e5 --out out")
    assert any(0 < t < 100_000 for t in steps)


@pytest.fixture
def unhandled_signals():
    """Collects the signals that a command leaves unhandled, which would otherwise kill the tests."""
    unhandled = []
    numbers = [signal.SIGHUP, signal.SIGQUIT, *WARNINGS]
    before = {number: signal.signal(number, lambda number, _: unhandled.append(number)) for number in numbers}
    yield unhandled
    for number, handler in before.items():
        signal.signal(number, handler)


def signal_after(monkeypatch, owner, method, number):
    """Have this process receive a signal each time that a method has done its work."""
    original = getattr(owner, method)

    def signalling(*arguments, **keywords):
        result = original(*arguments, **keywords)
        signal.raise_signal(number)
        return result

    monkeypatch.setattr(owner, method, signalling)


@pytest.mark.parametrize("number", [*WARNINGS, signal.SIGQUIT])
def test_a_schedulers_warning_saves_the_run(cli, monkeypatch, unhandled_signals, number):
    signal_after(monkeypatch, Recorder, "watch", number)
    code, _, err = cli("run --steps 1e6 --seed 1 --out out")
    assert code == 128 + number and f"stopped by {number.name}; saved" in err and not unhandled_signals
    saved = Simulation.load("out")
    assert 0 < saved.t < 1e6
    assert_same(saved, Simulation(seed=1).advance(saved.t))


def test_a_warning_that_was_set_to_be_ignored_stays_ignored(cli, monkeypatch, unhandled_signals):
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    signal_after(monkeypatch, State, "follow_plan", signal.SIGUSR1)
    assert cli("run --steps 1000")[0] == 0


@pytest.mark.parametrize("number", [*WARNINGS, signal.SIGHUP])
def test_a_warning_stops_a_sweep_in_good_order(cli, home, monkeypatch, unhandled_signals, number):
    signal_after(monkeypatch, SweepFolder, "add", number)
    code, _, err = cli("sweep --steps 1000 --burn-in 0 --seed 1 --out out")
    assert code == 130 and "the finished runs are saved" in err and not unhandled_signals
    assert len(read_csv("out/runs.csv")) == 1 and not list(home.glob("out/.writer-*"))


def test_a_warning_stops_reproduce_and_a_repeat_does_not_stop_the_tidying(
    cli, home, monkeypatch, unhandled_signals
):
    tidied = []

    def experiment(*_):
        try:
            signal.raise_signal(signal.SIGXCPU)
        finally:
            signal.raise_signal(signal.SIGXCPU)
            tidied.append(True)

    monkeypatch.setitem(EXPERIMENTS, "table", experiment)
    code, _, err = cli("reproduce table --figures none --out out")
    assert code == 128 + signal.SIGXCPU and "stopped by SIGXCPU" in err and tidied
    assert not list(home.glob("out/.writer-*"))


def test_without_memory_to_go_on_the_run_is_rescued(cli, home, monkeypatch):
    def take_steps(*_):
        raise MemoryError

    monkeypatch.setattr(LiveRun, "take_steps", take_steps)
    code, _, err = cli("run --n0 300")
    assert code == 1 and "not enough memory to go on at N = 300; saved" in err and "--n0" not in err
    assert Simulation.load(autosaves(home)[0]).n == 300


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_saves_the_run(home, number):
    process = spawn(ENDLESS, home, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL))
    wait_for(lambda: lines_in(home / "out/timeseries.csv") > 20)
    process.send_signal(number)
    assert "--resume out" in process.communicate(timeout=60)[1] and process.returncode == 128 + number
    run = Simulation.load("out")
    assert run.t >= 19_000 and read_csv("out/timeseries.csv")[-1]["t"] == str(run.t)
    assert_same(run, Simulation(seed=1).advance(run.t))


def test_after_kill_9_a_resume_goes_on_from_the_checkpoint(home, cli):
    process = spawn(ENDLESS, home)
    wait_for(lambda: lines_in(home / "out/timeseries.csv") > 20)
    process.kill()
    process.communicate()
    t = Simulation.load("out").t + 3000
    assert cli("run --resume out --out out --steps 3000")[0] == 0
    assert [int(row["t"]) for row in read_csv("out/timeseries.csv")] == [*range(0, t, 1000), t]


def test_under_nohup_it_outlives_its_terminal(home):
    ignoring = ["sh", "-c", 'trap "" HUP; exec "$@" > log', "sh", *PROGRAM]
    with Terminal(*ENDLESS.split(), home=home, program=ignoring) as terminal:
        terminal.until("left")
        terminal.hang_up()
        rows = lines_in(home / "out/timeseries.csv")
        wait_for(lambda: lines_in(home / "out/timeseries.csv") > rows + 2000)
        terminal.process.terminate()
        assert terminal.process.wait(60) == 128 + signal.SIGTERM
    assert Simulation.load("out").t > 1_990_000


def test_when_the_disk_fills_the_run_is_saved_elsewhere(home):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    process = spawn(ENDLESS + " --sample-every 1", home, preexec_fn=limit)
    err = process.communicate(timeout=90)[1]
    assert process.returncode == 1 and err.count("\n") == 1 and "cannot write to out" in err
    assert Simulation.load(autosaves(home)[0]).t > Simulation.load("out").t
    assert (home / "out/timeseries.csv").read_text().endswith("0.02\n")


@pytest.mark.parametrize("command", ["run --steps 1e6 --dg 0.08", "theory", "--help"])
def test_a_closed_pipe_ends_quietly(home, command):
    read, write = os.pipe()
    os.close(read)
    process = spawn(command, home, stdout=write)
    os.close(write)
    assert process.communicate(timeout=90)[1] == ""


def test_help_and_version_import_nothing_heavy(home):
    for flag, words in (("--help", "Head and G. J. Rodgers"), ("--version", "tui-evo 1.")):
        command = [sys.executable, "-X", "importtime", "-m", "tui_evo", flag]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert words in " ".join(done.stdout.split())
        assert not {"numpy", "numba", "textual", "plotext"} & {
            line.split()[-1] for line in done.stderr.splitlines()
        }


def test_ascii_output(home):
    for command, variables in (("theory --ascii", {}), ("run --steps 1e5 --dg 0.1", {"LC_ALL": "C"})):
        out = spawn(command, home, variables=variables).communicate()[0]
        assert out.isascii() and "ds = 0.008" in out


def test_completion(home, cli):
    assert "_TUI_EVO_COMPLETE" in cli("completion fish")[1]
    for words, expected in (("run --order n", "noise-last"), ("sw", "sweep"), ("--theme li", "light")):
        variables = {
            "_TUI_EVO_COMPLETE": "bash_complete",
            "COMP_WORDS": f"tui-evo {words}",
            "COMP_CWORD": str(len(words.split())),
        }
        assert (
            subprocess.check_output(PROGRAM, env=environment(home, **variables), text=True)
            == f"plain,{expected}\n"
        )


@pytest.mark.parametrize(
    ("flags", "is_advised"),
    [
        ("--dg 0.002 --precision 1%", True),
        ("--dg 0.002", False),
        ("--dg 0.02 --precision 1%", False),
        ("--dg 0.002 --precision 0.01%", False),
    ],
)
def test_a_long_wait_for_a_size_points_to_balance(cli, flags, is_advised):
    code, _, err = cli(f"run {flags} --steps 10")
    assert code == 0 and ("tui-evo balance" in err) == is_advised


def test_a_run_that_balance_could_not_stand_in_for_is_not_pointed_to_it(cli, home):
    (home / "c.csv").write_text("t,parameter,new\n5,dg,0.04")
    cli("run --dg 0.002 --steps 10 --out a")
    for flags in ("--resume a", "--dg 0.002 --changes c.csv"):
        code, _, err = cli(f"run {flags} --precision 1% --steps 10")
        assert code == 0 and "tui-evo balance" not in err
