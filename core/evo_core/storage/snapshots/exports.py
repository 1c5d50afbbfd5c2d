"""settings.csv: a row for each setting tried in a run, beside the theory and the paper.

A lineage as files that the field's tools open.
"""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from evo_core.measures.ancestry.lineage import Lineage
from evo_core.measures.ancestry.tips import NOBODY
from evo_core.measures.averages.average import AVERAGE_NAMES
from evo_core.measures.averages.setting import Setting
from evo_core.model.parameters import model_values
from evo_core.model.published import published_at
from evo_core.model.theory import predict
from evo_core.storage.columns import SETTINGS_CSV
from evo_core.storage.tables import Row, named_lines

_MOST_SOLVED = 500
"""The theory takes 10 ms for each new K or δs. In a longer table, the earlier rows go without it."""


def settings_table(settings: Sequence[Setting]) -> list[Row]:
    """A row for each stretch between changes. A setting that is tried twice has two independent rows."""
    rows, solved = [], set[tuple[object, ...]]()
    for setting in reversed(settings):
        kind = tuple((vars(setting.parameters) | {"dg": 0}).values())
        if len(solved) < _MOST_SOLVED:
            solved.add(kind)
        paper = published_at(setting.parameters)
        rows.append(
            {
                **model_values(setting.parameters),
                "t_start": setting.start,
                "t_end": setting.end,
                "settled": setting.estimate.settled,
                **{name: getattr(setting.estimate, name) for name in AVERAGE_NAMES},
                "n_theory": predict(setting.parameters).n_nat if kind in solved else None,
                "n_paper": paper and paper.n_nat,
                "n_paper_sd": paper and paper.n_sd,
                "status": setting.status,
                "fano": setting.estimate.fano,
            }
        )
    return [SETTINGS_CSV.row(row) for row in reversed(rows)]


TREE, WHOLE_TREE, LIFETIMES, TABLE = "tree.nwk", "tree_all.nwk", "lifetimes.csv", "lineage.csv"
WHOLE_TREE_PENDING = "tree_all.pending"
"""A note that stands in for WHOLE_TREE until the run ends, so that a resume after a kill writes the tree."""
HEADER = b"id,ancestor_list,origin_time,destruction_time\n"
"""The columns of the ALife phylogeny standard."""


def table_lines(rows: Iterable[tuple[int, int, int, int]]) -> bytes:
    return "".join(
        f"{species},[{'none' if parent == NOBODY else parent}],{born},{'' if died == NOBODY else died}\n"
        for species, parent, born, died in rows
    ).encode()


def living_lines(lineage: Lineage) -> bytes:
    rows = np.sort(lineage.living, order="id").tolist()
    return table_lines((species, parent, born, NOBODY) for species, parent, born, _ in rows)


def whole_tree(lineage: Lineage) -> list[bytes]:
    return [lineage.newick(extinct=True).encode(), b"\n"]


def lineage_files(lineage: Lineage, *, with_tree: bool) -> dict[str, Iterable[bytes]]:
    files: dict[str, Iterable[bytes]] = {LIFETIMES: named_lines(lineage.lifetimes)}
    if with_tree:
        files[TREE] = [lineage.newick().encode(), b"\n"]
    if with_tree and lineage.is_complete:
        files[WHOLE_TREE] = whole_tree(lineage)
    if (rows := lineage.table) is not None:
        files[TABLE] = chain(
            [HEADER], (table_lines(rows[at : at + 8192].tolist()) for at in range(0, len(rows), 8192))
        )
    return files
