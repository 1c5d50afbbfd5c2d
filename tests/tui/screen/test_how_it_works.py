"""The screen that shows how the model works."""

import re
import threading
from dataclasses import replace

import pytest

from evo_core.live import LiveRun
from evo_core.walkthrough import Barriers, Moment, Rule, opening
from support.helpers import assert_same
from support.pilot import User, opened, piloted
from tui_evo.screen.app import EvoApp
from tui_evo.screen.how import columns, dialog, narration
from tui_evo.screen.how.layout import Layout, buttons
from tui_evo.screen.how.lesson import Lesson, Topic
from tui_evo.session.app_state import AppState
from tui_evo.settings.config import load_config
from tui_evo.terminal.glyphs import to_ascii
from tui_evo.terminal.lines import width_of


def plain(lines):
    return ["".join(text for text, _ in line) for line in lines]


def page(lesson, size=(80, 24), config=None, is_playing=False, has_other_rules=False):
    layout = Layout(config or load_config({}), *size)
    return plain(layout.page(lesson, is_playing=is_playing, has_other_rules=has_other_rules))


def prose(rows):
    return " ".join(" ".join(rows).split())


def lesson_at(topic):
    lesson = Lesson(opening())
    lesson.topic = topic
    return lesson


def test_going_on_shows_every_rule_a_birth_and_a_death_and_then_the_conclusions():
    lesson = Lesson(opening())
    pages = []
    for _ in range(18):
        pages.append(prose(page(lesson)))
        lesson.go_on()
    assert "Each column is a species" in pages[0] and "threshold" in pages[0]
    assert [re.search(r"\[(\d) ", text)[1] for text in pages[1:13]] == list("123456123456")
    assert "is born" in pages[2] and "δs split gap = 0.1" in pages[2]
    assert "K interaction = 3" in pages[3] and "neither dies" in pages[4]
    assert "δg noise = 0.35" in pages[5] and "now at risk" in pages[5]
    assert "has evolved" in pages[6] and "does not split" in pages[8] and "an extinction" in pages[10]
    for text, topic in zip(pages[13:17], list(Topic)[2:], strict=True):
        assert topic.value in text
    assert "step 3" in pages[17]


def test_going_back_retraces_every_page():
    lesson = Lesson(opening())
    pages = []
    for _ in range(16):
        pages.append(page(lesson))
        lesson.go_on()
    for expected in [*reversed(pages), pages[0]]:
        lesson.go_back()
        assert page(lesson) == expected
    for expected in pages:
        assert page(lesson) == expected
        lesson.go_on()


def test_skipping_stops_at_every_birth_and_death_even_after_old_steps_are_forgotten():
    walkthrough = opening()
    events = [moment for _ in range(700) for moment in walkthrough.take_step() if moment.changes_n]
    lesson = Lesson(opening())
    for event in events:
        lesson.skip_to_event()
        assert lesson.moment == event


@pytest.mark.parametrize(("size", "ascii"), [((80, 24), False), ((50, 15), True), ((140, 45), False)])
def test_every_page_fits_with_all_its_species_and_its_keys(size, ascii):
    width, height = size
    config = load_config({}, ascii=ascii)
    lesson = Lesson(opening())
    for _ in range(150):
        rows = page(lesson, size, config, has_other_rules=True)
        assert len(rows) < height and max(map(len, rows)) <= width
        assert to_ascii(prose(rows)).count(b"?") == prose(rows).count("?")
        if lesson.topic is Topic.RULES:
            names = "".join(narration.name_of(place) for place in sorted(lesson.moment.before))
            assert any(set(names) <= set(row) and re.fullmatch(r"[A-Za-z ]+", row) for row in rows)
        footer = buttons(lesson, width, is_playing=True)
        assert sum(width_of(button.line) for button in footer) - 1 <= width
        assert {button.action for button in footer} >= {"go_on", "go_back", "play", "skip", "close"}
        lesson.go_on()


