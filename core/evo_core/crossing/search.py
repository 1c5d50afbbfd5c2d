"""The whole search for the natural size.

A *crossing* is a size at which births and deaths are equally frequent. A *probe* counts births and
deaths at one size. A *plain run* is an ordinary run, in which N is free to move.

The theory lists the crossings, and a survey checks them. Where the theory is only a first guess, or fails the
check, the survey finds the crossings. Probes then pinpoint the stable size that a run from n0 reaches. Where
probes cannot be trusted, a plain run measures that size instead.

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
from evo_core.crossing.plain_run import PlainRun
from evo_core.crossing.probes import NO_HOOKS, ProbeSet, SearchHooks
from evo_core.crossing.result import Balance, rates_from, unknown_size
from evo_core.crossing.survey import LEAST_SIZE_PER_K, PATIENT_SECONDS, Direction, Survey
from evo_core.errors import InputError
from evo_core.model.drive_values import setting_at
from evo_core.model.fates import Fate
from evo_core.model.parameters import DEFAULT_N0, Parameters, species_limit
from evo_core.model.rules import implications
from evo_core.model.theory import Crossing, Prediction, first_guess, likely_size, predict

DEFAULT_PRECISION = 0.01
"""The standard error to aim for, as a share of the natural size, unless the user asks for another."""
_PRECISION_OF_A_START = 0.05
"""The precision of a size to start a run from. The run itself soon corrects what is left."""

_CHART_SIZES = (1 / 4, 1 / 2, 1 / 1.4, 1.4, 2)
"""Probes are added at these multiples of the natural size, only for the chart of the rates. Most lie under
the natural size, since small probes are cheap."""
_SEARCH_STEPS_PER_CHART_STEP = 50
"""Each of those probes may settle for a fiftieth of the search's steps, and then count for as long. So the
five together add under a fifth to the search."""

_NO_THEORY = Prediction(fate=Fate.UNKNOWN.value)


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
        self._use_theory = use_theory
        self._probe_set = ProbeSet(p, seed, hooks)
        self._survey = Survey(self._probe_set)
        self._plain_runs: list[PlainRun] = []
        self._n0 = DEFAULT_N0
        self._theory = _NO_THEORY
        """The prediction for a run from n0. Its fate is unknown where the theory is only a first guess."""
        self._guess = _NO_THEORY
        """The first guess for a run from n0. Where the theory holds, this is the prediction again."""

    def run(self, n0: int | str = DEFAULT_N0) -> Balance:
        """Do the search, for a run that starts with `n0` species."""
        seed = self._probe_set.seed
        if implications(self._p).is_driven:
            what = "a run with a drive" if self._p.drive else "a rule that uses t"
            note = f"no natural size: {what} has no steady state"
            return Balance(fate=Fate.UNKNOWN.value, note=note, seed=seed)
        if isinstance(n0, int):
            self._n0 = n0
        if self._use_theory:
            self._theory = predict(self._p, n0=self._n0)
            self._guess = first_guess(self._p, self._n0)
        result = self._find()
        if result.n_nat and self._p.K > 1:
            self._probe_for_the_chart(result.n_nat)
        probes = self._probe_set.probes
        steps = sum(run.steps for run in self._plain_runs) + sum(probe.steps_taken for probe in probes)
        counts = [probe.count for probe in probes] + [
            count for run in self._plain_runs for count in run.counts
        ]
        return replace(result, seed=seed, steps=steps, rates=rates_from(counts))

    def _find(self) -> Balance:
        """List the crossings, and then measure the right stable size, or show that there is none."""
        if self._p.K == 1 and self._guess.fate == Fate.UNKNOWN and implications(self._p).can_settle:
            why = "at K = 1 no species is disturbed, so barriers may never settle"
            return self._with_crossings(self._plain_run(self._n0, why), [])

        crossings = self._checked_crossings()
        is_surveyed = not self._size_to_measure(crossings)
        if is_surveyed:
            crossings = self._surveyed_crossings(crossings)
        if self._theory.fate == Fate.FIXED and self._survey.has_stood_still():
            return self._no_size(Fate.FIXED)
        if not self._size_to_measure(crossings):
            return self._with_crossings(self._without_a_size(crossings), crossings)

        while size := self._size_to_measure(crossings):
            result = self._measure(size) if is_surveyed else self._from_theory(size)
            if result.n_nat:
                return self._with_crossings(result, crossings)
            result = replace(
                result, note=f"{result.note}, although the rates seemed to cross at N = {size:,.0f}"
            )
            if result.fate != Fate.COLLAPSING:
                break
            # What is measured overrules the theory: nothing up to this size holds a run. A larger size may.
            if self._n0 > size and _tipping_between(self._n0, size, crossings):
                result = unknown_size(result.note)  # A run from n0 would not have come this way.
            crossings = [crossing for crossing in crossings if crossing.n > size]
        return result

    # The crossings.

    def _checked_crossings(self) -> list[Crossing]:
        """The theory's crossings, once probes have checked each tipping size that the result rests on.

        The list is empty if the theory is only a first guess, or if a probe contradicts the theory.
        """
        theory = self._theory
        if theory.fate == Fate.UNKNOWN:
            return []
        low, high = sorted([self._n0, theory.n_nat or self._n0])
        crossings = []
        for crossing in theory.crossings:
            matters = not crossing.stable and (crossing.n == theory.tipping or low < crossing.n < high)
            checked = self._survey.check(crossing, theory.crossings) if matters else crossing
            if not checked:
                return []
            crossings.append(checked)
        return crossings

    def _surveyed_crossings(self, checked: list[Crossing]) -> list[Crossing]:
        """The crossings that a survey finds, with any `checked` crossings that lie beyond its reach."""
        self._survey.explore(self._guess, self._n0)
        found = self._survey.crossings(self._guess.crossings)
        if not found:
            return checked
        return found + [crossing for crossing in checked if crossing.n > max(self._survey.directions)]

    def _size_to_measure(self, crossings: list[Crossing]) -> float | None:
        """The stable size that a run from n0 reaches, or else the nearest stable size.

        This is None if there is no stable size, or if a probe there would take too long to settle.
        """
        stable_sizes = [crossing.n for crossing in crossings if crossing.stable]
        reached = [size for size in stable_sizes if not _tipping_between(self._n0, size, crossings)]
        size = min(reached or stable_sizes, key=lambda size: abs(math.log(size / self._n0)), default=None)
        if not size or implications(self._p).has_built_in_theory:
            return size
        return size if self._probe_set.settling_seconds(round(size)) <= PATIENT_SECONDS else None

    def _with_crossings(self, result: Balance, crossings: list[Crossing]) -> Balance:
        """Give `result` its crossings and its tipping size, and note what a reader must know of them."""
        size = result.n_nat
        notes = [result.note]
        if size:
            crossings = _with_measured_size(crossings, size)
            if crossings[0].n == size and (missed := self._survey.tipping_under(size, self._guess.crossings)):
                crossings.insert(0, missed)
            if _tipping_between(self._n0, size, crossings):
                notes.append(_why_not_reached(self._n0, size, crossings))
        tipping_sizes = [crossing.n for crossing in crossings if not crossing.stable]
        if size:
            tipping = max((other for other in tipping_sizes if other < size), default=None)
        else:
            tipping = min(tipping_sizes, default=None)
        if tipping and result.fate in (Fate.COLLAPSING, Fate.UNBOUNDED):
            notes.append(f"that is from N = {self._n0:,}, and not from the other side of the tipping size")
        if tipping and not self._survey.has_shrunk_under(tipping):
            notes.append("no probe could confirm the theory's tipping size")
        return replace(result, crossings=crossings, tipping=tipping, note="; ".join(filter(None, notes)))

    # Measuring a stable size.

    def _from_theory(self, predicted_size: float) -> Balance:
        """Measure a stable size that the theory predicts, with the theory's stiffness if that is reliable."""
        start = round(predicted_size)
        theory = predict(self._p, n0=start)
        size = likely_size(self._p, start) or predicted_size
        rough = None
        if theory.reliable and theory.k_s and theory.stiffness:
            rough = RoughCrossing(size=size, rate=theory.k_s, stiffness=theory.stiffness)
        result = self._measure(size, rough)
        # A plain run gives the stiffness only to about 25%.
        if self._plain_runs and result.n_nat and (rough or implications(self._p).has_built_in_theory):
            return replace(result, stiffness=theory.stiffness)
        return result

    def _measure(self, size: float, rough: RoughCrossing | None = None) -> Balance:
        """Measure the natural size near `size`: by probes if they can be trusted, or else by a plain run."""
        if why := reason_to_distrust_probes(self._p):
            return self._plain_run(size, why)
        if self._guess.n_nat and not self._guess.stiffness:
            return self._plain_run(size, why="the rates jump where they cross")
        try:
            rough = rough or measure_stiffness(self._probe_set, size, self._precision)
            return pinpoint(self._probe_set, rough, self._precision)
        except UntrustedError as error:
            return self._plain_run(error.size, why=str(error))

    def _plain_run(self, size: float, why: str) -> Balance:
        for probe in self._probe_set.probes:
            probe.release()
        run = PlainRun(self._probe_set, size)
        self._plain_runs.append(run)
        return run.measure(self._precision, why)

    def _probe_for_the_chart(self, natural_size: float) -> None:
        """Add a few cheap probes about the natural size, only so that there are measured rates to draw."""
        probe_set = self._probe_set
        counted_steps = sum(probe.count.steps for probe in probe_set.probes)
        search_steps = counted_steps + sum(run.steps for run in self._plain_runs)
        spare_steps = search_steps / _SEARCH_STEPS_PER_CHART_STEP
        probes = []
        for factor in _CHART_SIZES:
            size = natural_size * factor
            is_in_range = LEAST_SIZE_PER_K * self._p.K < size <= probe_set.largest_size
            if is_in_range and probe_set.settling_steps(size) < spare_steps:
                probes.append(probe_set.add_probe(size))
        probe_set.extend(probes, spare_steps)

    # Showing that there is no stable size.

    def _without_a_size(self, crossings: list[Crossing]) -> Balance:
        """Say what a run from n0 does, after a survey that bracketed no stable size."""
        rules = implications(self._p)
        predicted = Fate(self._theory.fate)
        if not (rules.has_births and rules.has_deaths):  # No probe could contradict these rules.
            reason = "no species dies" if rules.has_births else "no species is born"
            return self._no_size(predicted, reason if predicted == Fate.UNKNOWN else "")

        directions = self._survey.directions
        on_the_way = sorted(size for size in directions if not _tipping_between(self._n0, size, crossings))
        direction = self._survey.direction_over(on_the_way)
        if direction == Direction.SHRINKS:
            return self._after_shrinking(on_the_way)
        # Without noise or formulas, the rates do not depend on N. So the probed sizes speak for all sizes.
        if direction == Direction.GROWS and (predicted == Fate.UNBOUNDED or not rules.can_settle):
            return self._no_size(Fate.UNBOUNDED)
        largest = max(directions)
        if directions[largest] == Direction.GROWS:
            where = "at the species limit" if largest == self._probe_set.largest_size else "there"
            return self._no_size(Fate.UNKNOWN, f"N still grows {where}")
        return unknown_size(
            f"births and deaths were too close to tell apart at N = {largest:,}{self._what_theory_adds()}"
        )

    def _after_shrinking(self, sizes: list[int]) -> Balance:
        """The result when the probes show N shrinking. If N can settle, a plain run tests for collapse."""
        if implications(self._p).can_settle:
            undecided = [size for size in sizes if self._survey.directions[size] == Direction.UNDECIDED]
            result = self._plain_run(max(undecided, default=sizes[0]), "N is small, or loosely held")
            if result.fate != Fate.COLLAPSING:
                return result
        return self._no_size(Fate.COLLAPSING)

    def _no_size(self, fate: Fate, reason: str = "") -> Balance:
        """The result when the survey has found no natural size."""
        rules = implications(self._p)
        if fate == Fate.FIXED and (rules.has_births or rules.has_deaths):
            reason = "N comes to a standstill"
        note = f"no natural size up to N = {max(self._survey.directions):,}: {reason or fate.in_words}"
        if fate != self._guess.fate:
            note += self._what_theory_adds()
        return Balance(fate=fate.value, note=note)

    def _what_theory_adds(self) -> str:
        """The end of a note, which says what the theory expects where the search could not show it."""
        guess = self._guess
        theory = (
            "the theory" if implications(self._p).has_random_partners else "the theory of random partners"
        )
        if guess.n_nat and guess.n_nat > self._p.K:
            return f"; {theory} has one at {guess.n_nat:,.0f}"
        if guess.fate in (Fate.NATURAL, Fate.UNKNOWN):
            return ""
        return f"; {theory} says that {Fate(guess.fate).in_words}"


