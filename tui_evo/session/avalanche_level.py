"""The level at which the app counts avalanches: the user's, or else one that suits the run."""

import math

import numpy as np

from evo_core.live import LiveRun
from evo_core.model import F1_LEVEL, model_values
from evo_core.model.theory import known_wall
from tui_evo.session.frame import Notice

_SHARE, _LEAST_SHARE, _MOST_SHARE = 0.05, 0.005, 0.25
"""Of the steps, those that start an avalanche. The level moves only once it is outside these bounds."""


class AvalancheLevel:
    def __init__(self, run: LiveRun) -> None:
        saved = run.level
        self._chosen = None if saved is None else (model_values(run.parameters), saved)
        """It holds for as long as the model that it was chosen for."""

    def keep(self, run: LiveRun) -> float:
        chosen = self._chosen
        level = chosen[1] if chosen and chosen[0] == model_values(run.parameters) else _suited_to(run)
        run.record(avalanches=level)
        return level

    def move(self, run: LiveRun, direction: int) -> Notice:
        stride = _stride(run)
        level = _rounded(self.keep(run) + direction * stride, stride)
        self._chosen = model_values(run.parameters), level
        self.keep(run)
        return Notice(f"Level {level:g}. The count of avalanches starts afresh.")


def _suited_to(run: LiveRun) -> float:
    if wall := known_wall(run.parameters):
        return float(f"{0.95 * wall:.2g}")
    lowest, now = run.lowest[-8192:], run.level
    if len(lowest) < 20 or (now is not None and _LEAST_SHARE <= (lowest >= now).mean() <= _MOST_SHARE):
        return now or 0.0
    return _rounded(float(np.quantile(lowest, 1 - _SHARE)), _stride(run))


def _stride(run: LiveRun) -> float:
    """1 or 5 times a power of ten, and at most a tenth of the spread of the lowest f1."""
    lowest = run.lowest
    most = max(float(lowest.std()) / 10, 1e-7) if len(lowest) > 20 else 0.005
    power = 10.0 ** math.floor(math.log10(most))
    return power * (5 if most >= 5 * power else 1)


def _rounded(level: float, stride: float) -> float:
    return min(max(round(round(level / stride) * stride, 9) + 0.0, F1_LEVEL.low), F1_LEVEL.high)
