"""Figures for print: their panels, their words and their marks."""

import os
import re
import subprocess
import sys
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from support.helpers import assert_refused
from tui_evo.charts import image
from tui_evo.charts.spec import Axis, Band, Bars, Chart, Curve, Note, Points
from tui_evo.reports.figures import save_figure
from tui_evo.settings.theme import ROLES, load_theme


@pytest.fixture
def figure_for(cli, monkeypatch):
    """Run a command that draws, and give its matplotlib figure."""
    made = []
    figure_of = image.figure_of

    def make_and_keep(*arguments):
        made.append(figure_of(*arguments))
        return made[-1]

    monkeypatch.setattr(image, "figure_of", make_and_keep)

    def draw(command):
        assert cli(f"{command} --figure f.png")[0] == 0
        assert Image.open("f.png").info["dpi"] == pytest.approx((300, 300), abs=0.01)
        labels = [
            label.get_text()
            for axes in made[-1].axes
            for label in axes.get_xticklabels() + axes.get_yticklabels()
        ]
        assert not re.search(r"\d[kMG]\b", " ".join(labels))
        return made[-1], " ".join(made[-1].get_supxlabel().split())

    return draw


@pytest.mark.validation
def test_a_runs_figure_has_all_that_it_recorded(cli, figure_for):
    recording = ["--lineage", "--avalanches", "0", "--spectrum"]
    cli("run --ds 0.1 --dg 0.1 --noise gaussian --steps 2e5 --seed 7 --out a", *recording)
    figure, caption = figure_for("show a")
    titles = [axes.get_title("left") for axes in figure.axes]
    names = (
        "N(t)",
        "Density",
        "Sizes",
        "Deaths",
        "Clustering",
        "Family tree",
        "Species by founder",
        "Survival",
    )
    for letter, name, title in zip("abcdefgh", names, titles, strict=True):
        assert title.startswith(f"({letter}) {name}")
    assert caption.startswith("K = 4, δs = 0.1, δg = 0.1, noise gaussian;") and "seed 7" in caption
    assert "(e) Bars are ± 2 standard errors" in caption and all(axes.get_xlabel() for axes in figure.axes)


def test_a_chart_with_nothing_to_draw_is_explained_in_print_and_left_out_of_the_figure(cli, figure_for):
    cli("run --ds 0 --dg 0 --steps 999 --lineage --spectrum --out a")
    figure, caption = figure_for("show a")
    assert "no tree to draw" in cli("show a")[1] and len(figure.axes) == 3
    assert "Not drawn: Family tree. No two living species are related" in caption


@pytest.mark.parametrize(("values", "scale"), [("0.05:0.2:3:log", "log"), ("0.05:0.2:3", "linear")])
def test_a_sweeps_axes_follow_its_spacing_and_an_unsettled_point_looks_different(
    cli, figure_for, values, scale
):
    cli(f"sweep --ds 0.1 --dg {values} --steps 6e4 --replicates 1 --seed 1 --out a")
    figure, caption = figure_for("show a")
    (axes,) = figure.axes
    assert axes.get_xscale() == axes.get_yscale() == scale
    marks = {series.get_label(): series for series in axes.containers}
    doubtful, measured = marks["not steady"], marks["measured"]
    assert (
        0.05 in doubtful[0].get_xdata()
        and doubtful[0].get_markerfacecolor() == "none"
        and not doubtful.has_yerr
    )
    assert 0.2 in measured[0].get_xdata() and measured.has_yerr
    assert (
        caption.startswith("K = 4, δs = 0.1; 1 run at each point; seed 1")
        and "± 2 standard errors" in caption
    )


def drawn(*layers):
    chart = Chart("title", Axis(0, 1, "x"), Axis(0, 1, "y"), list(layers))
    figure = image.figure_of([chart], "about", load_theme("light"))
    figure.draw_without_rendering()
    return figure.axes[0]


@pytest.mark.parametrize(("levels", "is_inside"), [([0.1], True), (np.linspace(0.05, 0.95, 30), False)])
@pytest.mark.parametrize("kind", ["curves", "points"])
def test_a_legend_with_no_room_goes_under_its_chart(kind, levels, is_inside):
    x = np.linspace(0, 1, 2 if kind == "curves" else 30)
    layer = Curve if kind == "curves" else Points
    axes = drawn(*(layer(x, np.full(len(x), level), "series", "name") for level in levels))
    legend = axes.get_legend().get_window_extent()
    assert legend.overlaps(axes.bbox) == is_inside
    assert not legend.overlaps(axes.xaxis.label.get_window_extent())


def test_a_point_on_an_axis_is_whole_and_one_beyond_it_is_not_drawn():
    on, beyond = drawn(Points([0.5], [0.0], "series"), Points([0.5], [-0.1], "series")).containers
    assert not on[0].get_clip_on() and beyond[0].get_clip_on()


