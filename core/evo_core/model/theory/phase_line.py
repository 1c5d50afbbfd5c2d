"""The *phase line* of any rules: the sizes at which N grows, and those at which it shrinks.

The line is a row of *stretches* of size, in each of which N has one trend. Two stretches meet at a *turn*. A
turn between growing and shrinking is a *crossing* of the two rates.

The rates are sampled from K to the species limit. An interval between two samples is then halved for as long
as a straight line across it could misplace a turn, or hide one. All the samples lie on one lattice of
positions (see `formula_rates`), so that different settings can share them.
"""

import bisect
import math
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core.model.formulas.averaging import TooMuchWorkError
from evo_core.model.formulas.formula import BARRIERS
from evo_core.model.parameters import MAX_STEPS, Parameters, species_limit
from evo_core.model.theory.formula_rates import FINE_NODES, ROUGH_NODES, FormulaRates, formula_rates
from evo_core.model.theory.rates import Floats

_SPACING_WITH_N = 1 / 4
_SPACING_WITHOUT_BARRIERS = 1 / 64
"""The spacing in ln N of the first samples, if a formula names n, and so can change fast. Where no rule looks
at a barrier, samples cost next to nothing."""
_SPACINGS_OF_CURVES = (1 / 4, 1 / 16, 1 / 64)
_CURVE_TOLERANCE = 0.01
"""A curve of the rates is interpolated between samples. They are brought as close in ln N as it takes for
the rates to be good to this share."""
_WIDEST_AT_A_CROSSING = 1 / 2
"""A wider interval with a crossing is halved in any case, since the bend at its ends may be small by luck."""
_NARROWEST_INTERVAL = 1 / 1024
_NARROWEST_HIDING_PLACE = 1 / 64
"""No narrower interval is halved to place a turn, or to look for a hidden pair of turns."""
_SAFETY_FACTOR = 3
"""A curve may stray from a straight line by so many times what its bend at the two ends suggests."""
_BESIDE_A_SWITCH = 1e-5
"""Where a formula switches at a set N, there is a sample this far in ln N to each side."""
_MOST_SWITCHES = 16
"""Only so many switches get samples of their own, unless samples cost next to nothing."""
_GREATEST_LOG_RATIO = 8
"""ln(k_S/k_E) is clipped to this size, so that it is finite where a rate is 0."""
_EQUAL_RATES = 1e-6
"""Rates count as equal if they differ by less than this share."""
_JUMP_FACTOR = 3
"""The rates jump in an interval if their ratio changes so many times faster there than on either side."""
_CLIFF_STIFFNESS = 20
"""A crossing that is stiffer than this may count as a cliff. The tail of a density gives about 10 at most."""
_LEAST_RATE = 1e-300
"""This stands in for a rate of 0, which has no logarithm."""


class _Effort(NamedTuple):
    """How much work goes into a phase line."""

    nodes: int
    """The nodes in each piece of an integral."""
    spacing: float
    """The spacing in ln N of the first samples, if only the barriers make the rates change with N."""
    tolerance: float
    """The error in ln N with which a turn is placed."""


_FINE = _Effort(nodes=FINE_NODES, spacing=1, tolerance=2e-4)
_ROUGH = _Effort(nodes=ROUGH_NODES, spacing=2, tolerance=0.01)


class Trend(IntEnum):
    """What N does in a stretch of sizes."""

    SHRINKS = -1
    WANDERS = 0
    """The two rates are equal, so only chance moves N."""
    GROWS = 1
    STANDS_STILL = 2
    """Both rates are 0."""
    UNKNOWN = 3
    """The rules are too intricate for their rates to be worked out."""


