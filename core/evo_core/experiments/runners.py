"""Running jobs on this machine's cores, or on a Dask cluster."""

import logging
import os
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from typing import Protocol, TypeVar

from evo_core import __version__
from evo_core.errors import InputError
from evo_core.experiments.jobs import Advance, Job, failure, measure
from evo_core.live import advance_for
from evo_core.simulation import Simulation
from evo_core.stepping import Watcher
from evo_core.storage.tables import Row

R = TypeVar("R")
CONNECT_SECONDS = 10


class Meter(Protocol):
    """Shows progress, in the units of `Job.cost`."""

    def expect(self, total: float) -> None: ...
    def advance(self, amount: float) -> None: ...


class ClusterError(RuntimeError):
    """The scheduler cannot be reached, or went away."""


class _Cancelled(BaseException):
    pass


def allowed_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """The kernels release the GIL, so threads use every core, start at once and leave no orphans."""

    def __init__(self, meter: Meter, count: int | None = None) -> None:
        self._meter, self._count = meter, count or allowed_cores()

    def rows(self, jobs: Sequence[Job]) -> Generator[tuple[Job, Row]]:
        return self._results(jobs, measure)

    def map(self, work: Callable[[Job, Advance], R], jobs: Sequence[Job]) -> list[R]:
        """The result of `work` for each job, in the order of `jobs`."""
        with closing(self._results(jobs, work)) as results:
            found = dict(results)
        return [found[job] for job in jobs]

    def _results(self, jobs: Sequence[Job], work: Callable[[Job, Advance], R]) -> Generator[tuple[Job, R]]:
        costs, cancelled = {job: job.cost() for job in jobs}, threading.Event()
        self._meter.expect(sum(costs.values()))

        def perform(job: Job) -> tuple[Job, R]:
            unspent = costs[job]

            def advance(run: Simulation, steps: int, *, watch: Watcher | None = None) -> None:
                nonlocal unspent
                end = run.t + steps
                while (before := run.t) < end:
                    if cancelled.is_set():
                        raise _Cancelled
                    advance_for(run, end - before, 0.2, watch)
                    spent = costs[job] * (run.t - before) / job.steps
                    unspent -= spent
                    self._meter.advance(spent)

            result = work(job, advance)
            self._meter.advance(unspent)
            return job, result

        pool = ThreadPoolExecutor(self._count)
        try:  # The longest go first, so that no core is left waiting at the end.
            futures = [pool.submit(perform, job) for job in sorted(jobs, key=lambda job: -costs[job])]
            for future in as_completed(futures):
                yield future.result()
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)


def _measure_remotely(job: Job, version: str) -> Row:
    if version != __version__:
        raise RuntimeError(f"a worker has tui-evo {__version__}, not {version}")
    return measure(job)


class Cluster:
    """The scheduler gives a dead worker's jobs to another, and a job's result depends on the job alone."""

    def __init__(self, meter: Meter, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs the extra 'cluster': in the project's folder, run pip install '.[cluster]'"
            ) from None
        for name in ("distributed", "distributed.client"):  # They log tracebacks for what is reported below.
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._meter, self._address, self._dask = meter, address, distributed
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (ValueError, TypeError, LookupError):
            raise InputError(
                f"--scheduler must be an address such as tcp://HOST:8786, not {address!r}"
            ) from None
        except (OSError, RuntimeError):
            raise ClusterError(
                f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s"
            ) from None

    def workers(self) -> int:
        return len(self._client.nthreads())

    def rows(self, jobs: Sequence[Job]) -> Generator[tuple[Job, Row]]:
        self._meter.expect(sum(job.cost() for job in jobs))
        with self._client:
            futures = {
                self._client.submit(_measure_remotely, job, __version__, pure=False): job for job in jobs
            }
            for future in self._dask.as_completed(futures, loop=self._client.loop):
                job = futures[future]
                try:
                    row = future.result()
                except BaseException as error:
                    if isinstance(error, KeyboardInterrupt):
                        raise
                    if future.status != "error":
                        raise ClusterError(f"lost the Dask scheduler at {self._address}") from None
                    row = failure(job, error)
                self._meter.advance(job.cost())
                yield job, row
