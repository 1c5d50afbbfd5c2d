"""How long the theory of a formula takes, at one setting and over a map.

    python benchmarks/theory.py [settings] [maps]

Every time is CPU time, with the theory's caches emptied first. Each is given as a ratio to a yardstick that
is timed in the same run: the theory of the paper's rules for a setting, and `balance` for a map.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As in the command. Idle threads would count as CPU time.

import gc
import itertools
import random
import statistics
import sys
import time
from collections.abc import Callable
from functools import _lru_cache_wrapper, partial
from typing import Any

import numpy as np

from common import hardware, label
from evo_core import Parameters, balance, predict
from evo_core.model.theory import rough_prediction

MOST_FOR_A_SETTING = 30
MOST_FOR_A_MAP = 5
MOST_DEPARTURE = 0.03
ROUNDS = 5
TILES_CHECKED = 40

SOFT_THRESHOLD = "u < 1 / (1 + exp((1 - f1) / a))"
SETTINGS: list[dict[str, Any]] = [
    {"dies": "f1 > 1", "dg": 0.04},
    {"dies": "u < a", "dg": 0.04, "a": 0.002},
    {"dies": SOFT_THRESHOLD, "dg": 0.04, "a": 0.02},
    {"dies": "f2 > 1.3", "dg": 0.04},
    {"dies": "false", "marked_dies": "f2 > 1.2", "dg": 0.04},
    {"dies": "f1 > 1 or v < a", "ds": 0.05, "dg": 0.06, "a": 0.002},
    {"dies": "f2 - f1 > 1", "K": 6, "ds": 0.05, "dg": 0.06},
    {"splits": "u < a", "dies": "u < b * n", "a": 0.06, "b": 0.0001},
    # Harder rules: a narrow window, many crossings, the lowest species' barriers, and N beside a barrier.
    {"dies": "f1 > 0.05", "K": 3, "ds": 10, "dg": 1},
    {"splits": "u < 0.06", "dies": "u < 0.02 + 0.01 * sin(2.27 * log(n / 40))"},
    {"dies": "f1 > m2 + 0.5"},
    {"dies": "f1 > 1.2 - n / 5000"},
    {"dies": "u * v < 0.001 * f1 * f2"},
]

SPLIT_GAPS = np.geomspace(0.002, 0.2, 40).tolist()
NOISES = np.geomspace(0.01, 0.1, 16).tolist()
MAPS: list[tuple[dict[str, Any], dict[str, list[Any]]]] = [
    ({"dies": "f2 > 1.3"}, {"ds": SPLIT_GAPS, "dg": NOISES}),
    ({"dies": "f2 > 1.3"}, {"dg": np.geomspace(0.01, 0.1, 40).tolist(), "K": list(range(2, 18))}),
    ({"dies": "f1 > 1 or v < a", "a": 0.002}, {"ds": SPLIT_GAPS, "K": list(range(2, 18))}),
    ({"dies": SOFT_THRESHOLD}, {"ds": SPLIT_GAPS, "a": np.geomspace(0.005, 0.1, 16).tolist()}),
    (
        {"splits": "f2 - f1 < a", "dies": "f1 + f2 > b"},
        {"a": SPLIT_GAPS, "b": np.linspace(1.8, 2.6, 16).tolist()},
    ),
    (
        {"splits": "u < a", "dies": "u < b * n"},
        {"a": SPLIT_GAPS, "b": np.geomspace(1e-6, 1e-4, 16).tolist()},
    ),
    ({"dies": "f1 > 1.2 - n / 5000"}, {"ds": SPLIT_GAPS, "dg": NOISES}),
]


def empty_caches() -> None:
    """Forget all that the model's modules have worked out, the parsed formulas included."""
    for item in gc.get_objects():
        if isinstance(item, _lru_cache_wrapper) and item.__module__.startswith("evo_core.model"):
            item.cache_clear()


def cold_seconds(work: Callable[[], object]) -> float:
    empty_caches()
    start = time.process_time()
    work()
    return time.process_time() - start


def verdict(value: float, most: float) -> str:
    return "" if value <= most else "  MISSED"


def settings() -> None:
    """Time each formula in turn with the paper's rules at their defaults."""
    print(f"One setting, against the paper's rules (at most {MOST_FOR_A_SETTING} times as long):")
    for values in SETTINGS:
        rounds = [(cold_seconds(partial(predict, **values)), cold_seconds(predict)) for _ in range(ROUNDS)]
        seconds, yardstick = map(statistics.median, zip(*rounds, strict=True))
        ratio = seconds / yardstick
        times = f"{1000 * seconds:4.0f} ms against {1000 * yardstick:.1f} ms"
        print(f"  {ratio:5.1f}×  {times}  {label(values)}{verdict(ratio, MOST_FOR_A_SETTING)}", flush=True)


def departure(p: Parameters) -> float:
    """How far the map's size is from `predict`'s, as a share. It is infinite if only one has a size."""
    rough = rough_prediction(p)
    full = predict(p)
    if rough.n_nat and full.n_nat:
        return abs(rough.n_nat / full.n_nat - 1)
    return 0 if rough.fate == full.fate else np.inf


def solve_map(points: list[Parameters]) -> None:
    for p in points:
        rough_prediction(p)


def maps() -> None:
    """Time each map of 40 by 16 points, and check a sample of its tiles."""
    balance(seed=0, progress=False)  # This loads the kernels.
    searches = [partial(balance, seed=seed, progress=False) for seed in range(1, ROUNDS + 1)]
    yardstick = statistics.median(map(cold_seconds, searches))
    print(f"A map, against balance's {yardstick:.2f} s (at most {MOST_FOR_A_MAP} times as long):")
    for values, axes in MAPS:
        pairs = itertools.product(*axes.values())
        points = [Parameters(**values, **dict(zip(axes, pair, strict=True))) for pair in pairs]
        seconds = cold_seconds(partial(solve_map, points))
        ratio = seconds / yardstick
        worst = max(map(departure, random.Random(1).sample(points, TILES_CHECKED)))
        print(
            f"  {ratio:5.1f}×  {seconds:5.2f} s{verdict(ratio, MOST_FOR_A_MAP)}  "
            f"off by up to {worst:.2%}{verdict(worst, MOST_DEPARTURE)}  "
            f"{label(values)}, over {' and '.join(axes)}",
            flush=True,
        )


if __name__ == "__main__":
    print(hardware())
    parts = {"settings": settings, "maps": maps}
    for name in sys.argv[1:] or parts:
        parts[name]()
