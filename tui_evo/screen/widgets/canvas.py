"""A widget that shows styled lines. On a real terminal it sends only the cells that changed.

Textual would send whole runs with all their codes, and spend most of a frame's time on it. So the canvas
writes its changes to the link itself, and gives Textual the same cells whenever that repaints.
"""

import math
from collections.abc import Iterable

from rich.color import ColorSystem
from rich.console import COLOR_SYSTEMS
from rich.segment import Segment
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from tui_evo.settings.theme import Theme
from tui_evo.terminal.cells import Cells
from tui_evo.terminal.connection import Connection
from tui_evo.terminal.glyphs import squeezed
from tui_evo.terminal.lines import Box, Line, cut_or_padded

_BYTES_PER_CELL = 5


class Canvas(Widget):
    ALLOW_SELECT = False

    def __init__(self, palette: Theme, *, ascii: bool) -> None:
        super().__init__()
        self._ascii = ascii
        self.link: Connection | None = None
        self.cells = Cells(0, 0)
        self.use(palette)

    def use(self, palette: Theme) -> None:
        self._palette, self._codes = palette, dict[str, tuple[str, str]]()
        self.refresh()

    def show(self, blocks: Iterable[tuple[Box, list[Line]]], budget: float = math.inf) -> bool:
        """Take on about `budget` bytes' worth of `blocks`, and say whether that was all of them."""
        if self.cells.size != self.app.size:
            self.cells = Cells(*self.app.size)
            self.refresh()
        for box, lines in blocks:
            for row in range(box.height):
                if budget <= 0:
                    return False
                line = lines[row] if row < len(lines) else []
                line = [(squeezed(text), role) for text, role in line] if self._ascii else line
                budget -= _BYTES_PER_CELL * self.cells.put(box.x, box.y + row, box.width, line)
        return True

    def send(self) -> None:
        if changes := self.cells.take_changes(self._codes_of):
            if self.link and self.screen.is_active:
                self.link.write(changes)
                self.link.flush()
            else:
                self.refresh()

    def _codes_of(self, role: str) -> tuple[str, str]:
        if role not in self._codes:
            style = self._palette.styles[role]
            system = COLOR_SYSTEMS.get(self.app.console.color_system or "", ColorSystem.STANDARD)
            ink, paper = (
                ";".join(colour.downgrade(system).get_ansi_codes(is_ink))
                if colour and not self.app.no_color
                else ""
                for colour, is_ink in ((style.color, True), (style.bgcolor, False))
            )
            bold, reverse = ";1" if style.bold else "", ";7" if style.reverse else ""
            self._codes[role] = ink, paper + bold + reverse
        return self._codes[role]

    def render_lines(self, crop: Region) -> list[Strip]:
        self._styles_cache.clear()
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        width, styles = self.size.width, self._palette.styles
        return Strip(
            [Segment(text, styles[role]) for text, role in cut_or_padded(self.cells.line(y), width) if text],
            width,
        )
