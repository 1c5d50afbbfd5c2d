"""What the worker tells the screen. A frame shares no changing data with the run."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from evo_core import Parameters

if TYPE_CHECKING:
    from evo_core.engines.base import Floats, Rows
    from evo_core.engines.compiled import Barriers
    from evo_core.state import Change, Setting
    from evo_core.statistics import Estimate


@dataclass(frozen=True)
class Notice:
    text: str
    role: str = "text"


@dataclass(frozen=True, kw_only=True)
class Frame:
    t: int
    n: int
    speciations: int
    extinctions: int
    seed: int
    engine: str
    parameters: Parameters
    status: str
    estimate: "Estimate"
    rates: tuple[float | None, float | None]
    """Speciations and extinctions per step, lately."""
    rows: "Rows"
    """The thinned history, and the recent samples."""
    samples: "Rows"
    running_mean: "tuple[Floats, Floats]"
    lowest: "Barriers"
    barriers: "Floats"
    """At large N these may be a few frames old."""
    changes: "list[Change]"
    settings: "list[Setting]"
    paused: bool
    compiling: bool
    speed: float
    steps_per_s: float
