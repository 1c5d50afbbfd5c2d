"""The palette: a dialog that lists the presets and then the actions, under headings. Typing searches it."""

from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from itertools import groupby
from typing import ClassVar, NamedTuple

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.widgets import Input, OptionList
from textual.widgets.option_list import Option

from evo_core.model import CONSTANTS
from tui_evo import wording
from tui_evo.screen.presets import Preset, preset_groups
from tui_evo.screen.widgets.dialog import RULE_LABELS, Dialog, heading, wrapped
from tui_evo.settings.actions import ACTION_GROUPS

_NAME_WIDTH = 34
"""The columns for an entry's name, which are enough for the longest name and a gap."""
_SETTING_WIDTH = len("K 16, δs 0.008, δg 0.02")
_INDENT = 2
"""The columns by which an entry's further lines are set in from its name."""


class _Entry(NamedTuple):
    """A preset or an action, as the palette lists it."""

    heading: str
    name: str
    beside: str
    """What stands beside the name: a preset's K, δs and δg, or an action's key."""
    below: list[str]
    """What stands under the name: what a preset shows, and then any formulas that it sets."""
    keywords: str
    """Words that find the entry, but are not shown, such as an action's name in config.toml."""
    carry_out: Callable[[], Awaitable[object]]
    is_preset: bool = False


class Palette(Dialog):
    """A field to search in, over the list of the presets and actions that match.

    Textual has a palette too, but that searches in the background, so a quick Enter would choose from an old
    list. `keys` has the key of each action. The user's choice goes to `apply_preset`, with the preset, or
    to `perform`, with the action's name.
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
        apply_preset: Callable[[Preset], Awaitable[object]],
        perform: Callable[[str], Awaitable[object]],
    ) -> None:
        super().__init__()
        self._entries = [*_preset_entries(apply_preset), *_action_entries(keys, perform)]
        self._search = Input(
            placeholder="Type to search: csv, table, formula, action", compact=True, select_on_focus=False
        )
        self._search.cursor_blink = False
        self._list = OptionList(compact=True)
        self._list.can_focus = False
        self._listed: dict[int, _Entry] = {}
        """The entries that are now in the list, by their places in it. The other places hold headings."""
        self._listed_width = 0
        """The width for which the list was laid out."""

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title = "Presets and actions"
            dialog.border_subtitle = "up/down move, enter applies, esc cancels"
            yield self._search
            yield self._list

    def on_mount(self) -> None:
        self._list_matches()

    def on_resize(self) -> None:
        if self.text_width != self._listed_width:
            self._list_matches(highlighted=self._list.highlighted)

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
        """Choose the entry that was clicked. A click outside the dialog closes the dialog."""
        place = self.get_style_at(x, y).meta.get("option")
        if place in self._listed:
            self._list.highlighted = place
            await self.action_choose()
        elif not self.query_one(".dialog").region.contains(x, y):
            await self.action_close()

    def _list_matches(self, highlighted: int | None = None) -> None:
        """List the entries that match the search. Highlight the place `highlighted`, or the first entry."""
        width = self.text_width
        matches = _matching(self._entries, self._search.value)
        options: list[Option] = []
        self._listed = {}
        self._listed_width = width
        for title, entries in groupby(matches, key=lambda entry: entry.heading):
            gap = "\n" if options else ""
            options.append(Option(Content(gap) + heading(title, width), disabled=True))
            for entry in entries:
                self._listed[len(options)] = entry
                options.append(Option(_drawn(entry, width)))
        self._list.set_options(options or [Option("No preset or action has those words.", disabled=True)])
        self._highlight(highlighted)

    def _highlight(self, place: int | None) -> None:
        """Highlight the entry at `place`, or else the first entry, whose heading is then kept in view."""
        first = min(self._listed, default=None)
        self._list.highlighted = place if place in self._listed else first
        if self._list.highlighted == first:
            self._list.scroll_home(animate=False, immediate=True)

    async def action_move(self, movement: str) -> None:
        """Move the highlight, by one of the list's own actions. The focus stays in the search field."""
        await self._list.run_action(movement)
        self._highlight(self._list.highlighted)  # Paging up to the first heading leaves nothing highlighted.

    async def action_choose(self) -> None:
        """Close the palette, and then carry out the highlighted preset or action."""
        if self._list.highlighted is None:
            return
        entry = self._listed[self._list.highlighted]
        await self.action_close()
        await entry.carry_out()


def _preset_entries(apply_preset: Callable[[Preset], Awaitable[object]]) -> Iterator[_Entry]:
    for group in preset_groups():
        for preset in group.presets:
            p = preset.parameters
            yield _Entry(
                heading=group.heading,
                name=preset.name,
                beside=f"K {p.K}, δs {p.ds:g}, δg {p.dg:g}",
                below=[preset.shows, _formulas_of(preset)],
                keywords=f"presets {group.keyword}",
                carry_out=partial(apply_preset, preset),
                is_preset=True,
            )


def _formulas_of(preset: Preset) -> str:
    """A preset's formulas and their constants, in brackets. It is empty if the preset has no formula."""
    values = wording.non_default_parameters(preset.parameters)
    phrases = [f"{label} {values[rule]}" for rule, label in RULE_LABELS.items() if rule in values]
    phrases += [preset.drive.format(t="t")] if preset.drive else []
    phrases += [f"{name} = {values[name]:g}" for name in CONSTANTS if name in values]
    return f"({'; '.join(phrases)})" if phrases else ""


def _action_entries(keys: dict[str, str], perform: Callable[[str], Awaitable[object]]) -> Iterator[_Entry]:
    for title, actions in ACTION_GROUPS.items():
        for name, action in actions.items():
            yield _Entry(
                heading=title,
                name=action.help,
                beside=f"({keys[name]})" if name in keys else "",
                below=[],
                keywords=f"actions {name} {name.replace('_', ' ')}",
                carry_out=partial(perform, name),
            )


def _matching(entries: list[_Entry], search: str) -> list[_Entry]:
    """The entries that hold every word of `search`.

    Headings and descriptions are searched only if no name matches. Otherwise "export" would list all that is
    under "Learn, export and leave", and Enter would choose something other than the export.
    """

    def holds_every_word(*texts: str) -> bool:
        text = _searchable(" ".join(texts))
        return all(word in text for word in _searchable(search).split())

    by_name = [entry for entry in entries if holds_every_word(entry.name, entry.beside, entry.keywords)]
    return by_name or [
        entry
        for entry in entries
        if holds_every_word(entry.name, entry.beside, entry.keywords, entry.heading, *entry.below)
    ]


def _searchable(text: str) -> str:
    """`text` as a search compares it: in lower case, and with "d" for "δ", which few keyboards have."""
    return text.lower().replace("δ", "d")


def _drawn(entry: _Entry, width: int) -> Content:
    """An entry's lines, in `width` columns. Where there is little room, the name's column is narrower."""
    room_beside = _SETTING_WIDTH if entry.is_preset else len(entry.beside)
    name_width = min(_NAME_WIDTH, width - room_beside)
    name = f"{entry.name} ".ljust(name_width)
    lines = [Content.assemble((name, "bold" if entry.is_preset else ""), entry.beside)]
    for text in entry.below:
        lines += [Content(line) for line in wrapped(text, width, indent=_INDENT)]
    return Content("\n").join(lines)