@pytest.mark.parametrize("rows", [4, 6, 13, 30])
def test_a_mark_is_over_the_threshold_line_exactly_if_its_barrier_is(rows):
    species = {0: Barriers(0.5, 0.999), 1: Barriers(0, 1.001)}
    picture = plain(columns.draw(columns.Scene(species), width=50, height=rows + 2))
    line = next(y for y, row in enumerate(picture) if "┼" in row)

    def row_of(symbol, name):
        x = picture[-1].index(name)
        return next(y for y, row in enumerate(picture) if row[x] == symbol)

    assert row_of("○", "A") == line and row_of("○", "B") == line - 1
    assert picture[row_of("●", "A")].startswith("0.5") and picture[row_of("●", "B")].startswith("  0")


def test_the_marks_stand_over_the_species_that_the_text_names():
    lesson = Lesson(opening())
    marks_checked = set()
    for _ in range(60):
        lesson.play_step()
        rows = page(lesson, is_playing=True)
        y = next(y for y, row in enumerate(rows) if row.startswith(" species"))
        for name, mark in re.findall(r"(\w) \(([▲+×])\)", prose(rows[y:])):
            x = rows[y].rindex(name)
            assert rows[y - 1][x] == mark
            marks_checked.add(mark)
    assert marks_checked == set("▲+×")


def test_rounding_never_makes_a_sentence_seem_false():
    species = {0: Barriers(0.004, 0.1037), 1: Barriers(1.0004, 1.2), 2: Barriers(0.5, 0.6)}
    moment = Moment(1, Rule.SPECIATION, species, species, lowest=0, newborn=2, disturbed=(1, 2), dead=(1,))
    assert "0.0040 and 0.1037, are 0.0997 apart" in narration.explain(moment)
    assert "f1 = 1.0004" in narration.explain(replace(moment, rule=Rule.EXTINCTION))


def test_the_things_to_try_have_the_users_keys_and_heed_the_users_rules():
    config = load_config({})
    config = replace(config, keys=config.keys | {"save": "f2", "raise_dg": "["})
    text = prose(page(lesson_at(Topic.TRY), config=config))
    assert "Export CSV. Press f2" in text and "Press [, and watch" in text and "other rules" not in text
    assert "other rules" in prose(page(lesson_at(Topic.TRY), has_other_rules=True))


@piloted
async def test_a_burst_of_keys_is_taken_in_order_and_leaves_the_run_untouched():
    run = LiveRun(seed=1)
    async with opened(run) as user:
        await user.send_at_once("h   bGxrpnn" + "\x1b[D")
        moment = user.app.screen.lesson.moment
        assert not user.app.screen.is_playing and moment.step > 2
        assert f"[{moment.rule:d} " in user.text()
        await user.send_at_once("hhph" + "2")
        assert user.app.screen is user.app.dashboard and user.app.dashboard.viewpoint.view == "barriers"
        assert (await user.app.current_frame()).paused
    assert_same(user.app.worker.final_run, LiveRun(seed=1))


@piloted
async def test_it_plays_while_the_run_goes_on_and_a_click_pauses_it(monkeypatch):
    monkeypatch.setattr(dialog, "_SECONDS_PER_STEP", 0.02)
    monkeypatch.setattr(dialog, "_SECONDS_PER_EVENT", 0.02)
    async with opened(paused=False) as user:
        await user.send_at_once("hp")
        screen = user.app.screen
        t = user.frame.run.t
        await user.until(lambda: screen.lesson.moment.step > 5 and user.frame.run.t > t)
        x = user.text().splitlines()[-1].index("pause")
        await user.send_at_once(f"\x1b[<0;{x + 1};24M")
        assert not screen.is_playing and "[4 Die?]" in user.text()
    final = user.app.worker.final_run
    assert_same(final, LiveRun(seed=1).advance(final.t))


@piloted
async def test_it_works_before_the_run_has_started_and_follows_a_resize():
    may_start = threading.Event()
    app = EvoApp(lambda: may_start.wait() and LiveRun(seed=1), load_config({}), AppState(paused=True))
    async with app.run_test(size=(80, 24)) as pilot:
        user = User(pilot)
        try:
            await user.send_at_once("h  ")
            await user.until("is born")
            for size in ((5, 2), (50, 15)):
                await pilot.resize_terminal(*size)
            await user.until("Rule 2 of 6")
            assert user.frame is None
        finally:
            may_start.set()
    app.worker.join()
    app.dashboard._painting_thread.shutdown()  # As `opened` does.
    assert app.failure is None
