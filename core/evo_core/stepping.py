"""Taking a run's steps. `take_steps` is the one function that does so, for the app, commands and Python.

The steps are taken in *chunks* of a few hundredths of a second. The engine leaves a trace of each chunk, with
a row for every step. That trace is shown to every measure, and then to the caller's `on_chunk`.
"""

import math
import signal
import threading
import time
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from evo_core.engines.choice import working_range
from evo_core.engines.driving import advance_under_drive
from evo_core.engines.trace import N, Trace
from evo_core.errors import SpeciesLimitError
from evo_core.goals import Goal, Stop
from evo_core.model.parameters import species_limit
from evo_core.state import State

OnChunk = Callable[[Trace], object]
"""A callback for progress and cancelling. It is given each chunk's trace, and may raise `Cancelled`.

The trace lasts only until its thread takes the next chunk, so copy whatever you keep.
"""

_SHORTEST_CHUNK_SECONDS = 0.008
"""The length of a chunk when the goal allows little time. It lets the app answer keys quickly."""
_LONGEST_CHUNK_SECONDS = 0.04
"""The length of a chunk when the goal has time to spare. A long chunk spends a smaller share in Python."""
_MOST_STEPS_IN_A_CHUNK = 65536


class Cancelled(BaseException):
    """An `on_chunk` callback raises this to stop the run, and all the work that the run is a part of.

    The run is left intact. This is not an `Exception`, so that it is never mistaken for a failed run.
    """


class _ReusedTrace(threading.local):
    """Each thread's memory for traces. Fresh memory for each chunk would cost 5% more time in page faults."""

    def __init__(self) -> None:
        self.trace = Trace.blank(_MOST_STEPS_IN_A_CHUNK)


_reused = _ReusedTrace()


def take_steps(state: State, goal: Goal | int, on_chunk: OnChunk | None = None) -> Stop:
    """Run `state` to `goal`, making its planned changes on the way, and say why it stopped.

    A plain number as the goal is that many more steps. Ctrl-C and a RunStoppedError leave the run intact.
    """
    if not isinstance(goal, Goal):
        goal = Goal(state.t + goal)
    deadline = time.perf_counter() + goal.seconds
    chunk_seconds = min(max(goal.seconds, _SHORTEST_CHUNK_SECONDS), _LONGEST_CHUNK_SECONDS)
    with _ctrl_c_held_back() as raise_if_ctrl_c:
        while True:
            next_check = goal.next_check(state)
            while state.t < next_check:
                raise_if_ctrl_c()
                _take_chunk(state, next_check - state.t, chunk_seconds, on_chunk)
                if state.t < next_check and time.perf_counter() >= deadline:
                    return Stop.OUT_OF_TIME
            if stop := goal.check(state):
                return stop


def _take_chunk(state: State, most_steps: int, seconds: float, on_chunk: OnChunk | None) -> None:
    """Take one chunk, which ends at the next planned change or cull at the latest. Then make any change."""
    cull_steps = state.parameters.drive.cull_steps
    if cull_steps and state.t < cull_steps[-1]:
        most_steps = min(most_steps, cull_steps[bisect_right(cull_steps, state.t)] - state.t)
    if state.planned:
        most_steps = min(most_steps, state.planned[0].t - state.t)
    trace = _run_the_engine(state, most_steps, seconds)
    try:
        state.follow_plan()
    finally:  # The steps were taken, even if a planned change is refused.
        if on_chunk and len(trace.rows):
            trace.rows[-1] = state.engine.counters  # As in the history, this row has N after any cull.
            on_chunk(trace)


def _run_the_engine(state: State, most_steps: int, seconds: float) -> Trace:
    """Take the steps that fit in about `seconds`, show them to the measures, and return their trace."""
    engine = state.engine
    limit = species_limit(state.parameters)
    if state.n >= limit:
        raise _limit_reached(state, limit)
    least_n, too_many = working_range(engine)
    affordable_steps = math.ceil(1e9 * seconds / engine.step_cost(state.parameters, state.n))
    room = _reused.trace.first(min(most_steps, _MOST_STEPS_IN_A_CHUNK, affordable_steps))
    drive = state.parameters.drive
    if drive.names:
        trace = advance_under_drive(engine, room, least_n, min(too_many, limit))
    else:
        steps = engine.advance(room, least_n, min(too_many, limit))
        trace = room.first(steps)._replace(events=engine.take_events(), ring_places=engine.places(steps))
    n_left = state.n
    if len(trace.rows):
        # To the measures, the species that a drive culls are among the extinctions of that step.
        n_left = trace.rows[-1, N] = state.n_after_cull(drive.culls.get(state.t, 0))
        for measure in state.measures.values():
            measure.add(trace)
    if n_left < state.n:
        state.thin_out(n_left)
    elif not least_n <= state.n < too_many:  # At this N, another engine is faster.
        state.rebuild_engine(state.parameters)
    return trace


def _limit_reached(state: State, limit: int) -> SpeciesLimitError:
    p = state.parameters
    why = f" (the most that a web of links can hold at K = {p.K})" if state.n < p.max_species else ""
    return SpeciesLimitError(f"N has reached the species limit of {limit:,}{why} at t = {state.t:,}")


@contextmanager
def _ctrl_c_held_back() -> Iterator[Callable[[], None]]:
    """Keep Ctrl-C from landing in the middle of a chunk, where the run is not consistent.

    This yields a function that raises KeyboardInterrupt if Ctrl-C has been pressed. Leaving the block does so
    too. A program that handles Ctrl-C itself is left alone.
    """
    presses: list[int] = []

    def raise_if_pressed() -> None:
        if presses:
            raise KeyboardInterrupt

    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield raise_if_pressed
        return
    signal.signal(signal.SIGINT, lambda number, _: presses.append(number))
    try:
        yield raise_if_pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    raise_if_pressed()
