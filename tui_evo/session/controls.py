"""A run as the keys see it: changes, undo, restart and single steps. Only the worker's thread calls this."""

import time
from typing import Any

from evo_core import Parameters
from evo_core.live import Bookmark
from evo_core.model import (
    CONSTANTS,
    CULL,
    DECLARATIONS,
    MAIN_NAMES,
    MAX_CONSTANT,
    MAX_DELTA,
    MAX_K,
    NUMERIC_NAMES,
    changed,
    implications,
)
from tui_evo import wording
from tui_evo.session.frame import Notice
from tui_evo.session.ladder import Ladder, evenly_around, stride_at
from tui_evo.session.timeline import Timeline

BURST_GAP = 0.7
"""Presses less than this many seconds apart are one change. A held key starts to repeat sooner."""


class Controls:
    def __init__(self, timeline: Timeline, turned: str) -> None:
        self._timeline, self.turned = timeline, turned
        self._ladders = {name: Ladder(DECLARATIONS[name].default) for name in ("ds", "dg")}
        self._burst_ends = 0.0
        self.jump_is_waiting = False
        """Whether the run is to restart at its natural size, as soon as that size has been measured."""

    def call_off_jump(self) -> str:
        """Forget a waiting jump, and return a sentence to add to a notice if there was one.

        The jump was asked of one run at one setting. Once either is left, the restart would be a surprise.
        """
        was_waiting = self.jump_is_waiting
        self.jump_is_waiting = False
        return " The restart at the natural size is called off." if was_waiting else ""

    def in_burst(self) -> bool:
        return time.monotonic() < self._burst_ends

    def end_burst(self) -> None:
        self._burst_ends = 0.0

    def change(self, values: dict[str, Any]) -> Notice:
        self.end_burst()
        run = self._timeline.run
        before, old, share = Bookmark(run), run.parameters, values.get(CULL, 0)
        run.change(**{name: value for name, value in values.items() if name != CULL}).cull(share)
        if run.parameters == old and not share:
            return Notice("Nothing changed.")
        self._timeline.remember(before)
        self._timeline.take_notes()
        names = [*MAIN_NAMES[::-1], *NUMERIC_NAMES]
        turned = [name for name in names if name in wording.differences(old, run.parameters)]
        self.turned = next(
            name for name in (*turned, self.turned, "dg") if name not in implications(run.parameters).unused
        )
        return self._report(old, f"Culled {before.n - run.n:,} of {before.n:,} species" if share else "")

    def nudge(self, name: str, direction: int) -> Notice:
        """A further press in a burst goes back to where the burst began, and makes the whole change there."""
        timeline, now = self._timeline, self._timeline.run.parameters
        old, in_burst = getattr(now, name), self.in_burst()
        new = min(max(old + direction, 1), MAX_K) if name == "K" else self._ladders[name].move(old, direction)
        if new == old:
            self._burst_ends = time.monotonic() + BURST_GAP if in_burst else 0.0
            end = "its lowest" if direction < 0 else f"its highest step (the limit is {MAX_DELTA:,.0f})"
            return Notice(f"{wording.LABELS[name]} is at {end}.", "warning")
        if in_burst:
            timeline.run = timeline.past.pop().run()
        wanted = changed(now, {name: new})
        if timeline.run.parameters == wanted:
            self.end_burst()
            return self._report(now)
        notice = self.change(vars(wanted))
        self.turned, self._burst_ends = name, time.monotonic() + BURST_GAP
        return notice

    def neighbours(self) -> list[Parameters]:
        """Seven settings around the present one, in the parameter last turned. δs and δg keep to the
        keys' rungs.
        """
        p, name = self._timeline.run.parameters, self.turned
        if stride_at(name, getattr(p, name)):
            return [changed(p, {name: value}) for value in evenly_around(name, getattr(p, name))]
        now = getattr(p, name) or DECLARATIONS[name].default
        if name == "K":
            rungs = {min(max(round(now * 2 ** (power / 2)), 2), MAX_K) for power in range(-12, 13)}
            values = sorted(rungs, key=lambda K: max(K / now, now / K))[:7]
        elif name in CONSTANTS:
            values = [min(now * 2 ** (power / 2), MAX_CONSTANT) for power in range(-3, 4)]
        else:
            values = [now]
            for _ in range(3):
                values = [
                    self._ladders[name].move(values[0], -1),
                    *values,
                    self._ladders[name].move(values[-1], 1),
                ]
        return [changed(p, {name: value}) for value in dict.fromkeys(values) if value]

    def restart(self, *, new_seed: bool = False, n0: int | None = None) -> Notice:
        self.end_burst()
        planned = " The planned changes stay with the old run." if self._timeline.run.plan else ""
        kept = _kept(self._timeline.restart(None if new_seed else self._timeline.run.seed, n0)) + planned
        run = self._timeline.run
        seed = f"the new seed {run.seed}" if new_seed else "the same seed"
        start = f"at the natural size of {run.n0:,}" if n0 else f"from {run.n0:,} species"
        return Notice(f"Restarted {start}, with {seed}.{kept}{self.call_off_jump()}")

    def undo(self) -> Notice:
        self.end_burst()
        if not self._timeline.past:
            return Notice(f"There is nothing to undo.{self.call_off_jump()}", "warning")
        return self._arrival("Back", self._timeline.undo())

    def redo(self) -> Notice:
        self.end_burst()
        if not self._timeline.future:
            return Notice("There is nothing to redo.", "warning")
        return self._arrival("Forward", self._timeline.redo())

    def step(self) -> Notice:
        self.end_burst()
        step = self._timeline.run.one_step()
        return Notice(
            f"Lowest f1 {step.f1:.3f}, gap {step.f2 - step.f1:.3f}: {'a' if step.born else 'no'} speciation; "
            f"{step.picked} picked, {step.died or 'none'} extinct; {step.redrawn} redrawn.",
            "extinction" if step.died else "speciation" if step.born else "text",
        )

    def _report(self, old: Parameters, cull: str = "") -> Notice:
        run = self._timeline.run
        text = ", ".join(
            f"{wording.LABELS[name]} {wording.value(getattr(old, name))} → {wording.value(new)}"
            for name, new in wording.differences(old, run.parameters).items()
        )
        text = ", ".join(filter(None, [cull, text]))
        caveat = " ".join(
            line for line in wording.caveats(run.parameters) if line not in wording.caveats(old)
        )
        text = f"{text} at t = {run.t:,}.{self.call_off_jump()} {caveat}"
        return Notice(text.strip(), "warning" if caveat else "text")

    def _arrival(self, way: str, left: Bookmark | None) -> Notice:
        run = self._timeline.run
        place = f"{way} at t = {run.t:,}, with {wording.model(run.parameters)}."
        return Notice(place + self.call_off_jump() + _kept(left))


def _kept(left: Bookmark | None) -> str:
    return f" The run at t = {left.t:,} is kept: `tui-evo saves` lists it for --resume." if left else ""
