"""The map as a file, for the folder that the user exports."""

from tui_evo import wording
from tui_evo.screen.map.solver import Grid, MapSolver

MAP_CSV = "map.csv"


def map_files(solver: MapSolver, grid: Grid) -> dict[str, bytes]:
    """The contents of map.csv, by that name. This solves any point that the solver has not yet reached."""
    from evo_core.storage.tables import csv_table  # It needs NumPy, which the first screen does not.

    rows = [wording.theory_row(setting, prediction) for setting, prediction in solver.whole_grid(grid)]
    return {MAP_CSV: b"".join(csv_table(rows, wording.THEORY_COLUMNS))}
