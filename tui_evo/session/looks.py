"""Copies of the barriers for the screen: the latest, and enough before it to average a histogram over."""

import time
from typing import NamedTuple

from evo_core import Simulation
from evo_core.live import Floats, changes_made

_SHARE = 0.08
"""The most of its time that the worker spends on copying."""
_MOST_LOOKS, _ENOUGH_SPECIES = 24, 100_000


class Glance(NamedTuple):
    t: int
    barriers: Floats


class Looks:
    def __init__(self) -> None:
        self._looks: tuple[Glance, ...] = ()
        self._of: tuple[Simulation, int] | None = None
        self._next = 0.0

    def of(self, run: Simulation, *, wanted: bool, paused: bool) -> tuple[Glance, ...]:
        """Oldest first, all since the last change and at a like N. At large N they may be some frames old."""
        now, identity = time.monotonic(), (run, changes_made(run))
        if not wanted and self._looks:
            self._of = None
        elif (identity != self._of or self._looks[-1].t != run.t) and (paused or now >= self._next):
            kept = min(_MOST_LOOKS - 1, _ENOUGH_SPECIES // run.n) if identity == self._of else 0
            alike = [
                look
                for look in self._looks[::-1][:kept]
                if abs(len(look.barriers) - run.n) <= 0.1 * run.n + 3 * run.n**0.5
            ]
            self._looks, self._of = (*alike[::-1], Glance(run.t, run.barriers)), identity
            self._next = now + (time.monotonic() - now) / _SHARE
        return self._looks
