"""The files of a snapshot that are for people and for other programs: CSV tables, and trees in Newick format.

A resume reads none of these files, so users may open and save them freely.
"""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from evo_core.engines.trace import Floats
from evo_core.measures.ancestry.lineage import Lineage
from evo_core.measures.ancestry.tips import NOBODY
from evo_core.measures.averages.average import AVERAGE_NAMES
from evo_core.measures.averages.setting import Setting
from evo_core.model.parameters import model_values
from evo_core.model.published import published_at
from evo_core.model.rules import implications
from evo_core.model.theory import predict
from evo_core.state import State
from evo_core.storage.columns import (
    AVALANCHE_DEATHS_CSV,
    AVALANCHES_CSV,
    CHANGES_CSV,
    HISTOGRAM_CSV,
    LIFETIMES_CSV,
    LINEAGE_CSV,
    SETTINGS_CSV,
    SPECIES_CSV,
    SPECTRUM_CSV,
    TIMESERIES_CSV,
)
from evo_core.storage.snapshots.drive_files import drive_csv_content, drive_csv_of, tables_of
from evo_core.storage.tables import Row, array_table, batches_of, csv_lines, csv_table

Files = dict[str, Iterable[bytes]]
"""The content of each file, in pieces, by the file's name."""

LIVING_TREE = "tree.nwk"
"""The tree of the living species."""
WHOLE_TREE = "tree_all.nwk"
"""The tree of all the species, with the dead ones too."""
WHOLE_TREE_PENDING = "tree_all.pending"
"""A note that WHOLE_TREE is still to be written. If the run is killed, the note tells a resume to do so."""
SLOW_FILES = (SPECIES_CSV.name, LIVING_TREE, WHOLE_TREE)
"""The files that take long to write when N is large, and that a snapshot may therefore leave out."""

_MOST_SOLUTIONS_FOR_FORMULAS = 20
"""The theory of a formula takes about ten times as long as that of the built-in rules."""
_MOST_THEORY_SOLUTIONS = 500
"""The theory takes 10 ms to solve for each new K or δs, so settings.csv solves it at most this often."""
_LATER_AVERAGES = ("fano", "amplitude", "amplitude_se", "peak", "peak_se")
"""The fields of an `Estimate` that settings.csv has besides AVERAGE_NAMES."""
_NARROWEST_BIN_IN_HUNDREDTHS = 2
_MOST_BINS = 500


def exported_files(state: State, *, species_up_to: float, with_timeseries: bool) -> Files:
    """Make the tables and trees of a run. The SLOW_FILES are left out if N is above `species_up_to`."""
    barriers = state.barriers()
    with_slow_files = len(barriers) <= species_up_to
    files: Files = {
        HISTOGRAM_CSV.name: _histogram(f1=barriers[:, 0]),
        CHANGES_CSV.name: [csv_lines([CHANGES_CSV.header, *state.changes])],
        SETTINGS_CSV.name: csv_table(_settings_rows(state.settings()), SETTINGS_CSV.header),
    }
    for measure in state.measures.values():
        files |= {name: csv_table(rows) for name, rows in measure.tables().items()}
    if with_slow_files:
        files[SPECIES_CSV.name] = array_table(barriers, SPECIES_CSV.header)
    if with_timeseries:
        history = state.history_rows()
        files[TIMESERIES_CSV.name] = array_table(state.timeseries_at(history), TIMESERIES_CSV.header)
        if drive_csv := drive_csv_of(state):
            files[drive_csv.name] = drive_csv_content(state, drive_csv, [history])
    files |= {table.name: [table.text.encode()] for table in tables_of(state)}
    avalanche_counts = [
        (AVALANCHES_CSV, state.avalanches()),
        (AVALANCHE_DEATHS_CSV, state.avalanche_deaths()),
    ]
    for file, counts in avalanche_counts:
        if counts is not None:
            files[file.name] = array_table(counts, file.header)
    if spectrum := state.spectrum():
        files[SPECTRUM_CSV.name] = array_table(spectrum.rows, SPECTRUM_CSV.header)
    if lineage := state.lineage():
        files |= _lineage_files(lineage, with_trees=with_slow_files)
    return files


# histogram.csv


