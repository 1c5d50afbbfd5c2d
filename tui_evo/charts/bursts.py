"""The charts that show whether events come in bursts, for the app, `show` and figures.

Two are histograms of avalanches: by their size, which is their length in steps, and by their deaths. The
third shows the *Fano factor* of the extinctions: the variance of their number in a window of time, over its
mean. Independent events give 1, and bursts give more.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evo_core import Parameters
from evo_core.live import Bursts, Spectrum, exponent_of
from evo_core.model.theory import avalanche_size_law, exponent_may_be_biased, known_wall
from tui_evo import wording
from tui_evo.charts.spec import (
    ERRORS_PER_BAR,
    LEFT,
    RIGHT,
    Axis,
    Chart,
    Curve,
    Floats,
    Layer,
    Note,
    Points,
    Readout,
    empty_chart,
)
from tui_evo.charts.text import fitting_title

_POOL_RATIO = 1.5
"""Each pool's sizes are about this many times the last pool's, which spaces them evenly on a log axis."""
_LARGEST_EXACT_SIZE = 30_000
"""The exact law is worked out size by size, so it stops here."""
_FIT_LIFT = 4
"""The fitted line is drawn this many times too high, so that the points do not hide it."""
_INTEGRATION_POINTS = 200
"""The fitted power law is integrated at this many sizes, to scale it to the avalanches that it covers."""
_FANO_HEADROOM = 1.2
"""The axis reaches at least this many times the greatest Fano factor, which leaves room for its bar."""
_ABOUT_POOLS = "Sizes are pooled, and bars are ± 2 standard errors of the counts."

_cached_size_law = lru_cache(maxsize=4)(avalanche_size_law)


class _Pools(NamedTuple):
    """A histogram of avalanches, with its narrow bins merged into *pools* that widen with the size."""

    low: NDArray[np.int64]
    """The least size in each pool."""
    high: NDArray[np.int64]
    """The greatest size in each pool."""
    counts: NDArray[np.int64]
    total: int
    """The number of all avalanches, with those of size 0, which are in no pool."""

    @classmethod
    def of(cls, bins: NDArray[np.void]) -> "_Pools":
        """Pool `bins`, which have the fields size_from, size_to and count. Empty pools are left out."""
        total = int(bins["count"].sum())
        bins = bins[bins["size_from"] > 0]
        pool_numbers = np.floor(np.log(bins["size_from"]) / np.log(_POOL_RATIO))
        _, first_bins = np.unique(pool_numbers, return_index=True)
        low = bins["size_from"][first_bins]
        high = np.maximum.reduceat(bins["size_to"], first_bins)
        counts = np.add.reduceat(bins["count"], first_bins)
        is_used = counts > 0
        return cls(low[is_used], high[is_used], counts[is_used], total)

    @property
    def middles(self) -> Floats:
        """The middle of each pool on a log axis."""
        return np.asarray(np.sqrt(self.low.astype(float) * self.high))

    @property
    def shares(self) -> Floats:
        """For each pool, the share of all avalanches that any one of its sizes has, on average."""
        return np.asarray(self.counts / (self.total * (self.high - self.low + 1)))

    def points(self, role: str) -> Points:
        """A point for each pool, with the error bar that a count of independent events has."""
        errors = ERRORS_PER_BAR * self.shares / np.sqrt(self.counts)
        return Points(self.middles, self.shares, role, errors=errors)

    def axes(self, x_label: str, short_label: str) -> tuple[Axis, Axis]:
        """Log axes for the sizes and the shares, each of one or more whole powers of ten."""
        right = 10 ** max(np.ceil(np.log10(self.middles[-1])), 1)
        bottom = 10 ** min(np.floor(np.log10(self.shares.min())), -1)
        x = Axis(low=1, high=right, label=x_label, log=True, short_label=short_label)
        y = Axis(low=bottom, high=1, label="share of avalanches", log=True)
        return x, y

    def describe(self, index: int, unit: str) -> str:
        """What the cursor says of a pool. `unit` is what the sizes count, such as "step"."""
        low, high = self.low[index], self.high[index]
        count = f"{self.counts[index]:,} of {self.total:,}, a share of {self.shares[index]:.3g}"
        if high > low:
            return f"{low:,} to {high:,} {unit}s: {count} for each size"
        return f"{wording.counted(low, unit)}: {count}"


def sizes_chart(bursts: Bursts, p: Parameters, width: int) -> Chart:
    """The share of avalanches of each size, with a fitted power law, and the exact law where it is known."""
    pools = _Pools.of(bursts.sizes)
    if not pools.total:
        why = f"No avalanche at level {bursts.level:g} has been seen from start to end."
        return empty_chart("Avalanche sizes", why)
    x, y = pools.axes("size, in steps", short_label="size")
    caption = f"The level is {bursts.level:g}. {_ABOUT_POOLS}"
    layers: list[Layer] = []

    law = _cached_size_law(p, bursts.level, _LARGEST_EXACT_SIZE)
    exact_shares = _pooled_law(law, pools)
    if len(law) > 1:
        layers.append(Curve(pools.middles, exact_shares, "theory", "theory, large N"))

    if fit := exponent_of(bursts.sizes):
        label = f"slope {wording.with_error(-fit.value, fit.error)}"
        layers.append(_fitted_line(bursts.sizes, fit.value, fit.size_from, fit.size_to, label))
        caption += (
            f" The slope is fitted from {fit.size_from:,} to {fit.size_to:,}, and drawn above the points."
        )
        if exponent_may_be_biased(p, bursts.level):
            layers.append(Note(x.low, _level_warning(p, bursts.level), "muted", rows=(-1,), sides=(RIGHT,)))
    else:
        layers.append(
            _top_right_note(x, ["too few, or too alike, to fit a power law", "no slope can be fitted"])
        )

    layers.append(pools.points("series"))
    if len(law) == 1:  # On the ring, only the share of size 1 is known.
        layers.append(Points([1], law, "theory", "theory", shape="o", avoids_other_marks=True))

    def describe(index: int) -> str:
        measured = pools.describe(index, "step")
        exact = exact_shares[index]
        return f"{measured}; theory {exact:.3g}" if exact > 0 else measured

    avalanches = wording.counted(pools.total, "avalanche")
    title = fitting_title([f"Sizes of {avalanches}", "Sizes of avalanches", "Sizes"], layers, width)
    return Chart(title, x, y, layers, Readout(pools.middles, describe), caption=caption)


def _pooled_law(law: Floats, pools: _Pools) -> Floats:
    """The mean of `law`, which starts at size 1, over each pool. It is NaN where the law is unknown or 0."""
    means = np.zeros(len(pools.counts))
    for index, (low, high) in enumerate(zip(pools.low, pools.high, strict=True)):
        if high <= len(law):
            means[index] = law[low - 1 : high].mean()
    return np.where(means > 0, means, np.nan)


def _fitted_line(bins: NDArray[np.void], exponent: float, size_from: int, size_to: int, label: str) -> Curve:
    """The power law between two sizes, scaled to the share of avalanches between them, and then lifted."""
    is_fitted = (bins["size_from"] >= size_from) & (bins["size_to"] <= size_to)
    share_fitted = bins["count"][is_fitted].sum() / bins["count"].sum()
    sizes = np.geomspace(size_from - 0.5, size_to + 0.5, _INTEGRATION_POINTS)
    area = np.trapezoid(sizes**-exponent, sizes)
    ends = np.array([size_from, size_to])
    return Curve(ends, _FIT_LIFT * share_fitted / area * ends**-exponent, "mean", label)


def _level_warning(p: Parameters, level: float) -> list[str]:
    """Wordings of a warning that the level may not be at the critical barrier, from long to short.

    They say on which side the level is only if the critical barrier is known exactly.
    """
    critical_barrier = known_wall(p)
    either_side = ["the slope depends on the level", "depends on the level"]
    if critical_barrier is None:
        return either_side
    if level < critical_barrier:
        return ["a level under the critical barrier biases the slope", *either_side]
    return [
        "over the critical barrier, only a finite N ends avalanches",
        "the level is over the critical barrier",
        *either_side,
    ]


def _top_right_note(x: Axis, wordings: list[str]) -> Note:
    """A note in the corner that a falling histogram leaves empty."""
    return Note(x.high, wordings, "muted", rows=(0, 1), sides=(LEFT,))


def deaths_chart(bursts: Bursts) -> Chart:
    """The share of avalanches with each number of deaths. A log axis has no 0, so a note gives that share."""
    title = "Deaths per avalanche"
    pools = _Pools.of(bursts.deaths)
    if not pools.total:
        return empty_chart(title, "No avalanche has been seen from start to end.")
    if not len(pools.counts):
        return empty_chart(title, f"No species died in the last {wording.counted(pools.total, 'avalanche')}.")
    x, y = pools.axes("deaths", short_label="died")
    share_without_deaths = 1 - pools.counts.sum() / pools.total
    return Chart(
        title,
        x,
        y,
        [
            pools.points("extinction"),
            _top_right_note(x, [f"{100 * share_without_deaths:.3g}% had no deaths"]),
        ],
        Readout(pools.middles, lambda index: pools.describe(index, "death")),
        caption=f"The level is {bursts.level:g}. {_ABOUT_POOLS}",
    )


def spectrum_chart(spectrum: Spectrum, width: int) -> Chart:
    """The Fano factor against the length of the window, with the slope of the power spectrum in a note."""
    titles = ["Clustering of extinctions", "Clustering"]
    rows = spectrum.rows[spectrum.rows["fano"] > 0]
    if not len(rows):
        deaths = wording.counted(spectrum.deaths, "extinction")
        steps = wording.counted(spectrum.steps, "step")
        return empty_chart(titles[0], f"Too little to tell: {deaths} in the last {steps}.")
    windows = rows["window"].astype(float)
    fano = rows["fano"]
    errors = rows["fano_se"]

    # The x axis ends at a power of ten. The y axis ends at powers of two, and always takes in 1/2 to 4.
    right = 10 ** max(np.ceil(np.log10(windows[-1])), 1)
    bottom = 2 ** min(np.floor(np.log2(fano.min())), -1)
    top = 2 ** max(np.ceil(np.log2(_FANO_HEADROOM * fano.max())), 2)
    x = Axis(low=1, high=right, label="window, in steps", log=True)
    y = Axis(bottom, top, "variance / mean of the count", log=True)

    layers: list[Layer] = [
        Curve(x=[x.low, x.high], y=[1, 1], role="theory", label="pure chance"),
        Points(windows, fano, "extinction", errors=ERRORS_PER_BAR * errors),
    ]
    if spectrum.slope:
        power = wording.power(*spectrum.slope)
        wordings = [f"power spectrum ∝ frequency^{power}", f"spectrum's slope {power}"]
        layers.append(Note(x.low, wordings, "muted", rows=(0, 1, -1), sides=(RIGHT,)))

    def describe(index: int) -> str:
        window = wording.counted(int(windows[index]), "step")
        factor = wording.with_error(fano[index], errors[index])
        return f"In windows of {window}, the count's variance is {factor} times its mean"

    caption = "Bars are ± 2 standard errors. The variance over the mean is the Fano factor."
    title = fitting_title(titles, layers, width)
    return Chart(title, x, y, layers, Readout(windows, describe), caption=caption)
