"""Every folder that we write has a README.txt, which is true of that folder and is never the user's own."""

import re
import shutil

import pytest

from evo_core import Simulation, sweep
from evo_core.experiments import EXPERIMENTS, Result, explain_reproduction
from evo_core.experiments.studies import csv_files
from evo_core.experiments.sweeps.folder import SweepFolder
from evo_core.live import LiveRun, Recorder
from evo_core.model import DECLARATIONS, MODEL_NAMES
from evo_core.storage.columns import CsvFile
from support.helpers import ROOT, assert_refused, read_csv
from tui_evo.session.app_state import AppState
from tui_evo.session.saving import autosave

FIXTURES = ROOT / "tests/fixtures"
SMALL_SWEEP = {"ds": 0.3, "dg": 0.3, "steps": 3000, "replicates": 1, "seed": 5}


def words_of(folder, name="README.txt"):
    return " ".join((folder / name).read_text(encoding="ascii").split())


def assert_explains(folder):
    """README.txt has an entry for just the files in the folder, and for just the columns of each CSV file."""
    text = (folder / "README.txt").read_text(encoding="ascii")
    entries = re.findall(r"^(\S+\.csv)$|^  ([\w.]+\.[a-z]+|\w+/)(?:  |$)", text, re.MULTILINE)
    present = {path.name + "/" * path.is_dir() for path in folder.glob("[!.]*")} - {"README.txt"}
    assert {csv or other for csv, other in entries} == present
    for path in folder.glob("*.csv"):
        section = text.partition(f"\n{path.name}\n")[2].partition("\n\n")[0]
        terms = re.findall(r"^  (\w+(?:, [\w.]+)*)(?:  |$)", section, re.MULTILINE)
        named = {name for term in terms for name in term.split(", ")}
        header = set(path.read_text().partition("\n")[0].split(","))
        if "..." in named:
            named = (named - {"..."}) | (header & DECLARATIONS.keys())
        assert named == header, path.name


# Snapshots.


def test_a_snapshot_explains_every_file_column_and_parameter(home):
    run = Simulation(dg=0.1, seed=12, lineage="all", avalanches=0.05, spectrum=True).advance(5000)
    folder = run.change(K=3, dies="f1 > max(1, a)").advance(5000).save("run")
    assert_explains(folder)
    words = words_of(folder)
    assert "K = 3 (at the start, 4)" in words and "dg = 0.1 " in words and "seed = 12 " in words
    assert 'dies = "f1 > max(1, a)"' in words and "Here that level is 0.05" in words
    assert all(words.count(DECLARATIONS[name].help) == 1 for name in MODEL_NAMES)


def test_a_driven_snapshot_explains_its_further_files(cli, home):
    table = {"t": [0, 500], "threshold": [1, 1.1], "cull": [0, 0.5]}
    run = Simulation(drive=["dg = dg * (1 + t / 1e4)", table], seed=1).advance(1000)
    assert_explains(run.save("run"))
    assert len(list(home.glob("run/drive*.csv"))) == 2 and "--period" in words_of(home / "run")
    cli("run --resume run --out run --steps 10")
    (home / "run/samples.bin").unlink()
    cli("run --resume run --out run --steps 10 --drive ds=0.1")
    assert (home / "run/drive-to-1010.csv").exists()
    assert_explains(home / "run")


def test_it_says_that_a_run_has_settled_into_its_cycle():
    run = Simulation(ds=0.1, dg=0.2, drive="dg = dg * (1 + mod(t, 2000) / 4000)", period=2000, seed=1)
    assert "settled into a cycle of 2,000 steps" in words_of(run.advance(200_000).save("run"))


def test_it_says_whether_the_series_is_thinned(home):
    assert "every step has a row" in words_of(Simulation(seed=1).advance(500).save("short"))
    assert len(read_csv("short/timeseries.csv")) == 501
    assert "This series is THINNED" in words_of(Simulation(seed=1).advance(9000).save("long"))