class Turn(NamedTuple):
    """A size `n` at which the trend changes, from the trend `below` to the trend `above`."""

    n: float
    below: Trend
    above: Trend
    rate: float
    """At a crossing, the speciations per step. The extinctions per step are the same."""
    stiffness: float | None
    """d ln(k_E/k_S) / d ln N. It is None where the rates jump."""
    n_sd: float | None
    """The standard deviation of N about a stable size."""
    is_cliff: bool
    """Whether the rates jump because the critical barrier passes a level that a rule names."""

    @property
    def is_crossing(self) -> bool:
        """Whether N grows on one side, and shrinks on the other."""
        return {self.below, self.above} == {Trend.GROWS, Trend.SHRINKS}

    @property
    def is_stable(self) -> bool:
        """Whether N moves towards this size from both sides."""
        return self.below == Trend.GROWS and self.above == Trend.SHRINKS


@dataclass(frozen=True, eq=False)
class PhaseLine:
    """Where N grows and where it shrinks, under one setting. Make it with `find_phase_line`."""

    first_trend: Trend
    """The trend just above K."""
    turns: list[Turn]
    """The turns, in order of size. They go past the species limit only if N would grow to that limit."""
    rates: FormulaRates
    positions: Floats
    """The positions at which the rates were sampled."""

    def stretch_of(self, n: float) -> tuple[Turn | None, Trend, Turn | None]:
        """The turn next under the size `n`, the trend at that size, and the turn next over it."""
        place = bisect.bisect([turn.n for turn in self.turns], n)
        under = self.turns[place - 1] if place else None
        over = self.turns[place] if place < len(self.turns) else None
        return under, under.above if under else self.first_trend, over

    def end_of_drift(self, n: float) -> Turn | None:
        """The turn to which N drifts from the size `n`. None if N collapses, runs away, or does not drift."""
        under, trend, over = self.stretch_of(n)
        return {Trend.GROWS: over, Trend.SHRINKS: under}.get(trend)

    def rate_curves(self, sizes: Floats) -> tuple[Floats, Floats]:
        """k_S and k_E at each of `sizes`. They are NaN if the rules are too intricate."""
        if self.first_trend != Trend.UNKNOWN:
            with suppress(TooMuchWorkError):
                return self._rate_curves(sizes)
        return np.full(len(sizes), np.nan), np.full(len(sizes), np.nan)

    def _rate_curves(self, sizes: Floats) -> tuple[Floats, Floats]:
        """k_S and k_E at each of `sizes`. Where working them out is slow, they are interpolated."""
        wanted = self.rates.position_of(sizes)
        if not self.rates.uses(*BARRIERS):
            return self.rates.at(wanted)
        positions = self.positions
        unresolved = wanted
        for spacing in _SPACINGS_OF_CURVES:
            neighbours = spacing * np.union1d(np.floor(unresolved / spacing), np.ceil(unresolved / spacing))
            positions = np.union1d(positions, neighbours)
            log_rates = np.log(np.maximum(self.rates.at(positions), _LEAST_RATE))
            departures = np.maximum(*(_departures(positions, logs) for logs in log_rates))
            interval = np.minimum(np.searchsorted(positions, wanted, side="right"), len(departures)) - 1
            unresolved = wanted[departures[interval] > _CURVE_TOLERANCE]
            if not len(unresolved):
                break
        curves = np.exp([np.interp(wanted, positions, logs) for logs in log_rates])
        k_s, k_e = np.where(curves > 2 * _LEAST_RATE, curves, 0)
        return k_s, k_e


def _departures(positions: Floats, values: Floats) -> Floats:
    """How far a curve strays from a straight line between each two samples, to judge by its bend at both."""
    widths = np.diff(positions)
    inner_bends = np.abs(2 * np.diff(np.diff(values) / widths) / (widths[1:] + widths[:-1]))
    bends = np.concatenate([inner_bends[:1], inner_bends, inner_bends[-1:]])
    return np.asarray(np.maximum(bends[1:], bends[:-1]) * widths**2 / 8)  # This is so for a parabola.


