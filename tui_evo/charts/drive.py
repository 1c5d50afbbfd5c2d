"""What the overview and `show` draw of a drive: its values through time, its culls, and the theory's path."""

import math
from bisect import bisect
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from evo_core import Parameters
from evo_core.live import N, Observation, Setting, T
from evo_core.model import CULL, DECLARATIONS
from evo_core.model.drive_values import allowed_range, driven_values
from evo_core.model.theory import DrivenPath, steps_in_reach
from tui_evo import wording
from tui_evo.charts.ranges import span_of
from tui_evo.charts.spec import Curve, Floats, Layer, Note, UprightLine

DRIVE_ROLE = "warning"
"""The colour of a driven parameter's curve. The words that describe a drive have this colour too."""
MOST_PATHS = 12
"""Only so many of a run's settings, the latest, get the theory's path."""
MOST_CULLS_MARKED = 24
"""The marks of more culls than this would hide N."""

_SAMPLES = 2**13
"""A drive is sampled at so many steps, which is some dozens for each column of a chart."""
_SAMPLING_OFFSETS = np.random.default_rng(0).random(_SAMPLES)
"""Each sample is shifted by this share of the gap to the next. Evenly spaced samples could keep step with a
fast cycle, and show a slow wave that is not there. Shifted samples instead fill the band between the cycle's
extremes."""
_ROUNDING = 1e-12
"""A value that passes the end of its range by no more than this is allowed."""
_MOVES_PER_REACH = 4
"""A path that covers only the latest steps moves on in jumps of a quarter of its length."""


class PathSpan(NamedTuple):
    """The arguments of `driven_path`."""

    parameters: Parameters
    start: int
    n: int
    end: int


def label_of(name: str) -> str:
    """What a chart calls a driven parameter, such as "δg noise"."""
    return f"{wording.LABELS[name]} {DECLARATIONS[name].nickname}".strip()


def change_in_brief(name: str, new: object) -> str:
    """A change, as the mark on a chart has it. A drive in full would be too long for that."""
    if name == "drive":
        return "drive" if new else "no drive"
    return wording.change(name, new)


def values_in_words(p: Parameters, t: int) -> str:
    """The driven values at step `t`, as in "δg = 0.0231, threshold = 0.98"."""
    values = driven_values(p, t)
    return ", ".join(f"{wording.LABELS[name]} = {wording.value(float(values[name]))}" for name in values)


def samples(
    settings: Sequence[Setting], name: str, low: float, high: float, end: float
) -> tuple[Floats, Floats]:
    """Steps from `low` to `high`, but not past `end`, and the value of the parameter `name` at each.

    The last of `settings` goes on to `end`. Where the parameter is not driven, it has its plain value.
    A value that no run could have is NaN.
    """
    all_steps = np.floor(low + (high - low) * (np.arange(_SAMPLES) + _SAMPLING_OFFSETS) / _SAMPLES)
    steps = [np.zeros(0)]
    values = [np.zeros(0)]
    for setting in settings:
        p = setting.parameters
        first = max(setting.start, math.floor(low))
        last = min(end if setting is settings[-1] else setting.end, math.ceil(high))
        if first > last:
            continue
        inside = all_steps[slice(*np.searchsorted(all_steps, [first, last]))]
        inside = np.unique(
            [first, *_rows_of_tables(p, name, first, last), *inside.tolist(), math.floor(last)]
        )
        steps.append(inside)
        is_driven = name in p.drive.names
        values.append(driven_values(p, inside)[name] if is_driven else np.full(len(inside), getattr(p, name)))
    joined = np.concatenate(values)
    least, greatest = allowed_range(name)
    is_allowed = (joined >= least - _ROUNDING) & (joined <= greatest + _ROUNDING)
    return np.concatenate(steps), np.where(is_allowed, joined, np.nan)


def _rows_of_tables(p: Parameters, name: str, first: float, last: float) -> list[float]:
    """The steps of the tables' rows in a window, so that no spike is missed.

    A table with more than `_SAMPLES` rows in the window is left out.
    """
    steps: list[float] = []
    for table in p.drive.tables:
        points = table.columns.get(name, [])
        inside = points[bisect(points, (first,)) : bisect(points, (last,))]
        if len(inside) <= _SAMPLES:
            steps += [t for t, _ in inside]
    return steps


def range_of(values: Floats) -> tuple[float, float]:
    """The range of an axis for `values`. Values that hold still lie in the middle of it."""
    known = values[~np.isnan(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0, 0)
    if low < high:
        return low, high
    room = span_of(low, high) / 10
    return (low - room if low else 0), high + room


def culls_between(settings: Iterable[Setting], low: float, high: float) -> dict[int, float]:
    """The share that the drive culled at each step from `low` to `high`."""
    culls: dict[int, float] = {}
    for setting in settings:
        drive = setting.parameters.drive
        first = bisect(drive.cull_steps, max(setting.start, low))
        last = bisect(drive.cull_steps, min(setting.end, high))
        culls |= {t: drive.culls[t] for t in drive.cull_steps[first:last]}
    return culls


def cull_marks(culls: dict[int, float]) -> list[Layer]:
    """A labelled mark at each of the drive's `culls`, or a count of them if they are too many to mark."""
    if len(culls) > MOST_CULLS_MARKED:
        return [Note(min(culls), [f"{len(culls):,} culls, not marked"], "extinction", rows=(-1, 0))]
    marks: list[Layer] = []
    for t, share in culls.items():
        words = [wording.change(CULL, share), "cull"]
        marks += [UprightLine(t, "extinction"), Note(t, words, "extinction", rows=(-1, 0, -2, 1))]
    return marks


def path_span(run: Observation, index: int, until: float) -> PathSpan:
    """Which path to solve for the setting at `index`, so as to reach the step `until`.

    The path starts with the setting, and its length is a power of 2, so that it must seldom be solved again.
    If that would take too many cycles, the path covers only the latest steps, from the N that the run had.
    """
    setting = run.settings[index]
    p = setting.parameters
    end = setting.start + (1 << math.ceil(max(until - setting.start, 1)).bit_length())
    reach = steps_in_reach(p, setting.start, end)
    jump = reach // _MOVES_PER_REACH
    # The present setting's path reaches at least one jump ahead, so that the next is solved in good time.
    needed = setting.end + (jump if until > setting.end else 0)
    if needed - setting.start <= reach:
        return PathSpan(p, setting.start, run.setting_starts[index].n, end)
    earliest = (needed // jump + 1) * jump - reach
    row = run.rows[np.searchsorted(run.rows[:, T], earliest)]
    return PathSpan(p, int(row[T]), int(row[N]), int(row[T]) + reach)


def path_curve(path: DrivenPath, low: float, high: float) -> Curve:
    """The part of the theory's path from step `low` to step `high`. Its label says if it is only rough."""
    first, last = np.searchsorted(path.steps, [low, high])
    steps = path.steps[max(first - 1, 0) : last + 1]
    sizes = path.n[max(first - 1, 0) : last + 1]
    if len(steps) and steps[-1] > high:
        sizes = np.append(sizes[:-1], np.interp(high, steps[-2:], sizes[-2:]))
        steps = np.append(steps[:-1], high)
    return Curve(steps, sizes, "theory", "rough theory" if path.doubt else "theory")
