"""How the compiled engines store barriers, and how a kernel writes a step into the trace.

The barriers are in two float32 arrays, `x` and `y`. A species' *slot* is its index in both. Its two barriers
are in either order, so its f1 is the lesser of `x[slot]` and `y[slot]`. After the last species come *vacant*
slots, so that a kernel can always work on whole vectors.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.shared.jit import inlined
from evo_core.engines.shared.simd import LANE_BYTES, LANES
from evo_core.engines.trace import SPECIATIONS, Floats, N, Rows, T

Barriers = NDArray[np.float32]
VACANT = np.float32(np.inf)
"""The barriers of a vacant slot. Such a slot is never the lowest, and no kick moves it."""

_CACHE_LINE_BYTES = 64
_LEAST_ROOM_TO_GROW = 1024


def capacity_for(n: int) -> int:
    """How many species new storage for `n` should hold. Room to grow by a quarter makes new storage rare."""
    return n + n // 4 + _LEAST_ROOM_TO_GROW


def aligned_array(size: int, fill: np.float32 | np.int32) -> NDArray[Any]:
    """An array full of `fill` that starts on a cache line, so that no vector straddles two lines."""
    longer = np.full(size + LANES, fill)
    bytes_to_next_line = -longer.ctypes.data % _CACHE_LINE_BYTES
    start = bytes_to_next_line // LANE_BYTES
    return longer[start : start + size]


@inlined
def trace_lowest(lowest_barriers: Floats, step: int, x: np.float32, y: np.float32) -> tuple[float, float]:
    """Write the barriers of a step's lowest species into the trace, and return them as f1 and f2."""
    f1 = np.float64(min(x, y))
    f2 = np.float64(max(x, y))
    lowest_barriers[step, 0] = f1
    lowest_barriers[step, 1] = f2
    return f1, f2


@inlined
def trace_counters(rows: Rows, step: int, t: int, n: int, speciations: int) -> None:
    """Write the counters at the end of a step into the trace."""
    rows[step, T] = t
    rows[step, N] = n
    rows[step, SPECIATIONS] = speciations
