"""The Textual app: keys become commands for the worker, and the worker's frames go to the screen."""

import asyncio
import math
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from textual import events, on
from textual.message import Message
from textual.screen import Screen
from textual.worker import WorkerFailed

from tui_evo.screen import navigation
from tui_evo.screen.actions import Actions
from tui_evo.screen.panels.header_footer import action_at
from tui_evo.screen.suspension import Suspension
from tui_evo.screen.viewpoint import WHOLE, ZOOMS, Viewpoint
from tui_evo.screen.views import VIEWS
from tui_evo.screen.widgets.dashboard import Dashboard
from tui_evo.screen.widgets.dialog import Dialog
from tui_evo.session.app_state import AppState
from tui_evo.session.frame import Frame, Notice
from tui_evo.session.worker import Worker
from tui_evo.settings.config import Config
from tui_evo.terminal.connection import Connection

if TYPE_CHECKING:
    from evo_core.live import LiveRun


_CHORDS = {"ctrl+z": "suspend", "ctrl+l": "repaint", "ctrl+q": "repaint"}
"""These act at once, in dialogs too. Ctrl-Q is what people press to thaw a screen, so it must not quit."""
_QUIT_CHORD = "ctrl+c"
_QUIT_SECONDS = 2.0
"""Ctrl-C lets the keys before it take effect, but waits no longer than this for a worker that is busy."""
_WHEEL: dict[type, int] = {
    events.MouseScrollUp: -1,
    events.MouseScrollDown: 1,
    events.MouseScrollLeft: -1,
    events.MouseScrollRight: 1,
}


class _Errand(Message):
    """Something for the event loop to do on behalf of another thread."""

    def __init__(self, call: Callable[[], object]) -> None:
        super().__init__()
        self.call = call


