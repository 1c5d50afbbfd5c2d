"""Averaging N and the rates of events over a run's steps. The mean of N estimates the natural size.

N is summed in equal *blocks* of steps, so that the burn-in can be chosen afterwards, and so that the scatter
of the blocks' means can show the error. The *origin* is the row of counters (t, N, speciations) after which
the first block begins. docs/methods.md has the method.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.packing import Arrays, ArrayShapes, Record, require
from evo_core.engines.shared.jit import kernel
from evo_core.engines.trace import SPECIATIONS, Counters, Floats, N, Rows, T, Trace
from evo_core.measures.averages.uncertainty import (
    STEADY_AFTER_RELAXATIONS,
    Errors,
    end_of_drift,
    errors_of_mean,
    includes_drift,
    span_of,
)
from evo_core.measures.base import LAST_ORIGIN, Measure
from evo_core.measures.counting import divide_rounding_up
from evo_core.model.parameters import MAX_SPECIES, Parameters
from evo_core.model.rules import implications
from evo_core.model.theory import built_in_prediction

AVERAGE_NAMES = ("n_mean", "n_se", "n_sd", "k_s", "k_e")
"""The fields of `Estimate` that every table of results lists."""

_BLOCKS = 1024
_SUM, _SQUARES, _LAST_N, _LAST_BORN = range(4)
"""The columns of a block: two sums over its steps, and then N and the speciations at its last step.

