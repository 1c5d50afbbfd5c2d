"""Measuring natural sizes in the background, while the run goes on.

A *search* finds the natural size of a setting from short probes, as `tui-evo balance` does. The app searches
for two reasons. A *scan*, which a key asks for, searches several settings and adds them to the notebook. And
where the theory is silent, or rough for a formula, the app searches the run's present setting unasked.
"""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from evo_core import Parameters, Simulation
from evo_core.experiments import Balance, scan
from evo_core.live import LiveRun
from evo_core.model import Fate
from evo_core.model.theory import Prediction, predict
from tui_evo import wording
from tui_evo.session.compiler import LIKELY_KERNELS
from tui_evo.session.frame import Notice
from tui_evo.session.notebook import SCAN_PATH_PREFIX, Visit, model_only, with_visits
from tui_evo.session.run_theory import needs_measuring
from tui_evo.session.timeline import MAX_SPECIES_WITH_LINEAGE, Timeline

_KERNEL_POLL = 0.1
"""The seconds between two looks at whether a search's kernels are ready."""


class _Target(NamedTuple):
    """What a search's result depends on."""

    setting: Parameters
    """The model, and the species limit, past which no size is sought."""
    predicted_size: float | None
    """The theory's size, which tells one of a setting's stable sizes from another."""


def _target(p: Parameters, theory: Prediction) -> _Target:
    return _Target(replace(model_only(p), max_species=p.max_species), theory.n_nat)


class SearchThread(threading.Thread):
    """A thread that searches each of `points`: first roughly for every point, and then precisely.

    The thread calls `on_result` with each result. At its end it calls `on_end` with the error, if there was
    one, unless the search was cancelled. `seed` and `replicate` together fix the random numbers. Of several
    stable sizes, the search measures the one that a run from `n0` species reaches.
    """

    def __init__(
        self,
        points: Sequence[Parameters],
        *,
        seed: int,
        replicate: int,
        n0: int,
        request_kernel: Callable[[str], bool],
        on_result: Callable[[_Target, Balance], object],
        on_end: Callable[[Exception | None], object],
    ) -> None:
        super().__init__(name="search", daemon=True)
        self.points = points
        self.result_count = 0
        self.cancelled = False
        """Another thread sets this to stop the search."""
        self.waits_for_kernels = False
        """Whether the search is held up by compiling, as it can be on a first start."""
        self.failure: Exception | None = None
        self._seed = seed
        self._replicate = replicate
        self._n0 = n0
        self._request_kernel = request_kernel
        self._on_result = on_result
        self._on_end = on_end

    def run(self) -> None:
        try:
            results = scan(
                self.points, self._seed, self._replicate, lambda: self.cancelled, self._prepare, n0=self._n0
            )
            for point, result in results:
                self.result_count += 1
                self._on_result(_target(point, predict(point, n0=self._n0)), result)
        except Exception as error:
            self.failure = error
        if not self.cancelled:
            self._on_end(self.failure)

    def _prepare(self, probe: Simulation) -> None:
        """Wait until the kernels that a probe may need are ready.

        The probe has no use for a lineage. It records one so as to use the kernels that the app loads first.
        """
        run = LiveRun.of(probe)
        run.record(lineage=run.n < MAX_SPECIES_WITH_LINEAGE)
        needed = [run.kernel, *LIKELY_KERNELS]
        while not self.cancelled and not all(self._request_kernel(kernel) for kernel in needed):
            self.waits_for_kernels = True
            time.sleep(_KERNEL_POLL)
        self.waits_for_kernels = False