ACROSS = np.linspace(0, 1, 11)
LINE = Chart("A line", Axis(0, 1, "δs"), Axis(0, 1, "N"), [Curve([0, 1], [0, 1], "series", "rising")])


@pytest.mark.parametrize(
    "layers",
    [
        [Bars(ACROSS, np.full(10, 0.95), "bars", "name")],
        [Band(ACROSS, np.zeros(11), np.ones(11), "series"), Curve([0, 1], [0.3, 0.3], "series", "name")],
        [Points(ACROSS, np.full(11, 0.3), "series", "name", errors=np.ones(11))],
        [Curve([0, 1], [0.3, 0.3], "series", "name"), Note(1, ["a note in the corner"], "text", sides=[-1])],
    ],
    ids=["tall bars", "band", "error bars", "note"],
)
def test_there_is_only_blank_paper_under_a_legend(layers):
    axes = drawn(*layers)
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    left, bottom, right, top = axes.get_legend().get_window_extent().extents.round().astype(int)
    axes.figure.set_layout_engine("none")
    axes.get_legend().set_visible(False)
    canvas.draw()
    under_the_legend = np.asarray(canvas.buffer_rgba())[::-1][bottom:top, left:right]
    assert under_the_legend.size and (under_the_legend == 255).all()


def test_a_legend_of_long_formulas_stays_on_the_page():
    formula = "dies if " + " and ".join(["f1 > 0.99"] * 9)
    axes = drawn(*(Curve([0, 1], [0.1, 0.1], "series", f"{formula} and n > {n}") for n in range(4)))
    assert axes.figure.bbox.count_contains(axes.get_legend().get_window_extent().corners()) == 4


def test_long_tick_labels_stand_apart():
    chart = Chart("title", Axis(0, 40_000, "age"), Axis(0, 1, "y"))
    figure = image.figure_of([chart, chart], "about", load_theme("light"))
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    digit_width = boxes[0].width  # The first label is 0.
    assert len(boxes) >= 3 and all(right.x0 - left.x1 > digit_width for left, right in pairwise(boxes))


def test_the_words_of_an_svg_are_text(home):
    save_figure([LINE], "seed 1", home / "f.svg")
    texts = [element.text for element in ElementTree.parse(home / "f.svg").findall(".//{*}text")]
    assert {"A line", "δs", "rising"} <= set(texts)


def test_a_figure_is_drawn_under_the_backend_that_jupyter_exports(home):
    script = (
        "from pathlib import Path\n"
        "from tui_evo.charts.spec import Axis, Chart\n"
        "from tui_evo.reports.figures import save_figure\n"
        "save_figure([Chart('title', Axis(0, 1), Axis(0, 1))], 'about', Path('f.svg'))"
    )
    jupyter = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    subprocess.run([sys.executable, "-c", script], env=os.environ | jupyter, check=True)
    assert (home / "f.svg").read_text().startswith("<?xml")


def write_light_theme(home, colours):
    folder = home / ".config/tui-evo/themes"
    folder.mkdir(parents=True, exist_ok=True)
    lines = [f'{role} = "{colour}"' for role, colour in colours.items()]
    (folder / "light.toml").write_text("\n".join(["dark = false", "[colors]", *lines]))


@pytest.mark.parametrize("prefix", ["", "bright_"])
def test_every_colour_that_a_theme_may_hold_can_be_seen_in_a_figure(home, prefix):
    names = ["black", "red", "green", "yellow", "blue", "magenta", "cyan", "white"]
    colours = dict(zip(ROLES, ["default", "#12AB34", *(prefix + name for name in names)], strict=False))
    write_light_theme(home, colours)
    axes = drawn(*(Curve([0, 1], [0, 1], role) for role in colours))
    inks = dict(zip(colours.values(), (line.get_color() for line in axes.lines), strict=True))
    assert inks["default"] == "#000000" and inks["#12AB34"] == "#12ab34"
    assert inks[f"{prefix}blue"] == ("#0000ff" if prefix else "#000080")
    assert "#ffffff" not in inks.values()


def test_a_mistake_in_the_light_theme_is_refused_before_any_work(cli, home):
    write_light_theme(home, {"series": "teal"})
    refused = cli("balance --ds 0.1 --dg 0.1 --precision 10% --figure f.svg")
    assert_refused(refused, "colors.series")
    assert refused[1] == ""


def test_balance_says_that_it_has_nothing_to_draw(cli, home):
    code, out, err = cli("balance --figure f.svg --dies", "t > 5")
    assert code == 0 and "Saved" not in out and not (home / "f.svg").exists()
    assert "f.svg is not written. No rates were measured." in err
    (home / "f.svg").write_text("an older figure")
    assert "f.svg is left as it was" in cli("balance --json --figure f.svg --dies", "t > 5")[2]
