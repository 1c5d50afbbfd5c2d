"""The values that a parameter steps through, under the keys and in a scan.

δs and δg move on a *ladder*: a series of values, called *rungs*, that are a factor of √2 apart. A parameter
that can be 0 or negative, such as the threshold, is scanned at equal distances. That distance is its
*stride*.
"""

import math

from evo_core.model import CONSTANTS, DECLARATIONS, MAX_DELTA, MAX_K, Real

LOWEST_RUNG = 1e-5
"""A press down from about this value goes to 0."""
SCAN_REACH = 3
"""A scan takes this many values on each side of the present value, where the limits leave room for them."""
_SCAN_POINTS = 2 * SCAN_REACH + 1

_STRIDES_TO_ZERO = 4
"""A negative constant is scanned in quarters of its value, so that the scan stays on its side of 0."""
_STRIDE_AT_ZERO = 0.001
_K_RUNGS = 12
"""A scan of K chooses among this many rungs on each side. At small K, many rungs round to the same K."""


class Ladder:
    """Rungs √2 apart, with 0 under the lowest. Each is computed from one base, so going back is exact."""

    def __init__(self, base: float) -> None:
        self._base = base

    def move(self, value: float, direction: int) -> float:
        """The next rung up (+1) or down (−1) from `value`. At either end, this is `value` itself.

        A value that lies between two rungs, as a typed value may, becomes the ladder's new base.
        """
        if not value:
            return self._rung(self._lowest_index()) if direction > 0 else 0.0
        index = round(2 * math.log2(value / self._base))
        if self._rung(index) != value:
            self._base = value
            index = 0
        if index + direction < self._lowest_index():
            return 0.0
        moved = self._rung(index + direction)
        return moved if moved <= MAX_DELTA else value

    def around(self, value: float) -> list[float]:
        """`value`, with the rungs on each side of it for a scan. Near an end, the last rung repeats."""
        values = [value]
        for _ in range(SCAN_REACH):
            values.insert(0, self.move(values[0], direction=-1))
            values.append(self.move(values[-1], direction=1))
        return values

    def _rung(self, index: int) -> float:
        """The value that is `index` rungs above the base. Two rungs make an exact factor of 2."""
        return self._base * 2.0 ** (index // 2) * (math.sqrt(2) if index % 2 else 1)

    def _lowest_index(self) -> int:
        """The index of the lowest rung above 0. The base is always a rung, however small it is."""
        return min(math.ceil(2 * math.log2(LOWEST_RUNG / self._base)), 0)


def k_values_around(K: float) -> list[int]:
    """The values for a scan of K: whole numbers from 2 up, about √2 apart, with the nearest to `K` first."""
    rungs = range(-_K_RUNGS, _K_RUNGS + 1)
    candidates = {min(max(round(K * 2 ** (rung / 2)), 2), MAX_K) for rung in rungs}
    return sorted(candidates, key=lambda candidate: max(candidate / K, K / candidate))[:_SCAN_POINTS]


def stride_at(name: str, value: float) -> float | None:
    """How far apart a scan from `value` puts this parameter's values, or None if they are a factor apart."""
    if name in CONSTANTS and value <= 0:
        return (-value / _STRIDES_TO_ZERO) or _STRIDE_AT_ZERO
    return DECLARATIONS[name].stride


def evenly_around(name: str, value: float) -> list[float]:
    """The values for a scan of a parameter that has a stride: the allowed values nearest to `value`."""
    limits = DECLARATIONS[name].kind
    stride = stride_at(name, value)
    assert isinstance(limits, Real) and stride
    # At one of the parameter's limits, all the other values have to lie on one side.
    offsets = sorted(range(1 - _SCAN_POINTS, _SCAN_POINTS), key=abs)
    nearest_first = [round(value + stride * offset, ndigits=12) if offset else value for offset in offsets]
    allowed = [candidate for candidate in nearest_first if limits.low <= candidate <= limits.high]
    return sorted(allowed[:_SCAN_POINTS])
