"""A small ecosystem whose steps can be watched one rule at a time, for a front end that teaches the model.

The steps are those of `engines.reference.step`, and this module only records what each rule did. It needs
NumPy but not numba, so it works while the kernels are still being compiled.
"""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import count
from typing import NamedTuple

import numpy as np

from evo_core.engines import reference
from evo_core.engines.trace import Floats
from evo_core.model.parameters import Parameters

SETTING = Parameters(K=3, ds=0.1, dg=0.35)
"""This setting holds about 24 species, few enough to draw, with a birth or death every ten steps or so."""
_FIRST_SIZE = 24
_SETTLING_STEPS = 40
"""In so many steps nearly every species gets fresh barriers, so the barriers forget how they started."""
_SEED = 7418
"""Any seed works. With this seed the search for an opening is short, and the opening is easy to read."""


class Rule(IntEnum):
    """The paper's six rules, by their numbers."""

    LOWEST = 1
    SPECIATION = 2
    DISTURBANCE = 3
    EXTINCTION = 4
    NOISE = 5
    FRESH_BARRIERS = 6


class Barriers(NamedTuple):
    """The lower and the higher barrier of a species."""

    f1: float
    f2: float

    @property
    def is_at_risk(self) -> bool:
        return self.f1 > SETTING.threshold


Census = dict[int, Barriers]
"""The living species by their *places*. A species keeps its place for life, and a newborn species takes the
first free place, so a picture can give each place a column."""


@dataclass(frozen=True)
class Moment:
    """The ecosystem just after one rule of one step. Each species is given by its place."""

    step: int
    """The steps count from 1."""
    rule: Rule
    before: Census
    """The species as they were just before this rule."""
    after: Census
    # The species that the step's rules have picked out so far.
    lowest: int
    newborn: int | None = None
    disturbed: tuple[int, ...] = ()
    dead: tuple[int, ...] = ()
    renewed: tuple[int, ...] = ()
    """The species that got fresh barriers."""

    @property
    def changes_n(self) -> bool:
        """Whether a species was born, or died, by this rule."""
        return len(self.after) != len(self.before)


class Walkthrough:
    """An ecosystem that starts with these `barriers`, a column for each species, and draws from `rng`."""

    def __init__(self, barriers: Floats, rng: np.random.Generator) -> None:
        self._species = reference.Species(barriers.copy(), ids=list(range(barriers.shape[1])))
        self._rng = rng
        self._steps_taken = 0

    def take_step(self) -> list[Moment]:
        """Take one step, and return the moment after each of its six rules."""
        start = self._census()
        moments: list[Moment] = []

        def record(rule: int, slots: Iterable[int]) -> None:
            places = tuple(sorted(self._places[slot] for slot in slots))
            if moments:
                moments.append(self._moment_after(moments[-1], Rule(rule), places))
            else:
                moments.append(Moment(self._steps_taken + 1, Rule(rule), start, start, lowest=places[0]))

        free_place = next(place for place in count() if place not in start)
        reference.step(
            self._species, SETTING, self._rng, newcomer_id=free_place, t=self._steps_taken, after_rule=record
        )
        self._steps_taken += 1
        return moments

    @property
    def _places(self) -> list[int]:
        """The place of the species in each slot. The rules carry the places along as the species' ids."""
        assert self._species.ids is not None
        return self._species.ids

    def _moment_after(self, previous: Moment, rule: Rule, places: tuple[int, ...]) -> Moment:
        """The moment that follows `previous`, now that `rule` has acted on the species in `places`."""
        dead = places if rule is Rule.EXTINCTION else previous.dead
        moment = replace(previous, rule=rule, before=previous.after, after=self._census(dead), dead=dead)
        if rule is Rule.SPECIATION and places:
            return replace(moment, newborn=places[0])
        if rule is Rule.DISTURBANCE:
            return replace(moment, disturbed=places)
        if rule is Rule.FRESH_BARRIERS:
            return replace(moment, renewed=places)
        return moment

    def _census(self, dead: tuple[int, ...] = ()) -> Census:
        pairs = zip(self._places, self._species.barriers.T.tolist(), strict=True)
        return {place: Barriers(*sorted(pair)) for place, pair in pairs if place not in dead}


def opening(seed: int = _SEED) -> Walkthrough:
    """Run a small ecosystem until its next two steps will show every rule at work, and return it then."""
    rng = np.random.default_rng(seed)
    species = reference.Species(rng.random((2, _FIRST_SIZE)))
    t = 0
    while t < _SETTLING_STEPS or not _shows_every_rule(Walkthrough(species.barriers, deepcopy(rng))):
        reference.step(species, SETTING, rng, newcomer_id=0, t=t)
        t += 1
    return Walkthrough(species.barriers, rng)


def _shows_every_rule(trial: Walkthrough) -> bool:
    """Whether the next step has a birth, and its noise puts at risk a species that dies in the step after."""
    first = trial.take_step()
    if first[-1].newborn is None or first[-1].dead:
        return False
    second = trial.take_step()
    if second[-1].newborn is not None or len(second[-1].dead) != 1:
        return False
    victim_at_start = first[0].before.get(second[-1].dead[0])
    return victim_at_start is not None and not victim_at_start.is_at_risk
