"""Drawing charts as the panels of a figure for print, with matplotlib from the extra `plot`.

A *figure* is the whole picture, with one caption at its foot. Each chart is a *panel* of it, which matplotlib
calls `axes`. `Cloud`, `Shade`, `EdgeMark` and `CurveName` are only for the app, and are not drawn here.
"""

import math
import re
import textwrap
from itertools import groupby
from pathlib import Path
from string import ascii_lowercase
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib import rc_context, ticker
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.transforms import Bbox, offset_copy
from numpy.typing import NDArray

from evo_core.model import Fate
from tui_evo import wording
from tui_evo.charts.size_map import SEVERAL_SIZES, band_edges, position_of, shares_of_scale, ticks_of
from tui_evo.charts.spec import (
    DOUBTFUL_SHAPE,
    Axis,
    Band,
    Bars,
    Branches,
    Chart,
    Curve,
    CurveName,
    Layer,
    Note,
    Points,
    Stack,
    Tiles,
    UprightLine,
)
from tui_evo.settings.theme import Theme
from tui_evo.terminal.size_colours import VIRIDIS

DPI = 300
_POINTS_PER_INCH = 72
_SMALL_FONT = 7
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": _SMALL_FONT,
    # Whatever a user's matplotlibrc says, our labels are plain text with Greek letters in it.
    "text.usetex": False,
    "pdf.use14corefonts": False,
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
    "svg.fonttype": "none",  # Text stays text, which can be edited, and is not turned into outlines.
}


class _PageLayout(NamedTuple):
    """How a figure's panels are arranged. Lengths are in inches."""

    columns: int
    width: float
    panel_height: float
    title_letters: int
    """The letters in a line of a panel's title."""


_ONE_PANEL = _PageLayout(columns=1, width=5, panel_height=3.4, title_letters=94)
_SEVERAL_PANELS = _PageLayout(columns=2, width=7.2, panel_height=2.8, title_letters=46)
_LOW_CHART_SHARE = 0.3
"""The height of a chart that stands under another, as a share of the other's."""
_CAPTION_LETTERS_PER_INCH = 18
_CAPTION_LINE_HEIGHT = 0.13
_SPACES_TO_KEEP = re.compile(r" ([=±]) |(?<=\([a-z]\)) |(?<=\d,) (?=[\d.]+[,)])|(?<=tui-evo) ")
"""A caption's lines do not break around = or ±, after (a), inside (4, 0.1, 0.2), or before our version."""

_LABELS_IN_FULL = {"t": "t, in steps", "N": "N, species"}
_LOG_AXIS_ROOM = 0.02
"""A log axis is lengthened by this share at either end, or a point at its end would be cut in half."""
_LONG_TICK_LABEL = 10_000
_MOST_GAPS_BETWEEN_LONG_LABELS = 5
"""With more ticks than this across a panel, labels of five digits would touch."""
# A log axis's ticks depend on the ratio of its ends. Under the first ratio, they are evenly spaced. Under the
# second, they are at 1, 2 and 5 times each power of ten. Under the third, they are the same, or at 1 and 3 if
# their labels need exponents. A longer axis has ticks only at powers of ten.
_RATIO_FOR_EVEN_TICKS = 4
_RATIO_FOR_CLOSE_POWERS = 20
_RATIO_FOR_EXTRA_TICKS = 400
_LEAST_PLAIN_POWER = -4
_GREATEST_PLAIN_POWER = 5
"""Numbers between these two powers of ten are written in full."""

_MARKERS = {"■": "s", "o": "o", "+": "^", "×": "x", "v": "v", "=": "*", DOUBTFUL_SHAPE: "D"}
_LINE_STYLES = {"theory": "--", "muted": ":"}
_SHORT_DASHES = (0, (2, 2))
# A note's heights are shares of its panel. Its gap from its x is in points.
_TOP_NOTE_HEIGHT = 0.95
_BOTTOM_NOTE_HEIGHT = 0.03
_NOTE_GAP = 4

