"""Charts are true: read back by their tick labels alone, every mark is where its value is."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.chart_reader import Reading
from support.pictures import LOOKS, tolerance
from tui_evo.charts.ranges import StickyRange
from tui_evo.charts.spec import Axis, Bars, Chart, Curve, EdgeMark, Note, Points, UprightLine
from tui_evo.charts.text import draw
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import width_of


def random_axis(rng):
    size = 10 ** rng.uniform(-4, 8)
    match rng.integers(4):
        case 0:
            return Axis(size, size * 10 ** rng.uniform(0.2, 5), log=True)
        case 1:
            return Axis(-size * rng.random(), size)
        case 2:
            return Axis(size, size * (1 + 10 ** rng.uniform(-3, 0)))
    return Axis(0, size)


def within(axis, shares):
    return (
        axis.low * (axis.high / axis.low) ** shares
        if axis.log
        else axis.low + (axis.high - axis.low) * shares
    )


@pytest.mark.parametrize("seed", range(12))
def test_every_mark_is_where_the_tick_labels_say(seed):
    rng = np.random.default_rng(seed)
    for look in LOOKS * 8:
        x, y = random_axis(rng), random_axis(rng)
        size = (int(rng.integers(40, 200)), int(rng.integers(6, 50)))

        def read(layer, x=x, y=y, size=size, look=look):
            return Reading(draw(Chart("", x, y, [layer]), *size, look).lines, x.log, y.log)

        # Points: each is found. The ends of both axes are among them.
        across, up = within(x, np.linspace(0, 1, 5)), within(y, rng.permutation([0, 1, *rng.random(3)]))
        found = read(Points(across, up, "series", shape=rng.choice(list("■o+×v="))))
        marks = np.array(sorted(found.marks("series").tolist()))
        assert np.abs(marks[:, 0] - found.x(across)).max() <= 0.5 + 1e-4
        assert np.abs(marks[:, 1] - found.y(up)).max() <= tolerance(look)

        found = read(EdgeMark(up[0], "mean"))
        assert np.abs(found.marks("mean")[:, 1] - found.y(up[0])).max() <= tolerance(look)

        # A line: no dot strays from it, and it passes no place without a dot.
        found = read(Curve(across, up, "series"))
        marks = found.marks("series")
        path = np.linspace(*found.x(across[[0, -1]]), 4000)
        path_up = np.interp(path, found.x(across), found.y(up))
        is_passed = np.zeros(len(path), bool)
        reach = 1 if look.ascii else 0.76
        for mark_across, mark_up in marks:
            beside = slice(*np.searchsorted(path, [mark_across - reach, mark_across + reach]))
            near = np.abs(path_up[beside] - mark_up) <= tolerance(look) + 0.04
            assert near.any()
            is_passed[beside] |= near
        assert is_passed.all()

        # Bars: they start at the 0 tick, and end at their heights.
        y = Axis(0, y.high - y.low)
        heights = rng.random(6) * y.high
        edges = within(x, np.linspace(0, 1, 7))
        found = read(Bars(edges, heights, "bars"), y=y)
        for column, top in found.bar_tops("bars").items():
            height = heights[np.searchsorted(found.x(edges), column + 0.5) - 1]
            assert abs(top - found.y(height)) <= tolerance(look)
        assert found.y(0) == pytest.approx(0.5) and found.bar_tops("bars")
        assert {letter for _, up, letter in found.glyphs("bars") if up == 0} <= set("▀━#")


@pytest.mark.parametrize("look", LOOKS)
def test_a_curve_never_changes_the_height_of_a_bar(look):
    heights = np.random.default_rng(1).uniform(1, 9, 12)
    bars = Bars(np.arange(13), heights, "bars")
    curve = Curve(np.arange(12) + 0.5, heights * 0.9, "theory")
    alone, both = (
        Reading(draw(Chart("", Axis(0, 12), Axis(0, 10), layers), 70, 14, look).lines)
        for layers in ([bars], [bars, curve])
    )
    for across, up, letter in alone.glyphs("bars"):
        assert both.cells[up][across][0] == letter or (
            letter == "█" and both.cells[up][across][1] == "theory on bars"
        )
    assert len(both.marks("theory")) > 10


@given(
    values=st.lists(st.floats(), min_size=2, max_size=30),
    log=st.booleans(),
    width=st.integers(19, 90),
    height=st.integers(5, 30),
)
def test_any_numbers_can_be_charted(values, log, width, height):
    x = np.arange(len(values))
    layers = [
        Bars(np.arange(len(values) + 1), values, "bars"),
        Curve(x, values, "series"),
        Points(values, x, "mean", errors=x),
        UprightLine(values[0], "theory"),
        Note(values[0], ["[b]"], "text"),
    ]
    lines = draw(Chart("", Axis(0, 9), Axis(0.1, 10, log=log), layers), width, height, Capabilities()).lines
    assert len(lines) == height and {width_of(line) for line in lines[1:]} == {width}


def test_a_one_step_spike_survives_thinning_to_the_screen():
    y = np.ones(5000)
    y[1234] = 9.9
    found = Reading(
        draw(
            Chart("", Axis(0, 5000), Axis(0, 10), [Curve(np.arange(5000), y, "series")]),
            60,
            12,
            Capabilities(),
        ).lines
    )
    assert abs(found.marks("series")[:, 1].max() - found.y(9.9)) <= 0.25


def test_ranges_hold_still():
    sticky = StickyRange()
    assert len({sticky.fit(0, high, below=0) for high in (100, 90, 105, 70)}) == 1
    assert sticky.fit(0, 300)[1] >= 300
