"""The spectrum of a run's extinctions, which says on which scales of time they come in bursts.

The steps are cut into *windows* of 1 step, and also of 2, 4, 8 steps and so on. For each length w, the *Fano
factor* F(w) is the variance of the number of extinctions in a window, over its mean. The way that F grows
with w gives the power at each frequency, and the *slope* is that of log(power) against log(frequency).

docs/methods.md has the method, and `measures.counting` explains the tally and the death counter.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.packing import LAST_STEP, Arrays, ArrayShapes, Record, is_count, require
from evo_core.engines.trace import Counters, Floats, T, Trace
from evo_core.measures.base import LAST_ORIGIN, Measure
from evo_core.measures.counting import Counts, Tally, death_counter, death_counters
from evo_core.model.pooling import student_factor

_ROW = np.dtype([("window", "i8"), ("fano", "f8"), ("fano_se", "f8")])
_DOUBLINGS = 27
"""The number of lengths of window. With longer windows, the sums of squares could overflow."""
_WINDOW_LENGTHS = 1 << np.arange(_DOUBLINGS)
_SLOPE_WINDOWS = (4, 1024)
"""The shortest and longest windows in the fit of the slope. They are fixed, so that runs can be compared.

They cover frequencies from about 0.1 to 0.0003 a step.
"""

_DEATHS, _SQUARES, _WINDOWS = range(3)
"""The sums for one length of window: the extinctions, their squares, and the number of windows.

