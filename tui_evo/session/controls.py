"""A run as the keys see it: changes, undo, restart and single steps. Only the worker's thread calls this."""

from collections import deque
from collections.abc import Callable
from typing import Any

from evo_core import Parameters, Simulation
from evo_core.live import Bookmark, one_step
from evo_core.model import MAX_DELTA, MAX_K
from tui_evo import wording
from tui_evo.session.frame import Notice
from tui_evo.session.ladder import Ladder

UNDO_LEVELS = 32
UNDO_SPECIES = 12_000_000
"""Older undo levels are dropped once all of them hold more species than this: about 150 MB."""


class Controls:
    def __init__(self, run: Simulation, set_aside: Callable[[Bookmark], object] = id) -> None:
        self.run, self._set_aside = run, set_aside
        self._past: deque[Bookmark] = deque(maxlen=UNDO_LEVELS)
        self._ladders = {name: Ladder(getattr(Parameters(), name)) for name in ("ds", "dg")}

    def change(self, values: dict[str, Any]) -> Notice:
        before, old, count = Bookmark(self.run), self.run.parameters, len(self.run.changes)
        changes = self.run.change(**values).changes[count:]
        if not changes:
            return Notice("Nothing changed.")
        self._remember(before)
        text = ", ".join(
            f"{wording.LABELS[name]} {wording.value(was)} → {wording.value(new)}"
            for _, name, was, new in changes
        )
        caveat = wording.engine_caveat(self.run.parameters) if not wording.engine_caveat(old) else ""
        return Notice(f"{text} at t = {self.run.t:,}. {caveat}".strip(), "warning" if caveat else "text")

    def nudge(self, name: str, direction: int) -> Notice:
        old = getattr(self.run.parameters, name)
        new = min(max(old + direction, 1), MAX_K) if name == "K" else self._ladders[name].move(old, direction)
        if new == old:
            end = "its lowest" if direction < 0 else f"its highest step (the limit is {MAX_DELTA:,.0f})"
            return Notice(f"{wording.LABELS[name]} is at {end}.", "warning")
        return self.change({name: new})

    def restart(self) -> Notice:
        fresh = Simulation(n0=self.run.n0, seed=self.run.seed, **vars(self.run.parameters))
        self._remember(Bookmark(self.run))
        kept = self._go_to(fresh, self._past[-1])
        return Notice(f"Restarted from {fresh.n0:,} species, with the same parameters and seed.{kept}")

    def undo(self) -> Notice:
        if not self._past:
            return Notice("There is nothing to undo.", "warning")
        kept = self._go_to(self._past.pop().run(), Bookmark(self.run))
        return Notice(f"Back at t = {self.run.t:,}, with {wording.model(self.run.parameters)}.{kept}")

    def step(self) -> Notice:
        step = one_step(self.run)
        return Notice(
            f"Lowest f1 {step.f1:.3f}, gap {step.f2 - step.f1:.3f}: {'a' if step.born else 'no'} speciation; "
            f"{step.picked} picked, {step.died or 'none'} extinct; {step.redrawn} redrawn.",
            "extinction" if step.died else "speciation" if step.born else "text",
        )

    def _go_to(self, run: Simulation, left: Bookmark) -> str:
        """Returns a sentence on what became of the run that was `left`, if it had steps of its own."""
        same_past = (
            left.t == run.t and run.changes == self.run.changes[: len(run.changes)] and run.n == left.n
        )
        self.run = run
        if left.t == 0 or same_past:
            return ""
        self._set_aside(left)
        return f" The run at t = {left.t:,} is kept: `tui-evo saves` lists it for --resume."

    def _remember(self, before: Bookmark) -> None:
        self._past.append(before)
        while len(self._past) > 1 and sum(level.n for level in self._past) > UNDO_SPECIES:
            self._past.popleft()
