"""The plain form in which engines and measures are copied and saved, and the checks on loading that form.

The form is a *record* of values that JSON can hold, and a dict of named arrays. A kernel checks no bounds, so
whatever comes from a file is checked before a kernel sees it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evo_core.errors import InputError
from evo_core.model.parameters import MAX_STEPS

Record = dict[str, Any]
"""Named values that JSON can hold."""
Arrays = dict[str, NDArray[Any]]
ArrayShapes = dict[str, tuple[str, tuple[int | range, ...]]]
"""Each array's NumPy type, and the size or the range of sizes of each of its axes."""

LAST_STEP = 1000 * MAX_STEPS
"""The highest t that a saved run may have. It is far past any run's reach, but within an int64."""
_BARRIER_LIMIT = 1e20
"""This is far beyond where noise takes a barrier, and far short of where a float32 overflows."""


def require(holds: object, what: str) -> None:
    """Raise InputError unless a condition on a saved run `holds`. `what` names the part that is checked."""
    if not holds:
        raise InputError(f"the saved run has impossible {what}")


def is_count(value: object, low: int, high: int) -> bool:
    """Whether `value` is an int from `low` to `high`. A bool does not count."""
    return type(value) is int and low <= value <= high


def are_barriers(values: NDArray[Any]) -> bool:
    """Whether all the values could be barriers: none is NaN, infinite or huge."""
    return bool((np.abs(values) < _BARRIER_LIMIT).all())