_FATE_FILLS: dict[str, tuple[str, str]] = {
    Fate.COLLAPSING: ("#f6d5d5", "||||"),
    Fate.UNBOUNDED: ("#ffffff", "...."),
    Fate.FIXED: ("#e4e4e4", "----"),
    Fate.UNKNOWN: ("#cccccc", "xxxx"),
}
"""The colour and the hatching of a map's tiles that have no size. None of these colours is in the scale."""
_MOST_MAP_TICKS = 8
_COLOUR_SCALE_BOX = (1.03, 0, 0.04, 1)
"""The left, bottom, width and height of a map's colour scale, as shares of its panel."""

_LEGEND_PLACES = (
    *("upper right", "upper left", "lower left", "lower right"),
    *("center right", "center left", "lower center", "upper center"),
)
_LEGEND_DROP = 30
"""How far under its axes a legend starts if it has no room inside, in points. This clears the x label."""
_LONGEST_LABEL = 50
"""The letters in a line of a legend's label. So many fit across a panel."""


def save(charts: list[Chart], about: str, theme: Theme, path: Path) -> None:
    """Write the figure of `charts` to `path`, in the format that the path's suffix names."""
    with rc_context(_STYLE):
        figure_of(charts, about, theme).savefig(path, dpi=DPI)


def figure_of(charts: list[Chart], about: str, theme: Theme) -> Figure:
    """A figure with a panel for each chart that has something to draw. At least one chart must have.

    The caption starts with `about`, which has the parameters.
    """
    drawn = [chart for chart in charts if not chart.why_empty]
    if len(drawn) > 1:
        page = _SEVERAL_PANELS
        letters = [f"({letter}) " for letter in ascii_lowercase[: len(drawn)]]
    else:
        page = _ONE_PANEL
        letters = [""]
    rows = math.ceil(len(drawn) / page.columns)

    sentences = [about, *_panel_captions(drawn, letters)]
    sentences += [f"Not drawn: {chart.title}. {chart.why_empty}" for chart in charts if chart.why_empty]
    caption = _caption_lines(" ".join(sentences), page.width)

    # A row grows to make room for the low charts under any of its panels.
    row_heights = [
        1 + _LOW_CHART_SHARE * max(len(chart.under) for chart in drawn[first : first + page.columns])
        for first in range(0, len(drawn), page.columns)
    ]
    height = sum(row_heights) * page.panel_height + _CAPTION_LINE_HEIGHT * len(caption)
    figure = Figure(figsize=(page.width, height), layout="constrained")
    grid = figure.add_gridspec(rows, page.columns, height_ratios=row_heights)
    for number, (letter, chart) in enumerate(zip(letters, drawn, strict=True)):
        axes = _add_panel(figure, grid[number], chart, theme)
        axes.set_title(textwrap.fill(letter + chart.title, page.title_letters), loc="left", weight="bold")
    figure.supxlabel("\n".join(caption), x=0.01, ha="left", size=_SMALL_FONT)
    _place_legends(figure)
    return figure


# The caption.


def _panel_captions(charts: list[Chart], letters: list[str]) -> list[str]:
    """What each panel shows and what it leaves out. Neighbours with the same caption share it."""
    captions = []
    for caption, group in groupby(zip(letters, charts, strict=True), key=lambda panel: panel[1].caption):
        panels = list(group)
        omissions = dict.fromkeys(sentence for _, chart in panels for sentence in chart.omissions)
        if words := " ".join([caption, *omissions]).strip():
            captions.append("".join(letter for letter, _ in panels) + words)
    return captions


def _caption_lines(caption: str, inches: float) -> list[str]:
    """Wrap a caption to a figure that is so many inches wide."""
    unbroken = _SPACES_TO_KEEP.sub(lambda match: match[0].replace(" ", "\N{NO-BREAK SPACE}"), caption)
    return textwrap.wrap(unbroken, round(_CAPTION_LETTERS_PER_INCH * inches), break_on_hyphens=False)


# A panel and its axes.


def _add_panel(figure: Figure, place: Any, chart: Chart, theme: Theme) -> Any:
    """Draw `chart` at a place in the grid, with any low charts under it, and return the chart's axes."""
    places = [place]
    if chart.under:
        heights = [1, *[_LOW_CHART_SHARE] * len(chart.under)]
        places = list(place.subgridspec(len(heights), 1, height_ratios=heights))
    stack = [figure.add_subplot(each) for each in places]
    for each, axes in zip([chart, *chart.under], stack, strict=True):
        _draw_panel(each, axes, theme)
    for axes in stack[:-1]:
        axes.set_xlabel("")
        axes.tick_params(labelbottom=False)
        axes.xaxis.offsetText.set_visible(False)
    return stack[0]


