"""The reports use the glossary's words, and are honest about a gap between a mean and the theory."""

import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest

from evo_core import Simulation, predict
from evo_core.live import LiveRun
from support.helpers import ROOT, read_csv
from tui_evo.reports.comparison import Comparison, about_many_gaps, about_one_gap, comparison_of
from tui_evo.screen.launch import _print_farewell

SHORTHAND = re.compile(r"k_S|k_E|N_nat|\bwall\b|s\.d\.|\bpicked\b")
QUICK = "--ds 0.1 --dg 0.2 --seed 1"


def unwrapped(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    "command",
    [
        "theory",
        f"run {QUICK} --steps 1e5 --spectrum --lineage --avalanches 0",
        f"balance {QUICK} --precision 5%",
        f"sweep {QUICK} -K 2,3 --steps 5e4 --sample-every 1000 --replicates 2 --out a",
    ],
)
def test_a_report_has_no_shorthand_and_says_how_the_theory_compares(cli, command):
    code, out, _ = cli(command)
    assert code == 0 and not SHORTHAND.search(out)
    assert "The theory is for large N" in unwrapped(out) and "does not explain" not in unwrapped(out)


def test_a_mean_that_is_not_steady_is_not_compared_with_the_theory(cli):
    out = unwrapped(cli("run --steps 1000")[1])
    assert "natural size is 728. The run has no steady mean" in out and "agree" not in out


def test_every_long_run_of_the_yardstick_agrees_with_the_theory():
    for row in read_csv(ROOT / "benchmarks/long_runs.csv"):
        theory = predict(K=row["K"], ds=row["ds"], dg=row["dg"]).n_nat
        assert Comparison(float(row["n_mean"]), float(row["n_se"]), theory, int(row["K"])).agrees, row


@pytest.mark.parametrize(
    ("mean", "error", "words"),
    [
        (1040, 1, "so the two agree"),
        (998, 1, "agrees with the theory, within its error"),
        (1060, 1, "does not explain this measurement, which is 6.0% above it"),
        (1060, 5, "so the two agree"),
        (990, 1, "does not explain this measurement, which is 1.0% below it"),
    ],
)
def test_only_a_gap_of_the_known_size_and_direction_is_explained(mean, error, words):
    """At K = 4, a theory's size of 1,000 allows a mean from 1,000 to 1,046."""
    assert words in about_one_gap(Comparison(mean, error, theory=1000, K=4))


def test_a_table_names_the_rows_whose_gaps_are_not_explained():
    comparisons = {
        "near": comparison_of(mean=1020, error=1, theory=1000, K=4),
        "far": comparison_of(mean=1200, error=1, theory=1000, K=4),
        "under K": comparison_of(mean=90, error=1, theory=2, K=4),
    }
    assert about_many_gaps(comparisons).endswith("That does not explain the gap for far (20.0% above).")


def test_quitting_prints_the_result_the_csv_file_and_commands_that_work(cli, home, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    run = LiveRun(ds=0.1, dg=0.1, seed=1)
    run.record(spectrum=True, lineage=True, avalanches=0)
    run.advance(1000).change(dg=0.2).advance(100_000)
    folder = home / "a save"
    run.save(folder)
    worker = SimpleNamespace(
        final_run=run,
        saved_to=folder,
        changes_file=folder / "changes.csv",
        save_error=None,
        left_behind=[],
        handed_over=False,
        is_alive=lambda: False,
    )
    _print_farewell(worker, failure=None)
    out = capsys.readouterr().out
    assert "Fano" not in out and len(out.splitlines()) <= 14
    assert float(re.search(r"The mean of N is (\S+) ±", out)[1]) == pytest.approx(
        run.estimate.n_mean, abs=0.05
    )

    def words_under(label):
        return shlex.split(out.partition(label)[2].splitlines()[1])

    (series,) = words_under("CSV file")
    assert read_csv(series)[-1]["n"] == str(run.n)
    assert Path(words_under("To continue")[-1]) == folder
    assert cli("", *words_under("To replay")[1:], "--out", "again")[0] == 0
    assert (Simulation.load("again").barriers == run.barriers).all()
