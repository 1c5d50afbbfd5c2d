"""How many cores this process may keep busy.

Running jobs on this machine's cores.
"""

import math
import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar

from evo_core.engines.trace import Trace
from evo_core.experiments.running.jobs import Job, measure
from evo_core.progress import ProgressMeter
from evo_core.stepping import Cancelled, OnChunk
from evo_core.storage.tables import Row

MEMBERSHIP, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def allowed_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *(math.ceil(quota) for quota in _quotas() if quota > 0)])


def _quotas() -> Iterator[float]:
    """The CPU quota, in cores, of this process's control group and of each above it, in either version."""
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers:
                root, names = GROUPS, ["cpu.max"]
            elif "cpu" in controllers.split(","):
                root, names = GROUPS / "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
            else:
                continue
            for level in (own := Path(group.lstrip("/")), *own.parents):
                with suppress(OSError, ValueError):  # No such file, or "max".
                    quota, period = " ".join((root / level / name).read_text() for name in names).split()
                    yield int(quota) / int(period)


R = TypeVar("R")


class Threads:
    """The kernels release the GIL, so threads use every core, start at once and leave no orphans.

    The meter's units are those of `Job.cost`.
    """

    def __init__(self, meter: ProgressMeter, count: int | None = None) -> None:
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
