"""The search for the natural size on all cores, for the command and for Python.

How N depends on one parameter: the natural size at a few points, first roughly and then well.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any

from evo_core.crossing.probes import SearchHooks
from evo_core.crossing.result import Balance
from evo_core.crossing.search import PRECISION_BY_DEFAULT, Search
from evo_core.engines.trace import Trace
from evo_core.experiments.running.jobs import seed_for
from evo_core.experiments.running.threads import allowed_cores
from evo_core.model.parameters import DEFAULT_N0, Parameters, changed, checked, seed_or_drawn
from evo_core.model.rules import caveats_of
from evo_core.model.theory import predict
from evo_core.model.values import JOBS, PRECISION
from evo_core.progress import ProgressMeter, meter_for
from evo_core.simulation import Simulation, warn_user
from evo_core.state import State
from evo_core.stepping import Cancelled


def find_balance(
    p: Parameters,
    meter: ProgressMeter,
    *,
    n0: int | str,
    seed: int | None,
    precision: float | None,
    jobs: int | None,
) -> Balance:
    cancelled = threading.Event()

    def report(trace: Trace) -> None:
        if cancelled.is_set():
            raise Cancelled
        meter.advance(len(trace.rows))

    def begin_stage(stage: str, steps: float | None) -> None:
        meter.expect(steps)
        meter.describe(stage)

    pool = ThreadPoolExecutor(jobs or allowed_cores())
    hooks = SearchHooks(on_chunk=report, on_stage=begin_stage, pool=pool)
    try:
        return Search(p, seed_or_drawn(seed), precision or PRECISION_BY_DEFAULT, hooks).run(n0)
    finally:  # After Ctrl-C, the probes on the other threads must stop too.
        cancelled.set()
        pool.shutdown(cancel_futures=True)


def balance(
    *,
    precision: float | str = PRECISION_BY_DEFAULT,
    seed: int | None = None,
    jobs: int | None = None,
    n0: int | str = DEFAULT_N0,
    progress: bool = False,
    **parameters: Any,
) -> Balance:
    """`tui-evo balance`, with its flags as keywords: `balance(dg=0.002, seed=1).n_nat`."""
    p, share = changed(Parameters(), parameters), PRECISION.read("precision", precision)
    count = None if jobs is None else JOBS.read("jobs", jobs)
    warn_user(caveats_of([p]))
    n0 = checked("n0", n0)
    with meter_for(progress) as meter:
        found = find_balance(p, meter, n0=n0, seed=seed, precision=share, jobs=count)
    if found.n_nat and found.n_se and found.n_se > share * found.n_nat * (1 + 1e-9):
        warn_user([found.note])
    return found


PRECISIONS = (0.05, PRECISION_BY_DEFAULT)


def scan(
    points: Sequence[Parameters],
    seed: int,
    replicate: int,
    is_cancelled: Callable[[], bool],
    prepare: Callable[[Simulation], object] | None = None,
) -> Iterator[tuple[Parameters, Balance]]:
    """Each point's result at each of PRECISIONS in turn. Every run is shown to `prepare` before it starts."""

    def stop_if_cancelled(_: object) -> None:
        if is_cancelled():
            raise Cancelled

    def on_new_run(state: State) -> None:
        if prepare:
            prepare(Simulation._around(state))
        stop_if_cancelled(state)

    hooks = SearchHooks(on_chunk=stop_if_cancelled, on_new_run=on_new_run)
    found: dict[Parameters, Balance] = {}
    with suppress(Cancelled):
        for precision in PRECISIONS:
            for p in sorted(points, key=_effort):
                if p not in found or (found[p].n_se or 0) > precision * (found[p].n_nat or 0):
                    # The replicates are negative, so that no run here repeats one of a sweep.
                    own_seed = seed_for(seed, p, -1 - replicate)
                    found[p] = Search(replace(p, engine="auto"), own_seed, precision, hooks).run()
                yield p, found[p]


def _effort(p: Parameters) -> float:
    """Large sizes and loose ones go last, and keep no others waiting."""
    theory = predict(p)
    return (theory.n_nat or 0) + 1000 / (theory.stiffness or 1) ** 2