def test_it_says_whether_the_error_can_be_trusted():
    run = Simulation(ds=0.1, dg=0.2, seed=1)
    assert "NOT YET TO BE TRUSTED" in words_of(run.save("new"))
    assert "NOT YET TO BE TRUSTED" in words_of(run.advance(2000).save("settling"))
    steady = words_of(run.advance(98_000).save("steady"))
    assert "TRUSTED" not in steady
    assert f"mean was {run.estimate.n_mean:.1f}, with a standard error of {run.estimate.n_se:.1f}." in steady
    growing = words_of(Simulation(K=1, seed=1).advance(5000).save("growing"))
    assert '"growing without bound"' in growing and "not to be trusted" in growing


def test_an_autosave_names_the_apps_files_and_not_those_that_it_leaves_out(monkeypatch):
    monkeypatch.setattr(autosave, "_MOST_SPECIES_IN_CSV", 10)
    folder = autosave.Autosaver().save(LiveRun(seed=1), AppState().files(), final=True)
    assert_explains(folder)
    assert "app.json" in words_of(folder) and "species.csv" not in words_of(folder)


def test_it_is_true_at_each_checkpoint_and_once_the_whole_tree_is_written(cli, home, monkeypatch):
    checkpoint = Recorder.checkpoint
    texts = []

    def checked_checkpoint(recorder, *, final):
        checkpoint(recorder, final=final)
        assert_explains(home / "out")
        texts.append(words_of(home / "out"))

    monkeypatch.setattr(Recorder, "checkpoint", checked_checkpoint)
    assert cli("run --steps 2000 --tree-all --out out")[0] == 0
    assert "after 0 steps" in texts[0] and "tree_all.pending" in texts[0] and "after 2,000 steps" in texts[-1]
    assert_explains(home / "out")
    assert (home / "out/tree_all.nwk").exists()


def test_it_follows_the_spacing_of_the_rows_through_resumes(cli, home):
    out = home / "out"
    cli("run --steps 2500 --sample-every 100 --out out")
    cli("run --steps 2550 --resume out --out out")
    assert "There is a row for every 100 steps" in words_of(out) and "THINNED" not in words_of(out)
    cli("run --steps 100 --sample-every 10 --resume out --out out")
    assert "After step 5,050 there is a row for every 10 steps" in words_of(out)
    (out / "samples.bin").write_bytes(b"damaged")
    cli("run --steps 100 --resume out --out out")
    since = int(re.search(r"After step 5,(\d+) ", words_of(out))[1]) + 5000
    later_steps = [int(row["t"]) for row in read_csv(out / "timeseries.csv") if int(row["t"]) > since]
    assert later_steps == [t for t in range(0, 5251, 10) if t > since]
    assert since <= 5150 and "THINNED" in words_of(out)
    assert_explains(out)


@pytest.mark.parametrize("name", ["v1-dense", "v2-lineage", "v3-formulas"])
def test_a_snapshot_of_an_older_release_gains_one_when_it_is_resumed_in_place(cli, home, name):
    shutil.copytree(FIXTURES / name, "old")
    (home / "old/notebook.csv").write_text("K,ds,dg,visits,steps,n_mean\n")
    assert cli("run --steps 10 --resume old --out old")[0] == 0
    assert_explains(home / "old")


# Whose file it is.


@pytest.mark.parametrize("keeps_our_text", [True, False])
def test_a_readme_that_the_user_wrote_or_added_to_is_left_alone(cli, home, keeps_our_text):
    cli("run --steps 10 --out out")
    readme = home / "out/README.txt"
    theirs = b"My notes.\n" + readme.read_bytes() * keeps_our_text
    readme.write_bytes(theirs)
    cli("run --steps 10 --resume out --out out")
    assert readme.read_bytes() == theirs
    assert "after 20 steps" in words_of(home / "out", "README-tui-evo.txt")
    readme.unlink()
    cli("run --steps 10 --resume out --out out")
    assert_explains(home / "out")


