"""The response to a drive: agreement with the oracle, how often the errors cover, and the paper's claim.

python benchmarks/driven.py [oracle] [coverage] [threshold]

All three take about 11 minutes, on one core.
"""

import csv
import math
import sys
from typing import Any, NamedTuple

import numpy as np

from common import HERE
from evo_core import Simulation

NOISE = "dg = dg * (1 + a * sin(2 * pi * t / b))"
THRESHOLD = "threshold = 1 + a * sin(2 * pi * t / b)"
TIMED_RULE = "f1 > 1 + 0.2 * sin(2 * pi * t / b)"
QUANTITIES = ("mean", "amplitude", "peak")


class Answer(NamedTuple):
    """The mean of N, its amplitude and its peak, each as (value, standard error), from so many steps."""

    mean: tuple[Any, Any]
    amplitude: tuple[Any, Any]
    peak: tuple[Any, Any]
    steps: float


def answer_of(estimate: Any) -> Answer:
    return Answer(
        mean=(estimate.n_mean, estimate.n_se),
        amplitude=(estimate.amplitude, estimate.amplitude_se),
        peak=(estimate.peak, estimate.peak_se),
        steps=estimate.steps,
    )


def gaps(found: Answer, true: Answer, period: float) -> list[float]:
    """How many errors each quantity lies from the true one, or NaN where the run gave no error.

    The true value's own error is allowed for. Where it is not known, it is ours, scaled to the longer run.
    """
    result = []
    for name in QUANTITIES:
        value, error = getattr(found, name)
        true_value, true_error = getattr(true, name)
        if error is None or true_value is None:
            result.append(math.nan)
            continue
        if true_error is None:
            true_error = error * math.sqrt(found.steps / true.steps)
        gap = math.remainder(value - true_value, period) if name == "peak" else value - true_value
        result.append(gap / math.hypot(error, true_error))
    return result


# Against the oracle.


def oracle_rows() -> list[dict[str, Any]]:
    """Long runs of formulas.c under a drive."""
    with (HERE / "driven.csv").open() as file:
        return [
            {name: cell if name == "drive" else float(cell) for name, cell in row.items()}
            for row in csv.DictReader(file)
        ]


def rules_of(row: dict[str, Any]) -> dict[str, Any]:
    return {name: row[name] for name in ("drive", "K", "ds", "dg", "a")} | {"b": row["period"]}


def oracle_answer(row: dict[str, Any]) -> Answer:
    return Answer((row["n_mean"], row["n_se"]), (row["amplitude"], None), (row["peak"], None), row["steps"])


def estimate_at(row: dict[str, Any], steps: float, seed: int) -> Any:
    return Simulation(**rules_of(row), period=row["period"], seed=seed).advance(steps).estimate


def written(value_and_error: tuple[Any, Any], places: int) -> str:
    value, error = value_and_error
    return "none" if error is None else f"{value:,.{places}f} ± {error:,.{places}f}"


def print_agreement() -> None:
    print("| Drive | Period | Mean | Oracle | Amplitude | Oracle | Peak | Oracle | Gaps, in errors | s.d. |")
    for seed, row in enumerate(oracle_rows(), start=1):
        estimate = estimate_at(row, steps=min(row["steps"], 5e7), seed=seed)
        found = answer_of(estimate)
        cells = [
            row["drive"].split()[0],
            f"{row['period']:,.0f}",
            written(found.mean, places=1),
            f"{row['n_mean']:,.1f}",
            written(found.amplitude, places=2),
            f"{row['amplitude']:,.2f}",
            written(found.peak, places=0),
            f"{row['peak']:,.0f}",
            ", ".join(f"{gap:+.1f}" for gap in gaps(found, oracle_answer(row), row["period"])),
            f"{estimate.n_sd:.2f} against {row['n_sd']}",
        ]
        print("|", " | ".join(cells), "|", flush=True)


# How often the errors cover.


class Case(NamedTuple):
    """Many runs of one kind. Each starts from 200 species, and finds its own burn-in."""

    name: str
    rules: dict[str, Any]
    period: float
    steps: float
    seeds: int = 400
    precision: float | None = None
    true: Answer | None = None
    """If this is None, the true values come from one of our own runs, 100 times as long."""


def small(name: str, period: float, steps: float, **rules: Any) -> Case:
    """A case with about 60 species, whose relaxation time is about 1,000 steps. It is quick to repeat."""
    return Case(name, {"ds": 0.1, "dg": 0.2} | (rules | {"b": period} if rules else {}), period, steps)


