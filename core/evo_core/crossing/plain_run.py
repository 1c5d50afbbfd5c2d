"""Measuring the natural size where probes cannot be trusted.

A *plain run* is an ordinary run that starts at a guess of the size, and averages N as `run --precision` does.
"""

import math
from dataclasses import replace

from evo_core.crossing.probes import Count, ProbeSet, count_of
from evo_core.crossing.result import Balance, unknown_size
from evo_core.errors import SpeciesLimitError
from evo_core.goals import Goal, Stop, steps_needed
from evo_core.measures.averages.status import STILL_STEPS
from evo_core.model.fates import Fate, Status
from evo_core.model.parameters import MAX_SPECIES
from evo_core.model.rules import implications
from evo_core.model.theory import built_in_prediction
from evo_core.state import State
from evo_core.stepping import take_steps

_LONGEST_RUN = 10**10
"""The most steps that a plain run may take. They take about an hour, or longer."""
_LONGEST_RUN_AT_K_1 = 10**7
"""The most steps at K = 1. The barriers may never settle there, so a longer wait is unlikely to help."""
_RUN_ID = 0
"""The number from which a plain run gets its seed. Probes are numbered from 1."""
_SETTLING_ROUNDS = 20
"""The rounds for which a plain run's barriers settle. That is generous, but little beside the run itself."""
_TURNOVERS_FOR_LINKS = 2
"""A web's links last for a species' lifetime, so they have settled after this many turnover times."""
_RUNAWAY_FACTOR = 30
"""A plain run has run away once N is this many times its start. A guess is wrong by a factor of 3 at most."""
_OVERSHOOT_FACTOR = 2
"""A plain run may reach this many times the species limit, so that a size just under it can be measured."""
_ROOM_TO_WANDER = 1000
"""The species that a plain run may gain beyond any bound. A small, loosely held N strays far by chance."""
_PATIENCE_PER_SPECIES = 100_000
"""The steps per species for which a run may stay unsteady, unless it has the built-in rules. At the default
rates a turnover takes 200 steps per species, so this allows 500 turnovers."""
_LEAST_PATIENCE = 3 * 10**8
"""A small run may stay unsteady for so many steps, which take about two minutes."""
_BEYOND_LUCK = 160
"""Luck cannot make a short run seem to span so many relaxation times. A steady run needs only 40."""
_ERRORS_ABOVE_K = 2
"""A steady mean is a natural size only if it lies over K by more than so many errors: a 95% interval."""


