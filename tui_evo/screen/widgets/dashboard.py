"""The main screen. It draws the newest frame as fast as the link takes it, and drops the rest."""

import asyncio
import textwrap
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.screen import Screen

from evo_core import Parameters
from tui_evo import wording
from tui_evo.screen.painter import Painter, PaintRequest
from tui_evo.screen.views import VIEWS, status
from tui_evo.screen.views.header_footer import footer, header
from tui_evo.screen.widgets.canvas import Canvas
from tui_evo.session.frame import Frame, Notice
from tui_evo.settings.config import Config
from tui_evo.terminal.lines import Line, first_that_fits, without_fills

if TYPE_CHECKING:
    from evo_core.model.theory import Prediction

_COLUMN_WIDTH = 31
_NOTICE_SECONDS = 10
_COMPILING = Notice("Compiling the core. This takes a few seconds, the first time only.", "warning")


class Dashboard(Screen[None]):
    def __init__(self, config: Config, allowance: Callable[[], float]) -> None:
        super().__init__()
        self.view, self.recent = "overview", False
        self.frame: Frame | None = None
        self.drawn: PaintRequest | None = None
        self._config, self._allowance = config, allowance
        self._notice: tuple[Notice, float] | None = None
        self._theory: tuple[Parameters, Prediction] | None = None
        self._wanted = asyncio.Event()
        names = ("header", "strip", "column", "charts", "caption", "footer")
        self.canvases = {name: Canvas(config.theme, name) for name in names}

    def compose(self) -> ComposeResult:
        top, strip, column, charts, *bottom = self.canvases.values()
        yield from (top, strip, Horizontal(column, charts), *bottom)

    def on_mount(self) -> None:
        self.canvases["charts"].resized = self._wanted.set
        self.run_worker(self._keep_drawing())

    def on_resize(self) -> None:
        self.redraw()

    def on_screen_resume(self) -> None:
        self.redraw()

    def take(self, frame: Frame, prompted: bool) -> None:
        self.frame = frame
        if self._notice and not frame.paused and time.monotonic() > self._notice[1]:
            self._notice = None
        if prompted:
            self._show_text()
        self._wanted.set()

    def tell(self, notice: Notice | None) -> None:
        self._notice = (notice, time.monotonic() + _NOTICE_SECONDS) if notice else None
        self._show_text()

    def redraw(self) -> None:
        self._show_text()
        self._wanted.set()

    def request(self) -> PaintRequest | None:
        """What the charts should be showing."""
        width, height = self.canvases["charts"].size
        return (
            PaintRequest(self.frame, self.view, width, height, self.recent)
            if self.frame and width and height
            else None
        )

    async def _keep_drawing(self) -> None:
        painter, thread, charts = Painter(), ThreadPoolExecutor(1, "painter"), self.canvases["charts"]
        while await self._wanted.wait():
            await self._link_is_free()
            self._wanted.clear()
            if not (request := self.request()) or not self.is_active:
                continue
            theory, lines = await asyncio.wrap_future(thread.submit(painter.paint, request))
            lines = without_fills(lines) if self._config.ascii else lines
            self._theory = request.frame.run.parameters, theory
            while (request.view, request.width, request.height) == (self.view, *charts.size):
                budget = await self._link_is_free()
                self._show_text()
                if charts.show(lines, budget):
                    self.drawn = request
                    break
                await asyncio.sleep(0.03)  # Time for Textual to send that portion.

    async def _link_is_free(self) -> float:
        delay = 0.005
        while not (budget := self._allowance()):
            await asyncio.sleep(delay := min(delay * 1.3, 0.2))
        return budget

    def _show_text(self) -> None:
        (width, height), frame, keys = self.app.size, self.frame, self._config.keys
        wide = width >= 110 and height >= 30
        theory = (
            self._theory[1] if frame and self._theory and self._theory[0] == frame.run.parameters else None
        )
        texts = {
            "header": [header(self.view, keys, frame, width)],
            "strip": [] if wide else status.strip(frame, theory, width) if frame else [[], [], []],
            "caption": self._caption(width),
            "footer": [footer(keys, width)],
        }
        for name, lines in texts.items():
            self.canvases[name].styles.height = len(lines)
            self.canvases[name].show(lines)
        column = self.canvases["column"]
        column.styles.width = _COLUMN_WIDTH if wide else 0
        column.show(status.column(frame, theory, _COLUMN_WIDTH, height - 3) if wide and frame else [])

    def _caption(self, width: int) -> list[Line]:
        """The latest notice, on as many lines as it needs, or else the view's one-line explanation."""
        if self._notice:
            notice = self._notice[0]
        elif not self.frame or self.frame.compiling:
            notice = _COMPILING
        else:
            notice = Notice(first_that_fits(VIEWS[self.view].captions, width - 1), "muted")
        text = wording.one_line(notice.text)
        rows = textwrap.wrap(text, max(width - 1, 1), break_on_hyphens=False)
        return [[(" " + row, notice.role)] for row in rows[:5]]
