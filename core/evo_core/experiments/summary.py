"""A row for each point of a sweep, from the rows of its replicates."""

import math
from collections.abc import Sequence
from statistics import fmean

from evo_core.model.parameters import MAIN_NAMES, Parameters, later_last, model_of
from evo_core.model.theory import predict, scaled_size
from evo_core.storage.tables import Row


def summarise(p: Parameters, runs: Sequence[Row], last: Parameters) -> Row:
    """Averages over the replicates that have a size to report: not the diverged or the failed.

    They began at `p`, and are of their `last` parameters.
    """
    used = [run for run in runs if run["status"] not in ("diverged", "failed") and run["n_mean"]]
    means = {
        name: fmean(run[name] for run in used) if used else None for name in ("n_mean", "n_sd", "k_s", "k_e")
    }
    errors = [run["n_se"] for run in used]
    theory, model = predict(last), model_of(p)
    row = {
        **{name: model.pop(name) for name in MAIN_NAMES},
        "replicates": len(runs),
        "status": "/".join(sorted({run["status"] for run in runs})),
        "n_mean": means["n_mean"],
        "n_se": math.hypot(*errors) / len(errors) if errors and None not in errors else None,
        **means,
        "n_theory": theory.n_nat,
        "k_s_theory": theory.k_s,
        "n_dg2_ds": scaled_size(means["n_mean"], last),
        **model,
    }
    factors = [run["fano"] for run in used if run["fano"] is not None]
    return later_last(row) | {"fano": fmean(factors) if factors else None}
