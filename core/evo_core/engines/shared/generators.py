"""Random numbers. One array of 64-bit words is the state of every generator that a run can use.

Words 0-31 are 16 xoshiro128 generators side by side, for vectors. Words 32-35 are one xoshiro256++, for
single draws. (Both are by Blackman and Vigna.) The rest is the reference engine's PCG64.
"""

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.shared.jit import inlined
from evo_core.engines.shared.simd import Vec, bits_as_float, float_as_bits, load, sqrt, store, to_float, where

Generators = NDArray[np.uint64]
VectorGenerators = NDArray[np.uint32]
Lanes = tuple[Vec, Vec, Vec, Vec]

WORDS = 42
_SCALAR, PCG = 32, 36


def seeded_generators(*entropy: int) -> Generators:
    generators = np.random.SeedSequence(entropy).generate_state(WORDS, np.uint64).astype(np.uint64)
    generators[PCG + 3] |= np.uint64(1)  # PCG's increment is odd,
    generators[PCG + 4 :] = 0  # and it starts with no half word left over.
    return generators


def vector_generators(generators: Generators) -> VectorGenerators:
    return generators[:_SCALAR].view(np.uint32)


def are_usable(generators: Generators) -> bool:
    """False for states that no seed leads to, such as all zeros, from which xoshiro never moves."""
    xoshiros = (
        vector_generators(generators).reshape(4, -1).any(axis=0).all() and generators[_SCALAR:PCG].any()
    )
    return bool(
        xoshiros and generators[PCG + 3] % 2 and generators[PCG + 4] < 2 and generators[PCG + 5] < 2**32
    )


@inlined
def _next_word(generators: Generators) -> np.uint64:
    a, b, c, d = (
        generators[_SCALAR],
        generators[_SCALAR + 1],
        generators[_SCALAR + 2],
        generators[_SCALAR + 3],
    )
    total = a + d
    result: np.uint64 = (total << np.uint64(23) | total >> np.uint64(41)) + a
    c, d = c ^ a, d ^ b
    generators[_SCALAR], generators[_SCALAR + 1] = a ^ d, b ^ c
    generators[_SCALAR + 2], generators[_SCALAR + 3] = (
        c ^ b << np.uint64(17),
        d << np.uint64(45) | d >> np.uint64(19),
    )
    return result


@inlined
def uniform(generators: Generators) -> float:
    """Uniform on [0, 1)."""
    return float(np.int64(_next_word(generators) >> np.uint64(11))) * 2.0**-53


@inlined
def pick(generators: Generators, n: int) -> int:
    """Uniform on 0 … n − 1."""
    return int(uniform(generators) * n) & 0x7FFFFFFF  # The mask shows the compiler that no index is negative.


@inlined
def fresh_barriers(generators: Generators) -> tuple[np.float32, np.float32]:
    word, unit = _next_word(generators), np.float32(2.0**-24)
    high, low = np.int32(word >> np.uint64(40)), np.int32(word & np.uint64(0xFFFFFF))
    return np.float32(high) * unit, np.float32(low) * unit


@inlined
def load_lanes(lanes: VectorGenerators) -> Lanes:
    return load(lanes, 0), load(lanes, 16), load(lanes, 32), load(lanes, 48)


@inlined
def store_lanes(lanes: VectorGenerators, state: Lanes) -> None:
    store(lanes, 0, state[0])
    store(lanes, 16, state[1])
    store(lanes, 32, state[2])
    store(lanes, 48, state[3])


@inlined
def quick_bits(state: Lanes) -> tuple[Lanes, Vec]:
    """xoshiro128+. Its lowest bits are linear, so it serves only where those are the least significant."""
    a, b, c, d = state
    ca, db = c ^ a, d ^ b
    return (a ^ db, b ^ ca, ca ^ b << 9, db << 11 | db >> 21), a + d


@inlined
def next_bits(state: Lanes) -> tuple[Lanes, Vec]:
    """xoshiro128++, which is good in every bit."""
    after, total = quick_bits(state)
    return after, (total << 7 | total >> 25) + state[0]


@inlined
def fresh_vectors(state: Lanes) -> tuple[Lanes, Vec, Vec]:
    """The barriers of 16 new species."""
    state, first = next_bits(state)
    state, second = next_bits(state)
    return state, to_float(first >> 8) * 2.0**-24, to_float(second >> 8) * 2.0**-24


@inlined
def _exponential(bits: Vec) -> Vec:
    """−ln U from the top 31 bits. It uses only + × ÷, so that no maths library can change a run."""
    raw = float_as_bits((to_float(bits >> 1) + 0.5) * 2.0**-31)
    raw = raw + (0x3F800000 - 0x3F3504F3)  # Puts the mantissa in [√½, √2).
    mantissa = bits_as_float((raw & 0x7FFFFF) + 0x3F3504F3)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    series = ((square * (2 / 7) + 2 / 5) * square + 2 / 3) * square + 2.0
    return to_float((raw >> 23) - 127) * -0.6931471805599453 - ratio * series


@inlined
def laplace(state: Lanes) -> tuple[Lanes, Vec]:
    """Two-sided exponential, with variance 1."""
    state, bits = next_bits(state)
    return state, bits_as_float(float_as_bits(_exponential(bits) * 0.5**0.5) ^ bits << 31)


@inlined
def normal_bits(state: Lanes) -> tuple[Lanes, Vec, Vec]:
    """What `normal_pair` needs."""
    state, first = quick_bits(state)
    state, second = next_bits(state)
    return state, first, second


@inlined
def normal_pair(first: Vec, second: Vec) -> tuple[Vec, Vec]:
    """Two independent standard normals, by Box-Muller."""
    radius = sqrt(_exponential(first) * 2.0)
    angle = to_float(second | 0xFF) * (np.pi / 4 * 2.0**-31)  # One quadrant; two spare bits choose which.
    square = angle * angle
    sine = (((square * (-1 / 5040) + 1 / 120) * square - 1 / 6) * square + 1.0) * angle
    cosine = (((square * (1 / 40320) - 1 / 720) * square + 1 / 24) * square - 0.5) * square + 1.0
    radius, swap = bits_as_float(float_as_bits(radius) ^ second << 31), second & 2 > 0
    return where(swap, sine, cosine) * radius, where(swap, cosine, sine) * radius
