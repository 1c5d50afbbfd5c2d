"""What the worker tells the screen. A frame shares no changing data with the run."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from tui_evo.session.notebook import Visit

if TYPE_CHECKING:
    from evo_core.experiments import Balance
    from evo_core.live import Bursts, Lineage, Observation, Rows
    from tui_evo.session.barrier_copies import BarrierCopy


@dataclass(frozen=True)
class Notice:
    text: str
    role: str = "text"


@dataclass(frozen=True, kw_only=True)
class Frame:
    run: "Observation"
    copies: "tuple[BarrierCopy, ...]"
    lineage: "Lineage | None"
    bursts: "Bursts | None"
    """These two only while a view needs them."""
    abandoned: "Rows | None"
    """The history of the run that an undo or a restart last left."""
    visits: tuple[Visit, ...]
    turned: str
    scan: str
    """Its progress, while there is one."""
    balance: "Balance | None"
    """What a search has found at the present setting."""
    fast_forwarding: bool
    paused: bool
    compiling: bool
    speed: float
    steps_per_s: float


class Listener(Protocol):
    """Called from other threads than the screen's."""

    def take_frame(self, frame: Frame, prompted: bool) -> None: ...
    def take_notice(self, notice: Notice) -> None: ...
    def take_failure(self, error: BaseException) -> None: ...
    def hand_over(self) -> None: ...
