"""The engines beside the tuned C yardstick, on one core. About 5 minutes.

    python benchmarks/engines.py [targets] [curve] [break-even] [--plot FILE]

Timings alternate between the two sides, and each ratio is the median over the rounds.
"""

import argparse
import time
from functools import partial
from pathlib import Path
from statistics import median

from common import hardware, yardstick_speed
from evo_core import Simulation, predict
from evo_core.live import Goal, LiveRun, kernels


def speed(run: Simulation, seconds: float = 0.3, steps: int = 10**12) -> float:
    """Steps a second, with the history and the averages kept as in any run."""
    before, start = run.t, time.perf_counter()
    LiveRun.of(run).take_steps(Goal(run.t + steps, seconds=seconds))
    return (run.t - before) / (time.perf_counter() - start)


def steady(dg: float, **more: object) -> Simulation:
    """Started at the natural size, and run until every species has been redrawn a few times."""
    n = round(predict(dg=dg).n_nat) + 20
    return Simulation(dg=dg, n0=n, seed=1, **more).advance(max(10**6, 3 * n))


def c_speed(run: Simulation) -> float:
    return yardstick_speed(run.parameters.dg, run.n, int(3e8 / (run.n + 100)))


def side_by_side(ours, theirs, rounds: int = 15) -> str:
    pairs = [(ours(), theirs()) for _ in range(rounds)]
    mine, other = map(median, zip(*pairs, strict=True))
    return f"{mine:,.0f} | {other:,.0f} | {median(a / b for a, b in pairs):.2f}×"


def targets() -> None:
    print("| case | steps/s | the other's steps/s | ratio |")
    run, reference = steady(0.02), Simulation(n0=750, seed=1, engine="reference")
    print(f"| N = {run.n}, against NumPy | {side_by_side(partial(speed, run), partial(speed, reference))} |")
    for dg in (0.02, 0.005, 0.002, 0.0005):
        run = steady(dg)
        row = side_by_side(partial(speed, run), partial(c_speed, run))
        print(f"| δg = {dg}, N = {run.n:,}, {run.engine}, against C | {row} |", flush=True)

    def cold() -> float:
        return speed(Simulation(dg=0.0005, n0=run.n, seed=2), 1e9, 10**6)

    print(f"| its first million steps, against C | {side_by_side(cold, partial(c_speed, run), 3)} |")


def curve(plot: Path | None) -> None:
    sizes, costs = [], {"tuned C": [], "dense": [], "tiered": []}
    for dg in (0.08, 0.04, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005):
        run = steady(dg, engine="tiered")
        timers = partial(c_speed, run), partial(speed, run.copy().change(engine="dense")), partial(speed, run)
        rounds = [[1e6 / timer() for timer in timers] for _ in range(15)]
        for values, column in zip(costs.values(), zip(*rounds, strict=True), strict=True):
            values.append(min(column))  # A shared host only ever slows a round down.
        sizes.append(run.n)
        print(
            f"N = {run.n:>9,}  " + "  ".join(f"{name} {values[-1]:.2f} µs" for name, values in costs.items())
        )
    if plot:
        from tui_evo.charts.image import save
        from tui_evo.charts.spec import Chart, Curve
        from tui_evo.reports.printing import axis_for
        from tui_evo.settings.theme import load_theme

        roles = ("muted", "series", "mean")
        layers = [
            Curve(sizes, values, role, name)
            for (name, values), role in zip(costs.items(), roles, strict=True)
        ]
        axes = axis_for(sizes, "N"), axis_for(list(costs.values()), "µs per step")
        about = f"K = 4, δs = 0.008; the best of 15 rounds; {hardware()}."
        save([Chart("The cost of a step", *axes, layers)], about, load_theme("light"), plot)


def break_even() -> None:
    print("Tiered speed over dense speed, by N:")
    for K, noise in (
        (2, "uniform"),
        (4, "uniform"),
        (32, "uniform"),
        (256, "uniform"),
        (1000, "uniform"),
        (4, "gaussian"),
    ):
        cells = []
        for n in (250 * 2**power for power in range(9) if 250 * 2**power > 2 * K):
            dg = 0.02 * (predict(K=K).n_nat / n) ** 0.5
            run = Simulation(K=K, dg=dg, n0=n, noise=noise, engine="tiered", seed=1).advance(5 * n // K)
            dense = run.copy().change(engine="dense")
            cells.append(f"{n}: {median(speed(run, 0.04) / speed(dense, 0.04) for _ in range(5)):.2f}")
        print(f"K = {K}, {noise}:  " + "  ".join(cells), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["targets", "curve", "break-even"])
    parser.add_argument("--plot", type=Path, help="a PNG or SVG file for the cost against N")
    arguments = parser.parse_args()
    print(hardware())
    kernels.warm_up("dense")
    kernels.warm_up("tiered")
    for part in arguments.parts:
        {"targets": targets, "curve": partial(curve, arguments.plot), "break-even": break_even}[part]()
