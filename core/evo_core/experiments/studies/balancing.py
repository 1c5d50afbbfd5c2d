"""The three callers of the search for the natural size, which is itself in `evo_core.crossing`.

- `balance` is the public function.
- `find_balance` does the work for that function and for the command, on all cores.
- `scan` serves the app. It searches at several settings on one thread, first roughly and then well.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any

from evo_core.crossing.probes import SearchHooks
from evo_core.crossing.result import Balance
from evo_core.crossing.search import DEFAULT_PRECISION, Search
from evo_core.engines.trace import Trace
from evo_core.experiments.running.jobs import seed_for
from evo_core.experiments.running.threads import allowed_cores
from evo_core.model.parameters import DEFAULT_N0, Parameters, changed, checked, seed_or_drawn
from evo_core.model.rules import caveats_of
from evo_core.model.theory import built_in_prediction
from evo_core.model.values import JOBS, PRECISION
from evo_core.progress import ProgressMeter, meter_for
from evo_core.simulation import Simulation, warn_user
from evo_core.state import State
from evo_core.stepping import Cancelled

SCAN_PRECISIONS = (0.05, DEFAULT_PRECISION)
"""The precision of each pass of a scan. The rough pass soon gives the app something to draw."""
_ROUNDING = 1e-9
"""The share by which an error may exceed the precision that was asked for, through rounding alone."""
_SPECIES_AS_COSTLY_AS_COUNTING = 1000
"""A probe first settles, which takes longer at a larger N, and then counts events, which takes longer at a
lower stiffness. At a stiffness of 1, the two are taken to cost the same at this N. The figure only orders the
points of a scan."""


def balance(
    *,
    precision: float | str = DEFAULT_PRECISION,
    seed: int | None = None,
    jobs: int | None = None,
    n0: int | str = DEFAULT_N0,
    progress: bool = False,
    **parameters: Any,
) -> Balance:
    """Measure the natural size: the number of species N at which extinctions balance speciations.

    A `Simulation` has to wait for N to drift to that size, which is slow if N is large. This function starts
    short runs near the theory's size, counts their speciations and extinctions, and finds where the two rates
    cross. Where that method cannot be trusted, it averages a plain run instead. The command `tui-evo balance`
    does the same.

    Parameters
    ----------
    precision : float or str, default 0.01
        The standard error to reach, as a share of the size, such as 0.02 or "2%". Halving it takes about four
        times as long. If the precision is not reached, a RuntimeWarning says why.
    seed : int, optional
        The seed of the random numbers. If you give none, a seed is drawn, and kept in the result.
    jobs : int, optional
        The number of threads. By default every allowed core is used. The result does not depend on this.
    n0 : int, default 200
        Of several stable sizes, the search measures the one that a run from this N reaches. If that run would
        collapse or run away, it measures the nearest. Where it finds none, it looks at least up to this N.
    progress : bool, default False
        Whether to show a progress bar, in a terminal or in Jupyter.
    **parameters : dict
        Any fields of `Parameters`. The main three are `K` (default 4), the number of species that a step
        affects; `ds` (0.008), the gap between its barriers under which the lowest species splits; and `dg`
        (0.02), the width of the noise.

    Returns
    -------
    Balance
        An object with these attributes. A value that does not exist, or was not found, is None.

        - `fate`: "natural" if there is a natural size. Otherwise "unbounded", "collapsing" or "fixed", or
          "unknown" if the search could not tell.
        - `n_nat`, `n_se`: the natural size, and its standard error.
        - `k_s`: the speciations per step at that size.
        - `stiffness`: how sharply extinctions overtake speciations as N rises, d ln(k_E/k_S) / d ln N.
        - `relaxation_time`: the steps in which N forgets a departure from its natural size.
        - `tipping`: roughly the size from under which N does not reach `n_nat`, if there is such a size.
        - `crossings`: every known stable size and tipping size, in order. Each entry has `n` and `stable`.
        - `note`: why there is no size, why a plain run was needed, or that a run from `n0` misses the size.
        - `seed`, `steps`: the seed, and the steps of all the runs together.
        - `rates`: a structured array of the measured rates, with the fields `n`, `k_s`, `k_e` and `steps`.

    Raises
    ------
    InputError
        If a value is not allowed.

    See Also
    --------
    predict : The theory's natural size, which takes no run.
    sweep : With `balance=True`, this search at every point of a grid.

    Examples
    --------
    >>> from evo_core import balance
    >>> result = balance(K=4, ds=0.1, dg=0.04, precision="2%", seed=1)
    >>> print(f"{result.fate}: N = {result.n_nat:.0f} ± {result.n_se:.0f}")
    natural: N = 1253 ± 24

    Without noise no species dies, so there is no natural size:

    >>> result = balance(dg=0, seed=1)
    >>> print(result.fate, result.n_nat)
    unbounded None

    A rule of your own may have a tipping size under its natural size:

    >>> dies = "u < 0.02 * exp(log(n / 1000) * log(n / 2000))"
    >>> result = balance(splits="u < 0.06", dies=dies, precision="3%", seed=1)
    >>> [(round(crossing.n, -3), crossing.stable) for crossing in result.crossings]
    [(1000.0, False), (2000.0, True)]
    >>> result.note
    'a run from N = 200 would collapse, so this is the nearest stable size'
    """
    p = changed(Parameters(), parameters)
    share = PRECISION.read("precision", precision)
    thread_count = None if jobs is None else JOBS.read("jobs", jobs)
    warn_user(caveats_of([p]))
    n0 = checked("n0", n0)
    with meter_for(progress) as meter:
        result = find_balance(p, meter, n0=n0, seed=seed, precision=share, jobs=thread_count)
    if result.n_nat and result.n_se and result.n_se > share * result.n_nat * (1 + _ROUNDING):
        warn_user([result.note])
    return result


def find_balance(
    p: Parameters,
    meter: ProgressMeter,
    *,
    n0: int | str,
    seed: int | None,
    precision: float | None,
    jobs: int | None,
) -> Balance:
    """Search for the natural size on `jobs` threads, and show each stage's progress on `meter`.

    The arguments are those of `balance`, already checked. None stands for an argument's default.
    """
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
        return Search(p, seed_or_drawn(seed), precision or DEFAULT_PRECISION, hooks).run(n0)
    finally:  # After Ctrl-C, the probes on the other threads must stop too.
        cancelled.set()
        pool.shutdown(cancel_futures=True)


def scan(
    points: Sequence[Parameters],
    seed: int,
    replicate: int,
    is_cancelled: Callable[[], bool],
    prepare: Callable[[Simulation], object] | None = None,
    *,
    n0: int = DEFAULT_N0,
) -> Iterator[tuple[Parameters, Balance]]:
    """Yield each point with its natural size, in one pass over the points for each of SCAN_PRECISIONS.

    A point whose result is already precise enough is yielded again, with no new search. Scans with the same
    `seed` are independent if they differ in `replicate`. Every run is shown to `prepare` before its first
    step. The scan ends early, with no error, once `is_cancelled` returns True. Where a point has several
    stable sizes, the scan measures the size that a run from `n0` reaches.
    """

    def stop_if_cancelled(_: object) -> None:
        if is_cancelled():
            raise Cancelled

    def on_new_run(state: State) -> None:
        if prepare:
            prepare(Simulation._from_state(state))
        stop_if_cancelled(state)

    hooks = SearchHooks(on_chunk=stop_if_cancelled, on_new_run=on_new_run)
    results: dict[Parameters, Balance] = {}
    with suppress(Cancelled):
        for precision in SCAN_PRECISIONS:
            for p in sorted(points, key=_effort):
                if p not in results or _is_rougher_than(results[p], precision):
                    # The replicates are negative, so that no run here repeats a run of a sweep.
                    point_seed = seed_for(seed, p, replicate=-1 - replicate)
                    results[p] = Search(replace(p, engine="auto"), point_seed, precision, hooks).run(n0)
                yield p, results[p]


def _is_rougher_than(result: Balance, precision: float) -> bool:
    return (result.n_se or 0) > precision * (result.n_nat or 0)


def _effort(p: Parameters) -> float:
    """Rank a point by the cost of its search, which grows with N and falls as the stiffness rises."""
    theory = built_in_prediction(p)
    settling_cost = theory.n_nat or 0
    counting_cost = _SPECIES_AS_COSTLY_AS_COUNTING / (theory.stiffness or 1) ** 2
    return settling_cost + counting_cost