_SUM is the sum of (N − the origin's N), and is exact. _SQUARES is the sum of (N − c)², where the *centre* c
is the N just before the block. If the centre were far from N, as the N that a run starts from may be,
rounding would swamp the variance.
"""
_BLOCKS_SHAPE = (_BLOCKS, _LAST_BORN + 1)
_LARGEST_SUM = 1e40
"""No run can leave a number this large in a block."""
_FAR_FROM_ORIGIN = 10_000
"""If the mean of N is this far from the origin's N, then rounding spoils squares about the origin's N."""
_TURNOVERS_BEFORE_THEORY = 0.25
"""An average that spans fewer turnover times than this does not consult the theory.

The theory takes 10 ms, which is too slow for a plan of many short settings.
"""


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The averages of a run since its model last changed, as `Simulation.estimate` gives them.

    They are taken over every step from `start` + 1 to `start` + `steps`. With a `period`, those are whole
    cycles. What cannot be known yet is None.

    Attributes
    ----------
    start : int
        The step after which the averages begin. The burn-in ends there.
    steps : int
        The number of steps in the averages.
    n_mean : float or None
        The mean of N, the number of species. Once it is `settled`, it estimates the natural size.
    n_se : float or None
        The standard error of `n_mean`, such that `n_mean` ± 2 `n_se` is a 95% interval. It allows for the
        likeness of N in nearby steps. It is None if the run is too short, or has no natural size.
    n_sd : float or None
        The standard deviation of N itself: how far N strays from its mean.
    k_s : float or None
        Speciations per step.
    k_e : float or None
        Extinctions per step.
    settled : bool
        Whether N has stayed at one size for long enough to trust `n_mean` and `n_se`. With a `period`,
        it is whether N has repeated one cycle for that long.
    fano : float or None
        The variance of the extinctions in windows of 1,000 steps, over their mean. Independent extinctions
        give about 1, and bursts give more.
    amplitude : float or None
        If the run has a `period`, N's part at that period is amplitude × cos(2π (t − peak)/period). It is
        None until N has `settled` into its cycle. No allowance is made for noise, which lengthens a faint
        amplitude.
    amplitude_se : float or None
        The standard error of `amplitude`. If there is no `peak`, it also covers the lengthening by noise.
    peak : float or None
        The step of each cycle at which that part of N peaks, from 0 up to the period. It is None if there is
        no amplitude, or if the amplitude is too small to tell from chance.
    peak_se : float or None
        The standard error of `peak`.

    Examples
    --------
    >>> from evo_core import Simulation
    >>> run = Simulation(ds=0.1, dg=0.2, seed=1)
    >>> print(run.estimate.n_mean)
    None
    >>> estimate = run.advance(100_000).estimate
    >>> estimate.settled
    True
    >>> print(f"N = {estimate.n_mean:.1f} ± {estimate.n_se:.1f}")
    N = 62.0 ± 1.2
    """

    start: int
    steps: int = 0
    n_mean: float | None = None
    n_se: float | None = None
    n_sd: float | None = None
    k_s: float | None = None
    k_e: float | None = None
    settled: bool = False
    fano: float | None = None
    amplitude: float | None = None
    amplitude_se: float | None = None
    peak: float | None = None
    peak_se: float | None = None


def turnovers(estimate: Estimate) -> float:
    """How many turnover times an estimate's steps span. Each is N/k steps, where k = (k_s + k_e)/2."""
    events = estimate.steps * ((estimate.k_s or 0) + (estimate.k_e or 0))
    return events / 2 / (estimate.n_mean or 1)


class Assessment(NamedTuple):
    """An estimate, with what is needed to decide how much longer to run."""

    estimate: Estimate
    progress: float = 0
    """The length of the average, as a share of the length that it needs to be steady."""
    relaxation_time: float | None = None
    """The relaxation time that the run itself shows, in steps."""
    cautious_error: float | None = None
    """An error of the mean that cannot be small by luck, and so is fit to stop a run on."""
    wave: complex | None = None
    """With an amplitude: that amplitude × exp(2πi peak/period), even if the peak is lost in the noise."""


@dataclass
class Average(Measure):
    """Sums of N over every step after an origin, in equal blocks that double in length when they run out."""

    origin: NDArray[np.int64]
    """The row that the sums start after. If its t lies ahead, the rest is filled in when that step comes."""
    blocks: Floats
    has_automatic_burn_in: bool
    """Whether the first blocks are left out for as long as N drifts. If not, the user chose the burn-in."""

    @classmethod
    def starting(cls, now: Counters, *, has_automatic_burn_in: bool = True) -> Self:
        return cls(np.array(now), np.zeros(_BLOCKS_SHAPE), has_automatic_burn_in)

    def burnt_in(self, origin: Counters) -> Self:
        return self.starting(origin, has_automatic_burn_in=False)

    # Taking in steps.

    def add(self, trace: Trace) -> None:
        rows = trace.rows
        origin_t = int(self.origin[T])
        burn_in_rows = origin_t + 1 - int(rows[0, T])
        if 0 < burn_in_rows <= len(rows):
            self.origin = rows[burn_in_rows - 1].copy()
        rows = rows[max(burn_in_rows, 0) :]
        while len(rows):
            steps_summed = int(rows[0, T]) - 1 - origin_t
            log2_width = _log2_block_width(steps_summed + 1)
            if log2_width != _log2_block_width(steps_summed):
                self._join_blocks_in_pairs(steps_summed)
            room = (_BLOCKS << log2_width) - steps_summed
            _add_to_blocks(self.blocks, log2_width, origin_t, int(self.origin[N]), rows[:room])
            rows = rows[room:]

    def _join_blocks_in_pairs(self, steps: int) -> None:
        """Free half of the blocks, which are all full, and hold `steps` steps in all.

        Each joined block takes the centre of the first block of its pair.
        """
        centres = self._centres()
        squares = self._recentred_squares(steps, old_centres=centres, new_centres=centres[::2].repeat(2))
        joined = self.blocks[1::2].copy()
        joined[:, _SUM] += self.blocks[::2, _SUM]
        joined[:, _SQUARES] = squares[::2] + squares[1::2]
        self.blocks = np.concatenate([joined, np.zeros_like(joined)])

    def _centres(self) -> Floats:
        """The N just before each block, which is what the block's squares are taken about."""
        return np.append(self.origin[N], self.blocks[:-1, _LAST_N])

    def _recentred_squares(
        self, steps: int, *, old_centres: Floats | float, new_centres: Floats | float
    ) -> Floats:
        """Each block's Σ(N − new)², given that the blocks hold Σ(N − old)² for `steps` steps in all.

        It is Σ(N − old)² + 2 (old − new) Σ(N − old) + count (old − new)².
        """
        width = 1 << _log2_block_width(steps)
        counts = np.clip(steps - width * np.arange(_BLOCKS), 0, width)
        sums_about_old = self.blocks[:, _SUM] - counts * (old_centres - self.origin[N])
        gap = old_centres - new_centres
        return np.asarray(self.blocks[:, _SQUARES] + gap * (2 * sums_about_old + counts * gap))

    # Giving results.

    def assess(self, t: int, p: Parameters) -> Assessment:
        """Work out the averages at step `t` of a run under `p`, and how far they can be trusted."""
        steps = t - int(self.origin[T])
        if steps <= 0:
            return Assessment(Estimate(start=int(self.origin[T])))
        width = 1 << _log2_block_width(steps)
        means = self.blocks[: steps // width, _SUM] / width
        drift_end = end_of_drift(means)
        # An automatic burn-in never leaves out more than half of the run. Under a drive, N is meant to drift.
        first_block = min(drift_end, len(means) // 2) if self.has_automatic_burn_in and not p.drive else 0
        estimate = self._averages(first_block, steps)
        if not (implications(p).can_settle and estimate.k_s):
            return Assessment(estimate)

        progress, relaxation_time, errors = judge(means[first_block:], width, estimate, p)
        is_settled = bool(progress >= 1 and not includes_drift(means, first_block, drift_end))
        run_shows_a_size = is_settled and (estimate.n_mean or 0) > p.K
        if run_shows_a_size or built_in_prediction(p).n_nat:  # With no natural size, an error has no meaning.
            estimate = replace(estimate, n_se=errors.reported, settled=is_settled)
        return Assessment(estimate, progress, relaxation_time, errors.cautious)

    def _averages(self, first_block: int, steps: int) -> Estimate:
        """The averages from `first_block` on, with no error. All the blocks together hold `steps` steps."""
        width = 1 << _log2_block_width(steps)
        used = slice(first_block, divide_rounding_up(steps, width))
        count = steps - first_block * width
        n_and_born_before = self.blocks[first_block - 1, _LAST_N:] if first_block else self.origin[N:]
        growth, births = (self.blocks[used][-1, _LAST_N:] - n_and_born_before).tolist()
        return Estimate(
            start=int(self.origin[T]) + first_block * width,
            steps=count,
            n_mean=float(self.origin[N] + self.blocks[used, _SUM].sum() / count),
            n_sd=self._standard_deviation(used, count, steps),
            k_s=births / count,
            k_e=(births - growth) / count,
        )

    def _standard_deviation(self, used: slice, count: int, steps: int) -> float:
        """The standard deviation of N in the `used` blocks, which hold `count` of all the `steps` steps."""
        total = self.blocks[used, _SUM].sum()
        # Any centre near the mean will do. The origin's N is used where it is near enough, so that the
        # result matches that of release 1.0.0 bit for bit.
        offset = round(total / count) if abs(total / count) > _FAR_FROM_ORIGIN else 0
        centre = self.origin[N] + offset
        squares = self._recentred_squares(steps, old_centres=self._centres(), new_centres=centre)[used].sum()
        mean_less_centre = (total - offset * count) / count
        return math.sqrt(max(squares / count - mean_less_centre**2, 0))

    # Saving.

    def pack(self) -> tuple[Record, Arrays]:
        arrays: Arrays = {"average_origin": self.origin, "average_blocks": self.blocks}
        return {"automatic_burn_in": self.has_automatic_burn_in}, arrays

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        average = cls(arrays["average_origin"], arrays["average_blocks"], record["automatic_burn_in"])
        if record.get("format_version") == 1:  # That format's squares are all about the origin's N.
            origin = Counters(*average.origin.tolist())
            average.blocks[:, _SQUARES] = average._recentred_squares(
                record["t"] - origin.t, old_centres=origin.n, new_centres=average._centres()
            )
        return average

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        return {"average_origin": ("i8", (len(Counters._fields),)), "average_blocks": ("f8", _BLOCKS_SHAPE)}

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        t, n, born = arrays["average_origin"]
        require(type(record["automatic_burn_in"]) is bool, "burn-in")
        require(0 <= t <= LAST_ORIGIN and 1 <= n <= MAX_SPECIES and born >= 0, "averages")
        require((np.abs(arrays["average_blocks"]) < _LARGEST_SUM).all(), "averages")


class Judgement(NamedTuple):
    """How far an average that is free of drift can be trusted. See `Assessment` for the fields."""

    progress: float
    relaxation_time: float | None
    errors: Errors


def judge(means: Floats, width: float, estimate: Estimate, p: Parameters) -> Judgement:
    """Judge an `estimate` of a run under `p`, from the `means` of N in its blocks of `width` steps."""
    events = estimate.steps * ((estimate.k_s or 0) + (estimate.k_e or 0))
    span = span_of(means, width, events)
    predicted = _predicted_relaxations(estimate, p)
    progress = span.progress(predicted)
    if implications(p).has_memory:  # Then N relaxes no sooner than its species turn over.
        progress = min(progress, turnovers(estimate) / STEADY_AFTER_RELAXATIONS)
    errors = errors_of_mean(means, span, predicted, n_mean=estimate.n_mean or 1, n_sd=estimate.n_sd or 0)
    relaxation_time = estimate.steps / span.shown_relaxations if span.shown_relaxations else None
    return Judgement(progress, relaxation_time, errors)


def _predicted_relaxations(estimate: Estimate, p: Parameters) -> float:
    """How many relaxation times an estimate's steps span according to the theory, or 0 if it does not say."""
    turnover_times = turnovers(estimate)
    if turnover_times >= _TURNOVERS_BEFORE_THEORY:
        return turnover_times * (built_in_prediction(p).stiffness or 0)
    return 0


def _log2_block_width(steps: int) -> int:
    """log2 of the number of steps in a block, once `steps` steps have been summed."""
    return (max(steps - 1, 0) // _BLOCKS).bit_length()


@kernel
def _add_to_blocks(blocks: Floats, log2_width: int, origin_t: int, origin_n: int, rows: Rows) -> None:
    """Add each row to its block. Rows are added one by one, so rounding does not depend on the chunks."""
    row = 0
    while row < len(rows):
        block = (rows[row, T] - origin_t - 1) >> log2_width
        centre = blocks[block - 1, _LAST_N] if block else float(origin_n)
        total = blocks[block, _SUM]
        squares = blocks[block, _SQUARES]
        # The limit is the block's last step. Working it out before the loop would compile to slower code.
        while row < len(rows) and rows[row, T] <= origin_t + ((block + 1) << log2_width):
            departure = rows[row, N] - centre
            total += rows[row, N] - origin_n
            squares += departure * departure
            row += 1
        blocks[block, _SUM] = total
        blocks[block, _SQUARES] = squares
        blocks[block, _LAST_N] = rows[row - 1, N]
        blocks[block, _LAST_BORN] = rows[row - 1, SPECIATIONS]
