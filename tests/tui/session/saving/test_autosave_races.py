"""Saves that come late, or pile up."""

import threading

from evo_core.live import LiveRun
from support.helpers import autosaves
from tui_evo.session.app_state import AppState
from tui_evo.session.saving import autosave, saves
from tui_evo.session.saving.saver import Saver


def test_a_late_periodic_save_does_not_replace_the_last_one(home):
    saver = autosave.Autosaver()
    saver.save(LiveRun().advance(9), final=True)
    saver.save(LiveRun())
    assert [LiveRun.load(path).t for path in autosaves(home)] == [9]


def test_an_autosave_that_run_has_taken_over_is_not_pruned(cli, home, monkeypatch):
    monkeypatch.setattr(saves, "KEPT", 1)
    taken = autosave.Autosaver().save(LiveRun(), final=True)
    cli(f"run --steps 5 --resume {taken} --out {taken}")
    autosave.Autosaver().save(LiveRun(), final=True)
    assert LiveRun.load(taken).t == 5


def test_snapshots_do_not_pile_up_behind_a_slow_disk(home, monkeypatch):
    notices, disk = [], threading.Event()
    monkeypatch.setattr(LiveRun, "save_with", lambda _, folder, *__, **___: disk.wait(60) and folder)
    saver = Saver(home, AppState, notices.append, print)
    for _ in range(5):
        saver.snapshot(LiveRun())
    waiting = [notice.text.split()[0] for notice in notices]
    disk.set()
    assert waiting == ["Exporting"] * 3 + ["Earlier"] * 2
