"""`tui-evo run --csv` prints the bytes of timeseries.csv, and saves the run however the printing ends."""

import os
import select
import signal
import subprocess

import pytest

from evo_core import Simulation
from evo_core.live import SeriesStream
from support.helpers import assert_refused, assert_same, autosaves, spawn, wait_for
from tui_evo.cli import run_command

HEADER = "t,n,speciations,extinctions,K,ds,dg\n"
ENDLESS = "run --csv --steps 1e12 --sample-every 1 --seed 1"


@pytest.fixture
def cli(capfd):
    """As the usual fixture, but it also captures what is written straight to the descriptor of stdout."""

    def call(command):
        capfd.readouterr()
        return run_command(command.split()), *capfd.readouterr()

    return call


def assert_prints_the_file(cli, home, command, code=0):
    """The command prints what --out writes, both with that flag and without it."""
    alone = cli(f"{command} --csv")
    both = cli(f"{command} --csv --out both")
    assert cli(f"{command} --out out")[0] == alone[0] == both[0] == code
    expected = (home / "out/timeseries.csv").read_text()
    assert expected.startswith(HEADER)
    assert alone[1] == both[1] == expected == (home / "both/timeseries.csv").read_text()
    return alone[2]


@pytest.mark.parametrize(
    "flags",
    [
        "--steps 0",
        "--steps 3000",
        "--steps 20_003 --sample-every 1",
        "--steps 4001 --sample-every 500 --changes c.csv",
        "--steps 2000 --sample-every 7 --changes c.csv",
        "--ds 0.3 --dg 0.3 --precision 2%",
    ],
)
def test_it_prints_timeseries_csv_and_the_summary_goes_to_stderr(cli, home, changes_file, flags):
    assert "--seed 1" in assert_prints_the_file(cli, home, f"run --seed 1 {flags}")


@pytest.mark.parametrize("source", ["run", "Python", "damaged"])
def test_a_resume_prints_the_past_too(cli, home, source):
    if source == "Python":
        Simulation(seed=1).advance(5003).save("past")
    else:
        cli("run --seed 1 --steps 5003 --sample-every 10 --out past")
    if source == "damaged":
        (home / "past/samples.bin").write_bytes(b"damaged")
    err = assert_prints_the_file(cli, home, "run --resume past --steps 2500 --dg 0.03")
    assert ("thinned" in err) == (source != "run")
    _, out, _ = cli("run --resume past --out past --steps 2500 --dg 0.03 --csv")
    assert out == (home / "past/timeseries.csv").read_text() == (home / "out/timeseries.csv").read_text()


def test_at_the_species_limit_the_last_row_is_the_last_step(cli, home):
    err = assert_prints_the_file(cli, home, "run -K 1 --ds 2 --max-species 300 --seed 1", code=1)
    assert "keep the rows so far" in err and "--csv --sample-every 1000" in err


def test_after_a_signal_the_rows_end_where_the_run_was_saved(cli, home, monkeypatch):
    watch = SeriesStream.watch

    def watch_and_stop(stream, trace):
        watch(stream, trace)
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(SeriesStream, "watch", watch_and_stop)
    code, out, err = cli("run --csv --steps 1e9 --out out")
    assert code == 128 + signal.SIGTERM and "stopped by SIGTERM; saved" in err
    assert out == (home / "out/timeseries.csv").read_text()
    assert out.splitlines()[-1].startswith(f"{Simulation.load('out').t},")


def test_it_is_refused_with_json(cli):
    assert_refused(cli("run --csv --json"), "--csv", "--json")


def test_a_refused_run_prints_no_header(cli):
    Simulation().save("used")
    assert_refused(cli("run --csv --out used"), "already holds a run")


@pytest.mark.parametrize("out", ["", pytest.param("--out out", marks=pytest.mark.validation)])
def test_a_closed_pipe_ends_the_run_quietly_and_saves_it(home, out):
    with spawn(f"{ENDLESS} {out}", home) as process:
        assert process.stdout.read(1000).startswith(HEADER)
        process.stdout.close()
        assert (process.stderr.read(), process.wait(90)) == ("", 0)
    (folder,) = [*autosaves(home), *home.glob("out")]
    saved = Simulation.load(folder)
    assert saved.t > 0
    assert_same(saved, Simulation(seed=1).advance(saved.t))


@pytest.mark.validation
def test_a_reader_that_has_stalled_cannot_keep_a_signal_from_saving_the_run(home):
    reading_end, writing_end = os.pipe()
    with spawn(ENDLESS, home, stdout=writing_end) as process, open(reading_end) as rows:
        try:
            wait_for(lambda: not select.select([], [writing_end], [], 0)[1])
            os.close(writing_end)
            process.terminate()
            assert process.wait(90) == 128 + signal.SIGTERM
        finally:
            process.kill()
        assert "lacks its last rows" in process.stderr.read() and rows.read().endswith(",0.02\n")
    assert Simulation.load(autosaves(home)[0]).t > 0


@pytest.mark.validation
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="There is no device that is always full.")
def test_a_full_disk_is_named_and_the_run_is_saved(home):
    with open("/dev/full", "w") as full, spawn(ENDLESS, home, stdout=full, stderr=subprocess.PIPE) as process:
        err = process.stderr.read()
    assert process.returncode == 1 and "cannot write the CSV to stdout: No space left on device; saved" in err
    assert autosaves(home)
