"""How a saved sweep takes in a later command. That may add to it, but may not contradict it or only ask
for less.

The runs of a sweep that earlier releases got wrong. They are done again when the sweep is continued.

Whether this version may continue a sweep that another version began.

A seed keeps its steps in every release. What is fitted to the steps may move: where a run stops, its burn-in,
a measured starting size, and all that a search for the balance gives. So the check repeats finished runs, and
compares only what must not have moved.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from evo_core.errors import InputError
from evo_core.experiments.running.jobs import LOOSE, Job
from evo_core.experiments.sweeps.design import LENGTHS, SweepDesign, listed
from evo_core.model.parameters import Parameters
from evo_core.model.rules import implications
from evo_core.model.theory import predict, tipping_size
from evo_core.storage.tables import Row


def grown(saved: SweepDesign, asked: SweepDesign, folder: Path) -> SweepDesign:
    """The sweep that holds both."""
    if difference := _contradiction(saved, asked) or _shrinkage(saved, asked):
        raise InputError(f"{folder} holds a different sweep ({difference}); choose another folder")
    both = replace(
        asked, seed=saved.seed, sample_every=asked.sample_every or saved.sample_every, version=saved.version
    )
    if set(saved.points) <= set(asked.points):
        return both
    return replace(both, points=sorted({*saved.points, *asked.points}, key=listed), last_asked=asked.points)


def _contradiction(saved: SweepDesign, asked: SweepDesign) -> str:
    """What would make the new runs unlike the saved ones."""
    for name in ("balance", *LENGTHS, "precision", "changes"):
        if getattr(asked, name) != getattr(saved, name):
            return f"other {name}"
    if asked.seed is not None and asked.seed != saved.seed:
        return "other seed"
    if asked.sample_every and saved.sample_every and asked.sample_every != saved.sample_every:
        return "other sample_every"
    for name in ("engine", "max_species"):  # Every point has the same.
        if getattr(asked.points[0], name) != getattr(saved.points[0], name):
            return f"other {name}"
    return ""


def _shrinkage(saved: SweepDesign, asked: SweepDesign) -> str:
    """What the folder has more of. A command that only asks for less is likely to be a mistake."""
    if asked.replicates < saved.replicates:
        return "more replicates"
    points = set(asked.points)
    is_the_last_command_again = points == set(saved.last_asked)
    if points < set(saved.points) and not is_the_last_command_again:
        return "more points"
    return ""


def fault_in(row: Row, job: Job, version: str) -> str:
    """What that version did to the row, in words that "of so many runs" can follow; or nothing."""
    if version == "1.0.0" and tipping_size(job.parameters):
        return "missed the natural size"
    if version == "1.1.0" and job.changes and 0 < job.changes.last_restart(job.parameters) < job.burn_in:
        return "misstated the burn-in"
    if version in ("1.0.0", "1.1.0") and _is_loose(job.changes.outcome(job.parameters)):
        return "misjudged the relaxation time"
    return ""


def _is_loose(p: Parameters) -> bool:
    theory = predict(p)
    return implications(p).kills_fresh if theory.fate == "unknown" else (theory.stiffness or 1) < LOOSE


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
