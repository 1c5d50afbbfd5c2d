"""settings.csv: a row for each setting tried in a run, beside the theory and the paper."""

from collections.abc import Sequence

from evo_core.measures.averages.average import AVERAGES
from evo_core.measures.averages.setting import Setting
from evo_core.model.parameters import model_of
from evo_core.model.published import published_at
from evo_core.model.theory import predict
from evo_core.storage.columns import SETTINGS_CSV
from evo_core.storage.tables import Row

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
                **model_of(setting.parameters),
                "t_start": setting.start,
                "t_end": setting.end,
                "settled": setting.estimate.settled,
                **{name: getattr(setting.estimate, name) for name in AVERAGES},
                "n_theory": predict(setting.parameters).n_nat if kind in solved else None,
                "n_paper": paper and paper.n_nat,
                "n_paper_sd": paper and paper.n_sd,
                "status": setting.status,
                "fano": setting.estimate.fano,
            }
        )
    return [SETTINGS_CSV.row(row) for row in reversed(rows)]
