"""How many steps are due, and how many have lately been taken."""

import time
from collections import deque


class Pace:
    def __init__(self, speed: float) -> None:
        self.speed = speed
        self.reset()

    def reset(self) -> None:
        self._clock, self._credit, self._total = time.monotonic(), 0.0, 0
        self._marks = deque([(self._clock, 0)])

    def due(self) -> int:
        """The steps owed now. At most a second's worth piles up, so that no race follows a stall."""
        now, speed = time.monotonic(), min(self.speed, 1e9)
        self._credit, self._clock = min(self._credit + (now - self._clock) * speed, speed + 1), now
        return int(self._credit)

    def took(self, steps: int) -> bool:
        """Count `steps`, and say whether more are owed at once."""
        now = time.monotonic()
        self._credit, self._total = self._credit - steps, self._total + steps
        self._marks.append((now, self._total))
        while len(self._marks) > 2 and self._marks[1][0] < now - 2:
            self._marks.popleft()
        return self._credit >= 1

    def measured(self) -> float:
        (start, before), (end, after) = self._marks[0], self._marks[-1]
        return (after - before) / (end - start) if end > start else 0.0
