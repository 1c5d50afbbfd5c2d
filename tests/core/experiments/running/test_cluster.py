"""Sweeps on a real Dask cluster, on loopback."""

import gc
import json
import logging
import pickle
import signal
import socket
import subprocess
import sys
import warnings

import pytest
from distributed import Client, Future, LocalCluster

from evo_core import sweep
from evo_core.experiments.sweeps.folder import SweepFolder
from evo_core.extras import how_to_install
from support.helpers import assert_refused, lines_in, spawn, wait_for
from support.sweeps import LONGER, SMALL, results
from terminal import environment


@pytest.fixture
def cluster(home):
    """A scheduler and two worker processes, all on loopback."""
    processes = []
    file = home / "scheduler.json"

    def start(role, *flags, **variables):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{role}",
            "--host",
            "127.0.0.1",
            "--scheduler-file",
            file,
        ]
        quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(
            subprocess.Popen(
                [*command, *quiet, *flags], env=environment(home, **variables), stderr=subprocess.DEVNULL
            )
        )

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, 90)
        yield address, processes, start
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.validation
def test_a_cluster_that_loses_a_worker_gives_identical_results(cli, home, cluster):
    address, processes, _ = cluster
    (home / "c.csv").write_text("t,parameter,new\n500,cull,0.5")
    more = "--changes c.csv --sample-every 1e4"
    sweep = spawn(f"{LONGER} {more} --scheduler {address} --out a", home)
    wait_for(lambda: lines_in(home / "a/runs.csv") > 1)
    processes[1].kill()
    assert lines_in(home / "a/runs.csv") < 13
    err = sweep.communicate(timeout=120)[1]
    assert sweep.returncode == 0, err
    cli(f"{LONGER} {more} --out b")
    assert (home / "a/series.csv").read_bytes() == (home / "b/series.csv").read_bytes()
    assert results(home / "a") == results(home / "b")


@pytest.mark.validation
def test_a_scheduler_that_dies_gives_one_line(home, cluster):
    address, processes, _ = cluster
    sweep = spawn(f"{LONGER} --steps 1e7 --scheduler {address} --out a", home)
    wait_for(lambda: lines_in(home / "a/runs.csv") > 1)
    processes[0].kill()
    err = sweep.communicate(timeout=120)[1]
    assert sweep.returncode == 1 and err.splitlines()[1:] == [
        f"tui-evo: lost the Dask scheduler at {address}"
    ]


def test_an_unreachable_scheduler_or_a_missing_extra_gives_one_line(cli, monkeypatch):
    monkeypatch.setattr("evo_core.experiments.running.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        command = f"{SMALL} --out a --scheduler tcp://127.0.0.1:{closed.getsockname()[1]}"
        before = logging_and_warnings()
        assert_refused(cli(command), "no Dask scheduler answered", code=1)
        assert logging_and_warnings() == before
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert_refused(cli(command), how_to_install("cluster"))


def logging_and_warnings():
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "asyncio")]
    return [(logger.level, list(logger.filters)) for logger in loggers], list(warnings.filters)


@pytest.mark.validation
def test_a_sweep_leaves_the_callers_logging_and_warnings_as_they_were(cluster, caplog):
    caplog.set_level(logging.INFO, logger="distributed")
    values = {"ds": 0.3, "dg": 0.3, "steps": 100, "replicates": 1}
    sweep(**values)  # The libraries that a sweep imports may add filters of their own.
    before = logging_and_warnings()
    sweep(**values, scheduler=cluster[0])
    assert logging_and_warnings() == before


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("evo_core.experiments.running.cluster.HUNG_SECONDS", 4)
    monkeypatch.setattr("evo_core.experiments.running.cluster.VERSION_SECONDS", 1)


def pids_by_address(address):
    with Client(address) as client:
        return client.run(eval, "__import__('os').getpid()", {})


