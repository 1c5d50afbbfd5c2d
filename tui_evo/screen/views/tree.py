"""View 5: the family tree of the living, the founders' clades through time, and how long species live."""

from dataclasses import replace

from evo_core.live import Lineage
from tui_evo import wording
from tui_evo.charts.ancestry import clades_chart, survivorship_chart, tree_chart
from tui_evo.charts.spec import Chart, Readout, empty_chart
from tui_evo.charts.text import plot_rows
from tui_evo.reports.summary import lineage_facts
from tui_evo.screen.views.parts.context import Page, PagedChart, ViewContext, page_of
from tui_evo.screen.views.parts.time_axis import TimeAxis
from tui_evo.session.timeline import MAX_SPECIES_WITH_LINEAGE
from tui_evo.terminal.lines import Box

_TREE = (
    "Each fork is a speciation. A founder is a species that was there at the start, "
    "and its clade is all that descend from it.",
    "Each fork is a speciation. A clade is one species with all its descendants.",
    "Each fork is a speciation.",
)
_SURVIVAL = (
    "If the two curves agree, an old species is as likely to die as a young one. That is Van Valen's law.",
    "If the two curves agree, an old species is as likely to die as a young one.",
    "If the curves agree, age is no shield.",
)


def paint(context: ViewContext) -> Page:
    lineage = context.frame.lineage
    if not lineage:
        return _page_without_a_lineage(context)
    facts = lineage_facts(lineage)
    lifetime = f"{wording.short(lineage.mean_lifetime)} steps" if lineage.mean_lifetime else "unknown"
    log = not context.viewpoint.is_flipped()  # Survival is shown on a log axis unless the user flips that.
    charts = [
        PagedChart(
            "tree",
            lambda box: tree_chart(lineage, plot_rows(box.height, 1), box.width),
            _TREE,
            facts={"common ancestor": facts["common ancestor"]},
        ),
        PagedChart(
            "clades",
            lambda box: _clades_chart(context, lineage, box),
            _clades_captions(lineage),
            facts={"founders left": facts["founders left"]},
            has_time=True,
        ),
        PagedChart(
            "survival",
            lambda box: survivorship_chart(lineage, box.width, log=log),
            _SURVIVAL,
            facts={"mean lifetime": lifetime},
        ),
    ]
    return page_of(context, charts)


def _page_without_a_lineage(context: ViewContext) -> Page:
    """A blank page while the worker has yet to send the lineage, or the reason why none is recorded."""
    if context.frame.run.n < MAX_SPECIES_WITH_LINEAGE:
        return Page(charts=[], captions=[""], texts=[(context.box, [])], has_more=True)
    why = f"The app records the tree only while N is under {MAX_SPECIES_WITH_LINEAGE:,}."
    captions = ["For more species, use `tui-evo run --lineage`."]
    return Page([(context.box, empty_chart("Family tree", why))], captions, time_chart=None)


def _clades_captions(lineage: Lineage) -> list[str]:
    lost = lineage.founders - lineage.founders_left
    if not lost:
        return [
            "A founder is a species that was there at the start. No line has died out.",
            "No founder's line has died out.",
        ]
    gone = f"Of {lineage.founders:,} founders' lines, {lost:,} died out"
    return [
        f"A founder is a species from the start. {gone}, by chance: a newcomer inherits nothing.",
        f"A founder is a species from the start. {gone}, by chance.",
        f"A founder is a species from the start. {gone}.",
        f"{gone}.",
    ]


def _clades_chart(context: ViewContext, lineage: Lineage, box: Box) -> Chart:
    """N(t), split into the founders' clades, on the app's time axis. The cursor stops once in a column."""
    times, sizes = lineage.clades()
    time = TimeAxis(context, box.width)
    greatest_n = float(sizes.sum(axis=1).max())
    y = context.axis("clades", low=0, high=max(greatest_n, 4), log=False, whole=True)
    chart = clades_chart(lineage, time.axis, y, time.change_marks(), box.width, plot_rows(box.height, 0))
    assert chart.readout
    words = chart.readout.describe
    stops = time.stops(times)
    return replace(chart, readout=Readout(times[stops].astype(float), lambda index: words(stops[index])))
