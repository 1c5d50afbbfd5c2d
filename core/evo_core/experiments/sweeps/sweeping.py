"""Running a sweep, for the command and for Python."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from evo_core.errors import InputError
from evo_core.experiments.running.cluster import Cluster
from evo_core.experiments.running.threads import Threads
from evo_core.experiments.sweeps.design import SweepDesign
from evo_core.experiments.sweeps.folder import SweepFolder, is_sweep
from evo_core.experiments.sweeps.points import Warn, distinct, points_of, read_points, values_of
from evo_core.files import claimed
from evo_core.model.changes import Plan
from evo_core.model.parameters import DEFAULT_N0, MAX_POINTS, MODEL_NAMES, check_names, checked
from evo_core.model.values import JOBS
from evo_core.progress import ProgressMeter, meter_for
from evo_core.simulation import warn_user
from evo_core.storage.tables import Row
from evo_core.storage.user_tables.changes_file import Changes, plan_from
from evo_core.storage.user_tables.reading import first_rows


def run_sweep(
    design: SweepDesign,
    out: Path,
    meter: ProgressMeter,
    warn: Warn,
    *,
    jobs: int | None,
    scheduler: str | None,
    warnings: Iterable[str] = (),
) -> SweepFolder:
    """Do the runs that `out` lacks. `warnings` are said once nothing more can be refused."""
    if jobs and scheduler:
        raise InputError("--jobs has no effect with --scheduler, whose workers set their own threads")
    if design.changes or design.sample_every:
        design.jobs()  # Whatever is wrong with them is refused before a folder is made.
    with claimed(out) as check_claim, ExitStack() as stack:
        runner = (
            stack.enter_context(closing(Cluster(meter, scheduler, warn)))
            if scheduler
            else Threads(meter, jobs)
        )
        folder = SweepFolder(out, design)
        for warning in warnings:
            warn(warning)
        folder.begin(runner.rows, warn)
        missing, total = folder.missing(), len(folder.jobs)
        meter.announce(f"Seed {folder.design.seed}: {len(missing):,} of {total:,} runs to do.")
        meter.describe(f"{total - len(missing):,} of {total:,} runs")
        with closing(runner.rows(missing)) as rows:
            for done, (job, row) in enumerate(rows, total - len(missing) + 1):
                check_claim()
                folder.add(job, row)
                meter.describe(f"{done:,} of {total:,} runs")
        folder.finish()
        return folder


@dataclass(frozen=True, repr=False)
class Sweep:
    """The rows of runs.csv, summary.csv and series.csv. Each list goes straight into `pandas.DataFrame`."""

    seed: int
    runs: list[Row]
    summary: list[Row]
    series: list[Row]

    def __repr__(self) -> str:
        return f"<Sweep seed={self.seed}: {len(self.runs)} runs at {len(self.summary)} points>"

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Sweep":
        """What a sweep's folder holds so far. It is only read."""
        if not is_sweep(path := Path(folder).expanduser()):
            raise InputError(f"{path} is not a sweep's folder")
        return _results(SweepFolder(path))


def _results(folder: SweepFolder) -> Sweep:
    return Sweep(folder.design.seed or 0, folder.runs(), folder.summary(), list(folder.series()))


def sweep(
    *,
    params: str | os.PathLike[str] | Iterable[Mapping[str, Any]] | None = None,
    replicates: int = 3,
    seed: int | None = None,
    n0: int | str = DEFAULT_N0,
    steps: Any = None,
    burn_in: Any = None,
    precision: Any = None,
    sample_every: Any = None,
    changes: Changes = (),
    balance: bool = False,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **parameters: Any,
) -> Sweep:
    """`tui-evo sweep`, with its flags as keywords: `sweep(K=[2, 4], dg=0.08, seed=1).summary`.

    A parameter of the model takes a value, several, or the flag's text. Without `out`, no file is kept.
    """
    check_names(parameters)
    remarks: list[str] = []
    axes = {name: _values(name, given, remarks.append) for name, given in parameters.items()}
    plan, remarks_on_plan = plan_from(changes)
    rows, remarks_on_rows = _rows(params, axes, plan)
    design = SweepDesign(
        points=points_of(axes, rows, 1, remarks.append),
        replicates=replicates,
        seed=seed,
        n0=n0,
        steps=steps,
        burn_in=burn_in,
        precision=precision,
        sample_every=sample_every,
        changes=plan,
        balance=bool(balance),
    )
    jobs = None if jobs is None else JOBS.read("jobs", jobs)
    warn_user(remarks_on_rows + remarks + remarks_on_plan + design.caveats())
    with ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out).expanduser()
        meter = stack.enter_context(meter_for(progress))
        folder = run_sweep(
            design, path, meter, lambda line: warn_user([line]), jobs=jobs, scheduler=scheduler
        )
        warn_user(filter(None, [*folder.shortfalls(), folder.failure()]))
        return _results(folder)


def _values(name: str, given: Any, warn: Warn) -> list[Any]:
    if name in MODEL_NAMES and isinstance(given, str):
        return values_of(name, given, warn)
    is_many = name in MODEL_NAMES and isinstance(given, Iterable) and getattr(given, "shape", None) != ()
    values = [checked(name, value) for value in (islice(given, MAX_POINTS + 1) if is_many else [given])]
    return distinct(name, values, "the list", warn)


def _rows(params: Any, axes: Mapping[str, list[Any]], plan: Plan) -> tuple[list[dict[str, Any]], list[str]]:
    """The rows, and remarks on how they were read."""
    if isinstance(params, str | os.PathLike):
        return read_points(Path(params).expanduser(), axes, plan)
    rows = [{}] if params is None else first_rows(params, MAX_POINTS + 1)
    if len(rows) > MAX_POINTS:
        raise InputError(f"params has more rows than a sweep's limit of {MAX_POINTS:,} points")
    if not rows or not all(
        isinstance(row, Mapping) and row.keys() == rows[0].keys() <= set(MODEL_NAMES) for row in rows
    ):
        raise InputError(f"params must be a file, or rows with the same keys, from {', '.join(MODEL_NAMES)}")
    return [dict(row) for row in rows], []
