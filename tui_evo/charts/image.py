"""Drawing charts as the panels of a figure for print, with matplotlib from the extra `plot`."""

import math
import re
import textwrap
from itertools import groupby
from pathlib import Path
from string import ascii_lowercase
from typing import Any, Literal

import numpy as np
from matplotlib import rc_context, ticker
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox, offset_copy

from tui_evo.charts.spec import Axis, Band, Bars, Branches, Chart, Curve, Layer, Note, Points, Rule, Stack
from tui_evo.settings.theme import Theme

DPI = 300
_POINTS_PER_INCH = 72
_MARKERS = {"■": "s", "o": "o", "+": "^", "×": "x", "v": "v", "=": "*", "?": "D"}
_IN_FULL = {"t": "t, in steps", "N": "N, species"}
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    # Whatever a user's matplotlibrc says, our labels are plain text with Greek letters in it.
    "text.usetex": False,
    "pdf.use14corefonts": False,
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
    "svg.fonttype": "none",  # Text stays text, which can be edited, and is not turned into outlines.
}
_LEGEND_PLACES = (
    *("upper right", "upper left", "lower left", "lower right"),
    *("center right", "center left", "lower center", "upper center"),
)
_LEGEND_DROP = 30
"""How far under its axes a legend starts if it has no room inside, in points. This clears the x label."""
_LONGEST_LABEL = 50
"""The letters in a line of a legend's label. So many fit across a panel."""


def save(charts: list[Chart], about: str, theme: Theme, path: Path) -> None:
    with rc_context(_STYLE):
        figure_of(charts, about, theme).savefig(path, dpi=DPI)


