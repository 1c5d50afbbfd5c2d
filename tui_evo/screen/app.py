"""The Textual app: it turns keys and clicks into actions, and passes the worker's reports to the screen.

The *worker* is the thread that owns the run. It reports in *frames*, which describe the run at one moment,
and in *notices*, which are messages for the user. `actions.py` has what each action does.

A slow connection delivers keys in bursts, and a burst must do just what its keys would do one by one. So the
app does not let Textual route input. It queues the input, and gives each event its whole effect in turn.
"""

import asyncio
import math
import os
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from textual import events
from textual.screen import Screen

from tui_evo.screen import navigation
from tui_evo.screen.actions import Actions
from tui_evo.screen.panels.header_footer import action_at
from tui_evo.screen.panels.suggestions import SUGGESTIONS
from tui_evo.screen.shutdown import EXIT_FAILURE, EXIT_SUCCESS
from tui_evo.screen.suspension import Suspension
from tui_evo.screen.viewpoint import WHOLE_RUN, ZOOMS, Viewpoint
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

_IMMEDIATE_KEYS = {"ctrl+z": "suspend", "ctrl+l": "repaint", "ctrl+q": "repaint"}
"""These keys skip the queue, and work in dialogs too. People press Ctrl-Q to thaw a frozen screen, so it must
not quit, as it would in Textual."""
_QUIT_KEY = "ctrl+c"
_QUIT_SECONDS = 2.0
"""Ctrl-C lets the keys before it take effect, but waits no longer than this for a worker that is busy."""
_WHEEL_DIRECTIONS: dict[type, int] = {
    events.MouseScrollUp: -1,
    events.MouseScrollDown: 1,
    events.MouseScrollLeft: -1,
    events.MouseScrollRight: 1,
}


