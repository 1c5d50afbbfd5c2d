"""View 5: the tree of the living, the founders' clades through time, and how long species live."""

from dataclasses import replace

from evo_core.live import Lineage
from tui_evo.charts.ancestry import clades_chart, survivorship_chart, tree_chart
from tui_evo.charts.spec import Chart, Readout, empty_chart
from tui_evo.charts.text import plot_rows
from tui_evo.reports.summary import lineage_facts
from tui_evo.screen.views.parts.context import Choice, Page, ViewContext, page_of
from tui_evo.screen.views.parts.time_axis import TimeAxis
from tui_evo.session.timeline import MAX_SPECIES_WITH_LINEAGE
from tui_evo.terminal.lines import Box

_TREE = (
    "Each fork is a speciation. A clade is all that descend from one founder: a species at the start.",
    "Each fork is a speciation. A clade is all that descend from one founder.",
    "Each fork is a speciation.",
)
_SURVIVAL = (
    "If the run follows the exponential, age is no shield: that is Van Valen's law.",
    "On the exponential, age is no shield.",
)


def paint(context: ViewContext) -> Page:
    lineage, log = context.frame.lineage, not context.viewpoint.is_flipped()
    if not lineage:
        if context.frame.run.n < MAX_SPECIES_WITH_LINEAGE:  # The worker has yet to send it.
            return Page([], [""], [(context.box, [])], has_more=True)
        chart = empty_chart(
            "Family tree", f"The app records the tree only while N is under {MAX_SPECIES_WITH_LINEAGE:,}."
        )
        return Page(
            [(context.box, chart)], ["For more species, use `tui-evo run --lineage`."], time_chart=None
        )
    facts = {name: (name, text) for name, text in lineage_facts(lineage).items()}
    choices = [
        Choice(
            "tree",
            lambda box: tree_chart(lineage, plot_rows(box.height, 1), box.width - 1),
            _TREE,
            facts["common ancestor"],
        ),
        Choice(
            "clades",
            lambda box: _clades(context, lineage, box),
            _of_clades(lineage),
            facts["founders left"],
            has_time=True,
        ),
        Choice(
            "survival",
            lambda box: survivorship_chart(lineage, box.width - 1, log=log),
            _SURVIVAL,
            facts["mean lifetime"],
        ),
    ]
    return page_of(context, choices)


def _of_clades(lineage: Lineage) -> list[str]:
    lost = lineage.founders - lineage.founders_left
    if not lost:
        return [
            "A founder is a species that was there at the start. No line has died out.",
            "No founder's line has died out.",
        ]
    gone = f"Of {lineage.founders:,} founders' lines, {lost:,} died out"
    return [f"{gone}, by chance: a newcomer inherits nothing.", f"{gone}."]


def _clades(context: ViewContext, lineage: Lineage, box: Box) -> Chart:
    (times, sizes), time = lineage.clades(), TimeAxis(context, box.width - 1)
    y = context.axis("clades", 0, max(float(sizes.sum(axis=1).max()), 4), log=False, whole=True)
    chart, stops = (
        clades_chart(lineage, time.axis, y, time.change_marks(), box.width - 1, plot_rows(box.height, 0)),
        time.stops(times),
    )
    assert chart.readout
    words = chart.readout.words
    return replace(chart, readout=Readout(times[stops].astype(float), lambda index: words(stops[index])))
