"""Taking steps while a drive changes parameters. `model.drive_values` says what a *hold* is."""

import numpy as np

from evo_core.engines.base import Engine
from evo_core.engines.trace import Trace
from evo_core.model.drive_values import holds


def advance_under_drive(engine: Engine, room: Trace, low: int, high: int) -> Trace:
    """Do as `Engine.advance` does, one hold after another, and return the trace of the steps that were taken.

    This raises DriveError if the drive's values do not allow even the first step.
    """
    start = engine.counters.t
    taken = 0
    events = []
    places = []
    for length, values in holds(engine.parameters, start, start + len(room.rows)):
        # New values can make the engine rebuild its arrays. So they are given only when a step is sure to
        # follow, or else the run would depend on where its chunks end. Rebuilding also empties the log of
        # births and deaths, so those events are collected after every hold.
        if not low <= engine.counters.n < high:
            break
        engine.hold(values)
        stretch = slice(taken, taken + length)
        steps = engine.advance(Trace(room.rows[stretch], room.lowest_barriers[stretch]), low, high)
        taken += steps
        if (new_events := engine.take_events()) is not None:
            events.append(new_events.copy())  # The next hold writes over the log.
        if (new_places := engine.places(steps)) is not None:
            places.append(new_places.copy())
        if steps < length:
            break
    return room.first(taken)._replace(
        events=np.concatenate(events) if events else None,
        ring_places=np.concatenate(places) if places else None,
    )