class EvoApp(Actions):
    """The app. `launch` runs it in a terminal, and explains its arguments. The `options` go to Textual."""

    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False  # We have a palette of our own.

    def __init__(
        self,
        start: "Callable[[], LiveRun]",
        config: Config,
        state: AppState,
        greeting: str = "",
        **options: Any,
    ) -> None:
        # Under NO_COLOR, Textual drops the colours only if `ansi_color` is set. Otherwise it uses greys.
        super().__init__(ansi_color=True if "NO_COLOR" in os.environ else None, **options)
        self.animation_level = "none"
        self.config = config
        self.worker = Worker(start, config, state, self)
        self.dashboard = Dashboard(config, _first_viewpoint(state), self._output_allowance)
        self.dashboard.tried = state.tried
        self.failure: BaseException | None = None
        """The first exception that ended the app, if any did."""
        self.begin_shutdown: Callable[[int], None] = lambda exit_code: self.worker.stop()
        """Called with an exit code when the app is to end. `launch` puts `Shutdown.begin` here."""
        self.waiting_input: asyncio.Queue[events.Event] = asyncio.Queue()
        """The keys, pastes and events of the mouse that have yet to take effect."""
        self._action_of_key = {"ctrl+p": "presets"} | {key: action for action, key in config.keys.items()}
        self._greeting = greeting
        self._was_asked_to_close = False
        self._suspension: Suspension | None = None
        self.use_theme(config.theme)

    # Starting and ending.

    def get_default_screen(self) -> Screen[None]:
        return self.dashboard

    def on_ready(self) -> None:
        """Start the worker, now that the screen has first been drawn, and begin to take input."""
        self.tell_worker_the_view()
        self.worker.start()
        if self._greeting:
            self.dashboard.show_notice(Notice(self._greeting))
        driver = self.terminal_driver
        if isinstance(driver, Connection):  # Tests run the app without a terminal.
            self.dashboard.canvas.connection = driver
            self._suspension = Suspension(driver, save=self.autosave, repaint=self.action_repaint)
        self.run_worker(self._take_input_in_order())
        if self._was_asked_to_close:  # A signal may have come before the event loop could be told.
            self.exit()

    def on_unmount(self) -> None:
        self.worker.stop()

    def _output_allowance(self) -> float:
        """About how many bytes the terminal can take now."""
        driver = self.terminal_driver
        return driver.allowance() if isinstance(driver, Connection) else math.inf

    # Input.

    async def on_event(self, event: events.Event) -> None:
        """Put input in the queue, and leave all other events to Textual."""
        if not isinstance(event, events.InputEvent | events.Paste):
            await super().on_event(event)
        elif event.is_forwarded:
            return  # The event has had its turn already, and has come back up from a widget.
        elif isinstance(event, events.Key) and event.key in _IMMEDIATE_KEYS:
            await self.run_action(_IMMEDIATE_KEYS[event.key])
        else:
            if _is_quit_key(event):
                self.set_timer(_QUIT_SECONDS, self.action_quit)
            self.waiting_input.put_nowait(event)

    async def _take_input_in_order(self) -> None:
        """Give each queued event its whole effect, before looking at the next event.

        This is a task of its own, so that the app goes on taking frames while a key waits for the worker.
        """
        while not self.is_exiting:
            event = await self.waiting_input.get()
            self.dashboard.map_solver.give_way()
            await self._take_input(event)
            self.waiting_input.task_done()

    async def _take_input(self, event: events.Event) -> None:
        """Act on one event, in the open dialog or else on the dashboard."""
        if _is_quit_key(event):
            await self.action_quit()
        elif isinstance(self.screen, Dialog):
            await self._pass_to_dialog(self.screen, event)
        elif isinstance(event, events.Key):
            await self._take_key(event)
        elif isinstance(event, events.MouseDown):
            await self._take_click(event.x, event.y)
        elif isinstance(event, events.MouseEvent) and type(event) in _WHEEL_DIRECTIONS:
            await self._take_turn_of_wheel(event)

    async def _pass_to_dialog(self, dialog: Dialog, event: events.Event) -> None:
        if isinstance(event, events.MouseEvent):
            if not dialog.region.contains(event.screen_x, event.screen_y):
                return  # The terminal has shrunk since the click, which would now leave nothing focused.
            await super().on_event(event)  # Textual finds the widget under the pointer.
        await dialog.take_input(event)

    async def _take_key(self, event: events.Key) -> None:
        """Perform the action that is bound to the key's character, such as "?", or else to its name."""
        action = self._action_of_key.get(event.character or "") or self._action_of_key.get(event.key)
        if action:
            await self.perform(action)
        else:
            text = f"{_words_for_key(event, ascii_only=self.config.ascii)} does nothing."
            self.dashboard.show_notice(Notice(text, role="warning", offer="help"))

    async def perform(self, action: str) -> None:
        """Carry out an action, and stop suggesting it."""
        if action in SUGGESTIONS and action not in self.dashboard.tried:
            tried = (*self.dashboard.tried, action)
            self.dashboard.tried = tried
            self.dashboard.redraw()
            self.worker.post(lambda session: session.note_tried(tried))
        await super().perform(action)

    async def _take_click(self, x: int, y: int) -> None:
        """Press a tab or a key in the text around the charts, or else pass the click on to the charts."""
        if not self.dashboard.is_on_the_charts(x, y):
            action = action_at(self.dashboard.buttons.get(y, []), x)
            if action:
                await self.perform(action)
            return
        picture = await self.current_picture()
        if picture:
            self.look_from(navigation.click(self.dashboard.viewpoint, picture, x, y))

    async def _take_turn_of_wheel(self, event: events.MouseEvent) -> None:
        """Move through the notebook's rows, or zoom the map. Elsewhere, zoom in time, or scroll sideways."""
        picture = await self.current_picture()
        if not picture:
            return
        viewpoint = self.dashboard.viewpoint
        direction = _WHEEL_DIRECTIONS[type(event)]
        is_sideways = event.shift or isinstance(event, events.MouseScrollLeft | events.MouseScrollRight)
        if viewpoint.view == "notebook":
            await self.perform("previous" if direction < 0 else "next")
        elif viewpoint.view == "map":
            if not is_sideways:
                await self.perform("zoom" if direction < 0 else "widen")
        elif is_sideways:
            self.look_from(navigation.scroll(viewpoint, picture, direction))
        else:
            self.look_from(navigation.zoom(viewpoint, picture, event.x, direction))

    # The actions that concern the terminal and the process.

    def action_suspend(self) -> None:
        """Stop the program and return to the shell, as Ctrl-Z does in other programs."""
        if self._suspension:
            self._suspension.suspend()

    def action_repaint(self) -> None:
        """Send the whole screen again, in case something else has written over it."""
        self.screen.refresh(layout=True)

    async def action_quit(self) -> None:
        """Save the run and end."""
        self.begin_shutdown(EXIT_SUCCESS)
        self.exit()

    # Any thread may call the methods below. The worker reports to the app through all but `close_soon`.

    def take_frame(self, frame: Frame, prompted: bool) -> None:
        """Show a new frame. It is `prompted` if it answers a command, and is not a routine update."""
        self.call_in_event_loop(partial(self.dashboard.take_frame, frame, prompted=prompted))

    def take_notice(self, notice: Notice) -> None:
        """Show a message to the user."""
        self.call_in_event_loop(partial(self.dashboard.show_notice, notice))

    def take_failure(self, error: BaseException) -> None:
        """Save the run and end, after a crash in any thread. `launch` then reports the crash in one line."""
        self.failure = self.failure or error
        self.begin_shutdown(EXIT_FAILURE)
        self.close_soon()

    def hand_over(self) -> None:
        """Save the run and end, because another copy of the program wants to resume the run."""
        self.begin_shutdown(EXIT_SUCCESS)
        self.close_soon()

    def close_soon(self) -> None:
        """Have the event loop close the app."""
        self._was_asked_to_close = True
        self.call_in_event_loop(self.exit)


def _first_viewpoint(state: AppState) -> Viewpoint:
    """The viewpoint that was saved with the run. A view or a zoom that we do not know gets its default."""
    return Viewpoint(
        view=state.view if state.view in VIEWS else AppState.view,
        zoom=state.zoom if state.zoom in ZOOMS else WHOLE_RUN,
        flipped=state.flipped,
    )


def _words_for_key(event: events.Key, *, ascii_only: bool) -> str:
    """The subject of a sentence, such as "The key Q". A key that cannot be shown is "That key"."""
    name = event.character if event.is_printable and event.character != " " else event.key
    can_be_shown = name and (name.isascii() or (name.isalnum() and not ascii_only))
    return f"The key {name}" if can_be_shown else "That key"


def _is_quit_key(event: events.Event) -> bool:
    return isinstance(event, events.Key) and event.key == _QUIT_KEY
