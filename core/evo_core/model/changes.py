"""One change to a run: one that it has had, or one that is planned for it.

What a list of planned changes means. Runs, resumes, burn-ins, precisions and sweeps all ask here.

- A row acts straight after its step t. So a run that stops at step T makes only the rows with t ≤ T.
- The rows of a step act in order. One that would give impossible rules acts together with the next ones.
- A row that gives a parameter the value that it has does nothing.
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

CULL = "cull"
"""Stands in place of a parameter's name. Its value is the share of species to remove."""
MAX_PLANNED = 100_000
SHARE = Share()


class Change(NamedTuple):
    """A parameter was changed after step `t`. For a cull, `old` is None."""

    t: int
    parameter: str
    old: float | str | None
    new: float | str


class PlannedChange(NamedTuple):
    t: int
    parameter: str
    new: Any


def planned(t: object, parameter: object, new: object) -> PlannedChange:
    step = Whole(0, MAX_STEPS).read("t", t)
    if parameter == CULL:
        return PlannedChange(step, CULL, SHARE.read(CULL, new))
    if parameter not in PARAMETER_NAMES:
        raise InputError(
            f"{parameter!r:.40} cannot be changed; there are {', '.join(PARAMETER_NAMES)} and {CULL}"
        )
    return PlannedChange(step, str(parameter), checked(str(parameter), new))


def checked_rows(rows: Iterable[tuple[str, Sequence[Any]]]) -> list[PlannedChange]:
    """`rows` are (t, parameter, new), each after the name by which a refusal should call it."""
    checked_so_far: list[PlannedChange] = []
    for place, row in rows:
        if len(checked_so_far) == MAX_PLANNED:
            raise InputError(f"there are too many changes; the limit is {MAX_PLANNED:,}")
        try:
            change = planned(*row)
            if checked_so_far and change.t < (latest := checked_so_far[-1].t):
                raise InputError(f"t = {change.t:,} comes after t = {latest:,}; put the rows in order")
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        checked_so_far.append(change)
    return checked_so_far


Values = dict[str, Any]
_step = attrgetter("t")


