"""Checking the theory's crossings with cheap probes, and finding the crossings where the theory is wrong.

A *survey* asks at each of a few sizes only whether N grows or shrinks. Two sizes with opposite answers are a
*bracket*, and the rates cross between them. If N grows at the smaller size, the bracket holds a stable size.
If N shrinks there, the bracket holds a tipping size.

The theory says where to ask: at the *flanks* of each crossing that it expects, one to either side.
"""

import math
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from itertools import pairwise

from evo_core.crossing.probes import CLEAR_DEVIATIONS, FIRST_STEPS, MOST_STEPS, Count, ProbeSet
from evo_core.measures.averages.status import STILL_STEPS
from evo_core.model.fates import Fate
from evo_core.model.rules import implications
from evo_core.model.theory import Crossing, Prediction

_FACTOR = 2
"""A flank lies at most this factor from its crossing. A survey also widens its search by this factor."""
_HALVINGS = 4
"""The most times that a bracket is halved in ln N. That narrows a factor of 2 to about 4%."""
LEAST_SIZE_PER_K = 2
"""A size is worth probing only if it is over this many times K. At K, a run has already collapsed."""

_QUICK_SECONDS = 0.3
"""The time that a probe may take to settle, where there is no reason to expect the natural size."""
PATIENT_SECONDS = 120.0
"""The time that a probe may take to settle, where the natural size is expected."""

_ENOUGH_EVENTS = 1500
"""An undecided probe gives up after so many events, which would show rates that differ by a fifth."""
_ENOUGH_STEPS = 50_000
"""An undecided probe also counts at least this many steps, since frequent events are cheap to count."""


class Direction(Enum):
    """Which way N moves, at some size."""

    GROWS = auto()
    SHRINKS = auto()
    UNDECIDED = auto()


