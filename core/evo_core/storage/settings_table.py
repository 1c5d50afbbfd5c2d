"""settings.csv: a row for each setting tried in a run, beside the theory and the paper."""

from collections.abc import Sequence

from evo_core.measures.average import AVERAGES
from evo_core.model.parameters import later_last, model_of
from evo_core.model.published import published_at
from evo_core.model.theory import predict
from evo_core.state import Setting
from evo_core.storage.tables import Row


def settings_table(settings: Sequence[Setting], statuses: Sequence[str]) -> list[Row]:
    """A row for each stretch between changes. A setting that is tried twice has two independent rows."""
    rows = []
    for setting, status in zip(settings, statuses, strict=True):
        paper = published_at(setting.parameters)
        rows.append(
            {
                **model_of(setting.parameters),
                "t_start": setting.start,
                "t_end": setting.end,
                "settled": setting.estimate.settled,
                **{name: getattr(setting.estimate, name) for name in AVERAGES},
                "n_theory": predict(setting.parameters).n_nat,
                "n_paper": paper and paper.n_nat,
                "n_paper_sd": paper and paper.n_sd,
                "status": status,
            }
        )
    return [later_last(row) for row in rows]
