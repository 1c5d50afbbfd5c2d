"""A sweep's *design*: its points, its replicates, and the options that all of its runs share.

The design decides every job of the sweep. It is saved in the sweep's folder, as sweep.json.
"""

import json
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from evo_core import __version__
from evo_core.crossing.search import DEFAULT_PRECISION
from evo_core.errors import InputError, blaming
from evo_core.experiments.running.jobs import MAX_SAMPLES, Job, plan_job, seed_for
from evo_core.files import replace_atomically
from evo_core.model.changes import CULL, NO_CHANGES, Plan, checked_rows
from evo_core.model.drive import tables_from_texts, texts_of_tables
from evo_core.model.drive_values import check_drive
from evo_core.model.parameters import (
    CONSTANTS,
    DECLARATIONS,
    DEFAULT_N0,
    MAX_POINTS,
    MAX_RUNS,
    MAX_STEPS,
    NATURAL,
    NUMERIC_NAMES,
    PARAMETER_NAMES,
    Parameters,
    changed,
    check_start,
    checked,
)
from evo_core.model.rules import caveats_of, implications
from evo_core.model.values import PERIOD, PRECISION, Whole, refusal

DESIGN_FILE = "sweep.json"
FORMAT_VERSION = 4
"""The newest format of sweep.json. Format 2 added a precision, samples and changes. Format 3 added balance
sweeps, a natural n0, and every parameter that is not in the list below. Format 4 added drives and periods."""
_PARAMETERS_OF_FORMAT_2 = {
    *("K", "ds", "dg", "order", "threshold", "threshold_jitter", "noise", "ds_draw"),
    *("web", "rewire", "extinction", "floor", "engine", "max_species"),
}
"""sweep.json always names these parameters. It names any other only if the sweep uses it, so that older
releases can read the file."""
_MOST_STEPS = 2 * MAX_STEPS
"""The limit on an option that counts steps. Saved sweeps are read against it too, so it may never fall."""
_STEP_OPTIONS = {
    "steps": Whole(1, _MOST_STEPS),
    "burn_in": Whole(0, _MOST_STEPS),
    "sample_every": Whole(1, _MOST_STEPS),
}


