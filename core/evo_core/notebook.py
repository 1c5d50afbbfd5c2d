"""The notebook: a row for each setting tried in a run, beside the theory and the paper."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from evo_core.paper.published import published_at
from evo_core.parameters import model_of
from evo_core.tables import Row
from evo_core.theory import predict

if TYPE_CHECKING:
    from evo_core.state import Setting

MEASURES = ("n_mean", "n_se", "n_sd", "k_s", "k_e")


def notebook(settings: "Sequence[Setting]") -> list[Row]:
    """A row for each stretch between changes. A setting that is tried twice has two independent rows."""
    rows = []
    for setting in settings:
        paper = published_at(setting.parameters)
        rows.append(
            {
                **model_of(setting.parameters),
                "t_start": setting.start,
                "t_end": setting.end,
                "settled": setting.estimate.settled,
                **{name: getattr(setting.estimate, name) for name in MEASURES},
                "n_theory": predict(setting.parameters).n_nat,
                "n_paper": paper and paper.n_nat,
                "n_paper_sd": paper and paper.n_sd,
            }
        )
    return rows
