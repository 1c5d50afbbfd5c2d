"""The experiment `open-questions`: does a web, or another rule of extinction, bring back a power law?

The paper found no power law in the extinctions, and guessed that one of those changes might bring one back.
A true power law reaches further as N grows. So each set of rules is run as a *series*, with less and less
noise, which gives ever larger N. `clustering` measures each run, and defines bursts, avalanches and the Fano
factor. `laws` judges each series. docs/beyond.md has the answers.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evo_core.experiments.running.jobs import Job, seed_for
from evo_core.experiments.running.threads import Threads
from evo_core.experiments.studies.clustering import PARTS, PERCENTILES, Clustering, measure_clustering
from evo_core.experiments.studies.csv_files import (
    OPEN_QUESTIONS_AVALANCHES_CSV,
    OPEN_QUESTIONS_BURSTS_CSV,
    OPEN_QUESTIONS_CSV,
    OPEN_QUESTIONS_GROWTH_CSV,
    OPEN_QUESTIONS_SPECTRA_CSV,
)
from evo_core.experiments.studies.laws import (
    CLEARLY_BETTER,
    RIVALS,
    can_fit,
    fit_power,
    is_power_law,
    power_law_fit,
)
from evo_core.experiments.studies.paper import Result
from evo_core.extras import how_to_install
from evo_core.model.parameters import DEFAULT_N0, NATURAL, Parameters
from evo_core.model.theory import natural_size
from evo_core.storage.columns import CsvFile
from evo_core.storage.tables import Row

PART_STEPS = 1_000_000
"""After its burn-in, a run has PARTS equal parts, each of this many steps."""
_SLOW_TO_REACH = 5000
"""N would take long to grow to a natural size over this. So if the theory knows that size, N starts there."""
_CLUSTERED_FANO = 2
"""Extinctions are said to cluster if their Fano factor gets over this: twice that of independent events."""
_ERRORS_IN_A_BAR = 2


class Series(NamedTuple):
    """One set of rules, to be run at several values of δg, the `noises`, which give ever larger N."""

    web: str
    extinction: str
    noises: tuple[float, ...]
    K: int = 4
    ds: float = 0.1
    burn_in: int = 1_500_000

    def jobs(self, seed: int) -> list[Job]:
        """A job for each of the noises."""
        rules = Parameters(web=self.web, extinction=self.extinction, K=self.K, ds=self.ds)
        steps = self.burn_in + PARTS * PART_STEPS
        jobs = []
        for dg in self.noises:
            p = replace(rules, dg=dg)
            n0 = NATURAL if (natural_size(p) or 0) > _SLOW_TO_REACH else DEFAULT_N0
            jobs.append(Job(p, seed_for(seed, p, replicate=0), steps, self.burn_in, n0))
        return jobs

    def title(self) -> str:
        """The rules in the glossary's words, where the flags and the CSV files say "picked" or "marked"."""
        who_dies = "disturbed species die" if self.extinction == "picked" else "the lowest species dies"
        return f"{self.web.capitalize()} web, {who_dies}, K = {self.K}, δs = {self.ds:g}"


# Under its rule of extinction, either list of noises gives N from about 100 to about 3,000. A step on the
# webs `ring` and `links` takes time in proportion to N, so only the web `random` goes on to less noise.
_NOISES_IF_DISTURBED_DIE = (0.16, 0.09, 0.05, 0.028)
_NOISES_IF_LOWEST_DIES = (0.08, 0.05, 0.032, 0.02)
SERIES = (
    Series("random", "picked", noises=(*_NOISES_IF_DISTURBED_DIE, 0.008)),
    Series("ring", "picked", noises=_NOISES_IF_DISTURBED_DIE),
    Series("links", "picked", noises=_NOISES_IF_DISTURBED_DIE),
    Series("random", "marked", noises=(*_NOISES_IF_LOWEST_DIES, 0.011, 0.006)),
    Series("ring", "marked", noises=_NOISES_IF_LOWEST_DIES),
    Series("links", "marked", noises=_NOISES_IF_LOWEST_DIES),
    Series("random", "picked", noises=(0.05, 0.017, 0.005), K=8, ds=0.03),
    Series("random", "marked", noises=(0.03, 0.015, 0.008, 0.0044), K=8, ds=0.03, burn_in=3_000_000),
)


class _Run(NamedTuple):
    """A finished run of a series."""

    setting: Row
    """The parameters that tell this run from the others. Every row about the run has them."""
    clustering: Clustering


class _Fits(NamedTuple):
    """The power laws that were fitted to a series. Each list has a row for each run, in order of N."""

    bursts: list[Row]
    """The rows of open_questions.csv, which have the other measurements of each run too."""
    avalanches: dict[int, list[Row]]
    """The rows of open_questions_avalanches.csv, by the percentile of their level."""


