"""The app under Textual's pilot."""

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

# After a key the pilot waits up to 2 s for the process to be idle, which it is not while a size is measured.
textual.app.wait_for_idle = functools.partial(textual.app.wait_for_idle, max_sleep=0.1)


def piloted(test):
    return functools.wraps(test)(lambda *arguments, **fixtures: asyncio.run(test(*arguments, **fixtures)))


class User:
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
        taken = asyncio.ensure_future(self.app.waiting_input.join())
        await asyncio.wait([taken], timeout=0.02)
        await self.until(lambda: taken.done() or self.app.return_code is not None)
        taken.cancel()

    @property
    def frame(self):
        return self.app.dashboard.frame

    def text(self):
        return "\n".join(strip.text.rstrip() for strip in self.app.screen._compositor.render_strips()) + "\n"

    async def until(self, condition):
        deadline = time.monotonic() + 60
        while not (condition() if callable(condition) else condition in self.text()):
            assert time.monotonic() < deadline, self.text()
            await asyncio.sleep(0.02)

    async def drawn(self):
        """The screen, once the charts show the newest frame."""
        board = self.app.dashboard
        for _ in range(2):
            await self.pilot.pause(0.05)
            await self.until(
                lambda: (
                    board.drawn
                    and board.drawn.frame is board.frame
                    and board.drawn[1:] == board.request()[1:]
                )
            )
        return self.text()


@asynccontextmanager
async def opened(run=None, size=(80, 24), paused=True, **flags):
    app = EvoApp(lambda: run or LiveRun(seed=1), load_config(flags), AppState(paused=paused))
    async with app.run_test(size=size) as pilot:
        user = User(pilot)
        await user.until(lambda: user.frame and not user.frame.compiling)
        yield user
    app.runner.join()
    assert app.failure is None
