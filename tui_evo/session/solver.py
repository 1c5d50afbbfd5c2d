"""Solving the theory of a formula in the background, so that no key, step or frame waits for it.

The theory of a formula takes up to some tenths of a second for each setting. So the worker and the painter
never call it. They ask the solver, which answers None until it has the result. They ask again in each frame.

Under a drive, the questions change as the run goes on. So the solver also keeps the latest answer on each
*topic*, such as the path of one setting, and the screen shows that answer until the next is ready.
"""

import threading
import time
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar, cast

from evo_core import Parameters
from evo_core.model import implications
from evo_core.model.theory import predict

_Result = TypeVar("_Result")

_MOST_RESULTS = 4096
"""The oldest results are forgotten beyond this many, which is several times what one screen can ask for."""
_WANTED_FOR_SECONDS = 1.0
"""A request that no frame has repeated for this long is dropped, since the screen has moved on."""
_NEWS_SECONDS = 0.2
"""While it has more to do, the solver announces its results only this often. Each time costs a frame."""
_MOST_TOPICS = 32
"""Beyond this many topics, the one that was answered longest ago is forgotten. A path can take 0.5 MB."""
_LONGEST_REST = 0.5
"""After answering on a topic, the solver rests for as long as it worked, but for at most so many seconds.
Otherwise a drive could keep it busy for ever, and Python runs only one thread at a time."""


class _Request(NamedTuple):
    """A call of one of the theory's functions. The first of `arguments` is the setting."""

    function: Callable[..., Any]
    arguments: tuple[Hashable, ...]
    topic: Hashable = None


def is_slow_to_solve(p: Parameters) -> bool:
    """Whether the theory of `p` is too slow to solve within a frame. Built-in rules are fast enough."""
    rules = implications(p)
    return rules.has_theory and not rules.has_built_in_theory


class Solver:
    """Calls the theory on a thread of its own, newest request first, and keeps the results.

    That thread calls `on_news` when there are new results, and `on_failure` if the theory raises an error.
    Any thread may call the methods.
    """

    def __init__(self, on_news: Callable[[], object], on_failure: Callable[[BaseException], object]) -> None:
        self._on_news = on_news
        self._on_failure = on_failure
        self._results: dict[_Request, Any] = {}
        self._latest: dict[Hashable, tuple[_Request, Any]] = {}
        """For each topic, the request that was last answered, and the answer."""
        self._waiting: dict[_Request, float] = {}
        """When each request was last made. The newest is last."""
        self._urgent: _Request | None = None
        self._is_closed = False
        self._changed = threading.Condition()
        threading.Thread(target=self._serve, name="solver", daemon=True).start()

    def solve_first(self, p: Parameters) -> None:
        """Solve the setting `p` before any other request, so that `predict` can answer for it at once.

        This replaces any earlier such request. So a held key leaves no queue of settings that it has passed.
        """
        with self._changed:
            self._urgent = _Request(predict, (p,))
            self._changed.notify()

    def result(self, function: Callable[..., _Result], p: Parameters, *more: Hashable) -> _Result | None:
        """`function(p, *more)`, or None if that is still to be worked out."""
        if not is_slow_to_solve(p):
            return function(p, *more)
        request = _Request(function, (p, *more))
        with self._changed:
            if request in self._results:
                return cast("_Result", self._results[request])
            self._waiting.pop(request, None)
            self._waiting[request] = time.monotonic()
            self._changed.notify()
        return None

    def latest(
        self, topic: Hashable, function: Callable[..., _Result], *arguments: Hashable
    ) -> _Result | None:
        """`function(*arguments)` if that is at hand, or else the last answer on this `topic`, if any."""
        request = _Request(function, arguments, topic)
        with self._changed:
            answered, answer = self._latest.get(topic, (None, None))
            if answered != request:
                self._waiting = {other: at for other, at in self._waiting.items() if other.topic != topic}
                self._waiting[request] = time.monotonic()
                self._changed.notify()
            return cast("_Result | None", answer)

    def close(self) -> None:
        """End the thread, once it has finished any call that it is making."""
        with self._changed:
            self._is_closed = True
            self._changed.notify()

    # The rest runs in the solver's thread.

    def _serve(self) -> None:
        next_news_at = 0.0
        try:
            while request := self._next_request():
                started_at = time.monotonic()
                result = request.function(*request.arguments)
                with self._changed:
                    cannot_wait = request == self._urgent
                    self._keep(request, result)
                    cannot_wait |= not self._waiting
                if cannot_wait or time.monotonic() >= next_news_at:
                    next_news_at = time.monotonic() + _NEWS_SECONDS
                    self._on_news()
                if request.topic is not None:
                    self._rest(min(time.monotonic() - started_at, _LONGEST_REST))
        except BaseException as error:
            self._on_failure(error)

    def _rest(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._urgent or self._is_closed, timeout=seconds)

    def _next_request(self) -> _Request | None:
        """Wait for a request and return it, or return None once the solver is closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._urgent or self._waiting or self._is_closed)
            if self._is_closed:
                return None
            return self._urgent or next(reversed(self._waiting))

    def _keep(self, request: _Request, result: object) -> None:
        """Keep a result, and drop its request, along with any request that is no longer wanted."""
        if request.topic is None:
            self._results[request] = result
        else:
            self._latest.pop(request.topic, None)
            self._latest[request.topic] = (request, result)
        if len(self._latest) > _MOST_TOPICS:
            del self._latest[next(iter(self._latest))]
        if len(self._results) > _MOST_RESULTS:
            del self._results[next(iter(self._results))]
        if request == self._urgent:
            self._urgent = None
        oldest_wanted = time.monotonic() - _WANTED_FOR_SECONDS
        self._waiting = {
            other: made_at
            for other, made_at in self._waiting.items()
            if made_at > oldest_wanted and other != request
        }
