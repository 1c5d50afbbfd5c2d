"""Whether this version may continue a sweep that another version began.

A seed keeps its steps in every release. What is fitted to the steps may move: where a run stops, its burn-in,
a measured starting size, and all that a search for the balance gives. So the check repeats finished runs, and
compares only what must not have moved.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from evo_core.errors import InputError
from evo_core.experiments.running.jobs import Job
from evo_core.model.theory import predict
from evo_core.storage.tables import Row

Runner = Callable[[Sequence[Job]], Iterable[tuple[Job, Row]]]

MOST_REPEATS = 3
"""The first repeat nearly always settles the matter. The others are for when it does not."""
ROUNDING = 1e-9
"""The relative difference between two averages of the same steps that rounding may explain."""
STANDARD_ERRORS = 5
"""Two searches of one model differ by this many errors less than once in a million times."""


def repeat_of(job: Job, row: Row) -> Job:
    """A plain job that takes the very steps of its finished `row`, and leaves nothing to be fitted again."""
    return replace(
        job,
        n0=row["n0"],
        steps=row["steps"],
        burn_in=row["burn_in"],
        finds_burn_in=False,
        precision=None,
        length=None,
    )


def runs_to_repeat(rows: Mapping[Job, Row]) -> list[Job]:
    """The shortest of the finished jobs that can be checked. Runs in which species were born say most."""
    jobs = [job for job, row in rows.items() if not job.balance or _has_a_certain_size(job, row)]
    jobs.sort(key=lambda job: (not rows[job]["k_s"], job.cost()))
    return jobs[:MOST_REPEATS]


def differing_column(rows: Mapping[Job, Row], run: Runner) -> str | None:
    """Repeat finished jobs with `run`, and name a column that shows this version's runs to be different."""
    jobs = runs_to_repeat(rows)
    if any(job.balance for job in jobs):
        return _differing_in_searches(jobs, rows, run)
    return _differing_in_runs(jobs, rows, run)


def _differing_in_runs(jobs: Sequence[Job], rows: Mapping[Job, Row], run: Runner) -> str | None:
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
    """One size that agrees within its error is enough. A search that now finds no size shows nothing."""
    column = None
    for job in jobs:
        saved = rows[job]
        repeated = _row_of(job, run)
        if _has_a_certain_size(job, repeated):
            error = math.hypot(repeated["n_se"], saved["n_se"])
            if abs(repeated["n_mean"] - saved["n_mean"]) <= STANDARD_ERRORS * error:
                return None
            column = "n_mean"
    return column


def _has_a_certain_size(job: Job, row: Row) -> bool:
    """Rules that have no theory may have several sizes, and a better search may rightly give another."""
    return row["status"] == "steady" and bool(row["n_se"] and predict(job.parameters).n_nat)


def _averages_begin_at_burn_in(job: Job, row: Row) -> bool:
    """After a later change, the averages begin at a fitted step, which the row does not record."""
    last_restart = job.changes.last_restart(job.parameters)
    return bool(not job.changes or last_restart < row["burn_in"])


def _is_close(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return first is second
    return math.isclose(first, second, rel_tol=ROUNDING)


def _row_of(job: Job, run: Runner) -> Row:
    ((_, row),) = run([job])
    if row["status"] == "failed":
        raise InputError(f"the run that was repeated as a check failed ({row['note']}); nothing was changed")
    return row
