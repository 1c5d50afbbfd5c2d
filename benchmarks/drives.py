"""The speed and the memory of a driven run, against the same run undriven.

    python benchmarks/drives.py

Each ratio is the median of several pairs of short runs, which take turns under the same load.
"""

import statistics
import time
import tracemalloc

from common import hardware
from evo_core import Simulation

SWING = "dg = dg * (1 + 0.25 * sin(2 * pi * t / b))"
SETTINGS = {"N = 750": {"dg": 0.02, "n0": 750}, "N = 73,000": {"dg": 0.002, "n0": 73_000}}
PERIODS = (2e5, 2e4, 2e3)
PAIRS = 7
STEPS = 200_000


def seconds_for(run: Simulation) -> float:
    """The CPU time of the next STEPS steps."""
    start = time.thread_time()
    run.advance(STEPS)
    return time.thread_time() - start


def peak_megabytes(run: Simulation, steps: int) -> float:
    """The most memory that Python and NumPy take on top of the run's own, over so many steps."""
    tracemalloc.start()
    run.advance(steps)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    """Print the share of the undriven speed that each driven run keeps."""
    print(hardware())
    for label, setting in SETTINGS.items():
        undriven = Simulation(**setting, seed=1).advance(STEPS)
        for period in PERIODS:
            driven = Simulation(**setting, drive=SWING, b=period, seed=1).advance(STEPS)
            ratio = statistics.median(seconds_for(undriven) / seconds_for(driven) for _ in range(PAIRS))
            print(f"{label}, a period of {period:,.0f} steps: {ratio:.2f} of the undriven speed", flush=True)
    run = Simulation(drive=SWING, b=PERIODS[0], seed=1).advance(STEPS)
    for steps in (10**6, 10**7):
        print(f"Memory over {steps:,} driven steps: {peak_megabytes(run, steps):.1f} MB")


if __name__ == "__main__":
    main()
