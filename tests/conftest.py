import gc
import os
import signal
from concurrent.futures import ProcessPoolExecutor

import pytest
from hypothesis import HealthCheck, settings

from evo_core.live import kernels
from terminal import environment

pytest.register_assert_rewrite("support")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile once, on all cores, before the workers and the programs that they start want the kernels."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Its idle threads spin, on cores that the workers need.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Or each program would compile our source again.
    signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # Under `pytest &`, programs would ignore Ctrl-C.
    gc.set_threshold(50_000)  # Our libraries leave a large heap, which is slow to search for cycles.
    if not hasattr(session.config, "workerinput") and (missing := kernels.uncached_kernels()):
        with ProcessPoolExecutor() as pool:
            list(pool.map(kernels.warm_up, missing))


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Every test has a home, a temporary folder and a working folder of its own."""
    for name in [
        name
        for name in os.environ
        if name.startswith(("XDG_", "LC_", "NO_COLOR", "COLUMNS", "FORCE_COLOR", "STY"))
    ]:
        monkeypatch.delenv(name)
    for name, value in {"HOME": tmp_path, "TERM": "xterm-256color", "LANG": "C.UTF-8"}.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setenv("XDG_CACHE_HOME", environment(tmp_path)["XDG_CACHE_HOME"])
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(capsys):
    """Run a command in this process, and return its exit code, stdout and stderr."""
    from tui_evo.cli import run_command

    def call(command, *more):
        capsys.readouterr()
        return run_command([*command.split(), *map(str, more)]), *capsys.readouterr()

    before = signal.getsignal(signal.SIGTERM)
    yield call
    signal.signal(signal.SIGTERM, before)


@pytest.fixture
def changes_file(home):
    (home / "c.csv").write_text("t,parameter,new\n2000,cull,0.7\n2000,K,3")
