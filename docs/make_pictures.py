"""Remakes docs/pictures: `python docs/make_pictures.py [app] [paper] [cost]`. It needs the extra `test`."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BENCHMARKS = Path(__file__).resolve().parent.parent / "benchmarks"
PICTURES = Path(__file__).resolve().with_name("pictures")
sys.path.append(str(BENCHMARKS))

from evo_core import Simulation  # noqa: E402
from screenshot import picture  # noqa: E402
from terminal import PROGRAM, Terminal  # noqa: E402


def app(home: Path) -> None:
    """The real app, on a pty, resuming a run in which δs was doubled."""
    Simulation(seed=1).advance(2e6).change(ds=0.016).advance(2.4e6).save(home / "run")
    with Terminal("--resume", "run", home=home, size=(112, 32)) as terminal:
        terminal.until("steady")
        for key, name in enumerate(("overview", "barriers", "events", "notebook"), 1):
            terminal.press(str(key))
            time.sleep(3)
            terminal.until(lambda _: terminal.raw.endswith(b"\x1b[5n"))
            picture(terminal.screen).quantize(128, dither=0).save(PICTURES / f"{name}.png", optimize=True)


def paper(home: Path) -> None:
    subprocess.run([*PROGRAM, "reproduce", "all", "--seed", "1", "--out", home], check=True)
    for figure in home.glob("*.png"):
        shutil.copy(figure, PICTURES)


def cost(_: Path) -> None:
    subprocess.run(
        [sys.executable, BENCHMARKS / "engines.py", "curve", "--plot", PICTURES / "cost.png"], check=True
    )


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    for part in (app, paper, cost):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))
