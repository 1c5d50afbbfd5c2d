"""A widget that shows styled lines, and repaints only the rows that changed."""

import math
from collections.abc import Callable

from rich.segment import Segment
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from tui_evo.settings.theme import Theme
from tui_evo.terminal.lines import Line, fitted

_BYTES_PER_RUN = 25


class Canvas(Widget):
    def __init__(self, palette: Theme, id: str) -> None:
        super().__init__(id=id)
        self.palette = palette
        self.lines: dict[int, Line] = {}
        self.resized: Callable[[], None] = lambda: None

    def on_resize(self) -> None:
        self.resized()

    def show(self, lines: list[Line], budget: float = math.inf) -> bool:
        """Take on about `budget` bytes' worth of `lines`, and say whether that was all of them."""
        for y in range(max(len(lines), len(self.lines))):
            line = lines[y] if y < len(lines) else []
            if line != self.lines.get(y):
                if budget <= 0:
                    return False
                self.lines[y] = line
                self.refresh(Region(0, y, self.size.width, 1))
                budget -= sum(len(text.encode(errors="replace")) + _BYTES_PER_RUN for text, _ in line)
        return True

    def render_line(self, y: int) -> Strip:
        width, styles = self.size.width, self.palette.styles
        line = fitted(self.lines.get(y, []), width)
        return Strip([Segment(text, styles[role]) for text, role in line if text], width).simplify()
