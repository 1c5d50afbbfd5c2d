"""Whether a saved sweep may be continued, by a later command or by another version of tui-evo.

A later command may add points, replicates or samples. It may not contradict the saved sweep, or only ask for
less. `combined_design` decides that.

Another version must compute the same runs, or the folder would mix two models. Runs that an earlier release
is known to have got wrong are simply done again (`known_fault`). For the rest, `differing_column` repeats
finished runs as a check. A seed gives the same steps in every release, but what is estimated from those steps
may differ: where a run stops, its burn-in, a measured starting size, and all that a search for the natural
size gives. So the check compares only what must be the same.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from evo_core.errors import InputError
from evo_core.experiments.running.jobs import LOOSE_STIFFNESS, Job
from evo_core.experiments.sweeps.design import SweepDesign, sorted_points
from evo_core.model.fates import Fate, Outcome
from evo_core.model.parameters import Parameters
from evo_core.model.rules import implications
from evo_core.model.theory import built_in, built_in_prediction
from evo_core.storage.tables import Row

Runner = Callable[[Sequence[Job]], Iterable[tuple[Job, Row]]]
"""A function that runs jobs, and gives each job with its row: the method `rows` of `Threads` or `Cluster`."""

_MOST_REPEATS = 3
"""The most runs to repeat as a check. The first repeat nearly always settles the matter."""
ROUNDING = 1e-9
"""The relative difference between two averages of the same steps that rounding may explain."""
_STANDARD_ERRORS = 5
"""Two searches of one model differ by this many standard errors less than once in a million times."""


# A later command.


def combined_design(saved: SweepDesign, asked: SweepDesign, folder: Path) -> SweepDesign:
    """The design that holds both the `saved` sweep and the sweep now `asked` for. InputError if none does."""
    if difference := _contradiction(saved, asked) or _shrinkage(saved, asked):
        raise InputError(f"{folder} holds a different sweep ({difference}); choose another folder")
    combined = replace(
        asked, seed=saved.seed, sample_every=asked.sample_every or saved.sample_every, version=saved.version
    )
    if set(saved.points) <= set(asked.points):
        return combined
    return replace(combined, points=sorted_points({*saved.points, *asked.points}), last_asked=asked.points)


def _contradiction(saved: SweepDesign, asked: SweepDesign) -> str:
    """Name an option that would make the new runs unlike the saved runs. It is empty if there is none."""
    for name in ("balance", "n0", "steps", "burn_in", "precision", "changes", "period"):
        if getattr(asked, name) != getattr(saved, name):
            return f"other {name}"
    if asked.seed is not None and asked.seed != saved.seed:
        return "other seed"
    if asked.sample_every and saved.sample_every and asked.sample_every != saved.sample_every:
        return "other sample_every"
    for name in ("engine", "max_species"):  # All the points of a sweep share these.
        if getattr(asked.points[0], name) != getattr(saved.points[0], name):
            return f"other {name}"
    return ""


def _shrinkage(saved: SweepDesign, asked: SweepDesign) -> str:
    """Say what the saved sweep has more of, if anything. To ask only for less is likely to be a mistake."""
    if asked.replicates < saved.replicates:
        return "more replicates"
    points = set(asked.points)
    is_the_last_command_again = points == set(saved.last_asked)
    if points < set(saved.points) and not is_the_last_command_again:
        return "more points"
    return ""


# The runs that earlier releases got wrong.


def known_fault(job: Job, version: str) -> str:
    """Say what `version` got wrong in this job, such as "missed the natural size", or return empty text."""
    if version == "1.0.0" and built_in.tipping_size(job.parameters):
        return "missed the natural size"
    if version == "1.1.0" and job.changes and 0 < job.changes.last_restart(job.parameters) < job.burn_in:
        return "misstated the burn-in"
    if version in ("1.0.0", "1.1.0") and _may_be_loosely_held(job.changes.final_parameters(job.parameters)):
        return "misjudged the relaxation time"
    return ""


def _may_be_loosely_held(p: Parameters) -> bool:
    """Whether N may relax far more slowly than the species turn over."""
    theory = built_in_prediction(p)
    if theory.fate == Fate.UNKNOWN:
        return implications(p).kills_fresh  # Such deaths do not rise with N, so they do not hold N in place.
    return (theory.stiffness or 1) < LOOSE_STIFFNESS


# Checking this version against the version that began the sweep.


def repeat_of(job: Job, row: Row) -> Job:
    """A job that takes the very steps of a finished job's `row`, and estimates none of its lengths."""
    return replace(
        job,
        n0=row["n0"],
        steps=row["steps"],
        burn_in=row["burn_in"],
        finds_burn_in=False,
        precision=None,
        turnovers=None,
    )


