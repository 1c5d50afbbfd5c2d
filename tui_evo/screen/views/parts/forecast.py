"""The forecast on N(t): where the theory says that N is going, and how long that will take."""

import math
from typing import NamedTuple

import numpy as np

from evo_core.live import N, Observation, T
from evo_core.model import Fate, Status
from evo_core.model.theory import Forecast, Prediction, arrival_range, drift_from, forecast
from tui_evo import wording
from tui_evo.charts.spec import Band, Curve, Layer, Note
from tui_evo.session.frame import Frame
from tui_evo.session.run_theory import needs_measuring, tipping_size_in_the_way, tipping_size_near
from tui_evo.session.solver import is_slow_to_solve

_POINTS = 120
"""The forecast's path is drawn through this many points, which is about two for each column."""
_KEEPING_UP = 0.8
"""A machine that takes this share of the steps that are asked for counts as keeping up."""
_LONGEST_WAIT = 365 * 86400
"""A wait of more seconds than this is given in steps, since nobody will sit through it."""


class ForecastOverlay(NamedTuple):
    """The theory's path for N from step `start` on, ready to be drawn over the chart of N(t)."""

    start: int
    path: Forecast
    wait: str
    """How long N will take to arrive, in words such as "3 s". It is empty if N never arrives."""
    final_size: str
    """Where N ends up, as text. A collapse ends at K, though its path overshoots that a little."""
    ending: str
    """Why the path ends there, as a clause."""

    @property
    def is_climbing(self) -> bool:
        return bool(self.path.n[-1] > self.path.n[0])

    def horizon(self) -> float:
        """The step at which N arrives, and so up to which the forecast is worth drawing."""
        return self.start + (self.path.arrival or 0)

    def layers(self, end: float) -> list[Layer]:
        """The path up to step `end`, in a band of two standard deviations, with a note on the wait."""
        path = self.path
        t = np.linspace(self.start, end, _POINTS)
        middle = np.interp(t, self.start + path.steps, path.n)
        reach = 2 * np.interp(t, self.start + path.steps, path.n_sd)
        wordings = ["forecast"]
        if path.arrival:
            arrives = f"{self.final_size} in {self.wait}"
            wordings = [f"forecast: N reaches {arrives}", f"forecast: {arrives}", arrives, "forecast"]
        rows_clear_of_the_path = (-2, -3, -1, 1) if self.is_climbing else (1, 0, 2, -2)
        arrival = min(self.start + (path.arrival or math.inf), end)
        return [
            Band(t, middle - reach, middle + reach, "theory"),
            Curve(t, middle, "theory"),
            Note(arrival, wordings, "theory", rows=rows_clear_of_the_path, sides=(-1, 1)),
        ]

    def captions(self) -> list[str]:
        """The forecast as a sentence, from the longest wording to the shortest."""
        way = "climb" if self.is_climbing else "fall"
        size = self.final_size
        steps = wording.steps(self.path.arrival or 0, digits=2)
        pace = "" if self.wait.endswith(("step", "steps")) else f": {self.wait} at this pace"
        return [
            f"Forecast: N will {way} to {size}, {self.ending}, in {steps}{pace}.",
            f"Forecast: N will {way} to {size}, {self.ending}, in {self.wait}.",
            f"Forecast: N will {way} to {size} in {self.wait}.",
        ]


def forecast_overlay(frame: Frame) -> ForecastOverlay | None:
    """The forecast from the run's present step.

    It is None once N has arrived, while the theory is unsolved or silent, and so near to a tipping size that
    chance decides where N goes.
    """
    run = frame.run
    theory = frame.theory
    if theory is None or theory.fate == Fate.UNKNOWN or tipping_size_near(theory, run.n):
        return None
    if run.status in (Status.STEADY, Status.COLLAPSED):
        return None
    if run.status == Status.SETTLING and _has_touched_its_size(run, theory):
        return None
    # A first forecast solves the rates all along the path. Any later forecast on that path is quick.
    p = run.parameters
    if is_slow_to_solve(p) and not frame.solver.result(forecast, p, _start_of_the_path(run, theory)):
        return None
    path = forecast(p, run.n)
    if path is None or len(path.steps) < 2:
        return None
    wait = _wait(path.arrival, frame) if path.arrival else ""
    final_size = wording.size(max(path.n[-1], p.K))
    if path.n[-1] <= p.K:
        return ForecastOverlay(run.t, path, wait, final_size, ending="as deaths outrun births")
    outcome = drift_from(p, run.n)
    if outcome == Fate.FIXED:
        return ForecastOverlay(run.t, path, wait, final_size, ending="where births and deaths stop")
    if outcome == Fate.NATURAL:  # The path stops just short of this size.
        final_size = wording.size(theory.n_nat)
    if needs_measuring(p, theory):
        final_size = f"roughly {final_size}"
    return ForecastOverlay(run.t, path, wait, final_size, ending="where deaths match births")


def _start_of_the_path(run: Observation, theory: Prediction) -> float:
    """The size that N has come from: its start in this setting, or just past the last crossing it passed."""
    start: float = run.setting_starts[-1].n
    low, high = sorted((start, run.n))
    if passed := [size for size, _ in theory.crossings if low < size < high]:
        return passed[-1] + 1 if run.n > start else passed[0] - 1
    return start


def _has_touched_its_size(run: Observation, theory: Prediction) -> bool:
    """Whether N has been at its natural size at any time since the model last changed."""
    natural_sizes = arrival_range(run.parameters, run.n)
    if not natural_sizes or tipping_size_in_the_way(theory, run.n):
        return False
    least, most = natural_sizes
    sizes = run.rows[run.rows[:, T] >= run.settings[-1].start, N]
    return bool(sizes.min(initial=run.n) <= most and sizes.max(initial=run.n) >= least)


def _wait(steps: float, frame: Frame) -> str:
    """The time that `steps` will take: at the speed that is set, unless the machine cannot keep that up."""
    is_lagging = 0 < frame.steps_per_s < _KEEPING_UP * frame.speed
    speed = frame.steps_per_s if is_lagging else frame.speed
    if math.isinf(speed) or steps / speed > _LONGEST_WAIT:
        return wording.steps(steps, digits=2)
    return wording.age(max(steps / speed, 1))
