"""The Fano factor of the extinctions at every doubling of the window, and the spectrum that those give."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.packing import LAST_STEP, Arrays, ArrayShapes, Record, is_count, require
from evo_core.engines.trace import BORN, Counters, Floats, N, T, Trace
from evo_core.measures.base import Measure
from evo_core.measures.counting import Counts, Tally
from evo_core.model.pooling import student_factor

ROWS = np.dtype([("window", "i8"), ("fano", "f8"), ("fano_se", "f8")])
SLOPE_WINDOWS = (4, 1024)
"""The slope is always of these, so that runs can be compared. They stand for f from 0.1 to 0.0003 a step."""
_DOUBLINGS = 27
"""With longer windows, the sums of squares could overflow."""
_SHAPE = (64, _DOUBLINGS, 2)
_LEAST_WINDOWS, _LEAST_DEATHS = 48, 50


class Spectrum(NamedTuple):
    """Of the `deaths` in so many `steps`."""

    steps: int
    deaths: int
    rows: NDArray[np.void]
    """Window, fano and fano_se, for the windows of which there were enough."""
    slope: tuple[float, float] | None
    """The power of the frequency, with its error."""

    def as_dicts(self) -> list[Record]:
        return [dict(zip(ROWS.names or (), row, strict=True)) for row in self.rows.tolist()]


@dataclass
class SpectrumCounts(Measure):
    key, is_optional = "spectrum", True

    tally: Tally
    """By the stretch in which a window began, and by its length: the extinctions, and their squares."""
    lost: Counts
    """For each length, speciations less N where the present window began. It rises with each extinction."""

    @classmethod
    def starting(cls, now: Counters) -> Self:
        tally = Tally(now.t, now.t, np.zeros(_SHAPE, np.int64))
        return cls(tally, np.full(_DOUBLINGS, now.speciations - now.n))

    def burnt_in(self, origin: Counters) -> Self:
        return self.starting(origin)

    def add(self, trace: Trace) -> None:
        tally, lost = self.tally, trace.rows[:, BORN] - trace.rows[:, N]
        if skipped := len(early := lost[: max(tally.origin + 1 - int(trace.rows[0, T]), 0)]):
            self.lost[:], lost = early[-1], lost[skipped:]
        done = tally.t - tally.origin
        tally.move_to(tally.t + len(lost))
        for doubling in range(_DOUBLINGS):
            window = 1 << doubling
            ends = lost[(-done - 1) % window :: window]
            if not len(ends):
                break
            died = np.diff(ends, prepend=self.lost[doubling])
            self.lost[doubling], hit = ends[-1], np.flatnonzero(died)
            stretches = tally.rows_at(tally.origin + (done // window + hit) * window)
            np.add.at(tally.sums[:, doubling, 0], stretches, died[hit])
            np.add.at(tally.sums[:, doubling, 1], stretches, died[hit] ** 2)

    def since(self, start: int) -> Spectrum:
        """The errors are a jackknife's, which leaves out one stretch at a time."""
        tally, lengths = self.tally, 1 << np.arange(_DOUBLINGS)
        first, steps = tally.first_after(start), tally.t - tally.origin
        edges = np.arange(first, len(tally.sums) + 1) << tally.shift()
        begun = np.minimum(-(-edges[:, None] // lengths), steps // lengths)
        parts = np.dstack([np.diff(begun, axis=0), tally.sums[first:]]).astype(float)
        whole = parts.sum(axis=0)
        steps, deaths = int(whole[0, 0]), int(whole[0, 1])
        is_known = (whole[:, 0] >= _LEAST_WINDOWS) & (whole[:, 1] > parts[:, :, 1].max(axis=0, initial=0))
        known = int(is_known.cumprod().sum()) if deaths >= _LEAST_DEATHS else 0
        rows = np.empty(known, ROWS)
        if not known:
            return Spectrum(steps, deaths, rows, None)
        fano, others = _fano(whole[:known]), _fano((whole - parts[parts[:, 0, 0] > 0])[:, :known])
        rows["window"], rows["fano"] = lengths[:known], fano
        rows["fano_se"] = np.maximum(_jackknife(others), _least_error(fano, whole[:known]))
        slope, slopes = _slope(fano), _slope(others)
        has_slope = np.isfinite(slope) and np.isfinite(slopes).all()
        return Spectrum(steps, deaths, rows, (float(slope), float(_jackknife(slopes))) if has_slope else None)

    def pack(self) -> tuple[Record, Arrays]:
        own = {"origin": self.tally.origin, "lost": self.lost.tolist()}
        return {self.key: own}, {self.key: self.tally.sums}

    @classmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        origin, lost = record[cls.key]["origin"], np.array(record[cls.key]["lost"])
        return cls(Tally(origin, max(origin, record["t"]), arrays[cls.key]), lost)

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        return {cls.key: ("i8", _SHAPE)}

    @classmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        origin, lost = record[cls.key]["origin"], record[cls.key]["lost"]
        are_past = all(is_count(each, -LAST_STEP, record["speciations"] - record["n"]) for each in lost)
        is_whole = is_count(origin, 0, 2 * LAST_STEP) and len(lost) == _DOUBLINGS and are_past
        require(is_whole and arrays[cls.key].min() >= 0, "spectrum")


def _fano(sums: Floats) -> Floats:
    """The last axis has the windows, their extinctions, and the squares of those."""
    windows, total, squares = np.moveaxis(sums, -1, 0)
    return np.asarray((windows * squares - total**2) / ((windows - 1) * total))


def _jackknife(others: Floats) -> Floats:
    freedom = len(others) - 1
    return np.asarray(np.sqrt(freedom * others.var(axis=0)) * student_factor(freedom))


def _least_error(fano: Floats, sums: Floats) -> Floats:
    """That of independent events. A run with few windows can show less by luck."""
    return np.asarray(fano * np.sqrt(2 / (sums[:, 0] - 1)))


def _slope(fano: Floats) -> Floats:
    """2F(w) − F(2w) is the Allan factor: the power at frequencies near 1/3w. Independent events give 1."""
    first, last = (window.bit_length() - 1 for window in SLOPE_WINDOWS)
    if fano.shape[-1] < last + 2:
        return np.array(np.nan)
    power = 2 * fano[..., first : last + 1] - fano[..., first + 1 : last + 2]
    octaves = np.arange(first, last + 1) - (first + last) / 2
    return np.asarray(-np.log2(np.where(power > 0, power, np.nan)) @ octaves / (octaves @ octaves))
