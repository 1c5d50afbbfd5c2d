"""The notebook, bursts of presses, redo, scans, and the keys and the mouse that reach them."""

import math

import pytest

from evo_core import Parameters, predict
from evo_core.experiments import scan
from evo_core.live import LiveRun
from support.helpers import SIGMAS, assert_same, autosaves, read_csv, wait_for
from support.pilot import opened, piloted
from support.real_app import running
from terminal import Terminal
from tui_evo.session import controls
from tui_evo.session.app_state import read_app_state
from tui_evo.session.notebook import entries, visits_of
from tui_evo.session.timeline import Timeline

QUICK = {"ds": 0.3, "dg": 0.3, "seed": 1}


@pytest.fixture(autouse=True)
def patient_bursts(monkeypatch):
    monkeypatch.setattr(controls, "BURST_GAP", 60)


class Keys:
    def __init__(self, run):
        self.timeline = Timeline(run, (), id)
        self.press = controls.Controls(self.timeline, "dg")

    def wait(self, steps):
        self.press.end_burst()
        return self.timeline.run.advance(steps).estimate

    def rows(self):
        return {
            row.model.dg: row
            for row in entries(self.timeline.visits, visits_of(LiveRun.of(self.timeline.run).observe()))
        }


def test_a_burst_is_one_change_one_row_and_one_undo():
    keys = Keys(LiveRun(seed=1).advance(1000))
    for _ in range(20):
        notice = keys.press.nudge("dg", 1)
        keys.timeline.run.advance(50)
    assert notice.text.startswith("More noise: δg 0.02 → 20.48. ") and list(keys.rows()) == [0.02, 20.48]
    assert [change.t for change in keys.timeline.run.changes] == [1000]
    assert_same(keys.timeline.run, LiveRun(seed=1).advance(1000).change(dg=20.48).advance(50))
    left = keys.timeline.run.copy()
    keys.press.undo()
    assert_same(keys.timeline.run, LiveRun(seed=1).advance(1000))
    assert keys.timeline.abandoned[-1, 0] == 1050 and "nothing to undo" in keys.press.undo().text
    keys.press.redo()
    assert_same(keys.timeline.run, left)
    keys.press.undo()
    keys.press.nudge("K", 1)
    assert "K 5 → 4" in keys.press.nudge("K", -1).text and not keys.timeline.run.changes
    assert "nothing to redo" in keys.press.redo().text


def test_rows_outlive_undo_and_restart_and_no_step_counts_twice():
    keys = Keys(LiveRun(**QUICK))
    first = keys.wait(100_000)
    keys.press.change({"dg": 0.6})
    other = keys.wait(100_000)
    keys.press.undo()
    assert (keys.rows()[0.6].n_mean, keys.rows()[0.6].n_se) == (other.n_mean, other.n_se)
    keys.press.restart()
    keys.wait(60_000)  # The very steps of the first visit.
    assert (keys.rows()[0.3].visits, keys.rows()[0.3].steps) == (1, first.steps)
    keys.press.change({"K": 5})
    keys.press.change({"K": 4})
    keys.wait(30_000)  # And these are too, though the averages restarted.
    assert (keys.rows()[0.3].visits, keys.rows()[0.3].steps) == (1, first.steps)

    keys.press.restart(new_seed=True)
    second, row = keys.wait(300_000), keys.rows()[0.3]
    weights = [each.steps / row.steps for each in (first, second)]
    assert (row.visits, sum(weights)) == (2, pytest.approx(1))
    assert row.n_mean == pytest.approx(weights[0] * first.n_mean + weights[1] * second.n_mean)
    assert row.n_se == pytest.approx(math.hypot(weights[0] * first.n_se, weights[1] * second.n_se))


@pytest.mark.parametrize(
    ("turned", "values"),
    [
        ("K", [2, 3, 4, 6, 8, 11, 16]),
        ("dg", [0.02 * 2 ** (i / 2) for i in range(-3, 4)]),
        ("threshold", [0.94, 0.96, 0.98, 1, 1.02, 1.04, 1.06]),
        ("threshold_jitter", [0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12]),
    ],
)
def test_a_scan_takes_seven_settings(turned, values):
    keys = Keys(LiveRun())
    keys.press.turned = turned
    assert sorted(getattr(p, turned) for p in keys.press.settings_to_scan()) == pytest.approx(values)


def test_the_parameter_to_scan_is_the_last_that_was_turned_and_matters():
    keys = Keys(LiveRun())
    keys.press.change({"threshold": 1.1})
    assert keys.press.turned == "threshold"
    keys.press.change({"extinction": "marked"})
    assert keys.press.turned == "dg"


@pytest.mark.validation
def test_a_scan_has_every_point_roughly_and_cheapest_first_before_any_is_refined():
    points = [Parameters(ds=0.1, dg=dg) for dg in (0.004, 0.01, 0.1)]
    results = list(scan(points, 1, 0, lambda: False))
    assert [p for p, _ in results] == points[::-1] * 2 and results[2][1].n_nat > 100_000
    shares = [found.n_se / found.n_nat for _, found in results]
    assert 0.01 < max(shares[:3]) <= 0.05 and max(shares[3:]) <= 0.01


