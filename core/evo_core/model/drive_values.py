"""The values that a drive gives to parameters, step by step.

The step that starts when t steps have been taken uses the drive's values at t. Stopping an engine after every
step to give it new values would be slow. So the engines are given *holds*: stretches of steps, in each of
which every driven parameter is held at its mean over that stretch.

Time is cut into *blocks*, and each block is halved again and again, until no value moves within a hold by
more than a small share of its range in the block. So a jump that is larger than that share comes at exactly
its step. The holds depend only on the parameters and on t, and never on where a run is stopped or saved.
"""

from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evo_core.errors import DriveError, InputError
from evo_core.model.changes import CULL, Plan
from evo_core.model.drive import NO_DRIVE, Drive, DriveTable
from evo_core.model.formulas.arrays import Values, evaluate
from evo_core.model.parameters import CONSTANTS, DECLARATIONS, Parameters, changed
from evo_core.model.values import Real

Floats = NDArray[np.float64]

LONGEST_HOLD = 1024
BLOCK = 65_536
MOST_MOVEMENT = 1 / 16
"""The share of its range in a block by which a value may move within one hold. Holding a sine wave in this
way takes about 0.1% off its amplitude."""
_ROUNDING = 1e-12
"""A value may pass the end of its range by this much, as `0.3 - 0.1 * 3` does. It counts as that end."""


def driven_values(p: Parameters, steps: ArrayLike) -> dict[str, Floats]:
    """The value of each driven parameter at each of `steps`. A value may be outside its allowed range."""
    return values_of_drive(p.drive, vars(p), steps)


def values_of_drive(drive: Drive, undriven: Values, steps: ArrayLike) -> dict[str, Floats]:
    """As `driven_values`, but each `undriven` value may be an array, with an entry for each of `steps`."""
    t = np.asarray(steps, np.float64)
    values = {}
    for name, formula in drive.formulas.items():
        values[name] = np.broadcast_to(evaluate(formula.postfix, {**undriven, "t": t}), t.shape)
    for table in drive.tables:
        for name in table.names:
            values[name] = np.asarray(np.interp(t, *_points_of(table, name)))
    return {name: values[name] for name in drive.names}


@lru_cache(maxsize=16)
def _points_of(table: DriveTable, name: str) -> tuple[Floats, Floats]:
    """The steps, and the values, in one column of a table."""
    steps, values = np.array(table.columns[name], np.float64).T.copy()
    return steps, values


def setting_at(p: Parameters, t: float) -> Parameters:
    """A copy of `p` without its drive, in which each driven parameter is fixed at its value at step `t`.

    A value that is outside its range is moved to the nearer end of that range. Where the drive gives NaN,
    the parameter keeps its undriven value.
    """
    if not p.drive:
        return p
    values = {name: float(_within_range(name, value)) for name, value in driven_values(p, t).items()}
    defined = {name: value for name, value in values.items() if not np.isnan(value)}
    return changed(p, {"drive": NO_DRIVE, **defined})


def check_drive(p: Parameters, t: int) -> None:
    """Raise InputError if the drive of `p` gives a value that is not allowed at step `t`."""
    if fault := _fault_at(p, t):
        raise InputError(fault)


def check_planned_drives(plan: Plan, p: Parameters) -> None:
    """Raise InputError if a run that starts with `p` would be given a drive that allows it no step."""
    if any(row.parameter == "drive" for row in plan.rows):
        values: dict[str, object] = {}
        for t, rows in plan.rows_by_step():
            values |= {row.parameter: row.new for row in rows if row.parameter != CULL}
            if any(row.parameter == "drive" for row in rows):
                check_drive(changed(p, values), t)


# The allowed ranges.


def allowed_range(name: str) -> tuple[float, float]:
    """The least and the greatest value that a drive may give to the parameter `name`."""
    kind = _kind_of(name)
    return 0 if kind.or_zero else kind.low, kind.high


def _kind_of(name: str) -> Real:
    kind = DECLARATIONS[name].kind
    assert isinstance(kind, Real)
    return kind


def _is_allowed(name: str, values: Floats) -> NDArray[np.bool_]:
    least, greatest = allowed_range(name)
    return (values >= least - _ROUNDING) & (values <= greatest + _ROUNDING)


