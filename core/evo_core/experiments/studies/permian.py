"""The experiment `permian`: how does N recover from a mass extinction like the one that ended the Permian?

In the fossil record, diversity had stood on a *plateau*. After the loss it rose far above that plateau. The
paper suggests that a larger δs or a smaller δg would explain the rise. So this experiment culls runs that are
on their plateau, and follows three *cases*: nothing changed, δs raised, and δg lowered.
"""

import math
from statistics import fmean

import numpy as np

from evo_core.experiments.running.jobs import SAMPLES_KEY, Job, run_job, seed_for
from evo_core.experiments.running.threads import Threads
from evo_core.experiments.studies.csv_files import PERMIAN_CSV, PERMIAN_SUMMARY_CSV
from evo_core.experiments.studies.paper import Result
from evo_core.experiments.sweeps.summary import Ensemble, ensemble_of
from evo_core.model.changes import CULL, Plan, PlannedChange
from evo_core.model.parameters import Parameters, changed
from evo_core.model.theory import predict
from evo_core.storage.tables import Row

# These two are for marine genera in Sepkoski's compendium (Bulletins of American Paleontology 363, 2002).
LOSS = 0.7
"""The share that died out."""
RISE = 3.5
"""Today's number, over the number on the plateau."""

CULL_STEP = 1_000_000
STEPS = 4_000_000
SAMPLE_EVERY = 10_000
REPLICATES = 8
_N0 = 750
"""This is the natural size at the default parameters, so a run is on its plateau from the start."""

_ROUGH_POWER_OF_DS = 0.75
"""The natural size grows as a power of δs. The power changes slowly, and stays near this value."""
_CORRECTIONS = 8
"""`_ds_for_rise` corrects its guess this many times, which is enough for the three digits that are kept."""

_CAVEATS = [
    "Either change can give any rise, so the rise cannot choose between them, or show that one happened.",
    "The loss itself leaves no mark: N forgets it. A step has no length in years, so no rate is a test.",
    "The record counts genera, not species, and recent stages are better sampled, which inflates the rise.",
]


def permian(threads: Threads, seed: int) -> Result:
    """Run the three cases, with the δs and the δg that the theory needs for the fossil record's rise."""
    p = Parameters()
    raised_ds = _to_three_digits(_ds_for_rise(p, RISE))
    lowered_dg = _to_three_digits(p.dg / math.sqrt(RISE))  # The natural size is proportional to 1/δg².
    cases = {"nothing changed": {}, "δs raised": {"ds": raised_ds}, "δg lowered": {"dg": lowered_dg}}
    jobs = [job for case, new_values in cases.items() for job in _jobs(p, seed, case, new_values)]
    all_runs = threads.map(run_job, jobs)

    series: list[Row] = []
    summary: list[Row] = []
    for case, new_values in cases.items():
        runs = [run for run in all_runs if run["note"] == case]
        ensemble = ensemble_of((run[SAMPLES_KEY] for run in runs), SAMPLE_EVERY)
        for row in ensemble.rows(p):
            series.append({"case": case} | {name: row[name] for name in Ensemble._fields})
        after_cull = changed(p, new_values)
        summary.append({"case": case, "ds": after_cull.ds, "dg": after_cull.dg, **_recovery(runs, ensemble)})

    k_s_unchanged, k_s_with_ds_raised, k_s_with_dg_lowered = (row["k_s"] for row in summary)
    findings = [
        f"In the theory, the fossil record's {RISE:g}-fold rise needs δs {raised_ds / p.ds:.1f} times as "
        f"large, or δg {p.dg / lowered_dg:.2f} times as small.",
        f"With δs raised, speciations and extinctions come {k_s_with_ds_raised / k_s_unchanged:.1f} times "
        f"as often per step; with δg lowered, {k_s_with_dg_lowered / k_s_unchanged:.1f} times.",
        *_CAVEATS,
    ]
    title = f"After a {LOSS:.0%} loss, at K = {p.K}, δs = {p.ds}, δg = {p.dg}: {REPLICATES} runs each"
    return Result(title, {PERMIAN_CSV: series, PERMIAN_SUMMARY_CSV: summary}, findings)


def _to_three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def _ds_for_rise(p: Parameters, rise: float) -> float:
    """Find the δs at which the theory's natural size is `rise` times that at `p`."""
    wanted_size = rise * (predict(p).n_nat or 0)
    ds = p.ds
    for _ in range(_CORRECTIONS):
        size = predict(p, ds=ds).n_nat or wanted_size
        ds *= (wanted_size / size) ** (1 / _ROUGH_POWER_OF_DS)
    return ds


def _jobs(p: Parameters, seed: int, case: str, new_values: dict[str, float]) -> list[Job]:
    """The runs of one case, in which the parameters take their `new_values` at the cull.

    A replicate has the same seed in every case, so the cases share their plateau and their loss.
    """
    changes = {CULL: LOSS} | new_values
    plan = Plan(tuple(PlannedChange(CULL_STEP, name, new) for name, new in changes.items()))
    seeds = [seed_for(seed, p, replicate) for replicate in range(REPLICATES)]
    return [
        Job(p, run_seed, STEPS, n0=_N0, note=case, sample_every=SAMPLE_EVERY, changes=plan)
        for run_seed in seeds
    ]


def _recovery(runs: list[Row], ensemble: Ensemble) -> Row:
    """Measure how far and how fast N recovers in the runs of one case. `ensemble` has their mean N(t).

    A run's rise is its mean N in its last sixth, over its mean N in the last three quarters of its plateau.
    """
    sizes = np.array([np.frombuffer(run[SAMPLES_KEY], "<i4") for run in runs])
    sample_count = sizes.shape[1]
    cull_sample = CULL_STEP // SAMPLE_EVERY
    before = sizes[:, cull_sample // 4 : cull_sample].mean(axis=1)
    after = sizes[:, -sample_count // 6 :].mean(axis=1)
    rises = after / before

    def steps_halfway_to(size: float) -> int:
        """The steps after the cull until the mean N has made up half of its distance to `size`."""
        since_cull = ensemble.n_mean[cull_sample:]
        halfway = (since_cull[0] + size) / 2
        return int(np.argmax(since_cull >= halfway)) * SAMPLE_EVERY

    return {
        "plateau": float(before.mean()),
        "n_after": float(after.mean()),
        "rise": float(rises.mean()),
        "rise_se": float(rises.std(ddof=1) / math.sqrt(len(runs))),
        "halfway_steps": steps_halfway_to(after.mean()),
        "k_s": fmean(run["k_s"] for run in runs),
        "halfway_back_steps": steps_halfway_to(before.mean()),
    }