class Survey:
    """The direction of N at each size that has been probed. No size is probed twice."""

    def __init__(self, probe_set: ProbeSet) -> None:
        self.directions: dict[int, Direction] = {}
        self._counts: dict[int, Count] = {}
        self._probe_set = probe_set
        self._least_size = min(LEAST_SIZE_PER_K * probe_set.parameters.K + 1, probe_set.largest_size)

    # Probing.

    def check(self, tipping: Crossing, crossings: Sequence[Crossing]) -> Crossing | None:
        """Probe each side of a tipping size, which is one of the theory's `crossings`.

        This returns None if N moves the wrong way on either side. It returns `tipping` itself unless the
        probes show that the rates cross elsewhere between the two flanks.
        """
        low, high = self._flanks(tipping, crossings)
        if not (low < tipping.n < high and self._is_in_reach(high, _QUICK_SECONDS)):
            return tipping
        if self._probe(low) == Direction.GROWS or self._probe(high) == Direction.SHRINKS:
            return None
        if self._probe(low) == Direction.UNDECIDED:
            return tipping
        return self._narrow(low, high, [tipping])

    def explore(self, guess: Prediction, n0: int) -> None:
        """Probe at `n0` and beside each crossing of the `guess`, and then further out if that is needed.

        The survey goes down until N grows. It goes up until N shrinks above a stable size, or until a probe
        would take too long to settle.
        """
        for crossing in guess.crossings:
            low, high = self._flanks(crossing, guess.crossings)
            if self._is_in_reach(high, PATIENT_SECONDS if crossing.n == guess.n_nat else _QUICK_SECONDS):
                self._probe(low)
                self._probe(high)
        if not (guess.n_nat and self.directions) or self._is_in_reach(n0, _QUICK_SECONDS):
            self._probe(n0)

        size = min(self.directions)
        while self._probe(size) != Direction.GROWS and size >= _FACTOR * self._least_size:
            size //= _FACTOR

        size = max(self.directions)
        is_size_out_of_reach = bool(guess.n_nat) and not self._is_in_reach(guess.n_nat or 0, PATIENT_SECONDS)
        expects_a_size = guess.fate in (Fate.NATURAL, Fate.UNKNOWN) and not is_size_out_of_reach
        expects_a_size &= implications(self._probe_set.parameters).can_settle
        while size < self._probe_set.largest_size:
            decided = [self.directions[probed] for probed in self._decided_sizes()]
            has_stable_size = (Direction.GROWS, Direction.SHRINKS) in pairwise(decided)
            is_growing = decided[-1:] == [Direction.GROWS]
            if has_stable_size and not is_growing:
                return
            is_patient = expects_a_size and is_growing and not has_stable_size
            size = self._within_limits(_FACTOR * size)
            if not self._is_in_reach(size, PATIENT_SECONDS if is_patient else _QUICK_SECONDS):
                return
            self._probe(size)

    def crossings(self, guesses: Sequence[Crossing]) -> list[Crossing]:
        """Find the crossing in each bracket. Where one of the `guesses` fits, it is tried first."""
        return [
            self._narrow(low, high, guesses)
            for low, high in pairwise(self._decided_sizes())
            if self.directions[low] != self.directions[high]
        ]

    def tipping_under(self, stable_size: float, guesses: Sequence[Crossing]) -> Crossing | None:
        """Find the tipping size under a stable size that a run has held, though no probe saw N grow."""
        sizes = [size for size in self._decided_sizes() if size < stable_size]
        if not sizes or any(self.directions[size] == Direction.GROWS for size in sizes):
            return None
        return self._narrow(sizes[-1], round(stable_size), guesses)

    # What the probes have shown.

    def direction_over(self, sizes: Iterable[int]) -> Direction:
        """Which way N moves at some probed sizes that have no crossing among them.

        If no single probe could tell, their counts together may.
        """
        counts = []
        for size in sizes:
            if self.directions[size] != Direction.UNDECIDED:
                return self.directions[size]
            counts.append(self._counts[size])
        return _direction_of(
            born=sum(count.born for count in counts), died=sum(count.died for count in counts)
        )

    def has_shrunk_under(self, size: float) -> bool:
        """Whether N shrank at the nearest size under `size` at which a probe could tell."""
        under = [probed for probed in self._decided_sizes() if probed <= size]
        return bool(under) and self.directions[under[-1]] == Direction.SHRINKS

    def has_stood_still(self) -> bool:
        """Whether any probe saw no birth and no death."""
        return any(not count.events for count in self._counts.values())

    def _decided_sizes(self) -> list[int]:
        return sorted(size for size, direction in self.directions.items() if direction != Direction.UNDECIDED)

    # Single probes.

    def _flanks(self, crossing: Crossing, crossings: Sequence[Crossing]) -> tuple[int, int]:
        """A size on each side of `crossing`, at most halfway in ln N to the next of the `crossings`."""
        halfway = [math.sqrt(crossing.n * other.n) for other in crossings if other != crossing]
        low = max([crossing.n / _FACTOR, *(size for size in halfway if size < crossing.n)])
        high = min([crossing.n * _FACTOR, *(size for size in halfway if size > crossing.n)])
        return self._within_limits(low), self._within_limits(high)

    def _narrow(self, low: int, high: int, guesses: Sequence[Crossing]) -> Crossing:
        """Halve a bracket until the rates at its middle are too close to tell apart."""
        direction_under = self.directions[low]
        is_stable = direction_under == Direction.GROWS
        fitting = (guess.n for guess in guesses if guess.stable == is_stable and low < guess.n < high)
        middle = next(fitting, math.sqrt(low * high))
        for _ in range(_HALVINGS):
            direction = self._probe(middle)
            if direction == Direction.UNDECIDED:
                break
            if direction == direction_under:
                low = round(middle)
            else:
                high = round(middle)
            middle = math.sqrt(low * high)
        return Crossing(middle, is_stable)

    def _within_limits(self, size: float) -> int:
        return min(max(round(size), self._least_size), self._probe_set.largest_size)

    def _is_in_reach(self, size: float, seconds: float) -> bool:
        probe_set = self._probe_set
        return size <= probe_set.largest_size and probe_set.settling_seconds(round(size)) <= seconds

    def _probe(self, near: float) -> Direction:
        """Probe one size until it is clear whether N grows or shrinks there, or until the probe gives up."""
        size = self._within_limits(near)
        if size in self.directions:
            return self.directions[size]
        probe_set = self._probe_set
        probe_set.hooks.on_stage(f"probing N = {size:,}", None)
        probe = probe_set.add_probe(size)
        while True:  # Each look doubles the steps.
            (count,) = probe_set.extend([probe], probe.count.steps or FIRST_STEPS)
            # N may fall while the barriers settle, before the probe can count.
            has_fallen = count.n <= probe_set.parameters.K or count.n < size / _FACTOR
            direction = Direction.SHRINKS if has_fallen else _direction_of(born=count.born, died=count.died)
            if direction != Direction.UNDECIDED or self._has_counted_enough(count):
                break
        probe.release()
        self._counts[size] = count
        self.directions[size] = direction
        return direction

    def _has_counted_enough(self, count: Count) -> bool:
        """Whether a probe that is still undecided should give up."""
        rules = implications(self._probe_set.parameters)
        if count.events >= _ENOUGH_EVENTS or not (rules.has_births and rules.has_deaths):
            return count.steps >= _ENOUGH_STEPS
        return count.steps >= (MOST_STEPS if count.events else STILL_STEPS)


def _direction_of(*, born: int, died: int) -> Direction:
    """Which way N moves, to judge by so many births and deaths."""
    if abs(born - died) > CLEAR_DEVIATIONS * math.sqrt(born + died):
        return Direction.GROWS if born > died else Direction.SHRINKS
    return Direction.UNDECIDED
