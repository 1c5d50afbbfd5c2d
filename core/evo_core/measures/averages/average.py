"""The estimate of N_nat, with an error that allows for autocorrelation. docs/statistics.md has the method."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.packing import LAST_STEP, Arrays, ArrayShapes, Record, require
from evo_core.engines.shared.jit import kernel
from evo_core.engines.trace import BORN, Counters, Floats, N, Rows, T, Trace
from evo_core.measures.averages.uncertainty import (
    CAUTION_UNTIL,
    ERROR_AFTER,
    STEADY_AFTER,
    end_of_drift,
    shows_own_error,
    span_of,
    standard_error,
)
from evo_core.measures.base import Measure
from evo_core.model.fates import Fate
from evo_core.model.parameters import MAX_SPECIES, Parameters
from evo_core.model.rules import implications
from evo_core.model.theory import fate, predict

BLOCKS = 1024
SUM, SQUARES, LAST_N, LAST_BORN = range(4)
"""The columns of a block. SUM is of N less the origin's N, and is exact. SQUARES are about the N just before
the block: about a distant N, such as a run may start from, rounding would swamp the variance."""
AVERAGE_NAMES = ("n_mean", "n_se", "n_sd", "k_s", "k_e")


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Averages over steps `start` + 1 to `start` + `steps`. What cannot be known yet is None."""

    start: int
    steps: int = 0
    n_mean: float | None = None
    n_se: float | None = None
    n_sd: float | None = None
    k_s: float | None = None
    k_e: float | None = None
    settled: bool = False
    fano: float | None = None


def turnovers(found: Estimate) -> float:
    """How many times the species were replaced in an average's steps: those over N/k."""
    return found.steps * ((found.k_s or 0) + (found.k_e or 0)) / 2 / (found.n_mean or 1)


class Assessment(NamedTuple):
    estimate: Estimate
    progress: float = 0
    """Its length, as a share of what it takes to be steady."""
    relaxation_time: float | None = None
    """In steps, as the run shows it."""
    cautious_error: float | None = None
    """One that is not small by luck, and so is fit to stop on."""


@kernel
def _accumulate(blocks: Floats, shift: int, origin: int, base: int, rows: Rows) -> None:
    """Add each row to its block, in the order of the steps whatever the chunks."""
    i = 0
    while i < len(rows):
        index = (rows[i, T] - origin - 1) >> shift
        total, squares = blocks[index, SUM], blocks[index, SQUARES]
        before = blocks[index - 1, LAST_N] if index else float(base)
        while i < len(rows) and rows[i, T] <= origin + ((index + 1) << shift):
            moved = rows[i, N] - before
            total, squares, i = total + (rows[i, N] - base), squares + moved * moved, i + 1
        blocks[index, SUM], blocks[index, SQUARES] = total, squares
        blocks[index, LAST_N], blocks[index, LAST_BORN] = rows[i - 1, N], rows[i - 1, BORN]