def open_questions(threads: Threads, seed: int) -> Result:
    """Run every series, and say for each whether its extinctions cluster and follow a power law."""
    jobs = [job for series in SERIES for job in series.jobs(seed)]
    clustering_by_job = dict(zip(jobs, threads.map(measure_clustering, jobs), strict=True))
    files: dict[CsvFile, list[Row]] = defaultdict(list)
    findings = []
    for series in SERIES:
        runs = [_Run(_setting_of(job.parameters), clustering_by_job[job]) for job in series.jobs(seed)]
        fits = _fit_power_laws(runs)
        files[OPEN_QUESTIONS_CSV] += fits.bursts
        files[OPEN_QUESTIONS_GROWTH_CSV].append(_growth_row(fits))
        for rows in fits.avalanches.values():
            files[OPEN_QUESTIONS_AVALANCHES_CSV] += rows
        for run in runs:
            files[OPEN_QUESTIONS_BURSTS_CSV] += _burst_rows(run)
            files[OPEN_QUESTIONS_SPECTRA_CSV] += _spectrum_rows(run)
        findings += _findings(series, fits)
    findings += [
        "A burst is an unbroken run of steps with extinctions. "
        f"The largest is the mean of the largest in {PARTS} parts of a run.",
        "An avalanche lasts while the lowest f1 is under that percentile of its own values.",
    ]
    if not can_fit():
        findings.append(f"To test for power laws, install the extra 'fit': {how_to_install('fit')}")
    return Result("Webs and rules of extinction", dict(files), findings)


# The rows of the files.


def _setting_of(p: Parameters) -> Row:
    return {"web": p.web, "extinction": p.extinction, "K": p.K, "ds": p.ds, "dg": p.dg}


def _fit_power_laws(runs: list[_Run]) -> _Fits:
    bursts = [_run_row(run) for run in runs]
    avalanches = {percentile: [_avalanche_row(run, percentile) for run in runs] for percentile in PERCENTILES}
    return _Fits(bursts, avalanches)


def _run_row(run: _Run) -> Row:
    """A run's row of open_questions.csv: its summary, the fit to its bursts, and its spectrum in brief."""
    spectrum = run.clustering.spectrum
    slope, slope_se = spectrum.slope or (None, None)
    # The peak is judged by the foot of each error bar, so that a noisy window does not win by luck.
    peak = max(spectrum.as_dicts(), key=lambda row: row["fano"] - _ERRORS_IN_A_BAR * row["fano_se"])
    return {
        **run.setting,
        **run.clustering.summary,
        **power_law_fit(run.clustering.bursts),
        "slope": slope,
        "slope_se": slope_se,
        "peak_window": peak["window"],
        "peak_fano": peak["fano"],
        "peak_fano_se": peak["fano_se"],
    }


def _avalanche_row(run: _Run, percentile: int) -> Row:
    avalanches = run.clustering.avalanches[percentile]
    return {
        **run.setting,
        "n_mean": run.clustering.summary["n_mean"],
        "percentile": percentile,
        "level": avalanches.level,
        **power_law_fit(avalanches.counts),
    }


def _burst_rows(run: _Run) -> list[Row]:
    counts = run.clustering.bursts
    sizes = np.flatnonzero(counts).tolist()
    return [run.setting | {"size": size, "count": int(counts[size])} for size in sizes]


def _spectrum_rows(run: _Run) -> list[Row]:
    return [run.setting | row for row in run.clustering.spectrum.as_dicts()]


def _growth_row(fits: _Fits) -> Row:
    """A series' row of open_questions_growth.csv: what grows as which power of N, and which laws hold."""
    runs = fits.bursts
    row = {name: runs[0][name] for name in ("web", "extinction", "K", "ds")}
    for name in ("fano", "largest", "peak_fano"):
        power, error = fit_power(
            [run["n_mean"] for run in runs],
            [run[name] for run in runs],
            [run[f"{name}_se"] for run in runs],
        )
        row[f"{name}_power"] = power
        row[f"{name}_power_se"] = error
    row["power_law"] = is_power_law(fits.bursts) if can_fit() else None
    for percentile, rows in fits.avalanches.items():
        row[f"power_law_{percentile}"] = is_power_law(rows) if can_fit() else None
    return row


# The findings, in words.


def _findings(series: Series, fits: _Fits) -> list[str]:
    """Say whether a series' extinctions cluster, and give a verdict on each power law that was fitted."""
    largest_run = fits.bursts[-1]
    is_clustered = largest_run["peak_fano"] > _CLUSTERED_FANO
    peak = f"the Fano factor reaches {largest_run['peak_fano']:.3g} at N = {largest_run['n_mean']:,.0f}"
    headline = f"{series.title()}: extinctions {'cluster' if is_clustered else 'hardly cluster'}; {peak}."

    fits_by_label = {"Bursts": fits.bursts}
    for percentile, rows in fits.avalanches.items():
        fits_by_label[f"Deaths per avalanche, at percentile {percentile}"] = rows
    details = [f"  {label}: {_verdict(rows)}." for label, rows in fits_by_label.items() if rows[-1]["cutoff"]]
    if not is_clustered and any(map(is_power_law, fits_by_label.values())):
        details.append(
            "  That is no sign of bursts: a long avalanche holds many deaths, even independent ones."
        )
    if can_fit() and not details:
        details.append("  No power law: bursts and avalanches have too few deaths to fit one.")
    return [headline, *details]


def _verdict(rows: list[Row]) -> str:
    """Say whether the fits in `rows` show a power law, and if they do not, which test they fail."""
    exponents = [row["exponent"] for row in rows if row["cutoff"]]
    law = f"exponent {exponents[-1]:.2f}, cutoff {rows[-1]['cutoff']:,.1f}"
    if is_power_law(rows):
        return f"a power law passes the tests ({law}; the exponent is {exponents[0]:.2f} at the smallest N)"
    unbeaten = [rival.replace("_", " ") for rival in RIVALS if rows[-1][f"against_{rival}"] < CLEARLY_BETTER]
    reason = f"it is no better than: {', '.join(unbeaten)}" if unbeaten else "its cutoff is not seen to grow"
    return f"no power law is shown ({law}): {reason}"
