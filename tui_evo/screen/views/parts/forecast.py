"""The forecast on N(t): where N is going, and how long that will take at the present pace."""

import math
from typing import NamedTuple

import numpy as np

from evo_core.live import N, T
from evo_core.model.theory import Forecast, arrival_range, forecast
from tui_evo import wording
from tui_evo.charts.spec import Band, Curve, Layer, Note
from tui_evo.session.frame import Frame


class ForecastOverlay(NamedTuple):
    start: int
    path: Forecast
    wait: str
    """As words. Empty if N never arrives."""

    def horizon(self) -> float:
        """The step up to which it is worth drawing."""
        return self.start + (self.path.arrival or 0)

    def layers(self, end: float) -> list[Layer]:
        steps, n, spread, arrival = self.path
        t = np.linspace(self.start, end, 120)
        middle, reach = np.interp(t, self.start + steps, n), 2 * np.interp(t, self.start + steps, spread)
        layers: list[Layer] = [Band(t, middle - reach, middle + reach, "theory"), Curve(t, middle, "theory")]
        words = (
            [f"forecast: there in {self.wait}", f"there in {self.wait}", self.wait]
            if arrival
            else ["forecast"]
        )
        rows = (-2, -3, -1, 1) if n[-1] > n[0] else (1, 0, 2, -2)
        return [*layers, Note(min(self.start + (arrival or math.inf), end), words, "theory", rows, (-1, 1))]

    def captions(self) -> list[str]:
        way = "climb" if self.path.n[-1] > self.path.n[0] else "fall"
        size, steps = wording.size(self.path.n[-1]), wording.short(self.path.arrival or 0, 2)
        pace = "" if self.wait.endswith("steps") else f": {self.wait} at this pace"
        return [
            f"Forecast: N will {way} to {size}, where births balance extinctions, in {steps} steps{pace}.",
            f"Forecast: N will {way} to {size} in {steps} steps{pace}.",
            f"Forecast: N = {size} in {self.wait}.",
        ]


def forecast_overlay(frame: Frame) -> ForecastOverlay | None:
    """None once N has reached its size, or if there is no theory."""
    run = frame.run
    if run.status in ("steady", "collapsed"):
        return None
    if ends := arrival_range(run.parameters):
        sizes = run.rows[run.rows[:, T] >= run.settings[-1].start, N]
        if (
            sizes.min(initial=run.n) <= ends[1]
            and sizes.max(initial=run.n) >= ends[0]
            and run.status == "settling"
        ):
            return None
    path = forecast(run.parameters, run.n)
    if path is None or len(path.steps) < 2:
        return None
    return ForecastOverlay(run.t, path, _wait(path.arrival, frame) if path.arrival else "")


def _wait(steps: float, frame: Frame) -> str:
    """The pace is the one that is set, unless the machine cannot keep that up."""
    pace = frame.steps_per_s if 0 < frame.steps_per_s < 0.8 * frame.speed else frame.speed
    return f"{wording.short(steps, 2)} steps" if math.isinf(pace) else wording.age(max(steps / pace, 1))
