"""Nothing is lost: what keys leave behind, takeovers and rescues."""

import errno
import itertools
import json
import os
import re
import signal
import stat
import time
from functools import partial

import pytest

from evo_core import InputError
from evo_core.files import claimed, claims
from evo_core.live import LiveRun
from evo_core.storage.snapshots import recorder
from support.helpers import assert_same, autosaves, wait_for
from support.pilot import opened, piloted
from support.real_app import patched, running, step
from terminal import Terminal
from tui_evo.cli.saves import list_saves
from tui_evo.session.app_state import AppState, read_app_state
from tui_evo.session.saving import autosave, resuming, saves

ELSEWHERE = patched("from evo_core.files import claims; claims.this_machine = lambda: 'node7 x'")


def listed(cli):
    return json.loads(cli("saves --json")[1])


@pytest.mark.validation
@piloted
async def test_a_restart_and_an_undo_leave_their_runs_on_disk(cli):
    async with opened(LiveRun(seed=1).advance(5000), size=(160, 24)) as user:
        await user.press("G", ".", "u")
        await user.until("The run that you left is kept: see `tui-evo saves`")
        await user.press(*"r." * 25, "K", "u", "q")
    left = [LiveRun.load(save["path"]) for save in listed(cli) if save["kind"] == "left behind"]
    assert sorted(run.t for run in left) == [1] * 24 + [5000, 5001]
    assert_same(
        max(left, key=lambda run: run.t), LiveRun(seed=1).advance(5000).change(dg=0.02 * 2**0.5).advance(1)
    )
    assert saves.newest_to_resume() == user.app.worker.saved_to


@piloted
async def test_a_change_is_saved_without_waiting_for_the_interval(monkeypatch, cli):
    monkeypatch.setattr(autosave, "INTERVAL", 1000)
    async with opened() as user:
        await user.until(lambda: saves.all_saves())
        await user.press("K")
        await user.until(lambda: [(s.parameters.K, s.running) for s in list_saves()] == [(5, True)])
    assert "ago, autosave: K = 5, δs = 0.008, δg = 0.02; t = 0, N = 200" in cli("saves")[1]


@pytest.mark.parametrize("program", [patched(""), ELSEWHERE], ids=["here", "on another node"])
def test_a_resume_takes_over_from_a_copy_whose_link_froze(home, program):
    with running(home, program=program) as old:
        stale = wait_for(lambda: autosaves(home))[0]
        old.press("KKg-3")
        old.until("How far N moves")
        old.rate = 0
        with Terminal("--resume", str(stale), "--paused", home=home, size=(100, 24)) as new:
            text = new.until(lambda text: "Took it over" in text and "How far N moves" in text and text)
            assert old.process.wait(30) == 0 and "K 6" in text and "ago: seed 1" in text
            (last,) = home.glob(f"**/{stale.name.rpartition('-')[0]}-*")
            assert step(text) == LiveRun.load(last).t
            new.press("-")
            new.until("Speed: 10,000")


@pytest.mark.validation
def test_a_copy_that_does_not_answer_gives_its_last_save_and_ends_on_waking(home, cli):
    with running(home) as old:
        wait_for(lambda: any(save["running"] for save in listed(cli)))
        old.process.send_signal(signal.SIGSTOP)
        with Terminal("--resume", "--paused", "-K", "9", home=home, size=(200, 24)) as new:
            new.until("did not answer in 5 s, so this is its last save")
            new.press("q")
            new.process.wait(30)
        old.process.send_signal(signal.SIGCONT)
        assert old.process.wait(30) == 0
    assert (
        LiveRun.load(saves.newest_to_resume()).parameters.K == 9 and listed(cli)[0]["kind"] == "left behind"
    )


def test_a_resume_that_is_refused_ends_no_other_copy(home, cli):
    saver = autosave.Autosaver()
    saver.save(LiveRun(seed=1))
    assert cli("--resume")[0] == cli("--resume --seed 2")[0] == 2
    assert not any(claims.owner_of(saver.presence.path).messages)
    saver.end_presence()


@pytest.mark.parametrize("text", ["", "[1]", '{"speed": -1}', "[" * 60_000])
def test_a_damaged_app_file_gives_the_defaults(home, text):
    (home / "app.json").write_text(text)
    assert read_app_state(home) == AppState()


