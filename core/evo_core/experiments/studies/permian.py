"""The paper's conjecture on the end-Permian extinction: did a larger δs or a smaller δg follow?"""

import math
from statistics import fmean

import numpy as np

from evo_core.experiments.running.jobs import SERIES, Job, measure, seed_for
from evo_core.experiments.running.threads import Threads
from evo_core.experiments.studies.paper import Result
from evo_core.experiments.sweeps.summary import Ensemble, ensemble_of
from evo_core.model.changes import CULL, Plan, PlannedChange
from evo_core.model.parameters import Parameters, changed
from evo_core.model.theory import predict
from evo_core.storage.tables import Row

LOSS, RISE = 0.7, 3.5
"""Marine genera in Sepkoski's compendium (Bulletins of American Paleontology 363, 2002)."""
PLATEAU, STEPS, SAMPLE_EVERY, REPLICATES = 1_000_000, 4_000_000, 10_000, 8
_N0 = 750

_LIMITS = [
    "Either change can give any rise, so the rise cannot choose between them, or show that one happened.",
    "The loss itself leaves no mark: N forgets it. A step has no length in years, so no rate is a test.",
    "The record counts genera, not species, and recent stages are better sampled, which inflates the rise.",
]


def ds_for_rise(p: Parameters, rise: float) -> float:
    """N grows as a slowly changing power of δs, so a few corrections with a power of 0.75 find it."""
    wanted, ds = rise * (predict(p).n_nat or 0), p.ds
    for _ in range(8):
        ds *= (wanted / (predict(p, ds=ds).n_nat or wanted)) ** (1 / 0.75)
    return ds


def permian(threads: Threads, seed: int) -> Result:
    """A replicate has the same seed in each case, so the three share their plateau and their loss."""
    p = Parameters()
    ds, dg = float(f"{ds_for_rise(p, RISE):.3g}"), float(f"{p.dg / math.sqrt(RISE):.3g}")
    cases = {"nothing changed": {}, "δs raised": {"ds": ds}, "δg lowered": {"dg": dg}}
    series, summary = list[Row](), list[Row]()
    plans = {
        case: Plan(tuple(PlannedChange(PLATEAU, *change) for change in ({CULL: LOSS} | values).items()))
        for case, values in cases.items()
    }
    jobs = [
        Job(
            p, seed_for(seed, p, replicate), STEPS, n0=_N0, note=case, sample_every=SAMPLE_EVERY, changes=plan
        )
        for case, plan in plans.items()
        for replicate in range(REPLICATES)
    ]
    rows = threads.map(measure, jobs)
    for case, values in cases.items():
        own, last = [row for row in rows if row["note"] == case], changed(p, values)
        ensemble = ensemble_of((row[SERIES] for row in own), SAMPLE_EVERY)
        series += [
            {"case": case} | {name: row[name] for name in Ensemble._fields} for row in ensemble.rows(p)
        ]
        summary.append({"case": case, "ds": last.ds, "dg": last.dg, **_recovery(own, ensemble)})
    findings = [
        f"In the theory, the fossil record's {RISE:g}-fold rise needs δs {ds / p.ds:.1f} times as large, "
        f"or δg {p.dg / dg:.2f} times as small.",
        f"With δs raised, species turn over {summary[1]['k_s'] / summary[0]['k_s']:.1f} times as often "
        f"per step; with δg lowered, {summary[2]['k_s'] / summary[0]['k_s']:.1f} times.",
        *_LIMITS,
    ]
    title = f"After a {LOSS:.0%} loss, at K = {p.K}, δs = {p.ds}, δg = {p.dg}: {REPLICATES} runs each"
    return Result(
        title,
        {"permian": series, "permian_summary": summary},
        findings,
        {"permian_summary": "halfway_back_steps"},
    )


def _recovery(runs: list[Row], ensemble: Ensemble) -> Row:
    """A run's rise is its mean N in its last sixth, over that in the last three quarters of its plateau."""
    sizes, cull = np.array([np.frombuffer(row[SERIES], "<i4") for row in runs]), PLATEAU // SAMPLE_EVERY
    before, after = sizes[:, cull // 4 : cull].mean(axis=1), sizes[:, -sizes.shape[1] // 6 :].mean(axis=1)

    def steps_halfway_to(level: float) -> int:
        return int(np.argmax(ensemble.n_mean[cull:] >= (ensemble.n_mean[cull] + level) / 2)) * SAMPLE_EVERY

    return {
        "plateau": float(before.mean()),
        "n_after": float(after.mean()),
        "rise": float((after / before).mean()),
        "rise_se": float((after / before).std(ddof=1) / math.sqrt(len(runs))),
        "halfway_steps": steps_halfway_to(after.mean()),
        "k_s": fmean(row["k_s"] for row in runs),
        "halfway_back_steps": steps_halfway_to(before.mean()),
    }
