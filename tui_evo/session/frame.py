"""What the worker tells the screen. A frame shares no changing data with the run."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from evo_core.live import Floats, Observation


@dataclass(frozen=True)
class Notice:
    text: str
    role: str = "text"


@dataclass(frozen=True, kw_only=True)
class Frame:
    run: "Observation"
    barriers: "Floats"
    """At large N these may be a few frames old."""
    paused: bool
    compiling: bool
    speed: float
    steps_per_s: float
