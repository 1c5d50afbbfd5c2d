"""The help screen's list of words, checked against what the app really shows."""

import re

from evo_core.live import LiveRun
from evo_core.model import PARAMETER_NAMES
from support.helpers import ROOT
from support.pilot import opened, piloted
from tui_evo.screen.widgets.help import WORDS

DOWN = "\x1b[B"

EVERYDAY_WORDS = """
across after against age ago alike alive all are averaged back been beside beyond births born carries charts
climb colour common curves deaths density descend died differ down either end events evo exact expected
exponential extinct factor falls family fast fell few fewer for fork from grows has higher independent kept
large larger largest last left lifetime lists makes measured moves none not notebook now one over overview
pace paper parameter past paused per resume rise rows run saves seen setting settles share show side small
start state stays still survival that there they this too tree tried try tui under until variance where
while whole why will window yet
"""
"""The words on the screens that need no definition. A new term of art belongs in the help, and not here."""

TERMS_THAT_HELP_LACKS = "clustering extinction fixed gap level picked redrawn speciation"
"""The terms of art that the screens use, and that the help uses at most in passing. This should shrink."""


def vocabulary(text):
    """The words of three or more letters in `text`, in lower case, and without any plural s."""
    return {word.removesuffix("s") for word in re.findall(r"[a-z]{3,}", text.lower())}


def recorded_screens(width, height):
    """Views 1 to 5, and then the help, as `test_screens` checks that the app draws them."""
    text = (ROOT / f"tests/screens/{width}x{height}.txt").read_text("utf-8")
    *views, help_screen, _ = text.split("=" * width + "\n")
    return views, help_screen


async def screens_after(run, keys):
    """Open the app on `run`, paused, and return its screen after each of `keys`."""
    screens = []
    async with opened(run, size=(200, 60)) as user:
        for key in keys:
            await user.press(key)
            screens.append(await user.drawn())
    return screens


async def views_under_the_papers_rules():
    """The recorded views, and then a forecast, an undo, a collapse, and the charts of avalanches."""
    views, _ = recorded_screens(200, 60)
    recording = {"seed": 1, "spectrum": True, "avalanches": 0.1}
    views += await screens_after(LiveRun(seed=1).advance(20_000), keys="1G.u")
    views += await screens_after(LiveRun(seed=1, ds=0, n0=4).advance(200), keys="1")
    views += await screens_after(LiveRun(ds=0, dg=0, **recording).advance(100_000), keys="6")
    views += await screens_after(LiveRun(ds=0.3, dg=0.3, **recording).advance(300_000), keys="6")
    return views


async def screens_about_formulas():
    """A view of a run under a formula, and the edit dialog with the hint of each parameter in turn."""
    async with opened(LiveRun(seed=1, dies="f1 > 1 + sin(t / 5000) / 10").advance(2000), (120, 40)) as user:
        await user.press("2")
        screens = [await user.drawn()]
        await user.press("e")
        for _ in PARAMETER_NAMES:
            await user.send_at_once(DOWN)
            await user.pilot.pause()
            screens.append(user.text())
    return screens


@piloted
async def test_help_explains_the_words_on_the_screen():
    views = await views_under_the_papers_rules()
    shown = "\n".join([*views, *await screens_about_formulas()])
    defined = [word for heading in WORDS for word in heading.split(", ")]
    never_shown = [
        word for word in defined if not re.search(rf"(?<![a-z]){re.escape(word)}s?(?![a-z])", shown, re.I)
    ]
    assert never_shown == []

    # The help opens with an account of the model, and then lists every key. So footers need no check.
    _, help_screen = recorded_screens(80, 24)
    account_of_the_model, _ = help_screen.split("lower K")
    without_footers = "\n".join(line for view in views for line in view.splitlines()[:-1])
    explained = vocabulary(" ".join(defined)) | vocabulary(account_of_the_model)
    unexplained = vocabulary(without_footers) - explained - vocabulary(EVERYDAY_WORDS)
    assert unexplained == vocabulary(TERMS_THAT_HELP_LACKS)
