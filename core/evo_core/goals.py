"""Where a run is to stop: at a given step, or once it knows its mean N well enough.

A run that stopped as soon as its error looked small would favour errors that are small by luck. So a goal
uses the average's *cautious error*, which has a floor that luck cannot lower. It also checks that error only
at set steps, each a quarter further into the setting than the last.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from evo_core.measures.averages.average import turnovers
from evo_core.measures.averages.response import mean_has_collapsed
from evo_core.measures.averages.setting import Setting
from evo_core.measures.averages.uncertainty import STEADY_AFTER_RELAXATIONS
from evo_core.model.fates import Fate, Status
from evo_core.model.parameters import Parameters
from evo_core.model.rules import implications, nearest_with_theory
from evo_core.model.theory import built_in_prediction, likely_size
from evo_core.state import State

_FIRST_CHECK = 1024
"""The steps of a setting after which its error is first checked."""
_CHECK_GROWTH = 1.25
"""Each check comes this many times as far into the setting as the check before it."""
_GIVE_UP_AFTER = 10**6
"""A run that seems to have no natural size goes on for this many steps, in case the theory is wrong."""
_RELAXATIONS_TO_ARRIVE = 5
"""Roughly the relaxation times that N takes to reach its natural size from afar."""
_LONG_RUN = 3 * 10**7
"""A run of this many steps takes long enough for a quicker way to be worth a mention."""
_BURN_IN_RELAXATIONS = 10
_AVERAGED_RELAXATIONS = 200
"""The default lengths of a run with a period. Without a theory it takes 40 relaxation times to settle, and a
drive may make N relax several times more slowly than the theory of the undriven setting says."""
_AVERAGED_CYCLES = 10
"""The fewest cycles that are averaged by default. With fewer, Student's factor widens the errors a lot."""
_MOST_AVERAGED_STEPS = 10**9
"""By default, no more cycles than fit in this many steps are averaged, unless that would be under two."""
_LEAST_RUN_IN_CYCLES = 3
"""A run with a period needs a cycle of burn-in, and two more to compare."""
_GUESSED_RELAXATION_TIME = 25_000
"""In steps, for a setting of which the built-in theory says nothing."""


class Stop(Enum):
    """Why a run stopped."""

    LAST_STEP = auto()
    PRECISE_ENOUGH = auto()
    NO_NATURAL_SIZE = auto()
    OUT_OF_PATIENCE = auto()
    OUT_OF_TIME = auto()


@dataclass(frozen=True)
class Goal:
    """A run stops at step `last_step`, or sooner if one of the other fields says so."""

    last_step: int
    precision: float | None = None
    """Stop once N is steady, and the error of its mean is at most this share of the mean."""
    turnovers: int | None = None
    """Stop once N is steady, and the average spans this many turnover times."""
    steady_by: float = math.inf
    """From this step on, give up at any check that finds N unsteady. It needs `precision` or `turnovers`."""
    seconds: float = math.inf
    """Stop after about this much time. At 0, one short chunk of steps is taken."""

    @property
    def needs_checks(self) -> bool:
        """Whether the run's averages decide when it stops."""
        return bool(self.precision or self.turnovers)

    def next_check(self, state: State) -> int:
        """The next step at which to call `check`. The checks wait for the last planned change."""
        if not self.needs_checks:
            return self.last_step
        return min(next_check_after(state.t, self._start_of_last_setting(state)), self.last_step)

    def check(self, state: State) -> Stop | None:
        """Say why the run should stop at its present step, or return None if it should go on."""
        if self.needs_checks and self._start_of_last_setting(state) <= state.t:
            setting = state.setting()
            if stop := self._verdict(setting, state.assessment().cautious_error, state.period()):
                return stop
            if state.t >= self.steady_by and not setting.estimate.settled:
                return Stop.OUT_OF_PATIENCE
        return Stop.LAST_STEP if state.t >= self.last_step else None

    def _verdict(self, setting: Setting, cautious_error: float | None, period: float | None) -> Stop | None:
        estimate = setting.estimate
        if estimate.settled and cautious_error is not None and estimate.n_mean:
            is_precise = cautious_error <= (self.precision or math.inf) * estimate.n_mean
            is_long_enough = turnovers(estimate) >= (self.turnovers or 0)
            return Stop.PRECISE_ENOUGH if is_precise and is_long_enough else None
        rules = implications(setting.parameters)
        if period and rules.is_driven:
            is_hopeless = mean_has_collapsed(estimate, setting.parameters) or not estimate.k_s
            return Stop.NO_NATURAL_SIZE if is_hopeless and estimate.steps >= _GIVE_UP_AFTER else None
        if not rules.can_settle:
            return Stop.NO_NATURAL_SIZE
        if setting.end - setting.start < _GIVE_UP_AFTER:
            return None
        # A fall is soon over. So under a formula, the run itself is left to show where the fall ends.
        undecided = (Status.SETTLING, Status.COLLAPSING) if rules.active_formulas else (Status.SETTLING,)
        return None if setting.status in undecided else Stop.NO_NATURAL_SIZE

    def _start_of_last_setting(self, state: State) -> int:
        """The step at which the setting that is to be measured began, or will begin."""
        coming = (change.t for change in reversed(state.planned) if change.t <= self.last_step)
        return next(coming, state.setting_start())

    def likely_last_step(self, state: State) -> float:
        """A guess at the step at which the run will stop, for a progress bar."""
        if self.precision is None:
            return self.last_step
        start = self._start_of_last_setting(state)
        guess = _end_as_the_run_suggests(state.setting(), self.precision) if start <= state.t else None
        if guess is None:
            predicted = start + steps_needed(state.parameters, self.precision)
            if period := state.period():
                predicted = max(predicted, start + _LEAST_RUN_IN_CYCLES * period)
            guess = max(predicted, next_check_after(state.t, start))
        return min(guess, self.last_step)

    def is_mostly_waiting(self, state: State) -> bool:
        """Whether a new run would be long, and spend nine tenths of its steps on waiting for N to relax."""
        if not self.precision or state.t or self._start_of_last_setting(state):
            return False
        theory = built_in_prediction(state.parameters)
        if not (theory.reliable and theory.k_s and theory.stiffness):
            return False
        counting = steps_for(self.precision, theory.stiffness, theory.k_s)
        return steps_needed(state.parameters, self.precision) > max(_LONG_RUN, 10 * counting)

    def shortfall(self, state: State, stop: Stop) -> str:
        """Say why a run that has stopped did not reach its precision. It is empty if the run did."""
        if self.precision is None or stop == Stop.PRECISE_ENOUGH:
            return ""
        setting = state.setting()
        asked = f"a precision of {100 * self.precision:g}%"
        if stop == Stop.NO_NATURAL_SIZE and setting.status == Status.DRIVEN:
            if state.period():
                return f"no species are born, or N has collapsed, so there is no cycle to measure to {asked}"
            advice = "if the drive repeats, give its period"
            return f"N is {setting.status}, so there is no natural size to measure to {asked}; {advice}"
        if stop == Stop.NO_NATURAL_SIZE and setting.status == Status.SETTLING:
            return f"with no births or no deaths, there is no natural size to measure to {asked}"
        if stop == Stop.NO_NATURAL_SIZE:
            return f"N is {setting.status}, so there is no natural size to measure to {asked}"
        estimate = setting.estimate
        so_far = "N is not yet steady"
        if estimate.settled and estimate.n_se and estimate.n_mean:
            so_far = f"the error is {100 * estimate.n_se / estimate.n_mean:.2g}%"
        return f"the cap on steps came before {asked} was certain: {so_far}"


