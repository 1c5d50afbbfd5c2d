"""What a search for the natural size found."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from evo_core.crossing.probes import Count

RATES = np.dtype([("n", "f8"), ("k_s", "f8"), ("k_e", "f8"), ("steps", "i8")])


@dataclass(frozen=True, kw_only=True, eq=False)
class Balance:
    """What the model does not have, or the search did not find, is None."""

    fate: str
    """As `Prediction` has it. It is "unknown" for whatever the search did not show, and `note` says why."""
    n_nat: float | None = None
    n_se: float | None = None
    k_s: float | None = None
    stiffness: float | None = None
    tipping: float | None = None
    """Roughly the size from under which N collapses."""
    note: str = ""
    """Why there is no size; or why it is from a plain run, and not from probes."""
    seed: int = 0
    steps: int = 0
    """Every step of every run."""
    rates: NDArray[np.void] = field(default_factory=lambda: np.zeros(0, RATES), repr=False)
    """What the probes counted, in order of size. Fields: n, k_s, k_e, steps."""

    @property
    def relaxation_time(self) -> float | None:
        """The steps in which N forgets a departure from its natural size."""
        return self.n_nat / self.k_s / self.stiffness if self.n_nat and self.k_s and self.stiffness else None


def rates_from(counts: list[Count]) -> NDArray[np.void]:
    """Counts at nearly the same size make one row."""
    groups: list[list[Count]] = []
    for count in sorted(counts):
        if not groups or count.n > 1.15 * groups[-1][0].n:
            groups.append([])
        groups[-1].append(count)
    rows = []
    for group in groups:
        steps, born, died = (sum(getattr(each, name) for each in group) for name in ("steps", "born", "died"))
        rows.append((sum(each.n * each.steps for each in group) / steps, born / steps, died / steps, steps))
    return np.array(rows, RATES)