def _within_range(name: str, values: Floats) -> Floats:
    """`values`, each moved to the nearest that the parameter can have. A δs or δg under 1e-9 becomes 0."""
    kind = _kind_of(name)
    values = np.clip(values, *allowed_range(name))
    return np.where(values < kind.low, 0, values) if kind.or_zero else values


def _fault_at(p: Parameters, t: int) -> str:
    """Say which driven value is not allowed at step `t`. The text is empty if all are allowed."""
    for name, value in driven_values(p, t).items():
        if not _is_allowed(name, value):
            least, greatest = allowed_range(name)
            given = "no defined value" if np.isnan(value) else f"the value {float(value):.3g}"
            allowed = f"{name} must be from {least:g} to {greatest:g}"
            zeros = [
                constant
                for constant in CONSTANTS
                if constant in p.drive.used_names and not getattr(p, constant)
            ]
            hint = f" ({zeros[0]} is 0 unless you set it)" if zeros else ""
            return f"the drive gives {name} {given} at t = {t:,}, and {allowed}{hint}"
    return ""


# The holds.


class _Holds(NamedTuple):
    """The holds of one block. Each list has an entry for each hold."""

    ends: list[int]
    values: Floats
    """A row for each hold, and a column for each driven parameter."""
    are_allowed: list[bool]


def holds(p: Parameters, start: int, stop: int) -> Iterator[tuple[int, dict[str, float]]]:
    """The length and the values of each hold, for the steps from t = `start` up to t = `stop`.

    The holds end early at a value that is not allowed. If that is at `start`, this raises DriveError.
    """
    t = start
    while t < stop:
        ends, values, are_allowed = _holds_of_block(p, t // BLOCK)
        for index in range(bisect_right(ends, t), len(ends)):
            if not are_allowed[index]:
                if t == start:
                    raise DriveError(_fault_at(p, t))
                return
            end = min(ends[index], stop)
            yield end - t, dict(zip(p.drive.names, values[index].tolist(), strict=True))
            t = end
            if t == stop:
                return


@lru_cache(maxsize=8)
def _holds_of_block(p: Parameters, block: int) -> _Holds:
    """Cut a block into the longest holds that will do. Each has a power of 2 as its length."""
    first_step = block * BLOCK
    by_name = driven_values(p, np.arange(first_step, first_step + BLOCK, dtype=np.float64))
    is_allowed = np.logical_and.reduce([_is_allowed(name, values) for name, values in by_name.items()])
    values = np.array(list(by_name.values()))
    if not is_allowed.all():  # Steps that are not allowed copy an allowed step, so as to widen no range.
        values[:, ~is_allowed] = values[:, [is_allowed.argmax()]] if is_allowed.any() else 0
    most_movement = MOST_MOVEMENT * np.ptp(values, axis=1, keepdims=True)

    starts = []
    means = []
    length = LONGEST_HOLD
    unplaced = np.arange(0, BLOCK, length)
    while len(unplaced):
        chosen = unplaced // length
        stretches = values.reshape(len(values), -1, length)[:, chosen]
        allowed_steps = is_allowed.reshape(-1, length)[chosen]
        least, greatest = stretches.min(axis=2), stretches.max(axis=2)
        is_all_alike = allowed_steps.all(axis=1) == allowed_steps.any(axis=1)
        will_do = (greatest - least <= most_movement).all(axis=0) & is_all_alike
        starts.append(unplaced[will_do])
        means.append(np.clip(stretches.mean(axis=2), least, greatest)[:, will_do])
        length //= 2
        unplaced = np.concatenate([unplaced[~will_do], unplaced[~will_do] + length])

    all_starts = np.concatenate(starts)
    order = np.argsort(all_starts)
    all_starts = all_starts[order]
    held = [_within_range(name, row[order]) for name, row in zip(by_name, np.hstack(means), strict=True)]
    return _Holds(
        ends=(first_step + np.append(all_starts[1:], BLOCK)).tolist(),
        values=np.transpose(held),
        are_allowed=is_allowed[all_starts].tolist(),
    )