def _draw_panel(chart: Chart, axes: Any, theme: Theme) -> None:
    if chart.tiles:
        _draw_map(chart, chart.tiles, axes, theme)
        return
    _set_up_axis(axes, "x", chart.x)
    _set_up_axis(axes, "y", chart.y)
    axes.spines[["top", "right"]].set_visible(False)
    for layer in chart.layers:
        _add_layer(layer, chart.x, axes, theme)


def _set_up_axis(axes: Any, name: str, axis: Axis) -> None:
    """Give the panel's axis `name`, which is "x" or "y", its range, its label and its ticks."""
    room = (axis.high / axis.low) ** _LOG_AXIS_ROOM if axis.log else 1
    ends = (axis.low / room, axis.high * room)
    if axis.backwards:
        ends = ends[::-1]
    axes.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}lim": ends})
    ruler = getattr(axes, f"{name}axis")
    ruler.set_label_text(_LABELS_IN_FULL.get(axis.label, axis.label))
    if axis.log:
        _set_log_ticks(ruler, axis)
        return
    has_long_labels = name == "x" and axis.high >= _LONG_TICK_LABEL
    most_gaps: int | Literal["auto"] = _MOST_GAPS_BETWEEN_LONG_LABELS if has_long_labels else "auto"
    ruler.set_major_locator(ticker.MaxNLocator(most_gaps, steps=[1, 2, 5, 10], integer=axis.whole))
    plain_powers = (_LEAST_PLAIN_POWER, _GREATEST_PLAIN_POWER)
    axes.ticklabel_format(axis=name, scilimits=plain_powers, useOffset=False, useMathText=True)


def _set_log_ticks(ruler: Any, axis: Axis) -> None:
    """Give a short log axis more ticks, since its powers of ten would be too few to read a value by."""
    ruler.set_minor_formatter(ticker.NullFormatter())
    if axis.high >= _RATIO_FOR_EXTRA_TICKS * axis.low:
        return
    needs_powers = axis.low < 10**_LEAST_PLAIN_POWER or axis.high > 10**_GREATEST_PLAIN_POWER
    if axis.high < _RATIO_FOR_EVEN_TICKS * axis.low:
        ruler.set_major_locator(ticker.MaxNLocator(nbins=4))
    elif needs_powers and axis.high > _RATIO_FOR_CLOSE_POWERS * axis.low:
        ruler.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    else:
        ruler.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    if needs_powers:
        # With these thresholds every tick has a label, and not only the powers of ten.
        ruler.set_major_formatter(ticker.LogFormatterSciNotation(minor_thresholds=(math.inf, math.inf)))
    else:
        ruler.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))


# The layers.


def _add_layer(layer: Layer, x: Axis, axes: Any, theme: Theme) -> None:
    if isinstance(layer, Branches):
        _add_tree(layer, x, axes, theme)
    elif isinstance(layer, Stack):
        axes.stackplot(layer.x, layer.sizes.T, colors=[theme.inks[role] for role in layer.roles])
    elif isinstance(layer, Note):
        _add_note(layer, x, axes, theme)
    elif not isinstance(layer, CurveName):
        _add_labelled_layer(
            layer, axes, style={"color": theme.inks[layer.role], "label": layer.label or None}
        )


def _add_labelled_layer(layer: Layer, axes: Any, style: dict[str, Any]) -> None:
    """Draw a layer that has one colour and may be in the legend. `style` has that colour and its label."""
    match layer:
        case Bars():
            axes.stairs(layer.heights, layer.edges, fill=True, **style)
        case Curve():
            line_style = _SHORT_DASHES if layer.is_dashed else _LINE_STYLES.get(layer.role, "-")
            axes.plot(layer.x, np.asarray(layer.y, float), linestyle=line_style, linewidth=1, **style)
        case Band():
            axes.fill_between(layer.x, layer.low, layer.high, alpha=0.25, linewidth=0, **style)
        case Points():
            _add_points(layer, axes, style)
        case UprightLine():
            axes.axvline(layer.x, linestyle=":", linewidth=1, **style)


