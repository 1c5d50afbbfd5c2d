"""The status against what N really does, at points drawn from the whole parameter space. About 4 minutes.

    python benchmarks/statuses.py [POINTS]

A run's status is read halfway. The verdict comes from N in the second half alone, with no theory.
"""

import sys
from collections import Counter

import numpy as np

from common import in_parallel
from evo_core import Simulation, SpeciesLimitError
from evo_core.model import CHOICES

LIMIT = 20_000
ALLOWED = {
    "constant": {"fixed", "collapsed", "collapsing", "settling", "growing without bound"},
    "at K": {"collapsed", "collapsing", "settling", "steady"},
    "under K": {"collapsed", "collapsing"},
    "level": {"steady"},
    "rising": {"settling", "growing without bound"},
    "falling": {"settling", "collapsing"},
}
"""The statuses that fit each verdict. Events can be too rare for a run to show more than "constant"."""


def point(seed: int) -> dict:
    rng = np.random.default_rng([seed, 10])

    def spread(low: float, high: float, zero: float) -> float:
        return 0.0 if rng.random() < zero else float(10 ** rng.uniform(low, high))

    return {
        "K": int(spread(0, 1.5 if rng.random() < 0.9 else 3, 0)),
        "ds": spread(-2 if rng.random() < 0.9 else -9, 3, 0.05),
        "dg": spread(-1.5 if rng.random() < 0.9 else -9, 3 if rng.random() < 0.3 else 1, 0.1),
        "threshold": 1.0
        if rng.random() < 0.3
        else float(rng.uniform(0, 1.3))
        if rng.random() < 0.9
        else spread(0, 3, 0),
        "threshold_jitter": spread(-2, 3, 0.7),
        **{name: str(rng.choice(CHOICES[name])) for name in ("order", "noise", "ds_draw")},
    }


def assess(seed: int, steps: int = 1_000_000) -> tuple[str, str]:
    """The status, and the verdict."""
    run = Simulation(**point(seed), seed=seed, max_species=LIMIT)
    K, steps = run.parameters.K, steps // (1 + run.parameters.K // 30)
    try:
        status, born = run.advance(steps).status, run.speciations
        sizes = np.array([run.advance(steps // 400).n for _ in range(400)])
    except SpeciesLimitError:
        return run.status, "rising"
    early, late, turnovers = sizes[:100], sizes[-100:], (run.speciations - born) / sizes.mean()
    if (sizes <= K).mean() > 0.99:
        return status, "under K"
    if (sizes <= K).any():
        return status, "at K"
    if early.max() < late.min() or late.max() < early.min():
        return status, "rising" if late.mean() > early.mean() else "falling"
    return status, "level" if turnovers > 30 else "constant" if np.ptp(sizes) == 0 else "too slow to tell"


def is_wrong(status: str, verdict: str) -> bool:
    return status not in ALLOWED.get(verdict, {status})


if __name__ == "__main__":
    found = in_parallel(assess, range(int(sys.argv[1]) if sys.argv[1:] else 400))
    for (status, verdict), count in sorted(Counter(found).items()):
        print(f"{count:>5}  {status}, and then {verdict}{'  WRONG' * is_wrong(status, verdict)}")
    for seed, pair in enumerate(found):
        if is_wrong(*pair):
            print(seed, *pair, point(seed))
