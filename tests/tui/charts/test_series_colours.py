"""Red means death, so no mere series is red. The series of a chart also differ where there is no colour."""

from itertools import product

import numpy as np
import pytest

from evo_core.experiments import SweepFolder
from evo_core.model.published import REGIMES
from tui_evo.charts.plot import legend_sample
from tui_evo.reports import open_questions, paper
from tui_evo.reports.ensembles import ENSEMBLE_ROLES, ensemble_chart
from tui_evo.reports.sweep import show_sweep
from tui_evo.settings.theme import load_theme
from tui_evo.terminal.glyphs import Capabilities

INKS = load_theme("light").inks


def assert_told_apart_without_red(chart, series_count):
    assert INKS["extinction"] not in {INKS[layer.role] for layer in chart.layers}
    named = [layer for layer in chart.layers if layer.label]
    for look in (Capabilities(colour=False), Capabilities(ascii=True)):
        assert len({legend_sample(layer, look) for layer in named}) == len(named) == series_count


def test_the_ensembles_of_a_full_chart():
    steps = np.arange(9.0)
    bands = {f"point {number}": (steps, steps, steps) for number in range(len(ENSEMBLE_ROLES))}
    assert_told_apart_without_red(ensemble_chart(bands, changes=[]), series_count=4)


def test_the_series_of_a_sweeps_full_chart(cli, home):
    cli("sweep --ds 0.3:0.9:6 --dg 0.3:0.6:7 --steps 99 --replicates 1 --seed 1 --out a")
    (chart,) = show_sweep(SweepFolder(home / "a"))
    inks = {INKS[layer.role] for layer in chart.layers}
    assert len(inks) == 6 and INKS["extinction"] not in inks


def test_the_three_sizes_of_table_one():
    row = {
        "K": 4,
        "ds": 0.1,
        "dg": 0.1,
        "paper": 9,
        "paper_sd": 2,
        "theory": 8,
        "written": 11,
        "noise_last": 9,
    }
    assert_told_apart_without_red(paper._gaps_chart([row]), series_count=3)


def test_the_five_regimes():
    histories = [{"case": case, "t": t, "n": 10 + t} for case in REGIMES for t in (0, 1)]
    chart = paper._regimes_chart([{"case": case} for case in REGIMES], histories)
    assert_told_apart_without_red(chart, series_count=5)


@pytest.fixture
def runs():
    """Rows with the columns that the charts of `open-questions` read, for each set of rules at five sizes."""
    settings = [("random", 4), ("ring", 4), ("links", 4), ("random", 8)]
    measured = {"window": 8, "fano": 2, "fano_se": 0.1, "exponent": 1.5}
    return [
        {"web": web, "K": K, "extinction": rule, "ds": 0.1, "dg": 1 / size, "n_mean": size} | measured
        for (web, K), rule, size in product(settings, ("picked", "marked"), (10, 20, 40, 80, 160))
    ]


def test_the_charts_of_the_open_questions(runs):
    assert_told_apart_without_red(open_questions._spectra_chart(runs, runs), series_count=4)
    assert_told_apart_without_red(open_questions._chart_against_size(runs, "fano", "Fano"), series_count=5)
    avalanches = [run | {"percentile": percentile} for percentile in (50, 90) for run in runs]
    assert_told_apart_without_red(*open_questions._exponent_charts(avalanches), series_count=2)
