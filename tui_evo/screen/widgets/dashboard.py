"""The app's main screen: the header, the run's numbers, the charts, a caption, a suggestion and the footer.

The worker sends *frames*, which describe the run at one moment. The painter turns a frame into a *picture* of
the charts. The text around the charts is cheap, so it is sent at once when a key changes it. The charts are
costly, so the newest frame is painted only when the connection is free, and the frames between are dropped.
"""

import asyncio
import textwrap
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from textual.app import ComposeResult
from textual.screen import Screen

from tui_evo import wording
from tui_evo.screen.map.plane import first_plane
from tui_evo.screen.map.solver import MapSolver
from tui_evo.screen.painter import Painter, PaintRequest, Picture
from tui_evo.screen.panels import status
from tui_evo.screen.panels.header_footer import Buttons, footer, header, line_of, with_clickable_keys
from tui_evo.screen.panels.introduction import introduction
from tui_evo.screen.panels.suggestions import suggestion_line
from tui_evo.screen.viewpoint import Viewpoint
from tui_evo.screen.widgets.canvas import Canvas
from tui_evo.session.frame import Frame, Notice
from tui_evo.session.saving.fetching import copyable_lines
from tui_evo.settings.actions import ACTIONS, key_name
from tui_evo.settings.config import Config
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import Box, Line, at_both_ends, first_that_fits, side_by_side, width_of

# On a terminal of at least this size, the run's numbers are in a panel at the side, and not above the charts.
_WIDTH_FOR_SIDE_PANEL = 110
_HEIGHT_FOR_SIDE_PANEL = 30
_SIDE_PANEL_WIDTH = 31
_ROOM_FOR_SPEED_AND_SEED = 42
"""A second suggestion is shown only if it leaves so many columns of its line free."""

_NOTICE_SECONDS = 10
"""How long a notice takes the place of the caption. While the run is paused, the notice stays."""
_COMMAND_SECONDS = 60
"""A notice with a command stays for longer, so that there is time to copy the command."""
_USUAL_CAPTION_LINES = 2
"""A caption of one line shares these lines with a suggestion."""
_MOST_CAPTION_LINES = 5
"""A longer notice is cut, to leave room for the charts."""
_COMPILING = Notice("Getting ready. The first start takes some seconds longer, for compiling.", "warning")

# A busy connection is checked often at first, and then ever more seldom, so that a stall costs little CPU.
_FIRST_POLL_SECONDS = 0.005
_POLL_GROWTH = 1.3
_LONGEST_POLL_SECONDS = 0.2


