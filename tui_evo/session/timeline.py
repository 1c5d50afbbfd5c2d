"""Undo, redo and restart: the present run, with the states that the user can go back or forward to.

Each of those states is a `Bookmark`, which is a packed copy of the run. When the timeline leaves a run that
has steps of its own, it *sets the run aside*: it has the run saved on disk, so that no key loses any work.
Only the worker's thread calls this module.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from evo_core import Parameters
from evo_core.live import Bookmark, LiveRun, Rows
from evo_core.model import FORMULA_NAMES
from tui_evo import wording
from tui_evo.session.notebook import Visit, model_only, visits_of, with_visits

MAX_SPECIES_WITH_LINEAGE = 100_000
"""The app records a lineage while N is under this."""
UNDO_LEVELS = 32
UNDO_SPECIES = 12_000_000
"""The oldest undo levels are dropped once all the levels hold more species than this, which is about 150 MB.
The redo levels have a separate limit of half as many species."""
_MOST_DIFFERENCES_IN_A_LABEL = 3
"""This is enough for K, δs and δg. A longer label would not fit in a chart's legend."""


class _Undo(NamedTuple):
    """An undo that can be redone: the state that it went back to, and the state that it left."""

    went_back_to: Bookmark
    left: Bookmark


class _AbandonedRun(NamedTuple):
    """What tells a run that was set aside from the present run."""

    setting: Parameters
    seed: int
    left_by: str
    """The action that left the run: "restart", "undo" or "redo"."""


class Timeline:
    """The present run, its undo and redo levels, and the notebook's visits, which outlive every undo.

    `restart`, `undo` and `redo` return the run that they passed to `set_aside`, or None if they passed none.
    """

    def __init__(
        self, run: LiveRun, visits: tuple[Visit, ...], set_aside: Callable[[Bookmark], object]
    ) -> None:
        self.run = run
        self.visits = visits
        self.abandoned: Rows | None = None
        """The history of the run that was last set aside, which the screen draws behind N(t)."""
        self._abandoned_run: _AbandonedRun | None = None
        self._set_aside = set_aside
        self._past: deque[Bookmark] = deque(maxlen=UNDO_LEVELS)
        self._undone: list[_Undo] = []
        self.take_notes()

    def take_notes(self) -> None:
        """Bring the notebook's visits up to date with the present run."""
        self.visits = with_visits(self.visits, visits_of(self.run.observe()))

    def abandoned_label(self) -> str:
        """Say in a few characters how the abandoned run differs from the present run, if there is one."""
        old = self._abandoned_run
        if self.abandoned is None or old is None:
            return ""
        differences = wording.differences(model_only(self.run.parameters), old.setting)
        if len(differences) > _MOST_DIFFERENCES_IN_A_LABEL or differences.keys() & set(FORMULA_NAMES):
            return "other rules"
        if "drive" in differences:
            return "other drive" if old.setting.drive else "no drive"
        if differences:
            return ", ".join(wording.change(name, value) for name, value in differences.items())
        return f"seed {old.seed}" if old.seed != self.run.seed else f"before the {old.left_by}"

    def remember(self, before: Bookmark) -> None:
        """Make `before` the state that the next undo goes back to. Nothing can be redone after this."""
        self._past.append(before)
        self._undone.clear()
        while len(self._past) > 1 and sum(level.memory_in_species for level in self._past) > UNDO_SPECIES:
            self._past.popleft()

    def take_back_last_change(self) -> None:
        """Go back as an undo does, but keep nothing of the steps since. A burst of key presses uses this."""
        self.run = self._past.pop().restore()

    def can_undo(self) -> bool:
        return bool(self._past)

    def can_redo(self) -> bool:
        return bool(self._undone)

    def restart(self, seed: int | None, n0: int | None = None) -> Bookmark | None:
        """Start a new run at the present setting. By default it has a new seed, and the old run's `n0`."""
        n0 = n0 or self.run.n0
        fresh = LiveRun(n0=n0, seed=seed, lineage=n0 < MAX_SPECIES_WITH_LINEAGE, **vars(self.run.parameters))
        left = Bookmark(self.run)
        self.remember(left)
        return self._switch_to(fresh, left, "restart")

    def undo(self) -> Bookmark | None:
        """Go back to the state that was last remembered."""
        target = self._past.pop()
        left = Bookmark(self.run)
        self._undone.append(_Undo(went_back_to=target, left=left))
        while (
            len(self._undone) > 1
            and sum(undo.left.memory_in_species for undo in self._undone) > UNDO_SPECIES // 2
        ):
            del self._undone[0]
        return self._switch_to(target.restore(), left, "undo")

    def redo(self) -> Bookmark | None:
        """Go forward to the state that the last undo left."""
        undo = self._undone.pop()
        self._past.append(undo.went_back_to)
        left = Bookmark(self.run)
        has_stood_still = left.t == undo.went_back_to.t
        return self._switch_to(undo.left.restore(), left, "redo", has_stood_still=has_stood_still)

    def _switch_to(
        self, run: LiveRun, left: Bookmark, action: str, *, has_stood_still: bool = False
    ) -> Bookmark | None:
        """Make `run` the present run, and set the old run aside if it has steps that would be lost.

        `left` is the old run's bookmark, and `action` names what leaves it. `has_stood_still` says that the
        old run has taken no step since an undo.
        """
        self.take_notes()
        old_run = self.run
        self.run = run
        if old_run.t == 0 or has_stood_still or _differs_only_by_last_changes(old_run, run):
            self.abandoned = None
            return None
        self.abandoned = old_run.observe().rows_with_culls()
        self._abandoned_run = _AbandonedRun(model_only(old_run.parameters), old_run.seed, left_by=action)
        self._set_aside(left)
        return left


def _differs_only_by_last_changes(old_run: LiveRun, run: LiveRun) -> bool:
    """Whether `old_run` is just `run`, with perhaps some more changes that no step has followed."""
    if (old_run.t, old_run.n, old_run.seed) != (run.t, run.n, run.seed):
        return False
    return run.changes == old_run.changes[: len(run.changes)]
