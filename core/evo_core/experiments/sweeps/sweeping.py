"""Running a sweep. `run_sweep` does the work, for the command and for the public function `sweep`."""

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
from evo_core.experiments.sweeps.design import SweepDesign, read_period
from evo_core.experiments.sweeps.folder import SweepFolder, is_sweep
from evo_core.experiments.sweeps.points import (
    ParameterRows,
    Warn,
    distinct_values,
    drive_reader,
    points_of,
    read_points,
    values_of,
)
from evo_core.files import claimed
from evo_core.model.changes import Plan
from evo_core.model.parameters import DEFAULT_N0, MAX_POINTS, MODEL_NAMES, check_names, checked
from evo_core.model.values import JOBS
from evo_core.progress import ProgressMeter, meter_for
from evo_core.simulation import warn_user
from evo_core.storage.readme import counted
from evo_core.storage.tables import Row
from evo_core.storage.user_tables.changes_file import Changes, plan_from
from evo_core.storage.user_tables.drive_file import drive_from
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
    """Do the runs that the folder `out` lacks, on `jobs` threads or on the cluster at `scheduler`.

    The caller's `warnings` are passed to `warn` only once the sweep has been accepted, so that a refusal
    stands alone.
    """
    if jobs and scheduler:
        raise InputError("--jobs has no effect with --scheduler, whose workers set their own threads")
    if design.changes or design.sample_every:
        design.jobs()  # Whatever is wrong with the jobs is refused before a folder is made.
        design.check_drives_after_changes()
    with claimed(out) as check_claim, ExitStack() as stack:
        runner: Cluster | Threads
        if scheduler:
            runner = stack.enter_context(closing(Cluster(meter, scheduler, warn)))
        else:
            runner = Threads(meter, jobs)
        folder = SweepFolder(out, design)
        for warning in warnings:
            warn(warning)
        folder.begin(runner.rows, warn)
        missing_jobs = folder.missing()
        total = len(folder.jobs)
        done = total - len(missing_jobs)
        meter.announce(f"Seed {folder.design.seed}: {len(missing_jobs):,} of {total:,} runs to do.")
        meter.describe(f"{done:,} of {total:,} runs")
        with closing(runner.rows(missing_jobs)) as finished:
            for job, row in finished:
                check_claim()  # Another process may have taken the folder over while this one was suspended.
                folder.add(job, row)
                done += 1
                meter.describe(f"{done:,} of {total:,} runs")
        folder.finish()
        return folder


@dataclass(frozen=True, repr=False)
class Sweep:
    """The results of a sweep, from `sweep` or `Sweep.load`.

    Each table is a list of dicts, which goes straight into `pandas.DataFrame`. It has the rows of the CSV
    file of the same name. A value that is not known is None.

    Attributes
    ----------
    seed : int
        The seed that repeats the whole sweep.
    runs : list of dict
        A row for each run. It has the parameters, the run's `replicate` and `seed`, the mean N `n_mean` with
        its standard error `n_se`, and the speciations and extinctions per step, `k_s` and `k_e`. Its `status`
        is "steady", "unsettled", "diverged", "collapsed", "fixed" or "failed". Trust only a steady mean.
        Under a drive, it may also be "driven", if there is no period, or "stopped", if a driven value left
        its range. With a period, a row has N's `amplitude` and `peak`, with `amplitude_se` and `peak_se`.
    summary : list of dict
        A row for each point, which pools that point's runs. It also has the theory's size, `n_theory`.
    series : list of dict
        A row for each point at each sampled step `t`, with `n_mean`, `n_sd` and `n_se` over the point's runs.
        The list is empty unless the sweep had `sample_every`.

    Examples
    --------
    >>> from evo_core import sweep
    >>> results = sweep(ds=0.3, dg=0.3, steps=2000, sample_every=1000, replicates=2, seed=1)
    >>> results
    <Sweep seed=1: 2 runs at 1 point>
    >>> [run["n"] for run in results.runs]
    [81, 90]
    >>> [(row["t"], row["n_mean"]) for row in results.series]
    [(0, 200.0), (1000, 99.5), (2000, 85.5)]
    """

    seed: int
    runs: list[Row]
    summary: list[Row]
    series: list[Row]

    def __repr__(self) -> str:
        runs = counted(len(self.runs), "run")
        points = counted(len(self.summary), "point")
        return f"<Sweep seed={self.seed}: {runs} at {points}>"

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Sweep":
        """Read the results from a sweep's folder. The sweep may be unfinished, or still running.

        Parameters
        ----------
        folder : str or path
            The folder that was given to `sweep` as `out`, or to the command as --out. It is only read.

        Returns
        -------
        Sweep
            The results of the runs that have finished.

        Raises
        ------
        InputError
            If the folder holds no sweep, or a damaged sweep.

        Examples
        --------
        >>> import tempfile
        >>> from evo_core import Sweep, sweep
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     results = sweep(K=[2, 4], steps=1000, seed=1, out=folder)
        ...     Sweep.load(folder) == results
        True
        """
        path = Path(folder).expanduser()
        if not is_sweep(path):
            raise InputError(f"{path} is not a sweep's folder")
        return _results_in(SweepFolder(path))