def runs_to_repeat(rows: Mapping[Job, Row]) -> list[Job]:
    """Choose the finished jobs to repeat as a check: the shortest, with those that had births first.

    A run without births says little about the model. A search can be checked only if its size is certain.
    """
    jobs = [job for job, row in rows.items() if not job.balance or _has_a_certain_size(job, row)]
    jobs.sort(key=lambda job: (not rows[job]["k_s"], job.cost()))
    return jobs[:_MOST_REPEATS]


def differing_column(rows: Mapping[Job, Row], run: Runner) -> str | None:
    """Repeat finished jobs with `run`. Name a column in which this version differs, or return None."""
    jobs = runs_to_repeat(rows)
    if any(job.balance for job in jobs):
        return _differing_in_searches(jobs, rows, run)
    return _differing_in_runs(jobs, rows, run)


def _differing_in_runs(jobs: Sequence[Job], rows: Mapping[Job, Row], run: Runner) -> str | None:
    """Compare plain runs. They must end at the same t and N, and averages of the same steps must agree."""
    for job in jobs:
        saved = rows[job]
        repeated = _row_of(repeat_of(job, saved), run)
        for name in ("t", "n"):
            if repeated[name] != saved[name]:
                return name
        moved = [name for name in ("n_mean", "k_s", "k_e") if not _is_close(repeated[name], saved[name])]
        if not moved:
            return None
        if _averages_begin_at_burn_in(job, saved):
            return moved[0]
        # The averages may be of other steps, and one final N may agree by chance, so try another run.
    return None


def _differing_in_searches(jobs: Sequence[Job], rows: Mapping[Job, Row], run: Runner) -> str | None:
    """Compare searches. One size that agrees is enough, and a search that now finds no size shows nothing."""
    column = None
    for job in jobs:
        saved = rows[job]
        repeated = _row_of(job, run)
        if _has_a_certain_size(job, repeated):
            error = math.hypot(repeated["n_se"], saved["n_se"])
            if abs(repeated["n_mean"] - saved["n_mean"]) <= _STANDARD_ERRORS * error:
                return None
            column = "n_mean"
    return column


def _has_a_certain_size(job: Job, row: Row) -> bool:
    """Whether a search found a size that every version must find too.

    Any but the built-in rules may have several sizes, and a better search may rightly give another.
    """
    return row["status"] == Outcome.STEADY and bool(row["n_se"] and built_in_prediction(job.parameters).n_nat)


def _averages_begin_at_burn_in(job: Job, row: Row) -> bool:
    """Whether the row tells which steps it averaged.

    After a change that follows the burn-in, the averages begin at a step that the run chose, which the row
    does not record.
    """
    last_restart = job.changes.last_restart(job.parameters)
    return bool(not job.changes or last_restart < row["burn_in"])


def _is_close(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return first is second
    return math.isclose(first, second, rel_tol=ROUNDING)


def _row_of(job: Job, run: Runner) -> Row:
    """Run one job as a check. A run that fails shows no difference, so it gets an error of its own."""
    ((_, row),) = run([job])
    if row["status"] == Outcome.FAILED:
        raise InputError(f"the run that was repeated as a check failed ({row['note']}); nothing was changed")
    return row
