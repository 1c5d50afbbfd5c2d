"""The help, the edit dialog and the palette, as a newcomer reads them."""

import re

import pytest

from evo_core import Parameters
from evo_core.live import LiveRun
from evo_core.model import CULL, PARAMETER_NAMES
from support.pilot import opened, piloted

UP = "\x1b[A"
DOWN = "\x1b[B"
PAGE_UP = "\x1b[5~"
END = "\x1b[F"
ERASE_LINE = "\x15"


async def screen_after(user, keys):
    await user.send_at_once(keys)
    await user.pilot.pause()
    return user.text()


def click_on(words, screen):
    x, y = next((line.index(words), y) for y, line in enumerate(screen.splitlines()) if words in line)
    return f"\x1b[<0;{x + 1};{y + 1}M\x1b[<0;{x + 1};{y + 1}m"


@piloted
async def test_the_first_screen_of_help_has_what_matters_most_and_says_that_there_is_more():
    async with opened() as user:
        screen = await screen_after(user, "?")
        wanted = ["N species", "Press h", "k/K", "s/S", "g/G", "export CSV", "u/U", "more below"]
        assert [words for words in wanted if words not in screen] == []
        await user.send_at_once(END)
        await user.until("PgUp goes back")
        assert "more below" not in user.text()


@piloted
async def test_the_key_that_the_help_points_to_works_in_the_help():
    async with opened() as user:
        await user.send_at_once("?h")
        await user.until("How it works")
        assert "how_it_works" in user.app.dashboard.tried


@piloted
async def test_help_gives_the_keys_that_the_user_has_bound():
    async with opened() as user:
        keys = user.app.config.keys
        keys["raise_dg"] = "f5"
        del keys["how_it_works"]
        screen = await screen_after(user, "?")
        assert "g/f5" in screen and "to watch" not in screen


@piloted
async def test_a_rounded_value_stays_exact_unless_it_is_typed():
    exact = 0.02 * 2**0.5
    async with opened(LiveRun(seed=1, dg=exact)) as user:
        assert re.search(r"δg noise +0\.02828 ", await screen_after(user, "e"))
        await user.send_at_once(f"7{DOWN}{DOWN}\r")
        assert user.frame.run.parameters == Parameters(K=7, dg=exact)
        await user.send_at_once(f"e{DOWN}{DOWN}0.02828\r")
        assert user.frame.run.parameters == Parameters(K=7, dg=0.02828)


@piloted
async def test_every_field_scrolls_into_view_in_a_small_terminal():
    async with opened(size=(50, 15)) as user:
        await user.send_at_once("e")
        for number, _ in enumerate([*PARAMETER_NAMES, CULL]):
            await user.send_at_once(f"{DOWN}#{number}#")
            await user.until(lambda: re.search(rf"│  \S.{{18}} #{number}#", user.text()))  # noqa: B023


@piloted
async def test_a_click_finds_its_field_after_the_form_has_scrolled():
    async with opened() as user:
        await user.send_at_once(f"e{UP}")
        await user.until("max species")
        await user.send_at_once(click_on("rewire", user.text()) + "0.5\r")
    assert user.app.worker.final_run.parameters == Parameters(rewire=0.5)


@piloted
async def test_the_palette_opens_on_the_main_parameters_and_finds_what_the_manual_names():
    async with opened(size=(80, 40)) as user:
        screen = await screen_after(user, "p")
        assert screen.index("More noise") < screen.index("Regimes")
        for search, count in {"table": 9, "regime": 6, "beyond": 4, "formula": 6}.items():
            screen = await screen_after(user, ERASE_LINE + search)
            assert len(re.findall(r"K \d+, δs", screen[screen.index("Presets and actions") :])) == count
        for search in ("csv", "export"):
            screen = await screen_after(user, ERASE_LINE + search)
            assert "export CSV, with" in screen and "save and quit" not in screen
        screen = await screen_after(user, ERASE_LINE + "rush")
        assert "run fast" in screen and screen.count("rush") == 1


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        (DOWN, {"dg": 0.04}),
        (PAGE_UP + DOWN, {"dg": 0.04}),
        (DOWN * 7, {"dg": 0}),
        ("crowding", {"splits": "u < a", "dies": "u < b * n", "a": 0.06, "b": 0.0001, "dg": 0.04}),
    ],
    ids=["down", "paging up to the first heading", "across a heading", "a word of a description"],
)
@piloted
async def test_the_palette_chooses_presets_and_never_headings(keys, values):
    async with opened() as user:
        await user.send_at_once(f"p{keys}\r")
    assert user.app.worker.final_run.parameters == Parameters(**values)