The tally holds only the first two, since the number of windows can be worked out.
"""
_STRETCHES = 64
_TALLY_SHAPE = (_STRETCHES, _DOUBLINGS, _SQUARES + 1)

_LEAST_WINDOWS = 48
"""A length of window is reported only if it fits into the steps this many times."""
_LEAST_DEATHS = 50
"""Nothing is reported until there have been this many extinctions."""


class Spectrum(NamedTuple):
    """The spectrum of the extinctions in some steps of a run."""

    steps: int
    deaths: int
    """The number of extinctions in those steps."""
    rows: NDArray[np.void]
    """A row of window, fano and fano_se for each length of window of which there were enough."""
    slope: tuple[float, float] | None
    """The slope and its standard error, or None if they are not known yet."""

    def as_dicts(self) -> list[Record]:
        """`rows` as plain dicts, for JSON."""
        return [dict(zip(_ROW.names or (), row, strict=True)) for row in self.rows.tolist()]


@dataclass
class SpectrumCounts(Measure):
    """The sums behind the spectrum, since the model last changed or a burn-in ended."""

    key = "spectrum"
    is_optional = True

    tally: Tally
    """The extinctions and their squares, by the stretch in which a window began, and by its length."""
    death_counters_at_start: Counts
    """For each length of window, the death counter at the start of the window that is still open."""

    @classmethod
    def starting(cls, now: Counters) -> Self:
        tally = Tally(now.t, now.t, np.zeros(_TALLY_SHAPE, np.int64))
        return cls(tally, np.full(_DOUBLINGS, death_counter(now)))

    def burnt_in(self, origin: Counters) -> Self:
        return self.starting(origin)

    def add(self, trace: Trace) -> None:
        tally = self.tally
        counters = death_counters(trace.rows)
        in_burn_in = counters[: max(tally.origin + 1 - int(trace.rows[0, T]), 0)]
        if len(in_burn_in):
            self.death_counters_at_start[:] = in_burn_in[-1]
            counters = counters[len(in_burn_in) :]
        steps_before = tally.t - tally.origin
        tally.extend_to(tally.t + len(counters))
        for doubling in range(_DOUBLINGS):
            length = 1 << doubling
            first_end = (-steps_before - 1) % length
            counters_at_ends = counters[first_end::length]
            if not len(counters_at_ends):
                break  # If no window of this length ends in these steps, then none of a greater length does.
            deaths = np.diff(counters_at_ends, prepend=self.death_counters_at_start[doubling])
            self.death_counters_at_start[doubling] = counters_at_ends[-1]
            with_deaths = np.flatnonzero(deaths)
            starts = tally.origin + (steps_before // length + with_deaths) * length
            stretches = tally.stretches_of(starts)
            np.add.at(tally.sums[:, doubling, _DEATHS], stretches, deaths[with_deaths])
            np.add.at(tally.sums[:, doubling, _SQUARES], stretches, deaths[with_deaths] ** 2)

    def since(self, start: int) -> Spectrum:
        """Work out the spectrum of the steps after step `start`.

        The errors are a jackknife's: they come from how the results vary as each stretch is left out in turn.
        """
        by_stretch = self._sums_by_stretch(start)
        totals = by_stretch.sum(axis=0)
        steps = int(totals[0, _WINDOWS])  # The shortest windows are single steps.
        deaths = int(totals[0, _DEATHS])
        lengths = _lengths_with_enough_data(by_stretch, totals) if deaths >= _LEAST_DEATHS else 0
        rows = np.empty(lengths, _ROW)
        if not lengths:
            return Spectrum(steps, deaths, rows, slope=None)

        has_steps = by_stretch[:, 0, _WINDOWS] > 0
        totals_less_one_stretch = totals - by_stretch[has_steps]
        fano = _fano(totals[:lengths])
        fano_less_one_stretch = _fano(totals_less_one_stretch[:, :lengths])
        least_error = _error_if_independent(fano, windows=totals[:lengths, _WINDOWS])
        rows["window"] = _WINDOW_LENGTHS[:lengths]
        rows["fano"] = fano
        rows["fano_se"] = np.maximum(_jackknife_error(fano_less_one_stretch), least_error)
        return Spectrum(steps, deaths, rows, _slope_with_error(fano, fano_less_one_stretch))

    def _sums_by_stretch(self, start: int) -> Floats:
        """The three sums, for each stretch that lies wholly after step `start` and each length of window."""
        tally = self.tally
        first = tally.first_stretch_after(start)
        stretch_edges = np.arange(first, len(tally.sums) + 1) << tally.log2_width()
        begun_by_edge = -(-stretch_edges[:, None] // _WINDOW_LENGTHS)  # This division rounds up.
        ended_by_now = (tally.t - tally.origin) // _WINDOW_LENGTHS
        windows = np.diff(np.minimum(begun_by_edge, ended_by_now), axis=0)
        return np.dstack([tally.sums[first:], windows]).astype(float)

    def pack(self) -> tuple[Record, Arrays]:
        entry = {"origin": self.tally.origin, "lost": self.death_counters_at_start.tolist()}
        return {self.key: entry}, {self.key: self.tally.sums}

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        entry = record[cls.key]
        tally = Tally(entry["origin"], max(entry["origin"], record["t"]), arrays[cls.key])
        return cls(tally, np.array(entry["lost"]))

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        return {cls.key: ("i8", _TALLY_SHAPE)}

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        origin = record[cls.key]["origin"]
        counters = record[cls.key]["lost"]
        counter_now = record["speciations"] - record["n"]
        are_past = all(is_count(counter, low=-LAST_STEP, high=counter_now) for counter in counters)
        is_possible = is_count(origin, low=0, high=LAST_ORIGIN) and len(counters) == _DOUBLINGS and are_past
        require(is_possible and arrays[cls.key].min() >= 0, "spectrum")


def _lengths_with_enough_data(by_stretch: Floats, totals: Floats) -> int:
    """How many lengths of window, from the shortest up, can be given a Fano factor and an error."""
    has_enough_windows = totals[:, _WINDOWS] >= _LEAST_WINDOWS
    # If one stretch held all the extinctions, the jackknife would be left with none.
    has_spread_deaths = totals[:, _DEATHS] > by_stretch[:, :, _DEATHS].max(axis=0, initial=0)
    return int((has_enough_windows & has_spread_deaths).cumprod().sum())


def _fano(sums: Floats) -> Floats:
    """Fano factors, from an array whose last axis holds the three sums."""
    deaths, squares, windows = np.moveaxis(sums, source=-1, destination=0)
    return np.asarray((windows * squares - deaths**2) / ((windows - 1) * deaths))


def _jackknife_error(results: Floats) -> Floats:
    """The standard error of a result, from the `results` that are found with each stretch left out."""
    freedom = len(results) - 1
    return np.asarray(np.sqrt(freedom * results.var(axis=0)) * student_factor(freedom))


def _error_if_independent(fano: Floats, windows: Floats) -> Floats:
    """The error that independent extinctions would give. A jackknife of few windows can be less by luck."""
    return np.asarray(fano * np.sqrt(2 / (windows - 1)))


def _slope_with_error(fano: Floats, fano_less_one_stretch: Floats) -> tuple[float, float] | None:
    slope = _slope(fano)
    slopes_less_one_stretch = _slope(fano_less_one_stretch)
    if not (np.isfinite(slope) and np.isfinite(slopes_less_one_stretch).all()):
        return None
    return float(slope), float(_jackknife_error(slopes_less_one_stretch))


def _slope(fano: Floats) -> Floats:
    """Fit the slope by least squares to the Fano factors along the last axis, or give NaN if that fails.

    2F(w) − F(2w) is the Allan factor: the power at frequencies near 1/(3w). It is 1 for independent events.
    """
    first, last = (length.bit_length() - 1 for length in _SLOPE_WINDOWS)
    if fano.shape[-1] < last + 2:  # The longest window needs the Fano factor of one that is twice as long.
        return np.array(np.nan)
    power = 2 * fano[..., first : last + 1] - fano[..., first + 1 : last + 2]
    log_power = np.log2(np.where(power > 0, power, np.nan))
    octaves = np.arange(first, last + 1) - (first + last) / 2
    return np.asarray(-log_power @ octaves / (octaves @ octaves))
