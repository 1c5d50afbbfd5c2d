"""What every view is given, and what it gives back.

A view of several charts. A small screen shows one at a time, and a key brings the next.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from evo_core import Parameters
from evo_core.live import Chances
from evo_core.model.theory import Prediction
from tui_evo.charts.ranges import StickyRange
from tui_evo.charts.spec import Axis, Chart
from tui_evo.screen.viewpoint import Viewpoint
from tui_evo.session.frame import Frame
from tui_evo.terminal.lines import Box, Line, apart, joined

_FIRST_REFIT = 1000
"""The steps after a change at which a present range is first fitted again. Sooner, the axis would twitch."""


@dataclass(frozen=True)
class ViewContext:
    frame: Frame
    theory: Prediction
    viewpoint: Viewpoint
    box: Box
    ranges: defaultdict[str, StickyRange]
    """The axes' ranges by name, kept from frame to frame."""

    @property
    def chances(self) -> Chances:
        run = self.frame.run
        return Chances.among(self.frame.copies[-1].barriers, run.parameters, run.n, run.t)

    def present_range(self, name: str) -> StickyRange:
        """The range of an axis that shows the present setting alone, and so must not remember an earlier one.

        The range is fitted afresh at each change. The species take a while to forget the earlier setting, so
        the range is also fitted afresh whenever the time since the change has doubled.
        """
        run = self.frame.run
        start = run.settings[-1].start
        doublings = ((run.t - start) // _FIRST_REFIT).bit_length()
        key = f"{name} @ {hash(run.parameters)} {start} {doublings}"
        for outdated in [each for each in self.ranges if each.startswith(f"{name} @ ") and each != key]:
            del self.ranges[outdated]
        return self.ranges[key]

    def axis(
        self, name: str, low: float, high: float, *, log: bool, whole: bool = False, present: bool = False
    ) -> Axis:
        """A y axis that holds still. If linear, it has no room under 0; if not, `low` must be above 0.

        With `present`, the axis has a `present_range`.
        """
        name = f"log {name}" if log else name
        sticky = self.present_range(name) if present else self.ranges[name]
        if log:
            ends = sticky.fit(math.log10(low), math.log10(max(high, 1.5 * low)), below=0.04, above=0.04)
            return Axis(10 ** ends[0], 10 ** ends[1], log=True)
        low, high = sticky.fit(low, high, below=0.1 if low > 0 else 0, above=0.1 if low else 0.06)
        return Axis(max(low, 0), high, whole=whole)


@dataclass(frozen=True)
class Page:
    """Its parts fill the scene's box."""

    charts: list[tuple[Box, Chart]]
    captions: Sequence[str]
    """The page explained in one line, from the longest wording to the shortest."""
    texts: list[tuple[Box, list[Line]]] = field(default_factory=list)
    rows: dict[int, Parameters] = field(default_factory=dict)
    """The setting that a click on each line of the screen chooses."""
    time_chart: int | None = 0
    """In a view that has a chart against time, its number, if it is on show."""
    has_more: bool = False
    """Whether the view has charts that are not on show."""


_ROOMY_WIDTH, _ROOMY_HEIGHT, _MOST_AT_ONCE = 78, 26, 4


class Choice(NamedTuple):
    name: str
    chart: Callable[[Box], Chart]
    captions: Sequence[str]
    fact: tuple[str, str] | None = None
    """A label and a value, for the line above the charts."""
    has_time: bool = False


def page_of(context: ViewContext, choices: Sequence[Choice]) -> Page:
    """The caption is that of the first chart on show."""
    is_roomy = context.box.width >= _ROOMY_WIDTH and context.box.height >= _ROOMY_HEIGHT
    count = min(len(choices), _MOST_AT_ONCE if is_roomy else 1)
    shown = choices[context.viewpoint.page % (len(choices) - count + 1) :][:count]
    top, rest = context.box.top_and_rest(1)
    known = dict(each.fact for each in shown if each.fact).items()
    facts: list[Line] = [[(f" {label} ", "muted"), (text, "strong")] for label, text in known]
    line = joined(facts, top.width - 1, 2)
    if count < len(choices):
        tabs: list[Line] = [
            [(f"[{each.name}]", "key") if each in shown else (f" {each.name} ", "muted")] for each in choices
        ]
        line = apart([(" ", "text"), *joined(tabs, top.width - 1, 0)], line, top.width - 1)
    return Page(
        [(box, each.chart(box)) for box, each in zip(_boxes(rest, count), shown, strict=True)],
        shown[0].captions,
        [(top, [line])],
        time_chart=next((number for number, each in enumerate(shown) if each.has_time), None),
        has_more=count < len(choices),
    )


def _boxes(box: Box, count: int) -> list[Box]:
    if count == 1:
        return [box]
    left, right = box.left_and_rest(box.width / 2)
    lefts = left.top_and_rest(box.height / 2) if count > 3 else [left]
    return [*lefts, *(right.top_and_rest(box.height / 2) if count > 2 else [right])]
