"""The paper's table and figures, simulated afresh for `tui-evo reproduce`.

An *experiment* is a function that takes the threads to run on and a seed, and returns a `Result`. The command
knows each experiment by its function's name. docs/paper.md shows what the experiments find.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from evo_core.engines.trace import Floats, Rows, Trace, rows_at_multiples_of
from evo_core.experiments.running.jobs import Job, outcome_of, plan_job, run_job, seed_for
from evo_core.experiments.running.threads import Threads
from evo_core.experiments.studies.csv_files import (
    CROSSOVER_CSV,
    CROSSOVER_FITS_CSV,
    FIG2_CSV,
    JUMPS_CSV,
    REGIMES_BARRIERS_CSV,
    REGIMES_CSV,
    REGIMES_SERIES_CSV,
    ROBUSTNESS_CSV,
    TABLE_CSV,
)
from evo_core.experiments.studies.readme import explain_reproduction
from evo_core.files import replace_atomically
from evo_core.measures.bursts.jumps import jumps as count_jumps
from evo_core.measures.history import SAMPLE_EVERY
from evo_core.model.fates import Outcome
from evo_core.model.parameters import CHOICES, Parameters
from evo_core.model.published import REGIMES, Published, published_table
from evo_core.model.theory import noise_free_wall, predict, scaled_size
from evo_core.simulation import Simulation
from evo_core.stepping import OnChunk, take_steps
from evo_core.storage.columns import CsvFile
from evo_core.storage.tables import Row, csv_table


@dataclass(frozen=True)
class Result:
    """What an experiment found: the rows of its CSV files, and sentences that say what those rows show."""

    title: str
    files: dict[CsvFile, list[Row]]
    """The rows of each file. They have every column but the seed, which `save` adds."""
    findings: list[str]

    @property
    def tables(self) -> dict[str, list[Row]]:
        """The rows of each file, by the file's name without ".csv"."""
        return {Path(file.name).stem: rows for file, rows in self.files.items()}

    def save(self, folder: Path, seed: int) -> None:
        """Write the CSV files into `folder`, in place of any earlier ones, and update its README.txt."""
        for file, rows in self.files.items():
            rows_with_seed = [row | {"seed": seed} for row in rows]
            replace_atomically(folder / file.name, csv_table(rows_with_seed, file.header))
        explain_reproduction(folder)


def _run_to_end(job: Job, on_chunk: OnChunk) -> Simulation:
    """Take all of a job's steps, and return the whole run, where `run_job` would return only a row."""
    state = job.start()
    take_steps(state, job.steps, on_chunk)
    return Simulation._from_state(state)


def _history_rows(runs: dict[Any, Simulation], label_column: str) -> list[Row]:
    """N(t) of several runs in one table. The `label_column` holds each run's key in `runs`."""
    rows = []
    for label, run in runs.items():
        rows += [{label_column: label, "t": t, "n": n} for t, n, *_ in run.history.tolist()]
    return rows


# Table I: the natural size at nine settings.

_ORDER_BY_COLUMN = {"written": "written", "noise_last": "noise-last"}
"""The two orders of the rules that are simulated, by their columns in table.csv."""


def table(threads: Threads, seed: int) -> Result:
    """Simulate each row of Table I with both orders of the rules, and compare with the paper and theory."""
    jobs = [
        plan_job(replace(published.parameters, order=order), seed)
        for published in published_table()
        for order in _ORDER_BY_COLUMN.values()
    ]
    runs = iter(threads.map(run_job, jobs))
    rows = []
    for published in published_table():
        run_by_column = {column: next(runs) for column in _ORDER_BY_COLUMN}
        rows.append(_table_row(published, run_by_column))

    def count_within(column: str) -> int:
        return sum(row[f"{column}_within"] for row in rows)

    widest_gap = max(abs(row["theory_sd"] / row["paper_sd"] - 1) for row in rows)
    findings = [
        f"Of the {len(rows)} natural sizes, {count_within('written')} are within the paper's spread with "
        f"the rules as written, {count_within('noise_last')} with the noise last, "
        f"and {count_within('theory')} in the theory.",
        f"The theory's standard deviations are within {widest_gap:.0%} of the published ones.",
    ]
    return Result("Table I: the natural size", {TABLE_CSV: rows}, findings)


