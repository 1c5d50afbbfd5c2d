"""The app on a real pty at 120×40: output, CPU, key latency, and speed against `run`. About 4 minutes."""

import json
import re
import subprocess
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from statistics import median, quantiles

import psutil

from common import hardware
from terminal import PROGRAM, Terminal, environment

HOME = tempfile.TemporaryDirectory()
LONGEST_WAIT = 5


def started(*arguments: str, **options) -> Terminal:
    terminal = Terminal("--seed", "1", *arguments, home=Path(HOME.name), size=(120, 40), **options)
    terminal.until(lambda text: "N(t)" in text and "ompiling" not in text and step(text))
    return terminal


def step(text: str) -> int:
    found = re.search(r"^ t +([\d,]+)", text, re.MULTILINE)
    return int(found[1].replace(",", "")) if found else 0


def load(terminal: Terminal, seconds: float) -> str:
    process = psutil.Process(terminal.process.pid)
    size, cpu = len(terminal.raw), sum(process.cpu_times()[:2])
    time.sleep(seconds)
    busy = (sum(process.cpu_times()[:2]) - cpu) / seconds
    return f"{(len(terminal.raw) - size) / seconds / 1000:.1f} kB/s, {busy:.1%} of a core"


def latency(terminal: Terminal, presses: int) -> str:
    """From a key to the bytes that show its effect: the worker has changed K, and says so.

    Another notice can replace that one before it is sent. Such a press is reported, and not timed.
    """
    times = []
    for press in range(presses):
        key, shown = ("K", "K 4 → 5") if press % 2 == 0 else ("k", "K 5 → 4")
        seen, start = len(terminal.raw), time.perf_counter()
        terminal.press(key)
        while time.perf_counter() < start + LONGEST_WAIT:
            if shown.encode() in terminal.raw[seen:]:
                times.append(1000 * (time.perf_counter() - start))
                break
            time.sleep(0.001)
        time.sleep(0.1 + 0.037 * (press % 7))
    high = quantiles(times, n=20, method="inclusive")[-1]
    unseen = f"; {presses - len(times)} not seen in {LONGEST_WAIT} s" if len(times) < presses else ""
    return f"median {median(times):.0f} ms, 95th percentile {high:.0f} ms, worst {max(times):.0f} ms{unseen}"


def pace(terminal: Terminal, seconds: float) -> float:
    """Steps a second between an unpause and a pause, when the screen shows the exact step."""
    terminal.press(" ")
    first = step(terminal.until(lambda text: "paused" in text and text))
    terminal.press(" ")
    time.sleep(seconds)
    terminal.press(" ")
    time.sleep(1.5)
    last = step(terminal.text())
    terminal.press(" ")
    terminal.until(lambda text: "paused" not in text)
    return (last - first) / seconds


def run_speed() -> float:
    command = [*PROGRAM, "run", "--n0", "750", "--steps", "8e6", "--json"]
    return json.loads(subprocess.check_output(command, env=environment(Path(HOME.name)), timeout=120))[
        "steps_per_s"
    ]


def frames(terminal: Terminal, seconds: float) -> str:
    """The longest time without output. At 4 frames a second it should be near 250 ms."""
    moments, size = [time.perf_counter()], 0
    while time.perf_counter() < moments[0] + seconds:
        if size != (size := len(terminal.raw)):
            moments.append(time.perf_counter())
        time.sleep(0.005)
    return f"longest gap {1000 * max(b - a for a, b in pairwise([*moments, time.perf_counter()])):.0f} ms"


if __name__ == "__main__":
    print(hardware())
    with started() as terminal:
        print("defaults, first 20 s:", load(terminal, 20))
        print("defaults, next 20 s:", load(terminal, 20))
        terminal.press(" ")
        time.sleep(2)
        print("paused:", load(terminal, 10))
    ratios = []
    for _ in range(5):
        with started("--speed", "max", "--n0", "750") as terminal:
            flat_out = pace(terminal, 5)
        ratios.append(flat_out / run_speed())
    print(f"flat out, against run: {median(ratios):.2f}×")
    with started("--speed", "max", "--n0", "750") as terminal:
        print("key to screen, flat out:", latency(terminal, 100))
    for answers in (True, False):
        with started(answers=answers) as terminal:
            terminal.rate = 10_000
            time.sleep(5)
            kind = "answers" if answers else "never answers"
            print(f"10 kB/s, terminal {kind}: {latency(terminal, 20)}; {pace(terminal, 5):,.0f} steps/s")
    with started("--speed", "max", "--n0", "1e6", "--dg", "0.0005") as terminal:
        print("N = 1,000,000, frames:", frames(terminal, 5))
        print("N = 1,000,000, key to screen:", latency(terminal, 40))
        terminal.press("w")
        print("N = 1,000,000, frames during a snapshot:", frames(terminal, 3))
        terminal.press("w")
        print("N = 1,000,000, keys during a snapshot:", latency(terminal, 6))