def _tipping_between(first: float, second: float, crossings: list[Crossing]) -> bool:
    """Whether a tipping size lies between two sizes, so that a run from one does not reach the other."""
    low, high = sorted([first, second])
    return any(not crossing.stable and low < crossing.n < high for crossing in crossings)


def _with_measured_size(crossings: list[Crossing], size: float) -> list[Crossing]:
    """Put a measured stable `size` in place of the nearest stable crossing, and of any between them."""
    stable_sizes = [crossing.n for crossing in crossings if crossing.stable]
    nearest = min(stable_sizes, key=lambda other: abs(math.log(other / size)), default=size)
    low, high = sorted([nearest, size])
    others = [crossing for crossing in crossings if not low <= crossing.n <= high]
    return sorted([*others, Crossing(size, stable=True)])


def _why_not_reached(n0: int, size: float, crossings: list[Crossing]) -> str:
    """Say what becomes of a run from `n0`, when a tipping size lies between `n0` and `size`."""
    if any(crossing.stable and not _tipping_between(n0, crossing.n, crossings) for crossing in crossings):
        return f"a run from N = {n0:,} heads for another stable size, but a plain run did not stay there"
    ending = "collapse" if n0 < size else "run away"
    return f"a run from N = {n0:,} would {ending}, so this is the nearest stable size"


