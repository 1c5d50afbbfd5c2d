"""The real program on a real pty, with keys that arrive together as they do over a slow link."""

import random
import time

import pytest

from evo_core import Simulation
from support.helpers import autosaves
from support.real_app import first_is_quick, patched, running
from terminal import Terminal

ENTER = "\r"
ESCAPE = "\x1b"
UP = "\x1b[A"
DOWN = "\x1b[B"
SINGLE_KEYS = [*"kKsSgGuU1234ep?zlc5.", "\t", "\x7f", "\x1b[C", "\x1b[D", UP, DOWN, *[ENTER, ESCAPE] * 4]
PHRASES = [
    ["e", "7", ENTER],
    ["e", DOWN, *"0.01", ENTER],
    ["e", *[DOWN] * 4, *"f2>1.3", ENTER],
    ["p", *"table", DOWN, ENTER],
    ["p", *"raise", DOWN, ENTER],
    ["4", UP, ENTER],
]
"""Single keys at random would seldom spell anything that a dialog accepts."""
EVERY_PRESS_IS_A_CHANGE = (
    "from tui_evo.session import controls; assert controls.BURST_GAP; controls.BURST_GAP = 0"
)
"""By design, one undo takes back all the presses that came close together. That depends on their timing."""
SLOW_GAP = 0.12
"""Seconds between slow keys: just long enough for an Escape to be taken as a key by itself."""


def random_keys(seed, phrases):
    generator = random.Random(seed)
    keys = []
    for _ in range(phrases):
        keys += [ESCAPE, *generator.choice(PHRASES), *generator.choices(SINGLE_KEYS, k=5)]
    return keys


def run_after(writes, home):
    """Start the app paused, make each write in turn, quit, and return the run that it saved."""
    home.mkdir()
    with Terminal("--seed", "1", "--paused", home=home, program=patched(EVERY_PRESS_IS_A_CHANGE)) as terminal:
        terminal.until(lambda text: "threshold" in text and "ompiling" not in text)
        for keys in [*writes, ESCAPE + "q"]:
            terminal.press(keys)
            time.sleep(SLOW_GAP)
        assert terminal.process.wait(90) == 0, terminal.text()
    return Simulation.load(autosaves(home)[-1])


@pytest.mark.parametrize(("seed", "phrases"), first_is_quick((0, 2), *((seed, 6) for seed in range(1, 7))))
def test_random_keys_in_one_burst_do_what_they_do_slowly(home, seed, phrases):
    keys = random_keys(seed, phrases)
    at_once = run_after(["".join(keys)], home / "at once")
    slowly = run_after(keys, home / "slowly")
    assert slowly.changes
    assert at_once.parameters == slowly.parameters
    assert at_once.changes == slowly.changes


def test_reports_that_are_not_understood_press_no_keys(home):
    """Our terminal is told not to answer: it would do so in the middle of the report, as no real one does."""
    with running(home, answers=False) as terminal:
        terminal.press(" ")
        terminal.until("paused")
        terminal.press(b"\x1b[M \x82K\x1b[2026;2$y\x1b]11;rgb:22")
        time.sleep(0.3)
        terminal.press(b"22/KKKK\x1b\\G")
        screen = terminal.until(lambda text: "δg 0.02 →" in text and text)
        assert "paused" in screen and "K 4" in screen and "N(t)" in screen
