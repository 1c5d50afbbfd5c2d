"""Copies of every species' barriers, for the screen to draw while the run goes on.

The screen gets the latest copy, and some earlier copies over which it averages its histogram. Copying is slow
at large N, so the latest copy may then be a few frames old.
"""

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.live import LiveRun

_SHARE_OF_TIME = 0.08
"""The worker spends at most this share of its time on copying."""
_MOST_COPIES = 60
"""Six seconds of frames. Averaged over fewer copies, the tops of the histogram's bars flicker by chance."""
_ENOUGH_SPECIES = 100_000
"""The earlier copies hold about this many species at most, which is enough for a smooth histogram."""


class BarrierCopy(NamedTuple):
    """The barriers at step `t`, with a row (f1, f2) for each species."""

    t: int
    barriers: NDArray[np.float64]


class BarrierCopies:
    """Takes the copies, and keeps those that can fairly be averaged with the latest."""

    def __init__(self) -> None:
        self._copies: tuple[BarrierCopy, ...] = ()
        self._source: tuple[LiveRun, int] | None = None
        """The run that the copies are of, and the number of changes that had been made to it."""
        self._next_copy_at = 0.0

    def update(self, run: LiveRun, *, wanted: bool, paused: bool) -> tuple[BarrierCopy, ...]:
        """Take a new copy if one is due, and return the copies, oldest first.

        The copies are all of one setting, and of about the same N. There is always at least one. `wanted`
        says whether the present view shows barriers. A paused run is copied however long that takes.
        """
        if not wanted and self._copies:
            self._source = None  # These copies will be too old to average with the next.
            return self._copies
        started = time.monotonic()
        source = (run, run.changes_made)
        is_out_of_date = source != self._source or self._copies[-1].t != run.t
        if is_out_of_date and (paused or started >= self._next_copy_at):
            earlier = self._worth_keeping(run.n) if source == self._source else []
            self._copies = (*earlier, BarrierCopy(run.t, run.barriers))
            self._source = source
            self._next_copy_at = started + (time.monotonic() - started) / _SHARE_OF_TIME
        return self._copies

    def _worth_keeping(self, n: int) -> list[BarrierCopy]:
        """The latest copies whose N was close to `n`, oldest first."""
        count = min(_MOST_COPIES - 1, _ENOUGH_SPECIES // n)
        latest = self._copies[-count:] if count else ()
        tolerance = 0.1 * n + 3 * n**0.5  # A tenth, plus three times the √N by which N strays by chance.
        return [copy for copy in latest if abs(len(copy.barriers) - n) <= tolerance]
