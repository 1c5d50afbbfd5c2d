"""A map puts each size, fate and mark where its axes and its colour scale say."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.pictures import LOOKS
from tui_evo.charts import image
from tui_evo.charts.map_text import plot_size
from tui_evo.charts.size_map import SizeMap, band_edges, map_chart
from tui_evo.charts.spec import Axis, Chart, Curve, MapMark
from tui_evo.charts.text import draw
from tui_evo.settings.theme import load_theme
from tui_evo.terminal.glyphs import Capabilities, to_ascii
from tui_evo.terminal.lines import width_of
from tui_evo.terminal.size_colours import size_styles

GAPS = np.geomspace(0.001, 0.1, 21).tolist()
KS = [2, 3, 4, 8, 16]
NO_COLOUR = Capabilities(colour=False)


def example():
    """N rises to the right and upward. Each corner has another fate, and one tile has several sizes."""
    sizes = 1.1e4 * np.outer(KS, GAPS)
    fates = np.full(sizes.shape, "natural", "U10")
    corners = ([0, 0, -1, -1], [0, -1, 0, -1])
    fates[corners] = ["collapsing", "fixed", "unknown", "unbounded"]
    sizes[corners] = np.nan
    has_several = np.zeros(sizes.shape, bool)
    has_several[2, 5] = True
    return SizeMap("ds", "K", GAPS, KS, sizes, fates, has_several)


def text_of(drawing):
    return ["".join(text for text, _ in line) for line in drawing.lines]


def tiles_showing(letter, drawing):
    cells = [
        (found.start(), row)
        for row, line in enumerate(text_of(drawing))
        for found in re.finditer(re.escape(letter), line)
    ]
    return {drawing.tile_at(*cell) for cell in cells} - {None}


@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize(("width", "height"), [(80, 18), (44, 10), (157, 43)])
def test_fates_and_marks_are_on_their_tiles(look, width, height):
    marks = [MapMark(0.0101, 8, "measured"), MapMark(0.5, 4), MapMark(GAPS[3], 3, "now", is_prominent=True)]
    drawing = draw(map_chart(example(), "N", marks, cursor=(GAPS[15], 4)), width, height, look)
    assert len(drawing.lines) == height and max(map(width_of, drawing.lines)) <= width
    assert (drawing.x.cells, drawing.y.cells) == plot_size(width, height)
    tiles = {"↓": (0, 0), "=": (20, 0), "?": (0, 4), "↑": (20, 4), "/": (5, 2), "o": (10, 3), "◉": (3, 1)}
    for letter, tile in tiles.items():
        assert tiles_showing(letter, drawing) == {tile}
    [(row, line)] = [(row, line) for row, line in enumerate(text_of(drawing)) if "[" in line]
    assert drawing.tile_at(line.index("[") + 1, row) == (15, 2)
    assert to_ascii("".join(text_of(drawing))).count(b"?") == "".join(text_of(drawing)).count("?")


def test_the_key_names_every_sign_at_80_columns():
    key = text_of(draw(map_chart(example(), "N"), 80, 18, NO_COLOUR))[-1]
    assert [key.count(sign) for sign in "↓↑=?/"] == [1] * 5 and "δs" in key


def test_each_tick_is_at_a_tile_with_its_value():
    drawing = draw(map_chart(example(), "N"), 80, 18, NO_COLOUR)
    lines = text_of(drawing)
    rows = {int(line.split("┤")[0]): row for row, line in enumerate(lines) if "┤" in line}
    assert {K: KS[drawing.tile_at(20, row)[1]] for K, row in rows.items()} == {K: K for K in KS}
    columns = [found.start() for found in re.finditer("┬", lines[-3])]
    labels = [float(label) for label in lines[-2].split()]
    half_a_tile = (GAPS[1] / GAPS[0]) ** 0.5 - 1
    assert len(labels) > 2
    assert [GAPS[drawing.tile_at(column, 5)[0]] for column in columns] == pytest.approx(
        labels, rel=half_a_tile
    )


@pytest.mark.parametrize("look", [NO_COLOUR, Capabilities(ascii=True, colour=False)])
def test_every_size_can_be_read_off_the_scale_without_colour(look):
    size_map = example()
    drawing = draw(map_chart(size_map, "N"), 80, 18, look)
    lines = text_of(drawing)
    scale = lines[1].split(" N ")[1].split()
    edges = [float(number.replace("k", "e3")) for number in scale[::2]]
    textures = [swatch[0] for swatch in scale[1::2]]
    tiles_read = set()
    for texture, low, high in zip(textures, edges, edges[1:], strict=False):
        for across, up in tiles_showing(texture, drawing):
            assert low <= size_map.sizes[up, across] <= high
            tiles_read.add((across, up))
    assert len(tiles_read) == np.isfinite(size_map.sizes).sum()


@given(least=st.floats(1, 1e12), ratio=st.floats(1, 2) | st.floats(1, 1e15))
def test_the_scale_rises_and_covers_any_sizes(least, ratio):
    edges = band_edges(np.array([least, np.nan, least * ratio]))
    assert edges == sorted(set(edges))
    assert edges[0] <= least * (1 + 1e-12) and least * ratio <= edges[-1]


def test_sixteen_colours_are_enough_for_every_role_of_a_map():
    chart = map_chart(example(), "N", [MapMark(0.01, 4)], cursor=(0.02, 3))
    roles = {role for line in draw(chart, 80, 18, Capabilities()).lines for _, role in line}
    styles = load_theme("16-colour").styles | size_styles(few_colours=True)
    assert len({styles[role].bgcolor.name for role in roles if role.startswith("fill")}) >= 5
    assert all((styles[role].color.number or 0) < 16 for role in roles)


def test_a_figure_has_the_sizes_the_scale_and_the_key():
    size_map = example()
    chart = map_chart(size_map, "N", [MapMark(0.01, 8, "measured")])
    [axes] = image.figure_of([chart], "about", load_theme("light")).axes
    [picture] = axes.images
    numbers = [float(label.get_text().replace("k", "e3")) for label in picture.colorbar.ax.get_yticklabels()]
    read_off = np.exp(
        np.interp(picture.get_array().filled(np.nan), picture.colorbar.get_ticks(), np.log(numbers))
    )
    assert read_off == pytest.approx(size_map.sizes, nan_ok=True)
    assert axes.lines[0].get_xydata()[0] == pytest.approx([10, 3])
    key = {text.get_text() for text in axes.get_legend().get_texts()}
    assert key == {
        "measured",
        "collapses",
        "grows without bound",
        "never changes",
        "unknown",
        "several sizes",
    }


@pytest.mark.parametrize("look", LOOKS)
def test_a_dashed_curve_has_gaps_however_it_is_drawn(look):
    def row_of(curve):
        return text_of(draw(Chart("", Axis(0, 1), Axis(0, 2), [curve]), 60, 12, look))[1:-2]

    solid = "".join(row_of(Curve([0, 1], [1, 1], "series")))
    dashed = "".join(row_of(Curve([0, 1], [1, 1], "series", is_dashed=True)))
    assert 20 < dashed.count(" ") - solid.count(" ") < 30