def _shift(steps: int) -> int:
    return (max(steps - 1, 0) // BLOCKS).bit_length()


@dataclass
class Average(Measure):
    """Sums of N over every step after an origin, in equal blocks that double when they run out."""

    origin: NDArray[np.int64]
    """The row that the sums start after. Its t may lie ahead, and its other columns are then filled later."""
    blocks: Floats
    automatic: bool
    """Whether the first part is left out for as long as N drifts."""

    @classmethod
    def starting(cls, now: Counters, *, automatic: bool = True) -> Self:
        return cls(np.array(now), np.zeros((BLOCKS, 4)), automatic)

    def burnt_in(self, origin: Counters) -> Self:
        return self.starting(origin, automatic=False)

    def add(self, trace: Trace) -> None:
        rows, origin = trace.rows, int(self.origin[T])
        skip = origin + 1 - int(rows[0, T])
        if 0 < skip <= len(rows):
            self.origin = rows[skip - 1].copy()
        rows = rows[max(skip, 0) :]
        while len(rows):
            done = int(rows[0, T]) - 1 - origin
            shift = _shift(done + 1)
            if shift != _shift(done):
                joined = self.blocks[1::2].copy()
                squares = self._squares_about(self._sizes_before()[::2].repeat(2), done, _shift(done))
                joined[:, SUM] += self.blocks[::2, SUM]
                joined[:, SQUARES] = squares[::2] + squares[1::2]
                self.blocks = np.concatenate([joined, np.zeros_like(joined)])
            room = (BLOCKS << shift) - done
            _accumulate(self.blocks, shift, origin, int(self.origin[N]), rows[:room])
            rows = rows[room:]

    def _sizes_before(self) -> Floats:
        return np.append(self.origin[N], self.blocks[:-1, LAST_N])

    def _squares_about(
        self, centre: Floats | float, steps: int, shift: int, now: Floats | float | None = None
    ) -> Floats:
        """Each block's Σ(N − centre)², which is Σ(N − c)² + 2 (c − centre) Σ(N − c) + count (c − centre)²,
        where c is what its squares are `now` about.
        """
        width, now = 1 << shift, self._sizes_before() if now is None else now
        counts = np.clip(steps - width * np.arange(BLOCKS), 0, width)
        sums, gap = self.blocks[:, SUM] - counts * (now - self.origin[N]), now - centre
        return np.asarray(self.blocks[:, SQUARES] + gap * (2 * sums + counts * gap))

    def _spread(self, first: int, steps: int, shift: int) -> float:
        """The standard deviation of N, from block `first` on."""
        width = 1 << shift
        used, count = slice(first, -(-steps // width)), steps - first * width
        total = self.blocks[used, SUM].sum()
        # Any centre near the mean will do. Where the origin is near enough, it gives release 1.0.0's bits.
        offset = round(total / count) if abs(total / count) > 10_000 else 0
        squares = self._squares_about(self.origin[N] + offset, steps, shift)[used].sum()
        return math.sqrt(max(squares / count - ((total - offset * count) / count) ** 2, 0))

    def assess(self, t: int, p: Parameters) -> Assessment:
        """The averages at step `t`, of a run under these rules."""
        steps = t - int(self.origin[T])
        if steps <= 0:
            return Assessment(Estimate(start=int(self.origin[T])))
        width = 1 << _shift(steps)
        means = self.blocks[: steps // width, SUM] / width
        drift, half = end_of_drift(means), len(means) // 2
        first = min(drift, half) if self.automatic else 0
        found = self._averages(first, steps)
        if not (implications(p).can_settle and found.k_s):
            return Assessment(found)

        span = span_of(means[first:], width, events=found.steps * (found.k_s + (found.k_e or 0)))
        turned_over = turnovers(found)
        # Solving the theory takes 10 ms, which a long plan must not pay for each of its short settings.
        predicted = turned_over * (predict(p).stiffness or 0) if turned_over >= 0.25 else 0
        relaxations, progress = span.relaxations(predicted), span.progress(predicted)
        if implications(p).has_memory:  # Then N relaxes no sooner than its species turn over.
            progress = min(progress, turned_over / STEADY_AFTER)
        error = cautious = None
        if relaxations >= ERROR_AFTER:
            own, least = standard_error(means[first:]), span.least_error(relaxations, found.n_mean or 1)
            cautious = max(own or 0, least) if own is None or relaxations < CAUTION_UNTIL else own
            is_shown = own is not None and shows_own_error(relaxations, found.n_mean or 1, found.n_sd or 0)
            error = own if is_shown else cautious
        has_drift = drift > half or abs(means[first:].mean() - means[drift:].mean()) > (
            standard_error(means[drift:]) or 0
        )
        is_settled = bool(progress >= 1 and not has_drift)
        run_shows_a_size = is_settled and (found.n_mean or 0) > p.K
        if run_shows_a_size or fate(p) == Fate.NATURAL:  # Otherwise there is no size for an error to be of.
            found = replace(found, n_se=error, settled=is_settled)
        return Assessment(found, progress, found.steps / span.shown if span.shown else None, cautious)

    def _averages(self, first: int, steps: int) -> Estimate:
        """Those from block `first` on, with no error."""
        shift = _shift(steps)
        width = 1 << shift
        used, count = self.blocks[first : -(-steps // width)], steps - first * width
        before = self.blocks[first - 1, LAST_N:] if first else self.origin[N:]
        growth, born = (used[-1, LAST_N:] - before).tolist()
        return Estimate(
            start=int(self.origin[T]) + first * width,
            steps=count,
            n_mean=float(self.origin[N] + used[:, SUM].sum() / count),
            n_sd=self._spread(first, steps, shift),
            k_s=born / count,
            k_e=(born - growth) / count,
        )

    def pack(self) -> tuple[Record, Arrays]:
        return {"automatic_burn_in": self.automatic}, {
            "average_origin": self.origin,
            "average_blocks": self.blocks,
        }

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        average = cls(arrays["average_origin"], arrays["average_blocks"], record["automatic_burn_in"])
        if record.get("format_version") == 1:  # Its squares are all about the origin's N.
            t, n, _ = average.origin.tolist()
            steps = record["t"] - t
            average.blocks[:, SQUARES] = average._squares_about(
                average._sizes_before(), steps, _shift(steps), n
            )
        return average

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        return {"average_origin": ("i8", (3,)), "average_blocks": ("f8", (BLOCKS, 4))}

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        t, n, born = arrays["average_origin"]
        require(type(record["automatic_burn_in"]) is bool, "burn-in")
        require(0 <= t <= 2 * LAST_STEP and 1 <= n <= MAX_SPECIES and born >= 0, "averages")
        require((np.abs(arrays["average_blocks"]) < 1e40).all(), "averages")
