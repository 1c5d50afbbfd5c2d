"""Which saves are pruned."""

from evo_core.live import LiveRun
from support.helpers import autosaves
from tui_evo.session.saving import autosave, saves


def test_autosaves_are_separate_and_pruned_and_users_snapshots_never(home, monkeypatch):
    monkeypatch.setattr(saves, "KEPT", 3)
    mine = LiveRun().save(home / ".local/state/tui-evo/autosaves/auto-mine")
    for seed in range(5):
        autosave.Autosaver().save(LiveRun(seed=seed), final=True)
    assert sorted(LiveRun.load(path).seed for path in autosaves(home) if path != mine) == [2, 3, 4]
    assert mine.exists() and LiveRun.load(saves.newest_to_resume()).seed == 4