def natural_start(p: Parameters, seed: int, hooks: SearchHooks = NO_HOOKS) -> int | None:
    """The n0 with which a run starts at its natural size, or None if there is no such size.

    The theory gives the size where it can. Where it is only a first guess, a rough search measures the size.
    """
    size, _ = _size_to_start_at(p, seed, hooks)
    return size


def require_natural_start(p: Parameters, seed: int) -> int:
    """As `natural_start`, but raise an InputError that says why if there is no size to start at."""
    size, reason = _size_to_start_at(p, seed, NO_HOOKS)
    if size:
        limit = species_limit(p)
        if size <= limit:
            return size
        reason = f"{size:,} is over the species limit of {limit:,}"
    raise InputError(f"the run cannot start at its natural size (n0 natural), since {reason}")


def _size_to_start_at(p: Parameters, seed: int, hooks: SearchHooks) -> tuple[int | None, str]:
    """The natural size as a number of species, and the reason to give if there is none.

    Under a drive, this is the natural size for the values at t = 0.
    """
    p = setting_at(p, t=0)
    size = likely_size(p)
    reason = "these rules have no natural size"
    if predict(p).fate == Fate.UNKNOWN:
        result = Search(p, seed, _PRECISION_OF_A_START, hooks).run()
        size = result.n_nat
        if result.fate == Fate.UNKNOWN:
            reason = f"no size was found ({result.note})"
    return round(size) if size else None, reason