class Dashboard(Screen[None]):
    """The main screen. `allowance` says about how many bytes the terminal can take now, which may be 0."""

    def __init__(self, config: Config, viewpoint: Viewpoint, allowance: Callable[[], float]) -> None:
        super().__init__()
        self.viewpoint = viewpoint
        self.canvas = Canvas(config.theme, ascii_only=config.ascii)
        self.frame: Frame | None = None
        """The newest frame. It is None until the run has started."""
        self.drawn: PaintRequest | None = None
        """The request of the last picture that was put on the canvas in full."""
        self.buttons: dict[int, Buttons] = {}
        """What can be clicked in the text around the charts, by its row on the screen."""
        self.tried: tuple[str, ...] = ()
        """The suggestions that the user has followed, by the names of their actions."""
        self.map_solver = MapSolver(on_news=self._take_news_of_map)
        self._config = config
        self._allowance = allowance
        self._notice: Notice | None = None
        self._notice_expires_at = 0.0
        self._latest_picture: Picture | None = None
        self._charts_box = Box(x=0, y=0, width=0, height=0)
        self._rows_lent = 0
        self._charts_are_stale = asyncio.Event()
        self._painting_thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="painter")

    def compose(self) -> ComposeResult:
        yield self.canvas

    def on_mount(self) -> None:
        look = Capabilities(ascii=self._config.ascii, colour=not self.app.no_color)
        self._painter = Painter(look, self._config.keys, self.map_solver)
        self._event_loop = asyncio.get_running_loop()
        self.run_worker(self._keep_drawing_charts())

    def on_unmount(self) -> None:
        self.map_solver.note_whether_on_show(False)

    def on_resize(self) -> None:
        self.redraw()

    def on_screen_resume(self) -> None:
        """Catch up when a dialog has closed."""
        self.redraw()

    # What the app tells the dashboard.

    def take_frame(self, frame: Frame, *, prompted: bool) -> None:
        """Show a new frame. If a command `prompted` the frame, its text is sent without waiting."""
        self.frame = frame
        self._keep_map_in_step()
        if not frame.paused and time.monotonic() > self._notice_expires_at:
            self._notice = None
        if prompted:
            self.redraw()
        self._charts_are_stale.set()

    def show_notice(self, notice: Notice) -> None:
        """Show a message in place of the caption, for a while."""
        self._notice = notice
        seconds = _COMMAND_SECONDS if notice.command else _NOTICE_SECONDS
        self._notice_expires_at = time.monotonic() + seconds
        self.redraw()

    def look_from(self, viewpoint: Viewpoint) -> None:
        """Change the viewpoint. A new view, page or cursor has its own caption, which ends any notice."""
        before = self.viewpoint
        has_moved = (viewpoint.cursor, viewpoint.point) != (before.cursor, before.point)
        if has_moved or viewpoint.plane != before.plane or not self._has_present_page(viewpoint):
            self._notice = None
        self.viewpoint = viewpoint
        self._keep_map_in_step()
        self.redraw()

    def redraw(self) -> None:
        """Send the text now, and have the charts follow when the connection is free."""
        self._put_text()
        self.canvas.send()
        self._charts_are_stale.set()

    # The map.

    def _keep_map_in_step(self) -> None:
        """Have the map's plane follow the run, and let the map's solver work only while the map is shown."""
        is_on_show = self.viewpoint.view == "map"
        self.map_solver.note_whether_on_show(is_on_show)
        plane = self.viewpoint.plane
        if self.frame and plane:
            self.viewpoint = self.viewpoint.with_plane(plane.following(self.frame.run))
        elif self.frame and is_on_show:
            self.viewpoint = self.viewpoint.with_plane(first_plane(self.frame.run, self.frame.turned))

    def _take_news_of_map(self) -> None:
        """Have the map painted again. The solver's thread calls this."""
        with suppress(RuntimeError):  # The event loop has ended.
            self._event_loop.call_soon_threadsafe(self._charts_are_stale.set)

    # The charts.

    @property
    def picture(self) -> Picture | None:
        """The latest picture, if it is of the present view and page."""
        picture = self._latest_picture
        return picture if picture and self._has_present_page(picture.request.viewpoint) else None

    @property
    def shows_present_view(self) -> bool:
        """Whether the charts on the canvas are those of the present view and page."""
        return self.drawn is not None and self._has_present_page(self.drawn.viewpoint)

    def _has_present_page(self, viewpoint: Viewpoint) -> bool:
        return viewpoint.view_and_page == self.viewpoint.view_and_page

    def paint_request(self) -> PaintRequest | None:
        """What the charts should now show. It is None if there is no frame yet, or no room for charts."""
        has_room = self._charts_box.width > 0 and self._charts_box.height > 0
        if self.frame is None or not has_room:
            return None
        return PaintRequest(self.frame, self.viewpoint, self._charts_box, self._rows_lent)

    async def draw_now(self) -> None:
        """Draw the charts even if the connection is busy, because a key is waiting for them."""
        request = self.paint_request()
        if request is None:
            return
        picture = await self._paint(request)
        self._put_text()  # A longer or shorter caption may change the room for the charts.
        if request.box == self._charts_box:
            self.canvas.put(picture.blocks)
            self.drawn = request
        self.redraw()

    async def _keep_drawing_charts(self) -> None:
        """Paint and send the charts whenever they are stale and the connection is free."""
        while True:
            await self._charts_are_stale.wait()
            await self._wait_for_allowance()
            self._charts_are_stale.clear()
            request = self.paint_request()
            if request and self.is_active:  # The charts stand still behind a dialog.
                picture = await self._paint(request)
                await self._send_in_portions(picture)

    async def _paint(self, request: PaintRequest) -> Picture:
        """Wait for the painter's thread to paint a picture."""
        painting = self._painting_thread.submit(self._painter.paint, request)
        picture = await asyncio.wrap_future(painting)
        if _awaits_first_step(request):
            picture = picture._replace(blocks=[self._introduction_in(request.box)])
        self._latest_picture = picture
        return picture

    def _introduction_in(self, box: Box) -> tuple[Box, list[Line]]:
        return box, introduction(self._config.keys, box.width, box.height)

    async def _send_in_portions(self, picture: Picture) -> None:
        """Send a picture as fast as the connection takes it. Give up if the page or the layout changes."""
        request = picture.request
        while self.drawn is not request:
            budget = await self._wait_for_allowance()
            self._put_text()
            if not self._has_present_page(request.viewpoint) or request.box != self._charts_box:
                self.redraw()
                return
            is_complete = self.canvas.put(picture.blocks, budget)
            if is_complete:
                self.drawn = request
            self.canvas.send()

    async def _wait_for_allowance(self) -> float:
        """Wait until the connection is free, and return about how many bytes it can take."""
        delay = _FIRST_POLL_SECONDS
        while True:
            allowance = self._allowance()
            if allowance:
                return allowance
            delay = min(delay * _POLL_GROWTH, _LONGEST_POLL_SECONDS)
            await asyncio.sleep(delay)

    # The text around the charts.

    def _put_text(self) -> None:
        """Lay the screen out, and fill all of the canvas but the box that is left for the charts."""
        width, height = self.app.size
        frame = self.frame
        keys = self._config.keys
        theory = frame.theory if frame else None
        has_side_panel = width >= _WIDTH_FOR_SIDE_PANEL and height >= _HEIGHT_FOR_SIDE_PANEL

        view = self.viewpoint.view
        header_buttons = header(view, keys, frame, width)
        has_more = bool(self.picture and self.picture.has_more)
        footer_buttons = footer(view, keys, width, paused=bool(frame and frame.paused), has_more=has_more)
        top_lines = [line_of(header_buttons)]
        if not has_side_panel:
            blank_strip: list[Line] = [[] for _ in range(status.STRIP_HEIGHT)]
            top_lines += status.strip(frame, theory, keys, view, width) if frame else blank_strip
        bottom_lines = self._caption_lines(width)
        # A longer caption takes the suggestion's row, so that the charts need not move.
        if len(bottom_lines) == 1:
            bottom_lines.append(self._suggestion_and_speed(width, is_large=has_side_panel))
        self._rows_lent = len(bottom_lines) - _USUAL_CAPTION_LINES
        bottom_lines.append(line_of(footer_buttons))

        top, rest = Box(x=0, y=0, width=width, height=height).top_and_rest(len(top_lines))
        middle, bottom = rest.top_and_rest(rest.height - len(bottom_lines))
        side, self._charts_box = middle.left_and_rest(_SIDE_PANEL_WIDTH if has_side_panel else 0)
        side_lines: list[Line] = []
        if frame and has_side_panel:
            side_lines = status.column(frame, theory, keys, side.width, side.height)
        blocks = [(top, top_lines), (bottom, bottom_lines), (side, side_lines)]

        self.buttons = {
            box.y + row: with_clickable_keys(line, keys)
            for box, lines in blocks
            for row, line in enumerate(lines[: box.height])
        }
        self.buttons[0] = header_buttons
        self.buttons[height - 1] = footer_buttons
        if frame is None:
            blocks.append(self._introduction_in(self._charts_box))
        self.canvas.put(blocks)

    def is_on_the_charts(self, x: int, y: int) -> bool:
        """Whether the cell in column `x` and row `y` is in the charts' part of the screen."""
        return self._charts_box.holds(x, y)

    def _suggestion_and_speed(self, width: int, *, is_large: bool) -> Line:
        """The line over the footer: what to try next, and then the speed and the seed, as far as they fit."""
        room = width - 2
        items = status.speed_and_seed(self.frame, with_engine=is_large) if self.frame else []
        room_for_suggestions = room - _ROOM_FOR_SPEED_AND_SEED
        suggestions = suggestion_line(
            self.frame, self._config.keys, self.tried, room_for_suggestions, only_one=not is_large
        )
        speed_and_seed = side_by_side(items, room - width_of(suggestions) - 2, gap=2)
        return [(" ", "text"), *at_both_ends(suggestions, speed_and_seed, room)]

    def _caption_lines(self, width: int) -> list[Line]:
        """The text under the charts, on as many lines as it needs, after a margin of one column."""
        room = width - 1
        caption = self._caption(room)
        rows = textwrap.wrap(wording.one_line(caption.text), width=max(room, 1), break_on_hyphens=False)
        shown_rows = rows[:_MOST_CAPTION_LINES] or [""]
        lines: list[Line] = [[(" " + row, caption.role)] for row in shown_rows]
        if caption.command:  # A margin would be copied into the middle of a word.
            lines += [[(row, "text")] for row in copyable_lines(wording.one_line(caption.command), width)]
        return lines

    def _caption(self, room: int) -> Notice:
        """What to say under the charts: a notice, or the values at the cursor, or what the charts show."""
        if self._notice:
            return self._as_shown(self._notice)
        if self.frame is None or self.frame.compiling:
            return _COMPILING
        picture = self.picture
        if picture is None:
            return Notice("", "muted")
        if picture.reading:
            return Notice(picture.reading, "key")
        return Notice(first_that_fits(picture.captions, room), "muted")

    def _as_shown(self, notice: Notice) -> Notice:
        """A notice with its offer spelled out. An error gets a warning's colour, as red means death here."""
        text = notice.text
        if notice.offer in self._config.keys:
            text += f" Press {key_name(self._config.keys[notice.offer])} to {ACTIONS[notice.offer].help}."
        return Notice(text, "warning" if notice.role == "error" else notice.role, command=notice.command)


def _awaits_first_step(request: PaintRequest) -> bool:
    """Whether the overview has nothing to show yet, because a new run is waiting for the compiler."""
    return request.frame.compiling and request.frame.run.t == 0 and request.viewpoint.view == "overview"
