"""Flags, folders and files that the commands refuse."""

import json
import os
import subprocess
import sys
import threading

import pytest

import evo_core
from evo_core import InputError, Parameters
from evo_core.experiments.running import threads
from evo_core.experiments.running.jobs import Job
from evo_core.experiments.sweeps import points as spreadsheet
from evo_core.experiments.sweeps.points import values_of
from evo_core.stepping import take_steps
from evo_core.storage.user_tables import reading as user_table
from support.helpers import assert_refused
from tui_evo import wording
from tui_evo.settings.config import load_config
from tui_evo.settings.theme import load_theme


@pytest.mark.parametrize(
    ("edit", "words"), [({"seed": None}, "damaged or not ours"), ({"format_version": 99}, "upgrade tui-evo")]
)
def test_a_sweep_folder_that_is_not_understood_is_left_alone(cli, home, edit, words):
    cli(command := "sweep --steps 9 --out a")
    plan = home / "a/sweep.json"
    plan.write_text(json.dumps(json.loads(plan.read_text()) | edit))
    assert_refused(cli(command), words)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("sweep --out a --jobs 2 --scheduler x", "--jobs has no effect"),
        ("sweep --out a --scheduler nonsense://", "must be an address"),
        ("sweep --out a --params p.csv -K 3", "both as a flag and as a column"),
        ("run --out=", "--out must be a path"),
        ("--speed fast", "--speed must be max or"),
        ("--paused", "needs a real terminal"),
    ],
)
def test_flags_that_cannot_work(cli, home, command, words):
    (home / "p.csv").write_text("K,ds,dg\n2,1,1")
    assert_refused(cli(command), words)


def test_limits_on_lists_and_files(home, monkeypatch):
    with pytest.raises(InputError, match="more values than"):
        values_of("dg", "1:2:9000,3:4:9000", print)
    (home / "p.csv").write_text("K,ds,dg\n" + "2,1,1\n" * 20)
    monkeypatch.setattr(user_table, "MAX_BYTES", 50)
    with pytest.raises(InputError, match="larger than the limit"):
        spreadsheet.read_points(home / "p.csv")


def test_settings_files_that_cannot_be_read(home):
    (home / "mine.toml").write_text('dark = "yes"')
    with pytest.raises(InputError, match="dark must be true or false"):
        load_theme("mine.toml")
    (home / "mine.toml").write_bytes(b"# caf\xe9")
    with pytest.raises(InputError, match="not UTF-8"):
        load_theme("mine.toml")
    (home / ".config/tui-evo/config.toml").mkdir(parents=True)
    with pytest.raises(InputError, match=r"cannot read .*config\.toml"):
        load_config({})


def test_a_name_that_is_not_public_is_an_attribute_error():
    assert not hasattr(evo_core, "State")


def test_closing_a_sweep_stops_the_runs_in_progress():
    class ProgressMeter:
        expect = advance = staticmethod(lambda _: None)

    started, ended = threading.Event(), []

    def work(job, on_chunk):
        run = job.start()
        if job.steps == 1:
            started.wait(60)
            raise KeyboardInterrupt
        started.set()
        take_steps(run, job.steps, on_chunk)
        ended.append(run.t)

    with pytest.raises(KeyboardInterrupt):
        threads.Threads(ProgressMeter(), 2).map(
            work, [Job(Parameters(), 1, steps) for steps in (1, 2 * 10**7)]
        )
    assert not ended


def test_control_characters_never_reach_the_terminal():
    assert wording.one_line("a\x1b[2J\nδ") == "a\\x1b[2J\\nδ"


def test_a_reader_that_has_gone_is_no_error():
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    command = [sys.executable, "-u", "-m", "tui_evo", "theory"]
    result = subprocess.run(command, stdout=writing_end, stderr=subprocess.PIPE, check=False)
    os.close(writing_end)
    assert (result.returncode, result.stderr) == (0, b"")
