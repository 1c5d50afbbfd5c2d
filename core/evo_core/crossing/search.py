"""The whole search: a first guess from the theory or a survey, and then probes, or else a plain run."""

import math
from dataclasses import replace

from evo_core.crossing.fitting import Slope, UntrustedError, distrust_of_rules, measure_slope, pinpoint
from evo_core.crossing.probes import NO_HOOKS, Count, ProbeSet, SearchHooks, count_of
from evo_core.crossing.result import Balance, rates_from
from evo_core.crossing.survey import GROWS, PATIENT, QUICK, SHRINKS, UNDECIDED, climb, narrow, rungs, sound
from evo_core.errors import InputError, SpeciesLimitError
from evo_core.goals import Goal, steps_needed
from evo_core.measures.averages.status import STILL_STEPS
from evo_core.model.fates import Fate
from evo_core.model.parameters import DEFAULT_N0, MAX_SPECIES, Parameters, species_limit
from evo_core.model.rules import implications
from evo_core.model.theory import Prediction, likely_size, predict, tipping_size
from evo_core.state import State
from evo_core.stepping import take_steps

PRECISION_BY_DEFAULT, LONGEST_RUN = 0.01, 10**10
_ROUGH = 0.05
"""The precision of a size to start a run from."""
_RUNAWAY_FACTOR = 30
"""A plain run has run away once N is this many times its start. A guess is wrong by a factor of 3 at most."""
_ROOM_TO_WANDER = 1000
"""The species that a plain run may gain beyond any bound. A small, loosely held N strays far by chance."""


