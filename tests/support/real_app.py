"""Running the real program on a pseudo-terminal (pty)."""

import re
import sys

import pytest

from terminal import Terminal


def step(text):
    """The step t that a screen shows, or 0 if it shows none."""
    match = re.search(r"\bt ([\d,]+) ", text)
    return int(match[1].replace(",", "")) if match else 0


def running(home, *arguments, **options):
    """Start the app with seed 1, and return its terminal once it has drawn charts and taken steps."""
    terminal = Terminal("--seed", "1", *arguments, home=home, **options)
    try:
        terminal.until(lambda text: "threshold" in text and step(text))
    except BaseException:
        terminal.__exit__()
        raise
    return terminal


def first_is_quick(*cases):
    """Mark all but the first of a test's cases as long, since each takes seconds to start the program."""
    first, *others = (case if isinstance(case, tuple) else (case,) for case in cases)
    return [pytest.param(*first), *(pytest.param(*case, marks=pytest.mark.validation) for case in others)]


def patched(code):
    """The command that runs the Python `code` first, and then the program."""
    return [sys.executable, "-c", f"{code}\nfrom tui_evo.cli import main\nmain()"]
