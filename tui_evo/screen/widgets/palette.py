"""The palette: a dialog with a list of presets and actions, which the user searches by typing.

A *preset* is a setting worth trying, with a title. The list has the paper's settings, then models beyond the
paper, then examples of formulas, and then every action.
"""

from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from typing import Any, ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.widgets import Input, OptionList
from textual.widgets.option_list import Option

from evo_core import Parameters
from evo_core.model import REGIMES, changed, model_values, published_table
from tui_evo.screen.widgets.dialog import Dialog
from tui_evo.settings.actions import ACTIONS, key_name

_BEYOND_THE_PAPER: dict[str, dict[str, Any]] = {
    "the Bak-Sneppen ring": {"web": "ring", "K": 3, "ds": 0, "dg": 0},
    "random neighbours": {"K": 3, "ds": 0, "dg": 0},
    "frozen links": {"web": "links", "K": 2, "dg": 0.04},
    "extinction in bursts": {"extinction": "marked", "ds": 0.1, "dg": 0.04},
}
_FORMULA_EXAMPLES: dict[str, dict[str, Any]] = {
    "blind chance": {"dies": "u < a", "a": 0.002},
    "a soft threshold": {"dies": "u < 1 / (1 + exp((1 - f1) / a))", "a": 0.02},
    "local disasters": {"dies": "f1 > 1 or v < a", "a": 0.002, "ds": 0.05, "dg": 0.06},
    "only one way out": {"marked_dies": "f2 > 1.2", "dies": "false"},
    "the higher barrier": {"dies": "f2 > 1.3"},
    "a carrying capacity": {"splits": "u < a", "dies": "u < b * n", "a": 0.06, "b": 0.0001},
}
_DG_OF_FORMULA_EXAMPLES = 0.04
"""The noise in each example that does not give its own."""


def presets() -> dict[str, dict[str, Any]]:
    """The values for each preset, by its title. A preset sets every parameter of the model but `order`."""
    values_by_title = {}
    for name, p in _named_settings():
        title = f"{name}: K {p.K}, δs {p.ds:g}, δg {p.dg:g}"
        values_by_title[title] = {key: value for key, value in model_values(p).items() if key != "order"}
    return values_by_title


def _named_settings() -> Iterator[tuple[str, Parameters]]:
    """Each preset's name, which starts with its group, and its parameters."""
    for row in published_table():
        yield f"Table, N = {row.n_nat}", row.parameters
    regimes = REGIMES | {"noise dominates": {"K": 2, "ds": 1.0, "dg": 1.0}}
    for name, values in regimes.items():
        yield f"Regime, {name}", Parameters(**values)
    for name, values in _BEYOND_THE_PAPER.items():
        yield f"Beyond, {name}", Parameters(**values)
    for name, values in _FORMULA_EXAMPLES.items():
        yield f"Formula, {name}", changed(Parameters(dg=_DG_OF_FORMULA_EXAMPLES), values)


def _searchable(text: str) -> str:
    """`text` as a search compares it: in lower case, and with "d" for "δ", which few keyboards have."""
    return text.lower().replace("δ", "d")


class Palette(Dialog):
    """A field to search in, over the list of the presets and actions that match.

    Textual has a palette too, but that searches in the background, so a quick Enter would choose from an old
    list. `keys` has the key of each action. The user's choice goes to `apply_preset`, with the preset's
    values and any view that suits the preset, or to `perform`, with the action's name.
    """

    DEFAULT_CSS = """
    Palette { align: center middle; background: transparent; }
    Palette .dialog { width: 80; height: 20; }
    Palette Input { margin-bottom: 1; }
    Palette OptionList { height: 1fr; max-height: 100%; background: $surface; scrollbar-size-vertical: 1; }
    Palette OptionList > .option-list--option-highlighted {
        color: $block-cursor-foreground;
        background: $block-cursor-background;
        text-style: bold;
    }
    /* Textual drops `reverse` from an option. */
    Palette OptionList:nocolor > .option-list--option-highlighted { text-style: bold underline; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "choose", priority=True),
        Binding("down", "move('cursor_down')", priority=True),
        Binding("up", "move('cursor_up')", priority=True),
        Binding("pagedown", "move('page_down')", priority=True),
        Binding("pageup", "move('page_up')", priority=True),
        Binding("ctrl+home,shift+home", "move('first')", priority=True),
        Binding("ctrl+end,shift+end", "move('last')", priority=True),
    ]

    def __init__(
        self,
        keys: dict[str, str],
        apply_preset: Callable[[dict[str, Any], str], Awaitable[object]],
        perform: Callable[[str], Awaitable[object]],
    ) -> None:
        super().__init__()
        self._commands: dict[str, Callable[[], Awaitable[object]]] = {}
        """What to call for each title in the list."""
        for title, values in presets().items():
            view = "avalanches" if title.startswith("Beyond") else ""
            self._commands[title] = partial(apply_preset, values, view)
        for name, action in ACTIONS.items():
            key = f" ({key_name(keys[name])})" if name in keys else ""
            title = f"Action, {name.replace('_', ' ')}: {action.help}{key}"
            self._commands[title] = partial(perform, name)
        self._search = Input(placeholder="Type to search", compact=True, select_on_focus=False)
        self._search.cursor_blink = False
        self._list = OptionList(compact=True)
        self._list.can_focus = False
        self._matches: list[str] = []
        """The titles that are now in the list."""

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title = "Presets and actions"
            dialog.border_subtitle = "up/down move, enter apply, esc cancel"
            yield self._search
            yield self._list

    def on_mount(self) -> None:
        self._list_matches()

    async def take_input(self, event: events.Event) -> None:
        """Act on the input, and search again if the input changed the words to search for."""
        if isinstance(event, events.MouseDown):
            await self._take_click(event.screen_x, event.screen_y)
            return
        search_before = self._search.value
        await super().take_input(event)
        if self._search.value != search_before:
            self._list_matches()

    async def _take_click(self, x: int, y: int) -> None:
        """Choose the row that was clicked. A click outside the dialog closes the dialog."""
        row = self.get_style_at(x, y).meta.get("option")
        if row is not None:
            self._list.highlighted = row
            await self.action_choose()
        elif not self.query_one(".dialog").region.contains(x, y):
            await self.action_close()

    def _list_matches(self) -> None:
        """List the titles that hold every word typed."""
        words = _searchable(self._search.value).split()
        self._matches = [
            title for title in self._commands if all(word in _searchable(title) for word in words)
        ]
        options = [Option(Content(title)) for title in self._matches]
        self._list.set_options(options or [Option("No matches found", disabled=True)])
        self._list.highlighted = 0 if self._matches else None

    async def action_move(self, movement: str) -> None:
        """Move the highlight, by one of the list's own actions. The focus stays in the search field."""
        await self._list.run_action(movement)

    async def action_choose(self) -> None:
        """Close the palette, and then carry out the highlighted preset or action."""
        if not self._matches:
            return
        title = self._matches[self._list.highlighted or 0]
        await self.action_close()
        await self._commands[title]()
