"""The widget that fills the dashboard, and shows lines of styled text.

Textual would send whole pieces of text with all their style codes, and would spend most of a frame's time on
that. So on a real terminal the canvas itself writes the cells that changed, straight to the connection.
Whenever Textual repaints, as it does after a resize or a dialog, the canvas gives it the same cells.
"""

import math
from collections.abc import Iterable

from rich.color import Color, ColorSystem
from rich.console import COLOR_SYSTEMS
from rich.segment import Segment
from textual.strip import Strip

from tui_evo.settings.theme import Theme
from tui_evo.terminal.cells import Cells
from tui_evo.terminal.connection import Connection
from tui_evo.terminal.glyphs import spelled_in_place
from tui_evo.terminal.lines import Box, Line, cut_or_padded
from tui_evo.terminal.textual_adapter import UncachedWidget

_BYTES_PER_CELL = 5
"""Roughly what a changed cell costs: up to three bytes for its letter, and its share of the codes."""
_BOLD_CODE = ";1"
_REVERSE_CODE = ";7"


class Canvas(UncachedWidget):
    """A grid of cells as large as the terminal. `put` changes cells, and `send` shows the changes."""

    ALLOW_SELECT = False

    def __init__(self, theme: Theme, *, ascii_only: bool) -> None:
        super().__init__()
        self.connection: Connection | None = None
        """The connection to the real terminal, if there is one. Without it, Textual does all the drawing."""
        self.cells = Cells(width=0, height=0)
        self._ascii_only = ascii_only
        self.use_theme(theme)

    def use_theme(self, theme: Theme) -> None:
        """Repaint the canvas in the colours of `theme`."""
        self._theme = theme
        self._codes_by_role: dict[str, tuple[str, str]] = {}
        self.refresh()

    def put(self, blocks: Iterable[tuple[Box, list[Line]]], budget: float = math.inf) -> bool:
        """Fill each box with its lines, and return whether all the boxes were filled.

        This stops once the changes would take about `budget` bytes to send. Call it again to go on.
        """
        if self.cells.size != self.app.size:
            self.cells = Cells(*self.app.size)
            self.refresh()
        for box, lines in blocks:
            for row in range(box.height):
                if budget <= 0:
                    return False
                line = lines[row] if row < len(lines) else []
                if self._ascii_only:
                    line = [(spelled_in_place(text), role) for text, role in line]
                changed_cells = self.cells.put(box.x, box.y + row, box.width, line)
                budget -= _BYTES_PER_CELL * changed_cells
        return True

    def send(self) -> None:
        """Show the cells that have changed. While a dialog covers some of them, Textual must do that."""
        changes = self.cells.take_changes(self._codes_of)
        if not changes:
            return
        if self.connection and self.screen.is_active:
            self.connection.write(changes)
            self.connection.flush()
        else:
            self.refresh()

    def render_line(self, y: int) -> Strip:
        """Give Textual row `y`, when it repaints."""
        width = self.size.width
        line = cut_or_padded(self.cells.line(y), width)
        return Strip([Segment(text, self._theme.styles[role]) for text, role in line if text], width)

    def _codes_of(self, role: str) -> tuple[str, str]:
        """The ANSI style codes of a role: those of its foreground colour, and all the others."""
        if role not in self._codes_by_role:
            style = self._theme.styles[role]
            foreground_codes = self._colour_codes(style.color, foreground=True)
            other_codes = self._colour_codes(style.bgcolor, foreground=False)
            if style.bold:
                other_codes += _BOLD_CODE
            if style.reverse:
                other_codes += _REVERSE_CODE
            self._codes_by_role[role] = (foreground_codes, other_codes)
        return self._codes_by_role[role]

    def _colour_codes(self, colour: Color | None, *, foreground: bool) -> str:
        """The ANSI codes of the nearest colour that the terminal has. Under NO_COLOR there are none."""
        if colour is None or self.app.no_color:
            return ""
        system = COLOR_SYSTEMS.get(self.app.console.color_system or "", ColorSystem.STANDARD)
        return ";".join(colour.downgrade(system).get_ansi_codes(foreground=foreground))
