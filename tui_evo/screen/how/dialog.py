"""The dialog that covers the dashboard with the lesson, takes its keys, and plays its steps."""

from collections.abc import Callable

from textual import events
from textual.app import ComposeResult
from textual.timer import Timer

from evo_core import walkthrough
from tui_evo.screen.how.layout import Button, Layout, buttons
from tui_evo.screen.how.lesson import Lesson
from tui_evo.screen.widgets.canvas import Canvas
from tui_evo.screen.widgets.dialog import Dialog
from tui_evo.settings.config import Config
from tui_evo.terminal.connection import Connection
from tui_evo.terminal.lines import Box, width_of

_ACTION_OF_KEY = {
    **dict.fromkeys(("space", "right", "enter"), "go_on"),
    **dict.fromkeys(("b", "left", "backspace"), "go_back"),
    "p": "play",
    "n": "skip",
    "tab": "next_topic",
    "escape": "close",
}
_SECONDS_PER_STEP = 0.6
"""This is slow enough for the eye to follow, and keeps the output under 4 kB a second at 80 × 24."""
_SECONDS_PER_EVENT = 1.8
"""A step with a birth or a death stays for long enough to be read."""


class HowItWorks(Dialog):
    """The lesson. It has an ecosystem of its own, and never touches the user's run.

    `connection` is that of the real terminal, if there is one. `has_other_rules` says whether the user's run
    now departs from the paper's rules, which are those that the lesson shows.
    """

    def __init__(
        self, config: Config, connection: Connection | None, has_other_rules: Callable[[], bool]
    ) -> None:
        super().__init__()
        self.lesson = Lesson(walkthrough.opening())
        self._config = config
        self._has_other_rules = has_other_rules
        self._canvas = Canvas(config.theme, ascii_only=config.ascii)
        self._canvas.connection = connection
        self._next_step: Timer | None = None
        """The timer for the next step, while the steps are playing."""
        self._buttons: list[Button] = []
        closing_keys = [config.keys[action] for action in ("how_it_works", "quit") if action in config.keys]
        self._action_of_key = dict.fromkeys(closing_keys, "close") | _ACTION_OF_KEY

    @property
    def is_playing(self) -> bool:
        return self._next_step is not None

    def compose(self) -> ComposeResult:
        yield self._canvas

    def on_mount(self) -> None:
        self._repaint()

    def on_resize(self) -> None:
        self._repaint()

    def _repaint(self) -> None:
        """Have Textual send the whole page. The canvas must then not send the same cells again."""
        self._fill_canvas()
        self._canvas.cells.take_changes(codes_of=lambda role: ("", ""))
        self._canvas.refresh()

    async def take_input(self, event: events.Event) -> None:
        """Act on a key, or on a click in the footer."""
        action = None
        if isinstance(event, events.Key):
            action = self._action_of_key.get(event.key) or self._action_of_key.get(event.character or "")
        elif isinstance(event, events.MouseDown) and event.screen_y == self.app.size.height - 1:
            action = self._action_in_footer(event.screen_x)
        if action:
            await self.app.run_action(action, default_namespace=self)

    def _action_in_footer(self, x: int) -> str | None:
        for button in self._buttons:
            x -= width_of(button.line)
            if x < 0:
                return button.action
        return None

    def action_go_on(self) -> None:
        self._move(self.lesson.go_on)

    def action_go_back(self) -> None:
        self._move(self.lesson.go_back)

    def action_skip(self) -> None:
        self._move(self.lesson.skip_to_event)

    def action_next_topic(self) -> None:
        self._move(self.lesson.next_topic)

    def action_play(self) -> None:
        """Start to play whole steps, or pause."""
        if self.is_playing:
            self._stop_playing()
            self._show()
        else:
            self._play_step()

    async def action_close(self) -> None:
        self._stop_playing()
        await super().action_close()

    def _move(self, move: Callable[[], None]) -> None:
        """Make a move that the user has asked for, which ends any playing."""
        self._stop_playing()
        move()
        self._show()

    def _play_step(self) -> None:
        self.lesson.play_step()
        moment = self.lesson.moment
        has_event = moment.newborn is not None or moment.dead
        self._play_again_in(_SECONDS_PER_EVENT if has_event else _SECONDS_PER_STEP)
        self._show()

    def _play_again_in(self, seconds: float) -> None:
        def play_if_still_wanted() -> None:
            if self._next_step is not timer:
                return  # The timer had already fired when a key stopped it.
            connection = self._canvas.connection
            if connection and not connection.allowance():  # The last step has yet to reach the terminal.
                self._play_again_in(_SECONDS_PER_STEP)
            else:
                self._play_step()

        timer = self.set_timer(seconds, play_if_still_wanted)
        self._next_step = timer

    def _stop_playing(self) -> None:
        if self._next_step:
            self._next_step.stop()
        self._next_step = None

    def _show(self) -> None:
        """Send the cells that have changed."""
        self._fill_canvas()
        self._canvas.send()

    def _fill_canvas(self) -> None:
        width, height = self.app.size
        layout = Layout(self._config, width, height)
        page = layout.page(self.lesson, is_playing=self.is_playing, has_other_rules=self._has_other_rules())
        self._buttons = buttons(self.lesson, width, is_playing=self.is_playing)
        footer = [piece for button in self._buttons for piece in button.line]
        page_box, footer_box = Box(x=0, y=0, width=width, height=height).top_and_rest(height - 1)
        self._canvas.put([(page_box, page), (footer_box, [footer])])
