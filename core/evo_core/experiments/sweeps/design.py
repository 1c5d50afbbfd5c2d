"""Which sweep a folder holds, as sweep.json says."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from evo_core import __version__
from evo_core.crossing.search import PRECISION_BY_DEFAULT
from evo_core.errors import InputError
from evo_core.experiments.running.jobs import MAX_SAMPLES, Job, plan, seed_for
from evo_core.files import replace_atomically
from evo_core.model.changes import NO_CHANGES, Plan, checked_rows
from evo_core.model.parameters import (
    DECLARATIONS,
    DEFAULT_N0,
    MAX_POINTS,
    MAX_RUNS,
    MAX_STEPS,
    NATURAL,
    PARAMETER_NAMES,
    Parameters,
    check_start,
    checked,
)
from evo_core.model.rules import caveats_of
from evo_core.model.values import PRECISION, Whole, refusal

FILE = "sweep.json"
FORMAT_VERSION = 3
_PARAMETERS_OF_FORMAT_2 = {
    *("K", "ds", "dg", "order", "threshold", "threshold_jitter", "noise", "ds_draw"),
    *("web", "rewire", "extinction", "floor", "engine", "max_species"),
}
"""sweep.json names any other parameter only if the sweep uses it, and is then in format 3."""
LENGTHS = ("n0", "steps", "burn_in")
_LEAST = {"steps": 1, "burn_in": 0, "sample_every": 1}


@dataclass(frozen=True, kw_only=True)
class SweepDesign:
    points: list[Parameters]
    replicates: int
    seed: int | None = None
    n0: int | str = DEFAULT_N0
    steps: int | None = None
    burn_in: int | None = None
    precision: float | None = None
    sample_every: int | None = None
    changes: Plan = NO_CHANGES
    balance: bool = False
    version: str = __version__
    """The latest that wrote to the folder."""
    last_asked: list[Parameters] = field(default_factory=list)
    """The points of the command that last grew the sweep, if they were not all of them."""

    def __post_init__(self) -> None:
        values: dict[str, Any] = {"replicates": Whole(1, MAX_RUNS).read("replicates", self.replicates)}
        for name, least in _LEAST.items():
            if getattr(self, name) is not None:
                values[name] = Whole(least, 2 * MAX_STEPS).read(name, getattr(self, name))
        values |= {} if self.seed is None else {"seed": checked("seed", self.seed)}
        values |= {} if self.precision is None else {"precision": PRECISION.read("precision", self.precision)}
        values["n0"] = checked("n0", self.n0)
        if self.balance:
            values.setdefault("precision", PRECISION_BY_DEFAULT)
            for name in ("steps", "burn_in", "sample_every", "changes"):
                if getattr(self, name) not in (None, NO_CHANGES):
                    raise InputError(f"{name} has no meaning with balance, whose probes set their own steps")
        vars(self).update(values)
        if not 0 < len(self.points) <= MAX_POINTS or len(self.points) * self.replicates > MAX_RUNS:
            raise InputError(f"a sweep can have 1 to {MAX_POINTS:,} points, and up to {MAX_RUNS:,} runs")
        if self.burn_in and self.steps and self.burn_in >= self.steps:
            raise refusal("burn_in", f"less than steps ({self.steps:,})", self.burn_in)
        for point in self.points:
            check_start(self.n0, point)

    @cached_property
    def changes_made(self) -> Plan:
        return self.changes.until(self.steps)

    @cached_property
    def final_parameters(self) -> dict[Parameters, Parameters]:
        """What each point's runs end under, which is what their averages are of."""
        return {point: self.changes_made.outcome(point) for point in self.points}

    def caveats(self, spell: Callable[[str], str] | None = None) -> list[str]:
        """`spell` gives a parameter's name as the user typed it."""
        lines = caveats_of(self.changes_made.stages(self.points), spell)
        if late := self.changes.rows[len(self.changes_made) :]:
            steps = spell("steps") if spell else "steps"
            lines.append(f"The changes from t = {late[0].t:,} on come after {steps}, and are not made")
        return lines

    def jobs(self) -> list[Job]:
        if self.balance:
            return [
                Job(
                    p,
                    seed_for(self.seed or 0, p, each),
                    0,
                    0,
                    self.n0,
                    each,
                    precision=self.precision,
                    balance=True,
                )
                for p in self.points
                for each in range(self.replicates)
            ]
        shared = {name: getattr(self, name) for name in (*LENGTHS, "precision", "sample_every")}
        firsts = [plan(point, self.seed or 0, changes=self.changes_made, **shared) for point in self.points]
        longest = max(job.likely_steps() for job in firsts) if self.sample_every else 0
        if longest > MAX_SAMPLES * (self.sample_every or 1):
            raise refusal(
                "sample_every",
                f"at least {-(-longest // MAX_SAMPLES):,.0f}, for {MAX_SAMPLES:,} samples a run",
                self.sample_every,
            )
        return [
            replace(job, replicate=each, seed=seed_for(self.seed or 0, job.parameters, each))
            for job in firsts
            for each in range(self.replicates)
        ]

    def write(self, folder: Path) -> None:
        """A sweep is written in the oldest format that holds it."""
        since_format_2 = {
            "precision": self.precision,
            "sample_every": self.sample_every,
            "changes": self.changes.rows,
        }
        later = {name: value for name, value in since_format_2.items() if value}
        version = 2 if later else 1
        if self.balance or self.n0 == NATURAL:
            version, later["balance"] = 3, self.balance
        # Earlier releases can read it for as long as it names nothing that they lack.
        columns = [name for name in PARAMETER_NAMES if name in _PARAMETERS_OF_FORMAT_2 or self._sets(name)]
        if not _PARAMETERS_OF_FORMAT_2.issuperset(columns):
            version = 3

        def rows(points: list[Parameters]) -> list[list[Any]]:
            return [[getattr(point, name) for name in columns] for point in sorted(points, key=listed)]

        header = {
            "format_version": version,
            "tui-evo": __version__,
            "seed": self.seed,
            "columns": columns,
            **{name: getattr(self, name) for name in ("replicates", *LENGTHS)},
            "points": rows(self.points),
            **later,
            **({"last_asked": rows(self.last_asked)} if self.last_asked else {}),
        }
        replace_atomically(folder / FILE, [json.dumps(header).encode(), b"\n"])

    def _sets(self, name: str) -> bool:
        is_planned = any(row.parameter == name for row in self.changes.rows)
        return is_planned or any(getattr(point, name) != DECLARATIONS[name].default for point in self.points)


def listed(point: Parameters) -> list[Any]:
    return list(vars(point).values())


def design_in(folder: Path) -> SweepDesign:
    path = folder / FILE
    try:
        saved = json.loads(path.read_bytes())
        if (version := saved["format_version"]) in range(1, FORMAT_VERSION + 1):
            points, last_asked = (
                [Parameters(**dict(zip(saved["columns"], row, strict=True))) for row in rows]
                for rows in (saved["points"], saved.get("last_asked", []))
            )
            return SweepDesign(
                points=points,
                seed=checked("seed", saved["seed"]),
                **{name: saved[name] for name in ("replicates", *LENGTHS)},
                **{name: saved.get(name) for name in ("precision", "sample_every")},
                changes=Plan(tuple(checked_rows(("a change", row) for row in saved.get("changes", [])))),
                balance=saved.get("balance") is True,
                version=str(saved.get("tui-evo")),
                last_asked=last_asked,
            )
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged or not ours; choose another folder") from None
    raise InputError(f"{path} has format version {version!r}; upgrade tui-evo to continue it")
