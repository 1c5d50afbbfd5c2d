"""What the kernels share: the rules as plain numbers, and padded float32 storage."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.generators import Words, uniform
from evo_core.engines.jit import inlined, require_compiler
from evo_core.engines.simd import LANES
from evo_core.engines.trace import Floats, Rows
from evo_core.model.parameters import Parameters

Barriers = NDArray[np.float32]
VACANT = np.float32(np.inf)
"""Fills the slots after the last species: it is never the lowest, and no kick moves it."""

FIXED, UNIFORM, GAUSSIAN, EXPONENTIAL = range(4)
_SHAPES = {"fixed": FIXED, "uniform": UNIFORM, "gaussian": GAUSSIAN, "exponential": EXPONENTIAL}


class Rules(NamedTuple):
    K: int
    ds: float
    dg: float
    noise_last: bool
    threshold: float
    jitter: float
    noise: int
    ds_draw: int
    floor: float


def rules_of(p: Parameters) -> Rules:
    require_compiler()
    noise, ds_draw = _SHAPES[p.noise], _SHAPES[p.ds_draw]
    # Each rule of extinction is switched off by a level that no barrier can pass.
    threshold, jitter, floor = (
        (math.inf, 0.0, p.floor) if p.extinction == "marked" else (p.threshold, p.threshold_jitter, -math.inf)
    )
    return Rules(p.K, p.ds, p.dg, p.order == "noise-last", threshold, jitter, noise, ds_draw, floor)


def aligned(size: int, fill: np.float32 | np.int32) -> NDArray[Any]:
    """An array that starts on a cache line, so that no vector straddles two."""
    spare = np.full(size + LANES, fill)
    skip = -spare.ctypes.data % 64 // 4
    return spare[skip : skip + size]


@inlined
def speciates(rules: Rules, words: Words, gap: float) -> bool:
    """Rule 2: whether f2 − f1 < δs. A drawn δs is δs times a variate of mean 1, from uniforms U and V:

    2U if uniform, −ln(1 − U) if exponential, and √(−π ln(1 − U)) cos(πV/2), a half-normal, if Gaussian.
    """
    if rules.ds_draw == FIXED:
        return gap < rules.ds
    draw = uniform(words)
    if rules.ds_draw == UNIFORM:
        return gap < rules.ds * 2 * draw
    draw = -math.log(1 - draw)
    if rules.ds_draw == GAUSSIAN:
        draw = math.sqrt(math.pi * draw) * math.cos(math.pi / 2 * uniform(words))
    return gap < rules.ds * draw


@inlined
def is_doomed(rules: Rules, f1: float, n: int) -> bool:
    """Whether the marked species dies, as one of `n`. The first test is only for speed."""
    return rules.floor > -math.inf and f1 < rules.floor and n > 1


@inlined
def threshold_now(rules: Rules, words: Words) -> float:
    """Rule 4's threshold for this step. Without jitter it draws nothing, so plain runs keep their streams."""
    return rules.threshold + rules.jitter * (uniform(words) - 0.5) if rules.jitter else rules.threshold


@inlined
def note_marked(marked: Floats, done: int, a: np.float32, b: np.float32) -> float:
    """Record the marked species, and return its f2 − f1."""
    f1, f2 = np.float64(min(a, b)), np.float64(max(a, b))
    marked[done, 0], marked[done, 1] = f1, f2
    return f2 - f1


@inlined
def note_row(rows: Rows, done: int, t: int, n: int, born: int) -> None:
    rows[done, 0], rows[done, 1], rows[done, 2] = t, n, born
