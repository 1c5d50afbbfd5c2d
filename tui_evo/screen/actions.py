"""What each action does. An *action* is something that the user asks for, by a key, a click or the palette.

`settings/actions.py` declares the actions, and names for each a method here, without its prefix `action_`.
Only the worker's thread may touch the run. So an action on the run posts a *command* to the worker: a
function that the worker calls with its session. The worker reports in *frames*, which the dashboard shows.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from textual import on
from textual.message import Message

from evo_core import InputError, Parameters
from evo_core.model import CULL, model_values
from tui_evo import wording
from tui_evo.screen import navigation
from tui_evo.screen.map.export import map_files
from tui_evo.screen.map.plane import ACROSS, UP, Plane
from tui_evo.screen.painter import Picture
from tui_evo.screen.presets import Preset
from tui_evo.screen.viewpoint import SINCE_LAST_CHANGE, Viewpoint
from tui_evo.screen.views import VIEWS
from tui_evo.screen.widgets.dashboard import Dashboard
from tui_evo.screen.widgets.dialog import Dialog, textual_theme
from tui_evo.screen.widgets.edit import EditDialog
from tui_evo.screen.widgets.help import HelpScreen
from tui_evo.screen.widgets.palette import Palette
from tui_evo.session.frame import Frame, Notice
from tui_evo.session.worker import Worker
from tui_evo.settings.actions import ACTIONS
from tui_evo.settings.config import Config
from tui_evo.settings.theme import Theme, load_theme, theme_files
from tui_evo.terminal.textual_adapter import AdaptedApp

if TYPE_CHECKING:
    from tui_evo.session.session import Session

_SHARE_CULLED_BY_KEY = 0.5
_LONG_RUN = 500_000
"""After more steps than this, a preset's drive would be crowded into a corner of a chart of the whole run."""
_ARROW_ACTIONS = ("cursor_left", "cursor_right", "previous", "next")


class _CallRequest(Message):
    """A function that another thread wants the event loop to call."""

    def __init__(self, function: Callable[[], object]) -> None:
        super().__init__()
        self.function = function


