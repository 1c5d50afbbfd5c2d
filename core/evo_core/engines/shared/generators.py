"""Random numbers. One array of 64-bit words holds the state of every generator that a run can use.

- Words 0-31 are the *vector generators*: 16 xoshiro128 generators side by side, one in each lane.
- Words 32-35 are one xoshiro256++, for single draws. Both kinds of xoshiro are by Blackman and Vigna, and
  their shifts and rotations here are the published ones.
- Words 36-41 are NumPy's PCG64, for the reference engine.

A kernel keeps the vector generators in registers, as a `VectorState`. So each function that draws a vector
takes that state, and returns the next state with its result.
"""

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.shared.jit import INT32_MAX, inlined
from evo_core.engines.shared.simd import (
    LANES,
    Vec,
    bits_as_float,
    float_as_bits,
    load,
    sqrt,
    store,
    to_float,
    where,
)

Generators = NDArray[np.uint64]
VectorWords = NDArray[np.uint32]
"""The vector generators' part of `Generators`, viewed as 32-bit words."""
VectorState = tuple[Vec, Vec, Vec, Vec]
"""The same words, loaded as vectors. Each lane has the four words of one generator."""

GENERATOR_WORDS = 42
"""The length of `Generators`. The next five numbers say where its parts start."""
_SCALAR = 32
_PCG_STATE = 36
_PCG_INCREMENT = 38
_PCG_HAS_SPARE = 40
_PCG_SPARE = 41
"""When PCG64 is asked for 32 bits, it keeps the other half of its word as a spare."""

_FLOAT64_SPACING = 2.0**-53
"""The spacing of uniform numbers that are made from 53 bits, which is all that a float64 holds."""
_FLOAT32_SPACING = 2.0**-24
"""The spacing of uniform numbers that are made from 24 bits, which is all that a float32 holds."""

# The layout of a float32.
_SIGN_BIT = 31
_MANTISSA_BITS = 23
_MANTISSA_MASK = 0x7FFFFF
_EXPONENT_BIAS = 127
_BITS_OF_ONE = 0x3F800000
_BITS_OF_ROOT_HALF = 0x3F3504F3

_LN_2 = 0.6931471805599453


def seeded_generators(*entropy: int) -> Generators:
    """New generators, seeded by some whole numbers."""
    generators = np.random.SeedSequence(entropy).generate_state(GENERATOR_WORDS, np.uint64).astype(np.uint64)
    generators[_PCG_INCREMENT + 1] |= np.uint64(1)  # PCG's increment must be odd.
    generators[_PCG_HAS_SPARE] = 0
    generators[_PCG_SPARE] = 0
    return generators


def vector_words_of(generators: Generators) -> VectorWords:
    """A view of the vector generators' words."""
    return generators[:_SCALAR].view(np.uint32)


def generators_are_usable(generators: Generators) -> bool:
    """Whether a seed can lead to this state. None leads to a xoshiro of all zeros, which would never move."""
    every_lane_moves = vector_words_of(generators).reshape(-1, LANES).any(axis=0).all()
    scalar_moves = generators[_SCALAR:_PCG_STATE].any()
    increment_is_odd = generators[_PCG_INCREMENT + 1] % 2
    spare_is_valid = generators[_PCG_HAS_SPARE] <= 1 and generators[_PCG_SPARE] < 2**32
    return bool(every_lane_moves and scalar_moves and increment_is_odd and spare_is_valid)


def load_pcg(generators: Generators) -> np.random.PCG64:
    """The reference engine's generator, in the state that `generators` holds for it."""
    state_high, state_low, increment_high, increment_low, has_spare, spare = generators[_PCG_STATE:].tolist()
    pcg = np.random.PCG64(seed=0)
    pcg.state = {
        "bit_generator": "PCG64",
        "state": {"state": state_high << 64 | state_low, "inc": increment_high << 64 | increment_low},
        "has_uint32": has_spare,
        "uinteger": spare,
    }
    return pcg


def store_pcg(generators: Generators, pcg: np.random.PCG64) -> None:
    """Write the state of the reference engine's generator back. Its increment never changes."""
    state = pcg.state
    generators[_PCG_STATE:_PCG_INCREMENT] = divmod(state["state"]["state"], 2**64)
    generators[_PCG_HAS_SPARE] = state["has_uint32"]
    generators[_PCG_SPARE] = state["uinteger"]


# Single draws.


@inlined
def _next_word(generators: Generators) -> np.uint64:
    """64 random bits, from one step of xoshiro256++."""
    s0 = generators[_SCALAR]
    s1 = generators[_SCALAR + 1]
    s2 = generators[_SCALAR + 2]
    s3 = generators[_SCALAR + 3]
    total = s0 + s3
    word: np.uint64 = (total << np.uint64(23) | total >> np.uint64(41)) + s0
    s2 = s2 ^ s0
    s3 = s3 ^ s1
    generators[_SCALAR] = s0 ^ s3
    generators[_SCALAR + 1] = s1 ^ s2
    generators[_SCALAR + 2] = s2 ^ (s1 << np.uint64(17))
    generators[_SCALAR + 3] = s3 << np.uint64(45) | s3 >> np.uint64(19)
    return word


@inlined
def uniform(generators: Generators) -> float:
    """A number that is uniform on [0, 1)."""
    top_53_bits = np.int64(_next_word(generators) >> np.uint64(11))
    return float(top_53_bits) * _FLOAT64_SPACING


