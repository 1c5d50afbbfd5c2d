"""The files of `tui-evo reproduce` keep their released columns, and each experiment fills its columns."""

from dataclasses import replace

import pytest

from evo_core.experiments import EXPERIMENTS
from evo_core.experiments.studies import csv_files, open_questions, permian
from evo_core.storage.columns import CsvFile
from support.helpers import read_csv

SETTING = "web,extinction,K,ds,dg"
FIT = "exponent,cutoff,against_exponential,against_lognormal,against_stretched_exponential"
HEADERS_OF_1_2_0 = {
    "table.csv": "K,ds,dg,noise_last,noise_last_dg2_ds,noise_last_sd,noise_last_se,noise_last_within,"
    "paper,paper_dg2_ds,paper_sd,theory,theory_dg2_ds,theory_within,"
    "written,written_dg2_ds,written_sd,written_se,written_within,seed,theory_sd,stiffness",
    "fig2.csv": "n0,t,n,seed",
    "jumps.csv": "jump,count,share,poisson,seed",
    "crossover.csv": "delta,n_mean,n_se,theory,seed",
    "crossover_fits.csv": "from,to,slope,intercept,theory,paper,seed",
    "regimes.csv": "case,K,ds,dg,n_start,n_end,status,seed",
    "regimes_series.csv": "case,t,n,seed",
    "regimes_barriers.csv": "f1,density,mean_field,seed",
    "robustness.csv": "variant,status,n_mean,n_se,n_sd,theory,seed",
    "permian.csv": "case,t,replicates,n_mean,n_sd,n_se,seed",
    "permian_summary.csv": "case,ds,dg,plateau,n_after,rise,rise_se,halfway_steps,k_s,seed,"
    "halfway_back_steps",
    "open_questions.csv": f"{SETTING},status,n_mean,n_se,fano,fano_se,largest,largest_se,{FIT},seed,"
    "slope,slope_se,peak_window,peak_fano,peak_fano_se",
    "open_questions_growth.csv": "web,extinction,fano_power,fano_power_se,largest_power,largest_power_se,"
    "power_law,seed,K,ds,peak_fano_power,peak_fano_power_se,power_law_50,power_law_90",
    "open_questions_avalanches.csv": f"{SETTING},n_mean,percentile,level,{FIT},seed",
    "open_questions_bursts.csv": "web,extinction,dg,size,count,seed,K,ds",
    "open_questions_spectra.csv": f"{SETTING},window,fano,fano_se,seed",
}
DECLARED = {file.name: file for file in vars(csv_files).values() if isinstance(file, CsvFile)}


class ShortRuns:
    """Stands in for `Threads`, and cuts each job short, since only the columns matter here."""

    def map(self, work, jobs):
        short_jobs = [replace(job, steps=18_000, burn_in=2000) for job in jobs]
        return [work(job, lambda trace: None) for job in short_jobs]


@pytest.mark.parametrize("name", HEADERS_OF_1_2_0)
def test_new_columns_come_after_the_released_ones(name):
    released = tuple(HEADERS_OF_1_2_0[name].split(","))
    assert DECLARED[name].header[: len(released)] == released


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_an_experiment_writes_its_released_files_with_just_the_declared_columns(name, home, monkeypatch):
    monkeypatch.setattr(permian, "CULL_STEP", 8000)
    monkeypatch.setattr(permian, "SAMPLE_EVERY", 1000)
    monkeypatch.setattr(permian, "REPLICATES", 2)
    monkeypatch.setattr(
        open_questions, "SERIES", [open_questions.Series("random", "picked", (0.4, 0.3, 0.2))]
    )
    result = EXPERIMENTS[name](ShortRuns(), 7)
    result.save(home, seed=7)

    released = {file for file in HEADERS_OF_1_2_0 if file.startswith(name.replace("-", "_"))}
    assert {path.name for path in home.glob("*.csv")} == released
    for stem, rows in result.tables.items():
        header = DECLARED[f"{stem}.csv"].header
        assert all({*row, "seed"} == set(header) for row in rows)
        saved = read_csv(home / f"{stem}.csv")
        assert tuple(saved[0]) == header
        assert [row["seed"] for row in saved] == ["7"] * len(rows)
