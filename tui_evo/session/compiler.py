"""Getting the kernels ready without freezing the run or the screen.

A *kernel* is an engine's loop, which numba compiles to machine code on first use and then caches on disk.
numba holds the GIL while it compiles. So on a fresh install, a second process compiles the kernels that are
not needed yet, at low priority, and the app's own process only loads them from the cache.
"""

import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from evo_core import InputError
from evo_core.live import kernels

LIKELY_KERNELS = ("dense named", "tiered named")
"""These kernels are loaded as soon as they are cached, because a run moves between them by itself. A "named"
kernel gives each species an id, which a lineage needs."""

_COMPILING_SCRIPT = """
import os, sys
os.nice(19)
from evo_core.live import kernels
for kernel in sys.argv[1:]:
    kernels.warm_up(kernel)
"""
_LONGEST_WAIT = 10.0
"""The seconds that a run waits for the second process, which a busy machine may never get round to."""
_POLL_WHILE_WAITING = 0.1
_POLL_WHILE_IDLE = 0.25
"""The seconds between two looks at the cache: while a run waits for a kernel, and while no run does."""


class Compiler:
    """Loads kernels on a thread of its own, starting with `first_kernel`.

    That thread calls `on_ready` whenever a kernel becomes ready, and `on_failure` if the thread fails.
    """

    def __init__(
        self, first_kernel: str, on_ready: Callable[[], object], on_failure: Callable[[BaseException], object]
    ) -> None:
        self.ready: set[str] = set()
        """The names of the kernels that are loaded."""
        self._on_ready = on_ready
        self._on_failure = on_failure
        self._requests: queue.Queue[str] = queue.Queue()
        self._requested = {first_kernel}
        later_kernels = [kernel for kernel in kernels.uncached_kernels() if kernel != first_kernel]
        self._process = _start_compiling(later_kernels) if later_kernels else None
        threading.Thread(target=self._serve, args=[first_kernel], name="compiler", daemon=True).start()

    def request(self, kernel: str) -> bool:
        """Ask for `kernel` to be loaded, and say whether it is ready now. Any thread may call this."""
        if kernel not in self.ready and kernel not in self._requested:
            self._requested.add(kernel)
            self._requests.put(kernel)
        return kernel in self.ready

    def close(self) -> None:
        """End the second process, if there is one."""
        if self._process:
            self._process.kill()

    # The rest runs in the compiler's thread.

    def _serve(self, first_kernel: str) -> None:
        """Load the first kernel, and from then on each kernel that is likely or is requested."""
        try:
            self._load(first_kernel)
            while True:
                awaited = [kernel for kernel in LIKELY_KERNELS if kernel not in self.ready]
                if awaited:
                    for kernel in set(awaited) - set(kernels.uncached_kernels()):
                        self._load(kernel)
                timeout = _POLL_WHILE_IDLE if awaited and self._process_is_compiling() else None
                with suppress(queue.Empty):
                    kernel = self._requests.get(timeout=timeout)
                    self._wait_for_the_process(kernel)
                    self._load(kernel)
        except BaseException as error:
            self._on_failure(error)

    def _wait_for_the_process(self, kernel: str) -> None:
        """Give the second process a chance to compile `kernel`, since compiling it here slows the screen."""
        deadline = time.monotonic() + _LONGEST_WAIT
        while (
            kernel in kernels.uncached_kernels()
            and self._process_is_compiling()
            and time.monotonic() < deadline
        ):
            time.sleep(_POLL_WHILE_WAITING)

    def _load(self, kernel: str) -> None:
        """Load `kernel` from the cache, or compile it if it is not there."""
        with suppress(InputError):  # numba is switched off, and then no run can ask for this kernel.
            kernels.warm_up(kernel)
        self.ready.add(kernel)
        self._on_ready()

    def _process_is_compiling(self) -> bool:
        return self._process is not None and self._process.poll() is None


def _start_compiling(kernel_names: list[str]) -> subprocess.Popen[bytes] | None:
    """Start the process that compiles these kernels into the cache. Returns None if it cannot be started."""
    # -P keeps the working folder off the import path, where a user's files could hide our modules.
    command = [sys.executable, "-P", "-c", _COMPILING_SCRIPT, *kernel_names]
    try:
        return subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
    except OSError:
        return None
