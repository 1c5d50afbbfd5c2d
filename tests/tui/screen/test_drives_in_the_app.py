"""Typing a drive, choosing one, and running into the end of its range."""

import gc
import threading

from evo_core import Parameters, Simulation
from evo_core.live import LiveRun
from support.pilot import opened, piloted
from tui_evo.screen.viewpoint import SINCE_LAST_CHANGE
from tui_evo.session.app_state import AppState, read_app_state
from tui_evo.session.notebook import visits_of
from tui_evo.session.solver import Solver

TO_THE_DRIVE = "e" + "\t" * 8


@piloted
async def test_the_dialog_takes_a_table_and_keeps_it_when_a_formula_is_added(tmp_path):
    table = tmp_path / "sea.csv"
    table.write_text("t,dg,depth\n0,0.04,1\n1000,0.06,2\n")
    async with opened() as user:
        await user.send_at_once(TO_THE_DRIVE + "nowhere.csv\r")
        await user.until("there is no file 'nowhere.csv'")
        await user.send_at_once(f"\x15{table}\r")
        await user.until("δg now 0.04")
        await user.until("depth")
        table.unlink()
        await user.send_at_once(TO_THE_DRIVE)
        await user.until("[table of dg: 2 rows]")
        await user.send_at_once("\x05; ds = 2 * ds\rG")
        await user.until("The drive sets δg by itself")
        assert user.frame.run.present_parameters == Parameters(ds=0.016, dg=0.04)


@piloted
async def test_a_value_that_leaves_its_range_pauses_the_run_until_the_drive_is_changed():
    async with opened(LiveRun(drive="dg = 0.02 - t / 5000", seed=1), paused=False) as user:
        await user.until("Paused: the drive gives dg the value -0.0002 at t = 101")
        await user.until(lambda: user.frame.paused)  # The frame follows the notice.
        assert user.frame.run.t == 101
        await user.until(lambda: user.app.worker.session.saver._autosaver.last)
        await user.send_at_once(TO_THE_DRIVE + "\x7f\r")
        await user.until("The drive is removed.")
        await user.press("space")
        await user.until(lambda: user.frame.run.t > 101)


@piloted
async def test_a_preset_chosen_in_a_long_run_starts_its_drive_there():
    async with opened(LiveRun(dg=0.2, seed=1).advance(600_000)) as user:
        await user.send_at_once("pworsening\r")
        await user.until("threshold now 1 ")
        assert "t - 600000" in user.frame.run.parameters.drive
        assert user.app.dashboard.viewpoint.zoom == SINCE_LAST_CHANGE


@piloted
async def test_a_plan_that_keeps_restarting_the_averages_points_to_the_drive():
    run = LiveRun(seed=1).schedule([(100 * row, "dg", 0.02 + row / 1e4) for row in range(1, 30)])
    async with opened(run, paused=False) as user:
        await user.until(lambda: user.frame.run.t > 3000)
        await user.press("space", "c", "2", "1")
        await user.until("To keep them going, use --drive.")


def test_the_notebook_keeps_a_table_that_the_run_has_lost(tmp_path):
    def save():
        run = LiveRun.of(Simulation(drive={"t": [0, 77], "dg": [0.031, 0.041]}).advance(100))
        state = AppState(visits=tuple(visits_of(run.observe())))
        (tmp_path / "app.json").write_bytes(state.files()["app.json"])

    save()
    saved = (tmp_path / "app.json").read_text()
    assert "t,dg" in saved
    gc.collect()
    (visit,) = read_app_state(tmp_path).visits
    assert visit.model.drive.tables[0].last_step == 77


def test_the_solver_gives_its_last_answer_on_a_topic_until_the_next_is_ready():
    news = threading.Semaphore(0)
    solver = Solver(on_news=news.release, on_failure=print)
    assert solver.latest("path", abs, -1) is None
    assert news.acquire(timeout=60)
    assert solver.latest("path", abs, -2) == 1
    assert news.acquire(timeout=60)
    assert solver.latest("path", abs, -2) == 2
    solver.close()
