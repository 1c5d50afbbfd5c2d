"""The main screen. It draws the newest frame as fast as the link takes it, and drops the rest."""

import asyncio
import textwrap
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from textual.app import ComposeResult
from textual.screen import Screen

from tui_evo import wording
from tui_evo.screen.painter import Painter, PaintRequest, Picture
from tui_evo.screen.panels import status
from tui_evo.screen.panels.header_footer import Buttons, footer, header, line_of
from tui_evo.screen.viewpoint import Viewpoint
from tui_evo.screen.widgets.canvas import Canvas
from tui_evo.session.frame import Frame, Notice
from tui_evo.settings.config import Config
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import Box, Line, first_that_fits

_COLUMN_WIDTH = 31
_NOTICE_SECONDS = 10
_COMPILING = Notice("Compiling the core. This takes a few seconds, the first time only.", "warning")


class Dashboard(Screen[None]):
    def __init__(self, config: Config, viewpoint: Viewpoint, allowance: Callable[[], float]) -> None:
        super().__init__()
        self.viewpoint, self.canvas = viewpoint, Canvas(config.theme, ascii=config.ascii)
        self.frame: Frame | None = None
        self.drawn: PaintRequest | None = None
        self.buttons: dict[int, Buttons] = {}
        """By the line that they are on."""
        self._config, self._allowance = config, allowance
        self._notice: tuple[Notice, float] | None = None
        self._picture: Picture | None = None
        self._box = Box(0, 0, 0, 0)
        self._wanted = asyncio.Event()
        self._painting_thread = ThreadPoolExecutor(1, "painter")

    def compose(self) -> ComposeResult:
        yield self.canvas

    def on_mount(self) -> None:
        self._painter = Painter(Capabilities(self._config.ascii, not self.app.no_color))
        self.run_worker(self._keep_drawing())

    def on_resize(self) -> None:
        self.redraw()

    def on_screen_resume(self) -> None:
        self.redraw()

    @property
    def picture(self) -> Picture | None:
        """The latest, if it is of the present view and page."""
        picture = self._picture
        return picture if picture and picture.request.viewpoint.place == self.viewpoint.place else None

    def take(self, frame: Frame, prompted: bool) -> None:
        self.frame = frame
        if self._notice and not frame.paused and time.monotonic() > self._notice[1]:
            self._notice = None
        if prompted:
            self.redraw()
        self._wanted.set()

    def tell(self, notice: Notice | None) -> None:
        self._notice = (notice, time.monotonic() + _NOTICE_SECONDS) if notice else None
        self.redraw()

    def look_from(self, viewpoint: Viewpoint) -> None:
        """A new view, page or cursor has something to say, in place of any notice."""
        if (viewpoint.place, viewpoint.cursor) != (self.viewpoint.place, self.viewpoint.cursor):
            self._notice = None
        self.viewpoint = viewpoint
        self.redraw()

    def redraw(self) -> None:
        self._show_text()
        self.canvas.send()
        self._wanted.set()

    def request(self) -> PaintRequest | None:
        """What the charts should be showing."""
        has_room = self._box.width > 0 and self._box.height > 0
        return PaintRequest(self.frame, self.viewpoint, self._box) if self.frame and has_room else None

    @property
    def shows_present_view(self) -> bool:
        return self.drawn is not None and self.drawn.viewpoint.place == self.viewpoint.place

    async def draw_now(self) -> None:
        """Draw the charts without waiting for the link to be free, because a key is waiting for them."""
        if request := self.request():
            picture = await self._paint(request)
            self._show_text()
            if request.box == self._box:
                self.canvas.show(picture.blocks)
                self.drawn = request
            self.redraw()

    async def _paint(self, request: PaintRequest) -> Picture:
        self._picture = await asyncio.wrap_future(self._painting_thread.submit(self._painter.paint, request))
        return self._picture

    async def _keep_drawing(self) -> None:
        while await self._wanted.wait():
            await self._link_is_free()
            self._wanted.clear()
            if not (request := self.request()) or not self.is_active:
                continue
            picture = await self._paint(request)
            while self.drawn is not request:
                budget = await self._link_is_free()
                self._show_text()
                if (request.viewpoint.place, request.box) != (self.viewpoint.place, self._box):
                    self.redraw()
                    break
                if self.canvas.show(picture.blocks, budget):
                    self.drawn = request
                self.canvas.send()

    async def _link_is_free(self) -> float:
        delay = 0.005
        while not (budget := self._allowance()):
            await asyncio.sleep(delay := min(delay * 1.3, 0.2))
        return budget

    def _show_text(self) -> None:
        """Lay the screen out, and fill all of it but the charts."""
        (width, height), frame, keys, view = self.app.size, self.frame, self._config.keys, self.viewpoint.view
        wide, picture = width >= 110 and height >= 30, self._picture
        is_current = frame and picture and picture.request.frame.run.parameters == frame.run.parameters
        theory = picture.theory if picture and is_current else None
        self.buttons = {0: header(view, keys, frame, width), height - 1: footer(view, keys, width)}
        above = [line_of(self.buttons[0]), *([] if wide or not frame else status.strip(frame, theory, width))]
        below = [*self._caption(width), line_of(self.buttons[height - 1])]
        top, rest = Box(0, 0, width, height).top_and_rest(len(above))
        middle, bottom = rest.top_and_rest(rest.height - len(below))
        column, self._box = middle.left_and_rest(_COLUMN_WIDTH if wide else 0)
        numbers = status.column(frame, theory, keys, column.width, column.height) if wide and frame else []
        self.canvas.show([(top, above), (bottom, below), (column, numbers)])

    def _caption(self, width: int) -> list[Line]:
        """The latest notice, on as many lines as it needs, or the cursor's reading, or the caption."""
        picture = self.picture
        if self._notice:
            notice = self._notice[0]
        elif not self.frame or self.frame.compiling:
            notice = _COMPILING
        elif picture and picture.reading:
            notice = Notice(picture.reading, "key")
        else:
            notice = Notice(first_that_fits(picture.captions, width - 1) if picture else "", "muted")
        rows = textwrap.wrap(wording.one_line(notice.text), max(width - 1, 1), break_on_hyphens=False)
        return [[(" " + row, notice.role)] for row in rows[:5] or [""]]