def _histogram(f1: Floats) -> list[bytes]:
    edges = _bin_edges(low=min(f1.min(), 0), high=max(f1.max(), 1))
    counts, _ = np.histogram(f1, edges)
    rows = zip(edges[:-1].tolist(), edges[1:].tolist(), counts.tolist(), strict=True)
    return [csv_lines([HISTOGRAM_CSV.header, *rows])]


def _bin_edges(low: float, high: float) -> Floats:
    """The edges of bins that cover `low` to `high`. The bins widen tenfold until _MOST_BINS are enough."""
    # Widths are counted in whole hundredths, so that each edge is printed as a round number.
    width = _NARROWEST_BIN_IN_HUNDREDTHS
    while (high - low) * 100 > _MOST_BINS * width:
        width *= 10
    # Rounding could lose an edge. So make a spare edge at each end, and then keep the edges that are needed.
    edges = np.arange(low * 100 // width - 1, high * 100 // width + 2) * width / 100
    first = np.searchsorted(edges, low, side="right") - 1
    last = np.searchsorted(edges, high)
    return edges[first : last + 1]


# settings.csv


def _settings_rows(settings: Sequence[Setting]) -> list[Row]:
    """Make a row for each stretch of the run between changes. A setting that is tried twice has two rows.

    If the theory would have to be solved too often, the earliest rows go without it.
    """
    rows = []
    solved: set[tuple[object, ...]] = set()
    for setting in reversed(settings):
        rules = implications(setting.parameters)
        is_slow = rules.has_theory and not rules.has_built_in_theory
        # Under the built-in rules, one solution of the theory serves every δg.
        problem = tuple((vars(setting.parameters) | ({} if is_slow else {"dg": 0})).values())
        if len(solved) < (_MOST_SOLUTIONS_FOR_FORMULAS if is_slow else _MOST_THEORY_SOLUTIONS):
            solved.add(problem)
        rows.append(_setting_row(setting, with_theory=problem in solved))
    return rows[::-1]


def _setting_row(setting: Setting, *, with_theory: bool) -> Row:
    published = published_at(setting.parameters)
    return {
        **model_values(setting.parameters),
        "t_start": setting.start,
        "t_end": setting.end,
        "settled": setting.estimate.settled,
        **{name: getattr(setting.estimate, name) for name in AVERAGE_NAMES},
        "n_theory": predict(setting.parameters).n_nat if with_theory else None,
        "n_paper": published.n_nat if published else None,
        "n_paper_sd": published.n_sd if published else None,
        "status": setting.status,
        **{name: getattr(setting.estimate, name) for name in _LATER_AVERAGES},
    }


# The files of a lineage.


def _lineage_files(lineage: Lineage, *, with_trees: bool) -> Files:
    """Make lifetimes.csv and the tree of the living, and the files that need the dead if those were kept."""
    files: Files = {LIFETIMES_CSV.name: array_table(lineage.lifetimes, LIFETIMES_CSV.header)}
    if with_trees:
        files[LIVING_TREE] = [lineage.newick().encode(), b"\n"]
    if with_trees and lineage.is_complete:
        files[WHOLE_TREE] = whole_tree(lineage)
    species = lineage.table
    if species is not None:
        body = (lineage_lines(batch.tolist()) for batch in batches_of(species))
        files[LINEAGE_CSV.name] = chain([csv_lines([LINEAGE_CSV.header])], body)
    return files


def whole_tree(lineage: Lineage) -> list[bytes]:
    """The content of WHOLE_TREE."""
    return [lineage.newick(extinct=True).encode(), b"\n"]


def lineage_lines(rows: Iterable[tuple[int, int, int, int]]) -> bytes:
    """Format rows of (id, parent, birth, death) as lines of lineage.csv.

    NOBODY stands for the parent of a founder, and for the death of a species that is still alive.
    """
    return "".join(
        f"{species},[{'none' if parent == NOBODY else parent}],{birth},{'' if death == NOBODY else death}\n"
        for species, parent, birth, death in rows
    ).encode()


def lineage_lines_of_the_living(lineage: Lineage) -> bytes:
    """The lines of lineage.csv for the living species, in the order of their ids."""
    rows = np.sort(lineage.living, order="id").tolist()
    return lineage_lines((species, parent, birth, NOBODY) for species, parent, birth, _ in rows)