@pytest.mark.parametrize("command", ["run --steps 10", "sweep --steps 10 --replicates 1", "Python"])
def test_our_readme_alone_does_not_make_a_folder_used(cli, home, command):
    (home / "out").mkdir()
    shutil.copy(Simulation(seed=1).save("other") / "README.txt", "out")
    if command == "Python":
        Simulation(seed=2).save("out")
    else:
        assert cli(command, "--out", "out")[0] == 0
    assert_explains(home / "out")
    assert "seed = 1 " not in words_of(home / "out")


def test_the_users_readme_does_make_a_folder_used(cli, home):
    (home / "out").mkdir()
    (home / "out/README.txt").write_text("Mine.")
    assert_refused(cli("run --steps 10 --out out"), "README.txt")
    with pytest.raises(FileExistsError):
        Simulation().save("out")


# Sweeps.


def test_it_is_true_while_a_sweep_grows(home, monkeypatch):
    out = home / "out"
    results = sweep(**SMALL_SWEEP, out=out)
    assert repr(results) == "<Sweep seed=5: 1 run at 1 point>"
    assert_explains(out)
    assert "Open summary.csv first" in words_of(out) and "seed = 5 " in words_of(out)
    assert "1 unsettled" in words_of(out) and "NOT YET TO BE TRUSTED" in words_of(out)
    add = SweepFolder.add
    texts = []

    def checked_add(folder, job, row):
        add(folder, job, row)
        assert_explains(out)
        texts.append(words_of(out))

    monkeypatch.setattr(SweepFolder, "add", checked_add)
    sweep(**SMALL_SWEEP, K=[2, 4], sample_every=1000, out=out)
    assert len(texts) == 2 and all("NOT FINISHED" in text and "lacks the latest" in text for text in texts)
    assert_explains(out)
    assert "K = 2, 4 " in words_of(out) and "NOT FINISHED" not in words_of(out)


# Reproductions.


def save_experiment(name, folder, seed):
    files = {file: [dict.fromkeys(file.header, 1)] for file in csv_files.FILES_BY_EXPERIMENT[name]}
    Result(name, files, []).save(folder, seed)


def test_every_file_of_every_experiment_is_explained(home):
    for name in EXPERIMENTS:
        save_experiment(name, home, seed=1)
    assert_explains(home)
    declared = {file.name for file in vars(csv_files).values() if isinstance(file, CsvFile)}
    assert {path.name for path in home.glob("*.csv")} == declared - {"spectrum.csv"}


def test_a_second_reproduction_keeps_the_first_with_its_own_seed(home):
    (home / "table.csv").write_text("name,price\nchair,3\n")
    (home / "crossover.csv").write_text("delta,n_mean,seed\n0.1,60,4\n")  # It has fewer columns than ours.
    save_experiment("jumps", home, seed=1)
    save_experiment("fig2", home, seed=2)
    (home / "fig2.svg").touch()
    explain_reproduction(home)
    words = words_of(home)
    assert all(f"reproduce {command} " in words for command in ("jumps --seed 1", "fig2 --seed 2"))
    assert "crossover --seed 4 " in words and "n_se" not in words
    assert "fig2.svg" in words and "jumps.svg" not in words and "table.csv" not in words


@pytest.mark.parametrize("owner", ["user", "snapshot", "link"])
def test_a_reproduction_leaves_another_readme_alone(home, owner):
    folder = Simulation(seed=1).save("out")
    readme = folder / "README.txt"
    if owner != "snapshot":
        (folder / "run.json").unlink()
        moved = readme.rename("elsewhere.txt").absolute()
        readme.symlink_to(moved) if owner == "link" else readme.write_text("My thesis.")
    before = readme.read_bytes()
    save_experiment("jumps", folder, seed=1)
    assert readme.read_bytes() == before
    assert "Open jumps.csv first" in words_of(folder, "README-reproduce.txt")