class Search:
    """The same parameters, seed and precision give the same result, whatever the hooks."""

    def __init__(
        self,
        p: Parameters,
        seed: int,
        precision: float,
        hooks: SearchHooks = NO_HOOKS,
        *,
        use_theory: bool = True,
    ) -> None:
        self._p, self._precision, self._lab = p, precision, ProbeSet(p, seed, hooks)
        self._theory = predict(p) if use_theory else Prediction(fate="unknown")
        self.grows_at_limit = False
        """Whether the search ended because N still grew at the species limit."""
        self._plain_steps = 0
        self._plain_counts: list[Count] = []

    def run(self, n0: int | str = DEFAULT_N0) -> Balance:
        """A survey that finds no size goes on at least to `n0`."""
        at_least = n0 if isinstance(n0, int) else DEFAULT_N0
        lab, guess = self._lab, likely_size(self._p) if self._theory.n_nat else None
        if implications(self._p).is_driven:
            note = "no natural size: a rule that uses t has no steady state"
            return Balance(fate="unknown", note=note, seed=lab.seed)
        if not implications(self._p).can_settle:
            found = self._without_room()
        elif self._p.K == 1:
            found = self._plain_run(
                at_least, "at K = 1 no species is picked, so barriers may never settle", 10**7
            )
        elif guess and guess <= lab.largest:
            tipping = tipping_size(self._p) or 0
            found = replace(self._from_guess(guess), tipping=tipping if tipping > self._p.K else None)
        else:
            found = self._from_survey(at_least, QUICK if guess else PATIENT)
        if found.n_nat and self._p.K > 1:
            self._sketch(found.n_nat, found.k_s or 1)
        steps = self._plain_steps + sum(probe.steps_taken for probe in lab.probes)
        rates = rates_from([*(probe.count for probe in lab.probes), *self._plain_counts])
        return replace(found, seed=lab.seed, steps=steps, rates=rates)

    def _without_room(self) -> Balance:
        """The rules alone show that there is no size. A few probes show what happens instead."""
        soundings = [sound(self._lab, size, 100_000) for size in list(rungs(self._lab))[:5]]
        largest = soundings[-1]
        rules = implications(self._p)
        if (fate := predict(self._p).fate) != "unknown":
            return self._no_size(fate, largest.size)
        if rules.formulas:
            lacking = "dies" if rules.has_births else "is born"
            return self._no_size("unknown", largest.size, f"no species {lacking}")
        # Without noise or formulas, the rates do not depend on N. So one size speaks for all.
        if largest.side == UNDECIDED:
            return _unknown(f"births and deaths were too close to tell apart at N = {largest.size:,}")
        return self._no_size("unbounded" if largest.side == GROWS else "collapsing", largest.size)

    def _from_survey(self, at_least: int, patience: float) -> Balance:
        lab = self._lab
        survey = climb(lab, at_least, patience)
        largest = survey.soundings[-1]
        sides = {each.side for each in survey.soundings}
        undecided = [each.size for each in survey.soundings if each.side == UNDECIDED]
        if survey.crossing:
            found = self._from_guess(narrow(lab, survey.crossing, 3 if distrust_of_rules(lab) else 1))
        elif largest.side == GROWS:
            self.grows_at_limit = largest.size == lab.largest
            where = "at the species limit" if self.grows_at_limit else "there"
            found = self._no_size("unknown", largest.size, f"N still grows {where}")
        elif GROWS in sides or SHRINKS not in sides:
            found = _unknown(f"births and deaths were too close to tell apart at N = {largest.size:,}")
        else:  # N shrinks wherever that could be told, but there may be a natural size under those sizes.
            start = max(undecided or [survey.soundings[0].size])
            found = self._plain_run(start, "N is small, or loosely held")
            if found.fate == "collapsing":
                found = self._no_size("collapsing", largest.size)
        return replace(found, tipping=narrow(lab, survey.tipping, 4)) if survey.tipping else found

    def _no_size(self, fate: str, largest: int, reason: str = "") -> Balance:
        """The result when the sizes up to `largest` were shown to hold no natural size."""
        note = f"no natural size up to N = {largest:,}: {reason or Fate(fate).in_words}"
        if (self._theory.n_nat or 0) > largest:
            note += f"; the theory has one at {self._theory.n_nat:,.0f}"
        return Balance(fate=fate, note=note)

    def _from_guess(self, size: float) -> Balance:
        lab, theory = self._lab, self._theory
        if why := distrust_of_rules(lab):
            return self._plain_run(size, why)
        try:
            if theory.reliable and theory.k_s and theory.stiffness:
                slope = Slope(size, theory.k_s, theory.stiffness)
            else:
                slope = measure_slope(lab, size, self._precision)
            return pinpoint(lab, slope, self._precision)
        except UntrustedError as error:
            return self._plain_run(error.size, str(error))

    def _plain_run(self, size: float, why: str, most_steps: int = LONGEST_RUN) -> Balance:
        """Measure the mean of N as `run --precision` does, in a run that starts at `size`.

        `why` says why probes would not do. The result is "collapsing" only if the run did collapse.
        """
        lab = self._lab
        for probe in lab.probes:
            probe.release()
        expected = steps_needed(self._p, self._precision) if self._theory.n_nat else None
        lab.hooks.on_stage(f"a plain run at N = {size:,.0f}", expected)
        start = max(round(size), 1)
        state = lab.start(start, 0, max_species=self._runaway_size(start))
        patience = most_steps if expected else min(most_steps, _steps_to_wait_for_steadiness(start))
        try:
            self._forget_the_start(state, size, patience)
            goal = Goal(state.t + most_steps, precision=self._precision, steady_by=state.t + patience)
            stop = take_steps(state, goal, lab.hooks.on_chunk)
        except SpeciesLimitError:
            return _unknown(f"a plain run from N = {start:,} ran away, to {state.engine.counters.n:,}")
        finally:
            self._plain_steps = state.engine.counters.t
        self._plain_counts = [count_of([state.estimate()])]
        return self._result_of_plain_run(
            state, start, f"a plain run, since {why}", goal.shortfall(state, stop)
        )

    def _runaway_size(self, start: int) -> int:
        """The N at which a plain run from `start` is stopped, because it has left the size that we sought."""
        past_the_limit = 2 * self._lab.largest + _ROOM_TO_WANDER
        if self._p.K == 1:  # This run starts at n0, and not at a guess. Its size may lie anywhere.
            return min(max(past_the_limit, 2 * start), MAX_SPECIES)
        return min(_RUNAWAY_FACTOR * start + _ROOM_TO_WANDER, past_the_limit, MAX_SPECIES)

    def _forget_the_start(self, state: State, size: float, most_steps: int) -> None:
        """Let the barriers and any links settle, and then restart the averages.

        A run that starts at the right size shows no drift in N, so its automatic burn-in would be too short.
        """
        lab = self._lab
        take_steps(state, lab.settling_steps(size, 20), lab.hooks.on_chunk)
        last_birth = state.engine.counters.t
        while implications(
            self._p
        ).has_memory:  # Links last for a lifetime, so the species must turn over twice.
            before = state.engine.counters
            has_turned_over = before.speciations >= 2 * size
            has_stalled = before.t - last_birth >= STILL_STEPS or before.t >= most_steps
            if has_turned_over or has_stalled or before.n <= self._p.K:
                break
            take_steps(state, 10 * math.ceil(size), lab.hooks.on_chunk)
            if state.engine.counters.speciations > before.speciations:
                last_birth = state.engine.counters.t
        state.begin_setting(state.engine.counters)

    def _result_of_plain_run(self, state: State, start: int, method: str, shortfall: str) -> Balance:
        """Say what a finished plain run showed, and no more. The run began with `start` species."""
        setting = state.setting()
        found = setting.estimate
        is_level_with_k = found.settled and (found.n_mean or 0) <= self._p.K + 2 * (found.n_se or 0)
        if setting.status == "collapsed" or is_level_with_k:
            return self._no_size("collapsing", start)
        if setting.status == "fixed":
            return _unknown(f"a plain run stood still at N = {setting.n_end:,} for {found.steps:,} steps")
        if not (found.settled and found.n_mean and found.k_s):
            return _unknown(
                f"a plain run went from N = {start:,} to {setting.n_end:,} in {setting.end:,} steps, "
                "and was not steady"
            )
        assessment = state.assessment()
        measured_stiffness = found.n_mean / found.k_s / (assessment.relaxation_time or math.inf)
        return Balance(
            fate="natural",
            n_nat=found.n_mean,
            n_se=assessment.cautious_error,
            k_s=found.k_s,
            stiffness=self._theory.stiffness or measured_stiffness,
            note="; ".join(filter(None, [method, shortfall])),
        )

    def _sketch(self, size: float, rate: float) -> None:
        """A few more probes, only so that there are curves to draw. They add under a fifth to the steps."""
        lab = self._lab
        spare = (self._plain_steps + sum(probe.count.steps for probe in lab.probes)) / 50
        sizes = [size * factor for factor in (1 / 4, 1 / 2, 1 / 1.4, 1.4, 2)]
        affordable = [n for n in sizes if 2 * self._p.K < n <= lab.largest and lab.settling_steps(n) < spare]
        lab.extend([lab.probe(n) for n in affordable], min(spare, 1000 / rate))