def test_each_kind_of_save_is_pruned_by_its_own_rule(cli, home, monkeypatch):
    monkeypatch.setattr(saves, "KEPT", 1)
    alive = autosave.Autosaver()
    alive.save(LiveRun())
    alive.set_aside(LiveRun(), {})
    os.utime(alive.set_aside(LiveRun(), {}) / "run.json", (0, time.time() - 31 * 86400))
    for _ in range(3):
        assert cli("run -K 1 --ds 2 --max-species 300")[0] == 1
        autosave.Autosaver().save(LiveRun(), final=True)
    assert sorted(save["kind"] for save in listed(cli)) == ["autosave"] * 2 + ["left behind"] + ["rescue"] * 3
    alive.end_presence()


def test_state_folders_are_private(home):
    (home / ".local/state/tui-evo").mkdir(mode=0o755, parents=True)
    (saver := autosave.Autosaver()).save(LiveRun())
    assert {stat.S_IMODE(path.stat().st_mode) for path in home.glob(".local/state/tui-evo/**/")} == {0o700}
    saver.end_presence()


@pytest.mark.validation
def test_of_two_resumes_at_once_only_one_gets_the_run(home):
    with running(home):
        stale = str(wait_for(lambda: autosaves(home))[0])
        resume = partial(Terminal, "--resume", stale, home=home, size=(200, 24))
        with resume() as a, resume() as b:
            (loser,) = wait_for(lambda: [each for each in (a, b) if each.process.poll() is not None])
            loser.until("another --resume has just taken this run")
            (b if loser is a else a).until("Took it over")
            assert loser.process.returncode == 2


@pytest.mark.validation
def test_a_takeover_says_that_it_cut_a_scan_short(home):
    with running(home, "--dg", "0.0005") as old:
        old.press("a")
        old.until("scanning")
        with Terminal("--resume", home=home, size=(250, 24)) as new:
            new.until("Its scan of δg was cut short")


def test_the_command_that_repeats_a_session_outlives_its_autosave(home, cli):
    with running(home) as terminal:
        terminal.press("G")
        terminal.until("0.02828")
        terminal.press("q")
        command = terminal.until(
            lambda _: re.search(r"your changes:\s+tui-evo (.*)\r", terminal.raw.decode())
        )[1]
    run = LiveRun.load(original := autosaves(home)[0])
    for _ in range(saves.KEPT):
        autosave.Autosaver().save(LiveRun(), final=True)
    assert not original.exists() and cli(f"{command} --out again")[0] == 0
    assert_same(LiveRun.load("again"), run)


def test_after_a_full_disk_the_advice_finishes_the_run_with_all_its_files(cli, home, monkeypatch):
    flags = "run --lineage --dg 0.08 --seed 1 --steps 2e5"
    cli(f"{flags} --out whole")
    append, calls = recorder.append, itertools.count()

    def filling(path, data):
        if next(calls) > 5:
            raise OSError(errno.ENOSPC, "No space left on device")
        append(path, data)

    with monkeypatch.context() as patch:
        patch.setattr(recorder, "append", filling)
        code, _, err = cli(f"{flags} --out r")
    assert code == 1 and "without the past rows of timeseries.csv and lineage.csv; r is whole up to" in err
    assert cli(re.search("continue with: tui-evo (.*)", err)[1])[0] == 0
    for name in ("timeseries.csv", "lineage.csv", "tree.nwk"):
        assert (home / "r" / name).read_bytes() == (home / "whole" / name).read_bytes()
    err = cli("run --steps 9 --out partial --resume", autosaves(home)[0])[2]
    assert "is thinned" in err and "there is no lineage.csv" in err


def test_a_second_claim_on_a_save_is_refused():
    autosave.Autosaver().save(LiveRun(), final=True)
    (save,) = saves.all_saves()
    with claimed(save.resume_claim), pytest.raises(InputError, match="another --resume has just taken"):
        resuming.claim(save)


def test_if_a_run_cannot_be_set_aside_its_last_autosave_is_kept(monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    saver = autosave.Autosaver()
    kept = saver.save(LiveRun(seed=1))
    with monkeypatch.context() as patch:
        patch.setattr(LiveRun, "save_with", full)
        with pytest.raises(OSError, match="No space"):
            saver.set_aside(LiveRun(seed=1), {})
    saver.save(LiveRun(seed=2), final=True)
    assert LiveRun.load(kept).seed == 1
