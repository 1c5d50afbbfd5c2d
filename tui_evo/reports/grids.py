"""What the reports of a grid of settings share, whether its points were simulated or solved."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from evo_core import Parameters
from evo_core.model import MAIN_NAMES, MODEL_NAMES, NUMERIC_NAMES, model_values
from tui_evo import wording
from tui_evo.charts.spec import Chart

MOST_ROWS = 200
"""A printed table stops after this many points."""
_MOST_MAPS = 4
"""So many maps fill a page of print."""


class Plane(NamedTuple):
    """The points of one map: those that differ only in the two parameters along its axes."""

    x_name: str
    y_name: str
    x: list[float]
    y: list[float]
    points: list[list[Parameters | None]]
    """A row for each y. A table of points may leave out some pairs of values, which have None."""
    name: str
    """The values of the other parameters that vary, in words. It is empty if no other does."""


def varied_names(points: Sequence[Parameters]) -> list[str]:
    """The parameters that differ between the points."""
    return [name for name in MODEL_NAMES if len(values_taken(points, name)) > 1]


def numeric_axes(points: Sequence[Parameters]) -> list[str]:
    """The numbers that differ between the points, starting with the one that has the most values."""
    numeric = [name for name in varied_names(points) if name in NUMERIC_NAMES]
    return sorted(numeric, key=lambda name: -len(values_taken(points, name)))


def values_taken(points: Sequence[Parameters], name: str) -> list[float]:
    """The distinct values of a parameter, in rising order."""
    return sorted({getattr(point, name) for point in points})


def in_words(point: Parameters, names: Sequence[str]) -> str:
    """A point's values of these parameters, such as "K 4, δg 0.02"."""
    return ", ".join(wording.change(name, getattr(point, name)) for name in names)


def shared_parameters(points: Sequence[Parameters]) -> list[str]:
    """In words, the parameters on which all points agree: K, δs and δg, and any other off its default."""
    off_default = wording.non_default_parameters(points[0])
    varied = varied_names(points)
    shared = []
    for name, value in model_values(points[0]).items():
        if name in varied:
            continue
        if name in MAIN_NAMES:
            shared.append(f"{wording.LABELS[name]} = {wording.value(value)}")
        elif name in off_default:
            shared.append(wording.change(name, value))
    return shared


def maps_of(points: Sequence[Parameters], chart_of: Callable[[Plane], Chart]) -> list[Chart]:
    """Maps over the two numbers that have the most values: one for each value of any other that varies."""
    x_name, y_name, *_ = numeric_axes(points)
    x = values_taken(points, x_name)
    y = values_taken(points, y_name)
    others = [name for name in varied_names(points) if name not in (x_name, y_name)]
    groups: defaultdict[tuple[object, ...], dict[tuple[float, float], Parameters]] = defaultdict(dict)
    for point in points:
        other_values = tuple(getattr(point, name) for name in others)
        groups[other_values][getattr(point, x_name), getattr(point, y_name)] = point

    charts = []
    for group in list(groups.values())[:_MOST_MAPS]:
        grid = [[group.get((across, up)) for across in x] for up in y]
        name = in_words(next(iter(group.values())), others)
        charts.append(chart_of(Plane(x_name, y_name, x, y, grid, name)))
    omissions = list(charts[-1].omissions)
    if len(charts) > 1:
        omissions.append("Each map has its own colour scale.")
    if len(groups) > len(charts):
        omissions.append(f"Only the first {len(charts)} of the {len(groups):,} maps are drawn.")
    return [*charts[:-1], replace(charts[-1], omissions=omissions)]


def title_of(plane: Plane, what: str) -> str:
    """A map's title, such as "Mean N over δs and δg, with K 4"."""
    title = f"{what} over {wording.LABELS[plane.x_name]} and {wording.LABELS[plane.y_name]}"
    return f"{title}, with {plane.name}" if plane.name else title
