"""Repeating a session from its changes.csv, and culls in the app."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evo_core.live import LiveRun
from support.helpers import ENGINES, assert_same, autosaves
from support.pictures import chart, frame_of, painted
from support.pilot import opened, piloted
from support.real_app import running
from tui_evo.session.controls import Controls
from tui_evo.session.timeline import Timeline

MOVES = [
    *({"K": K} for K in (3, 4)), {"dg": 0.3, "ds": 0.5}, {"dg": 0.02}, {"cull": 0.4}, {"max_species": 9000},
    {"engine": "dense", "noise": "exponential"}, {"engine": "tiered", "noise": "uniform"},
    {"engine": "reference"}, "undo", "redo", 1, 60, 60,
]  # fmt: skip


@pytest.mark.parametrize("engine", ENGINES)
@settings(max_examples=15)
@given(moves=st.lists(st.sampled_from(MOVES), max_size=14))
def test_a_sessions_changes_repeat_it_bit_for_bit(engine, moves, tmp_path_factory):
    timeline = Timeline(LiveRun(seed=1, engine=engine), (), id)
    controls = Controls(timeline, "dg")
    for move in moves:
        if isinstance(move, int):
            timeline.run.advance(move)
        else:
            controls.change(move) if isinstance(move, dict) else getattr(controls, move)()
    folder = timeline.run.save(tmp_path_factory.mktemp("run"))
    again = LiveRun(seed=1, engine=engine).schedule(folder / "changes.csv").advance(timeline.run.t)
    assert_same(again, timeline.run)
    assert_same(LiveRun.load(folder), timeline.run)


def test_quitting_prints_a_command_that_repeats_the_session(home, cli):
    (home / "c.csv").write_text("t,parameter,new\n0,K,3\n5000,cull,20%")
    with running(home, "--changes", "c.csv") as terminal:
        terminal.until("cull 20%")
        for keys, words in (
            ("G", "0.02828"),
            ("x", "Culled"),
            ("u", "Back at"),
            (" S", "δs 0.01131"),
            ("x.", "The lowest species ("),
        ):
            terminal.press(keys)
            terminal.until(words)
        terminal.press("q")
        terminal.process.wait(30)
        command = terminal.until(
            lambda _: re.search(r"your changes:\s+tui-evo (.*)\r", terminal.raw.decode())
        )[1]
    assert "To replay it" in cli(f"{command} --out again")[1]
    assert_same(LiveRun.load("again"), LiveRun.load(autosaves(home)[0]))


@piloted
async def test_any_share_can_be_culled_from_the_dialog():
    async with opened() as user:
        await user.press("e", "up", "up", "up", *"70%", "enter")
        await user.until("Culled 140 of 200 species")
        await user.press("u")
        await user.until("N 200")


def test_a_cull_drops_straight_down_and_raises_no_rate_before_it():
    frame = frame_of(LiveRun(seed=1).advance(1e6).cull(0.7).advance(2e5))
    found = chart(painted(frame), "N(t)")
    x, y = found.marks("series").T
    assert y[(x < found.x(1e6) - 0.5) & (x > found.x(5e5))].min() > found.y(650) and y[
        x > found.x(5e5)
    ].min() < found.y(260)
    found = chart(painted(frame, "events"), "Events per 1,000 steps,")
    assert found.y(10) > len(found.cells) and "cull70%" in "".join(
        glyph[2] for glyph in found.glyphs("extinction")
    )
