"""What each action does. `settings/actions.py` declares them."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from textual.app import App

from evo_core import InputError, Parameters
from evo_core.model import CULL, model_values
from tui_evo.screen import navigation
from tui_evo.screen.painter import Picture
from tui_evo.screen.textual_theme import textual_theme
from tui_evo.screen.viewpoint import Viewpoint
from tui_evo.screen.views import VIEWS
from tui_evo.screen.widgets.dashboard import Dashboard
from tui_evo.screen.widgets.dialog import Dialog
from tui_evo.screen.widgets.edit import EditDialog
from tui_evo.screen.widgets.help import HelpScreen
from tui_evo.screen.widgets.palette import Palette
from tui_evo.session.frame import Frame, Notice
from tui_evo.session.worker import Worker
from tui_evo.settings.actions import ACTIONS
from tui_evo.settings.config import Config
from tui_evo.settings.theme import Theme, load_theme, theme_files

if TYPE_CHECKING:
    from tui_evo.session.session import Session


class Actions(App[None]):
    config: Config
    runner: Worker
    dashboard: Dashboard
    soon: Callable[[Callable[[], object]], None]
    """Has the event loop make a call, on behalf of another thread."""
    _theme_name = ""

    async def perform(self, action: str) -> None:
        """Carry out one of `ACTIONS`, by its name."""
        await self.run_action(ACTIONS[action].call)

    # The worker and the painter lag behind the keys. An action that reads their results first waits for them.

    async def current_frame(self) -> Frame:
        """A frame that shows the effect of every key so far. The dashboard has been given it too."""
        arrived: asyncio.Future[Frame] = asyncio.get_running_loop().create_future()

        def deliver(frame: Frame) -> None:
            self.dashboard.take(frame, prompted=True)
            if not arrived.cancelled():
                arrived.set_result(frame)

        # Other frames come by way of `soon` as well, so an older frame cannot arrive after this one.
        self.runner.post(lambda session: self.soon(partial(deliver, session.frame())))
        return await arrived

    async def current_picture(self) -> Picture | None:
        """A picture of the present view and page. It is None if the window has no room for charts."""
        if not self.dashboard.picture:
            await self.current_frame()
            await self.dashboard.draw_now()
        return self.dashboard.picture

    # These act on the run.

    def action_nudge(self, name: str, direction: int) -> None:
        self.runner.post(lambda session: session.controls.nudge(name, direction))

    def action_cull(self) -> None:
        self._change({CULL: 0.5})

    def action_undo(self) -> None:
        self.runner.post(lambda session: session.controls.undo())

    def action_redo(self) -> None:
        self.runner.post(lambda session: session.controls.redo())

    def action_restart(self, new_seed: bool) -> None:
        self.runner.post(lambda session: session.controls.restart(new_seed=new_seed))

    def action_jump(self) -> None:
        self.runner.post(lambda session: session.jump())

    def action_pause(self) -> None:
        self.runner.post(lambda session: session.pause(not session.paused))

    def action_step(self) -> None:
        self.runner.post(lambda session: session.step())

    def action_speed(self, direction: int) -> None:
        self.runner.post(lambda session: session.change_speed(direction))

    def action_fast_forward(self) -> None:
        self.runner.post(lambda session: session.fast_forward())

    def action_scan(self) -> None:
        self.action_show("notebook")
        self.runner.post(lambda session: session.scan())

    def action_level(self, direction: int) -> None:
        if self.dashboard.viewpoint.view == "avalanches":
            self.runner.post(lambda session: session.level.move(session.run, direction))
        else:
            self.dashboard.tell(Notice("Only the view of avalanches has a level to move.", "warning"))

    def action_save(self) -> None:
        self.runner.post(lambda session: session.snapshot())

    def action_apply(self) -> None:
        if (viewpoint := self.dashboard.viewpoint).view != "notebook":
            return
        if viewpoint.row:
            self.look_from(replace(viewpoint, row=None))
            self._change(model_values(viewpoint.row))
        else:
            self.dashboard.tell(Notice("Choose a row first, with the arrow keys.", "warning"))

    def _change(self, values: dict[str, Any]) -> None:
        self.runner.post(lambda session: session.controls.change(values))

    def autosave(self) -> asyncio.Future[None]:
        done = Future[None]()
        self.runner.post(
            lambda session: session.saver.autosave(session.run).add_done_callback(
                lambda _: done.set_result(None)
            )
        )
        return asyncio.wrap_future(done)

    # These act on how it is seen.

    def look_from(self, viewpoint: Viewpoint) -> None:
        before = self.dashboard.viewpoint
        self.dashboard.look_from(viewpoint)
        if (viewpoint.view, viewpoint.zoom, viewpoint.flipped) != (before.view, before.zoom, before.flipped):
            self.tell_worker_the_view()

    def tell_worker_the_view(self) -> None:
        seen = self.dashboard.viewpoint
        self.runner.post(
            lambda session: session.look(seen.view, seen.zoom, seen.flipped, needs=VIEWS[seen.view].needs)
        )

    def action_show(self, view: str) -> None:
        self.look_from(replace(self.dashboard.viewpoint, view=view, cursor=None, row=None, page=0))

    def action_next_view(self) -> None:
        names = list(VIEWS)
        self.action_show(names[(names.index(self.dashboard.viewpoint.view) + 1) % len(names)])

    async def action_next_chart(self) -> None:
        picture = await self.current_picture()
        viewpoint = self.dashboard.viewpoint
        if picture and not picture.has_more:
            self.dashboard.tell(Notice("This view has no other chart.", "warning"))
        else:
            self.look_from(replace(viewpoint, page=viewpoint.page + 1, cursor=None))

    async def action_zoom(self) -> None:
        frame = await self.current_frame()
        picture = await self.current_picture()
        viewpoint = self.dashboard.viewpoint
        if VIEWS[viewpoint.view].has_time and not (picture and picture.time_chart is None):
            self.look_from(viewpoint.with_next_zoom(has_changed=bool(frame.run.settings[-1].start)))
        else:
            self.dashboard.tell(Notice("There is no time axis here to zoom.", "warning"))

    def action_flip(self) -> None:
        self.look_from(self.dashboard.viewpoint.with_flip())

    async def action_cursor(self, direction: int) -> None:
        picture = await self.current_picture()
        self.look_from(navigation.cursor_moved(self.dashboard.viewpoint, picture, direction))

    async def action_choose(self, direction: int) -> None:
        frame = await self.current_frame()
        picture = await self.current_picture()
        self.look_from(navigation.chosen(self.dashboard.viewpoint, picture, frame, direction))

    def action_clear(self) -> None:
        """With no cursor or row to put away, it puts away the trace of the run that was undone."""
        viewpoint = self.dashboard.viewpoint
        self.look_from(replace(viewpoint, cursor=None, row=None))
        if not (viewpoint.cursor or viewpoint.row):
            self.runner.post(lambda session: session.forget_abandoned())

    def action_next_theme(self) -> None:
        names = list(theme_files())
        after = names.index(self._theme_name) + 1 if self._theme_name in names else 0
        self._theme_name = names[after % len(names)]
        try:
            self.use(load_theme(self._theme_name))
            self.dashboard.tell(Notice(f"Theme: {self._theme_name}"))
        except InputError as error:
            self.dashboard.tell(Notice(str(error), "error"))

    def use(self, theme: Theme) -> None:
        self.config, self._theme_name = replace(self.config, theme=theme), theme.name
        name = f"evo-{len(self.available_themes)}"  # Textual repaints only for a name that is new to it.
        self.register_theme(textual_theme(theme, name))
        self.theme = name
        self.dashboard.canvas.use(theme)

    # These open dialogs.

    async def action_help(self) -> None:
        has_started = self.dashboard.frame is not None  # The help need not wait for the run to start.
        parameters = (await self.current_frame()).run.parameters if has_started else Parameters()
        await self._open(HelpScreen(self.config, parameters))

    async def action_command_palette(self) -> None:  # type: ignore[override]
        await self._open(Palette(self.config.keys, self._apply_preset, self.perform))

    async def action_edit(self) -> None:
        run = (await self.current_frame()).run
        await self._open(EditDialog(run.parameters, run.n, self._change_or_refuse))

    async def _open(self, dialog: Dialog) -> None:
        # The charts stand still behind a dialog, so they had better be those of the present view.
        if self.dashboard.frame and not self.dashboard.shows_present_view:
            await self.current_frame()
            await self.dashboard.draw_now()
        await self.push_screen(dialog)
        await dialog.wait_until_ready()

    async def _apply_preset(self, values: dict[str, Any], view: str) -> None:
        self._change(values)
        if view:
            self.action_show(view)

    async def _change_or_refuse(self, values: dict[str, Any]) -> None:
        """Wait for the worker to make a change, and raise its `InputError` if it will not."""
        refusals: list[InputError] = []

        def change(session: "Session") -> Notice | None:
            try:
                return session.controls.change(values)
            except InputError as error:
                refusals.append(error)
                return None

        self.runner.post(change)
        await self.current_frame()
        if refusals:
            raise refusals[0]
