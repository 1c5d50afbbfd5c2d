"""The Textual app: keys become commands for the worker, and the worker's frames go to the screen."""

import asyncio
import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from textual import events, on
from textual.app import App
from textual.message import Message
from textual.screen import Screen
from textual.theme import BUILTIN_THEMES
from textual.theme import Theme as TextualTheme
from textual.worker import WorkerFailed

from evo_core import InputError
from tui_evo.screen.suspension import Suspension
from tui_evo.screen.views import VIEWS
from tui_evo.screen.widgets.dashboard import Dashboard
from tui_evo.screen.widgets.edit import EditDialog
from tui_evo.screen.widgets.help import HelpScreen
from tui_evo.screen.widgets.palette import palette
from tui_evo.session.app_state import AppState
from tui_evo.session.frame import Frame, Notice
from tui_evo.session.worker import Worker
from tui_evo.settings.actions import ACTIONS
from tui_evo.settings.config import Config
from tui_evo.settings.theme import Theme, load_theme, theme_files
from tui_evo.terminal.link import Link

if TYPE_CHECKING:
    from evo_core import Simulation


_CHORDS = {"ctrl+c": "quit", "ctrl+z": "suspend", "ctrl+l": "repaint", "ctrl+q": "repaint"}
"""These work in dialogs too. Ctrl-Q is what people press to thaw a screen, so it must not quit."""


class _Errand(Message):
    """Something for the event loop to do on behalf of another thread."""

    def __init__(self, call: Callable[[], object]) -> None:
        super().__init__()
        self.call = call


class EvoApp(App[None]):
    CSS_PATH = "app.tcss"

    def __init__(
        self,
        start: "Callable[[], Simulation]",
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
        self.dashboard = Dashboard(config, self._allowance)
        self._action_for = {key: action for action, key in config.keys.items()}
        self._closing_asked, self._greeting = False, greeting
        self._suspension: Suspension | None = None
        self.dashboard.view = state.view if state.view in VIEWS else AppState.view
        self.dashboard.recent = state.zoom == "recent"
        self._theme_name = config.theme.name
        self._use(config.theme)

    def get_default_screen(self) -> Screen[None]:
        return self.dashboard

    def on_ready(self) -> None:
        self._look()
        self.runner.start()
        if self._greeting:
            self.dashboard.tell(Notice(self._greeting))
        if isinstance(self._driver, Link):
            self._suspension = Suspension(
                self._driver, lambda: asyncio.wrap_future(self.runner.autosave()), self.action_repaint
            )
        if self._closing_asked:
            self.exit()

    def on_unmount(self) -> None:
        self.runner.stop()

    async def on_event(self, event: events.Event) -> None:
        """Keys are handled here, in order, so that those typed ahead of a dialog on a slow link reach it."""
        if isinstance(event, events.Key) and event.key in _CHORDS:
            await self.run_action(_CHORDS[event.key])
            return
        if isinstance(event, events.Key) and not event.is_forwarded and self.screen is self.dashboard:
            action = self._action_for.get(event.character or "") or self._action_for.get(event.key)
            if action:
                await self.run_action(ACTIONS[action].call)
                await self._dialog_is_ready()
                return
        await super().on_event(event)

    async def _dialog_is_ready(self) -> None:
        for _ in range(200):
            if self.screen is self.dashboard or self.screen.focused:
                return
            await asyncio.sleep(0.005)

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

    def _allowance(self) -> float:
        return self._driver.allowance() if isinstance(self._driver, Link) else math.inf

    def action_nudge(self, name: str, direction: int) -> None:
        self.runner.nudge(name, direction)

    def action_undo(self) -> None:
        self.runner.undo()

    def action_restart(self) -> None:
        self.runner.restart()

    def action_pause(self) -> None:
        self.runner.toggle_pause()

    def action_step(self) -> None:
        self.runner.step()

    def action_speed(self, direction: int) -> None:
        self.runner.change_speed(direction)

    def action_save(self) -> None:
        self.runner.save()

    def action_suspend(self) -> None:
        if self._suspension:
            self._suspension.suspend()

    def action_repaint(self) -> None:
        self.screen.refresh(layout=True)

    def action_help(self) -> None:
        self.push_screen(HelpScreen(self.config))

    def action_command_palette(self) -> None:
        if self.screen is self.dashboard:
            self.push_screen(palette(self.runner.change, self.run_action))

    async def action_quit(self) -> None:
        self.on_closing(0)
        self.exit()

    def action_show(self, view: str) -> None:
        self.dashboard.view = view
        self.dashboard.tell(None)
        self._look()

    def _look(self) -> None:
        view, zoom = self.dashboard.view, "recent" if self.dashboard.recent else "whole run"
        self.runner.look(view, zoom, at_barriers=VIEWS[view].needs_barriers)

    def action_zoom(self) -> None:
        self.dashboard.recent = not self.dashboard.recent
        self.dashboard.redraw()
        self._look()

    def action_edit(self, typed: dict[str, Any] | None = None, refusal: str = "") -> None:
        """The dialog checks what it can. If the worker refuses the values, it opens again with them."""

        def apply(values: dict[str, Any] | None) -> None:
            if values:
                self.runner.change(
                    values, lambda error: self._soon(partial(self.action_edit, values, str(error)))
                )

        if (frame := self.dashboard.frame) and self.screen is self.dashboard:
            self.push_screen(EditDialog(frame.run.parameters, frame.run.n, typed or {}, refusal), apply)

    def action_next_theme(self) -> None:
        names = list(theme_files())
        after = names.index(self._theme_name) + 1 if self._theme_name in names else 0
        self._theme_name = names[after % len(names)]
        try:
            self._use(load_theme(self._theme_name))
            self.dashboard.tell(Notice(f"Theme: {self._theme_name}"))
        except InputError as error:
            self.dashboard.tell(Notice(str(error), "error"))

    def _use(self, theme: Theme) -> None:
        self.config = replace(self.config, theme=theme)
        colors = {role: color if color[0] == "#" else f"ansi_{color}" for role, color in theme.colors.items()}
        native = colors["background"].startswith("ansi_")
        name = f"evo-{len(self.available_themes)}"  # Textual repaints only for a name that is new to it.
        self.register_theme(
            TextualTheme(
                name=name,
                primary=colors["accent"],
                accent=colors["accent"],
                foreground=colors["text"],
                background=colors["background"],
                surface=colors["panel"],
                panel=colors["panel"],
                success=colors["good"],
                warning=colors["warning"],
                error=colors["error"],
                dark=theme.dark,
                ansi=native,
                variables=BUILTIN_THEMES["ansi-dark"].variables if native else {},
            )
        )
        self.theme = name
        for canvas in self.dashboard.canvases.values():
            canvas.palette = theme
            canvas.refresh()
