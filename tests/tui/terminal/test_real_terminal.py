"""The real program on real ptys, with real signals. The time limits here only guard against hangs."""

import os
import re
import signal
import subprocess
import termios
import time

import psutil
import pytest

from evo_core import Simulation
from support.helpers import assert_same, autosaves, spawn, wait_for
from support.real_app import first_is_quick, patched, running, step
from terminal import Terminal


def assert_saved(home, at_least):
    (folder,) = autosaves(home)
    run = Simulation.load(folder)
    assert run.t >= at_least
    assert_same(run, Simulation(seed=1).advance(run.t))


def test_a_session_from_the_first_frame_to_a_resume(home):
    with running(home) as terminal:
        assert terminal.raw.index(b"Getting ready") < terminal.raw.index(b"N(t)")
        terminal.press("K\xe9 ")
        t = step(terminal.until(lambda text: "paused" in text and "K 5" in text and text))
        terminal.resize(140, 45)
        terminal.until("N recovers in")
        terminal.press("w")
        terminal.until("Exported CSV to")
        terminal.press("q")
        assert terminal.process.wait(30) == 0
        terminal.until("  tui-evo -K 4 --ds 0.008 --dg 0.02 --n0 200 --seed 1")
        assert terminal.is_restored()
    assert_same(Simulation.load(next(home.glob("run-*"))), Simulation.load(autosaves(home)[0]))
    with Terminal("--resume", "--paused", "--dg", "0.03", home=home) as terminal:
        terminal.until(lambda text: step(text) == t and "K 5" in text and "δg 0.03" in text)


@pytest.mark.parametrize("how", first_is_quick(signal.SIGHUP, signal.SIGTERM, signal.SIGINT, "\x03", "e\x03"))
def test_signals_and_ctrl_c_save_and_restore(home, how):
    with running(home) as terminal:
        t = step(terminal.text())
        terminal.press(how) if isinstance(how, str) else terminal.process.send_signal(how)
        assert terminal.process.wait(30) == (0 if isinstance(how, str) else 128 + how)
        wait_for(terminal.is_restored)
    assert_saved(home, t)


@pytest.mark.parametrize("signalled", [True, False])
def test_a_closed_pty_saves_with_or_without_a_signal(home, signalled):
    with running(home, controlling=signalled) as terminal:
        t = step(terminal.text())
        terminal.hang_up()
        assert terminal.process.wait(30) == 128 + signal.SIGHUP
    assert_saved(home, t)


def test_with_its_output_blocked_it_runs_on_and_still_saves(home):
    with running(home, answers=False) as terminal:
        t = step(terminal.text())
        termios.tcflow(terminal.slave, termios.TCOOFF)
        time.sleep(3)
        terminal.process.terminate()
        assert terminal.process.wait(30) == 128 + signal.SIGTERM
        assert termios.tcgetattr(terminal.slave) == terminal.modes
    assert_saved(home, t + 1)


@pytest.mark.validation
def test_frames_are_dropped_while_the_link_is_stalled(home):
    with running(home, "--fps", "30") as terminal:
        terminal.rate = 0
        time.sleep(4)
        seen = len(terminal.raw)
        terminal.press(" ")
        time.sleep(0.5)
        terminal.rate = None
        terminal.until("paused")
        assert terminal.raw[seen : terminal.raw.index(b"paused")].count(b"\x1b[5n") <= 6


def test_keys_that_arrive_in_one_burst_reach_the_dialog(home):
    with running(home) as terminal:
        terminal.press("e7\t0.012\r")
        terminal.until("K 4 → 7, δs 0.008 → 0.012")
        assert "paused" not in terminal.text()


@pytest.mark.validation
def test_when_paused_it_is_silent(home):
    with running(home) as terminal:
        terminal.press(" ")
        terminal.until("paused")

        def silent():
            size = len(terminal.raw)
            time.sleep(2)
            return size == len(terminal.raw)

        assert wait_for(silent, 30)


def test_kill_9_leaves_the_last_autosave(home):
    with running(
        home, program=patched("from tui_evo.session.saving import autosave; autosave.INTERVAL = 0.05")
    ) as terminal:
        wait_for(lambda: any(int(path.name.split("-")[-1]) > 5 for path in autosaves(home)))
        terminal.process.kill()
    runs = [Simulation.load(folder) for folder in autosaves(home)]
    assert runs and all(run.t > 0 for run in runs)


@pytest.mark.parametrize(
    "target",
    first_is_quick(
        "screen.views.events.paint", "session.controls.Controls.restart", "screen.actions.Actions.action_zoom"
    ),
)
def test_an_exception_anywhere_saves_and_gives_one_line(home, target):
    module = "tui_evo." + re.sub(r"\.[A-Z].*|\.paint", "", target)
    with running(
        home, program=patched(f"import {module}; tui_evo.{target} = lambda *_, **__: 1 / 0")
    ) as terminal:
        terminal.press("r" if "restart" in target else "3" if "paint" in target else "z")
        assert terminal.process.wait(30) == 1
        wait_for(lambda: b"--resume" in terminal.raw)
        assert terminal.is_restored() and b"Traceback" not in terminal.raw
        assert b"unexpected ZeroDivisionError" in terminal.raw
    assert_saved(home, 1)
    assert "Traceback" in (home / ".local/state/tui-evo/crash.log").read_text()