def _add_points(points: Points, axes: Any, style: dict[str, Any]) -> None:
    """Draw points with their error bars. Doubtful points are hollow."""
    if points.shape == DOUBTFUL_SHAPE:
        style = {"markerfacecolor": "none", "markersize": 5} | style
    else:
        style = {"markersize": 3.5} | style
    y = np.asarray(points.y, float)
    marker = _MARKERS[points.shape]
    marks, _, _ = axes.errorbar(points.x, y, points.errors, fmt=marker, capsize=1.5, linewidth=0.8, **style)
    # If no point is outside, there is nothing to clip, and a mark that lies on an axis can be drawn whole.
    marks.set_clip_on(_any_outside(points.x, axes.get_xlim()) or _any_outside(y, axes.get_ylim()))


def _any_outside(values: Any, ends: tuple[float, float]) -> bool:
    numbers = np.asarray(values, float)
    return bool((numbers < min(ends)).any() or (numbers > max(ends)).any())


def _add_note(note: Note, x: Axis, axes: Any, theme: Theme) -> None:
    """Write a note's first wording, at the top or the bottom of the panel, on the note's first side."""
    side = note.sides[0]
    height = _TOP_NOTE_HEIGHT if note.rows[0] >= 0 else _BOTTOM_NOTE_HEIGHT
    axes.annotate(
        note.wordings[0],
        xy=(min(max(note.x, x.low), x.high), height),
        xytext=(_NOTE_GAP * side, 0),
        xycoords=("data", "axes fraction"),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        color=theme.inks[note.role],
        size=_SMALL_FONT,
    )


def _add_tree(tree: Branches, x: Axis, axes: Any, theme: Theme) -> None:
    """Draw trees from the top down, with their tips' labels on the right in place of a y axis."""
    for branch in tree.lines:
        ends = np.clip([branch.start, branch.end], x.low, x.high)
        axes.plot(ends, [branch.row, branch.row], color=theme.inks[branch.role], linewidth=1)
    for fork in tree.forks:
        axes.plot([fork.x, fork.x], [fork.top, fork.bottom], color=theme.inks[fork.role], linewidth=1)
    axes.set_yticks(range(len(tree.labels)), tree.labels, size=6)
    axes.set_ylim(bottom=len(tree.labels), top=-1)
    axes.tick_params("y", length=0, labelleft=False, labelright=True)
    axes.spines["left"].set_visible(False)


# A map.


def _draw_map(chart: Chart, tiles: Tiles, axes: Any, theme: Theme) -> None:
    """Draw a map, whose coordinates are positions among its tiles. The cursor is only for the app."""
    if edges := band_edges(tiles.sizes):
        palette = LinearSegmentedColormap.from_list("sizes", VIRIDIS)
        shares = shares_of_scale(tiles.sizes, edges)
        image = axes.imshow(
            shares, palette, vmin=0, vmax=1, origin="lower", aspect="auto", interpolation="none"
        )
        scale = axes.figure.colorbar(
            image, cax=axes.inset_axes(_COLOUR_SCALE_BOX), label=_LABELS_IN_FULL["N"]
        )
        scale.set_ticks(np.linspace(0, 1, len(edges)), labels=[wording.short(edge) for edge in edges])
    if tiles.is_hatched.any():
        label = tiles.key[SEVERAL_SIZES][0]
        _fill_tiles(tiles.is_hatched, axes, facecolor="none", edgecolor="black", hatch="////", label=label)
    for fate, (colour, hatch) in reversed(_FATE_FILLS.items()):
        has_fate = (tiles.fates == fate) & np.isnan(tiles.sizes)
        if has_fate.any():
            ink = theme.inks["muted"]
            _fill_tiles(
                has_fate, axes, facecolor=colour, edgecolor=ink, hatch=hatch, label=tiles.key[fate][0]
            )
    for mark in tiles.marks:
        x = position_of(mark.x, tiles.x, chart.x)
        y = position_of(mark.y, tiles.y, chart.y)
        marker, size = ("*", 10) if mark.is_prominent else ("o", 4)
        outline = {"markeredgecolor": "black", "markeredgewidth": 0.6}
        axes.plot(x, y, marker, color="white", markersize=size, label=mark.label or None, **outline)
    for ruler, values, axis in ((axes.xaxis, tiles.x, chart.x), (axes.yaxis, tiles.y, chart.y)):
        positions, labels = zip(*ticks_of(values, axis, most=_MOST_MAP_TICKS), strict=True)
        ruler.set_ticks(positions, labels)
        ruler.set_label_text(axis.label)
    axes.set(xlim=(-0.5, len(tiles.x) - 0.5), ylim=(-0.5, len(tiles.y) - 0.5))