def _table_row(published: Published, run_by_column: dict[str, Row]) -> Row:
    p = published.parameters
    theory = predict(p)
    row: Row = {
        "K": p.K,
        "ds": p.ds,
        "dg": p.dg,
        "paper": published.n_nat,
        "paper_dg2_ds": scaled_size(published.n_nat, p),
        "paper_sd": published.n_sd,
        "theory": theory.n_nat,
        "theory_sd": theory.n_sd,
        "stiffness": theory.stiffness,
    }
    for column, run in run_by_column.items():
        row[column] = run["n_mean"]
        row[f"{column}_se"] = run["n_se"]
        row[f"{column}_sd"] = run["n_sd"]
    for column in ("theory", *run_by_column):
        size = row[column]
        row[f"{column}_dg2_ds"] = scaled_size(size, p)
        row[f"{column}_within"] = abs((size or 0) - published.n_nat) <= published.n_sd
    return row


# Figure 2: N(t).

_FIG2_STARTS = (200, 2000)
"""One start is far under the natural size, which is about 750, and the other is far over it."""


def fig2(threads: Threads, seed: int) -> Result:
    """Show that N reaches the same natural size from below and from above."""
    p = Parameters()
    jobs = [Job(p, seed_for(seed, p, n0), steps=4_000_000, burn_in=1_500_000, n0=n0) for n0 in _FIG2_STARTS]
    runs = {run.n0: run for run in threads.map(_run_to_end, jobs)}
    findings = [
        f"From {n0} species, N averages {run.estimate.n_mean:.0f} ± {run.estimate.n_se or np.nan:.0f} "
        "after the first 1.5 million steps."
        for n0, run in runs.items()
    ]
    files = {FIG2_CSV: _history_rows(runs, label_column="n0")}
    return Result("Figure 2: N(t) at K = 4, δs = 0.008, δg = 0.02", files, findings)


# Figure 3: the jumps of N.

_JUMP_RUNS = 4
"""Each run gives 10,000 jumps."""


def jumps(threads: Threads, seed: int) -> Result:
    """Compare the *jumps*, |ΔN| from one sample to the next, with those of independent (Poisson) events."""
    p = Parameters(K=2, ds=0.008, dg=0.04)
    jobs = [
        Job(p, seed_for(seed, p, replicate), steps=10_500_000, burn_in=500_000)
        for replicate in range(_JUMP_RUNS)
    ]
    counts, poisson_shares = count_jumps(*threads.map(_samples_after_burn_in, jobs))
    shares = counts / counts.sum()
    columns = zip(counts.tolist(), shares.tolist(), poisson_shares.tolist(), strict=True)
    rows = [
        {"jump": jump, "count": count, "share": share, "poisson": poisson_share}
        for jump, (count, share, poisson_share) in enumerate(columns)
    ]
    squares = np.arange(len(counts)) ** 2
    mean_square = shares @ squares
    ratio = mean_square / (poisson_shares @ squares)
    relative_variance = shares @ squares**2 / mean_square**2 - 1
    error = ratio * np.sqrt(relative_variance / counts.sum())
    finding = (
        f"Over {counts.sum():,} samples, the mean square of the jumps in N is "
        f"{ratio:.3f} ± {error:.3f} times that of independent (Poisson) events."
    )
    title = "Figure 3: the jumps of N in 1,000 steps, at K = 2, δs = 0.008, δg = 0.04"
    return Result(title, {JUMPS_CSV: rows}, [finding])


