"""What the reports of a grid of settings share, whether its points were simulated or solved."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from evo_core import Parameters
from evo_core.model import CONSTANTS, MAIN_NAMES, MODEL_NAMES, NUMERIC_NAMES, model_values
from tui_evo import wording
from tui_evo.charts.spec import Chart

MOST_ROWS = 200
"""A printed table stops after this many points."""
_MOST_MAPS = 4
"""So many maps fill a page of print."""
_LEAST_COUNT_OF_STEPS = 1000
"""A constant as large as this is likely to be a number of steps, so a table writes it as a count."""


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


class Differences:
    """What differs between the points of a grid, and the words that tell one point from another.

    A drive takes too many words for a table's cell or a legend. So drives that differ are given numbers.
    """

    def __init__(self, points: Sequence[Parameters]) -> None:
        self.names = varied_names(points)
        drives = sorted({point.drive for point in points if point.drive}) if "drive" in self.names else []
        self.drive_numbers = {drive: number for number, drive in enumerate(drives, start=1)}

    def cell(self, name: str, value: Any) -> str:
        """A parameter's value, for a table."""
        if name == "drive" and value:
            return str(self.drive_numbers[value])
        if name in CONSTANTS and value >= _LEAST_COUNT_OF_STEPS:
            return f"{value:,.0f}"
        return wording.value(value)

    def phrase(self, name: str, value: Any) -> str:
        """A parameter with its value, such as "δg 0.02" or "drive 2"."""
        if name == "drive" and value:
            return f"drive {self.drive_numbers[value]}"
        if name in CONSTANTS:
            return f"{name} = {self.cell(name, value)}"
        return wording.change(name, value)

    def label(self, values: Mapping[str, Any], but_for: str = "") -> str:
        """The name of the point that has these `values`, or of its series if one parameter is left out."""
        return " ".join(self.phrase(name, values[name]) for name in self.names if name != but_for)

    def about_drives(self) -> list[str]:
        """A clause for each numbered drive. Tables that would be described alike are named by their files."""
        descriptions = [wording.value(drive) for drive in self.drive_numbers]
        clauses = []
        for (drive, number), description in zip(self.drive_numbers.items(), descriptions, strict=True):
            files = ", ".join(table.name for table in drive.tables)
            is_ambiguous = descriptions.count(description) > 1
            clauses.append(
                f"drive {number}: {description}" + (f" (saved as {files})" if is_ambiguous else "")
            )
        return clauses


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


def replaced_by_drives(points: Sequence[Parameters]) -> set[str]:
    """The parameters whose own values matter at no point, because a drive sets them without using those."""
    return set.intersection(*(set(point.drive.names) - point.drive.used_names for point in points))


def shared_parameters(points: Sequence[Parameters]) -> list[str]:
    """In words, the parameters on which all points agree: K, δs and δg, and any other off its default."""
    off_default = wording.non_default_parameters(points[0])
    varied = varied_names(points)
    replaced = replaced_by_drives(points)
    shared = []
    for name, value in model_values(points[0]).items():
        if name in varied or name in replaced:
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
    differences = Differences(points)
    others = [name for name in differences.names if name not in (x_name, y_name)]
    groups: defaultdict[tuple[object, ...], dict[tuple[float, float], Parameters]] = defaultdict(dict)
    for point in points:
        other_values = tuple(getattr(point, name) for name in others)
        groups[other_values][getattr(point, x_name), getattr(point, y_name)] = point

    charts = []
    for group in list(groups.values())[:_MOST_MAPS]:
        grid = [[group.get((across, up)) for across in x] for up in y]
        point = next(iter(group.values()))
        name = ", ".join(differences.phrase(other, getattr(point, other)) for other in others)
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