def next_check_after(t: int, start: int) -> int:
    """The first step after `t` at which the error is checked, in a setting that began at step `start`."""
    steps = _FIRST_CHECK
    while start + steps <= t:
        steps = math.ceil(steps * _CHECK_GROWTH)
    return start + steps


def steps_for(precision: float, stiffness: float, rate: float) -> float:
    """The steps needed to measure the natural size to the relative error `precision`, whatever that size is.

    `rate` is the number of births per step, which at the natural size equals the number of deaths.
    """
    return 2 / precision / precision / stiffness**2 / rate


def steps_needed(p: Parameters, precision: float, least_turnovers: int = 0) -> float:
    """The built-in theory's guess at the steps that a new run takes to reach `precision`, with burn-in."""
    theory = built_in_prediction(p)
    size = likely_size(p) if theory.n_nat else None
    if not (size and theory.k_s and theory.stiffness):
        return _GIVE_UP_AFTER
    turnover_time = size / theory.k_s
    averaged = max(
        STEADY_AFTER_RELAXATIONS * turnover_time / theory.stiffness,
        least_turnovers * turnover_time,
        steps_for(precision, theory.stiffness, theory.k_s),
    )
    arriving = _RELAXATIONS_TO_ARRIVE * turnover_time / theory.stiffness
    wait_for_a_check = math.sqrt(_CHECK_GROWTH)  # On average, the next check is half a gap away.
    return (arriving + averaged) * wait_for_a_check


class CycleLengths(NamedTuple):
    """The steps of a run's burn-in, and the steps that it then averages. Both are whole cycles."""

    burn_in: int
    averaged: int


def cycle_lengths(p: Parameters, period: float) -> CycleLengths:
    """The default lengths of a run with a `period`, whether or not anything in `p` depends on t.

    They follow from the relaxation time that the built-in theory gives to the nearest undriven setting.
    """
    undriven = nearest_with_theory(p)
    theory = built_in_prediction(undriven)
    size = likely_size(undriven) if theory.n_nat else None
    relaxation_time: float = _GUESSED_RELAXATION_TIME
    if size and theory.k_s and theory.stiffness:
        relaxation_time = size / theory.k_s / theory.stiffness
    burn_in_cycles = math.ceil(min(_BURN_IN_RELAXATIONS * relaxation_time, _MOST_AVERAGED_STEPS) / period)
    wanted_cycles = max(math.ceil(_AVERAGED_RELAXATIONS * relaxation_time / period), _AVERAGED_CYCLES)
    affordable_cycles = max(int(_MOST_AVERAGED_STEPS / period), _LEAST_RUN_IN_CYCLES - 1)
    return CycleLengths(
        burn_in=round(burn_in_cycles * period),
        averaged=round(min(wanted_cycles, affordable_cycles) * period),
    )


def _end_as_the_run_suggests(setting: Setting, precision: float) -> float | None:
    """The step at which the run will probably stop, or None if the theory is a better guide to that."""
    estimate = setting.estimate
    if estimate.settled and estimate.n_se and estimate.n_mean:
        # An error falls as the square root of the steps. The two caps only keep the numbers finite.
        times_longer = min(estimate.n_se / estimate.n_mean / precision, 1e9) ** 2
        precise_at = int(min(estimate.start + estimate.steps * times_longer, 1e18))
        return next_check_after(max(precise_at, setting.end), setting.start)
    if built_in_prediction(setting.parameters).fate == Fate.UNKNOWN:  # Guess that the run is half done.
        return 2 * setting.end - setting.start + _FIRST_CHECK
    return None