class EvoApp(Actions):
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False  # We have our own.

    def __init__(
        self,
        start: "Callable[[], LiveRun]",
        config: Config,
        state: AppState,
        greeting: str = "",
        **options: Any,
    ) -> None:
        # Only with native colours does Textual honour NO_COLOR by dropping them; otherwise it uses greys.
        super().__init__(ansi_color=True if "NO_COLOR" in os.environ else None, **options)
        self.config, self.animation_level = config, "none"
        self.failure: BaseException | None = None
        self.runner = Worker(start, config, state, self)
        self.on_closing: Callable[[int], None] = lambda _: self.runner.stop()
        self.soon = self._soon
        view, zoom = (
            state.view if state.view in VIEWS else AppState.view,
            state.zoom if state.zoom in ZOOMS else WHOLE,
        )
        self.dashboard = Dashboard(
            config, Viewpoint(view=view, zoom=zoom, flipped=state.flipped), self._allowance
        )
        self._action_for = {"ctrl+p": "presets"} | {key: action for action, key in config.keys.items()}
        self.waiting_input: asyncio.Queue[events.Event] = asyncio.Queue()
        """The keys, pastes and events of the mouse that have yet to take effect."""
        self._closing_asked, self._greeting = False, greeting
        self._suspension: Suspension | None = None
        self.use(config.theme)

    def get_default_screen(self) -> Screen[None]:
        return self.dashboard

    def on_ready(self) -> None:
        self.tell_worker_the_view()
        self.runner.start()
        if self._greeting:
            self.dashboard.tell(Notice(self._greeting))
        if isinstance(self._driver, Connection):
            self.dashboard.canvas.link = self._driver
            self._suspension = Suspension(self._driver, self.autosave, self.action_repaint)
        self.run_worker(self._take_input_in_order())
        if self._closing_asked:
            self.exit()

    def on_unmount(self) -> None:
        self.runner.stop()

    async def on_event(self, event: events.Event) -> None:
        if not isinstance(event, events.InputEvent | events.Paste):
            await super().on_event(event)
        elif event.is_forwarded:
            return  # It has had its turn, and has come back up from a widget.
        elif isinstance(event, events.Key) and event.key in _CHORDS:
            await self.run_action(_CHORDS[event.key])
        else:
            if isinstance(event, events.Key) and event.key == _QUIT_CHORD:
                self.set_timer(_QUIT_SECONDS, self.action_quit)
            self.waiting_input.put_nowait(event)

    async def _take_input_in_order(self) -> None:
        """A slow link delivers keys in bursts. Each must have its whole effect before the next is looked at.

        This is a task of its own, so that the app goes on taking frames while a key waits for the worker.
        """
        while not self._exit:
            event = await self.waiting_input.get()
            await self._take_input(event)
            self.waiting_input.task_done()

    async def _take_input(self, event: events.Event) -> None:
        screen = self.screen
        if isinstance(event, events.Key) and event.key == _QUIT_CHORD:
            await self.action_quit()
        elif isinstance(screen, Dialog):
            if isinstance(event, events.MouseEvent):
                if not screen.region.contains(event.screen_x, event.screen_y):
                    return  # The window has shrunk since the click, which would leave nothing focused.
                await super().on_event(event)
            await screen.take(event)
        elif action := await self._action_on_dashboard(event):
            await self.perform(action)

    async def _action_on_dashboard(self, event: events.Event) -> str | None:
        if isinstance(event, events.Key):
            return self._action_for.get(event.character or "") or self._action_for.get(event.key)
        if isinstance(event, events.MouseEvent) and (
            type(event) in _WHEEL or type(event) is events.MouseDown
        ):
            return await self._use_mouse(event)
        return None

    async def _use_mouse(self, event: events.MouseEvent) -> str | None:
        """Returns an action, if the event stands for one."""
        x, y = event.x, event.y
        if isinstance(event, events.MouseDown) and y in self.dashboard.buttons:
            return action_at(self.dashboard.buttons[y], x)
        picture = await self.current_picture()
        viewpoint = self.dashboard.viewpoint
        if isinstance(event, events.MouseDown):
            if picture:
                self.look_from(navigation.clicked(viewpoint, picture, x, y))
        elif (turn := _WHEEL.get(type(event))) and picture:
            if viewpoint.view == "notebook":
                return "previous" if turn < 0 else "next"
            if event.shift or isinstance(event, events.MouseScrollLeft | events.MouseScrollRight):
                self.look_from(navigation.scrolled(viewpoint, picture, turn))
            else:
                self.look_from(navigation.zoomed(viewpoint, picture, x, turn))
        return None

    # Other threads call these.

    def take_frame(self, frame: Frame, prompted: bool) -> None:
        self._soon(partial(self.dashboard.take, frame, prompted))

    def take_notice(self, notice: Notice) -> None:
        self._soon(partial(self.dashboard.tell, notice))

    def take_failure(self, error: BaseException) -> None:
        self.failure = self.failure or error
        self.on_closing(1)
        self.close_soon()

    def hand_over(self) -> None:
        self.on_closing(0)
        self.close_soon()

    def close_soon(self) -> None:
        self._closing_asked = True
        self._soon(self.exit)

    def _soon(self, call: Callable[[], object]) -> None:
        with suppress(RuntimeError):  # The event loop has ended.
            self.post_message(_Errand(call))

    # The rest runs in the event loop.

    @on(_Errand)
    def _run_errand(self, errand: _Errand) -> None:
        if not self._exit:
            errand.call()

    def _handle_exception(self, error: Exception) -> None:
        """Save the run, and leave the report to `launch`: one line in place of Textual's traceback."""
        self.take_failure(error.error if isinstance(error, WorkerFailed) else error)
        super()._handle_exception(error)
        self._exit_renderables.clear()

    def _fatal_error(self) -> None:
        """Textual would first lay out a traceback with every local array, which can take many seconds."""
        self._close_messages_no_wait()

    def _allowance(self) -> float:
        return self._driver.allowance() if isinstance(self._driver, Connection) else math.inf

    def action_suspend(self) -> None:
        if self._suspension:
            self._suspension.suspend()

    def action_repaint(self) -> None:
        self.screen.refresh(layout=True)

    async def action_quit(self) -> None:
        self.on_closing(0)
        self.exit()
