"""The dialog in which the user types exact values of the parameters, formulas for the rules, or a cull.

Under the fields is a *hint*, which says what the present field is for, or why its value was refused.
"""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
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
    CULL_SHARE,
    DECLARATIONS,
    FORMULA_NAMES,
    FUNCTIONS,
    MAIN_NAMES,
    MODEL_NAMES,
    PARAMETER_NAMES,
    VARIABLES,
    built_in_rules,
    check_room,
    checked,
    rules_in_force,
)
from tui_evo import wording
from tui_evo.screen.widgets.dialog import Dialog

_FIELD_ORDER = tuple(
    dict.fromkeys([*MAIN_NAMES, *FORMULA_NAMES, *CONSTANTS, *MODEL_NAMES, CULL, *PARAMETER_NAMES])
)
"""The names of the fields, from the top. A name in several of those lists comes at its first place."""
_MEANING_OF_FORMULA = {
    "splits": "When the lowest species splits.",
    "dies": "When a picked species dies.",
    "marked_dies": "When the lowest species dies.",
}
_WORDS_IN_FORMULAS = f"{' '.join(VARIABLES)}\nand or not {' '.join(FUNCTIONS)} pi"


class _Field(Input):
    """The field for one parameter. If the parameter has choices, left and right go through them."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("left", "step(-1)"), Binding("right", "step(1)")]

    def __init__(self, parameter: str, value: object) -> None:
        # Textual would select the text some time after the focus came, by when a key may have been typed.
        super().__init__(str(value), id=parameter, compact=True, select_on_focus=False)
        self.parameter = parameter
        self.cursor_blink = False

    def action_step(self, direction: int) -> None:
        """Go to the previous (−1) or the next (1) choice. In a field without choices, move the cursor."""
        choices = CHOICES.get(self.parameter)
        if choices:
            index = choices.index(self.value) if self.value in choices else 0
            self.value = choices[(index + direction) % len(choices)]
            self.select_all()
        elif direction < 0:
            self.action_cursor_left()
        else:
            self.action_cursor_right()


class EditDialog(Dialog):
    """A field for each of the `parameters` of a run that has `n` species, and a field for a cull.

    Enter hands the values that changed to `apply`. If `apply` raises `InputError`, the dialog stays open.
    """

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
        self._fields = {name: _Field(name, values[name]) for name in _FIELD_ORDER}
        self._present_field = self._fields[_FIELD_ORDER[0]]
        """The field that is being typed in."""

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title = "Parameters"
            dialog.border_subtitle = "up/down move, enter apply, esc cancel"
            with VerticalScroll(can_focus=False):
                for name, field in self._fields.items():
                    yield Horizontal(Label(wording.LABELS[name]), field)
            yield Label(id="hint", markup=False)
            yield Label(_WORDS_IN_FORMULAS, id="names", markup=False)

    async def wait_until_ready(self) -> None:
        await super().wait_until_ready()
        self._go_to(self._present_field)

    # Typing, and moving between the fields.

    async def take_input(self, event: events.Event) -> None:
        """Act on the input, and then bring the hint up to date."""
        field = self._present_field
        text_before = field.value
        await super().take_input(event)
        if not self.is_active:  # The input closed the dialog.
            return
        if isinstance(self.focused, _Field) and self.focused is not self._present_field:
            self._present_field = self.focused  # Another field was clicked.
            self._update_hint()
        elif field.value != text_before and field.parameter in FORMULA_NAMES:
            self._update_hint()

    def action_move(self, direction: int) -> None:
        """Go to the field above (−1) or below (1). After the last field comes the first."""
        index = _FIELD_ORDER.index(self._present_field.parameter) + direction
        name = _FIELD_ORDER[index % len(_FIELD_ORDER)]
        self._go_to(self._fields[name])

    def _go_to(self, field: _Field) -> None:
        """Give `field` the focus, and select its text so that typing replaces the text."""
        self._present_field = field
        self.set_focus(field)
        field.select_all()
        self._update_hint()

    def _update_hint(self) -> None:
        """Say what the present field is for, or what is wrong with the formula that is being typed in it."""
        name = self._present_field.parameter
        is_formula = name in FORMULA_NAMES
        self.query_one("#names").display = is_formula
        try:
            if is_formula:
                self._read_field(name)
        except InputError as error:
            self._show_hint(str(error), is_error=True)
        else:
            self._show_hint(_hint_for(name), is_error=False)

    def _show_hint(self, text: str, *, is_error: bool) -> None:
        hint = self.query_one("#hint", Label)
        hint.set_class(is_error, "wrong")
        hint.update(wording.one_line(text))

    # Applying what was typed.

    async def action_submit(self) -> None:
        """Apply the values that changed, and close. If a value is refused, stay open and say why."""
        try:
            changes = self._checked_changes()
            if changes:
                await self._apply(changes)
        except InputError as error:
            self._show_hint(str(error), is_error=True)
        else:
            await self.action_close()

    def _checked_changes(self) -> dict[str, Any]:
        """The typed values that differ from the run's. If a value is wrong, go to its field and raise."""
        typed = {}
        for name in PARAMETER_NAMES:
            with self._blaming_field(name):
                typed[name] = self._read_field(name)
        with self._blaming_field(CULL):
            culled_share = CULL_SHARE.read(CULL, self._fields[CULL].value)
        with self._blaming_field(
            "engine"
        ):  # Each value is valid alone, but the engine may not suit the rest.
            new_parameters = replace(self._parameters, **typed)
        # The living species must fit under the species limit, and under the limit on links, which K sets.
        with self._blaming_field("max_species" if new_parameters.max_species < self._n else "K"):
            check_room(self._n, new_parameters)
        changes = {name: value for name, value in typed.items() if value != getattr(self._parameters, name)}
        if culled_share:
            changes[CULL] = culled_share
        return changes

    @contextmanager
    def _blaming_field(self, name: str) -> Iterator[None]:
        """If the `with` block raises `InputError`, go to the field `name`, and let the error pass on."""
        try:
            yield
        except InputError:
            if name != self._present_field.parameter:
                self._go_to(self._fields[name])
            raise

    def _read_field(self, name: str) -> Any:
        """The value in a parameter's field. Raises `InputError` if the text is not a valid value.

        Where the run uses a built-in rule, the field shows that rule written as a formula. We read such text
        back as "", which stands for the built-in rule, because a formula would have no theory. The text is
        kept as a formula only if the run already has that very formula.
        """
        value = checked(name, self._fields[name].value)
        spells_built_in_rule = value == built_in_rules(self._parameters).get(name)
        if spells_built_in_rule and value != getattr(self._parameters, name):
            return ""
        return value


def _hint_for(name: str) -> str:
    """What a field is for, and which values it takes."""
    if name == CULL:
        return "Remove this share of the species at random, now (such as 0.7 or 70%)"
    if name in FORMULA_NAMES:
        meaning = _MEANING_OF_FORMULA[name]
        return f"{meaning} Empty is the built-in rule. u and v are random, from 0 to 1: try u < a."
    declaration = DECLARATIONS[name]
    limits = declaration.kind.limits()
    if name in CHOICES:
        return f"left/right: {limits}"
    return f"{declaration.help.rstrip('.')} ({limits})"
