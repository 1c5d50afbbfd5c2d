"""View 2: how it shows a formula, and the ranges of its axes."""

from itertools import pairwise

import numpy as np
import pytest

from evo_core.live import LiveRun
from support.pictures import LOOKS, chart, frame_of, painted, text_of
from tui_evo.screen.painter import Painter

SIZES = [(80, 17), (109, 42)]
"""The room that the charts have in terminals of 80×24 and 140×45."""


def plane_under(size, **rules):
    picture = painted(frame_of(LiveRun(n0=3000, seed=1, **rules)), "barriers", size)
    return chart(picture, "Species by"), text_of(picture)


def columns_of(plane, role, letters):
    return np.array([across + 0.5 for across, _, letter in plane.glyphs(role) if letter in letters])


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(
    ("rule", "role"), [("dies", "extinction"), ("marked_dies", "extinction"), ("splits", "speciation")]
)
def test_a_chance_that_is_the_same_everywhere_is_said_and_not_shaded(rule, role, size):
    plane, text = plane_under(size, **{rule: "u < 0.0015"})
    assert len(columns_of(plane, role, "·░▒")) == 0
    assert "anywhere: 0.15%" in text


@pytest.mark.parametrize("size", SIZES)
def test_a_background_chance_is_said_and_only_a_greater_one_is_shaded(size):
    plane, text = plane_under(size, dies="f1 > 0.8 or v < 0.002")
    assert abs(columns_of(plane, "extinction", "·░▒").min() - plane.x(0.8)) < 1
    assert "unshaded: 0.2%" in text


@pytest.mark.parametrize("size", SIZES)
def test_a_shade_that_the_species_hide_is_shown_by_marks_on_them(size):
    plane, _ = plane_under(size, dies="f1 > 0.2 and f1 < 0.5 and f2 < 0.9 and u < 0.01")
    marks = columns_of(plane, "extinction", "ₓ×ˣ")
    assert len(marks) >= 8
    assert plane.x(0.2) - 0.5 <= marks.min() and marks.max() <= plane.x(0.5) + 0.5


def test_the_marked_species_own_barriers_are_shaded_under_either_name():
    plane, text = plane_under(SIZES[1], splits="m1 > 0.8")
    assert abs(columns_of(plane, "speciation", "▒").min() - plane.x(0.8)) < 1
    assert "anywhere" not in text


@pytest.mark.parametrize("view", ["barriers", "overview"])
def test_the_axis_of_f1_forgets_an_earlier_setting(view):
    """The species still have their old spread in the first frame after the change."""
    painter = Painter(LOOKS[0])
    run = LiveRun(dg=0.08, threshold=1.5, seed=1).advance(100_000)
    painter.paint(painted(frame_of(run), view).request)
    run.change(dg=0.02, threshold=1)
    for steps in (0, 100_000):
        fresh = painted(frame_of(run.advance(steps)), view)
        kept = painter.paint(fresh.request)
    of_f1 = 0 if view == "barriers" else 1
    assert kept.panes[of_f1].x_scale == fresh.panes[of_f1].x_scale


def moves_of(scales):
    return sum(before != after for before, after in pairwise(scales))


def test_the_plane_holds_still_while_the_setting_does():
    painter = Painter(LOOKS[0])
    run = LiveRun(dg=0.08, seed=1).advance(300_000)
    requests = [painted(frame_of(run.advance(500)), "barriers").request for _ in range(12)]
    fresh = [Painter(LOOKS[0]).paint(request).panes[0].x_scale for request in requests]
    kept = [painter.paint(request).panes[0].x_scale for request in requests]
    assert moves_of(kept) < moves_of(fresh)
