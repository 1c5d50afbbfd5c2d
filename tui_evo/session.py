"""A run as the keys see it: changes, undo, restart and single steps. Only the worker's thread calls this."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from evo_core import Parameters, Simulation
from evo_core.engines.base import BORN, N, T, Trace
from evo_core.history import merged
from evo_core.parameters import MAX_DELTA, MAX_K
from evo_core.simulation import drive, frozen, state_of, status_of
from tui_evo import wording
from tui_evo.frame import Frame, Notice
from tui_evo.ladder import Ladder

UNDO_LEVELS = 32
UNDO_SPECIES = 12_000_000
"""Older undo levels are dropped once all of them hold more species than this: about 150 MB."""
RATE_STEPS = 200_000


class Session:
    def __init__(self, run: Simulation) -> None:
        self.run = run
        self._past: deque[tuple[Callable[[], Simulation], int]] = deque(maxlen=UNDO_LEVELS)
        self._ladders = {name: Ladder(getattr(Parameters(), name)) for name in ("ds", "dg")}

    def change(self, values: dict[str, Any]) -> Notice:
        before, old, count = frozen(self.run), self.run.parameters, len(self.run.changes)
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
        self._remember(frozen(self.run))
        self.run = fresh
        return Notice(f"Restarted from {fresh.n0:,} species, with the present parameters and the same seed.")

    def undo(self) -> Notice:
        if not self._past:
            return Notice("There is nothing to undo.", "warning")
        self.run = self._past.pop()[0]()
        return Notice(f"Back at t = {self.run.t:,}, with {wording.model(self.run.parameters)}.")

    def step(self) -> Notice:
        run, traces = self.run, list[Trace]()
        n, born, died = run.n, run.speciations, run.extinctions
        while not traces:
            drive(run, 1, watch=traces.append)
        (f1, f2), born, died = traces[0].marked[0], run.speciations - born, run.extinctions - died
        picked = min(run.parameters.K, n + born) - 1
        return Notice(
            f"Lowest f1 {f1:.3f}, gap {f2 - f1:.3f}: {'a speciation' if born else 'no speciation'}; "
            f"{picked} picked, {died or 'none'} extinct; {1 + picked - died} redrawn.",
            "extinction" if died else "speciation" if born else "text",
        )

    def frame(self, **of_worker: Any) -> Frame:
        run, state = self.run, state_of(self.run)
        settings, rows = run.settings, merged(state.rows(), state.history.samples)
        estimate = settings[-1].estimate
        since = max(settings[-1].start, run.t - RATE_STEPS)
        moved = rows[-1] - rows[np.searchsorted(rows[:, T], since, "right") - 1]
        steps, born, growth = int(moved[T]), int(moved[BORN]), int(moved[N])
        return Frame(
            **{
                name: getattr(run, name)
                for name in ("t", "n", "speciations", "extinctions", "seed", "engine")
            },
            parameters=run.parameters,
            status=status_of(run.parameters, run.n, estimate),
            estimate=estimate,
            rates=(born / steps, (born - growth) / steps) if steps else (None, None),
            rows=rows,
            samples=state.history.samples,
            running_mean=state.average.running_mean(estimate.start, run.t),
            lowest=state.history.lowest,
            changes=run.changes,
            settings=settings,
            **of_worker,
        )

    def _remember(self, before: Callable[[], Simulation]) -> None:
        self._past.append((before, self.run.n))
        while len(self._past) > 1 and sum(n for _, n in self._past) > UNDO_SPECIES:
            self._past.popleft()
