"""The command that repeats a saved sweep, and the files that the command reads.

The command is for README.txt. It is run from the sweep's folder, and names only files that are there. It
is made from the design alone, so a sweep that was grown gets the command of the whole sweep.
"""

import math
import shlex
from collections.abc import Sequence
from typing import NamedTuple

from evo_core.experiments.sweeps.design import SweepDesign, sorted_points
from evo_core.model.changes import PlannedChange
from evo_core.model.parameters import DECLARATIONS, FORMULA_NAMES, MAIN_NAMES, PARAMETER_NAMES
from evo_core.storage.tables import csv_lines

POINTS_FILE = "repeat-points.csv"
CHANGES_FILE = "repeat-changes.csv"
_MOST_VALUES_IN_A_FLAG = 12
"""If a parameter takes more values than this, the points go in a file, to keep the command readable."""
_OPTIONS = ("n0", "replicates", "seed", "steps", "burn_in", "precision", "sample_every", "period")


class Repeat(NamedTuple):
    """How to repeat a sweep."""

    command: str
    """The whole command, but for its --out."""
    files: dict[str, bytes]
    """The content of each file that the command needs, by name."""


def repeat_of_sweep(design: SweepDesign) -> Repeat:
    """The command that makes every run of `design` again, with its files."""
    words = ["tui-evo", "sweep"]
    files = {name: text.encode() for name, text in design.tables.items()}
    values = {name: sorted({getattr(point, name) for point in design.points}) for name in PARAMETER_NAMES}

    columns = []
    if not _fits_in_flags(values, len(design.points)):
        columns = [name for name in PARAMETER_NAMES if name in MAIN_NAMES or len(values[name]) > 1]
        rows = [[getattr(point, name) for name in columns] for point in sorted_points(design.points)]
        files[POINTS_FILE] = csv_lines([columns, *rows])
        words += ["--params", POINTS_FILE]
    for name in PARAMETER_NAMES:
        is_in_use = name in MAIN_NAMES or values[name] != [DECLARATIONS[name].default]
        if is_in_use and name not in columns:
            words += _flag_with(name, values[name])

    if design.changes:
        files[CHANGES_FILE] = csv_lines([PlannedChange._fields, *design.changes.rows])
        words += ["--changes", CHANGES_FILE]
    for name in _OPTIONS:
        if getattr(design, name) is not None:
            words += _flag_with(name, [getattr(design, name)])
    if design.balance:
        words.append("--balance")
    return Repeat(shlex.join(words), files)


def _fits_in_flags(values: dict[str, list[object]], point_count: int) -> bool:
    """Whether the points are every combination of a few values. No flag can give a list of drives."""
    counts = [len(taken) for taken in values.values()]
    is_a_grid = math.prod(counts) == point_count
    return is_a_grid and max(counts) <= _MOST_VALUES_IN_A_FLAG and len(values["drive"]) == 1


def _flag_with(name: str, values: Sequence[object]) -> list[str]:
    """The words that give these values to a parameter or an option."""
    flag = ("-" if len(name) == 1 else "--") + name.replace("_", "-")
    if name in FORMULA_NAMES:  # A formula can hold commas, so each value needs the flag again.
        return [word for formula in values for word in (flag, str(formula))]
    return [flag, ",".join(str(value) for value in values)]