def natural_start(p: Parameters, seed: int, hooks: SearchHooks = NO_HOOKS) -> int | None:
    """A number of species at which a run starts at its natural size, if there is one."""
    size = likely_size(p)
    if predict(p).fate == "unknown":
        size = Search(p, seed, _ROUGH, hooks).run().n_nat
    return round(size) if size else None


def require_natural_start(p: Parameters, seed: int) -> int:
    """As `natural_start`, but raise an InputError that says why if there is no size to start at."""
    limit = species_limit(p)
    size = likely_size(p)
    reason = "these rules have no natural size"
    if predict(p).fate == "unknown":
        search = Search(p, seed, _ROUGH)
        found = search.run()
        size = found.n_nat
        if search.grows_at_limit:
            reason = f"N still grows at the species limit of {limit:,}; any natural size lies above it"
        elif found.fate == "unknown":
            reason = f"no size was found ({found.note})"
    if not size:
        raise InputError(f"the run cannot start at its natural size (n0 natural), since {reason}")
    if round(size) > limit:
        reason = f"{round(size):,} is over the species limit of {limit:,}"
        raise InputError(f"the run cannot start at its natural size (n0 natural), since {reason}")
    return round(size)


def _unknown(reason: str) -> Balance:
    return Balance(fate="unknown", note=f"the natural size is unknown: {reason}")


def _steps_to_wait_for_steadiness(size: int) -> int:
    """How long a plain run with no theory may stay unsteady before we give it up.

    At the default rates, the species turn over in 200 steps for each species. So this allows 500 turnovers,
    and at small sizes as many more as fit in about two minutes.
    """
    return max(100_000 * size, 3 * 10**8)
