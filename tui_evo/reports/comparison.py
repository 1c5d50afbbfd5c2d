"""The words that go with a measured mean of N, wherever it is printed beside the theory's natural size.

The theory is for large N, so runs are known to lie a little above it. That explains a gap of the known size
and direction, and no other. A gap that it does not explain is pointed out.

The size of that gap is known only for the built-in rules. Under any other rules, the gap is just stated.
"""

from collections.abc import Mapping
from typing import NamedTuple

from evo_core import Parameters
from evo_core.model import implications
from evo_core.model.theory import SURPLUS_SHARE
from tui_evo import wording

ABOUT_THE_THEORY = (
    f"The theory is for large N, and steady runs lie above it by up to {SURPLUS_SHARE:.0%} plus a few times K"
)
ABOUT_OTHER_RULES = "The theory is exact only for large N, and its error at a smaller N depends on the rules"
_ERRORS_OF_CHANCE = 3
"""Chance takes a mean this many standard errors too far to one side about once in 700 runs."""
_MOST_GAPS_NAMED = 5


class Comparison(NamedTuple):
    """A steady mean of N and its standard error, with the theory's natural size for the same setting."""

    mean: float
    error: float
    theory: float
    K: int
    has_known_gap: bool = True
    """Whether the rules are those for which we know how far above the theory a run lies."""

    @property
    def agrees(self) -> bool:
        """Whether the theory's known error, and chance, are enough to explain the gap."""
        chance = _ERRORS_OF_CHANCE * self.error
        highest = wording.highest_expected_mean(self.theory, self.K) if self.has_known_gap else self.theory
        return self.theory - chance <= self.mean <= highest + chance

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


def comparison_at(
    p: Parameters, mean: float | None, error: float | None, theory: float | None
) -> Comparison | None:
    """As `comparison_of`, for a setting that may have any rules."""
    comparison = comparison_of(mean, error, theory, p.K)
    return comparison and comparison._replace(has_known_gap=implications(p).has_built_in_theory)


def about_one_gap(comparison: Comparison) -> str:
    """Say why a mean differs from the theory's size, or that the known reason is not enough."""
    needs_the_known_gap = comparison.has_known_gap and comparison.mean > comparison.theory
    if comparison.agrees and not needs_the_known_gap:
        return "The measurement agrees with the theory, within its error."
    if not comparison.has_known_gap:
        return f"The measurement is {comparison.gap} the theory. {ABOUT_OTHER_RULES}."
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
    has_known_gaps = all(comparison.has_known_gap for comparison in comparisons.values() if comparison)
    if not unexplained:
        return f"{ABOUT_THE_THEORY if has_known_gaps else ABOUT_OTHER_RULES}."
    named = unexplained[:_MOST_GAPS_NAMED]
    if others := len(unexplained) - len(named):
        named.append(f"and {wording.counted(others, 'other row')}")
    if not has_known_gaps:
        return f"{ABOUT_OTHER_RULES}. There is a gap for {'; '.join(named)}."
    return f"{ABOUT_THE_THEORY}. That does not explain the gap for {'; '.join(named)}."
