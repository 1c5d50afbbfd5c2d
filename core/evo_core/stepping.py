"""Taking a run's steps in chunks, each of which is shown to every measure."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from evo_core.engines.choice import working_range
from evo_core.engines.trace import Trace
from evo_core.errors import SpeciesLimitError
from evo_core.state import State

Watcher = Callable[[Trace], None]
"""Is shown each chunk of steps. A trace lasts only until its thread takes the next chunk."""

_SHORT_CHUNK, _LONG_CHUNK = 0.008, 0.04
"""Seconds. A short chunk keeps keys quick; a long one spends less of its time in Python."""
_CHUNK_STEPS = 65536


class _Scratch(threading.local):
    """Fresh memory for each chunk would cost a twentieth of the time in page faults."""

    def __init__(self) -> None:
        self.trace = Trace.blank(_CHUNK_STEPS)


_scratch = _Scratch()


def take_steps(state: State, steps: int, seconds: float = math.inf, watch: Watcher | None = None) -> None:
    """Take `steps` steps, or as many as fit in about `seconds`. With `seconds` at 0, take one short chunk."""
    end, deadline = state.engine.counters.t + steps, time.perf_counter() + seconds
    chunk_seconds = min(max(seconds, _SHORT_CHUNK), _LONG_CHUNK)
    with _interrupts_held() as interrupted:
        while (left := end - state.engine.counters.t) and not interrupted:
            trace = _take_chunk(state, left, chunk_seconds)
            if watch and len(trace.rows):
                watch(trace)
            if time.perf_counter() >= deadline:
                break


def _take_chunk(state: State, most: int, seconds: float) -> Trace:
    engine, (t, n, _) = state.engine, state.engine.counters
    limit, (low, high) = engine.parameters.max_species, working_range(engine)
    if n >= limit:
        raise SpeciesLimitError(f"N has reached the species limit of {limit:,} at t = {t:,}")
    affordable = math.ceil(1e9 * seconds / engine.step_cost(engine.parameters, n))
    trace = _scratch.trace.first(min(most, _CHUNK_STEPS, affordable))
    trace = trace.first(engine.advance(trace, low, min(high, limit)))
    if len(trace.rows):
        for measure in state.measures.values():
            measure.add(trace)
    if not low <= engine.counters.n < high:
        state.rebuild_engine(engine.parameters)
    return trace


@contextmanager
def _interrupts_held() -> Iterator[list[int]]:
    """Yield a list that becomes true on Ctrl-C, and raise only on leaving, when the run is consistent."""
    caught: list[int] = []
    on_main = threading.current_thread() is threading.main_thread()
    if not on_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield caught
        return
    signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield caught
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if caught:
        raise KeyboardInterrupt
