"""The whole search for the natural size.

A first guess comes from the theory, or else from a survey. Probes then pinpoint the size. Where probes cannot
be trusted, a *plain run* measures it instead: an ordinary run that starts at the guess, and averages N.

Every part has a limit on its steps, so a search always ends. It claims only a fate that it has shown, and
otherwise says "unknown", with the reason.
"""

import math
from dataclasses import replace

from evo_core.crossing.fitting import (
    RoughCrossing,
    UntrustedError,
    measure_stiffness,
    pinpoint,
    reason_to_distrust_probes,
)
from evo_core.crossing.probes import NO_HOOKS, Count, ProbeSet, SearchHooks, count_of
from evo_core.crossing.result import Balance, rates_from
from evo_core.crossing.survey import (
    LEAST_SIZE_PER_K,
    PATIENT_SECONDS,
    QUICK_SECONDS,
    Direction,
    Survey,
    climb,
    ladder,
    narrow,
    trend_at,
)
from evo_core.errors import InputError, SpeciesLimitError
from evo_core.goals import Goal, steps_needed
from evo_core.measures.averages.status import STILL_STEPS
from evo_core.model.fates import Fate, Status
from evo_core.model.parameters import DEFAULT_N0, MAX_SPECIES, Parameters, species_limit
from evo_core.model.rules import implications
from evo_core.model.theory import Prediction, likely_size, predict, tipping_size
from evo_core.state import State
from evo_core.stepping import take_steps

DEFAULT_PRECISION = 0.01
"""The standard error to aim for, as a share of the natural size, unless the user asks for another."""
_PRECISION_OF_A_START = 0.05
"""The precision of a size to start a run from. The run itself soon corrects what is left."""

# Surveys.

_SIZES_TO_ILLUSTRATE = 5
"""Where the rules allow no natural size, only this many sizes are probed: the smallest, which are cheap."""
_STEPS_TO_ILLUSTRATE = 100_000
"""The steps after which each of those probes gives up. They are few, as there may be no events to count."""
_HALVINGS_FOR_PROBES = 1
"""The halvings of a bracket before probes take over. Probes can move, so a rough guess will do."""
_HALVINGS_FOR_A_PLAIN_RUN = 3
"""The halvings before a plain run takes over. A run that starts far from its size is slow to get there."""
_HALVINGS_FOR_TIPPING = 4
"""The halvings for a tipping size, which nothing refines later. They leave a bracket about 7% wide."""

# Plain runs.

_LONGEST_RUN = 10**10
"""The most steps that a plain run may take. They take about an hour, or longer."""
_LONGEST_RUN_AT_K_1 = 10**7
"""The most steps at K = 1. The barriers may never settle there, so a longer wait is unlikely to help."""
_PLAIN_RUN_ID = 0
"""The number from which a plain run gets its seed. Probes are numbered from 1."""
_PLAIN_SETTLING_ROUNDS = 20
"""The rounds for which a plain run's barriers settle. That is generous, but little beside the run itself."""
_TURNOVERS_FOR_LINKS = 2
"""A web's links last for a species' lifetime, so they have settled after this many turnover times."""
_STEPS_PER_SPECIES_BETWEEN_LOOKS = 10
"""How often a run is looked at while its links settle. At the default rates, that is 20 times a turnover."""
_RUNAWAY_FACTOR = 30
"""A plain run has run away once N is this many times its start. A guess is wrong by a factor of 3 at most."""
_OVERSHOOT_FACTOR = 2
"""A plain run may reach this many times the species limit, so that a size just under it can be measured."""
_ROOM_TO_WANDER = 1000
"""The species that a plain run may gain beyond any bound. A small, loosely held N strays far by chance."""
_PATIENCE_PER_SPECIES = 100_000
"""The steps per species for which a run with no theory may stay unsteady. At the default rates a turnover
takes 200 steps per species, so this allows 500 turnovers."""
_LEAST_PATIENCE = 3 * 10**8
"""A small run may stay unsteady for so many steps, which take about two minutes."""
_ERRORS_ABOVE_K = 2
"""A steady mean is a natural size only if it lies over K by more than so many errors: a 95% interval."""

# The probes that are added only for the chart of the rates.

_CHART_SIZES = (1 / 4, 1 / 2, 1 / 1.4, 1.4, 2)
"""Their sizes, as multiples of the natural size. Most lie under it, since small probes are cheap."""
_SEARCH_STEPS_PER_CHART_STEP = 50
"""Each of these probes may settle for a fiftieth of the search's steps, and then count for as long. So the
five together add under a fifth to the search."""
_CHART_EVENTS = 1000
"""Each stops at about so many events of a kind, which give a rate to 3%."""


