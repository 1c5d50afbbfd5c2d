"""What the benchmarks and the statistical tests share: the C yardstick, its long runs, and both cores."""

import csv
import json
import os
import platform
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

from evo_core import Parameters
from evo_core.model import DECLARATIONS, FORMULA_NAMES, PARAMETER_NAMES

HERE = Path(__file__).parent
_BUILD = tempfile.TemporaryDirectory()


def _table(name: str) -> list[dict[str, Any]]:
    with (HERE / name).open() as file:
        return [
            {
                k: v if k in ("order", "web", "extinction", *FORMULA_NAMES) else float(v)
                for k, v in row.items()
            }
            for row in csv.DictReader(file)
        ]


def long_runs() -> list[dict[str, Any]]:
    """Long runs of yardstick.c, with standard errors from 20 batch means."""
    return _table("long_runs.csv")


def beyond() -> list[dict[str, Any]]:
    """Long runs of oracle.c, for the rules that go beyond the paper."""
    return _table("beyond.csv")


def loose() -> list[dict[str, Any]]:
    """Long runs of formulas.c, at points where N is loosely held."""
    return _table("loose.csv")


def sizes() -> list[dict[str, Any]]:
    """Long runs of oracle.c, at larger sizes."""
    return _table("sizes.csv")


def own_rules() -> list[dict[str, Any]]:
    """Long runs of formulas.c, under rules of one's own."""
    return _table("formulas.csv")


def label(row: dict[str, Any]) -> str:
    """The rules of a long run that are not the defaults."""
    rules = vars(Parameters(**rules_in(row))).items()
    return (
        ", ".join(f"{name} {value}" for name, value in rules if value != DECLARATIONS[name].default)
        or "defaults"
    )


def rules_in(row: dict[str, Any]) -> dict[str, Any]:
    """The parameters of one of those runs."""
    return {name: value for name, value in row.items() if name in PARAMETER_NAMES}


def long_run(K: int, ds: float, dg: float, order: str = "written") -> dict[str, Any]:
    """The longest at that point."""
    rows = (r for r in long_runs() if (r["K"], r["ds"], r["dg"], r["order"]) == (K, ds, dg, order))
    return max(rows, key=lambda r: r["steps"])


@cache
def _tuned_build() -> Path:
    """Built for the CPU that numba compiles for."""
    program, cpu = Path(_BUILD.name) / "yardstick", os.environ.get("NUMBA_CPU_NAME", "native")
    subprocess.run(
        ["cc", "-O3", f"-march={cpu}", "-DTUNED", HERE / "yardstick.c", "-lm", "-o", program], check=True
    )
    return program


def yardstick_speed(dg: float, n: int, steps: int) -> float:
    command = [_tuned_build(), *map(str, (4, 0.008, dg, n, 0, steps, 1))]
    return float(subprocess.check_output(command).split()[-1].rstrip(b"}"))  # The last entry is steps_per_s.


@cache
def _oracle_build() -> Path:
    program = Path(_BUILD.name) / "oracle"
    subprocess.run(
        ["cc", "-O3", "-march=native", "-ffast-math", HERE / "oracle.c", "-lm", "-o", program], check=True
    )
    return program


def oracle(*arguments: object) -> dict[str, Any]:
    """The top of oracle.c lists its arguments."""
    return json.loads(subprocess.check_output([_oracle_build(), *map(str, arguments)]))


def formulas_oracle(rule: dict[str, str], *arguments: object) -> dict[str, Any]:
    """`rule` has the tests that differ from the paper's, in C. The top of formulas.c lists the arguments."""
    with tempfile.TemporaryDirectory() as folder:
        program, tests = Path(folder) / "formulas", [f"-D{name}={test}" for name, test in rule.items()]
        flags = ["-O3", "-march=native", "-ffast-math", *tests]
        subprocess.run(["cc", *flags, HERE / "formulas.c", "-lm", "-o", program], check=True)
        return json.loads(subprocess.check_output([program, *map(str, arguments)]))


def in_parallel(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(function, items))


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}"
