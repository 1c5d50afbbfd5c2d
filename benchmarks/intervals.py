"""How often n_mean ± 2 n_se covers the long-run value. About 20 minutes on two cores."""

from common import in_parallel, long_run
from evo_core import Simulation, predict

LENGTHS = (30, 100)
"""Run lengths, in relaxation times."""
LOOKS = 30
"""At the state, in each relaxation time: about as many as the app takes at its defaults."""


def coverage(
    K: int, ds: float, dg: float, seeds: int, looks: int = LOOKS, lengths: tuple[int, ...] = LENGTHS
) -> list[float]:
    """The share of runs covered when they first say "steady", and at each of `lengths`."""
    target = long_run(K, ds, dg)
    relaxation = max(predict(K=K, ds=ds, dg=dg).relaxation, target["n_mean"] / target["k_s"])

    def one(seed: int) -> list[bool]:
        run = Simulation(K=K, ds=ds, dg=dg, seed=seed)
        while not run.estimate.settled:
            run.advance(int(relaxation / looks))
        estimates = [run.estimate]
        estimates += [run.advance(max(int(length * relaxation) - run.t, 0)).estimate for length in lengths]
        return [abs(e.n_mean - target["n_mean"]) <= 2 * (e.n_se or 0) for e in estimates]

    return [sum(column) / seeds for column in zip(*in_parallel(one, range(seeds)), strict=True)]


def coverage_on_stopping(K: int, ds: float, dg: float, seeds: int, precision: float) -> float:
    """The share of runs covered when `precision` stops them."""
    target = long_run(K, ds, dg)["n_mean"]

    def one(seed: int) -> bool:
        found = Simulation(K=K, ds=ds, dg=dg, seed=seed).advance(1e10, precision=precision).estimate
        return abs(found.n_mean - target) <= 2 * found.n_se

    return sum(in_parallel(one, range(seeds))) / seeds


if __name__ == "__main__":
    print("| K | δs | δg | seeds | on first saying steady | after 30 relaxation times | after 100 |")
    for K, ds, dg, seeds, lengths in [
        (2, 1.0, 1.0, 1000, LENGTHS),
        (4, 0.008, 0.08, 1000, LENGTHS),
        (4, 0.008, 0.04, 500, LENGTHS),
        (4, 0.008, 0.02, 500, LENGTHS[:1]),
    ]:
        shares = " | ".join(f"{share:.1%}" for share in coverage(K, ds, dg, seeds, lengths=lengths))
        print(f"| {K} | {ds} | {dg} | {seeds} | {shares} |", flush=True)
    print("| K | δs | δg | seeds | precision | on stopping |")
    for *point, seeds, precisions in [
        (2, 1.0, 1.0, 2000, (0.1, 0.02, 0.005)),
        (4, 0.008, 0.08, 1000, (0.02,)),
    ]:
        for precision in precisions:
            share = coverage_on_stopping(*point, seeds, precision)
            print(f"| {' | '.join(map(str, point))} | {seeds} | {precision:.1%} | {share:.1%} |", flush=True)
