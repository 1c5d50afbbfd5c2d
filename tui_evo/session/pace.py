"""The speed of a run in the app: the speeds that the keys offer, and keeping to the chosen speed."""

import math
import time
from collections import deque

_KEY_SPEEDS = (1, 10, 100, 1e3, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5, 2e5, 5e5, 1e6, math.inf)
"""The speeds that the keys move through, in steps a second. The last means flat out."""
_FLAT_OUT = 1e9
"""This stands for an infinite speed when steps are counted. No engine comes near it."""
_MEASURED_SECONDS = 2
"""The speed that the screen reports is an average over this long."""


def next_speed(speed: float, direction: int) -> float:
    """The next faster (+1) or slower (−1) speed. At either end, this is `speed` itself."""
    if direction > 0:
        return min((faster for faster in _KEY_SPEEDS if faster > speed), default=speed)
    return max((slower for slower in _KEY_SPEEDS if slower < speed), default=speed)


class Pace:
    """Counts the steps that a run owes to the clock at `speed`, and measures the speed that it reaches."""

    def __init__(self, speed: float) -> None:
        self.speed = speed
        self.reset()

    def reset(self) -> None:
        """Count afresh from now, as after a pause: no steps are owed, and no speed has been measured."""
        self._counted_until = time.monotonic()
        self._steps_owed = 0.0
        self._steps_taken = 0
        self._readings = deque([(self._counted_until, 0)])
        """Recent pairs of a time and the number of steps that had been taken by then."""

    def steps_due(self) -> int:
        """The steps that are owed now. At most a second's worth piles up, so no rush follows a stall."""
        now = time.monotonic()
        speed = min(self.speed, _FLAT_OUT)
        self._steps_owed = min(self._steps_owed + (now - self._counted_until) * speed, speed + 1)
        self._counted_until = now
        return int(self._steps_owed)

    def count(self, steps: int) -> None:
        """Note that the run has just taken this many steps."""
        now = time.monotonic()
        self._steps_owed -= steps
        self._steps_taken += steps
        self._readings.append((now, self._steps_taken))
        while len(self._readings) > 2 and self._readings[1][0] < now - _MEASURED_SECONDS:
            self._readings.popleft()

    def is_behind(self) -> bool:
        """Whether some of the steps that were last due are still to be taken."""
        return self._steps_owed >= 1

    def measured_speed(self) -> float:
        """The steps a second that the run has lately taken."""
        start, steps_at_start = self._readings[0]
        end, steps_at_end = self._readings[-1]
        return (steps_at_end - steps_at_start) / (end - start) if end > start else 0.0
