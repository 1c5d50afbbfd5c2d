"""Summing N over whole cycles of a period, for a run in a changing environment.

The cycles are counted from the *origin*, which is the start of the setting or the end of the user's burn-in.
A cycle is cut into a few equal *parts*. The sums are kept in *blocks*, each of which is one part long at
first. When the blocks run out they are joined in pairs, so a block is always a simple fraction of a cycle, or
a whole number of cycles. A period need not be a whole number of steps: each part ends at the nearest step.

Steps are first gathered in a *piece*, which is as long as a block or a cycle, whichever is shorter. A piece
goes into its block only once it is complete. So the blocks can always be read up to the end of a cycle.

`response` works out the averages, and their errors, from these sums.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.packing import LAST_STEP, Arrays, ArrayShapes, Record, is_count, require
from evo_core.engines.shared.jit import kernel
from evo_core.engines.trace import SPECIATIONS, Counters, Floats, N, Rows, T, Trace
from evo_core.measures.base import LAST_ORIGIN, Measure
from evo_core.measures.counting import divide_rounding_up
from evo_core.model.parameters import MAX_SPECIES
from evo_core.model.values import PERIOD

Waves = NDArray[np.complex128]

_BLOCKS = 1024
_MOST_PARTS = 64
"""A cycle has at most this many parts. With them, even two long cycles can show N's relaxation time."""
_SUM, _SQUARES, _COSINES, _SINES, _LAST_N, _LAST_BORN = range(6)
"""The columns of a block: four sums over its steps, and then N and the speciations at its last step.

With x for N less the origin's N, the sums are those of x, x², x cos(2πt/period) and x sin(2πt/period).
"""
_SUMS = _SINES + 1
_BLOCKS_SHAPE = (_BLOCKS, _LAST_BORN + 1)
_LAST_COSINE, _LAST_SINE = _SUMS, _SUMS + 1
"""A piece holds the same four sums, and then the cosine and the sine of its latest step."""
_PIECE_SHAPE = (_LAST_SINE + 1,)
_EXACT_ANGLE_EVERY = 1024
"""A step's cosine and sine come from turning those of the step before, which is quick. They are computed
afresh this many steps apart, so that rounding cannot build up."""
_LARGEST_SUM = 1e40
"""No run can leave a number this large in a block."""


class WholeCycles(NamedTuple):
    """The blocks of all the complete cycles. If a block holds several cycles, the last may hold fewer."""

    period: float
    blocks_per_cycle: int
    """This is 1 if a block holds a whole cycle or more."""
    is_last_block_short: bool
    edges: Rows
    """The row (t, N, speciations) just before each block, and then the row at the end of the last block."""
    sums: Floats
    """The sum of x in each block, where x is N less the N of the first edge."""
    squares: Floats
    """The sum of x² in each block."""
    waves: Waves
    """The sum of x exp(2πi t/period) in each block."""


