"""The charts of avalanches and of the spectrum, for view 6, `show` and figures."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core import Parameters
from evo_core.live import Bursts, Spectrum, exponent_of
from evo_core.model.theory import avalanche_size_law, exponent_may_be_biased, known_wall
from tui_evo import wording
from tui_evo.charts.spec import Axis, Chart, Curve, Floats, Layer, Note, Points, Readout, empty_chart
from tui_evo.terminal.lines import first_that_fits

_LONGEST_LAW = 30_000
_LIFT = 4
"""The fitted line is drawn this many times too high, so that the points do not hide it."""
_LEGEND_ENTRY = 5
"""The columns that an entry of a legend takes beside its label: a sample of its line, and gaps."""
_law = lru_cache(4)(avalanche_size_law)
_COUNTED = "Sizes are pooled, and bars are ± 2 standard errors of the counts."


class _Pools(NamedTuple):
    """Rows of counts, pooled so that each has sizes about 1.5 times the last one's."""

    low: NDArray[np.int64]
    high: NDArray[np.int64]
    counts: NDArray[np.int64]
    total: int

    @classmethod
    def of(cls, rows: NDArray[np.void]) -> "_Pools":
        """Those of size 0 are only in the total, and empty pools are left out."""
        total, rows = int(rows["count"].sum()), rows[rows["size_from"] > 0]
        firsts = np.unique(np.floor(np.log(rows["size_from"]) / np.log(1.5)), return_index=True)[1]
        counts, high = np.add.reduceat(rows["count"], firsts), np.maximum.reduceat(rows["size_to"], firsts)
        return cls(rows["size_from"][firsts][counts > 0], high[counts > 0], counts[counts > 0], total)

    @property
    def middles(self) -> Floats:
        return np.asarray(np.sqrt(1.0 * self.low * self.high))

    @property
    def shares(self) -> Floats:
        return np.asarray(self.counts / (self.total * (self.high - self.low + 1)))

    def points(self, role: str) -> Points:
        return Points(self.middles, self.shares, role, errors=2 * self.shares / np.sqrt(self.counts))

    def axes(self, x: str, y: str) -> tuple[Axis, Axis]:
        right, bottom = (
            max(np.ceil(np.log10(self.middles[-1])), 1),
            min(np.floor(np.log10(self.shares.min())), -1),
        )
        return Axis(1, 10**right, x, log=True), Axis(10**bottom, 1, y, log=True)

    def words(self, at: int, unit: str) -> str:
        low, high = self.low[at], self.high[at]
        size = f"{low:,} to {high:,} {unit}s" if high > low else wording.counted(low, unit)
        each = " for each size" if high > low else ""
        return f"{size}: {self.counts[at]:,} of {self.total:,}, a share of {self.shares[at]:.3g}{each}"


def sizes_chart(bursts: Bursts, p: Parameters, width: int) -> Chart:
    pools = _Pools.of(bursts.sizes)
    if not pools.total:
        why = f"No avalanche at level {bursts.level:g} has been seen from start to end."
        return empty_chart("Avalanche sizes", why)
    (x, y), law = pools.axes("size, in steps", "share of avalanches"), _law(p, bursts.level, _LONGEST_LAW)
    means = [
        law[low - 1 : high].mean() if high <= len(law) else 0
        for low, high in zip(pools.low, pools.high, strict=True)
    ]
    exact = np.where(np.array(means) > 0, means, np.nan)
    layers: list[Layer] = [Curve(pools.middles, exact, "theory", "exact, large N")] if len(law) > 1 else []
    caption = f"The level is {bursts.level:g}. {_COUNTED}"
    if fit := exponent_of(bursts.sizes):
        ends, rows = np.array([fit.size_from, fit.size_to]), bursts.sizes
        share = (
            rows["count"][(rows["size_from"] >= ends[0]) & (rows["size_to"] <= ends[1])].sum() / pools.total
        )
        area = np.trapezoid((sizes := np.geomspace(ends[0] - 0.5, ends[1] + 0.5, 200)) ** -fit.value, sizes)
        slope = f"slope {wording.measured(-fit.value, fit.error)}"
        layers.append(Curve(ends, _LIFT * share / area * ends**-fit.value, "mean", slope))
        caption += f" The slope is fitted from {ends[0]:,} to {ends[1]:,}, and drawn above the points."
        if exponent_may_be_biased(p, bursts.level):
            layers.append(Note(1, _level_warning(p, bursts.level), "muted", rows=(-1,), sides=(1,)))
    else:
        layers.append(
            Note(x.high, ["too few, or too alike, for a slope", "no slope yet"], "muted", (0, 1), (-1,))
        )
    layers.append(pools.points("series"))
    if len(law) == 1:
        layers.append(Points([1], law, "theory", "exact", "o", flanks=True))

    def words(at: int) -> str:
        return pools.words(at, "step") + (f"; exactly {exact[at]:.3g} for large N" if exact[at] > 0 else "")

    title = _sizes_title(pools.total, layers, width)
    return Chart(title, x, y, layers, Readout(pools.middles, words), caption=caption)