class PlainRun:
    """One plain run, which starts with `size` species. It shares the seed and the hooks of `probe_set`."""

    def __init__(self, probe_set: ProbeSet, size: float) -> None:
        self._probe_set = probe_set
        self._p = probe_set.parameters
        self._start = max(round(size), 1)
        self._state: State = probe_set.start_run(self._start, _RUN_ID, max_species=self._runaway_size())
        self.counts: list[Count] = []
        """The events in the run's average, once there is an average."""

    @property
    def steps(self) -> int:
        """The steps that the run has taken."""
        return self._state.t

    def measure(self, precision: float, why: str) -> Balance:
        """Average N to `precision`. `why` says why probes would not do.

        The result is "collapsing" only if the run did collapse.
        """
        state = self._state
        hooks = self._probe_set.hooks
        expected_steps = steps_needed(self._p, precision) if built_in_prediction(self._p).n_nat else None
        hooks.on_stage(f"a plain run at N = {self._start:,}", expected_steps)
        most_steps = _LONGEST_RUN_AT_K_1 if self._p.K == 1 else _LONGEST_RUN
        patience = most_steps if expected_steps else min(most_steps, _steps_to_wait(self._start))
        try:
            self._forget_the_start(patience)
            goal = Goal(state.t + most_steps, precision=precision, steady_by=state.t + patience)
            stop = take_steps(state, goal, hooks.on_chunk)
            if stop == Stop.PRECISE_ENOUGH:
                stop = self._rule_out_luck(goal)
        except SpeciesLimitError:
            return unknown_size(f"a plain run from N = {self._start:,} ran away, to {state.n:,}")
        self.counts = [count_of([state.estimate()])]
        note = f"a plain run, since {why}"
        if shortfall := goal.shortfall(state, stop):
            note += f"; {shortfall}"
        return self._result(note)

    def _runaway_size(self) -> int:
        """The N at which the run is stopped, because it has left the size that we sought."""
        past_the_limit = _OVERSHOOT_FACTOR * self._probe_set.largest_size + _ROOM_TO_WANDER
        if self._p.K == 1:  # This run may start at n0, and not at a guess. Its size may lie anywhere.
            return min(max(past_the_limit, _OVERSHOOT_FACTOR * self._start), MAX_SPECIES)
        return min(_RUNAWAY_FACTOR * self._start + _ROOM_TO_WANDER, past_the_limit, MAX_SPECIES)

    def _forget_the_start(self, most_steps: int) -> None:
        """Let the barriers and any links settle, and then restart the averages.

        A run that starts at the right size shows no drift in N, so its automatic burn-in would be too short.
        """
        settling_steps = self._probe_set.settling_steps(self._start, _SETTLING_ROUNDS)
        self._advance(settling_steps)
        if implications(self._p).has_memory:
            self._let_links_settle(settling_steps, most_steps)
        self._state.begin_setting(self._state.engine.counters)

    def _let_links_settle(self, steps_between_looks: int, most_steps: int) -> None:
        """Run until the species have turned over, or until it is clear that they will not."""
        state = self._state
        last_birth = state.t
        while True:
            speciations = state.engine.counters.speciations
            has_turned_over = speciations >= _TURNOVERS_FOR_LINKS * self._start
            has_stalled = state.t - last_birth >= STILL_STEPS or state.t >= most_steps
            if has_turned_over or has_stalled or state.n <= self._p.K:
                return
            self._advance(steps_between_looks)
            if state.engine.counters.speciations > speciations:
                last_birth = state.t

    def _rule_out_luck(self, goal: Goal) -> Stop:
        """Go on after `goal` is first met, until it is met in a run too long to owe that to luck.

        If N happens to linger to one side of its size, the run looks calm. It then shows too many relaxation
        times and too small an error, about the wrong mean, and a goal stops at just such a moment. So a short
        run is doubled. Such luck seldom lasts twice as long, and it does not make a long run look precise.
        """
        state = self._state
        assessment = state.assessment()
        steps = assessment.estimate.steps
        long_run = _BEYOND_LUCK * (assessment.relaxation_time or math.inf)
        more_steps = math.ceil(min(steps, long_run - steps, goal.last_step - state.t))
        if more_steps <= 0:
            return Stop.PRECISE_ENOUGH
        self._advance(more_steps)
        goal = replace(goal, steady_by=goal.steady_by + state.t)
        return goal.check(state) or take_steps(state, goal, self._probe_set.hooks.on_chunk)

    def _advance(self, steps: int) -> None:
        take_steps(self._state, steps, self._probe_set.hooks.on_chunk)

    def _result(self, note: str) -> Balance:
        """Say what the finished run showed, and no more. `note` goes only with a natural size."""
        setting = self._state.setting()
        estimate = setting.estimate
        just_over_k = self._p.K + _ERRORS_ABOVE_K * (estimate.n_se or 0)
        is_level_with_k = estimate.settled and (estimate.n_mean or 0) <= just_over_k
        if setting.status == Status.COLLAPSED or is_level_with_k:
            return Balance(fate=Fate.COLLAPSING.value, note=f"a plain run from N = {self._start:,} collapsed")
        if setting.status == Status.FIXED:
            return unknown_size(
                f"a plain run stood still at N = {setting.n_end:,} for {estimate.steps:,} steps"
            )
        if not (estimate.settled and estimate.n_mean and estimate.k_s):
            return unknown_size(
                f"a plain run went from N = {self._start:,} to {setting.n_end:,} in {setting.end:,} steps, "
                "and was not steady"
            )
        assessment = self._state.assessment()
        turnover_time = estimate.n_mean / estimate.k_s
        return Balance(
            fate=Fate.NATURAL.value,
            n_nat=estimate.n_mean,
            n_se=assessment.cautious_error,
            k_s=estimate.k_s,
            stiffness=turnover_time / (assessment.relaxation_time or math.inf),
            note=note,
        )


def _steps_to_wait(size: int) -> int:
    """How long a plain run may stay unsteady before we give it up."""
    return max(_PATIENCE_PER_SPECIES * size, _LEAST_PATIENCE)