def find_phase_line(p: Parameters, *, is_rough: bool = False) -> PhaseLine:
    """Find the phase line of the setting `p`, as if its disturbed species were chosen at random."""
    effort = _ROUGH if is_rough else _FINE
    rates = formula_rates(p, effort.nodes)
    try:
        line = _phase_line_between(p.K, max(species_limit(p), p.K + 1), rates, effort)
        _, trend_at_the_limit, _ = line.stretch_of(math.inf)
        if trend_at_the_limit == Trend.GROWS:
            # The limit is the user's choice, and does not show that N grows without bound. No run can gain
            # more species than it has steps.
            return _phase_line_between(p.K, MAX_STEPS, rates, effort)
    except TooMuchWorkError:
        return PhaseLine(Trend.UNKNOWN, turns=[], rates=rates, positions=np.zeros(0))
    return line


def _phase_line_between(least: float, most: float, rates: FormulaRates, effort: _Effort) -> PhaseLine:
    """The phase line from the size `least` to the size `most`."""
    low, high = rates.position_of([least, most]).tolist()
    positions = _first_positions(low, high, rates, effort)
    samples = _Samples(positions, *rates.at(positions))
    while len(middles := samples.middles_to_add(effort.tolerance)):
        samples = samples.joined(_Samples(middles, *rates.at(middles)))

    trends = samples.trends()
    # Rates that are equal at a single sample only cross or touch there.
    is_unlike_both_neighbours = (trends != np.roll(trends, 1)) & (trends != np.roll(trends, -1))
    kept = np.flatnonzero(~((trends == Trend.WANDERS) & is_unlike_both_neighbours))
    trends = trends[kept]
    turns_of = _TurnMaker(_Samples(*(values[kept] for values in samples)), rates)
    turns = [turns_of.interval(index) for index in np.flatnonzero(trends[1:] != trends[:-1]).tolist()]
    turns_under_least = [turn for turn in turns if turn.n <= least]
    return PhaseLine(
        first_trend=turns_under_least[-1].above if turns_under_least else Trend(trends[0]),
        turns=[turn for turn in turns if least < turn.n <= most],
        rates=rates,
        positions=samples.positions,
    )


def _first_positions(low: float, high: float, rates: FormulaRates, effort: _Effort) -> Floats:
    """The positions of the first samples. Some lie just beside each size at which a formula switches."""

    def lattice(spacing: float) -> Floats:
        first = math.floor(low / spacing)
        last = max(math.ceil(high / spacing), first + 2)  # It takes three samples to show a bend.
        return spacing * np.arange(first, last + 1, dtype=np.float64)

    if not rates.uses("n"):
        return lattice(effort.spacing)
    finest = lattice(_SPACING_WITHOUT_BARRIERS)
    switches = rates.switches(finest)
    is_cheap = not rates.uses(*BARRIERS)
    sampled_switches = switches if is_cheap else switches[:_MOST_SWITCHES]
    beside = [*(sampled_switches - _BESIDE_A_SWITCH), *(sampled_switches + _BESIDE_A_SWITCH)]
    return np.union1d(finest if is_cheap else lattice(_SPACING_WITH_N), beside)


