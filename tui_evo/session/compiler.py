"""Getting the engines ready without freezing the run or the screen.

numba holds the GIL while it compiles. So on a fresh install, the engine that is not yet needed is compiled by
another process, at low priority, and this one only loads it from the cache.
"""

import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from evo_core import InputError
from evo_core.live import uncached_engines, warm_up

_SCRIPT = "import os, sys; os.nice(19); from evo_core.live import warm_up; [*map(warm_up, sys.argv[1:])]"
_PATIENCE = 20.0
"""Seconds that a run waits for the other process, which a busy machine may never get round to."""


class Compiler:
    """`ready` is called, from another thread, whenever an engine becomes ready."""

    def __init__(
        self, first: str, ready: Callable[[], object], failed: Callable[[BaseException], object]
    ) -> None:
        self.done: set[str] = set()
        self.finished = threading.Event()
        self._ready, self._failed = ready, failed
        self._helper: subprocess.Popen[bytes] | None = None
        self._hurry_at = float("inf")
        if later := [engine for engine in uncached_engines() if engine != first]:
            with suppress(OSError):
                quiet = subprocess.DEVNULL
                self._helper = subprocess.Popen(
                    [sys.executable, "-P", "-c", _SCRIPT, *later], stdin=quiet, stdout=quiet, stderr=quiet
                )
        threading.Thread(target=self._prepare, args=[first], name="compiler", daemon=True).start()

    def need(self, engine: str) -> bool:
        """Whether `engine` is ready. If not, the run is now waiting for it."""
        if engine not in self.done:
            self.hurry()
        return engine in self.done

    def hurry(self) -> None:
        if self.done:
            self._hurry_at = min(self._hurry_at, time.monotonic() + _PATIENCE)

    def close(self) -> None:
        if self._helper:
            self._helper.kill()

    def _prepare(self, first: str) -> None:
        try:
            for engine in dict.fromkeys([first, "reference", "dense", "tiered"]):
                while engine not in (first, "reference") and self._is_helping():
                    time.sleep(0.1)
                with suppress(
                    InputError
                ):  # The compiler is switched off, and no run can ask for this engine.
                    warm_up(engine)
                self.done.add(engine)
                self._ready()
        except BaseException as error:
            self._failed(error)
        self.finished.set()

    def _is_helping(self) -> bool:
        return bool(self._helper and self._helper.poll() is None and time.monotonic() < self._hurry_at)