class Actions(AdaptedApp):
    """The half of the app that carries out actions. Its subclass, `EvoApp`, sets it up and feeds it input."""

    config: Config
    worker: Worker
    """The worker: the thread that owns the run."""
    dashboard: Dashboard
    _theme_name = ""
    """The theme that was last chosen, even if it could not be loaded."""
    _may_have_changed_the_run = False
    """Whether the map must wait for a frame, because its axes follow the run. A held arrow need not wait."""

    async def perform(self, action: str) -> None:
        """Carry out one of `ACTIONS`, given its name."""
        await self.run_action(ACTIONS[action].call)
        if action not in _ARROW_ACTIONS:
            self._may_have_changed_the_run = True

    # Working with the other threads. The worker and the painter lag behind the keys, so an action that reads
    # their results must first wait for them.

    def call_in_event_loop(self, function: Callable[[], object]) -> None:
        """Have the event loop call `function` soon. Any thread may ask, and calls are made in order."""
        with suppress(RuntimeError):  # The event loop has ended.
            self.post_message(_CallRequest(function))

    @on(_CallRequest)
    def _make_requested_call(self, request: _CallRequest) -> None:
        if not self.is_exiting:
            request.function()

    async def current_frame(self) -> Frame:
        """Wait for a frame that shows the effect of every key so far. The dashboard is given it too."""
        arrived: asyncio.Future[Frame] = asyncio.get_running_loop().create_future()

        def deliver(frame: Frame) -> None:
            self.dashboard.take_frame(frame, prompted=True)
            if not arrived.cancelled():
                arrived.set_result(frame)

        # All other frames reach the event loop in the same way, so no older frame can arrive after this one.
        self.worker.post(lambda session: self.call_in_event_loop(partial(deliver, session.frame())))
        return await arrived

    async def current_picture(self) -> Picture | None:
        """Wait for a picture of the present view and page. It is None if there is no room for charts."""
        if self.dashboard.picture is None or (self._is_on_the_map() and self._may_have_changed_the_run):
            await self.current_frame()
            self._may_have_changed_the_run = False
        picture = self.dashboard.picture
        if picture is None or self._is_of_another_map(picture):
            await self.dashboard.draw_now()
        return self.dashboard.picture

    def _is_on_the_map(self) -> bool:
        return self.dashboard.viewpoint.view == "map"

    def _is_of_another_map(self, picture: Picture) -> bool:
        return self._is_on_the_map() and picture.request.viewpoint.plane != self.dashboard.viewpoint.plane

    def autosave(self) -> asyncio.Future[None]:
        """Have the worker autosave the run now. The result is done when the save has ended."""
        ended: Future[None] = Future()

        def start_saving(session: "Session") -> None:
            saving = session.saver.autosave(session.run)
            saving.add_done_callback(lambda _: ended.set_result(None))

        self.worker.post(start_saving)
        return asyncio.wrap_future(ended)

    def _warn(self, text: str) -> None:
        self.dashboard.show_notice(Notice(text, "warning"))

    # Actions on the run.

    def action_nudge(self, name: str, direction: int) -> None:
        """Lower (−1) or raise (1) a parameter by one notch."""
        self.worker.post(lambda session: session.controls.nudge(name, direction))

    def action_cull(self) -> None:
        """Remove half of the species, at random."""
        self._post_change({CULL: _SHARE_CULLED_BY_KEY})

    def action_undo(self) -> None:
        self.worker.post(lambda session: session.controls.undo())

    def action_redo(self) -> None:
        self.worker.post(lambda session: session.controls.redo())

    def action_restart(self, new_seed: bool) -> None:
        self.worker.post(lambda session: session.controls.restart(new_seed=new_seed))

    def action_jump(self) -> None:
        """Restart the run at its natural size."""
        self.worker.post(lambda session: session.jump())

    def action_pause(self) -> None:
        """Pause the run, or let a paused run go on."""
        self.worker.post(lambda session: session.pause(not session.paused))

    def action_step(self) -> None:
        """Take a single step."""
        self.worker.post(lambda session: session.step())

    def action_speed(self, direction: int) -> None:
        """Run slower (−1) or faster (1)."""
        self.worker.post(lambda session: session.change_speed(direction))

    def action_fast_forward(self) -> None:
        """Run as fast as possible until N is steady."""
        self.worker.post(lambda session: session.fast_forward())

    def action_scan(self) -> None:
        """Scan a parameter, and show the notebook, where the results appear."""
        self.action_show("notebook")
        self.worker.post(lambda session: session.scan())

    def action_level(self, direction: int) -> None:
        """Lower (−1) or raise (1) the level that defines avalanches."""
        if self.dashboard.viewpoint.view == "avalanches":
            self.worker.post(lambda session: session.avalanche_level.move(session.run, direction))
        else:
            self._warn("Only the view of avalanches has a level to move.")

    async def action_save(self) -> None:
        """Write a snapshot. If the map is on show, the snapshot has the map too."""
        picture = await self.current_picture() if self._is_on_the_map() else None
        if picture is None or picture.map is None:
            self.worker.post(lambda session: session.snapshot())
            return
        files = partial(map_files, self.dashboard.map_solver, picture.map.grid)

        def snapshot_with_map(session: "Session") -> None:
            session.controls.end_burst()
            session.saver.snapshot(session.run, map_files=files)

        self.worker.post(snapshot_with_map)

    async def action_apply(self) -> None:
        """Take the run to the setting of the notebook's chosen row, or of the map's cursor."""
        viewpoint = self.dashboard.viewpoint
        if viewpoint.view == "map":
            await self._go_to_the_maps_cursor()
        elif viewpoint.view == "notebook" and viewpoint.row:
            self.look_from(replace(viewpoint, row=None))
            self._post_change(model_values(viewpoint.row))
        elif viewpoint.view == "notebook":
            self._warn("Choose a row first, with the arrow keys.")

    def _post_change(self, values: dict[str, Any]) -> None:
        """Have the worker give parameters these values. If the worker refuses, it sends a notice."""
        self.worker.post(lambda session: session.controls.change(values))

    # Actions on how the run is shown.

    def look_from(self, viewpoint: Viewpoint) -> None:
        """Show the run from a new viewpoint, and tell the worker if the difference concerns it."""
        before = self.dashboard.viewpoint
        self.dashboard.look_from(viewpoint)
        if (viewpoint.view, viewpoint.zoom, viewpoint.flipped) != (before.view, before.zoom, before.flipped):
            self.tell_worker_the_view()

    def tell_worker_the_view(self) -> None:
        """Tell the worker what is on show. It saves that with the run, and copies what the view needs."""
        viewpoint = self.dashboard.viewpoint
        needs = VIEWS[viewpoint.view].needs
        self.worker.post(
            lambda session: session.note_view(viewpoint.view, viewpoint.zoom, viewpoint.flipped, needs=needs)
        )

    def action_show(self, view: str) -> None:
        """Go to the first page of a view."""
        self.look_from(replace(self.dashboard.viewpoint.without_cursor(), view=view, page=0))

    def action_next_view(self) -> None:
        self.action_show(_name_after(self.dashboard.viewpoint.view, list(VIEWS)))

    async def action_next_chart(self) -> None:
        """Go to the next page of a view that has more charts than fit. On the map, change the x axis."""
        if self._is_on_the_map():
            await self._change_axis_of_map(ACROSS)
            return
        picture = await self.current_picture()
        viewpoint = self.dashboard.viewpoint
        if picture and not picture.has_more:
            self._warn("This view has no other chart.")
        else:
            self.look_from(replace(viewpoint, page=viewpoint.page + 1, cursor=None))

    async def action_zoom(self) -> None:
        """Go to the next zoom of the time axis. On the map, narrow the ranges."""
        if self._is_on_the_map():
            await self._zoom_map(direction=-1)
            return
        frame = await self.current_frame()
        picture = await self.current_picture()
        viewpoint = self.dashboard.viewpoint
        page_lacks_time_axis = picture is not None and picture.time_chart is None
        if not VIEWS[viewpoint.view].has_time or page_lacks_time_axis:
            self._warn("There is no time axis here to zoom.")
        else:
            has_changed = frame.run.settings[-1].start > 0
            self.look_from(viewpoint.with_next_zoom(has_changed=has_changed))

    def action_flip(self) -> None:
        """Switch the y axis between linear and log."""
        if self._is_on_the_map():
            self._warn("The map's axes cannot be switched between log and linear.")
        else:
            self.look_from(self.dashboard.viewpoint.with_flip())

    async def action_cursor(self, direction: int) -> None:
        """Move the cursor left (−1) or right (1)."""
        if self._is_on_the_map():
            await self._move_on_map(ACROSS, direction)
            return
        picture = await self.current_picture()
        self.look_from(navigation.move_cursor(self.dashboard.viewpoint, picture, direction))

    async def action_choose(self, direction: int) -> None:
        """Go up (−1) or down (1): to another row of the notebook or of the map, or else to another chart."""
        if self._is_on_the_map():
            await self._move_on_map(UP, -direction)
            return
        frame = await self.current_frame()
        picture = await self.current_picture()
        viewpoint = self.dashboard.viewpoint
        if viewpoint.view == "notebook":
            self.look_from(navigation.choose_row(viewpoint, frame, direction))
        else:
            self.look_from(navigation.choose_chart(viewpoint, picture, direction))

    def action_clear(self) -> None:
        """Put away the cursor or the chosen row. With neither, erase the curve of a run that was undone."""
        viewpoint = self.dashboard.viewpoint
        self.look_from(viewpoint.without_cursor())
        if viewpoint == viewpoint.without_cursor():
            self.worker.post(lambda session: session.forget_abandoned())

    def action_next_theme(self) -> None:
        """Go to the next theme. If its file is broken, say so; the next press then goes past it."""
        self._theme_name = _name_after(self._theme_name, list(theme_files()))
        try:
            self.use_theme(load_theme(self._theme_name))
            self.dashboard.show_notice(Notice(f"Theme: {self._theme_name}"))
        except InputError as error:
            self.dashboard.show_notice(Notice(str(error), "error"))

    def use_theme(self, theme: Theme) -> None:
        """Give the dashboard and the dialogs the colours of `theme`."""
        self.config = replace(self.config, theme=theme)
        self._theme_name = theme.name
        unused_name = f"evo-{len(self.available_themes)}"  # Textual repaints only for a name that is new.
        self.register_theme(textual_theme(theme, unused_name))
        self.theme = unused_name
        self.dashboard.canvas.use_theme(theme)

    # Actions on the map.

    async def action_map_up(self) -> None:
        """Give the map's upright axis to the next parameter."""
        await self._change_axis_of_map(UP)

    async def action_widen(self) -> None:
        """Widen the map's ranges."""
        await self._zoom_map(direction=1)

    async def _current_plane(self) -> Plane | None:
        """Wait for the plane of the map that is on show. If no map is on show, tell the user."""
        if not self._is_on_the_map():
            self.dashboard.show_notice(Notice("That key is for the map.", "warning", offer="map"))
            return None
        picture = await self.current_picture()
        if picture is None or picture.map is None:
            self._warn("There is no map here.")
            return None
        return self.dashboard.viewpoint.plane

    async def _move_on_map(self, axis: int, direction: int) -> None:
        picture = await self.current_picture()
        self.look_from(navigation.move_on_map(self.dashboard.viewpoint, picture, axis, direction))

    async def _change_axis_of_map(self, axis: int) -> None:
        if plane := await self._current_plane():
            next_plane = plane.with_next_parameter(axis)
            if next_plane == plane:
                self._warn("No other parameter has an effect under these rules.")
            else:
                self.look_from(self.dashboard.viewpoint.with_plane(next_plane))

    async def _zoom_map(self, direction: int) -> None:
        """Narrow (−1) or widen (1) the map's ranges, about the cursor, or else about the present setting."""
        if plane := await self._current_plane():
            viewpoint = self.dashboard.viewpoint
            zoomed = plane.zoomed(direction, about=viewpoint.point or plane.point_of(plane.setting))
            if zoomed != plane:
                self.look_from(viewpoint.with_plane(zoomed))
            elif direction < 0:
                self.dashboard.show_notice(Notice("The map can be no narrower.", "warning", offer="widen"))
            else:
                self._warn("The map can be no wider.")

    async def _go_to_the_maps_cursor(self) -> None:
        if plane := await self._current_plane():
            if point := self.dashboard.viewpoint.point:
                self._post_change(plane.values_at(point))
            else:
                self._warn("Choose a place on the map first, with the arrow keys or a click.")

    # Actions that open dialogs.

    async def action_help(self) -> None:
        """Open the help, which describes the rules in force."""
        if self.dashboard.frame is None:  # The help need not wait for the run to start.
            parameters = Parameters()
        else:
            frame = await self.current_frame()
            parameters = frame.run.parameters
        await self._open(HelpScreen(self.config, parameters))

    async def action_how_it_works(self) -> None:
        """Open the lesson on how the model works. It waits for nothing, so it works during a first start."""
        from tui_evo.screen.how.dialog import HowItWorks  # It needs NumPy, which the first screen does not.

        lesson = HowItWorks(self.config, self.dashboard.canvas.connection, self._run_has_other_rules)
        await self._open(lesson, hides_charts=True)

    def _run_has_other_rules(self) -> bool:
        """Whether the run is known to depart from the paper's rules."""
        frame = self.dashboard.frame
        return frame is not None and bool(wording.variants(frame.run.parameters))

    async def action_command_palette(self) -> None:  # type: ignore[override]
        """Open our list of presets and actions, in place of Textual's own palette."""
        await self._open(Palette(self.config.keys, self._apply_preset, self.perform))

    async def action_edit(self) -> None:
        """Open the dialog for typing values and rules."""
        frame = await self.current_frame()
        await self._open(EditDialog(frame.run.parameters, frame.run.n, self._change_or_refuse))

    async def _open(self, dialog: Dialog, *, hides_charts: bool = False) -> None:
        """Show a dialog, and return when it is ready for the next key."""
        # The charts stand still behind a dialog, so they must first be those of the present view.
        if not hides_charts and self.dashboard.frame and not self.dashboard.shows_present_view:
            await self.current_frame()
            await self.dashboard.draw_now()
        await self.push_screen(dialog)
        await dialog.wait_until_ready()

    async def _apply_preset(self, preset: Preset) -> None:
        """Change the parameters to those of `preset`, and go to any view that suits it."""
        self.worker.post(lambda session: session.controls.change(preset.values_at(session.run.t)))
        if preset.view:
            self.action_show(preset.view)
        if preset.drive and (await self.current_frame()).run.t > _LONG_RUN:
            self.look_from(replace(self.dashboard.viewpoint, zoom=SINCE_LAST_CHANGE, window=None))

    async def _change_or_refuse(self, values: dict[str, Any], remarks: list[str]) -> None:
        """Wait for the worker to give parameters these values, and raise its `InputError` if it refuses.

        Any `remarks` are added to the worker's notice.
        """
        refusals: list[InputError] = []

        def change(session: "Session") -> Notice | None:
            try:
                notice = session.controls.change(values)
            except InputError as error:
                refusals.append(error)
                return None
            if remarks:
                return Notice(" ".join([notice.text, *map(wording.sentence, remarks)]), role="warning")
            return notice

        self.worker.post(change)
        await self.current_frame()  # The worker obeys commands in order, so by now it has tried the change.
        if refusals:
            raise refusals[0]


def _name_after(name: str, names: list[str]) -> str:
    """The name that follows `name` in `names`. After the last name, or an unknown name, comes the first."""
    if name not in names:
        return names[0]
    return names[(names.index(name) + 1) % len(names)]
