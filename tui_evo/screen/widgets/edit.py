"""The dialog for typing exact values of parameters, formulas for the rules, a drive, or a cull.

The *form* has a row for each *field*, under headings. Below the form is a *hint*, which says what the present
field is for, or why its value was refused.

Textual takes several milliseconds to set up each widget, so the fields are not widgets. The form is a single
piece of text, and a single `Input` lies over the row of the present field.
"""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.content import Content
from textual.geometry import Offset, Region
from textual.widgets import Input, Static

from evo_core import InputError, Parameters
from evo_core.model import (
    CHOICES,
    CULL,
    CULL_SHARE,
    DECLARATIONS,
    DRIVABLE,
    FORMULA_NAMES,
    FUNCTIONS,
    PARAMETER_NAMES,
    VARIABLES,
    Drive,
    Group,
    built_in_rules,
    check_room,
    rules_in_force,
)
from evo_core.model.drive import SEPARATOR
from tui_evo import wording
from tui_evo.screen.widgets.dialog import RULE_LABELS, Dialog, heading


def _names_in(group: Group) -> list[str]:
    return [name for name in PARAMETER_NAMES if DECLARATIONS[name].group == group]


_FIELDS_BY_HEADING: dict[str, list[str]] = {
    Group.MAIN: _names_in(Group.MAIN),
    Group.FORMULAS: _names_in(Group.FORMULAS),
    Group.DRIVE: _names_in(Group.DRIVE),
    Group.VARIANTS: _names_in(Group.VARIANTS),
    Group.BEYOND: _names_in(Group.BEYOND),
    "A mass extinction, now": [CULL],
    Group.COMPUTING: _names_in(Group.COMPUTING),
}
_FIELD_ORDER = [name for names in _FIELDS_BY_HEADING.values() for name in names]
_LONGER_LABELS = RULE_LABELS | {
    "a": "the number a",
    "b": "the number b",
    "order": "order of a step",
    "threshold_jitter": "threshold jitter",
    "noise": "shape of the noise",
    CULL: "share to cull",
}
"""The labels of the fields whose usual names say too little."""
_LABEL_WIDTH = 20
"""The columns for a label, with a space on each side of it."""
_VALUE_COLUMN = _LABEL_WIDTH + 1
_MOST_DIGITS_SHOWN = 6
"""A number with more significant digits than this was computed, and not typed, so it is shown rounded."""

_HINT_FOR_CULL = "Kill this share of the species at random, once. Type a share such as 0.7 or 70%."
_HINT_FOR_FORMULA = {
    "splits": "When the lowest species splits in two. Try u < 0.01, a 1% chance.",
    "dies": "When a disturbed species dies. Try f2 > 1.3, or u < 0.002.",
    "marked_dies": "When the lowest species dies (false is never). Try f2 > 1.2.",
}
_HINT_FOR_DRIVE = (
    "Make a parameter follow a formula in t, as in dg = dg * (1 + 0.25 * sin(t / 3e4)), or type the name of "
    "a table's file. Put ; between several. Leave it empty for no drive."
)
_WITH_ARGUMENTS = {"floor": "floor()", "mod": "mod(x, y)", "if": "if(test, x, y)", "log": "log (natural)"}
_PLAIN_WORDS = "and or not true false pi " + " ".join(
    name for name in FUNCTIONS if name not in _WITH_ARGUMENTS
)
_EXPLAINED_WORDS = "  ".join(_WITH_ARGUMENTS.values())
_NAMES_IN_A_DRIVE = {
    "t": "the number of steps taken. A parameter means its undriven value.",
    "Drive": " ".join(DRIVABLE),
    "Also:": _PLAIN_WORDS,
    "": _EXPLAINED_WORDS,
}
_PARAMETERS_IN_FORMULAS = [name for name in VARIABLES if name in PARAMETER_NAMES]
_NAMES_EXPLAINED = {
    "f1 f2": "the two barriers of this species (m1 m2: of the lowest species)",
    "u v": "random, from 0 to 1: u for each species, v for a whole step",
    "n t": "the number of species, and the number of steps taken",
    "Also:": f"the parameters {' '.join(_PARAMETERS_IN_FORMULAS)}, and these words:",
    "": _PLAIN_WORDS,
    " ": _EXPLAINED_WORDS,
}
_NAMES_IN_BRIEF = f"Names: {' '.join(VARIABLES)}"
_LEAST_HEIGHT_TO_EXPLAIN_NAMES = 22
"""In a terminal with fewer rows, explaining the names in formulas would leave no room for the form."""


class _Window(VerticalScroll, can_focus=False):
    """The part of the dialog through which the form scrolls. Its height changes with that of the hint."""

    _row_in_view = 1

    def keep_in_view(self, row: int) -> None:
        """Show this row of the form, and the row above it, which may be its heading."""
        self._row_in_view = row
        self.scroll_to_region(Region(x=0, y=row - 1, width=1, height=2), animate=False, immediate=True)

    def on_resize(self) -> None:
        self.keep_in_view(self._row_in_view)


