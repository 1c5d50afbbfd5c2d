"""The files that the snapshot of a driven run adds: drive.csv, and a copy of each table of its drives.

Their columns depend on the run, so they are declared here and not in `storage.columns`. A resume reads none
of these files, because run.json holds the drives and their tables.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from evo_core.engines.trace import Rows, T
from evo_core.model.drive import CULL, Drive, DriveTable
from evo_core.model.formulas.formula import DRIVABLE
from evo_core.state import State
from evo_core.storage import columns
from evo_core.storage.columns import TIMESERIES_CSV, Column, CsvFile
from evo_core.storage.tables import array_lines, csv_lines

DRIVE_CSV_NAME = "drive.csv"


def drive_csv_of(state: State) -> CsvFile | None:
    """drive.csv, with a column for each parameter that was ever driven, or None if the run had no drive."""
    drives = state.drives()
    if not drives:
        return None
    driven = {name for drive in drives for name in drive.names}
    values = [Column(name, f"The value of {name} from this step on.") for name in DRIVABLE if name in driven]
    return CsvFile(
        DRIVE_CSV_NAME,
        f"The driven parameters, at the steps of {TIMESERIES_CSV.name}. While a parameter is not driven, "
        "its column has its ordinary value.",
        (columns.T, *values),
    )


def drive_csv_content(state: State, file: CsvFile, batches: Iterable[Rows]) -> Iterator[bytes]:
    """The whole of drive.csv, which `file` describes, for these batches of rows of the time series."""
    yield csv_lines([file.header])
    for rows in batches:
        yield drive_lines(state, rows)


def drive_lines(state: State, rows: Rows) -> bytes:
    """The lines of drive.csv for these rows of (t, n, speciations)."""
    steps = rows[:, T]
    values = state.drive_at(steps)
    table = np.empty(len(steps), [("t", "i8"), *((name, "f8") for name in values)])
    for name, column in {"t": steps, **values}.items():
        table[name] = column
    return b"".join(array_lines(table))


def planned_drives(state: State) -> list[Drive]:
    """The drives that planned changes will give the run."""
    return [change.new for change in state.planned if change.parameter == "drive"]


def tables_of(state: State) -> list[DriveTable]:
    """Each table of the run's past, present and planned drives, once."""
    drives = [*state.drives(), *planned_drives(state)]
    return list(dict.fromkeys(table for drive in drives for table in drive.tables))


def table_csv(table: DriveTable) -> CsvFile:
    """The file that holds a copy of `table`."""
    values = [
        Column(CULL, "The share of the species that die, at random, straight after this step.")
        if name == CULL
        else Column(name, f"The value that the table gives {name} at this step. An empty cell gives none.")
        for name in table.columns
    ]
    return CsvFile(
        table.name,
        "A table that drives this run. A parameter moves in a straight line from each value to the next, and "
        "keeps its first and last values beyond them. Give this file to --drive to use the table again.",
        (columns.T, *values),
    )
