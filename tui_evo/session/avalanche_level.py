"""Choosing the level at which the app counts avalanches.

An avalanche is a run of steps in which the lowest f1 stays under the *level*. The user can move the level
with two keys. Until the user does so, the app chooses a level that suits the run.
"""

import math

import numpy as np

from evo_core.live import LiveRun
from evo_core.model import F1_LEVEL, model_values
from evo_core.model.theory import known_wall
from tui_evo.session.frame import Notice

_SHARE_OF_CRITICAL_BARRIER = 0.95
"""Where the critical barrier is known, the level is just under it, so that avalanches are long but end."""

_TARGET_SHARE = 0.05
"""Elsewhere, the level is chosen so that this share of the steps start an avalanche."""
_LEAST_SHARE = 0.005
_MOST_SHARE = 0.25
"""The level stays while that share is within these bounds, because each move starts the count afresh."""
_RECENT_STEPS = 8192
"""The share is measured over this many of the latest steps."""
_FEWEST_STEPS = 20
"""It takes about this many steps to judge how the lowest f1 is spread."""

_STRIDES_IN_A_SPREAD = 10
"""It takes at least this many presses to move the level by one standard deviation of the lowest f1."""
_LEAST_STRIDE = 1e-7
"""This keeps the stride above 0 when the lowest f1 does not vary."""
_FIRST_STRIDE = 0.005
"""The stride while the run has too few steps to judge by."""


class AvalancheLevel:
    """Keeps a run counting avalanches, at the user's level or else at a level that suits the run."""

    def __init__(self, run: LiveRun) -> None:
        # A level that was saved with a resumed run counts as the user's choice.
        self._chosen_level = run.avalanche_level
        self._chosen_for = model_values(run.parameters)
        """The setting at which the level was chosen. The choice holds only at that setting."""

    def keep_counting(self, run: LiveRun) -> float:
        """Have the run count avalanches at the level that is right for it now, and return that level."""
        if self._chosen_level is not None and self._chosen_for == model_values(run.parameters):
            level = self._chosen_level
        else:
            level = _suitable_level(run)
        run.record(avalanches=level)
        return level

    def move(self, run: LiveRun, direction: int) -> Notice:
        """Move the level one stride up (+1) or down (−1), as the user's choice."""
        stride = _stride(run)
        level = _rounded(self.keep_counting(run) + direction * stride, stride)
        self._chosen_level = level
        self._chosen_for = model_values(run.parameters)
        self.keep_counting(run)
        return Notice(f"Level {level:g}: avalanches are counted afresh, as runs of lowest f1 under it.")


def _suitable_level(run: LiveRun) -> float:
    """The level that the app chooses by itself. This is the run's present level while that still serves."""
    if critical_barrier := known_wall(run.parameters):
        return float(f"{_SHARE_OF_CRITICAL_BARRIER * critical_barrier:.2g}")
    lowest_f1 = run.recent_lowest_f1[-_RECENT_STEPS:]
    level = run.avalanche_level
    if len(lowest_f1) < _FEWEST_STEPS:
        return level or 0.0
    if level is not None and _LEAST_SHARE <= (lowest_f1 >= level).mean() <= _MOST_SHARE:
        return level or 0.0
    return _rounded(float(np.quantile(lowest_f1, 1 - _TARGET_SHARE)), _stride(run))


def _stride(run: LiveRun) -> float:
    """How far one press moves the level. It is 1 or 5 times a power of ten, so that levels are round."""
    lowest_f1 = run.recent_lowest_f1
    if len(lowest_f1) > _FEWEST_STEPS:
        longest = max(float(lowest_f1.std()) / _STRIDES_IN_A_SPREAD, _LEAST_STRIDE)
    else:
        longest = _FIRST_STRIDE
    power_of_ten = 10.0 ** math.floor(math.log10(longest))
    return power_of_ten * (5 if longest >= 5 * power_of_ten else 1)


def _rounded(level: float, stride: float) -> float:
    """The multiple of `stride` that is nearest to `level`, within the levels that are allowed."""
    multiple = round(level / stride) * stride
    tidy = round(multiple, ndigits=9) + 0.0  # This drops the product's rounding error, and the sign of −0.
    return min(max(tidy, F1_LEVEL.low), F1_LEVEL.high)