@inlined
def random_index(generators: Generators, n: int) -> int:
    """A whole number that is uniform on 0 … n − 1."""
    return int(uniform(generators) * n) & INT32_MAX


@inlined
def fresh_barriers(generators: Generators) -> tuple[np.float32, np.float32]:
    """Two barriers that are uniform on [0, 1), from the two ends of one word."""
    word = _next_word(generators)
    top_24_bits = np.int32(word >> np.uint64(40))
    bottom_24_bits = np.int32(word & np.uint64(0xFFFFFF))
    spacing = np.float32(_FLOAT32_SPACING)
    return np.float32(top_24_bits) * spacing, np.float32(bottom_24_bits) * spacing


# Draws of a vector at a time.


@inlined
def load_vector_state(words: VectorWords) -> VectorState:
    return load(words, 0), load(words, LANES), load(words, 2 * LANES), load(words, 3 * LANES)


@inlined
def store_vector_state(words: VectorWords, state: VectorState) -> None:
    store(words, 0, state[0])
    store(words, LANES, state[1])
    store(words, 2 * LANES, state[2])
    store(words, 3 * LANES, state[3])


@inlined
def quick_bits(state: VectorState) -> tuple[VectorState, Vec]:
    """32 random bits in each lane, from one step of xoshiro128+.

    Its lowest bits are linear, so it serves only where those bits are the least significant.
    """
    s0, s1, s2, s3 = state
    mixed2 = s2 ^ s0
    mixed3 = s3 ^ s1
    next_state = (s0 ^ mixed3, s1 ^ mixed2, mixed2 ^ (s1 << 9), mixed3 << 11 | mixed3 >> 21)
    return next_state, s0 + s3


@inlined
def _good_bits(state: VectorState) -> tuple[VectorState, Vec]:
    """32 random bits in each lane, from one step of xoshiro128++, which is good in every bit."""
    next_state, total = quick_bits(state)
    return next_state, (total << 7 | total >> 25) + state[0]


@inlined
def fresh_barrier_vectors(state: VectorState) -> tuple[VectorState, Vec, Vec]:
    """Fresh barriers for 16 species. Each barrier is made from the top 24 bits of a draw."""
    state, x_bits = _good_bits(state)
    state, y_bits = _good_bits(state)
    return state, to_float(x_bits >> 8) * _FLOAT32_SPACING, to_float(y_bits >> 8) * _FLOAT32_SPACING


@inlined
def _exponential(bits: Vec) -> Vec:
    """Exponential numbers of mean 1, as −ln U for a uniform U that is made from the top 31 bits.

    The logarithm uses only + × ÷, so that no maths library can change a run. U is split as m × 2^e, with
    the mantissa m in [√½, √2). Then ln m is 2 artanh r, for r = (m − 1)/(m + 1), whose series is short.
    """
    u = (to_float(bits >> 1) + 0.5) * 2.0**-31
    shifted = float_as_bits(u) + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)
    mantissa = bits_as_float((shifted & _MANTISSA_MASK) + _BITS_OF_ROOT_HALF)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    series = ((square * (2 / 7) + 2 / 5) * square + 2 / 3) * square + 2.0
    exponent = to_float((shifted >> _MANTISSA_BITS) - _EXPONENT_BIAS)
    return exponent * -_LN_2 - ratio * series


@inlined
def _with_random_sign(values: Vec, bits: Vec) -> Vec:
    """`values`, negated in each lane where the lowest of `bits` is set."""
    return bits_as_float(float_as_bits(values) ^ (bits << _SIGN_BIT))


@inlined
def laplace(state: VectorState) -> tuple[VectorState, Vec]:
    """Two-sided exponential numbers, with mean 0 and variance 1."""
    state, bits = _good_bits(state)
    return state, _with_random_sign(_exponential(bits) * 0.5**0.5, bits)


@inlined
def normal_bits(state: VectorState) -> tuple[VectorState, Vec, Vec]:
    """The bits for the radius and for the angle, from which `normal_pair` makes normal numbers."""
    state, radius_bits = quick_bits(state)
    state, angle_bits = _good_bits(state)
    return state, radius_bits, angle_bits


@inlined
def normal_pair(radius_bits: Vec, angle_bits: Vec) -> tuple[Vec, Vec]:
    """Two independent standard normal numbers in each lane, by the Box-Muller method.

    The angle is within ±π/4, where short Taylor series give its sine and cosine. The two lowest bits of
    `angle_bits` then choose among four such quadrants: one bit flips the sign, and one swaps sine and cosine.
    """
    radius = sqrt(_exponential(radius_bits) * 2.0)
    angle = to_float(angle_bits | 0xFF) * (np.pi / 4 * 2.0**-31)  # The lowest byte has no say in the angle.
    square = angle * angle
    sine = (((square * (-1 / 5040) + 1 / 120) * square - 1 / 6) * square + 1.0) * angle
    cosine = (((square * (1 / 40320) - 1 / 720) * square + 1 / 24) * square - 0.5) * square + 1.0
    radius = _with_random_sign(radius, angle_bits)
    is_swapped = (angle_bits & 0b10) > 0
    return where(is_swapped, sine, cosine) * radius, where(is_swapped, cosine, sine) * radius
