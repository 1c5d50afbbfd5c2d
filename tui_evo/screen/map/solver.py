"""Solving the theory at each point of the map, on a thread of its own, so that no frame or key waits for it.

The points are solved in *passes*. The first pass has three values along each axis, and each later pass
halves the gaps between them. So there is a coarse picture at once, which then sharpens.
"""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from evo_core import Parameters
from evo_core.model import DECLARATIONS, changed
from tui_evo.screen.map.plane import Point
from tui_evo.session.notebook import model_only

if TYPE_CHECKING:
    from evo_core.model.theory import Prediction

_NEWS_SECONDS = 0.5
"""Within a pass, the picture is renewed only this often, since each one must be sent to the terminal."""
_GIVE_WAY_SECONDS = 0.15
"""The solver rests this long after a key. Python runs one thread at a time, and the key should be first."""
_MOST_FAMILIES = 12
"""Predictions are kept for this many families. The one shown longest ago is forgotten first."""


@dataclass(frozen=True)
class Family:
    """All the settings that differ from `base` only in the two parameters `names`."""

    base: Parameters
    names: tuple[str, str]
    n0: int
    """Where there are several stable sizes, the map shows the size that a run from this N reaches."""

    def setting_at(self, point: Point) -> Parameters:
        return changed(self.base, dict(zip(self.names, point, strict=True)))

    def predict(self, point: Point) -> "Prediction":
        """Solve the theory at a point."""
        from evo_core.model.theory import rough_prediction  # The theory is too slow to import at start.

        return rough_prediction(self.setting_at(point), self.n0)


def family_of(p: Parameters, names: tuple[str, str], n0: int) -> Family:
    """The family that `p` belongs to. Only random partners have a theory, so they replace any other web.

    A map is of steady states, so any drive is left out.
    """
    defaults = {name: DECLARATIONS[name].default for name in (*names, "web", "rewire", "drive")}
    return Family(replace(model_only(p), **defaults), names, n0)


class Grid(NamedTuple):
    """The points of a map: every pair of a value from `x` and a value from `y`."""

    family: Family
    x: tuple[float, ...]
    y: tuple[float, ...]

    def passes(self) -> Iterator[list[Point]]:
        """The points of each pass. A pass includes the points of the passes before it."""
        for halvings in count(1):
            x = _spread(self.x, gaps=2**halvings)
            y = _spread(self.y, gaps=2**halvings)
            yield [Point(across, up) for up in y for across in x]
            if len(x) == len(self.x) and len(y) == len(self.y):
                return


def _spread(values: Sequence[float], gaps: int) -> list[float]:
    """The first and the last of `values`, and others that divide them into `gaps` nearly equal parts."""
    return sorted({values[round(part * (len(values) - 1) / gaps)] for part in range(gaps + 1)})


class MapSolver:
    """Solves the grid that was last asked for, while the map is on show. Any thread may call the methods.

    It calls `on_news`, from any thread, when there is more to draw, or when it has a failure to report.
    """

    def __init__(self, on_news: Callable[[], object]) -> None:
        self.edition = 0
        """This rises with each piece of news. A picture that was made of one edition need not be remade."""
        self._on_news = on_news
        self._predictions: dict[Family, dict[Point, Prediction]] = {}
        self._lock = threading.Lock()
        self._request: tuple[Grid, Point | None] | None = None
        self._is_on_show = False
        self._is_working = False
        self._rests_until = 0.0
        self._wakeup = threading.Event()
        self._failure: BaseException | None = None

    def note_whether_on_show(self, is_on_show: bool) -> None:
        """The solver stops as soon as the map is no longer on show. It goes on when it is next asked."""
        with self._lock:
            self._is_on_show = is_on_show
            if not is_on_show:
                self._request = None

    def give_way(self) -> None:
        """Rest for a moment, so that a key is answered at full speed.

        The cursor's point and the first pass are still solved without a rest.
        """
        self._rests_until = time.monotonic() + _GIVE_WAY_SECONDS

    def ask_for(self, grid: Grid, cursor: Point | None) -> None:
        """Have the solver drop any earlier request, and solve the cursor's point, and then the grid.

        This raises any error that the solver's thread has met, so that the error is reported like any other.
        """
        with self._lock:
            if self._failure:
                raise self._failure
            if not self._is_on_show or self._request == (grid, cursor):
                return
            self._request = (grid, cursor)
            self._wakeup.set()
            self._predictions[grid.family] = self._predictions.pop(grid.family, {})
            if len(self._predictions) > _MOST_FAMILIES:
                del self._predictions[next(iter(self._predictions))]
            if not self._is_working:
                self._is_working = True
                threading.Thread(target=self._work, name="map", daemon=True).start()

    def known(self, family: Family) -> "dict[Point, Prediction]":
        """A copy of the predictions that have been made so far for this family."""
        with self._lock:
            return dict(self._predictions.get(family, {}))

    def whole_grid(self, grid: Grid) -> "list[tuple[Parameters, Prediction]]":
        """The setting and the prediction at every point. The caller's thread solves those that are left."""
        family = grid.family
        with self._lock:
            known = self._predictions.get(family, {})
        points = [Point(x, y) for x in grid.x for y in grid.y]
        for point in points:
            self._solve(family, point, known)
        self._announce()
        return [(family.setting_at(point), known[point]) for point in points]

    def _solve(self, family: Family, point: Point, known: "dict[Point, Prediction]") -> None:
        """Add a point to the family's `known` predictions, unless another thread has done so."""
        if point not in known:
            prediction = family.predict(point)
            with self._lock:
                known[point] = prediction

    def _announce(self) -> None:
        with self._lock:
            self.edition += 1
        self._on_news()

    # The rest runs in the solver's thread.

    def _work(self) -> None:
        """Serve one request after another. The thread ends when the latest request has been served."""
        served = None
        try:
            while True:
                with self._lock:
                    request = self._request
                    if request is None or request is served:
                        self._is_working = False
                        return
                    known = self._predictions[request[0].family]
                self._serve(request, known)
                served = request
        except BaseException as error:
            self._failure = error
            self._on_news()

    def _serve(self, request: tuple[Grid, Point | None], known: "dict[Point, Prediction]") -> None:
        """Add the request's points to `known`, until they are all there or the request is dropped."""
        grid, cursor = request
        first_pass, *later_passes = grid.passes()
        cannot_wait = [[cursor] if cursor else [], first_pass]
        for points in [*cannot_wait, *later_passes]:
            unsolved = [point for point in points if point not in known]
            next_news_at = time.monotonic() + _NEWS_SECONDS
            for point in unsolved:
                if points not in cannot_wait:
                    self._rest(request)
                if self._request is not request:
                    return
                self._solve(grid.family, point, known)
                if point == unsolved[-1] or time.monotonic() >= next_news_at:
                    next_news_at = time.monotonic() + _NEWS_SECONDS
                    self._announce()

    def _rest(self, request: tuple[Grid, Point | None]) -> None:
        """Wait until no key needs the solver to give way, or until `request` is dropped."""
        while self._request is request and (seconds := self._rests_until - time.monotonic()) > 0:
            self._wakeup.wait(seconds)
            self._wakeup.clear()