@dataclass(frozen=True, kw_only=True)
class SweepDesign:
    """What a sweep is to do. The options are those of `sweep`, and a bad value raises InputError."""

    points: list[Parameters]
    replicates: int
    seed: int | None = None
    """None means the seed that the folder has, or a drawn seed if the folder is new."""
    n0: int | str = DEFAULT_N0
    steps: int | None = None
    burn_in: int | None = None
    precision: float | None = None
    sample_every: int | None = None
    changes: Plan = NO_CHANGES
    balance: bool = False
    period: float | str | None = None
    """The steps in a cycle, or the name of the constant, a or b, that gives them at each point."""
    version: str = __version__
    """The version of tui-evo that last wrote to the sweep's folder."""
    last_asked: list[Parameters] = field(default_factory=list)
    """The points that the last command asked for, if they were not all of the sweep's points. They are kept
    so that the same command can be given again, although it asks for less than the sweep now holds."""

    def __post_init__(self) -> None:
        vars(self).update(self._checked_options())  # A frozen dataclass refuses plain assignment.
        if not 0 < len(self.points) <= MAX_POINTS or len(self.points) * self.replicates > MAX_RUNS:
            raise InputError(f"a sweep can have 1 to {MAX_POINTS:,} points, and up to {MAX_RUNS:,} runs")
        if self.burn_in and self.steps and self.burn_in >= self.steps:
            raise refusal("burn_in", f"less than steps ({self.steps:,})", self.burn_in)
        for point in self.points:
            check_start(self.n0, point)
        self._check_drives()
        if self.period:
            self._check_periods()

    def _checked_options(self) -> dict[str, Any]:
        """Check each option that was given, and return it in its proper type, as 1000 for "1e3"."""
        options: dict[str, Any] = {"replicates": Whole(1, MAX_RUNS).read("replicates", self.replicates)}
        for name, kind in _STEP_OPTIONS.items():
            if getattr(self, name) is not None:
                options[name] = kind.read(name, getattr(self, name))
        if self.seed is not None:
            options["seed"] = checked("seed", self.seed)
        if self.precision is not None:
            options["precision"] = PRECISION.read("precision", self.precision)
        if self.period is not None:
            options["period"] = read_period("period", self.period)
        options["n0"] = checked("n0", self.n0)
        if self.balance:
            if any(point.drive for point in self.points):
                raise InputError("balance needs an environment that stays the same, so it takes no drive")
            options.setdefault("precision", DEFAULT_PRECISION)
            for name in (*_STEP_OPTIONS, "changes", "period"):
                if getattr(self, name) not in (None, NO_CHANGES):
                    raise InputError(f"{name} has no meaning with balance, whose probes set their own steps")
        return options

    def _check_drives(self) -> None:
        """Refuse a drive whose first values are not allowed, or under which the precision cannot be met."""
        for point in self.points:
            if point.drive:
                with self._blaming(point):
                    check_drive(point, t=0)
        if self.precision and not self.period and any(p.drive for p in self.final_parameters.values()):
            raise InputError("under a drive, a run has no error to make precise unless you give its period")

    def check_drives_after_changes(self) -> None:
        """Raise InputError if a planned change would leave a drive with a value that is not allowed.

        This follows the whole plan at every point, so it is done only for a sweep that is about to run.
        """
        plans_a_drive = any(row.parameter == "drive" for row in self.changes_made.rows)
        for point in self.points:
            if point.drive or plans_a_drive:
                with self._blaming(point):
                    _check_drive_through(self.changes_made, point)

    def _check_periods(self) -> None:
        """Refuse a period that is not allowed at some point, or that leaves a run no whole cycle."""
        averages_begin = max(self.burn_in or 0, self.changes_made.last_step)
        for point in self.points:
            period = self.period_at(point)
            if period and self.steps and self.steps < averages_begin + round(period):
                least = averages_begin + round(period)
                raise refusal("steps", f"at least {least:,}, for a whole cycle to be averaged", self.steps)

    def _blaming(self, point: Parameters) -> AbstractContextManager[None]:
        """Have an InputError name the point, by the values in which it differs from other points."""
        if not self._varied_names:
            return nullcontext()
        values = (f"{name} = {getattr(point, name)}" for name in self._varied_names)
        return blaming(f"at {', '.join(values)}")

    @cached_property
    def _varied_names(self) -> list[str]:
        """The numbers that differ between the points."""
        return [name for name in NUMERIC_NAMES if len({getattr(point, name) for point in self.points}) > 1]

    def period_at(self, point: Parameters) -> float | None:
        """The steps in a cycle at this point, or None if the sweep has no period."""
        if not isinstance(self.period, str):
            return self.period
        steps = getattr(self.final_parameters[point], self.period)
        return float(PERIOD.read(f"{self.period}, which is the period,", steps))

    @cached_property
    def tables(self) -> dict[str, str]:
        """The text of each table that a drive of this sweep has, by the table's name."""
        drives = [point.drive for point in self.points] + [row.new for row in self.changes.rows]
        return dict(sorted(texts_of_tables(drives).items()))

    @cached_property
    def changes_made(self) -> Plan:
        """The planned changes that come within `steps`, and so are really made."""
        return self.changes.until(self.steps)

    @cached_property
    def final_parameters(self) -> dict[Parameters, Parameters]:
        """For each point, the parameters after the last change. The point's averages are of these."""
        return {point: self.changes_made.final_parameters(point) for point in self.points}

    def caveats(self, spell: Callable[[str], str] | None = None) -> list[str]:
        """Warnings of whatever will have no effect. `spell` gives an option's name as the user typed it."""
        lines = caveats_of(self.changes_made.stages(self.points), spell)
        if isinstance(self.period, str):  # That constant has a use, even if no formula names it.
            is_unused = f"{(spell or str)(self.period)} does nothing"
            lines = [line for line in lines if not line.startswith(is_unused)]
        if too_late := self.changes.rows[len(self.changes_made) :]:
            steps = spell("steps") if spell else "steps"
            lines.append(f"The changes from t = {too_late[0].t:,} on come after {steps}, and are not made")
        return lines + self._caveats_on_period(spell("period") if spell else "period")

    def _caveats_on_period(self, option: str) -> list[str]:
        """A warning if the period is unlikely to be what the user means. `option` is its name as typed."""
        settings = self.final_parameters.values()
        if self.period and not any(implications(p).is_driven for p in settings):
            return [f"Nothing depends on t, so N has nothing to respond to at the {option}"]
        for name in CONSTANTS:
            values = {getattr(p, name) for p in settings}
            if len(values) > 1 and self.period in values:
                return [
                    f"The period is the same at every point. To have it follow {name}, give {option} {name}"
                ]
        return []

    def jobs(self) -> list[Job]:
        """Every job of the sweep, in order of point and then of replicate."""
        first_jobs = [self._first_job(point) for point in self.points]
        self._check_number_of_samples(first_jobs)
        return [
            replace(job, replicate=replicate, seed=seed_for(self.seed or 0, job.parameters, replicate))
            for job in first_jobs
            for replicate in range(self.replicates)
        ]

    def _first_job(self, point: Parameters) -> Job:
        """The job of a point's first replicate. The other replicates differ only in their number and seed."""
        sweep_seed = self.seed or 0
        if self.balance:
            job_seed = seed_for(sweep_seed, point, replicate=0)
            return Job(point, job_seed, steps=0, n0=self.n0, precision=self.precision, balance=True)
        return plan_job(
            point,
            sweep_seed,
            n0=self.n0,
            steps=self.steps,
            burn_in=self.burn_in,
            precision=self.precision,
            sample_every=self.sample_every,
            changes=self.changes_made,
            period=self.period_at(point),
        )

    def _check_number_of_samples(self, jobs: list[Job]) -> None:
        if not self.sample_every:
            return
        most_steps = max(job.likely_steps() for job in jobs)
        if most_steps > MAX_SAMPLES * self.sample_every:
            least_gap = -(-most_steps // MAX_SAMPLES)  # This division rounds up.
            wanted = f"at least {least_gap:,.0f}, for {MAX_SAMPLES:,} samples a run"
            raise refusal("sample_every", wanted, self.sample_every)

    def write(self, folder: Path) -> None:
        """Write sweep.json, in the oldest format that can hold this design."""
        columns = [name for name in PARAMETER_NAMES if name in _PARAMETERS_OF_FORMAT_2 or self._uses(name)]
        newer_options = self._options_since_format_1()
        if self.period or "drive" in columns:
            format_version = 4
        elif "balance" in newer_options or not _PARAMETERS_OF_FORMAT_2.issuperset(columns):
            format_version = 3
        elif newer_options:
            format_version = 2
        else:
            format_version = 1
        contents = {
            "format_version": format_version,
            "tui-evo": __version__,
            "seed": self.seed,
            "columns": columns,
            "replicates": self.replicates,
            "n0": self.n0,
            "steps": self.steps,
            "burn_in": self.burn_in,
            "points": _rows_of(self.points, columns),
            **newer_options,
        }
        if self.last_asked:
            contents["last_asked"] = _rows_of(self.last_asked, columns)
        replace_atomically(folder / DESIGN_FILE, [json.dumps(contents).encode(), b"\n"])

    def _options_since_format_1(self) -> dict[str, Any]:
        """The entries of sweep.json that this design needs, and that format 1 lacks."""
        options: dict[str, Any] = {}
        if self.precision:
            options["precision"] = self.precision
        if self.sample_every:
            options["sample_every"] = self.sample_every
        if self.changes.rows:
            options["changes"] = self.changes.rows
        if self.balance or self.n0 == NATURAL:  # Either needs format 3, whose mark is this entry.
            options["balance"] = self.balance
        if self.period:
            options["period"] = self.period
        if self.tables:
            options["tables"] = self.tables
        return options

    def _uses(self, name: str) -> bool:
        """Whether any point or planned change sets this parameter."""
        is_planned = any(row.parameter == name for row in self.changes.rows)
        return is_planned or any(getattr(point, name) != DECLARATIONS[name].default for point in self.points)


def _check_drive_through(plan: Plan, p: Parameters) -> None:
    """Check the drive's values after each step at which `plan` changes a run that starts with `p`."""
    for t, rows in plan.rows_by_step():
        if values := {row.parameter: row.new for row in rows if row.parameter != CULL}:
            with blaming(f"after the changes at t = {t:,}"):
                p = changed(p, values)
                check_drive(p, t)


def read_period(name: str, value: object) -> float | str:
    """Read a sweep's period: a number of steps, or the name of a constant. An error calls it `name`."""
    if isinstance(value, str) and value.strip().lower() in CONSTANTS:
        return value.strip().lower()
    try:
        return float(PERIOD.read(name, value))
    except InputError:
        raise refusal(name, f"{PERIOD.limits()} steps, or {' or '.join(CONSTANTS)}", value) from None


def read_design(folder: Path) -> SweepDesign:
    """Read a folder's sweep.json. Raise InputError if the file is damaged, or is of a newer format."""
    path = folder / DESIGN_FILE
    try:
        saved = json.loads(path.read_bytes())
        format_version = saved["format_version"]
        if format_version in range(1, FORMAT_VERSION + 1):
            return _design_from(saved)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} is damaged or not ours; choose another folder") from None
    raise InputError(f"{path} has format version {format_version!r}; upgrade tui-evo to continue it")


