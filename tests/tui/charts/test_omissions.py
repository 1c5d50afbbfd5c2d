"""A printed chart shows everything, or says what it leaves out."""

import numpy as np
import pytest

from evo_core.experiments import SweepFolder
from evo_core.live import LiveRun
from tui_evo.charts import image
from tui_evo.charts.spec import Axis, Chart, Curve, Points
from tui_evo.charts.text import legend
from tui_evo.reports.ensembles import ensemble_chart
from tui_evo.reports.printing import show_chart
from tui_evo.reports.snapshot import show_run
from tui_evo.reports.sweep import show_sweep
from tui_evo.settings.theme import load_theme
from tui_evo.terminal.glyphs import Capabilities


def unwrapped(text):
    return " ".join(text.split())


@pytest.fixture
def swept(cli, home):
    """Run a sweep, and give what it printed, as one line, and its charts."""

    def sweep(flags):
        code, out, _ = cli(f"sweep {flags} --replicates 1 --seed 1 --out a")
        assert code == 0
        return unwrapped(out), show_sweep(SweepFolder(home / "a"))

    return sweep


def labels_of(charts, kind):
    return [layer.label for chart in charts for layer in chart.layers if isinstance(layer, kind)]


def test_points_without_a_size_are_named_in_print_and_in_a_figure(swept):
    out, charts = swept("--ds 0.3 --dg 0,0.3,0.6 -K 2,3 --steps 4000")
    words = "nothing is drawn, at 2 of 6 points (2 diverged): K 2 with δg 0; K 3 with δg 0."
    assert words in out
    assert words in unwrapped(image.figure_of(charts, "about", load_theme("light")).get_supxlabel())
    assert charts[0].x.low <= 0


def test_a_sweep_with_no_size_at_all_says_so(swept, cli):
    out, _ = swept("--ds 0.1,0.2 --dg 0 --steps 999")
    assert "No point has a size (2 diverged)." in out
    code, _, err = cli("show a --figure f.svg")
    assert code == 2 and "f.svg is not written. No point has a size" in err


@pytest.mark.parametrize("count", [6, 7])
def test_each_series_has_its_own_mark_and_is_in_the_legend(swept, count):
    out, charts = swept(f"--ds 0.3:0.9:{count} --dg 0.3:0.6:8 --n0 30 --steps 2e4")
    charts = [chart for chart in charts if not chart.tiles]
    for chart in charts:
        steady = [layer for layer in chart.layers if isinstance(layer, Points) and layer.shape != "?"]
        assert len({layer.shape for layer in steady}) == len({layer.role for layer in steady}) == len(steady)
        assert all(f"{layer.shape} {layer.label}" in out for layer in steady)
    assert len({label for label in labels_of(charts, Points) if "not steady" not in label}) == count
    assert len({(chart.x, chart.y) for chart in charts}) == 1


def test_series_beyond_three_charts_are_counted(swept):
    out, charts = swept("--ds 0.3,0.4,0.5,0.6 -K 2,3,4,5,6 --dg 0.3:0.6:6 --steps 99")
    assert len({label.removesuffix(" not steady") for label in labels_of(charts, Points)}) == 18
    assert "Only 18 of the 20 series are drawn" in out


@pytest.mark.parametrize(("points", "curves"), [(6, 6), (13, 12)])
def test_each_point_has_a_curve_of_its_own_or_is_counted(swept, points, curves):
    out, (_, *charts) = swept(f"--ds 0.3 --dg 0.3:0.6:{points} --steps 999 --sample-every 100")
    assert len(set(labels_of(charts, Curve))) == curves
    assert (f"N(t) is drawn for only {curves} of the {points} points" in out) == (curves < points)
    for chart in charts:
        for look in (Capabilities(colour=False), Capabilities(ascii=True)):
            pens = [entry.split()[0] for entry, _ in legend(chart, look)]
            assert len(set(pens)) == len(pens)


def test_points_that_are_not_done_yet_are_counted(swept, cli, home):
    swept("--ds 0.3 --dg 0.3,0.4,0.5 --steps 999")
    journal = home / "a/runs.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:-1]))
    assert "No run is done yet at 1 of the 3 points" in unwrapped(cli("show a")[1])


def test_a_mark_that_another_hides_is_counted_and_an_error_bar_hides_none(capsys):
    layers = [
        Points([0.2, 0.8], [0.5, 0.5], "series", shape="?"),
        Points([0.2, 0.8], [0.5, 0.8], "mean", shape="o", errors=[0, 0.5]),
    ]
    show_chart(Chart("title", Axis(0, 1), Axis(0, 1), layers))
    out = capsys.readouterr().out
    assert out.count("?") == 1 and "Other marks hide 1 mark" in out


def test_changes_that_are_not_marked_are_counted(capsys):
    show_run(LiveRun(seed=1).schedule([(t, "K", 2 + t % 2) for t in range(1, 14)]).advance(20))
    assert "Changes were made at 13 steps" in unwrapped(capsys.readouterr().out)
    steps = np.arange(99.0)
    show_chart(ensemble_chart({"mean": (steps, steps, steps)}, changes=range(60)))
    assert "at 60 steps, and only the first 50 are marked" in unwrapped(capsys.readouterr().out)


def test_a_theory_that_is_off_the_chart_is_mentioned(capsys):
    show_run(LiveRun(ds=0.1, seed=1).advance(20))
    assert "off the top of the chart, at up to 4,996" in unwrapped(capsys.readouterr().out)
