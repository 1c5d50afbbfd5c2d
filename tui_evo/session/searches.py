"""Finding the natural size of some settings, on a thread of its own, while the run goes on.

The app's searches for natural sizes: the scan that a key asks for, and one of the present setting wherever
there is no theory. Only the worker's thread calls this.
"""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from evo_core import Parameters, Simulation
from evo_core.experiments import Balance, scan
from evo_core.live import LiveRun
from evo_core.model import Fate
from evo_core.model.theory import fate
from tui_evo import wording
from tui_evo.session.compiler import LIKELY
from tui_evo.session.frame import Notice
from tui_evo.session.notebook import Visit, model_only, with_visits
from tui_evo.session.timeline import MAX_SPECIES_WITH_LINEAGE, Timeline


class SearchThread(threading.Thread):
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
        run.record(lineage=run.n < MAX_SPECIES_WITH_LINEAGE)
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


def _question(p: Parameters) -> Parameters:
    """What a search's result depends on: the model, and the species limit, past which no size is sought."""
    return replace(model_only(p), max_species=p.max_species)


class BackgroundSearches:
    """`post` has the worker's thread make a call."""

    def __init__(
        self,
        timeline: Timeline,
        is_compiled: Callable[[str], bool],
        post: Callable[[Callable[[], Notice | None]], None],
    ) -> None:
        self.scanned = ""
        """The parameter that is being scanned, if any."""
        self._timeline, self._is_compiled, self._post = timeline, is_compiled, post
        self._scan: SearchThread | None = None
        self._present: SearchThread | None = None
        self._results: dict[Parameters, Balance] = {}

    def result(self) -> Balance | None:
        """The best so far, for the run's present setting."""
        return self._results.get(_question(self._timeline.run.parameters))

    def has_failed(self) -> bool:
        """Whether the search of the run's present setting ended with an error."""
        return bool(self._present and self._present.failure)

    def retry_if_failed(self) -> None:
        if self.has_failed():
            self._present = None
        self.follow_the_run()

    def follow_the_run(self) -> None:
        """Search its present setting, if that has no theory and has not been searched."""
        p = self._timeline.run.parameters
        if self._present and _question(self._present.points[0]) == _question(p):
            return
        if self._present:
            self._present.cancelled, self._present = True, None
        if fate(p) == "unknown" and not self.result():
            self._present = self._start([p], 0, self._keep, self._end_search)

    def progress(self) -> str:
        if not self._scan:
            return ""
        rounds, done = divmod(self._scan.results, total := len(self._scan.points))
        stage = "refining" if rounds else "scanning"
        return f"{stage} {wording.LABELS[self.scanned]}: {done if rounds < 2 else total} of {total}"

    def scan(self, name: str, points: Sequence[Parameters]) -> Notice:
        """Start a scan in place of any other; or stop it, if it is the one that is going on."""
        label, is_same = wording.LABELS[name], bool(self._scan and self._scan.points == points)
        self._stop_scan()
        if is_same:
            return Notice(f"Stopped the scan of {label}. What it found is kept.")
        self._timeline.take_notes()
        # Each scan adds to the notebook, so its size gives a repeated scan seeds of its own.
        self._scan = self._start(
            points, 1 + len(self._timeline.visits), self._take_point, partial(self._end_scan, points)
        )
        self.scanned = name
        return Notice(f"Measuring N around this {label}, in the background. The same key stops it.")

    def close(self) -> None:
        for scanner in filter(None, (self._scan, self._present)):
            scanner.cancelled = True

    def _start(
        self,
        points: Sequence[Parameters],
        replicate: int,
        found: Callable[[Parameters, Balance], None],
        ended: Callable[[Exception | None], Notice | None],
    ) -> SearchThread:
        scanner = SearchThread(
            points,
            (self._timeline.run.seed, replicate),
            self._is_compiled,
            lambda point, result: self._post(partial(found, point, result)),
            lambda error: self._post(partial(ended, error)),
        )
        scanner.start()
        return scanner

    def _keep(self, point: Parameters, result: Balance) -> None:
        question = _question(point)
        known = self._results.get(question)
        if not known or result.steps >= known.steps:
            self._results[question] = result

    def _take_point(self, point: Parameters, result: Balance) -> None:
        """A precise result has the same seed, and so the same path, as the rough one that it replaces."""
        self._keep(point, result)
        status, path = Fate(result.fate).status.value, f"scan {result.seed}"
        visit = Visit(model_only(point), path, 0, 0, result.steps, result.n_nat, result.n_se, status)
        self._timeline.visits = with_visits(self._timeline.visits, [visit])

    def _stop_scan(self) -> None:
        if self._scan:
            self._scan.cancelled = True
        self._scan, self.scanned = None, ""

    def _end_scan(self, points: Sequence[Parameters], error: Exception | None) -> Notice | None:
        if not self._scan or self._scan.points is not points:  # Another has taken its place.
            return None
        label = wording.LABELS[self.scanned]
        self._stop_scan()
        return self._end_search(error) or Notice(
            f"The scan of {label} measured {len(points)} settings.", "good"
        )

    def _end_search(self, error: Exception | None) -> Notice | None:
        return (
            Notice(f"The search failed: {wording.cause(error)}. The run goes on.", "error") if error else None
        )
