"""A quick look at how N depends on one parameter: a short run at each of a few points."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from evo_core.errors import SpeciesLimitError
from evo_core.experiments.jobs import Job, plan, seed_for
from evo_core.experiments.runners import Cancelled, watched
from evo_core.live import goal_for
from evo_core.model.parameters import DEFAULT_N0, Parameters
from evo_core.model.theory import predict
from evo_core.simulation import Simulation

_LENGTH, _SHORTEST, _TRIES = 24, 200_000, 8
"""Relaxation times; steps; and the times that a run is lengthened by half, if it is not steady by then."""
_MOST_COST, _MOST_SPECIES = 120e9, 1_000_000
"""A point that would take more nanoseconds than this, or more species, is one for a sweep."""


def plan_scan(points: Sequence[Parameters], seed: int, replicate: int) -> list[Job]:
    """A job for each point that is quick enough, cheapest first. Each starts near its predicted size."""
    jobs = []
    for p in points:
        theory, n0, steps = predict(p), DEFAULT_N0, _SHORTEST
        if theory.n_nat and theory.relaxation:
            n0, steps = round(theory.n_nat + 3 * p.K), max(math.ceil(_LENGTH * theory.relaxation), steps)
        p = replace(p, engine="auto", max_species=_MOST_SPECIES)
        # The replicates are negative, so that no run here repeats one of a sweep with the same seed.
        job = Job(p, seed_for(seed, p, -1 - replicate), steps, steps // _LENGTH * 2, n0)
        if theory.fate == "unknown":
            job = plan(p, seed, -1 - replicate, length=_LENGTH)
            job = replace(job, steps=min(job.steps, int(job.likely_steps() * _MOST_COST / job.cost()) * 2))
        jobs.append(job)
    return sorted((job for job in jobs if job.n0 < _MOST_SPECIES and job.cost() < _MOST_COST), key=Job.cost)


def scan(
    jobs: Sequence[Job], is_cancelled: Callable[[], bool], prepare: Callable[[Simulation], object] = id
) -> Iterator[Simulation]:
    """Each job's run, as it finishes. Each is shown to `prepare` before its first step."""
    advance = watched(is_cancelled)
    with suppress(Cancelled):
        for job in jobs:
            prepare(run := job.start())
            with suppress(SpeciesLimitError):
                goal = goal_for(run, job.steps, None, job.length)
                while steps := goal.steps_to_take():
                    advance(run, steps)
                for _ in range(0 if job.length else _TRIES):
                    advance(run, job.steps // 2 if run.status == "settling" else 0)
            yield run
