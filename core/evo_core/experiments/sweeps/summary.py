"""A row for each point of a sweep, from the rows of its replicates."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean

from evo_core.model.parameters import Parameters, model_of
from evo_core.model.pooling import pool
from evo_core.model.theory import predict, scaled_size
from evo_core.storage.columns import SUMMARY_CSV
from evo_core.storage.tables import Row

_FATES = (("steady", "unsettled"), ("collapsed",), ("fixed",))
"""The statuses whose runs may be averaged together. A point's averages are of the first that it has."""


def summarise(p: Parameters, runs: Sequence[Row], last: Parameters) -> Row:
    """The runs began at `p`, and their averages are of their `last` parameters."""
    used = _of_one_fate(runs)
    pooled = pool([run["n_mean"] for run in used], [run["n_se"] for run in used]) if used else None
    theory, model = predict(last), model_of(p)
    row = {
        "replicates": len(runs),
        "status": "/".join(sorted({run["status"] for run in runs})),
        "n_mean": pooled and pooled.mean,
        "n_se": pooled and pooled.error,
        **{name: _mean(used, name) for name in ("n_sd", "k_s", "k_e", "fano", "stiffness")},
        "averaged": len(used),
        "n_theory": theory.n_nat,
        "k_s_theory": theory.k_s,
        "n_dg2_ds": scaled_size(pooled.mean if pooled else None, last),
        **model,
    }
    notes = _left_out(runs, used)
    if pooled and pooled.disagree:
        notes.append("the means scatter by more than their errors allow, so n_se is from the scatter")
    return SUMMARY_CSV.row(row | {"note": "; ".join(notes)})


def _of_one_fate(runs: Sequence[Row]) -> list[Row]:
    for statuses in _FATES:
        if used := [run for run in runs if run["status"] in statuses and run["n_mean"]]:
            return used
    return []


def _mean(runs: Sequence[Row], name: str) -> float | None:
    values = [run[name] for run in runs if run.get(name) is not None]
    return fmean(values) if values else None


def _left_out(runs: Sequence[Row], used: Sequence[Row]) -> list[str]:
    if not used:
        return []
    others = Counter(run["status"] for run in runs) - Counter(run["status"] for run in used)
    return [
        f"the averages leave out {count:,} of {len(runs):,} runs, as {status}"
        for status, count in others.items()
    ]
