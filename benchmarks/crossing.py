"""Benchmarks of `balance`: its steps and time, and how often its 95% interval covers the true natural size.

The true sizes come from long runs of the *oracles*, the independent C programs in this folder.

python benchmarks/crossing.py speed       about 7 minutes
python benchmarks/crossing.py coverage    about 15 minutes on two cores
python benchmarks/crossing.py oracles     remakes sizes.csv, in about 10 minutes
"""

import csv
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from common import HERE, beyond, hardware, in_parallel, label, long_run, loose, oracle, rules_in, sizes
from evo_core import Parameters, predict
from evo_core.crossing.result import Balance
from evo_core.crossing.search import Search
from evo_core.live import kernels

NOISES = (0.005, 0.002, 0.0005)
"""The values of dg at which `speed` measures. They give about 12,000, 73,000 and 1,160,000 species."""
SEEDS = 5


class Case(NamedTuple):
    """One row of the table of coverage. `row` is an oracle's long run, with its rules and its mean N."""

    row: dict
    precision: float
    use_theory: bool
    seeds: int


def search(row: dict, precision: float, use_theory: bool, seed: int) -> Balance:
    """Search for the natural size under the rules in `row`, on one thread."""
    return Search(Parameters(**rules_in(row)), seed, precision, use_theory=use_theory).run()


def time_searches(dg: float, use_theory: bool) -> None:
    """Print the steps and the time of searches to 1%."""
    n = predict(dg=dg).n_nat
    # A search is allowed a fixed number of steps for counting, and some for each species for settling.
    budget = 3e6 + 4 * n if use_theory else 5e6 + 25 * n
    start = time.perf_counter()
    results = [search({"dg": dg}, precision=0.01, use_theory=use_theory, seed=seed) for seed in range(SEEDS)]
    seconds = (time.perf_counter() - start) / SEEDS
    most_steps = max(result.steps for result in results)
    print(
        f"N = {np.mean([result.n_nat for result in results]):,.0f}, theory {use_theory}: "
        f"at most {most_steps:.3g} steps, {most_steps / budget:.0%} of the budget; {seconds:.1f} s",
        flush=True,
    )


def print_speed() -> None:
    """Time the search, with and without the theory's help."""
    print(hardware())
    kernels.warm_up("dense")
    kernels.warm_up("tiered")
    for dg in NOISES:
        time_searches(dg, use_theory=True)
        time_searches(dg, use_theory=False)


def coverage(row: dict, precision: float, use_theory: bool, seeds: int, each: Callable = map) -> dict:
    """Search with many seeds, and compare the sizes with the long run in `row`. `each` maps over the seeds.

    The result has the share of intervals that `covered` the true size, the `bias` and the `worst` gap in
    standard errors, and the share of searches that needed a `plain` run.
    """
    results = list(each(partial(search, row, precision, use_theory), range(seeds)))
    gaps = np.array([result.n_nat - row["n_mean"] for result in results])
    errors = np.array([result.n_se for result in results])
    gaps_in_errors = np.abs(gaps) / np.hypot(errors, row["n_se"])
    return {
        "covered": float(np.mean(gaps_in_errors <= 2)),
        "worst": float(gaps_in_errors.max()),
        "bias": float(gaps.mean() / errors.mean()),
        "plain": float(np.mean(["a plain run" in result.note for result in results])),
    }


def cases() -> list[Case]:
    """The cases of the table of coverage. The slower a case is, the fewer seeds it has."""

    def find(rows: list[dict], **values: object) -> dict:
        return next(row for row in rows if values.items() <= row.items())

    large = find(sizes(), web="random")
    return [
        Case(long_run(K=4, ds=0.008, dg=0.08), precision=0.02, use_theory=True, seeds=300),
        Case(long_run(K=4, ds=0.008, dg=0.02), precision=0.03, use_theory=True, seeds=400),
        Case(long_run(K=4, ds=0.008, dg=0.02), precision=0.03, use_theory=False, seeds=200),
        Case(long_run(K=8, ds=0.008, dg=0.02), precision=0.03, use_theory=True, seeds=200),
        Case(long_run(K=2, ds=0.03, dg=0.03), precision=0.01, use_theory=True, seeds=300),
        Case(long_run(K=4, ds=0.1, dg=0.02), precision=0.01, use_theory=True, seeds=400),
        Case(long_run(K=4, ds=0.1, dg=0.02), precision=0.01, use_theory=False, seeds=300),
        Case(large, precision=0.01, use_theory=True, seeds=300),
        Case(large, precision=0.01, use_theory=False, seeds=200),
        Case(find(beyond(), web="ring", K=4), precision=0.03, use_theory=True, seeds=150),
        Case(find(beyond(), web="ring", dg=0.02), precision=0.03, use_theory=True, seeds=150),
        Case(find(sizes(), web="ring"), precision=0.01, use_theory=True, seeds=150),
        Case(find(beyond(), web="links", K=2), precision=0.03, use_theory=True, seeds=150),
        Case(find(sizes(), web="links", dg=0.05), precision=0.01, use_theory=True, seeds=150),
        Case(find(sizes(), web="links", dg=0.025), precision=0.01, use_theory=True, seeds=40),
        Case(
            find(beyond(), extinction="marked", ds=0.1, dg=0.04), precision=0.01, use_theory=True, seeds=300
        ),
        Case(
            find(beyond(), extinction="marked", ds=0.1, dg=0.02), precision=0.01, use_theory=True, seeds=200
        ),
        Case(find(sizes(), extinction="marked"), precision=0.01, use_theory=True, seeds=60),
        Case(loose()[1], precision=0.05, use_theory=True, seeds=150),
        Case(loose()[8], precision=0.02, use_theory=True, seeds=150),
    ]


def remake_sizes() -> None:
    """Run the oracle at the larger sizes, and write its results to sizes.csv."""
    names = ("web", "extinction", "K", "ds", "dg", "n0", "burn_in", "steps")
    points = [
        ("random", "picked", 4, 0.1, 0.01, 20_000, 10**6, 15 * 10**6),
        ("random", "marked", 4, 0.1, 0.01, 12_000, 10**6, 5 * 10**6),
        ("ring", "picked", 4, 0.1, 0.02, 5000, 10**6, 20 * 10**6),
        ("links", "picked", 4, 0.1, 0.025, 3400, 10**6, 20 * 10**6),
        ("links", "picked", 4, 0.1, 0.05, 880, 10**6, 30 * 10**6),
    ]
    with (HERE / "sizes.csv").open("w") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*names, "n_mean", "n_se"])
        seed = 1
        results = in_parallel(lambda point: oracle(*point, seed), points)
        for point, result in zip(points, results, strict=True):
            writer.writerow([*point, result["n_mean"], result["n_se"]])


def print_coverage() -> None:
    """Print a row of a Markdown table for each case."""
    print("| Rules | N | Precision | Theory used | Seeds | Plain runs | Covered | Bias, in errors | Worst |")
    with ProcessPoolExecutor() as pool:
        for row, precision, use_theory, seeds in cases():
            result = coverage(row, precision, use_theory, seeds, partial(pool.map, chunksize=5))
            theory_used = "yes" if use_theory else "no"
            print(
                f"| {label(row)} | {row['n_mean']:,.0f} | {precision:.0%} | {theory_used} | {seeds} "
                f"| {result['plain']:.0%} | {result['covered']:.1%} | {result['bias']:+.2f} "
                f"| {result['worst']:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    if sys.argv[1] == "speed":
        print_speed()
    elif sys.argv[1] == "oracles":
        remake_sizes()
    else:
        print_coverage()
