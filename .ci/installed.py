"""Checks an installed copy from outside the checkout: its packages, and the app in each theme."""

import sys
import tempfile
from importlib import metadata
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
sys.path.append(str(CHECKOUT / "benchmarks"))

from terminal import Terminal  # noqa: E402

files = metadata.files("tui-evo")
assert {file.parts[0] for file in files if file.suffix == ".py"} == {"evo_core", "tui_evo"}

with (
    tempfile.TemporaryDirectory() as home,
    Terminal("--paused", home=Path(home), program=[str(Path(sys.prefix) / "bin/tui-evo")]) as terminal,
):
    terminal.until("extinction threshold")
    for theme in ("light", "colour-blind", "high-contrast", "16-colour", "dark"):
        terminal.press("t")
        terminal.until(f"Theme: {theme}")
    terminal.press("4")
    terminal.until("741 (21)")
    terminal.press("q")
    assert terminal.process.wait(30) == 0
print("The installed app runs.")
