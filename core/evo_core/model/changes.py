"""Changes to a run: those that it has had, and those that are planned for it."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from evo_core.errors import InputError
from evo_core.model.parameters import CHOICES, DECLARED, MAX_STEPS, NAMES, Parameters, changed, checked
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


class Planned(NamedTuple):
    t: int
    parameter: str
    new: Any


def planned(t: object, parameter: object, new: object) -> Planned:
    step = Whole(0, MAX_STEPS).read("t", t)
    if parameter == CULL:
        return Planned(step, CULL, SHARE.read(CULL, new))
    if parameter not in NAMES:
        raise InputError(f"{parameter!r:.40} cannot be changed; there are {', '.join(NAMES)} and {CULL}")
    return Planned(step, str(parameter), checked(str(parameter), new))


def checked_plan(rows: Mapping[str, Sequence[Any]]) -> list[Planned]:
    """`rows` are (t, parameter, new), each under the name by which a refusal should call it."""
    if len(rows) > MAX_PLANNED:
        raise InputError(f"there are {len(rows):,} changes, and the limit is {MAX_PLANNED:,}")
    plan: list[Planned] = []
    for place, row in rows.items():
        try:
            change = planned(*row)
            if plan and change.t < plan[-1].t:
                raise InputError(f"t = {change.t:,} comes after t = {plan[-1].t:,}; put the rows in order")
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        plan.append(change)
    return plan


def after(p: Parameters, plan: Iterable[Planned]) -> Parameters:
    """The parameters once all of `plan` is made. No step on the way may have impossible ones."""
    values: dict[str, Any] = {}
    for t, group in groupby(plan, lambda change: change.t):
        now = {change.parameter: change.new for change in group if change.parameter != CULL}
        values |= now
        if any(name in CHOICES for name in now):  # Only choices can rule one another out.
            try:
                changed(p, values)
            except InputError as error:
                raise InputError(f"after the changes at t = {t:,}, {error}") from None
    return changed(p, values)


def stages(points: Iterable[Parameters], plan: Iterable[Planned]) -> list[Parameters]:
    """One example of each set of rules that runs from `points` pass through, however long the plan is."""
    values: dict[str, Any] = {}
    examples = {_rules(values): dict(values)}
    for _, group in groupby(plan, lambda change: change.t):
        values |= {change.parameter: change.new for change in group if change.parameter != CULL}
        examples.setdefault(_rules(values), dict(values))
    starts = {_rules(vars(p)): p for p in points}
    return [changed(p, example) for p in starts.values() for example in examples.values()]


def _rules(values: Mapping[str, Any]) -> frozenset[tuple[str, Any]]:
    """What decides whether a parameter does anything: the choices, K = 1, and what is at its default."""
    return frozenset(
        (name, value if name in CHOICES else value == (1 if name == "K" else DECLARED[name].default))
        for name, value in values.items()
    )


def still_to_come(
    plan: Sequence[Planned], t: int, first: Parameters, made: Sequence[Change]
) -> list[Planned]:
    """The part of `plan` that is left for a run at step `t`, which must have made all that comes before."""
    history: dict[str, list[tuple[int, Any]]] = {name: [(-1, value)] for name, value in vars(first).items()}
    for each in made:
        history.setdefault(each.parameter, []).append((each.t, each.new))
    unmatched = Counter(Planned(each.t, each.parameter, each.new) for each in made)
    left = []
    for change in plan:
        if unmatched[change]:
            unmatched[change] -= 1
        elif change.t >= t:
            left.append(change)
        elif not _changes_nothing(change, history):
            raise InputError(
                f"the run is at t = {t:,}, and made no such change to {change.parameter} at t = {change.t:,}"
            )
    return left


def _changes_nothing(change: Planned, history: Mapping[str, list[tuple[int, Any]]]) -> bool:
    if change.parameter == CULL:
        return not change.new
    values = history[change.parameter]
    return bool(values[bisect_left(values, change.t, key=lambda pair: pair[0]) - 1][1] == change.new)
