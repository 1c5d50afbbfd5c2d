"""Running jobs on a Dask cluster. Dask's *scheduler* hands each job, as a *task*, to one of its *workers*.

Dask unpickles a task before any code of ours runs, and a worker that cannot do so dies. So a task is plain
data and a line of text for `eval`, and a worker without this package answers with an ImportError.

A drive's table may be long, so a task only names it. The table is left with the scheduler, from which each
worker fetches it once. If a worker held the table for the others, they would all hang with that worker.

Dask gives a dead worker's jobs to another worker at once, but waits five minutes for one that has hung. We
notice a hung worker sooner, by its heartbeat, and submit its jobs again. The worker stays in the cluster,
which may be shared. A job's result depends on the job alone, so whichever copy finishes first is used.
"""

import gc
import json
import logging
import queue
import time
import uuid
import warnings
from asyncio import CancelledError
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from typing import Any

from evo_core import __version__
from evo_core.errors import InputError
from evo_core.experiments.running.jobs import Job, failed_row, run_job
from evo_core.extras import how_to_install
from evo_core.model.changes import Plan, PlannedChange
from evo_core.model.drive import DriveTable, parse_drive, table_of, texts_of_tables
from evo_core.model.parameters import Parameters
from evo_core.progress import ProgressMeter
from evo_core.stepping import Cancelled
from evo_core.storage.tables import Row

CONNECT_SECONDS = 10
"""How long the scheduler has to answer at the start."""
NO_WORKERS_SECONDS = 30
"""How long to wait for a worker once the last has been lost. The wait for the very first worker has no limit,
since that worker may be in a batch system's queue."""
HUNG_SECONDS = 15
"""A worker counts as hung after this long without a heartbeat, which it sends every 0.5 to 2 s."""
LOOK_SECONDS = 1
"""The time between two looks at the workers."""
VERSION_SECONDS = 5
"""How long the workers have at the start to say which version they have."""
FETCH_SECONDS = 2.0
"""How long we first wait for a finished result to arrive. The wait is doubled whenever it is too short."""
_TABLES_KEPT = 16
"""A worker keeps so many of the tables that it has fetched."""

_VERSION_CODE = "__import__('evo_core').__version__"
_RUN_CODE = f"__import__('importlib').import_module('{__name__}').run_on_worker(job)"
_TASK_CODE = f"{_RUN_CODE} if {_VERSION_CODE} == version else {_VERSION_CODE}"
"""What a worker evaluates. The result is the job's row, or the worker's version if that is not ours."""


class ClusterError(RuntimeError):
    """The scheduler cannot be reached or went away, or its workers cannot do the work."""


def run_on_worker(plain_job: dict[str, Any]) -> Row:
    """Do one job on a worker, and return its row.

    Dask cannot stop a task that has started. So after each chunk of steps, the task checks that it is wanted.
    """
    from distributed import Reschedule, get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    job = _from_plain_data(plain_job)

    def stop_if_unwanted(_: object) -> None:
        if task.state == "cancelled":
            raise Cancelled

    with suppress(Cancelled):
        row = run_job(job, stop_if_unwanted)
        return row | {"drive": str(row["drive"])}  # As a `Drive`, the cell would carry its tables back.
    raise Reschedule


@lru_cache(maxsize=_TABLES_KEPT)
def _fetch_table(key: str) -> DriveTable:
    """On a worker, get the table that the scheduler holds under `key`."""
    from distributed import get_client

    return table_of(get_client().get_metadata(key))


@lru_cache(maxsize=1)
def _as_json(plan: Plan) -> str:
    """Write a plan as JSON. The text is cached, because a sweep's jobs share one plan, which may be long."""
    return json.dumps(plan.rows)


@lru_cache(maxsize=1)
def _tables_of_plan(plan: Plan) -> dict[str, str]:
    """The text of each table that a plan's drives have, by name. It is cached as the plan's JSON is."""
    return texts_of_tables(row.new for row in plan.rows)