@pytest.mark.validation
@pytest.mark.parametrize("when", ["at the start", "midway", "with a result to hand over"])
def test_a_hung_worker_is_named_and_the_others_do_its_runs(
    cli, home, cluster, impatient, monkeypatch, caplog, when
):
    address, processes, _ = cluster
    by_pid = {process.pid: process for process in processes}
    workers = {worker: by_pid[pid] for worker, pid in pids_by_address(address).items()}
    fetch = Future.result
    hung = []

    def hang(worker):
        hung.append(worker)
        workers[worker].send_signal(signal.SIGSTOP)

    def hang_and_fetch(future, *arguments):
        if not hung:
            (holder,) = future.client.who_has([future])[future.key]
            (other,) = workers.keys() - {holder}
            hang(other if when == "midway" else holder)
        return fetch(future, *arguments)

    if when == "at the start":
        hang(min(workers))
    monkeypatch.setattr(Future, "result", hang_and_fetch)
    code, _, err = cli(f"{LONGER} --scheduler {address} --out a")
    assert code == 0 and f"The worker at {hung[0]} has not answered for 4 s; its runs go to" in err
    cli(f"{LONGER} --out b")
    assert results(home / "a") == results(home / "b") and lines_in(home / "a/runs.jsonl") == 12
    gc.collect()
    assert "Traceback" not in caplog.text
    workers[hung[0]].send_signal(signal.SIGCONT)
    assert pids_by_address(address).keys() == workers.keys()  # The cluster has lost no worker.


@pytest.mark.validation
def test_a_sweep_whose_workers_all_hang_ends_and_keeps_its_runs(cli, home, cluster, impatient, monkeypatch):
    address, processes, _ = cluster
    monkeypatch.setattr("evo_core.experiments.running.cluster.NO_WORKERS_SECONDS", 1)
    add = SweepFolder.add

    def add_and_hang(*arguments):
        add(*arguments)
        for worker in processes[1:]:
            worker.send_signal(signal.SIGSTOP)

    monkeypatch.setattr(SweepFolder, "add", add_and_hang)
    code, _, err = cli(f"{LONGER} --scheduler {address} --out a")
    assert code == 1 and "no working workers are left" in err and "cannot import" not in err
    assert lines_in(home / "a/runs.jsonl") == 1


@pytest.mark.validation
def test_a_worker_that_cannot_be_reached_is_not_said_to_lack_the_package(cli, cluster, monkeypatch):
    unreachable = {"tcp://127.0.0.1:1": OSError("Timed out trying to connect")}
    monkeypatch.setattr(Client, "run", lambda *_, **__: unreachable)
    assert cli(f"{SMALL} --steps 100 --scheduler {cluster[0]} --out a")[0] == 0


@pytest.mark.validation
@pytest.mark.parametrize(
    ("package", "words"),
    [("raise ImportError('gone')", "cannot import tui-evo"), ("__version__ = '0.9'", "has tui-evo 0.9")],
)
def test_a_worker_that_is_unfit_is_named_and_lives(cli, home, cluster, monkeypatch, package, words):
    address, processes, start = cluster
    (home / "site").mkdir()
    (home / "site/evo_core.py").write_text(package)
    start("worker", "--nthreads", "1", "--no-nanny", PYTHONPATH=str(home / "site"))
    with Client(address) as client:
        client.wait_for_workers(3, 90)
    assert_refused(cli(f"{SMALL} --scheduler {address} --out a"), "the worker at tcp://", words, code=1)
    monkeypatch.setattr(Client, "run", lambda *_, **__: {})  # As if it had joined after the check.
    code, _, err = cli(f"{SMALL} --scheduler {address} --out a")
    assert code == 1 and f"a worker {words}" in err and processes[-1].poll() is None


@pytest.mark.validation
def test_losing_the_last_worker_ends_the_sweep(cli, cluster, monkeypatch):
    address, processes, _ = cluster
    monkeypatch.setattr("evo_core.experiments.running.cluster.NO_WORKERS_SECONDS", 1)
    monkeypatch.setattr(
        "evo_core.experiments.sweeps.folder.SweepFolder.add", lambda *_: [p.kill() for p in processes[1:]]
    )
    code, _, err = cli(f"{LONGER} --scheduler {address} --out a")
    assert code == 1 and "no workers left; waiting 1 s" in err and "no workers are left" in err


