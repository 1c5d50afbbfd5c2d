"""The paper's table and figures, simulated afresh. Each experiment returns tables and what they show."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from evo_core.engines.trace import Floats, Rows, Trace, every
from evo_core.experiments.running.jobs import Job, measure, outcome_of, plan, seed_for
from evo_core.experiments.running.threads import Threads
from evo_core.files import replace_atomically
from evo_core.measures.bursts.jumps import jumps as count_jumps
from evo_core.measures.history import SAMPLE_EVERY
from evo_core.model.parameters import CHOICES, Parameters
from evo_core.model.published import REGIMES, published_table
from evo_core.model.theory import noise_free_wall, predict, scaled_size
from evo_core.simulation import Simulation
from evo_core.stepping import OnChunk, take_steps
from evo_core.storage import tables as csv
from evo_core.storage.tables import Row

VARIANTS: list[dict[str, Any]] = [
    {},
    {"order": "noise-last"},
    *({"threshold": value} for value in (0.9, 0.98, 1.05)),
    *({"threshold_jitter": value} for value in (0.05, 0.15)),
    *({"noise": shape} for shape in CHOICES["noise"][1:]),
    *({"ds_draw": shape} for shape in CHOICES["ds_draw"][1:]),
]


@dataclass(frozen=True)
class Result:
    title: str
    tables: dict[str, list[Row]]
    """By file name, without its ending."""
    findings: list[str]
    first_late: dict[str, str] = field(default_factory=dict)
    """By table, the first of the columns that a release added, and which therefore come after the seed."""

    def save(self, folder: Path, seed: int) -> None:
        for stem, rows in self.tables.items():
            columns = list(rows[0])
            columns.insert(
                columns.index(self.first_late[stem]) if stem in self.first_late else len(columns), "seed"
            )
            replace_atomically(
                folder / f"{stem}.csv", csv.table([row | {"seed": seed} for row in rows], columns)
            )


def _finished(job: Job, on_chunk: OnChunk) -> Simulation:
    state = job.start()
    take_steps(state, job.steps, on_chunk)
    return Simulation._around(state)


def _series(runs: dict[Any, Simulation], key: str) -> list[Row]:
    return [{key: name, "t": t, "n": n} for name, run in runs.items() for t, n, *_ in run.history.tolist()]


def table(threads: Threads, seed: int) -> Result:
    orders = CHOICES["order"]
    jobs = [plan(replace(row.parameters, order=order), seed) for row in published_table() for order in orders]
    results, rows = iter(threads.map(measure, jobs)), []
    for paper in published_table():
        p = paper.parameters
        row: Row = {"K": p.K, "ds": p.ds, "dg": p.dg, "paper": paper.n_nat, "paper_sd": paper.n_sd}
        sizes = {"paper": paper.n_nat, "theory": predict(p).n_nat}
        for order in ("written", "noise_last"):
            run = next(results)
            sizes[order] = run["n_mean"]
            row |= {f"{order}_se": run["n_se"], f"{order}_sd": run["n_sd"]}
        for name, n in sizes.items():
            row |= {name: n, f"{name}_dg2_ds": scaled_size(n, p)}
            if name != "paper":
                row[f"{name}_within"] = abs((n or 0) - paper.n_nat) <= paper.n_sd
        spread: Row = {"theory_sd": predict(p).n_sd, "stiffness": predict(p).stiffness}
        rows.append(dict(list(row.items())[:3] + sorted(list(row.items())[3:])) | spread)
    within = {
        name: sum(row[f"{name}_within"] for row in rows) for name in ("written", "noise_last", "theory")
    }
    gap = max(abs(row["theory_sd"] / row["paper_sd"] - 1) for row in rows)
    finding = "Rows within the published spread, of 9: {written} as written, {noise_last} with noise last, "
    return Result(
        "Table I: the natural size",
        {"table": rows},
        [
            (finding + "{theory} for the theory.").format(**within),
            f"The theory's standard deviations are within {gap:.0%} of the published ones.",
        ],
        {"table": "theory_sd"},
    )


def fig2(threads: Threads, seed: int) -> Result:
    p = Parameters()
    jobs = [Job(p, seed_for(seed, p, n0), 4_000_000, 1_500_000, n0) for n0 in (200, 2000)]
    runs = {run.n0: run for run in threads.map(_finished, jobs)}
    findings = [
        f"From {n0} species, N averages {run.estimate.n_mean:.0f} ± {run.estimate.n_se or np.nan:.0f} "
        "after the first 1.5 million steps."
        for n0, run in runs.items()
    ]
    return Result("Figure 2: N(t) at K = 4, δs = 0.008, δg = 0.02", {"fig2": _series(runs, "n0")}, findings)


def jumps(threads: Threads, seed: int) -> Result:
    def sampled(job: Job, on_chunk: OnChunk) -> Rows:
        parts = []

        def keep(trace: Trace) -> None:
            parts.append(every(trace.rows, SAMPLE_EVERY).copy())
            on_chunk(trace)

        take_steps(job.start(), job.steps, keep)
        return np.concatenate(parts)[job.burn_in // SAMPLE_EVERY - 1 :]

    p = Parameters(K=2, ds=0.008, dg=0.04)
    jobs = [Job(p, seed_for(seed, p, replicate), 10_500_000, 500_000) for replicate in range(4)]
    counts, law = count_jumps(*threads.map(sampled, jobs))
    shares = counts / counts.sum()
    rows = [
        {"jump": size, "count": count, "share": share, "poisson": chance}
        for size, (count, share, chance) in enumerate(
            zip(counts.tolist(), shares.tolist(), law.tolist(), strict=True)
        )
    ]
    squares = np.arange(len(counts)) ** 2
    ratio = shares @ squares / (law @ squares)
    error = ratio * np.sqrt((shares @ squares**2 / (shares @ squares) ** 2 - 1) / counts.sum())
    finding = (
        f"Over {counts.sum():,} samples, the mean square of ΔN is "
        f"{ratio:.3f} ± {error:.3f} of the Poisson value."
    )
    return Result(
        "Figure 3: |ΔN| per 1,000 steps at K = 2, δs = 0.008, δg = 0.04", {"jumps": rows}, [finding]
    )


def crossover(threads: Threads, seed: int) -> Result:
    lengths = {0.01: 30, 0.03: 100, 0.1: 400} | dict.fromkeys((0.3, 1, 3, 10, 30, 100), 4000)
    jobs = [
        plan(Parameters(K=2, ds=delta, dg=delta), seed, length=length) for delta, length in lengths.items()
    ]
    rows = [
        {
            "delta": run["ds"],
            "n_mean": run["n_mean"],
            "n_se": run["n_se"],
            "theory": predict(job.parameters).n_nat,
        }
        for job, run in zip(jobs, threads.map(measure, jobs), strict=True)
    ]
    fits, findings = [], []
    for part, claimed in ((rows[:3], -1), (rows[-3:], 0)):
        logs = {name: np.log([row[name] for row in part]) for name in ("delta", "n_mean", "theory")}
        slope, intercept = np.polyfit(logs["delta"], logs["n_mean"], 1).tolist()
        theory, low, high = (
            float(np.polyfit(logs["delta"], logs["theory"], 1)[0]),
            part[0]["delta"],
            part[-1]["delta"],
        )
        fits.append(
            {
                "from": low,
                "to": high,
                "slope": slope,
                "intercept": intercept,
                "theory": theory,
                "paper": claimed,
            }
        )
        findings.append(
            f"Slope for δ from {low:g} to {high:g}: {slope:.2f} (theory {theory:.2f}, paper {claimed})."
        )
    return Result(
        "Figure 5: N against δ = δs = δg at K = 2", {"crossover": rows, "crossover_fits": fits}, findings
    )


def regimes(threads: Threads, seed: int) -> Result:
    points = [Parameters(**values) for values in REGIMES.values()]
    jobs = [Job(p, seed_for(seed, p, 0), 3_000_000, 1_000_000) for p in points]
    runs = dict(zip(REGIMES, threads.map(_finished, jobs), strict=True))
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
    edges, p = np.linspace(0, 1, 51), points[0]

    def density(job: Job, on_chunk: OnChunk) -> Floats:
        state = job.start()
        take_steps(state, job.burn_in, on_chunk)
        looks = []
        while state.t < job.steps:
            take_steps(state, state.n0, on_chunk)
            looks.append(np.histogram(state.barriers()[:, 0], edges, density=True)[0])
        return np.asarray(np.mean(looks, axis=0))

    (measured,) = threads.map(density, [Job(p, seed_for(seed, p, 1), 2_500_000, 500_000, 5000)])
    wall = noise_free_wall(p.K)
    mean_field = -np.diff((1 - np.maximum(edges, wall)) ** 2) * p.K / (p.K - 1) / np.diff(edges)
    barriers = [
        {"f1": round(f1, 2), "density": found, "mean_field": expected}
        for f1, found, expected in zip(
            (edges[:-1] + 0.01).tolist(), measured.tolist(), mean_field.tolist(), strict=True
        )
    ]
    findings = [
        f"With no speciation N ends at {runs['no speciation'].n}, with K = {p.K}. The paper says 0.",
        f"Without noise, at N = 5,000, the f1 density is within {np.abs(measured - mean_field).max():.3f} "
        f"of the mean-field solution in every bin. The wall is at {wall:.4f}.",
    ]
    tables = {"regimes": cases, "regimes_series": _series(runs, "case"), "regimes_barriers": barriers}
    return Result("The five cases, and the barriers without noise", tables, findings)


def robustness(threads: Threads, seed: int) -> Result:
    jobs = [plan(Parameters(**variant), seed, length=60) for variant in VARIANTS]
    rows = [
        {
            "variant": ", ".join(f"{name} {value}" for name, value in variant.items()) or "default rules",
            **{name: run[name] for name in ("status", "n_mean", "n_se", "n_sd")},
            "theory": predict(job.parameters).n_nat,
        }
        for variant, job, run in zip(VARIANTS, jobs, threads.map(measure, jobs), strict=True)
    ]
    others = [f"{row['variant']} ({row['status']})" for row in rows if row["status"] != "steady"]
    finding = f"{len(rows) - len(others)} of {len(rows)} sets of rules reach a natural size."
    findings = [finding + (f" Not so: {', '.join(others)}." if others else "")]
    return Result("Rule variants at K = 4, δs = 0.008, δg = 0.02", {"robustness": rows}, findings)