def figure_of(charts: list[Chart], about: str, theme: Theme) -> Figure:
    """A figure with a panel for each chart that has something to draw. At least one chart must have.

    The caption starts with `about`, which has the parameters.
    """
    drawn = [chart for chart in charts if not chart.excuse]
    columns = min(len(drawn), 2)
    rows = math.ceil(len(drawn) / columns)
    width = 7.2 if columns > 1 else 5
    letters = [f"({letter}) " if len(drawn) > 1 else "" for letter in ascii_lowercase[: len(drawn)]]
    sentences = [about, *_panel_captions(drawn, letters)]
    sentences += [f"Not drawn: {chart.title}. {chart.excuse}" for chart in charts if chart.excuse]
    unbroken = re.sub(
        r" ([=±]) |(?<=\([a-z]\)) ", lambda found: found[0].replace(" ", "\xa0"), " ".join(sentences)
    )
    caption = textwrap.wrap(unbroken, round(18 * width), break_on_hyphens=False)
    height = rows * (2.8 if columns > 1 else 3.4) + 0.13 * len(caption)
    figure = Figure(figsize=(width, height), layout="constrained")
    for number, (letter, chart) in enumerate(zip(letters, drawn, strict=True), 1):
        axes = figure.add_subplot(rows, columns, number)
        axes.set_title(textwrap.fill(letter + chart.title, 96 // columns - 2), loc="left", weight="bold")
        _draw(chart, axes, theme)
    figure.supxlabel("\n".join(caption), x=0.01, ha="left", size=7)
    _place_legends(figure, columns)
    return figure


def _panel_captions(charts: list[Chart], letters: list[str]) -> list[str]:
    """What each panel shows and what it leaves out. Neighbours with the same caption share it."""
    captions = []
    for caption, group in groupby(zip(letters, charts, strict=True), key=lambda panel: panel[1].caption):
        panels = list(group)
        omissions = dict.fromkeys(sentence for _, chart in panels for sentence in chart.omissions)
        if words := " ".join([caption, *omissions]).strip():
            captions.append("".join(letter for letter, _ in panels) + words)
    return captions


def _draw(chart: Chart, axes: Any, theme: Theme) -> None:
    _lay_out(axes, "x", chart.x)
    _lay_out(axes, "y", chart.y)
    axes.spines[["top", "right"]].set_visible(False)
    for layer in chart.layers:
        _add(layer, chart, axes, theme)


def _place_legends(figure: Figure, columns: int) -> None:
    """Put each legend in an empty part of its panel, or else under the panel.

    A legend under a panel moves the other panels, so the legends that are still inside are placed again.
    """
    inside = [axes for axes in figure.axes if axes.get_legend_handles_labels()[0]]
    added_heights = dict.fromkeys(range(len(figure.axes)), 0.0)  # In inches, for each row of panels.
    height = figure.get_figheight()
    while inside:
        figure.draw_without_rendering()
        crowded = [axes for axes in inside if not _put_legend_inside(axes)]
        if not crowded:
            return
        for axes in crowded:
            inside.remove(axes)
            row = figure.axes.index(axes) // columns
            added_heights[row] = max(added_heights[row], _put_legend_under(axes).height / figure.dpi)
        figure.set_figheight(height + sum(added_heights.values()))


def _put_legend_inside(axes: Any) -> bool:
    """Try each place in the panel, and return whether the legend found a place where it hides nothing."""
    for place in _LEGEND_PLACES:
        box = _add_legend(axes, loc=place)
        if axes.bbox.count_contains(box.corners()) == 4 and not _has_anything_in(axes, box):
            return True
    return False


def _put_legend_under(axes: Any) -> Bbox:
    """The legend gets as many columns as fit across the panel, up to three. Returns its box."""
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
    """Whether a line, a mark, a bar, a band, an error bar or a note of the panel reaches into `box`."""
    for line in axes.lines:
        path = line.get_transform().transform_path(line.get_path())
        if line.get_linestyle() != "None" and path.intersects_bbox(box, filled=False):
            return True
        mark_radius = line.get_markersize() / 2 * axes.figure.dpi / _POINTS_PER_INCH
        if box.padded(mark_radius).count_contains(path.vertices):
            return True
    areas = [patch.get_transform().transform_path(patch.get_path()) for patch in axes.patches]
    areas += [
        each.get_transform().transform_path(path) for each in axes.collections for path in each.get_paths()
    ]
    if any(area.intersects_bbox(box, filled=True) for area in areas):
        return True
    return any(note.get_window_extent().overlaps(box) for note in axes.texts)


def _lay_out(axes: Any, name: str, axis: Axis) -> None:
    room = (axis.high / axis.low) ** 0.02 if axis.log else 1  # Or a point at either end would be cut in half.
    ends = (axis.low / room, axis.high * room)[:: -1 if axis.backwards else 1]
    axes.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}lim": ends})
    ruler = getattr(axes, f"{name}axis")
    ruler.set_label_text(_IN_FULL.get(axis.label, axis.label))
    if not axis.log:
        has_long_labels = name == "x" and axis.high >= 10_000  # More than five such labels would touch.
        most_gaps: int | Literal["auto"] = 5 if has_long_labels else "auto"
        ruler.set_major_locator(ticker.MaxNLocator(most_gaps, steps=[1, 2, 5, 10], integer=axis.whole))
        axes.ticklabel_format(axis=name, scilimits=(-4, 5), useOffset=False, useMathText=True)
        return
    ruler.set_minor_formatter(ticker.NullFormatter())
    if axis.high < 400 * axis.low:  # Powers of ten alone would be too few to read a value by.
        is_narrow, is_long = axis.high < 4 * axis.low, axis.low < 1e-4 or axis.high > 1e5
        marks = (1, 3) if is_long and axis.high > 20 * axis.low else (1, 2, 5)
        ruler.set_major_locator(ticker.MaxNLocator(4) if is_narrow else ticker.LogLocator(subs=marks))
        powers = ticker.LogFormatterSciNotation(minor_thresholds=(math.inf, math.inf))
        ruler.set_major_formatter(powers if is_long else ticker.StrMethodFormatter("{x:,g}"))


def _add(layer: Layer, chart: Chart, axes: Any, theme: Theme) -> None:
    if isinstance(layer, Branches):
        _add_tree(layer, chart.x, axes, theme)
    elif isinstance(layer, Stack):
        axes.stackplot(layer.x, layer.sizes.T, colors=[theme.inks[role] for role in layer.roles])
    elif isinstance(layer, Note):
        _add_note(layer, chart.x, axes, theme)
    else:
        _add_marks(layer, axes, {"color": theme.inks[layer.role], "label": layer.label or None})


def _add_marks(layer: Layer, axes: Any, style: dict[str, Any]) -> None:
    match layer:
        case Bars():
            axes.stairs(layer.heights, layer.edges, fill=True, **style)
        case Curve():
            dashes = {"theory": "--", "muted": ":"}.get(layer.role, "-")
            axes.plot(layer.x, np.asarray(layer.y, float), dashes, linewidth=1, **style)
        case Band():
            axes.fill_between(layer.x, layer.low, layer.high, alpha=0.25, linewidth=0, **style)
        case Points():
            hollow = (
                {"markerfacecolor": "none", "markersize": 5} if layer.shape == "?" else {"markersize": 3.5}
            )
            y, marker = np.asarray(layer.y, float), _MARKERS[layer.shape]
            marks, _, _ = axes.errorbar(
                layer.x, y, layer.errors, fmt=marker, capsize=1.5, linewidth=0.8, **hollow, **style
            )
            marks.set_clip_on(_any_outside(layer.x, axes.get_xlim()) or _any_outside(y, axes.get_ylim()))
        case Rule():
            axes.axvline(layer.x, linestyle=":", linewidth=1, **style)


def _any_outside(values: Any, ends: tuple[float, float]) -> bool:
    """If none is, there is nothing to clip, and a mark that lies on an axis can be drawn whole."""
    numbers = np.asarray(values, float)
    return bool((numbers < min(ends)).any() or (numbers > max(ends)).any())


def _add_note(note: Note, x: Axis, axes: Any, theme: Theme) -> None:
    row, side = note.rows[0], note.sides[0]
    axes.annotate(
        note.wordings[0],
        (min(max(note.x, x.low), x.high), 0.95 if row >= 0 else 0.03),
        (4 * side, 0),
        xycoords=("data", "axes fraction"),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        color=theme.inks[note.role],
        size=7,
    )


def _add_tree(tree: Branches, x: Axis, axes: Any, theme: Theme) -> None:
    for row, start, end, role in tree.lines:
        axes.plot(np.clip([start, end], x.low, x.high), [row, row], color=theme.inks[role], linewidth=1)
    for at, top, bottom, role in tree.forks:
        axes.plot([at, at], [top, bottom], color=theme.inks[role], linewidth=1)
    axes.set_yticks(range(len(tree.labels)), tree.labels, size=6)
    axes.set_ylim(len(tree.labels), -1)
    axes.tick_params("y", length=0, labelleft=False, labelright=True)
    axes.spines["left"].set_visible(False)
