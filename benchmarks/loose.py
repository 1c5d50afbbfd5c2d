"""Draws points at which N is loosely held, and writes the oracle's long runs there to loose.csv. 5 minutes.

The points are a seeded sample of three kinds: a low threshold, a wide jitter, and a floor above 0. The theory
serves only to find the first two; every value is from formulas.c.
"""

import csv

import numpy as np

from common import HERE, formulas_oracle, in_parallel
from evo_core import Parameters, predict
from evo_core.model.theory import tipping_size

EACH, STEPS = 4, 30_000_000
PARAMETER_NAMES = ("K", "ds", "dg", "threshold", "threshold_jitter", "extinction", "floor")


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


def with_theory(rng: np.random.Generator, name: str, low: float, high: float) -> Parameters:
    while True:
        values = {"K": rng.choice([2, 3, 4, 6]), "ds": rounded(10 ** rng.uniform(-1.3, 0))}
        values[name] = rounded(rng.uniform(low, high))
        theory = predict(p := Parameters(**values, dg=0.1))
        if theory.fate == "natural" and 0.04 < theory.stiffness < 0.3 and not tipping_size(p):
            return Parameters(**values, dg=rounded(0.1 * (theory.n_nat / 10 ** rng.uniform(2, 2.6)) ** 0.5))


def with_floor(rng: np.random.Generator) -> Parameters:
    """Fresh species under the floor make up most of the deaths."""
    ds = rounded(10 ** rng.uniform(-1, -0.5))
    dg, floor = rounded(ds * rng.uniform(0.1, 0.16)), rounded(ds * rng.uniform(0.08, 0.11))
    return Parameters(ds=ds, dg=dg, extinction="marked", floor=floor)


def long_run(p: Parameters) -> dict:
    if p.extinction == "marked":
        rule, a, b = {"DIES": "0", "MARKED_DIES": "f1 < a"}, p.floor, 0
    else:
        rule, a, b = {"DIES": "f1 > a + b * (v - 0.5)"}, p.threshold, p.threshold_jitter
    found = formulas_oracle(rule, p.K, p.ds, p.dg, a, b, 200, STEPS // 30, STEPS, 1)
    values = {name: getattr(p, name) for name in PARAMETER_NAMES} | {"steps": STEPS}
    return values | {name: found[name] for name in ("n_mean", "n_se", "n_sd", "k_s")}


if __name__ == "__main__":
    rng = np.random.default_rng(18)
    points = [with_theory(rng, "threshold", 0.5, 0.95) for _ in range(EACH)]
    points += [with_theory(rng, "threshold_jitter", 0.2, 1.5) for _ in range(EACH)]
    points += [with_floor(rng) for _ in range(EACH)]
    rows = in_parallel(long_run, points)
    with (HERE / "loose.csv").open("w") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