class BackgroundSearches:
    """Starts and stops the app's searches, and keeps their results. Only the worker's thread calls this.

    The searches' threads hand their results to `post`, which has the worker's thread make a call.
    `request_kernel` asks for a kernel to be loaded, and says whether it is ready.
    """

    def __init__(
        self,
        timeline: Timeline,
        request_kernel: Callable[[str], bool],
        post: Callable[[Callable[[], Notice | None]], None],
    ) -> None:
        self.scanned_parameter = ""
        """The parameter that is being scanned, if any."""
        self._timeline = timeline
        self._request_kernel = request_kernel
        self._post = post
        self._scan: SearchThread | None = None
        self._present_search: SearchThread | None = None
        """The search of the run's present setting. It is kept after it ends, so that it is not repeated."""
        self._present_target: _Target | None = None
        self._results: dict[_Target, Balance] = {}

    def close(self) -> None:
        """Cancel every search."""
        for search in (self._scan, self._present_search):
            if search:
                search.cancelled = True

    # The search of the present setting. `theory` is the run's prediction, or None while that is being solved.

    def result(self, theory: Prediction | None) -> Balance | None:
        """The best result so far for the run's present setting, from either kind of search."""
        return self._results.get(_target(self._timeline.run.parameters, theory)) if theory else None

    def has_failed(self) -> bool:
        """Whether the search of the run's present setting ended with an error."""
        return bool(self._present_search and self._present_search.failure)

    def retry_if_failed(self, theory: Prediction) -> None:
        """Do as `follow_the_run` does, but also repeat a search that ended with an error."""
        if self.has_failed():
            self._present_search = None
        self.follow_the_run(theory)

    def follow_the_run(self, theory: Prediction | None) -> None:
        """Search the run's present setting, if that `needs_measuring` and has not been searched."""
        p = self._timeline.run.parameters
        target = _target(p, theory) if theory else None
        if self._present_search:
            if target == self._present_target:
                return
            self._present_search.cancelled = True
            self._present_search = None
        if theory and needs_measuring(p, theory) and not self.result(theory):
            self._present_target = target
            # N itself may have strayed across a tipping size.
            n0 = round(theory.n_nat or self._timeline.run.n)
            self._present_search = self._start(
                [p], replicate=0, n0=n0, on_result=self._keep_result, on_end=_notice_of_failure
            )

    # Scans.

    def toggle_scan(self, name: str, points: Sequence[Parameters]) -> Notice:
        """Start a scan of the parameter `name`, in place of any other. If it is already going, stop it."""
        label = wording.LABELS[name]
        is_going_already = self._scan is not None and self._scan.points == points
        self._stop_scan()
        if is_going_already:
            return Notice(f"Stopped the scan of {label}. What it found is kept.")
        self._timeline.take_notes()
        # Each scan adds to the notebook, so the notebook's size gives a repeated scan seeds of its own.
        self._scan = self._start(
            points,
            replicate=1 + len(self._timeline.visits),
            n0=self._timeline.run.n,
            on_result=self._add_to_notebook,
            on_end=partial(self._finish_scan, points),
        )
        self.scanned_parameter = name
        return Notice(f"Measuring the natural size around this {label}. The same key stops the scan.")

    def scan_progress(self) -> str:
        """How far the scan has come, as in "scanning δg: 3 of 7". It is empty when there is no scan."""
        if not self._scan:
            return ""
        label = wording.LABELS[self.scanned_parameter]
        if self._scan.waits_for_kernels:
            return f"scanning {label}: compiling first"
        total = len(self._scan.points)
        finished_rounds, done = divmod(self._scan.result_count, total)
        if finished_rounds >= 2:  # The rough round and the precise round are both over.
            done = total
        stage = "refining" if finished_rounds else "scanning"
        return f"{stage} {label}: {done} of {total}"

    def _add_to_notebook(self, target: _Target, result: Balance) -> None:
        """Keep a scan's result, and record it as a visit.

        A precise result has the same seed as the rough result, and so the same path. It therefore replaces
        the rough result in the notebook.
        """
        self._keep_result(target, result)
        visit = Visit(
            model=model_only(target.setting),
            path=f"{SCAN_PATH_PREFIX}{result.seed}",
            arrived=0,
            start=0,
            steps=result.steps,
            n_mean=result.n_nat,
            n_se=result.n_se,
            status=Fate(result.fate).status.value,
        )
        self._timeline.visits = with_visits(self._timeline.visits, [visit])

    def _stop_scan(self) -> None:
        if self._scan:
            self._scan.cancelled = True
        self._scan = None
        self.scanned_parameter = ""

    def _finish_scan(self, points: Sequence[Parameters], error: Exception | None) -> Notice | None:
        """Report the end of the scan of `points`, unless that scan has since been stopped or replaced."""
        if not self._scan or self._scan.points is not points:
            return None
        label = wording.LABELS[self.scanned_parameter]
        self._stop_scan()
        if error:
            return _notice_of_failure(error)
        return Notice(f"The scan of {label} measured {wording.counted(len(points), 'setting')}.", role="good")

    # Both kinds of search.

    def _start(
        self,
        points: Sequence[Parameters],
        *,
        replicate: int,
        n0: int,
        on_result: Callable[[_Target, Balance], None],
        on_end: Callable[[Exception | None], Notice | None],
    ) -> SearchThread:
        """Start a search. `on_result` and `on_end` will be called in the worker's thread."""
        search = SearchThread(
            points,
            seed=self._timeline.run.seed,
            replicate=replicate,
            n0=n0,
            request_kernel=self._request_kernel,
            on_result=lambda target, result: self._post(partial(on_result, target, result)),
            on_end=lambda error: self._post(partial(on_end, error)),
        )
        search.start()
        return search

    def _keep_result(self, target: _Target, result: Balance) -> None:
        """Keep `result`, unless its target already has a result that rests on more steps."""
        earlier = self._results.get(target)
        if not earlier or result.steps >= earlier.steps:
            self._results[target] = result


def _notice_of_failure(error: Exception | None) -> Notice | None:
    if not error:
        return None
    return Notice(
        f"The natural size could not be measured: {wording.cause(error)}. The run goes on.", role="error"
    )
