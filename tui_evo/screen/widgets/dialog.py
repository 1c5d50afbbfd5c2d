"""What all dialogs share: each key has its whole effect before the next key is looked at.

Textual would pass a key from widget to widget, each with a queue of its own, so a later key could overtake an
earlier one. The app hands each key to `Dialog.take` instead, which acts on the key there and then. So a
dialog must act in `take`, or in the actions of its `BINDINGS`, and never in a handler such as
`on_input_submitted`.
"""

import asyncio
import re
from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType
from textual.screen import ModalScreen
from textual.widget import Widget
from textual.widgets import Input

_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
"""Line breaks, tabs and other control characters, which a field of one line cannot show."""


class Dialog(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "close")]

    async def wait_until_ready(self) -> None:
        """Return once the dialog, which has just been pushed, is laid out and has its focus."""
        await _queue_is_served(self)

    async def take(self, event: events.Event) -> None:
        """Act on a key or a paste. The app has already let Textual deliver an event of the mouse."""
        if isinstance(event, events.Paste):
            self._type(_BREAKS.sub(" ", event.text.strip("\r\n")))
        elif isinstance(event, events.Key):
            if event.is_printable and event.character:
                self._type(event.character)
            elif bound := self.active_bindings.get(event.key):
                await self.app.run_action(bound.binding.action, bound.node)
        elif self.focused:
            await _queue_is_served(self.focused)  # A click moves the cursor of a field.

    def _type(self, text: str) -> None:
        if text and isinstance(self.focused, Input):
            self.focused.replace(text, *self.focused.selection)

    async def action_close(self) -> None:
        await self.dismiss()


async def _queue_is_served(widget: Widget) -> None:
    """Wait until the widget has handled the messages that are now in its queue."""
    served = asyncio.Event()
    if widget.call_later(served.set):
        await served.wait()