def _fill_tiles(where: NDArray[np.bool_], axes: Any, **style: str) -> None:
    """Cover these tiles with one patch, so that its hatching runs on unbroken."""
    corners = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
    middles = np.argwhere(where)[:, ::-1]
    outline = Outline.make_compound_path_from_polys(middles[:, None, :] + corners)
    patch = PathPatch(outline, linewidth=0)
    patch.set(**style)
    axes.add_artist(patch)


# The legends.


def _place_legends(figure: Figure) -> None:
    """Put each legend in an empty part of its panel, or else under the panel.

    A legend under a panel moves the other panels, so the legends that are still inside are placed again.
    """
    inside: list[Any] = [axes for axes in figure.axes if axes.get_legend_handles_labels()[0]]
    added_heights = dict.fromkeys(range(len(figure.axes)), 0.0)  # In inches, for each row of panels.
    height = figure.get_figheight()
    while inside:
        figure.draw_without_rendering()
        crowded = [axes for axes in inside if not _put_legend_inside(axes)]
        if not crowded:
            return
        for axes in crowded:
            inside.remove(axes)
            row = axes.get_subplotspec().get_topmost_subplotspec().rowspan.start
            legend_height = _put_legend_under(axes).height / figure.dpi
            added_heights[row] = max(added_heights[row], legend_height)
        figure.set_figheight(height + sum(added_heights.values()))


def _put_legend_inside(axes: Any) -> bool:
    """Try each place in the panel, and return whether the legend found a place where it hides nothing."""
    for place in _LEGEND_PLACES:
        box = _add_legend(axes, loc=place)
        corners = box.corners()
        if axes.bbox.count_contains(corners) == len(corners) and not _has_anything_in(axes, box):
            return True
    return False


def _put_legend_under(axes: Any) -> Bbox:
    """Put the legend under the panel, in as many columns as fit, up to three. Returns the legend's box."""
    under_the_label = offset_copy(axes.transAxes, axes.figure, y=-_LEGEND_DROP, units="points")
    for columns in (3, 2, 1):
        box = _add_legend(
            axes, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=under_the_label, ncols=columns
        )
        if box.width <= axes.bbox.width:
            break
    return box


def _add_legend(axes: Any, **place: Any) -> Bbox:
    """Replace the panel's legend, and return the box of the new legend, in pixels."""
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels[::-1], handles[::-1], strict=True))  # From front to back, as in a terminal.
    wrapped = [textwrap.fill(label, _LONGEST_LABEL) for label in entries]
    # Without a frame, a legend's marks could be taken for data.
    box: Bbox = axes.legend(entries.values(), wrapped, edgecolor="lightgrey", **place).get_window_extent()
    return box


def _has_anything_in(axes: Any, box: Bbox) -> bool:
    """Whether a map, a line, a mark, a bar, a band, an error bar or a note reaches into `box`."""
    if axes.images:
        return True
    for line in axes.lines:
        path = line.get_transform().transform_path(line.get_path())
        if line.get_linestyle() != "None" and path.intersects_bbox(box, filled=False):
            return True
        mark_radius = line.get_markersize() / 2 * axes.figure.dpi / _POINTS_PER_INCH
        if box.padded(mark_radius).count_contains(path.vertices):
            return True
    areas = [patch.get_transform().transform_path(patch.get_path()) for patch in axes.patches]
    for collection in axes.collections:
        areas += [collection.get_transform().transform_path(path) for path in collection.get_paths()]
    if any(area.intersects_bbox(box, filled=True) for area in areas):
        return True
    return any(note.get_window_extent().overlaps(box) for note in axes.texts)
