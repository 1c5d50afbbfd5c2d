"""The changes to a run: those that it has had, and the plan of those that are still to come.

A *plan* is a list of *rows* (t, parameter, new), as in a changes file. To *make* a row is to change the
parameter, or to cull. Every part of the program that uses a plan takes its meaning from here:

- A row is made straight after its step t. So a run that stops at step T makes only the rows with t ≤ T.
- The rows of a step are made in order. A row that would give an impossible setting, such as exponential noise
  on the tiered engine, is made together with the rows after it.
- A row that gives a parameter the value that it already has does nothing.
- A run that has made a row does not make it again, however often it is given the same plan.
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from evo_core.errors import InputError
from evo_core.model.drive import CULL as CULL
from evo_core.model.parameters import (
    DECLARATIONS,
    MAX_STEPS,
    MODEL_NAMES,
    PARAMETER_NAMES,
    TEXT_NAMES,
    Parameters,
    changed,
    checked,
)
from evo_core.model.values import Share, Whole

CULL_SHARE = Share()
"""The values allowed for the share that a cull removes."""
MAX_PLANNED = 100_000
"""The most rows in a plan."""
STEP = Whole(low=0, high=MAX_STEPS)
"""The values allowed for the t of a row."""

Values = dict[str, Any]
"""New values for some parameters, by name."""
_step_of = attrgetter("t")


class Change(NamedTuple):
    """A change that a run has had: a new value for one parameter, or a cull. `Simulation.changes` lists them.

    Attributes
    ----------
    t : int
        The step after which the change was made.
    parameter : str
        The parameter's name, or "cull" if species were removed at random.
    old : float, str or None
        The parameter's value before the change. For a cull, this is None.
    new : float or str
        The parameter's value after the change. For a cull, this is the share of the species to remove.

    Examples
    --------
    >>> from evo_core import Simulation
    >>> run = Simulation(seed=1).advance(100).change(dg=0.04).advance(50).cull(0.25)
    >>> for change in run.changes:
    ...     print(change)
    Change(t=100, parameter='dg', old=0.02, new=0.04)
    Change(t=150, parameter='cull', old=None, new=0.25)
    """

    t: int
    parameter: str
    old: float | str | None
    new: float | str


class PlannedChange(NamedTuple):
    """A row of a plan: after step `t`, give `parameter` the value `new`, or cull the share `new`."""

    t: int
    parameter: str
    new: Any


def checked_row(t: object, parameter: object, new: object) -> PlannedChange:
    """A row of a plan, from the three values that a user gave. Raises InputError if one is not allowed."""
    step = STEP.read("t", t)
    if parameter == CULL:
        return PlannedChange(step, CULL, CULL_SHARE.read(CULL, new))
    if parameter not in PARAMETER_NAMES:
        raise InputError(
            f"{parameter!r:.40} cannot be changed; there are {', '.join(PARAMETER_NAMES)} and {CULL}"
        )
    return PlannedChange(step, str(parameter), checked(str(parameter), new))


def checked_rows(rows: Iterable[tuple[str, Sequence[Any]]]) -> list[PlannedChange]:
    """The rows of a plan, from what a user gave. Raises InputError for a bad row, or one out of order.

    Each item of `rows` is a pair: what an error should call the row, such as "row 3", and the row's values
    (t, parameter, new).
    """
    accepted: list[PlannedChange] = []
    for row_name, values in rows:
        if len(accepted) == MAX_PLANNED:
            raise InputError(f"there are too many changes; the limit is {MAX_PLANNED:,}")
        try:
            row = checked_row(*values)
            if accepted and row.t < accepted[-1].t:
                raise InputError(f"t = {row.t:,} comes after t = {accepted[-1].t:,}; put the rows in order")
        except InputError as error:
            raise InputError(f"{row_name}: {error}") from None
        accepted.append(row)
    return accepted


@dataclass(frozen=True)
class Plan:
    """A list of planned changes, already checked, in order of t.

    A plan may be long, and all the runs of a sweep share it. So whatever takes a pass over all its rows is
    worked out once, and kept.
    """

    rows: tuple[PlannedChange, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def __hash__(self) -> int:
        """Hash only the last row, since a sweep's jobs are hashed often, and each holds the plan."""
        return hash(self.rows[-1:])

    @property
    def last_step(self) -> int:
        """The step of the last row, or 0 if the plan is empty."""
        return self.rows[-1].t if self.rows else 0

    def until(self, stop: int | None) -> "Plan":
        """The part of the plan that a run makes if it stops at step `stop`. With None, it never stops."""
        if stop is None or stop >= self.last_step:
            return self
        return Plan(self.rows[: bisect_right(self.rows, stop, key=_step_of)])

    def rows_by_step(self) -> Iterator[tuple[int, list[PlannedChange]]]:
        """Each step that has rows, together with those rows."""
        return ((t, list(rows)) for t, rows in groupby(self.rows, key=_step_of))

    def final_parameters(self, p: Parameters) -> Parameters:
        """The setting that a run ends with, if it starts with `p` and makes the whole plan.

        This raises InputError if the run would meet an impossible setting on the way.
        """
        self.stages([p])  # This is called for its check.
        return changed(p, self._final_values) if self.rows else p

    def stages(self, points: Iterable[Parameters]) -> list[Parameters]:
        """Examples of the settings that runs pass through, or end with, if they start with any of `points`.

        Each example is a *stage*, and there is one for each kind of setting (see `_kind_of_setting`). That is
        enough to find every impossible setting and every unused parameter, without trying each step of the
        plan at each point.

        This raises InputError if a setting is impossible.
        """
        start_of_each_kind = {_kind_of_setting(vars(p)): p for p in points}
        settings = []
        for start in start_of_each_kind.values():
            for t, values in self._stage_of_each_kind:
                try:
                    settings.append(changed(start, values) if values else start)
                except InputError as error:
                    raise InputError(f"after the changes at t = {t:,}, {error}") from None
        return settings

    def last_restart(self, p: Parameters) -> int:
        """The last step at which the plan restarts the averages of a run that starts with `p`, or else 0.

        The averages restart after a cull, and after a new value for any parameter that defines the model.
        """
        first_rows, last_sure_restart = self._possible_restarts
        other_restarts = [row.t for row in first_rows if row.new != getattr(p, row.parameter)]
        return max([last_sure_restart, *other_restarts])

    def still_to_come(self, t: int, first: Parameters, made: Sequence[Change]) -> "Plan":
        """The part of the plan that is left for a run which is at step `t`.

        The run started with the setting `first`, and has had the changes `made`. It may have made only some
        of the rows of step `t` itself. This raises InputError if the run has missed a row of an earlier step.
        """
        if t == 0 and not made:
            return self
        past = _PastChanges(first, made)
        rows_due = self.until(t)
        left_at_t: list[PlannedChange] = []
        for step, rows in rows_due.rows_by_step():
            unmade = past.unmade_rows(step, rows)
            if step < t:
                past.refuse_if_missed(unmade, step, now=t)
            else:
                left_at_t = unmade
        later_rows = self.rows[len(rows_due) :]
        return Plan((*left_at_t, *later_rows))

    @cached_property
    def _final_values(self) -> Values:
        return _last_values_in(self.rows)

    @cached_property
    def _stage_of_each_kind(self) -> list[tuple[int, Values]]:
        """For each kind of setting in the plan, the first step that has it, and the values set by then."""
        values: Values = {}
        stages = {}
        changes_at_once = bool(self.rows) and self.rows[0].t == 0
        if not changes_at_once:  # Then the setting that the run starts with is a stage too.
            stages[_kind_of_setting(values)] = (0, values)
        for t, rows in self.rows_by_step():
            values = values | _last_values_in(rows)
            stages.setdefault(_kind_of_setting(values), (t, values))
        return list(stages.values())

    @cached_property
    def _possible_restarts(self) -> tuple[list[PlannedChange], int]:
        """The first row for each parameter of the model, and the last step that surely restarts the averages.

        Whether a parameter's first row changes anything depends on the setting that the run starts with. For
        a later row, or for a cull, the plan alone tells.
        """
        first_rows = []
        last_sure_restart = 0
        values: Values = {}
        for row in self.rows:
            if row.parameter == CULL:
                if row.new > 0:
                    last_sure_restart = row.t
            elif row.parameter in MODEL_NAMES:
                if row.parameter not in values:
                    first_rows.append(row)
                elif values[row.parameter] != row.new:
                    last_sure_restart = row.t
                values[row.parameter] = row.new
        return first_rows, last_sure_restart


