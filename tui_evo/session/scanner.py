"""Finding the natural size of some settings, on a thread of its own, while the run goes on."""

import threading
import time
from collections.abc import Callable, Sequence

from evo_core import Parameters, Simulation
from evo_core.experiments import Balance, scan
from evo_core.live import LiveRun
from tui_evo.session.compiler import LIKELY
from tui_evo.session.timeline import MOST_RECORDED


class Scanner(threading.Thread):
    """`found` gets each result: first a rough one for every point, and then a precise one.

    `ended` gets any error. It is not called after a cancel.
    """

    def __init__(
        self,
        points: Sequence[Parameters],
        seed: tuple[int, int],
        is_compiled: Callable[[str], bool],
        found: Callable[[Parameters, Balance], object],
        ended: Callable[[Exception | None], object],
    ) -> None:
        super().__init__(name="scanner", daemon=True)
        self.points, self.results, self.cancelled = points, 0, False
        self.failure: Exception | None = None
        self._seed, self._is_compiled, self._found, self._ended = seed, is_compiled, found, ended

    def _prepare(self, simulation: Simulation) -> None:
        """It records a lineage only because those are the kernels that the app has ready first."""
        run = LiveRun.of(simulation)
        run.record(lineage=run.n < MOST_RECORDED)
        while not (self.cancelled or all(map(self._is_compiled, [run.kernel, *LIKELY]))):
            time.sleep(0.1)

    def run(self) -> None:
        try:
            for point, result in scan(self.points, *self._seed, lambda: self.cancelled, self._prepare):
                self.results += 1
                self._found(point, result)
        except Exception as error:
            self.failure = error
        if not self.cancelled:
            self._ended(self.failure)