class _Samples(NamedTuple):
    """The two rates at some positions, in rising order. An *interval* lies between a sample and the next."""

    positions: Floats
    k_s: Floats
    k_e: Floats

    def joined(self, others: "_Samples") -> "_Samples":
        """These samples together with `others`."""
        columns = np.hstack([self, others])
        return _Samples(*columns[:, np.argsort(columns[0])])

    def log_ratios(self) -> Floats:
        """ln(k_S/k_E) at each sample. It is positive where N grows."""
        logs = np.log(np.maximum([self.k_s, self.k_e], _LEAST_RATE))
        return np.asarray(np.clip(logs[0] - logs[1], -_GREATEST_LOG_RATIO, _GREATEST_LOG_RATIO))

    def trends(self) -> NDArray[np.int64]:
        """The trend at each sample."""
        log_ratios = self.log_ratios()
        trends = np.where(np.abs(log_ratios) < _EQUAL_RATES, Trend.WANDERS, np.sign(log_ratios))
        return np.where(self.k_s + self.k_e == 0, Trend.STANDS_STILL, trends).astype(np.int64)

    def middles_to_add(self, tolerance: float) -> Floats:
        """The middle of each interval in which a straight line could misplace a turn, or hide two turns."""
        log_ratios = self.log_ratios()
        widths = np.diff(self.positions)
        slopes = np.diff(log_ratios) / widths
        departures = _departures(self.positions, log_ratios)

        trends = self.trends()
        has_turn = trends[1:] != trends[:-1]
        has_crossing = trends[1:] * trends[:-1] == Trend.GROWS * Trend.SHRINKS
        is_off_the_line = (departures > tolerance * np.abs(slopes)) | (widths > _WIDEST_AT_A_CROSSING)
        is_misplaced = np.where(has_crossing, is_off_the_line, widths / 2 > tolerance)
        clearances = np.minimum(np.abs(log_ratios[1:]), np.abs(log_ratios[:-1]))
        may_hide_turns = (clearances >= _EQUAL_RATES) & (clearances < _SAFETY_FACTOR * departures)
        is_halved = np.where(
            has_turn,
            is_misplaced & (widths > _NARROWEST_INTERVAL),
            may_hide_turns & (widths > _NARROWEST_HIDING_PLACE),
        )
        return np.asarray((self.positions[:-1] + widths / 2)[is_halved])


class _TurnMaker:
    """Describes the turns between finished samples."""

    def __init__(self, samples: _Samples, rates: FormulaRates) -> None:
        self._samples = samples
        self._rates = rates
        self._trends = samples.trends()
        self._log_ratios = samples.log_ratios()
        widths = np.diff(samples.positions)
        self._middles = samples.positions[:-1] + widths / 2
        self._slopes = np.diff(self._log_ratios) / widths

    def interval(self, index: int) -> Turn:
        """The turn in the interval that starts at the sample `index`."""
        ends = slice(index, index + 2)
        low, high = self._samples.positions[ends].tolist()
        below, above = map(Trend, self._trends[ends].tolist())
        k_s = self._samples.k_s[ends]
        k_e = self._samples.k_e[ends]
        is_switch = self._rates.uses("n") and bool(len(self._rates.switches(self._samples.positions[ends])))
        has_jump = is_switch or self._has_jump(index)

        position = (low + high) / 2
        rate = 0.0
        stiffness = None
        n_sd = None
        if {below, above} == {Trend.GROWS, Trend.SHRINKS}:
            # At a jump, N spends this share of its steps on the upper side, so that it goes nowhere.
            surplus_below, surplus_above = k_s - k_e if has_jump else self._log_ratios[ends]
            share = surplus_below / (surplus_below - surplus_above)
            rate = float(k_s[0] + share * (k_s[1] - k_s[0]))
            if has_jump:
                # The drift towards a jump is steady, so the chance of straying falls exponentially.
                decay_lengths = (k_s + k_e) / np.abs(k_s - k_e) / 2
                n_sd = float(np.hypot(*decay_lengths))
            else:
                position = low + share * (high - low)
                stiffness = -float(np.interp(position, self._middles, self._slopes))
                n_sd = math.sqrt(self._rates.size_at(position) / stiffness) if stiffness > 0 else None
        is_all_but_a_jump = abs(stiffness or 0) > _CLIFF_STIFFNESS and not self._rates.uses("n")
        is_cliff = self._rates.uses("m1") and not is_switch and (has_jump or is_all_but_a_jump)
        return Turn(self._rates.size_at(position), below, above, rate, stiffness, n_sd, is_cliff)

    def _has_jump(self, index: int) -> bool:
        """Whether the ratio of the rates changes far faster in this interval than in those beside it."""
        beside = [place for place in (index - 1, index + 1) if 0 <= place < len(self._slopes)]
        steepest_beside = np.abs(self._slopes[beside]).max(initial=0)
        return bool(abs(self._slopes[index]) > _JUMP_FACTOR * steepest_beside)