def _design_from(saved: dict[str, Any]) -> SweepDesign:
    tables = tables_from_texts(saved.get("tables", {}))
    labelled_changes = (("a change", row) for row in saved.get("changes", []))
    design = SweepDesign(
        points=_points_from(saved["points"], saved["columns"]),
        replicates=saved["replicates"],
        seed=checked("seed", saved["seed"]),
        n0=saved["n0"],
        steps=saved["steps"],
        burn_in=saved["burn_in"],
        precision=saved.get("precision"),
        sample_every=saved.get("sample_every"),
        changes=Plan(tuple(checked_rows(labelled_changes))),
        balance=saved.get("balance") is True,
        period=saved.get("period"),
        version=str(saved.get("tui-evo")),
        last_asked=_points_from(saved.get("last_asked", []), saved["columns"]),
    )
    del tables  # They had to be held until now, for their names to mean something.
    return design


def sorted_points(points: Iterable[Parameters]) -> list[Parameters]:
    """Sort points by K, then by ds, and so on through the parameters."""
    return sorted(points, key=lambda point: list(vars(point).values()))


def _rows_of(points: list[Parameters], columns: list[str]) -> list[list[Any]]:
    return [[getattr(point, name) for name in columns] for point in sorted_points(points)]


def _points_from(rows: list[list[Any]], columns: list[str]) -> list[Parameters]:
    return [Parameters(**dict(zip(columns, row, strict=True))) for row in rows]