@pytest.mark.validation
@pytest.mark.parametrize("is_replaced", [False, True])
def test_a_result_that_is_lost_before_it_is_fetched_is_no_hang(
    cli, home, cluster, monkeypatch, caplog, is_replaced
):
    address, processes, start = cluster
    fetch = Future.result
    workers = processes[1:]

    def lose_and_fetch(*arguments, **options):
        while workers:
            workers[-1].kill()
            workers.pop().wait()
            if is_replaced and not workers:
                start("worker", "--nthreads", "1", "--no-nanny")
        return fetch(*arguments, **options)

    monkeypatch.setattr(Future, "result", lose_and_fetch)
    monkeypatch.setattr("evo_core.experiments.running.cluster.NO_WORKERS_SECONDS", 90 if is_replaced else 1)
    code, _, err = cli(f"{SMALL} --scheduler {address} --out a")
    if is_replaced:
        cli(f"{SMALL} --out b")
        assert code == 0 and results(home / "a") == results(home / "b")
    else:
        assert code == 1 and "no workers are left" in err
    gc.collect()  # asyncio logs an abandoned task when it is freed.
    assert "Traceback" not in caplog.text


@pytest.mark.validation
def test_after_ctrl_c_the_workers_are_free_for_the_next_sweep(cli, home, cluster):
    address = cluster[0]
    sweep = spawn(f"{SMALL} --steps 1e13 --scheduler {address} --out a", home)
    try:
        with Client(address) as client:
            wait_for(lambda: sum("take_steps" in str(stack) for stack in client.call_stack().values()) == 2)
        sweep.send_signal(signal.SIGINT)
        assert "interrupted" in sweep.communicate(timeout=60)[1]
    finally:
        sweep.kill()
    second = spawn(f"{SMALL} --scheduler {address} --out b", home)
    try:
        assert second.communicate(timeout=60) and second.returncode == 0
    finally:
        second.kill()


@pytest.mark.validation
def test_balances_and_formulas_on_a_cluster_are_those_on_threads(cluster):
    values = {"balance": True, "ds": 0.1, "dg": [0.02, 0.1], "precision": 0.03, "seed": 1}
    assert sweep(**values, scheduler=cluster[0]).runs == sweep(**values).runs
    values |= {"dg": 0.1, "dies": ["f2 > max(a, 1.2)", "f1 > 1 or u < 0.01"], "a": 1.3, "replicates": 1}
    assert sweep(**values, scheduler=cluster[0]).runs == sweep(**values).runs


@pytest.mark.validation
def test_a_table_reaches_workers_in_other_processes_and_is_in_no_task(monkeypatch):
    steps = range(0, 20_000, 2)
    table = {"t": steps, "dg": [0.3 + 0.1 * (t % 1000 < 500) for t in steps]}
    later = {"t": [0, 20_000], "ds": [0.3, 0.2]}
    values = {"ds": [0.3, 0.4], "drive": table, "period": 1000, "steps": 20_000, "seed": 1}
    changes = [(5000, "drive", [table, later])]
    task_sizes = []
    keys = []
    submit, set_metadata = Client.submit, Client.set_metadata

    def measure_and_submit(client, *arguments, **options):
        task_sizes.append(len(pickle.dumps(arguments)))
        return submit(client, *arguments, **options)

    def note_and_set(client, key, text):
        keys.append(key)
        return set_metadata(client, key, text)

    monkeypatch.setattr(Client, "submit", measure_and_submit)
    monkeypatch.setattr(Client, "set_metadata", note_and_set)
    options = {
        "n_workers": 2,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(processes=True, **options) as cluster, Client(cluster) as client:
        on_cluster = sweep(**values, changes=changes, scheduler=cluster.scheduler_address)
        assert [client.get_metadata(key) for key in keys] == [None, None]  # Each was sent once, and is gone.
    assert on_cluster == sweep(**values, changes=changes)
    assert len(task_sizes) == 6 and max(task_sizes) < 2000
