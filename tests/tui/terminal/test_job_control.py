"""The app under a real shell, and in the surroundings that a shell gives it."""

import os
import shlex
import signal
import time

import psutil
import pytest

from support.helpers import spawn, wait_for
from support.real_app import first_is_quick, running, step
from terminal import PROGRAM, Terminal

COMMAND = shlex.join(PROGRAM)


@pytest.fixture
def shell(home):
    with Terminal(home=home, program=["bash", "--norc", "-i"], PS1="prompt> ") as terminal:
        terminal.until("prompt>")
        yield terminal
        for child in psutil.Process(terminal.process.pid).children():
            child.kill()


def assert_alive_and_quits_cleanly(shell):
    shell.until(lambda text: "threshold" in text and "prompt>" not in text)
    shell.press("K")
    shell.until("K 4 → 5")
    shell.press("q")
    shell.until(lambda text: "prompt>" in text.partition("To continue the run:")[2])
    assert b"^[[0n" not in shell.raw
    shell.press("stty -a\n")
    shell.until(" icanon iexten echo ")


@pytest.mark.parametrize("how", first_is_quick("bg", "\x1a", signal.SIGTSTP, signal.SIGSTOP))
def test_a_stopped_app_comes_back_with_fg(shell, how):
    shell.press(f"{COMMAND} {'--paused' * (how == signal.SIGSTOP)}\n")
    shell.until(lambda text: "threshold" in text and "ompiling" not in text)
    (app,) = psutil.Process(shell.process.pid).children()
    time.sleep(1)
    shell.press("\x1a") if isinstance(how, str) else app.send_signal(how)
    shell.until("Stopped")
    assert how == signal.SIGSTOP or shell.raw.rfind(b"\x1b[?1049l") > shell.raw.rfind(b"\x1b[?1049h")
    if how == "bg":
        busy = sum(app.cpu_times()[:2])
        shell.press("bg\n")
        wait_for(lambda: sum(app.cpu_times()[:2]) > busy + 0.05)
        assert app.status() != psutil.STATUS_STOPPED
    shell.press("fg\n")
    if how != signal.SIGSTOP:  # The run goes on, with no key to wake it.
        t = shell.until(lambda text: "prompt>" not in text and step(text))
        shell.until(lambda text: step(text) > t)
    assert_alive_and_quits_cleanly(shell)


def test_an_app_started_in_the_background_works_after_fg(shell):
    shell.press(f"{COMMAND} &\n")
    wait_for(
        lambda: [app for app in psutil.Process(shell.process.pid).children() if app.status() == "stopped"]
    )
    shell.press("fg\n")
    assert_alive_and_quits_cleanly(shell)


def test_control_keys_without_a_shell(home):
    """Ctrl-Z has no shell to go to, Ctrl-S and Ctrl-Q are a reflex, and Ctrl-L repaints."""
    with running(home) as terminal:
        terminal.press("\x1a")
        wait_for(lambda: terminal.raw.count(b"\x1b[?1049h") == 2)
        terminal.press("\x13\x11 ")
        terminal.until("paused")
        time.sleep(1)
        os.write(terminal.slave, b"\x1b[2J")
        terminal.until(lambda text: "threshold" not in text)
        terminal.press("\x0c")
        terminal.until(lambda text: "threshold" in text and "paused" in text and step(text))


@pytest.mark.parametrize(
    ("variables", "is_ascii"),
    [
        ({"LANG": "C"}, True),
        ({"LC_CTYPE": "POSIX"}, True),
        ({"LANG": ""}, False),
        ({"LANG": "C", "LC_CTYPE": "C.UTF-8"}, False),
    ],
)
def test_the_locale_is_read_as_the_user_set_it(home, variables, is_ascii):
    process = spawn("theory", home, variables=variables)
    out, err = process.communicate(timeout=60)
    assert process.returncode == 0, err
    assert out.isascii() == is_ascii


def test_an_empty_no_color_keeps_the_colours(home):
    with running(home, NO_COLOR="") as terminal:
        assert b"38;2;" in terminal.raw


def test_without_colour_the_palette_shows_its_selection(home):
    with running(home, NO_COLOR="1") as terminal:
        terminal.press("ptable")
        terminal.until("N = 625")
        terminal.press("\x1b[B")

        def marked_rows(text):
            rows = enumerate(text.splitlines())
            return [
                row
                for y, row in rows
                if "N = " in row and terminal.screen.buffer[y][row.index("N = ")].underscore
            ]

        terminal.until(lambda text: len(marked_rows(text)) == 1)


def test_with_the_compiler_off_the_reference_engine_runs(home, cli, monkeypatch):
    command = "run --engine reference --steps 300 --seed 1"
    out = spawn(command, home, variables={"NUMBA_DISABLE_JIT": "1"}).communicate(timeout=60)[0]
    assert out.splitlines()[:5] == cli(command)[1].splitlines()[:5]
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)
    assert "only the reference engine" in cli("run")[2]
