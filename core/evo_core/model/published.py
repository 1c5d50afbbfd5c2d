"""What Head and Rodgers (1998) published: their Table I of natural sizes, and their five cases."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

from evo_core.model.parameters import Parameters, model_values

CITATION = 'D. A. Head and G. J. Rodgers, "A model of macroevolution with a natural system size" (1998).'

REGIMES: dict[str, dict[str, Any]] = {
    "no speciation, no noise": {"K": 4, "ds": 0.0, "dg": 0.0},
    "no interaction": {"K": 1, "ds": 0.008, "dg": 0.02},
    "no noise": {"K": 4, "ds": 0.008, "dg": 0.0},
    "no speciation": {"K": 4, "ds": 0.0, "dg": 0.02},
    "natural size": {"K": 4, "ds": 0.008, "dg": 0.02},
}
"""A setting for each of the five cases that the paper tells apart."""


@dataclass(frozen=True)
class Published:
    """A row of Table I: a setting, its natural size, and the standard deviation of N about that size."""

    parameters: Parameters
    n_nat: int
    n_sd: int


@cache
def published_table() -> tuple[Published, ...]:
    """The rows of Table I, in the paper's order."""
    text = resources.files("evo_core.model").joinpath("paper_table.csv").read_text("utf-8")
    return tuple(
        Published(
            parameters=Parameters(K=int(row["K"]), ds=float(row["ds"]), dg=float(row["dg"])),
            n_nat=int(row["n_nat"]),
            n_sd=int(row["n_sd"]),
        )
        for row in csv.DictReader(text.splitlines())
    )


def published_at(parameters: Parameters) -> Published | None:
    """The row of Table I for this setting, whichever `order` the setting has. None if there is no row."""
    values = model_values(parameters) | {"order": "written"}
    return _rows_by_setting().get(tuple(values.values()))


@cache
def _rows_by_setting() -> dict[tuple[object, ...], Published]:
    return {tuple(model_values(row.parameters).values()): row for row in published_table()}