class EditDialog(Dialog):
    """A field for each of the `parameters` of a run that has `n` species, and a field for a cull.

    Enter hands the values that changed to `apply`, with any remarks on how a drive's table was read. If
    `apply` raises `InputError`, the dialog stays open.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "submit", priority=True),
        Binding("down,tab", "move(1)", priority=True),
        Binding("up,shift+tab", "move(-1)", priority=True),
        Binding("left", "sideways(-1)", priority=True),
        Binding("right", "sideways(1)", priority=True),
    ]

    def __init__(
        self, parameters: Parameters, n: int, apply: Callable[[dict[str, Any], list[str]], Awaitable[None]]
    ) -> None:
        super().__init__()
        self._parameters = parameters
        self._n = n
        self._apply = apply
        rules = {name: formula.text for name, formula in rules_in_force(parameters).items()}
        values = vars(parameters) | rules | {CULL: 0}
        self._texts = {name: _short_form(values[name]) for name in _FIELD_ORDER}
        """The text in each field."""
        self._texts["drive"] = str(parameters.drive)
        for name, stand_in in _stand_ins_for_tables(parameters.drive).items():
            self._texts["drive"] = self._texts["drive"].replace(name, stand_in)
        self._remarks: list[str] = []
        self._edited: set[str] = set()
        """The fields that the user has changed. The others keep their exact values, whatever they show."""
        self._present = _FIELD_ORDER[0]
        """The field that is being typed in."""
        self._row_of: dict[str, int] = {}
        """The row of the form that each field is in."""

        self._form = Static(id="form")
        # Textual would select the text some time after the focus came, by when a key may have been typed.
        self._input = Input(compact=True, select_on_focus=False)
        self._input.cursor_blink = False
        self._window = _Window(self._form, self._input)
        self._hint = Static(id="hint")

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title = "Parameters: type a new value"
            dialog.border_subtitle = "up/down move, enter applies, esc cancels"
            yield self._window
            yield self._hint

    def on_mount(self) -> None:
        self._go_to(self._present)

    def on_resize(self) -> None:
        self._draw_form()

    async def wait_until_ready(self) -> None:
        await super().wait_until_ready()
        self.set_focus(self._input, scroll_visible=False)

    # Typing, and moving between the fields.

    async def take_input(self, event: events.Event) -> None:
        """Act on the input, and then note any change to the text of the present field."""
        await super().take_input(event)
        if not self.is_active:  # The input closed the dialog.
            return
        if isinstance(event, events.MouseDown):
            self._take_click(event.screen_offset)
        elif self._input.value != self._texts[self._present]:
            self._texts[self._present] = self._input.value
            self._edited.add(self._present)
            self._update_hint()

    def _take_click(self, point: Offset) -> None:
        """Go to the field that was clicked. If its text was clicked, put the cursor there."""
        self.set_focus(self._input, scroll_visible=False)
        visible = self._window.scrollable_content_region
        if not visible.contains_point(point):
            return
        column, row = point - visible.offset + self._window.scroll_offset
        for name in _FIELD_ORDER:
            if self._row_of[name] == row and name != self._present:
                self._go_to(name)
                if column >= _VALUE_COLUMN:
                    self._input.cursor_position = column - _VALUE_COLUMN

    def action_move(self, direction: int) -> None:
        """Go to the field above (−1) or below (1). After the last field comes the first."""
        index = _FIELD_ORDER.index(self._present) + direction
        self._go_to(_FIELD_ORDER[index % len(_FIELD_ORDER)])

    def action_sideways(self, direction: int) -> None:
        """Go to the previous (−1) or the next (1) choice. In a field without choices, move the cursor."""
        choices = CHOICES.get(self._present)
        if choices:
            index = choices.index(self._input.value) if self._input.value in choices else 0
            self._input.value = choices[(index + direction) % len(choices)]
            self._input.select_all()
        elif direction < 0:
            self._input.action_cursor_left()
        else:
            self._input.action_cursor_right()

    def _go_to(self, name: str) -> None:
        """Make `name` the present field, and select its text so that typing replaces the text."""
        self._present = name
        self._draw_form()
        self._input.styles.offset = (_VALUE_COLUMN, self._row_of[name])
        self._window.keep_in_view(self._row_of[name])
        self._input.value = self._texts[name]
        self._input.select_all()
        self._update_hint()

    # Drawing.

    def _draw_form(self) -> None:
        """Draw each heading and field, and note the row of each field."""
        rows = []
        for title, names in _FIELDS_BY_HEADING.items():
            rows.append(heading(title, self.text_width))
            for name in names:
                self._row_of[name] = len(rows)
                label = f" {_label_of(name)}".ljust(_LABEL_WIDTH)
                style = "bold reverse $primary" if name == self._present else ""
                row = Content.assemble((label, style), " ", self._texts[name])
                rows.append(row.truncate(self.text_width, ellipsis=True))
            rows.append(Content())
        self._form.update(Content("\n").join(rows[:-1]))

    def _update_hint(self) -> None:
        """Say what the present field is for, or what is wrong with the formula that is being typed in it."""
        try:
            if self._present in FORMULA_NAMES:
                self._read_field(self._present)
            elif self._present == "drive":
                _check_formulas_of_drive(self._texts["drive"])
        except InputError as error:
            self._show_hint(str(error), is_error=True)
        else:
            self._show_hint(_hint_for(self._present), is_error=False)

    def _show_hint(self, text: str, *, is_error: bool) -> None:
        """Show `text` under the form. For a formula, add the names that the formula can use."""
        lines = [Content.styled(wording.one_line(text), "bold $error" if is_error else "")]
        if self._present in (*FORMULA_NAMES, "drive"):
            lines += self._names_in_formulas()
        self._hint.update(Content("\n").join(lines))

    def _names_in_formulas(self) -> list[Content]:
        is_drive = self._present == "drive"
        if self.app.size.height < _LEAST_HEIGHT_TO_EXPLAIN_NAMES:
            return [] if is_drive else [Content(_NAMES_IN_BRIEF)]
        width = max(len(names) for names in _NAMES_EXPLAINED)
        return [
            Content.assemble((names.ljust(width), "bold"), " ", meaning)
            for names, meaning in (_NAMES_IN_A_DRIVE if is_drive else _NAMES_EXPLAINED).items()
        ]

    # Applying what was typed.

    async def action_submit(self) -> None:
        """Apply the values that changed, and close. If a value is refused, stay open and say why."""
        try:
            changes = self._checked_changes()
            if changes:
                await self._apply(changes, self._remarks)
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
            culled_share = CULL_SHARE.read(CULL, self._texts[CULL])
        # Each value is valid alone, but the engine may not suit the rest.
        with self._blaming_field("engine"):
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
            if name != self._present:
                self._go_to(name)
            raise

    def _read_field(self, name: str) -> Any:
        """The value in a parameter's field. Raises `InputError` if the text is not a valid value.

        Where the run uses a built-in rule, the field shows that rule written as a formula. We read such text
        back as "", which stands for the built-in rule, because a formula is slower to run and to solve. The
        text is kept as a formula only if the run already has that very formula.
        """
        if name not in self._edited:
            return getattr(self._parameters, name)
        if name == "drive":
            return self._read_drive()
        called = RULE_LABELS.get(name, wording.LABELS[name])
        value = DECLARATIONS[name].kind.read(called, self._texts[name])
        spells_built_in_rule = value == built_in_rules(self._parameters).get(name)
        if spells_built_in_rule and value != getattr(self._parameters, name):
            return ""
        return value

    def _read_drive(self) -> Drive:
        """The drive in its field, with any files read."""
        from evo_core.live import drive_from  # It is too slow to import at start.

        text = self._texts["drive"].strip()
        for name, stand_in in _stand_ins_for_tables(self._parameters.drive).items():
            text = text.replace(stand_in, name)
        drive, self._remarks = drive_from(text)
        return drive


def _stand_ins_for_tables(drive: Drive) -> dict[str, str]:
    """What the drive's field shows for each table, by the table's name, which means nothing to a user."""
    return {
        table.name: f"[table of {', '.join(table.columns)}: {wording.counted(table.row_count, 'row')}]"
        for table in drive.tables
    }


def _check_formulas_of_drive(text: str) -> None:
    """Raise InputError for a bad formula in `text`. A file's name may be half typed, so no file is read."""
    formulas = [item for item in text.split(SEPARATOR) if "=" in item]
    DECLARATIONS["drive"].kind.read("drive", SEPARATOR.join(formulas))


def _label_of(name: str) -> str:
    """What the form calls a field, such as "δg noise"."""
    if name in _LONGER_LABELS:
        return _LONGER_LABELS[name]
    return f"{DECLARATIONS[name].label} {DECLARATIONS[name].nickname}".strip()


def _short_form(value: object) -> str:
    """The text with which a field starts: 0.12345 stays as it is, but 0.028284271247461905 is 0.02828."""
    if isinstance(value, float):
        text = f"{value:.{_MOST_DIGITS_SHOWN}g}"
        if float(text) == value:
            return text
    return wording.value(value)


def _hint_for(name: str) -> str:
    """What a field is for, and which values it takes."""
    if name == CULL:
        return _HINT_FOR_CULL
    if name == "drive":
        return _HINT_FOR_DRIVE
    if name in FORMULA_NAMES:
        return f"{_HINT_FOR_FORMULA[name]} Leave it empty for the built-in rule."
    declaration = DECLARATIONS[name]
    limits = declaration.kind.limits()
    if name in CHOICES:
        return f"{declaration.help} Left and right choose: {limits}."
    return f"{declaration.help} From {limits}; the default is {wording.value(declaration.default)}."