def test_a_hang_up_while_compiling_saves(home):
    with Terminal("--seed", "1", home=home, NUMBA_CACHE_DIR=str(home / "cold")) as terminal:
        terminal.until("● compiling")
        terminal.hang_up()
        terminal.process.wait(30)
    assert_saved(home, 0)


@pytest.mark.validation
def test_on_a_fresh_install_the_other_engine_is_compiled_in_the_background(home):
    with running(
        home,
        "--paused",
        "--resume",
        str(Simulation(seed=1).advance(9).save("a")),
        NUMBA_CACHE_DIR=str(home / "cold"),
    ) as terminal:
        (helper,) = psutil.Process(terminal.process.pid).children()
        wait_for(lambda: helper.nice() == 19)
        wait_for(lambda: list(home.glob("cold/**/tiered_*/kernel._run_named*.nbi")), 300)


def test_without_a_real_terminal_it_points_the_way(home):
    process = spawn("", home, stdin=subprocess.DEVNULL)
    out, err = process.communicate(timeout=60)
    assert (
        (process.returncode, out, err.count("\n")) == (2, "", 1) and "ssh -t" in err and "tui-evo run" in err
    )
    with Terminal(home=home, TERM="dumb") as terminal:
        assert terminal.process.wait(60) == 2
        terminal.until("ssh -t")


@pytest.mark.parametrize(
    ("flags", "variables"),
    first_is_quick((["--ascii"], {}), ([], {"TERM": "linux", "COLORTERM": ""}), ([], {"LC_ALL": "C"})),
)
def test_ascii(home, flags, variables):
    with running(home, *flags, **variables) as terminal:
        terminal.until("## ## ##")
        for keys, words in (
            ("2", "top right"),
            ("3", "How far N moves"),
            ("p", "More noise"),
            ("table", "N = 625"),
            ("\r", "K 4-> 2"),
            ("?", "f1 <= f2"),
        ):
            terminal.press(keys)
            terminal.until(words)
        assert terminal.raw.isascii() and b"??" not in terminal.raw
        assert (b"38;" in terminal.raw) == ("TERM" not in variables)


def test_no_color(home):
    with running(home, NO_COLOR="1") as terminal:
        codes = {
            code for codes in re.findall(rb"\x1b\[([\d;]*)m", terminal.raw) for code in codes.split(b";")
        }
        assert codes <= {b"0", b"1", b"2", b"7", b"39", b"49"} and "[1 Overview]" in terminal.text()


@pytest.mark.validation
def test_with_no_writable_home_it_runs_saves_and_resumes(home):
    """A file stands where folders would be made, since permissions do not stop root."""
    (home / "file").touch()
    variables = {"HOME": str(home / "file/home"), "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": ""}
    with running(home, **variables) as terminal:
        terminal.press("q")
        assert terminal.process.wait(30) == 0
    assert list(home.glob(f"tui-evo-{os.getuid()}/compiled/**/*.nbi"))
    with running(home, "--resume", "--paused", **variables) as terminal:
        assert step(terminal.text()) == Simulation.load(next(home.glob("tui-evo-*/autosaves/auto-*"))).t


@pytest.mark.validation
def test_a_crash_is_reported_even_if_the_screen_never_closes(home):
    code = (
        "import time, tui_evo.screen.app as app, tui_evo.screen.views.events as view\n"
        "view.paint = lambda _: 1 / 0\n"
        "app.EvoApp._fatal_error = lambda _: time.sleep(999)"
    )
    with running(home, program=patched(code)) as terminal:
        terminal.press("3")
        assert terminal.process.wait(30) == 1
        wait_for(lambda: b"--resume" in terminal.raw)
        assert terminal.is_restored() and terminal.raw.count(b"unexpected ZeroDivisionError") == 1


@pytest.mark.validation
def test_a_frozen_link_is_left_with_few_questions_to_answer(home):
    code = "from tui_evo.terminal import connection; connection._ASK_AGAIN_AFTER = 0.2"
    with running(home, program=patched(code)) as terminal:
        terminal._answers = False
        seen = len(terminal.raw)
        time.sleep(3)
        asked = terminal.raw[seen:].count(b"\x1b[5n")
        terminal._answers = True
        t = step(terminal.text())
        terminal.press("\x0c")
        terminal.until(lambda text: step(text) > t + 200_000)
    assert asked <= 2


@pytest.mark.parametrize("variables", first_is_quick({"STY": "1.pts"}, {"TERM": "screen.xterm-256color"}))
def test_under_gnu_screen_there_is_no_true_colour_and_no_letter_of_doubtful_width(home, variables):
    with running(home, **variables) as terminal:
        assert b"38;5;" in terminal.raw and b"38;2;" not in terminal.raw and not terminal.raw.isascii()
    with running(home, LC_ALL="ja_JP.UTF-8", **variables) as terminal:
        assert terminal.raw.isascii()


def test_tmux_keeps_both(home):
    with running(home, TERM="screen-256color", TMUX="1", LC_ALL="ja_JP.UTF-8") as terminal:
        assert b"38;2;" in terminal.raw and not terminal.raw.isascii()