NO_CHANGES = Plan()


def make_rows_of_step(
    rows: Sequence[PlannedChange], change: Callable[[Values], None], cull: Callable[[float], None]
) -> None:
    """Make the rows of one step, by calling `change` with new values and `cull` with a share.

    If the new values give an impossible setting, `change` must raise InputError and do nothing. Those values
    then wait, and are tried again together with the next row. This raises InputError if any are still waiting
    at the end.
    """
    waiting: Values = {}
    refusal = None
    for row in rows:
        if row.parameter == CULL:
            cull(row.new)
            continue
        waiting[row.parameter] = row.new
        try:
            change(waiting)
        except InputError as error:
            refusal = error
        else:
            waiting = {}
            refusal = None
    if refusal:
        raise InputError(f"the change planned for t = {rows[0].t:,} cannot be made: {refusal}")


class _PastChanges:
    """The changes that a run has had, arranged to tell which rows of a plan the run has already made."""

    def __init__(self, first: Parameters, made: Sequence[Change]) -> None:
        self._first_values = vars(first)
        self._changes_by_name: defaultdict[str, list[Change]] = defaultdict(list)
        for change in made:
            self._changes_by_name[change.parameter].append(change)

    def unmade_rows(self, step: int, rows: Sequence[PlannedChange]) -> list[PlannedChange]:
        """Those of `rows`, which are all planned for `step`, that the run has not made.

        The rows are matched with the changes that the run had at that step. For each parameter, and for the
        culls, the rows after the last match are unmade.
        """
        names = {row.parameter for row in rows}
        unmatched_changes = {name: Counter(self._values_given_at(step, name)) for name in names}
        value_so_far = {name: self._value_before(step, name) for name in names - {CULL}}
        last_made_index = dict.fromkeys(names, -1)  # −1 means that no row for this name was made.
        for index, (_, name, new) in enumerate(rows):
            if name != CULL and new == value_so_far[name]:
                # This row does nothing, so it left no change to match. It is made if the row it repeats is.
                if last_made_index[name] >= 0 and rows[last_made_index[name]].new == new:
                    last_made_index[name] = index
            elif unmatched_changes[name][new] > 0:
                unmatched_changes[name][new] -= 1
                last_made_index[name] = index
            value_so_far[name] = new
        return [row for index, row in enumerate(rows) if index > last_made_index[row.parameter]]

    def refuse_if_missed(self, unmade: Sequence[PlannedChange], step: int, now: int) -> None:
        """Raise InputError for the `unmade` rows of an earlier `step`, unless together they do nothing."""
        missed = [CULL for row in unmade if row.parameter == CULL and row.new > 0]
        for name, new in _last_values_in(unmade).items():
            if new not in (self._value_before(step, name), self._value_before(step + 1, name)):
                missed.append(name)
        if missed:
            raise InputError(
                f"the run is at t = {now:,}, and made no such change to {missed[0]} at t = {step:,}"
            )

    def _values_given_at(self, step: int, name: str) -> list[Any]:
        """The new values in the run's changes to `name` at `step`, in order."""
        changes = self._changes_by_name[name]
        start = bisect_left(changes, step, key=_step_of)
        stop = bisect_right(changes, step, key=_step_of)
        return [change.new for change in changes[start:stop]]

    def _value_before(self, step: int, name: str) -> Any:
        """The value that the parameter `name` had before any of the changes at `step`."""
        changes = self._changes_by_name[name]
        earlier_count = bisect_left(changes, step, key=_step_of)
        return changes[earlier_count - 1].new if earlier_count else self._first_values[name]


def _last_values_in(rows: Iterable[PlannedChange]) -> Values:
    """The last value that `rows` give to each parameter. Culls are left out."""
    return {row.parameter: row.new for row in rows if row.parameter != CULL}


def _kind_of_setting(values: Mapping[str, Any]) -> frozenset[tuple[str, Any]]:
    """The features of `values` that decide whether a setting is possible, and which parameters do nothing.

    They are each choice and formula, whether K is 1, and whether each other number is at its default.
    Settings that share all these features are of one *kind*.
    """
    features = []
    for name, value in values.items():
        if name in TEXT_NAMES:
            features.append((name, value))
        elif name == "K":
            features.append((name, value == 1))
        else:
            features.append((name, value == DECLARATIONS[name].default))
    return frozenset(features)
