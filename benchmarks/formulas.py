"""Rules of one's own: their speed, how often `balance` covers the oracle under them, and what it finds.

python benchmarks/formulas.py speed       1 minute
python benchmarks/formulas.py coverage    about 10 minutes on two cores
python benchmarks/formulas.py chance      the values of a at which blind chance gives a size; 3 minutes
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from common import formulas_oracle, hardware, label, own_rules
from crossing import coverage
from engines import side_by_side, speed, steady
from evo_core import balance, predict

PAPER = {"splits": "f2 - f1 < ds", "dies": "f1 > threshold", "marked_dies": "false"}
CAPACITY = {"splits": "u < a", "dies": "u < b * n", "a": 0.06}
SEVERAL_CROSSINGS = (
    {"splits": "u < 0.06", "dies": "u < 0.02 + 0.01 * sin(2.27 * log(n / 40))", "n_mean": 637.0},
    {"splits": "u < 0.06", "dies": "u < 0.02 * exp(log(n / 1000) * log(n / 1600))", "n_mean": 1600.0},
)
"""Rules that ignore the barriers, so that the size at which their rates cross is known exactly."""


def speeds() -> None:
    print(hardware())
    for dg in (0.02, 0.002):
        run = steady(dg)
        typed = run.copy().change(**PAPER)
        print(
            f"N = {run.n:,}, typed against ours: {side_by_side(partial(speed, typed), partial(speed, run))}"
        )
        start = time.perf_counter()
        typed.change(dies="u < 1 / (1 + exp((1 - f1) / 0.02))").advance(1)
        print(f"From a new formula to its first step: {1000 * (time.perf_counter() - start):.1f} ms")


def with_oracle(dies: str, in_c: str, n0: int) -> dict:
    found = formulas_oracle({"DIES": in_c}, 4, 0.1, 0.02, 0, 0, n0, 10**6, 2 * 10**7, 1)
    return {"ds": 0.1, "dies": dies, "n_mean": found["n_mean"], "n_se": found["n_se"]}


def coverages() -> None:
    """The last two have the rates bend where they cross, which is where probes are most likely to fail."""
    cases = [(row, 0.03, 100) for row in own_rules()[1:]]
    cases.append((next(row for row in own_rules() if "v < a" in row["dies"]), 0.01, 600))  # For the tails.
    cases += [(rules | {"n_se": 0}, 0.02, 100) for rules in SEVERAL_CROSSINGS]
    cases += [(CAPACITY | {"b": 0.02 / n, "n_mean": n, "n_se": 0}, 0.01, 100) for n in (5000, 100_000)]
    for dies, in_c in (
        ("f1 > 1 or n > 3000 and u < 0.01", "f1 > 1 || (n > 3000 && u < 0.01)"),
        ("u < 0.03 / (1 + exp((3000 - n) / 100))", "u < 0.03 / (1 + exp((3000 - n) / 100))"),
    ):
        cases.append((with_oracle(dies, in_c, 3000), 0.01, 100))
    print("| Rules | N | Precision | Seeds | Plain runs | Covered | Bias, in errors | Worst |")
    with ProcessPoolExecutor() as pool:
        for row, precision, seeds in cases:
            found = coverage(
                row, precision, use_theory=True, seeds=seeds, each=partial(pool.map, chunksize=5)
            )
            print(
                f"| {label(row)} | {row['n_mean']:,.0f} | {precision:.0%} | {seeds} "
                f"| {found['plain']:.0%} | {found['covered']:.1%} | {found['bias']:+.2f} "
                f"| {found['worst']:.1f} |",
                flush=True,
            )


def blind_chance() -> None:
    """There is a size while (K − 1) a lies between the rates of speciation at the largest N and the least."""
    for a in (0.00005, 0.0002, 0.0005, 0.001, 0.002, 0.003, 0.004, 0.005, 0.0055, 0.006):
        found = balance(dies="u < a", a=a, dg=0.04, precision=0.05, seed=1, max_species=300_000)
        size = (
            f"{found.n_nat:,.1f} ± {found.n_se:,.1f}, stiffness {found.stiffness:.2f}" if found.n_nat else ""
        )
        print(f"a = {a}: {size or found.note}", flush=True)
    print(f"Without noise, k_S = {predict(dg=0).k_s:.5f}")


if __name__ == "__main__":
    {"speed": speeds, "coverage": coverages, "chance": blind_chance}[sys.argv[1]]()
