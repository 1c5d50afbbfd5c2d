"""No released column moves, and the files that we write have the columns that are declared for them."""

import pytest

from evo_core import Simulation, sweep
from evo_core.storage import columns
from evo_core.storage.columns import CsvFile

VARIANTS = "order,threshold,threshold_jitter,noise,ds_draw"
EXTENSIONS = "web,rewire,extinction,floor"
FORMULAS = "splits,dies,marked_dies,a,b"
AVERAGES = "n_mean,n_se,n_sd,k_s,k_e"
HEADERS_OF_1_2_0 = {
    "timeseries.csv": "t,n,speciations,extinctions,K,ds,dg",
    "species.csv": "f1,f2",
    "histogram.csv": "bin_left,bin_right,count",
    "changes.csv": "t,parameter,old,new",
    "settings.csv": f"K,ds,dg,{VARIANTS},t_start,t_end,settled,{AVERAGES},n_theory,n_paper,n_paper_sd,status,"
    f"{EXTENSIONS},fano,{FORMULAS}",
    "notebook.csv": "K,ds,dg,visits,steps,n_mean,n_se,status,n_theory,n_paper,n_paper_sd,"
    f"{VARIANTS},{EXTENSIONS},{FORMULAS}",
    "lifetimes.csv": "size_from,size_to,count",
    "lineage.csv": "id,ancestor_list,origin_time,destruction_time",
    "avalanches.csv": "size_from,size_to,count",
    "avalanche_deaths.csv": "size_from,size_to,count",
    "spectrum.csv": "window,fano,fano_se",
    "runs.csv": f"K,ds,dg,replicate,seed,status,{AVERAGES},n,t,steps,burn_in,n0,{VARIANTS},"
    f"engine,max_species,note,{EXTENSIONS},fano,stiffness,{FORMULAS}",
    "summary.csv": f"K,ds,dg,replicates,status,{AVERAGES},n_theory,k_s_theory,n_dg2_ds,{VARIANTS},"
    f"{EXTENSIONS},fano,averaged,stiffness,note,{FORMULAS}",
    "series.csv": f"K,ds,dg,{VARIANTS},t,replicates,n_mean,n_sd,n_se,{EXTENSIONS},{FORMULAS}",
}
DECLARED = {file.name: file for file in vars(columns).values() if isinstance(file, CsvFile)}


@pytest.mark.parametrize("name", HEADERS_OF_1_2_0)
def test_new_columns_come_after_the_released_ones(name):
    released = tuple(HEADERS_OF_1_2_0[name].split(","))
    assert DECLARED[name].header[: len(released)] == released


def test_every_file_is_written_as_it_is_declared(home):
    Simulation(dg=0.1, seed=1, lineage="all", avalanches=0.05, spectrum=True).advance(20_000).save("run")
    sweep(ds=0.3, dg=0.3, steps=3000, sample_every=1000, replicates=2, seed=1, out="sweep")
    written = {path.name: path.read_text().partition("\n")[0] for path in home.glob("*/*.csv")}
    assert written == {name: ",".join(DECLARED[name].header) for name in written}
    assert written.keys() == HEADERS_OF_1_2_0.keys() - {"notebook.csv"}
