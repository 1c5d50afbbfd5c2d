"""A lineage as files that the field's tools open."""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from evo_core.measures.ancestry.lineage import Lineage
from evo_core.measures.ancestry.tips import NOBODY
from evo_core.storage.tables import named_lines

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