def _results_in(folder: SweepFolder) -> Sweep:
    return Sweep(
        seed=folder.design.seed or 0,
        runs=folder.runs(),
        summary=folder.summary(),
        series=list(folder.series()),
    )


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
    drive: Any = None,
    period: float | str | None = None,
    balance: bool = False,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **parameters: Any,
) -> Sweep:
    """Run the model several times at every point of a grid of parameters, and average N at each point.

    The command `tui-evo sweep` does the same. A run's result does not depend on the other points, on the
    number of jobs, or on where it ran.

    Parameters
    ----------
    params : path, DataFrame or iterable of dicts, optional
        A table with a row for each point, and a column for each parameter. A file needs the columns K, ds and
        dg. Each row is combined with every value of the parameters that you give as keywords.
    replicates : int, default 3
        The number of runs at each point.
    seed : int, optional
        The seed of the whole sweep. If you give none, the seed saved in `out` is used, or a seed is drawn.
    n0 : int or "natural", default 200
        The number of species that each run starts with.
    steps : int or float, optional
        The steps of each run. By default a run takes its burn-in and 100 turnover times. A turnover time is
        the steps in which as many species are born as there are alive.
    burn_in : int or float, optional
        The steps at the start that the averages leave out. The default is about 8 turnover times.
    precision : float or str, optional
        Stop each run once the standard error of its mean N is this share of the mean, such as 0.02 or "2%".
        `steps` is then the most that a run may take.
    sample_every : int or float, optional
        Also record N this many steps apart, for the table `series`.
    changes : path, DataFrame or iterable of rows, optional
        Changes for every run to make, as rows of (t, parameter, new). See `Simulation.schedule`.
    drive : str, path, DataFrame, dict of columns or a list of those, optional
        What the parameters follow through time, as for `Simulation`. A list is one drive, of several
        parameters. To compare drives, name `a` or `b` in a formula, or give `params` a column "drive".
    period : float, "a" or "b", optional
        The steps in one cycle of the drive, or the name of the constant that gives them at each point. The
        averages, and the default lengths, are then whole cycles. Without a period, a run under a drive takes
        a million steps, or goes to the last row of its table, and is averaged from its first step.
    balance : bool, default False
        Whether to find each natural size as the function `balance` does, which is far quicker at large N.
        This rules out `steps`, `burn_in`, `sample_every`, `changes`, `drive` and `period`.
    out : str or path, optional
        A folder for the CSV files. If it already holds this sweep, or a smaller one, only the missing runs
        are done. Without `out`, no file is kept.
    jobs : int, optional
        The number of runs at a time. By default every allowed core is used.
    scheduler : str, optional
        The address of a Dask scheduler, such as "tcp://HOST:8786", whose workers are to do the runs.
    progress : bool, default False
        Whether to show a progress bar, in a terminal or in Jupyter.
    **parameters : dict
        Any fields of `Parameters`, such as `K`, `ds` and `dg`. Each takes a value, a list of values, or text
        such as "2,4,8", "FROM:TO:COUNT" or "FROM:TO:COUNT:log". Every combination is a point. `engine` and
        `max_species` take only one value.

    Returns
    -------
    Sweep
        The tables `runs`, `summary` and `series`, as lists of dicts, and the `seed`. If runs failed, stopped
        early, missed the precision or disagree with each other, a RuntimeWarning says so.

    Raises
    ------
    InputError
        If a value is not allowed, or if `out` holds other files or a different sweep.

    Examples
    --------
    >>> from evo_core import sweep
    >>> results = sweep(K=[2, 4], ds=0.3, dg="0.2:0.4:2", steps=100_000, replicates=2, seed=1)
    >>> for row in results.summary:
    ...     print(row["K"], row["dg"], row["status"], f"{row['n_mean']:.1f} ± {row['n_se']:.1f}")
    2 0.2 steady 171.6 ± 1.4
    2 0.4 steady 47.7 ± 0.3
    4 0.2 steady 165.2 ± 1.2
    4 0.4 steady 47.3 ± 0.3
    """
    check_names(parameters)
    remarks_on_values: list[str] = []
    axes = {name: _axis_values(name, given, remarks_on_values.append) for name, given in parameters.items()}
    if drive is not None:
        shared_drive, remarks_on_drive = drive_from(drive)
        axes["drive"] = [shared_drive]
        remarks_on_values += remarks_on_drive
    plan, remarks_on_plan = plan_from(changes)
    period = None if period is None else read_period("period", period)
    rows, remarks_on_rows = _rows_from(params, axes, plan, period)
    # `replicates` is not yet known to be a number. The design checks it, and the number of runs too.
    points = points_of(axes, rows, replicates=1, warn=remarks_on_values.append)
    design = SweepDesign(
        points=points,
        replicates=replicates,
        seed=seed,
        n0=n0,
        steps=steps,
        burn_in=burn_in,
        precision=precision,
        sample_every=sample_every,
        changes=plan,
        balance=bool(balance),
        period=period,
    )
    jobs = None if jobs is None else JOBS.read("jobs", jobs)
    warn_user(remarks_on_rows + remarks_on_values + remarks_on_plan + design.caveats())
    with ExitStack() as stack:
        if out is None:
            out = stack.enter_context(tempfile.TemporaryDirectory())
        path = Path(out).expanduser()
        meter = stack.enter_context(meter_for(progress))
        folder = run_sweep(
            design, path, meter, warn=lambda line: warn_user([line]), jobs=jobs, scheduler=scheduler
        )
        warn_user(folder.shortfalls())
        if failure := folder.failure():
            warn_user([failure])
        return _results_in(folder)