def _sizes_title(total: int, layers: list[Layer], width: int) -> str:
    """The longest title that leaves room for the whole legend, which is where the slope's number is."""
    labels = [layer.label for layer in layers if isinstance(layer, Curve | Points) and layer.label]
    legend = sum(len(label) + _LEGEND_ENTRY for label in labels)
    avalanches = wording.counted(total, "avalanche")
    return first_that_fits([f"Sizes of {avalanches}", avalanches, "Sizes"], width - legend - 1)


def _level_warning(p: Parameters, level: float) -> list[str]:
    """For a level that is not at the wall. The side is named only where the wall is known exactly."""
    wall = known_wall(p)
    either_side = ["the slope depends on the level", "depends on the level"]
    if wall is None:
        return either_side
    if level < wall:
        return ["a level under the wall biases the slope", *either_side]
    return ["over the wall, only a finite N ends avalanches", "the level is over the wall", *either_side]


def deaths_chart(bursts: Bursts) -> Chart:
    title, pools = "Deaths per avalanche", _Pools.of(bursts.deaths)
    if not len(pools.counts):
        return empty_chart(title, f"No species died in the last {wording.counted(pools.total, 'avalanche')}.")
    x, y = pools.axes("deaths", "share of avalanches")
    none = f"{100 * (1 - pools.counts.sum() / pools.total):.3g}% had none"
    layers: list[Layer] = [pools.points("extinction"), Note(x.high, [none], "muted", (0, 1), (-1,))]
    readout = Readout(pools.middles, lambda at: pools.words(at, "death"))
    return Chart(title, x, y, layers, readout, caption=f"The level is {bursts.level:g}. {_COUNTED}")


def spectrum_chart(spectrum: Spectrum, width: int) -> Chart:
    title = first_that_fits(["Clustering of extinctions", "Clustering"], width - 16)
    rows = spectrum.rows[spectrum.rows["fano"] > 0]
    if not len(rows):
        deaths, steps = (
            wording.counted(spectrum.deaths, "extinction"),
            wording.counted(spectrum.steps, "step"),
        )
        return empty_chart(title, f"Too little to tell: {deaths} in the last {steps}.")
    windows, fano, errors = rows["window"].astype(float), rows["fano"], rows["fano_se"]
    x = Axis(1, 10 ** max(np.ceil(np.log10(windows[-1])), 1), "window, in steps", log=True)
    low, high = min(np.floor(np.log2(fano.min())), -1), max(np.ceil(np.log2(1.2 * fano.max())), 2)
    layers: list[Layer] = [
        Curve([x.low, x.high], [1, 1], "theory", "independent"),
        Points(windows, fano, "extinction", errors=2 * errors),
    ]
    if spectrum.slope:
        power = wording.power(*spectrum.slope)
        layers.append(Note(1, [f"spectrum ∝ f^{power}", f"f^{power}"], "extinction", (0, 1, -1), (1,)))

    def words(at: int) -> str:
        window, value = wording.counted(int(windows[at]), "step"), wording.measured(fano[at], errors[at])
        return f"In windows of {window}, the variance is {value} times the mean"

    y = Axis(2**low, 2**high, "Fano factor: variance / mean", log=True)
    return Chart(title, x, y, layers, Readout(windows, words), caption="Bars are ± 2 standard errors.")