@dataclass
class Cycles(Measure):
    """Sums of N over the cycles of a period, since the model last changed or a burn-in ended."""

    key = "cycles"
    is_optional = True

    period: float
    origin: NDArray[np.int64]
    """The row that the sums start after. If its t lies ahead, the rest is filled in when that step comes."""
    parts_done: int
    """The number of parts that the blocks hold."""
    blocks: Floats
    piece: Floats

    @classmethod
    def starting(cls, now: Counters, period: float = PERIOD.low) -> Self:
        return cls(period, np.array(now), 0, blocks=np.zeros(_BLOCKS_SHAPE), piece=np.zeros(_PIECE_SHAPE))

    def model_changed(self, now: Counters) -> Self:
        return self.starting(now, self.period)

    def burnt_in(self, origin: Counters) -> Self:
        return self.starting(origin, self.period)

    def add(self, trace: Trace) -> None:
        rows = trace.rows
        burn_in_rows = int(self.origin[T]) + 1 - int(rows[0, T])
        if 0 < burn_in_rows <= len(rows):
            self.origin = rows[burn_in_rows - 1].copy()
        rows = rows[max(burn_in_rows, 0) :]
        while len(rows):
            parts_per_block = _parts_per_block(self.parts_done)
            rows_added, self.parts_done = _add_to_blocks(
                self.blocks,
                self.piece,
                self.period,
                _parts_per_cycle(self.period),
                parts_per_block,
                self.parts_done,
                self.origin,
                rows,
            )
            if self.parts_done == _BLOCKS * parts_per_block:
                self._join_blocks_in_pairs()
            rows = rows[rows_added:]

    def _join_blocks_in_pairs(self) -> None:
        """Free half of the blocks, which are all full."""
        joined = self.blocks[1::2].copy()
        joined[:, :_SUMS] += self.blocks[::2, :_SUMS]
        self.blocks = np.concatenate([joined, np.zeros_like(joined)])

    def whole_cycles(self) -> WholeCycles:
        """The sums so far, without the cycle that is still going on."""
        parts_per_cycle = _parts_per_cycle(self.period)
        parts_per_block = _parts_per_block(self.parts_done)
        parts = self.parts_done - self.parts_done % parts_per_cycle
        blocks = self.blocks[: divide_rounding_up(parts, parts_per_block)]
        parts_at_ends = np.minimum(parts_per_block * np.arange(1, len(blocks) + 1), parts)
        ends = np.empty((len(blocks), len(Counters._fields)), np.int64)
        ends[:, T] = [self.origin[T] + _steps_in(count, self.period) for count in parts_at_ends.tolist()]
        ends[:, N:] = blocks[:, _LAST_N:]
        return WholeCycles(
            period=self.period,
            blocks_per_cycle=max(parts_per_cycle // parts_per_block, 1),
            is_last_block_short=parts % parts_per_block > 0,
            edges=np.vstack([self.origin, ends]),
            sums=blocks[:, _SUM],
            squares=blocks[:, _SQUARES],
            waves=blocks[:, _COSINES] + 1j * blocks[:, _SINES],
        )

    def pack(self) -> tuple[Record, Arrays]:
        entry = {"period": self.period, "origin": self.origin.tolist(), "parts_done": self.parts_done}
        return {self.key: entry}, {"cycle_blocks": self.blocks, "cycle_piece": self.piece}

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        entry = record[cls.key]
        return cls(
            period=entry["period"],
            origin=np.array(entry["origin"]),
            parts_done=entry["parts_done"],
            blocks=arrays["cycle_blocks"],
            piece=arrays["cycle_piece"],
        )

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        return {"cycle_blocks": ("f8", _BLOCKS_SHAPE), "cycle_piece": ("f8", _PIECE_SHAPE)}

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        entry = record[cls.key]
        period = entry["period"]
        parts_done = entry["parts_done"]
        t, n, born = entry["origin"]
        require(type(period) is float and PERIOD.low <= period <= PERIOD.high, "period")
        require(
            is_count(t, low=0, high=LAST_ORIGIN)
            and is_count(n, low=1, high=MAX_SPECIES)
            and is_count(born, low=0, high=record["t"])
            and is_count(parts_done, low=0, high=LAST_STEP),
            "cycles",
        )
        parts_per_block = _parts_per_block(parts_done)
        parts_per_piece = min(parts_per_block, _parts_per_cycle(period))
        steps = max(record["t"] - t, 0)
        is_in_piece = _steps_in(parts_done, period) <= steps < _steps_in(parts_done + parts_per_piece, period)
        require(is_in_piece and parts_done % parts_per_piece == 0, "cycles")
        blocks = arrays["cycle_blocks"]
        used = divide_rounding_up(parts_done, parts_per_block)
        last_n, last_born = blocks[:used, _LAST_N:].T
        require(
            (np.abs(blocks) < _LARGEST_SUM).all()
            and (np.abs(arrays["cycle_piece"]) < _LARGEST_SUM).all()
            and ((last_n >= 1) & (last_n <= MAX_SPECIES)).all()
            and (np.diff(last_born, prepend=born, append=record["t"]) >= 0).all()
            and not blocks[used:].any(),
            "cycles",
        )


def _parts_per_cycle(period: float) -> int:
    """The number of parts in a cycle: a power of two, small enough that each part has at least one step."""
    return min(1 << (int(period).bit_length() - 1), _MOST_PARTS)


def _parts_per_block(parts_done: int) -> int:
    """The number of parts in a block, once so many parts have been summed."""
    return 1 << (parts_done // _BLOCKS).bit_length()


def _steps_in(parts: int, period: float) -> int:
    """The number of steps in the first so many parts. The kernel below does the same sum."""
    return round(parts * (period / _parts_per_cycle(period)))


@kernel
def _add_to_blocks(
    blocks: Floats,
    piece: Floats,
    period: float,
    parts_per_cycle: int,
    parts_per_block: int,
    parts_done: int,
    origin: NDArray[np.int64],
    rows: Rows,
) -> tuple[int, int]:
    """Add rows until they or the blocks run out. Return the number of rows added, and the new `parts_done`.

    Rows are added one by one, so rounding does not depend on how many rows each call is given.
    """
    parts_per_piece = min(parts_per_block, parts_per_cycle)
    turn_cosine = math.cos(2 * math.pi / period)
    turn_sine = math.sin(2 * math.pi / period)
    row = 0
    while row < len(rows) and parts_done < len(blocks) * parts_per_block:
        piece_end = origin[T] + round((parts_done + parts_per_piece) * (period / parts_per_cycle))
        while row < len(rows) and rows[row, T] <= piece_end:
            t = rows[row, T]
            if t % _EXACT_ANGLE_EVERY == 0 or t == origin[T] + 1:
                angle = 2 * math.pi * (t % period) / period
                cosine = math.cos(angle)
                sine = math.sin(angle)
            else:
                cosine = piece[_LAST_COSINE] * turn_cosine - piece[_LAST_SINE] * turn_sine
                sine = piece[_LAST_SINE] * turn_cosine + piece[_LAST_COSINE] * turn_sine
            x = float(rows[row, N] - origin[N])
            piece[_SUM] += x
            piece[_SQUARES] += x * x
            piece[_COSINES] += x * cosine
            piece[_SINES] += x * sine
            piece[_LAST_COSINE] = cosine
            piece[_LAST_SINE] = sine
            row += 1
        if rows[row - 1, T] == piece_end:
            block = parts_done // parts_per_block
            for column in range(_SUMS):
                blocks[block, column] += piece[column]
                piece[column] = 0
            blocks[block, _LAST_N] = rows[row - 1, N]
            blocks[block, _LAST_BORN] = rows[row - 1, SPECIATIONS]
            parts_done += parts_per_piece
    return row, parts_done
