"""The dialog for typing exact values."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any, ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widgets import Input, Label

from evo_core import InputError, Parameters
from evo_core.model import (
    CHOICES,
    CONSTANTS,
    CULL,
    DECLARATIONS,
    FORMULA_NAMES,
    FUNCTIONS,
    MAIN_NAMES,
    MODEL_NAMES,
    PARAMETER_NAMES,
    SHARE,
    VARIABLES,
    built_in_rules,
    check_room,
    checked,
    rules_in_force,
)
from tui_evo import wording
from tui_evo.screen.widgets.dialog import Dialog

_FIELDS = tuple(
    dict.fromkeys([*MAIN_NAMES, *FORMULA_NAMES, *CONSTANTS, *MODEL_NAMES, CULL, *PARAMETER_NAMES])
)
_ASKED = {
    "splits": "When the lowest species splits.",
    "dies": "When a picked species dies.",
    "marked_dies": "When the lowest species dies.",
}
_LANGUAGE = f"{' '.join(VARIABLES)}\nand or not {' '.join(FUNCTIONS)} pi"


def _hint(name: str) -> str:
    if name == CULL:
        return "Remove this share of the species at random, now (such as 0.7 or 70%)"
    if name in FORMULA_NAMES:
        return f"{_ASKED[name]} Empty is the built-in rule. u and v are random, from 0 to 1: try u < a."
    limits = DECLARATIONS[name].kind.limits()
    return f"left/right: {limits}" if name in CHOICES else f"{DECLARATIONS[name].help.rstrip('.')} ({limits})"


class _Field(Input):
    """Left and right step through the choices of a parameter that has them."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("left", "step(-1)"), Binding("right", "step(1)")]

    def __init__(self, parameter: str, value: object) -> None:
        # Textual would select the text some time after the focus came, by when a key may have been typed.
        super().__init__(str(value), id=parameter, compact=True, select_on_focus=False)
        self.parameter = parameter
        self.cursor_blink = False

    def action_step(self, direction: int) -> None:
        if choices := CHOICES.get(self.parameter):
            index = choices.index(self.value) if self.value in choices else 0
            self.value = choices[(index + direction) % len(choices)]
            self.select_all()
        elif direction < 0:
            self.action_cursor_left()
        else:
            self.action_cursor_right()


class EditDialog(Dialog):
    """Enter hands the changed values to `apply`. If that raises `InputError`, the dialog stays open."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "submit", priority=True),
        Binding("down,tab", "move(1)", priority=True),
        Binding("up,shift+tab", "move(-1)", priority=True),
    ]

    def __init__(
        self, parameters: Parameters, n: int, apply: Callable[[dict[str, Any]], Awaitable[None]]
    ) -> None:
        super().__init__()
        self._parameters = parameters
        self._n = n
        self._apply = apply
        rules = {name: formula.text for name, formula in rules_in_force(parameters).items()}
        values = vars(parameters) | rules | {CULL: 0}
        self._fields = {name: _Field(name, values[name]) for name in _FIELDS}
        self._field = self._fields[_FIELDS[0]]
        """The field that is being typed in."""

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title, dialog.border_subtitle = (
                "Parameters",
                "up/down move, enter apply, esc cancel",
            )
            with VerticalScroll(can_focus=False):
                for name, field in self._fields.items():
                    yield Horizontal(Label(wording.LABELS[name]), field)
            yield Label(id="hint", markup=False)
            yield Label(_LANGUAGE, id="names", markup=False)

    async def wait_until_ready(self) -> None:
        await super().wait_until_ready()
        self._go_to(self._field)

    async def take(self, event: events.Event) -> None:
        field = self._field
        text_before = field.value
        await super().take(event)
        if not self.is_active:
            return
        if isinstance(self.focused, _Field) and self.focused is not self._field:  # Another field was clicked.
            self._field = self.focused
            self._advise()
        elif field.value != text_before and field.parameter in FORMULA_NAMES:
            self._advise()

    def action_move(self, direction: int) -> None:
        index = _FIELDS.index(self._field.parameter) + direction
        self._go_to(self._fields[_FIELDS[index % len(_FIELDS)]])

    def _go_to(self, field: _Field) -> None:
        self._field = field
        self.set_focus(field)
        field.select_all()
        self._advise()

    def _advise(self) -> None:
        """Say what the present field is for. A formula is checked as it is typed."""
        name = self._field.parameter
        self.query_one("#names").display = name in FORMULA_NAMES
        try:
            if name in FORMULA_NAMES:
                self._read(name)
        except InputError as error:
            self._say(str(error), wrong=True)
        else:
            self._say(_hint(name), wrong=False)

    def _read(self, name: str) -> Any:
        """The built-in rule's own text means that rule, which has a theory."""
        value = checked(name, self._fields[name].value)
        is_built_in = value == built_in_rules(self._parameters).get(name) and value != getattr(
            self._parameters, name
        )
        return "" if is_built_in else value

    async def action_submit(self) -> None:
        typed = {}
        name = ""
        try:
            for name in PARAMETER_NAMES:
                typed[name] = self._read(name)
            name = CULL
            share = SHARE.read(CULL, self._fields[CULL].value)
            name = "engine"
            whole = replace(self._parameters, **typed)
            name = "max_species" if whole.max_species < self._n else "K"
            check_room(self._n, whole)
            name = self._field.parameter
            changes = {key: value for key, value in typed.items() if value != getattr(self._parameters, key)}
            if share:
                changes[CULL] = share
            if changes:
                await self._apply(changes)
        except InputError as error:
            if name != self._field.parameter:  # `name` is the field that was being checked.
                self._go_to(self._fields[name])
            self._say(str(error), wrong=True)
        else:
            await self.action_close()

    def _say(self, text: str, *, wrong: bool) -> None:
        self.query_one("#hint", Label).set_class(wrong, "wrong").update(wording.one_line(text))
