"""What a rule would do to species with given barriers, for a chart to show."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from evo_core.engines.trace import Floats
from evo_core.model.formulas.arrays import chance
from evo_core.model.parameters import Parameters
from evo_core.model.rules import constants_of, in_force


@dataclass(frozen=True)
class Chances:
    """The rules, as a run's next step would ask them. A δs or threshold that is drawn is at its mean."""

    parameters: Parameters
    n: int
    t: int
    marked: tuple[float, float]

    @classmethod
    def among(cls, barriers: Floats, p: Parameters, n: int, t: int) -> Self:
        """`barriers` has a row (f1, f2) for each species."""
        return cls(p, n, t, tuple(barriers[np.argmin(barriers[:, 0])].tolist()))

    def of(self, rule: str, f1: Floats, f2: Floats) -> Floats:
        """That each would die if it were picked; or split, or die, if it were the marked one."""
        if rule == "dies" and self.parameters.K == 1:  # No species is ever picked.
            return np.zeros(np.shape(f1))
        m1, m2 = self.marked if rule == "dies" else (f1, f2)
        values = {"f1": f1, "f2": f2, "m1": m1, "m2": m2, "n": self.n, "t": self.t}
        return chance(in_force(self.parameters)[rule], {**constants_of(self.parameters), **values})
