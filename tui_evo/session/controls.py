"""What the keys do to the run: changes, undo and redo, restarts and single steps.

Each control acts on the timeline, and returns the notice that tells the user what happened. A *burst* is a
quick series of presses, as from a held key. A burst counts as one change, so it makes one row in the notebook
and one undo takes it back. A *jump* is a restart at the natural size. Only the worker's thread calls this
module.
"""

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
    model_values,
)
from tui_evo import wording
from tui_evo.session.announcements import joined, what_changed, with_what_n_will_do
from tui_evo.session.frame import Notice
from tui_evo.session.ladder import SCAN_REACH, Ladder, evenly_around, k_values_around, stride_at
from tui_evo.session.timeline import Timeline

BURST_GAP = 0.7
"""Presses less than this many seconds apart are one burst. A held key starts to repeat sooner than this."""


class Controls:
    """The user's controls over the run that `timeline` holds."""

    def __init__(self, timeline: Timeline, turned: str) -> None:
        self.turned = turned
        """The parameter that the user last changed, and so the parameter that a scan varies."""
        self.jump_is_waiting = False
        """Whether the run is to restart at its natural size, as soon as that size has been measured."""
        self._timeline = timeline
        self._ladders = {name: Ladder(DECLARATIONS[name].default) for name in ("ds", "dg")}
        self._burst_ends_at = 0.0

    def call_off_jump(self) -> str:
        """Forget a waiting jump, and return a sentence to add to a notice if there was one.

        The jump was asked of one run at one setting. Once either is left, the restart would be a surprise.
        """
        was_waiting = self.jump_is_waiting
        self.jump_is_waiting = False
        return "The restart at the natural size is called off." if was_waiting else ""

    # Bursts of presses.

    def in_burst(self) -> bool:
        """Whether a press now would add to the last change, and not make a new change."""
        return time.monotonic() < self._burst_ends_at

    def end_burst(self) -> None:
        self._burst_ends_at = 0.0

    def _extend_burst(self) -> None:
        self._burst_ends_at = time.monotonic() + BURST_GAP

    # Changes.

    def change(self, values: dict[str, Any]) -> Notice:
        """Make one change that can be undone. `values` has new parameters by name, and perhaps a cull."""
        self.end_burst()
        run = self._timeline.run
        before = Bookmark(run)
        old = run.parameters
        share_to_cull = values.get(CULL, 0)
        run.change(**{name: value for name, value in values.items() if name != CULL})
        run.cull(share_to_cull)
        if run.parameters == old and not share_to_cull:
            return Notice("Nothing changed.")
        self._timeline.remember(before)
        self._timeline.take_notes()
        self.turned = self._parameter_to_scan(old, run.parameters)
        cull_report = (
            f"Culled {before.n - run.n:,} of {before.n:,} species, at random." if share_to_cull else ""
        )
        return self._notice_of_change(old, cull_report)

    def nudge(self, name: str, direction: int) -> Notice:
        """Move K, δs or δg to its next value up (+1) or down (−1).

        A further press in a burst goes back to the step where the burst began, and makes the whole change
        there.
        """
        timeline = self._timeline
        present = timeline.run.parameters
        in_burst = self.in_burst()
        new_value = self._next_value(name, direction)
        if new_value == getattr(present, name):
            if in_burst:
                self._extend_burst()
            return _notice_of_limit(name, direction)
        if in_burst:
            timeline.take_back_last_change()
        wanted = changed(present, {name: new_value})
        if timeline.run.parameters == wanted:  # The presses of this burst have cancelled out.
            self.end_burst()
            return self._notice_of_change(present)
        notice = self.change(vars(wanted))
        self.turned = name
        self._extend_burst()
        return notice

    def _next_value(self, name: str, direction: int) -> float:
        """The value that one press gives K, δs or δg. At either end, this is the present value."""
        p = self._timeline.run.parameters
        if name == "K":
            return min(max(p.K + direction, 1), MAX_K)
        return self._ladders[name].move(getattr(p, name), direction)

    def _parameter_to_scan(self, old: Parameters, new: Parameters) -> str:
        """Choose the parameter that a scan will vary after a change. It must have an effect under `new`.

        Of several that changed, δg is preferred, then δs, then K. If no number changed, the choice stays.
        """
        differences = wording.differences(old, new)
        changed_names = [name for name in (*reversed(MAIN_NAMES), *NUMERIC_NAMES) if name in differences]
        unused = implications(new).unused
        return next(name for name in (*changed_names, self.turned, "dg", "K") if name not in unused)

    def _notice_of_change(self, old: Parameters, cull_report: str = "") -> Notice:
        """Say how the parameters now differ from `old` and what N will do, and warn of any new caveat."""
        run = self._timeline.run
        affects_n = cull_report or model_values(old) != model_values(run.parameters)
        new_caveats = [line for line in wording.caveats(run.parameters) if line not in wording.caveats(old)]
        before = joined(cull_report, what_changed(old, run.parameters))
        after = joined(self.call_off_jump(), *new_caveats)
        role = "warning" if new_caveats else "text"
        if not affects_n:
            return Notice(joined(before, after), role)
        return with_what_n_will_do(run, before, after, role)

    # Scans.

    def settings_to_scan(self) -> list[Parameters]:
        """About seven settings around the present one, which differ in the parameter that was last turned."""
        p = self._timeline.run.parameters
        values = self._values_to_scan(self.turned, getattr(p, self.turned))
        return [changed(p, {self.turned: value}) for value in values]

    def _values_to_scan(self, name: str, present_value: float) -> list[float]:
        """The values of one parameter for a scan. Those of δs and δg are values that the keys reach too."""
        if stride_at(name, present_value):
            return evenly_around(name, present_value)
        # The values are a factor apart, so they cannot start from 0.
        middle = present_value or DECLARATIONS[name].default
        values: list[float]
        if name == "K":
            values = [*k_values_around(middle)]
        elif name in CONSTANTS:
            rungs = range(-SCAN_REACH, SCAN_REACH + 1)
            values = [min(middle * 2 ** (rung / 2), MAX_CONSTANT) for rung in rungs]
        else:
            values = self._ladders[name].around(middle)
        return [value for value in dict.fromkeys(values) if value]  # Near a limit, values repeat or reach 0.

    # Moving along the timeline.

    def restart(self, *, new_seed: bool = False, n0: int | None = None) -> Notice:
        """Start afresh at the present setting. `n0` is the natural size, if this restart is a jump."""
        self.end_burst()
        old_run = self._timeline.run
        about_plan = "The planned changes stay with the old run." if old_run.plan else ""
        set_aside = self._timeline.restart(seed=None if new_seed else old_run.seed, n0=n0)
        run = self._timeline.run
        seed = f"the new seed {run.seed}" if new_seed else "the same seed"
        start = f"at the natural size of {run.n0:,}" if n0 else f"from {run.n0:,} species"
        before = f"Restarted {start}, with {seed}."
        after = joined(_where_it_is_kept(set_aside), about_plan, self.call_off_jump())
        return Notice(joined(before, after)) if n0 else with_what_n_will_do(run, before, after)

    def undo(self) -> Notice:
        """Go back to just before the last change or restart."""
        self.end_burst()
        if not self._timeline.can_undo():
            return Notice(joined("There is nothing to undo.", self.call_off_jump()), role="warning")
        old = self._timeline.run.parameters
        set_aside = self._timeline.undo()
        return self._notice_of_arrival("Back", old, set_aside)

    def redo(self) -> Notice:
        """Go forward to where the run was at the last undo."""
        self.end_burst()
        if not self._timeline.can_redo():
            return Notice("There is nothing to redo.", role="warning")
        old = self._timeline.run.parameters
        set_aside = self._timeline.redo()
        return self._notice_of_arrival("Forward", old, set_aside)

    def _notice_of_arrival(self, direction: str, old: Parameters, set_aside: Bookmark | None) -> Notice:
        """Say where an undo or a redo has led, from a run whose parameters were `old`."""
        run = self._timeline.run
        arrival = f"{direction} at t = {run.t:,}, with {run.n:,} species."
        return with_what_n_will_do(
            run,
            before=joined(arrival, what_changed(old, run.parameters)),
            after=joined(self.call_off_jump(), _where_it_is_kept(set_aside)),
        )

    def step(self) -> Notice:
        """Take one step, and say what happened in it."""
        self.end_burst()
        step = self._timeline.run.one_step()
        disturbed = wording.counted(step.disturbed, "other") if step.disturbed else "no other"
        births = "a speciation" if step.born else "no speciation"
        deaths = wording.counted(step.died, "extinction") if step.died else "no extinction"
        if step.died:
            role = "extinction"
        elif step.born:
            role = "speciation"
        else:
            role = "text"
        return Notice(
            f"The lowest species (barriers {step.f1:.3f}, {step.f2:.3f}) disturbed {disturbed}: "
            f"{births}, {deaths}. {step.redrawn:,} got fresh barriers.",
            role=role,
            offer="how_it_works",
        )


def _notice_of_limit(name: str, direction: int) -> Notice:
    """Say that a key can take K, δs or δg no lower (−1) or no higher (+1)."""
    parameter = f"{wording.LABELS[name]}, the {DECLARATIONS[name].nickname},"
    if direction < 0:
        return Notice(f"{parameter} is at its lowest.", role="warning")
    limit = MAX_K if name == "K" else MAX_DELTA
    return Notice(f"{parameter} can go no higher with this key. Its limit is {limit:,.0f}.", role="warning")


def _where_it_is_kept(set_aside: Bookmark | None) -> str:
    """A sentence to add to a notice, on how to find a run that was set aside. It is empty if none was."""
    return "The run that you left is kept: see `tui-evo saves`." if set_aside else ""
