"""What the worker's thread tells the screen: frames to draw, and notices to show."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from tui_evo.session.notebook import Visit

if TYPE_CHECKING:
    from evo_core.experiments import Balance
    from evo_core.live import Bursts, Lineage, Observation, Rows
    from evo_core.model.theory import Prediction
    from tui_evo.session.barrier_copies import BarrierCopy
    from tui_evo.session.solver import Solver


@dataclass(frozen=True)
class Notice:
    """A short message for the user, such as the answer to a key."""

    text: str
    role: str = "text"
    """The name of the theme's colour for the text, such as "warning"."""
    offer: str = ""
    """The name of an action to offer after the text. The screen adds a sentence with the action's key."""
    command: str = ""
    """A shell command for the user to copy. The screen shows it under the text, on lines of its own."""
    completed: "Callable[[], Notice | None] | None" = field(default=None, compare=False)
    """For a notice that could not wait for the theory: makes the whole notice, once the theory is solved."""


@dataclass(frozen=True, kw_only=True)
class Frame:
    """All that the screen shows at one moment. A frame shares no changing data with the run."""

    run: "Observation"
    theory: "Prediction | None"
    """What the theory predicts for this run, from its present N. It is None while it is being solved."""
    theory_is_silent: bool
    """Whether there may be a natural size that the theory cannot give, and that a search must measure."""
    solver: "Solver"
    """Gives a view whatever else it needs of the theory, without making the view wait."""
    barrier_copies: "tuple[BarrierCopy, ...]"
    """Recent copies of all the barriers, oldest first."""
    lineage: "Lineage | None"
    """Which species split from which. It is None unless the present view needs it."""
    bursts: "Bursts | None"
    """The avalanches and the spectrum of extinctions. They are None unless the present view needs them."""
    abandoned: "Rows | None"
    """The history of the run that an undo or a restart last left."""
    abandoned_label: str = ""
    """How that run differs from the present run, in a few characters, such as "δg 0.01" or "seed 7"."""
    visits: tuple[Visit, ...]
    """The notebook's records. The present run's latest steps are not in them yet."""
    turned: str
    """The parameter that the user last changed, and so the parameter that a scan varies."""
    scan_progress: str
    """The progress of the scan, in words. It is empty when there is no scan."""
    balance: "Balance | None"
    """What a search for the natural size has found at the present setting."""
    fast_forwarding: bool
    """Whether the run is going flat out until N is steady."""
    has_plan: bool = False
    """Whether the run has been following planned changes, as those of a changes file."""
    paused: bool
    compiling: bool
    """Whether the run is waiting for its engine to be compiled."""
    speed: float
    """The steps a second that are asked for. It is infinite when the run goes flat out."""
    steps_per_s: float
    """The steps a second that were really taken, lately."""


class Listener(Protocol):
    """The screen, as the worker sees it. These methods are called from threads other than the screen's."""

    def take_frame(self, frame: Frame, prompted: bool) -> None:
        """Show a frame. A `prompted` frame follows an event such as a key, and not just the clock."""

    def take_notice(self, notice: Notice) -> None:
        """Show a notice."""

    def take_failure(self, error: BaseException) -> None:
        """End the app, because of an error that nothing expected."""

    def hand_over(self) -> None:
        """Save and end the app, because another copy of the app is taking the run over."""
