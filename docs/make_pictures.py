"""Remakes the pictures, with the extra `test`: `python docs/make_pictures.py [app] [film] [paper] [...]`."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

BENCHMARKS = Path(__file__).resolve().parent.parent / "benchmarks"
PICTURES = Path(__file__).resolve().with_name("pictures")
sys.path.append(str(BENCHMARKS))

from evo_core import Simulation, sweep  # noqa: E402
from screenshot import picture  # noqa: E402
from terminal import PROGRAM, Terminal  # noqa: E402

RIGHT = "\x1b[C"
TOUR = (
    ("", 7),
    ("h", 4),
    *[(" ", 3.2)] * 3,
    ("n", 4),
    ("\x1b", 1.2),
    ("gg", 4),
    ("u", 2),
    ("3", 4),
    ("a", 7),
)
"""The keys, and the seconds to watch after them."""


def shot(terminal: Terminal) -> Image.Image:
    """The screen between two frames."""
    terminal.until(lambda _: terminal.raw.endswith(b"\x1b[5n"))
    return picture(terminal.screen)


def app(home: Path) -> None:
    """The real app, on a pty, after δs was doubled."""
    Simulation(seed=1, lineage=True).advance(2e6).change(ds=0.016).advance(3e5).save(home / "run")
    with Terminal("--resume", "run", home=home, size=(120, 36)) as terminal:
        terminal.until("N(t)")
        for key, name in zip("53121", ("tree", "events", "overview", "barriers", "notebook"), strict=True):
            terminal.press(key)
            if name == "notebook":
                terminal.press("a")
                terminal.until("measured 7")
            time.sleep(3)
            shot(terminal).quantize(128, dither=0).save(PICTURES / f"{name}.png", optimize=True)


def how(home: Path) -> None:
    """The `h` screen, at its first speciation."""
    with Terminal("--seed", "1", home=home, size=(100, 28)) as terminal:
        terminal.until("N(t)")
        terminal.press("h  ")
        terminal.until("splits in two")
        time.sleep(1)
        picture(terminal.screen).quantize(128, dither=0).save(PICTURES / "how.png", optimize=True)


def bursts(home: Path) -> None:
    flags = "--extinction marked --ds 0.1 --dg 0.03 --speed 1e6 --seed 1"
    with Terminal(*flags.split(), home=home, size=(120, 36)) as terminal:
        terminal.until(lambda text: "N(t)" in text and "ompiling" not in text)
        terminal.press("6")
        time.sleep(8)
        shot(terminal).quantize(128, dither=0).save(PICTURES / "avalanches.png", optimize=True)


def drive(home: Path) -> None:
    """The overview, after a few cycles of seasons."""
    seasons = "dg = dg * (1 + 0.25 * sin(2 * pi * t / b))"
    Simulation(drive=seasons, b=2e5, seed=1).advance(6e5).save(home / "run")
    with Terminal("--resume", "run", home=home, size=(120, 40)) as terminal:
        terminal.until(lambda text: "The drive" in text and "ompiling" not in text)
        time.sleep(3)
        shot(terminal).quantize(128, dither=0).save(PICTURES / "drive.png", optimize=True)


def size_map(home: Path) -> None:
    """The map, after a scan of δg, with the cursor a few tiles from the run."""
    with Terminal("--seed", "1", home=home, size=(100, 30)) as terminal:
        terminal.until(lambda text: "N(t)" in text and "ompiling" not in text)
        terminal.press("a")
        terminal.until("measured 7")
        terminal.press("7" + RIGHT * 9)
        terminal.until(lambda text: "the theory's N is" in text and "sharpening" not in text)
        shot(terminal).quantize(128, dither=0).save(PICTURES / "map.png", optimize=True)


def film(home: Path) -> None:
    """The tour in brief, at twice its speed."""
    frames = []
    with Terminal("--seed", "1", home=home, size=(100, 28)) as terminal:
        terminal.until(lambda text: "N(t)" in text and "ompiling" not in text)
        for keys, seconds in TOUR:
            terminal.press(keys)
            for _ in range(int(seconds / 0.4)):
                due = time.monotonic() + 0.4
                frames.append(shot(terminal))
                time.sleep(max(due - time.monotonic(), 0))
    # The usual method would spend the palette on greys, and lose the rare green and orange.
    strip = Image.fromarray(np.vstack(frames[::12])).quantize(48, Image.Quantize.MAXCOVERAGE, dither=0)
    first, *others = (frame.quantize(palette=strip, dither=0) for frame in frames)
    lengths = [200] * len(others) + [2500]
    first.save(
        PICTURES / "tour.gif", save_all=True, append_images=others, duration=lengths, loop=0, optimize=True
    )


def paper(home: Path) -> None:
    for what in ("all", "permian", "open-questions"):
        subprocess.run([*PROGRAM, "reproduce", what, "--seed", "1", "--out", home], check=True)
    for figure in home.glob("*.png"):
        Image.open(figure).reduce(2).quantize(64, dither=0).save(PICTURES / figure.name, optimize=True)


def recovery(home: Path) -> None:
    """As docs/sweeps.md makes it."""
    sweep(
        dg=[0.04, 0.08],
        changes=[(300_000, "cull", 0.5)],
        steps=1.2e6,
        sample_every=4000,
        replicates=12,
        seed=1,
        out=home / "many",
    )
    subprocess.run([*PROGRAM, "show", home / "many", "--figure", home / "a.png"], check=True)
    Image.open(home / "a.png").reduce(2).quantize(64, dither=0).save(PICTURES / "recovery.png", optimize=True)


def cost(home: Path) -> None:
    subprocess.run([sys.executable, BENCHMARKS / "engines.py", "curve", "--plot", home / "a.png"], check=True)
    Image.open(home / "a.png").reduce(2).quantize(64, dither=0).save(PICTURES / "cost.png", optimize=True)


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    for part in (app, how, bursts, drive, size_map, film, paper, recovery, cost):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))
