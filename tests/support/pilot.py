"""Running the app without a terminal, under the pilot with which Textual presses keys in tests."""

import asyncio
import functools
import math
import time
from contextlib import asynccontextmanager

import textual.app

from evo_core.live import LiveRun
from tui_evo.screen.app import EvoApp
from tui_evo.session.app_state import AppState
from tui_evo.settings.config import load_config
from tui_evo.terminal.input_decoder import InputDecoder
from tui_evo.terminal.textual_adapter import text_on_screen

# After a key the pilot waits up to 2 s for the process to be idle, which it is not while a size is measured.
textual.app.wait_for_idle = functools.partial(textual.app.wait_for_idle, max_sleep=0.1)


HANG_SECONDS = 60
"""A wait fails after this long. The limit only guards against a hang."""
POLL_SECONDS = 0.02


def piloted(test):
    """Let pytest run an async test."""
    return functools.wraps(test)(lambda *arguments, **fixtures: asyncio.run(test(*arguments, **fixtures)))


class User:
    """Presses the app's keys, and reads its screen."""

    def __init__(self, pilot):
        self.pilot = pilot
        self.app = pilot.app

    async def press(self, *keys):
        """Press the keys one by one, and wait for each to take effect."""
        for key in keys:
            await self.pilot.press(key)
            await self._input_is_taken()

    async def send_at_once(self, data):
        """Deliver what a terminal would send, all in one burst, and wait for it to take effect."""
        decoder = InputDecoder()
        for now, piece in ((0, data.encode()), (math.inf, b"")):
            for message in decoder.feed(piece, now, expecting_answer=False).messages:
                await self.app.on_event(message)
        await self._input_is_taken()

    async def _input_is_taken(self):
        """Wait until all the input so far has taken effect, or the app has ended."""
        taken = asyncio.ensure_future(self.app.waiting_input.join())
        await asyncio.wait([taken], timeout=POLL_SECONDS)
        await self.until(lambda: taken.done() or self.app.return_code is not None)
        taken.cancel()

    @property
    def frame(self):
        """The newest frame that the worker has sent."""
        return self.app.dashboard.frame

    def text(self):
        """The screen as it is now."""
        return "\n".join(line.rstrip() for line in text_on_screen(self.app)) + "\n"

    async def until(self, condition):
        """Wait until `condition` holds. It is a function, or a text that must be on the screen."""
        deadline = time.monotonic() + HANG_SECONDS
        while not (condition() if callable(condition) else condition in self.text()):
            assert time.monotonic() < deadline, self.text()
            await asyncio.sleep(POLL_SECONDS)

    async def drawn(self):
        """The screen, once the charts show the newest frame."""
        for _ in range(2):  # The first picture's caption may change the room that is left for the charts.
            await self.pilot.pause(0.05)
            await self.until(self._charts_are_up_to_date)
        return self.text()

    def _charts_are_up_to_date(self):
        drawn = self.app.dashboard.drawn
        if drawn is None or drawn.frame is not self.frame:
            return False
        wanted = self.app.dashboard.paint_request()
        return drawn.viewpoint == wanted.viewpoint and drawn.box == wanted.box


@asynccontextmanager
async def opened(run=None, size=(80, 24), paused=True, **flags):
    """Open the app on `run`, and yield its `User`. On leaving, wait for the save, and fail on any crash."""
    app = EvoApp(lambda: run or LiveRun(seed=1), load_config(flags), AppState(paused=paused))
    async with app.run_test(size=size) as pilot:
        user = User(pilot)
        await user.until(lambda: user.frame and not user.frame.compiling)
        yield user
    app.worker.join()
    # plotext has one figure, so this app's last picture must be done before the next test paints.
    app.dashboard._painting_thread.shutdown()
    assert app.failure is None
