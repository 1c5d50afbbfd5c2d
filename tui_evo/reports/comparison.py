"""The words that go with a measured mean of N, wherever it is printed beside the theory's natural size.

The theory is for large N, so runs are known to lie a little above it. That explains a gap of the known size
and direction, and no other. A gap that it does not explain is pointed out.
"""

from collections.abc import Mapping
from typing import NamedTuple

from evo_core.model.theory import SURPLUS_SHARE
from tui_evo import wording

ABOUT_THE_THEORY = (
    f"The theory is for large N, and steady runs lie above it by up to {SURPLUS_SHARE:.0%} plus a few times K"
)
_ERRORS_OF_CHANCE = 3
"""Chance takes a mean this many standard errors too far to one side about once in 700 runs."""
_MOST_GAPS_NAMED = 5


class Comparison(NamedTuple):
    """A steady mean of N and its standard error, with the theory's natural size for the same setting."""

    mean: float
    error: float
    theory: float
    K: int

    @property
    def agrees(self) -> bool:
        """Whether the theory's known error, and chance, are enough to explain the gap."""
        chance = _ERRORS_OF_CHANCE * self.error
        return (
            self.theory - chance <= self.mean <= wording.highest_expected_mean(self.theory, self.K) + chance
        )

    @property
    def gap(self) -> str:
        """Where the mean lies from the theory's size, as in "12% above"."""
        share = self.mean / self.theory - 1
        return f"{100 * abs(share):,.1f}% {'above' if share > 0 else 'below'}"


def comparison_of(mean: float | None, error: float | None, theory: float | None, K: int) -> Comparison | None:
    """Pair a steady mean with the theory, or return None if a number is missing or means nothing."""
    if not mean or error is None or not theory or theory < K:
        return None
    return Comparison(mean, error, theory, K)


def about_one_gap(comparison: Comparison) -> str:
    """Say why a mean differs from the theory's size, or that the known reason is not enough."""
    if comparison.agrees and comparison.mean <= comparison.theory:  # A large N is not the reason here.
        return "The measurement agrees with the theory, within its error."
    if comparison.agrees:
        return f"{ABOUT_THE_THEORY}, so the two agree."
    return f"{ABOUT_THE_THEORY}. That does not explain this measurement, which is {comparison.gap} it."


def about_many_gaps(comparisons: Mapping[str, Comparison | None]) -> str:
    """The same for the rows of a table, by their names. A row that cannot be compared is None."""
    unexplained = [
        f"{name} ({comparison.gap})"
        for name, comparison in comparisons.items()
        if comparison and not comparison.agrees
    ]
    if not unexplained:
        return f"{ABOUT_THE_THEORY}."
    named = unexplained[:_MOST_GAPS_NAMED]
    if others := len(unexplained) - len(named):
        named.append(f"and {wording.counted(others, 'other row')}")
    return f"{ABOUT_THE_THEORY}. That does not explain the gap for {'; '.join(named)}."
