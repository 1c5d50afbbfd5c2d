"""What every view is given (a `ViewContext`), and what it gives back (a `Page`).

`page_of` lays out a view that has more charts than a small screen can hold.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

from evo_core import Parameters, predict
from evo_core.live import Chances, Setting
from evo_core.model import Fate, implications
from evo_core.model.theory import Prediction, barriers_at_moment
from tui_evo.charts.ranges import StickyRange
from tui_evo.charts.spec import Axis, Chart
from tui_evo.screen.viewpoint import Viewpoint
from tui_evo.screen.views.parts.borders import is_roomy, panel_in
from tui_evo.session.frame import Frame
from tui_evo.terminal.lines import Box, Line, at_both_ends, side_by_side, width_of

_FIRST_REFIT = 1000
"""`present_range` first refits an axis this many steps after a change. Any sooner, it would twitch."""
_MOST_CHARTS_AT_ONCE = 4
_LEAST_PERCENT = 0.01
"""The log axis of a histogram starts here."""
_NO_PREDICTION = Prediction(fate=Fate.UNKNOWN.value)


def theory_for(frame: Frame) -> Prediction:
    """What the theory predicts for the run in `frame`. While it is being solved, it predicts nothing.

    A setting that changes with time has no steady state, so only its barriers of the moment are predicted.
    """
    run = frame.run
    if implications(run.parameters).is_driven:
        return barriers_at_moment(run.parameters, run.n, run.t)
    return frame.theory or _NO_PREDICTION


@lru_cache(maxsize=1024)
def _prediction(p: Parameters, n0: int) -> Prediction:
    """`predict`, remembered, since each frame asks again for each of the run's earlier settings."""
    return predict(p, n0=n0)


