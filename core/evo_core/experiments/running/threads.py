"""Running jobs side by side on this machine, on as many cores as this process is allowed."""

import math
import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar

from evo_core.engines.trace import Trace
from evo_core.experiments.running.jobs import Job, run_job
from evo_core.progress import ProgressMeter
from evo_core.stepping import Cancelled, OnChunk
from evo_core.storage.tables import Row

CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")
"""Linux lists a process's control groups (cgroups) here. Containers and batch systems limit CPU with them."""
CGROUP_ROOT = Path("/sys/fs/cgroup")
"""The folder that holds each control group's limits."""

R = TypeVar("R")
"""The result of the work on one job."""


class Threads:
    """A runner of jobs on `count` threads, or by default on a thread for each allowed core.

    The kernels release the GIL, so threads use every core. Unlike processes, they start at once and leave no
    orphans. Progress goes to `meter`, in the units of `Job.cost`.
    """

    def __init__(self, meter: ProgressMeter, count: int | None = None) -> None:
        self._meter = meter
        self._count = count or allowed_cores()

    def rows(self, jobs: Sequence[Job]) -> Generator[tuple[Job, Row]]:
        """Run the jobs, and yield each job with its row of runs.csv as it finishes."""
        return self._as_they_finish(jobs, run_job)

    def map(self, work: Callable[[Job, OnChunk], R], jobs: Sequence[Job]) -> list[R]:
        """Call `work` on each job, and return the results in the order of `jobs`.

        `work` must pass its second argument on to `take_steps`, so that it shows progress and can be stopped.
        """
        with closing(self._as_they_finish(jobs, work)) as finished:
            results = dict(finished)
        return [results[job] for job in jobs]

    def _as_they_finish(
        self, jobs: Sequence[Job], work: Callable[[Job, OnChunk], R]
    ) -> Generator[tuple[Job, R]]:
        """Yield each job with its result. An error, or closing this generator, stops all the other jobs."""
        costs = {job: job.cost() for job in jobs}
        cancelled = threading.Event()
        self._meter.expect(sum(costs.values()))

        def perform(job: Job) -> tuple[Job, R]:
            unreported_cost = costs[job]
            likely_steps = max(job.likely_steps(), 1)

            def report(trace: Trace) -> None:
                nonlocal unreported_cost
                if cancelled.is_set():
                    raise Cancelled
                chunk_cost = min(costs[job] * len(trace.rows) / likely_steps, unreported_cost)
                unreported_cost -= chunk_cost
                self._meter.advance(chunk_cost)

            result = work(job, report)
            self._meter.advance(unreported_cost)
            return job, result

        longest_first = sorted(jobs, key=lambda job: -costs[job])  # Then no core is left waiting at the end.
        pool = ThreadPoolExecutor(self._count)
        try:
            # We keep no list of the futures, so each result is freed once it has been yielded.
            for future in as_completed(pool.submit(perform, job) for job in longest_first):
                yield future.result()
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)


def allowed_cores() -> int:
    """The number of cores that this process may keep busy, within its CPU affinity and any CPU quota."""
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))  # Process 0 is this process.
    quotas = [math.ceil(quota) for quota in _cpu_quotas() if quota > 0]  # A negative quota means no limit.
    return min([cores, *quotas])


def _cpu_quotas() -> Iterator[float]:
    """The CPU quota, in cores, of this process's control group and of each group above it."""
    with suppress(OSError, ValueError):
        for line in CGROUP_MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", maxsplit=2)
            if not controllers:  # This line is of cgroups version 2.
                yield from _quotas_up_from(group, CGROUP_ROOT, ["cpu.max"])
            elif "cpu" in controllers.split(","):  # This line is of version 1.
                yield from _quotas_up_from(
                    group, CGROUP_ROOT / "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
                )


def _quotas_up_from(group: str, root: Path, file_names: list[str]) -> Iterator[float]:
    """The quotas of a group and its parents. The files hold the CPU time per period, then the period."""
    innermost = Path(group.lstrip("/"))
    for folder in (innermost, *innermost.parents):
        with suppress(OSError, ValueError):  # There is no such file, or the quota is "max".
            text = " ".join((root / folder / name).read_text() for name in file_names)
            cpu_time, period = text.split()
            yield int(cpu_time) / int(period)
