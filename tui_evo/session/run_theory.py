"""The theory of the present run: which of a setting's stable sizes the run is heading for.

A formula can have several stable sizes, with a tipping size between each two. The one that counts is that on
N's side of the tipping sizes. Near a tipping size chance takes N to and fro, so the choice changes only once
N is clear of the tipping size.
"""

import math

from evo_core import Parameters
from evo_core.live import LiveRun
from evo_core.model import Fate, implications
from evo_core.model.theory import Prediction, first_guess, is_solved, predict
from tui_evo.session.solver import Solver

_CLEAR_OF_TIPPING = 2
"""N is clear of a tipping size at this many times the square root of that size. Chance spreads N about a
crossing by roughly that root."""


def tipping_size_near(theory: Prediction, n: float) -> float | None:
    """The tipping size that `n` is so near to that chance decides which way N goes, if there is one."""
    for size, is_stable in theory.crossings:
        if not is_stable and abs(n - size) < _CLEAR_OF_TIPPING * math.sqrt(size):
            return size
    return None


def tipping_size_in_the_way(theory: Prediction, n: float) -> float | None:
    """The tipping size that keeps a run with `n` species from the theory's natural size, if there is one.

    The run then collapses if it is under that tipping size, and grows without bound if it is over.
    """
    if not theory.n_nat:
        return None
    low, high = sorted((n, theory.n_nat))
    return next((size for size, is_stable in theory.crossings if not is_stable and low < size < high), None)


def is_silent(p: Parameters, theory: Prediction) -> bool:
    """Whether `p` may have a natural size that the theory cannot give, as on a ring or at a cliff.

    The fate is also unknown if a rule names t, or if N only wanders. But then there is no size to find.
    """
    rules = implications(p)
    if theory.fate != Fate.UNKNOWN or rules.is_driven:
        return False
    return not rules.has_theory or first_guess(p).fate == Fate.NATURAL


def needs_measuring(p: Parameters, theory: Prediction) -> bool:
    """Whether the theory says too little of `p`: nothing at all, or only a rough size for a formula.

    Under the built-in rules it is known how far runs lie from even a rough size.
    """
    is_rough = theory.n_nat is not None and not theory.reliable
    return is_silent(p, theory) or (is_rough and not implications(p).has_built_in_theory)


class RunTheory:
    """Follows a run from frame to frame. Only the worker's thread calls this."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._start: tuple[LiveRun, int] | None = None
        """The run that was last seen, and the number of changes that it had had."""
        self._theory: Prediction | None = None

    def of(self, run: LiveRun) -> Prediction | None:
        """The prediction for `run` at its present N, or None while the theory is being solved."""
        p = run.parameters
        start = (run, run.changes_made)
        if start != self._start:
            self._start = start
            self._theory = None
        if not is_solved(p):
            self._solver.solve_first(p)
        elif self._theory is None or not tipping_size_near(self._theory, run.n):
            self._theory = predict(p, n0=run.n)
        return self._theory