@dataclass(frozen=True)
class ViewContext:
    """All that a view needs to paint itself."""

    frame: Frame
    """The run, as the worker last reported it."""
    theory: Prediction
    """What the theory predicts for the run's present parameters."""
    viewpoint: Viewpoint
    """The user's zoom, cursor and choice of log axes."""
    box: Box
    """The part of the screen that the view must fill."""
    ranges: defaultdict[str, StickyRange]
    """The axes' ranges by name, kept from frame to frame."""

    @property
    def chances(self) -> Chances:
        """The chance that each rule has, now, of killing or splitting a species with given barriers."""
        run = self.frame.run
        return Chances.among(self.frame.barrier_copies[-1].barriers, run.present_parameters, run.n, run.t)

    @property
    def natural_size(self) -> float | None:
        """The theory's size for the present run. A size under K means nothing, and counts as none."""
        n_nat = self.theory.n_nat
        return n_nat if n_nat and n_nat >= self.frame.run.parameters.K else None

    def prediction_from(self, p: Parameters, n0: int) -> Prediction | None:
        """The prediction for a run from `n0` species at any setting, or None while it is being solved."""
        return self.frame.solver.result(_prediction, p, n0)

    def theory_during(self, setting: Setting) -> Prediction | None:
        """The prediction for one of the run's settings, if it is solved and has a natural size to draw."""
        p = setting.parameters
        is_present = setting is self.frame.run.settings[-1]
        theory = self.theory if is_present else self.prediction_from(p, setting.n_end)
        return theory if theory and theory.n_nat and theory.n_nat >= p.K else None

    def inside(self, box: Box) -> Box:
        """The room that a chart has in `box`, once the border that keeps it from other charts is drawn."""
        return panel_in(box, page=self.box).inside

    def present_range(self, name: str) -> StickyRange:
        """The range of an axis that shows the present setting alone, and so must not remember an earlier one.

        The range is fitted afresh at each change. The species take a while to forget the earlier setting, so
        the range is also fitted afresh whenever the time since the change has doubled.
        """
        run = self.frame.run
        start = run.settings[-1].start
        doublings = ((run.t - start) // _FIRST_REFIT).bit_length()
        key = f"{name} @ {hash(run.parameters)} {start} {doublings}"
        for outdated in [old for old in self.ranges if old.startswith(f"{name} @ ") and old != key]:
            del self.ranges[outdated]
        return self.ranges[key]

    def axis(
        self, name: str, low: float, high: float, *, log: bool, whole: bool = False, present: bool = False
    ) -> Axis:
        """A y axis that takes in `low` to `high`, and holds still from frame to frame under this `name`.

        A linear axis leaves no room under 0. For a log axis, `low` must be above 0. With `whole`, only whole
        numbers are ticked. With `present`, the axis forgets earlier settings, as `present_range` describes.
        """
        name = f"log {name}" if log else name
        sticky = self.present_range(name) if present else self.ranges[name]
        if log:
            ends = sticky.fit(math.log10(low), math.log10(max(high, 1.5 * low)), below=0.04, above=0.04)
            return Axis(10 ** ends[0], 10 ** ends[1], log=True)
        low, high = sticky.fit(low, high, below=0.1 if low > 0 else 0, above=0.1 if low else 0.06)
        return Axis(max(low, 0), high, whole=whole)

    def percent_axis(self, name: str, highest: float) -> Axis:
        """The y axis of a histogram of the present setting, whose tallest bar is `highest` per cent."""
        log = self.viewpoint.is_flipped()
        axis = self.axis(name, _LEAST_PERCENT if log else 0, max(highest, 1), log=log, present=True)
        return replace(axis, unit="%")


@dataclass(frozen=True)
class Page:
    """What a view has painted: charts and blocks of text, each in its own part of the view's box."""

    charts: list[tuple[Box, Chart]]
    captions: Sequence[str]
    """The page explained in one line, from the longest wording to the shortest."""
    texts: list[tuple[Box, list[Line]]] = field(default_factory=list)
    rows: dict[int, Parameters] = field(default_factory=dict)
    """The setting that a click chooses, for each row of the screen that shows a row of the notebook."""
    time_chart: int | None = 0
    """The index in `charts` of the chart against time, or None. It counts only if the view `has_time`."""
    has_more: bool = False
    """Whether the view has charts that are not on show."""


class PagedChart(NamedTuple):
    """One of the charts that a view offers. It is made only if it is on show."""

    name: str
    make: Callable[[Box], Chart]
    """Takes the room that the chart has inside its border."""
    captions: Sequence[str]
    facts: Mapping[str, str] = {}
    """Values by their labels, for the line above the charts."""
    has_time: bool = False
    """Whether the chart's x axis is the run's time."""


def page_of(context: ViewContext, charts: Sequence[PagedChart]) -> Page:
    """Show as many of `charts` as fit, with the first one's caption. A key brings the next chart."""
    count = min(len(charts), _MOST_CHARTS_AT_ONCE if is_roomy(context.box) else 1)
    first = context.viewpoint.page % (len(charts) - count + 1)
    shown = charts[first : first + count]
    top, rest = context.box.top_and_rest(1)
    boxes = _boxes(rest, count)
    return Page(
        charts=[(box, chart.make(context.inside(box))) for box, chart in zip(boxes, shown, strict=True)],
        captions=shown[0].captions,
        texts=[(top, [_heading(charts, shown, top.width - 1)])],
        time_chart=next((number for number, chart in enumerate(shown) if chart.has_time), None),
        has_more=count < len(charts),
    )


def _heading(charts: Sequence[PagedChart], shown: Sequence[PagedChart], width: int) -> Line:
    """The line above the charts: their facts, and a tab for each chart if some are not on show."""
    facts = {label: text for chart in shown for label, text in chart.facts.items()}
    labelled: list[Line] = [[(f" {label} ", "muted"), (text, "strong")] for label, text in facts.items()]
    if len(shown) == len(charts):
        return side_by_side(labelled, width, gap=2)
    tabs: list[Line] = [
        [(f"[{chart.name}]", "key") if chart in shown else (f" {chart.name} ", "muted")] for chart in charts
    ]
    left = [(" ", "text"), *side_by_side(tabs, width, gap=0)]
    return at_both_ends(left, side_by_side(labelled, width - width_of(left) - 1, gap=1), width)


def _boxes(box: Box, count: int) -> list[Box]:
    """Divide `box` between one to four charts. The left half is filled first."""
    if count == 1:
        return [box]
    left, right = box.left_and_rest(box.width / 2)
    lefts = left.top_and_rest(box.height / 2) if count > 3 else [left]
    rights = right.top_and_rest(box.height / 2) if count > 2 else [right]
    return [*lefts, *rights]