class Search:
    """One search for the natural size. Call `run` once.

    The same parameters, seed and precision give the same result, whatever the hooks. `precision` is the
    standard error that is wanted, as a share of the size. Tests and benchmarks turn off `use_theory`, to
    check a search that has no help against a known answer.
    """

    def __init__(
        self,
        p: Parameters,
        seed: int,
        precision: float,
        hooks: SearchHooks = NO_HOOKS,
        *,
        use_theory: bool = True,
    ) -> None:
        self._p = p
        self._precision = precision
        self._hooks = hooks
        self._probe_set = ProbeSet(p, seed, hooks)
        self._theory = predict(p) if use_theory else Prediction(fate=Fate.UNKNOWN.value)
        self._plain_run_steps = 0
        self._plain_run_counts: list[Count] = []
        self.grows_at_limit = False
        """Whether the search ended because N still grew at the species limit."""

    def run(self, n0: int | str = DEFAULT_N0) -> Balance:
        """Do the search. A survey that finds no natural size goes on at least up to the size `n0`."""
        seed = self._probe_set.seed
        if implications(self._p).is_driven:
            note = "no natural size: a rule that uses t has no steady state"
            return Balance(fate=Fate.UNKNOWN.value, note=note, seed=seed)
        result = self._find(at_least=n0 if isinstance(n0, int) else DEFAULT_N0)
        if result.n_nat and self._p.K > 1:
            self._probe_for_the_chart(result.n_nat, rate=result.k_s or 1)
        probes = self._probe_set.probes
        steps = self._plain_run_steps + sum(probe.steps_taken for probe in probes)
        rates = rates_from([probe.count for probe in probes] + self._plain_run_counts)
        return replace(result, seed=seed, steps=steps, rates=rates)

    def _find(self, at_least: int) -> Balance:
        """Choose the way to search that suits these rules, and take it."""
        if not implications(self._p).can_settle:
            return self._fate_without_a_size()
        if self._p.K == 1:
            why = "at K = 1 no species is disturbed, so barriers may never settle"
            return self._plain_run(at_least, why, most_steps=_LONGEST_RUN_AT_K_1)
        guess = likely_size(self._p) if self._theory.n_nat else None
        if not guess:
            return self._from_survey(at_least, PATIENT_SECONDS)
        if guess > self._probe_set.largest_size:  # The size is out of reach, so a long climb is no use.
            return self._from_survey(at_least, QUICK_SECONDS)
        tipping = tipping_size(self._p) or 0
        return replace(self._from_guess(guess), tipping=tipping if tipping > self._p.K else None)

    def _fate_without_a_size(self) -> Balance:
        """The rules alone show that there is no natural size. A few probes show what happens instead."""
        sizes = list(ladder(self._probe_set))[:_SIZES_TO_ILLUSTRATE]
        trends = [trend_at(self._probe_set, size, most_steps=_STEPS_TO_ILLUSTRATE) for size in sizes]
        largest = trends[-1]
        fate = Fate(predict(self._p).fate)
        if fate != Fate.UNKNOWN:
            return self._no_size(fate, largest.size)
        rules = implications(self._p)
        if rules.active_formulas:
            reason = "no species dies" if rules.has_births else "no species is born"
            return self._no_size(Fate.UNKNOWN, largest.size, reason)
        # Without noise or formulas, the rates do not depend on N. So one size speaks for all.
        if largest.direction == Direction.UNDECIDED:
            return _too_close_to_tell(largest.size)
        fate = Fate.UNBOUNDED if largest.direction == Direction.GROWS else Fate.COLLAPSING
        return self._no_size(fate, largest.size)

    def _from_survey(self, at_least: int, patience_seconds: float) -> Balance:
        """Climb the ladder of sizes, and measure any natural size or tipping size that is bracketed."""
        survey = climb(self._probe_set, at_least, patience_seconds)
        if survey.natural:
            needs_plain_run = bool(reason_to_distrust_probes(self._p))
            halvings = _HALVINGS_FOR_A_PLAIN_RUN if needs_plain_run else _HALVINGS_FOR_PROBES
            result = self._from_guess(narrow(self._probe_set, survey.natural, halvings))
        else:
            result = self._without_a_bracket(survey)
        if survey.tipping:
            return replace(result, tipping=narrow(self._probe_set, survey.tipping, _HALVINGS_FOR_TIPPING))
        return result

    def _without_a_bracket(self, survey: Survey) -> Balance:
        """Say what follows from a survey that bracketed no natural size."""
        largest = survey.trends[-1]
        if largest.direction == Direction.GROWS:
            self.grows_at_limit = largest.size == self._probe_set.largest_size
            where = "at the species limit" if self.grows_at_limit else "there"
            return self._no_size(Fate.UNKNOWN, largest.size, f"N still grows {where}")
        directions = {trend.direction for trend in survey.trends}
        if Direction.GROWS in directions or Direction.SHRINKS not in directions:
            return _too_close_to_tell(largest.size)
        # N shrinks wherever that could be told, but there may be a natural size under those sizes.
        undecided_sizes = [trend.size for trend in survey.trends if trend.direction == Direction.UNDECIDED]
        start = max(undecided_sizes, default=survey.trends[0].size)
        result = self._plain_run(start, why="N is small, or strays far from its mean")
        if result.fate == Fate.COLLAPSING:
            return self._no_size(Fate.COLLAPSING, largest.size)
        return result

    def _from_guess(self, size: float) -> Balance:
        """Measure the natural size near `size`: by probes if they can be trusted, or else by a plain run."""
        if why := reason_to_distrust_probes(self._p):
            return self._plain_run(size, why)
        theory = self._theory
        try:
            if theory.reliable and theory.k_s and theory.stiffness:
                crossing = RoughCrossing(size=size, rate=theory.k_s, stiffness=theory.stiffness)
            else:
                crossing = measure_stiffness(self._probe_set, size, self._precision)
            return pinpoint(self._probe_set, crossing, self._precision)
        except UntrustedError as error:
            return self._plain_run(error.size, why=str(error))

    def _plain_run(self, size: float, why: str, most_steps: int = _LONGEST_RUN) -> Balance:
        """Measure the mean of N as `run --precision` does, in a run that starts at `size`.

        `why` says why probes would not do. The result is "collapsing" only if the run did collapse.
        """
        for probe in self._probe_set.probes:
            probe.release()
        expected_steps = steps_needed(self._p, self._precision) if self._theory.n_nat else None
        self._hooks.on_stage(f"a plain run at N = {size:,.0f}", expected_steps)
        start = max(round(size), 1)
        state = self._probe_set.start_run(start, _PLAIN_RUN_ID, max_species=self._runaway_size(start))
        patience = most_steps if expected_steps else min(most_steps, _steps_to_wait_for_steadiness(start))
        try:
            self._forget_the_start(state, size, patience)
            goal = Goal(state.t + most_steps, precision=self._precision, steady_by=state.t + patience)
            stop = take_steps(state, goal, self._hooks.on_chunk)
        except SpeciesLimitError:
            return _unknown(f"a plain run from N = {start:,} ran away, to {state.n:,}")
        finally:
            self._plain_run_steps = state.t
        self._plain_run_counts = [count_of([state.estimate()])]
        note = f"a plain run, since {why}"
        if shortfall := goal.shortfall(state, stop):
            note += f"; {shortfall}"
        return self._result_of_plain_run(state, start, note)

    def _runaway_size(self, start: int) -> int:
        """The N at which a plain run from `start` is stopped, because it has left the size that we sought."""
        past_the_limit = _OVERSHOOT_FACTOR * self._probe_set.largest_size + _ROOM_TO_WANDER
        if self._p.K == 1:  # This run starts at n0, and not at a guess. Its size may lie anywhere.
            return min(max(past_the_limit, _OVERSHOOT_FACTOR * start), MAX_SPECIES)
        return min(_RUNAWAY_FACTOR * start + _ROOM_TO_WANDER, past_the_limit, MAX_SPECIES)

    def _forget_the_start(self, state: State, size: float, most_steps: int) -> None:
        """Let the barriers and any links settle, and then restart the averages.

        A run that starts at the right size shows no drift in N, so its automatic burn-in would be too short.
        """
        take_steps(state, self._probe_set.settling_steps(size, _PLAIN_SETTLING_ROUNDS), self._hooks.on_chunk)
        if implications(self._p).has_memory:
            self._let_links_settle(state, size, most_steps)
        state.begin_setting(state.engine.counters)

    def _let_links_settle(self, state: State, size: float, most_steps: int) -> None:
        """Run until the species have turned over, or until it is clear that they will not."""
        last_birth = state.t
        while True:
            speciations = state.engine.counters.speciations
            has_turned_over = speciations >= _TURNOVERS_FOR_LINKS * size
            has_stalled = state.t - last_birth >= STILL_STEPS or state.t >= most_steps
            if has_turned_over or has_stalled or state.n <= self._p.K:
                return
            take_steps(state, _STEPS_PER_SPECIES_BETWEEN_LOOKS * math.ceil(size), self._hooks.on_chunk)
            if state.engine.counters.speciations > speciations:
                last_birth = state.t

    def _result_of_plain_run(self, state: State, start: int, note: str) -> Balance:
        """Say what a finished plain run showed, and no more.

        The run began with `start` species. `note` goes with the result only if there is a natural size.
        """
        setting = state.setting()
        estimate = setting.estimate
        just_over_k = self._p.K + _ERRORS_ABOVE_K * (estimate.n_se or 0)
        is_level_with_k = estimate.settled and (estimate.n_mean or 0) <= just_over_k
        if setting.status == Status.COLLAPSED or is_level_with_k:
            return self._no_size(Fate.COLLAPSING, start)
        if setting.status == Status.FIXED:
            return _unknown(f"a plain run stood still at N = {setting.n_end:,} for {estimate.steps:,} steps")
        if not (estimate.settled and estimate.n_mean and estimate.k_s):
            return _unknown(
                f"a plain run went from N = {start:,} to {setting.n_end:,} in {setting.end:,} steps, "
                "and was not steady"
            )
        assessment = state.assessment()
        turnover_time = estimate.n_mean / estimate.k_s
        measured_stiffness = turnover_time / (assessment.relaxation_time or math.inf)
        return Balance(
            fate=Fate.NATURAL.value,
            n_nat=estimate.n_mean,
            n_se=assessment.cautious_error,
            k_s=estimate.k_s,
            stiffness=self._theory.stiffness or measured_stiffness,
            note=note,
        )

    def _no_size(self, fate: Fate, largest_size: int, reason: str = "") -> Balance:
        """The result when the sizes up to `largest_size` were shown to hold no natural size."""
        note = f"no natural size up to N = {largest_size:,}: {reason or fate.in_words}"
        if (self._theory.n_nat or 0) > largest_size:
            note += f"; the theory has one at {self._theory.n_nat:,.0f}"
        return Balance(fate=fate.value, note=note)

    def _probe_for_the_chart(self, natural_size: float, rate: float) -> None:
        """Add a few cheap probes about the natural size, only so that there are curves of rates to draw."""
        probe_set = self._probe_set
        search_steps = self._plain_run_steps + sum(probe.count.steps for probe in probe_set.probes)
        spare_steps = search_steps / _SEARCH_STEPS_PER_CHART_STEP
        probes = []
        for factor in _CHART_SIZES:
            size = natural_size * factor
            is_in_range = LEAST_SIZE_PER_K * self._p.K < size <= probe_set.largest_size
            if is_in_range and probe_set.settling_steps(size) < spare_steps:
                probes.append(probe_set.add_probe(size))
        probe_set.extend(probes, min(spare_steps, _CHART_EVENTS / rate))