def _as_plain_data(job: Job, table_keys: list[str]) -> dict[str, Any]:
    """Describe a job with built-in types alone, which any worker can unpickle.

    The scheduler holds the tables of the job's drives under `table_keys`.
    """
    parameters = vars(job.parameters) | {"drive": str(job.parameters.drive)}
    return vars(job) | {"parameters": parameters, "changes": _as_json(job.changes), "table_keys": table_keys}


def _from_plain_data(plain_job: dict[str, Any]) -> Job:
    fields = dict(plain_job)
    tables = [_fetch_table(key) for key in fields.pop("table_keys")]
    fields["parameters"] = Parameters(**fields["parameters"])
    rows = (
        PlannedChange(t, name, parse_drive(new) if name == "drive" else new)
        for t, name, new in json.loads(fields["changes"])
    )
    fields["changes"] = Plan(tuple(rows))
    del tables  # They had to be held until now, for their names to mean something.
    return Job(**fields)


def _unfit_worker_error(worker: str, answer: object) -> ClusterError:
    """The error for a worker whose `answer` was another version of this package, or an exception."""
    fault = f"has tui-evo {answer}" if isinstance(answer, str) else f"cannot import tui-evo ({answer})"
    return ClusterError(f"{worker} {fault}; install version {__version__} for every worker")


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Whether one of asyncio's log records shows a real fault.

    A fetch that timed out leaves a task behind in Dask, which raises a harmless `AllExit` as the client
    closes.
    """
    error = record.exc_info[1] if record.exc_info else None
    return type(error).__name__ != "AllExit"


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Silence Dask for a while. It logs tracebacks for faults that we report in one line."""
    with ExitStack() as undo:
        for name in ("distributed", "distributed.client"):
            logger = logging.getLogger(name)
            if logger.level < logging.CRITICAL:  # If a sweep in another thread set it, that sweep resets it.
                undo.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL)
        asyncio_logger = logging.getLogger("asyncio")
        asyncio_logger.addFilter(_is_worth_logging)
        undo.callback(asyncio_logger.removeFilter, _is_worth_logging)
        undo.callback(gc.collect)  # asyncio logs an abandoned task only when the task is freed.
        yield


def _connect(distributed: Any, address: str) -> Any:
    """Return a Dask client for the scheduler at `address`. `distributed` is Dask's module of that name."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError, LookupError):
        raise InputError(f"--scheduler must be an address such as tcp://HOST:8786, not {address!r}") from None
    except (OSError, RuntimeError):
        raise ClusterError(f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s") from None


class _Workers:
    """Which of the scheduler's workers are alive and which have hung. Each change is told to the user."""

    def __init__(self, say: Callable[[str], object]) -> None:
        self.alive: set[str] = set()
        self.hung: set[str] = set()
        self._say = say
        self._heartbeats: dict[str, float] = {}
        """The time of each worker's latest heartbeat, by the scheduler's clock, which is not ours."""
        self._heard_at: dict[str, float] = {}
        """When each worker's heartbeat last changed, by our clock."""
        self._last_alive_at: float | None = None
        """When any worker was last known to be alive. It is None until there has been a worker."""
        self._has_said_none_is_alive = False

    def note_a_finished_task(self) -> None:
        """Note that there has been a worker, even if that worker came and went between two looks."""
        self._last_alive_at = self._last_alive_at or time.monotonic()

    def update(self, heartbeats: dict[str, float]) -> None:
        """Take in the time of each worker's latest heartbeat. Raise if all have been gone too long."""
        now = time.monotonic()
        for worker, heartbeat in heartbeats.items():
            if heartbeat != self._heartbeats.get(worker):
                self._heard_at[worker] = now
        self._heartbeats = heartbeats
        hung = {worker for worker in heartbeats if now - self._heard_at[worker] > HUNG_SECONDS}
        self.alive = heartbeats.keys() - hung
        remedy = "; its runs go to the other workers" if self.alive else ""
        for worker in sorted(hung - self.hung):
            self._say(f"The worker at {worker} has not answered for {HUNG_SECONDS} s{remedy}.")
        for worker in sorted(self.alive & self.hung):
            self._say(f"The worker at {worker} answers again.")
        self.hung = hung
        if self.alive:
            self._last_alive_at = now
            self._has_said_none_is_alive = False
        else:
            self._note_that_none_is_alive(now)

    def _note_that_none_is_alive(self, now: float) -> None:
        """Tell the user at first, and raise ClusterError once the wait for a worker is over."""
        workers = "working workers" if self.hung else "workers"
        if not self._has_said_none_is_alive:
            self._has_said_none_is_alive = True
            waiting = f"left; waiting {NO_WORKERS_SECONDS} s" if self._last_alive_at else "yet; waiting"
            self._say(f"The scheduler has no {workers} {waiting} for one.")
        elif self._last_alive_at and now > self._last_alive_at + NO_WORKERS_SECONDS:
            raise ClusterError(
                f"no {workers} are left; the finished runs are saved, and the same command does the rest"
            )