def _axis_values(name: str, given: Any, warn: Warn) -> list[Any]:
    """The distinct values that one of `sweep`'s keywords gives to a parameter."""
    can_vary = name in MODEL_NAMES
    if can_vary and isinstance(given, str):
        return values_of(name, given, warn)
    is_numpy_scalar = getattr(given, "shape", None) == ()  # An array of no dimensions only seems iterable.
    if can_vary and isinstance(given, Iterable) and not is_numpy_scalar:
        # The iterable may have no end, and one value too many is enough to refuse it.
        values = [checked(name, value) for value in islice(given, MAX_POINTS + 1)]
    else:
        values = [checked(name, given)]
    return distinct_values(name, values, source="the list", warn=warn)


def _rows_from(
    params: Any, axes: Mapping[str, list[Any]], plan: Plan, period: float | str | None
) -> tuple[ParameterRows, list[str]]:
    """The rows that `sweep`'s keyword `params` gives, and remarks on how they were read."""
    if params is None:
        return [{}], []
    if isinstance(params, str | os.PathLike):
        return read_points(Path(params).expanduser(), axes, plan, period)
    rows = first_rows(params, MAX_POINTS + 1)
    if len(rows) > MAX_POINTS:
        raise InputError(f"params has more rows than a sweep's limit of {MAX_POINTS:,} points")
    if not _is_table_of_parameters(rows):
        raise InputError(f"params must be a file, or rows with the same keys, from {', '.join(MODEL_NAMES)}")
    if "drive" not in rows[0]:
        return [dict(row) for row in rows], []
    remarks: list[str] = []
    read_drive = drive_reader(remarks)
    return [{**row, "drive": read_drive(row["drive"])} for row in rows], remarks


def _is_table_of_parameters(rows: list[Any]) -> bool:
    """Whether there are rows, all with the same keys, and each key is a parameter of the model."""
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        return False
    columns = rows[0].keys()
    return columns <= set(MODEL_NAMES) and all(row.keys() == columns for row in rows)
