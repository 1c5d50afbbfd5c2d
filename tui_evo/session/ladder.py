"""The values that the keys step through."""

import math

from evo_core.model import CONSTANTS, DECLARATIONS, MAX_DELTA, Real

LOWEST_RUNG = 1e-5
SPEEDS = (1, 10, 100, 1e3, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5, 2e5, 5e5, 1e6, math.inf)


class Ladder:
    """Rungs √2 apart with 0 below the lowest. Each is computed from one base, so going back is exact."""

    def __init__(self, base: float) -> None:
        self._base = base

    def _rung(self, index: int) -> float:
        return self._base * 2.0 ** (index // 2) * (math.sqrt(2) if index % 2 else 1)

    def move(self, value: float, direction: int) -> float:
        """The next rung up (+1) or down (−1). At either end it is `value` itself."""
        index = round(2 * math.log2(value / self._base)) if value else 0
        if value and self._rung(index) != value:
            self._base, index = value, 0
        lowest = min(math.ceil(2 * math.log2(LOWEST_RUNG / self._base)), 0)
        if not value:
            return self._rung(lowest) if direction > 0 else 0.0
        if index + direction < lowest:
            return 0.0
        return moved if (moved := self._rung(index + direction)) <= MAX_DELTA else value


def stride_at(name: str, value: float) -> float | None:
    """How far apart a scan puts its values, or None if they are a constant factor apart."""
    if name in CONSTANTS and value <= 0:
        return -value / 4 or 0.001
    return DECLARATIONS[name].stride


def evenly_around(name: str, value: float) -> list[float]:
    """The seven values that are allowed and nearest to `value`, at the parameter's own stride."""
    kind, stride = DECLARATIONS[name].kind, stride_at(name, value)
    assert isinstance(kind, Real) and stride
    values = [
        round(value + stride * count, 12) if count else value for count in sorted(range(-6, 7), key=abs)
    ]
    return sorted([each for each in values if kind.low <= each <= kind.high][:7])


def next_speed(speed: float, direction: int) -> float:
    if direction > 0:
        return min((faster for faster in SPEEDS if faster > speed), default=speed)
    return max((slower for slower in SPEEDS if slower < speed), default=speed)