@dataclass(frozen=True)
class Plan:
    """Checked rows, in order of t. It reads them once, however many runs share it."""

    rows: tuple[PlannedChange, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def __hash__(self) -> int:
        """Jobs are looked up often, and their plan may be long."""
        return hash(self.rows[-1:])

    @property
    def last_step(self) -> int:
        return self.rows[-1].t if self.rows else 0

    def until(self, stop: int | None) -> "Plan":
        """The part that a run makes if it stops at that step."""
        if stop is None or stop >= self.last_step:
            return self
        return Plan(self.rows[: bisect_right(self.rows, stop, key=_step)])

    def steps(self) -> Iterator[tuple[int, list[PlannedChange]]]:
        return ((t, list(rows)) for t, rows in groupby(self.rows, _step))

    def outcome(self, p: Parameters) -> Parameters:
        """The parameters of a run from `p` once all is made. Impossible ones on the way are refused."""
        self.stages([p])
        return changed(p, self._final_values) if self.rows else p

    def stages(self, points: Iterable[Parameters]) -> list[Parameters]:
        """One example of each kind of rules under which runs from `points` take steps, or end."""
        found = []
        for p in {_kind(vars(p)): p for p in points}.values():
            for t, values in self._examples:
                try:
                    found.append(changed(p, values) if values else p)
                except InputError as error:
                    raise InputError(f"after the changes at t = {t:,}, {error}") from None
        return found

    def last_restart(self, p: Parameters) -> int:
        """The last step at which it restarts the averages of a run from `p`, by a cull or a new model."""
        first_rows, surely = self._restarts
        return max([surely, *(row.t for row in first_rows if row.new != getattr(p, row.parameter))])

    def still_to_come(self, t: int, first: Parameters, made: Sequence[Change]) -> "Plan":
        """The part that is left for a run at step `t`, which must have made all that comes before."""
        past, left = _Past(first, made), list[PlannedChange]()
        for step, rows in self.until(t).steps():
            left = past.lacks(step, rows)
            if step < t:
                past.require(t, step, left)
                left = []
        return Plan((*left, *self.rows[len(self.until(t)) :])) if made or t else self

    @cached_property
    def _final_values(self) -> Values:
        return _values_in(self.rows)

    @cached_property
    def _examples(self) -> list[tuple[int, Values]]:
        """All that has been set by a step, at the first step that gives each kind of rules."""
        values: Values = {}
        examples = {}
        if not self.rows or self.rows[0].t:
            examples[_kind(values)] = 0, values
        for t, rows in self.steps():
            values = values | _values_in(rows)
            examples.setdefault(_kind(values), (t, values))
        return list(examples.values())

    @cached_property
    def _restarts(self) -> tuple[list[PlannedChange], int]:
        """Each parameter's first row, whose effect depends on the start; and the last sure restart."""
        first_rows, surely = [], 0
        values: Values = {}
        for row in self.rows:
            if row.parameter == CULL:
                surely = row.t if row.new else surely
            elif row.parameter in MODEL_NAMES:
                if row.parameter not in values:
                    first_rows.append(row)
                elif values[row.parameter] != row.new:
                    surely = row.t
                values[row.parameter] = row.new
        return first_rows, surely


NO_CHANGES = Plan()


def make_step(
    rows: Sequence[PlannedChange], change: Callable[[Values], None], cull: Callable[[float], None]
) -> None:
    """Make the rows of one step. `change` raises InputError, and does nothing, if its values are
    impossible.
    """
    waiting: Values = {}
    refusal = None
    for _, name, new in rows:
        if name == CULL:
            cull(new)
            continue
        waiting[name] = new
        try:
            change(waiting)
            waiting, refusal = {}, None
        except InputError as error:
            refusal = error
    if refusal:
        raise InputError(f"the change planned for t = {rows[0].t:,} cannot be made: {refusal}")


class _Past:
    """The changes that a run has made, by parameter."""

    def __init__(self, first: Parameters, made: Sequence[Change]) -> None:
        self._first = vars(first)
        self._tracks: defaultdict[str, list[Change]] = defaultdict(list)
        for change in made:
            self._tracks[change.parameter].append(change)

    def lacks(self, step: int, rows: Sequence[PlannedChange]) -> list[PlannedChange]:
        """Those of a step's rows that come after the last one made, for each parameter and for the culls."""
        names = {row.parameter for row in rows}
        unmatched = {name: Counter(self._made_at(step, name)) for name in names}
        latest = {name: self._value_before(step, name) for name in names - {CULL}}
        last_made = dict.fromkeys(names, -1)
        for place, (_, name, new) in enumerate(rows):
            if name != CULL and new == latest[name]:  # It does nothing, and so is made if the one before is.
                if last_made[name] >= 0 and rows[last_made[name]].new == new:
                    last_made[name] = place
            elif unmatched[name][new]:
                unmatched[name][new] -= 1
                last_made[name] = place
            latest[name] = new
        return [row for place, row in enumerate(rows) if place > last_made[row.parameter]]

    def require(self, now: int, step: int, lacking: Sequence[PlannedChange]) -> None:
        """Refuse the rows that are `lacking` from an earlier step, unless together they do nothing."""
        wrong = [CULL for row in lacking if row.parameter == CULL and row.new]
        for name, new in _values_in(lacking).items():
            if new != self._value_before(step + 1, name) and new != self._value_before(step, name):
                wrong.append(name)
        if wrong:
            raise InputError(
                f"the run is at t = {now:,}, and made no such change to {wrong[0]} at t = {step:,}"
            )

    def _made_at(self, step: int, name: str) -> list[Any]:
        track = self._tracks[name]
        start, stop = bisect_left(track, step, key=_step), bisect_right(track, step, key=_step)
        return [change.new for change in track[start:stop]]

    def _value_before(self, step: int, name: str) -> Any:
        earlier = bisect_left(self._tracks[name], step, key=_step)
        return self._tracks[name][earlier - 1].new if earlier else self._first[name]


def _values_in(rows: Iterable[PlannedChange]) -> Values:
    return {row.parameter: row.new for row in rows if row.parameter != CULL}


def _kind(values: Mapping[str, Any]) -> frozenset[tuple[str, Any]]:
    """What decides whether rules are possible, and whether a parameter does anything under them: the choices,
    the formulas, K = 1, and what is at its default.
    """
    return frozenset(
        (name, value if name in TEXT_NAMES else value == (1 if name == "K" else DECLARATIONS[name].default))
        for name, value in values.items()
    )
