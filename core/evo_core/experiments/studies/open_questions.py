"""The paper's two guesses: does a web, or another rule of extinction, bring back a power law?"""

from collections import defaultdict
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from evo_core.experiments.running.jobs import Job, seed_for
from evo_core.experiments.running.threads import Threads
from evo_core.experiments.studies.clustering import PARTS, PERCENTILES, Clustering, clustering
from evo_core.experiments.studies.laws import RIVALS, can_fit, growth, is_power_law, power_law_fit
from evo_core.experiments.studies.paper import Result
from evo_core.extras import how_to_install
from evo_core.model.parameters import DEFAULT_N0, NATURAL, Parameters
from evo_core.model.theory import natural_size
from evo_core.storage.tables import Row

PART_STEPS = 1_000_000


class Series(NamedTuple):
    """One set of rules, at noises that give ever larger N."""

    web: str
    extinction: str
    noises: tuple[float, ...]
    K: int = 4
    ds: float = 0.1
    burn_in: int = 1_500_000

    def jobs(self, seed: int) -> list[Job]:
        """A large size would take long to reach, so a run starts there if the theory knows it."""
        rules = Parameters(web=self.web, extinction=self.extinction, K=self.K, ds=self.ds)
        points = [replace(rules, dg=dg) for dg in self.noises]
        starts = [NATURAL if (natural_size(p) or 0) > 5000 else DEFAULT_N0 for p in points]
        steps = self.burn_in + PARTS * PART_STEPS
        return [
            Job(p, seed_for(seed, p, 0), steps, self.burn_in, n0)
            for p, n0 in zip(points, starts, strict=True)
        ]

    def title(self) -> str:
        return f"{self.web}, {self.extinction}, K = {self.K}, δs = {self.ds:g}"


_PICKED, _MARKED = (0.16, 0.09, 0.05, 0.028), (0.08, 0.05, 0.032, 0.02)
"""Either gives N from about 100 to about 3,000. A step on a web costs O(N), so only `random` goes further."""
SERIES = (
    Series("random", "picked", (*_PICKED, 0.008)),
    Series("ring", "picked", _PICKED),
    Series("links", "picked", _PICKED),
    Series("random", "marked", (*_MARKED, 0.011, 0.006)),
    Series("ring", "marked", _MARKED),
    Series("links", "marked", _MARKED),
    Series("random", "picked", (0.05, 0.017, 0.005), K=8, ds=0.03),
    Series("random", "marked", (0.03, 0.015, 0.008, 0.0044), K=8, ds=0.03, burn_in=3_000_000),
)
_FIRST_LATE = {"open_questions": "slope", "open_questions_growth": "K", "open_questions_bursts": "K"}


class _Fits(NamedTuple):
    """A series' rows in order of N: its runs, with the fits of their bursts; and by percentile."""

    runs: list[Row]
    avalanches: dict[int, list[Row]]


def open_questions(threads: Threads, seed: int) -> Result:
    jobs = [job for series in SERIES for job in series.jobs(seed)]
    found = dict(zip(jobs, threads.map(clustering, jobs), strict=True))
    tables: dict[str, list[Row]] = defaultdict(list)
    findings = []
    for series in SERIES:
        own = [(_point(job.parameters), found[job]) for job in series.jobs(seed)]
        fits = _Fits(
            [_run_row(*each) for each in own],
            {percentile: [_avalanche_row(*each, percentile) for each in own] for percentile in PERCENTILES},
        )
        tables["open_questions"] += fits.runs
        tables["open_questions_growth"].append(_growths(fits))
        tables["open_questions_avalanches"] += chain(*fits.avalanches.values())
        for point, each in own:
            tables["open_questions_bursts"] += _burst_rows(point, each)
            tables["open_questions_spectra"] += [point | row for row in each.spectrum.as_dicts()]
        findings += _findings(series, fits)
    findings += [
        "A burst is an unbroken run of steps with extinctions. "
        f"The largest is the mean of the largest in {PARTS} parts of a run.",
        "An avalanche lasts while the lowest f1 is under that percentile of its own values.",
    ]
    if not can_fit():
        findings.append(f"To test for power laws, install the extra 'fit': {how_to_install('fit')}")
    return Result("Webs and rules of extinction", dict(tables), findings, _FIRST_LATE)


