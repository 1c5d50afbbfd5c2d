"""The theory of a formula against runs, for a seeded sample of random rules.

    python benchmarks/random_rules.py [RULES] [SIZE]

For each rule, δg is chosen so that the theory's natural size is SIZE. A run is started at that size, and
counts its speciations and extinctions. Their ratio and the stiffness then say how far from the theory's size
the run's own rates cross. A small SIZE gets a long run instead, whose mean N is compared.
"""

import math
import random
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from evo_core import Parameters, Simulation, predict

LARGE_SIZE = 30_000
_SMALLEST_FOR_COUNTING = 5000
"""Under this size, a run relaxes soon enough for its mean to be taken."""
_SETTLING_ROUNDS = 12
"""The run first goes on until each species has been disturbed about so many times."""
_COUNTED_EVENTS = 40_000
_LEAST_RATE = 0.01
"""Rules whose events are rarer than this are passed over, because their runs would be slow."""
_LEAST_STIFFNESS = 0.5
"""So are looser rules, at which counting fixes the size only roughly."""

_SPLITS = (
    "f2 - f1 < {gap}",
    "u < exp(-(f2 - f1) / {gap})",
    "f2 - f1 < {gap} and u < {chance}",
    "f2 < {gap} + {gap}",
    "u < {gap} * (f2 - f1)",
    "abs(f2 - {chance}) < {gap}",
    "u * v < {gap} / 5",
)
_DIES = (
    "f1 > {edge}",
    "f2 > {edge} + 0.2",
    "f1 + f2 > 2 * {edge}",
    "f2 - f1 > {edge}",
    "u < 1 / (1 + exp(({edge} - f1) / 0.05))",
    "f1 > {edge} or v < {gap} / 50",
    "f2 > {edge} and m2 > {chance}",
    "f2 - m2 > {edge} + 0.3",
    "f1 * f2 > {edge} and u < {chance}",
)
_LOWEST_DIES = ("", "", "", "f2 > {edge} + 0.2", "u < {gap} / 20", "f2 - f1 > {edge} and u < {chance}")


class Comparison(NamedTuple):
    """How far above the theory a run's size is, in ln N, and the standard error of that."""

    excess: float
    error: float


def random_rules(size: float, seed: int = 1) -> Iterator[Parameters]:
    """Endless random settings, each of which has the natural size `size` in theory."""
    rng = random.Random(seed)

    def one_of(shapes: tuple[str, ...]) -> str:
        return rng.choice(shapes).format(
            gap=round(rng.uniform(0.03, 0.3), 3),
            chance=round(rng.uniform(0.3, 0.9), 2),
            edge=round(rng.uniform(0.95, 1.3), 2),
        )

    while True:
        K = rng.choice([2, 3, 4, 6, 10])
        p = Parameters(K=K, splits=one_of(_SPLITS), dies=one_of(_DIES), marked_dies=one_of(_LOWEST_DIES))
        theory = predict(p)
        has_one_size = theory.n_nat and len(theory.crossings) == 1
        if has_one_size and theory.k_s > _LEAST_RATE and (theory.stiffness or 0) > _LEAST_STIFFNESS:
            yield replace(p, dg=p.dg * math.sqrt(theory.n_nat / size))


def compare(p: Parameters, seed: int) -> Comparison:
    """Measure the natural size of `p`, against the theory's."""
    theory = predict(p)
    run = Simulation(**vars(p), n0=round(theory.n_nat), seed=seed)
    if theory.n_nat < _SMALLEST_FOR_COUNTING:
        estimate = run.advance(10**9, precision=0.005).estimate
        return Comparison(math.log(estimate.n_mean / theory.n_nat), estimate.n_se / estimate.n_mean)
    run.advance(_SETTLING_ROUNDS * run.n // (p.K - 1))
    run.burn_in(0)
    estimate = run.advance(round(_COUNTED_EVENTS / theory.k_s)).estimate
    crossing = estimate.n_mean * (estimate.k_s / estimate.k_e) ** (1 / theory.stiffness)
    variance = (1 + max(estimate.fano or 1, 1)) / (estimate.k_s * estimate.steps)
    return Comparison(math.log(crossing / theory.n_nat), math.sqrt(variance) / theory.stiffness)


def main(rule_count: int = 60, size: int = LARGE_SIZE) -> None:
    """Print a line for each rule, and then a summary."""
    excesses = []
    for seed, p in zip(range(rule_count), random_rules(size), strict=False):
        excess, error = compare(p, seed)
        is_reliable = predict(p).reliable
        if is_reliable:
            excesses.append(excess)
        rules = f"K = {p.K} | {p.splits} | {p.dies} | {p.marked_dies}"
        print(f"{excess:+7.2%} ± {error:.2%} {'' if is_reliable else 'rough':5} {rules}", flush=True)
    mean = sum(excesses) / len(excesses)
    print(f"{len(excesses)} not rough: mean {mean:+.2%}, from {min(excesses):+.2%} to {max(excesses):+.2%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