def _samples_after_burn_in(job: Job, on_chunk: OnChunk) -> Rows:
    """Run a job, and return its counters at every SAMPLE_EVERY steps, from the end of its burn-in on."""
    samples = []

    def keep_samples(trace: Trace) -> None:
        samples.append(rows_at_multiples_of(trace.rows, SAMPLE_EVERY).copy())
        on_chunk(trace)

    take_steps(job.start(), job.steps, keep_samples)
    end_of_burn_in = job.burn_in // SAMPLE_EVERY - 1  # There is no sample of step 0.
    return np.concatenate(samples)[end_of_burn_in:]


# Figure 5: the crossover.

_TURNOVERS_BY_DELTA = {0.01: 30, 0.03: 100, 0.1: 400} | dict.fromkeys((0.3, 1, 3, 10, 30, 100), 4000)
"""Each δ, with the turnover times to average over. At a larger δ, N is noisier and a turnover is quicker."""
_POINTS_PER_FIT = 3


def crossover(threads: Threads, seed: int) -> Result:
    """Measure N against δ = δs = δg. The paper expects N to fall as 1/δ, and then to level off."""
    jobs = [
        plan_job(Parameters(K=2, ds=delta, dg=delta), seed, length=turnovers)
        for delta, turnovers in _TURNOVERS_BY_DELTA.items()
    ]
    rows = [
        {
            "delta": run["ds"],
            "n_mean": run["n_mean"],
            "n_se": run["n_se"],
            "theory": predict(job.parameters).n_nat,
        }
        for job, run in zip(jobs, threads.map(run_job, jobs), strict=True)
    ]
    fits = [
        _crossover_fit(rows[:_POINTS_PER_FIT], slope_in_paper=-1),
        _crossover_fit(rows[-_POINTS_PER_FIT:], slope_in_paper=0),
    ]
    findings = [
        f"Slope for δ from {fit['from']:g} to {fit['to']:g}: {fit['slope']:.2f} "
        f"(theory {fit['theory']:.2f}, paper {fit['paper']})."
        for fit in fits
    ]
    files = {CROSSOVER_CSV: rows, CROSSOVER_FITS_CSV: fits}
    return Result("Figure 5: N against δ = δs = δg at K = 2", files, findings)


def _crossover_fit(rows: list[Row], slope_in_paper: int) -> Row:
    """Fit a straight line to ln N against ln δ, for the measured sizes and for the theory's sizes."""
    log_delta = np.log([row["delta"] for row in rows])
    log_measured = np.log([row["n_mean"] for row in rows])
    log_theory = np.log([row["theory"] for row in rows])
    slope, intercept = np.polyfit(log_delta, log_measured, deg=1).tolist()
    slope_in_theory, _ = np.polyfit(log_delta, log_theory, deg=1).tolist()
    return {
        "from": rows[0]["delta"],
        "to": rows[-1]["delta"],
        "slope": slope,
        "intercept": intercept,
        "theory": slope_in_theory,
        "paper": slope_in_paper,
    }


# The five cases, or regimes.

_F1_BINS = 50
_F1_EDGES = np.linspace(0, 1, _F1_BINS + 1)
_HALF_A_BIN = 0.5 / _F1_BINS


