"""The tiered engine against the dense one, statistic by statistic. About half an hour on two cores.

It exits 1 if they differ, or if it fails to notice an engine that was biased on purpose.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from unittest import mock

import numpy as np
from scipy import stats

from common import in_parallel
from evo_core import Simulation
from evo_core.engines.shared.decisions import rules_of
from evo_core.engines.tiered import engine as tiered
from evo_core.engines.tiered import tiers
from evo_core.live import LiveRun

FALSE_ALARMS = 0.001
"""The chance that two equal engines fail one scenario."""
_QUANTILES = (25, 50, 75)


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    start: dict[str, Any]
    wait: int
    steps: int
    replicates: int
    look_every: int = 2000
    change: dict[str, Any] = field(default_factory=dict)
    """Made after `wait` steps, as the measuring begins."""

    def begin(self, engine: str, seed: int) -> Simulation:
        return (
            Simulation(**self.start, engine=engine, seed=seed)
            .advance(self.wait)
            .change(**self.change)
            .burn_in(0)
        )


SCENARIOS = [
    Scenario("defaults", {"n0": 750}, 10**6, 4 * 10**6, 40),
    Scenario("K = 2", {"K": 2, "ds": 0.1, "dg": 0.07, "n0": 420}, 10**5, 4 * 10**6, 50),
    Scenario(
        "K = 4, noise last", {"ds": 0.1, "dg": 0.06, "n0": 570, "order": "noise-last"}, 10**5, 4 * 10**6, 50
    ),
    Scenario("K = 24", {"K": 24, "ds": 0.5, "dg": 0.1, "n0": 1000}, 10**5, 10**6, 60, 1000),
    Scenario("noise dominates", {"K": 2, "ds": 1, "dg": 0.5, "n0": 150}, 10**4, 4 * 10**6, 80),
    Scenario("N = 20,000", {"ds": 0.1, "dg": 0.01, "n0": 20_000}, 300_000, 500_000, 40, 5000),
    Scenario("cold start", {"ds": 0.3, "dg": 0.05, "n0": 5000}, 0, 10_000, 2000, 1000),
    Scenario(
        "across a change", {"ds": 0.3, "dg": 0.05, "n0": 2000}, 5001, 10_000, 2000, 1000, {"dg": 0.1, "K": 6}
    ),
]


def _watch(run: Simulation, scenario: Scenario) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Every species' f1 at intervals, each time with the lowest barriers of the steps since the last."""
    lowest = []
    for _ in range(scenario.steps // scenario.look_every):
        LiveRun.of(run).take_steps(
            scenario.look_every, lambda trace: lowest.append(trace.lowest_barriers[:, 0].copy())
        )
        yield run.barriers[:, 0], np.concatenate(lowest)
        lowest.clear()


@cache
def _cuts(scenario: Scenario) -> list[np.ndarray]:
    """Where to read the two distributions: at their quartiles in a dense run of their own."""
    looks = zip(*_watch(scenario.begin("dense", 0), scenario), strict=True)
    return [np.percentile(np.concatenate(values), _QUANTILES) for values in looks]


def _statistics(scenario: Scenario, engine: str, seed: int) -> dict[str, float]:
    run, (f1_cuts, lowest_cuts), sums = scenario.begin(engine, seed), _cuts(scenario), []
    for f1, lowest in _watch(run, scenario):
        excess = f1[f1 > 1] - 1
        below = [(f1 < cut).mean() for cut in f1_cuts] + [(lowest < cut).mean() for cut in lowest_cuts]
        sums.append([*below, len(excess), excess.sum()])
    *below, tail, excess = np.mean(sums, axis=0)
    names = [f"{what} under its {quantile}% point" for what in ("f1", "lowest") for quantile in _QUANTILES]
    estimate = run.estimate
    sizes = {"N": estimate.n_mean, "s.d. of N": estimate.n_sd, "k_S": estimate.k_s, "k_E": estimate.k_e}
    return sizes | dict(zip(names, below, strict=True)) | {"tail count": tail, "tail depth": excess / tail}


def sample(scenario: Scenario, engine: str) -> list[dict[str, float]]:
    _cuts(scenario)
    first = {"dense": 10**6, "tiered": 2 * 10**6, "reference": 3 * 10**6}[engine]
    return in_parallel(
        lambda seed: _statistics(scenario, engine, seed), range(first, first + scenario.replicates)
    )


@dataclass(frozen=True)
class Difference:
    """Both are shares of the first engine's value."""

    found: float
    allowed: float


def compare(first: list[dict[str, float]], second: list[dict[str, float]]) -> dict[str, Difference]:
    """Student's test on each statistic, over independent runs, with Bonferroni's correction."""
    critical, differences = stats.t.isf(FALSE_ALARMS / 2 / len(first[0]), len(first) + len(second) - 2), {}
    for name in first[0]:
        a, b = (np.array([run[name] for run in runs]) for runs in (first, second))
        differences[name] = Difference(
            b.mean() / a.mean() - 1, critical * np.hypot(stats.sem(a), stats.sem(b)) / a.mean()
        )
    return differences


def failures(differences: dict[str, Difference]) -> list[str]:
    return [
        name for name, difference in differences.items() if not abs(difference.found) <= difference.allowed
    ]


@contextmanager
def louder_noise(variance: float) -> Iterator[None]:
    """Bias the tiered engine: its kicks have `variance` times their proper variance."""
    with mock.patch.object(tiered, "rules_of", lambda p: rules_of(p)._replace(dg=p.dg * variance**0.5)):
        yield


def careless_sleep() -> Any:
    """Bias the tiered engine: species sleep so long that it misses minima."""
    return mock.patch.object(tiers, "Z", 0.5)


def main() -> int:
    wrong, dense = False, {}
    for scenario in SCENARIOS:
        dense[scenario] = sample(scenario, "dense")
        differences = compare(dense[scenario], sample(scenario, "tiered"))
        print(f"\n{scenario.name}: {'DIFFERENT' if failures(differences) else 'the same'}")
        for name, difference in differences.items():
            print(f"  {name:<28}{difference.found:+8.2%}   fails beyond {difference.allowed:.2%}", flush=True)
        wrong |= bool(failures(differences))
    for name, bias in (("1% more variance", louder_noise(1.01)), ("missed minima", careless_sleep())):
        with bias:
            caught = failures(compare(dense[SCENARIOS[1]], sample(SCENARIOS[1], "tiered")))
        print(
            f"\nBiased by {name}: {'caught by ' + ', '.join(caught) if caught else 'NOT CAUGHT'}", flush=True
        )
        wrong |= not caught
    return int(wrong)


if __name__ == "__main__":
    sys.exit(main())