def _unknown(reason: str) -> Balance:
    return Balance(fate=Fate.UNKNOWN.value, note=f"the natural size is unknown: {reason}")


def _too_close_to_tell(size: int) -> Balance:
    return _unknown(f"births and deaths were too close to tell apart at N = {size:,}")


def _steps_to_wait_for_steadiness(size: int) -> int:
    """How long a plain run with no theory may stay unsteady before we give it up."""
    return max(_PATIENCE_PER_SPECIES * size, _LEAST_PATIENCE)


def natural_start(p: Parameters, seed: int, hooks: SearchHooks = NO_HOOKS) -> int | None:
    """The n0 with which a run starts at its natural size, or None if there is no such size.

    The theory gives the size where it can. Under other rules, a rough search measures the size.
    """
    size = likely_size(p)
    if predict(p).fate == Fate.UNKNOWN:
        size = Search(p, seed, _PRECISION_OF_A_START, hooks).run().n_nat
    return round(size) if size else None


def require_natural_start(p: Parameters, seed: int) -> int:
    """As `natural_start`, but raise an InputError that says why if there is no size to start at."""
    limit = species_limit(p)
    size = likely_size(p)
    reason = "these rules have no natural size"
    if predict(p).fate == Fate.UNKNOWN:
        search = Search(p, seed, _PRECISION_OF_A_START)
        result = search.run()
        size = result.n_nat
        if search.grows_at_limit:
            reason = f"N still grows at the species limit of {limit:,}; any natural size lies above it"
        elif result.fate == Fate.UNKNOWN:
            reason = f"no size was found ({result.note})"
    if size:
        if round(size) <= limit:
            return round(size)
        reason = f"{round(size):,} is over the species limit of {limit:,}"
    raise InputError(f"the run cannot start at its natural size (n0 natural), since {reason}")
