"""`balance`: its steps and its time, and how often its interval covers the oracles' long-run value.

python benchmarks/crossing.py speed RELEASE/bin/python    about 10 minutes, most of it the release's
python benchmarks/crossing.py coverage                    about 15 minutes on two cores
python benchmarks/crossing.py oracles                     remakes sizes.csv, in about 10 minutes
"""

import csv
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from common import HERE, beyond, hardware, in_parallel, label, long_run, loose, oracle, rules_in, sizes
from evo_core import Parameters, predict
from evo_core.crossing.search import Search
from evo_core.live import kernels

NOISES, SEEDS = (0.005, 0.002, 0.0005), 5
_RELEASE = """
import sys, time
from evo_core import Simulation
Simulation(dg=0.005, n0=2000).advance(9), Simulation().advance(9)
run, start = Simulation(dg=sys.argv[1], n0=sys.argv[2], seed=1), time.perf_counter()
run.advance(float(sys.argv[3]), precision=0.01)
print(time.perf_counter() - start, run.t)
"""


def search(row: dict, precision: float, use_theory: bool, seed: int):
    return Search(Parameters(**rules_in(row)), seed, precision, use_theory=use_theory).run()


def release_seconds(python: str, dg: float) -> float:
    """At the smallest size, its whole run. At the others, the fewest steps that it can take, which are 30
    turnover times, at its measured speed there.
    """
    theory = predict(dg=dg)
    n0, cap = (200, 1e10) if dg == NOISES[0] else (round(theory.n_nat), 5e6)
    command = [python, "-I", "-W", "ignore", "-c", _RELEASE, str(dg), str(n0), str(cap)]
    seconds, steps = map(float, subprocess.check_output(command).split())
    return seconds if dg == NOISES[0] else seconds / steps * 30 * theory.relaxation


def speed(release: str) -> None:
    print(hardware())
    kernels.warm_up("dense"), kernels.warm_up("tiered")
    for dg in NOISES:
        n, seconds = predict(dg=dg).n_nat, {}
        for use_theory, budget in ((True, 3e6 + 4 * n), (False, 5e6 + 25 * n)):
            start = time.perf_counter()
            found = [search({"dg": dg}, 0.01, use_theory, seed) for seed in range(SEEDS)]
            seconds[use_theory], most = (
                (time.perf_counter() - start) / SEEDS,
                max(each.steps for each in found),
            )
            print(
                f"N = {np.mean([each.n_nat for each in found]):,.0f}, theory {use_theory}: "
                f"at most {most:.3g} steps, {most / budget:.0%} of the budget; {seconds[use_theory]:.1f} s",
                flush=True,
            )
        theirs = release_seconds(release, dg)
        print(f"The release takes {theirs:,.0f} s: {theirs / seconds[True]:,.0f}× as long", flush=True)


def coverage(row: dict, precision: float, use_theory: bool, seeds: int, each: Callable = map) -> dict:
    """The share covered, the bias in errors, and the share that took a plain run."""
    found = list(each(partial(search, row, precision, use_theory), range(seeds)))
    gaps = np.array([result.n_nat - row["n_mean"] for result in found])
    errors = np.array([result.n_se for result in found])
    return {
        "covered": float(np.mean(np.abs(gaps) <= 2 * np.hypot(errors, row["n_se"]))),
        "bias": float(gaps.mean() / errors.mean()),
        "plain": float(np.mean([bool(result.note) for result in found])),
    }


def cases() -> list[tuple[dict, float, bool, int]]:
    def find(rows: list[dict], **values: object) -> dict:
        return next(row for row in rows if values.items() <= row.items())

    large = find(sizes(), web="random")
    return [
        (long_run(4, 0.008, 0.08), 0.02, True, 300),
        (long_run(4, 0.008, 0.02), 0.03, True, 400),
        (long_run(4, 0.008, 0.02), 0.03, False, 200),
        (long_run(8, 0.008, 0.02), 0.03, True, 200),
        (long_run(2, 0.03, 0.03), 0.01, True, 300),
        (long_run(4, 0.1, 0.02), 0.01, True, 400),
        (long_run(4, 0.1, 0.02), 0.01, False, 300),
        (large, 0.01, True, 300),
        (large, 0.01, False, 200),
        (find(beyond(), web="ring", K=4), 0.03, True, 150),
        (find(beyond(), web="ring", dg=0.02), 0.03, True, 150),
        (find(sizes(), web="ring"), 0.01, True, 150),
        (find(beyond(), web="links", K=2), 0.03, True, 150),
        (find(sizes(), web="links", dg=0.05), 0.01, True, 150),
        (find(sizes(), web="links", dg=0.025), 0.01, True, 40),
        (find(beyond(), extinction="marked", ds=0.1, dg=0.04), 0.01, True, 300),
        (find(beyond(), extinction="marked", ds=0.1, dg=0.02), 0.01, True, 200),
        (find(sizes(), extinction="marked"), 0.01, True, 60),
        (loose()[1], 0.05, True, 150),
        (loose()[8], 0.02, True, 150),
    ]


def remake_sizes() -> None:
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
        for point, found in zip(points, in_parallel(lambda point: oracle(*point, 1), points), strict=True):
            writer.writerow([*point, found["n_mean"], found["n_se"]])


if __name__ == "__main__":
    if sys.argv[1] == "speed":
        speed(sys.argv[2])
    elif sys.argv[1] == "oracles":
        remake_sizes()
    else:
        print("| Rules | N | Precision | Theory used | Seeds | Plain runs | Covered | Bias, in errors |")
        with ProcessPoolExecutor() as pool:
            for row, precision, use_theory, seeds in cases():
                found = coverage(row, precision, use_theory, seeds, partial(pool.map, chunksize=5))
                helped = "yes" if use_theory and predict(**rules_in(row)).n_nat else "no"
                print(
                    f"| {label(row)} | {row['n_mean']:,.0f} | {precision:.0%} | {helped} | {seeds} "
                    f"| {found['plain']:.0%} | {found['covered']:.1%} | {found['bias']:+.2f} |",
                    flush=True,
                )