def regimes(threads: Threads, seed: int) -> Result:
    """Run an example of each of the paper's five cases, and measure the barriers in the simplest case."""
    settings = [Parameters(**values) for values in REGIMES.values()]
    jobs = [Job(p, seed_for(seed, p, replicate=0), steps=3_000_000, burn_in=1_000_000) for p in settings]
    runs = dict(zip(REGIMES, threads.map(_run_to_end, jobs), strict=True))
    cases = [
        {
            "case": name,
            **REGIMES[name],
            "n_start": run.n0,
            "n_end": run.n,
            "status": outcome_of(run._state).value,
        }
        for name, run in runs.items()
    ]

    p = Parameters(**REGIMES["no speciation, no noise"])
    density_job = Job(p, seed_for(seed, p, replicate=1), steps=2_500_000, burn_in=500_000, n0=5000)
    (measured,) = threads.map(_mean_f1_density, [density_job])
    critical_barrier = noise_free_wall(p.K)
    mean_field = _mean_field_f1_density(p.K, critical_barrier)
    bin_middles = _F1_EDGES[:-1] + _HALF_A_BIN
    barriers = [
        {"f1": round(f1, ndigits=2), "density": density, "mean_field": expected}
        for f1, density, expected in zip(
            bin_middles.tolist(), measured.tolist(), mean_field.tolist(), strict=True
        )
    ]

    findings = [
        f"With no speciation N ends at {runs['no speciation'].n}, with K = {p.K}. The paper says 0.",
        f"Without noise, at N = 5,000, the density of f1 is within {np.abs(measured - mean_field).max():.3f} "
        f"of the mean-field theory in every bin. The critical barrier is at {critical_barrier:.4f}.",
    ]
    files = {
        REGIMES_CSV: cases,
        REGIMES_SERIES_CSV: _history_rows(runs, label_column="case"),
        REGIMES_BARRIERS_CSV: barriers,
    }
    return Result("The five cases, and the barriers without noise", files, findings)


def _mean_f1_density(job: Job, on_chunk: OnChunk) -> Floats:
    """Run a job, and return the density of f1 in each bin, averaged over the time after the burn-in."""
    state = job.start()
    take_steps(state, job.burn_in, on_chunk)
    densities = []
    while state.t < job.steps:
        take_steps(state, state.n0, on_chunk)  # In N steps, most species get fresh barriers.
        f1 = state.barriers()[:, 0]
        density, _ = np.histogram(f1, _F1_EDGES, density=True)
        densities.append(density)
    return np.asarray(np.mean(densities, axis=0))


def _mean_field_f1_density(K: int, critical_barrier: float) -> Floats:
    """The theory's density of f1 in each bin, when there is no noise.

    No species lies under the critical barrier. Over it the density is that of fresh species, times K/(K − 1).
    """
    fresh_share_over_edge = (1 - np.maximum(_F1_EDGES, critical_barrier)) ** 2
    return np.asarray(-np.diff(fresh_share_over_edge) * K / (K - 1) / np.diff(_F1_EDGES))


# Variants of the rules.

_VARIANTS: list[dict[str, Any]] = [
    {},
    {"order": "noise-last"},
    *({"threshold": value} for value in (0.9, 0.98, 1.05)),
    *({"threshold_jitter": value} for value in (0.05, 0.15)),
    *({"noise": shape} for shape in CHOICES["noise"][1:]),
    *({"ds_draw": shape} for shape in CHOICES["ds_draw"][1:]),
]
"""The default rules, and then one departure at a time. A parameter's first choice is its default."""
_TURNOVERS_PER_VARIANT = 60


def robustness(threads: Threads, seed: int) -> Result:
    """Test the paper's claim that a natural size survives changes to the details of the rules."""
    jobs = [plan_job(Parameters(**variant), seed, length=_TURNOVERS_PER_VARIANT) for variant in _VARIANTS]
    rows = [
        {
            "variant": ", ".join(f"{name} {value}" for name, value in variant.items()) or "default rules",
            **{name: run[name] for name in ("status", "n_mean", "n_se", "n_sd")},
            "theory": predict(job.parameters).n_nat,
        }
        for variant, job, run in zip(_VARIANTS, jobs, threads.map(run_job, jobs), strict=True)
    ]
    unsteady = [f"{row['variant']} ({row['status']})" for row in rows if row["status"] != Outcome.STEADY]
    finding = f"{len(rows) - len(unsteady)} of {len(rows)} sets of rules reach a natural size."
    if unsteady:
        finding += f" These do not: {', '.join(unsteady)}."
    return Result("Rule variants at K = 4, δs = 0.008, δg = 0.02", {ROBUSTNESS_CSV: rows}, [finding])
