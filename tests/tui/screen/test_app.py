"""The app through Textual's pilot. To accept new screens, run with UPDATE_SCREENS=1 and read the diff."""

import functools
import os

import pytest

from evo_core.live import LiveRun
from support.helpers import ROOT, assert_same, autosaves
from support.pilot import opened, piloted
from tui_evo.screen.views import VIEWS
from tui_evo.session.saving import autosave


@functools.cache
def toured():
    return LiveRun(seed=1, lineage=True).advance(2e6).change(dg=0.04).advance(8e5)


def unwrapped(text):
    """The words of a screen on one line, so that a sentence can be found wherever it was wrapped."""
    return " ".join(text.replace("│", " ").split())


@pytest.mark.parametrize("size", [(80, 24), (200, 60), (50, 15)], ids=lambda size: f"{size[0]}x{size[1]}")
@piloted
async def test_screens(size):
    screens = []
    async with opened(toured().copy(), size) as user:
        for key in "12345":
            await user.press(key)
            screens.append(await user.drawn())
        for key in "?e":
            await user.press(key)
            await user.pilot.pause(0.2)
            screens.append(user.text())
            await user.press("escape")
    width, height = size
    path = ROOT / f"tests/screens/{width}x{height}.txt"
    text = ("=" * width + "\n").join(screens)
    if os.environ.get("UPDATE_SCREENS"):
        path.write_text(text, "utf-8")
    assert text == path.read_text("utf-8")


@pytest.mark.validation
@pytest.mark.parametrize(
    "values",
    [
        {"n0": 1, "ds": 0, "dg": 0},
        {"K": 1, "ds": 1000, "dg": 1000},
        {"K": 1000, "ds": 1e-9, "dg": 1e-9, "n0": 2000},
        {"K": 2, "ds": 1000, "dg": 1e-9, "threshold": 1000},
        {"threshold": 0, "threshold_jitter": 1000, "noise": "exponential", "ds_draw": "gaussian"},
        {"web": "ring", "n0": 1, "ds": 0, "dg": 0},
        {"web": "ring", "extinction": "marked", "floor": 1000, "dg": 1000, "K": 1000},
        {"web": "links", "extinction": "marked", "floor": -1000, "ds": 1000, "K": 1},
    ],
)
@pytest.mark.filterwarnings("ignore:.* does nothing ")
@piloted
async def test_every_view_survives_odd_models_and_odd_sizes(values):
    async with opened(LiveRun(**values, seed=1).advance(2100), (120, 35)) as user:
        for size in ((120, 35), (24, 12)):
            await user.pilot.resize_terminal(*size)
            for key, name in zip("1234567", VIEWS, strict=True):
                await user.press(key)
                assert name.title() in await user.drawn()
        await user.pilot.resize_terminal(3, 2)
        await user.pilot.resize_terminal(80, 24)
        await user.press("r", "1")
        await user.until(lambda: user.text().splitlines()[0].endswith(" t 0"))
        assert "N(t)" in await user.drawn()


@piloted
async def test_keys_turn_the_parameters_and_the_theory_follows():
    async with opened() as user:
        await user.press("K", "K", "k", "S", "S", "g", "g", "G")
        await user.until("δg 0.01414")
        assert (user.frame.run.parameters.K, user.frame.run.parameters.ds) == (5, 0.016)
        await user.press("k", "G")
        await user.until("theory 1,242")
        assert user.frame.run.parameters.dg == 0.02
        await user.press(*"GGGGGG")
        await user.until("rough")


@piloted
async def test_undo_returns_to_the_exact_state_through_changes_and_restarts():
    async with opened(LiveRun(seed=1, n0=3000).advance(1000)) as user:
        await user.press("g", ".", "r", ".", "K", ".", "u", "u", "u")
        await user.until("Back at t = 1,000, with 2,994 species. More noise: δg 0.01414 → 0.02.")
        await user.until("K 4 interaction (k/K)  δs 0.008 split gap (s/S)  δg 0.02 noise (g/G)")
        await user.press("u")
        await user.until("nothing to undo")
    assert_same(user.app.worker.final_run, LiveRun(seed=1, n0=3000).advance(1000))


@piloted
async def test_pause_step_speed_and_zoom():
    async with opened(LiveRun(seed=1, ds=2), paused=False) as user:
        await user.until(lambda: user.frame.run.t > 0)
        await user.press("space")
        await user.until("paused")
        t = user.frame.run.t
        await user.press(".")
        await user.until("disturbed 3 others: a speciation,")
        await user.press("-", "z")
        await user.until("20,000 steps a second")
        await user.press(*"+" * 8)
        await user.until("as fast as this machine can go")
        assert "N(t), recent" in await user.drawn() and user.frame.run.t == t + 1
    assert_same(user.app.worker.final_run, LiveRun(seed=1, ds=2).advance(t + 1))


