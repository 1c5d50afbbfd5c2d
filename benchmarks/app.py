"""The app on a real pty at 120×40: output, CPU, key latency, and speed against `run`. About 5 minutes.

python benchmarks/app.py [cost] [keys] [fresh] [--against OTHER_ENVIRONMENT/bin/python]
"""

import argparse
import json
import re
import subprocess
import tempfile
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from statistics import median, quantiles

import psutil

from common import hardware, in_parallel
from terminal import PROGRAM, Terminal, environment

HOME = tempfile.TemporaryDirectory()
LONGEST_WAIT = 5


def started(*arguments: str, **options) -> Terminal:
    terminal = Terminal("--seed", "1", *arguments, home=Path(HOME.name), size=(120, 40), **options)
    terminal.until(lambda text: "N(t)" in text and "ompiling" not in text and step(text))
    return terminal


def step(text: str) -> int:
    found = re.search(r"\bt +([\d,]+) ", text)
    return int(found[1].replace(",", "")) if found else 0


def load(terminal: Terminal, seconds: float) -> tuple[float, float]:
    """kB a second, and the share of a core."""
    process = psutil.Process(terminal.process.pid)
    size, cpu = len(terminal.raw), sum(process.cpu_times()[:2])
    time.sleep(seconds)
    return (len(terminal.raw) - size) / seconds / 1000, (sum(process.cpu_times()[:2]) - cpu) / seconds


def latency(terminal: Terminal, presses: int) -> str:
    """From a key to the bytes that show its effect: the panel has the new K from the worker."""
    times = []
    for press in range(presses):
        key, shown = ("K", r"^ K interaction \S+ +5") if press % 2 == 0 else ("k", r"^ K interaction \S+ +4")
        terminal.text()
        seen, start = len(terminal.raw), time.perf_counter()
        terminal.press(key)
        while (now := time.perf_counter()) < start + LONGEST_WAIT:
            if seen != (seen := len(terminal.raw)) and re.search(shown, terminal.text(), re.MULTILINE):
                times.append(1000 * (now - start))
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
    """The longest time without output. At 10 frames a second it should be near 100 ms."""
    moments, size = [time.perf_counter()], 0
    while time.perf_counter() < moments[0] + seconds:
        if size != (size := len(terminal.raw)):
            moments.append(time.perf_counter())
        time.sleep(0.005)
    return f"longest gap {1000 * max(b - a for a, b in pairwise([*moments, time.perf_counter()])):.0f} ms"


def cost(other: str | None) -> None:
    """The other copy runs at the same time, at its own default rate."""
    with ExitStack() as stack:
        programs = [PROGRAM, *([[other, "-I", "-m", "tui_evo"]] if other else [])]
        terminals = [stack.enter_context(started(program=program)) for program in programs]
        for part in ("first", "next"):
            (rate, busy), *others = in_parallel(lambda terminal: load(terminal, 20), terminals)
            against = "".join(
                f"; the other {kb:.1f} kB/s, {cpu:.1%}: {busy / cpu:.2f}× its CPU" for kb, cpu in others
            )
            print(f"defaults, {part} 20 s: {rate:.1f} kB/s, {busy:.1%} of a core{against}")
        terminals[0].press(" ")
        time.sleep(3)
        print("paused: {:.1f} kB/s, {:.1%} of a core".format(*load(terminals[0], 10)))


def fresh(_: str | None) -> None:
    """With an empty cache, N passes the size at which the tiered engine takes over. Then a scan."""
    with tempfile.TemporaryDirectory() as cache, started("--dg", "0.008", NUMBA_CACHE_DIR=cache) as terminal:
        gap, seen = (
            frames(terminal, 15),
            terminal.text(),
        )  # Reading the screen sooner would starve the compiler.
        waited = b"ompiling" in terminal.raw[terminal.raw.index(b"settling") :]
        print(f"fresh install: {gap}; tiered {'tiered' in seen}; waited for the compiler {waited}")
    with started() as terminal:
        terminal.press("a")
        start = time.perf_counter()
        for words in ("refining", "measured 7"):
            terminal.until(words)
            print(f"scan at the defaults, {words}: {time.perf_counter() - start:.1f} s")


def keys(_: str | None) -> None:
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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["cost", "keys", "fresh"])
    parser.add_argument("--against", help="the Python of another copy, such as a release")
    arguments = parser.parse_args()
    print(hardware())
    for part in arguments.parts:
        {"cost": cost, "keys": keys, "fresh": fresh}[part](arguments.against)
