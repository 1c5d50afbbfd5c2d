"""The views, against the numbers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evo_core import Simulation, predict
from evo_core.live import LiveRun
from support.pictures import LOOKS, chart, frame_of, painted, tolerance
from tui_evo.screen.viewpoint import ZOOMS, Cursor
from tui_evo.screen.views import VIEWS


@pytest.fixture(scope="module")
def crashed():
    """Steady at the defaults, and then with four times the noise."""
    return Simulation(seed=1).advance(2e6).change(dg=0.08).advance(6e5)


@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize("size", [(80, 18), (89, 37), (169, 57)])
def test_the_overview_agrees_with_the_numbers(crashed, size, look):
    picture = painted(frame_of(crashed), size=size, look=look)
    found, history = chart(picture, "N(t)"), crashed.history
    assert np.abs(found.marks("mean")[:, 1] - found.y(crashed.estimate.n_mean)).max() <= tolerance(look)
    x, y = found.marks("theory").T
    for side, dg in ((x < found.x(2e6) - 1, 0.02), (x > found.x(2e6) + 1, 0.08)):
        assert np.abs(y[side] - found.y(predict(dg=dg).n_nat)).max() <= tolerance(look)
    assert abs(found.marks("series")[:, 1].max() - found.y(history["n"].max())) <= tolerance(look)
    rule = [across for across, _, letter in found.glyphs("change") if letter == "┊"]
    assert abs(rule[0] + 0.5 - found.x(2e6)) <= 0.5 and "δg0.08" in "".join(
        g[2] for g in found.glyphs("change")
    )

    found, f1 = chart(picture, "lower barrier"), np.linspace(0.3, 0.9, 500)
    x, y = found.marks("theory").T
    shown = (x > found.x(0.3)) & (x < found.x(0.9))
    bar_width = np.diff(picture.panes[1].stops)[0]
    percents = 100 * bar_width * predict(dg=0.08).density(f1)
    expected = np.interp(x[shown], found.x(f1), found.y(percents))
    assert (
        np.abs(y[shown] - expected).max() <= tolerance(look) + abs(np.ptp(expected) / np.ptp(x[shown])) * 1.5
    )


def test_the_rate_rises_at_the_change_and_a_mass_extinction_is_named(crashed):
    picture = painted(frame_of(crashed), "events")
    found = chart(picture, "Events per 1,000 steps,")
    x, y = found.marks("extinction", words=False).T
    assert abs(x[y > found.y(10)].min() - found.x(2e6)) <= 0.5
    assert "Nfellfrom" in "".join(letter for _, _, letter in found.glyphs("extinction"))


def test_the_two_rates_cross_at_the_natural_size_and_the_trail_leads_there():
    run, theory = Simulation(seed=1).advance(300_000), predict()
    found = chart(painted(frame_of(run), "events", (169, 57)), "against N")
    assert (
        np.abs(found.marks("text") - [found.x(theory.n_nat), found.y(1000 * theory.k_s)]).min(axis=0).max()
        < 0.5
    )
    trail = [across for across, _, letter in found.glyphs("extinction") if letter in "ₓ×ˣ"]
    assert min(trail) < found.x(400) and found.x(600) < found.marks("series")[0, 0] <= found.x(run.n + 30)


def test_a_zoom_gives_the_fluctuations_the_room_even_when_the_theory_is_far():
    run = Simulation(n0=1_000_000, dg=0.0005, seed=1).advance(200_000)
    found = chart(painted(frame_of(run), zoom="recent"), "N(t)")
    assert np.ptp(found.marks("series")[:, 1]) > len(found.cells) / 2
    assert "↑" in {letter for _, _, letter in found.glyphs("theory")}


def test_the_cursor_reads_a_row_of_the_run_exactly(crashed):
    reading = painted(frame_of(crashed), cursor=Cursor(0, 1.2e6)).reading
    t, n = (int(word.strip(":;").replace(",", "")) for word in reading.split()[2:6:3])
    assert abs(t - 1.2e6) < 30_000 and n == Simulation(seed=1).advance(t).n and "theory 728" in reading


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({}, "Forecast: N will climb to 728"),
        ({"n0": 750}, "N settles"),
        ({"K": 1}, "none dies"),
        ({"ds": 0}, "nothing splits"),
        ({"ds": 0, "dg": 0}, "is fixed"),
        ({"threshold": 0.9}, "even fresh"),
        ({"n0": 2}, "down to K"),
    ],
)
def test_captions_fit_the_regime(values, words):
    assert words in painted(frame_of(Simulation(**values, seed=1))).captions[0]


extremes = st.sampled_from([0, 1e-9, 0.008, 0.3, 1000])


@settings(max_examples=60)
@given(
    model=st.fixed_dictionaries(
        {
            "K": st.sampled_from([1, 2, 4, 1000]),
            "ds": extremes,
            "dg": extremes,
            "n0": st.sampled_from([1, 200]),
        },
        optional={"threshold": st.sampled_from([0, 0.9, 1000])},
    ),
    steps=st.lists(st.sampled_from([0, 1, 3000]), min_size=2, max_size=2),
    size=st.tuples(st.integers(1, 170), st.integers(1, 50)),
    zoom=st.sampled_from(ZOOMS),
    cursor=st.integers(0, 2),
    flipped=st.sampled_from([(), tuple(VIEWS)]),
    turned=st.sampled_from(["K", "ds", "dg"]),
)
def test_every_view_fills_its_box_for_any_model(model, steps, size, zoom, cursor, flipped, turned):
    run = Simulation(**model, seed=1, lineage=True).advance(steps[0])
    abandoned = LiveRun.of(run.copy().advance(500)).observe().rows
    frame = replace(
        frame_of(run.change(order="noise-last").advance(steps[1]), turned=turned), abandoned=abandoned
    )
    for view in VIEWS:
        picture = painted(frame, view, size, zoom=zoom, cursor=Cursor(cursor, np.inf), flipped=flipped)
        assert sum(box.width * box.height for box, _ in picture.blocks) == size[0] * size[1]
        assert "nan" not in picture.reading
