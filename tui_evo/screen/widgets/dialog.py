"""What all dialogs share: their way of taking input, their headings and wrapped text, and their colours.

Each key must have its whole effect before the next key is looked at. Textual would pass a key from widget to
widget, each with a queue of its own, so a later key could overtake an earlier key. The app hands each key to
`Dialog.take_input` instead, which acts on the key there and then. So a dialog must act in `take_input`, or in
the actions of its `BINDINGS`, and never in a handler such as `on_input_submitted`.
"""

import asyncio
import re
import textwrap
from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.screen import ModalScreen
from textual.theme import BUILTIN_THEMES
from textual.theme import Theme as TextualTheme
from textual.widget import Widget
from textual.widgets import Input

from tui_evo.settings.theme import Theme

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
"""Line breaks, tabs and other control characters, which a field of one line cannot show."""

_DIALOG_WIDTH = 80
"""In columns. It must match the width that app.tcss gives the help, the palette and the edit dialog."""
_FRAME_WIDTH = 6
"""The columns that a dialog's border, padding and scroll bar take, with a gap before the scroll bar."""
_LEAST_TEXT_WIDTH = 20
"""Text is never wrapped to fewer columns than this. A terminal that is too narrow for it crops the text."""

RULE_LABELS = {"splits": "lowest splits if", "dies": "disturbed dies if", "marked_dies": "lowest dies if"}
"""The words that come before the formula of each rule."""


class Dialog(ModalScreen[None]):
    """A box that opens over the dashboard, and gets all the input until it closes. Escape closes it."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "close")]

    @property
    def text_width(self) -> int:
        """The columns that a line of text can fill, in a terminal of the present size."""
        return max(min(self.app.size.width, _DIALOG_WIDTH) - _FRAME_WIDTH, _LEAST_TEXT_WIDTH)

    async def wait_until_ready(self) -> None:
        """Return once the dialog, which has just been pushed, is laid out and has its focus."""
        await _wait_for_queued_messages(self)

    async def take_input(self, event: events.Event) -> None:
        """Act on a key or a paste. The app has already let Textual deliver an event of the mouse."""
        if isinstance(event, events.Paste):
            self._type_text(_CONTROL_CHARACTERS.sub(" ", event.text.strip("\r\n")))
        elif isinstance(event, events.Key):
            if event.is_printable and event.character:
                self._type_text(event.character)
            elif event.key in self.active_bindings:
                bound = self.active_bindings[event.key]
                await self.app.run_action(bound.binding.action, default_namespace=bound.node)
        elif self.focused:
            await _wait_for_queued_messages(self.focused)  # A click moves the cursor of a field.

    def _type_text(self, text: str) -> None:
        """Put `text` in the field that has the focus, in place of any selected text."""
        if text and isinstance(self.focused, Input):
            self.focused.replace(text, *self.focused.selection)

    async def action_close(self) -> None:
        await self.dismiss()


async def _wait_for_queued_messages(widget: Widget) -> None:
    """Wait until the widget has handled the messages that are now in its queue."""
    handled = asyncio.Event()
    if widget.call_later(handled.set):
        await handled.wait()


def heading(title: str, width: int) -> Content:
    """A title with a rule after it, so that the title stands out on a terminal that has no colours too."""
    rule = "─" * (width - len(title) - 1)
    return Content.assemble((title, "bold $primary"), " ", (rule, "$primary")).truncate(width)


def wrapped(text: str, width: int, *, indent: int = 0) -> list[str]:
    """Break `text` into lines of at most `width` columns, each of which starts with `indent` spaces."""
    margin = " " * indent
    return textwrap.wrap(text, width, initial_indent=margin, subsequent_indent=margin, break_on_hyphens=False)


def textual_theme(theme: Theme, name: str) -> TextualTheme:
    """Translate our theme into a Textual theme called `name`, from which the dialogs take their colours."""
    colours = {role: _textual_colour(colour) for role, colour in theme.colors.items()}
    uses_terminal_colours = colours["background"].startswith("ansi_")
    return TextualTheme(
        name=name,
        primary=colours["accent"],
        accent=colours["accent"],
        foreground=colours["text"],
        background=colours["background"],
        surface=colours["panel"],
        panel=colours["panel"],
        success=colours["good"],
        warning=colours["warning"],
        error=colours["error"],
        dark=theme.dark,
        ansi=uses_terminal_colours,
        variables=BUILTIN_THEMES["ansi-dark"].variables if uses_terminal_colours else {},
    )


def _textual_colour(colour: str) -> str:
    """A colour as Textual writes it: "#123456" stays, and the terminal's own "red" becomes "ansi_red"."""
    return colour if colour.startswith("#") else f"ansi_{colour}"