class Cluster:
    """A connection to a Dask scheduler, which takes jobs as `Threads` does.

    `say` is given a sentence for the user whenever workers hang, return or are lacking. Dask's own logs are
    silenced until the connection is closed.
    """

    def __init__(self, meter: ProgressMeter, address: str, say: Callable[[str], object]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                f"--scheduler needs the extra 'cluster'; install it with: {how_to_install('cluster')}"
            ) from None
        self._meter = meter
        self._address = address
        self._workers = _Workers(say)
        self._fetch_seconds = FETCH_SECONDS
        self._waiting: dict[Any, Job] = {}
        """The job of each future whose result is still wanted."""
        self._finished: queue.Queue[Any] = queue.Queue()
        """Dask's own thread puts each future here as it finishes."""
        self._stranded: dict[Any, str] = {}
        """The futures that were found on a hung worker and submitted again, each with that worker."""
        self._table_keys: dict[str, str] = {}
        """The key under which the scheduler holds each table that it has been sent, by the table's name."""
        with ExitStack() as stack:
            stack.enter_context(_quiet_logs())
            self._client = _connect(distributed, address)
            stack.callback(self._client.close)
            stack.callback(self._take_back_tables)
            self._check_versions()
            self._to_close = stack.pop_all()

    def close(self) -> None:
        """Disconnect. The scheduler then cancels whatever jobs are left."""
        self._to_close.close()

    def rows(self, jobs: Sequence[Job]) -> Generator[tuple[Job, Row]]:
        """Run the jobs, and yield each job with its row of runs.csv as it finishes."""
        self._meter.expect(sum(job.cost() for job in jobs))
        for job in jobs:
            self._submit(job)
        next_look = time.monotonic()
        out_of_reach: list[Any] = []  # These finished, but their rows could not be fetched yet.
        while self._waiting:
            if time.monotonic() >= next_look:
                self._look_at_workers()
                next_look = time.monotonic() + LOOK_SECONDS
                while out_of_reach:
                    self._finished.put(out_of_reach.pop())
            try:
                future = self._finished.get(timeout=LOOK_SECONDS)
            except queue.Empty:
                continue
            if future not in self._waiting:  # Another copy of its job finished first.
                continue
            self._workers.note_a_finished_task()
            job = self._waiting[future]
            is_on_hung_worker = self._stranded.get(future) in self._workers.hung
            row = None if is_on_hung_worker else self._fetch_row(job, future)
            if row is None:
                out_of_reach.append(future)
                continue
            self._forget(job, future)
            self._meter.advance(job.cost())
            yield job, row

    def _check_versions(self) -> None:
        """Refuse any worker that lacks our version. One that does not answer now is checked by its tasks."""
        try:
            versions = self._client.run(
                eval, _VERSION_CODE, {}, on_error="return", callback_timeout=VERSION_SECONDS
            )
        except TimeoutError:
            return
        except OSError:
            raise self._lost_scheduler_error() from None
        for worker, version in versions.items():
            is_unreachable = isinstance(version, OSError)
            if version != __version__ and not is_unreachable:
                raise _unfit_worker_error(f"the worker at {worker}", version)

    def _submit(self, job: Job, **placement: Any) -> None:
        """Hand a job to the scheduler. `placement` has Dask's keywords for choosing the workers."""
        tables = texts_of_tables([job.parameters.drive]) | _tables_of_plan(job.changes)
        table_keys = [self._key_of_table(name, text) for name, text in tables.items()]
        arguments = {"job": _as_plain_data(job, table_keys), "version": __version__}
        future = self._client.submit(eval, _TASK_CODE, arguments, pure=False, **placement)
        self._waiting[future] = job
        future.add_done_callback(self._finished.put)

    def _key_of_table(self, name: str, text: str) -> str:
        """The key under which the scheduler holds a table. The table is sent there the first time."""
        if name not in self._table_keys:
            key = f"tui-evo-{uuid.uuid4()}"  # Another sweep may use the same table, and end before this one.
            try:
                self._client.set_metadata(key, text)
            except OSError:
                raise self._lost_scheduler_error() from None
            self._table_keys[name] = key
        return self._table_keys[name]

    def _take_back_tables(self) -> None:
        """Free the memory that our tables take up in the scheduler, if the scheduler is still there."""
        with suppress(Exception):
            for key in self._table_keys.values() if self._client.status == "running" else ():
                scheduler = self._client.scheduler
                self._client.sync(scheduler.set_metadata, keys=[key], callback_timeout=FETCH_SECONDS)

    def _forget(self, job: Job, future: Any) -> None:
        """Stop waiting for a job that `future` has done, and cancel the job's other copies."""
        del self._waiting[future]
        if self._stranded:
            copies = [copy for copy, waiting_job in self._waiting.items() if waiting_job is job]
            for copy in copies:
                del self._waiting[copy]
                copy.release()

    def _fetch_row(self, job: Job, future: Any) -> Row | None:
        """Fetch the row of a finished job, or return None if the row has not arrived yet.

        The row may have been lost with its worker, and then Dask does the job again.
        """
        try:
            result = future.result(self._fetch_seconds)
        except ImportError as error:
            result = error
        except (Exception, CancelledError) as error:
            if isinstance(error, TimeoutError) and future.status in ("finished", "lost", "pending"):
                if future.status == "finished":  # It may be on its way, over a slow link.
                    self._fetch_seconds *= 2
                return None
            if future.status != "error":
                raise self._lost_scheduler_error() from None
            result = failed_row(job, error)
        if not isinstance(result, dict):  # The worker missed the check of versions at the start.
            raise _unfit_worker_error("a worker", result)
        return result

    def _lost_scheduler_error(self) -> ClusterError:
        return ClusterError(f"lost the Dask scheduler at {self._address}")

    def _look_at_workers(self) -> None:
        """Ask the scheduler for the workers' heartbeats, and rescue the jobs of any worker that has hung."""
        try:
            workers = self._client.sync(self._client.scheduler.identity)["workers"]
        except Exception:
            raise self._lost_scheduler_error() from None
        self._workers.update({address: worker["last_seen"] for address, worker in workers.items()})
        if self._workers.hung:
            self._fetch_seconds = FETCH_SECONDS  # A hung worker, not a slow link, delayed the fetches.
            if self._workers.alive:
                self._submit_stranded_jobs_again()

    def _submit_stranded_jobs_again(self) -> None:
        """Give living workers a copy of each job that a hung worker is running, or holds the row of.

        Dask goes on giving jobs to a hung worker, so this is done at every look.
        """
        try:
            keys_by_worker = [*self._client.processing().items(), *self._client.has_what().items()]
        except Exception:
            raise self._lost_scheduler_error() from None
        hung_worker_of_key: dict[str, str] = {}  # A key is Dask's name for a task.
        for worker, keys in keys_by_worker:
            if worker in self._workers.hung:
                hung_worker_of_key |= dict.fromkeys(keys, worker)
        for future, job in list(self._waiting.items()):
            hung_worker = hung_worker_of_key.get(future.key)
            if hung_worker and self._stranded.get(future) != hung_worker:
                self._stranded[future] = hung_worker
                self._submit(job, workers=sorted(self._workers.alive), allow_other_workers=True)