@piloted
async def test_a_scan_fills_the_notebook_leaves_the_run_alone_and_is_saved(home):
    async with opened(LiveRun(**QUICK).advance(10), (120, 40)) as user:
        await user.press("a")
        await user.until("measured 7 settings")
        await user.until(lambda: user.text().count("scanned") >= 6)
        await user.until("fit: N ∝ δg^−1.")
        await user.press("down", "enter")
        await user.until("δg 0.3 → 0.4243")
        await user.press("u")
        await user.until("Back at")
    assert_same(user.app.worker.final_run, LiveRun(**QUICK).advance(10))
    rows = read_csv(autosaves(home)[0] / "notebook.csv")
    assert len(rows) == 7 == len(entries(read_app_state(autosaves(home)[0]).visits))
    for row in rows:
        theory = predict(ds=0.3, dg=row["dg"]).n_nat
        assert abs(float(row["n_mean"]) - theory) <= 0.03 * theory + 3 * 4 + SIGMAS * float(row["n_se"])


@piloted
async def test_a_scan_can_be_stopped_and_the_table_scrolls():
    run = LiveRun(seed=1, dg=0.001)
    for K in range(5, 25):
        run.advance(10).change(K=K)
    async with opened(run) as user:
        await user.press("a")
        await user.until("scanning δg")
        await user.press("S", "a")
        await user.until("scanning δs")
        await user.press("a")
        await user.until("Stopped the scan of δs")
        await user.press("K", *["up"] * 40)
        await user.until("rows 1 to ")
        await user.press("enter")
        await user.until("K 25 → 4")


@piloted
async def test_j_restarts_at_the_natural_size_and_is_undone():
    async with opened(LiveRun(seed=1, dg=0.005).advance(10), (120, 40)) as user:
        await user.press("j")
        await user.until("Restarted at the natural size of 11,655")
        await user.press("u")
        await user.until("Back at t = 10,")
        await user.press("e", "1", "enter")
        await user.until("K 4 → 1")
        await user.press("j")
        await user.until("no natural size to restart at")


@piloted
async def test_with_no_theory_the_size_is_measured_shown_and_jumped_to():
    async with opened(LiveRun(seed=1, extinction="marked", ds=0.1, dg=0.04), (160, 45)) as user:
        await user.press("j")
        await user.until("Restarted at the natural size")
        await user.until(lambda: user.frame.run.n0 != 200)  # The notice comes before its frame.
        found = user.frame.balance
        assert abs(user.frame.run.n0 - 602.08) <= SIGMAS * 0.05 * 602 and found.fate == "natural"
        await user.press("3")
        await user.until(lambda: f"natural size {user.frame.balance.n_nat:.0f} ┊" in user.text())


@piloted
async def test_f_runs_flat_out_until_steady_and_returns_to_the_pace():
    async with opened(LiveRun(seed=1, dg=0.04)) as user:
        await user.press("-", "-", "-", "f")
        await user.until("N is steady at")
        await user.until(lambda: user.frame.speed == 5000 and not user.frame.fast_forwarding)
        await user.press("e", "1", "enter")
        await user.until("K 4 → 1")
        await user.press("f")
        await user.until("nothing to wait for")


@piloted
async def test_zoom_log_and_cursor_keys():
    async with opened(LiveRun(seed=1).advance(50_000).change(K=5).advance(9000)) as user:
        for name in ("since the last change", "recent", "whole run"):
            await user.press("z")
            await user.until(f"N(t), {name}")
        linear = await user.drawn()
        await user.press("l")
        assert "  0┤" in linear and "  0┤" not in await user.drawn()
        await user.press("left")
        await user.until(f"t = 59,000: N = {user.frame.run.n}")
        await user.press("down")
        await user.until("% of all; theory")
        await user.press("escape")
        await user.until("Forecast: N will")
        await user.press("tab")
        await user.until("[2 Barriers]")


@pytest.mark.validation
def test_the_mouse_and_a_resume_on_a_real_terminal(home):
    def mouse(button, x, y):
        terminal.press(f"\x1b[<{button};{x + 1};{y + 1}M" + f"\x1b[<0;{x + 1};{y + 1}m" * (button == 0))

    def click(words):
        y, row = next((y, row) for y, row in enumerate(terminal.text().splitlines()) if words in row)
        mouse(0, row.index(words), y)

    def time_axis(text):
        return next(row for row in text.splitlines() if "200k" in row or "250k" in row)

    LiveRun(seed=1).advance(400_000).save("run")
    with running(home, "--resume", "run", "--paused") as terminal:
        assert b"?1000h" in terminal.raw and b"?1003h" not in terminal.raw and b"?1002h" not in terminal.raw
        mouse(
            0,
            terminal.until(lambda text: next((r.index("200k") for r in text.splitlines() if "200k" in r), 0))
            + 1,
            7,
        )
        terminal.until(lambda text: any(f"t = {thousands}," in text for thousands in range(193, 208)))
        mouse(64, 30, 7)
        zoomed = terminal.until(lambda text: "N(t), zoomed" in text and text)
        mouse(69, 30, 7)
        terminal.until(lambda text: time_axis(text) != time_axis(zoomed))
        click("G)")
        terminal.until("δg 0.02 → 0.02828")
        click("Notebook")
        terminal.until("Settings tried")
        terminal.press(".")
        terminal.until("The lowest species (")
        terminal.press("r")
        terminal.until("Restarted")
        click("741 (21)")
        click("enter use")
        terminal.until("δg 0.02828 → 0.02")
        terminal.press("q")
        terminal.process.wait(30)
        wait_for(lambda: terminal.raw.rfind(b"?1000l") > terminal.raw.rfind(b"?1000h"))
    with Terminal("--resume", "--no-mouse", home=home) as terminal:
        terminal.until(lambda text: "0.02828" in text and "741 (21)" in text)
        assert b"?1000h" not in terminal.raw
