"""The coverage of the spectrum's and the exponent's errors, the ring's exponent, and what recording costs.

python benchmarks/bursts.py coverage    about 5 minutes on two cores
python benchmarks/bursts.py ring        about 3 minutes
python benchmarks/bursts.py speed       1 minute
"""

import sys
import time
from functools import partial

import numpy as np

from common import hardware, in_parallel
from engines import side_by_side, speed, steady
from evo_core import Parameters, Simulation
from evo_core.live import LiveRun
from evo_core.measures.bursts.exponent import fitted_between
from evo_core.model.theory import avalanche_size_law

CASES = {
    "independent": {"splits": "u < 0.3", "dies": "u < 0.1", "n0": 2000, "dg": 0},
    "marked, N = 600": {"extinction": "marked", "ds": 0.1, "dg": 0.04, "n0": 600},
    "marked, N = 2,800": {"extinction": "marked", "ds": 0.1, "dg": 0.02, "n0": 2800},
}


def spectrum(rules: dict, steps: int, seed: int):
    return (
        LiveRun(**rules, seed=seed, spectrum=True)
        .burn_in(50_000)
        .advance(50_000 + steps)
        .spectrum_with_slope()
    )


def coverage_of_spectrum(rules: dict, steps: int, seeds: int) -> tuple[list[float], float]:
    """By window, and for the slope. The truth is exact, or else that of a far longer run."""
    found = in_parallel(partial(spectrum, rules, steps), range(seeds))
    fano, errors = (np.array([each.rows[name] for each in found]) for name in ("fano", "fano_se"))
    truth, true_slope = 0.9, 0
    if rules is not CASES["independent"]:
        long = spectrum(rules, 100 * steps, seeds)
        truth, true_slope = long.rows["fano"][: fano.shape[1]], long.slope[0]
    slopes = np.array([each.slope for each in found if each.slope])
    by_window = (np.abs(fano - truth) <= 2 * errors).mean(axis=0)
    return by_window.tolist(), float(np.mean(np.abs(slopes[:, 0] - true_slope) <= 2 * slopes[:, 1]))


def coverage_of_exponent(level: float, steps: int, seeds: int) -> float:
    """The truth is the same fit to the exact law, for random partners."""
    rules = {"K": 3, "ds": 0, "dg": 0}
    law = avalanche_size_law(Parameters(**rules), level, 1000)

    def covers(seed: int) -> bool:
        run = Simulation(**rules, n0=20_000, seed=seed, avalanches=level).burn_in(100_000)
        found, exact = run.advance(100_000 + steps).avalanche_exponent, run.avalanches[:1000]
        exact["count"] = 1e12 * law
        return (
            abs(found.value - fitted_between(exact, found.size_from, found.size_to).value) <= 2 * found.error
        )

    return float(np.mean(in_parallel(covers, range(seeds))))


def coverages() -> None:
    for name, rules in CASES.items():
        by_window, slope = coverage_of_spectrum(rules, 200_000, 300)
        print(f"{name}: by window {np.round(by_window, 2)}; slope {slope:.2f}", flush=True)
    print(f"The exponent: {coverage_of_exponent(0.17, 200_000, 300):.2f}")


def ring() -> None:
    def exponent(case: tuple[int, float]) -> str:
        run = Simulation(web="ring", K=3, ds=0, dg=0, n0=case[0], seed=1, avalanches=case[1])
        return f"N, level = {case}: {run.burn_in(1e7).advance(5e8).avalanche_exponent}"

    print(*in_parallel(exponent, [(64, 0.423), (128, 0.423), (1000, 0.41), (1000, 0.38)]), sep="\n")


def tracing_speed(run: Simulation, steps: int = 500_000) -> float:
    start = time.perf_counter()
    run.trace(steps)
    return steps / (time.perf_counter() - start)


def speeds() -> None:
    print(hardware())
    for dg in (0.08, 0.02, 0.002):
        run = steady(dg)
        plain, recording = partial(speed, run), partial(speed, run.copy().record(spectrum=True))
        print(f"N = {run.n:,}, trace against advance: {side_by_side(partial(tracing_speed, run), plain)}")
        print(f"With the spectrum against without: {side_by_side(recording, plain)}")


if __name__ == "__main__":
    {"coverage": coverages, "ring": ring, "speed": speeds}[sys.argv[1]]()
