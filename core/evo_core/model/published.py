"""Table I of Head and Rodgers (1998), and how to cite it."""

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
"""An example of each of the paper's five cases."""


@dataclass(frozen=True)
class Published:
    parameters: Parameters
    n_nat: int
    n_sd: int


@cache
def published_table() -> tuple[Published, ...]:
    text = resources.files("evo_core.model").joinpath("paper_table.csv").read_text("utf-8")
    return tuple(
        Published(Parameters(K=int(K), ds=float(ds), dg=float(dg)), int(n_nat), int(n_sd))
        for K, ds, dg, n_nat, n_sd in csv.reader(text.splitlines()[1:])
    )


def published_at(parameters: Parameters) -> Published | None:
    """The paper's row for this model, in either step order."""
    return _by_model().get(tuple((model_values(parameters) | {"order": "written"}).values()))


@cache
def _by_model() -> dict[tuple[object, ...], Published]:
    return {tuple(model_values(row.parameters).values()): row for row in published_table()}