def from_the_oracle(name: str, row: dict[str, Any], steps: float, seeds: int) -> Case:
    return Case(name, rules_of(row), row["period"], steps, seeds, true=oracle_answer(row))


def cases() -> list[Case]:
    rows = oracle_rows()
    noise = {"drive": NOISE, "a": 0.25}
    threshold = {"drive": THRESHOLD, "a": 0.2}
    return [
        small("Short cycles, barely settled", period=300, steps=25_000, **noise),
        small("Short cycles that are not whole steps", period=62.8, steps=100_000, dies=TIMED_RULE),
        small("Cycles of one relaxation time, barely settled", period=1000, steps=25_000, **noise),
        small("Cycles of 6 relaxation times", period=6000, steps=60_000, **noise),
        small("Two long cycles", period=50_000, steps=150_000, **noise),
        small("Three long cycles, with a wide swing", period=40_000, steps=160_000, **threshold),
        small("A faint drive", period=3000, steps=100_000, drive=NOISE, a=0.03),
        small("No drive", period=3000, steps=100_000),
        small("A rule that names t", period=5000, steps=100_000, dies=TIMED_RULE),
        small("Stopped at a precision of 2%", period=3000, steps=100_000, **noise)._replace(precision=0.02),
        from_the_oracle("The oracle's δg, period 20,000", rows[0], steps=1e6, seeds=200),
        from_the_oracle("The oracle's threshold, period 2,000", rows[4], steps=2e6, seeds=100),
        from_the_oracle("The oracle's threshold, three cycles of a million", rows[6], steps=4e6, seeds=100),
    ]


def gaps_of_case(case: Case) -> np.ndarray:
    """A row of `gaps` for each seed."""

    def run(seed: int, steps: float, precision: float | None) -> Answer:
        simulation = Simulation(**case.rules, period=case.period, seed=seed)
        return answer_of(simulation.advance(steps, precision=precision).estimate)

    true = case.true or run(seed=case.seeds, steps=100 * case.steps, precision=None)
    if not ("drive" in case.rules or "dies" in case.rules):
        true = true._replace(amplitude=(0, 0), peak=(None, None))
    steps = 100 * case.steps if case.precision else case.steps
    return np.array([gaps(run(seed, steps, case.precision), true, case.period) for seed in range(case.seeds)])


def coverage(gaps_in_errors: np.ndarray) -> tuple[float, int]:
    """The share of the known gaps that are within two errors, and the number of known gaps."""
    known = gaps_in_errors[~np.isnan(gaps_in_errors)]
    return (float(np.mean(np.abs(known) <= 2)) if len(known) else math.nan), len(known)


def print_coverage(chosen: list[Case]) -> None:
    print("| Case | Seeds |", " | ".join(QUANTITIES), "|")
    for case in chosen:
        cells = ["{:.1%} of {}".format(*coverage(column)) for column in gaps_of_case(case).T]
        print(f"| {case.name} | {case.seeds} |", " | ".join(cells), "|", flush=True)


# The paper's claim that a threshold may vary in time.


def print_threshold() -> None:
    print("| Threshold | Mean N | Amplitude | Standard deviation | Extinctions per step | Fano factor |")
    settings: dict[str, dict[str, Any]] = {
        f"Steady at {level}": {"threshold": level} for level in (1, 0.94, 1.06)
    }
    for period in (2000, 20_000, 200_000, 1_000_000):
        settings[f"Period {period:,}"] = {"drive": THRESHOLD, "a": 0.06, "b": period, "period": period}
    settings["Drawn afresh in each step"] = {"dies": "f1 > 1 + 0.06 * sin(2 * pi * v)"}
    for name, rules in settings.items():
        estimate = Simulation(dg=0.04, **rules, seed=1).advance(2e7).estimate
        found = answer_of(estimate)
        cells = [
            written(found.mean, places=1) if estimate.n_se else f"{estimate.n_mean:.1f}, with no error",
            written(found.amplitude, places=2),
            f"{estimate.n_sd:.1f}",
            f"{estimate.k_e:.5f}",
            f"{estimate.fano:.2f}",
        ]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    parts = {
        "oracle": print_agreement,
        "coverage": lambda: print_coverage(cases()),
        "threshold": print_threshold,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
