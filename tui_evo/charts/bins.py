"""Counting values into equal bins, one of whose edges is a given line, so that no bar mixes its two sides."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tui_evo.charts.spec import Floats

Counts = NDArray[np.intp]


class Bins(NamedTuple):
    edges: Floats
    counts: Counts
    width: float
    before: int
    """How many lie under the line."""

    def body(self) -> tuple[Floats, Counts]:
        return self.edges[: self.before + 1], self.counts[: self.before]

    def tail(self) -> tuple[Floats, Counts]:
        return self.edges[self.before :], self.counts[self.before :]


def cells_per_bin(values: int, columns: int) -> int:
    """For about 1.3 √values bins, and at least 12."""
    return min(max(round(columns / (1.3 * 2.0 ** round(np.log2(values) / 2))), 1), max(columns // 12, 1))


def binned(values: Floats, line: float, low: float, high: float, width: float) -> Bins:
    """The last bin also takes the few that lie further out, so that all of the tail is on show."""
    before, after = int((line - low) / width) + 1, max(int((high - line) / width), 1)
    places = np.ceil((values - line) / width).astype(int) + before - 1
    counts = np.bincount(np.clip(places, 0, before + after - 1), minlength=before + after)
    return Bins(line + width * np.arange(-before, after + 1), counts, width, before)
