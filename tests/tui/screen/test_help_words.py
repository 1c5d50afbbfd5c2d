"""The help screen's list of words, checked against what the app really shows."""

import re

import pytest

from evo_core.live import LiveRun
from evo_core.model import PARAMETER_NAMES
from support.pilot import opened, piloted
from tui_evo.screen.widgets.help import WORDS
from tui_evo.settings.actions import ACTION_GROUPS

DOWN = "\x1b[B"
LARGE = (200, 60)
FIRST_HEADING_OF_KEYS = next(iter(ACTION_GROUPS))

EVERYDAY_WORDS = """
able about above after against age ago alike alive all alone averaged back been behind beside between biases
born bound came can carries catch chain climb colour common count counted cover cross crosses csv curves
descend diagonal died does dot down either end events evo expects export falls family far fast fell few fewer
files fit fork from gained gets got grows has higher how huge kept large larger largest last left less lie
lifetime line lost lower makes many marks measured model moves none normal not notebook now number only
outruns over overview pace paper paused per plus press random reaches reaction right rise rows rules run same
saves see seen settled share side small soon start stays still survival that their they this those too top
tree tried try tui under until variance was watch which while whole why will window without works would yet
you your
"""
"""The words on the screens that need no definition. A new term of art belongs in the help, and not here."""


def vocabulary(text):
    """The words of three or more letters in `text`, in lower case, and without any plural s."""
    return {word.removesuffix("s") for word in re.findall(r"[a-z]{3,}", text.lower())}


async def screens_after(run, keys, size=LARGE):
    """Open the app on `run`, paused, and return its screen after each of `keys`."""
    screens = []
    async with opened(run, size) as user:
        for key in keys:
            await user.press(key)
            screens.append(await user.drawn())
    return screens


async def screen_showing(words, run, keys):
    """Open the app on `run`, paused, press `keys`, and return the screen once it shows `words`."""
    async with opened(run, LARGE) as user:
        await user.press(*keys)
        await user.until(words)
        return await user.drawn()


async def views_of_many_runs():
    """Every view, with a forecast, an undo, and a run in each of the cases that has words of its own."""
    steady = LiveRun(seed=1, lineage=True).advance(2e6).change(dg=0.04).advance(8e5)
    young = LiveRun(seed=1).advance(20_000)
    collapsed = LiveRun(seed=1, ds=0, n0=4).advance(200)
    growing = LiveRun(seed=1, dg=0).advance(20_000)
    small = LiveRun(seed=1, ds=0.3, dg=0.3).advance(200)
    under_tipping_size = LiveRun(seed=1, K=3, ds=10, dg=0.3, threshold=0.3, n0=5)
    without_theory = LiveRun(seed=1, web="ring", ds=0.1, dg=0.1).advance(200)
    recording = {"seed": 1, "spectrum": True, "avalanches": 0.1}
    fixed = LiveRun(ds=0, dg=0, **recording).advance(100_000)
    near_critical_barrier = LiveRun(seed=1, ds=0, dg=0, avalanches=0.13).advance(300_000)
    noisy = LiveRun(ds=0.3, dg=0.3, **recording).advance(300_000)
    return [
        *await screens_after(steady, keys="12345"),
        *await screens_after(young, keys="1G.u"),
        *await screens_after(collapsed, keys="1"),
        *await screens_after(growing, keys="1", size=(80, 24)),
        *await screens_after(small, keys="1"),
        *await screens_after(under_tipping_size, keys="1"),
        await screen_showing("measured size", without_theory, keys="1"),
        *await screens_after(fixed, keys="6"),
        *await screens_after(near_critical_barrier, keys="6"),
        *await screens_after(noisy, keys="6"),
    ]


async def account_of_the_model():
    """The sentences with which the help opens, before it lists the keys."""
    async with opened() as user:
        await user.press("?")
        await user.until(FIRST_HEADING_OF_KEYS)
        account, _ = user.text().split(FIRST_HEADING_OF_KEYS)
    _, account = account.split("Help:")
    return account


async def screens_about_formulas():
    """Runs under a drive and under a formula, and the edit dialog with each parameter's hint in turn."""
    driven = LiveRun(seed=1, drive="dg = dg * (1 + sin(t / 5e4) / 4)").advance(2000)
    screens = [await screen_showing("path", driven, keys="1")]
    async with opened(LiveRun(seed=1, dies="f1 > 1 + sin(t / 5000) / 10").advance(2000), (120, 40)) as user:
        await user.press("2")
        screens.append(await user.drawn())
        await user.press("e")
        for _ in PARAMETER_NAMES:
            await user.send_at_once(DOWN)
            await user.pilot.pause()
            screens.append(user.text())
    return screens


@pytest.mark.validation
@piloted
async def test_help_explains_the_words_on_the_screen():
    views = await views_of_many_runs()
    shown = "\n".join([*views, *await screens_about_formulas()])
    defined = [word for heading in WORDS for word in heading.split(", ")]
    never_shown = [
        word for word in defined if not re.search(rf"(?<![a-z]){re.escape(word)}s?(?![a-z])", shown, re.I)
    ]
    assert never_shown == []

    # The help opens with an account of the model, and then lists every key. So footers need no check.
    without_footers = "\n".join(line for view in views for line in view.splitlines()[:-1])
    explained = vocabulary(" ".join(defined)) | vocabulary(await account_of_the_model())
    unexplained = vocabulary(without_footers) - explained - vocabulary(EVERYDAY_WORDS)
    assert unexplained == set()
