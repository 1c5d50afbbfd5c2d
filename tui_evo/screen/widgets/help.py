"""The help screen: the model in a few lines, and every key."""

from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

from tui_evo.settings.actions import ACTIONS
from tui_evo.settings.config import Config
from tui_evo.terminal.glyphs import spelled

_MODEL = (
    "A species is two barriers to change, f1 ≤ f2. In each step the species with the lowest f1 evolves, and "
    "splits in two if f2 − f1 < δs. It disturbs K − 1 others: those with f1 > 1 die out, and the rest get "
    "new barriers, as it does. Noise of width δg shakes every barrier.\n\n"
    "The more species, the longer each drifts between redraws, and the more of them cross 1. So N finds a "
    "natural size, roughly in proportion to δs/δg².\n"
)
_CELL = 24


class HelpScreen(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss")]

    def __init__(self, config: Config) -> None:
        super().__init__()
        self._config = config

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog") as dialog:
            dialog.border_title, dialog.border_subtitle = (
                "The Head-Rodgers model",
                "up/down scroll, esc close",
            )
            yield Static(spelled(_MODEL) if self._config.ascii else _MODEL, markup=False)
            yield Static(self._keys(max((min(self.app.size.width, 78) - 5) // _CELL, 1)))

    def _keys(self, columns: int) -> Text:
        text, rows = Text(), -(-len(ACTIONS) // columns)
        for row in range(rows):
            text.append("\n" if row else "")
            for action in list(ACTIONS)[row::rows]:
                text.append(f"{self._config.keys[action]:>5} ", "bold").append(
                    ACTIONS[action].help.ljust(_CELL - 6)
                )
        return text

    def on_key(self, event: events.Key) -> None:
        if {event.character, event.key} & {self._config.keys["help"], self._config.keys["quit"]}:
            event.stop()
            self.dismiss()
