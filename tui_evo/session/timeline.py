"""A run with its past and its undone future. Only the worker's thread calls this."""

from collections import deque
from collections.abc import Callable

from evo_core.live import Bookmark, LiveRun, Rows
from tui_evo.session.notebook import Visit, visits_of, with_visits

MAX_SPECIES_WITH_LINEAGE = 100_000
"""The app records a lineage while N is under this."""
UNDO_LEVELS = 32
UNDO_SPECIES = 12_000_000
"""Older undo levels are dropped once all of them hold more species than this: about 150 MB.
Redo may hold half as many again.
"""


class Timeline:
    def __init__(
        self, run: LiveRun, visits: tuple[Visit, ...], set_aside: Callable[[Bookmark], object]
    ) -> None:
        self.run, self.visits, self._set_aside = run, visits, set_aside
        self.abandoned: Rows | None = None
        """The history of the run that was last left."""
        self.past: deque[Bookmark] = deque(maxlen=UNDO_LEVELS)
        self.future: list[tuple[Bookmark, Bookmark]] = []
        """For each undo, the state that it went back to and the one that it left."""
        self.take_notes()

    def take_notes(self) -> None:
        self.visits = with_visits(self.visits, visits_of(self.run.observe()))

    def remember(self, before: Bookmark) -> None:
        """Make `before` what the next undo goes back to."""
        self.past.append(before)
        self.future.clear()
        while len(self.past) > 1 and sum(level.weight for level in self.past) > UNDO_SPECIES:
            self.past.popleft()

    def restart(self, seed: int | None, n0: int | None = None) -> Bookmark | None:
        n0 = n0 or self.run.n0
        fresh = LiveRun(n0=n0, seed=seed, lineage=n0 < MAX_SPECIES_WITH_LINEAGE, **vars(self.run.parameters))
        self.remember(left := Bookmark(self.run))
        return self._go_to(fresh, left)

    def undo(self) -> Bookmark | None:
        target, left = self.past.pop(), Bookmark(self.run)
        self.future.append((target, left))
        while len(self.future) > 1 and sum(level.weight for _, level in self.future) > UNDO_SPECIES // 2:
            del self.future[0]
        return self._go_to(target.run(), left)

    def redo(self) -> Bookmark | None:
        before, target = self.future.pop()
        self.past.append(before)
        left = Bookmark(self.run)
        return self._go_to(target.run(), left, is_idle=left.t == before.t)

    def _go_to(self, run: LiveRun, left: Bookmark, *, is_idle: bool = False) -> Bookmark | None:
        """Returns `left` if it had steps of its own, and so was set aside."""
        self.take_notes()
        old, self.run = self.run, run
        is_idle |= (old.t, old.n, old.seed) == (run.t, run.n, run.seed) and run.changes == old.changes[
            : len(run.changes)
        ]
        if old.t == 0 or is_idle:
            self.abandoned = None
            return None
        self.abandoned = old.observe().rows_with_culls()
        self._set_aside(left)
        return left
