"""Running jobs on this machine's cores."""

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from typing import TypeVar

from evo_core.engines.trace import Trace
from evo_core.experiments.running.cores import allowed_cores
from evo_core.experiments.running.jobs import Job, measure
from evo_core.progress import Meter
from evo_core.stepping import Cancelled, OnChunk
from evo_core.storage.tables import Row

R = TypeVar("R")


class Threads:
    """The kernels release the GIL, so threads use every core, start at once and leave no orphans.

    The meter's units are those of `Job.cost`.
    """

    def __init__(self, meter: Meter, count: int | None = None) -> None:
        self._meter, self._count = meter, count or allowed_cores()

    def rows(self, jobs: Sequence[Job]) -> Generator[tuple[Job, Row]]:
        return self._results(jobs, measure)

    def map(self, work: Callable[[Job, OnChunk], R], jobs: Sequence[Job]) -> list[R]:
        """The result of `work` for each job, in the order of `jobs`."""
        with closing(self._results(jobs, work)) as results:
            found = dict(results)
        return [found[job] for job in jobs]

    def _results(self, jobs: Sequence[Job], work: Callable[[Job, OnChunk], R]) -> Generator[tuple[Job, R]]:
        costs, cancelled = {job: job.cost() for job in jobs}, threading.Event()
        self._meter.expect(sum(costs.values()))

        def perform(job: Job) -> tuple[Job, R]:
            unspent = costs[job]
            likely_steps = max(job.likely_steps(), 1)

            def report(trace: Trace) -> None:
                nonlocal unspent
                if cancelled.is_set():
                    raise Cancelled
                spent = min(costs[job] * len(trace.rows) / likely_steps, unspent)
                unspent -= spent
                self._meter.advance(spent)

            result = work(job, report)
            self._meter.advance(unspent)
            return job, result

        pool = ThreadPoolExecutor(self._count)
        try:  # The longest go first, so that no core is left waiting at the end.
            futures = (pool.submit(perform, job) for job in sorted(jobs, key=lambda job: -costs[job]))
            for future in as_completed(futures):  # It lets go of each result once that is yielded.
                yield future.result()
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)