def _point(p: Parameters) -> Row:
    return {name: getattr(p, name) for name in ("web", "extinction", "K", "ds", "dg")}


def _run_row(point: Row, found: Clustering) -> Row:
    """The peak is judged by the foot of each bar, so that a noisy window does not win by luck."""
    peak = max(found.spectrum.as_dicts(), key=lambda row: row["fano"] - 2 * row["fano_se"])
    slope, error = found.spectrum.slope or (None, None)
    spectrum = {"slope": slope, "slope_se": error} | {f"peak_{name}": value for name, value in peak.items()}
    return point | found.row | power_law_fit(found.bursts) | spectrum


def _avalanche_row(point: Row, found: Clustering, percentile: int) -> Row:
    level, deaths = found.avalanches[PERCENTILES.index(percentile)]
    which = {"n_mean": found.row["n_mean"], "percentile": percentile, "level": level}
    return point | which | power_law_fit(deaths)


def _burst_rows(point: Row, found: Clustering) -> list[Row]:
    first = {name: point[name] for name in ("web", "extinction", "dg")}
    sizes = np.flatnonzero(found.bursts).tolist()
    return [first | {"size": size, "count": int(found.bursts[size])} | point for size in sizes]


def _growths(fits: _Fits) -> Row:
    """The powers of N, and the verdicts."""

    def power_of(name: str) -> Row:
        columns = ([row[column] for row in fits.runs] for column in ("n_mean", name, f"{name}_se"))
        return dict(zip((f"{name}_power", f"{name}_power_se"), growth(*columns), strict=True))

    def passes(rows: list[Row]) -> bool | None:
        return is_power_law(rows) if can_fit() else None

    return {
        **{name: fits.runs[0][name] for name in ("web", "extinction")},
        **power_of("fano"),
        **power_of("largest"),
        "power_law": passes(fits.runs),
        **{name: fits.runs[0][name] for name in ("K", "ds")},
        **power_of("peak_fano"),
        **{f"power_law_{percentile}": passes(rows) for percentile, rows in fits.avalanches.items()},
    }


def _findings(series: Series, fits: _Fits) -> list[str]:
    last = fits.runs[-1]
    is_clustered = last["peak_fano"] > 2
    peak = f"the Fano factor reaches {last['peak_fano']:.3g} at N = {last['n_mean']:,.0f}"
    lines = [f"{series.title()}: extinctions {'cluster' if is_clustered else 'hardly cluster'}; {peak}."]
    kinds = {"Bursts": fits.runs}
    kinds |= {
        f"Deaths per avalanche, at percentile {percentile}": rows
        for percentile, rows in fits.avalanches.items()
    }
    lines += [f"  {kind}: {_verdict(rows)}." for kind, rows in kinds.items() if rows[-1]["cutoff"]]
    if not is_clustered and any(map(is_power_law, kinds.values())):
        lines.append(
            "  That is no sign of bursts: a long avalanche holds many deaths, even independent ones."
        )
    if can_fit() and len(lines) == 1:
        lines.append("  No power law: bursts and avalanches have too few deaths to fit one.")
    return lines


def _verdict(rows: list[Row]) -> str:
    exponents = [row["exponent"] for row in rows if row["cutoff"]]
    law = f"exponent {exponents[-1]:.2f}, cutoff {rows[-1]['cutoff']:,.1f}"
    if is_power_law(rows):
        return f"a power law passes the tests ({law}; the exponent is {exponents[0]:.2f} at the least N)"
    rivals = [name.replace("_", " ") for name in RIVALS if rows[-1][f"against_{name}"] < 2]
    why = f"it is no better than: {', '.join(rivals)}" if rivals else "its cutoff is not seen to grow"
    return f"no power law is shown ({law}): {why}"