@piloted
async def test_the_dialog_refuses_bad_values_and_applies_good_ones():
    async with opened() as user:
        await user.press("e", "7", "down", *"[b]", "enter")
        await user.until("not '[b]'")
        assert not user.frame.run.changes
        await user.press("up", "down", *"1e-2", *["down"] * 11, "left", "enter")
        await user.until("stays dense")
        await user.until(lambda: user.frame.run.changes)
        assert [change[1:] for change in user.frame.run.changes] == [
            ("K", 4, 7),
            ("ds", 0.008, 0.01),
            ("noise", "uniform", "exponential"),
        ]
        await user.press("e", "9", "escape", "u")
        await user.until(lambda: not user.frame.run.changes)


@piloted
async def test_a_refusal_leaves_the_dialog_open_at_the_wrong_field():
    async with opened() as user:
        await user.press("e", "down", *"0,02", "up", "enter")
        await user.until(lambda: "use a point: 0.02" in unwrapped(user.text()))
        await user.press(*"0.02", "up", "up", *"150", "enter")
        await user.until("at least the present N (200)")
        user.app.screen._n = 1  # As if N had grown since the dialog opened.
        await user.press("enter")
        assert "present N (200)" in user.text()
        await user.press(*["backspace"] * 3, *"1M", "enter")
        await user.until("δs 0.008 → 0.02, max species 10,000,000 → 1,000,000")


@piloted
async def test_presets():
    async with opened() as user:
        await user.press("p")
        await user.until("More noise")
        await user.press(*"no spec ds 0, dg 0.02")
        await user.until(lambda: "More noise" not in user.text() and "No speciation" in user.text())
        await user.press("enter")
        await user.until("natural size none")
        assert user.frame.run.status == "collapsing"
        await user.press("p", *"raise ds")
        await user.until(lambda: "raise δs" in user.text() and "More noise" not in user.text())
        await user.press("enter")
        await user.until("δs 0 →")


@piloted
async def test_at_the_species_limit_it_pauses_and_says_why():
    async with opened(LiveRun(K=1, ds=2, max_species=300), paused=False) as user:
        await user.until("species limit of 300")
        await user.until("paused")
        await user.press("e", "up", *"400", "enter")
        await user.until("300 → 400")
        await user.press("space")
        await user.until("species limit of 400")


@piloted
async def test_snapshots_never_overwrite_and_say_where(home):
    async with opened(out="[red]a b", size=(200, 24)) as user:
        await user.press("w", "w")
        await user.until(lambda: len(list(home.glob("*a b/run-*"))) == 2)
        await user.until(f"Exported CSV to {home}/[red]a b/run-")
    for folder in home.glob("*a b/run-*"):
        assert_same(LiveRun.load(folder), LiveRun(seed=1))


@piloted
async def test_the_app_runs_on_when_it_cannot_save(home, monkeypatch):
    monkeypatch.setattr(autosave, "INTERVAL", 0.2)
    for name in ("file", ".local", f"tui-evo-{os.getuid()}"):
        (home / name).touch()
    async with opened(out="file/out", paused=False, size=(200, 24)) as user:
        await user.until("The autosave failed: Not a directory")
        await user.press("w")
        await user.until("Could not export CSV to")
        saver = user.app.worker.session.saver
        tried = saver._autosaving[-1]
        await user.until(lambda: saver._autosaving[-1] is not tried and saver._autosaving[-1].done())
        await user.pilot.pause(0.05)
        assert "The autosave failed" not in user.text()
        t = user.frame.run.t
        await user.until(lambda: user.frame.run.t > t)
    assert isinstance(user.app.worker.save_error, OSError)


@piloted
async def test_each_autosave_replaces_the_last(home, monkeypatch):
    monkeypatch.setattr(autosave, "INTERVAL", 0.1)
    async with opened(paused=False) as user:
        await user.until(lambda: any(int(path.name.split("-")[-1]) > 3 for path in autosaves(home)))
    assert autosaves(home) == [user.app.worker.saved_to]


@piloted
async def test_themes_cycle_past_a_broken_one_and_keys_can_be_moved(home):
    folder = home / ".config/tui-evo"
    (folder / "themes").mkdir(parents=True)
    (folder / "themes/broken.toml").write_text("[colors]\ntext = 5")
    (folder / "themes/mine.toml").write_text('[colors]\nbackground = "#123456"')
    (folder / "config.toml").write_text('[keys]\ntheme = ","\nraise_k = "up"')
    async with opened(size=(200, 24)) as user:
        for name in ("light", "colour-blind", "high-contrast", "16-colour", None, "mine"):
            await user.press(",")
            await user.until(f"Theme: {name}" if name else "colors.text must be")
        assert user.app.current_theme.background == "#123456"
        assert {segment.style.bgcolor.name for segment in user.app.dashboard.canvas.render_line(4)} == {
            "#123456"
        }
        await user.press("K", "up")
        await user.until("interaction (k/↑)")
        await user.until("K 4 → 5")
    assert user.app.worker.final_run.parameters.K == 5


@piloted
async def test_hidden_views_are_not_built(monkeypatch):
    async with opened() as user:
        await user.press("4")
        await user.drawn()
        monkeypatch.setattr(LiveRun, "barriers", property(lambda _: 1 / 0))
        for name in ("overview", "barriers", "events"):
            monkeypatch.setattr(f"tui_evo.screen.views.{name}.paint", None)
        await user.press("space")
        await user.until(lambda: user.frame.run.t > 20_000)
        assert "Settings tried" in user.text()
