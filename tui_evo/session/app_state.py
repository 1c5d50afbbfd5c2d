"""What the app keeps beside a run, so that a resume looks as it did. Its snapshots hold it as app.json."""

import json
import math
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from evo_core.model import Whole

FILE = "app.json"
DEFAULT_SPEED = 50_000
SPEEDS = Whole(1, 10**9)


@dataclass(frozen=True, kw_only=True)
class AppState:
    speed: float = DEFAULT_SPEED
    """Steps a second; infinite for flat out."""
    paused: bool = False
    view: str = "overview"
    zoom: str = "whole run"

    def files(self) -> dict[str, bytes]:
        return {
            FILE: json.dumps(vars(self) | {"speed": "max" if math.isinf(self.speed) else self.speed}).encode()
        }


def app_state_in(folder: Path) -> AppState:
    """A missing or damaged file gives the defaults: it must never stand between a user and the run."""
    state = AppState()
    with (
        suppress(OSError, ValueError, LookupError, TypeError, RecursionError),
        (folder / FILE).open("rb") as file,
    ):
        saved = json.loads(file.read(2**16))
        speed = math.inf if saved["speed"] == "max" else SPEEDS.read("speed", saved["speed"])
        state = replace(
            state,
            speed=speed,
            paused=saved["paused"] is True,
            view=str(saved["view"]),
            zoom=str(saved["zoom"]),
        )
    return state
